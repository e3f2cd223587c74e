//! Processors that serve steps by their entities' priorities.

use hybridsim_core::scheduling::{Dispatch, Scheduler, Step};

use super::seats::{Seats, at_least_one};

/// A processor on which a step keeps its core until it ends. A free core goes to the highest
/// [priority](hybridsim_core::Entity::priority), and among equals to the earliest request.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let cpu = Element::new("cpu").scheduler(RunToCompletion::new().cores(2));
/// for length in [4.0, 1.0, 2.0] {
///     cpu.spawn(hold(length));
/// }
/// sim.run()?;
/// assert_eq!(sim.now().as_secs_f64(), 4.0);
/// # Ok::<(), Error>(())
/// ```
///
/// # Rules that all four schedulers share
///
/// These rules also hold for [`PreemptivePriority`], [`TimeSliced`](crate::TimeSliced) and
/// [`ProcessorSharing`](crate::ProcessorSharing).
///
/// - An interrupted or suspended step frees its core. It returns to its old place among the steps of its priority,
///   except under `TimeSliced`, where it goes to the back of the line.
/// - The step of an interrupt handler goes ahead of the waiting steps of its priority, but preempts none of them.
/// - While the element is down, work stands still.
/// - On an element that measures everything, a `hold` and the code around it queue only once. The code after a hold
///   can be preempted like any step.
/// - An arrival, a departure or a change of turn takes time logarithmic in the number of steps.
#[derive(Debug)]
pub struct RunToCompletion(Seats);

impl RunToCompletion {
    /// One core.
    pub fn new() -> RunToCompletion {
        RunToCompletion(Seats::new(1))
    }

    /// Runs up to `cores` steps at once, from one queue.
    ///
    /// # Panics
    /// If `cores` is zero.
    #[must_use]
    #[track_caller]
    pub fn cores(self, cores: usize) -> RunToCompletion {
        RunToCompletion(Seats::new(at_least_one("number of cores", cores)))
    }
}

impl Default for RunToCompletion {
    fn default() -> RunToCompletion {
        RunToCompletion::new()
    }
}

impl Scheduler for RunToCompletion {
    #[inline]
    fn arrive(&mut self, step: Step) {
        self.0.arrive(step);
    }

    #[inline]
    fn leave(&mut self, step: &Step) {
        self.0.leave(step);
    }

    #[inline]
    fn dispatch(&mut self, dispatch: &mut Dispatch) {
        self.0.fill(|step| dispatch.start(step));
    }

    fn cores(&self) -> usize {
        self.0.limit()
    }
}

/// A processor on which a step takes a core from one of lower
/// [priority](hybridsim_core::Entity::priority): the least urgent, and of those the newest. The victim
/// resumes later, with the work that it has done.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let cpu = Element::new("cpu").scheduler(PreemptivePriority::new());
/// cpu.spawn(hold(10.0));
/// sim.block_on(cpu.spawn(hold(2.0)).with_priority(1))?;
/// assert_eq!(sim.now().as_secs_f64(), 2.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug)]
pub struct PreemptivePriority(RunToCompletion);

impl PreemptivePriority {
    /// One core.
    pub fn new() -> PreemptivePriority {
        PreemptivePriority(RunToCompletion(Seats::preemptive(1)))
    }

    /// Runs the `cores` most urgent steps.
    ///
    /// # Panics
    /// If `cores` is zero.
    #[must_use]
    #[track_caller]
    pub fn cores(self, cores: usize) -> PreemptivePriority {
        PreemptivePriority(RunToCompletion(Seats::preemptive(at_least_one("number of cores", cores))))
    }
}

impl Default for PreemptivePriority {
    fn default() -> PreemptivePriority {
        PreemptivePriority::new()
    }
}

impl Scheduler for PreemptivePriority {
    #[inline]
    fn arrive(&mut self, step: Step) {
        self.0.arrive(step);
    }

    #[inline]
    fn leave(&mut self, step: &Step) {
        self.0.leave(step);
    }

    #[inline]
    fn dispatch(&mut self, dispatch: &mut Dispatch) {
        // Free cores are filled first, so that nobody is preempted while a core is idle.
        self.0.dispatch(dispatch);
        while let Some(victim) = self.0.0.unseat() {
            dispatch.stop(&victim);
            self.0.dispatch(dispatch);
        }
    }

    fn cores(&self) -> usize {
        self.0.0.limit()
    }
}
