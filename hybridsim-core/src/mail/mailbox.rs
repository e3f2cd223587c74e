//! Opening a mailbox, delivering to it and closing it.

use std::any::type_name;
use std::num::NonZeroU64;
use std::panic::Location;
use std::rc::Rc;

use super::store::{Envelope, Nodes, Store};
use super::undelivered::Losses;
use crate::kernel::address::PortId;
use crate::kernel::current;
use crate::kernel::observer::Event;
use crate::kernel::ports::{Ports, Shelf, Table};
use crate::kernel::slot::{Crowds, NONE, Slot};
use crate::kernel::state::Kernel;
use crate::kernel::waiter::Entity;

/// The owner's hold on a slot of the table.
pub(super) struct Mailbox<M> {
    pub(super) ports: Rc<Ports>,
    pub(super) store: Rc<Store<M>>,
    index: u32,
}

impl<M: 'static> Mailbox<M> {
    #[inline]
    pub(super) fn open() -> Mailbox<M> {
        let ports = current::ports().expect("a mailbox cannot be made while its thread is ending");
        let store = Store::of(&ports);
        let creator = current::if_running(|kernel| kernel.map_or(Entity::NOBODY, Kernel::entity));
        Mailbox { index: ports.open(store.number, NONE, creator).index, ports, store }
    }
}

impl<M> Mailbox<M> {
    #[inline]
    pub(super) fn id(&self) -> PortId {
        let serial =
            NonZeroU64::new(self.with_slot(|slot, _| slot.serial)).expect("an open slot has a serial");
        PortId { serial, index: self.index, home: self.ports.home }
    }

    /// `body` must run none of the user's code, and likewise below.
    #[inline(always)]
    pub(super) fn with_slot<R>(&self, body: impl FnOnce(&mut Slot, &mut Crowds) -> R) -> R {
        let table = &mut *self.ports.table.borrow_mut();
        body(&mut table.slots[self.index as usize], &mut table.crowds)
    }

    #[inline(always)]
    pub(super) fn with_list<R>(&self, body: impl FnOnce(&mut Slot, &mut Nodes<M>) -> R) -> R {
        self.with_slot(
            #[inline(always)]
            |slot, _| body(slot, &mut self.store.nodes.borrow_mut()),
        )
    }

    #[inline(never)]
    pub(super) fn leave(&self, ticket: u32) {
        drop(self.with_slot(
            #[inline(always)]
            |slot, crowds| slot.leave(ticket, crowds),
        ));
    }

    #[cold]
    #[inline(never)]
    fn drop_contents(&self, mut slot: Slot) {
        let _forgotten_receives = slot.take_crowd(&mut self.ports.table.borrow_mut().crowds);
        // The messages are collected and dropped last, because their destructors may use this store.
        let (mut unread, mut at) = (Vec::new(), slot.first);
        while at != NONE {
            let (envelope, next) = self.store.nodes.borrow_mut().remove(at);
            unread.extend(envelope);
            at = next;
        }
        current::if_running(|kernel| {
            let Some(kernel) = kernel else { return };
            kernel.extension::<Losses>().unread.update(|count| count + unread.len() as u64);
            unread.iter().for_each(|it| {
                kernel.emit(|| Event::Lost { id: kernel.events.serial(it.sent.stamp), owner: 0 })
            });
        });
    }
}

impl<M> Drop for Mailbox<M> {
    #[inline]
    fn drop(&mut self) {
        let slot = self.ports.table.borrow_mut().close(self.index);
        if slot.first != NONE || slot.is_crowded() {
            self.drop_contents(slot);
        }
        // A run keeps its room for the next mailbox, and gives it back when its simulation ends.
        if Rc::strong_count(&self.store) == 2 && current::if_running(|kernel| kernel.is_none()) {
            self.ports.table.borrow_mut().shelves[self.store.number as usize] = None;
            self.ports.trim();
        }
    }
}

impl Shelf {
    #[inline(always)]
    fn push<M: 'static>(&self, slot: &mut Slot, envelope: Envelope<M>) -> Result<(), Envelope<M>> {
        if let Some(store) = self.store.downcast::<Store<M>>() {
            store.push(slot, envelope);
            return Ok(());
        }
        // The mailbox takes an enum. The `Option` lets the message be moved out through a `&mut dyn Any`, without a
        // box.
        let (sent, mut part) = (envelope.sent, Some(envelope.message));
        (self.push_part)(&self.store, slot, &mut part, sent);
        part.map_or(Ok(()), |message| Err(Envelope { sent, message }))
    }
}

impl Ports {
    /// Delivers to an open mailbox that has one waiter at most, and returns that waiter for the caller to
    /// wake. In any other case it gives the envelope back.
    #[inline(always)]
    pub(crate) fn deliver_quickly<M: 'static>(
        &self,
        to: PortId,
        envelope: Envelope<M>,
    ) -> Result<Option<Entity>, Envelope<M>> {
        let table = &mut *self.table.borrow_mut();
        let found = table.slots.get_mut(to.index as usize).filter(|slot| slot.serial == to.serial.get());
        let Some(mut slot) = found else { return Err(envelope) };
        loop {
            match table.shelves.get(slot.store as usize) {
                Some(Some(shelf)) if !slot.is_crowded() => break shelf.push(slot, envelope)?,
                // The special kinds of slot have numbers beyond any store, so the bounds check is the only test for
                // them.
                None if slot.store == Slot::ALIAS => {
                    let bound = slot.first as usize;
                    slot = &mut table.slots[bound];
                }
                _ => return Err(envelope),
            }
        }
        Ok(slot.take_lone().map(|waiter| waiter.entity))
    }

    /// Delivers, or counts the message as lost. `sender` stands for the running entity in that count.
    #[inline(never)]
    pub(crate) fn deliver<M: 'static>(
        &self,
        kernel: Option<&Kernel>,
        to: PortId,
        envelope: Envelope<M>,
        sender: Option<&str>,
    ) {
        let mut table = self.table.borrow_mut();
        let Some(index) = table.find(to.index, to.serial.get()) else {
            drop(table);
            if let Some((kernel, mistake)) = kernel.zip(self.mistake_in(to)) {
                let (name, now) = (type_name::<M>(), kernel.events.now());
                kernel.warn_about(Location::caller(), &[name, mistake].concat(), || {
                    format!("at {now}, a `{name}` was lost, since it came to {mistake}")
                });
            }
            return kernel
                .into_iter()
                .for_each(|kernel| kernel.lose(type_name::<M>(), envelope.sent, sender));
        };
        let Table { slots, shelves, crowds, doors, .. } = &mut *table;
        let slot = &mut slots[index];
        let Some(Some(shelf)) = shelves.get(slot.store as usize) else {
            // An open slot without a store is a door, which stands for an address with an entrance.
            let door = doors[slot.first as usize];
            drop(table);
            return kernel.into_iter().zip([envelope]).for_each(|(kernel, it)| kernel.go_through(door, it));
        };
        let (refused, lone, crowd) = (shelf.push(slot, envelope), slot.take_lone(), slot.take_crowd(crowds));
        drop(table);
        // The table has been released, since a wake or a refused message's destructor can run the user's code.
        assert!(refused.is_ok(), "an address is made only for types that its mailbox takes");
        if let Some(waiter) = lone {
            waiter.wake();
        }
        if let Some(mut crowd) = crowd {
            // All are woken, oldest first, because only a waiter's own guard can tell whether it takes the message.
            crowd.drain(..).for_each(|(_, waiter)| waiter.wake());
            self.table.borrow_mut().crowds.spare = crowd;
        }
    }
}
