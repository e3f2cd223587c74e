//! Settles what times that are written as plain numbers mean, from the column's name and all of its rows.
//!
//! Seconds are the default. Where the rows look like something else, that is either plain enough to be read, or
//! likely enough to be asked about, or only possible, and then it is noted.

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use super::options::{Options, PARTS};
use super::scale::{DAY, Digits, Origin, Settled};
use super::units;

const SECOND: Duration = Duration::from_secs(1);
const HOUR: Duration = Duration::from_hours(1);
const WHOLE_DAY: Duration = Duration::from_hours(24);
/// Seconds since 1970 of the years 2000 to 2099.
pub(super) const EPOCH: Range<i128> = 946_684_800..4_102_444_800;
/// A spreadsheet's counts of days for the years 1950 to 2099, and that for the start of 1970.
pub(super) const SERIALS: Range<i128> = 18_264..73_051;
pub(super) const SERIAL_OF_1970: i128 = 25_569;

/// A cause, and the option that settles it.
type Question = (&'static str, &'static str);

/// What the numbers of a column have shown.
#[derive(Default)]
pub(super) struct Shape {
    /// Some value is negative, or too large to be a time of day or a count of days. The rest is then moot.
    is_other: bool,
    /// The fewest and the most characters.
    lengths: Option<(usize, usize)>,
    is_padded: bool,
    has_fraction: bool,
    /// Whether a value rules out each of [`Digits`].
    not_digits: [bool; 3],
    /// The changes to a value that is no multiple of fifty.
    odd_steps: u64,
    not_hundreds: bool,
    /// Some value, as a count of days, falls between two seconds.
    not_on_seconds: bool,
    long_fractions: u64,
    last: f64,
    most: f64,
    /// The most that a value lay below an earlier one, and its line.
    fall: (f64, u64),
}

