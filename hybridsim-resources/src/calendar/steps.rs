//! The calendar itself: a step function of time, which repeats.

use std::sync::Arc;
use std::time::Duration;

use hybridsim_core::hooks::start_in_week;
use hybridsim_core::{Delay, Time};

use super::error::CalendarError;
use super::moment::{self, DAY, Moment, WEEK};
use crate::alarm;

/// A value that changes at set times and repeats: a rate of arrivals, the staff on duty, a price.
///
/// Each entry holds from its time until the next one, and the last holds round to the first. Entries can be given
/// in any order. Clones are cheap, and simulations on any thread can share one.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::Calendar;
/// let nurses = Calendar::daily([("07:00", 3.0), ("19:00", 1.0)])?;
/// let three_in_the_morning = Time::ZERO + 3.0 * 3600.0;
/// assert_eq!(nurses.at(three_in_the_morning), 1.0);
/// assert_eq!(nurses.next_change(three_in_the_morning), Some(Time::ZERO + 7.0 * 3600.0));
/// assert_eq!(nurses.mean(), 2.0);
/// # Ok::<(), hybridsim_resources::CalendarError>(())
/// ```
///
/// Daily and weekly calendars follow the starting date of the current simulation. Without one, time zero is
/// midnight at the start of a Monday. Every day has 24 hours.
#[derive(Clone, Debug, PartialEq)]
pub struct Calendar {
    /// In nanoseconds, as the offsets are.
    pub(super) period: u128,
    follows_date: bool,
    /// In order of offset. There is at least one.
    pub(super) entries: Arc<[Entry]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Entry {
    pub(super) offset: u128,
    pub(super) value: f64,
}

impl Calendar {
    /// A calendar that repeats every day. A time is written as `07:00`, `7:00:30`, `7 pm` or `7:30 AM`, and `24:00`
    /// is midnight.
    pub fn daily(
        entries: impl IntoIterator<Item = (impl AsRef<str>, f64)>,
    ) -> Result<Calendar, CalendarError> {
        Calendar::written(DAY, entries)
    }

    /// A calendar that repeats every week. A time is written as `Mon 07:00`, or for several days as `Mon-Fri 07:00`,
    /// `Sat,Sun 9 am`, `weekdays 07:00`, `weekends 07:00` or `daily 07:00`. A day alone means its start.
    ///
    /// ```
    /// # use hybridsim_resources::Calendar;
    /// let open = Calendar::weekly([("Mon-Fri 09:00", 1.0), ("Mon-Fri 17:00", 0.0)])?;
    /// assert_eq!(open.mean(), 40.0 / 168.0);
    /// # Ok::<(), hybridsim_resources::CalendarError>(())
    /// ```
    pub fn weekly(
        entries: impl IntoIterator<Item = (impl AsRef<str>, f64)>,
    ) -> Result<Calendar, CalendarError> {
        Calendar::written(WEEK, entries)
    }

    /// A calendar that repeats every `period` from time zero, whatever the date. Each entry has its offset into
    /// the period.
    pub fn repeating(
        period: impl Delay,
        entries: impl IntoIterator<Item = (impl Delay, f64)>,
    ) -> Result<Calendar, CalendarError> {
        let length = period.to_duration().map(|period| period.as_nanos());
        let Some(length) = length.filter(|length| (1..=Time::MAX.as_nanos()).contains(length)) else {
            return Err(CalendarError::new(format!(
                "its period must be finite and above zero, not {period:?}"
            )));
        };
        let entries = entries.into_iter().enumerate().map(|(index, (given, value))| {
            match given.to_duration().map(|offset| offset.as_nanos()).filter(|&offset| offset < length) {
                Some(offset) => Ok((index, Entry { offset, value })),
                None => Err(CalendarError::at(
                    index,
                    format!(
                        "the offset {given:?} must be at least zero and less than the period, {period:?}"
                    ),
                )),
            }
        });
        Calendar::checked(length, false, entries.collect::<Result<_, _>>()?)
    }

    fn written(
        period: u128,
        entries: impl IntoIterator<Item = (impl AsRef<str>, f64)>,
    ) -> Result<Calendar, CalendarError> {
        let mut all = Vec::new();
        for (index, (text, value)) in entries.into_iter().enumerate() {
            let offsets =
                Moment::offsets(text.as_ref(), period).map_err(|cause| CalendarError::at(index, cause))?;
            all.extend(offsets.into_iter().map(|offset| (index, Entry { offset, value })));
        }
        Calendar::checked(period, true, all)
    }

