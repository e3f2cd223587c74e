//! A plain copy of a statistic of any kind, which merges with others.

use std::fmt;

use super::basis::Over;
use super::batches::BatchMean;
use super::bins::slot;
use super::doubt::Doubt;
use super::estimate::Estimate;
use super::frequencies::Frequencies;
use super::points::Points;
use super::runs::Runs;
use super::sketch::Sections;
use super::summary::Summary;

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Kind {
    Tally,
    Level,
    Rate,
    Histogram,
    LevelHistogram,
    Quantiles,
    Series,
    /// A component's metric, or any other bare estimate.
    Metric,
    /// A format may store the place of a variant, so a new one goes last.
    Counter,
}

impl Kind {
    /// What its mean is over, as far as the kind says.
    pub(super) fn over(self) -> Over {
        match self {
            Kind::Tally | Kind::Histogram | Kind::Quantiles => Over::Observations,
            Kind::Level | Kind::LevelHistogram => Over::Time,
            Kind::Rate => Over::Flow,
            Kind::Series | Kind::Counter => Over::Runs,
            Kind::Metric => Over::Unknown,
        }
    }

    pub(super) fn is_zero_until_touched(self) -> bool {
        self == Kind::Counter || matches!(self.over(), Over::Time | Over::Flow)
    }
}

/// A copy of a statistic that is tied to no simulation or thread.
///
/// Merging treats its parts as independent runs of one model: the mean is over all their observations
/// or all their time, and the interval comes from the differences between the runs.
///
/// ```
/// # use hybridsim_core::stats::*;
/// let (first, second) = (Tally::new(), Tally::new());
/// first.record(1.0);
/// second.record(3.0);
/// let mut both = first.snapshot();
/// both.merge(&second.snapshot())?;
/// assert_eq!(both.estimate().unwrap().mean, 2.0);
/// # Ok::<(), MergeError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub(super) kind: Kind,
    pub(super) runs: Runs,
    pub(super) summary: Option<Summary>,
    pub(super) range: Option<(f64, f64)>,
    pub(super) batch_means: Vec<BatchMean>,
    pub(super) frequencies: Option<Frequencies>,
    pub(super) sections: Sections,
    /// The quantiles that reports show, in order.
    pub(super) reported: Vec<f64>,
    pub(super) points: Points,
}

/// Two snapshots are of different kinds, or have different bins.
#[derive(Clone, Debug, PartialEq)]
pub struct MergeError {
    name: Option<String>,
    shapes: [String; 2],
}

impl MergeError {
    pub(super) fn of(self, name: &str) -> MergeError {
        MergeError { name: Some(name.to_owned()), ..self }
    }
}

impl fmt::Display for MergeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name.as_ref().map_or("statistics".to_owned(), |name| format!("`{name}`"));
        write!(f, "cannot merge {name}: one is {} and the other {}", self.shapes[0], self.shapes[1])
    }
}

impl std::error::Error for MergeError {}

/// A component's metric, or a result computed at the end of a run. Merged, an estimate that comes from a
/// statistic is weighed as that would be. Of any other, each run counts equally.
impl From<Option<Estimate>> for Snapshot {
    fn from(estimate: Option<Estimate>) -> Snapshot {
        Snapshot::new(Kind::Metric, estimate)
    }
}

impl Snapshot {
    pub(super) fn new(kind: Kind, estimate: Option<Estimate>) -> Snapshot {
        Snapshot {
            kind,
            runs: Runs::one(estimate),
            summary: None,
            range: None,
            batch_means: Vec::new(),
            frequencies: None,
            sections: Sections::default(),
            reported: Vec::new(),
            points: Points::default(),
        }
    }

    /// This statistic in runs that never touched it. `idle` is a level that was zero in those.
    pub(super) fn untouched(&self, idle: &Runs) -> Snapshot {
        let mut snapshot = Snapshot { runs: Runs::default(), ..Snapshot::new(self.kind, None) };
        let bins = self.frequencies.as_ref().map(|counts| counts.bins);
        snapshot.frequencies = bins.map(|bins| Frequencies { bins, weights: vec![0.0; bins.slots()] });
        if !self.is_zero_until_touched() {
            snapshot.runs.pooling.absent = idle.all();
            return snapshot;
        }
        snapshot.runs = if self.kind == Kind::Counter { Runs::zeros(idle.all()) } else { idle.clone() };
        (snapshot.runs.pooling.over, snapshot.runs.pooling.shown) =
            (self.kind.over(), self.runs.pooling.shown);
        snapshot.range = (self.kind.over() == Over::Time && idle.count() != 0).then_some((0.0, 0.0));
        if let Some(counts) = &mut snapshot.frequencies {
            counts.weights[slot(&counts.bins.edges(), 0.0)] = idle.weight();
        }
        snapshot
    }

    /// Makes the stretches or the parts of one run a single run, since they are not independent of each other.
    pub(super) fn in_one_run(&self) -> Snapshot {
        let mut whole = self.clone();
        if self.runs() > 1 {
            whole.runs = Runs::one(self.estimate());
        }
        whole
    }

    /// Whether it is a level, a rate or a counter, which is zero in a run that never touches it.
    pub fn is_zero_until_touched(&self) -> bool {
        self.kind.is_zero_until_touched()
    }

