//! Holding units, and learning that they have been preempted.

use std::fmt;
use std::future::poll_fn;
use std::panic::Location;
use std::rc::Rc;
use std::task::{Context, Poll};
use std::time::Duration;

use hybridsim_core::hooks::{Component, Plain, Run};
use hybridsim_core::wait::{in_step, poll_enter, run_until_interrupt};
use hybridsim_core::{Delay, Entity, Time, hold};

use super::claim::{Claim, Eviction, Stage};
use super::pool::{Pool, State};
use super::roster::ShiftEnd;
use crate::component::{aside, in_own, poll_in_run};
use crate::queue::{End, Site};

/// Units of a [`Resource`](crate::Resource), which are released when this is dropped.
///
/// If it is preempted, its holder is [suspended](Entity::suspend) until it has the units again, so its
/// steps resume by themselves. To be told instead, do the work in [`hold`](Permit::hold) or
/// [`run`](Permit::run).
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let desk = Resource::new(1);
/// Simulation::new(1).block_on(async {
///     let permit = desk.acquire().await;
///     assert_eq!(desk.available(), 0);
///     drop(permit);
///     assert_eq!(desk.available(), 1);
/// })?;
/// # Ok::<(), Error>(())
/// ```
///
/// # The rules of preemption
///
/// [`Acquire::preempt`](crate::Acquire::preempt) says which holders are chosen as victims. These rules say what
/// happens to a victim.
///
/// - Work that ends at the instant of a preemption counts as finished.
/// - The sleeps and timeouts of a suspended victim keep running.
/// - A victim queues again ahead of the other requests of its priority, even if the queue is full.
/// - A victim that is told of the preemption keeps that place if it asks for its units at once. Otherwise it leaves
///   the queue, and rejoins at the front when it asks.
/// - A suspended victim keeps its place in any other queue, and holds what it is granted there until it resumes.
///   [`run`](Permit::run), in contrast, drops its step, so the step leaves the other queue.
/// - With a plain permit, an interrupt handler of the victim is suspended too. If the handler had interrupted a
///   [`hold`](Permit::hold), the handler finishes first, and then the hold returns the error.
/// - A victim that loses two resources resumes when it has both back.
/// - If the units are numbered, a victim may resume on any unit that its request allows.
#[must_use = "a permit is released when it is dropped: keep it with `let _permit = ...`, and not with `let _ = ...`"]
pub struct Permit {
    pub(super) pool: Option<Rc<Pool>>,
    pub(super) key: usize,
}

/// A step has lost its [`Permit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Preempted {
    /// The entity that took the units, or that made the resource fail. It means nothing at the end of a shift.
    pub by: Entity,
    /// When.
    pub at: Time,
    /// The work that was left of the step in progress.
    pub remaining: Duration,
    /// The roster's rule, if the units went off duty or on a break.
    pub shift_end: Option<ShiftEnd>,
}

impl fmt::Display for Preempted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "preempted at {} with {:?} of work left", self.at, self.remaining)
    }
}

impl std::error::Error for Preempted {}

impl Permit {
    pub(super) fn pool(&self) -> &Rc<Pool> {
        self.pool.as_ref().expect("a permit has its pool until it is dropped")
    }

    fn claim(&self) -> Claim {
        self.pool().state.borrow().queue[self.key]
    }

    /// The number of units that it is for.
    pub fn units(&self) -> usize {
        self.pool().state.borrow().units(self.key)
    }

    /// Whether it has been preempted and has not got its units back.
    pub fn is_preempted(&self) -> bool {
        let claim = self.claim();
        claim.stage != Stage::Void && (!claim.has_units || claim.stage == Stage::Lost)
    }

    /// Makes the running entity its holder, after it has been passed from one entity to another.
    /// The holder is whom preemption suspends, and whom a deadlock report names.
    pub fn take_over(&mut self) {
        self.pool().before_reading();
        let mut state = self.pool().state.borrow_mut();
        let (Claim { has_units, stage, .. }, earlier) =
            (state.queue[self.key], state.queue.node(self.key).entity);
        let moves = has_units && earlier != Entity::current();
        if moves {
            state.tell_holding(self.key, false);
        }
        state.queue.node_mut(self.key).entity = Entity::current();
        if moves {
            state.tell_holding(self.key, true);
        }
        drop(state);
        // The suspension belongs to the permit, so it passes to the new holder.
        if stage == Stage::Suspended {
            earlier.resume();
            Entity::current().suspend();
        }
    }

    /// Works for `length`, and returns an error if the permit is preempted first. This is [`run`](Permit::run) with a
    /// [`hold`] as its step.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::*;
    /// let mut sim = Simulation::new(1);
    /// let machine = Resource::new(1);
    /// let urgent = machine.acquire().priority(1).preempt();
    /// sim.spawn(async {
    ///     sleep(4.0).await;
    ///     urgent.hold(3.0).await;
    /// });
    /// sim.block_on(async {
    ///     let mut permit = machine.acquire().await;
    ///     while let Err(preempted) = permit.hold(10.0).await {
    ///         assert_eq!(preempted.remaining.as_secs(), 6); // and start again
    ///     }
    /// })?;
    /// assert_eq!(sim.now().as_secs_f64(), 4.0 + 3.0 + 10.0);
    /// # Ok::<(), Error>(())
    /// ```
    #[track_caller]
    pub fn hold(&mut self, length: impl Delay) -> impl Future<Output = Result<(), Preempted>> {
        self.run(hold(length))
    }

