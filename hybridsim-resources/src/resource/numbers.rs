//! Units that can be told apart, and requests for particular ones.
//!
//! A request that cannot be served is passed over, but nobody behind it gets a unit that would do for it. So
//! nobody overtakes another at any unit, and nobody waits for a unit that those ahead do not want.

use std::collections::BTreeSet;

use hybridsim_core::hooks::Run;

use super::Resource;
use super::claims::Claims;
use super::pool::{Pool, State};
use crate::queue::End;

/// The units that requests further ahead wait for.
type Wanted = BTreeSet<usize>;

impl Resource {
    /// Numbers the units from zero. A permit then [says which](crate::Permit::unit) it has, and a request can
    /// ask for [particular ones](crate::Acquire::among). Other requests get the lowest numbers that are free.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::*;
    /// let doctors = Resource::new(3).numbered();
    /// Simulation::new(1).block_on(async {
    ///     let first_visit = doctors.acquire().await;
    ///     let mine = first_visit.unit();
    ///     drop(first_visit);
    ///     assert_eq!(doctors.acquire().among([mine]).await.unit(), mine);
    /// })?;
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// The units on duty are always those below the capacity. So when that falls, the highest numbers leave,
    /// whether or not they are idle.
    ///
    /// # Panics
    /// If the resource has been used.
    #[must_use]
    #[track_caller]
    pub fn numbered(self) -> Resource {
        self.0.unused("numbers").extras().taken.get_or_insert_default();
        self
    }
}

impl<G> Claims<G> {
    fn taken(&self) -> Option<&BTreeSet<usize>> {
        self.extras.as_ref()?.taken.as_ref()
    }

    pub(super) fn is_numbered(&self) -> bool {
        self.taken().is_some()
    }

    /// How many of the units from `first` on are held.
    pub(super) fn taken_from(&self, first: usize) -> usize {
        self.taken().map_or(0, |taken| taken.range(first..).count())
    }

    /// The units that would be free with `capacity`.
    pub(super) fn free_of(&self, capacity: usize) -> usize {
        if self.faults == 0 { capacity.saturating_sub(self.used - self.taken_from(capacity)) } else { 0 }
    }

    pub(super) fn numbers_on_duty(&self, key: usize) -> &[usize] {
        self.note(key).and_then(|note| note.numbers.get(note.relieved..)).unwrap_or_default()
    }

    pub(super) fn among(&self, key: usize) -> Option<&[usize]> {
        self.note(key)?.terms.among.as_deref()
    }

    /// The free units that a request could have, the best first.
    fn choices(&self, among: Option<&[usize]>, wanted: &Wanted) -> impl Iterator<Item = usize> {
        let any = 0..if among.is_some() { 0 } else { self.capacity };
        among.into_iter().flatten().copied().chain(any).filter(move |number| {
            *number < self.capacity
                && !wanted.contains(number)
                && self.taken().is_some_and(|it| !it.contains(number))
        })
    }

    /// Picks the units that the claim's grant will give it, if there are enough.
    fn choose(&mut self, key: usize, wanted: &Wanted) -> bool {
        let units = self.units(key);
        if units > self.free_of(self.capacity) {
            return false;
        }
        let numbers = Vec::from_iter(self.choices(self.among(key), wanted).take(units));
        let is_enough = numbers.len() == units;
        if is_enough {
            self.extras().note(key).numbers = numbers;
        }
        is_enough
    }

    /// What those wait for whom a newcomer would stand behind. `None` if that is any unit.
    fn wanted_ahead_of(&self, priority: i32) -> Option<Wanted> {
        let is_ahead = |other: i32| other > priority || (other == priority && self.end == End::Back);
        let mut wanted = Wanted::new();
        for key in self.queue.keys().take_while(|&key| is_ahead(self.queue.node(key).priority())) {
            // A request ahead that takes any unit wants them all.
            wanted.extend(self.among(key)?);
        }
        Some(wanted)
    }

    /// [`admits`](Claims::admits), whether or not the units have numbers.
    pub(super) fn would_serve(&self, units: usize, priority: i32, among: Option<&[usize]>) -> bool {
        if !self.is_numbered() {
            return self.admits::<false>(units, priority);
        }
        units <= self.free_of(self.capacity)
            && self
                .wanted_ahead_of(priority)
                .is_some_and(|it| self.choices(among, &it).nth(units - 1).is_some())
    }

    /// Whether a claim that is not in line can be granted now.
    pub(super) fn prepare(&mut self, key: usize) -> bool {
        let priority = self.queue.node(key).priority();
        match self.is_numbered() {
            true => self.wanted_ahead_of(priority).is_some_and(|wanted| self.choose(key, &wanted)),
            false => self.admits::<false>(self.units(key), priority),
        }
    }
}

impl Pool {
    pub(super) fn serve_by_number(&self, run: impl Run, state: &mut State) {
        let (mut wanted, mut next) = (Wanted::new(), state.queue.head());
        while let Some(key) = next
            && (state.extras().has_preemptors || state.free_of(state.capacity) != 0)
        {
            // This is read first, since a grant unlinks the claim.
            next = state.queue.behind(key);
            if state.choose(key, &wanted) {
                match state.rare(key).is_some_and(|rare| rare.group.is_some()) {
                    true => self.serve_group(state, key),
                    false => state.grant::<false>(run, key, state.units(key)),
                }
            } else if state.queue[key].preempts && self.evict_from(run, state, key, &wanted) {
                state.choose(key, &wanted);
                state.grant::<false>(run, key, state.units(key));
                // The victims are in line, and may have left more than was needed.
                (wanted, next) = (Wanted::new(), state.queue.head());
            } else {
                // If it would take any unit, nobody behind it may be served.
                let Some(among) = state.among(key) else { return };
                wanted.extend(among);
            }
        }
    }

    fn evict_from(&self, run: impl Run, state: &mut State, key: usize, wanted: &Wanted) -> bool {
        let units = state.units(key);
        let needed = units - state.choices(state.among(key), wanted).take(units).count();
        self.evict_enough(run, state, key, needed, |state, holder| {
            let will_do = |number: &&usize| {
                **number < state.capacity
                    && !wanted.contains(number)
                    && state.among(key).is_none_or(|among| among.contains(number))
            };
            state.numbers_on_duty(holder).iter().filter(will_do).count()
        })
    }
}
