//! Named results, and how they come from snapshots and go back to them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt;
use std::sync::Arc;

use super::doubt::Doubt;
use super::estimate::Estimate;
use super::snapshot::Snapshot;
use super::snapshots::Snapshots;
use crate::units::unit::TimeUnit;

/// Named results, in the order in which they were added. It prints as an aligned table, with what each
/// rests on and any [warnings](Report::warnings).
///
/// No two rows of a simulation's report have the same name. A statistic keeps its own name, and a row that would
/// repeat it is marked, as in `desk.waiting_time (component)` or `wait.p95 (quantile)`.
///
/// ```
/// # use hybridsim_core::stats::*;
/// let mut report = Report::new();
/// report.add("system_time", Estimate::new(4.98, 0.12));
/// report.add("served", Estimate::exact(1200.0));
/// assert_eq!(
///     report.to_json(),
///     r#"{"metrics": {"system_time": {"mean": 4.98, "half_width": 0.12}, "served": {"mean": 1200.0}}}"#
/// );
/// ```
#[derive(Clone, Default)]
pub struct Report {
    metrics: Vec<(String, Option<Estimate>)>,
    /// The doubts about its runs as a whole, each with a sentence.
    pub(super) general: Vec<(Doubt, String)>,
    /// Why metrics are empty.
    pub(super) notes: Vec<String>,
    /// The statistics that rows came from, each with the prefix of their names. A study needs them to pool
    /// the quantiles of a report that a model returns, and to know its levels and rates for such.
    sources: Vec<(String, Arc<Snapshots>)>,
    /// That of every estimate which has none of its own.
    unit: Option<TimeUnit>,
}

impl Report {
    /// An empty report.
    pub fn new() -> Report {
        Report::default()
    }

    /// Adds a metric, in place of any of that name. `None` stands for a statistic with no data.
    pub fn add(&mut self, name: impl Into<String>, estimate: impl Into<Option<Estimate>>) {
        let metric: (String, Option<Estimate>) = (name.into(), estimate.into());
        self.unit = self.unit.or(metric.1.and_then(|estimate| estimate.time_unit()));
        match self.metrics.iter_mut().find(|known| known.0 == metric.0) {
            Some(known) => *known = metric,
            None => self.metrics.push(metric),
        }
    }

    /// Adds every metric of `other` as `prefix.name`, or as `name` if the prefix is empty.
    pub fn include(&mut self, prefix: &str, other: &Report) {
        let prefix = if prefix.is_empty() { String::new() } else { format!("{prefix}.") };
        other.iter().for_each(|(name, estimate)| self.add(format!("{prefix}{name}"), estimate));
        self.unit = self.unit.or(other.unit);
        self.general.extend(other.general.iter().cloned());
        self.sources.extend(other.sources.iter().map(|(inner, it)| (format!("{prefix}{inner}"), it.clone())));
    }

    /// Adds a component's statistics whole, so that runs pool their quantiles and not just the figures of each.
    #[doc(hidden)]
    pub fn add_statistics(&mut self, statistics: impl IntoIterator<Item = (String, Snapshot)>) {
        let source = Snapshots { all: statistics.into_iter().collect(), ..Snapshots::new() };
        let rows = source.rows().into_iter().map(|row| (row.name.clone(), row.estimate()));
        self.metrics = Report::from_iter(std::mem::take(&mut self.metrics).into_iter().chain(rows)).metrics;
        self.sources.push((String::new(), Arc::new(source)));
    }

    /// Its rows as statistics: those that were [added whole](Report::add_statistics), and the others as they are.
    pub(super) fn statistics(&self) -> Vec<(String, Snapshot)> {
        let mut whole = HashMap::new();
        // A source that covers no time is no simulation's.
        for (prefix, source) in self.sources.iter().filter(|source| source.1.seconds() == 0.0) {
            let rows = source.rows().into_iter();
            whole.extend(
                rows.map(|row| (prefix.clone() + &row.name, row.quantile.is_none().then_some(row.snapshot))),
            );
        }
        let statistic = |(name, estimate): &(String, Option<Estimate>)| match whole.get(name) {
            Some(snapshot) => Some((name.clone(), (*snapshot)?.clone())),
            None => Some((name.clone(), (*estimate).into())),
        };
        self.metrics.iter().filter_map(statistic).collect()
    }

