//! The description of a study: a model, its design points and how to replicate it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use hybridsim_core::stats::Report;
use hybridsim_core::{IntoTime, Simulation, StartError, TimeStyle, TimeUnit};

use super::parameters::Parameters;
use super::precision::Precision;
use super::record::{Trial, mix};
use super::shard::Shard;
use crate::number::Number;

pub(super) const MOST_POINTS: usize = 100_000;
/// With fewer, the spread is known too poorly to trust an interval or to stop by it.
pub(super) const FEW: u64 = 10;

/// Any error that a model gives. `?` converts to it.
pub type ModelError = Box<dyn std::error::Error>;

type Model<'m> = dyn Fn(&mut Simulation, &Parameters) -> Result<Report, ModelError> + Send + Sync + 'm;
type Prepare<'m> = dyn Fn(Simulation, Trial) -> Simulation + Send + Sync + 'm;
type Lengths<'m> = dyn Fn(&Parameters) -> (Range<f64>, Option<String>) + Send + Sync + 'm;
type Filter<'m> = dyn Fn(&str) -> bool + Send + Sync + 'm;
type Inspect<'m> = dyn Fn(&Simulation, Trial) -> Result<Report, ModelError> + Send + Sync + 'm;

/// A model, and how to replicate it. The model may borrow for `'m`. Cloning is cheap.
///
/// The seed of a replication follows from the study's [`seed`](Self::seed) and the replication's number, and from
/// nothing else. Estimates come from the merged statistics of the replications. A study has at most 100,000 design
/// points, and ten million replications over all of them.
///
/// ```
/// # use hybridsim_core::{*, stats::*};
/// # use hybridsim_study::Study;
/// # use rand::RngExt;
/// let study = Study::new(100.0, |sim, parameters| {
///     let longest = parameters.get("longest");
///     sim.spawn(async move {
///         loop {
///             hold(longest * rng().random::<f64>()).await;
///             rate("jobs").count();
///         }
///     });
/// });
/// let results = study.parameter("longest", 0.5).replications(20).run()?;
/// assert!((results.get("jobs").unwrap().mean - 4.0).abs() < 0.1);
/// # Ok::<(), hybridsim_study::StudyError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Study<'m> {
    pub(super) model: Arc<Model<'m>>,
    pub(super) prepare: Vec<Arc<Prepare<'m>>>,
    pub(super) inspect: Vec<Arc<Inspect<'m>>>,
    pub(super) name: String,
    pub(super) seed: u64,
    pub(super) horizon: Option<f64>,
    /// `None` if it is to be found.
    pub(super) warm_up: Option<f64>,
    /// The events allowed at each design point, if the horizon is to be found.
    pub(super) events: Option<u64>,
    pub(super) lengths: Option<Arc<Lengths<'m>>>,
    pub(super) wanted: Option<Arc<Filter<'m>>>,
    pub(super) terminating: bool,
    pub(crate) confidence: f64,
    /// How many replications keep their own metrics.
    pub(super) kept: u64,
    /// What stands for the model's code or files, or nothing.
    pub(super) version: String,
    pub(crate) replications: u64,
    pub(super) points: Vec<Parameters>,
    pub(super) threads: usize,
    pub(super) targets: Vec<(String, Precision)>,
    pub(super) target_of_all: Option<Precision>,
    pub(crate) budget: u64,
    pub(super) only: Option<u64>,
    pub(super) shard: Shard,
    pub(crate) file: Option<PathBuf>,
    /// The steps that are not estimates, and what they are instead.
    pub(crate) steps: std::collections::BTreeSet<String>,
    pub(super) trust_saved: bool,
    pub(super) quiet: bool,
    /// Set in place of making a grid that is over the limit.
    pub(super) too_many_points: bool,
    pub(super) style: TimeStyle,
    /// Kept for `validate` to name.
    pub(super) bad_start: Option<StartError>,
}

