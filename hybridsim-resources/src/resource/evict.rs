//! Taking units away from their holders.

use hybridsim_core::Entity;
use hybridsim_core::hooks::{Run, schedule_own};

use super::claim::{Rank, Stage};
use super::pool::{Pool, State};
use super::roster::ShiftEnd;
use crate::queue::End;
use crate::sorted::Sorted;

/// Begins to keep the holders in the order of eviction.
#[cold]
fn rank_holders(state: &mut State) {
    // This waits for the first preemption, so that a resource without any never pays for the sorting.
    let mut holders = Sorted::<Rank>::default();
    let granted = state.queue.granted().filter(|(_, claim)| claim.has_units);
    granted.for_each(|(key, _)| holders.insert(state.rank(key), key as u32));
    state.holders = Some(holders);
    state.complicate();
}

/// Shows `visit` each holder's priority and key in the order of eviction, for as long as it returns true.
#[inline(always)]
fn visit_holders(state: &mut State, mut visit: impl FnMut(&State, i32, usize) -> bool) {
    if state.holders.is_none() {
        rank_holders(state);
    }
    if let Some(holders) = &state.holders {
        holders.visit_while(|rank, key| visit(state, rank.0, key as usize));
    }
}

/// A big last victim can make earlier ones needless, if they free `surplus` too many. The most urgent are spared
/// first.
#[inline(always)]
pub(super) fn spare_the_needless(
    victims: &mut Vec<usize>,
    mut surplus: usize,
    frees: impl Fn(usize) -> usize,
) {
    if surplus != 0 {
        victims.reverse();
        victims.retain(|&victim| surplus.checked_sub(frees(victim)).map(|left| surplus = left).is_none());
        victims.reverse();
    }
}

impl Pool {
    /// Frees enough units for the claim `key`, or does nothing and returns false.
    #[inline(always)]
    pub(super) fn evict_for(&self, run: impl Run, state: &mut State, key: usize) -> bool {
        let outranks =
            |holders: &Sorted<Rank>| holders.least().is_some_and(|least| least.0 < state.rank(key).0);
        // This runs at every change while the request is first in line, so the usual refusal must be quick.
        state.holders.as_ref().is_none_or(outranks) && {
            let needed = state.used.saturating_add(state.units(key)).saturating_sub(state.capacity);
            self.evict_enough(run, state, key, needed, State::on_duty)
        }
    }

    /// Frees `needed` units for the claim `key`, or does nothing and returns false. `frees` says how many of a
    /// holder's units are of use to it.
    #[inline(never)]
    pub(super) fn evict_enough(
        &self,
        run: impl Run,
        state: &mut State,
        key: usize,
        needed: usize,
        frees: impl Fn(&State, usize) -> usize,
    ) -> bool {
        // A victim that may not want its units back takes them from nobody.
        if state.faults != 0 || matches!(state.queue[key].stage, Stage::Evicted | Stage::Lost) {
            return false;
        }
        let (by, priority) = (state.queue.node(key).entity, state.queue.node(key).priority());
        let (victims, mut freed) = (&mut *self.victims.borrow_mut(), 0);
        victims.clear();
        visit_holders(state, |state, urgency, holder| {
            if urgency < priority
                // An entity that evicted itself would be suspended while it held the units that it waits for.
                && state.queue.node(holder).entity != by
                && let units @ 1.. = frees(state, holder)
            {
                victims.push(holder);
                freed += units;
            }
            urgency < priority && freed < needed
        });
        // Nobody has been evicted yet. Evicting too few would stop their work and still not serve the request.
        let Some(surplus) = freed.checked_sub(needed) else { return false };
        spare_the_needless(victims, surplus, |victim| frees(state, victim));
        for &victim in victims.iter() {
            self.evict(run, state, victim, by, None);
        }
        true
    }

    pub(super) fn evict_all(&self, state: &mut State, by: Entity) {
        let mut victims = Vec::new();
        visit_holders(state, |_, _, holder| {
            victims.push(holder);
            true
        });
        // The victims were collected first, because each eviction changes the list of holders.
        victims.into_iter().for_each(|victim| self.evict(self.general(), state, victim, by, None));
    }

    pub(super) fn evict(
        &self,
        run: impl Run,
        state: &mut State,
        key: usize,
        by: Entity,
        shift_end: Option<ShiftEnd>,
    ) {
        let (now, stage) = (run.now(), state.queue[key].stage);
        // The time held so far is saved, so that the service time leaves out the interruption.
        let held = state.queue.node_mut(key).lap(now);
        let rare = state.make_rare(key);
        rare.seconds += held;
        // At any other stage its holder has not had the units yet, and just goes on waiting.
        let was_held = matches!(stage, Stage::Held | Stage::Watched);
        if was_held {
            rare.eviction = Some((by, now, shift_end));
        }
        state.revoke(key);
        if was_held {
            if !state.is_break(key) {
                run.add(&self.preempted, 1.0);
            }
            if stage == Stage::Watched {
                state.queue[key].stage = Stage::Evicted;
                state.queue.wake(run, key);
            } else {
                self.displace(state, key);
            }
        }
        // Victims are evicted newest first, and each goes to the front. So they resume oldest first.
        state.line_up(key, End::Front);
    }

    /// Takes a victim that has been told out of the line, unless it asks for its units back at once.
    pub(super) fn lapse_unless_regained(&self, state: &State, key: usize) {
        let (pool, number) = (self.this.clone(), state.queue[key].number);
        schedule_own(0.0, move || {
            let Some(pool) = pool.upgrade() else { return };
            let state = &mut *pool.state.borrow_mut();
            // The key may belong to another claim by now, which the number shows.
            if state.queue.get(key).is_some_and(|claim| claim.number == number && claim.stage == Stage::Lost)
            {
                state.step_out(key);
                // It may have been granted the units again while it kept its turn.
                state.revoke(key);
                pool.settle(state);
            }
        });
    }

    /// Suspends the holder of a victim that pays no heed, until it is served.
    ///
    /// The suspension waits for the events that are due, so work that ends now has ended.
    pub(super) fn displace(&self, state: &mut State, key: usize) {
        state.queue[key].stage = Stage::Displaced;
        let (pool, number) = (self.this.clone(), state.queue[key].number);
        schedule_own(0.0, move || {
            pool.upgrade().into_iter().for_each(|pool| pool.suspend_holder(key, number))
        });
    }

    fn suspend_holder(&self, key: usize, number: u64) {
        let mut state = self.state.borrow_mut();
        if state.queue.get(key).is_some_and(|claim| claim.number == number && claim.stage == Stage::Displaced)
        {
            state.queue[key].stage = Stage::Suspended;
            let holder = state.queue.node(key).entity;
            drop(state);
            assert!(
                !holder.is_finished(),
                "a permit of {} was preempted, but the entity that acquired it has ended. Call \
                 `Permit::take_over` in the entity that has it now",
                self.name.describe("resource")
            );
            holder.suspend();
        }
    }
}
