//! What snapshots know of their runs as a whole: how long each was, and how it ended.

use super::basis::grouped;
use super::doubt::Doubt;
use super::runs::Runs;
use crate::units::unit::TimeUnit;

/// Fewer waiting things than this in a run are an ordinary queue.
const PILE: u64 = 10;

#[derive(Clone, Debug, Default)]
pub(super) struct RunInfo {
    /// A level that was zero in every run. It stands for those that a run never touched.
    pub(super) idle: Runs,
    pub(super) endings: Endings,
    pub(super) unit: Option<TimeUnit>,
}

/// How runs ended. See [`Snapshots::endings`](super::Snapshots::endings).
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Endings {
    /// The requests, messages and items that were still waiting to be taken up, in all the runs.
    pub waiting: u64,
    /// The sum of their waits, each as a share of its run.
    waited: f64,
    /// The runs in which many of them had waited for a good part of the run.
    pub stranded: u64,
    /// The runs that ended with a deadlock.
    pub deadlocked: u64,
    /// The first of those deadlocks, with its time and its cycle.
    pub deadlock: Option<String>,
}

impl Endings {
    /// For one run, which has lasted for `elapsed` seconds with its warm-up.
    pub(super) fn new(waiting: u64, age: f64, elapsed: f64, deadlock: Option<String>) -> Endings {
        let waited = if elapsed > 0.0 { age / elapsed } else { 0.0 };
        let stranded = waiting >= PILE && waited > 0.2 * waiting as f64;
        Endings {
            waiting,
            waited,
            stranded: stranded.into(),
            deadlocked: deadlock.is_some().into(),
            deadlock,
        }
    }

    pub(super) fn merge(&mut self, other: &Endings) {
        self.waiting += other.waiting;
        self.waited += other.waited;
        self.stranded += other.stranded;
        self.deadlocked += other.deadlocked;
        self.deadlock = self.deadlock.take().or_else(|| other.deadlock.clone());
    }

    /// For the parts of one run.
    pub(super) fn join(&mut self, other: &Endings) {
        self.merge(other);
        (self.stranded, self.deadlocked) = (self.stranded.min(1), self.deadlocked.min(1));
    }
}

impl RunInfo {
    pub(super) fn merge(&mut self, other: &RunInfo) {
        self.idle.merge(&other.idle);
        self.endings.merge(&other.endings);
        self.unit = self.unit.or(other.unit);
    }

    /// The doubts that hold for every metric, each with a sentence.
    pub(super) fn doubts(&self) -> Vec<(Doubt, String)> {
        let (Endings { waiting, waited, stranded, deadlocked, deadlock }, runs) =
            (&self.endings, self.idle.all());
        let mut doubts = Vec::from_iter(deadlock.as_ref().map(|first| match runs {
            0 | 1 => (Doubt::Deadlock, first.clone()),
            _ => (Doubt::Deadlock, format!("{deadlocked} of {runs} runs deadlocked. In the first, {first}")),
        }));
        // Over many runs chance evens out, so shorter waits are telling.
        if *stranded != 0 || (*waiting >= PILE * runs.max(1) && *waited > 0.1 * *waiting as f64) {
            let end = if runs > 1 { format!("the ends of the {runs} runs") } else { "the end".to_owned() };
            let text = format!(
                "{} requests or messages were still waiting at {end}, many of them for a good part of the run. \
                 Means of times leave them out. Look for an overload or a stall",
                grouped(*waiting)
            );
            doubts.push((Doubt::Stranded, text));
        }
        doubts
    }
}
