//! Whether arrivals look like a Poisson process whose rate is constant within each slot.

use hybridsim_resources::variates::fit::kolmogorov_smirnov;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::law::gamma_tails;

/// Each of the two tests has half of the 5%.
pub(super) const LEVEL: f64 = 0.025;

/// Two tests of whether arrivals are Poisson. A test is `None` if there is too little data for it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PoissonCheck {
    /// The variance of a slot's count from one period to the next, over its mean. It is 1 for Poisson arrivals.
    pub dispersion: Option<f64>,
    /// The chance of a dispersion so far from 1, either way.
    pub counts_p_value: Option<f64>,
    /// That of a Kolmogorov-Smirnov test of the gaps within slots, which finds batches and appointments.
    pub gaps_p_value: Option<f64>,
}

impl PoissonCheck {
    /// Whether the tests pass, at 5% for the two together. `None` if neither could be made.
    pub fn looks_poisson(&self) -> Option<bool> {
        [self.counts_p_value, self.gaps_p_value]
            .into_iter()
            .flatten()
            .map(|p| p > LEVEL)
            .reduce(|a, b| a && b)
    }
}

/// The counts of one slot, over the periods in which all of it was observed.
#[derive(Clone, Copy, Default)]
pub(super) struct Repeats {
    pub periods: f64,
    pub sum: f64,
    pub squares: f64,
}

/// Pearson's statistic over its degrees of freedom, and its p-value. Given a slot's total, its counts are
/// multinomial. A gamma distribution with the statistic's exact variance serves for sparse counts too.
pub(super) fn dispersion(slots: &[Repeats]) -> Option<(f64, f64)> {
    let (mut statistic, mut mean, mut variance, mut pairs) = (0.0, 0.0, 0.0, 0.0);
    for slot in slots.iter().filter(|slot| slot.periods > 1.0 && slot.sum > 1.0) {
        statistic += slot.periods * slot.squares / slot.sum - slot.sum;
        mean += slot.periods - 1.0;
        variance += 2.0 * (slot.periods - 1.0) * (1.0 - 1.0 / slot.sum);
        pairs += slot.sum * (slot.sum - 1.0) / 2.0 / slot.periods;
    }
    // The statistic counts the pairs that share a period, and is too lumpy where few are expected.
    (pairs >= 10.0).then(|| {
        let (below, above) = gamma_tails(mean * mean / variance, statistic * mean / variance);
        (statistic / mean, 2.0 * below.min(above))
    })
}

/// Given their number, Poisson arrivals in a span are uniform, and then each gap gives an independent
/// exponential, whatever the rate.
pub(super) struct Gaps {
    exponentials: Vec<f64>,
    rng: Xoshiro256PlusPlus,
}

impl Gaps {
    pub fn new() -> Gaps {
        // The seed is fixed, so that one file always gets one verdict.
        Gaps { exponentials: Vec::new(), rng: Xoshiro256PlusPlus::seed_from_u64(1) }
    }

    /// Adds a span, given how long before its end each arrival came. Times that were cut to a `tick` are put back
    /// at random within it, or the ties alone would fail the test.
    pub fn add(&mut self, length: f64, before_end: impl Iterator<Item = f64>, tick: f64) {
        let mut left = Vec::from_iter(before_end.map(|it| it - tick * self.rng.random::<f64>()));
        left.sort_unstable_by(f64::total_cmp);
        let mut previous = length;
        for (later, left) in left.into_iter().enumerate().rev() {
            self.exponentials.push((later + 1) as f64 * (previous / left).ln());
            previous = left;
        }
    }

    pub fn p_value(self) -> Option<f64> {
        let enough = Some(self.exponentials).filter(|all| all.len() >= 20)?;
        kolmogorov_smirnov(enough, |x| 1.0 - (-x).exp()).ok().map(|fit| fit.p_value)
    }
}
