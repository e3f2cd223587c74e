//! Putting together the statistics of the parts of one run, which are not independent.

use std::collections::BTreeMap;

use super::basis::Join;
use super::doubt::Doubt;
use super::estimate::Estimate;
use super::run_info::RunInfo;
use super::runs::Runs;
use super::snapshot::{Kind, MergeError, Snapshot};
use super::snapshots::Snapshots;

impl Snapshots {
    /// Adds the stretch of the same run that follows this one. Long stretches serve as batches.
    ///
    /// A bare value becomes empty, unless it says how to join it, as an [`Estimate::total`] does.
    pub fn append(&mut self, later: &Snapshots) -> Result<(), MergeError> {
        let continues = !self.all.is_empty() || self.seconds() > 0.0;
        // What was unfinished at the end of a stretch went on in the next.
        self.all.iter_mut().for_each(|(_, it)| (it.runs.pooling.unfinished, it.runs.pooling.age) = (0, 0.0));
        let timed = self.iter().filter(|(_, it)| it.unreached().is_some() && it.runs() != 0);
        let (timed, earlier) = (Vec::from_iter(timed.map(|(name, _)| name.to_owned())), self.seconds());
        self.merge(later)?;
        self.run_info.endings.clone_from(&later.run_info.endings);
        self.count_as_one_run(0.0);
        for (name, snapshot) in self.all.iter_mut().filter(|_| continues) {
            match snapshot.kind {
                Kind::Metric if snapshot.unreached().is_some() => {
                    snapshot.runs.keep_first(if timed.contains(name) { 0.0 } else { earlier });
                }
                Kind::Metric if snapshot.counts_runs_equally() => snapshot.runs.join_values(),
                Kind::Counter => {
                    snapshot.runs.pooling.join = Join::Sum;
                    snapshot.runs.join_values();
                }
                Kind::Series => snapshot.runs.keep_last(),
                _ => snapshot.runs.join_neighbours(),
            }
        }
        Ok(())
    }

    /// The statistics of named parts that ran side by side.
    ///
    /// Observations under one name are pooled, and levels, rates and counters are added. The interval of a mean
    /// holds however the parts are correlated. What cannot be joined is kept as `part.name`.
    pub fn side_by_side<'a>(parts: impl IntoIterator<Item = (&'a str, &'a Snapshots)>) -> Snapshots {
        let mut by_name = BTreeMap::<&str, Vec<(&str, &Snapshot)>>::new();
        let mut run_info = RunInfo { idle: Runs::idle(0.0), ..RunInfo::default() };
        for (part, snapshots) in parts {
            run_info.idle = Runs::idle(run_info.idle.weight().max(snapshots.seconds()));
            run_info.endings.join(&snapshots.run_info.endings);
            run_info.unit = run_info.unit.or(snapshots.run_info.unit);
            snapshots
                .iter()
                .for_each(|(name, snapshot)| by_name.entry(name).or_default().push((part, snapshot)));
        }
        let mut all = Vec::new();
        for (name, shares) in by_name {
            match join(&shares) {
                Some(whole) => all.push((name.to_owned(), whole)),
                None => all.extend(
                    shares.iter().map(|(part, share)| (format!("{part}.{name}"), share.in_one_run())),
                ),
            }
        }
        Snapshots { all, run_info }
    }
}

fn join(shares: &[(&str, &Snapshot)]) -> Option<Snapshot> {
    let mut whole = shares[0].1.clone();
    let adds = match whole.kind {
        _ if shares.len() == 1 => return Some(whole.in_one_run()),
        Kind::Tally | Kind::Histogram | Kind::Quantiles => false,
        Kind::Level | Kind::Rate | Kind::Counter => true,
        Kind::LevelHistogram | Kind::Series | Kind::Metric => return None,
    };
    shares[1..].iter().try_for_each(|share| whole.merge(share.1)).ok()?;
    let (total, shown) = (whole.weight(), whole.runs.pooling.shown);
    if whole.kind == Kind::Counter {
        let sum = shares.iter().filter_map(|share| share.1.estimate()).fold(0.0, |sum, part| sum + part.mean);
        whole.runs = Runs::one(Some(Estimate::total(sum)));
        whole.runs.pooling.shown = shown;
        return Some(whole);
    }
    let estimates = shares.iter().filter_map(|(_, share)| {
        Some(share.estimate()?.scaled(if adds { 1.0 } else { share.weight() / total }))
    });
    // The bound on what a part never saw is no error of the sum. If no part saw anything, the sum gets its own.
    let width = |estimate: Estimate| estimate.half_width.filter(|_| !estimate.backing.unseen).unwrap_or(0.0);
    // The half-widths are added, and not their squares. That is the worst case, so it holds for any correlation.
    let sum = estimates.fold(None, |sum: Option<Estimate>, part| {
        let sum = sum.unwrap_or(Estimate::exact(0.0));
        let doubts = sum.doubts().chain(part.doubts().filter(|&doubt| doubt != Doubt::Few));
        Some(doubts.fold(Estimate::new(sum.mean + part.mean, width(sum) + width(part)), Estimate::with_doubt))
    });
    let weight = if adds { shares.iter().map(|share| share.1.weight()).fold(0.0, f64::max) } else { total };
    let of_times = whole.runs.pooling.of_times;
    whole.runs = Runs::one(sum.map(|sum| sum.over(whole.kind.over(), weight).judged()));
    (whole.runs.pooling.of_times, whole.runs.pooling.shown) = (of_times, shown);
    // The extremes of a sum do not follow from those of its parts.
    whole.range = whole.range.filter(|_| !adds);
    Some(whole)
}
