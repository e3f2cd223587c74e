//! Intervals for sums and differences of estimates whose replications share their seeds.
//!
//! To first order, the error of a pooled mean or quantile is a sum of one term for each replication. That is
//! the infinitesimal jackknife. Terms with the same seed are added before they are squared, so the noise that
//! designs share cancels, and the value stays exactly that of the tables.

use hybridsim_core::stats::{Doubt, Estimate};

#[derive(Clone, Debug, Default)]
pub(crate) struct Linear {
    pub(crate) value: f64,
    /// The term of each unit of replications. See [`Pairing`](super::pairing::Pairing).
    pub(super) terms: Vec<f64>,
    /// The units with data, in the estimate that has the fewest.
    pub(crate) units: u64,
    /// A half-width that no pairing lessens, such as a sketch's rounding. It is infinite if that is unknown.
    pub(super) floor: f64,
    pub(super) doubts: Vec<Doubt>,
    /// For a metric that moves in jumps, such as a count: each unit's own mean, and what one jump adds to `value`.
    pub(super) means: Vec<f64>,
    pub(super) jump: f64,
    /// An estimate of the same kind of quantity, whose unit it is shown in.
    pub(super) like: Option<Estimate>,
}

/// With fewer pairs than this that differ at all, their spread says too little of the jumps that were missed.
const FEWEST_JUMPS: usize = 20;

impl Linear {
    /// The sum of each estimate times its factor.
    pub(crate) fn sum<'a>(parts: impl IntoIterator<Item = (f64, &'a Linear)>) -> Linear {
        let mut sum = Linear { units: u64::MAX, ..Linear::default() };
        for (factor, part) in parts.into_iter().filter(|part| part.0 != 0.0) {
            sum.value += factor * part.value;
            for (sums, terms) in [(&mut sum.terms, &part.terms), (&mut sum.means, &part.means)] {
                sums.resize(sums.len().max(terms.len()), 0.0);
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
            }
            sum.jump = sum.jump.max(factor.abs() * part.jump);
            sum.like = sum.like.or(part.like);
            sum.units = sum.units.min(part.units);
            // These errors do not cancel between designs, so they are combined as independent.
            sum.floor = sum.floor.hypot(factor * part.floor);
            sum.doubts.extend(&part.doubts);
        }
        sum.doubts.sort();
        sum.doubts.dedup();
        sum
    }

    pub(crate) fn minus(&self, other: &Linear) -> Linear {
        Linear::sum([(1.0, self), (-1.0, other)])
    }

    fn of_terms(&self) -> Estimate {
        let (units, squares) = (self.units as f64, self.terms.iter().map(|term| term * term).sum::<f64>());
        // The terms are distances from the estimated mean, hence Bessel's correction.
        let error = (squares * units / (units - 1.0)).sqrt();
        Estimate::from_standard_error(self.value, error, self.units.saturating_sub(1))
    }

    /// Scales the terms so that the interval is `width` to either side, as the table's is.
    pub(super) fn widen_to(&mut self, width: f64) {
        match self.of_terms().half_width.filter(|own| own.is_normal() && width.is_finite()) {
            Some(own) => self.terms.iter_mut().for_each(|term| *term *= (width - self.floor).max(0.0) / own),
            // With no spread to scale, or no finite width to reach, the whole width is one that pairing cannot
            // lessen.
            None => self.floor = width,
        }
    }

    /// With its 95% interval.
    pub(crate) fn estimate(&self) -> Estimate {
        let mut estimate = self.like.into_iter().fold(self.of_terms(), Estimate::like);
        // Poisson's interval reaches about this far beyond a small count.
        let jumps = self.means.iter().filter(|mean| mean.abs() > 1e-6 * self.jump).count();
        let missed = if jumps < FEWEST_JUMPS { self.jump * (3.7 + 1.5 * (jumps as f64).sqrt()) } else { 0.0 };
        estimate.half_width = estimate.half_width.map(|width| width.max(missed) + self.floor);
        self.doubts.iter().copied().fold(estimate, Estimate::with_doubt)
    }

    /// The standard error that would give its interval.
    pub(crate) fn standard_error(&self) -> f64 {
        let unit = Estimate::from_standard_error(0.0, 1.0, self.units.saturating_sub(1)).half_width;
        let error = self.estimate().half_width.zip(unit).map(|(width, unit)| width / unit);
        error.filter(|error| !error.is_nan()).unwrap_or(f64::INFINITY)
    }
}
