//! Who waits, and lists of them.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeMap;
use std::panic::Location;
use std::task::Waker;

use crate::error::Site;
use crate::events::Target;

/// Names an entity, to abort, suspend or resume it. Doing so to one that has ended does nothing.
///
/// It comes from [`JoinHandle::entity`](crate::JoinHandle::entity) or [`Entity::current`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Entity(pub(crate) Target);

impl Entity {
    pub(crate) const NOBODY: Entity = Entity(Target::NOBODY);
}

/// A suspended wait, to be woken when it can go on. Cheaper than a cloned [`Waker`].
pub struct Waiter {
    pub(crate) entity: Entity,
    /// The waker of a combinator such as `FuturesUnordered`, if one stands in between.
    pub(crate) relay: Option<Box<Waker>>,
    pub(crate) site: Site,
}

impl Waiter {
    /// The entity that waits.
    pub fn entity(&self) -> Entity {
        self.entity
    }

    /// Where it waits.
    pub fn location(&self) -> &'static Location<'static> {
        self.site
    }
}

/// A place in a [`WaitList`]. The default is no place.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ticket(u64);

impl Ticket {
    #[inline(always)]
    pub(crate) fn has_waited(self) -> bool {
        self.0 != 0
    }
}

/// Waiters that are woken all together, in the order in which they came. A lone one costs no
/// allocation.
pub(crate) struct WaitList {
    /// Holds the ticket `oldest`.
    first: Cell<Option<(Entity, Site)>>,
    /// Tickets below this are no longer in the list.
    oldest: Cell<u64>,
    next: Cell<u64>,
    others: OnceCell<Box<RefCell<BTreeMap<u64, Waiter>>>>,
}

impl Default for WaitList {
    fn default() -> WaitList {
        WaitList { first: Cell::new(None), oldest: Cell::new(1), next: Cell::new(1), others: OnceCell::new() }
    }
}

impl WaitList {
    #[inline(always)]
    fn has_others(&self) -> bool {
        self.others.get().is_some_and(|others| !others.borrow().is_empty())
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.first.get().is_none() && !self.has_others()
    }

    /// Adds an entity that is woken directly.
    #[inline(always)]
    pub(crate) fn add_entity(&self, entity: Entity, site: Site) -> Ticket {
        // `first` is visited before the others, so only a waiter that is older than all of them may use it.
        if !self.is_empty() {
            return self.add(Waiter { entity, relay: None, site });
        }
        let ticket = self.next.replace(self.next.get() + 1);
        self.first.set(Some((entity, site)));
        self.oldest.set(ticket);
        Ticket(ticket)
    }

    #[inline(never)]
    pub(crate) fn add(&self, waiter: Waiter) -> Ticket {
        let ticket = self.next.replace(self.next.get() + 1);
        self.others.get_or_init(Box::default).borrow_mut().insert(ticket, waiter);
        Ticket(ticket)
    }

    /// Does nothing if the ticket's waiter has been woken.
    #[inline(always)]
    pub(crate) fn remove(&self, ticket: Ticket) {
        if ticket.0 >= self.oldest.get() {
            self.remove_present(ticket);
        }
    }

    #[inline(never)]
    fn remove_present(&self, ticket: Ticket) {
        if ticket.0 == self.oldest.get() && self.first.take().is_some() {
            return;
        }
        drop(self.others.get().and_then(|others| others.borrow_mut().remove(&ticket.0)));
    }

    /// Empties the list. The visitor may add to it again.
    #[inline(always)]
    pub(crate) fn drain(&self, mut visit: impl FnMut(Waiter)) {
        // This makes every ticket so far stale at once, so a woken wait need not search the list as it is dropped.
        self.oldest.set(self.next.get());
        if self.has_others() {
            self.drain_many(&mut visit);
        } else if let Some((entity, site)) = self.first.take() {
            visit(Waiter { entity, relay: None, site });
        }
    }

    #[inline(never)]
    fn drain_many(&self, visit: &mut dyn FnMut(Waiter)) {
        let others = self.others.get().map(|others| others.take()).unwrap_or_default();
        let first = self.first.take().map(|(entity, site)| Waiter { entity, relay: None, site });
        first.into_iter().chain(others.into_values()).for_each(visit);
    }

    pub(crate) fn places(&self) -> Vec<(Entity, Site)> {
        let mut places = Vec::from_iter(self.first.get());
        if let Some(others) = self.others.get() {
            places.extend(others.borrow().values().map(|waiter| (waiter.entity, waiter.site)));
        }
        places
    }
}
