//! The items that are set aside for batches.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeMap;

use hybridsim_core::Time;
use hybridsim_core::hooks::Renew;
use hybridsim_core::stats::{Report, Tally};
use hybridsim_core::wait::Backlog;

use super::items::Stored;

pub(super) struct Gathering<T> {
    pub(super) items: Vec<Stored<T>>,
    /// When the first of them came to the store.
    pub(super) first: Option<Time>,
    pub(super) least: usize,
    pub(super) most: usize,
}

impl<T> Gathering<T> {
    /// Returns whether its future has something new to act on.
    pub(super) fn add(&mut self, stored: Stored<T>) -> bool {
        let is_first = self.first.is_none_or(|first| stored.since < first);
        if is_first {
            self.first = Some(stored.since);
        }
        self.items.push(stored);
        is_first || self.items.len() >= self.least
    }
}

pub(super) struct Batches<T> {
    /// By the get's key.
    pub(super) open: RefCell<BTreeMap<usize, Gathering<T>>>,
    pub(super) awaited: Cell<bool>,
    /// Made when a batch is first asked for.
    pub(super) sizes: OnceCell<Tally>,
}

impl<T> Default for Batches<T> {
    fn default() -> Self {
        Batches { open: RefCell::default(), awaited: Cell::new(false), sizes: OnceCell::new() }
    }
}

impl<T> Batches<T> {
    #[inline(always)]
    pub(super) fn are_awaited(&self) -> bool {
        self.awaited.get()
    }

    pub(super) fn close(&self, key: usize) -> Vec<Stored<T>> {
        let open = &mut *self.open.borrow_mut();
        let mut items = open.remove(&key).map_or_else(Vec::new, |gathering| gathering.items);
        self.awaited.set(!open.is_empty());
        // They were gathered as they came, but leave by priority like any others.
        items.sort_by_key(Stored::rank);
        items
    }

    pub(super) fn gathered(&self) -> Backlog {
        self.open
            .borrow()
            .values()
            .flat_map(|gathering| &gathering.items)
            .map(|stored| stored.since)
            .collect()
    }

    pub(super) fn with_gathered(&self, change: impl FnOnce(Vec<&mut Stored<T>>)) {
        change(self.open.borrow_mut().values_mut().flat_map(|gathering| &mut gathering.items).collect());
    }

    pub(super) fn report_to(&self, report: &mut Report) {
        self.sizes.get().into_iter().for_each(|sizes| report.add("batch_size", sizes.estimate()));
    }

    pub(super) fn renew(&self, left: impl FnMut(Stored<T>)) {
        self.open.take().into_values().flat_map(|gathering| gathering.items).for_each(left);
        self.awaited.set(false);
        self.sizes.get().into_iter().for_each(Renew::renew);
    }
}
