//! A resource's claims, and which of them have its units.
//!
//! Most resources are [simple](Claims::is_simple) most of the time. An operation tests that once, and passes
//! the answer down as the constant `SIMPLE`, so that the compiler leaves out what cannot be needed. False
//! is always right.

use std::cmp::Reverse;
use std::rc::Rc;

use hybridsim_core::hooks::Run;
use hybridsim_core::observe;

use super::claim::{Claim, Rank, Rare, Request, Stage};
use super::extras::Extras;
use crate::component::aside;
use crate::queue::{End, Queue};
use crate::sorted::Sorted;

/// Marks a resource that has been observed, has had a request that preempts or a failure, or has [`Extras`].
const FOR_GOOD: u64 = 1 << 63;

pub(super) struct Claims<G> {
    pub(super) queue: Queue<Claim>,
    /// By the claim's key. An entry outlasts its claim, to be used again.
    rare: Vec<Option<Box<Rare<G>>>>,
    /// The number of claims that have a [`Rare`], plus [`FOR_GOOD`].
    complications: u64,
    pub(super) capacity: usize,
    /// Failures that have not been repaired.
    pub(super) faults: u32,
    /// The units that are held, but for those that the next shift has relieved.
    pub(super) used: usize,
    pub(super) end: End,
    asked: u64,
    /// The claims that have units. It is kept from the first preemption on.
    pub(super) holders: Option<Sorted<Rank>>,
    /// What observers know the resource as, from its first observed use.
    pub(super) label: Option<Rc<str>>,
    pub(super) extras: Option<Box<Extras>>,
}

impl<G> Claims<G> {
    pub(super) fn new(capacity: usize) -> Claims<G> {
        let (queue, rare, holders, label) = Default::default();
        Claims {
            queue,
            rare,
            complications: 0,
            capacity,
            faults: 0,
            used: 0,
            end: End::Back,
            asked: 0,
            holders,
            label,
            extras: None,
        }
    }

    /// Starts a later simulation with `capacity`.
    pub(super) fn renew(&mut self, capacity: usize) {
        self.queue.make_void(|claim| (claim.stage, claim.has_units) = (Stage::Void, false));
        // A group holds its resources, so leaving it here would be a cycle of references.
        self.rare.iter_mut().flatten().for_each(|rare| rare.group = None);
        (self.faults, self.used, self.asked, self.holders, self.label) = Default::default();
        self.capacity = capacity;
        match &mut self.extras {
            Some(extras) => extras.renew(),
            None => self.complications &= !FOR_GOOD,
        }
    }

    /// Whether a request has been made in its simulation.
    pub(super) fn has_been_asked(&self) -> bool {
        self.asked != 0
    }

    /// Puts a claim in line.
    #[inline(always)]
    pub(super) fn line_up(&mut self, key: usize, end: End) {
        self.queue.line_up(key, end);
        self.extras.iter_mut().for_each(|extras| extras.set_queued(key, true));
    }

    /// Puts a claim that has yet to be served where it would be if it had joined the line as it arrived.
    pub(super) fn line_up_by_arrival(&mut self, key: usize) {
        let arrival = |queue: &Queue<Claim>, key: usize| (queue.node(key).since(), queue[key].number);
        let (own, is_fifo) = (arrival(&self.queue, key), self.end == End::Back);
        self.line_up(key, End::Back);
        self.queue.move_up(key, |queue, other| {
            // It never passes a victim of preemption, since those stand at the front of their priority.
            queue[other].stage == Stage::Asked && (arrival(queue, other) > own) == is_fifo
        });
    }

    /// Takes a claim out of the line, if it is in it.
    pub(super) fn step_out(&mut self, key: usize) {
        self.queue.step_out(key);
        self.extras.iter_mut().for_each(|extras| extras.set_queued(key, false));
    }

    /// A victim that is in line stays at the front of its priority.
    pub(super) fn set_priority(&mut self, key: usize, priority: i32) {
        let (Claim { stage, has_units, .. }, rank) = (self.queue[key], self.rank(key));
        if stage == Stage::Void || rank.0 == priority {
            return;
        }
        // This is read first, because changing the priority takes the claim out of the line.
        let waits = self.queue.node(key).waits();
        self.queue.set_priority(key, priority);
        if let Some(holders) = self.holders.as_mut().filter(|_| has_units) {
            // The holders are sorted by priority, so the entry must be made anew.
            holders.remove(rank);
            holders.insert((priority, rank.1), key as u32);
        }
        match stage {
            Stage::Asked if waits => self.line_up_by_arrival(key),
            _ if waits => self.line_up(key, End::Front),
            _ => {}
        }
    }

