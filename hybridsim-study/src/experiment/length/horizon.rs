//! Lengthens the pilots until the model settles in them, proves overloaded, or has spent their budget.
//!
//! Work is counted in events or firings and not in seconds, so the result is the same on every machine.

use std::collections::BTreeMap;
use std::ops::Range;

use super::pilots::{Contrast, PILOT_RUNS, PilotRun, SURE};

/// The early part of a pilot follows the warm-up and ends at this share. The rest is the late part.
const EARLY: f64 = 0.3;
const MOST_ROUNDS: usize = 16;
/// Well within the clock's range of 38 million years.
const LONGEST: f64 = 1e14;
/// A queue that grows in proportion to the time has a late mean of 3.25 times its early one. One at
/// exactly full load grows with the root of the time, which gives 1.8, and a stable one gives less.
const GROWTH: f64 = 2.5;

/// What a horizon is sought for.
pub struct HorizonSearch<'a> {
    /// The work allowed for pilots and replications together.
    pub budget: u64,
    /// A change of under half this share of a mean does not matter.
    pub precision: f64,
    /// The half-width that a metric should reach, by its name and its mean.
    pub allowed: &'a dyn Fn(&str, f64) -> f64,
    /// The replications that should reach it.
    pub replications: u64,
    /// The replications that the budget must pay for.
    pub most_replications: u64,
    /// One that the user gave.
    pub warm_up: Option<f64>,
}

/// What the pilots found.
#[derive(Clone, Debug, Default)]
pub struct Length {
    /// From the end of the warm-up to the horizon.
    pub measured: Range<f64>,
    /// The work in a second.
    pub pace: f64,
    /// A metric that changed even in the longest pilots.
    pub unsettled: Option<String>,
    /// Whether that metric grew in proportion to the time.
    pub overloaded: bool,
    /// The longest horizon that proved too short, or zero.
    pub too_short: f64,
    /// Whether the model stopped in any of the last pilots.
    pub stopped: bool,
    /// The name of every statistic.
    pub names: Vec<String>,
}

fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

impl HorizonSearch<'_> {
    /// The share of a run that is its warm-up.
    pub const WARM_UP: f64 = 0.1;
    /// The share of the budget that the pilots leave to the replications.
    pub const FINAL_SHARE: f64 = 0.7;

    /// The work of the longest pilot that is planned. All then take about a third of the budget.
    pub fn longest_run(budget: u64) -> f64 {
        (budget as f64 / 64.0).max(100.0)
    }

    /// The work at which a pilot is given up, because the model has become far busier than it was.
    pub fn limit(budget: u64) -> u64 {
        (budget / 4).max(100_000)
    }

    /// Begins with pilots of length `first`. `run` gives [`PILOT_RUNS`] runs whose slices have these ends.
    pub fn find<E>(
        &self,
        first: f64,
        mut run: impl FnMut(&[f64]) -> Result<Vec<PilotRun>, E>,
    ) -> Result<Length, E> {
        // Two digits are easy to read in a report, and to type again.
        let round = |horizon: f64| rounded(horizon.clamp(1e-6, LONGEST), 2);
        let (mut horizon, mut too_short, mut rounds) = (round(first), 0.0, 0);
        let mut slopes_before = BTreeMap::new();
        loop {
            let mut runs = run(&[Self::WARM_UP, EARLY, 1.0].map(|share| share * horizon))?;
            rounds += 1;
            let contrast = Contrast::of(&runs, 1..2);
            let work: f64 = runs.iter().map(|run| run.work.max(1) as f64 / PILOT_RUNS as f64).sum();
            let pace = work / horizon;
            let unsettled = contrast.unsettled(self.precision, SURE);
            let late_share = (1.0 - EARLY) / (1.0 - Self::WARM_UP);
            // The variance of a mean falls in proportion to the time that it covers. So the pilots' spread
            // tells what length would let the given replications reach their precision.
            let needed = horizon * late_share * contrast.runs_needed(self.allowed) / self.replications as f64;

            // A pipeline that is filling up rises steeply too, but not at the same slope in two rounds.
            let mut slopes = contrast.risen(self.precision, GROWTH);
            slopes.values_mut().for_each(|late| *late /= horizon);
            let keeps_up = |name: &String| slopes_before.get(name).is_some_and(|it| slopes[name] > 0.7 * it);
            let growing = slopes.keys().find(|name| keeps_up(name)).cloned();
            // Longer runs of an overloaded model would only fill the memory. These are still long enough
            // for a buffer of some thousands to fill up, after which the model settles.
            let longest = Self::longest_run(self.budget);
            let longest = if growing.is_some() { (longest / 16.0).max(longest.min(5e4)) } else { longest };

            // The last pilot is a good part of the final runs, so that it meets their slow changes.
            let is_short = unsettled.is_some() || contrast.has_an_idle_part();
            let wanted = if is_short { (needed / 4.0).max(4.0 * horizon) } else { needed / 4.0 };
            // A short pilot says little about the pace of a much longer one, so each round grows by a bounded
            // factor.
            let next = round(wanted.min(16.0 * horizon).min(longest / pace));
            // A round that is hardly longer would show nothing new.
            if next >= 1.5 * horizon && rounds < MOST_ROUNDS {
                too_short = if is_short { horizon } else { too_short };
                (horizon, slopes_before) = (next, slopes);
                continue;
            }
            let affordable = Self::FINAL_SHARE * self.budget as f64 / self.most_replications as f64 / pace;
            let wanted = if growing.is_some() { horizon } else { needed.max(horizon) };
            let horizon = round(wanted.min(affordable));
            let start = self.warm_up.unwrap_or(rounded(Self::WARM_UP * horizon, 2));
            // A warm-up that was given may outlast a slow start, but none outlasts an overload.
            let unsettled = unsettled.filter(|_| self.warm_up.is_none()).map(str::to_owned);
            return Ok(Length {
                measured: start..rounded(start + (1.0 - Self::WARM_UP) * horizon, 12),
                pace,
                overloaded: growing.is_some(),
                unsettled: growing.or(unsettled),
                too_short,
                stopped: runs.iter().any(|run| run.stopped),
                names: runs.pop().map(|run| run.names).unwrap_or_default(),
            });
        }
    }
}
