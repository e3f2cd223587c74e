//! The state of one simulation, and the operations that run no user code.

use std::any::{Any, TypeId};
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::{Rc, Weak};
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::Waker;

use super::agenda::{Action, Agenda};
use super::entities::Entities;
use super::live_time::LiveTime;
use super::meter::Metering;
use super::observer::Observers;
use super::ports::{Carrier, Mail, Ports};
use super::remote::EntityWaker;
use super::task::Task;
use super::traces::{CustomWaits, Handovers};
use super::waiter::{Entity, WaitList};
use crate::error::{Error, Site};
use crate::events::{EventList, Key, Kind, Target};
use crate::random::generator::{Randomness, nth};
use crate::raw::Typed;
use crate::stats::epoch::Statistics;
use crate::time::{Span, Time};
use crate::units::style::TimeStyle;

/// What is unusual about the code now running. With none of these, every wait takes its fast path.
pub(crate) mod mode {
    /// The code is in a region that an interrupt can pause, so a hold needs a full step.
    pub(crate) const REGION: u32 = 1;
    /// Plain code is measured, so every wait is a boundary between steps. See `wait::gate`.
    pub(crate) const GATED: u32 = 1 << 1;
    /// The entity must stop at its next wait.
    pub(crate) const HALTED: u32 = 1 << 2;
    /// A meter is running.
    pub(crate) const METERED: u32 = 1 << 3;
    /// This is set-up code, not a run.
    pub(crate) const OUTSIDE: u32 = 1 << 4;
    /// A condition is being shown the time of the last event, not the clock.
    pub(crate) const BACKDATED: u32 = 1 << 5;
    /// In this poll a wait was ready, but the plain code after it has to queue for its element.
    pub(crate) const TURN_REFUSED: u32 = 1 << 6;
    /// The simulation has an observer. This one outlasts every poll.
    pub(crate) const OBSERVED: u32 = 1 << 7;
    /// The clock follows a real one. This one outlasts every poll too.
    pub(crate) const LIVE: u32 = 1 << 8;
    /// The entity has been woken by measured code whose step has yet to get that far.
    pub(crate) const WOKEN_EARLY: u32 = 1 << 9;
    /// The code is a [guest's](crate::hooks::guest).
    pub(crate) const GUEST: u32 = 1 << 10;
    /// Real code has one thread, as in an operated run or a prediction of one. This outlasts every poll.
    pub(crate) const ONE_THREAD: u32 = 1 << 11;
}

/// The waits that no event is set to end, and the search for conditions that have come true.
#[derive(Default)]
pub(crate) struct Waits {
    pub(crate) conditions: WaitList,
    /// Listed only so that the report of a stuck run can name them.
    pub(crate) sleepers_without_end: WaitList,
    pub(crate) scan_queued: Cell<bool>,
    /// The stamp of the latest scan, unless a condition held in it.
    pub(crate) fruitless_scan: Cell<u64>,
    pub(crate) last_event: Cell<Time>,
    pub(crate) deadlock_is_fatal: Cell<bool>,
    pub(crate) events_to_search: Cell<usize>,
    pub(crate) handovers: Handovers,
    pub(crate) custom: CustomWaits,
    /// The waker that each entity's clones share, by its slot. While that is alive, a future from outside
    /// hybridsim may wake the entity.
    pub(crate) lent: RefCell<Vec<std::sync::Weak<EntityWaker>>>,
}

/// One simulation. Every part has cells, because the user's code calls back in while the kernel polls it.
pub(crate) struct Kernel {
    pub(crate) events: EventList,
    pub(crate) agenda: Agenda,
    /// See [`mode`].
    pub(crate) mode: Cell<u32>,
    pub(crate) entities: Entities,
    pub(crate) mail: Mail,
    pub(crate) waits: Waits,
    pub(crate) random: Randomness,
    pub(crate) metering: Metering,
    pub(crate) live: LiveTime,
    pub(crate) statistics: Statistics,
    pub(crate) observers: Observers,
    pub(crate) this: Weak<Kernel>,
    /// How many simulations the process had made before this one, and how many when this one first ran.
    pub(crate) ordinal: u64,
    pub(crate) first_run: Cell<Option<u64>>,
    /// It is being taken apart, or has been. What destructors do then is no part of the run.
    pub(crate) closing: Cell<bool>,
    pub(crate) failure: RefCell<Option<Error>>,
    /// The one extension that is needed for every step, and so is not looked up.
    steps: OnceCell<Typed<dyn Any>>,
    extensions: RefCell<Vec<(TypeId, Rc<dyn Any>)>>,
}

