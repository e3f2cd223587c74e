//! What came of an executor's run.

use std::fmt;
use std::time::Duration;

use hybridsim_core::stats::{Estimate, Report, Summary};
use hybridsim_core::{Error, Time};

/// How many misses an outcome lists. It counts them all.
const MOST_LISTED: usize = 10_000;

/// The most steps in a row that may take no wall time and finish no event.
pub(super) const STALL_LIMIT: u32 = 1_000_000;

/// An event that was not handled by its deadline.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Miss {
    /// The name of its source's task.
    pub task: String,
    /// Its timestamp.
    pub timestamp: Time,
    /// How far the wall clock was past its deadline when it met its fate; zero if it was not.
    pub lateness: Duration,
    /// What became of it.
    pub fate: Fate,
}

/// What became of an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    /// It was handled.
    Handled,
    /// The run ended first.
    Unfinished,
    /// It was not delivered, since its part, or one coupled to it, had passed its timestamp.
    Straggler {
        /// The virtual time that had been reached.
        reached: Time,
    },
    /// Its entity ended without reading it.
    Lost,
}

/// How one source's events have fared.
#[derive(Default)]
pub(super) struct Score {
    responses: Summary,
    missed: u64,
    stragglers: u64,
    unfinished: u64,
    worst_response: Option<Duration>,
    worst_lateness: Duration,
}

impl Score {
    /// Counts an event, and returns whether it is a miss.
    pub(super) fn count(&mut self, fate: Fate, age: Duration, lateness: Duration) -> bool {
        match fate {
            Fate::Handled => self.responses.record(age.as_secs_f64()),
            Fate::Unfinished => self.unfinished += 1,
            Fate::Straggler { .. } => self.stragglers += 1,
            Fate::Lost => {}
        }
        let missed = !lateness.is_zero() || matches!(fate, Fate::Straggler { .. } | Fate::Lost);
        if fate == Fate::Handled || (fate == Fate::Unfinished && missed) {
            self.worst_response = self.worst_response.max(Some(age));
        }
        self.missed += u64::from(missed);
        self.worst_lateness = self.worst_lateness.max(lateness);
        missed
    }

    pub(super) fn report(&self) -> Report {
        let mut report = Report::new();
        report.add("finished", Estimate::exact(self.responses.count() as f64));
        report.add("unfinished", Estimate::exact(self.unfinished as f64));
        report.add("missed", Estimate::exact(self.missed as f64));
        report.add("stragglers", Estimate::exact(self.stragglers as f64));
        report.add("response_time", self.responses.mean().map(|mean| Estimate::exact(mean).as_time()));
        report.add(
            "worst_response_time",
            self.worst_response.map(|it| Estimate::exact(it.as_secs_f64()).as_time()),
        );
        report.add("worst_lateness", Estimate::exact(self.worst_lateness.as_secs_f64()).as_time());
        report
    }
}

/// The result of [`Executor::run`](super::Executor::run).
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub(super) report: Report,
    misses: Vec<Miss>,
}

impl Outcome {
    /// Under each task's name, how its events fared in wall time. Under each part's name, the part's own statistics,
    /// its `lost_messages` (whose entities had ended), and two ratios of virtual time to wall time:
    ///
    /// | Ratio | Virtual time | Wall time |
    /// |---|---|---|
    /// | `r_c`, for computed steps | The lengths of the part's `compute` steps | The time that their code took |
    /// | `r_s`, for simulated steps | The rest of the time by which the part advanced | The rest of the time that the part took |
    ///
    /// An `r_s` below 1 means that the model is slower than the thing that it stands for. It comes out too low if
    /// `compute` steps overlap on several elements of one part.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The first 10,000 misses, in the order in which they became known. The report counts all.
    pub fn misses(&self) -> &[Miss] {
        &self.misses
    }

    pub(super) fn list(&mut self, miss: Miss) {
        if self.misses.len() < MOST_LISTED {
            self.misses.push(miss);
        }
    }
}

/// Why an executor's run ended early.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ExecutorError {
    /// A part's simulation failed.
    #[non_exhaustive]
    Failed {
        /// The part's name.
        part: String,
        /// Its error.
        error: Box<Error>,
    },
    /// A million steps in a row took no wall time and finished no event, as on a fake clock when an
    /// entity keeps an event for ever.
    #[non_exhaustive]
    Stalled {
        /// The task of the event that they ran for.
        task: String,
    },
}

impl fmt::Display for ExecutorError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ExecutorError::Failed { part, error } => write!(f, "part `{part}`: {error}"),
            ExecutorError::Stalled { task } => write!(
                f,
                "an event of task `{task}` is unhandled after {STALL_LIMIT} steps that took no wall time; \
                 its entity must receive it and drop it"
            ),
        }
    }
}

impl std::error::Error for ExecutorError {}
