//! The running delays of transitions that are not exponential.

use std::cell::Cell;
use std::cmp::Reverse;

use super::queue::Queue;

/// Ends a list, and marks a clock that has been stopped.
pub(super) const NONE: u32 = u32::MAX;

/// An entry is a time in nanoseconds, then random bits that break ties, then the clock's index.
const INDEX_BITS: u32 = 23;
const TIME_SHIFT: u32 = 48;

/// Each transition's clocks are a list, whose newest end the caller keeps.
#[derive(Default)]
pub(super) struct Clocks {
    /// Stopped clocks stay until they come first or are the majority.
    queue: Queue,
    clocks: Vec<Clock>,
    free: Vec<u32>,
    running: usize,
}

#[derive(Clone, Copy)]
struct Clock {
    transition: u32,
    older: u32,
    newer: u32,
}

fn index(entry: u128) -> u32 {
    entry as u32 & ((1 << INDEX_BITS) - 1)
}

impl Clocks {
    pub(super) fn running(&self) -> usize {
        self.running
    }

    pub(super) fn start(&mut self, transition: u32, newest: &Cell<u32>, due: u128, random: u64) {
        let clock = Clock { transition, older: newest.get(), newer: NONE };
        let at = self.free.pop().unwrap_or(self.clocks.len() as u32);
        match self.clocks.get_mut(at as usize) {
            Some(free) => *free = clock,
            None => self.clocks.push(clock),
        }
        if let Some(older) = self.clocks.get_mut(clock.older as usize) {
            older.newer = at;
        }
        newest.set(at);
        self.running += 1;
        let tie = u128::from(random >> (64 - TIME_SHIFT + INDEX_BITS));
        // A later time would overflow the key and come out early.
        let due = due.min(u128::MAX >> TIME_SHIFT);
        self.queue.push(due << TIME_SHIFT | tie << INDEX_BITS | u128::from(at));
    }

    pub(super) fn stop(&mut self, at: u32, newest: &Cell<u32>) {
        let Clock { older, newer, .. } = self.clocks[at as usize];
        // The clock is only marked. Its index stays in the queue, so it is not reused until that entry has
        // gone.
        self.clocks[at as usize].transition = NONE;
        if let Some(clock) = self.clocks.get_mut(older as usize) {
            clock.newer = newer;
        }
        match self.clocks.get_mut(newer as usize) {
            Some(clock) => clock.older = older,
            None => newest.set(older),
        }
        self.running -= 1;
        // Sweeping only when most entries are dead keeps the cost for each stop constant, and the memory
        // bounded.
        if self.queue.len() > 2 * self.running + 64 {
            self.sweep();
        }
    }

    #[cold]
    fn sweep(&mut self) {
        self.queue.retain(|entry| {
            let stopped = self.clocks[index(entry) as usize].transition == NONE;
            self.free.extend(stopped.then_some(index(entry)));
            !stopped
        });
    }

    /// The time, the index and the transition of the clock that is due first. `read_ahead` is now and then
    /// shown the transitions whose clocks come next.
    #[inline]
    pub(super) fn first(
        &mut self,
        mut read_ahead: impl FnMut(&mut dyn ExactSizeIterator<Item = u32>),
    ) -> Option<(u128, u32, u32)> {
        loop {
            let entry = self.queue.peek(|entries| {
                read_ahead(
                    &mut entries.iter().map(|&Reverse(entry)| self.clocks[index(entry) as usize].transition),
                );
            })?;
            match self.clocks[index(entry) as usize].transition {
                NONE => self.free.push(index(entry)),
                transition => return Some((entry >> TIME_SHIFT, index(entry), transition)),
            }
            self.queue.pop();
        }
    }
}
