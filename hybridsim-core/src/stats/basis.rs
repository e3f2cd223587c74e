//! The data that an estimate rests on.

use std::fmt;

use super::dimension::Shown;
use super::doubt::Doubts;
use crate::units::unit::TimeUnit;

/// The data that an [`Estimate`](super::Estimate) rests on. It prints as `5,210 observations in 30 runs`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Basis {
    /// The values that were recorded, or the occurrences that a rate counted.
    pub observations: Option<u64>,
    /// The time that a level or a rate covers, in all its runs.
    pub seconds: Option<f64>,
    /// The runs that had data for it.
    pub runs: u64,
    /// All the runs.
    pub of_runs: u64,
    /// The work that had begun and not ended, and so is not among the observations.
    pub unfinished: u64,
    /// That in which `seconds` is shown.
    unit: Option<TimeUnit>,
}

/// What a mean is over, which says how runs are weighed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Over {
    /// A bare value of each run.
    #[default]
    Runs,
    Observations,
    /// Seconds of a level.
    Time,
    /// Seconds of a rate.
    Flow,
    /// The integral of the level of which it is a share.
    Whole,
    /// A quantile of so many observations, which cannot be pooled without them.
    Ranks,
    /// The time to each run's first event of some kind.
    Onsets,
    /// A component's metric from a snapshot of version 1.
    Unknown,
}

/// How the bare values of two stretches of one run give that of the whole.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Join {
    #[default]
    Unknown,
    Sum,
    Greatest,
}

/// What an estimate knows beside its interval. Reports of many runs are kept, so its fields are narrow.
#[derive(Clone, Copy, Debug)]
pub(super) struct Backing {
    pub(super) over: Over,
    pub(super) weight: f64,
    /// Zero for an estimate that came from no statistic.
    pub(super) runs: u32,
    pub(super) of_runs: u32,
    pub(super) unfinished: u32,
    /// The time that the unfinished work has taken so far, in all.
    pub(super) age: f32,
    /// The greatest observation and the root of their mean square, if none is negative. Otherwise zero.
    pub(super) peak: f32,
    pub(super) root_square: f32,
    /// Those of Student's distribution, by which the interval changes with its confidence.
    pub(super) degrees: u16,
    pub(super) confidence: f32,
    /// The interval is the bound on something that never happened.
    pub(super) unseen: bool,
    /// Its observations are lengths of time, and so no chance.
    pub(super) of_times: bool,
    pub(super) doubts: Doubts,
    pub(super) join: Join,
    pub(super) shown: Shown,
}

impl Backing {
    pub(super) const NONE: Backing = Backing {
        over: Over::Runs,
        weight: 1.0,
        runs: 0,
        of_runs: 0,
        unfinished: 0,
        age: 0.0,
        peak: 0.0,
        root_square: 0.0,
        degrees: u16::MAX,
        confidence: 0.95,
        unseen: false,
        of_times: false,
        doubts: Doubts(0),
        join: Join::Unknown,
        shown: Shown::PLAIN,
    };

    pub(super) fn basis(&self, mean: f64) -> Option<Basis> {
        let total = mean * self.weight;
        // A rate keeps only its total. If that is a whole number, it is taken for a count of occurrences.
        let is_count = total >= 0.0 && (total - total.round()).abs() <= 1e-9 * total;
        let observations = match self.over {
            Over::Observations | Over::Ranks => Some(self.weight),
            Over::Flow if is_count => Some(total.round()),
            _ => None,
        };
        (self.runs != 0).then_some(Basis {
            observations: observations.map(|count| count as u64),
            seconds: matches!(self.over, Over::Time | Over::Flow).then_some(self.weight),
            runs: self.runs.into(),
            of_runs: self.of_runs.into(),
            unfinished: self.unfinished.into(),
            unit: self.shown.unit,
        })
    }

    /// How likely, or for a rate how frequent, something may be that never happened in this much data.
    pub(super) fn bound_on_unseen(&self) -> f64 {
        // A Poisson count with this mean is zero with the chance that one tail of the interval leaves out. At 95%
        // it is 3.69.
        let expected = -((1.0 - f64::from(self.confidence)) / 2.0).ln();
        match self.over {
            Over::Flow => expected / self.weight,
            // This solves `(1 - p)^n = tail` for `p`. `exp_m1` keeps the digits when `n` is large.
            Over::Observations => -(-expected / self.weight).exp_m1(),
            // Time has no natural count of trials, but each run is one.
            _ => -(-expected / f64::from(self.runs)).exp_m1(),
        }
    }
}

pub(super) fn small(count: u64) -> u32 {
    count.try_into().unwrap_or(u32::MAX)
}

/// With commas between thousands.
pub(super) fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

impl fmt::Display for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count: u64| if count == 1 { "" } else { "s" };
        let unit = self.unit.unwrap_or(TimeUnit::Seconds);
        let time = self.seconds.map(|seconds| match seconds / unit.seconds() {
            length @ 100.0..1e15 => format!("{} {unit}", grouped(length.round() as u64)),
            length => format!("{} {unit}", format!("{length:.2e}").parse().unwrap_or(length)),
        });
        let data = match (self.observations, time) {
            (Some(count), Some(time)) => Some(format!("{} over {time}", grouped(count))),
            (Some(count), None) => Some(format!("{} observation{}", grouped(count), plural(count))),
            (None, time) => time,
        };
        let runs = match (self.runs, self.of_runs) {
            (runs, all) if runs < all => Some(format!("{} of {} runs", grouped(runs), grouped(all))),
            (1, _) if data.is_some() => None,
            (runs, _) => Some(format!("{} run{}", grouped(runs), plural(runs))),
        };
        let mut text = Vec::from_iter(data.into_iter().chain(runs)).join(" in ");
        if self.unfinished != 0 {
            text += &format!(", {} unfinished", grouped(self.unfinished));
        }
        f.pad(&text)
    }
}