    /// The rows for which `rename` gives a name, under that name.
    #[doc(hidden)]
    pub fn select<'a>(&'a self, rename: impl Fn(&'a str) -> Option<&'a str>) -> Report {
        let metrics = self.iter().filter_map(|(name, estimate)| Some((rename(name)?.to_owned(), estimate)));
        Report { metrics: metrics.collect(), ..self.clone() }
    }

    /// The metric called `name`, if it is there and has data.
    pub fn get(&self, name: &str) -> Option<Estimate> {
        self.iter().find(|metric| metric.0 == name)?.1
    }

    /// Every metric.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Option<Estimate>)> {
        let shown = |estimate: Estimate| estimate.in_unit(estimate.time_unit().or(self.unit));
        self.metrics.iter().map(move |(name, estimate)| (name.as_str(), estimate.map(shown)))
    }

    /// Shows its times and rates in `unit`, or with `None` as bare seconds.
    #[must_use]
    pub fn in_unit(mut self, unit: impl Into<Option<TimeUnit>>) -> Report {
        self.unit = unit.into();
        for estimate in self.metrics.iter_mut().filter_map(|metric| metric.1.as_mut()) {
            *estimate = estimate.in_unit(self.unit);
        }
        self
    }

    /// The unit in which it shows times and rates: that of its simulation, or of the first estimate with one.
    pub fn time_unit(&self) -> Option<TimeUnit> {
        self.unit
    }

    /// The same report with intervals of another confidence. See [`Estimate::at_confidence`].
    #[must_use]
    #[track_caller]
    pub fn at_confidence(mut self, level: f64) -> Report {
        for estimate in self.metrics.iter_mut().filter_map(|metric| metric.1.as_mut()) {
            *estimate = estimate.at_confidence(level);
        }
        self
    }

    /// Adds a doubt about every metric, with a sentence that explains it.
    pub fn doubt(&mut self, doubt: Doubt, why: impl Into<String>) {
        self.metrics
            .iter_mut()
            .filter_map(|metric| metric.1.as_mut())
            .for_each(|it| *it = it.with_doubt(doubt));
        self.general.retain(|it| it.0 != doubt);
        self.general.push((doubt, why.into()));
    }

    /// The bound on a wait that never happened is a chance. It becomes a time if such a wait would last as long
    /// as the longest mean time in the report, or without one, as long as a run.
    fn bound_unseen_times(&mut self, run: f64) {
        let times =
            self.metrics.iter_mut().filter_map(|metric| metric.1.as_mut().filter(|it| it.backing.of_times));
        let (unseen, seen): (Vec<_>, Vec<_>) = times.partition(|estimate| estimate.backing.unseen);
        let length = seen.iter().map(|estimate| estimate.mean).filter(|&mean| mean > 0.0).reduce(f64::max);
        if let Some(length) = length.or((run > 0.0).then_some(run)) {
            unseen.into_iter().for_each(|it| it.half_width = Some(length * it.backing.bound_on_unseen()));
        }
    }

    /// What it says of a doubt that one of its estimates has.
    #[doc(hidden)]
    pub fn account_of(&self, doubt: Doubt) -> String {
        self.general.iter().find(|it| it.0 == doubt).map_or_else(|| doubt.to_string(), |it| it.1.clone())
    }

    /// Adds its metrics to the statistics of the run that it is a report of, as the statistics that they came
    /// from where it knows those. The error is the name of a metric that the run has with another value.
    #[doc(hidden)]
    pub fn add_to(&self, run: &mut Snapshots) -> Result<(), String> {
        let mean = |estimate: Option<Estimate>| estimate.map(|estimate| estimate.mean);
        let ours = BTreeMap::from_iter(self.iter().map(|(name, estimate)| (name, mean(estimate))));
        if ours.is_empty() && self.sources.is_empty() {
            return Ok(());
        }
        let mut known =
            BTreeMap::from_iter(run.rows().iter().map(|row| (row.name.clone(), mean(row.estimate()))));
        for (prefix, source) in &self.sources {
            let rows = source.rows();
            let name = |row: &str| format!("{prefix}{row}");
            let fits =
                |row: &str, value| ours.get(&*name(row)) == Some(&value) && !known.contains_key(&name(row));
            // A statistic is passed on whole only if the report still shows all its rows unchanged. Otherwise the
            // model's own figures count.
            let changed = rows.iter().filter(|row| !fits(&row.name, mean(row.estimate())));
            let changed = BTreeSet::from_iter(changed.map(|row| row.statistic));
            let is_other_run = changed.len() < source.all.len() || source.all.is_empty();
            for row in rows.iter().filter(|row| !changed.contains(row.statistic)) {
                known.insert(name(&row.name), mean(row.estimate()));
                if row.quantile.is_none() {
                    let mut snapshot = row.snapshot.in_one_run();
                    if snapshot.sections.has_several_runs() {
                        snapshot.sections.join_runs();
                    }
                    run.all.push((name(row.statistic), snapshot));
                }
            }
            if is_other_run {
                run.run_info.unit = run.run_info.unit.or(source.run_info.unit);
                run.run_info.endings.join(&source.run_info.endings);
                run.count_as_one_run(source.seconds());
            }
        }
        for (name, estimate) in self.iter() {
            match known.get(name) {
                None => run.all.push((name.to_owned(), estimate.into())),
                Some(same) if *same == mean(estimate) => {}
                Some(_) => return Err(name.to_owned()),
            }
        }
        Ok(())
    }
}

