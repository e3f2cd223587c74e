//! The Anderson-Darling test of a fitted distribution, by a parametric bootstrap.
//!
//! A fit lies closer to its data than the true distribution does, so tables of the statistic would pass too
//! much. Each resample is therefore drawn from the fit, rounded as the data was, and fitted afresh.

use rand::SeedableRng;
use rand::distr::Distribution;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::law::{Family, Law};
use super::likelihood::estimate;
use super::sample::Sample;

pub(super) struct Outcome {
    pub statistic: f64,
    pub p_value: f64,
    /// The standard error of each parameter.
    pub errors: Vec<f64>,
}

/// Ties are spread evenly over the chance of rounding to their value. Without ties it is the usual statistic.
fn anderson_darling(law: &Law, sample: &Sample) -> f64 {
    let half = if law.family().counts() { 0.5 } else { sample.reading.step / 2.0 };
    // An end that was fitted to a value leaves nothing beyond that value, which is no sign of a bad fit.
    let has_ends = matches!(law.family(), Family::Uniform | Family::Triangular | Family::Pareto);
    let log = |tail: f64| {
        if has_ends && tail < 1e-9 / sample.count { 0.5 / sample.count } else { tail.max(1e-300) }.ln()
    };
    // The textbook sum pairs the ith value with the ith from the end. Regrouped by value, it needs only one
    // pass.
    let (mut sum, mut rank) = (0.0, 0.5);
    for &(value, ties) in &sample.groups {
        let high = law.tails(value + half);
        let low = if half > 0.0 { law.tails(value - half) } else { high };
        for tie in 0..ties as usize {
            let share = (tie as f64 + 0.5) / ties;
            let (below, above) = (low.0 + share * (high.0 - low.0), low.1 + share * (high.1 - low.1));
            sum += rank * log(below) + (sample.count - rank) * log(above);
            rank += 1.0;
        }
    }
    -sample.count - 2.0 * sum / sample.count
}

/// Tests `law`, which was fitted to `sample`. Each resample has its own seed, so threads change nothing.
pub(super) fn test(law: Law, sample: &Sample, resamples: usize, seed: u64) -> Outcome {
    let (family, statistic) = (law.family(), anderson_darling(&law, sample));
    let step = if family.counts() { 0.0 } else { sample.reading.step };
    let resample = |index: usize| {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed.rotate_left(32) ^ index as u64);
        let draws = law.sample_iter(&mut rng).take(sample.count as usize);
        let rounded = draws.map(|value: f64| if step > 0.0 { (value / step).round() * step } else { value });
        let resample = Sample::new(rounded.collect(), sample.reading);
        // As the data could be fitted, it is compared with the resamples that can.
        let refitted = estimate(family, &resample)?;
        Some((anderson_darling(&refitted, &resample), refitted.parameters()))
    };
    let all: Vec<_> = (0..resamples).into_par_iter().filter_map(resample).collect();
    let as_far = all.iter().filter(|it| it.0 >= statistic - 1e-9).count();
    let errors = law.parameters().into_iter().enumerate().map(|(index, (_, value))| {
        (all.iter().map(|it| (it.1[index].1 - value).powi(2)).sum::<f64>() / all.len() as f64).sqrt()
    });
    // The data counts as one of the resamples, which keeps the p-value valid and above zero.
    Outcome { statistic, p_value: (as_far + 1) as f64 / (all.len() + 1) as f64, errors: errors.collect() }
}
