//! How far a pod goes in one round. Nothing here can change a result.

use super::message::Moment;

/// A round's exchange costs about as much as this many events.
const ROUND: i64 = 32;
/// A round with this much work hides the cost of its exchange, so running ahead has nothing to gain.
const ENOUGH_WORK: u64 = 1024;
/// A pod that nothing holds back still stops after about this many messages, to bound memory.
const ENOUGH_MESSAGES: usize = 4096;

pub(super) struct Pace {
    /// The most time to cover in a round.
    reach: u128,
    /// How far to go beyond what is safe.
    window: u128,
    fixed: bool,
    /// Work done, less work repeated. While this is negative the pod does not run ahead, so repeating stays in
    /// proportion to progress even when it has to start from the beginning.
    net_work: i64,
}

impl Pace {
    pub(super) fn new(window: Option<u128>) -> Pace {
        // The model's scale of time is unknown. The reach starts at about a millisecond and the window at a
        // nanosecond, and both grow geometrically.
        Pace { reach: 1 << 20, window: window.unwrap_or(1), fixed: window.is_some(), net_work: 0 }
    }

    /// The end of a round that begins at `next`, whatever is safe.
    pub(super) fn reach(&self, next: Moment) -> Moment {
        Moment::start_of(next.time.saturating_add(self.reach))
    }

    pub(super) fn note_round(&mut self, reached: bool, messages: usize, work: u64) {
        // The cap keeps a long quiet stretch from paying for a long series of wasted replays.
        self.net_work = self.net_work.saturating_add(work as i64 + ROUND).min(1 << 24);
        // The gap between the two thresholds keeps the reach from swinging in every round.
        if messages > 4 * ENOUGH_MESSAGES {
            self.reach = self.reach.div_ceil(2);
        } else if reached && messages < ENOUGH_MESSAGES {
            self.reach = self.reach.saturating_mul(2);
        }
        if !self.fixed && self.net_work >= 0 && work < ENOUGH_WORK {
            self.window = (self.window + self.window / 4 + 1).min(1 << 80);
        }
    }

    /// How far to run ahead, after a safe stretch that held this much work.
    pub(super) fn ahead(&self, safe: Moment, work: u64) -> Option<Moment> {
        let pays = self.fixed || (self.net_work >= 0 && work < ENOUGH_WORK);
        pays.then(|| Moment::start_of(safe.time.saturating_add(self.window)))
    }

    pub(super) fn note_going_back(&mut self, repeated: u64) {
        // A replay counts double, so that replays stay a minor share of the work. The constant stands for building
        // the pod anew.
        self.net_work = self.net_work.saturating_sub(2 * (repeated as i64 + 8 * ROUND));
        if !self.fixed {
            // The window shrinks quickly and grows slowly, so it settles below the distance at which messages come
            // late.
            self.window = self.window.div_ceil(4);
        }
    }
}
