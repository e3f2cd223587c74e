//! Finding cycles of waits while other entities keep running.
//!
//! No wait does anything for this. The search runs when it is asked for, on what the
//! [`Blocker`](crate::wait::Blocker)s then say, and it errs towards silence: whoever might yet go on is free.

mod graph;
mod search;

use std::fmt;

use crate::error::{Error, Waiting, write_cycle, write_waits};
use crate::kernel::current;
use crate::kernel::state::Kernel;
use crate::kernel::waiter::Entity;
use crate::time::Time;
use crate::units::style::TimeStyle;
use crate::wait::blocker::registered;

/// Entities that each wait only for what the others hold, so that none of them can go on.
///
/// Something outside can still end it, by aborting one of them or by adding capacity.
///
/// A cycle can pass through resources, allocators and joins. A resource with several holders is part of one only if
/// all of them are stuck. A component of your own takes part if it implements [`Blocker`](crate::wait::Blocker), names
/// its holders with `held_by`, and is given to [`register`](crate::wait::register). A run pays nothing for the search
/// until a report is made. In a study, `prepare(|sim, _| sim.fail_on_deadlock())` ends each replication that has one.
///
/// The search reports only what nothing in the cycle can end, so it passes over these:
///
/// - An entity that also has a timeout, a step, or any other wait that can still end. To the search, `join!` looks the
///   same as `select!`.
/// - An entity that waits inside `all`, `any` or a combinator such as `FuturesUnordered`.
/// - A holder that works in `Permit::run`, which a preemption would end.
/// - A resource whose permits pass between entities without `take_over`, since their holders are unknown. The resource
///   learns of that when a permit is first released by another entity. For its first few requests it also allows for
///   spawns, messages, stores and scheduled closures. A permit that travels another way, as through an `Rc`, can cause
///   a false report until that first release, so call `take_over`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Deadlock {
    /// When the last of them began to wait.
    pub time: Time,
    /// The names of entities that each wait for the next, and the last for the first.
    pub cycle: Vec<String>,
    /// Those of the cycle, and then the other holders of what they wait for. An entity that only queues
    /// behind the deadlock is not among them.
    pub entities: Vec<Entity>,
    /// What they wait for, and where.
    pub waiting: Vec<Waiting>,
    style: TimeStyle,
}

impl Deadlock {
    /// All of it on one line, as a warning has it.
    pub(crate) fn sentence(&self) -> String {
        self.to_string().replacen("\n  ", ": ", 1).replace("\n  ", "; ")
    }
}

impl fmt::Display for Deadlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_cycle(f, &self.style.instant(self.time), &self.cycle)?;
        write_waits(f, &self.waiting, self.entities.len())
    }
}

/// [`Simulation::deadlocks`](crate::Simulation::deadlocks) of the current simulation, for a watchdog inside it.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// sim.spawn(async {
///     loop {
///         sleep(10.0).await;
///         deadlocks().iter().for_each(|deadlock| deadlock.entities[0].abort());
///     }
/// });
/// sim.run_until(100.0)?;
/// # Ok::<(), Error>(())
/// ```
///
/// # Panics
/// If the thread has no simulation.
pub fn deadlocks() -> Vec<Deadlock> {
    current::with(|kernel| kernel.unmetered(|| kernel.deadlocks(true)))
}

impl Kernel {
    /// The oldest first. Unless it is `thorough`, a big model is not searched for cycles of joins alone.
    pub(crate) fn deadlocks(&self, thorough: bool) -> Vec<Deadlock> {
        let found = search::knots(self, thorough).into_iter().map(|knot| Deadlock {
            time: knot.time,
            cycle: knot.entities[..knot.in_cycle].iter().map(|&entity| self.name_of(entity)).collect(),
            entities: knot.entities,
            waiting: knot.waiting,
            style: self.style(),
        });
        found.collect()
    }

    /// Ends the run if there is a deadlock and that is to be an error.
    pub(crate) fn fail_if_deadlocked(&self) {
        if self.waits.deadlock_is_fatal.get()
            && self.failure.borrow().is_none()
            && let Some(Deadlock { time, cycle, entities, waiting, style }) =
                self.deadlocks(true).into_iter().next()
        {
            self.fail(Error::Deadlock { time, cycle, waiting, entities: entities.len(), style });
        }
    }

    /// Does that after every so many events. Their number grows with the model as the cost of a search does, so
    /// that searching takes a bounded share of the run.
    #[cold]
    pub(crate) fn watch_for_deadlock(&self) {
        let left = self.waits.events_to_search.get().checked_sub(1).unwrap_or_else(|| {
            self.fail_if_deadlocked();
            4 + 2 * (self.entities.table.borrow().peak() + registered())
        });
        self.waits.events_to_search.set(left);
    }
}
