//! Reads ahead in a net that is too large for the processor's nearer caches.
//!
//! A firing follows a chain of ids, from its transition to its places to their readers, and would wait for
//! memory at each. Here one step is taken in many chains at a time, with no branch on what is read, so that
//! the waits overlap.

use std::hint::black_box;

use hybridsim_core::draw;

use super::lottery::{Lottery, Ticket, ticket};
use super::marking::{FIRING_SUMS, Marking, NODE_HEAD, STORE_HEAD};
use crate::stochastic::net::{Net, Timing};

/// Transitions beyond which reading ahead pays.
const LARGE: usize = 8192;
/// Firings that are read ahead together, and delays that are drawn together.
const BATCH: usize = 64;

pub(super) struct Prefetch {
    is_large: bool,
    /// Tickets for the exponential lottery that have been drawn early.
    tickets: Vec<Ticket>,
    /// The transitions that have no delay ready.
    undrawn: Vec<u32>,
}

impl Prefetch {
    pub(super) fn new(marking: &Marking) -> Prefetch {
        Prefetch { is_large: marking.transitions.len() > LARGE, tickets: Vec::new(), undrawn: Vec::new() }
    }

    /// The next ticket for `lottery`.
    #[inline(always)]
    pub(super) fn ticket(&mut self, lottery: &Lottery, marking: &Marking) -> Ticket {
        match self.tickets.pop() {
            // A ticket is only random bits, and it is judged against the lottery as it stands when it is
            // used. So drawing it early changes no probability.
            Some(early) => early,
            None if self.is_large && lottery.len() > 4 * BATCH => self.draw_early(lottery, marking),
            None => ticket(),
        }
    }

    /// Draws many tickets, and expects the transitions that they would pick now.
    #[inline(never)]
    fn draw_early(&mut self, lottery: &Lottery, marking: &Marking) -> Ticket {
        self.tickets.resize_with(BATCH, ticket);
        let mass = lottery.mass();
        let picked =
            self.tickets.iter().map(|&ticket| lottery.candidate(mass, ticket).map_or(0, |(id, _)| id));
        self.expect(marking, picked);
        self.tickets.swap_remove(0)
    }

    /// Reads most of what the firing of these transitions will read. A number that is no id does no harm.
    #[inline(never)]
    pub(super) fn expect(&self, marking: &Marking, mut transitions: impl ExactSizeIterator<Item = u32>) {
        // These reads only load the cache, so an index out of range gives zero instead of a panic.
        let word = |at: usize| marking.words.get(at).map_or(0, |word| word.get() as usize);
        while self.is_large && transitions.len() > 0 {
            // Each chain forks to the first and the last place that its transition changes.
            let chains = &mut [[0; 2]; BATCH][..transitions.len().min(BATCH)];
            chains.iter_mut().zip(&mut transitions).for_each(|(chain, id)| chain[0] = id as usize);
            let mut read = 0;
            for chain in chains.iter_mut() {
                let links = chain[0] + NODE_HEAD;
                read ^= word(chain[0]);
                *chain = [links + word(links - 2), links + word(links - 1) - 2];
            }
            for chain in chains.iter_mut() {
                read ^= word(chain[1] + 1 + FIRING_SUMS);
                *chain = [word(chain[0]), word(chain[1])];
            }
            for place in chains.as_flattened_mut() {
                read ^= word(*place);
                *place = word(*place + STORE_HEAD);
            }
            black_box(
                chains.as_flattened().iter().fold(read, |read, &id| read ^ word(id) ^ word(id + NODE_HEAD)),
            );
        }
    }

    /// A transition has used its random delay. Distributions lie far apart in memory, so the next delays of
    /// many are drawn together.
    pub(super) fn replenish(&mut self, net: &Net, marking: &Marking, transition: u32) {
        self.undrawn.extend(self.is_large.then_some(transition));
        if self.undrawn.len() < BATCH {
            return;
        }
        let nodes = self.undrawn.iter().map(|&id| marking.node(id));
        let delays = nodes.filter_map(|node| match &net.transitions()[node.index as usize].timing {
            Timing::General(delay) => Some((node, delay)),
            _ => None,
        });
        black_box(delays.clone().map(|(_, delay)| delay.mean()).sum::<f64>());
        delays.for_each(|(node, delay)| node.set_weight(draw(delay)));
        self.undrawn.clear();
    }
}
