//! Serving a resource's line: who gets what, and when.

use std::task::{Context, Poll};

use hybridsim_core::hooks::{Component, Run, renew_level};
use hybridsim_core::wait::try_now;
use hybridsim_core::{Entity, Time};

use super::claim::{Request, Stage};
use super::extras::Terms;
use super::pool::{Pool, State};
use crate::component::{apart, aside};
use crate::queue::Site;
use crate::wait::tell_wait;

impl Pool {
    /// Makes a claim, which is granted, in line or refused. Returns its key, and whether it is in line. Then
    /// `wait`, if it is given, is the one to be woken.
    #[inline(always)]
    pub(super) fn ask(
        &self,
        run: impl Run,
        request: Request,
        wait: Option<(&Context<'_>, Site)>,
    ) -> (usize, bool) {
        let state = &mut *self.state.borrow_mut();
        if run.is_observed() {
            self.introduce(state);
        }
        if state.is_simple() && !request.preempts && u32::try_from(request.units).is_ok() {
            self.ask_as::<true>(run, state, request, wait)
        } else {
            apart(move || match state.extras {
                None => self.ask_as::<false>(run, state, request, wait),
                Some(_) => self.ask_in_full(state, request, &Terms::default(), wait),
            })
        }
    }

    /// [`ask`](Pool::ask) for a request with special terms.
    pub(super) fn ask_on_terms(
        &self,
        request: Request,
        terms: &Terms,
        wait: Option<(&Context<'_>, Site)>,
    ) -> (usize, bool) {
        self.ask_in_full(&mut self.state.borrow_mut(), request, terms, wait)
    }

    #[inline(never)]
    fn ask_in_full(
        &self,
        state: &mut State,
        request: Request,
        terms: &Terms,
        wait: Option<(&Context<'_>, Site)>,
    ) -> (usize, bool) {
        let (run, key) = (self.general(), self.enrol(state, request, terms, None));
        // The claim always joins the line, so that `settle` alone decides by shifts, numbers and preemption.
        state.line_up(key, state.end);
        let waits = self.preempt_or_refuse(run, state, key);
        if let Some((cx, site)) = wait.filter(|_| waits) {
            state.queue.wait(run, key, cx, site);
        }
        self.usage.queue_length.set(run, state.waiting());
        (key, waits)
    }

    /// Makes a claim that is neither granted nor in line. It arrives now, unless it has `arrived` elsewhere.
    pub(super) fn enrol(
        &self,
        state: &mut State,
        request: Request,
        terms: &Terms,
        arrived: Option<Time>,
    ) -> usize {
        self.introduce(state);
        self.keep_up(state);
        let key = state.add::<false>(self.general(), request, false);
        // `lap` sets the claim's time, so its wait counts from its arrival at the other resource.
        arrived.inspect(|&arrived| _ = state.queue.node_mut(key).lap(arrived));
        if request.preempts {
            state.complicate();
        }
        if terms.is_break || state.extras.is_some() {
            state.make_rare(key);
            state.extras().has_preemptors |= request.preempts;
            state.extras().begin(key, terms, arrived.or_else(try_now));
        }
        key
    }

    /// Brings a rostered resource up to the present, and serves those who were waiting for that.
    pub(super) fn keep_up(&self, state: &mut State) {
        if self.follow_roster(state) {
            self.settle(state);
        }
    }

    pub(super) fn set_priority(&self, key: usize, priority: i32) {
        let state = &mut *self.state.borrow_mut();
        state.set_priority(key, priority);
        self.settle(state);
    }

    #[inline(always)]
    fn ask_as<const SIMPLE: bool>(
        &self,
        run: impl Run,
        state: &mut State,
        request: Request,
        wait: Option<(&Context<'_>, Site)>,
    ) -> (usize, bool) {
        if state.admits::<SIMPLE>(request.units, request.priority) {
            let key = state.add::<SIMPLE>(run, request, true);
            self.in_use.set(run, state.used);
            return (key, false);
        }
        let key = state.add::<SIMPLE>(run, request, false);
        state.queue.line_up(key, state.end);
        let mut waits = true;
        if (!SIMPLE && request.preempts)
            || state.queue.len() > self.limit.get()
            || request.units > state.capacity
        {
            waits = self.preempt_or_refuse(run, state, key);
        }
        if let Some((cx, site)) = wait.filter(|_| waits) {
            state.queue.wait(run, key, cx, site);
        }
        self.usage.queue_length.set(run, state.queue.len());
        (key, waits)
    }

    /// Returns whether the claim is still in line.
    #[inline(never)]
    fn preempt_or_refuse(&self, run: impl Run, state: &mut State, key: usize) -> bool {
        if state.queue[key].preempts {
            state.complicate();
        }
        // The line is served before the limit is tested, since a request that can preempt needs no place in it.
        self.settle_as::<false>(run, state);
        if !state.queue.node(key).waits() {
            return false;
        }
        // `waiting` leaves out the breaks but has to count them, so the cheap test comes first.
        if state.queue.len() > self.limit.get() && state.waiting() > self.limit.get() && !state.is_break(key)
        {
            state.step_out(key);
            state.queue[key].stage = Stage::Refused;
            run.add(&self.refused, 1.0);
            return false;
        }
        // A capacity that has changed before may well rise again.
        if !self.resized.get() && (state.units(key) > state.capacity || state.among(key).is_some()) {
            self.check_size(state, key);
        }
        true
    }

    /// Whether a claim is still in line. Then the wait that is being polled is the one to be woken.
    #[inline(always)]
    pub(super) fn still_waits(&self, run: impl Run, key: usize, cx: &Context<'_>, site: Site) -> bool {
        let waits = self.state.borrow_mut().queue.node(key).waits();
        if waits {
            apart(move || self.state.borrow_mut().queue.wait(run, key, cx, site));
        }
        waits
    }

    /// What a wait returns while its claim is in line.
    #[inline(always)]
    pub(super) fn pending<T>(&self, run: impl Run, site: Site) -> Poll<T> {
        if run.is_observed() {
            tell_wait(&|| self.describe(), site);
        }
        Poll::Pending
    }

    /// Completes a claim that is out of the line, and returns true. One that was refused is ended instead.
    #[inline(always)]
    pub(super) fn take(&self, run: impl Run, key: usize) -> bool {
        let waited = self.state.borrow_mut().take(key);
        match waited {
            Some(waited) => run.record(&self.usage.waiting_time, waited),
            None => {
                return aside(move || {
                    // Neither a break nor a refusal has a wait to record. Only the break has become held.
                    let is_break = self.state.borrow().queue[key].stage == Stage::Held;
                    if !is_break {
                        self.close(run, key);
                    }
                    is_break
                });
            }
        }
        true
    }

    /// Serves the line from its head for as long as that can be done, and updates the statistics.
    pub(super) fn settle(&self, state: &mut State) {
        self.settle_as::<false>(self.general(), state);
    }

    #[inline(always)]
    fn settle_as<const SIMPLE: bool>(&self, run: impl Run, state: &mut State) {
        if !SIMPLE && state.extras.is_some() {
            self.follow_roster(state);
            if state.is_numbered() {
                self.serve_by_number(self.general(), state);
                return self.count::<false>(run, state);
            }
        }
        while let Some(head) = state.queue.head() {
            match state.fitting::<SIMPLE>(head) {
                Some(_) if !SIMPLE && state.rare(head).is_some_and(|rare| rare.group.is_some()) => {
                    self.serve_group(state, head);
                }
                Some(units) => state.grant::<SIMPLE>(run, head, units),
                None if !SIMPLE && state.queue[head].preempts && self.evict_for(run, state, head) => {
                    state.grant::<false>(run, head, state.units(head));
                }
                None => break,
            }
            // Nothing more can fit, which saves a look at the next claim.
            if SIMPLE && state.used == state.capacity {
                break;
            }
        }
        self.count::<SIMPLE>(run, state);
    }

    #[inline(always)]
    pub(super) fn count<const SIMPLE: bool>(&self, run: impl Run, state: &mut State) {
        if !SIMPLE && state.extras.is_some() {
            return self.count_with_extras(self.general(), state);
        }
        self.usage.queue_length.set(run, state.queue.len());
        self.in_use.set(run, state.used);
        if self.resized.get() {
            // Units that are still held after a cut count as existing, so the utilisation never exceeds 1.
            self.resize(state.capacity.max(state.used));
        }
    }

    /// Sets the units of which the utilisation is a share.
    #[cold]
    #[inline(never)]
    pub(super) fn resize(&self, size: usize) {
        let size = size as f64;
        if self.home().is_vacant() {
            // It may be meant for any of several simulations, so its levels must join none yet.
            renew_level(&self.size, size);
        } else if size != self.size.value() && !self.home().has_ended() {
            self.size.set_as_whole_of(&self.in_use.level, size);
        }
    }

    /// Ends the claim of a permit that the entity `by` has dropped.
    #[inline(always)]
    pub(super) fn release(&self, run: impl Run, key: usize, by: Entity) {
        let state = &mut *self.state.borrow_mut();
        let holder = state.queue.node(key).entity;
        // A holder that has ended is in no cycle, so its permits mislead nobody.
        if holder != by && !self.permits_travel.get() {
            aside(move || self.permits_travel.set(!holder.is_finished()));
        }
        self.close_in(run, state, key);
    }

    /// Ends a claim. One that was taken counts as served.
    #[inline(always)]
    pub(super) fn close(&self, run: impl Run, key: usize) {
        self.close_in(run, &mut self.state.borrow_mut(), key);
    }

    #[inline(always)]
    fn close_in(&self, run: impl Run, state: &mut State, key: usize) {
        if state.is_simple() && state.queue[key].stage == Stage::Held {
            self.close_as::<true>(run, state, key);
        } else {
            apart(move || self.close_as::<false>(run, state, key));
        }
    }

    #[inline(always)]
    fn close_as<const SIMPLE: bool>(&self, run: impl Run, state: &mut State, key: usize) {
        let holder = state.queue.node(key).entity;
        let (stage, held) = state.remove::<SIMPLE>(run, key);
        // The permit has gone while its holder was suspended for it, so no grant will ever resume that holder.
        if stage == Stage::Suspended {
            holder.resume();
        }
        let mut is_work = true;
        if !SIMPLE && let Some(extras) = &mut state.extras {
            extras.has_ended = self.home().has_ended();
            is_work = extras.end(key, stage, held, run.now());
        }
        self.settle_as::<SIMPLE>(run, state);
        if stage.is_served() && is_work {
            run.record(&self.usage.service_time, held);
            run.add(&self.usage.throughput, 1.0);
            if held == 0.0 {
                self.note_instant_permit(state);
            }
        }
    }
}
