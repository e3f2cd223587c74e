//! The distributions of delays, or laws, that other tools name. Each is `None` for arguments that it cannot
//! take.

use rand::distr::Distribution;
use rand::{Rng, RngExt};
use rand_distr::{Beta, Exp1, Gamma, LogNormal, Pareto, StandardNormal, Triangular, Uniform};

use crate::file::Amount;

/// The least share of a distribution that must lie above zero, since draws below it are repeated.
const LEAST_SHARE: f64 = 0.01;

fn law(name: &str, draws: impl Distribution<f64> + Send + Sync + 'static, mean: f64) -> Option<Amount> {
    (mean > 0.0 && mean.is_finite()).then(|| Amount::distributed(name, draws, mean))
}

pub(super) fn fixed(time: f64) -> Option<Amount> {
    (time >= 0.0 && time.is_finite()).then(|| time.into())
}

pub(super) fn exponential(mean: f64) -> Option<Amount> {
    (mean >= 0.0 && mean.is_finite()).then(|| Amount::exponential(mean))
}

pub(super) fn uniform(least: f64, most: f64) -> Option<Amount> {
    if least == most {
        return fixed(least);
    }
    law("uniform", Uniform::new(least, most).ok().filter(|_| least >= 0.0)?, least.midpoint(most))
}

/// With its peak in the middle.
pub(super) fn triangular(least: f64, most: f64) -> Option<Amount> {
    let middle = least.midpoint(most);
    law("triangular", Triangular::new(least, most, middle).ok().filter(|_| least >= 0.0)?, middle)
}

pub(super) fn erlang(rate: f64, stages: f64) -> Option<Amount> {
    match stages {
        1.0 => exponential(rate.recip()),
        _ if stages.fract() != 0.0 => None,
        _ => law("erlang", Gamma::new(stages, rate.recip()).ok()?, stages / rate),
    }
}

/// An exponential time, or `most` if that is less.
pub(super) fn capped(rate: f64, most: f64) -> Option<Amount> {
    // The mean of the lesser of the two is (1 − e^(−rate · most)) / rate.
    let draws = Exp1.map(move |draw: f64| (draw / rate).min(most));
    law("truncated exp", draws, -libm::expm1(-rate * most) / rate).filter(|_| rate > 0.0)
}

pub(super) fn pareto(least: f64, shape: f64) -> Option<Amount> {
    law("pareto", Pareto::new(least, shape).ok()?, least * shape / (shape - 1.0))
}

/// A choice of `parts` by their weights.
pub(super) fn mixture(mut parts: Vec<(f64, Amount)>) -> Option<Amount> {
    if parts.len() == 1 {
        return parts.pop().map(|(_, only)| only);
    }
    let total: f64 = parts.iter().map(|(weight, _)| weight).sum();
    let mean = parts.iter().map(|(weight, part)| weight * part.mean()).sum::<f64>() / total;
    let mut sum = 0.0;
    for (weight, _) in &mut parts {
        sum += *weight / total;
        *weight = sum;
    }
    if mean == 0.0 { fixed(0.0) } else { law("mixture", Mixture(parts), mean) }
}

/// Each part with the chance of it or an earlier one.
struct Mixture(Vec<(f64, Amount)>);

impl Distribution<f64> for Mixture {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        let draw: f64 = rng.random();
        self.0[self.0.partition_point(|(sum, _)| *sum <= draw).min(self.0.len() - 1)].1.sample(rng)
    }
}

/// A distribution that is even between each of the rising `times` and the next. `sums` has the weight
/// up to each.
pub(super) fn tabulated(times: Vec<f64>, sums: Vec<f64>) -> Option<Amount> {
    let cells = times.array_windows().zip(sums.array_windows());
    let moment: f64 = cells.map(|([from, to], [below, above])| from.midpoint(*to) * (above - below)).sum();
    let mean = moment / sums.last()?;
    law("density", Table { times, sums }, mean)
}

struct Table {
    times: Vec<f64>,
    sums: Vec<f64>,
}

