//! The parameters under which a sample is most likely.

use statrs::function::gamma::digamma;

use super::law::{Family, Law};
use super::sample::Sample;
use super::solve::{bisect, climb};

/// How close to its peak a log-likelihood is taken. A standard error of a parameter moves it by a half.
const TOLERANCE: f64 = 1e-4;

/// For a coarsely rounded sample it is made of the chances of rounding to each value, and not of densities.
pub(super) fn log_likelihood(law: &Law, sample: &Sample) -> f64 {
    if law.family().counts() {
        return sample.count * sample.mean_of(|value| law.log_density(value));
    } else if !sample.reading.coarse {
        let lifted = sample.reading.has_zeros && !sample.reading.has_negatives;
        return sample.count
            * sample.mean_of(|it| law.log_density(if lifted { sample.positive(it) } else { it }));
    }
    let half = sample.reading.step / 2.0;
    let (mut sum, mut edge, mut high) = (0.0, f64::NEG_INFINITY, (0.0, 1.0));
    for &(value, ties) in &sample.groups {
        // Neighbouring values share an edge, whose tails need not be worked out twice.
        let low = if value - half - edge < half { high } else { law.tails(value - half) };
        (edge, high) = (value + half, law.tails(value + half));
        // The floor lets a search start from parameters under which an outlier's chance underflows.
        sum += ties * (if low.0 < 0.5 { high.0 - low.0 } else { low.1 - high.1 }).max(1e-300).ln();
    }
    sum
}

/// Nothing if the sample has too few distinct values, or an estimate overflows.
pub(super) fn estimate(family: Family, sample: &Sample) -> Option<Law> {
    if sample.groups.len() <= family.freedom() {
        return None;
    }
    let law = unrounded(family, sample)?;
    let is_finite = |law: &Law| law.parameters().iter().all(|it| it.1.is_finite());
    let law = Some(law).filter(is_finite)?;
    Some(if sample.reading.coarse { allow_for_rounding(law, sample) } else { law }).filter(is_finite)
}

fn unrounded(family: Family, sample: &Sample) -> Option<Law> {
    let log = |value: f64| sample.positive(value).ln();
    let mean = sample.mean_of(|value| value);
    Some(match family {
        Family::Exponential => Law::Exponential { mean },
        Family::Gamma => {
            let mean = sample.mean_of(|value| sample.positive(value));
            let gap = -sample.mean_of(|value| (sample.positive(value) / mean).ln());
            // The likeliest shape k solves ln k - digamma(k) = gap. The left side falls with k, and the search
            // is over ln k.
            let shape = bisect(-12.0, 20.0, |it| it - digamma(it.exp()) <= gap).exp();
            // Beyond this the density has no digits left, and the normal is the same distribution.
            (shape < 1e8).then_some(Law::Gamma { shape, scale: mean / shape })?
        }
        Family::Erlang => {
            let gamma = estimate(Family::Gamma, sample)?;
            let Law::Gamma { shape, .. } = gamma else { return None };
            let with = |phases: f64| Law::Erlang { phases: phases as u32, scale: gamma.mean() / phases };
            // The likelihood has one peak in the shape, so the best whole shape lies next to the gamma's.
            let (fewer, more) = (with(shape.floor().max(1.0)), with(shape.ceil()));
            if log_likelihood(&fewer, sample) >= log_likelihood(&more, sample) { fewer } else { more }
        }
        Family::LogNormal => {
            let (mu, sigma) = sample.mean_and_deviation(log);
            Law::LogNormal { mu, sigma }
        }
        Family::Weibull => weibull(sample),
        Family::Normal => Law::Normal { mean, deviation: sample.mean_and_deviation(|value| value).1 },
        Family::Uniform => Law::Uniform { least: sample.least(), most: sample.most() },
        Family::Triangular => triangular(sample),
        Family::Pareto => {
            let least = sample.positive(sample.least());
            Law::Pareto { shape: 1.0 / sample.mean_of(|value| (sample.positive(value) / least).ln()), least }
        }
        Family::Poisson => Law::Poisson { mean },
        Family::Geometric => Law::Geometric { mean, least: u32::from(!sample.reading.has_zeros) },
        Family::NegativeBinomial => {
            let excess = sample.mean_and_deviation(|value| value).1.powi(2) - mean;
            // Without an excess over the Poisson's variance, the likelihood rises with the shape for ever.
            let start = (excess > 1e-6 * mean).then_some(mean * mean / excess)?;
            let with =
                |[by]: [f64; 1]| Law::NegativeBinomial { mean, shape: start * by.clamp(-9.0, 9.0).exp() };
            with(climb(TOLERANCE / 100.0, |by| log_likelihood(&with(by), sample)))
        }
    })
}

/// Newton's method on the shape's equation, which rises with the shape.
fn weibull(sample: &Sample) -> Law {
    // Measured from the greatest value, no power overflows.
    let logs =
        Vec::from_iter(sample.groups.iter().map(|it| ((sample.positive(it.0) / sample.most()).ln(), it.1)));
    let (mean, deviation) = sample.mean_and_deviation(|value| (sample.positive(value) / sample.most()).ln());
    // The logarithm of a Weibull variable has a deviation of π / √6, or 1.28, over the shape.
    let (mut shape, mut bracket, mut total) = (1.28 / deviation, (0.0, f64::INFINITY), 0.0);
    for _ in 0..100 {
        let (mut first, mut second) = (0.0, 0.0);
        total = 0.0;
        for &(log, ties) in &logs {
            let weight = ties * (shape * log).exp();
            (total, first, second) = (total + weight, first + weight * log, second + weight * log * log);
        }
        let miss = first / total - mean - 1.0 / shape;
        let next = shape - miss / (second / total - (first / total).powi(2) + shape.powi(-2));
        if (next - shape).abs() <= 1e-10 * shape {
            break;
        }
        *(if miss < 0.0 { &mut bracket.0 } else { &mut bracket.1 }) = shape;
        // A step that would leave the bracket gives way to bisection, so the method cannot diverge.
        shape = if bracket.0 < next && next < bracket.1 { next } else { bracket.0.midpoint(bracket.1) };
    }
    Law::Weibull { shape, scale: sample.most() * (total / sample.count).powf(1.0 / shape) }
}

