//! Distributions drawn by inverting their distribution function.
//!
//! Each draw takes one 64-bit word from its stream, and is a monotone function of that word. Antithetic streams
//! and common random numbers need both properties. The exponential, geometric and Weibull distributions here use
//! `ln u` in place of `ln (1 - u)`, so their draws fall as the uniform number `u` rises.

use std::fmt;

use rand::Rng;
use rand::distr::Distribution;

use super::error::{Check, ParameterError};
use super::uniform::uniform;

/// The distribution with a given inverse distribution function.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::variates::*;
/// let pareto = InverseTransform::new(|u| 1.0 / (1.0 - u).sqrt());
/// let _sim = Simulation::new(1);
/// assert!(draw(pareto) > 1.0);
/// ```
#[derive(Clone, Copy)]
pub struct InverseTransform<F>(F);

impl<T, F: Fn(f64) -> T> InverseTransform<F> {
    /// `inverse` is given a uniform number strictly between 0 and 1.
    pub fn new(inverse: F) -> InverseTransform<F> {
        InverseTransform(inverse)
    }
}

impl<T, F: Fn(f64) -> T> Distribution<T> for InverseTransform<F> {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> T {
        self.0(uniform(rng))
    }
}

impl<F> fmt::Debug for InverseTransform<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("InverseTransform").finish_non_exhaustive()
    }
}

/// The exponential distribution: `-ln(u) / rate`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Exponential {
    pub(super) rate: f64,
}

impl Exponential {
    /// The mean is `1 / rate`.
    pub fn new(rate: f64) -> Result<Exponential, ParameterError> {
        Ok(Exponential { rate: Check("Exponential").positive("rate", rate)? })
    }
}

impl Distribution<f64> for Exponential {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        -libm::log(uniform(rng)) / self.rate
    }
}

/// The number of trials up to and including the first success: `⌈ln(u) / ln(1 - p)⌉`. It starts at 1,
/// where `rand_distr`'s starts at 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Geometric {
    log_of_failure: f64,
}

impl Geometric {
    /// Each trial succeeds with probability `p`. Below 1e-17 a draw might not fit a `u64`.
    pub fn new(p: f64) -> Result<Geometric, ParameterError> {
        Check("Geometric").that((1e-17..=1.0).contains(&p), "p", p, "from 1e-17 to 1")?;
        // `log1p` keeps a small `p` that `1 - p` would round away.
        Ok(Geometric { log_of_failure: libm::log1p(-p) })
    }
}

impl Distribution<u64> for Geometric {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> u64 {
        // With `p` = 1 the quotient is zero, and the first trial succeeds.
        ((libm::log(uniform(rng)) / self.log_of_failure).ceil() as u64).max(1)
    }
}

/// The Weibull distribution: `scale * (-ln u)^(1 / shape)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weibull {
    scale: f64,
    shape: f64,
}

impl Weibull {
    /// The parameters are in the order of `rand_distr`'s.
    pub fn new(scale: f64, shape: f64) -> Result<Weibull, ParameterError> {
        let check = Check("Weibull");
        Ok(Weibull { scale: check.positive("scale", scale)?, shape: check.positive("shape", shape)? })
    }
}

impl Distribution<f64> for Weibull {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.scale * libm::pow(-libm::log(uniform(rng)), 1.0 / self.shape)
    }
}
