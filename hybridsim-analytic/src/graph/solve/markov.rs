//! Solves a segment by its Markov chain.

use super::merge::representatives;
use super::presence::Presence;
use super::profile::{Profile, Spread, Stage, shortened, summed};
use super::states::{ENDED, LOST, States, generate};
use super::steps::Steps;
use crate::chain::Chain;
use crate::error::SolveError;
use crate::graph::mva::Rates;

/// An unbounded chain is cut where a run gets that far with at most this chance.
const NEGLIGIBLE: f64 = 1e-10;
/// If the limit on states comes first, this chance is accepted.
const TOLERABLE: f64 = 1e-6;
/// But not if it leaves out more tasks than this on average. In a recursion each is worth a whole run.
const TOLERABLE_TASKS: f64 = 1e-3;

pub(super) struct Solved {
    pub profile: Profile,
    pub generated: usize,
    pub merged: usize,
    pub residual: f64,
    /// The chance that a run passes the cut.
    pub lost: f64,
    /// Segments that can never start.
    pub unstarted: Vec<usize>,
}

/// Chains from `packets` on are operand packets. If the instances or tokens may be `unbounded`, the
/// chain is cut ever further out, until the rest does not matter.
pub(super) fn solve(
    steps: &Steps,
    rates: &mut Rates,
    packets: usize,
    unbounded: bool,
    limit: usize,
) -> Result<Solved, SolveError> {
    // Each round allows half as many tokens again. The last tolerable result is kept in case the next round
    // has too many states.
    let (mut cap, mut tolerable) = (if unbounded { 8 } else { u64::MAX }, None);
    loop {
        let states = match generate(steps, cap, limit) {
            Ok(states) => states,
            Err(error) => return tolerable.ok_or(error),
        };
        let mut solved = solve_states(&states, rates, packets)?;
        // A segment that was not reached is proved dead only if no state and no branch was left out.
        solved.unstarted.retain(|_| solved.lost == 0.0 && !steps.pruned);
        // A wide fork that leaps over the cut may hold much of the work, however rare it is.
        if solved.lost <= NEGLIGIBLE && states.leap <= cap {
            return Ok(solved);
        }
        let left_out = solved.lost * cap.max(states.leap) as f64;
        tolerable = (solved.lost <= TOLERABLE && left_out <= TOLERABLE_TASKS).then_some(solved);
        cap = cap.saturating_add(cap / 2);
    }
}

fn solve_states(states: &States, rates: &mut Rates, packets: usize) -> Result<Solved, SolveError> {
    let stand_in = representatives(states);
    let kept = Vec::from_iter((0..states.len()).filter(|&state| stand_in[state] == state));
    let mut numbers = vec![ENDED; states.len()];
    kept.iter().enumerate().for_each(|(number, &state)| numbers[state] = number);
    let number = |state: usize| numbers[stand_in[state]];

    let throughputs = rates.throughputs(&states.populations)?;
    let mut chain = Chain::new();
    for &state in &kept {
        let throughputs = &throughputs[states.population(state)];
        let moves = states.moves(state).iter();
        // The chain would take a state that only leads to itself for an end.
        if state > LOST && moves.clone().all(|one| number(one.to as usize) == number(state)) {
            return Err(SolveError::NeverEnds { state });
        }
        chain.add_state(
            moves.map(|one| (number(one.to as usize), one.share * throughputs[one.chain as usize])),
        );
    }
    let initial = summed(states.initial.iter().map(|&(state, chance)| (number(state), chance)).collect());
    let solution = chain.time_in_states(&initial)?;

    // The profile needs only the time with each population, whichever states it was spent in.
    let mut times = vec![0.0; states.populations.len()];
    let mut lost: f64 = initial.iter().filter(|start| start.0 == LOST).map(|start| start.1).sum();
    for (number, (&state, time)) in kept.iter().zip(solution.values()).enumerate() {
        times[states.population(state)] += time;
        lost += time * chain.moves_from(number).filter(|one| one.0 == LOST).map(|one| one.1).sum::<f64>();
    }
    let (mut tasks, mut customers, mut counts) = (Vec::new(), Vec::new(), Vec::new());
    for ((population, throughputs), &time) in states.populations.iter().zip(&throughputs).zip(&times) {
        let below = |end: usize| population.iter().filter(|entry| entry.0 < end).map(|entry| entry.1).sum();
        tasks.push((below(packets), time));
        customers.push((below(usize::MAX), time));
        counts.extend(
            population.iter().zip(throughputs).map(|(entry, throughput)| (entry.0, throughput * time)),
        );
    }
    let (time, counts, customers) = (solution.total(), summed(counts), Spread::new(customers));
    let busy = rates.network.work(&counts).map(|(station, work)| (station, work / time));
    let presences = Presence::estimate(busy, customers.mean(), &rates.network.centres);
    let stage = Stage { time, tasks: Spread::new(tasks), customers, presences };
    let profile = Profile { stages: shortened(vec![stage]), counts };
    Ok(Solved {
        profile,
        generated: states.len() - 2,
        merged: kept.len() - 2,
        residual: solution.residual(),
        lost,
        unstarted: states.unstarted.clone(),
    })
}
