//! Fits each family to a column, ranks them, and notes what should make one doubt the result.

use std::time::Duration;

use hybridsim_core::stats::Estimate;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::error::{FitError, require};
use super::goodness;
use super::law::{Family, Law};
use super::likelihood::{estimate, log_likelihood};
use super::sample::Sample;

/// A p-value up to this rejects a fit.
const LEVEL: f64 = 0.05;

/// How to fit distributions to a column of numbers.
///
/// Each family is fitted by maximum likelihood, with no shift from zero. Ties show that the values were
/// rounded, and both the fit and its test then allow for that.
///
/// ```
/// use hybridsim_core::{Simulation, draw};
/// use hybridsim_study::fit::{Family, Fitting, Law};
///
/// let _sim = Simulation::new(1);
/// let stays = Vec::from_iter((0..200).map(|_| draw(Law::LogNormal { mu: 3.0, sigma: 1.0 })));
/// let fits = Fitting::new().families([Family::Normal, Family::LogNormal]).fit(stays)?;
/// let stay = fits.best().expect("one of them fits").law;
/// assert_eq!(stay.family(), Family::LogNormal);
/// assert!(draw(stay) > 0.0);
/// # Ok::<(), hybridsim_study::fit::FitError>(())
/// ```
///
/// # Method
///
/// The fits are ranked by Akaike's information criterion (AIC). The best is the first that passes an
/// Anderson-Darling test at 5%. A fit lies closer to its data than the true distribution does, so the p-value comes
/// from resamples that are drawn from the fit and fitted afresh.
///
/// | Values | Families that are tried |
/// |---|---|
/// | Any numbers | normal, uniform, triangular |
/// | Numbers that are not negative | also exponential, gamma, Erlang, lognormal, Weibull, Pareto |
/// | Whole numbers without a [`unit`](Self::unit) | also Poisson, geometric, negative binomial |
///
/// | If the column has | Then |
/// |---|---|
/// | Ties, as from whole minutes | The values are taken as rounded to the nearest step |
/// | Zeros | In a rounded column they stand for small values. If they are cases of their own, leave them out |
/// | Under 5 values, or only one value that repeats | It is refused. Under 30 values there is a warning |
/// | Over 2,000 values | The fit and the ranking use them all, and the test uses 2,000 that are chosen at random |
/// | Rows that depend on the row before | There is a warning, since independent draws would give other queues |
/// | No family that fits | The [summary](Fits::summary) has Rust for the distribution of the values themselves |
///
/// Where model files cannot hold the best distribution, the summary gives the next that fits for them.
///
/// The command `hybridsim fit` leaves out zeros with `--without-zeros`, and tries only the families of whole numbers
/// with `--counts`. It needs no `--unit` if the column's name or a spelling such as `0:02:00` shows the unit.
#[derive(Clone, Debug)]
#[must_use = "nothing is fitted until `fit` is called"]
pub struct Fitting {
    families: Vec<Family>,
    unit: Option<Duration>,
    seed: u64,
    resamples: usize,
    most_tested: usize,
}

impl Default for Fitting {
    fn default() -> Fitting {
        Fitting { families: Family::ALL.to_vec(), unit: None, seed: 1, resamples: 499, most_tested: 2000 }
    }
}

/// One fitted distribution, and how well it fits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// The distribution, to draw from.
    pub law: Law,
    /// Its parameters, with 95% intervals from the resamples. They mean little unless it [fits](Self::fits).
    pub parameters: Vec<(&'static str, Estimate)>,
    /// The logarithm of its likelihood.
    pub log_likelihood: f64,
    /// Akaike's information criterion. Less is better, and a difference under 2 says little.
    pub aic: f64,
    /// The Anderson-Darling statistic of the values that were tested.
    pub statistic: f64,
    /// The chance of so large a statistic if the data did come from this family.
    pub p_value: f64,
}

impl Candidate {
    /// Whether it passes the test at the 5% level.
    pub fn fits(&self) -> bool {
        self.p_value > LEVEL
    }
}

