//! Distributions made of others: constants, mixtures and sums.

use std::fmt;
use std::sync::Arc;

use rand::Rng;
use rand::distr::Distribution;

use super::empirical::Discrete;
use super::error::{Check, ParameterError};

/// Always the same value. A draw takes nothing from the stream.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constant<T>(pub T);

impl<T: Clone> Distribution<T> for Constant<T> {
    fn sample<R: Rng + ?Sized>(&self, _: &mut R) -> T {
        self.0.clone()
    }
}

type Sampler = dyn Fn(&mut dyn Rng) -> f64 + Send + Sync;

/// Any distribution of `f64`, under one type: for a [`Mixture`] or a [`Sum`] of different kinds, or a
/// choice made at run time.
#[derive(Clone)]
pub struct Variate(Arc<Sampler>);

impl Variate {
    /// Gives the same draws as `distribution`.
    pub fn new(distribution: impl Distribution<f64> + Send + Sync + 'static) -> Variate {
        Variate(Arc::new(move |rng| distribution.sample(rng)))
    }
}

impl Distribution<f64> for Variate {
    fn sample<R: Rng + ?Sized>(&self, mut rng: &mut R) -> f64 {
        // `R` may be unsized, and then cannot become a `dyn Rng`. A reference to it is sized, and is an `Rng` too.
        self.0(&mut rng)
    }
}

impl fmt::Debug for Variate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Variate").finish_non_exhaustive()
    }
}

/// A draw from one of some distributions, chosen by weight.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::variates::*;
/// let (hit, miss) = (Variate::new(Constant(0.001)), Variate::new(Erlang::new(2, 50.0)?));
/// let lookup = Mixture::new([(0.9, hit), (0.1, miss)])?;
/// let _sim = Simulation::new(1);
/// assert!(draw(&lookup) > 0.0);
/// # Ok::<(), ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Mixture<D>(pub(super) Discrete<D>);

impl<D> Mixture<D> {
    /// From (weight, distribution) pairs. The weights need not add up to 1.
    pub fn new(parts: impl IntoIterator<Item = (f64, D)>) -> Result<Mixture<D>, ParameterError> {
        Discrete::checked(Check("Mixture"), parts).map(Mixture)
    }
}

impl<T, D: Distribution<T>> Distribution<T> for Mixture<D> {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> T {
        self.0.choose(rng).sample(rng)
    }
}

/// The sum of one independent draw from each of some distributions.
#[derive(Clone, Debug, PartialEq)]
pub struct Sum<D>(Arc<[D]>);

impl<D> Sum<D> {
    /// There must be at least one term.
    pub fn new(terms: impl IntoIterator<Item = D>) -> Result<Sum<D>, ParameterError> {
        let terms = Arc::<[D]>::from_iter(terms);
        Check("Sum").not_empty("terms", terms.len())?;
        Ok(Sum(terms))
    }
}

impl<T: std::iter::Sum, D: Distribution<T>> Distribution<T> for Sum<D> {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> T {
        self.0.iter().map(|term| term.sample(rng)).sum()
    }
}
