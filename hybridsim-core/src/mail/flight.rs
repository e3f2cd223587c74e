//! Delayed messages, between their sending and their arrival.
//!
//! One waits in the store of the type that was sent, and its event holds its node's key.

use std::num::NonZeroU64;

use super::store::{Envelope, Store};
use crate::events::Target;
use crate::kernel::address::PortId;
use crate::kernel::agenda::action;
use crate::kernel::current;
use crate::kernel::ports::Carrier;
use crate::kernel::slot::{NONE, Slot};
use crate::kernel::state::Kernel;
use crate::kernel::waiter::Entity;
use crate::raw;
use crate::time::Span;
use crate::wait::schedule::Unscheduled;

impl Kernel {
    #[inline(always)]
    pub(super) fn send_later<M: 'static>(&self, to: PortId, envelope: Envelope<M>, delay: Span) {
        if delay == Span::FOREVER {
            return self.keep_for_ever(envelope);
        }
        let target = self.mail.with_carrier(
            |_| Store::<M>::of(&self.mail.ports),
            #[inline(always)]
            |index, store| {
                let nodes = &mut *store.nodes.borrow_mut();
                // The node is in no list yet, so its link holds the address until it arrives.
                let (key, node) = nodes.add(envelope, to.index);
                node.serial = to.serial.get();
                Target::message(index, key as usize)
            },
        );
        self.events.push_after(delay, target);
    }

    /// A message that never arrives keeps what it holds, such as a permit.
    #[cold]
    pub(super) fn keep_for_ever<M: 'static>(&self, envelope: Envelope<M>) {
        if std::mem::needs_drop::<M>() {
            self.extension::<Unscheduled>().keep(action(|| drop(envelope)));
        }
    }
}

impl<M: 'static> Carrier for Store<M> {
    fn arrive(&self, key: u32) -> Option<Entity> {
        current::running(|kernel| {
            let ports = &*kernel.mail.ports;
            let (to, envelope) = {
                let (table, nodes) = (&mut *ports.table.borrow_mut(), &mut *self.nodes.borrow_mut());
                let node = &mut nodes.all[key as usize];
                let (index, serial) = (node.next, node.serial);
                let mut found = table.slots.get_mut(index as usize).filter(|slot| slot.serial == serial);
                while let Some(slot) = found {
                    // The mailbox uses this very store, so the message arrives by being linked, without a move.
                    if slot.store == self.number && !slot.is_crowded() {
                        node.next = NONE;
                        nodes.link(slot, key);
                        return slot.take_lone().map(|waiter| waiter.entity);
                    }
                    // In a pod, most addresses are reserved ones that are bound to their mailboxes.
                    let bound = if slot.store == Slot::ALIAS { slot.first } else { NONE };
                    found = table.slots.get_mut(bound as usize);
                }
                (PortId { serial: NonZeroU64::new(serial)?, index, home: ports.home }, nodes.remove(key).0?)
            };
            // The mailbox takes a message enum, has several waiters, or has closed.
            ports.deliver_quickly(to, envelope).unwrap_or_else(|envelope| {
                ports.deliver(Some(kernel), to, envelope, None);
                None
            })
        })
    }

    fn discard(&self, key: u32) {
        let flight = self.nodes.borrow_mut().remove(key);
        // The message's destructor may send, so the store is released first.
        drop(flight);
    }

    fn prefetch(&self, key: u32) {
        let index = self.nodes.borrow().all[key as usize].next as usize;
        let slot = current::running(|kernel| {
            let (ports, mut index) = (&kernel.mail.ports, index);
            let slots = &ports.table.borrow().slots;
            if ports.gateway.is_some() {
                index = slots
                    .get(index)
                    .filter(|it| it.store == Slot::ALIAS)
                    .map_or(index, |it| it.first as usize);
            }
            slots.as_ptr().wrapping_add(index)
        });
        raw::prefetch(slot);
        // A slot may lie across two cache lines.
        raw::prefetch(slot.wrapping_add(1).wrapping_byte_sub(1));
    }
}
