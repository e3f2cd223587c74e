//! What a study found.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use hybridsim_core::TimeUnit;
use hybridsim_core::stats::{Estimate, Report, Snapshots};

use super::pairing::Pairing;
use super::parameters::Parameters;
use super::warning::Warning;
use crate::number::Number;

/// What a study found at each of its design points. It prints as tables with their warnings, followed by each
/// cause of failure once.
///
/// ```
/// # use hybridsim_core::stats::tally;
/// # use hybridsim_study::Study;
/// let study = Study::new(1.0, |_, parameters| tally("area").record(parameters.get("side").powi(2)));
/// let results = study.sweep("side", [2, 3]).run()?;
/// let large = results.at("side", 3).unwrap();
/// assert_eq!((large.get("area").unwrap().mean, large.ran()), (9.0, 30));
/// # Ok::<(), hybridsim_study::StudyError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Results {
    pub(super) name: String,
    pub(super) seed: u64,
    pub(super) points: Vec<DesignPoint>,
}

/// What a study found for one set of parameters.
#[derive(Clone, Debug)]
pub struct DesignPoint {
    pub(super) parameters: Parameters,
    /// Its place among the study's design points.
    pub(super) place: usize,
    /// The study's.
    pub(super) seed: u64,
    /// The study's starting date.
    pub(crate) start: Option<String>,
    pub(super) confidence: f64,
    pub(super) ran: u64,
    pub(super) warm_up: f64,
    pub(super) horizon: Option<f64>,
    pub(super) replications: Vec<Replication>,
    pub(super) snapshots: Snapshots,
    pub(super) report: Report,
    /// The snapshots and the report of every statistic, if only some are shown.
    pub(super) whole: Option<(Snapshots, Report)>,
    pub(super) pairing: Pairing,
    pub(super) failures: Vec<Failure>,
    /// The first replication that ran to its end with some entities deadlocked.
    pub(super) first_deadlocked: Option<u64>,
    pub(super) warnings: Vec<Warning>,
}

/// A replication that ran to its end.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Replication {
    /// Its number, from zero.
    pub number: u64,
    /// The seed of its simulation.
    pub seed: u64,
    /// Its own metrics.
    pub metrics: Report,
}

/// A replication that panicked or gave an error. It prints with how to repeat it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    /// Its number, from zero.
    pub number: u64,
    /// The seed that repeats it.
    pub seed: u64,
    /// What went wrong.
    pub message: String,
}

impl Results {
    /// The parameters that are not the same at every design point.
    pub(crate) fn varied(&self) -> BTreeSet<&str> {
        let mut seen = BTreeMap::new();
        for (name, value) in self.points.iter().flat_map(|point| point.parameters.iter()) {
            let (first, alike) = seen.entry(name).or_insert((value, 0));
            *alike += usize::from(*first == value);
        }
        seen.into_iter().filter(|(_, (_, alike))| *alike < self.points.len()).map(|entry| entry.0).collect()
    }

    /// The study's [name](crate::Study::named), which may be empty.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The study's seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The design points in order. There is at least one.
    pub fn points(&self) -> &[DesignPoint] {
        &self.points
    }

    /// The same results with intervals of another confidence, as for those that were [opened](Self::open).
    ///
    /// # Panics
    /// If `level` is not from 0.5 to 0.999999.
    #[must_use]
    #[track_caller]
    pub fn at_confidence(mut self, level: f64) -> Results {
        for point in &mut self.points {
            point.confidence = level;
            let own = point.replications.iter_mut().map(|replication| &mut replication.metrics);
            for report in own.chain([&mut point.report]).chain(point.whole.as_mut().map(|whole| &mut whole.1))
            {
                *report = std::mem::take(report).at_confidence(level);
            }
        }
        self
    }

    /// The same results with times and rates in another unit, as for those that were [opened](Self::open).
    #[must_use]
    pub fn in_unit(mut self, unit: TimeUnit) -> Results {
        for point in &mut self.points {
            let (snapshots, whole) = point.whole.as_mut().map(|whole| (&mut whole.0, &mut whole.1)).unzip();
            for snapshots in snapshots.into_iter().chain([&mut point.snapshots]) {
                *snapshots = std::mem::take(snapshots).in_unit(unit);
            }
            let own = point.replications.iter_mut().map(|replication| &mut replication.metrics);
            for report in own.chain([&mut point.report]).chain(whole) {
                *report = std::mem::take(report).in_unit(unit);
            }
        }
        self
    }

