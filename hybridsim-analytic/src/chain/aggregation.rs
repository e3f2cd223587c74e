//! Multilevel aggregation, for chains on which Gauss-Seidel is slow.
//!
//! States that exchange much probability are grouped, the chain between the groups is solved in the
//! same way, and each group is scaled to its result. That moves probability at once across rare moves
//! and long distances. Anderson's method then extrapolates from the last few such cycles.

use std::collections::VecDeque;

use super::block::{Block, FLOOR, normalise};
use super::elimination::Envelope;
use super::iteration::{Outcome, TOLERANCE, distance, is_hopeless, starts};
use crate::error::SolveError;

/// A chain of this many states is solved directly.
const COARSEST: usize = 100;
/// A move is strong if it brings this share of what the strongest move into its target brings.
const STRONG: f64 = 0.5;
/// The cycles that an extrapolation draws on.
const MEMORY: usize = 6;
/// Groups follow the flows, so they are made anew after this many cycles, and in each of the first.
const REGROUP: usize = 30;
const FIRST_CYCLES: usize = 6;

/// Iterates from two starts, for at most `budget` cycles.
pub(super) fn multilevel(block: &Block, budget: usize) -> Result<Outcome, SolveError> {
    let starts = starts(block.states());
    let mut runs = [0, 1].map(|lane| Run {
        values: starts.iter().map(|start| [start[lane]]).collect(),
        levels: Vec::new(),
        history: VecDeque::new(),
    });
    drop(starts);
    let mut errors: Vec<f64> = Vec::new();
    loop {
        let regroup = errors.len() < FIRST_CYCLES || errors.len().is_multiple_of(REGROUP);
        let change = runs[0].advance(block, regroup)?.max(runs[1].advance(block, regroup)?);
        let error =
            change.max(distance(runs[0].values.iter().zip(&runs[1].values).map(|(a, b)| [a[0], b[0]])));
        // Extrapolation and regrouping can raise the error for a while, so the pace is judged by the least
        // error so far.
        errors.push(errors.last().map_or(error, |least| least.min(error)));
        let iterations = errors.len();
        if error <= TOLERANCE {
            let [Run { values, .. }, _] = runs;
            return Ok(Outcome { values: Some(values.into_flattened()), iterations, error });
        }
        if iterations >= budget || (iterations >= 8 * REGROUP && is_hopeless(&errors, budget)) {
            return Ok(Outcome { values: None, iterations, error: error.min(1.0) });
        }
    }
}

/// The number of groups, and the group of each state.
type Level = (usize, Vec<u32>);

struct Run {
    values: Vec<[f64; 1]>,
    levels: Vec<Level>,
    /// Of the last cycles, the logarithms of the result and what the cycle added to them.
    history: VecDeque<[Vec<f64>; 2]>,
}

impl Run {
    /// Makes a cycle, and returns the greatest relative change that it made.
    fn advance(&mut self, block: &Block, regroup: bool) -> Result<f64, SolveError> {
        if regroup {
            self.levels.clear();
            // Cycles under other groups are steps of another iteration, so they cannot be extrapolated with
            // the new ones.
            self.history.clear();
        }
        let before = self.values.clone();
        cycle(block, &mut self.values, &mut self.levels, 0)?;
        let change = distance(before.iter().zip(&self.values).map(|(a, b)| [a[0], b[0]]));

        // In logarithms, small probabilities count as much as large ones, and stay positive.
        let logs = Vec::from_iter(self.values.iter().map(|value| value[0].max(FLOOR).ln()));
        let steps = logs.iter().zip(&before).map(|(log, before)| log - before[0].max(FLOOR).ln()).collect();
        if self.history.len() == MEMORY {
            self.history.pop_front();
        }
        self.history.push_back([logs, steps]);
        // Extrapolation assumes that a cycle is nearly linear, which holds only once its changes are small.
        match self.weights().filter(|_| change < 0.5) {
            Some(weights) => self.extrapolate(&weights),
            None => drop(self.history.drain(..self.history.len() - 1)),
        }
        Ok(change)
    }

