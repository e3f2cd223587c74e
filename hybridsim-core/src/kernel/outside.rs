//! Keeping the wall's time out of a virtual run: tokio's runtime, and wakes from other threads.

use std::panic::Location;

use super::state::Kernel;

const TOKIO_ADVICE: &str = "Tokio's timers, tasks, files and sockets follow the wall clock, so an entity cannot use them. \
     Use hybridsim's `sleep`, `timeout` and `spawn`; tokio's channels and locks work as they are. \
     A whole tokio program can run on a host of `hybridsim-tokio`";

/// The message of an entity's panic, with what to do if tokio found no runtime fit for the call.
pub(super) fn with_advice(message: &str) -> String {
    // Tokio's panics for a missing runtime, timer or I/O driver all name it so.
    match message.contains("Tokio 1.x") {
        true => format!("{TOKIO_ADVICE}. Tokio says: {message}"),
        false => message.to_owned(),
    }
}

impl Kernel {
    /// In the middle of a run, the instant of such a wake is whichever the run happens to have reached.
    #[cold]
    pub(super) fn warn_of_remote_wake(&self) {
        if !self.entities.waker.remote.is_heard() {
            self.warn(Location::caller(), || {
                format!(
                    "at {}, an entity was woken from outside its simulation, as by another thread or a real timer. \
                     The virtual time of such a wake depends on the speed of the run, unless the run is paced",
                    self.events.now()
                )
            });
        }
    }

    #[cfg(not(feature = "tokio"))]
    #[inline(always)]
    pub(super) fn apart_from_tokio<R>(&self, run: impl FnOnce() -> R) -> R {
        run()
    }
}

#[cfg(feature = "tokio")]
mod shield {
    use std::cell::RefCell;
    use std::pin::pin;
    use std::task::{Context, Poll, Waker};

    use tokio::runtime::{Builder, Handle, Runtime};

    use super::{Kernel, TOKIO_ADVICE};
    use crate::error::Error;
    use crate::kernel::current;

    /// A runtime with no timers and no I/O, which never runs. It hides the caller's from the entities.
    struct Decoy(RefCell<Option<Runtime>>);

    impl Default for Decoy {
        fn default() -> Decoy {
            // Tokio asks for a name on the thread that calls `spawn_blocking`, as its files do.
            let name_thread = || {
                current::if_running(|kernel| {
                    kernel.map(|it| it.refuse(it.name_of(it.entity()), "spawn_blocking"))
                });
                String::new()
            };
            Decoy(RefCell::new(Builder::new_current_thread().thread_name_fn(name_thread).build().ok()))
        }
    }

    impl Drop for Decoy {
        fn drop(&mut self) {
            // A plain drop would panic inside the caller's runtime.
            self.0.take().into_iter().for_each(Runtime::shutdown_background);
        }
    }

    impl Kernel {
        /// Runs events as if the caller were not in a tokio runtime.
        ///
        /// To tokio a whole run is one poll of the caller's task, so its budget for that poll would stop every
        /// channel after 128 operations. And its timers and tasks would work, but by the wall clock. That is
        /// what a paced run wants, so there they stay.
        #[inline(always)]
        pub(in crate::kernel) fn apart_from_tokio(&self, mut run: impl FnMut() -> bool) -> bool {
            if Handle::try_current().is_err() { run() } else { self.inside_tokio(&mut run) }
        }

        #[cold]
        #[inline(never)]
        fn inside_tokio(&self, run: &mut dyn FnMut() -> bool) -> bool {
            let decoy = (!self.entities.waker.remote.is_heard()).then(|| self.extension::<Decoy>());
            let decoy = decoy.and_then(|decoy| Some(decoy.0.borrow().as_ref()?.handle().clone()));
            let _entered = decoy.as_ref().map(Handle::enter);
            let unlimited = pin!(tokio::task::coop::unconstrained(async { run() }));
            // The block has no `await`, so one poll runs it to its end.
            let ran = unlimited.poll(&mut Context::from_waker(Waker::noop()));
            // `tokio::spawn` cannot be intercepted. Its task stays in the runtime, which never runs, so it shows in
            // the count.
            if decoy.as_ref().is_some_and(|decoy| decoy.metrics().num_alive_tasks() != 0) {
                self.refuse("an entity".to_owned(), "spawn");
            }
            ran == Poll::Ready(true)
        }

        fn refuse(&self, entity: String, call: &str) {
            let message = format!("it called tokio's `{call}`. {TOKIO_ADVICE}");
            self.fail(Error::Foreign { entity, time: self.events.now(), message, style: self.style() });
        }
    }
}
