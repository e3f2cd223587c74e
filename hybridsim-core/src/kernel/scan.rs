//! Looking at `wait_until` conditions again after events.
//!
//! A condition lives in its entity's future, so looking at it means polling the entity. A scan is
//! an event of its own, queued behind whatever is already due.

use std::rc::Rc;

use super::agenda::Action;
use super::current;
use super::state::{Kernel, mode};

/// The event of a scan. A simulation has one, by which a report can tell scans from closures.
#[derive(Default)]
pub(super) struct Scanner;

impl Action for Scanner {
    fn fire(self: Rc<Self>) {
        current::running(Kernel::run_scan);
    }
}

impl Kernel {
    pub(crate) fn scan_was_fruitless(&self) -> bool {
        self.waits.fruitless_scan.get() == self.agenda.firing.get()
    }

    #[inline]
    pub(crate) fn scan_after_event(&self) {
        // A scan is an event too. Scanning again after one that changed nothing would go on for ever.
        if !self.scan_was_fruitless() {
            self.waits.last_event.set(self.events.now());
            self.queue_scan();
        }
    }

    #[inline]
    pub(crate) fn queue_scan(&self) {
        if !self.waits.conditions.is_empty() && !self.waits.scan_queued.replace(true) {
            self.schedule(self.events.now(), self.extension::<Scanner>());
        }
    }

    fn run_scan(&self) {
        self.waits.scan_queued.set(false);
        // The scan counts as fruitless until `holds` finds a true condition.
        self.waits.fruitless_scan.set(self.agenda.firing.get());
        self.waits.conditions.drain(|waiter| self.run_waiter(waiter));
    }

    /// In a scan, a condition sees the time of the last event. That differs from the clock only
    /// where `run_until` paused, and a pause must not make a condition on the time come true.
    pub(crate) fn holds(&self, condition: impl FnOnce() -> bool) -> bool {
        self.set_mode(mode::BACKDATED, self.scan_was_fruitless());
        let holds = condition();
        self.set_mode(mode::BACKDATED, false);
        if holds {
            self.waits.fruitless_scan.set(0);
        }
        holds
    }
}
