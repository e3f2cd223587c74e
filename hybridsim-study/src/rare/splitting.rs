//! Multilevel splitting with a fixed effort at each level.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::attempt::{self, Segment};
use super::error::{RareError, require};
use super::outcome::Outcome;
use crate::number::Number;
use crate::report::{Document, Section};

const MOST_LEVELS: usize = 200;
const MOST_ATTEMPTS: usize = 1_000_000;

/// Estimates a small probability as a product of larger ones: of getting from each level to the next.
///
/// The model calls [`reach`](super::reach) as it goes, and [`succeed`](super::succeed) at the event.
///
/// ```
/// use hybridsim_core::rng;
/// use hybridsim_study::rare::{Splitting, reach, succeed};
/// use rand::RngExt;
///
/// let twenty_heads = async || {
///     for heads in 1..=20 {
///         if rng().random() {
///             return;
///         }
///         reach(heads);
///     }
///     succeed();
/// };
/// let outcome = Splitting::new(1).effort(100).run(twenty_heads)?;
/// assert!((outcome.probability().mean * 2_f64.powi(20) - 1.0).abs() < 0.4);
/// # Ok::<(), hybridsim_study::rare::RareError>(())
/// ```
///
/// # Method
///
/// At each level, [`effort`](Self::effort) attempts start from the runs that reached the level before. The product
/// of the shares that get through is an unbiased estimate. The interval is Student's, over independent
/// [`repetitions`](Self::repetitions) of all that. Unless you give [`levels`](Self::levels), a separate pilot finds
/// levels that about a fifth of the attempts pass. The result is the same on any number of threads.
///
/// A future cannot be copied, so a branch is rebuilt. The model runs again with the same seeds, and every stream
/// gets a new seed at the split. The cost therefore grows with the square of the number of levels. A generator of
/// your own gets no new seed.
///
/// # What can go wrong
///
/// If a replay's reports or their times differ, the result is [`RareError::NotRepeatable`]. The usual causes are
/// iteration over a `HashMap`, measured time, and state that outlives a run.
///
/// A delay that is drawn before a split is the same in all its branches. The estimate stays unbiased but varies
/// more, and no attempt gets past a level if such delays settle the outcome. Call `reach` before the next draws,
/// draw as late as you can, and draw exponential times afresh, as the example `rare_overflow` does.
///
/// A repetition in which no attempt reaches some level counts as zero, and a warning names the level. Another
/// warning says when few repetitions carry the estimate. With fewer than five the half-width is infinite, so an
/// event that was never seen reads `0 ± ?`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Splitting {
    seed: u64,
    levels: Option<Vec<f64>>,
    effort: usize,
    repetitions: usize,
}

impl Splitting {
    /// Forty repetitions of 1,000 attempts at each level, with levels found by a pilot.
    pub fn new(seed: u64) -> Splitting {
        Splitting { seed, levels: None, effort: 1000, repetitions: 40 }
    }

    /// Splits where the importance first reaches each of these rising values, up to 200 of them.
    pub fn levels<K>(self, levels: impl IntoIterator<Item = impl Number<K>>) -> Splitting {
        Splitting {
            levels: Some(levels.into_iter().take(MOST_LEVELS + 1).map(Number::into_number).collect()),
            ..self
        }
    }

    /// Sets the attempts at each level of each repetition, up to a million.
    pub fn effort(self, effort: usize) -> Splitting {
        Splitting { effort, ..self }
    }

    /// Sets the number of independent repetitions, whose spread gives the interval: ten to a million.
    pub fn repetitions(self, repetitions: usize) -> Splitting {
        Splitting { repetitions, ..self }
    }

    /// Runs `model` in a new simulation for each attempt, on all cores.
    pub fn run(&self, model: impl AsyncFn() + Sync) -> Result<Outcome, RareError> {
        let Splitting { effort, repetitions, .. } = *self;
        for (name, least, value) in [("effort", 1, effort), ("repetitions", 10, repetitions)] {
            let allowed = (least..=MOST_ATTEMPTS).contains(&value);
            require(allowed, || format!("{name} must be from {least} to {MOST_ATTEMPTS}, not {value}"))?;
        }
        let mut seeds = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        // Drawn even if no pilot runs, so that giving the levels that a pilot found repeats the same estimate.
        let pilot = seeds.random();
        let mut goals = self.levels.clone().map_or_else(|| self.pilot(&model, pilot), Ok)?;
        require(goals.len() <= MOST_LEVELS, || format!("there may be at most {MOST_LEVELS} levels"))?;
        let rising = goals.is_sorted_by(|low, high| low < high) && goals.iter().all(|goal| goal.is_finite());
        require(rising, || format!("levels must be finite and rise, unlike {goals:?}"))?;
        // `succeed` reports an infinite importance, so the event is simply the last level.
        goals.push(f64::INFINITY);

        let seeds = Vec::from_iter((0..repetitions).map(|_| seeds.random()));
        // Gathered in order first, so that the error too is the same on any thread count.
        let all: Vec<_> = seeds.into_par_iter().map(|seed| self.repetition(&model, &goals, seed)).collect();
        Ok(self.outcome(&goals, &all.into_iter().collect::<Result<Vec<_>, _>>()?))
    }

