//! What the event loop keeps beside the event list: the events that run code of their own, and what is
//! to be done between two events.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use slab::Slab;

use super::waiter::{Entity, Waiter};

/// An event that is not simply a poll of an entity or the arrival of a message.
pub(crate) trait Action {
    fn fire(self: Rc<Self>);

    /// Fires it as an event. One that ends by polling an entity returns that instead, and the event loop
    /// polls it in its usual, quicker way.
    fn fire_and_pass_on(self: Rc<Self>) -> Option<Entity> {
        self.fire();
        None
    }

    /// It was deferred, and its simulation is being taken apart.
    fn cancel_at_close(self: Rc<Self>) {}

    /// On whose behalf it runs.
    fn owner(&self) -> Entity {
        Entity::NOBODY
    }

    /// For one that wakes a wait: the wait is now polled with another waker.
    fn redirect(&self, _: Waiter) {}
}

impl<F: FnOnce()> Action for Cell<Option<F>> {
    fn fire(self: Rc<Self>) {
        if let Some(closure) = self.take() {
            closure();
        }
    }
}

pub(crate) fn action(closure: impl FnOnce() + 'static) -> Rc<dyn Action> {
    Rc::new(Cell::new(Some(closure)))
}

pub(crate) struct Agenda {
    /// The stamp of the event being run: a timer with this stamp has fired.
    pub(crate) firing: Cell<u64>,
    /// The stamp of the latest timer that has ended work on an element which had no step.
    pub(crate) lone_ended: Cell<u64>,
    /// There is something to see to after this event. The loop tests only this, so whatever defers an
    /// action, waits on a condition, watches for deadlock or stops the run sets it.
    pub(crate) chores: Cell<bool>,
    /// Counts down to the next look at whether time still advances.
    pub(crate) ticks: Cell<u32>,
    /// The scheduled actions. Their events hold their keys.
    pub(crate) actions: RefCell<Slab<Rc<dyn Action>>>,
    /// These run after this event and before the next.
    pub(crate) deferred: RefCell<VecDeque<Rc<dyn Action>>>,
    /// The run returns after this event, and can go on later.
    pub(crate) stopping: Cell<bool>,
    /// How many more events may run before it returns, if there is a limit.
    pub(crate) allowance: Cell<Option<u32>>,
    /// The run is one of a single event, so no other may be run in place.
    pub(crate) single: Cell<bool>,
    /// How many calls on the stack are running this simulation or have entered it.
    pub(crate) depth: Cell<u32>,
}

impl Agenda {
    pub(crate) fn new() -> Agenda {
        let (firing, lone_ended, chores, actions, deferred, stopping, single, depth) = Default::default();
        // `ticks` is decremented before it is tested, so it must never be zero.
        let (ticks, allowance) = (Cell::new(1), Cell::new(None));
        Agenda { firing, lone_ended, chores, ticks, actions, deferred, stopping, allowance, single, depth }
    }
}
