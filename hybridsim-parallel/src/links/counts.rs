//! Accounts for every message by its number.

use std::collections::BTreeSet;

/// How many recent numbers are kept to recognise a duplicate.
const WINDOW: usize = 4096;

/// What became of a link's messages, as seen from one end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Handed to the operating system.
    pub sent: u64,
    /// Given to the link and not sent: still queued, or refused because it had closed or failed.
    pub unsent: u64,
    /// Arrived from the peer, each counted once.
    pub received: u64,
    /// Received, and not handed to the model.
    pub undelivered: u64,
    /// Known to have been sent by the peer, and not received so far. Only with UDP.
    pub lost: u64,
    /// Received after a later one. Only with UDP.
    pub reordered: u64,
    /// Discarded as a repeat, or as overtaken by 4,096 others. Only with UDP.
    pub duplicates: u64,
}

#[derive(Default)]
pub(super) struct Sequence {
    pub(super) counts: Counts,
    recent: BTreeSet<u64>,
    /// How many messages the peer is known to have sent since it last started.
    announced: u64,
    /// How many it had sent before that.
    earlier: u64,
}

impl Sequence {
    /// The peer has sent at least this many.
    pub(super) fn announce(&mut self, sent: u64) {
        self.announced = self.announced.max(sent);
        self.counts.lost = self.earlier.saturating_add(self.announced).saturating_sub(self.counts.received);
    }

    /// Whether the peer has sent a message with this number or a higher one.
    pub(super) fn has_passed(&self, number: u64) -> bool {
        number < self.announced
    }

    /// The peer has started again, and numbers its messages from zero.
    pub(super) fn restart(&mut self) {
        self.earlier = self.earlier.saturating_add(std::mem::take(&mut self.announced));
        self.recent.clear();
    }

    /// Whether the datagram with this number is new.
    pub(super) fn admit(&mut self, number: u64) -> bool {
        // A number from before the window may or may not have been seen. Dropping it keeps the promise that nothing
        // is delivered twice.
        let forgotten = self.recent.len() == WINDOW && self.recent.first() > Some(&number);
        if forgotten || !self.recent.insert(number) {
            self.counts.duplicates += 1;
            return false;
        }
        if self.recent.len() > WINDOW {
            self.recent.pop_first();
        }
        self.counts.reordered += u64::from(self.recent.last() > Some(&number));
        self.announce(number.saturating_add(1));
        // The caller has yet to count this datagram as received, so `announce` has taken it for lost.
        self.counts.lost = self.counts.lost.saturating_sub(1);
        true
    }
}
