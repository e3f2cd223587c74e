//! The one unit of a wire, for which packets queue first come, first served.
//!
//! It acts and reports as a [`Resource`](crate::Resource) of one unit does. But its line also takes packets
//! that travel without an entity, in one order with those that an entity carries.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::future::poll_fn;
use std::panic::Location;
use std::rc::Rc;
use std::task::{Context, Poll};

use hybridsim_core::hooks::{Cue, General, Home, Renew, Run};
use hybridsim_core::stats::{Level, Report, Tally};
use hybridsim_core::wait::{Backlog, Blocked, Blocker, Waiter, in_step, poll_enter, poll_leave, register};
use hybridsim_core::{Entity, Time, observe, unmeasured};

use crate::name::Name;

pub(super) struct Server {
    pub(super) name: Name,
    pub(super) limit: Cell<usize>,
    /// The number of the claim that has the unit, or zero.
    holder: Cell<u64>,
    /// Its entity, if it has one.
    holding: Cell<Option<Entity>>,
    /// The seconds that it waited.
    waited: Cell<f64>,
    /// Numbers are never used again, so a claim that outlives its simulation matches none of the next.
    asked: Cell<u64>,
    /// Observers know a claim by its number less this.
    asked_earlier: Cell<u64>,
    line: RefCell<VecDeque<Claim>>,
    queue_length: Level,
    in_use: Level,
    waiting_time: Tally,
}

struct Claim {
    number: u64,
    since: Time,
    who: Claimant,
}