    /// The first design point at which the parameter `name` is `value`.
    pub fn at<K>(&self, name: &str, value: impl Number<K>) -> Option<&DesignPoint> {
        let wanted = (name, value.into_number());
        self.points.iter().find(|point| point.parameters.iter().any(|parameter| parameter == wanted))
    }

    /// The estimate of `metric` in a study of one design point, if it has data.
    ///
    /// # Panics
    /// If there are several design points.
    #[track_caller]
    pub fn get(&self, metric: &str) -> Option<Estimate> {
        assert!(self.points.len() == 1, "the study has several design points: choose one from `points()`");
        self.points[0].get(metric)
    }
}

impl DesignPoint {
    /// What tells it from the others in a metric's name, such as `clerks=2`.
    pub(crate) fn label(&self, varied: &BTreeSet<&str>) -> String {
        let own = self.parameters.iter().filter(|(name, _)| varied.contains(name));
        Vec::from_iter(own.map(|(name, value)| format!("{name}={value}"))).join(", ")
    }

    /// The snapshots and the report of every statistic, shown or not.
    #[doc(hidden)]
    pub fn everything(&self) -> (&Snapshots, &Report) {
        self.whole.as_ref().map_or((&self.snapshots, &self.report), |whole| (&whole.0, &whole.1))
    }

    /// The confidence of its intervals.
    pub fn confidence(&self) -> f64 {
        self.confidence
    }

    /// How many replications ran to their end.
    pub fn ran(&self) -> u64 {
        self.ran
    }

    /// Its parameters.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// The seconds of each replication that the statistics leave out.
    pub fn warm_up(&self) -> f64 {
        self.warm_up
    }

    /// The time at which each replication ended, unless the model ran itself.
    pub fn horizon(&self) -> Option<f64> {
        self.horizon
    }

    /// The estimate of `metric` over the replications, if it has data.
    pub fn get(&self, metric: &str) -> Option<Estimate> {
        self.report.get(metric)
    }

    /// Every estimate, with its interval, what it rests on, and any doubts.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The statistics of all its replications merged, for histograms and quantiles.
    pub fn snapshots(&self) -> &Snapshots {
        &self.snapshots
    }

    /// The replications that ran to their end, by number, as far as they are [kept](crate::Study::keep).
    pub fn replications(&self) -> &[Replication] {
        &self.replications
    }

    /// The replications that did not, by number.
    pub fn failures(&self) -> &[Failure] {
        &self.failures
    }

    /// Reasons to doubt the estimates.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// The snapshots show through the report.
impl PartialEq for DesignPoint {
    fn eq(&self, other: &DesignPoint) -> bool {
        (&self.parameters, self.warm_up, &self.report) == (&other.parameters, other.warm_up, &other.report)
            && (&self.replications, &self.failures) == (&other.replications, &other.failures)
            && self.warnings == other.warnings
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Failure { number, seed, message } = self;
        write!(f, "replication {number}, with seed {seed}, failed: {message}. ")?;
        write!(f, "To run it alone, use `Study::only({number})` or `--only {number}`")
    }
}

impl DesignPoint {
    /// Writes all but its failures.
    fn write_estimates(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.parameters.iter().next().is_some() {
            write!(f, "{}: ", self.parameters)?;
        }
        let count = self.ran;
        write!(f, "{count} replication{}", if count == 1 { "" } else { "s" })?;
        if self.warm_up > 0.0 {
            let unit = self.snapshots.time_unit().unwrap_or(TimeUnit::Seconds);
            write!(f, ", after a warm-up of {}", Estimate::exact(self.warm_up).as_time().in_unit(unit))?;
        }
        write!(f, "\n{}", self.report.table(None))?;
        self.warnings.iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}

impl fmt::Display for DesignPoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_estimates(f)?;
        self.causes_of_failure().iter().try_for_each(|cause| write!(f, "\n  {cause}"))
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let [only] = &self.points[..] {
            return only.fmt(f);
        }
        for (place, point) in self.points.iter().enumerate() {
            f.write_str(if place == 0 { "" } else { "\n\n" })?;
            point.write_estimates(f)?;
        }
        // Designs often share a cause of failure, so the causes follow all the tables.
        self.causes_of_failure().iter().try_for_each(|cause| write!(f, "\n\n{cause}"))
    }
}
