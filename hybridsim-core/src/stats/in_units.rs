//! Saying that an estimate is a time or a rate, and showing it in a unit.

use super::dimension::Dimension;
use super::estimate::Estimate;
use crate::units::unit::TimeUnit;

/// An estimate's `mean` is always in seconds, or per second. If it is a time or a rate and has a unit, it
/// prints in that. A statistic says all this itself, and a [`Report`](super::Report) gives its unit to what
/// is added to it.
///
/// | An estimate is | If it comes from |
/// |---|---|
/// | a time | a statistic of `Duration`s, `record_time`, a component's waits and stays, or [`as_time`](Self::as_time) |
/// | a rate | a [`Rate`](super::Rate), a component's throughput, or [`as_rate`](Self::as_rate) |
/// | a plain number | anything else, such as `record(hours(2.0))`, which records an `f64` |
///
/// ```
/// # use hybridsim_core::{*, stats::*};
/// let stay = Estimate::new(days(4.0), hours(3.0)).as_time().in_unit(TimeUnit::Days);
/// assert_eq!((stay.to_string(), stay.mean), ("4.00 d ± 0.12 d".to_owned(), 345_600.0));
/// assert_eq!(Estimate::exact(0.5).as_rate().in_unit(TimeUnit::Minutes).to_string(), "30/min");
/// ```
impl Estimate {
    /// Says that it is a length of time, in seconds.
    #[must_use]
    pub fn as_time(self) -> Estimate {
        self.of(Dimension::Time)
    }

    /// Says that it is an amount per second.
    #[must_use]
    pub fn as_rate(self) -> Estimate {
        self.of(Dimension::Rate)
    }

    /// Whether it is known to be a length of time.
    pub fn is_time(&self) -> bool {
        self.backing.shown.dimension == Dimension::Time
    }

    /// Whether it is known to be an amount per second.
    pub fn is_rate(&self) -> bool {
        self.backing.shown.dimension == Dimension::Rate
    }

    /// Shows it in `unit`, or with `None` as bare seconds.
    #[must_use]
    pub fn in_unit(mut self, unit: impl Into<Option<TimeUnit>>) -> Estimate {
        self.backing.shown.unit = unit.into();
        self
    }

    /// The unit in which it is shown, if it is a time or a rate.
    pub fn time_unit(&self) -> Option<TimeUnit> {
        self.backing.shown.unit
    }

    /// Says that it is the same kind of quantity as `other`, as a difference or a multiple of that is.
    #[must_use]
    pub fn like(mut self, other: Estimate) -> Estimate {
        self.backing.shown = other.backing.shown;
        self
    }

    /// The plain number that it prints as, and what follows that: `" d"`, `"/d"` or nothing. It is for plots.
    pub fn shown(self) -> (Estimate, String) {
        (self.scaled(self.backing.shown.factor()), self.backing.shown.symbol())
    }
}