    /// The share of attempts that reached each goal, ending with the first that none reached.
    fn repetition(&self, model: &impl AsyncFn(), goals: &[f64], seed: u64) -> Result<Vec<f64>, RareError> {
        let mut seeds = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (mut branches, mut shares) = (vec![Vec::new()], Vec::new());
        for &goal in goals {
            branches = stage(model, &branches, goal, self.effort, seeds.random())?.0;
            shares.push(branches.len() as f64 / self.effort as f64);
            if branches.is_empty() {
                break;
            }
        }
        Ok(shares)
    }

    /// Finds levels that about a fifth of attempts pass. Its runs are no part of the estimate,
    /// which they would bias.
    fn pilot(&self, model: &impl AsyncFn(), seed: u64) -> Result<Vec<f64>, RareError> {
        let mut seeds = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (mut branches, mut levels, mut level) = (vec![Vec::new()], Vec::new(), f64::NEG_INFINITY);
        let effort = self.effort.max(500);
        while levels.len() < MOST_LEVELS {
            let seed = seeds.random();
            // Each attempt runs to its end, to show how high attempts get from here.
            let mut highest = stage(model, &branches, f64::INFINITY, effort, seed)?.1;
            highest.retain(|&highest| highest > level);
            highest.sort_by(|low, high| high.total_cmp(low));
            match highest.get(effort / 5).or(highest.last()) {
                None => break,
                Some(&f64::INFINITY) => return Ok(levels),
                Some(&next) => level = next,
            }
            levels.push(level);
            // The same seeds give the same attempts, which now stop at the chosen level. Some passed it a
            // moment ago, so they must again.
            branches = stage(model, &branches, level, effort, seed)?.0;
            if branches.is_empty() {
                return Err(RareError::NotRepeatable { level });
            }
        }
        Err(RareError::Stranded { level })
    }

    fn outcome(&self, goals: &[f64], all: &[Vec<f64>]) -> Outcome {
        let heading = Document::new("Multilevel splitting", self.seed)
            .parameter("effort", self.effort)
            .parameter("repetitions", self.repetitions);
        // A repetition that died out counts as zero: leaving it out would bias the mean upwards.
        let mut outcome =
            Outcome::new(heading, &Vec::from_iter(all.iter().map(|shares| shares.iter().product())));
        let mut rows = Vec::new();
        for (index, goal) in goals.iter().enumerate() {
            let name = if goal.is_finite() { format!("level {goal}") } else { "the event".to_owned() };
            let shares = Vec::from_iter(all.iter().filter_map(|shares| shares.get(index).copied()));
            let extinct = shares.iter().filter(|&&share| share == 0.0).count();
            if extinct > 0 {
                outcome.warnings.push(format!(
                    "{extinct} of {} repetitions died out short of {name}, and count as zero. Add a level \
                     below it, or raise the effort",
                    all.len()
                ));
            }
            let passed = 100.0 * shares.iter().sum::<f64>() / shares.len() as f64;
            rows.push([
                name,
                if shares.is_empty() { "not tried".to_owned() } else { format!("{passed:.1}%") },
            ]);
        }
        let effective = outcome.effective_size();
        if effective > 0.0 && effective < (0.5 * all.len() as f64).min(50.0) {
            outcome.warnings.push(format!(
                "about {effective:.0} of {} repetitions carry the estimate, so the interval may be too narrow. \
                 Raise the effort, and look for long delays that branches share",
                all.len()
            ));
        }
        outcome.details = Some(Section::table("Levels", ["goal", "attempts that reach it"], rows));
        outcome
    }
}

/// Continues the branches `effort` times in all. Gives those that reach `goal`, and how high each
/// attempt got.
fn stage(
    model: &impl AsyncFn(),
    branches: &[Vec<Segment>],
    goal: f64,
    effort: usize,
    seed: u64,
) -> Result<(Vec<Vec<Segment>>, Vec<f64>), RareError> {
    let mut seeds = Xoshiro256PlusPlus::seed_from_u64(seed);
    // Turns from a random start give every branch the same expected number of attempts.
    let start = seeds.random_range(0..branches.len());
    let (mut reached, mut heights) = (Vec::new(), Vec::new());
    for branch in branches.iter().cycle().skip(start).take(effort) {
        let (segment, highest) = attempt::run(model, branch, seeds.random(), goal)?;
        reached.extend(segment.map(|segment| [branch.as_slice(), &[segment]].concat()));
        heights.push(highest);
    }
    Ok((reached, heights))
}
