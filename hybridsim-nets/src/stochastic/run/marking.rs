//! The state of a running net: a record for each place and transition, all in one array of words.
//!
//! A record has its arcs inside it and lies beside its neighbours, so a firing touches few cache lines. Its
//! offset in the array is its `id`.
//!
//! | Record | Words |
//! |---|---|
//! | Transition | its head (see [`Marking::node`]); its inputs, inhibitors and changes as links; the count and the summed times of its firings |
//! | Place | its head (see [`Marking::store`]); the ids of its readers |

use std::cell::Cell;

use crate::stochastic::limits::TOKENS;

/// The values of [`Node::line`] other than an immediate transition's level of priority.
pub(super) const EXPONENTIAL: u32 = u32::MAX;
pub(super) const FIXED: u32 = u32::MAX - 1;
pub(super) const RANDOM: u32 = u32::MAX - 2;

/// The [`Node::weight`] of a random delay that has not been drawn early.
pub(super) const UNDRAWN: f64 = f64::MIN;

/// A place with more readers than this is a hub.
pub(super) const MANY: usize = 16;

/// Lengths in words.
pub(super) const NODE_HEAD: usize = 10;
pub(super) const STORE_HEAD: usize = 4;
pub(super) const FIRING_SUMS: usize = 6;

pub(super) type Word = Cell<u32>;
/// A place's id, and a count of tokens. In a change, the count is signed.
pub(super) type Link = [Word; 2];

pub(super) struct Marking {
    pub(super) words: Vec<Word>,
    /// The ids, in the net's order.
    pub(super) transitions: Vec<u32>,
    pub(super) places: Vec<u32>,
}

/// A transition's record.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub(super) id: u32,
    /// Its position in the net.
    pub(super) index: u32,
    /// Where it waits while it is enabled: a level of priority, `EXPONENTIAL`, `FIXED` or `RANDOM`.
    pub(super) line: u32,
    /// Its seat in a lottery, or its newest clock.
    pub(super) seat: &'a Word,
    /// Its busy servers, as the agenda knows them.
    pub(super) degree: &'a Word,
    servers: u32,
    weight: [&'a Word; 2],
    /// Where in `rest` its inputs, its inhibitors and its changes end.
    pub(super) ends: [usize; 3],
    rest: &'a [Word],
}

/// A place's record.
#[derive(Clone, Copy)]
pub(super) struct Store<'a> {
    pub(super) tokens: &'a Word,
    /// From this many tokens on, more make no difference to any reader.
    saturation: u32,
    /// Its position in the net.
    pub(super) index: usize,
    /// The transitions whose enabling depends on it.
    pub(super) readers: &'a [Word],
}

impl Marking {
    #[inline(always)]
    fn record<const HEAD: usize>(&self, id: u32) -> (&[Word; HEAD], &[Word]) {
        self.words[id as usize..].split_first_chunk().expect("an id is that of a record")
    }

    #[inline(always)]
    pub(super) fn node(&self, id: u32) -> Node<'_> {
        let ([degree, seat, line, servers, index, low, high, ends @ ..], rest) = self.record::<NODE_HEAD>(id);
        let (line, servers, index) = (line.get(), servers.get(), index.get());
        let ends = [ends[0].get() as usize, ends[1].get() as usize, ends[2].get() as usize];
        Node { id, index, line, seat, degree, servers, weight: [low, high], ends, rest }
    }

    #[inline(always)]
    pub(super) fn store(&self, id: u32) -> Store<'_> {
        let ([tokens, saturation, index, readers], rest) = self.record::<STORE_HEAD>(id);
        Store {
            tokens,
            saturation: saturation.get(),
            index: index.get() as usize,
            readers: &rest[..readers.get() as usize],
        }
    }

    /// The tokens of the place with this id.
    #[inline(always)]
    pub(super) fn tokens(&self, place: u32) -> u32 {
        self.words[place as usize].get()
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        self.transitions.iter().map(|&id| self.node(id))
    }

    /// As [`Rule::degree`](crate::stochastic::Rule::degree).
    #[inline(always)]
    pub(super) fn degree(&self, node: Node<'_>) -> u32 {
        let mut degree = node.servers;
        for [place, count] in node.inputs() {
            let tokens = self.tokens(place.get());
            // Most arcs carry one token, which needs no division.
            degree = degree.min(if count.get() <= 1 { tokens } else { tokens / count.get() });
        }
        for [place, count] in node.inhibitors() {
            degree *= u32::from(self.tokens(place.get()) < count.get());
        }
        degree
    }

    /// Moves the tokens, or gives the place that would have too many.
    #[inline(always)]
    pub(super) fn apply(&self, changes: &[Link]) -> Result<(), Store<'_>> {
        for [place, count] in changes {
            // A change is stored in two's complement, so a wrapping addition also subtracts.
            let tokens = self.tokens(place.get()).wrapping_add(count.get());
            self.words[place.get() as usize].set(tokens);
            if tokens > TOKENS {
                return Err(self.store(place.get()));
            }
        }
        Ok(())
    }
}

impl<'a> Node<'a> {
    #[inline(always)]
    pub(super) fn inputs(self) -> &'a [Link] {
        self.rest[..self.ends[0]].as_chunks().0
    }

    #[inline(always)]
    pub(super) fn inhibitors(self) -> &'a [Link] {
        self.rest[self.ends[0]..self.ends[1]].as_chunks().0
    }

    #[inline(always)]
    pub(super) fn changes(self) -> &'a [Link] {
        self.rest[self.ends[1]..self.ends[2]].as_chunks().0
    }

    /// Its rate, its weight or its next delay.
    #[inline(always)]
    pub(super) fn weight(self) -> f64 {
        f64::from_bits(u64::from(self.weight[0].get()) | u64::from(self.weight[1].get()) << 32)
    }

    pub(super) fn set_weight(self, weight: f64) {
        self.weight[0].set(weight.to_bits() as u32);
        self.weight[1].set((weight.to_bits() >> 32) as u32);
    }

    /// The number of its firings and the sum of their times, from which the statistics follow.
    #[inline(always)]
    pub(super) fn firing_sums(self) -> (u64, u128) {
        let (fired, moments) = self.rest[self.ends[2]..][..FIRING_SUMS].split_at(2);
        let join = |words: &[Word]| words.iter().rfold(0, |high, word| high << 32 | u128::from(word.get()));
        (join(fired) as u64, join(moments))
    }

    #[inline(always)]
    pub(super) fn set_firing_sums(self, count: u64, sum: u128) {
        let (fired, moments) = self.rest[self.ends[2]..][..FIRING_SUMS].split_at(2);
        for (words, value) in [(fired, u128::from(count)), (moments, sum)] {
            words.iter().enumerate().for_each(|(at, word)| word.set((value >> (32 * at)) as u32));
        }
    }
}

impl Store<'_> {
    #[inline(always)]
    pub(super) fn is_hub(self) -> bool {
        self.readers.len() > MANY
    }

    /// Whether a change that has just been applied can concern a reader.
    #[inline(always)]
    pub(super) fn matters(self, change: u32) -> bool {
        // This is the lesser of the counts before and after the change.
        self.tokens.get() - ((change as i32).max(0) as u32) < self.saturation
    }
}
