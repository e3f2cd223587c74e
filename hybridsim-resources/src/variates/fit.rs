//! Tests of whether independent samples come from a given distribution.
//!
//! ```
//! # use hybridsim_core::*;
//! # use hybridsim_resources::variates::*;
//! let _sim = Simulation::new(1);
//! let gaps = inverse::Exponential::new(2.0)?;
//! let fit = fit::kolmogorov_smirnov((0..1000).map(|_| draw(gaps)), |x| 1.0 - (-x).exp())?;
//! assert!(fit.p_value < 0.001, "the rate is not 1");
//! # Ok::<(), ParameterError>(())
//! ```

use std::f64::consts::{PI, TAU};

use super::error::{Check, ParameterError};

/// The outcome of a test.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The test's statistic.
    pub statistic: f64,
    /// The probability of one at least as large if the distribution is right.
    pub p_value: f64,
}

/// The Kolmogorov-Smirnov test against a continuous distribution function.
///
/// The p-value is Stephens's approximation, and needs five or more samples. It is too high if `cdf`
/// has jumps or was fitted to these samples.
pub fn kolmogorov_smirnov(
    samples: impl IntoIterator<Item = f64>,
    cdf: impl Fn(f64) -> f64,
) -> Result<Fit, ParameterError> {
    let check = Check("kolmogorov_smirnov");
    let samples = check.sorted("samples", samples)?;
    check.that(samples.len() >= 5, "samples", &samples, "a list of five or more")?;
    let (count, mut statistic) = (samples.len() as f64, 0.0f64);
    for (index, sample) in samples.into_iter().enumerate() {
        let share = cdf(sample);
        check.that(
            (-1e-9..=1.0 + 1e-9).contains(&share),
            format_args!("cdf({sample})"),
            share,
            "from 0 to 1",
        )?;
        // The empirical distribution jumps at each sample, so the distance is taken on both sides of the jump.
        statistic = statistic.max(share - index as f64 / count).max((index + 1) as f64 / count - share);
    }
    let root = count.sqrt();
    Ok(Fit { statistic, p_value: kolmogorov_tail((root + 0.12 + 0.11 / root) * statistic) })
}

/// Of the two series for it, each converges in a few terms on its own side of 1.
fn kolmogorov_tail(x: f64) -> f64 {
    let terms = (1..=8).map(f64::from);
    if x < 1.0 {
        let angles = terms.map(|k| (2.0 * k - 1.0) * PI / x);
        1.0 - TAU.sqrt() / x * angles.map(|angle| libm::exp(-angle * angle / 8.0)).sum::<f64>()
    } else {
        2.0 * terms.rev().fold(0.0, |rest, k| libm::exp(-2.0 * k * k * x * x) - rest)
    }
}

/// Pearson's chi-square test of counts in classes against the classes' weights, which need not add up
/// to 1. `fitted` is the number of parameters that were estimated from these counts.
///
/// The test is unreliable if a class expects fewer than five, so that is an error: join such classes.
pub fn chi_square(counts: &[u64], weights: &[f64], fitted: usize) -> Result<Fit, ParameterError> {
    let check = Check("chi_square");
    check.that(counts.len() > 1, "counts", counts, "a list of two or more")?;
    check.that(weights.len() == counts.len(), "weights.len()", weights.len(), "the number of counts")?;
    check.that(fitted < counts.len() - 1, "fitted", fitted, "at least two below the number of classes")?;
    let (total, all) = (check.weights(weights)?, counts.iter().map(|count| *count as f64).sum::<f64>());
    let mut statistic = 0.0;
    for (index, (count, weight)) in counts.iter().zip(weights).enumerate() {
        let expected = all * (weight / total);
        check.that(
            expected >= 5.0 - 1e-9,
            format_args!("expected counts[{index}]"),
            expected,
            "at least 5",
        )?;
        let gap = *count as f64 - expected;
        statistic += gap * gap / expected;
    }
    Ok(Fit { statistic, p_value: chi_square_tail(statistic, counts.len() - 1 - fitted) })
}

/// For whole degrees of freedom the incomplete gamma function is a finite sum of positive terms.
fn chi_square_tail(statistic: f64, degrees: usize) -> f64 {
    if statistic == 0.0 {
        return 1.0;
    }
    let half = statistic / 2.0;
    let (first, offset) = if degrees % 2 == 1 { (libm::erfc(half.sqrt()), 0.5) } else { (0.0, 0.0) };
    let powers = (0..degrees / 2).map(|index| index as f64 + offset);
    // Each term is computed through its logarithm, since the power and the factorial can overflow by themselves.
    let terms = powers.map(|power| libm::exp(power * libm::log(half) - half - libm::lgamma(power + 1.0)));
    (first + terms.sum::<f64>()).min(1.0)
}
