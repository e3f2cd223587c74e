//! The probability of each state as time passes, by uniformisation.
//!
//! Every state is given the same rate of steps, some of which lead back to it. The number of steps in a span
//! of time is then Poisson. Nothing is subtracted but a state's own chance of leaving, so small results stay
//! accurate.

use super::components::Components;
use super::matrix::Chain;
use crate::error::SolveError;

/// Numbers of steps that are less likely than this, beside the likeliest, are left out.
const NEGLIGIBLE: f64 = 1e-40;
/// Smaller probabilities are dropped, since arithmetic near the end of `f64` is slow.
const FLOOR: f64 = 1e-200;
/// The visits to states and moves that are allowed for reaching a time. They take about a minute.
const MOST_WORK: f64 = 3e10;
/// The share of its probability that may be left in a loop of instant states, and the rounds to get there.
const LEFT_IN_LOOP: f64 = 1e-18;
const MOST_ROUNDS: usize = 1_000_000;

pub(crate) struct Transient<'a> {
    chain: &'a Chain,
    /// The rate of leaving each state, which is zero for one that is held.
    exits: Vec<f64>,
    /// The greatest of those among the states in which time passes.
    fastest: f64,
    /// The states that are left at once, with their rates as weights.
    instants: Components,
    time: f64,
    work: f64,
    /// The probability of each state now, and the mean time spent in it so far.
    pub(crate) chances: Vec<f64>,
    pub(crate) spent: Vec<f64>,
}

impl<'a> Transient<'a> {
    /// Starts in state zero. A state that `is_held` is never left. Every loop of instant states has a way
    /// out.
    pub(crate) fn new(
        chain: &'a Chain,
        is_instant: impl Fn(usize) -> bool,
        is_held: impl Fn(usize) -> bool,
    ) -> Result<Transient<'a>, SolveError> {
        let states = 0..chain.states();
        let exit = |state| if is_held(state) { 0.0 } else { chain.moves_from(state).map(|it| it.1).sum() };
        let exits = Vec::from_iter(states.clone().map(exit));
        // The components of the instant states give an order in which one pass empties all of them but loops.
        let mut among = Chain::new();
        for state in states.clone() {
            among.add_state(chain.moves_from(state).filter(|it| is_instant(state) && is_instant(it.0)));
        }
        let roots = Vec::from_iter(states.clone().filter(|&state| is_instant(state)).map(|it| (it, 1.0)));
        let mut transient = Transient {
            chain,
            fastest: states.filter(|&state| !is_instant(state)).map(|it| exits[it]).fold(0.0, f64::max),
            exits,
            instants: Components::find(&among, &roots),
            time: 0.0,
            work: 0.0,
            chances: Vec::new(),
            spent: vec![0.0; chain.states()],
        };
        let mut chances = vec![0.0; chain.states()];
        chances[0] = 1.0;
        transient.pass_instants(&mut chances)?;
        Ok(Transient { chances, ..transient })
    }

    /// Refuses a time that would take too long to reach.
    pub(crate) fn check(&self, time: f64) -> Result<(), SolveError> {
        let steps = self.fastest * time;
        if steps * (self.chain.states() + self.chain.moves() + 10) as f64 <= MOST_WORK {
            return Ok(());
        }
        Err(SolveError::Invalid(format!(
            "the time {time} s is too far off: it takes {steps:.1e} steps of a chain of {} states, whose fastest \
             is left at {:.3e} a second; ask for the long run or an earlier time, make the fastest transitions \
             immediate, or simulate the net",
            self.chain.states(),
            self.fastest
        )))
    }

    /// Goes on to a later `time`.
    pub(crate) fn advance_to(&mut self, time: f64) -> Result<(), SolveError> {
        let span = time - std::mem::replace(&mut self.time, time);
        if span <= FLOOR {
            return Ok(());
        }
        // Any rate at or above the fastest is valid. This one stays positive when every state is held.
        let rate = self.fastest.max(span.recip());
        let (first, weights) = poisson(rate * span);
        // The chance of more steps than each number, summed from the small end.
        let mut later = vec![0.0; weights.len()];
        (1..weights.len()).rev().for_each(|at| later[at - 1] = later[at] + weights[at]);
        let mut next = vec![0.0; self.chances.len()];
        let mut present = std::mem::replace(&mut self.chances, next.clone());
        for step in 0..first + weights.len() {
            let (weight, later) = step.checked_sub(first).map_or((0.0, 1.0), |at| (weights[at], later[at]));
            // The mean time spent after this step is the chance of a further step, divided by the rate.
            let stay = later / rate;
            for (state, chance) in
                present.iter_mut().map(std::mem::take).enumerate().filter(|it| it.1 > FLOOR)
            {
                self.chances[state] += weight * chance;
                self.spent[state] += stay * chance;
                next[state] += chance * (1.0 - self.exits[state] / rate);
                if self.exits[state] > 0.0 {
                    let flow = chance / rate;
                    self.chain.moves_from(state).for_each(|(target, rate)| next[target] += flow * rate);
                }
            }
            self.pass_instants(&mut next)?;
            std::mem::swap(&mut present, &mut next);
        }
        Ok(())
    }

    /// Moves all probability on to states in which time passes.
    fn pass_instants(&mut self, chances: &mut [f64]) -> Result<(), SolveError> {
        for states in self.instants.iter() {
            let inside = |chances: &[f64]| states.iter().map(|&state| chances[state as usize]).sum::<f64>();
            let (enough, mut rounds) = ((inside(chances) * LEFT_IN_LOOP).max(FLOOR), 0);
            while inside(chances) > enough {
                for state in states.iter().map(|&state| state as usize) {
                    let flow = std::mem::take(&mut chances[state]) / self.exits[state];
                    self.chain
                        .moves_from(state)
                        .for_each(|(target, weight)| chances[target] += flow * weight);
                }
                rounds += 1;
                // The first round is no more than a visit to each state, which `check` has already counted.
                self.work += if rounds > 1 { 4.0 * states.len() as f64 } else { 0.0 };
                if rounds > MOST_ROUNDS || self.work > MOST_WORK {
                    return Err(SolveError::Invalid(
                        "a loop of immediate transitions is left too rarely for a measure at a time; give its \
                         way out a greater weight, or simulate the net"
                            .to_owned(),
                    ));
                }
            }
            states.iter().for_each(|&state| chances[state as usize] = 0.0);
        }
        Ok(())
    }
}

/// The first count that is not negligible, and the probabilities from there on. They are found outwards from
/// the likeliest, so that none underflows however great the mean.
fn poisson(mean: f64) -> (usize, Vec<f64>) {
    let mode = mean as usize;
    let outwards = |weight: &mut f64, ratio: f64| {
        *weight *= ratio;
        (*weight > NEGLIGIBLE).then_some(*weight)
    };
    let mut weights = Vec::from_iter((1..=mode).rev().map(|count| count as f64 / mean).scan(1.0, outwards));
    let first = mode - weights.len();
    weights.reverse();
    weights.push(1.0);
    weights.extend((mode + 1..).map(|count| mean / count as f64).scan(1.0, outwards));
    let total: f64 = weights.iter().sum();
    (first, weights.into_iter().map(|weight| weight / total).collect())
}
