//! How the checked values of a column turn into times, once all of its rows have been seen.

use std::time::Duration;

use super::options::PARTS;

pub(super) const SECOND: i128 = 1_000_000_000;
pub(super) const DAY: i128 = 86_400 * SECOND;

/// What a column's times are counted from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Origin {
    /// A zero of the file's own.
    #[default]
    Zero,
    /// The start of an unknown day.
    Midnight,
    /// The start of 1970 on the local clock.
    Local,
    /// The start of 1970 in UTC.
    Utc,
}

/// A time of day that is written as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Digits {
    /// 0959
    Minutes,
    /// 095930
    Seconds,
    /// 9.59
    Dotted,
}

/// How a column reads.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Settled {
    pub reading: usize,
    /// The earliest time, in [`PARTS`] of the unit.
    pub origin: i128,
    pub counted_from: Origin,
    /// Nanoseconds from `counted_from` to the column's own zero.
    pub zero: i128,
    /// Nanoseconds in a unit of time. For a column of numbers it is zero, unless it comes from other columns.
    pub unit: i128,
    pub digits: Option<Digits>,
    /// Nanoseconds from the earliest time to the latest.
    pub span: u128,
    pub unsorted: bool,
    /// Its times are written as numbers.
    pub is_numeric: bool,
    /// Its numbers are seconds for certain.
    pub is_seconds: bool,
    /// It is worked out from two columns, so its name is no guide to its unit.
    pub is_computed: bool,
}

impl Settled {
    pub fn in_units(unit: Duration) -> Settled {
        Settled { unit: unit.as_nanos() as i128, ..Settled::default() }
    }

    /// A value as a count of the unit. This keeps the order of values.
    pub fn plain(&self, value: i128) -> i128 {
        let Some(digits) = self.digits else { return value };
        let all = match digits {
            Digits::Seconds => value / PARTS,
            Digits::Minutes => value / PARTS * 100,
            Digits::Dotted => value / (PARTS / 100) * 100,
        };
        (all / 10_000 * 3600 + all / 100 % 100 * 60 + all % 100) * PARTS
    }

    fn scaled(&self, parts: i128) -> Option<i128> {
        // The whole units and the fraction are scaled apart, since the product of all the parts and the unit
        // could overflow.
        let fraction = (parts % PARTS).checked_mul(self.unit)?.checked_add(PARTS / 2)? / PARTS;
        (parts / PARTS).checked_mul(self.unit)?.checked_add(fraction)
    }

    /// Nanoseconds from the earliest row, unless that overflows.
    pub fn nanos(&self, value: i128) -> Option<u128> {
        self.scaled(self.plain(value) - self.origin)?.try_into().ok()
    }

    /// Nanoseconds from what the times are counted from to the earliest row.
    pub fn start(&self) -> Option<i128> {
        let size = self.scaled(self.origin.abs()).filter(|&size| size < i128::MAX / 8)?;
        Some(size * self.origin.signum() + self.zero)
    }
}
