//! The order of a line: how claims are linked into it by priority, and out of it.

use std::mem::replace;

use super::nodes::{ANCHOR, Nodes, Place};
use crate::sorted::Sorted;

/// Where a claim joins those of its own priority.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Back,
    Front,
}

#[derive(Default)]
pub(super) struct Order {
    pub(super) len: usize,
    /// The priority at the back of the line. It means nothing while the line is empty.
    lowest: i32,
    /// The last claim of each higher priority, so a line of one priority never looks here.
    tails: Sorted<i32>,
}

impl Order {
    #[inline(always)]
    pub(super) fn line_up<T>(&mut self, nodes: &mut Nodes<T>, key: usize, end: End) {
        // This is the usual case, and the only one where all claims have the same priority.
        if end == End::Back && nodes[key].priority == self.lowest {
            self.link(nodes, key, nodes[ANCHOR as usize].before, ANCHOR);
        } else {
            self.cut_in(nodes, key, end);
        }
    }

    /// `other` has the same priority, so the last claim of each priority stays the same.
    pub(super) fn line_up_before<T>(&mut self, nodes: &mut Nodes<T>, key: usize, other: usize) {
        self.link(nodes, key, nodes[other].before, other as u32);
    }

    #[inline(always)]
    fn link<T>(&mut self, nodes: &mut Nodes<T>, key: usize, before: u32, after: u32) {
        let node = &mut nodes[key];
        (node.place, node.before, node.after) = (Place::InLine, before, after);
        nodes[before as usize].after = key as u32;
        nodes[after as usize].before = key as u32;
        self.len += 1;
    }

    #[cold]
    #[inline(never)]
    fn cut_in<T>(&mut self, nodes: &mut Nodes<T>, key: usize, end: End) {
        let priority = nodes[key].priority;
        // The least priority that it has to stand behind.
        let before = match priority.checked_add((end == End::Front).into()) {
            Some(least) if least <= self.lowest => nodes[ANCHOR as usize].before,
            least => least.and_then(|least| self.tails.first_from(least)).unwrap_or(ANCHOR),
        };
        let after = nodes[before as usize].after;
        // At the very back, the claim's priority becomes the lowest, and the former lowest needs an entry in `tails`.
        // Elsewhere the claim needs an entry only if it is the last of its priority.
        if after == ANCHOR {
            let lowest = replace(&mut self.lowest, priority);
            if before != ANCHOR && lowest != priority {
                self.tails.insert(lowest, before);
            }
        } else if nodes[after as usize].priority != priority {
            self.tails.insert(priority, key as u32);
        }
        self.link(nodes, key, before, after);
    }

    /// Closes the gap that a claim of `priority` has left between two others.
    #[inline(always)]
    pub(super) fn unlink<T>(&mut self, nodes: &mut Nodes<T>, (before, after): (u32, u32), priority: i32) {
        nodes[before as usize].after = after;
        nodes[after as usize].before = before;
        self.len -= 1;
        if !self.tails.is_empty() {
            self.mend_tails(nodes, before, after, priority);
        }
    }

    #[cold]
    #[inline(never)]
    fn mend_tails<T>(&mut self, nodes: &Nodes<T>, before: u32, after: u32, priority: i32) {
        let shares = |other: u32| other != ANCHOR && nodes[other as usize].priority == priority;
        match (shares(before), after) {
            // It was the last in line, and the lowest priority has no entry.
            (true, ANCHOR) => {}
            // The lowest priority has died out, so the one before it becomes the lowest and loses its entry.
            (false, ANCHOR) => {
                self.lowest = nodes[before as usize].priority;
                self.tails.remove(self.lowest);
            }
            // It was not the last of its priority.
            _ if shares(after) => {}
            (true, _) => self.tails.insert(priority, before),
            (false, _) => self.tails.remove(priority),
        }
    }
}
