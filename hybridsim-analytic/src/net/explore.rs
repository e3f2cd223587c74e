//! Finds a net's reachable markings, breadth first, and the chain between them.

use hybridsim_nets::stochastic::{Net, Rule};

use super::enabling::{Enabling, Kind};
use super::growth::Growth;
use super::markings::{Marking, Markings};
use super::options::Options;
use crate::chain::Chain;
use crate::error::SolveError;

/// What a state takes in the chain and the trail, and what a move takes.
const BYTES_PER_STATE: usize = 17;
const BYTES_PER_MOVE: usize = 12;

pub(super) struct Space {
    pub(super) markings: Markings,
    pub(super) kinds: Vec<Kind>,
    pub(super) chain: Chain,
}

pub(super) fn explore(net: &Net, enabling: &Enabling<'_>, options: Options) -> Result<Space, SolveError> {
    let mut space = Space { markings: Markings::new(net), kinds: Vec::new(), chain: Chain::new() };
    let (mut marking, mut growth) = (Marking::empty(net), Growth::new(net));
    let (mut firings, mut moves, mut found) = (Vec::new(), Vec::new(), 1);
    let (has_varying_arcs, mut varied) = (enabling.rules.iter().any(Rule::has_varying_arcs), Vec::new());
    // Markings are numbered as they are found, so the numbers not yet visited are the queue of the search.
    // The chain's rows come out in the same order.
    while space.kinds.len() < found {
        let state = space.kinds.len();
        space.markings.unpack(state, &mut marking);
        space.kinds.push(enabling.firings(&marking, &mut firings)?);
        let count =
            |&(place, change): &(usize, i32)| (place, marking.tokens[place].wrapping_add_signed(change));
        if !has_varying_arcs {
            let all = firings.iter().map(|&(id, _)| enabling.rules[id as usize].changes.iter().map(count));
            // This only loads the cache. The lookups below give the same numbers without it.
            space.markings.warm(state, all);
        }
        for &(id, rate) in &firings {
            let rule = &enabling.rules[id as usize];
            let changes = if has_varying_arcs {
                rule.changes_in(&marking.tokens, &mut varied);
                &varied
            } else {
                &rule.changes
            };
            let target = space.markings.changed(state, changes.iter().map(count));
            moves.push((target, rate));
            if target < found {
                continue;
            }
            found += 1;
            if let Some((place, steps)) = growth.found(net, state, id, &marking.tokens) {
                let place = net.places()[place].name.clone();
                return Err(SolveError::Unbounded { place, transitions: enabling.names(steps) });
            }
            if let Some((place, _)) = changes.iter().map(count).find(|&(_, tokens)| tokens > Net::MOST_TOKENS)
            {
                return Err(SolveError::Invalid(format!(
                    "place `{}` can go over the limit of {} tokens; give it a capacity",
                    net.places()[place].name,
                    Net::MOST_TOKENS
                )));
            }
            space.check(found, options)?;
        }
        space.chain.add_state(moves.drain(..));
        space.check(found, options)?;
    }
    Ok(space)
}

impl Space {
    #[inline]
    fn check(&self, states: usize, options: Options) -> Result<(), SolveError> {
        let bytes = self.markings.bytes() + BYTES_PER_STATE * states + BYTES_PER_MOVE * self.chain.moves();
        if states > options.max_states {
            Err(SolveError::TooManyStates { limit: options.max_states })
        } else if bytes > options.max_bytes() {
            Err(SolveError::TooMuchMemory { states, limit: options.max_bytes() })
        } else {
            Ok(())
        }
    }
}