pub(super) enum Claimant {
    Packet(Cue),
    Entity(Entity, Option<Waiter>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Answer {
    Granted,
    Queued,
    Refused,
}

/// An entity's claim. Dropping it leaves the line, or releases the unit.
pub(super) struct Turn<'a>(&'a Rc<Server>, u64, &'a Home);

impl Server {
    #[track_caller]
    pub(super) fn new() -> Rc<Server> {
        let (holder, holding, waited, asked, asked_earlier, line) = Default::default();
        let (queue_length, in_use, waiting_time) = Default::default();
        let (name, limit) = (Name::here(), Cell::new(usize::MAX));
        let server = Rc::new(Server {
            name,
            limit,
            holder,
            holding,
            waited,
            asked,
            asked_earlier,
            line,
            queue_length,
            in_use,
            waiting_time,
        });
        register(&server);
        server
    }

    /// Makes a claim. Once that is granted, its maker must call [`begin`](Server::begin).
    #[inline(always)]
    pub(super) fn ask(&self, run: impl Run, who: Claimant) -> Answer {
        self.asked.update(|asked| asked + 1);
        let claim = Claim { number: self.asked.get(), since: run.now(), who };
        if self.holder.get() == 0 {
            self.grant(&claim, 0.0);
            run.set(&self.in_use, 1.0);
            return Answer::Granted;
        }
        let line = &mut *self.line.borrow_mut();
        if line.len() >= self.limit.get() {
            // As at a resource, it stands in line for no time. The level's batches go by its changes.
            run.set(&self.queue_length, line.len() as f64 + 1.0);
            run.set(&self.queue_length, line.len() as f64);
            return Answer::Refused;
        }
        line.push_back(claim);
        run.set(&self.queue_length, line.len() as f64);
        Answer::Queued
    }

    #[inline(always)]
    fn grant(&self, claim: &Claim, waited: f64) {
        self.holder.set(claim.number);
        self.waited.set(waited);
        if let Claimant::Entity(entity, _) = claim.who {
            self.holding.set(Some(entity));
            self.tell_holding(entity, 1);
        }
    }

    #[inline(never)]
    fn tell_holding(&self, entity: Entity, units: usize) {
        if observe::is_on() {
            let id = self.holder.get() - self.asked_earlier.get();
            observe::holds(self.name.label("link"), id, entity, units);
        }
    }

    /// The holder has learnt of its grant. Only now does its wait count.
    #[inline(always)]
    pub(super) fn begin(&self, run: impl Run) {
        run.record(&self.waiting_time, self.waited.get());
    }

    #[inline(always)]
    pub(super) fn release(&self, run: impl Run) {
        if let Some(entity) = self.holding.take() {
            self.tell_holding(entity, 0);
        }
        if self.line.borrow().is_empty() {
            self.holder.set(0);
            run.set(&self.in_use, 0.0);
        } else {
            self.serve_next(run);
        }
    }

    #[inline(never)]
    fn serve_next(&self, run: impl Run) {
        let Some(next) = self.line.borrow_mut().pop_front() else { return };
        // Measured code runs ahead of the clock, so a claim may date from later than now.
        self.grant(&next, run.now().secs_since(next.since).max(0.0));
        match next.who {
            Claimant::Packet(cue) => cue.now(),
            Claimant::Entity(_, waiter) => waiter.into_iter().for_each(Waiter::wake),
        }
        run.set(&self.queue_length, self.line.borrow().len() as f64);
    }

    /// Waits for the unit, as part of the running entity. `None` if the line is full.
    pub(super) async fn turn<'a>(self: &'a Rc<Self>, home: &'a Home) -> Option<Turn<'a>> {
        let run = General::at(home);
        poll_fn(poll_enter).await;
        self.name.introduce("link", &[("in_use", &self.in_use), ("queue_length", &self.queue_length)]);
        let answer = self.ask(run, Claimant::Entity(Entity::current(), None));
        // The guard is made before the wait, so that dropping the wait withdraws the claim.
        let turn = (answer != Answer::Refused).then(|| Turn(self, self.asked.get(), home));
        if answer == Answer::Queued {
            let number = self.asked.get();
            poll_fn(|cx| self.poll_granted(number, cx)).await;
        }
        poll_fn(poll_leave).await;
        turn.inspect(|_| self.begin(run))
    }

    // Claims join at the back with rising numbers, so the line is always sorted.
    fn place_of(&self, number: u64) -> Option<usize> {
        self.line.borrow().binary_search_by_key(&number, |claim| claim.number).ok()
    }

    fn poll_granted(&self, number: u64, cx: &Context<'_>) -> Poll<()> {
        // A claim that has left the line without being withdrawn has been granted.
        let Some(place) = self.place_of(number) else { return Poll::Ready(()) };
        if let Claimant::Entity(_, waiter) = &mut self.line.borrow_mut()[place].who {
            *waiter = Some(Waiter::new(cx, Location::caller()));
        }
        if observe::is_on() {
            unmeasured(|| observe::waits(&self.name.describe("link"), Location::caller()));
        }
        Poll::Pending
    }

    fn withdraw(&self, run: General, number: u64) {
        if self.holder.get() == number {
            self.release(run);
        } else if let Some(place) = self.place_of(number) {
            let _claim = self.line.borrow_mut().remove(place);
            run.set(&self.queue_length, self.line.borrow().len() as f64);
        }
    }

    /// Readies it for a later simulation.
    pub(super) fn renew(&self) {
        self.line.take();
        self.holder.set(0);
        self.holding.set(None);
        self.asked_earlier.set(self.asked.get());
        self.queue_length.renew();
        self.in_use.renew();
        self.waiting_time.renew();
        self.name.arrive();
    }

    /// The packets in line.
    pub(super) fn queued(&self) -> Backlog {
        self.line.borrow().iter().map(|claim| claim.since).collect()
    }

    pub(super) fn add_to(&self, report: &mut Report, now: Time) {
        report.add("queue_length", self.queue_length.estimate());
        report.add("waiting_time", self.queued().missing_from(self.waiting_time.estimate(), now));
        report.add("utilization", self.in_use.estimate());
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let (server, number, run) = (self.0.clone(), self.1, General::at(self.2));
        // As with a permit, a release takes effect at the time that measured code has reached.
        if server.holder.get() == number {
            self.2.enter(|| in_step(move || server.withdraw(run, number)));
        } else {
            server.withdraw(run, number);
        }
    }
}

impl Blocker for Server {
    fn blocked(&self) -> Option<Blocked> {
        let line = self.line.borrow();
        line.front()?;
        let waiters = line.iter().filter_map(|claim| match &claim.who {
            Claimant::Entity(_, Some(waiter)) => Some((waiter.entity(), waiter.location())),
            _ => None,
        });
        Some(Blocked::new(self.name.describe("link"), waiters)?.held_by(self.holding.get()))
    }
}
