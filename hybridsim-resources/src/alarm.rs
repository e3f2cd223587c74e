//! One timer that a component sets again whenever its plans change.

use std::cell::RefCell;
use std::rc::Weak;

use hybridsim_core::hooks::{Component, General, schedule_own};
use hybridsim_core::{Scheduled, Time};

/// Calls `ring` on its component at a time. It has an event only while it is set.
pub(crate) struct Alarm<C> {
    component: Weak<C>,
    ring: fn(&C, General),
    set: RefCell<Option<(Time, Scheduled)>>,
}

impl<C: Component + 'static> Alarm<C> {
    pub(crate) fn new(component: Weak<C>, ring: fn(&C, General)) -> Alarm<C> {
        Alarm { component, ring, set: RefCell::default() }
    }

    /// Sets it for `due`, or stops it. Call this inside the component's simulation.
    pub(crate) fn set(&self, due: Option<Time>) {
        // A destructor can call this after the simulation has ended, when there is no clock to schedule on.
        let Some(component) = self.component.upgrade().filter(|it| !it.home().has_ended()) else { return };
        let now = component.home().now();
        // Keep the event if the time is unchanged. That is safe only for a time in the future, because an event
        // for the present instant may have run already.
        if due.is_some_and(|due| due > now) && self.set.borrow().as_ref().map(|set| set.0) == due {
            return;
        }
        if let Some((_, earlier)) = self.set.take() {
            earlier.cancel();
        }
        let ring = self.ring;
        let ring = move || ring(&component, General::at(component.home()));
        // The event belongs to the component and not to the entity that happens to be running, hence `schedule_own`.
        self.set.replace(due.map(|due| (due, schedule_own(due.max(now) - now, ring))));
    }

    /// Its event has gone with an earlier simulation.
    pub(crate) fn renew(&self) {
        self.set.take();
    }
}

/// The instant `nanos` after `start`, unless that is past the end of time.
pub(crate) fn after(start: Time, nanos: u128) -> Option<Time> {
    start.as_nanos().checked_add(nanos).filter(|&end| end <= Time::MAX.as_nanos()).map(Time::from_nanos)
}
