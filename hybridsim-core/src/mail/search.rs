//! Searching a mailbox for the oldest message that a guard accepts.

use super::guard::Guard;
use super::mailbox::Mailbox;
use super::store::Envelope;
use crate::kernel::slot::NONE;
use crate::kernel::waiter::Entity;

/// A message that a guard has accepted. Its node is still in the list, but empty and not counted.
pub(super) struct InHand<M> {
    before: u32,
    at: u32,
    arm: usize,
    envelope: Envelope<M>,
}

impl<M> Mailbox<M> {
    /// Finds the oldest message that the guard accepts.
    ///
    /// One message is in hand at a time, and nothing is borrowed while the guard runs, so that may use
    /// any mailbox. A receive within it passes over the empty node.
    #[inline(always)]
    pub(super) fn find<G: Guard<M>>(&self, guard: &mut G) -> Option<InHand<M>> {
        let choosy = G::VARIANTS != u16::MAX;
        let (mut before, mut at, mut seen) = self.with_slot(
            #[inline(always)]
            |slot, _| {
                let skips = choosy && slot.scanned != NONE && slot.seen & G::VARIANTS == 0;
                if slot.len == 0 || (skips && slot.scanned == slot.last) {
                    return None;
                }
                // The message in hand is not counted, so that a guard which asks for the length sees only the
                // others.
                slot.len -= 1;
                Some(match skips {
                    true => (slot.scanned, self.store.nodes.borrow().after(slot, slot.scanned), slot.seen),
                    false => (NONE, slot.first, 0),
                })
            },
        )?;
        let found = loop {
            let (message, sent) = {
                let node = &mut self.store.nodes.borrow_mut().all[at as usize];
                (node.message.take(), node.sent)
            };
            // An empty node is in the hand of an outer search, and could be of any variant.
            let bit = message.as_ref().map_or(u16::MAX, |message| guard.variant_bit(message));
            let refused = match message.map(|message| guard.offer(message, sent.time())) {
                Some((message, Some(arm))) => {
                    break Some(InHand { before, at, arm, envelope: Envelope { sent, message } });
                }
                refused => refused,
            };
            let node = &mut self.store.nodes.borrow_mut().all[at as usize];
            refused.into_iter().for_each(|(message, _)| node.put(message));
            (before, at, seen) = (at, node.next, seen | bit);
            if at == NONE {
                break None;
            }
        };
        if found.is_none() || (choosy && before != NONE) {
            self.with_list(|slot, nodes| {
                slot.len += u32::from(found.is_none());
                // The guard may have received the message before this one.
                if choosy && nodes.after(slot, before) == at {
                    (slot.scanned, slot.seen) = (before, seen);
                }
            });
        }
        found
    }

    #[inline(always)]
    pub(super) fn remove(
        &self,
        InHand { mut before, at, arm, envelope }: InHand<M>,
        by: Entity,
    ) -> (usize, Envelope<M>) {
        self.with_list(
            #[inline(always)]
            |slot, nodes| {
                // The guard has received the message before this one, so the predecessor must be found again.
                if before != NONE && nodes.after(slot, before) != at {
                    before = nodes.of(slot).take_while(|&node| node != at).last().unwrap_or(NONE);
                }
                nodes.unlink(slot, before, at);
                slot.claim(by);
            },
        );
        (arm, envelope)
    }

    pub(super) fn put_back(&self, found: InHand<M>) {
        self.with_list(|slot, nodes| {
            nodes.all[found.at as usize].put(found.envelope.message);
            slot.len += 1;
        });
    }
}
