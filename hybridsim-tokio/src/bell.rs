//! What ends a wait of a host's thread.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use hybridsim_core::Time;
use hybridsim_core::hooks::guest::Doorbell;
use hybridsim_core::wait::in_step;

/// When a wait gives up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Limit {
    Never,
    /// This long after the end of the thread's step, which is when the wait really begins.
    After(Duration),
    At(Time),
}

impl Limit {
    pub(crate) fn after(length: Option<Duration>) -> Limit {
        length.map_or(Limit::Never, Limit::After)
    }
}

/// What ends a thread's wait. Any thread of the process can ring it.
#[derive(Default)]
pub(crate) struct Bell {
    pub(crate) is_rung: AtomicBool,
    /// The thread's entity is waiting, and not playing a step out.
    pub(crate) is_heard: AtomicBool,
    pub(crate) doorbell: OnceLock<Doorbell>,
}

impl Bell {
    /// Rings it at the virtual time that the calling code has reached.
    pub(crate) fn ring(self: &Arc<Self>) {
        let bell = self.clone();
        in_step(move || {
            bell.is_rung.store(true, Ordering::SeqCst);
            // An entity that is still playing out its step needs no waking, since it looks at the flag before it
            // waits.
            if bell.is_heard.load(Ordering::SeqCst) {
                bell.doorbell.get().inspect(|doorbell| doorbell.wake_from_anywhere());
            }
        });
    }

    /// Call this before the thread asks to be rung, with whether it has no need to wait.
    pub(crate) fn set(&self, is_rung: bool) {
        self.is_rung.store(is_rung, Ordering::SeqCst);
    }

    pub(crate) fn is_rung(&self) -> bool {
        self.is_rung.load(Ordering::SeqCst)
    }
}