static SIMULATIONS: AtomicU64 = AtomicU64::new(0);

impl Kernel {
    pub(crate) fn new(seed: u64, ports: Rc<Ports>, this: Weak<Kernel>) -> Kernel {
        let ordinal = SIMULATIONS.fetch_add(1, Ordering::Relaxed);
        // The salt tells this simulation's entities and events from those of others. It differs from run to run, so
        // no result may depend on it.
        let salt = nth(0, ordinal);
        Kernel {
            events: EventList::new(salt),
            agenda: Agenda::new(),
            mode: Cell::new(0),
            entities: Entities::new(salt as u32),
            mail: Mail::new(ports),
            waits: Waits::default(),
            random: Randomness::new(seed),
            metering: Metering::default(),
            live: LiveTime::default(),
            statistics: Statistics::default(),
            observers: Observers::default(),
            this,
            ordinal,
            first_run: Cell::new(None),
            closing: Cell::new(false),
            failure: RefCell::default(),
            steps: OnceCell::new(),
            extensions: RefCell::default(),
        }
    }

    pub(crate) fn note_run(&self) {
        self.first_run.update(|first| first.or_else(|| Some(SIMULATIONS.load(Ordering::Relaxed))));
    }

    /// State that a layer above keeps for each simulation, made on first use.
    pub(crate) fn extension<T: Any + Default>(&self) -> Rc<T> {
        let found = self.extensions.borrow().iter().find(|entry| entry.0 == TypeId::of::<T>()).cloned();
        found.and_then(|entry| entry.1.downcast().ok()).unwrap_or_else(|| {
            // The list is not borrowed here, since making one extension may ask for another.
            let value = Rc::<T>::default();
            self.extensions.borrow_mut().push((TypeId::of::<T>(), value.clone()));
            value
        })
    }

    /// What the layer of steps keeps for the simulation, made on first use.
    #[inline(always)]
    pub(crate) fn of_steps<T: Any + Default>(&self) -> &T {
        let steps = self.steps.get_or_init(|| {
            let value = Rc::<T>::default();
            Typed::new(&value, value.clone())
        });
        steps.downcast().expect("steps keep one type")
    }

    #[inline(always)]
    pub(crate) fn is(&self, modes: u32) -> bool {
        self.mode.get() & modes != 0
    }

    #[inline]
    pub(crate) fn set_mode(&self, modes: u32, on: bool) {
        self.mode.set(if on { self.mode.get() | modes } else { self.mode.get() & !modes });
    }

    #[inline]
    pub(crate) fn reset_mode(&self) {
        self.mode.set(self.mode.get() & (mode::OBSERVED | mode::LIVE | mode::ONE_THREAD));
    }

    /// The running entity, or nobody.
    #[inline(always)]
    pub(crate) fn entity(&self) -> Entity {
        self.entities.waker.entity()
    }

    /// Whether `waker` does no more than wake the running entity.
    #[inline(always)]
    pub(crate) fn owns(&self, waker: &Waker) -> bool {
        std::ptr::eq(waker.data().cast(), &self.entities.waker)
    }

    #[inline(always)]
    pub(crate) fn task(&self, entity: Entity) -> Option<Task> {
        self.entities.table.borrow_mut().get(entity).cloned()
    }

    #[inline(always)]
    pub(crate) fn carrier(&self, index: usize) -> Rc<dyn Carrier> {
        self.mail.carriers.borrow_mut()[index].erased().clone()
    }

    pub(crate) fn style(&self) -> TimeStyle {
        self.statistics.epoch.style.get()
    }

    pub(crate) fn name_of(&self, entity: Entity) -> String {
        match self.entities.name_of(entity) {
            Some(name) => name,
            None if entity != Entity::NOBODY => "an entity that has ended".to_owned(),
            None if self.is(mode::OUTSIDE) => "set-up code".to_owned(),
            None => "a scheduled closure".to_owned(),
        }
    }

