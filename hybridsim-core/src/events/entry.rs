//! What the event list stores.

use crate::time::Time;

/// Whom an event is for, in one word.
///
/// The low half is an entity's slot, or has its top bit set and says what else is meant. So the
/// bounds check on the entity table is the only test on the way to an entity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Target(pub(crate) u64);

pub(crate) enum Kind {
    Entity,
    Message { carrier: usize, key: u32 },
    Action(usize),
    Nobody,
}

const MESSAGE: u32 = 0b10 << 30;
const ACTION: u32 = 0b11 << 30;

/// The most entities, mailboxes or delayed messages of one type that exist at once.
pub(crate) const MOST_ITEMS: usize = 1 << 30;

impl Target {
    /// No entity, or a cancelled event.
    pub(crate) const NOBODY: Target = Target(u64::MAX);

    #[inline]
    fn new(low: u32, high: u32) -> Target {
        Target(u64::from(high) << 32 | u64::from(low))
    }

    #[inline]
    pub(crate) fn entity(slot: u32, generation: u32) -> Target {
        Target::new(slot, generation)
    }

    #[inline]
    pub(crate) fn message(carrier: usize, key: usize) -> Target {
        assert!(key < MOST_ITEMS, "too many messages of one type are on their way");
        Target::new(MESSAGE | carrier as u32, key as u32)
    }

    #[inline]
    pub(crate) fn action(key: usize) -> Target {
        assert!(key < MOST_ITEMS, "too many events are scheduled");
        Target::new(ACTION, key as u32)
    }

    #[inline]
    pub(crate) fn slot(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline]
    pub(crate) fn generation(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline]
    pub(crate) fn kind(self) -> Kind {
        match self.0 as u32 {
            ..MESSAGE => Kind::Entity,
            low @ MESSAGE..ACTION => {
                Kind::Message { carrier: (low - MESSAGE) as usize, key: self.generation() }
            }
            ACTION => Kind::Action(self.generation() as usize),
            _ => Kind::Nobody,
        }
    }
}

/// The bits of a stamp that count events. The rest hold the era of the event's time.
pub(crate) const SEQUENCE_BITS: u32 = 48;

/// Names a scheduled event, and is all that is needed to find it again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Key {
    pub(crate) low: u64,
    pub(crate) stamp: u64,
}

impl Key {
    /// No event has sequence number zero or one.
    pub(crate) const NONE: Key = Key { low: 0, stamp: 0 };

    /// For a message that was sent at `time`, and is known by the sequence number of `stamp`.
    pub(crate) fn sent(time: Time, stamp: u64) -> Key {
        Key { low: time.low, stamp: time.era << SEQUENCE_BITS | stamp & ((1 << SEQUENCE_BITS) - 1) }
    }

    /// Just an instant, and no event.
    #[inline(always)]
    pub(crate) fn instant(time: Time) -> Key {
        Key { low: time.low, stamp: time.era << SEQUENCE_BITS | 1 }
    }

    #[inline(always)]
    pub(crate) fn is_event(self) -> bool {
        // The mask leaves out the era and the lowest bit, so sequence numbers zero and one both fail.
        self.stamp & ((1 << SEQUENCE_BITS) - 2) != 0
    }

    #[inline]
    pub(crate) fn time(self) -> Time {
        Time { era: self.stamp >> SEQUENCE_BITS, low: self.low }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) low: u64,
    pub(super) stamp: u64,
    pub(super) target: Target,
}

/// An event whose time has come.
#[derive(Clone, Copy)]
pub(crate) struct Due {
    pub(crate) stamp: u64,
    pub(crate) target: Target,
}

impl Entry {
    #[inline]
    pub(super) fn due(self) -> Due {
        Due { stamp: self.stamp, target: self.target }
    }

    #[inline]
    pub(super) fn is_live(&self) -> bool {
        self.target != Target::NOBODY
    }
}