    /// Each of `entries` comes with its position among those that the user gave.
    fn checked(
        period: u128,
        follows_date: bool,
        mut entries: Vec<(usize, Entry)>,
    ) -> Result<Calendar, CalendarError> {
        if entries.is_empty() {
            return Err(CalendarError::new("it needs at least one entry"));
        }
        if let Some((index, Entry { value, .. })) = entries.iter().find(|(_, entry)| !entry.value.is_finite())
        {
            return Err(CalendarError::at(*index, format!("the value {value} is not a finite number")));
        }
        // The sort is stable, so a clash names the two entries in the order in which they were given.
        entries.sort_by_key(|(_, entry)| entry.offset);
        let calendar = Calendar { period, follows_date, entries: entries.iter().map(|it| it.1).collect() };
        match entries.array_windows().find(|[a, b]| a.1.offset == b.1.offset) {
            Some(&[(first, entry), (second, _)]) => Err(CalendarError::twice(
                first,
                second,
                &calendar.label(Duration::from_nanos_u128(entry.offset)),
            )),
            None => Ok(calendar),
        }
    }

    /// The value at `time`. An entry holds from its very instant.
    pub fn at(&self, time: Time) -> f64 {
        let begun = self.begun_by(self.phase(time));
        // Before the first entry of a period, the last entry of the previous period still holds.
        self.entries[begun.checked_sub(1).unwrap_or(self.entries.len() - 1)].value
    }

    /// The time of the first entry that is later than `after`, even if it repeats the value before it, as the
    /// start of a shift may. It is `None` only where virtual time ends.
    pub fn next_change(&self, after: Time) -> Option<Time> {
        let phase = self.phase(after);
        let next = self.entries.get(self.begun_by(phase));
        alarm::after(after, next.map_or(self.period + self.entries[0].offset, |entry| entry.offset) - phase)
    }

    /// The time of the first entry that is not before `start`.
    pub(crate) fn first_entry_from(&self, start: Time) -> Option<Time> {
        let is_one = self.entries.binary_search_by_key(&self.phase(start), |entry| entry.offset).is_ok();
        if is_one { Some(start) } else { self.next_change(start) }
    }

    /// The calendar with each value multiplied by `factor`.
    ///
    /// # Panics
    /// If a product is not finite.
    #[must_use]
    #[track_caller]
    pub fn scaled(&self, factor: f64) -> Calendar {
        self.map(|value| value * factor)
    }

    /// The calendar with `change` applied to each value, in order of time.
    ///
    /// # Panics
    /// If a result is not finite.
    #[must_use]
    #[track_caller]
    pub fn map(&self, mut change: impl FnMut(f64) -> f64) -> Calendar {
        let entries = self.entries.iter().map(|entry| Entry { value: change(entry.value), ..*entry });
        let changed = Calendar { entries: entries.collect(), ..*self };
        if let Some((offset, value)) = changed.entries().find(|(_, value)| !value.is_finite()) {
            panic!("a calendar's values must be finite, but that at {} would be {value}", self.label(offset));
        }
        changed
    }

    /// How long it takes to repeat.
    pub fn period(&self) -> Duration {
        Duration::from_nanos_u128(self.period)
    }

    /// Each entry's offset into the period and its value, in order of time. A day begins at midnight, and a week
    /// on Monday.
    pub fn entries(&self) -> impl Iterator<Item = (Duration, f64)> {
        self.entries.iter().map(|entry| (Duration::from_nanos_u128(entry.offset), entry.value))
    }

    /// An offset into the period as people read it: `07:00`, `Mon 07:00`, or `90 s` in a calendar that is
    /// neither daily nor weekly.
    pub fn label(&self, offset: Duration) -> String {
        match self.follows_date {
            true => moment::label(offset.as_nanos(), self.period),
            false => format!("{} s", offset.as_secs_f64()),
        }
    }

    /// The average over a period, in which each value counts for as long as it holds.
    pub fn mean(&self) -> f64 {
        let weighted = self.stretches().map(|(from, to, value)| value * seconds(to - from));
        weighted.sum::<f64>() / seconds(self.period)
    }

    /// The start, end and value of the stretches that make up a period, from its beginning. None is empty.
    fn stretches(&self) -> impl Iterator<Item = (u128, u128, f64)> {
        let wrapped = Entry { offset: 0, ..self.entries[self.entries.len() - 1] };
        let ends = self.entries.iter().map(|entry| entry.offset).chain([self.period]);
        let starts = [wrapped].into_iter().chain(self.entries.iter().copied());
        starts
            .zip(ends)
            .map(|(entry, end)| (entry.offset, end, entry.value))
            .filter(|(from, to, _)| from < to)
    }

    /// How far into its period the calendar is at `time`.
    pub(super) fn phase(&self, time: Time) -> u128 {
        // The starting date is looked up at each use, since one calendar can serve simulations with different dates.
        (time.as_nanos() + if self.follows_date { start_in_week().as_nanos() } else { 0 }) % self.period
    }

    pub(super) fn begun_by(&self, phase: u128) -> usize {
        self.entries.partition_point(|entry| entry.offset <= phase)
    }
}

pub(super) fn seconds(nanos: u128) -> f64 {
    nanos as f64 / 1e9
}
