//! Telling observers what happens.
//!
//! While a simulation is observed, `mode::OBSERVED` and every entity's `flag::OBSERVED` are set. The
//! fast paths test those bytes anyway, so a run without an observer pays next to nothing.

use super::observer::{Event, Wait};
use super::state::{Kernel, mode};
use super::waiter::Entity;
use crate::error::Site;
use crate::events::Key;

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

    pub(crate) fn number_of(&self, entity: Entity) -> u32 {
        self.entities.number_of(entity)
    }

    #[inline(always)]
    pub(crate) fn emit_wait(&self, what: Wait<'_>, location: Site) {
        self.emit(|| Event::Waits { what, location });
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
