//! One step: how it is made, and what can be asked of it.

mod course;
pub(crate) mod own_threads;
mod thread;
mod waiting;

use std::cell::{Cell, OnceCell, RefCell, RefMut};
use std::cmp::Reverse;
use std::rc::Rc;

use super::pace::Pace;
use super::parts::{Activity, Common, Extras, Phase, Processor, Rank, Step, Timer};
use super::scope::Scope;
use crate::error::Site;
use crate::events::Key;
use crate::kernel::current;
use crate::kernel::observer::{Event, StepKind, StepState};
use crate::kernel::state::{Kernel, mode};
use crate::kernel::waiter::Entity;
use crate::time::FOREVER;

/// More spare steps than this are freed, so that a burst leaves little behind.
const MOST_SPARE: usize = 1024;

/// What a step is made from.
pub(super) struct Request<'a> {
    pub(super) entity: Entity,
    pub(super) site: Site,
    /// `None` for code that has yet to run.
    pub(super) length: Option<u128>,
    pub(super) kind: StepKind,
    pub(super) name: Option<&'a str>,
    pub(super) origin: Origin,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// A `hold` or a `compute`, in the scope that is being polled.
    Declared,
    /// The code between two waits, in the scope that is being polled.
    Segment,
    /// It continues the plain hold with this stamp.
    Adopted(u64),
}

impl Kernel {
    #[inline(always)]
    pub(crate) fn common(&self) -> &Common {
        self.of_steps()
    }

    /// Takes a step that has ended from its future, or from whatever else has no more use for it.
    #[inline(always)]
    pub(super) fn recycle(&self, step: Rc<Step>) {
        // The usual step stays with its activity, to be begun again, and has nothing to clear.
        if step.has_extras.get() | step.scope.borrow().is_some() | (Rc::strong_count(&step) == 1) {
            self.recycle_fully(step);
        }
    }

    #[inline(never)]
    fn recycle_fully(&self, step: Rc<Step>) {
        // A waker that stayed would keep a paced run waiting.
        step.clear();
        let mut spare = self.common().spare.borrow_mut();
        if Rc::strong_count(&step) == 1 && spare.len() < MOST_SPARE {
            spare.push(step);
        }
    }
}

impl Step {
    #[cold]
    #[inline(never)]
    fn blank(activity: &Rc<Activity>) -> Rc<Step> {
        Rc::new(Step {
            activity: activity.clone(),
            entity: Cell::new(Entity::NOBODY),
            site: Cell::new(std::panic::Location::caller()),
            is_hold: Cell::new(false),
            source: Cell::new(StepKind::Simulated),
            scope: RefCell::new(None),
            depth: Cell::new(0),
            number: Cell::new(0),
            place: Cell::new(0),
            among: Cell::new(None),
            phase: Cell::new(Phase::Ended),
            asked: Cell::new(0),
            has_length: Cell::new(false),
            length: Cell::new(0),
            served: Cell::new(0),
            since: Cell::new(0),
            timer: Cell::new(Timer::None),
            key: Cell::new(Key::NONE),
            alarm: Cell::new(0),
            slot: Cell::new(0),
            priority: Cell::new(0),
            mark: Cell::new(0),
            waiter: Cell::new(Entity::NOBODY),
            stints: Cell::new(0),
            has_extras: Cell::new(false),
            extras: OnceCell::new(),
        })
    }

    /// A step for `activity`, whose own is in use or is still known to a scheduler.
    #[inline(never)]
    fn another(kernel: &Kernel, activity: &Rc<Activity>, number: u64) -> Rc<Step> {
        let spare = kernel.common().spare.borrow_mut().pop();
        let mut step = spare.unwrap_or_else(|| Step::blank(activity));
        if !Rc::ptr_eq(&step.activity, activity) {
            Rc::get_mut(&mut step).expect("nothing else points to a spare step").activity = activity.clone();
        }
        activity.enrol(number, step.clone());
        step
    }

