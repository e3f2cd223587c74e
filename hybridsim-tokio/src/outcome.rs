//! How a call, or a program, fails.

use std::any::Any;

/// Why a call has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// It fails with this `errno`.
    Error(i32),
    /// It is for the real system.
    Pass,
}

impl Stop {
    pub(crate) fn last_error() -> Stop {
        Stop::Error(std::io::Error::last_os_error().raw_os_error().unwrap_or(libc::EIO))
    }
}

pub(crate) type Outcome<T> = Result<T, Stop>;

pub(crate) fn error<T>(number: i32) -> Outcome<T> {
    Err(Stop::Error(number))
}

pub(crate) fn panic_text(payload: &(dyn Any + Send)) -> String {
    hybridsim_core::hooks::pod::panic_text(payload).to_owned()
}