    #[inline]
    pub(crate) fn schedule(&self, time: Time, action: Rc<dyn Action>) -> Key {
        let key = self.agenda.actions.borrow_mut().insert(action);
        self.events.push(time, Target::action(key))
    }

    /// Whether the event was still to come.
    #[inline]
    pub(crate) fn cancel(&self, key: Key) -> bool {
        let Some(target) = self.events.cancel(key) else { return false };
        self.forget_action(target);
        true
    }

    /// Drops the action of an event that has been cancelled, if it had one.
    #[inline]
    pub(crate) fn forget_action(&self, target: Target) {
        if let Kind::Action(key) = target.kind() {
            drop(self.take_action(key));
        }
    }

    #[inline]
    pub(crate) fn take_action(&self, key: usize) -> Rc<dyn Action> {
        self.agenda.actions.borrow_mut().remove(key)
    }

    #[inline]
    pub(crate) fn defer(&self, action: Rc<dyn Action>) {
        self.agenda.deferred.borrow_mut().push_back(action);
        self.agenda.chores.set(true);
    }

    /// The running entity gives away a `T`. Only a value with a destructor can have a permit in it.
    #[inline(always)]
    pub(crate) fn note_handover<T>(&self, receiver: Option<Entity>) {
        #[cold]
        #[inline(never)]
        fn note(kernel: &Kernel, receiver: Option<Entity>) {
            kernel.waits.handovers.note(kernel.entity(), kernel.now(), receiver);
        }
        if std::mem::needs_drop::<T>() && self.waits.handovers.are_watched() {
            note(self, receiver);
        }
    }

    /// Makes the running entity stop at its next wait.
    pub(crate) fn halt(&self) {
        self.set_mode(mode::HALTED, true);
        // The loop then resets the mode after this event, and looks for a failure.
        self.agenda.chores.set(true);
    }

    /// Ends the run for good. The first failure is the one reported.
    #[cold]
    pub(crate) fn fail(&self, error: Error) {
        self.failure.borrow_mut().get_or_insert(error);
        self.halt();
    }

    /// Fails the run. The wait that asked for the delay never ends.
    #[cold]
    pub(crate) fn reject_delay(&self, seconds: f64, location: Site) -> Span {
        self.fail(Error::InvalidDelay {
            entity: self.name_of(self.entity()),
            time: self.events.now(),
            seconds,
            location,
            style: self.style(),
        });
        Span::FOREVER
    }

    /// Has a clock that follows a real one take account of the plain code so far.
    #[inline]
    pub(crate) fn sync(&self) {
        if self.is(mode::LIVE) {
            self.follow_plain_code();
        }
    }

    /// Whether the running code is measured, and so is ahead of the clock.
    #[inline(always)]
    pub(crate) fn runs_ahead(&self) -> bool {
        self.is(mode::METERED)
    }

    /// How far the running code is ahead of the clock.
    #[inline]
    pub(crate) fn offset(&self) -> u128 {
        if self.runs_ahead() { self.metering.meter.borrow_mut().lead_over(self.events.now()) } else { 0 }
    }

    /// The time that the running code sees: in measured plain code and in a guest's, that includes its own cost.
    #[inline(always)]
    pub(crate) fn now(&self) -> Time {
        if self.is(mode::GATED | mode::BACKDATED | mode::LIVE | mode::GUEST) {
            self.unusual_now()
        } else {
            self.events.now()
        }
    }

    /// The same for the model's own use. In an operated step that is the wall's time.
    #[inline(always)]
    pub(crate) fn shown_now(&self) -> Time {
        #[cold]
        #[inline(never)]
        fn unusually(kernel: &Kernel) -> Time {
            let now = kernel.unusual_now();
            let in_step = kernel.is(mode::METERED) && kernel.metering.meter.borrow().start.is_some();
            in_step.then(|| kernel.wall()).flatten().map_or(now, |wall| wall.max(now))
        }
        if self.is(mode::GATED | mode::BACKDATED | mode::LIVE | mode::GUEST) {
            unusually(self)
        } else {
            self.events.now()
        }
    }

    #[cold]
    #[inline(never)]
    fn unusual_now(&self) -> Time {
        if self.is(mode::BACKDATED) {
            return self.waits.last_event.get();
        }
        self.sync();
        self.events.now().plus(if self.is(mode::GATED | mode::GUEST) { self.offset() } else { 0 })
    }
}
