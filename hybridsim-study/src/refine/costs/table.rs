//! The costs of a run's measured steps, by name.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use hybridsim_core::measure::MeasuredStep;
use hybridsim_core::stats::Summary;

use crate::refine::suggest;

const MOST_OFFSETS: usize = 5_000_000;
const MOST_IN_ONE_STEP: usize = 100_000;
const MOST_NAMES: usize = 10_000;
const LONGEST_NAME: usize = 1_000;

/// What every measured step of one run cost, and when within it each message left.
///
/// A simulation can [record](Self::record), [replay](Self::replay) or [resample](Self::resample) costs, but only
/// one of these at a time. Each call returns a value whose `finish` you call after the run. An unnamed `compute` is
/// recorded under its file and line, and plain code under its entity's name.
///
/// A cost is a list of *offsets* from the start of the step: one for each send or other effect, and one for its end.
/// A recording is held in memory, at up to 24 bytes an offset. Its limits are five million offsets, 100,000 in one
/// step, and 10,000 names of 1,000 bytes. Clones share the data, and threads can share a value.
///
/// ```
/// use hybridsim_core::{Simulation, compute};
/// use hybridsim_study::refine::Costs;
///
/// let model = || compute(|| (0..10_000u64).map(std::hint::black_box).sum::<u64>()).named("sum");
/// let mut first = Simulation::new(1);
/// let recorder = Costs::record(&first);
/// first.block_on(model())?;
/// let costs = recorder.finish()?;
///
/// let mut second = Simulation::new(1);
/// let replay = costs.replay(&second)?;
/// second.block_on(model())?;
/// replay.finish()?;
/// assert_eq!(second.now(), first.now());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Costs {
    pub(super) seed: u64,
    pub(super) parameters: BTreeMap<String, String>,
    pub(super) table: Arc<Table>,
}

impl Costs {
    /// Notes a parameter of the recorded run, in place of any earlier one of that name.
    #[must_use]
    pub fn parameter(mut self, name: impl Into<String>, value: impl ToString) -> Costs {
        self.parameters.insert(name.into(), value.to_string());
        self
    }

    /// The parameters that were noted, by name.
    pub fn parameters(&self) -> &BTreeMap<String, String> {
        &self.parameters
    }

    /// The seed of the recorded run.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The names of the recorded steps, in order.
    pub fn steps(&self) -> impl Iterator<Item = &str> {
        self.table.by_step.keys().map(String::as_str)
    }

    /// The lengths of `step`, in seconds on an element of speed 1.
    pub fn lengths(&self, step: &str) -> Result<Summary, CostsError> {
        let recorded = self.table.runs_of(step).map_err(CostsError)?;
        Ok((0..recorded.len()).map(|index| recorded.length(index) / 1e9).collect())
    }

    /// The mean length of `step`, in seconds on an element of speed 1.
    pub fn mean(&self, step: &str) -> Result<f64, CostsError> {
        Ok(self.lengths(step)?.mean().expect("a step is entered with its first cost"))
    }
}

impl fmt::Debug for Costs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let steps = Vec::from_iter(self.steps());
        f.debug_struct("Costs").field("seed", &self.seed).field("steps", &steps).finish_non_exhaustive()
    }
}

/// Why [`Costs`] could not be recorded, stored or used.
#[derive(Clone, PartialEq)]
pub struct CostsError(pub(super) String);

impl fmt::Display for CostsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for CostsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for CostsError {}

#[derive(Default, PartialEq)]
pub(super) struct Table {
    pub by_step: BTreeMap<String, StepRuns>,
    offsets: usize,
}

/// The runs of one step, in order. There is at least one, and each has at least one offset.
#[derive(Default, PartialEq)]
pub(super) struct StepRuns {
    /// Each run's speed, and where its offsets end.
    runs: Vec<(f64, usize)>,
    /// Nanoseconds after division by the speed, so that a replay at that speed is exact.
    offsets: Vec<u64>,
}

impl Table {
    pub fn add(&mut self, name: &str, speed: f64, offsets: &[u64]) -> Result<(), String> {
        let over = |limit: usize, what: &str| {
            Err(format!("at step `{name:.80}`, the recording is over its limit of {limit} {what}"))
        };
        if offsets.is_empty() || !offsets.is_sorted() || speed.is_nan() || speed <= 0.0 {
            return Err(format!("step `{name}` needs a speed above zero, and offsets in rising order"));
        } else if offsets.len() > MOST_IN_ONE_STEP {
            return over(MOST_IN_ONE_STEP, "offsets in one step");
        } else if self.offsets + offsets.len() > MOST_OFFSETS {
            return over(MOST_OFFSETS, "offsets. Record a shorter run, and resample it");
        } else if name.len() > LONGEST_NAME {
            return over(LONGEST_NAME, "bytes in a name");
        } else if self.by_step.len() == MOST_NAMES && !self.by_step.contains_key(name) {
            return over(MOST_NAMES, "names");
        }
        let recorded = self.by_step.entry(name.to_owned()).or_default();
        recorded.offsets.extend(offsets);
        recorded.runs.push((speed, recorded.offsets.len()));
        self.offsets += offsets.len();
        Ok(())
    }

    pub fn runs_of(&self, name: &str) -> Result<&StepRuns, String> {
        self.by_step.get(name).ok_or_else(|| {
            let nearest = suggest::nearest(name, self.by_step.keys().map(String::as_str));
            format!("the recording has no step `{name}`{nearest}")
        })
    }
}

impl StepRuns {
    pub fn len(&self) -> usize {
        self.runs.len()
    }

    /// A run's speed and offsets.
    pub fn run(&self, index: usize) -> (f64, &[u64]) {
        let start = index.checked_sub(1).map_or(0, |earlier| self.runs[earlier].1);
        let (speed, end) = self.runs[index];
        (speed, &self.offsets[start..end])
    }

    /// A run's length, in nanoseconds at speed 1.
    pub fn length(&self, index: usize) -> f64 {
        let (speed, end) = self.runs[index];
        self.offsets[end - 1] as f64 * speed
    }
}

/// The name under which a step is recorded.
pub(super) fn name_of(step: &MeasuredStep) -> String {
    match (&step.name, step.location) {
        (Some(name), _) => name.clone(),
        (None, Some(site)) => format!("compute at {}:{}", site.file(), site.line()),
        (None, None) => format!("plain code of {}", step.entity),
    }
}
