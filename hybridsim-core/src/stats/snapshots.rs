//! Snapshots by name, and how those of several runs merge.

use std::collections::{BTreeMap, BTreeSet};

use super::doubt::Doubt;
use super::estimate::Estimate;
use super::run_info::{Endings, RunInfo};
use super::runs::Runs;
use super::snapshot::{Kind, MergeError, Snapshot};
use crate::units::unit::TimeUnit;

/// The named statistics of one or more simulations. It is `Send`, and with the `serde` feature it can
/// be stored.
///
/// ```
/// # use hybridsim_core::{*, stats::*};
/// let mut all = Snapshots::new();
/// for seed in 0..10 {
///     let sim = Simulation::new(seed);
///     tally("seed").record(seed as f64);
///     all.merge(&sim.snapshots())?;
/// }
/// assert_eq!(all.report().get("seed").unwrap().mean, 4.5);
/// # Ok::<(), MergeError>(())
/// ```
///
/// # Stored form
///
/// It is stored as a list of `[name, snapshot]` pairs. Times are in nanoseconds. A field that a kind does not
/// use is `null` or empty.
///
/// | Field | Holds |
/// |---|---|
/// | `version` | `"3"` |
/// | `kind` | `Tally`, `Level`, `Rate`, `Histogram`, `LevelHistogram`, `Quantiles`, `Series`, `Counter`, or `Metric` for a component's metric |
/// | `runs` | The weight and the mean of `each` of the first 1,024 runs, and the interval of the `first`: `"Exact"`, `"Unknown"` or `{"HalfWidth": h}` |
/// | `summary` | The `count`, the `least` and the `most`, and the `sum` and the `squares` of the distances from an `origin` |
/// | `range` | The least and the greatest value |
/// | `batch_means` | Each batch's `mean` and `end` |
/// | `frequencies` | The `bins`, and their `weights` with underflow first and overflow last |
/// | `sections`, `reported` | Sketches in the form of the `sketches-ddsketch` crate, and the quantiles that reports show |
/// | `points` | A series' points |
/// | `added.pooling` | What the mean is `over`, the sums of the `rest` of the runs, the runs in which it was `absent` or `blank`, the `unfinished` work and its `age`, the runs' peaks as `tail`, and the first run's `degrees` of freedom and `doubts` |
/// | `added.endings` | The work that is still `waiting`, and any `deadlock`. Only a last pair has it, which has no name and stands for the runs as a whole. That pair's weights are the runs' lengths |
/// | `shown` | The `dimension`, which is `Time`, `Rate`, `Number` or `Unknown`, and the `unit` in which people are shown it, such as `Days` |
///
/// Versions 1 and 2 lack `shown`, so their components' times and rates print as bare seconds until a newer run
/// joins them. Version 1 has neither `added` nor the last pair. Its levels and rates still count as zero in the
/// runs that lack them. It lacks the weights of components' metrics, so their runs count equally, and a warning
/// says so.
#[derive(Clone, Debug, Default)]
pub struct Snapshots {
    pub(super) all: Vec<(String, Snapshot)>,
    pub(super) run_info: RunInfo,
}

/// A row of a report: the mean of a statistic, or one of its quantiles.
#[doc(hidden)]
pub struct Row<'a> {
    pub name: String,
    pub statistic: &'a str,
    pub snapshot: &'a Snapshot,
    pub quantile: Option<f64>,
}

impl Row<'_> {
    pub(super) fn estimate(&self) -> Option<Estimate> {
        self.quantile.map_or_else(|| self.snapshot.estimate(), |p| self.snapshot.quantile(p))
    }
}

/// Takes `name`, marked with `role` if something else has it.
pub(super) fn claim(taken: &mut BTreeSet<String>, mut name: String, role: &str) -> String {
    while !taken.insert(name.clone()) {
        name = format!("{name} ({role})");
    }
    name
}

impl Snapshots {
    /// An empty collection.
    pub fn new() -> Snapshots {
        Snapshots::default()
    }

    /// Adds a snapshot, merged with any of that name.
    pub fn add(&mut self, name: impl Into<String>, snapshot: Snapshot) -> Result<(), MergeError> {
        let name = name.into();
        match self.all.iter_mut().find(|known| known.0 == name) {
            Some(known) => known.1.merge(&snapshot).map_err(|error| error.of(&name)),
            None => {
                self.all.push((name, snapshot));
                Ok(())
            }
        }
    }

    /// Adds other runs of the same model. It [merges](Snapshot::merge) the statistics of the same name, and adds
    /// the rest.
    ///
    /// The runs are taken to be independent, so intervals come from the differences between them. Levels and rates
    /// are averaged and not added, so give different parts of one system different names.
    ///
    /// | Kind | How it is merged |
    /// |---|---|
    /// | Tally, histogram, quantiles | Over all observations |
    /// | Level, rate, level histogram | Over all time. It was zero in a run that never touched it. |
    /// | Counter | As the mean total of a run. It was zero in a run that never touched it. |
    /// | Series | The points of all runs lie on one time axis, and are thinned again. |
    /// | A component's metric, or any estimate from a statistic | As that statistic is merged |
    /// | A bare value, or the last value of a series | Each run counts equally. |
    /// | [`Estimate::time_until`] | Each run counts equally, and there is no mean if a run lacks the value. |
    ///
    /// Different kinds or bins under one name give a [`MergeError`], after which nothing has changed.
    pub fn merge(&mut self, other: &Snapshots) -> Result<(), MergeError> {
        let index: BTreeMap<_, _> = self.iter().enumerate().map(|(place, (name, _))| (name, place)).collect();
        let places = Vec::from_iter(other.iter().map(|(name, _)| index.get(name).copied()));
        // Every pair is checked before any is merged, so that an error changes nothing.
        let mut shared = vec![false; self.all.len()];
        for ((name, theirs), place) in other.iter().zip(&places) {
            if let Some(place) = *place {
                self.all[place].1.check_merge(theirs).map_err(|error| error.of(name))?;
                shared[place] = true;
            }
        }
        for ((_, ours), _) in self.all.iter_mut().zip(shared).filter(|(_, shared)| !shared) {
            ours.merge(&ours.untouched(&other.run_info.idle))?;
        }
        for ((name, theirs), place) in other.all.iter().zip(places) {
            let place = place.unwrap_or_else(|| {
                self.all.push((name.clone(), theirs.untouched(&self.run_info.idle)));
                self.all.len() - 1
            });
            self.all[place].1.merge(theirs)?;
        }
        self.run_info.merge(&other.run_info);
        Ok(())
    }

