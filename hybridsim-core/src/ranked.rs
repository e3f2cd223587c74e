//! A sorted map for queues, which change mostly at their ends.

use std::collections::{BTreeMap, VecDeque};

/// A change this close to an end of the run moves few enough entries to be done in place.
const NEAR_AN_END: usize = 48;

/// A map in the order of its keys, which are distinct.
///
/// It is a sorted run while every change is near an end, as in a queue or any short map. A change deep
/// inside a long run would move much of it, so then the entries go to a tree, until that is empty again.
#[derive(Debug)]
pub struct Ranked<K, V> {
    run: VecDeque<(K, V)>,
    /// Empty unless the run is.
    tree: BTreeMap<K, V>,
}

impl<K, V> Default for Ranked<K, V> {
    fn default() -> Self {
        Ranked { run: VecDeque::new(), tree: BTreeMap::new() }
    }
}

impl<K: Ord, V> Ranked<K, V> {
    /// Whether it has no entry.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.run.is_empty() && self.tree.is_empty()
    }

    /// Adds an entry whose key it does not have yet.
    #[inline(always)]
    pub fn insert(&mut self, key: K, value: V) {
        // An empty run may mean that the entries are in the tree, and then the new one must go there too.
        if self.run.back().map_or(self.tree.is_empty(), |last| last.0 < key) {
            self.run.push_back((key, value));
        } else {
            self.insert_inside(key, value);
        }
    }

    #[inline(never)]
    fn insert_inside(&mut self, key: K, value: V) {
        match self.place_of(&key) {
            Some(place) => self.run.insert(place, (key, value)),
            None => _ = self.tree.insert(key, value),
        }
    }

    /// Takes out the entry with this key.
    pub fn remove(&mut self, key: &K) -> Option<V> {
        match self.place_of(key) {
            Some(place) if self.run.get(place)?.0 == *key => self.run.remove(place).map(|entry| entry.1),
            Some(_) => None,
            None => self.tree.remove(key),
        }
    }

    /// Where `key` belongs in the run, or `None` if the entries are in the tree or have just gone there.
    #[inline]
    fn place_of(&mut self, key: &K) -> Option<usize> {
        if self.tree.is_empty() {
            let place = self.run.partition_point(|entry| entry.0 < *key);
            if place.min(self.run.len() - place) <= NEAR_AN_END {
                return Some(place);
            }
            self.tree = std::mem::take(&mut self.run).into_iter().collect();
        }
        None
    }

    /// The entry with the least key.
    #[inline(always)]
    pub fn first(&self) -> Option<(&K, &V)> {
        match self.run.front() {
            Some((key, value)) => Some((key, value)),
            None if self.tree.is_empty() => None,
            None => self.tree.first_key_value(),
        }
    }

    /// The entry with the greatest key.
    #[inline]
    pub fn last(&self) -> Option<(&K, &V)> {
        self.run.back().map(|(key, value)| (key, value)).or_else(|| self.tree.last_key_value())
    }

    /// Takes out the entry with the least key.
    #[inline(always)]
    pub fn pop_first(&mut self) -> Option<(K, V)> {
        match self.run.pop_front() {
            None if !self.tree.is_empty() => self.pop_from_tree(),
            first => first,
        }
    }

    #[cold]
    #[inline(never)]
    fn pop_from_tree(&mut self) -> Option<(K, V)> {
        self.tree.pop_first()
    }

    /// Takes out the entry with the greatest key.
    pub fn pop_last(&mut self) -> Option<(K, V)> {
        self.run.pop_back().or_else(|| self.tree.pop_last())
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn it_agrees_with_a_tree_as_it_grows_and_drains() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut ranked, mut tree, mut was_a_tree) = (Ranked::default(), BTreeMap::new(), false);
        for round in 0..40_000u32 {
            let (key, growing) = (random.random_range(0..1000u32), round / 2000 % 2 == 0);
            match random.random_range(0..if growing { 10 } else { 3 }) {
                0 => assert_eq!(ranked.remove(&key), tree.remove(&key)),
                1 => assert_eq!(ranked.pop_first(), tree.pop_first()),
                2 => assert_eq!(ranked.pop_last(), tree.pop_last()),
                _ if tree.contains_key(&key) => {}
                _ => _ = (ranked.insert(key, round), tree.insert(key, round)),
            }
            assert_eq!((ranked.first(), ranked.last()), (tree.first_key_value(), tree.last_key_value()));
            assert_eq!(ranked.is_empty(), tree.is_empty());
            was_a_tree |= !ranked.tree.is_empty();
        }
        assert!(was_a_tree && ranked.tree.is_empty());
    }
}
