//! A smaller form of an instant.

use crate::time::Time;

/// A [`Time`] in the ten bytes that it needs, for records of which there are millions.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(2))]
pub struct PackedTime {
    low: u64,
    era: u16,
}

impl From<Time> for PackedTime {
    #[inline(always)]
    fn from(time: Time) -> PackedTime {
        // No era is above 0xFFFF, so the cast loses nothing.
        PackedTime { low: time.low, era: time.era as u16 }
    }
}

impl From<PackedTime> for Time {
    #[inline(always)]
    fn from(time: PackedTime) -> Time {
        Time { era: time.era.into(), low: time.low }
    }
}
