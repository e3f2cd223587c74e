//! Keeping count of work in progress that has no place in a queue.

use std::cell::Cell;

use hybridsim_core::Time;
use hybridsim_core::stats::{Estimate, Tally};
use hybridsim_core::wait::Backlog;

// A `Backlog` is a small `Copy` summary and not a list, so a `Cell` will do and counting allocates nothing.
#[derive(Default)]
pub(crate) struct Unfinished(Cell<Backlog>);

/// A piece of work. It is no longer counted once this is dropped, whether it has ended or was given up.
pub(crate) struct Piece<'a> {
    among: &'a Unfinished,
    pub(crate) start: Time,
}

impl Unfinished {
    #[inline(always)]
    pub(crate) fn begin(&self, start: Time) -> Piece<'_> {
        self.insert(start);
        Piece { among: self, start }
    }

    #[inline(always)]
    pub(crate) fn insert(&self, start: Time) {
        let mut backlog = self.0.get();
        backlog.insert(start);
        self.0.set(backlog);
    }

    #[inline(always)]
    pub(crate) fn remove(&self, start: Time) {
        let mut backlog = self.0.get();
        backlog.remove(start);
        self.0.set(backlog);
    }

    pub(crate) fn backlog(&self) -> Backlog {
        self.0.get()
    }

    /// The mean of the `times` of the pieces that have ended, with the others as they are at `now`.
    pub(crate) fn beside(&self, times: &Tally, now: Time) -> Option<Estimate> {
        self.backlog().missing_from(times.estimate(), now)
    }

    pub(crate) fn renew(&self) {
        self.0.take();
    }
}

impl Drop for Piece<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.among.remove(self.start);
    }
}
