//! What ends a wait of a host's thread.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use hybridsim_core::Time;
use hybridsim_core::hooks::guest::RemoteWaker;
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

/// What ends a thread's wait. Any thread of the process can use it.
#[derive(Default)]
pub(crate) struct Wakeup {
    pub(crate) is_woken: AtomicBool,
    /// The thread's entity is waiting, and not playing a step out.
    pub(crate) is_idle: AtomicBool,
    pub(crate) entity: OnceLock<RemoteWaker>,
}

impl Wakeup {
    /// Wakes the thread at the virtual time that the calling code has reached.
    pub(crate) fn wake(self: &Arc<Self>) {
        let wakeup = self.clone();
        in_step(move || {
            wakeup.is_woken.store(true, Ordering::SeqCst);
            // An entity that is still playing out its step needs no waking, since it looks at the flag before it
            // waits.
            if wakeup.is_idle.load(Ordering::SeqCst) {
                wakeup.entity.get().inspect(|entity| entity.wake_from_anywhere());
            }
        });
    }

    /// Call this before the thread asks to be woken, with whether it has no need to wait.
    pub(crate) fn set(&self, is_woken: bool) {
        self.is_woken.store(is_woken, Ordering::SeqCst);
    }

    pub(crate) fn is_woken(&self) -> bool {
        self.is_woken.load(Ordering::SeqCst)
    }
}
