//! The statistics that every resource collects by itself.

use std::cell::Cell;

use hybridsim_core::Time;
use hybridsim_core::hooks::{Renew, Run, renew_level};
use hybridsim_core::stats::{Level, Rate, Report, Tally};
use hybridsim_core::wait::Backlog;

/// A level of whole numbers that is written only when it changes.
#[derive(Default)]
pub(crate) struct Count {
    value: Cell<usize>,
    pub(crate) level: Level,
}

impl Count {
    #[inline(always)]
    pub(crate) fn get(&self) -> usize {
        self.value.get()
    }

    #[inline(always)]
    pub(crate) fn set(&self, run: impl Run, value: usize) {
        if self.value.replace(value) != value {
            // A signed integer converts to a float in one instruction on x86-64, and an unsigned one does not.
            run.set(&self.level, value as isize as f64);
        }
    }

    /// Starts a later simulation at `value`.
    pub(crate) fn renew(&self, value: usize) {
        self.value.set(value);
        renew_level(&self.level, value as f64);
    }
}

#[derive(Default)]
pub(crate) struct Usage {
    pub(crate) queue_length: Count,
    pub(crate) waiting_time: Tally,
    pub(crate) service_time: Tally,
    pub(crate) throughput: Rate,
}

impl Usage {
    pub(crate) fn renew(&self) {
        self.queue_length.renew(0);
        self.waiting_time.renew();
        self.service_time.renew();
        self.throughput.renew();
    }

    pub(crate) fn report(&self, waiting: Backlog, in_service: Backlog, now: Time) -> Report {
        let mut report = Report::new();
        report.add("queue_length", self.queue_length.level.estimate());
        report.add("waiting_time", waiting.missing_from(self.waiting_time.estimate(), now));
        report.add("service_time", in_service.missing_from(self.service_time.estimate(), now));
        report.add("throughput", self.throughput.estimate());
        report
    }
}
