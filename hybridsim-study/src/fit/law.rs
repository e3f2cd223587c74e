//! The distributions that can be fitted: their densities, tails, quantiles and draws.

use std::f64::consts::{SQRT_2, TAU};
use std::fmt;

use libm::{erfc, lgamma, tgamma};
use rand::Rng;
use rand::distr::Distribution;
use statrs::function::beta::beta_reg;
use statrs::function::gamma::{gamma_lr, gamma_ur};

use super::solve::bisect;

/// A kind of distribution, without its parameters. Each is that of the [`Law`] of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "`Law` describes them")]
pub enum Family {
    Exponential,
    Gamma,
    Erlang,
    LogNormal,
    Weibull,
    Normal,
    Uniform,
    Triangular,
    Pareto,
    Poisson,
    Geometric,
    NegativeBinomial,
}

impl Family {
    /// Every family.
    pub const ALL: &[Family] = {
        use Family::*;
        &[
            Exponential,
            Gamma,
            Erlang,
            LogNormal,
            Weibull,
            Normal,
            Uniform,
            Triangular,
            Pareto,
            Poisson,
            Geometric,
            NegativeBinomial,
        ]
    };

    /// Its name in reports, such as `lognormal`.
    pub fn name(self) -> &'static str {
        match self {
            Family::Exponential => "exponential",
            Family::Gamma => "gamma",
            Family::Erlang => "erlang",
            Family::LogNormal => "lognormal",
            Family::Weibull => "weibull",
            Family::Normal => "normal",
            Family::Uniform => "uniform",
            Family::Triangular => "triangular",
            Family::Pareto => "pareto",
            Family::Poisson => "poisson",
            Family::Geometric => "geometric",
            Family::NegativeBinomial => "negative_binomial",
        }
    }

    /// Whether it gives only whole numbers.
    pub fn counts(self) -> bool {
        matches!(self, Family::Poisson | Family::Geometric | Family::NegativeBinomial)
    }

    /// The number of parameters that are estimated.
    pub(super) fn freedom(self) -> usize {
        match self {
            Family::Exponential | Family::Poisson | Family::Geometric => 1,
            Family::Triangular => 3,
            _ => 2,
        }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A distribution with its parameters, which `draw` takes as it is.
///
/// A draw panics if the parameters are impossible, which those of a fit never are.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Law {
    /// The gaps of a Poisson process.
    Exponential { mean: f64 },
    /// Its mean is `shape * scale`.
    Gamma { shape: f64, scale: f64 },
    /// The sum of `phases` exponentials, whose mean is `scale` each.
    Erlang { phases: u32, scale: f64 },
    /// Its logarithm is normal, with mean `mu` and standard deviation `sigma`.
    LogNormal { mu: f64, sigma: f64 },
    /// It exceeds `x` with the chance `exp(-(x / scale)^shape)`.
    Weibull { shape: f64, scale: f64 },
    /// It can be negative, whatever the data.
    Normal { mean: f64, deviation: f64 },
    /// Equally likely anywhere between its ends.
    Uniform { least: f64, most: f64 },
    /// Its density rises in a line from `least` to `mode`, and falls to `most`.
    Triangular { least: f64, mode: f64, most: f64 },
    /// It exceeds `x` with the chance `(least / x)^shape`.
    Pareto { shape: f64, least: f64 },
    /// A count whose variance is its mean.
    Poisson { mean: f64 },
    /// A count that starts at `least`, which is 0 if the data has zeros and otherwise 1.
    Geometric { mean: f64, least: u32 },
    /// A count whose variance is `mean + mean² / shape`.
    NegativeBinomial { mean: f64, shape: f64 },
}

impl Law {
    /// Its kind.
    pub fn family(&self) -> Family {
        match self {
            Law::Exponential { .. } => Family::Exponential,
            Law::Gamma { .. } => Family::Gamma,
            Law::Erlang { .. } => Family::Erlang,
            Law::LogNormal { .. } => Family::LogNormal,
            Law::Weibull { .. } => Family::Weibull,
            Law::Normal { .. } => Family::Normal,
            Law::Uniform { .. } => Family::Uniform,
            Law::Triangular { .. } => Family::Triangular,
            Law::Pareto { .. } => Family::Pareto,
            Law::Poisson { .. } => Family::Poisson,
            Law::Geometric { .. } => Family::Geometric,
            Law::NegativeBinomial { .. } => Family::NegativeBinomial,
        }
    }