/// The distributions that [`Fitting`] fitted to a column.
pub struct Fits {
    pub(super) sample: Sample,
    pub(super) candidates: Vec<Candidate>,
    pub(super) left_out: Vec<(Family, &'static str)>,
    pub(super) correlation: f64,
    pub(super) is_sorted: bool,
    pub(super) in_seconds: bool,
    pub(super) tested: usize,
    pub(super) resamples: usize,
    pub(super) seed: u64,
}

impl Fitting {
    /// Tries every family that can give the values.
    pub fn new() -> Fitting {
        Fitting::default()
    }

    /// Tries only these.
    pub fn families(self, families: impl IntoIterator<Item = Family>) -> Fitting {
        let wanted = Vec::from_iter(families);
        Fitting { families: Family::ALL.iter().copied().filter(|it| wanted.contains(it)).collect(), ..self }
    }

    /// Says that the values are times in this unit. The fits are then in seconds, as delays are.
    pub fn unit(self, unit: impl Into<Option<Duration>>) -> Fitting {
        Fitting { unit: unit.into(), ..self }
    }

    /// Seeds the tests. The default is 1.
    pub fn seed(self, seed: u64) -> Fitting {
        Fitting { seed, ..self }
    }

    /// Sets the number of resamples behind each p-value, from 19 to a million. The default is 499.
    pub fn resamples(self, resamples: usize) -> Fitting {
        Fitting { resamples, ..self }
    }

    /// Sets how many values a test uses, chosen at random from a longer column. The default is 2,000. The
    /// parameters and the ranking always use them all.
    pub fn most_tested(self, most_tested: usize) -> Fitting {
        Fitting { most_tested, ..self }
    }

    /// Fits five or more values. Give them in the order in which they occurred, to have their independence checked.
    pub fn fit(&self, values: impl IntoIterator<Item = f64>) -> Result<Fits, FitError> {
        let values = Vec::from_iter(values);
        let unit = self.unit.map_or(1.0, |unit| unit.as_secs_f64());
        self.check(&values, unit)?;
        let sample = Sample::read(&values, unit);
        // The seed is inverted to keep this choice apart from the resamples' random numbers.
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(!self.seed);
        // A test fits hundreds of resamples of this size, so a long column is tested on a part of itself.
        let chosen = values.sample(&mut rng, self.most_tested).map(|value| value * unit);
        let tested = Sample::new(chosen.collect(), sample.reading);
        // Counts have chances, which compare with the others' likelihoods only on a step of one.
        let are_counts = self.unit.is_none()
            && sample.groups.iter().all(|it| it.0.fract() == 0.0 && (0.0..1e12).contains(&it.0))
            && (sample.reading.step <= 1.0 || self.families.iter().all(|it| it.counts()));
        let has_others = self.families.iter().any(|it| !it.counts());
        let families = self.families.par_iter().filter(|it| !it.counts() || are_counts || !has_others);
        let tried: Vec<_> =
            families.map(|&it| (it, self.candidate(it, &sample, &tested, are_counts))).collect();
        let left_out = Vec::from_iter(tried.iter().filter_map(|it| Some((it.0, *it.1.as_ref().err()?))));
        let mut candidates = Vec::from_iter(tried.into_iter().filter_map(|it| it.1.ok()));
        let reasons =
            Vec::from_iter(left_out.iter().map(|(family, why)| format!("{family} {why}"))).join("; ");
        require(
            !candidates.is_empty(),
            format_args!(
                "nothing could be fitted: {reasons}. `variates::Discrete::from_samples` draws from the values themselves"
            ),
        )?;
        candidates.sort_by(|a, b| a.aic.total_cmp(&b.aic));
        Ok(Fits {
            candidates,
            left_out,
            correlation: Sample::serial_correlation(&values),
            is_sorted: values.is_sorted() || values.iter().rev().is_sorted(),
            in_seconds: self.unit.is_some(),
            tested: tested.count as usize,
            resamples: self.resamples,
            seed: self.seed,
            sample,
        })
    }

