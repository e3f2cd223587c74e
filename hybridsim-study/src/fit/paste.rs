//! A distribution as a model spells it, in Rust and in a model file.

use std::fmt;

use hybridsim_core::stats::Estimate;

use super::law::Law;
use super::sample::Sample;
use crate::report::Section;

/// `value` to so many significant digits, as a literal that both Rust and model files read.
pub(super) fn literal(value: f64, digits: usize) -> String {
    // `Debug` always writes a point or an exponent, so Rust reads a float. Adding zero turns -0 into 0.
    format!("{:?}", format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0)
}

/// Lines to copy, the first of which is a comment.
pub(super) fn listing(title: &str, comment: &str, lines: impl IntoIterator<Item = String>) -> Section {
    Section::table(title, [comment], lines.into_iter().map(|line| [line]))
}

/// The items of a list, several to a line.
pub(super) fn wrapped(items: &[String], each: usize) -> impl Iterator<Item = String> {
    items.chunks(each).map(|items| format!("    {},", items.join(", ")))
}

/// Five, and more where the spread is small beside the values, so that rounding does not swallow it.
fn digits(low: f64, high: f64) -> usize {
    (5.0 + (low.abs().max(high.abs()) / (high - low)).log10().clamp(0.0, 12.0)) as usize
}

impl Law {
    fn digits(&self) -> usize {
        digits(self.quantile(0.01), self.quantile(0.99))
    }

    /// A Rust expression that makes the same distribution. It ends in `?` where the constructor can fail.
    pub fn to_rust(&self) -> String {
        let digits = self.digits();
        let n = |value: f64| literal(value, digits);
        let new = |path: &str, values: &[f64]| {
            format!(
                "hybridsim::rand_distr::{path}::new({})?",
                Vec::from_iter(values.iter().copied().map(n)).join(", ")
            )
        };
        match *self {
            Law::Exponential { mean } => format!("hybridsim::rand_distr::Exp::new(1.0 / {})?", n(mean)),
            Law::Gamma { shape, scale } => new("Gamma", &[shape, scale]),
            Law::Erlang { phases, scale } => {
                format!("hybridsim::variates::Erlang::new({phases}, 1.0 / {})?", n(scale))
            }
            Law::LogNormal { mu, sigma } => {
                format!("hybridsim::rand_distr::LogNormal::new({}, {})?", literal(mu, digits + 1), n(sigma))
            }
            Law::Weibull { shape, scale } => new("Weibull", &[scale, shape]),
            Law::Normal { mean, deviation } => new("Normal", &[mean, deviation]),
            Law::Uniform { least, most } => new("Uniform", &[least, most]),
            Law::Triangular { least, mode, most } => new("Triangular", &[least, most, mode]),
            Law::Pareto { shape, least } => new("Pareto", &[least, shape]),
            Law::Poisson { mean } => new("Poisson", &[mean]),
            Law::Geometric { mean, least } => {
                format!("hybridsim::study::fit::Law::Geometric {{ mean: {}, least: {least} }}", n(mean))
            }
            Law::NegativeBinomial { mean, shape } => {
                format!(
                    "hybridsim::study::fit::Law::NegativeBinomial {{ mean: {}, shape: {} }}",
                    n(mean),
                    n(shape)
                )
            }
        }
    }

    /// The same distribution as a value in a model file, with `unit` after its sizes unless that is empty.
    ///
    /// Model files have no negative binomial, no geometric from zero, and nothing that is often negative or has
    /// no mean.
    pub fn to_model_file(&self, unit: &str) -> Option<String> {
        let digits = self.digits();
        let n = |value: f64| literal(value, digits);
        let size = |value: f64| format!("{} {unit}", n(value)).trim_end().to_owned();
        let mean = Some(self.mean()).filter(|mean| (1e-300..1e150).contains(mean))?;
        Some(match *self {
            Law::Exponential { .. } => format!("exp({})", size(mean)),
            Law::Gamma { shape, scale } => format!("gamma({}, {})", size(mean), size(shape.sqrt() * scale)),
            Law::Erlang { phases, .. } => format!("erlang({phases}, {})", size(mean)),
            Law::LogNormal { sigma, .. } => {
                format!("lognormal({}, {})", size(mean), size(mean * (sigma * sigma).exp_m1().sqrt()))
            }
            Law::Weibull { shape, scale } => format!("weibull({}, {})", n(shape), size(scale)),
            // These two margins allow for the rounding of what is printed.
            Law::Normal { deviation, .. } if 3.001 * deviation <= mean => {
                format!("normal({}, {})", size(mean), size(deviation))
            }
            Law::Pareto { shape, least } if shape > 1.001 => format!("pareto({}, {})", n(shape), size(least)),
            Law::Uniform { least, most } if least >= 0.0 => {
                format!("uniform({}, {})", size(least), size(most))
            }
            Law::Triangular { least, mode, most } if least >= 0.0 => {
                format!("triangular({}, {}, {})", size(least), size(mode), size(most))
            }
            Law::Poisson { .. } => format!("poisson({})", n(mean)),
            Law::Geometric { least: 1, .. } => format!("geometric({})", n(mean)),
            _ => return None,
        })
    }
}

impl fmt::Display for Law {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters =
            self.parameters().into_iter().map(|(name, value)| format!("{name} {}", Estimate::exact(value)));
        write!(f, "{}({})", self.family(), Vec::from_iter(parameters).join(", "))
    }
}

/// Rust for the distribution of the values themselves: each with its weight if they are few, and otherwise
/// straight lines between quantiles, which lie closer together in the tails.
pub(super) fn empirical(sample: &Sample) -> Vec<String> {
    let digits = digits(sample.least(), sample.most());
    let (name, pairs) = if sample.groups.len() <= 60 {
        ("Discrete", Vec::from_iter(sample.groups.iter().map(|&(value, ties)| (ties, value))))
    } else {
        let shares = [0.0, 0.001, 0.005, 0.01].into_iter().chain((1..50).map(|step| f64::from(step) / 50.0));
        let tail = [0.99, 0.995, 0.998, 0.999, 0.9995, 0.9999, 0.99999, 1.0];
        ("Interpolated", Vec::from_iter(shares.chain(tail).map(|share| (share, sample.quantile(share).0))))
    };
    let pairs = Vec::from_iter(
        pairs.iter().map(|(weight, value)| format!("({weight:?}, {})", literal(*value, digits))),
    );
    let first = format!("let fitted = hybridsim::variates::{name}::new([");
    [first].into_iter().chain(wrapped(&pairs, 5)).chain(["])?;".to_owned()]).collect()
}
