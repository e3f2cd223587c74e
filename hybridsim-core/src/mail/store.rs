//! The messages of one type, whether they wait in a mailbox or are still on their way.
//!
//! They are nodes in one slab, and a mailbox links its own. So a mailbox needs no allocation and keeps no
//! room once it is empty, a delayed message arrives without being moved, and the node that a receive frees
//! is still in the cache for the next send.

use std::any::type_name;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::hint::select_unpredictable;
use std::rc::Rc;

use crate::events::{Key, MOST_ITEMS};
use crate::kernel::ports::{AnyStore, Ports, Shelf};
use crate::kernel::slot::{NONE, Slot};
use crate::raw::Typed;
use crate::time::Time;

pub(crate) struct Envelope<M> {
    pub(crate) sent: Key,
    pub(crate) message: M,
}

pub(super) struct Node<M> {
    /// The next in its mailbox, or the next free node. For a message on its way, the index in its address.
    pub(super) next: u32,
    /// For a message on its way, the serial number in its address.
    pub(super) serial: u64,
    pub(super) sent: Key,
    /// `None` in a free node, and while a guard has the message in hand.
    pub(super) message: Option<M>,
}

pub(super) struct Nodes<M> {
    pub(super) all: Vec<Node<M>>,
    free: u32,
}

pub(super) struct Store<M> {
    /// Its place in the table.
    pub(super) number: u16,
    pub(super) nodes: RefCell<Nodes<M>>,
    /// What a report calls a message.
    pub(super) name: Cell<fn(&M) -> &'static str>,
}

impl<M> Node<M> {
    /// Fills a node that has no message, and so spares the test for one to drop.
    #[inline(always)]
    pub(super) fn put(&mut self, message: M) {
        std::mem::forget(self.message.replace(message));
    }
}

impl<M> Nodes<M> {
    #[inline(always)]
    pub(super) fn add(&mut self, envelope: Envelope<M>, next: u32) -> (u32, &mut Node<M>) {
        // `NONE` is out of range too, so this test for an empty free list is also the bounds check.
        if self.free as usize >= self.all.len() {
            self.grow();
        }
        let at = self.free;
        let node = &mut self.all[at as usize];
        self.free = std::mem::replace(&mut node.next, next);
        node.sent = envelope.sent;
        node.put(envelope.message);
        (at, node)
    }

    #[cold]
    #[inline(never)]
    fn grow(&mut self) {
        assert!(self.all.len() < MOST_ITEMS, "too many messages of one type exist at once");
        self.free = self.all.len() as u32;
        self.all.push(Node { next: NONE, serial: 0, sent: Key::NONE, message: None });
    }

    /// Frees a node that is in no list. Returns its message, if it has one, and its `next`.
    #[inline(always)]
    pub(super) fn remove(&mut self, at: u32) -> (Option<Envelope<M>>, u32) {
        let node = &mut self.all[at as usize];
        let next = std::mem::replace(&mut node.next, std::mem::replace(&mut self.free, at));
        (node.message.take().map(|message| Envelope { sent: node.sent, message }), next)
    }

    /// Makes a node whose `next` is none the newest of a mailbox.
    #[inline(always)]
    pub(super) fn link(&mut self, slot: &mut Slot, at: u32) {
        // Whether a queue is empty is a toss-up, so a branch here or in `unlink` would often be mispredicted.
        let empty = slot.last == NONE;
        self.all[select_unpredictable(empty, at, slot.last) as usize].next =
            select_unpredictable(empty, NONE, at);
        slot.first = select_unpredictable(empty, at, slot.first);
        slot.last = at;
        slot.len += 1;
    }

    /// The node that follows `before` in a mailbox, or with none the first.
    #[inline(always)]
    pub(super) fn after(&self, slot: &Slot, before: u32) -> u32 {
        self.all.get(before as usize).map_or(slot.first, |node| node.next)
    }

    /// Frees the node `at`, which follows `before` and whose message has been taken.
    #[inline(always)]
    pub(super) fn unlink(&mut self, slot: &mut Slot, before: u32, at: u32) {
        let next = std::mem::replace(&mut self.all[at as usize].next, std::mem::replace(&mut self.free, at));
        if before == NONE {
            slot.first = next;
        } else {
            self.all[before as usize].next = next;
        }
        slot.last = select_unpredictable(next == NONE, before, slot.last);
        // The mark must not point to a free node. `seen` may keep a bit too many, which only costs a search.
        if slot.scanned == at {
            slot.scanned = before;
        }
    }

    /// A mailbox's nodes, oldest first.
    pub(super) fn of(&self, slot: &Slot) -> impl Iterator<Item = u32> {
        let some = |at: u32| (at != NONE).then_some(at);
        std::iter::successors(some(slot.first), move |&at| some(self.all[at as usize].next))
    }
}

impl<M> Store<M> {
    #[inline(always)]
    pub(super) fn push(&self, slot: &mut Slot, envelope: Envelope<M>) {
        let nodes = &mut *self.nodes.borrow_mut();
        let (at, _) = nodes.add(envelope, NONE);
        nodes.link(slot, at);
    }
}

impl<M: 'static> Store<M> {
    #[inline]
    pub(super) fn of(ports: &Ports) -> Rc<Store<M>> {
        let shelves = &mut ports.table.borrow_mut().shelves;
        let known = shelves.iter().flatten().find_map(|shelf| shelf.store.downcast_rc());
        known.unwrap_or_else(|| Store::add_to(shelves))
    }

    #[cold]
    fn add_to(shelves: &mut Vec<Option<Shelf>>) -> Rc<Store<M>> {
        let place = shelves.iter().position(Option::is_none).unwrap_or_else(|| {
            shelves.push(None);
            shelves.len() - 1
        });
        assert!(place < Slot::DOOR as usize, "too many types of message are in use at once");
        let store = Rc::new(Store {
            number: place as u16,
            nodes: RefCell::new(Nodes { all: Vec::new(), free: NONE }),
            name: Cell::new(|_| type_name::<M>()),
        });
        shelves[place] = Some(Shelf { store: Typed::new(&store, store.clone()), push_part: |_, _, _, _| () });
        store
    }
}

impl<M> AnyStore for Store<M> {
    fn sent(&self, node: u32) -> Time {
        self.nodes.borrow().all[node as usize].sent.time()
    }

    fn describe(&self, slot: &Slot) -> String {
        let nodes = self.nodes.borrow();
        let mut what = format!("a message of type `{}`", type_name::<M>());
        if let Some(oldest) = nodes.all.get(slot.first as usize) {
            let mut counts = BTreeMap::new();
            for refused in nodes.of(slot).filter_map(|at| nodes.all[at as usize].message.as_ref()) {
                *counts.entry(self.name.get()(refused)).or_insert(0) += 1;
            }
            let counts = Vec::from_iter(counts.iter().map(|(name, count)| format!("{count} `{name}`")));
            let (counts, oldest) = (counts.join(", "), oldest.sent.time());
            what += &format!(" that its guard accepts (refused: {counts}, the oldest sent at {oldest})");
        }
        what
    }
}
