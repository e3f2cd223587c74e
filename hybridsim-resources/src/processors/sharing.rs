//! A processor that is shared equally among its steps.

use hybridsim_core::scheduling::{Dispatch, Scheduler, Step};

use super::seats::{Seats, at_least_one};

/// A processor whose active steps all advance together, each with an equal share of the cores and
/// at most one core's worth. It is the limit of [`TimeSliced`](crate::TimeSliced) for a small quantum,
/// and takes no events for the slices.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let cpu = Element::new("cpu").scheduler(ProcessorSharing::new());
/// cpu.spawn(hold(5.0));
/// sim.block_on(cpu.spawn(hold(1.0)))?;
/// assert_eq!(sim.now().as_secs_f64(), 2.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug)]
pub struct ProcessorSharing {
    cores: usize,
    active: Seats,
}

impl ProcessorSharing {
    /// One core, and no limit on the active steps.
    pub fn new() -> ProcessorSharing {
        ProcessorSharing { cores: 1, active: Seats::new(usize::MAX) }
    }

    /// Shares `cores` cores.
    ///
    /// # Panics
    /// If `cores` is zero.
    #[must_use]
    #[track_caller]
    pub fn cores(self, cores: usize) -> ProcessorSharing {
        ProcessorSharing { cores: at_least_one("number of cores", cores), ..self }
    }

    /// Shares it among at most `limit` steps. The others wait, by priority and then in request order.
    ///
    /// # Panics
    /// If `limit` is zero.
    #[must_use]
    #[track_caller]
    pub fn active_limit(self, limit: usize) -> ProcessorSharing {
        ProcessorSharing { active: Seats::new(at_least_one("active limit", limit)), ..self }
    }
}

impl Default for ProcessorSharing {
    fn default() -> ProcessorSharing {
        ProcessorSharing::new()
    }
}

impl Scheduler for ProcessorSharing {
    #[inline]
    fn arrive(&mut self, step: Step) {
        self.active.arrive(step);
    }

    #[inline]
    fn leave(&mut self, step: &Step) {
        self.active.leave(step);
    }

    #[inline]
    fn dispatch(&mut self, dispatch: &mut Dispatch) {
        self.active.fill(|step| dispatch.start(step));
        // With fewer steps than cores the rate is 1, since a step cannot use more than one core.
        dispatch.set_rate(self.cores as f64 / self.active.taken().max(self.cores) as f64);
    }

    fn cores(&self) -> usize {
        self.cores
    }
}
