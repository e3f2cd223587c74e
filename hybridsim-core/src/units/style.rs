//! How a simulation's times are shown.

use std::time::Duration;

use super::date::{self, DAY, StartError};
use super::unit::TimeUnit;
use crate::time::Time;

const NANOS_PER_SEC: u128 = 1_000_000_000;

/// How a simulation's times are shown: its unit and its starting date, if it has named them.
///
/// Models name them with [`Simulation::time_unit`](crate::Simulation::time_unit) and
/// [`starting`](crate::Simulation::starting). The default has neither, and shows exact seconds.
///
/// ```
/// # use hybridsim_core::*;
/// # use std::time::Duration;
/// let (style, noon) = (TimeStyle::default().with_unit(TimeUnit::Days), Time::ZERO + days(2.5));
/// assert_eq!(style.instant(noon), "2.5 d");
/// assert_eq!(style.length(Duration::from_mins(90)), "1.5 h");
/// assert_eq!(style.with_start("2027-03-01")?.instant(noon), "Wed 2027-03-03 12:00:00");
/// # Ok::<(), StartError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TimeStyle {
    unit: Option<TimeUnit>,
    /// In the seconds that [`date`] counts.
    start: Option<u64>,
}

/// `nanos / size` to so many `decimals`, without zeros at the end.
fn decimal(nanos: u128, size: u128, decimals: u32) -> String {
    let scale = 10u128.pow(decimals);
    let rounded = (nanos * scale + size / 2) / size;
    // Adding `scale` and dropping the leading 1 pads the fraction with zeros.
    let text = format!("{}.{}", rounded / scale, &(scale + rounded % scale).to_string()[1..]);
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

impl TimeStyle {
    /// The same with this unit.
    #[must_use]
    pub fn with_unit(self, unit: TimeUnit) -> TimeStyle {
        TimeStyle { unit: Some(unit), ..self }
    }

    /// The same with time zero on this date, written as `2027-03-01`, `2027-03-01 07:00` or
    /// `2027-03-01T07:00:30`.
    pub fn with_start(self, date: impl AsRef<str>) -> Result<TimeStyle, StartError> {
        Ok(TimeStyle { start: Some(date::parse(date.as_ref())?), ..self })
    }

    /// The same, with whatever it does not name taken from `other`.
    #[must_use]
    pub fn or(self, other: TimeStyle) -> TimeStyle {
        TimeStyle { unit: self.unit.or(other.unit), start: self.start.or(other.start) }
    }

    /// Its unit.
    pub fn unit(self) -> Option<TimeUnit> {
        self.unit
    }

    /// The date of time zero, as in `2027-03-01 07:00:00`.
    pub fn start(self) -> Option<String> {
        self.start.map(date::text)
    }

    /// How long after Monday 00:00 time zero is. Without a date it is zero.
    pub fn start_in_week(self) -> Duration {
        // Dates count from a Monday.
        Duration::from_secs(self.start.unwrap_or(0) % (7 * DAY))
    }

    /// An instant as a date if there is a start, and otherwise as a number of the unit.
    ///
    /// In minutes and longer units that is good to a second. Otherwise it is exact.
    pub fn instant(self, time: Time) -> String {
        let (nanos, unit) = (time.as_nanos(), self.unit.unwrap_or(TimeUnit::Seconds));
        let Some(start) = self.start else {
            let size = unit.duration().as_nanos();
            let decimals =
                if unit > TimeUnit::Seconds { (size / NANOS_PER_SEC).ilog10() + 1 } else { size.ilog10() };
            return format!("{} {unit}", decimal(nanos, size, decimals));
        };
        let seconds = start + (nanos / NANOS_PER_SEC) as u64;
        let fraction = if unit > TimeUnit::Seconds { 0 } else { nanos % NANOS_PER_SEC };
        let fraction = decimal(fraction, NANOS_PER_SEC, 9);
        format!("{} {}{}", date::weekday(seconds), date::text(seconds), &fraction[1..])
    }

    /// The seconds from 1970 to time zero, as JavaScript counts dates.
    #[doc(hidden)]
    pub fn start_since_1970(self) -> Option<i64> {
        // There are 719,162 days from the start of the year 1 to that of 1970.
        self.start.map(|start| start as i64 - 719_162 * DAY as i64)
    }

    /// A length in the unit, or in a smaller one if it is less than one, to four decimals. Without a unit it is
    /// in exact seconds.
    pub fn length(self, length: Duration) -> String {
        let nanos = length.as_nanos();
        let (unit, decimals) = self.unit.map_or((TimeUnit::Seconds, 9), |unit| (unit.suiting(nanos), 4));
        format!("{} {unit}", decimal(nanos, unit.duration().as_nanos(), decimals))
    }
}

/// As its `unit` and its `start`.
#[cfg(feature = "serde")]
mod stored {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

    use super::{TimeStyle, TimeUnit, date};

    #[derive(Serialize, Deserialize)]
    #[serde(rename = "TimeStyle")]
    struct Stored {
        unit: Option<TimeUnit>,
        start: Option<String>,
    }

    impl Serialize for TimeStyle {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            Stored { unit: self.unit, start: self.start() }.serialize(serializer)
        }
    }

    impl<'de> Deserialize<'de> for TimeStyle {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<TimeStyle, D::Error> {
            let Stored { unit, start } = Stored::deserialize(deserializer)?;
            let start = start.as_deref().map(date::parse).transpose().map_err(de::Error::custom)?;
            Ok(TimeStyle { unit, start })
        }
    }
}
