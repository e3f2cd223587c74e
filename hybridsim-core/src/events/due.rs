//! The events of the present instant, first in first out.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use super::entry::{Due, Target};

const CAPACITY: usize = 32;

/// A small ring, and behind it a queue for a crowd. The ring is empty only if that queue is.
pub(super) struct Dues {
    head: Cell<usize>,
    tail: Cell<usize>,
    /// The ring has room until `tail` gets here. It is at `tail` while there is a crowd.
    stop: Cell<usize>,
    crowded: Cell<bool>,
    /// It has held events from several instants, which are not in the order of their stamps.
    pub(super) unsorted: Cell<bool>,
    ring: [Cell<Due>; CAPACITY],
    crowd: RefCell<VecDeque<Due>>,
}

impl Dues {
    pub(super) fn new() -> Dues {
        let ring = [const { Cell::new(Due { stamp: 0, target: Target::NOBODY }) }; CAPACITY];
        let (head, tail, stop, crowded, unsorted, crowd) = Default::default();
        Dues { head, tail, stop, crowded, unsorted, ring, crowd }
    }

    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.head.get() == self.tail.get()
    }

    #[inline(always)]
    fn put(&self, event: Due) {
        let tail = self.tail.replace(self.tail.get().wrapping_add(1));
        self.ring[tail % CAPACITY].set(event);
    }

    #[inline(always)]
    pub(super) fn push(&self, event: Due) {
        if self.tail.get() == self.stop.get() { self.push_slowly(event) } else { self.put(event) }
    }

    #[cold]
    #[inline(never)]
    fn push_slowly(&self, event: Due) {
        // `pop` does not move `stop`, so the ring may have room again. While there is a crowd, a new event must go
        // behind it all the same.
        let stop = self.head.get().wrapping_add(CAPACITY);
        if self.crowded.get() || stop == self.tail.get() {
            self.crowded.set(true);
            self.crowd.borrow_mut().push_back(event);
        } else {
            self.stop.set(stop);
            self.put(event);
        }
    }

    #[inline(always)]
    pub(super) fn pop(&self) -> Option<Due> {
        if self.is_empty() {
            return None;
        }
        let event = self.ring[self.head.replace(self.head.get().wrapping_add(1)) % CAPACITY].get();
        if self.crowded.get() && self.is_empty() {
            self.admit_crowd();
        }
        Some(event)
    }

    #[cold]
    #[inline(never)]
    fn admit_crowd(&self) {
        let mut crowd = self.crowd.borrow_mut();
        let count = crowd.len().min(CAPACITY);
        crowd.drain(..count).for_each(|event| self.put(event));
        self.stop.set(self.tail.get());
        self.crowded.set(!crowd.is_empty());
        // Gives back the room that a burst has left unused.
        if crowd.capacity() > 1 << 16 && crowd.capacity() / 8 > crowd.len() {
            let room = 2 * crowd.len();
            crowd.shrink_to(room);
        }
    }

    fn in_ring(&self) -> impl Iterator<Item = &Cell<Due>> {
        (0..self.tail.get().wrapping_sub(self.head.get()))
            .map(|offset| &self.ring[self.head.get().wrapping_add(offset) % CAPACITY])
    }

    pub(super) fn all(&self) -> Vec<Due> {
        self.in_ring().map(Cell::get).chain(self.crowd.borrow().iter().copied()).collect()
    }

    /// Makes the event with this stamp one for nobody, and returns whom it was for.
    pub(super) fn cancel(&self, stamp: u64) -> Option<Target> {
        // The event stays in its place, so that the queue stays sorted by stamp and nothing has to move.
        let cancelled = Due { stamp, target: Target::NOBODY };
        let event = match self.in_ring().find(|event| event.get().stamp == stamp) {
            Some(event) => event.replace(cancelled),
            None => {
                let mut crowd = self.crowd.borrow_mut();
                let index = match self.unsorted.get() {
                    true => crowd.iter().position(|event| event.stamp == stamp),
                    false => crowd.binary_search_by_key(&stamp, |event| event.stamp).ok(),
                }?;
                std::mem::replace(&mut crowd[index], cancelled)
            }
        };
        (event.target != Target::NOBODY).then_some(event.target)
    }
}
