//! The code of a step: any closure, or one that can go to another thread.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::panic_text;

/// What a measured step runs.
pub trait Code: Sized {
    type Output;
    const IS_SEND: bool = false;

    /// Runs it here. After [`pack`](Code::pack), this gives the result of that job.
    fn run(self) -> Self::Output;

    /// Makes a job of it for another thread, if it [is `Send`](Code::IS_SEND).
    fn pack(&mut self) -> Option<Box<dyn FnOnce() + Send>> {
        None
    }

    fn is_packed(&self) -> bool {
        false
    }
}

impl<T, F: FnOnce() -> T> Code for F {
    type Output = T;

    #[inline(always)]
    fn run(self) -> T {
        self()
    }
}

/// The real code of a [`compute_send`](crate::compute_send) or a [`step_send`](crate::step_send).
pub struct SendCode<C, T>(Place<C, T>);

enum Place<C, T> {
    Here(C),
    Away(Arc<Mutex<Option<std::thread::Result<T>>>>),
}

impl<C, T> SendCode<C, T> {
    pub(super) fn new(code: C) -> SendCode<C, T> {
        SendCode(Place::Here(code))
    }
}

impl<T: Send + 'static, C: FnOnce() -> T + Send + 'static> Code for SendCode<C, T> {
    type Output = T;
    const IS_SEND: bool = true;

    fn run(self) -> T {
        let result = match self.0 {
            Place::Here(code) => return code(),
            Place::Away(slot) => slot.lock().unwrap_or_else(PoisonError::into_inner).take(),
        };
        result.expect("a step ends after its code").unwrap_or_else(|panic| {
            let text = panic_text(&*panic);
            // These two panics mean that the code used the simulation, and their own advice would mislead here.
            if !["no simulation on this thread", "mailbox of another thread"].iter().any(|it| text.contains(it)) {
                resume_unwind(panic);
            }
            resume_unwind(Box::new(
                "the code of a `compute_send` or a `step_send` used its simulation, but it runs on another thread. \
                 Draw and read the time before the step, and return what is to be sent or recorded",
            ))
        })
    }

    fn is_packed(&self) -> bool {
        matches!(self.0, Place::Away(_))
    }

    fn pack(&mut self) -> Option<Box<dyn FnOnce() + Send>> {
        let slot = Arc::default();
        let Place::Here(code) = std::mem::replace(&mut self.0, Place::Away(Arc::clone(&slot))) else {
            return None;
        };
        Some(Box::new(move || {
            // A panic is carried back and raised in the entity, so that the run ends with its name.
            let result = catch_unwind(AssertUnwindSafe(code));
            *slot.lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
        }))
    }
}
