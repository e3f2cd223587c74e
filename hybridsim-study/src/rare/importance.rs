//! Importance sampling: runs with early faults, each weighed by its likelihood ratio.

use hybridsim_core::Simulation;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::biased::weighed;
use super::error::{RareError, require};
use super::outcome::Outcome;
use crate::report::Document;

const MOST_RUNS: usize = 100_000_000;

/// Estimates a small probability from runs whose [`Biased`](super::Biased) times come early.
///
/// Each run is weighted by how much likelier its times are under the true distribution than under the biased one.
/// The result is the same on any number of threads.
///
/// If a run sees many more faults than the event needs, a few runs carry nearly all the weight. The estimate is
/// then usually too low, and its interval too narrow. A warning says so when the
/// [`effective_size`](Outcome::effective_size) is small. A mission of very many repair cycles has no good factor, so
/// estimate a shorter mission or use [`Splitting`](super::Splitting).
///
/// ```
/// use hybridsim_core::{draw, sleep, timeout};
/// use hybridsim_study::rare::{Biased, ImportanceSampling};
///
/// let life = Biased::exponential(1e-9, 1e9)?;
/// let outcome = ImportanceSampling::new(1).run(async || timeout(1.0, sleep(draw(life))).await.is_ok())?;
/// assert!((outcome.probability().mean - 1e-9).abs() < 5e-11);
/// # Ok::<(), hybridsim_study::rare::RareError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ImportanceSampling {
    seed: u64,
    runs: usize,
}

impl ImportanceSampling {
    /// Ten thousand runs.
    pub fn new(seed: u64) -> ImportanceSampling {
        ImportanceSampling { seed, runs: 10_000 }
    }

    /// Sets the number of runs, from ten to a hundred million.
    pub fn runs(self, runs: usize) -> ImportanceSampling {
        ImportanceSampling { runs, ..self }
    }

    /// Runs `model` in a new simulation each time, on all cores. It returns whether the event
    /// happened, and should do so as soon as that is known: later draws only add variance.
    pub fn run(&self, model: impl AsyncFn() -> bool + Sync) -> Result<Outcome, RareError> {
        let runs = self.runs;
        require((10..=MOST_RUNS).contains(&runs), || {
            format!("runs must be from 10 to {MOST_RUNS}, not {runs}")
        })?;
        let once = |seed| {
            let mut sim = Simulation::new(seed);
            let (happened, weight) = weighed(|| (sim.block_on(async { model().await }), sim.now()));
            Ok((happened.map_err(|error| Box::new(RareError::Model { seed, error }))?, weight))
        };
        let mut seeds = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let (mut values, mut hits, mut biased) = (Vec::new(), 0, false);
        while values.len() < runs {
            // Seeds are drawn and results are used in order, so threads change nothing. Batches bound the
            // results that wait, and let an error end the work early.
            let batch = Vec::from_iter((values.len()..runs).take(4096).map(|_| seeds.random()));
            for run in batch.into_par_iter().map(once).collect::<Vec<Result<_, Box<RareError>>>>() {
                let (happened, weight) = run.map_err(|error| *error)?;
                hits += usize::from(happened);
                biased |= weight.is_some();
                values.push(if happened { weight.unwrap_or(1.0) } else { 0.0 });
            }
        }
        let mut outcome =
            Outcome::new(Document::new("Importance sampling", self.seed).parameter("runs", runs), &values);
        let effective = outcome.effective_size();
        if !biased {
            outcome.warnings.push("the model drew no `Biased` time, so these are plain runs".to_owned());
        }
        // Too small a factor shows as few hits. Too large a factor shows as uneven weights, or as hardly any
        // misses.
        if hits < 100 {
            outcome
                .warnings
                .push(format!("only {hits} of {runs} runs saw the event. Raise the factor or the runs"));
        } else if effective < (0.02 * hits as f64).clamp(50.0, 1000.0) {
            outcome.warnings.push(format!(
                "the weights have degenerated: {hits} runs saw the event and about {effective:.0} carry the \
                 estimate, which is probably too low, with too narrow an interval. Lower the factor"
            ));
        } else if hits as f64 > 0.99 * runs as f64 && outcome.probability().mean < 0.5 {
            outcome.warnings.push(
                "nearly every run saw the event, so late faults may be missing from the estimate. Lower the factor".to_owned(),
            );
        }
        Ok(outcome)
    }
}
