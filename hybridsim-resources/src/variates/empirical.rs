//! Distributions given by a table or by data.

use std::sync::Arc;

use rand::Rng;
use rand::distr::Distribution;

use super::error::{Check, ParameterError};
use super::uniform::uniform;

/// One of some values, each with its weight. Clones share the table.
///
/// A draw takes one word, and is monotone in it if the values are listed in order.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::variates::*;
/// let packet = Discrete::new([(0.6, 64), (0.4, 1500)])?;
/// let _sim = Simulation::new(1);
/// assert!([64, 1500].contains(&draw(&packet)));
/// # Ok::<(), ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Discrete<T>(Arc<[(f64, T)]>);

impl<T> Discrete<T> {
    /// From (weight, value) pairs. The weights need not add up to 1.
    pub fn new(choices: impl IntoIterator<Item = (f64, T)>) -> Result<Discrete<T>, ParameterError> {
        Discrete::checked(Check("Discrete"), choices)
    }

    pub(super) fn checked(
        check: Check,
        choices: impl IntoIterator<Item = (f64, T)>,
    ) -> Result<Discrete<T>, ParameterError> {
        let (weights, values): (Vec<f64>, Vec<T>) = choices.into_iter().unzip();
        let total = check.weights(&weights)?;
        // Added in the same order as the total, so the last share is exactly 1.
        let shares = weights.iter().scan(0.0, |sum, weight| {
            *sum += weight;
            Some(*sum / total)
        });
        Ok(Discrete(shares.zip(values).collect()))
    }

    pub(super) fn choose<R: Rng + ?Sized>(&self, rng: &mut R) -> &T {
        let u = uniform(rng);
        // `u` is above 0 and below 1. So a value of weight zero is never chosen, and the index is in range.
        &self.0[self.0.partition_point(|choice| choice.0 < u)].1
    }
}

impl Discrete<f64> {
    /// Each of the observed values with equal probability.
    pub fn from_samples(samples: impl IntoIterator<Item = f64>) -> Result<Discrete<f64>, ParameterError> {
        // Sorting makes a draw monotone in its random number, which antithetic streams need.
        Discrete::new(Check("Discrete").sorted("samples", samples)?.into_iter().map(|value| (1.0, value)))
    }
}

impl<T: Clone> Distribution<T> for Discrete<T> {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> T {
        self.choose(rng).clone()
    }
}

/// A distribution function of straight lines between points. Clones share the table.
///
/// A draw takes one word and is monotone in it. It never lies outside the points, so a long tail is cut.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::variates::*;
/// let latency = Interpolated::new([(0.0, 0.001), (0.95, 0.020), (1.0, 0.300)])?;
/// let _sim = Simulation::new(1);
/// assert!(draw(&latency) <= 0.3);
/// # Ok::<(), ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Interpolated(Arc<[(f64, f64)]>);

impl Interpolated {
    /// From (cumulative probability, value) points. Neither may fall, and the probabilities run from
    /// 0 to 1.
    pub fn new(points: impl IntoIterator<Item = (f64, f64)>) -> Result<Interpolated, ParameterError> {
        let (check, points) = (Check("Interpolated"), Arc::<[(f64, f64)]>::from_iter(points));
        check.not_empty("points", points.len())?;
        for (index, point) in points.iter().enumerate() {
            let before = points[index.saturating_sub(1)];
            let that =
                |holds, requirement| check.that(holds, format_args!("points[{index}]"), point, requirement);
            that(point.0.is_finite() && (point.1 - before.1).is_finite(), "finite")?;
            that(point.0 >= before.0 && point.1 >= before.1, "at or above the point before")?;
            that(index > 0 || point.0 == 0.0, "at probability 0")?;
            that(index < points.len() - 1 || point.0 == 1.0, "at probability 1")?;
        }
        Ok(Interpolated(points))
    }

    /// Gives each gap between neighbouring observations the same probability. It needs two or more.
    pub fn from_samples(samples: impl IntoIterator<Item = f64>) -> Result<Interpolated, ParameterError> {
        let check = Check("Interpolated");
        let samples = check.sorted("samples", samples)?;
        check.that(samples.len() > 1, "samples", &samples, "a list of two or more")?;
        let gaps = (samples.len() - 1) as f64;
        Interpolated::new(samples.into_iter().enumerate().map(|(index, value)| (index as f64 / gaps, value)))
    }
}

impl Distribution<f64> for Interpolated {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        let u = uniform(rng);
        let index = self.0.partition_point(|point| point.0 < u);
        // The probabilities run from 0 to 1 and `u` lies strictly between, so both points exist and their
        // probabilities differ.
        let (low, high) = (self.0[index - 1], self.0[index]);
        // The `min` keeps rounding from passing the upper point.
        (low.1 + (high.1 - low.1) * ((u - low.0) / (high.0 - low.0))).min(high.1)
    }
}
