//! Ending a run from another thread, or by Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use super::wall::Wakeup;

/// Ends the paced or operated runs that it is given to, each after the event in progress. Their
/// entities are dropped as usual, and their results and timelines cover the time up to then.
///
/// ```
/// use hybridsim_core::*;
/// use hybridsim_parallel::{Paced, Stop, Wall};
///
/// let (mut sim, stop) = (Simulation::new(1), Stop::new());
/// let trigger = stop.clone();
/// sim.spawn(async move {
///     hold(2.0).await;
///     trigger.stop();
/// });
/// Paced::new(&mut sim).wall(Wall::fake()).stop_on(stop).run_until(100.0)?;
/// assert_eq!(sim.now().as_secs_f64(), 2.0);
/// # Ok::<(), hybridsim_parallel::PacedError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    stopped: AtomicBool,
    wakeups: Mutex<slab::Slab<Wakeup>>,
}

impl Stop {
    /// One that has not been triggered.
    pub fn new() -> Stop {
        Stop::default()
    }

    /// The one that Ctrl-C triggers, in place of what the signal did before. A second Ctrl-C ends the process.
    ///
    /// # Errors
    /// If the program has set a handler of its own through the `ctrlc` crate.
    pub fn on_ctrl_c() -> std::io::Result<Stop> {
        static HANDLER: OnceLock<Result<Stop, String>> = OnceLock::new();
        let install = || {
            let (stop, handled) = (Stop::new(), AtomicBool::new(false));
            let trigger = stop.clone();
            let handler = move || {
                if handled.swap(true, Ordering::SeqCst) {
                    std::process::exit(130);
                }
                trigger.stop();
            };
            // A shell starts a background job with the signal ignored, which `try_set_handler` refuses.
            ctrlc::set_handler(handler).map(|()| stop).map_err(|error| error.to_string())
        };
        HANDLER.get_or_init(install).clone().map_err(std::io::Error::other)
    }

    /// Triggers it, for good.
    pub fn stop(&self) {
        // The flag is set first, so that a thread which is woken finds it.
        self.0.stopped.store(true, Ordering::SeqCst);
        self.wakeups().iter().for_each(|(_, wakeup)| wakeup.wake());
    }

    /// Whether it has been triggered.
    pub fn is_stopped(&self) -> bool {
        self.0.stopped.load(Ordering::SeqCst)
    }

    fn wakeups(&self) -> MutexGuard<'_, slab::Slab<Wakeup>> {
        self.0.wakeups.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Has the stop wake a thread when it is triggered, for as long as the result is kept.
    pub(crate) fn subscribe(&self, wakeup: Wakeup) -> Subscription {
        Subscription(self.clone(), self.wakeups().insert(wakeup))
    }
}

pub(crate) struct Subscription(Stop, usize);

impl Drop for Subscription {
    fn drop(&mut self) {
        self.0.wakeups().remove(self.1);
    }
}
