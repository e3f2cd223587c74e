//! Solves a net's chain, and turns the result into the net's metrics.

use hybridsim_core::stats::{Estimate, Report};
use hybridsim_nets::stochastic::Net;

use super::enabling::{Enabling, Kind};
use super::explore::{Space, explore};
use super::markings::Marking;
use super::measures::answers;
use super::options::Options;
use crate::chain::Analysis;
use crate::error::SolveError;

/// The states of a zero-time loop that are searched for its transitions' names.
const SEARCHED: usize = 1000;

/// The exact metrics of a net. See [`solve`].
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    report: Report,
    states: usize,
    vanishing_states: usize,
    deadlock_probability: f64,
    iterations: usize,
    residual: f64,
}

impl Solution {
    /// `<place>.tokens` and `<transition>.throughput` in the long run, and then the net's measures.
    ///
    /// A net that always stops has `time_to_deadlock` too, and the others are then means over the time until
    /// it stops, as in many simulations that each run to their end.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The number of reachable markings in which time passes, deadlocks included.
    pub fn states(&self) -> usize {
        self.states
    }

    /// The number of reachable markings in which an immediate transition is enabled.
    pub fn vanishing_states(&self) -> usize {
        self.vanishing_states
    }

    /// The probability that the net ever stops.
    pub fn deadlock_probability(&self) -> f64 {
        self.deadlock_probability
    }

    /// The iterations made. Zero means that the chain was solved directly.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The share of the flow between states that does not balance.
    pub fn residual(&self) -> f64 {
        self.residual
    }
}

/// Solves a net within the default [`Options`].
///
/// # Errors
/// If a delay is not exponential, or the net is unbounded, has a zero-time loop, or has too many states.
/// Also if an expression has a value that will not do, or the time of a measure is too far off.
pub fn solve(net: &Net) -> Result<Solution, SolveError> {
    solve_with(net, Options::new())
}

/// As [`solve`], with another limit.
pub fn solve_with(net: &Net, options: Options) -> Result<Solution, SolveError> {
    let enabling = Enabling::new(net)?;
    let space = explore(net, &enabling, options)?;
    let analysis = Analysis::new(&space.chain, &[(0, 1.0)])?;
    let classes = Vec::from_iter(analysis.closed_classes());
    let kind = |state: &u32| space.kinds[*state as usize];
    // A loop of immediate transitions is harmless if it has a way out. Only a closed class of them stops
    // time.
    if let Some(trap) = classes.iter().find(|class| class.iter().all(|state| kind(state) == Kind::Vanishing))
    {
        return Err(zero_time_loop(net, &enabling, &space, trap));
    }
    let is_dead = |class: &[u32]| kind(&class[0]) == Kind::Dead;
    let always_stops = classes.iter().all(|class| is_dead(class));
    // The long run of a net that always stops is just its deadlocks, so the time before the stop is measured
    // instead.
    let solved = if always_stops { analysis.time_in_states() } else { analysis.long_run() }?;

    let mut values = solved.values().to_vec();
    let (mut time, mut deadlock_probability) = (1.0, 1.0);
    if always_stops {
        time =
            sum(values.iter().zip(&space.kinds).filter(|(_, kind)| **kind == Kind::Tangible).map(|it| *it.0));
    } else {
        // The probability of ending up in a class belongs to those of its states in which time passes.
        for class in &classes {
            let value = |state: &u32| values[*state as usize];
            let lasting = sum(class.iter().filter(|state| kind(state) != Kind::Vanishing).map(value));
            let factor = if lasting > 0.0 { sum(class.iter().map(value)) / lasting } else { 0.0 };
            class.iter().for_each(|&state| values[state as usize] *= factor);
        }
        deadlock_probability =
            sum(classes.iter().filter(|class| is_dead(class)).map(|it| values[it[0] as usize]));
    }

    let (tokens, firings) = totals(net, &enabling, &space, &values)?;
    let answers = answers(net, &enabling, &space, &values, time)?;
    let measures =
        net.rewards().iter().zip(answers).map(|(it, answer)| (it.name.clone(), answer.map(Estimate::exact)));
    let places = net.places().iter().map(|place| format!("{}.tokens", place.name));
    let transitions = net.transitions().iter().map(|rule| format!("{}.throughput", rule.name));
    let means =
        tokens.iter().chain(&firings).map(|total| (time > 0.0).then(|| Estimate::exact(total / time)));
    let first = always_stops.then(|| ("time_to_deadlock".to_owned(), Some(Estimate::exact(time))));
    let vanishing_states = space.kinds.iter().filter(|&&kind| kind == Kind::Vanishing).count();
    Ok(Solution {
        report: first.into_iter().chain(places.chain(transitions).zip(means)).chain(measures).collect(),
        states: space.kinds.len() - vanishing_states,
        vanishing_states,
        deadlock_probability,
        iterations: solved.iterations(),
        residual: solved.residual(),
    })
}

/// The sum of no terms is zero here, and not the negative zero of `Iterator::sum`.
fn sum(terms: impl Iterator<Item = f64>) -> f64 {
    terms.fold(0.0, |sum, term| sum + term)
}

/// The tokens of each place and the firings of each transition, summed over the states by their `values`.
fn totals(
    net: &Net,
    enabling: &Enabling<'_>,
    space: &Space,
    values: &[f64],
) -> Result<(Vec<f64>, Vec<f64>), SolveError> {
    let (mut tokens, mut fired) = (vec![0.0; net.places().len()], vec![0.0; net.transitions().len()]);
    let (mut marking, mut firings) = (Marking::empty(net), Vec::new());
    for (state, &value) in values.iter().enumerate().filter(|(_, value)| **value > 0.0) {
        space.markings.unpack(state, &mut marking);
        if enabling.firings(&marking, &mut firings)? != Kind::Vanishing {
            for &place in &marking.marked {
                tokens[place as usize] += value * f64::from(marking.tokens[place as usize]);
            }
        }
        // A vanishing state has a mean time of one and rates that sum to one, so the same product counts its
        // firings.
        firings.iter().for_each(|&(id, rate)| fired[id as usize] += value * rate);
    }
    Ok((tokens, fired))
}

fn zero_time_loop(net: &Net, enabling: &Enabling<'_>, space: &Space, states: &[u32]) -> SolveError {
    let (mut marking, mut firings, mut ids) = (Marking::empty(net), Vec::new(), Vec::new());
    for &state in states.iter().take(SEARCHED) {
        space.markings.unpack(state as usize, &mut marking);
        if let Err(error) = enabling.firings(&marking, &mut firings) {
            return error;
        }
        ids.extend(firings.iter().map(|firing| firing.0));
    }
    SolveError::ZeroTimeLoop { transitions: enabling.names(ids) }
}
