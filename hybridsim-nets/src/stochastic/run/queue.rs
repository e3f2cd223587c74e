//! A priority queue of distinct keys that sorts only those that are nearly due.
//!
//! The rest lie in unsorted piles, and the nearest pile is halved at its median until it is small. That reads
//! memory in order, where a large heap would miss the cache at every level, and it needs no time scale.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The most keys that come near at once. The heap is halved when it has twice as many.
const BATCH: usize = 96;

#[derive(Default)]
pub(super) struct Queue {
    /// The keys below every floor.
    near: BinaryHeap<Reverse<u128>>,
    /// The piles, the farthest first, and the least key that belongs in each.
    piles: Vec<Vec<u128>>,
    floors: Vec<u128>,
    len: usize,
}

impl Queue {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn push(&mut self, key: u128) {
        self.len += 1;
        // The floors fall from the first pile to the last, so a binary search finds the key's pile.
        if self.floors.last().is_some_and(|&floor| key >= floor) {
            return self.piles[self.floors.partition_point(|&floor| floor > key)].push(key);
        }
        self.near.push(Reverse(key));
        if self.near.len() > 2 * BATCH {
            let keys = self.near.drain().map(|Reverse(key)| key).collect();
            self.bring_near(keys);
        }
    }

    /// The least key. `read_ahead` is shown the keys that are to come next, when those change.
    #[inline]
    pub(super) fn peek(&mut self, mut read_ahead: impl FnMut(&[Reverse<u128>])) -> Option<u128> {
        while self.near.is_empty() {
            let keys = self.piles.pop()?;
            self.floors.pop();
            self.bring_near(keys);
            read_ahead(self.near.as_slice());
        }
        self.near.peek().map(|&Reverse(key)| key)
    }

    /// Removes the key that [`peek`](Self::peek) has just given.
    #[inline]
    pub(super) fn pop(&mut self) {
        self.len -= usize::from(self.near.pop().is_some());
    }

    /// `keys` are below every floor, and `near` is empty.
    #[inline(never)]
    fn bring_near(&mut self, mut keys: Vec<u128>) {
        while keys.len() > BATCH {
            let middle = keys.len() / 2;
            // The keys are distinct, so the median is a floor that every nearer key lies strictly below.
            self.floors.push(*keys.select_nth_unstable(middle).1);
            self.piles.push(keys.split_off(middle));
        }
        self.near.extend(keys.into_iter().map(Reverse));
    }

    pub(super) fn retain(&mut self, mut keep: impl FnMut(u128) -> bool) {
        let mut keys = Vec::with_capacity(self.len);
        let near = self.near.drain().map(|Reverse(key)| key);
        keys.extend(near.chain(self.piles.drain(..).flatten()).filter(|&key| keep(key)));
        self.floors.clear();
        self.len = keys.len();
        self.bring_near(keys);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::RngExt;

    use super::*;

    #[test]
    fn keys_come_out_in_order() {
        let _sim = hybridsim_core::Simulation::new(1);
        let (mut queue, mut sorted, mut rng) = (Queue::default(), BTreeSet::new(), hybridsim_core::rng());
        for step in 0..60_000_u128 {
            // Random, rising and falling keys, while the queue grows and then shrinks.
            let key =
                [rng.random_range(0..100_000), step, 100_000 - step][(step / 5000 % 3) as usize] << 20 | step;
            if rng.random_bool(if step < 30_000 { 0.7 } else { 0.25 }) {
                queue.push(key);
                sorted.insert(key);
            } else {
                assert_eq!(queue.peek(|_| {}), sorted.pop_first());
                queue.pop();
            }
            if step % 9000 == 0 {
                queue.retain(|key| key % 7 != 0);
                sorted.retain(|key| key % 7 != 0);
            }
            assert_eq!(queue.len(), sorted.len());
        }
    }
}
