//! Pilot runs of one length: whether the model has settled after a warm-up, and how much its metrics vary.
//!
//! Each run gives a metric's mean just after the warm-up, and its mean over the rest. The runs are
//! independent, so Student's test applies to the changes, however long the model's memory is. A rule that
//! sought each metric's own best warm-up and took the longest would, among hundreds of metrics, follow chance.

use std::collections::BTreeMap;
use std::ops::Range;

use hybridsim_core::Simulation;
use hybridsim_core::stats::Summary;

use crate::experiment::drift::means;

/// How many pilots run at each length.
pub const PILOT_RUNS: u64 = 16;

/// By Student's distribution, chance takes some metric past this bar in about one set of pilots in forty.
pub(super) const SURE: f64 = 4.0;
/// A bar for when a false alarm costs little.
pub(super) const LIKELY: f64 = 1.8;

/// What one pilot run showed, slice by slice.
#[derive(Default)]
pub struct PilotRun {
    /// Each metric's mean in each slice that has data for it.
    means: BTreeMap<String, Vec<(usize, f64)>>,
    pub(super) names: Vec<String>,
    pub(super) work: u64,
    pub(super) stopped: bool,
}

impl PilotRun {
    /// Runs `sim` to each of `ends` in turn by `run_until`, which gives the work done so far.
    pub fn observe<E>(
        sim: &mut Simulation,
        ends: &[f64],
        mut run_until: impl FnMut(&mut Simulation, f64) -> Result<u64, E>,
    ) -> Result<PilotRun, E> {
        let mut run = PilotRun::default();
        for (slice, &end) in ends.iter().enumerate() {
            // Set-up code may have run the simulation past the first slices.
            if sim.now().as_secs_f64() >= end {
                continue;
            }
            // After a reset, the snapshot at the end of the slice has that slice's own means.
            sim.reset_statistics();
            run.work = run_until(sim, end)?;
            let snapshots = sim.snapshots();
            for (name, mean) in means(&snapshots) {
                run.means.entry(name.to_owned()).or_default().push((slice, mean));
            }
            if slice + 1 == ends.len() {
                run.names = snapshots.iter().map(|(name, _)| name.to_owned()).collect();
            }
        }
        run.stopped = sim.next_event().is_none();
        Ok(run)
    }
}

/// Whether a metric counts the work of a transition, a resource or a workload.
pub fn is_throughput(metric: &str) -> bool {
    metric.ends_with(".throughput")
}

/// One metric in all pilots.
#[derive(Default)]
struct EarlyAndLate {
    late: Summary,
    /// The late mean less the early one.
    changes: Summary,
}

/// How each metric differs between an early part of the pilots and all that follows it.
pub(super) struct Contrast(BTreeMap<String, EarlyAndLate>);

impl Contrast {
    /// `early` counts slices.
    pub(super) fn of(runs: &[PilotRun], early: Range<usize>) -> Contrast {
        let mut all: BTreeMap<String, EarlyAndLate> = BTreeMap::new();
        for (name, slices) in runs.iter().flat_map(|run| &run.means) {
            let mean = |part: Range<usize>| {
                Summary::from_iter(slices.iter().filter(|it| part.contains(&it.0)).map(|it| it.1)).mean()
            };
            let Some(late) = mean(early.end..usize::MAX) else { continue };
            let seen = all.entry(name.clone()).or_default();
            seen.late.record(late);
            mean(early.clone()).into_iter().for_each(|early| seen.changes.record(late - early));
        }
        Contrast(all)
    }

    /// The metrics that changed by over `bar` standard errors and by over half of `precision`, each with how
    /// sure that is.
    fn changed(&self, precision: f64, bar: f64) -> impl Iterator<Item = (&str, &EarlyAndLate, f64)> {
        // More metrics give chance more tries.
        let bar = bar + 0.55 * (self.0.len() as f64 / 20.0).ln().max(0.0);
        self.0.iter().filter_map(move |(name, seen)| {
            let EarlyAndLate { late, changes } = seen;
            let (change, error) = (changes.mean()?.abs(), changes.variance()? / changes.count() as f64);
            // A change can be sure and yet too small to matter. A metric that most pilots lack gives no
            // reliable test.
            let matters = changes.count() >= PILOT_RUNS / 2 && change > 0.5 * precision * late.mean()?.abs();
            let score = change / error.sqrt();
            (matters && score > bar).then_some((name.as_str(), seen, score))
        })
    }

    /// The metric whose change is surest.
    pub(super) fn unsettled(&self, precision: f64, bar: f64) -> Option<&str> {
        self.changed(precision, bar).max_by(|a, b| a.2.total_cmp(&b.2)).map(|(name, ..)| name)
    }

    /// The late means of the metrics that surely rose to over `factor` times their early ones.
    pub(super) fn risen(&self, precision: f64, factor: f64) -> BTreeMap<String, f64> {
        let risen = self.changed(precision, SURE).filter_map(|(name, seen, _)| {
            let (late, change) = (seen.late.mean()?, seen.changes.mean()?);
            (change > 0.0 && late > factor * (late - change)).then(|| (name.to_owned(), late))
        });
        risen.collect()
    }

    /// Whether some part did no work, so that the runs may have missed the model's slowest change.
    pub(super) fn has_an_idle_part(&self) -> bool {
        self.0.iter().any(|(name, seen)| is_throughput(name) && seen.late.mean() == Some(0.0))
    }

    /// How many runs as long as the late part would give every metric the half-width that `allowed` gives
    /// for its name and its mean.
    pub(super) fn runs_needed(&self, allowed: impl Fn(&str, f64) -> f64) -> f64 {
        // The 95% point of Student's distribution at about twenty runs, and a tenth to spare.
        const WIDTH: f64 = 2.1 * 1.1;
        let runs = |(name, seen): (&String, &EarlyAndLate)| {
            let mean = seen.late.mean().filter(|&mean| mean != 0.0)?;
            Some(seen.late.variance()? * (WIDTH / allowed(name, mean)).powi(2))
        };
        self.0.iter().filter_map(runs).fold(0.0, f64::max)
    }
}
