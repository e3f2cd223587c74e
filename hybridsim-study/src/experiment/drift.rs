//! Telling a metric that keeps changing from one that has settled.
//!
//! An overloaded queue is a random walk with a drift, so its rises from one part of a run to the next
//! are nearly independent, with a positive mean. Those of a settled one cancel, which makes Student's
//! test on them cautious.

use std::collections::BTreeMap;

use hybridsim_core::stats::{BatchMean, Snapshot, Snapshots, Summary};

use super::record::PartMeans;

/// The parts into which the time after the warm-up is cut.
pub(super) const PARTS: u32 = 8;
/// The first parts, in which an empty start may still show.
const IGNORED: usize = 2;
/// Replications below this number are followed. More would only cost time and find harmless drifts.
pub(super) const FOLLOWED: u64 = 64;
/// The least rise from part to part that matters, as a share of the mean.
const MATERIAL: f64 = 0.005;
const STEEP: f64 = 0.05;
/// Among the means of the parts, this name stands for the requests and messages that wait.
const WAITING: &str = "(waiting)";

fn mean_of(snapshot: &Snapshot) -> Option<f64> {
    // Totals and last values have no interval, and may rightly grow with the time. A series, or a time until an
    // event, has no steady mean either.
    let estimate = snapshot.estimate().filter(|estimate| estimate.half_width.is_some())?;
    (snapshot.points().is_none() && snapshot.unreached().is_none() && estimate.mean.is_finite())
        .then_some(estimate.mean)
}

/// The means of a run's statistics that are estimates. Counters and last values are exact.
pub fn means(snapshots: &Snapshots) -> impl Iterator<Item = (&str, f64)> {
    snapshots.iter().filter_map(|(name, snapshot)| Some((name, mean_of(snapshot)?)))
}

/// Follows one run's metrics from part to part.
#[derive(Default)]
pub(super) struct Follower {
    pub(super) course: PartMeans,
    /// Each metric's weight so far, and that times its mean.
    totals: BTreeMap<String, (f64, f64)>,
}

impl Follower {
    /// Adds the part that has just ended, the `parts`th. Its mean follows from the mean so far.
    pub(super) fn extend(&mut self, parts: u32, so_far: &Snapshots) {
        let earlier_parts = parts as usize - 1;
        for (name, snapshot) in so_far.iter() {
            let Some(mean) = mean_of(snapshot) else { continue };
            let weight = if snapshot.counts_runs_equally() { parts.into() } else { snapshot.weight() };
            let course = self.course.entry(name.to_owned()).or_default();
            let before = self.totals.insert(name.to_owned(), (weight, weight * mean));
            let (earlier, part) = match before {
                // It was zero in the earlier parts, so all of its mean so far comes from this one.
                None if snapshot.is_zero_until_touched() => (0.0, mean * f64::from(parts)),
                Some((less, total)) if less < weight => {
                    (course[course.len() - 1], (weight * mean - total) / (weight - less))
                }
                // A part without observations shows no change.
                _ => course.last().map_or((mean, mean), |&last| (last, last)),
            };
            course.resize(earlier_parts, earlier);
            course.push(part);
        }
        self.course.entry(WAITING.to_owned()).or_default().push(so_far.endings().waiting as f64);
    }
}

/// The means of the parts of a run that the study did not drive, from its statistics' batch means.
pub(super) fn from_batches(run: &Snapshots) -> PartMeans {
    let course = |batches: &[BatchMean]| {
        // Cut from the end, so that the batches left over are the earliest, which matter least.
        let parts = batches.rchunks_exact(batches.len() / PARTS as usize).take(PARTS as usize).rev();
        Vec::from_iter(parts.map(|part| part.iter().map(BatchMean::mean).sum::<f64>() / part.len() as f64))
    };
    let long = run.iter().filter(|(_, snapshot)| snapshot.batch_means().len() >= 4 * PARTS as usize);
    long.map(|(name, snapshot)| (name.to_owned(), course(snapshot.batch_means()))).collect()
}

/// For each metric, the means of the later parts and the rises between them.
#[derive(Clone, Default)]
pub(super) struct Drift(BTreeMap<String, (Summary, Summary)>);

impl Drift {
    pub(super) fn add(&mut self, course: PartMeans) {
        for (name, parts) in course.into_iter().filter(|(_, parts)| parts.len() == PARTS as usize) {
            let (means, rises) = self.0.entry(name).or_default();
            for pair in parts[IGNORED..].windows(2) {
                means.record(pair[1]);
                rises.record(pair[1] - pair[0]);
            }
        }
    }

    /// A metric's mean rise from part to part as a share of its mean, if that is twice its 95% half-width.
    fn rise((means, rises): &(Summary, Summary)) -> Option<f64> {
        let rise = rises.estimate()?;
        (rise.mean.abs() > 2.0 * rise.half_width?).then_some(rise.mean / means.mean()?.abs())
    }

    /// The metrics that change by enough to matter. A run that the model ends itself may well be meant to
    /// change, so of those only a steep rise counts.
    pub(super) fn changing(&self, has_horizon: bool) -> Vec<String> {
        // A rise is the mark of an overload, so a small one counts. A fall must be steep.
        let matters =
            |rise: f64| if has_horizon { !(-STEEP..=MATERIAL).contains(&rise) } else { rise > STEEP };
        let changing =
            self.0.iter().filter(|(name, seen)| *name != WAITING && Drift::rise(seen).is_some_and(matters));
        changing.map(|(name, _)| name.clone()).collect()
    }

    /// Whether the work that waits in the model keeps growing, though no statistic may show it.
    pub(super) fn is_piling_up(&self) -> bool {
        // With only a few waiting, one more would be a steep rise.
        self.0.get(WAITING).is_some_and(|seen| seen.0.mean() > Some(5.0) && Drift::rise(seen) > Some(STEEP))
    }
}