    /// If it is the [time until](Estimate::time_until) some event: how many runs lack it, and how many there are.
    #[doc(hidden)]
    pub fn unreached(&self) -> Option<(u64, u64)> {
        (self.runs.pooling.over == Over::Onsets).then(|| (self.runs.pooling.absent, self.runs.all()))
    }

    /// Whether each run counts equally, whatever its [`weight`](Self::weight).
    #[doc(hidden)]
    pub fn counts_runs_equally(&self) -> bool {
        matches!(self.runs.pooling.over, Over::Runs | Over::Unknown)
    }

    pub(super) fn report_quantiles(&mut self, shares: &[f64]) {
        self.reported.extend(shares);
        self.reported.sort_by(f64::total_cmp);
        self.reported.dedup();
    }

    pub(super) fn check_merge(&self, other: &Snapshot) -> Result<(), MergeError> {
        let shapes = [self, other].map(|one| (one.kind, one.frequencies.as_ref().map(|counts| counts.bins)));
        if shapes[0] == shapes[1] {
            return Ok(());
        }
        let shapes = shapes.map(|(kind, bins)| match bins {
            Some(bins) => format!("a `{kind:?}` with {bins}"),
            None => format!("a `{kind:?}`"),
        });
        Err(MergeError { name: None, shapes })
    }

    /// Adds the data of other, independent runs. After an error nothing has changed.
    pub fn merge(&mut self, other: &Snapshot) -> Result<(), MergeError> {
        self.check_merge(other)?;
        self.runs.merge(&other.runs);
        if let Some(summary) = &other.summary {
            self.summary.get_or_insert_default().merge(summary);
        }
        self.range = self.range.into_iter().chain(other.range).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        self.batch_means.extend(&other.batch_means);
        // Batches show the course of one run, and mean nothing once runs are mixed.
        if self.runs() > 1 {
            self.batch_means = Vec::new();
        }
        if let (Some(ours), Some(theirs)) = (&mut self.frequencies, &other.frequencies) {
            ours.weights.iter_mut().zip(&theirs.weights).for_each(|(ours, theirs)| *ours += theirs);
        }
        self.sections.merge(&other.sections);
        self.report_quantiles(&other.reported);
        self.points.merge(&other.points);
        Ok(())
    }

    /// The mean with its 95% interval, or `None` if there is no data.
    pub fn estimate(&self) -> Option<Estimate> {
        self.runs.estimate()
    }

    /// How many runs with data it holds.
    pub fn runs(&self) -> usize {
        self.runs.count() as usize
    }

    /// What the mean is over: a number of observations, seconds for a level or a rate, and runs for a
    /// series or a bare value.
    pub fn weight(&self) -> f64 {
        self.runs.weight()
    }

    /// The least value, if there is data and the kind has one. A rate and a component's metric do not.
    pub fn min(&self) -> Option<f64> {
        self.range.map(|range| range.0)
    }

    /// The greatest value, where [`min`](Self::min) gives the least.
    pub fn max(&self) -> Option<f64> {
        self.range.map(|range| range.1)
    }

    /// The count and spread of a tally, a histogram or quantiles with data.
    pub fn summary(&self) -> Option<Summary> {
        self.summary
    }

    /// The batch means of a single run in time order. Several runs, a series and a component's metric
    /// have none.
    pub fn batch_means(&self) -> &[BatchMean] {
        &self.batch_means
    }

    /// The contents of a histogram of either kind.
    pub fn frequencies(&self) -> Option<&Frequencies> {
        self.frequencies.as_ref()
    }

    /// As [`Quantiles::quantile`](super::Quantiles::quantile), and `None` for other kinds.
    #[track_caller]
    pub fn quantile(&self, p: f64) -> Option<Estimate> {
        let mut quantile = self.sections.quantile(p)?;
        if let Some(mean) = self.estimate() {
            let (ours, theirs) = (&mut quantile.backing, mean.backing);
            (ours.runs, ours.of_runs, ours.shown) = (theirs.runs, theirs.of_runs, theirs.shown);
            // A quantile has no trouble with a heavy tail, but shares the mean's other doubts.
            mean.doubts().for_each(|doubt| ours.doubts.add_if(doubt != Doubt::Skewed, doubt));
        }
        Some(quantile)
    }

    /// Whether it has [quantiles](Self::quantile).
    pub fn has_quantiles(&self) -> bool {
        self.kind == Kind::Quantiles
    }

    /// Merges quantiles into a single sketch, which takes less room and gives no interval.
    #[doc(hidden)]
    pub fn merge_as_one(&mut self, other: &Snapshot) {
        self.runs.merge(&other.runs);
        self.sections.merge(&other.sections);
        self.sections.join_runs();
    }

    /// The share of the observations that are at most `limit`, if it has [quantiles](Self::quantile).
    pub fn share_at_most(&self, limit: f64) -> Option<f64> {
        self.sections.share_at_most(limit)
    }

    /// The points of a series. Those of several runs lie on one time axis.
    pub fn points(&self) -> Option<&Points> {
        (self.kind == Kind::Series).then_some(&self.points)
    }
}
