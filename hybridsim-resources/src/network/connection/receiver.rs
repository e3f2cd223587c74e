//! The receiving side of one direction: which bytes have come, and how many more it has room for.

use std::collections::BTreeMap;

/// Positions count bytes from the stream's start. Its end takes one position more.
#[derive(Default)]
pub(super) struct Receiver {
    /// Everything before this has come.
    pub(super) received: u64,
    /// The starts and ends of the segments that have come after a gap.
    early: BTreeMap<u64, u64>,
    /// The stream's length, once its end has come.
    length: Option<u64>,
    pub(super) read: u64,
    /// How far the sender was last told that it may go.
    advertised: u64,
}

impl Receiver {
    pub(super) fn new(window: u64) -> Receiver {
        Receiver { advertised: window, ..Receiver::default() }
    }

    /// Takes a segment, and says whether the stream has got any further.
    pub(super) fn take(&mut self, start: u64, end: u64, is_last: bool) -> bool {
        if is_last {
            // The end of the stream takes a position, so that it is acknowledged and sent again like data.
            self.length = Some(end - 1);
        }
        if start > self.received {
            self.early.insert(start, end);
            return false;
        }
        let before = self.received;
        self.received = before.max(end);
        while let Some(next) = self.early.first_entry().filter(|next| *next.key() <= self.received) {
            self.received = self.received.max(next.remove());
        }
        self.received != before
    }

    pub(super) fn unread(&self) -> u64 {
        self.received - u64::from(self.has_ended()) - self.read
    }

    pub(super) fn has_ended(&self) -> bool {
        self.length.is_some_and(|length| self.received > length)
    }

    pub(super) fn advertise(&mut self, window: u64) -> u64 {
        self.advertised = self.read + window;
        self.advertised
    }

    /// Whether reading has freed enough for the sender to be told without waiting for its next segment.
    pub(super) fn owes_update(&self, window: u64, segment: u64) -> bool {
        let (freed, left) =
            (self.read + window - self.advertised, self.advertised.saturating_sub(self.received));
        // An update for every read would fill the network with acknowledgements. Less is enough when the sender has
        // no room left for a segment.
        let enough = if left < segment { segment.min(window / 8) } else { window / 8 };
        freed >= enough.max(1) && !self.has_ended()
    }
}
