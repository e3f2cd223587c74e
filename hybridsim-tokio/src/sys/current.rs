//! Telling a host's call from any other, and passing those on to libc.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::outcome::{Outcome, Stop};
use crate::parts::Thread;

thread_local! {
    pub(super) static CURRENT: Cell<*const Thread> = const { Cell::new(std::ptr::null()) };
}

/// Runs `body` as the simulator's own code, if the calling code is a host's.
#[inline]
pub(crate) fn inside<R>(body: impl FnOnce(&Thread) -> R) -> Option<R> {
    // SAFETY: invariant 3.
    let thread = unsafe { CURRENT.get().as_ref() }?;
    // The body may call libc itself, and those calls must be real.
    CURRENT.set(std::ptr::null());
    let result = thread.in_simulation(|| body(thread));
    CURRENT.set(thread);
    Some(result)
}

/// Gives C's result for a call. Functions that return an error number, or a pointer, never have `Stop::Error`.
#[inline]
pub(super) fn conclude<T: Failure>(outcome: Option<Outcome<T>>, pass: impl FnOnce() -> T) -> T {
    match outcome {
        Some(Ok(value)) => value,
        Some(Err(Stop::Error(number))) => {
            // SAFETY: every thread has an `errno`.
            unsafe { *libc::__errno_location() = number };
            T::FAILURE
        }
        None | Some(Err(Stop::Pass)) => pass(),
    }
}

pub(super) trait Failure {
    const FAILURE: Self;
}

impl Failure for i32 {
    const FAILURE: i32 = -1;
}

impl Failure for i64 {
    const FAILURE: i64 = -1;
}

impl Failure for isize {
    const FAILURE: isize = -1;
}

impl<T> Failure for *mut T {
    const FAILURE: *mut T = std::ptr::null_mut();
}

/// The address of libc's own function, which is looked up at its first call.
pub(super) struct Next(&'static str, AtomicUsize);

impl Next {
    pub(super) const fn new(name: &'static str) -> Next {
        Next(name, AtomicUsize::new(0))
    }

    #[inline]
    pub(super) fn address(&self) -> usize {
        // Threads that race here all find the same address. A lock is out of the question, since waiting for one
        // calls `syscall`, which is defined here.
        match self.1.load(Ordering::Relaxed) {
            0 => self.look_up(),
            known => known,
        }
    }

    #[cold]
    fn look_up(&self) -> usize {
        let name = self.0.as_ptr().cast();
        // SAFETY: the names end in a zero.
        let address = unsafe {
            // Asked for no version, older glibcs give the condition variables of before 2003.
            let versioned = self.0.starts_with("pthread_cond_");
            let found = versioned.then(|| libc::dlvsym(libc::RTLD_NEXT, name, c"GLIBC_2.3.2".as_ptr()));
            found.filter(|found| !found.is_null()).unwrap_or_else(|| libc::dlsym(libc::RTLD_NEXT, name))
        };
        assert!(!address.is_null(), "this system's libc has no `{}`", self.0.trim_end_matches('\0'));
        self.1.store(address.expose_provenance(), Ordering::Relaxed);
        address.addr()
    }
}