    /// How many claims have come and gone.
    pub(super) fn ended(&self) -> u64 {
        self.asked.saturating_sub((self.queue.len() + self.queue.granted().count()) as u64)
    }

    /// Whether it is up, nobody needs to hear of its holders, and every claim in line is an ordinary one that
    /// has yet to be served.
    #[inline(always)]
    pub(super) fn is_simple(&self) -> bool {
        self.complications == 0
    }

    #[inline]
    pub(super) fn complicate(&mut self) {
        self.complications |= FOR_GOOD;
    }

    #[inline(always)]
    pub(super) fn available<const SIMPLE: bool>(&self) -> usize {
        // After a cut in capacity, more units can be in use than exist.
        if SIMPLE || self.faults == 0 { self.capacity.saturating_sub(self.used) } else { 0 }
    }

    /// Whether a claim that is not in line would be served at once, without preempting.
    #[inline(always)]
    pub(super) fn admits<const SIMPLE: bool>(&self, units: usize, priority: i32) -> bool {
        units <= self.available::<SIMPLE>() && self.queue.would_lead(priority, self.end)
    }

    /// Adds a claim that is not in line, with its units if it is `admitted`.
    #[inline(always)]
    pub(super) fn add<const SIMPLE: bool>(
        &mut self,
        run: impl Run,
        request: Request,
        admitted: bool,
    ) -> usize {
        let Request { units, priority, preempts } = request;
        self.asked += 1;
        let (number, stage) = (self.asked, Stage::Asked);
        let claim =
            Claim { number, units: units as u32, stage, has_units: admitted, preempts, has_rare: false };
        let key = self.queue.add(run, priority, claim);
        // A claim has 32 bits for its units, to keep it small. A larger number goes into its `Rare`.
        if !SIMPLE && u32::try_from(units).is_err() {
            self.make_rare(key).units = units;
        }
        if admitted {
            self.used += units;
            if !SIMPLE && self.is_tracked() {
                self.note_grant(key);
            }
        }
        key
    }

    /// Removes a claim, and frees its units. Returns its stage and the seconds for which it was held.
    /// `SIMPLE` also says that it is [held](Stage::Held).
    #[inline(always)]
    pub(super) fn remove<const SIMPLE: bool>(&mut self, run: impl Run, key: usize) -> (Stage, f64) {
        let claim = self.queue[key];
        if !SIMPLE && claim.has_units && self.is_tracked() {
            self.forget_holder(key);
        }
        let rare = (!SIMPLE && claim.has_rare).then(|| self.remove_rare(key));
        let (units, earlier) = rare.unwrap_or((claim.units as usize, 0.0));
        let mut held = earlier;
        if SIMPLE || claim.has_units {
            self.used -= if SIMPLE { units } else { units - self.let_go(key) };
            let lap = self.queue.node_mut(key).lap(run.now());
            held = if SIMPLE { lap } else { earlier + lap };
        }
        if SIMPLE {
            self.queue.vacate(key)
        } else {
            self.queue.remove(key)
        };
        (if SIMPLE { Stage::Held } else { claim.stage }, held)
    }

    /// Tells the extras that a holder loses its units. Returns how many of them had been relieved.
    #[inline(always)]
    fn let_go(&mut self, key: usize) -> usize {
        self.extras.as_mut().map_or(0, |extras| extras.let_go(key))
    }

    #[inline(never)]
    fn remove_rare(&mut self, key: usize) -> (usize, f64) {
        self.complications -= 1;
        let rare = self.make_rare(key);
        rare.group = None;
        (rare.units, rare.seconds)
    }

    #[inline(always)]
    pub(super) fn units(&self, key: usize) -> usize {
        self.rare(key).map_or(self.queue[key].units as usize, |rare| rare.units)
    }

    /// The units of the first claim in line, if they are free.
    #[inline(always)]
    pub(super) fn fitting<const SIMPLE: bool>(&self, head: usize) -> Option<usize> {
        let units = if SIMPLE { self.queue[head].units as usize } else { self.units(head) };
        (units <= self.available::<SIMPLE>()).then_some(units)
    }

    #[inline(always)]
    pub(super) fn rare(&self, key: usize) -> Option<&Rare<G>> {
        if self.queue[key].has_rare { self.rare[key].as_deref() } else { None }
    }