impl Shape {
    pub fn see(&mut self, text: &str, parts: i128, line: u64) {
        self.is_other |= !(0..=240_000 * PARTS).contains(&parts);
        if self.is_other {
            return;
        }
        let (whole, fraction) = ((parts / PARTS) as u32, (parts % PARTS) as u64);
        let value = f64::from(whole) + fraction as f64 / PARTS as f64;
        let text = text.trim_start_matches('\'');
        let (fewest, most) = self.lengths.unwrap_or((usize::MAX, 0));
        self.lengths = Some((fewest.min(text.len()), most.max(text.len())));
        self.is_padded |= matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]);
        self.has_fraction |= fraction > 0;
        let hundredth = PARTS as u64 / 100;
        let fits = [
            fraction == 0 && whole <= 2400 && whole % 100 < 60,
            fraction == 0 && whole % 100 < 60 && whole / 100 % 100 < 60,
            value <= 24.0 && fraction.is_multiple_of(hundredth) && fraction / hundredth < 60,
        ];
        self.not_digits = std::array::from_fn(|index| self.not_digits[index] || !fits[index]);
        // A plain count would sooner or later end in 60 to 99. Many such changes without one suggest times of
        // day. Round numbers and repeats are no evidence.
        self.odd_steps += u64::from(!whole.is_multiple_of(50) && value != self.last);
        self.not_hundreds |= !whole.is_multiple_of(100);
        let seconds = fraction as f64 / PARTS as f64 * 86_400.0;
        self.not_on_seconds |= (seconds - seconds.round()).abs() > 0.05;
        self.long_fractions += u64::from(!fraction.is_multiple_of(PARTS as u64 / 100_000));
        if self.most - value > self.fall.0 {
            self.fall = (self.most - value, line);
        }
        (self.last, self.most) = (value, self.most.max(value));
    }

    fn fits(&self, digits: Digits) -> bool {
        !self.is_other && !self.not_digits[digits as usize]
    }

    /// The line at which times of day go back by over twelve hours.
    pub fn wraps(&self, scale: &Settled, most: i128) -> Option<u64> {
        let half_a_day = match scale.digits {
            Some(Digits::Minutes) => 1200.0,
            Some(Digits::Seconds) => 120_000.0,
            Some(Digits::Dotted) => 12.0,
            None if scale.counted_from == Origin::Midnight && most <= 24 * PARTS => 12.0,
            None => return None,
        };
        (self.fall.0 > half_a_day).then_some(self.fall.1)
    }

    /// The form of a time of day that zeros in front of the numbers point to.
    fn padded_clock(&self) -> Option<Digits> {
        let digits = match self.lengths.filter(|_| self.is_padded)? {
            (4, 4) => Digits::Minutes,
            (6, 6) => Digits::Seconds,
            (5, 5) if self.has_fraction => Digits::Dotted,
            _ => return None,
        };
        self.fits(digits).then_some(digits)
    }

    fn clock(&self) -> Result<Settled, Question> {
        let is_long = self.lengths.is_some_and(|(_, most)| most > 4);
        let digits = match is_long {
            _ if self.has_fraction => Digits::Dotted,
            true => Digits::Seconds,
            false => Digits::Minutes,
        };
        let cause = "starts times that are not all times of day such as 0959, 095930 or 9.59";
        self.fits(digits).then(|| of_day(digits)).ok_or((cause, "time_unit"))
    }

    /// How the numbers from the least to the most read, and what is to be noted about "the times in the column".
    pub fn scale(
        &self,
        name: &str,
        values: RangeInclusive<i128>,
        is_clock: bool,
        options: &Options,
    ) -> Result<(Settled, Option<String>), Question> {
        let (least, most) = (values.start() / PARTS, values.end() / PARTS);
        let within = |range: Range<i128>| least >= range.start && most < range.end;
        let counted = |unit: Duration| {
            let (scale, seconds) = (Settled::in_units(unit), least as f64 * unit.as_secs_f64());
            if unit == WHOLE_DAY && within(SERIALS) {
                Settled { counted_from: Origin::Local, zero: -SERIAL_OF_1970 * DAY, ..scale }
            } else if EPOCH.contains(&(seconds as i128)) {
                Settled { counted_from: Origin::Utc, ..scale }
            } else {
                scale
            }
        };
        let taken =
            |scale, what: &str| Ok((scale, Some(format!("are taken as {what}. If not, give `time_unit`"))));
        // What the user says comes first, then a count since 1970, then the column's name, and last the look of
        // the numbers.
        if let Some(unit) = options.time_unit {
            return Ok((counted(unit), None));
        } else if is_clock || options.clock_times || name.to_lowercase().contains("hhmm") {
            return Ok((self.clock()?, None));
        }
        let named = units::named(name);
        let is_hour_stamp = |value: i128| {
            let [year, month, day, hour] =
                [value / 1_000_000, value / 10_000 % 100, value / 100 % 100, value % 100];
            (1970..2100).contains(&year) && (1..=12).contains(&month) && (1..=31).contains(&day) && hour <= 24
        };
        if is_hour_stamp(least) && is_hour_stamp(most) {
            return Err((
                "is ambiguous: it could be seconds, or a date and an hour that need minutes",
                "time_unit",
            ));
        }
        // The years span less than a factor of a thousand, so at most one unit can fit.
        let mut scales = [1, 1_000, 1_000_000, 1_000_000_000].into_iter();
        if let Some(scale) = scales.find(|scale| within(EPOCH.start * scale..EPOCH.end * scale)) {
            let unit = SECOND / scale as u32;
            if named.is_some_and(|named| named != unit && named < SECOND) {
                return Err(("is a date in another unit than the column's name gives", "time_unit"));
            }
            return taken(counted(unit), &format!("{} since 1970", units::plural(unit)));
        }
        let could_be_clock = (
            "is ambiguous: it could be a time of day, for which there is `clock_times`, or a count",
            "time_unit",
        );
        let is_on_seconds = self.has_fraction && !self.is_other && !self.not_on_seconds;
        let is_share = within(0..1) && !self.is_other && self.has_fraction;
        match (named, self.padded_clock()) {
            // A count begins near zero.
            (None | Some(HOUR), Some(digits)) if of_day(digits).plain(*values.start()) >= 3600 * PARTS => {
                return taken(of_day(digits), "times of day, as 0959 is 9:59");
            }
            (None | Some(HOUR), Some(digits)) if of_day(digits).plain(*values.end()) >= 3600 * PARTS => {
                return Err(could_be_clock);
            }
            (Some(HOUR), _)
                if self.fits(Digits::Minutes)
                    && most > 100
                    && (least >= 100 || !self.not_hundreds || self.odd_steps >= 30) =>
            {
                return Err(could_be_clock);
            }
            (Some(HOUR), _) if is_on_seconds && (is_share || within(SERIALS)) => {
                return Err(("is ambiguous: it could be hours, or a spreadsheet's days", "time_unit"));
            }
            (Some(WHOLE_DAY), _) if within(SERIALS) => {
                return taken(counted(WHOLE_DAY), "a spreadsheet's dates");
            }
            (Some(unit), _) => {
                let is_of_day = unit == HOUR && within(0..25);
                let scale = if is_of_day {
                    Settled { counted_from: Origin::Midnight, ..counted(unit) }
                } else {
                    counted(unit)
                };
                return taken(scale, &format!("{}, as its name says", units::plural(unit)));
            }
            (None, _) => {}
        }
        if within(SERIALS) && units::speaks_of_days(name) {
            return taken(counted(WHOLE_DAY), "a spreadsheet's dates");
        }
        let passes = |hundreds: i128| least / hundreds < most / hundreds;
        let is_clock = (self.fits(Digits::Minutes) && passes(100))
            || (self.fits(Digits::Seconds) && most > 10_000 && passes(100));
        let cause = if units::is_vague(name) {
            "may not be in seconds, to judge by the column's name"
        } else if within(36_526..55_000) || (within(SERIALS) && is_on_seconds) {
            "is ambiguous: it could be seconds, or a spreadsheet's count of days"
        } else if is_share && is_on_seconds && (*values.start() >= PARTS / 4 || self.long_fractions >= 3) {
            "is ambiguous: it could be seconds, or a spreadsheet's time of day, whose unit is a day"
        } else if is_clock && self.odd_steps >= 30 {
            return Err(could_be_clock);
        } else if within(19_700_101..21_000_000) {
            "is ambiguous: it could be seconds, or a date that needs dashes"
        } else if most >= EPOCH.start {
            "starts times that are neither all small nor all dates in one unit"
        } else if is_clock && least >= 100 {
            return taken(counted(SECOND), "seconds, though they could be times of day for `clock_times`");
        } else if is_share || within(SERIALS) {
            return taken(counted(SECOND), "seconds, though they could be a spreadsheet's days");
        } else {
            return taken(counted(SECOND), "seconds");
        };
        Err((cause, "time_unit"))
    }
}

fn of_day(digits: Digits) -> Settled {
    Settled { digits: Some(digits), counted_from: Origin::Midnight, ..Settled::in_units(SECOND) }
}