    /// The weights, of sum one, under which the remembered steps have the least sum of squares.
    fn weights(&self) -> Option<Vec<f64>> {
        let count = self.history.len();
        let mut rows = vec![vec![1.0; count + 1]; count];
        for (i, [_, a]) in self.history.iter().enumerate() {
            for (j, [_, b]) in self.history.iter().enumerate().take(i + 1) {
                let product: f64 = a.iter().zip(b).map(|(a, b)| a * b).sum();
                (rows[i][j], rows[j][i]) = (product, product);
            }
            // Successive steps are nearly parallel. A slightly heavier diagonal keeps the system from being
            // singular.
            rows[i][i] *= 1.0 + 1e-10;
        }
        for pivot in 0..count {
            let lead = rows[pivot].clone();
            for (_, row) in rows.iter_mut().enumerate().filter(|(index, _)| *index != pivot) {
                let factor = row[pivot] / lead[pivot];
                row.iter_mut().zip(&lead).for_each(|(cell, lead)| *cell -= factor * lead);
            }
        }
        let weights = Vec::from_iter(rows.iter().enumerate().map(|(index, row)| row[count] / row[index]));
        let total: f64 = weights.iter().sum();
        total.is_normal().then(|| weights.iter().map(|weight| weight / total).collect())
    }

    fn extrapolate(&mut self, weights: &[f64]) {
        let [latest, _] = &self.history[self.history.len() - 1];
        for (state, value) in self.values.iter_mut().enumerate() {
            let terms = self.history.iter().zip(weights);
            let shift: f64 = terms.map(|([logs, _], weight)| weight * (logs[state] - latest[state])).sum();
            // The clamp keeps one poor extrapolation from undoing the progress of many cycles.
            value[0] *= shift.clamp(-2.0, 2.0).exp();
        }
        normalise(&mut self.values);
    }
}

fn cycle(
    block: &Block,
    values: &mut [[f64; 1]],
    levels: &mut Vec<Level>,
    depth: usize,
) -> Result<(), SolveError> {
    let states = block.states();
    if states <= COARSEST {
        let exact = Envelope::of(block).solve(block)?;
        values.iter_mut().zip(exact).for_each(|(value, exact)| value[0] = exact.max(FLOOR));
        return Ok(());
    }
    // Sweeps remove the error between neighbouring states, and the coarser chain removes the error between
    // groups.
    let smooth = |values: &mut [[f64; 1]]| {
        block.sweep(values, 0..states);
        block.sweep(values, (0..states).rev());
    };
    smooth(values);
    if levels.len() == depth {
        levels.push(group(block, values.as_flattened()));
    }
    let (groups, group_of) = &levels[depth];
    let mut totals = vec![[0.0]; *groups];
    values.iter().zip(group_of).for_each(|(value, &group)| totals[group as usize][0] += value[0]);
    // While the coarser chain is solved, each value is its state's share of its group.
    values.iter_mut().zip(group_of).for_each(|(value, &group)| value[0] /= totals[group as usize][0]);
    let lumped = block.lumped(*groups, group_of, values.as_flattened());
    cycle(&lumped, &mut totals, levels, depth + 1)?;
    drop(lumped);
    values.iter_mut().zip(&levels[depth].1).for_each(|(value, &group)| value[0] *= totals[group as usize][0]);
    smooth(values);
    normalise(values);
    Ok(())
}

/// Pairs each state with a strong source that is still free. Failing that it joins its strongest
/// source's group, but only next to a founder, so that no group grows long.
fn group(block: &Block, values: &[f64]) -> Level {
    const FREE: u32 = u32::MAX;
    let (mut group_of, mut founder) = (vec![FREE; block.states()], vec![false; block.states()]);
    let mut groups = 0;
    for state in 0..block.states() {
        if group_of[state] != FREE {
            continue;
        }
        let flows = block.moves_into(state).map(|(source, rate)| (source, values[source] * rate));
        let most = flows.clone().fold(0.0, |most, (_, flow)| flow.max(most));
        let strongest = |among: &dyn Fn(usize) -> bool| {
            let strong = flows.clone().filter(|&(source, flow)| flow >= STRONG * most && among(source));
            strong.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(source, _)| source)
        };
        let partner = strongest(&|source| group_of[source] == FREE);
        if let (None, Some(host)) = (partner, strongest(&|source| founder[source])) {
            group_of[state] = group_of[host];
            continue;
        }
        for member in partner.into_iter().chain([state]) {
            (group_of[member], founder[member]) = (groups, true);
        }
        groups += 1;
    }
    // Only flows that are not numbers can leave every state alone. Any grouping then ends the descent.
    if groups as usize == block.states() {
        return (block.states().div_ceil(2), (0..groups).map(|state| state / 2).collect());
    }
    (groups as usize, group_of)
}