    /// The names and values of its fields.
    pub fn parameters(&self) -> Vec<(&'static str, f64)> {
        match *self {
            Law::Exponential { mean } | Law::Poisson { mean } => vec![("mean", mean)],
            Law::Gamma { shape, scale } | Law::Weibull { shape, scale } => {
                vec![("shape", shape), ("scale", scale)]
            }
            Law::Erlang { phases, scale } => vec![("phases", phases.into()), ("scale", scale)],
            Law::LogNormal { mu, sigma } => vec![("mu", mu), ("sigma", sigma)],
            Law::Normal { mean, deviation } => vec![("mean", mean), ("deviation", deviation)],
            Law::Uniform { least, most } => vec![("least", least), ("most", most)],
            Law::Triangular { least, mode, most } => vec![("least", least), ("mode", mode), ("most", most)],
            Law::Pareto { shape, least } => vec![("shape", shape), ("least", least)],
            Law::Geometric { mean, least } => vec![("mean", mean), ("least", least.into())],
            Law::NegativeBinomial { mean, shape } => vec![("mean", mean), ("shape", shape)],
        }
    }

    /// Its mean, which is infinite for a Pareto distribution with a shape up to 1.
    pub fn mean(&self) -> f64 {
        match *self {
            Law::Exponential { mean }
            | Law::Normal { mean, .. }
            | Law::Poisson { mean }
            | Law::Geometric { mean, .. }
            | Law::NegativeBinomial { mean, .. } => mean,
            Law::Gamma { shape, scale } => shape * scale,
            Law::Erlang { phases, scale } => f64::from(phases) * scale,
            Law::LogNormal { mu, sigma } => (mu + sigma * sigma / 2.0).exp(),
            Law::Weibull { shape, scale } => scale * tgamma(1.0 + 1.0 / shape),
            Law::Uniform { least, most } => least.midpoint(most),
            Law::Triangular { least, mode, most } => (least + mode + most) / 3.0,
            Law::Pareto { shape, least } => least * shape / (shape - 1.0).max(0.0),
        }
    }

    /// The chance of a draw of at most `x`.
    pub fn cdf(&self, x: f64) -> f64 {
        self.tails(x).0
    }

    /// The least value that a `share` of the draws do not exceed, for a share strictly between 0 and 1.
    pub fn quantile(&self, share: f64) -> f64 {
        // The bracket grows from the smallest size, so that bisection keeps its digits at any scale of the
        // data.
        let mut reach = f64::MIN_POSITIVE;
        while reach < 1e300 && (self.cdf(-reach) >= share || self.cdf(reach) < share) {
            reach *= 256.0;
        }
        let found = bisect(-reach, reach, |x| self.cdf(x) >= share);
        if self.family().counts() { found.round() } else { found }
    }

    /// The chances of at most `x` and of more. The lesser keeps its digits, however small it is.
    pub(super) fn tails(&self, x: f64) -> (f64, f64) {
        let from_hazard = |hazard: f64| (-(-hazard).exp_m1(), (-hazard).exp());
        match *self {
            Law::Normal { mean, deviation } => normal_tails((x - mean) / deviation),
            Law::Uniform { least, most } | Law::Triangular { least, most, .. } if x <= least || x >= most => {
                if x <= least {
                    (0.0, 1.0)
                } else {
                    (1.0, 0.0)
                }
            }
            Law::Uniform { least, most } => ((x - least) / (most - least), (most - x) / (most - least)),
            Law::Triangular { least, mode, most } => {
                let corner = |end: f64| (x - end) / (mode - end) * ((x - end).abs() / (most - least));
                if x < mode {
                    (corner(least), 1.0 - corner(least))
                } else {
                    (1.0 - corner(most), corner(most))
                }
            }
            _ if x < 0.0 => (0.0, 1.0),
            Law::Exponential { mean } => from_hazard(x / mean),
            Law::Gamma { shape, scale } => gamma_tails(shape, x / scale),
            Law::Erlang { phases, scale } => gamma_tails(phases.into(), x / scale),
            Law::LogNormal { mu, sigma } => normal_tails((x.ln() - mu) / sigma),
            Law::Weibull { shape, scale } => from_hazard((x / scale).powf(shape)),
            Law::Pareto { shape, least } => from_hazard(shape * (x / least).ln().max(0.0)),
            Law::Poisson { mean } => {
                // At most k events come in a time exactly if the wait for k + 1 of them is longer, and that
                // wait is gamma.
                let (above, below) = gamma_tails(x.floor() + 1.0, mean);
                (below, above)
            }
            Law::Geometric { mean, least } => {
                let least = f64::from(least);
                from_hazard((x.floor() + 1.0 - least) * (1.0 / (mean - least)).ln_1p())
            }
            Law::NegativeBinomial { mean, shape } => {
                let above = beta_reg(x.floor() + 1.0, shape, mean / (mean + shape));
                (1.0 - above, above)
            }
        }
    }

