//! Times to failure that come early, and the likelihood ratio that makes up for it.

use std::cell::RefCell;

use hybridsim_core::{Time, now};
use rand::distr::{Distribution, Open01};
use rand::{Rng, RngExt};

use super::error::{RareError, require};

/// A time to failure whose hazard rate is multiplied by a factor during
/// [`ImportanceSampling`](super::ImportanceSampling). Anywhere else it follows the true distribution.
///
/// Hand it to an injector, or `draw` it. The model must use the value only as a delay. A delay that has not run
/// out when the run ends is weighted by its chance of lasting so long, and not by its value. To compare it with
/// a limit, sleep for it under a `timeout`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Biased {
    scale: f64,
    shape: f64,
    factor: f64,
}

struct Drawn {
    law: Biased,
    at: Time,
    value: f64,
}

thread_local! {
    static DRAWN: RefCell<Option<Vec<Drawn>>> = const { RefCell::new(None) };
}

fn positive(name: &str, value: f64) -> Result<f64, RareError> {
    require(value.is_normal() && value > 0.0, || {
        format!("the {name} must be positive and finite, not {value}")
    })?;
    Ok(value)
}

impl Biased {
    /// An exponential time with the true `rate`, sampled at `factor` times that rate.
    pub fn exponential(rate: f64, factor: f64) -> Result<Biased, RareError> {
        Biased::weibull(1.0 / positive("rate", rate)?, 1.0, factor)
    }

    /// A Weibull time with the true `scale` and `shape`, sampled at `factor` times its hazard rate.
    pub fn weibull(scale: f64, shape: f64, factor: f64) -> Result<Biased, RareError> {
        Ok(Biased {
            scale: positive("scale", scale)?,
            shape: positive("shape", shape)?,
            factor: positive("factor", factor)?,
        })
    }
}

impl Distribution<f64> for Biased {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        // The cumulative hazard at a failure is a unit exponential. Dividing it by the factor multiplies the
        // hazard rate.
        let hazard = -rng.sample::<f64, _>(Open01).ln();
        let time = |hazard: f64| self.scale * hazard.powf(1.0 / self.shape);
        DRAWN.with_borrow_mut(|drawn| {
            let Some(drawn) = drawn else { return time(hazard) };
            let value = time(hazard / self.factor);
            drawn.push(Drawn { law: *self, at: now(), value });
            value
        })
    }
}

impl Drawn {
    /// The logarithm of the true likelihood over the biased one, of what is known at `end`.
    fn log_ratio(&self, end: Time) -> f64 {
        let Biased { scale, shape, factor } = self.law;
        let elapsed = (end - self.at).as_secs_f64();
        // With the cumulative hazard H, the chances of surviving are exp(-H) and exp(-factor H). A fault that
        // has struck adds the ratio of the two hazard rates.
        let survival = (factor - 1.0) * (self.value.min(elapsed) / scale).powf(shape);
        // The fault that ends a run was rounded to the clock's nanosecond, perhaps downwards.
        let struck = self.value <= elapsed * (1.0 + 4.0 * f64::EPSILON) + 0.5e-9;
        if struck { survival - factor.ln() } else { survival }
    }
}

/// Biases the draws of `run`, which gives its end. The weight is `None` if it drew nothing.
pub(super) fn weighed<T>(run: impl FnOnce() -> (T, Time)) -> (T, Option<f64>) {
    let outer = DRAWN.replace(Some(Vec::new()));
    let (output, end) = run();
    let drawn = DRAWN.replace(outer).filter(|drawn| !drawn.is_empty());
    (output, drawn.map(|drawn| drawn.iter().map(|draw| draw.log_ratio(end)).sum::<f64>().exp()))
}