/// Searches for the ends. Given those, the best mode is one of the values, and one pass tries them all.
fn triangular(sample: &Sample) -> Law {
    let (least, width) = (sample.least(), sample.most() - sample.least());
    // Away from the ends, neighbours can be merged without moving the peak.
    let (all, exact) = (&sample.groups[..], 40.min(sample.groups.len() / 2));
    let middle = &all[exact..all.len() - exact];
    let merged = middle.chunks(middle.len().div_ceil(all.len().isqrt().max(120)).max(1)).map(|groups| {
        let ties: f64 = groups.iter().map(|group| group.1).sum();
        (groups.iter().map(|group| group.0 * group.1).sum::<f64>() / ties, ties)
    });
    let points = all[..exact].iter().copied().chain(merged).chain(all[all.len() - exact..].iter().copied());
    let points = Vec::from_iter(points.map(|(value, ties)| ((value - least) / width, ties)));
    // Data without negative values gets no negative draws.
    let room = if sample.reading.has_negatives { f64::INFINITY } else { least / width };
    // The ends lie beyond the data by about one over the root of the count, so the search starts there.
    let margins = |by: [f64; 2]| {
        let [below, above] = by.map(|by| (4.0 * by).max(-25.0).exp() / sample.count.sqrt());
        (below.min(room).max(1e-13), above)
    };
    let best_mode = |by: [f64; 2]| {
        let (below, above) = margins(by);
        let mut falling: f64 = points.iter().map(|&(x, ties)| ties * (1.0 + above - x).ln()).sum();
        let (mut rising, mut passed, mut best) = (0.0, 0.0, (f64::NEG_INFINITY, 0.0));
        for &(x, ties) in &points {
            let (up, down) = ((x + below).ln(), (1.0 + above - x).ln());
            let height = rising - passed * up + falling - (sample.count - passed) * down;
            best = if height > best.0 { (height, x) } else { best };
            (rising, falling, passed) = (rising + ties * up, falling - ties * down, passed + ties);
        }
        (best.0 - sample.count * (1.0 + below + above).ln(), best.1)
    };
    let by = climb(TOLERANCE, |by| best_mode(by).0);
    let (below, above) = margins(by);
    let (start, most) = (least - width * below, sample.most() + width * above);
    let mode = (least + width * best_mode(by).1).min(most);
    Law::Triangular { least: if below >= room { 0.0 } else { start }, mode, most }
}

/// Climbs from the estimate that takes the values as exact.
fn allow_for_rounding(start: Law, sample: &Sample) -> Law {
    fn best<const N: usize>(sample: &Sample, with: impl Fn([f64; N]) -> Law) -> Law {
        let with = |by: [f64; N]| with(by.map(|by| by.clamp(-30.0, 30.0)));
        with(climb(TOLERANCE, |by| log_likelihood(&with(by), sample)))
    }
    let (step, floor) = (sample.reading.step, if sample.reading.has_negatives { f64::MIN } else { 0.0 });
    // An end stays far enough out to leave the outermost value a chance.
    let low = |least: f64, by: f64| {
        (sample.least() + step / 2.0 - (sample.least() - least + step / 2.0) * by.exp()).max(floor)
    };
    let high =
        |most: f64, by: f64| sample.most() - step / 2.0 + (most - sample.most() + step / 2.0) * by.exp();
    // Each search is over changes to the start, scaled so that a step means about as much in every parameter.
    // Exponentials keep the positive ones positive.
    match start {
        Law::Exponential { mean } => best(sample, |[a]| Law::Exponential { mean: mean * a.exp() }),
        Law::Gamma { shape, scale } => best(sample, |[a, b]| Law::Gamma {
            shape: shape * a.exp(),
            scale: scale * (b / shape.sqrt().max(1.0) - a).exp(),
        }),
        Law::Erlang { phases, scale } => best(sample, |[a]| Law::Erlang { phases, scale: scale * a.exp() }),
        Law::LogNormal { mu, sigma } => {
            best(sample, |[a, b]| Law::LogNormal { mu: mu + sigma * a, sigma: sigma * b.exp() })
        }
        Law::Weibull { shape, scale } => {
            best(sample, |[a, b]| Law::Weibull { shape: shape * a.exp(), scale: scale * (b / shape).exp() })
        }
        Law::Normal { mean, deviation } => {
            best(sample, |[a, b]| Law::Normal { mean: mean + deviation * a, deviation: deviation * b.exp() })
        }
        Law::Uniform { least, most } => {
            best(sample, |[a, b]| Law::Uniform { least: low(least, a), most: high(most, b) })
        }
        Law::Triangular { least, mode, most } => best(sample, |[a, b, c]| {
            let (least, mode, most) = (low(least, a), mode + (most - least) * b / 2.0, high(most, c));
            Law::Triangular { least, mode: mode.max(least).min(most), most }
        }),
        Law::Pareto { shape, least } => best(sample, |[a, b]| Law::Pareto {
            shape: shape * a.exp(),
            least: least * (b * step / least).exp(),
        }),
        Law::Poisson { .. } | Law::Geometric { .. } | Law::NegativeBinomial { .. } => start,
    }
}