    /// What few claims need, for one that may not have needed it so far.
    #[inline(never)]
    pub(super) fn make_rare(&mut self, key: usize) -> &mut Rare<G> {
        if self.rare.len() <= key {
            self.rare.resize_with(key + 1, || None);
        }
        let Claim { units, stage, has_units, has_rare, .. } = self.queue[key];
        // A claim that is granted but not taken has its wait in the queue's node. An eviction would overwrite that as
        // it links the node into the line again, so the wait is saved here.
        let seconds = if stage == Stage::Asked && has_units { self.queue.node(key).waited() } else { 0.0 };
        let new = || Rare { units: units as usize, seconds, group: None, eviction: None };
        let rare = self.rare[key].get_or_insert_with(|| Box::new(new()));
        if !has_rare {
            self.queue[key].has_rare = true;
            self.complications += 1;
            **rare = new();
        }
        rare
    }

    /// Hands a claim that is out of the line to its holder, and returns the seconds that it waited. `None`
    /// if it was refused, or is a break.
    #[inline(always)]
    pub(super) fn take(&mut self, key: usize) -> Option<f64> {
        let (waited, claim) = (self.queue.node(key).waited(), &mut self.queue[key]);
        if claim.stage == Stage::Refused {
            return None;
        }
        claim.stage = Stage::Held;
        if claim.has_rare { self.take_rare(key) } else { Some(waited) }
    }

    /// Every claim that the extras know of is rare, so that taking an ordinary one need not look at them.
    #[inline(never)]
    fn take_rare(&mut self, key: usize) -> Option<f64> {
        let (waited, is_preemptive) =
            (std::mem::take(&mut self.make_rare(key).seconds), self.holders.is_some());
        self.extras.as_mut().is_none_or(|extras| extras.take(key, waited, is_preemptive)).then_some(waited)
    }

    /// Whether preemption or an observer needs to hear of each change of holder.
    #[inline(always)]
    fn is_tracked(&self) -> bool {
        self.holders.is_some() || self.label.is_some()
    }

    #[inline(always)]
    pub(super) fn tell_holding(&self, key: usize, holds: bool) {
        if let Some(label) = &self.label {
            aside(|| {
                let units = if holds { self.units(key) } else { 0 };
                observe::holds(label, self.queue[key].number, self.queue.node(key).entity, units);
            });
        }
    }

    #[inline]
    pub(super) fn rank(&self, key: usize) -> Rank {
        (self.queue.node(key).priority(), Reverse(self.queue[key].number))
    }

    /// Gives a claim its `units`, and takes it out of the line.
    #[inline(always)]
    pub(super) fn grant<const SIMPLE: bool>(&mut self, run: impl Run, key: usize, units: usize) {
        let claim = &mut self.queue[key];
        claim.has_units = true;
        let Claim { stage, has_rare, .. } = *claim;
        self.used += units;
        if !SIMPLE && (stage != Stage::Asked || self.is_tracked()) {
            self.note_grant(key);
        }
        self.queue.grant(run, key);
        if !SIMPLE && let Some(extras) = &mut self.extras {
            extras.grant(key);
        }
        if !SIMPLE && has_rare && stage == Stage::Asked {
            self.make_rare(key).seconds += self.queue.node(key).waited();
        }
    }

    #[inline(always)]
    fn note_grant(&mut self, key: usize) {
        self.tell_holding(key, true);
        let rank = self.rank(key);
        if let Some(holders) = &mut self.holders {
            holders.insert(rank, key as u32);
        }
        let stage = self.queue[key].stage;
        if stage == Stage::Suspended {
            self.queue.node(key).entity.resume();
        }
        // A displaced holder that gets its units back at the same instant is never suspended: the event that would
        // suspend it finds another stage.
        if matches!(stage, Stage::Displaced | Stage::Suspended) {
            self.queue[key].stage = Stage::Held;
        }
    }

    /// Takes a claim's units back, if it has them.
    pub(super) fn revoke(&mut self, key: usize) {
        if std::mem::take(&mut self.queue[key].has_units) {
            self.used -= self.units(key) - self.let_go(key);
            self.forget_holder(key);
        }
    }

    #[inline(always)]
    fn forget_holder(&mut self, key: usize) {
        self.tell_holding(key, false);
        let rank = self.rank(key);
        if let Some(holders) = &mut self.holders {
            holders.remove(rank);
        }
    }
}
