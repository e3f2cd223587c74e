//! The short sorted run of the nearest events.

use std::cell::Cell;
use std::hint::select_unpredictable;
use std::ops::RangeInclusive;

use super::entry::{Entry, Target};

pub(super) const CAPACITY: usize = 32;
/// Among this many entries, touching them all is quicker than one mispredicted search.
const FEW: RangeInclusive<usize> = 2..=4;

/// A ring in time order. Ties stay in the order of their insertion.
pub(super) struct Near {
    head: Cell<usize>,
    tail: Cell<usize>,
    ring: [Cell<Entry>; CAPACITY],
}

impl Near {
    pub(super) fn new() -> Near {
        let ring = [const { Cell::new(Entry { low: 0, stamp: 0, target: Target::NOBODY }) }; CAPACITY];
        Near { head: Cell::new(0), tail: Cell::new(0), ring }
    }

    #[inline(always)]
    fn at(&self, position: usize) -> &Cell<Entry> {
        &self.ring[position % CAPACITY]
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.tail.get().wrapping_sub(self.head.get())
    }

    /// Needs room. Searches from the back, where a new event most often belongs.
    #[inline(always)]
    pub(super) fn insert(&self, entry: Entry) {
        let head = self.head.get();
        let mut position = self.tail.get();
        self.tail.set(position.wrapping_add(1));
        let len = position.wrapping_sub(head);
        if FEW.contains(&len) {
            return self.insert_among_few(len, position, entry);
        }
        while position != head {
            let before = self.at(position.wrapping_sub(1)).get();
            // Stopping at an equal time puts the new event behind its ties.
            if before.low <= entry.low {
                break;
            }
            self.at(position).set(before);
            position = position.wrapping_sub(1);
        }
        self.at(position).set(entry);
    }

    /// Rewrites every entry, in its place or in the next, so no branch depends on the new time.
    #[inline(always)]
    fn insert_among_few(&self, len: usize, tail: usize, entry: Entry) {
        let mut hole = self.at(tail);
        // With a constant bound, the compiler unrolls the loop.
        for back in 0..*FEW.end() {
            if back == len {
                break;
            }
            let place = self.at(tail.wrapping_sub(back + 1));
            let Entry { low, stamp, target } = place.get();
            select_unpredictable(low > entry.low, hole, place).set(Entry { low, stamp, target });
            hole = select_unpredictable(low > entry.low, place, hole);
        }
        hole.set(entry);
    }

    #[inline(always)]
    pub(super) fn first(&self) -> Option<Entry> {
        (self.len() != 0).then(|| self.at(self.head.get()).get())
    }

    #[inline(always)]
    pub(super) fn remove_first(&self) {
        self.head.set(self.head.get().wrapping_add(1));
    }

    /// Carries the earlier entries back one place, over the cancelled one.
    #[inline]
    pub(super) fn cancel(&self, stamp: u64) -> Option<Target> {
        let head = self.head.get();
        let index = self.iter().position(|entry| entry.stamp == stamp)?;
        let mut carried = self.at(head).get();
        for offset in 1..=index {
            carried = self.at(head.wrapping_add(offset)).replace(carried);
        }
        self.remove_first();
        Some(carried.target)
    }

    pub(super) fn clear(&self) {
        self.head.set(self.tail.get());
    }

    #[inline]
    pub(super) fn iter(&self) -> impl Iterator<Item = Entry> {
        let head = self.head.get();
        (0..self.len()).map(move |offset| self.at(head.wrapping_add(offset)).get())
    }
}
