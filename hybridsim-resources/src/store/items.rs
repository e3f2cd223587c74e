//! The items that a store has on offer, in the order in which they leave.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};

use hybridsim_core::Time;

use crate::detail::Class;

/// An item's priority, and the number of the put that brought it.
pub(super) type Rank = (Reverse<i32>, u64);

pub(super) struct Stored<T> {
    pub(super) item: T,
    pub(super) since: Time,
    pub(super) priority: i32,
    pub(super) number: u64,
    pub(super) class: Class,
}

impl<T> Stored<T> {
    #[inline(always)]
    pub(super) fn rank(&self) -> Rank {
        (Reverse(self.priority), self.number)
    }
}

/// Where an item lies.
pub(super) enum Spot {
    InOrder(usize),
    Other(Rank),
}

/// Most items rank behind all that came before them, and need no search to be placed or found.
pub(super) struct Items<T> {
    in_order: VecDeque<Stored<T>>,
    others: BTreeMap<Rank, Stored<T>>,
}

impl<T> Default for Items<T> {
    fn default() -> Self {
        Items { in_order: VecDeque::new(), others: BTreeMap::new() }
    }
}

impl<T> Items<T> {
    pub(super) fn len(&self) -> usize {
        self.in_order.len() + self.others.len()
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, stored: Stored<T>) {
        if self.in_order.back().is_none_or(|last| last.rank() < stored.rank()) {
            self.in_order.push_back(stored);
        } else {
            self.others.insert(stored.rank(), stored);
        }
    }

    #[inline(always)]
    pub(super) fn pop_first(&mut self) -> Option<Stored<T>> {
        if self.others.is_empty() { self.in_order.pop_front() } else { self.pop_first_of_both() }
    }

    #[inline(never)]
    fn pop_first_of_both(&mut self) -> Option<Stored<T>> {
        let other = self.others.first_entry()?;
        match self.in_order.front() {
            Some(first) if first.rank() < *other.key() => self.in_order.pop_front(),
            _ => Some(other.remove()),
        }
    }

    /// Shows `accepts` the items in order, up to the first that it accepts.
    pub(super) fn find(&self, mut accepts: impl FnMut(&T) -> bool) -> Option<Spot> {
        let mut others = self.others.values().peekable();
        for (index, stored) in self.in_order.iter().enumerate() {
            // Both parts are sorted, so merging them shows the items in the order in which they would leave.
            while let Some(other) = others.next_if(|other| other.rank() < stored.rank()) {
                if accepts(&other.item) {
                    return Some(Spot::Other(other.rank()));
                }
            }
            if accepts(&stored.item) {
                return Some(Spot::InOrder(index));
            }
        }
        others.find(|other| accepts(&other.item)).map(|other| Spot::Other(other.rank()))
    }

    pub(super) fn remove(&mut self, spot: Spot) -> Option<Stored<T>> {
        match spot {
            Spot::InOrder(index) => self.in_order.remove(index),
            Spot::Other(rank) => self.others.remove(&rank),
        }
    }

    /// All of them, in no order.
    pub(super) fn iter(&self) -> impl Iterator<Item = &Stored<T>> {
        self.in_order.iter().chain(self.others.values())
    }

    /// When each was put.
    pub(super) fn arrivals(&self) -> impl Iterator<Item = Time> {
        self.iter().map(|stored| stored.since)
    }

    /// Takes out those that came after `time`, in the order of their puts.
    pub(super) fn take_later(&mut self, time: Time) -> Vec<Stored<T>> {
        let mut later = Vec::from_iter(self.others.extract_if(.., |_, it| it.since > time).map(|it| it.1));
        let first = self.in_order.iter().position(|it| it.since > time).unwrap_or(self.in_order.len());
        for stored in self.in_order.split_off(first) {
            if stored.since > time { later.push(stored) } else { self.in_order.push_back(stored) }
        }
        later.sort_by_key(|stored| stored.number);
        later
    }

    /// Makes every item count as there from the start.
    pub(super) fn backdate(&mut self) {
        self.in_order.iter_mut().chain(self.others.values_mut()).for_each(|stored| stored.since = Time::ZERO);
    }
}
