//! Chooses the concurrent segments that are small enough for their Markov chain.
//!
//! The choice follows from the structure alone, so it does not change as a time is swept.

use std::collections::BTreeMap;

use super::steps::Likeness;
use crate::graph::segments::{Shape, Tangle, Tree};

/// A chain this small is as quick as the rule, so it does not wait for the budget.
pub(super) const TINY: f64 = 32.0;

/// The ways to put `tokens` alike in `places`.
fn multisets(places: f64, tokens: f64) -> f64 {
    // This is a binomial coefficient. With 200 factors it is already far beyond any budget.
    let (few, many) = ((places - 1.0).min(tokens), (places - 1.0).max(tokens));
    (1..=few.min(200.0) as u32).map(|step| (many + f64::from(step)) / f64::from(step)).product()
}

/// At most how many states each segment has. For a graph of forks, `count` finds out, and is
/// given a number that it has at least.
pub(super) fn sizes(
    tree: &Tree,
    likenesses: &[Likeness],
    mut count: impl FnMut(usize, f64) -> f64,
) -> Vec<f64> {
    let mut sizes = vec![0.0; tree.segments.len()];
    for (index, segment) in tree.segments.iter().enumerate().rev() {
        let parts = || segment.parts.iter().map(|&part| sizes[part]);
        // A branch has one more state, in which it has ended.
        let side_by_side = |part: usize, copies: f64| match likenesses[part].kind {
            Some(_) => multisets(sizes[part] + 1.0, copies),
            None => (sizes[part] + 1.0).powf(copies),
        };
        sizes[index] = match &segment.shape {
            Shape::Task(_) => 1.0,
            // The state in which every branch has ended belongs to what follows, hence the one less.
            Shape::Copies(copies) => multisets(sizes[segment.parts[0]] + 1.0, *copies as f64) - 1.0,
            Shape::Parallel => {
                let mut groups = BTreeMap::new();
                for &part in &segment.parts {
                    groups.entry(likenesses[part].kind.ok_or(part)).or_insert((part, 0.0)).1 += 1.0;
                }
                groups.into_values().map(|(part, copies)| side_by_side(part, copies)).product::<f64>() - 1.0
            }
            shape if shape.tangle() == Some(Tangle::Forks) => count(index, parts().sum()),
            shape if shape.is_concurrent() => f64::INFINITY,
            _ => parts().sum(),
        };
    }
    sizes
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    /// From the profiles of its parts.
    Rule,
    Chain,
    /// As a part of the chain of a segment around it.
    Within,
}

/// The way to solve each segment, if all the chains together may have `budget` states. The largest
/// are the first to give way.
pub(super) fn ways(tree: &Tree, sizes: &[f64], budget: f64) -> Vec<Way> {
    let mut largest = budget;
    loop {
        let (mut ways, mut states) = (vec![Way::Rule; sizes.len()], 0.0);
        for (index, segment) in tree.segments.iter().enumerate() {
            if ways[index] == Way::Rule && segment.shape.is_concurrent() {
                // No other method can solve a mixed graph, so it gets a chain whatever the budget.
                if segment.shape.tangle() == Some(Tangle::Mixed) {
                    ways[index] = Way::Chain;
                } else if sizes[index] <= largest {
                    ways[index] = Way::Chain;
                    states += sizes[index];
                }
            }
            if ways[index] != Way::Rule {
                segment.parts.iter().for_each(|&part| ways[part] = Way::Within);
            }
        }
        if states <= budget || largest <= TINY {
            return ways;
        }
        largest = (largest / 2.0).max(TINY);
    }
}
