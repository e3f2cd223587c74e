//! How the clock, the meter and the polls behave in a simulation that stands for one real thread.

use std::panic::Location;

use super::agenda::action;
use super::current;
use super::state::{Kernel, mode};
use super::waiter::Entity;
use crate::time::{Time, duration};

/// On a real wall, plain code that takes fewer nanoseconds than this is as free as it is in the model. If each
/// event moved the clock by its own cost, every source would be that much slower.
const GRAIN: u128 = 100_000;
/// Late events are worth a warning once their delays add up to this many nanoseconds, and to 2% of the run.
const MUCH_DELAY: u128 = 10_000_000;

impl Kernel {
    /// The wall's reading, if the simulation is operated.
    pub(crate) fn wall(&self) -> Option<Time> {
        self.live.wall.borrow().as_ref().map(|wall| wall())
    }

    /// Moves the clock on by the time that plain code has taken at this instant, if that is notable.
    #[cold]
    #[inline(never)]
    pub(crate) fn follow_plain_code(&self) {
        let Some(wall) = self.wall().filter(|_| !self.is(mode::METERED | mode::OUTSIDE)) else { return };
        let taken = wall.as_nanos().saturating_sub(self.live.mark.get().as_nanos());
        let exact = self.live.operation.borrow().as_ref().is_some_and(|operation| operation.is_fake);
        if taken <= if exact { 0 } else { GRAIN } {
            return;
        }
        self.live.mark.set(wall);
        // The null element is for what is no part of the system, so the clock catches up after it.
        if self.entities.head.with(|head| head.and_then(|it| it.supervisor()).is_some_and(|it| it.is_null()))
        {
            return;
        }
        let (now, first) = (self.events.now(), self.events.first_time());
        // The clock moves by the code's own time and not to the wall, so that a lag behind the wall is kept and can
        // be caught up.
        let reached = now.plus(taken).min(wall);
        self.events.catch_up(reached);
        let late = first
            .filter(|&first| first > now)
            .map_or(0, |it| reached.as_nanos().saturating_sub(it.as_nanos()));
        self.live.delayed.update(|delayed| delayed + late);
        if late != 0 && self.live.delayed.get() >= MUCH_DELAY.max(reached.as_nanos() / 50) {
            self.warn(Location::caller(), || {
                format!(
                    "plain code, such as that of {}, has kept other events waiting for {:.1?} in all, and what \
                     follows from them is late too. Put real work in `compute`",
                    self.name_of(self.entity()),
                    duration(self.live.delayed.get())
                )
            });
        }
    }

    /// Has an entity that the outside has woken polled when the clock gets to the wall's present time.
    #[cold]
    pub(crate) fn wake_on_the_wall(&self, entity: Entity) {
        // The clock may be behind the wall. Polling at once would show the entity an outside event before it
        // happened.
        let time = self.wall().unwrap_or_default().max(self.events.now());
        self.schedule(time, action(move || current::running(|kernel| kernel.wake_once(entity))));
    }

    /// When code that is about to be measured gets the thread. Code for another thread needs none, but pays for
    /// being sent there.
    pub(super) fn start_of_stint(&self) -> Option<Time> {
        let now = self.events.now();
        let start = self.wall().unwrap_or(Time::ZERO.plus(self.live.busy_until.get())).max(now);
        let Some(cores) = self.live.apart.get() else { return Some(start) };
        let costs = self.live.overheads.get();
        let dispatch = match costs.is_crowded(cores) {
            true => costs.crowded_dispatch,
            false if now - self.live.returned.get() > costs.spin => costs.dispatch + costs.wake,
            false => costs.dispatch,
        };
        self.live.surcharge.update(|sum| sum + dispatch.as_nanos());
        None
    }

    /// In a prediction, a step for a thread of an element with so many `cores` has been requested. Unless another's
    /// end led to that, the simulation's thread was woken for it, at the element's expense if they share a core.
    #[cold]
    pub(crate) fn predict_request(&self, cores: usize) {
        let costs = self.live.overheads.get();
        if costs.is_crowded(cores) && self.events.now() > self.live.returned.get() {
            self.live.surcharge.update(|sum| sum + costs.wake.as_nanos());
        }
    }

    /// Such a step has ended. If it was long, the simulation's thread had gone to sleep.
    #[cold]
    pub(crate) fn predict_return(&self, cores: usize, length: u128) {
        let costs = self.live.overheads.get();
        self.live.returned.set(self.events.now());
        if !costs.is_crowded(cores) && length > costs.spin.as_nanos() {
            self.live.surcharge.update(|sum| sum + costs.wake.as_nanos());
        }
    }

    /// Notes that measured code has had the thread from `start`, for `length` nanoseconds.
    pub(super) fn end_stint(&self, start: Time, length: u128) {
        if self.is(mode::LIVE) {
            self.live.mark.set(start.plus(length));
        }
        if length != 0 {
            self.live.busy_until.set(start.as_nanos().saturating_add(length));
            self.live.stint.set(Some((start.as_nanos(), length)));
        }
    }

    /// Whether the entity is inside real code at this time. It is then polled when that code ends.
    #[cold]
    pub(crate) fn puts_off_poll(&self, entity: Entity) -> bool {
        let mut in_real_code = self.live.in_real_code.borrow_mut();
        in_real_code.iter_mut().rfind(|it| it.0 == entity).map(|it| it.1 = true).is_some()
    }

    /// How long a message for another thread must wait until this one can send it.
    pub(crate) fn wait_for_thread(&self) -> u128 {
        match self.live.from_code.get() {
            true => 0,
            false => self.live.busy_until.get().saturating_sub(self.events.now().as_nanos()),
        }
    }
}
