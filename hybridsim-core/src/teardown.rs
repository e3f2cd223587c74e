//! Taking a simulation apart.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::error::Error;
use crate::events::Kind;
use crate::kernel::current;
use crate::kernel::observer::Event;
use crate::kernel::state::{Kernel, mode};
use crate::mail::undelivered::Losses;
use crate::simulation::{LastReport, Simulation};
use crate::stats;
use crate::wait::schedule::Unscheduled;

/// What destructors may add while a simulation is taken apart, beside a hundred drops for each entity.
const MOST_EXTRA_DROPS: usize = 200_000;

/// Drops every entity, closure and delayed message once. If a destructor panics the rest are still
/// dropped, and then the first panic goes on.
impl Drop for Simulation {
    fn drop(&mut self) {
        self.kernel.close();
        // A thread of guest code that can never go on keeps its kernel.
        current::forget(&self.kernel);
    }
}

/// Whether the current simulation is being dropped, so that a destructor can tell that from an abort.
pub fn is_closing() -> bool {
    current::if_running(|kernel| kernel.is_some_and(|kernel| kernel.closing.get()))
}

impl Kernel {
    /// Ends the simulation because a later one has taken over `component`. Its report stays as it is now.
    pub(crate) fn surrender(&self, component: String) {
        // The report is taken first, because closing the simulation and cleaning the component would change it.
        let snapshots = current::enter(self, stats::registry::snapshots);
        self.extension::<LastReport>().0.replace(Some(snapshots));
        self.failure.borrow_mut().get_or_insert(Error::Reused {
            component,
            time: self.events.now(),
            style: self.style(),
        });
        self.close();
    }

    fn close(&self) {
        if !self.closing.get() {
            self.extension::<Losses>().warn_if_unseen();
            self.emit(|| Event::Closed);
        }
        // Observers must not see the entities being dropped, which is no part of the run.
        self.set_mode(mode::OBSERVED, false);
        drop(self.observers.all.take());
        self.closing.set(true);
        // No statistic has this id, so a destructor's write leaves the fast path, and the slow one refuses it.
        self.statistics.epoch_id.set(u64::MAX);
        let mut panic = None;
        // Destructors may spawn, schedule or send more, whose destructors may do the same for ever.
        let mut budget = MOST_EXTRA_DROPS + 100 * self.entities.table.borrow().peak();
        current::enter(self, || {
            while let dropped @ 1.. = self.drop_everything(&mut panic) {
                // A round also walks the whole table, so that counts against the budget too.
                match budget.checked_sub(dropped + self.entities.table.borrow().peak()) {
                    Some(left) => budget = left,
                    None => return self.abandon_the_rest(),
                }
            }
        });
        self.mail.ports.close_doors(self.entities.salt);
        self.mail.ports.trim();
        // A second panic during unwinding would abort the process.
        if let Some(payload) = panic.filter(|_| !std::thread::panicking()) {
            resume_unwind(payload);
        }
    }

    #[cold]
    fn abandon_the_rest(&self) {
        eprintln!(
            "hybridsim: warning: as a simulation was dropped, its destructors kept spawning, scheduling or sending \
             more, so the rest is leaked. A guard that restarts its entity should ask `is_closing` first."
        );
        current::forget(self);
        // The extra count keeps the kernel from ever being dropped, and so its remaining destructors from running.
        std::mem::forget(self.this.upgrade());
    }

    /// Returns how many things there were. Their destructors may have made more.
    fn drop_everything(&self, panic: &mut Option<Box<dyn Any + Send>>) -> usize {
        let mut dropped = 0;
        let mut note = |outcome: Result<(), Box<dyn Any + Send>>| {
            dropped += 1;
            *panic = panic.take().or(outcome.err());
        };
        let slots = self.entities.table.borrow().peak();
        // Each slot is looked up afresh, because a destructor may abort or spawn other entities.
        for slot in 0..slots {
            let found = self.entities.table.borrow().at(slot).map(|(entity, task)| (entity, task.clone()));
            if let Some((entity, task)) = found {
                note(self.destroy(entity, &task).map_err(|(_, payload)| payload));
            }
        }
        for action in self.agenda.deferred.take() {
            note(catch_unwind(AssertUnwindSafe(|| action.cancel_at_close())));
        }
        for closure in self.extension::<Unscheduled>().take_all() {
            note(catch_unwind(AssertUnwindSafe(|| drop(closure))));
        }
        for target in self.events.take_all(|target| !matches!(target.kind(), Kind::Entity | Kind::Nobody)) {
            note(catch_unwind(AssertUnwindSafe(|| match target.kind() {
                Kind::Message { carrier, key } => self.carrier(carrier).discard(key),
                Kind::Action(key) => drop(self.take_action(key)),
                Kind::Entity | Kind::Nobody => {}
            })));
        }
        // Events refer to the carriers, so those go last.
        if dropped == 0 {
            for carrier in self.mail.carriers.take() {
                dropped += 1;
                *panic = panic.take().or(catch_unwind(AssertUnwindSafe(|| drop(carrier))).err());
            }
        }
        dropped
    }
}