    /// Runs `step` until it ends or the permit is preempted. A preemption drops the step. A step that ends at the
    /// instant of a preemption counts as finished.
    ///
    /// After a preemption, the next call first waits to get the units back, as [`regain`](Permit::regain) does. The
    /// permit keeps its place in the queue only if that call comes at once.
    #[track_caller]
    pub fn run<S: IntoFuture>(&mut self, step: S) -> impl Future<Output = Result<S::Output, Preempted>> {
        let site = Location::caller();
        async move {
            self.pool().settle_in();
            // Whoever works under the permit is its holder, so a permit that was passed on needs no call by the user.
            self.take_over();
            if self.claim().stage == Stage::Lost {
                self.wait_for_units(site).await;
            }
            let watch = Watch::begin(self.pool(), self.key);
            let outcome = run_until_interrupt(step.into_future(), |cx| watch.poll(cx, site)).await;
            outcome.map_err(|((by, at, shift_end), remaining)| Preempted { by, at, remaining, shift_end })
        }
    }

    /// Waits to get preempted units back, ahead of the other requests of its priority and whatever
    /// the queue's limit. Ends at once if it has them.
    #[track_caller]
    pub fn regain(&mut self) -> impl Future<Output = ()> {
        self.wait_for_units(Location::caller())
    }

    async fn wait_for_units(&mut self, site: Site) {
        self.pool().settle_in();
        self.take_over();
        poll_fn(poll_enter).await;
        if self.claim().stage != Stage::Void {
            let Regain(pool, key) = &Regain::begin(self.pool(), self.key);
            poll_fn(|cx| {
                poll_in_run!(*pool, |run| if pool.still_waits(run, *key, cx, site) {
                    pool.pending(run, site)
                } else {
                    run.leave(cx)
                })
            })
            .await;
            pool.state.borrow_mut().queue[*key].stage = Stage::Held;
        }
    }
}

/// While it lives, a preemption is told to it and suspends nobody.
struct Watch<'a>(&'a Pool, usize);

impl<'a> Watch<'a> {
    fn begin(pool: &'a Pool, key: usize) -> Watch<'a> {
        let state = &mut *pool.state.borrow_mut();
        let Claim { stage, has_units, .. } = state.queue[key];
        if stage == Stage::Suspended {
            state.queue.node(key).entity.resume();
        }
        if stage != Stage::Void {
            // A preemption that came just before the step is reported to it like one during the step.
            state.queue[key].stage = if has_units { Stage::Watched } else { Stage::Evicted };
        }
        Watch(pool, key)
    }

    fn poll(&self, cx: &Context<'_>, site: Site) -> Poll<Eviction> {
        let Watch(pool, key) = *self;
        let eviction =
            |state: &State| state.rare(key)?.eviction.filter(|_| state.queue[key].stage == Stage::Evicted);
        let Some(eviction) = eviction(&pool.state.borrow()) else {
            poll_in_run!(pool, |run| pool.state.borrow_mut().queue.wait(run, key, cx, site));
            return Poll::Pending;
        };
        let state = &mut *pool.state.borrow_mut();
        state.queue[key].stage = Stage::Lost;
        pool.lapse_unless_regained(state, key);
        Poll::Ready(eviction)
    }
}

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        let state = &mut *self.0.state.borrow_mut();
        state.queue.forget_waiter(self.1);
        match state.queue[self.1].stage {
            Stage::Watched => state.queue[self.1].stage = Stage::Held,
            // The step was dropped before it learnt of the preemption, so its holder will never be told. Unless
            // the units are back already, the holder is suspended as under a plain permit.
            Stage::Evicted if state.queue[self.1].has_units => state.queue[self.1].stage = Stage::Held,
            Stage::Evicted => {
                self.0.displace(state, self.1);
                self.0.settle(state);
            }
            _ => {}
        }
    }
}

/// A claim that is in line again to get its units back. If this goes first, so does its place.
struct Regain<'a>(&'a Pool, usize);

impl<'a> Regain<'a> {
    fn begin(pool: &'a Pool, key: usize) -> Regain<'a> {
        let state = &mut *pool.state.borrow_mut();
        if state.queue[key].stage == Stage::Lost {
            state.queue[key].stage = Stage::Regaining;
            // A victim that asks at once is still in line, or has been granted already. A later one has lost its
            // place.
            if !state.queue[key].has_units && !state.queue.node(key).waits() {
                state.line_up(key, End::Front);
            }
            pool.settle(state);
        }
        Regain(pool, key)
    }
}

impl Drop for Regain<'_> {
    fn drop(&mut self) {
        let Regain(pool, key) = *self;
        let state = &mut *pool.state.borrow_mut();
        state.queue.forget_waiter(key);
        if state.queue[key].stage == Stage::Regaining {
            state.queue[key].stage = Stage::Lost;
            state.step_out(key);
            state.revoke(key);
            in_own(pool.home(), || pool.settle(state));
        }
    }
}

impl Drop for Permit {
    #[inline(always)]
    fn drop(&mut self) {
        #[inline(never)]
        fn release(pool: Rc<Pool>, key: usize) {
            Plain::at(
                pool.home(),
                #[inline(always)]
                |plain| match plain {
                    Some(run) => pool.release(run, key, run.entity()),
                    None => aside(|| {
                        // Measured code releases at the time that it has reached, so who dropped the permit is noted
                        // now.
                        let (later, by) = (pool.clone(), Entity::current());
                        in_own(pool.home(), || in_step(move || later.release(later.general(), key, by)));
                    }),
                },
            );
        }
        if let Some(pool) = self.pool.take() {
            release(pool, self.key);
        }
    }
}

impl fmt::Debug for Permit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Permit")
            .field("units", &self.units())
            .field("preempted", &self.is_preempted())
            .finish()
    }
}