    /// The logarithm of the density at `x`, or for a count of its chance.
    pub(super) fn log_density(&self, x: f64) -> f64 {
        match *self {
            Law::Exponential { mean } => -x / mean - mean.ln(),
            Law::Gamma { shape, scale } => {
                (shape - 1.0) * (x / scale).ln() - x / scale - lgamma(shape) - scale.ln()
            }
            Law::Erlang { phases, scale } => Law::Gamma { shape: phases.into(), scale }.log_density(x),
            Law::LogNormal { mu, sigma } => {
                Law::Normal { mean: mu, deviation: sigma }.log_density(x.ln()) - x.ln()
            }
            Law::Weibull { shape, scale } => {
                (shape / scale).ln() + (shape - 1.0) * (x / scale).ln() - (x / scale).powf(shape)
            }
            Law::Normal { mean, deviation } => {
                -((x - mean) / deviation).powi(2) / 2.0 - (deviation * TAU.sqrt()).ln()
            }
            Law::Uniform { least, most } => -(most - least).ln(),
            Law::Triangular { least, mode, most } => {
                let end = if x < mode { least } else { most };
                let height = if x == mode { 1.0 } else { (x - end) / (mode - end) };
                (2.0 * height / (most - least)).ln()
            }
            Law::Pareto { shape, least } => (shape / x).ln() - shape * (x / least).ln(),
            Law::Poisson { mean } => x * mean.ln() - mean - lgamma(x + 1.0),
            Law::Geometric { mean, least } => {
                let (x, mean) = (x - f64::from(least), mean - f64::from(least));
                -x * (1.0 / mean).ln_1p() - mean.ln_1p()
            }
            Law::NegativeBinomial { mean, shape } => {
                let ways = lgamma(x + shape) - lgamma(shape) - lgamma(x + 1.0);
                ways - shape * (mean / shape).ln_1p() - x * (shape / mean).ln_1p()
            }
        }
    }
}

fn normal_tails(z: f64) -> (f64, f64) {
    let lesser = erfc(z.abs() / SQRT_2) / 2.0;
    if z < 0.0 { (lesser, 1.0 - lesser) } else { (1.0 - lesser, lesser) }
}

pub(super) fn gamma_tails(shape: f64, x: f64) -> (f64, f64) {
    if x <= 0.0 {
        (0.0, 1.0)
    } else if shape > 1000.0 || x == f64::INFINITY {
        // The series grows long, and the cube root is by now normal to five places (Wilson and Hilferty).
        normal_tails(((x / shape).cbrt() - 1.0 + 1.0 / (9.0 * shape)) * 3.0 * shape.sqrt())
    } else if x <= shape.max(1.0) {
        let below = gamma_lr(shape, x);
        (below, 1.0 - below)
    } else {
        let above = gamma_ur(shape, x);
        (1.0 - above, above)
    }
}

impl Distribution<f64> for Law {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        use rand_distr::{
            Exp, Gamma, Geometric, LogNormal, Normal, Pareto, Poisson, Triangular, Uniform, Weibull,
        };
        let drawn = match *self {
            Law::Exponential { mean } => Exp::new(1.0 / mean).ok().map(|it| it.sample(rng)),
            Law::Gamma { shape, scale } => Gamma::new(shape, scale).ok().map(|it| it.sample(rng)),
            Law::Erlang { phases, scale } => Gamma::new(phases.into(), scale).ok().map(|it| it.sample(rng)),
            Law::LogNormal { mu, sigma } => LogNormal::new(mu, sigma).ok().map(|it| it.sample(rng)),
            Law::Weibull { shape, scale } => Weibull::new(scale, shape).ok().map(|it| it.sample(rng)),
            Law::Normal { mean, deviation } => Normal::new(mean, deviation).ok().map(|it| it.sample(rng)),
            Law::Uniform { least, most } => Uniform::new(least, most).ok().map(|it| it.sample(rng)),
            Law::Triangular { least, mode, most } => {
                Triangular::new(least, most, mode).ok().map(|it| it.sample(rng))
            }
            Law::Pareto { shape, least } => Pareto::new(least, shape).ok().map(|it| it.sample(rng)),
            Law::Poisson { mean: 0.0 } => Some(0.0),
            Law::Poisson { mean } => Poisson::new(mean).ok().map(|it| it.sample(rng)),
            Law::Geometric { mean, least } => {
                let least = f64::from(least);
                Geometric::new(1.0 / (mean - least + 1.0)).ok().map(|it| it.sample(rng) as f64 + least)
            }
            Law::NegativeBinomial { mean, shape } => {
                // A negative binomial is a Poisson count whose mean is itself drawn from a gamma distribution.
                let mean = Law::Gamma { shape, scale: mean / shape }.sample(rng);
                Some(Law::Poisson { mean }.sample(rng))
            }
        };
        drawn.unwrap_or_else(|| panic!("{self:?} has impossible parameters"))
    }
}
