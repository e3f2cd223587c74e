//! Exponential phases in series and side by side.

use rand::Rng;
use rand::distr::Distribution;

use super::compose::Mixture;
use super::empirical::Discrete;
use super::error::{Check, ParameterError};
use super::inverse::Exponential;

/// The sum of some exponential phases: less variable than one. A draw takes a word for each phase, and
/// is monotone in them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Erlang {
    phases: u32,
    each: Exponential,
}

impl Erlang {
    /// `rate` is that of each phase, so the mean is `phases / rate`.
    pub fn new(phases: u32, rate: f64) -> Result<Erlang, ParameterError> {
        let check = Check("Erlang");
        check.that((1..=1_000_000).contains(&phases), "phases", phases, "from 1 to a million")?;
        Ok(Erlang { phases, each: Exponential { rate: check.positive("rate", rate)? } })
    }
}

impl Distribution<f64> for Erlang {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        (0..self.phases).map(|_| self.each.sample(rng)).sum()
    }
}

/// One of some exponential phases, chosen by weight: more variable than one.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::variates::*;
/// let bursty = Hyperexponential::balanced(0.5, 3.0)?;
/// let _sim = Simulation::new(1);
/// assert!(draw(&bursty) > 0.0);
/// # Ok::<(), ParameterError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Hyperexponential(Mixture<Exponential>);

impl Hyperexponential {
    const CHECK: Check = Check("Hyperexponential");

    /// From (weight, rate) pairs. The weights need not add up to 1.
    pub fn new(phases: impl IntoIterator<Item = (f64, f64)>) -> Result<Hyperexponential, ParameterError> {
        let phases = phases.into_iter().enumerate().map(|(index, (weight, rate))| {
            Ok((weight, Exponential { rate: Self::CHECK.positive(format_args!("rates[{index}]"), rate)? }))
        });
        let phases = phases.collect::<Result<Vec<_>, ParameterError>>()?;
        Ok(Hyperexponential(Mixture(Discrete::checked(Self::CHECK, phases)?)))
    }

    /// Two phases that each give half of `mean`. `variation` is the standard deviation over the mean.
    pub fn balanced(mean: f64, variation: f64) -> Result<Hyperexponential, ParameterError> {
        Self::CHECK.positive("mean", mean)?;
        Self::CHECK.that((1.0..=1e4).contains(&variation), "variation", variation, "from 1 to 10,000")?;
        let square = variation * variation;
        // A mean and a variation leave one of three parameters free. Giving each phase half of the mean fixes it.
        let common = 0.5 * (1.0 + ((square - 1.0) / (square + 1.0)).sqrt());
        Hyperexponential::new([common, 1.0 - common].map(|weight| (weight, 2.0 * weight / mean)))
    }
}

impl Distribution<f64> for Hyperexponential {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.0.sample(rng)
    }
}