    /// Adds, as zero, each level, rate and counter that only `other` has. That holds the runs of another design.
    pub fn fill_in(&mut self, other: &Snapshots) {
        let known = BTreeSet::from_iter(self.iter().map(|(name, _)| name));
        let missing =
            other.all.iter().filter(|(name, it)| it.is_zero_until_touched() && !known.contains(&**name));
        let missing =
            Vec::from_iter(missing.map(|(name, it)| (name.clone(), it.untouched(&self.run_info.idle))));
        self.all.extend(missing);
    }

    /// Drops those whose name is not `wanted`.
    pub fn retain(&mut self, mut wanted: impl FnMut(&str) -> bool) {
        self.all.retain(|(name, _)| wanted(name));
    }

    /// The snapshot called `name`.
    pub fn get(&self, name: &str) -> Option<&Snapshot> {
        self.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    /// Every snapshot with its name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Snapshot)> {
        self.all.iter().map(|(name, snapshot)| (name.as_str(), snapshot))
    }

    /// The time that the runs' statistics cover, in all.
    pub fn seconds(&self) -> f64 {
        self.run_info.idle.weight()
    }

    /// The unit that their simulation named.
    pub fn time_unit(&self) -> Option<TimeUnit> {
        self.run_info.unit
    }

    /// Shows their times and rates in `unit`. `None` changes nothing.
    #[must_use]
    pub fn in_unit(mut self, unit: impl Into<Option<TimeUnit>>) -> Snapshots {
        if let unit @ Some(_) = unit.into() {
            self.run_info.unit = unit;
            self.all.iter_mut().for_each(|(_, snapshot)| snapshot.runs.pooling.shown.unit = unit);
        }
        self
    }

    /// Says that these are the statistics of one run, which cover `seconds` if they do not say so themselves.
    #[doc(hidden)]
    pub fn count_as_one_run(&mut self, seconds: f64) {
        let seconds = if self.seconds() > 0.0 { self.seconds() } else { seconds };
        let is_known = seconds > 0.0 || self.run_info.idle.pooling.absent != 0;
        self.run_info.idle = if is_known { Runs::idle(seconds) } else { Runs::blank(1) };
    }

    /// How the runs ended: the work that was still waiting, and any deadlock.
    pub fn endings(&self) -> &Endings {
        &self.run_info.endings
    }

    /// The doubts that follow from how the runs ended, each with a sentence. They hold for every metric.
    #[doc(hidden)]
    pub fn general_doubts(&self) -> Vec<(Doubt, String)> {
        self.run_info.doubts()
    }

    /// What each row of the report is of.
    #[doc(hidden)]
    pub fn rows(&self) -> Vec<Row<'_>> {
        let plain = self.all.iter().all(|(_, it)| it.kind != Kind::Series && it.reported.is_empty());
        let mut taken = self.all.iter().filter(|_| !plain).map(|entry| entry.0.clone()).collect();
        let mut rows = Vec::new();
        for (statistic, snapshot) in self.iter() {
            let name = match snapshot.kind {
                Kind::Series => claim(&mut taken, format!("{statistic}.last"), "series"),
                _ => statistic.to_owned(),
            };
            rows.push(Row { name, statistic, snapshot, quantile: None });
            for &p in &snapshot.reported {
                // Rounding keeps the error of the multiplication out of the name.
                let percent = (p * 1e12).round() / 1e10;
                // The class or the hour of a component's metric stays at the end.
                let case = ["[class=", "[hour="].iter().filter_map(|case| statistic.find(case)).min();
                let (metric, case) = statistic.split_at(case.unwrap_or(statistic.len()));
                let name = claim(&mut taken, format!("{metric}.p{percent}{case}"), "quantile");
                rows.push(Row { name, statistic, snapshot, quantile: Some(p) });
            }
        }
        rows
    }
}

#[cfg(all(test, feature = "serde"))]
mod tests {
    use crate::Simulation;
    use crate::stats::*;

    #[test]
    fn the_stored_form_keeps_empty_and_unknown_apart_and_has_a_version() {
        let mut sim = Simulation::new(1);
        let bins = Bins::linear(0.0, 4.0, 4).unwrap();
        let _ = (tally("none"), quantiles("nothing"), histogram("bare", bins), rate("idle"));
        tally("one").record(1.0);
        series("course").record(2.0);
        level_histogram("queue", bins).set(1.0);
        (0..2000).for_each(|index| quantiles("many").record(f64::from(index % 97)));
        sim.run_until(5.0).unwrap();
        let text = serde_json::to_string(&sim.snapshots()).unwrap();
        assert_eq!(
            serde_json::from_str::<Snapshots>(&text).unwrap().report().to_json(),
            sim.report().to_json()
        );
        assert!(
            serde_json::from_str::<Snapshots>(&text.replace(r#""version":"3""#, r#""version":"4""#)).is_err()
        );
    }
}