impl Distribution<f64> for Table {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        let Table { times, sums } = self;
        let draw = rng.random::<f64>() * sums[sums.len() - 1];
        let end = sums.partition_point(|&sum| sum <= draw).clamp(1, sums.len() - 1);
        times[end - 1] + rng.random::<f64>() * (times[end] - times[end - 1])
    }
}

pub(super) fn beta(a: f64, b: f64) -> Option<Amount> {
    law("beta", Beta::new(a, b).ok()?, a / (a + b))
}

/// The chance that a standard normal draw is below `z`.
fn below(z: f64) -> f64 {
    0.5 * libm::erfc(-z / std::f64::consts::SQRT_2)
}

/// One of `points` plus normal noise, drawn again if negative. With one point, a truncated normal.
pub(super) fn normal(points: Vec<f64>, deviation: f64) -> Option<Amount> {
    if let ([point], 0.0) = (&points[..], deviation) {
        return fixed(*point);
    }
    let (mut share, mut moment) = (0.0, 0.0);
    for &point in &points {
        let z = if deviation == 0.0 { f64::INFINITY.copysign(point) } else { point / deviation };
        share += below(z);
        // This is what the part of a normal distribution above zero adds to the mean.
        moment += point * below(z) + deviation * libm::exp(-z * z / 2.0) / std::f64::consts::TAU.sqrt();
    }
    let (name, count) = (if points.len() == 1 { "normal" } else { "empirical" }, points.len() as f64);
    positive(name, Kernels(points, deviation), 0.0, share / count, moment / count)
        .filter(|_| deviation >= 0.0)
}

struct Kernels(Vec<f64>, f64);

impl Distribution<f64> for Kernels {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.0[rng.random_range(0..self.0.len())] + self.1 * rng.sample::<f64, _>(StandardNormal)
    }
}

/// `shift` plus a time whose logarithm has the mean `mu` and the deviation `sigma`.
pub(super) fn lognormal(mu: f64, sigma: f64, shift: f64) -> Option<Amount> {
    let draws = LogNormal::new(mu, sigma).ok().filter(|_| sigma >= 0.0)?;
    let z = if shift < 0.0 { (mu - libm::log(-shift)) / sigma } else { f64::INFINITY };
    positive("lognormal", draws, shift, below(z), libm::exp(mu + sigma * sigma / 2.0) * below(z + sigma))
}

pub(super) fn gamma(shape: f64, scale: f64, shift: f64) -> Option<Amount> {
    let (draws, x) = (Gamma::new(shape, scale).ok()?, (-shift / scale).max(0.0));
    // The chance of a draw above `x`, by the power series of the incomplete gamma function.
    let above = |shape: f64| {
        let mut term = libm::exp(shape * libm::log(x) - x - libm::lgamma(shape + 1.0));
        if term == 0.0 && x > shape {
            return 0.0;
        }
        let mut sum = 0.0;
        for n in 1..1_000_000 {
            sum += term;
            term *= x / (shape + f64::from(n));
            if term <= 1e-16 * sum {
                break;
            }
        }
        1.0 - sum
    };
    positive("gamma", draws, shift, above(shape), shape * scale * above(shape + 1.0))
}

/// `shift` plus a draw, given that this is not negative. `share` is the chance of that, and `moment` is
/// what those draws add to the mean of all.
fn positive(
    name: &str,
    draws: impl Distribution<f64> + Send + Sync + 'static,
    shift: f64,
    share: f64,
    moment: f64,
) -> Option<Amount> {
    // With less than the least share above zero, each delay would take a great many draws.
    law(name, Positive(draws, shift), shift + moment / share).filter(|_| share >= LEAST_SHARE)
}

struct Positive<D>(D, f64);

impl<D: Distribution<f64>> Distribution<f64> for Positive<D> {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        loop {
            let draw = self.1 + self.0.sample(rng);
            if draw >= 0.0 {
                return draw;
            }
        }
    }
}