    fn check(&self, values: &[f64], unit: f64) -> Result<(), FitError> {
        require(!self.families.is_empty(), "no family is chosen")?;
        require(unit > 0.0, "the unit of time cannot be zero")?;
        require(
            (19..=1_000_000).contains(&self.resamples),
            "the resamples must number from 19 to a million",
        )?;
        require(self.most_tested >= 5, "a test needs five or more values")?;
        // Within these bounds, squares and ratios of the values neither overflow nor vanish.
        let in_range = |value: f64| value == 0.0 || (1e-100..=1e100).contains(&(value * unit).abs());
        if let Some(index) = values.iter().position(|&value| !in_range(value)) {
            let (row, value) = (index + 1, values[index]);
            return Err(FitError(format!(
                "value {row} is {value:e}, and must be zero or from 1e-100 to 1e100 in size"
            )));
        }
        require(
            values.len() >= 5,
            format_args!(
                "a fit needs five or more values, and there are {}. With so few, ask someone who knows for the least, \
                 the likeliest and the most, and use a triangular distribution",
                values.len()
            ),
        )?;
        require(
            values.iter().any(|value| *value != values[0]),
            format_args!("every value is {}, so use that constant in place of a distribution", values[0]),
        )
    }

    fn candidate(
        &self,
        family: Family,
        sample: &Sample,
        tested: &Sample,
        are_counts: bool,
    ) -> Result<Candidate, &'static str> {
        let reading = sample.reading;
        match family {
            Family::Normal | Family::Uniform | Family::Triangular => {}
            _ if reading.has_negatives => return Err("gives no negative values"),
            _ if family.counts() && !are_counts => return Err("gives only whole numbers without a unit"),
            Family::Pareto if reading.has_zeros => return Err("gives no zeros"),
            _ if reading.has_zeros && reading.step == 0.0 => return Err("gives no zeros"),
            _ => {}
        }
        // With no more distinct values than parameters, a family would fit them whatever they are.
        if sample.groups.len() <= family.freedom() {
            return Err("needs more distinct values");
        }
        let law = estimate(family, sample).ok_or("needs a wider spread")?;
        match law {
            Law::Erlang { phases: 1, .. } if self.families.contains(&Family::Exponential) => {
                return Err("would be the exponential");
            }
            Law::Erlang { phases: 101.., .. } => return Err("would have over 100 phases"),
            _ => {}
        }
        let log_likelihood = Some(log_likelihood(&law, sample))
            .filter(|it| it.is_finite())
            .ok_or("cannot give these values")?;
        // The test needs a distribution that was fitted to the very values that it sees, as each resample's is.
        let of_tested =
            if tested.count < sample.count { estimate(family, tested).unwrap_or(law) } else { law };
        let outcome = goodness::test(of_tested, tested, self.resamples, self.seed);
        if outcome.errors.iter().any(|error| error.is_nan()) {
            return Err("cannot be tested on so few distinct values");
        }
        // The errors are those of the tested part. They shrink as the root of the count for the whole column.
        let widths = outcome.errors.iter().map(|error| 1.96 * error * (tested.count / sample.count).sqrt());
        let parameters = law.parameters().into_iter().zip(widths);
        Ok(Candidate {
            law,
            parameters: parameters
                .map(|((name, value), width)| (name, Estimate::new(value, width)))
                .collect(),
            log_likelihood,
            aic: 2.0 * (family.freedom() as f64 - log_likelihood),
            statistic: outcome.statistic,
            p_value: outcome.p_value,
        })
    }
}

impl Fits {
    /// The first in rank that passes its test, if any does.
    pub fn best(&self) -> Option<&Candidate> {
        self.candidates.iter().find(|candidate| candidate.fits())
    }

    /// All that were fitted, from the least AIC. There is at least one.
    pub fn ranked(&self) -> &[Candidate] {
        &self.candidates
    }

    /// The fit of one family, unless it was left out.
    pub fn get(&self, family: Family) -> Option<&Candidate> {
        self.candidates.iter().find(|candidate| candidate.law.family() == family)
    }

    /// The step to which the values seem to have been rounded.
    pub fn rounding(&self) -> Option<f64> {
        Some(self.sample.reading.step).filter(|step| *step > 0.0)
    }

    /// The correlation of each value's rank with that of the next. Independent values give about zero.
    pub fn serial_correlation(&self) -> f64 {
        self.correlation
    }
}
