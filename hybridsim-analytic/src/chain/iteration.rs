//! Iterating towards the stationary distribution, and knowing when it has been reached.
//!
//! A small change from one iteration to the next proves nothing: between two parts of a chain that
//! seldom exchange probability, a wrong split hardly moves. So two vectors are iterated from different
//! starts. What the iteration is slow to correct, it is slow to make equal.

use super::block::{Block, FLOOR, normalise};

/// The relative error allowed in each state's probability.
pub(super) const TOLERANCE: f64 = 1e-10;

/// Sweeps between two looks at the error.
const STRIDE: usize = 10;

/// Where an iteration ended.
pub(super) struct Outcome {
    /// The distribution, if it converged.
    pub(super) values: Option<Vec<f64>>,
    pub(super) iterations: usize,
    pub(super) error: f64,
}

/// An even start, and one that differs from it both state by state and over long distances.
pub(super) fn starts(states: usize) -> Vec<[f64; 2]> {
    // A fixed generator gives the noise, so that a solution does not depend on any seed.
    let mut word = 1_u64;
    let mut values = Vec::from_iter((0..states).map(|state| {
        word = word.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let noise = (word >> 11) as f64 / (1_u64 << 53) as f64;
        [1.0, (0.01 + noise * noise * noise) * (1.05 - state as f64 / states as f64)]
    }));
    normalise(&mut values);
    values
}

/// The greatest relative difference within a pair, leaving out those that the floor may have touched.
pub(super) fn distance(pairs: impl Iterator<Item = [f64; 2]>) -> f64 {
    pairs.fold(0.0, |most, [a, b]| {
        // `max` ignores a NaN, which would then pass for convergence. So a NaN counts as an infinite
        // distance.
        let apart = (a - b).abs() / (a.max(b) + FLOOR * 1e40);
        if apart.is_nan() { f64::INFINITY } else { apart.max(most) }
    })
}

/// Gauss-Seidel. It gives up as soon as its pace shows that `budget` sweeps will not be enough.
pub(super) fn gauss_seidel(block: &Block, budget: usize) -> Outcome {
    let mut values = starts(block.states());
    let mut before = vec![0.0; block.states()];
    let (mut iterations, mut last_change, mut errors) = (0, f64::INFINITY, Vec::new());
    loop {
        before.iter_mut().zip(&values).for_each(|(before, value)| *before = value[0]);
        (0..STRIDE).for_each(|_| block.sweep(&mut values, 0..block.states()));
        normalise(&mut values);
        iterations += STRIDE;

        // If changes go on shrinking at this ratio, they sum to the error. Those near rounding are noise.
        let change = distance(before.iter().zip(&values).map(|(&before, value)| [before, value[0]]));
        let ratio = (change / std::mem::replace(&mut last_change, change)).min(0.999);
        let to_come = if change < 1e-14 { change } else { change * (ratio / (1.0 - ratio)).max(1.0) };
        let apart = distance(values.iter().copied());
        let error = to_come.max(apart);
        if error <= TOLERANCE {
            return Outcome {
                values: Some(values.iter().map(|value| value[0]).collect()),
                iterations,
                error,
            };
        }
        errors.push(change.max(apart));
        if iterations >= budget || (errors.len() >= 20 && is_hopeless(&errors, budget / STRIDE)) {
            return Outcome { values: None, iterations, error: error.min(1.0) };
        }
    }
}

/// Whether, at the pace of their latest quarter, the errors will miss the tolerance at step `budget`.
pub(super) fn is_hopeless(errors: &[f64], budget: usize) -> bool {
    // The error falls geometrically, so its logarithm is extended as a straight line.
    let (last, span) = (errors.len() - 1, errors.len() / 4);
    let pace = (errors[last] / errors[last - span]).ln() / span as f64;
    pace.is_nan() || errors[last].ln() + pace * budget.saturating_sub(errors.len()) as f64 > TOLERANCE.ln()
}