    /// A step that has yet to be given its phase.
    #[inline(always)]
    pub(super) fn make(kernel: &Kernel, activity: &Rc<Activity>, request: &Request<'_>) -> Rc<Step> {
        let &Request { entity, site, length, kind, origin, .. } = request;
        // A stamp orders steps by their requests. An adopted hold keeps its own, by which observers know it
        // already.
        let number = if let Origin::Adopted(stamp) = origin { stamp } else { kernel.events.next_stamp() };
        // The activity's own step can be reused only if no future and no scheduler still points to it.
        let own = activity
            .step
            .borrow()
            .as_ref()
            .filter(|own| Rc::strong_count(own) == 1 && own.has_ended())
            .cloned();
        let step = own.unwrap_or_else(|| Step::another(kernel, activity, number));

        // A step that has ended has no timer, and what is not set here is set before it is read.
        step.entity.set(entity);
        step.site.set(site);
        step.is_hold.set(length.is_some());
        step.source.set(kind);
        step.number.set(number);
        step.place.set(number);
        step.depth.set(0);
        step.among.set(None);
        step.asked.set(kernel.events.now().as_nanos());
        step.has_length.set(length.is_some());
        step.length.set(length.unwrap_or(0));
        step.served.set(0);
        step.waiter.set(Entity::NOBODY);
        step
    }

    /// Makes a step, which asks for its element unless its entity is suspended. Nobody waits for it yet, so an
    /// element that is free does not wake the poll that asks for it.
    #[inline(always)]
    pub(super) fn begin(kernel: &Kernel, activity: &Rc<Activity>, request: Request<'_>) -> Rc<Step> {
        let (step, Request { name, origin, .. }) = (Step::make(kernel, activity, &request), request);
        if kernel.is(mode::REGION | mode::GATED | mode::OBSERVED)
            | (origin != Origin::Declared)
            | activity.suspended.get()
            | step.has_extras.get()
            | step.scope.borrow().is_some()
        {
            step.begin_unusually(kernel, name, origin);
        } else {
            step.request(kernel);
        }
        step
    }

    /// Drops what its last use left.
    #[inline]
    pub(super) fn clear(&self) {
        self.scope.take();
        if self.has_extras.get() {
            let mut extras = self.extras();
            (extras.name, extras.relay) = (None, None);
            extras.outbox.clear();
            extras.onlookers.clear();
            self.has_extras.set(false);
        }
    }

    /// Gives a new step its name, its scope and its part among segments.
    #[inline(never)]
    fn begin_unusually(self: &Rc<Self>, kernel: &Kernel, name: Option<&str>, origin: Origin) {
        self.clear();
        if let Some(name) = name.filter(|_| kernel.is(mode::OBSERVED)) {
            self.extras().name = Some(name.into());
        }
        if let Some(scope) = self.activity.scope().filter(|_| !matches!(origin, Origin::Adopted(_))) {
            self.depth.set(scope.depth);
            self.scope.replace(Some(scope));
        }
        if let Some(segments) = &*self.activity.segments.borrow() {
            let (kind, place) =
                self.activity.rare().succession.next(kernel.events.now(), origin == Origin::Segment);
            self.among.set(Some((Rc::as_ptr(segments).addr(), kind)));
            self.place.set(place.unwrap_or(self.number.get()));
        }
        if self.activity.suspended.get() {
            self.phase.set(Phase::Paused);
            self.announce(kernel, StepState::Paused);
        } else {
            self.request(kernel);
        }
    }