/// What is said of the time until an event that so many `runs` never saw.
#[doc(hidden)]
pub fn unreached_text(metric: &str, runs: u64, of: u64) -> String {
    format!(
        "{runs} of {of} runs ended before the event that `{metric}` times, so it has no mean: that of the others \
         would be too short. Lengthen the runs"
    )
}

impl Snapshots {
    /// A row for each mean and each reported quantile.
    pub fn report(&self) -> Report {
        let metrics = self.rows().iter().map(|row| (row.name.clone(), row.estimate())).collect();
        let mut report = Report { metrics, unit: self.time_unit(), ..Report::new() };
        report.bound_unseen_times(self.seconds() / self.run_info.idle.all().max(1) as f64);
        self.general_doubts().into_iter().for_each(|(doubt, why)| report.doubt(doubt, why));
        let unreached =
            self.iter().filter_map(|(name, it)| Some((name, it.unreached().filter(|it| it.0 != 0)?)));
        report.notes.extend(unreached.map(|(name, (runs, of))| unreached_text(name, runs, of)));
        report
    }

    /// The [`report`](Self::report) of one run, which keeps these snapshots so that a study can pool them.
    pub fn into_report(self) -> Report {
        let report = self.report();
        Report { sources: vec![(String::new(), Arc::new(self))], ..report }
    }
}

/// Two are equal if their metrics are.
impl PartialEq for Report {
    fn eq(&self, other: &Report) -> bool {
        self.metrics == other.metrics
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report").field("metrics", &self.metrics).finish()
    }
}

/// As [`Report::add`] for each, but quick for any number of metrics.
impl<N: Into<String>, E: Into<Option<Estimate>>> FromIterator<(N, E)> for Report {
    fn from_iter<I: IntoIterator<Item = (N, E)>>(all: I) -> Report {
        let (mut places, mut metrics) = (HashMap::new(), Vec::new());
        for (name, estimate) in all {
            let name: String = name.into();
            let place = *places.entry(name.clone()).or_insert(metrics.len());
            if place == metrics.len() {
                metrics.push((name, None));
            }
            metrics[place].1 = estimate.into();
        }
        let unit = metrics.iter().find_map(|metric: &(_, Option<Estimate>)| metric.1?.time_unit());
        Report { metrics, unit, ..Report::new() }
    }
}
