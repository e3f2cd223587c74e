//! What each replication added to each statistic, kept so that designs can be paired by seed.
//!
//! Replications whose numbers agree modulo [`UNITS`] form a unit. Units are independent and are the same at
//! every design point, so they pair as replications do, and memory does not grow with the count.

use std::collections::BTreeMap;

use hybridsim_core::stats::{Estimate, Snapshot, Snapshots};

use super::linear::Linear;

const UNITS: u64 = 1024;
/// A unit of quantiles holds a sketch, so there are fewer.
const QUANTILE_UNITS: u64 = 32;
/// A sketch's relative error.
const ROUNDING: f64 = 0.002;

#[derive(Clone, Debug, Default)]
pub(super) struct Pairing {
    units: Vec<Unit>,
    means: BTreeMap<String, Vec<Share>>,
    quantiles: BTreeMap<String, Vec<Option<Snapshot>>>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Unit {
    ran: u64,
    failed: u64,
    seconds: f64,
}

/// The sums of a unit's runs that have data for a statistic.
#[derive(Clone, Copy, Debug, Default)]
struct Share {
    runs: u64,
    means: f64,
    weight: f64,
    weighted_means: f64,
    /// The lengths of those runs.
    seconds: f64,
}

fn at<T: Default>(all: &mut Vec<T>, place: u64) -> &mut T {
    all.resize_with(all.len().max(place as usize + 1), T::default);
    &mut all[place as usize]
}

fn entry<'a, T>(all: &'a mut BTreeMap<String, Vec<T>>, name: &str) -> &'a mut Vec<T> {
    // `entry` would need an owned name, and so an allocation for every statistic of every replication.
    if !all.contains_key(name) {
        all.insert(name.to_owned(), Vec::new());
    }
    all.get_mut(name).expect("it has just been added")
}

/// The gap from the commonest of these values to the next, or zero if none is repeated or all are alike.
fn jump(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    let is_near = |a: &f64, b: &f64| (a - b).abs() <= 1e-9 * a.abs();
    let Some(commonest) =
        values.chunk_by(is_near).max_by_key(|equal| equal.len()).filter(|equal| equal.len() > 1)
    else {
        return 0.0;
    };
    let others = values.iter().filter(|value| !is_near(value, &commonest[0]));
    others.map(|value| (value - commonest[0]).abs()).reduce(f64::min).unwrap_or(0.0)
}

impl Pairing {
    pub(super) fn add_failure(&mut self, number: u64) {
        at(&mut self.units, number % UNITS).failed += 1;
    }

    /// For statistics that have been merged with those of the replications before.
    pub(super) fn add(&mut self, number: u64, own: &Snapshots) {
        let unit = at(&mut self.units, number % UNITS);
        unit.ran += 1;
        unit.seconds += own.seconds();
        for (name, snapshot) in own.iter() {
            let Some(Estimate { mean, .. }) = snapshot.estimate() else { continue };
            let (share, weight) = (at(entry(&mut self.means, name), number % UNITS), snapshot.weight());
            share.runs += 1;
            share.means += mean;
            share.weight += weight;
            share.weighted_means += weight * mean;
            share.seconds += own.seconds();
            if snapshot.has_quantiles() {
                let unit = at(entry(&mut self.quantiles, name), number % QUANTILE_UNITS);
                unit.get_or_insert_with(|| Snapshot::from(None)).merge_as_one(snapshot);
            }
        }
    }

    /// For each unit, whether a replication of it failed.
    pub(super) fn failed(&self) -> impl Iterator<Item = bool> {
        self.units.iter().map(|unit| unit.failed != 0)
    }

    /// For each unit, how many replications were tried, and how many gave the statistic.
    pub(super) fn counts(&self, statistic: &str, pooled: &Snapshot) -> impl Iterator<Item = (u64, u64)> {
        self.shares(statistic, pooled).map(|(unit, share)| (unit.ran + unit.failed, share.runs))
    }

