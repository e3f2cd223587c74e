//! An ordered map for keys that are usually few.

use std::collections::BTreeMap;

/// Up to this many entries, moving them along a list is cheaper than keeping a tree.
const FEW: usize = 16;

/// Maps keys to the keys of claims. One of its two parts is always empty.
pub(crate) struct Sorted<K> {
    few: Vec<(K, u32)>,
    many: BTreeMap<K, u32>,
}

impl<K> Default for Sorted<K> {
    fn default() -> Self {
        Sorted { few: Vec::new(), many: BTreeMap::new() }
    }
}

impl<K: Copy + Ord> Sorted<K> {
    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.few.is_empty() && self.many.is_empty()
    }

    /// Adds an entry, in place of any with this key.
    #[inline(always)]
    pub(crate) fn insert(&mut self, key: K, value: u32) {
        if self.few.len() == FEW || !self.many.is_empty() {
            return self.insert_among_many(key, value);
        }
        // One pass of an insertion sort: each greater entry is swapped out and carried one place on.
        let mut carried = (key, value);
        for entry in &mut self.few {
            if entry.0 == key {
                return entry.1 = value;
            } else if entry.0 > key {
                std::mem::swap(entry, &mut carried);
            }
        }
        self.few.push(carried);
    }

    #[cold]
    #[inline(never)]
    fn insert_among_many(&mut self, key: K, value: u32) {
        self.many.extend(self.few.drain(..));
        self.many.insert(key, value);
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, key: K) {
        match self.few.last() {
            Some(last) if last.0 == key => _ = self.few.pop(),
            Some(_) => self.few.retain(|entry| entry.0 != key),
            // The entries stay in the tree until it is empty, so a size near `FEW` does not move them back and forth.
            None => _ = self.many.remove(&key),
        }
    }

    #[inline(always)]
    pub(crate) fn least(&self) -> Option<K> {
        self.few.first().map(|entry| entry.0).or_else(|| self.many.keys().next().copied())
    }

    /// The value of the least key that is `least` or more.
    #[inline]
    pub(crate) fn first_from(&self, least: K) -> Option<u32> {
        if self.many.is_empty() {
            self.few.iter().find(|entry| entry.0 >= least).map(|entry| entry.1)
        } else {
            self.many.range(least..).next().map(|entry| *entry.1)
        }
    }

    /// Shows `visit` the entries in order, for as long as it returns true.
    #[inline]
    pub(crate) fn visit_while(&self, mut visit: impl FnMut(K, u32) -> bool) {
        if self.many.is_empty() {
            self.few.iter().all(|entry| visit(entry.0, entry.1));
        } else {
            self.many.iter().all(|entry| visit(*entry.0, *entry.1));
        }
    }
}
