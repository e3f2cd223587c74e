//! Merges equivalent states: those with one population and the same moves to the same states.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::states::{LOST, States};

/// One pass merges all that it can in a chain without cycles. Each cycle may take another.
const MOST_PASSES: usize = 4;

/// The states in an order that puts each after those that it leads to, cycles apart.
fn from_the_end(states: &States) -> Vec<usize> {
    let (mut seen, mut order, mut path) = (vec![false; states.len()], Vec::new(), Vec::new());
    for first in LOST + 1..states.len() {
        path.extend((!std::mem::replace(&mut seen[first], true)).then_some((first, 0)));
        while let Some((state, taken)) = path.last_mut() {
            let next = states.moves(*state).get(*taken).map(|next| next.to as usize);
            *taken += 1;
            match next {
                Some(next) if next > LOST && !std::mem::replace(&mut seen[next], true) => {
                    path.push((next, 0))
                }
                Some(_) => {}
                None => order.extend(path.pop().map(|(state, _)| state)),
            }
        }
    }
    order
}

/// For each state, the one that stands for it.
pub(super) fn representatives(states: &States) -> Vec<usize> {
    // Working from the end merges a state's successors first, so that equivalent states have equal lists of
    // moves.
    let (mut order, mut stand_in) = (from_the_end(states), Vec::from_iter(0..states.len()));
    let mut moves = Vec::new();
    for _ in 0..MOST_PASSES {
        let mut kinds = FxHashMap::<(usize, Box<[(u32, u32, u64)]>), usize>::default();
        let (before, mut cyclic, mut passed) = (order.len(), false, vec![false; states.len()]);
        order.retain(|&state| {
            moves.clear();
            moves.extend(
                states.moves(state).iter().map(|one| (stand_in[one.to as usize], one.chain, one.share)),
            );
            moves.sort_by_key(|&(to, chain, _)| (to, chain));
            moves.dedup_by(|next, sum| {
                let same = (next.0, next.1) == (sum.0, sum.1);
                sum.2 += if same { next.2 } else { 0.0 };
                same
            });
            cyclic |= moves.iter().any(|&(to, ..)| to > LOST && !passed[to]);
            passed[state] = true;
            // Sums in another order differ in their last bits.
            let rounded =
                moves.iter().map(|&(to, chain, share)| (to as u32, chain, (share.to_bits() + 32) >> 6));
            match kinds.entry((states.population(state), rounded.collect())) {
                Entry::Occupied(twin) => stand_in[state] = *twin.get(),
                Entry::Vacant(kind) => _ = kind.insert(state),
            }
            stand_in[state] == state
        });
        for state in 0..stand_in.len() {
            // A representative from an earlier pass may itself have been merged in this one.
            stand_in[state] = stand_in[stand_in[state]];
        }
        if !cyclic || order.len() == before {
            break;
        }
    }
    stand_in
}