    fn extras(&self) -> RefMut<'_, Extras> {
        self.has_extras.set(true);
        self.extras.get_or_init(Box::default).borrow_mut()
    }

    #[inline(always)]
    pub(super) fn announce(&self, kernel: &Kernel, state: StepState) {
        if kernel.is(mode::OBSERVED) {
            self.tell(kernel, state);
        }
    }

    #[cold]
    #[inline(never)]
    fn tell(&self, kernel: &Kernel, state: StepState) {
        let name = self.has_extras.get().then(|| self.extras().name.clone()).flatten();
        // One that has its element does no work while that is down.
        let halted = state == StepState::Running
            && self.stints.get() == 0
            && self.element().is_some_and(|element| element.is_down());
        kernel.tell(&Event::Step {
            id: kernel.events.serial(self.number.get()),
            entity: kernel.number_of(self.entity.get()),
            kind: self.source.get(),
            state: if halted { StepState::Paused } else { state },
            name: name.as_deref(),
            location: self.site.get(),
        });
    }

    #[inline(always)]
    pub(super) fn element(&self) -> Option<&Rc<Processor>> {
        self.activity.element.as_ref()
    }

    /// Whether `test` holds for its scope, or for one that is around that.
    #[inline]
    pub(super) fn any_scope(&self, mut test: impl FnMut(&Scope) -> bool) -> bool {
        std::iter::successors(self.scope.borrow().as_deref(), |scope| scope.parent.as_deref()).any(&mut test)
    }

    #[inline]
    pub(super) fn is_directly_in(&self, scope: Option<&Rc<Scope>>) -> bool {
        self.scope.borrow().as_ref().map(Rc::as_ptr) == scope.map(Rc::as_ptr)
    }

    #[inline(always)]
    pub(super) fn rank(&self) -> Rank {
        (Reverse(self.depth.get()), self.place.get(), self.number.get())
    }

    /// Offers its place to the entity's next step.
    pub(super) fn hand_on(&self, kernel: &Kernel) {
        if let Some((_, kind)) = self.among.get() {
            self.activity.rare().succession.note(kernel.events.now(), kind, self.place.get());
        }
    }

    /// The clock that it goes by, if that is not the simulation's.
    #[inline(always)]
    fn pace(&self) -> Option<&Rc<Pace>> {
        self.element().map(|element| &element.pace).filter(|pace| pace.is_in_use())
    }

    #[inline(always)]
    fn reading(&self, kernel: &Kernel) -> u128 {
        self.pace().map_or_else(|| kernel.events.now().as_nanos(), |pace| pace.reading(kernel))
    }

    /// Whether it has its element, and its code has yet to run.
    #[inline(always)]
    pub(super) fn may_run_code(&self) -> bool {
        (!self.has_length.get() && self.timer.get() == Timer::None)
            && self.is_running()
            && !self.element().is_some_and(|element| element.is_down())
    }

    /// The work that it has left, once its length is known.
    pub(crate) fn remaining(&self, kernel: &Kernel) -> Option<u128> {
        let done = self.work_done(kernel);
        self.length().map(|length| if length == FOREVER { FOREVER } else { length.saturating_sub(done) })
    }

    #[inline]
    pub(crate) fn work_done(&self, kernel: &Kernel) -> u128 {
        let works = self.is_running() && (self.timer.get() != Timer::Thread || self.stints.get() != 0);
        self.served.get() + if works { self.reading(kernel) - self.since.get() } else { 0 }
    }

    #[inline(always)]
    pub(crate) fn is_queued(&self) -> bool {
        self.phase.get() == Phase::Queued
    }

    #[inline(always)]
    pub(crate) fn is_running(&self) -> bool {
        self.phase.get() == Phase::Running
    }

    #[inline(always)]
    pub(super) fn has_ended(&self) -> bool {
        self.phase.get() == Phase::Ended
    }

    #[inline(always)]
    pub(super) fn length(&self) -> Option<u128> {
        self.has_length.get().then(|| self.length.get())
    }
}

/// Abandons the step of a future that is being dropped.
#[inline(never)]
pub(super) fn give_up(step: Rc<Step>) {
    if !step.has_ended() {
        current::with_owner(step.entity.get(), |kernel, _| {
            step.abandon(kernel);
            kernel.recycle(step);
        });
    }
}