/// A bad value is kept, for `validate` to name.
fn seconds(time: impl IntoTime) -> f64 {
    match time.to_offset() {
        Ok(Duration::MAX) => f64::INFINITY,
        Ok(offset) => offset.as_secs_f64(),
        Err(seconds) => seconds,
    }
}

impl<'m> Study<'m> {
    /// A study in which `build` sets a simulation up, and the study runs it until `horizon`. The
    /// metrics are the rows of the simulation's report.
    pub fn new(
        horizon: impl IntoTime,
        build: impl Fn(&mut Simulation, &Parameters) + Send + Sync + 'm,
    ) -> Study<'m> {
        let model = move |sim: &mut Simulation, parameters: &Parameters| {
            build(sim, parameters);
            Ok(Report::new())
        };
        Study { horizon: Some(seconds(horizon)), ..Study::self_running(model) }
    }

    /// A study in which `model` runs the simulation itself. The metrics are the rows of the
    /// simulation's report and of the one that it returns.
    ///
    /// ```
    /// # use hybridsim_core::{hold, rng, stats::{Estimate, Report}};
    /// # use hybridsim_study::Study;
    /// # use rand::RngExt;
    /// let study = Study::self_running(|sim, _| {
    ///     sim.block_on(async { hold(10.0 * rng().random::<f64>()).await })?;
    ///     Ok(Report::from_iter([("life", Estimate::exact(sim.now().as_secs_f64()))]))
    /// });
    /// assert!((study.replications(200).run()?.get("life").unwrap().mean - 5.0).abs() < 0.7);
    /// # Ok::<(), hybridsim_study::StudyError>(())
    /// ```
    pub fn self_running(
        model: impl Fn(&mut Simulation, &Parameters) -> Result<Report, ModelError> + Send + Sync + 'm,
    ) -> Study<'m> {
        Study {
            model: Arc::new(model),
            prepare: Vec::new(),
            inspect: Vec::new(),
            name: String::new(),
            seed: 1,
            horizon: None,
            warm_up: Some(0.0),
            events: None,
            lengths: None,
            wanted: None,
            terminating: false,
            confidence: 0.95,
            kept: u64::MAX,
            version: String::new(),
            replications: 30,
            points: vec![Parameters::new()],
            threads: usize::MAX,
            targets: Vec::new(),
            target_of_all: None,
            budget: 10_000,
            only: None,
            shard: Shard::WHOLE,
            file: None,
            steps: Default::default(),
            trust_saved: false,
            quiet: false,
            too_many_points: false,
            style: TimeStyle::default(),
            bad_start: None,
        }
    }

    /// Names the study, for reports and to tell its saved results from those of others.
    pub fn named(self, name: impl Into<String>) -> Self {
        Study { name: name.into(), ..self }
    }

    /// Shows times in `unit`, as [`Simulation::time_unit`] does. Saved results may have had another.
    pub fn time_unit(self, unit: TimeUnit) -> Self {
        Study { style: self.style.with_unit(unit), ..self }
    }

    /// Puts every replication's time zero on a date, as [`Simulation::starting`] does. Calendars follow it, so
    /// results that were saved with another are refused.
    pub fn starting(self, date: impl AsRef<str>) -> Self {
        match self.style.with_start(date) {
            Ok(style) => Study { style, ..self },
            Err(error) => Study { bad_start: Some(error), ..self },
        }
    }

    /// Sets the seed from which those of all replications follow. The default is 1.
    pub fn seed(self, seed: u64) -> Self {
        Study { seed, ..self }
    }

    /// Sets the number of replications at each design point. The default is 30.
    ///
    /// With fewer than ten, the results carry a warning.
    pub fn replications(self, replications: u64) -> Self {
        Study { replications, ..self }
    }

    /// Resets the statistics of each replication at `time`, which counts towards the horizon.
    pub fn warm_up(self, time: impl IntoTime) -> Self {
        Study { warm_up: Some(seconds(time)), ..self }
    }

    /// Finds each design point's warm-up from sixteen pilot runs. It needs a horizon.
    ///
    /// Each pilot gives every metric's mean just after a candidate warm-up, and its mean over the rest of the
    /// run. A candidate passes unless some metric surely differs between the two by over 1%, or is likely to
    /// differ by over 5%. Student's test decides what is sure and what is likely. The study takes the candidate
    /// after the first that passes, which is from a tenth to a half of the horizon. If the model has not
    /// settled by then, a warning names a metric.
    ///
    /// The pilots' results are thrown away. Pilots reset their statistics as they go, so a model that steers by
    /// its own statistics needs a given [`warm_up`](Self::warm_up). A [saved](Self::save) study keeps what its
    /// pilots found, and resumes with that.
    pub fn find_warm_up(self) -> Self {
        Study { warm_up: None, ..self }
    }

    /// Finds each design point's horizon as well as its warm-up, which is the first tenth of the run.
    ///
    /// The [pilots](Self::find_warm_up) begin at the study's horizon. They are repeated at a greater length
    /// until the model has settled, no throughput is zero, and the replications seem long enough. That means
    /// long enough for the precision of [`until`](Self::until), or else for 5% of every mean.
    ///
    /// A metric that grows in proportion to the time in two rounds is taken for an overload, which ends the
    /// search early. The pilots and the first replications of a design point take about 100 million events at
    /// most.
    pub fn find_length(self) -> Self {
        self.find_length_within(100_000_000)
    }

    /// As [`find_length`](Self::find_length), such that the pilots and the first replications of a design
    /// point take about so many `events` at most, in place of 100 million.
    pub fn find_length_within(self, events: u64) -> Self {
        Study { events: Some(events), ..self.find_warm_up() }
    }

    /// Gives each design point its own `warm_up..horizon` in seconds, in place of the study's. It is
    /// for designs whose time scales differ, and not for a self-running model.
    pub fn lengths(self, of: impl Fn(&Parameters) -> Range<f64> + Send + Sync + 'm) -> Self {
        self.lengths_from_pilots(move |parameters| (of(parameters), None))
    }

    /// As [`lengths`](Self::lengths), each with any metric that the caller's own pilots found unsettled.
    #[doc(hidden)]
    pub fn lengths_from_pilots(
        self,
        of: impl Fn(&Parameters) -> (Range<f64>, Option<String>) + Send + Sync + 'm,
    ) -> Self {
        Study { lengths: Some(Arc::new(of)), ..self }
    }

    /// Says that a run is meant to start and end as it does, like a clinic's day. Its metrics are then not
    /// expected to settle.
    ///
    /// A study that is not terminating looks for drift, as [`Warning::Unsettled`](crate::Warning::Unsettled)
    /// describes.
    pub fn terminating(self) -> Self {
        Study { terminating: true, ..self }
    }

    /// Sets the confidence of every interval, and of the decisions that rest on them. The default is 0.95.
    pub fn confidence(self, level: f64) -> Self {
        Study { confidence: level, ..self }
    }

    /// Keeps the [own metrics](crate::DesignPoint::replications) of only the first `most` replications at each
    /// design point, so that memory does not grow with their number. The estimates still rest on all.
    pub fn keep(self, most: u64) -> Self {
        Study { kept: most, ..self }
    }

    /// Names this version of the model, say by a hash of its files. Results that another version
    /// [saved](Self::save) are refused.
    ///
    /// Give a version to a model that measures real code, since repeating its replications proves nothing. Give
    /// one also to shards that will be [merged without their model](crate::Results::merge).
    pub fn model_version(self, version: impl Into<String>) -> Self {
        Study { version: version.into(), ..self }
    }

    /// Shows only the statistics whose name is `wanted`. Warnings and verdicts still rest on all.
    pub fn metrics(self, wanted: impl Fn(&str) -> bool + Send + Sync + 'm) -> Self {
        Study { wanted: Some(Arc::new(wanted)), ..self }
    }

    /// After the first [`replications`](Self::replications), adds more until `metric` is known to
    /// `precision` or the [`budget`](Self::budget) is spent. With several targets, all must be met.
    ///
    /// The study must start with at least ten replications. It adds more in rounds, each of which raises their
    /// number by at least half. An interval that is narrow by luck covers the truth too seldom, so the study
    /// stops only when two rounds in a row meet the precision. A mean of zero can never meet a relative
    /// precision.
    pub fn until(mut self, metric: impl Into<String>, precision: Precision) -> Self {
        self.targets.push((metric.into(), precision));
        self
    }

    /// As [`until`](Self::until), for the mean of every statistic that is shown and is not zero.
    pub fn until_all(self, precision: Precision) -> Self {
        Study { target_of_all: Some(precision), ..self }
    }

    /// Sets how many replications [`until`](Self::until) may reach at each design point. The
    /// default is 10,000.
    pub fn budget(self, replications: u64) -> Self {
        Study { budget: replications, ..self }
    }

    /// Runs just the replication of this number at each design point, as to look into a failure.
    /// It neither reads nor writes saved results.
    ///
    /// To record its timeline, and to check that it is the same run as before, use [`rerun`](Self::rerun). You
    /// can also give the model a `Simulation::new` with the seed that the [`Failure`](crate::Failure) names.
    pub fn only(self, number: u64) -> Self {
        Study { only: Some(number), ..self }
    }

    /// Appends each replication to the file at `path` as it ends, and resumes from those that are there
    /// already. The number of replications, the confidence and the precision may change between runs.
    ///
    /// The study refuses these files, and leaves them as they are:
    ///
    /// - a file that another running study is using, that is damaged, or that has a later format version;
    /// - a file of a study with another name, seed, horizon, warm-up, starting date, design point, shard, or
    ///   choice of real and resampled steps;
    /// - a file whose results the model does not reproduce. To find out, the study repeats the first success
    ///   and the first failure at each design point;
    /// - a file of another [`model_version`](Self::model_version).
    ///
    /// [`trust_saved`](Self::trust_saved) skips the last two checks.
    ///
    /// # The file's format
    ///
    /// The file is JSON Lines in UTF-8. A line counts once its line feed is written, so a torn last line is
    /// dropped. A line has at most 256 MiB. Times are in seconds. Seeds and hashes need all 64 bits, which
    /// JavaScript's numbers lack.
    ///
    /// | Field of the first line | Holds |
    /// |---|---|
    /// | `format`, `version` | `"hybridsim-study"` and `3`. A file of an earlier version becomes one of version 3 when a record is added |
    /// | `study` | `name`, `seed`, `horizon` (`null` if self-running), `warm_up` (`null` if found), and `points`, which has the parameters of each design point |
    /// | `study`, where they apply | `steps` that are real or resampled, the points' own `lengths`, the `model` version, `terminating`, the `events` allowed for finding the horizon, and the `start` date |
    /// | `shard` | `"i/n"`, which is `"1/1"` for a whole study |
    ///
    /// | Field of each later line | Holds |
    /// |---|---|
    /// | `study` | A 64-bit hash of the first line's `study` |
    /// | `trial` | The design `point` and the replication's `number`, both from zero, and its `seed` |
    /// | `warm_up` | The `seconds` left out, a metric whose warm-up was `unfinished` or `null`, and the `horizon` if it was found |
    /// | `course` | Each metric's means over the eighths of the run, in the first 64 replications |
    /// | `planned` | How many replications its design point was to have |
    /// | `read` | The parameters that the model read |
    /// | `noisy` | `true` if its measurements were disturbed, and otherwise absent |
    /// | `outcome` | `{"Ok": snapshots}` in the stored form of [`Snapshots`](hybridsim_core::stats::Snapshots), or `{"Err": message}` |
    pub fn save(self, path: impl Into<PathBuf>) -> Self {
        Study { file: Some(path.into()), ..self }
    }

    /// Runs only one share of the replications, to be [saved](Self::save) and [merged](Self::merge).
    ///
    /// Shards need a fixed number of replications, so they cannot run [`until`](Self::until) a precision. A
    /// program that takes the options of a study can run eight shards under the Slurm scheduler like this:
    ///
    /// ```sh
    /// sbatch --array=1-8 --wrap './bank --shard $SLURM_ARRAY_TASK_ID/8 --save part-$SLURM_ARRAY_TASK_ID.jsonl'
    /// ./bank --merge part-*.jsonl
    /// ```
    ///
    /// To divide the work in some other way, use a [`Collector`](crate::Collector).
    pub fn shard(self, shard: Shard) -> Self {
        Study { shard, ..self }
    }

    /// Leaves out the check that the model still gives what a file holds, which repeats one or two
    /// replications at each design point, and that of the [version](Self::model_version).
    pub fn trust_saved(self) -> Self {
        Study { trust_saved: true, ..self }
    }

    /// Shows no progress bar, even on a terminal.
    pub fn quiet(self) -> Self {
        Study { quiet: true, ..self }
    }

    /// Runs at most `most` replications at once. A study never runs more than there are cores, and
    /// the lowest cap holds.
    pub fn threads(self, most: usize) -> Self {
        Study { threads: self.threads.min(most), ..self }
    }

    /// Sets a parameter at every design point.
    pub fn parameter<K>(self, name: &str, value: impl Number<K>) -> Self {
        self.sweep(name, [value])
    }

    /// Tries every design point so far with each of `values`. Several sweeps make a grid, in which
    /// the last varies fastest.
    pub fn sweep<K>(self, name: &str, values: impl IntoIterator<Item = impl Number<K>>) -> Self {
        self.designs(values.into_iter().map(|value| Parameters::new().with(name, value)))
    }

    /// Tries every design point so far with each of a list of settings, which replace earlier values.
    pub fn designs(self, list: impl IntoIterator<Item = impl Into<Parameters>>) -> Self {
        // The list may be endless, so only enough is taken to see that it is over the limit.
        let list: Vec<Parameters> = list.into_iter().take(MOST_POINTS + 1).map(Into::into).collect();
        if list.len().saturating_mul(self.points.len()) > MOST_POINTS {
            return Study { too_many_points: true, ..self };
        }
        let cross = |old: &Parameters| {
            Vec::from_iter(list.iter().map(|new| old.iter().chain(new.iter()).collect::<Parameters>()))
        };
        Study { points: self.points.iter().flat_map(cross).collect(), ..self }
    }

    /// Passes each replication's simulation through `hook` before the model sees it. Hooks add up.
    pub fn prepare(mut self, hook: impl Fn(Simulation, Trial) -> Simulation + Send + Sync + 'm) -> Self {
        self.prepare.push(Arc::new(hook));
        self
    }

    /// Shows each replication's simulation to `hook` after its run, on the same thread. What it
    /// returns joins the metrics, and an error fails the replication. Hooks add up.
    pub fn inspect(
        mut self,
        hook: impl Fn(&Simulation, Trial) -> Result<Report, ModelError> + Send + Sync + 'm,
    ) -> Self {
        self.inspect.push(Arc::new(hook));
        self
    }

    /// The parameters of each design point.
    pub fn points(&self) -> &[Parameters] {
        &self.points
    }

    /// Replication `number` at the design point with place `point`. Its seed is the same at every
    /// point, which gives the designs common random numbers.
    pub fn trial(&self, point: usize, number: u64) -> Trial {
        Trial { point, number, seed: mix(self.seed, number) }
    }

    /// The warm-up and the horizon of a design point, if it has its own.
    pub(super) fn own_length(&self, point: usize) -> Option<Range<f64>> {
        self.lengths.as_ref().map(|of| of(&self.points[point]).0)
    }

    pub(super) fn horizon_at(&self, point: usize) -> Option<f64> {
        self.own_length(point).map_or(self.horizon, |length| Some(length.end))
    }

    pub(super) fn shows(&self, statistic: &str) -> bool {
        self.wanted.as_ref().is_none_or(|wanted| wanted(statistic))
    }

    pub(super) fn seeks_precision(&self) -> bool {
        self.target_of_all.is_some() || !self.targets.is_empty()
    }
}
