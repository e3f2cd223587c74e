//! Recording what measured steps cost, and playing that back in place of the clock.

use std::collections::VecDeque;
use std::panic::Location;
use std::time::Duration;

use crate::time::duration;

/// Sees the cost of every measured step, and can supply it.
///
/// A step's cost is a list of *offsets* in virtual time: one for each time that its code needed to
/// know how far it had got, as for a send, and then its length. Given the offsets of an earlier run,
/// the code still runs, and the simulation repeats that run exactly.
///
/// An error ends the run with [`Error::Costs`](crate::Error::Costs).
///
/// ```
/// # use hybridsim_core::{*, measure::*};
/// # use std::time::Duration;
/// struct OneSecondEach;
///
/// impl CostHook for OneSecondEach {
///     fn before(&mut self, _: &MeasuredStep) -> Result<Option<Vec<Duration>>, String> {
///         Ok(Some(vec![Duration::from_secs(1)]))
///     }
/// }
///
/// let mut sim = Simulation::new(1);
/// sim.set_cost_hook(OneSecondEach);
/// assert_eq!(sim.block_on(compute(|| 6 * 7))?, 42);
/// assert_eq!(sim.now().as_secs_f64(), 1.0);
/// # Ok::<(), Error>(())
/// ```
pub trait CostHook: 'static {
    /// The offsets to use for a step whose code is about to run, or `None` to measure it. If the code
    /// asks for more than there are, the last is repeated. The last is the length in any case.
    fn before(&mut self, step: &MeasuredStep) -> Result<Option<Vec<Duration>>, String> {
        let _ = step;
        Ok(None)
    }

    /// The offsets that the step has used. No other step comes between its `before` and this.
    fn after(&mut self, step: &MeasuredStep, offsets: &[Duration]) -> Result<(), String> {
        let _ = (step, offsets);
        Ok(())
    }

    /// The length of a [`step`](crate::step) whose code is skipped, or `None` to use its estimate.
    fn instead(&mut self, step: &MeasuredStep) -> Option<Duration> {
        let _ = step;
        None
    }
}

/// A piece of real code whose time is charged.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MeasuredStep {
    /// The name that it was [given](crate::future::Compute::named).
    pub name: Option<String>,
    /// Where its `compute` stands. `None` for plain code, where everything is measured.
    pub location: Option<&'static Location<'static>>,
    /// The name of its entity.
    pub entity: String,
    /// The speed of its element, by which its offsets have been divided.
    pub speed: f64,
}

/// One step's offsets, for a [`CostHook`].
pub(crate) struct StepOffsets {
    pub(crate) step: MeasuredStep,
    script: VecDeque<Duration>,
    pub(crate) used: Vec<Duration>,
}

impl StepOffsets {
    pub(crate) fn new(step: MeasuredStep, script: Option<Vec<Duration>>) -> StepOffsets {
        StepOffsets { step, script: script.unwrap_or_default().into(), used: Vec::new() }
    }

    pub(crate) fn is_scripted(&self) -> bool {
        !self.script.is_empty()
    }

    /// The next offset of the script, if there is one.
    pub(crate) fn play(&mut self, is_length: bool) -> Option<u128> {
        // The last offset is never removed, so the script still has a length if the code asks for more offsets than
        // were recorded.
        let last = is_length || self.script.len() == 1;
        (if last { self.script.back().copied() } else { self.script.pop_front() }).map(|it| it.as_nanos())
    }

    pub(crate) fn record(&mut self, offset: u128) {
        self.used.push(duration(offset));
    }
}