    /// With the runs that never touched a level, a rate or a counter as zeros.
    fn shares(&self, statistic: &str, pooled: &Snapshot) -> impl Iterator<Item = (Unit, Share)> {
        let shares = self.means.get(statistic).into_iter().flatten().copied();
        let usual_length = pooled.weight() / pooled.runs() as f64;
        let fill = move |(&unit, mut share): (&Unit, Share)| {
            if pooled.is_zero_until_touched() && share.runs < unit.ran {
                // The zeros weigh as much as their runs lasted. Where that is unknown, they get the usual
                // length.
                let (known, runs) = (unit.seconds - share.seconds, unit.ran - share.runs);
                share.weight += if known > 0.0 { known } else { usual_length * runs as f64 };
                share.runs = unit.ran;
            }
            if pooled.counts_runs_equally() {
                (share.weight, share.weighted_means) = (share.runs as f64, share.means);
            }
            (unit, share)
        };
        self.units.iter().zip(shares.chain(std::iter::repeat(Share::default()))).map(fill)
    }

    /// The mean of a statistic, which all the runs give as `table`. It leaves out the units that are `excluded`.
    pub(super) fn mean(
        &self,
        statistic: &str,
        pooled: &Snapshot,
        table: Estimate,
        excluded: &[bool],
    ) -> Option<Linear> {
        let shares = self.shares(statistic, pooled).zip(excluded.iter().chain(std::iter::repeat(&false)));
        let shares = Vec::from_iter(
            shares.map(|((_, share), &excluded)| if excluded { Share::default() } else { share }),
        );
        let weight =
            Some(shares.iter().map(|share| share.weight).sum::<f64>()).filter(|&weight| weight > 0.0)?;
        let is_whole = !excluded.contains(&true);
        let value = if is_whole {
            table.mean
        } else {
            shares.iter().map(|it| it.weighted_means).sum::<f64>() / weight
        };
        // A pooled mean is a ratio of sums, and this is a unit's first-order effect on it. A gap that is only
        // rounding becomes zero, so that a constant metric has no spread.
        let term = |share: &Share| match share.weighted_means - value * share.weight {
            gap if gap.abs() <= 1e-13 * share.weighted_means.abs() => 0.0,
            gap => gap / weight,
        };
        let units = shares.iter().filter(|share| share.runs != 0).count() as u64;
        let terms = shares.iter().map(term).collect();
        let mean = |share: &Share| (share.runs != 0).then(|| share.weighted_means / share.weight);
        let means = shares.iter().map(|share| mean(share).unwrap_or(0.0)).collect();
        // If most units agree exactly, the metric probably moves in jumps, and their spread understates its
        // error.
        let jump = jump(shares.iter().filter_map(mean).collect()) / units as f64;
        let mut linear = Linear {
            value,
            terms,
            units,
            floor: 0.0,
            doubts: table.doubts().collect(),
            means,
            jump,
            like: Some(table),
        };
        if is_whole {
            linear.widen_to(table.half_width.unwrap_or(f64::INFINITY));
        }
        Some(linear)
    }

    /// A quantile is too high by as much as the share of observations below it is too low, times a slope. The
    /// table's interval has that slope in it.
    pub(super) fn quantile(&self, statistic: &str, pooled: &Snapshot, table: Estimate) -> Option<Linear> {
        let (units, overall) = (self.quantiles.get(statistic)?, pooled.share_at_most(table.mean)?);
        let term = |unit: &Snapshot| Some(unit.weight() * (overall - unit.share_at_most(table.mean)?));
        let terms = units.iter().map(|unit| unit.as_ref().and_then(term).unwrap_or(0.0) / pooled.weight());
        let mut linear = Linear {
            value: table.mean,
            terms: terms.collect(),
            units: units.iter().flatten().count() as u64,
            floor: ROUNDING * table.mean.abs(),
            doubts: table.doubts().collect(),
            like: Some(table),
            ..Linear::default()
        };
        linear.widen_to(table.half_width.unwrap_or(f64::INFINITY));
        Some(linear)
    }
}
