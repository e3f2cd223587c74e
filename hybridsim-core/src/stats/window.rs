//! The simulation and the stretch of time that a statistic covers, and how it learns of a reset.
//!
//! A reset only changes a number in the simulation. Each statistic notices at its next use, so none
//! has to be registered to be reset. No two simulations share such a number, so the same comparison
//! also tells a statistic that it is being written from another simulation.

use std::rc::{Rc, Weak};

use super::epoch::{Epoch, Resets};
use crate::kernel::current;
use crate::kernel::state::{Kernel, mode};
use crate::time::Time;
use crate::units::unit::TimeUnit;

/// Makes every statistic of the simulation forget what it has seen, as at the end of a warm-up.
/// Levels keep their present values. In a pod it resets that pod alone, and the run warns if the pods then
/// cover different times: `Pods::warm_up` resets them all.
///
/// ```
/// # use hybridsim_core::{*, stats::*};
/// let mut sim = Simulation::new(1);
/// schedule(8.0, || level("queue").set(3.0));
/// schedule(10.0, reset_statistics);
/// schedule(15.0, || level("queue").set(1.0));
/// sim.run_until(20.0)?;
/// assert_eq!(level("queue").mean(), Some(2.0));
/// # Ok::<(), Error>(())
/// ```
pub fn reset_statistics() {
    current::with(|kernel| {
        let now = kernel.events.now();
        // A pod that is rebuilt from a state runs its builder again, and must not repeat a warm-up that has ended.
        if kernel.mail.ports.gateway.is_some() {
            let resets = kernel.extension::<Resets>();
            if resets.ignored.borrow().contains(&now) {
                return;
            }
            let mut made = resets.made.borrow_mut();
            made.push((now, kernel.entity()));
            made.truncate(16);
        }
        kernel.statistics.restart(now);
    });
}

#[derive(Clone, Default)]
pub(super) struct Window {
    id: u64,
    /// That of its simulation, which it outlives. `None` until it has had one.
    epoch: Option<Rc<Epoch>>,
    kernel: Weak<Kernel>,
    /// Its simulation knows it by name, so it stays there.
    named: bool,
    /// The simulations that were still alive when it left them.
    left: Vec<Weak<Kernel>>,
    warned: bool,
}

/// Where a write goes.
pub(super) struct Route {
    /// `None` if there is no simulation for it.
    pub(super) kernel: Option<Rc<Kernel>>,
    /// It comes from a run, not from set-up code.
    pub(super) from_run: bool,
}

impl Window {
    /// Whether the statistic is in the simulation whose epoch has this id, and has missed no reset.
    ///
    /// It takes the id so that nothing but the statistic is touched while that is borrowed. The compiler
    /// then leaves the borrow flag unwritten.
    #[inline(always)]
    pub(super) fn is_in(&self, epoch: u64) -> bool {
        self.id == epoch
    }

    /// [`is_in`](Self::is_in) the epoch of `kernel`.
    #[inline(always)]
    pub(super) fn is_current(&self, kernel: &Kernel) -> bool {
        self.is_in(kernel.statistics.epoch_id.get())
    }

    /// Its simulation, unless that has ended.
    fn alive(&self) -> Option<Rc<Kernel>> {
        self.kernel.upgrade().filter(|kernel| !kernel.closing.get())
    }

    pub(super) fn is_part_of(&self, kernel: &Kernel) -> bool {
        std::ptr::eq(self.kernel.as_ptr(), kernel)
    }

    /// Whether it belongs, or last belonged, to a simulation other than `kernel`.
    fn is_foreign_to(&self, kernel: &Kernel) -> bool {
        self.epoch.is_some() && !self.is_part_of(kernel)
    }

    /// Whether a write in the run of `kernel` would take it from another simulation. One that is running
    /// further up the stack keeps it, so that the simulations inside an entity can pool their results.
    pub(super) fn would_move_to(&self, kernel: &Kernel) -> bool {
        self.is_foreign_to(kernel)
            && self.alive().is_none_or(|own| !self.named && own.agenda.depth.get() == 0)
    }

    /// Where a write goes now, or `None` while a simulation is being dropped: what destructors do then is
    /// part of no run. Outside a run, a statistic that `needs_clock` and has none takes the current one.
    pub(super) fn route(&self, needs_clock: bool) -> Option<Route> {
        let shared = |kernel: Option<&Kernel>| kernel.filter(|it| !it.closing.get())?.this.upgrade();
        current::if_running(|running| {
            if running.is_some_and(|kernel| kernel.closing.get()) {
                return None;
            }
            let run = running.filter(|kernel| !kernel.is(mode::OUTSIDE));
            let own = self.alive().filter(|_| run.is_none_or(|run| !self.would_move_to(run)));
            let kernel = own.or_else(|| match run {
                None if needs_clock => current::if_any(shared),
                None if self.epoch.is_some() => None,
                _ => shared(running),
            });
            Some(Route { kernel, from_run: run.is_some() })
        })
    }

    /// Joins the epoch of `kernel`. Returns whether it came from another simulation.
    pub(super) fn join(&mut self, kernel: &Kernel) -> bool {
        let moves = self.is_foreign_to(kernel);
        if moves {
            self.leave_for(kernel);
        }
        let epoch = &kernel.statistics.epoch;
        (self.id, self.epoch, self.kernel) = (epoch.id(), Some(epoch.clone()), kernel.this.clone());
        moves
    }

    fn leave_for(&mut self, kernel: &Kernel) {
        self.named = false;
        // Moving on to a later simulation is ordinary. Only coming back shows that two live simulations share the
        // statistic.
        if self.left.iter().any(|left| std::ptr::eq(left.as_ptr(), kernel)) {
            (self.warned, self.left) = (true, Vec::new());
            eprintln!(
                "hybridsim: warning: an unnamed statistic is written by two simulations in turn, and starts \
                 again at each change. Give each simulation its own, for example with `sim.tally(name)`."
            );
        }
        if !self.warned {
            self.left.push(self.kernel.clone());
            self.left.retain(|left| left.strong_count() != 0);
        }
    }

    /// Keeps the statistic in its simulation for as long as that lives.
    pub(super) fn pin(&mut self) {
        self.named = true;
    }

    /// The time of a reset that the statistic has missed.
    pub(super) fn catch_up(&mut self) -> Option<Time> {
        let epoch = self.epoch.as_ref()?;
        (std::mem::replace(&mut self.id, epoch.id()) != epoch.id()).then(|| epoch.start.get())
    }

    /// The unit that its simulation has named.
    pub(super) fn unit(&self) -> Option<TimeUnit> {
        self.epoch.as_ref()?.style.get().unit()
    }

    /// The time in the statistic's own simulation, whichever is running.
    pub(super) fn now(&self) -> Option<Time> {
        let epoch = self.epoch.as_ref()?;
        // Outside a run the time comes from the epoch, which is still there after the simulation has been dropped.
        let running = self.kernel.upgrade().filter(|kernel| kernel.agenda.depth.get() != 0);
        Some(running.map_or(epoch.now.get(), |kernel| kernel.now()))
    }
}
