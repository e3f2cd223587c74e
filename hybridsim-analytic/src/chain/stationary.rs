//! Choosing the method for an irreducible chain.

use super::aggregation::multilevel;
use super::block::Block;
use super::elimination::Envelope;
use super::iteration::gauss_seidel;
use super::solution::Solution;
use crate::error::SolveError;

/// Elimination may store this many numbers (400 MB) and make this many multiplications.
const MOST_CELLS: f64 = 5e7;
const MOST_WORK: f64 = 2e10;
/// The multiplications of elimination that take as long as one move takes in a sweep.
const WORK_OF_A_MOVE: f64 = 5.0;
/// Gauss-Seidel seldom converges in fewer sweeps than this, and beyond the most, aggregation is quicker.
const FEWEST_SWEEPS: f64 = 300.0;
const MOST_SWEEPS: f64 = 5000.0;
const MOST_CYCLES: usize = 3000;

pub(super) fn stationary(block: &Block) -> Result<Solution, SolveError> {
    let envelope = Envelope::of(block);
    let work = envelope.work();
    let can_eliminate = envelope.cells() <= MOST_CELLS && work <= MOST_WORK;
    // Iteration gets only the time that elimination would take, so trying it first at most doubles the cost.
    let sweeps = if can_eliminate { work / WORK_OF_A_MOVE / block.moves() as f64 } else { MOST_SWEEPS };

    let (mut values, mut iterations) = (None, 0);
    if sweeps > FEWEST_SWEEPS {
        let outcome = gauss_seidel(block, sweeps.min(MOST_SWEEPS) as usize);
        (values, iterations) = (outcome.values, outcome.iterations);
    }
    let values = match values {
        Some(values) => values,
        None if can_eliminate => envelope.solve(block)?,
        None => {
            let outcome = multilevel(block, MOST_CYCLES)?;
            iterations += outcome.iterations;
            let (states, error) = (block.states(), outcome.error);
            outcome.values.ok_or(SolveError::NoConvergence { states, iterations, error })?
        }
    };
    Ok(Solution { residual: block.residual(&values), values, iterations })
}
