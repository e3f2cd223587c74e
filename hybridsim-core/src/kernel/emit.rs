//! Telling observers what happens.
//!
//! While a simulation is observed, `mode::OBSERVED` and every entity's `flag::OBSERVED` are set. The
//! fast paths test those bytes anyway, so a run without an observer pays next to nothing.

use std::num::NonZeroU64;

use super::current;
use super::observer::{Event, Wait};
use super::state::{Kernel, mode};
use super::waiter::Entity;
use crate::error::Site;
use crate::events::Key;
use crate::time::{Time, duration};

impl Kernel {
    #[inline(always)]
    pub(crate) fn emit<'a>(&self, event: impl FnOnce() -> Event<'a>) {
        if self.is(mode::OBSERVED) {
            self.tell(&event());
        }
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn tell(&self, event: &Event<'_>) {
        let actor = self.number_of(self.observers.on_behalf_of.get().unwrap_or(self.entity()));
        // An observer's time must not be charged to the step, or watching a run would change it.
        self.unmetered(|| {
            // What an observer does itself is not told.
            if let Ok(mut observers) = self.observers.all.try_borrow_mut() {
                observers.iter_mut().for_each(|observer| observer.observe(self.events.now(), actor, event));
            }
        });
    }

    /// Tells how far the running measured code has got. It only looks at the meter: to put the news off until
    /// the clock gets there would add an event, and so change the order of the run.
    #[cold]
    pub(crate) fn tell_progress(&self, begins: bool) {
        if self.is(mode::METERED) {
            self.unmetered(|| {
                let offset = duration(self.metering.meter.borrow().peek());
                let task = self.observers.task.get().filter(|_| self.is(mode::GUEST)).map(|task| task());
                if task.is_some() || !offset.is_zero() {
                    self.tell(&Event::Progress { offset, task: task.unwrap_or(0), begins });
                }
            });
        }
    }

    pub(crate) fn number_of(&self, entity: Entity) -> u32 {
        self.entities.number_of(entity)
    }

    #[inline(always)]
    pub(crate) fn emit_wait(&self, what: Wait<'_>, location: Site) {
        self.emit(|| self.wait_event(what, location));
    }

    pub(crate) fn wait_event<'a>(&self, what: Wait<'a>, location: Site) -> Event<'a> {
        self.observers.waits.update(|waits| waits.wrapping_add(1));
        Event::Waits { what, location }
    }

    #[inline(always)]
    pub(crate) fn waits_told(&self) -> WaitsTold {
        WaitsTold(self.observers.waits.get())
    }

    #[inline(always)]
    pub(crate) fn abandon_waits_since(&self, WaitsTold(before): WaitsTold) {
        if self.observers.waits.get() != before {
            self.tell(&Event::Abandoned { waits: self.observers.waits.replace(before).wrapping_sub(before) });
        }
    }

    /// Notes that the running entity begins a wait, for the report of a stuck run.
    #[inline(always)]
    pub(crate) fn note_wait(&self) {
        self.entities.head.with(|head| {
            // The field doubles as the timer of a hold, which must not be overwritten.
            if let Some(hold) = head.map(|head| &head.data.hold).filter(|hold| !hold.get().is_event()) {
                hold.set(Key::instant(self.events.now()));
            }
        });
    }
}

/// A point in a poll. A future that is polled and then dropped has told observers of a wait that will never take place,
/// so whoever drops it takes back what was told since this point.
#[derive(Clone, Copy, Debug)]
pub struct WaitsTold(u32);

impl WaitsTold {
    /// The present point.
    #[inline(always)]
    pub fn so_far() -> WaitsTold {
        current::if_running(|kernel| kernel.map_or(WaitsTold(0), Kernel::waits_told))
    }

    /// Takes back the waits that have been told of since.
    #[inline(always)]
    pub fn abandon_later(self) {
        if_observed(|kernel| kernel.abandon_waits_since(self));
    }
}

/// Calls `tell` if the running simulation has an observer.
#[inline(always)]
pub(crate) fn if_observed<R>(tell: impl FnOnce(&Kernel) -> R) -> Option<R> {
    current::if_running(|kernel| kernel.filter(|kernel| kernel.is(mode::OBSERVED)).map(tell))
}

/// Tells observers that an entity which has just been spawned is one of the library's own.
#[inline]
pub fn tell_helper(entity: Entity) {
    if_observed(|kernel| kernel.tell(&Event::Helper { entity: kernel.number_of(entity) }));
}

/// Tells observers that a level took a value at an earlier time.
pub fn tell_past_level(name: &str, since: Time, value: f64) {
    if_observed(|kernel| kernel.tell(&Event::PastLevel { name, value, since }));
}

/// Tells observers which task of a host is running, and whether its poll `begins` about here.
#[inline]
pub fn tell_progress(begins: bool) {
    if_observed(|kernel| kernel.is(mode::GUEST).then(|| kernel.tell_progress(begins)));
}

/// Tells observers that the running code begins a request, and gives its id. `None` if there is no observer.
#[inline]
pub fn begin_request(name: &str, location: Option<Site>) -> Option<NonZeroU64> {
    #[cold]
    fn tell(kernel: &Kernel, name: &str, location: Option<Site>) -> Option<NonZeroU64> {
        let id = kernel.observers.next_id();
        kernel.tell_progress(false);
        kernel.tell(&Event::RequestBegan { id, name, location });
        NonZeroU64::new(id)
    }
    if_observed(|kernel| tell(kernel, name, location)).flatten()
}

/// Ends what [`begin_request`] has begun.
#[cold]
pub fn end_request(id: NonZeroU64, done: bool) {
    if_observed(|kernel| {
        kernel.tell_progress(false);
        kernel.tell(&Event::RequestEnded { id: id.get(), done });
    });
}
