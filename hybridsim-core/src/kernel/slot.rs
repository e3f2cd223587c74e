//! A mailbox's place in the table: the ends of its list of messages, and who waits for them.
//!
//! A model can have millions of mailboxes, so a slot is 48 bytes and owns no allocation. The messages are
//! in the store of their type. One waiter fits in the slot, and several make a crowd in a side table.

use std::collections::VecDeque;

use slab::Slab;

use super::waiter::{Entity, Waiter};
use crate::error::Site;
use crate::events::Target;

/// No node, or no slot.
pub(crate) const NONE: u32 = u32::MAX;

pub(crate) struct Slot {
    /// That of the address which leads here. No address has zero.
    pub(crate) serial: u64,
    /// The entity that waits, or else the last that is known to have used the mailbox, which tells whose
    /// simulation it is in. For a crowd it is no entity, but an action's target with the crowd's key.
    who: Target,
    /// Where `who` waits, if it does, and alone.
    site: Option<Site>,
    /// That of the latest waiter to come. A lone waiter is always the latest.
    ticket: u32,
    /// The oldest message. In a slot that is no mailbox, the key of what it leads to.
    pub(crate) first: u32,
    pub(crate) last: u32,
    pub(crate) len: u32,
    /// Every message up to and including this one has its variant's bit in `seen`. So a receive that takes
    /// none of those variants starts after it, and a long queue is not searched again at each poll.
    pub(crate) scanned: u32,
    pub(crate) seen: u16,
    /// The number of its store, or one of the constants below.
    pub(crate) store: u16,
}

/// The waiters of the mailboxes that have several, or one behind a combinator, in the order of their tickets.
#[derive(Default)]
pub(crate) struct Crowds {
    lists: Slab<Crowd>,
    /// The workers that share an inbox form a crowd again after each message, and reuse this room.
    pub(crate) spare: Crowd,
}

pub(crate) type Crowd = VecDeque<(u32, Waiter)>;

impl Slot {
    /// It is unused, and `first` is the next such slot.
    pub(crate) const VACANT: u16 = u16::MAX;
    /// It is a pod's reserved address, and `first` is the slot that it is bound to.
    pub(crate) const ALIAS: u16 = u16::MAX - 1;
    /// It stands for an address with an entrance, and `first` is the key of that.
    pub(crate) const DOOR: u16 = u16::MAX - 2;

    #[inline(always)]
    pub(crate) fn new(serial: u64, store: u16, first: u32, owner: Entity) -> Slot {
        let who = owner.0;
        Slot { serial, who, site: None, ticket: 0, first, last: NONE, len: 0, scanned: NONE, seen: 0, store }
    }

    pub(crate) fn vacant(next: u32) -> Slot {
        Slot::new(0, Slot::VACANT, next, Entity::NOBODY)
    }

    /// The key of its list of waiters in [`Crowds`], if it has one.
    #[inline(always)]
    fn crowd(&self) -> Option<usize> {
        (self.who.slot() == Target::action(0).slot()).then(|| self.who.generation() as usize)
    }

    #[inline(always)]
    pub(crate) fn is_crowded(&self) -> bool {
        self.crowd().is_some()
    }

    pub(crate) fn owner(&self, crowds: &Crowds) -> Entity {
        self.crowd().map_or(Entity(self.who), |key| crowds.lists[key][0].1.entity)
    }

    pub(crate) fn assign(&mut self, entity: Entity) {
        if !self.has_waiters() {
            self.who = entity.0;
        }
    }

    /// Notes whose mailbox it is, unless that is known.
    #[inline(always)]
    pub(crate) fn claim(&mut self, entity: Entity) {
        if self.who == Target::NOBODY {
            self.who = entity.0;
        }
    }

    #[inline(always)]
    pub(crate) fn has_waiters(&self) -> bool {
        self.site.is_some() || self.is_crowded()
    }

    pub(crate) fn has_had_waiters(&self) -> bool {
        self.ticket != 0
    }

    /// Adds a waiter to a slot that has none, and gives its ticket.
    #[inline(always)]
    pub(crate) fn join_alone(&mut self, entity: Entity, site: Site) -> u32 {
        (self.who, self.site, self.ticket) = (entity.0, Some(site), self.ticket.wrapping_add(1));
        self.ticket
    }

    /// Adds a waiter, and gives its ticket.
    #[inline]
    pub(crate) fn join(&mut self, waiter: Waiter, crowds: &mut Crowds) -> u32 {
        if waiter.relay.is_none() && !self.has_waiters() {
            return self.join_alone(waiter.entity, waiter.site);
        }
        self.join_crowd(waiter, crowds);
        self.ticket = self.ticket.wrapping_add(1);
        self.ticket
    }

    #[inline(never)]
    fn join_crowd(&mut self, waiter: Waiter, crowds: &mut Crowds) {
        let key = self.crowd().unwrap_or_else(|| {
            let mut crowd = std::mem::take(&mut crowds.spare);
            let lone = self.site.take().map(|site| Waiter { entity: Entity(self.who), relay: None, site });
            crowd.extend(lone.map(|lone| (self.ticket, lone)));
            crowds.lists.insert(crowd)
        });
        crowds.lists[key].push_back((self.ticket.wrapping_add(1), waiter));
        self.who = Target::action(key);
    }

    /// Removes a waiter, unless it has been woken. Dropping a waker can run any code, so one from a crowd
    /// is returned, to be dropped once the table is free.
    #[inline(always)]
    pub(crate) fn leave(&mut self, ticket: u32, crowds: &mut Crowds) -> Option<Waiter> {
        if let Some(key) = self.crowd() {
            return self.leave_crowd(key, ticket, crowds);
        }
        self.leave_alone(ticket);
        None
    }

    /// `leave`, for a slot that has no crowd.
    #[inline(always)]
    pub(crate) fn leave_alone(&mut self, ticket: u32) {
        // An older ticket has been woken already, and the waiter that is here now is somebody else.
        if ticket == self.ticket {
            self.site = None;
        }
    }

    #[inline(never)]
    fn leave_crowd(&mut self, key: usize, ticket: u32, crowds: &mut Crowds) -> Option<Waiter> {
        let crowd = &mut crowds.lists[key];
        // Tickets wrap round, so they are compared by their distance from the oldest.
        let oldest = crowd[0].0;
        let place = crowd.binary_search_by_key(&ticket.wrapping_sub(oldest), |it| it.0.wrapping_sub(oldest));
        let (_, waiter) = crowd.remove(place.ok()?)?;
        if crowd.is_empty() {
            (crowds.spare, self.who) = (crowds.lists.remove(key), waiter.entity.0);
        }
        Some(waiter)
    }

    /// Removes the waiter of a slot that has no crowd.
    #[inline(always)]
    pub(crate) fn take_lone(&mut self) -> Option<Waiter> {
        self.site.take().map(|site| Waiter { entity: Entity(self.who), relay: None, site })
    }

    pub(crate) fn take_crowd(&mut self, crowds: &mut Crowds) -> Option<Crowd> {
        let crowd = crowds.lists.remove(self.crowd()?);
        self.who = crowd[0].1.entity.0;
        Some(crowd)
    }

    /// Who waits, and where.
    pub(crate) fn places(&self, crowds: &Crowds) -> Vec<(Entity, Site)> {
        match self.crowd() {
            Some(key) => crowds.lists[key].iter().map(|(_, waiter)| (waiter.entity, waiter.site)).collect(),
            None => Vec::from_iter(self.site.map(|site| (Entity(self.who), site))),
        }
    }
}
