//! The functions and distributions that an expression may call.

use hybridsim_resources::variates::{Erlang, Hyperexponential};
use rand::distr::Distribution;
use rand_distr::{Gamma, Geometric, LogNormal, Normal, Pareto, Poisson, Triangular, Uniform, Weibull};

use super::amount::Amount;
use super::error::FileError;
use super::unit::{Quantity, Unit};

/// Each name with its arguments. Those marked `#` are plain numbers, and the others share a unit.
const SIGNATURES: [(&str, &[&str]); 20] = [
    ("exp", &["mean"]),
    ("uniform", &["least", "most"]),
    ("triangular", &["least", "mode", "most"]),
    ("normal", &["mean", "deviation"]),
    ("lognormal", &["mean", "deviation"]),
    ("gamma", &["mean", "deviation"]),
    ("hyperexp", &["mean", "deviation"]),
    ("erlang", &["#phases", "mean"]),
    ("weibull", &["#shape", "scale"]),
    ("pareto", &["#shape", "least"]),
    ("geometric", &["#mean"]),
    ("poisson", &["#mean"]),
    ("min", &["a", "b"]),
    ("max", &["a", "b"]),
    ("abs", &["x"]),
    ("floor", &["#x"]),
    ("ceil", &["#x"]),
    ("round", &["#x"]),
    ("sqrt", &["#x"]),
    ("ln", &["#x"]),
];

pub(super) fn call(name: &str, arguments: &[Quantity]) -> Result<Amount, FileError> {
    let Some((_, wanted)) = SIGNATURES.iter().find(|(known, _)| *known == name) else {
        let error = FileError::new(format!("there is no function or distribution `{name}`"));
        // `exponential` is too many edits from `exp` to be suggested otherwise.
        let meant = if name.starts_with("exp") { "exp" } else { name };
        return Err(error.suggest(meant, SIGNATURES.map(|(name, _)| name)));
    };
    let refuse = |why: &str| {
        FileError::new(format!("`{name}` {why}"))
            .help(format!("write `{name}({})`", wanted.join(", ").replace('#', "")))
    };
    if arguments.len() != wanted.len() {
        return Err(refuse(&format!("takes {} arguments, not {}", wanted.len(), arguments.len())));
    }
    let mut unit = None;
    for (argument, wanted) in arguments.iter().zip(*wanted) {
        match wanted.strip_prefix('#') {
            Some(wanted) if !argument.unit.is_none() => {
                return Err(refuse(&format!("takes a plain number for `{wanted}`, not {argument}")));
            }
            // A bare zero fits every unit.
            None if *argument != 0.0.into() && *unit.get_or_insert(&argument.unit) != &argument.unit => {
                return Err(refuse("has arguments whose units differ"));
            }
            _ => {}
        }
    }
    let values = Vec::from_iter(arguments.iter().map(|argument| argument.value));
    let unit = unit.cloned().unwrap_or_default();
    let value = match (name, &values[..]) {
        ("min", &[a, b]) => a.min(b),
        ("max", &[a, b]) => a.max(b),
        ("abs", &[x]) => x.abs(),
        ("floor", &[x]) => x.floor(),
        ("ceil", &[x]) => x.ceil(),
        ("round", &[x]) => x.round(),
        ("sqrt", &[x]) => x.sqrt(),
        ("ln", &[x]) => libm::log(x),
        _ => return distribution(name, &values, unit).map_err(|why| refuse(&why)),
    };
    Ok(Quantity::new(value, unit).into())
}

fn distribution(name: &str, values: &[f64], unit: Unit) -> Result<Amount, String> {
    let require = |holds: bool, why: &str| holds.then_some(()).ok_or_else(|| why.to_owned());
    require(
        values.iter().all(|value| (0.0..f64::INFINITY).contains(value)),
        "takes no negative or infinite value",
    )?;
    let law = Named(name, &unit);
    match (name, values) {
        ("exp", &[mean]) => Ok(Amount::exponential(Quantity::new(mean, unit))),
        ("uniform" | "triangular", &[least, .., most]) if least == most && values.is_sorted() => {
            law.constant(least)
        }
        ("normal" | "lognormal" | "gamma", &[mean, 0.0]) => law.constant(mean),
        ("uniform", &[least, most]) => {
            require(least < most, "needs the least value first")?;
            law.of(Uniform::new(least, most), least.midpoint(most))
        }
        ("triangular", &[least, mode, most]) => {
            require(values.is_sorted(), "needs its values in rising order")?;
            law.of(Triangular::new(least, most, mode), (least + mode + most) / 3.0)
        }
        ("normal", &[mean, deviation]) => {
            require(
                3.0 * deviation <= mean,
                "would often be negative: use `gamma` or `lognormal` for so wide a spread",
            )?;
            // Clipping both tails alike keeps the mean.
            law.of(
                Normal::new(mean, deviation).map(|it| it.map(move |x: f64| x.clamp(0.0, 2.0 * mean))),
                mean,
            )
        }
        ("lognormal", &[mean, deviation]) => law.of(LogNormal::from_mean_cv(mean, deviation / mean), mean),
        ("gamma", &[mean, deviation]) => {
            let scale = deviation * deviation / mean;
            law.of(Gamma::new(mean / scale, scale), mean)
        }
        ("hyperexp", &[mean, deviation]) => {
            require(
                deviation >= mean,
                "needs a deviation of at least its mean: use `gamma` for a lesser one",
            )?;
            law.of(Hyperexponential::balanced(mean, deviation / mean), mean)
        }
        ("erlang", &[phases, mean]) => {
            require(phases.fract() == 0.0, "needs a whole number of phases")?;
            law.of(Erlang::new(phases as u32, phases / mean), mean)
        }
        ("weibull", &[shape, scale]) => {
            law.of(Weibull::new(scale, shape), scale * libm::tgamma(1.0 + 1.0 / shape))
        }
        ("pareto", &[shape, least]) => {
            require(shape > 1.0, "has no mean unless its shape is over 1")?;
            law.of(Pareto::new(least, shape), least * shape / (shape - 1.0))
        }
        ("geometric", &[mean]) => {
            require((1.0..=1e12).contains(&mean), "counts from 1, so its mean is from 1 to 1e12")?;
            law.of(Geometric::new(1.0 / mean).map(|it| it.map(|failures| failures as f64 + 1.0)), mean)
        }
        ("poisson", &[0.0]) => law.constant(0.0),
        ("poisson", &[mean]) => law.of(Poisson::new(mean), mean),
        _ => unreachable!("`{name}` has a signature and no definition"),
    }
}

struct Named<'a>(&'a str, &'a Unit);

impl Named<'_> {
    fn constant(&self, value: f64) -> Result<Amount, String> {
        Ok(Quantity::new(value, self.1.clone()).into())
    }

    fn of<D, E>(&self, made: Result<D, E>, mean: f64) -> Result<Amount, String>
    where
        D: Distribution<f64> + Send + Sync + 'static,
        E: std::fmt::Display,
    {
        if !mean.is_normal() {
            return Err("needs a positive, finite mean".to_owned());
        }
        let distribution = made.map_err(|cause| format!("cannot take these values: {cause}"))?;
        Ok(Amount::distributed(self.0, distribution, Quantity::new(mean, self.1.clone())))
    }
}
