//! The waits for a container's level to reach a mark.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use hybridsim_core::hooks::Run;

use crate::line::Line;

/// A request for the level to be at least (`rising`) or at most an amount.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub(super) amount: u128,
    pub(super) rising: bool,
    /// Orders the waits for one level.
    pub(super) number: u64,
}

impl Mark {
    pub(super) fn is_reached(self, contents: u128) -> bool {
        if self.rising { contents >= self.amount } else { contents <= self.amount }
    }

    /// The mark that the level comes to first is the least.
    fn order(self) -> (u128, u64) {
        // Inverting the bits reverses the order, so the highest mark comes first for a falling level.
        (if self.rising { self.amount } else { !self.amount }, self.number)
    }
}

#[derive(Default)]
pub(super) struct Marks {
    pub(super) line: Line<Mark>,
    /// The keys of the claims in line: those for a falling level, and those for a rising one.
    sorted: [RefCell<BTreeMap<(u128, u64), usize>>; 2],
    count: Cell<u64>,
}

impl Marks {
    pub(super) fn insert(&self, key: usize) {
        let mark = &mut self.line.queue()[key];
        // Numbers start at 1. A claim that never joined the line has 0, so removing it matches no entry.
        mark.number = self.count.replace(self.count.get() + 1) + 1;
        self.sorted[usize::from(mark.rising)].borrow_mut().insert(mark.order(), key);
    }

    pub(super) fn remove(&self, key: usize) {
        let mark = self.line.view()[key];
        self.sorted[usize::from(mark.rising)].borrow_mut().remove(&mark.order());
    }

    fn first(&self, rising: bool) -> Option<usize> {
        self.sorted[usize::from(rising)].borrow().values().next().copied()
    }

    /// The nearest level in this direction that somebody waits for.
    pub(super) fn next(&self, rising: bool) -> Option<u128> {
        self.first(rising).map(|key| self.line.view()[key].amount)
    }

    pub(super) fn grant(&self, run: impl Run, contents: u128) {
        for rising in [true, false] {
            while let Some(key) = self.first(rising).filter(|&key| self.line.view()[key].is_reached(contents))
            {
                self.remove(key);
                self.line.grant(run, key);
            }
        }
    }

    pub(super) fn renew(&self) {
        self.line.renew(|_| ());
        self.sorted.iter().for_each(|sorted| sorted.borrow_mut().clear());
    }
}
