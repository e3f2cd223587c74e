//! Virtual time, and the lengths of time that users pass in.

use std::cell::Cell;
use std::fmt;
use std::ops::{Add, AddAssign, Sub};
use std::time::Duration;

const NANOS_PER_SEC: u128 = 1_000_000_000;

/// An instant of virtual time: an exact count of nanoseconds since the simulation began.
///
/// A time prints in the unit, or as the date, that the running simulation has chosen. Outside a run it does so if
/// all the simulations of the thread agree, and otherwise it prints in seconds.
/// [`TimeStyle::instant`](crate::TimeStyle::instant) prints it in a given style, and `{:?}` always gives exact
/// seconds.
///
/// ```
/// # use hybridsim_core::Time;
/// # use std::time::Duration;
/// let later = Time::ZERO + 1.5;
/// assert_eq!(later.as_nanos(), 1_500_000_000);
/// assert_eq!(later - Time::ZERO, Duration::from_millis(1500));
/// assert_eq!(later.to_string(), "1.5 s");
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time {
    /// Whole multiples of 2^64 ns (584 years). Kept apart so that the hot path works on `low` alone.
    pub(crate) era: u64,
    pub(crate) low: u64,
}

impl Time {
    /// The instant at which every simulation begins.
    pub const ZERO: Time = Time { era: 0, low: 0 };

    /// The last instant that the clock can show, 38.3 million years in.
    pub const MAX: Time = Time { era: 0xFFFE, low: u64::MAX };

    /// Stands for every instant after [`Time::MAX`]. No run reaches it.
    pub(crate) const BEYOND: Time = Time { era: 0xFFFF, low: 0 };

    /// The instant `nanos` nanoseconds in.
    ///
    /// # Panics
    /// If that is after [`Time::MAX`].
    #[track_caller]
    pub fn from_nanos(nanos: u128) -> Time {
        Time::ZERO.plus(nanos).checked()
    }

    /// The instant `seconds` in, to the nearest nanosecond.
    ///
    /// # Panics
    /// If `seconds` is negative, NaN or after [`Time::MAX`].
    #[track_caller]
    pub fn from_secs_f64(seconds: f64) -> Time {
        Time::ZERO + seconds
    }

    /// Nanoseconds since the simulation began.
    #[inline]
    pub const fn as_nanos(self) -> u128 {
        (self.era as u128) << 64 | self.low as u128
    }

    /// Seconds since the simulation began.
    #[inline]
    pub fn as_secs_f64(self) -> f64 {
        seconds(self.as_nanos())
    }

    /// The seconds from `earlier` to this instant; negative if `earlier` is later.
    ///
    /// The subtraction is exact, however late both instants are.
    #[inline]
    pub fn secs_since(self, earlier: Time) -> f64 {
        #[cold]
        #[inline(never)]
        fn far_or_later(nanos: i128) -> f64 {
            seconds(nanos.unsigned_abs()).copysign(nanos.signum() as f64)
        }
        let nanos = self.as_nanos().wrapping_sub(earlier.as_nanos());
        // A negative difference wraps to a huge number, so one comparison catches both unusual cases.
        if nanos < 1 << 53 { seconds(nanos) } else { far_or_later(nanos as i128) }
    }

    /// The instant `nanos` later, or [`Time::BEYOND`].
    #[inline]
    pub(crate) fn plus(self, nanos: u128) -> Time {
        let total = self.as_nanos().saturating_add(nanos).min(Time::BEYOND.as_nanos());
        Time { era: (total >> 64) as u64, low: total as u64 }
    }

    #[track_caller]
    fn checked(self) -> Time {
        assert!(self <= Time::MAX, "virtual time ends after 38.3 million years");
        self
    }
}

#[inline]
pub(crate) fn seconds(nanos: u128) -> f64 {
    #[cold]
    #[inline(never)]
    fn wide(nanos: u128) -> f64 {
        (nanos / NANOS_PER_SEC) as f64 + (nanos % NANOS_PER_SEC) as f64 / 1e9
    }
    // Below 2^53 the conversion is exact, so the division rounds only once. Going through `i64` makes it one
    // instruction.
    if nanos < 1 << 53 { nanos as i64 as f64 / 1e9 } else { wide(nanos) }
}

/// `nanos as f64`, without the call that a 128-bit conversion takes.
#[inline(always)]
pub(crate) fn as_float(nanos: u128) -> f64 {
    #[cold]
    #[inline(never)]
    fn wide(nanos: u128) -> f64 {
        nanos as f64
    }
    if nanos < 1 << 63 { nanos as i64 as f64 } else { wide(nanos) }
}

/// `nanos.round() as u128`, without the two calls that those take.
#[inline(always)]
pub(crate) fn nearest(nanos: f64) -> u128 {
    #[cold]
    #[inline(never)]
    fn wide(nanos: f64) -> u128 {
        nanos.round() as u128
    }
    // Adding a whole half would round the number just below a half up.
    if nanos < (1u64 << 52) as f64 {
        ((nanos + 0.5f64.next_down()) as i64).max(0) as u128
    } else {
        wide(nanos)
    }
}

#[inline]
pub(crate) fn duration(nanos: u128) -> Duration {
    #[cold]
    #[inline(never)]
    fn wide(nanos: u128) -> Duration {
        u64::try_from(nanos / NANOS_PER_SEC)
            .map_or(Duration::MAX, |secs| Duration::new(secs, (nanos % NANOS_PER_SEC) as u32))
    }
    u64::try_from(nanos).map_or_else(|_| wide(nanos), Duration::from_nanos)
}

impl Sub for Time {
    type Output = Duration;

    /// # Panics
    /// If `earlier` is the later of the two.
    #[inline]
    #[track_caller]
    fn sub(self, earlier: Time) -> Duration {
        match self.as_nanos().checked_sub(earlier.as_nanos()) {
            Some(nanos) => duration(nanos),
            None if LAGGING.get() => Duration::ZERO,
            None => panic!("cannot subtract a later time from an earlier one"),
        }
    }
}

thread_local! {
    static LAGGING: Cell<bool> = const { Cell::new(false) };
}

/// While this lasts, the thread runs an operated simulation. Its clock can be behind a time that real code has
/// read from the wall, so the time since then is taken to be zero.
pub(crate) struct Lagging(bool);

impl Lagging {
    pub(crate) fn begin() -> Lagging {
        Lagging(LAGGING.replace(true))
    }
}

impl Drop for Lagging {
    fn drop(&mut self) {
        LAGGING.set(self.0);
    }
}

impl<D: Delay> Add<D> for Time {
    type Output = Time;

    /// # Panics
    /// If the delay is negative or NaN, or the sum is after [`Time::MAX`].
    #[track_caller]
    fn add(self, delay: D) -> Time {
        match delay.span() {
            Ok(span) => self.plus(span.nanos()).checked(),
            Err(value) => panic!("cannot add {value} seconds to a time"),
        }
    }
}

impl<D: Delay> AddAssign<D> for Time {
    #[track_caller]
    fn add_assign(&mut self, delay: D) {
        *self = *self + delay;
    }
}

/// As a count of nanoseconds.
#[cfg(feature = "serde")]
impl serde::Serialize for Time {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u128(self.as_nanos())
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Time {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Time, D::Error> {
        let time = Time::ZERO.plus(crate::wide::deserialize(deserializer)?);
        if time <= Time::MAX {
            Ok(time)
        } else {
            Err(serde::de::Error::custom("a time beyond the clock's range"))
        }
    }
}

/// A length of time in nanoseconds, split like [`Time`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub(crate) low: u64,
    pub(crate) high: u32,
}

/// What [`Span::nanos`] gives for a wait without end.
pub(crate) const FOREVER: u128 = u128::MAX;

impl Span {
    pub(crate) const ZERO: Span = Span { low: 0, high: 0 };
    pub(crate) const FOREVER: Span = Span { low: 0, high: u32::MAX };

    #[inline]
    pub(crate) fn nanos(self) -> u128 {
        if self == Span::FOREVER { FOREVER } else { u128::from(self.high) << 64 | u128::from(self.low) }
    }

    #[inline]
    fn of(length: Duration) -> Span {
        let nanos = length.as_nanos();
        Span { low: nanos as u64, high: (nanos >> 64) as u32 }
    }
}

/// A length of time: a [`Duration`], or `f64` seconds rounded to the nearest nanosecond.
///
/// `f64::INFINITY` and `Duration::MAX` mean for ever. A negative or NaN delay ends the run with
/// [`Error::InvalidDelay`](crate::Error::InvalidDelay).
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a length of time",
    label = "pass seconds as an `f64`, such as `2.0`, or a `Duration`"
)]
pub trait Delay: Copy + fmt::Debug {
    /// The length, or the value that is not one. `Span` is private, which seals the trait.
    #[doc(hidden)]
    fn span(self) -> Result<Span, f64>;

    /// The length, or `None` if it is negative or NaN. For ever is `Duration::MAX`.
    fn to_duration(self) -> Option<Duration> {
        self.span().ok().map(|span| duration(span.nanos()))
    }
}

impl Delay for Duration {
    #[inline]
    fn span(self) -> Result<Span, f64> {
        Ok(if self == Duration::MAX { Span::FOREVER } else { Span::of(self) })
    }
}

impl Delay for f64 {
    #[inline]
    fn span(self) -> Result<Span, f64> {
        #[cold]
        #[inline(never)]
        fn exactly(seconds: f64) -> Result<Span, f64> {
            if seconds.is_nan() || seconds < 0.0 {
                Err(seconds)
            } else if seconds.is_infinite() {
                Ok(Span::FOREVER)
            } else {
                // `abs` turns -0.0 into zero. A finite delay that is too long stays finite, and lands beyond the
                // end of time.
                Ok(Span::of(Duration::try_from_secs_f64(seconds.abs()).unwrap_or(Duration::MAX)))
            }
        }

        // Adding 2^52 rounds to an integer and leaves it in the low bits. The product's own
        // rounding can change that integer only by landing exactly on a half. Negative values and
        // NaN fail the unsigned comparison.
        const SHIFT: f64 = (1u64 << 52) as f64;
        let nanos = self * 1e9;
        let shifted = nanos + SHIFT;
        if nanos.to_bits() < SHIFT.to_bits() && (shifted - SHIFT - nanos).abs() < 0.5 {
            Ok(Span { low: shifted.to_bits() - SHIFT.to_bits(), high: 0 })
        } else {
            exactly(self)
        }
    }
}

/// An instant: a [`Time`], or a [`Delay`] counted from the beginning of the simulation.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an instant",
    label = "pass a `Time`, or seconds from the start as an `f64` or a `Duration`"
)]
pub trait IntoTime: Copy + fmt::Debug {
    /// The length of time since the beginning, or the value that is not one.
    #[doc(hidden)]
    fn since_start(self) -> Result<Span, f64>;

    /// How long after the beginning it is, or the negative or NaN seconds that were given. Never is
    /// `Duration::MAX`.
    fn to_offset(self) -> Result<Duration, f64> {
        self.since_start().map(|span| duration(span.nanos()))
    }
}

impl IntoTime for Time {
    fn since_start(self) -> Result<Span, f64> {
        Ok(Span { low: self.low, high: self.era as u32 })
    }
}

impl<D: Delay> IntoTime for D {
    fn since_start(self) -> Result<Span, f64> {
        self.span()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn seconds_round_exactly_as_duration_does() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..200_000 {
            let seconds = 10f64.powf(rng.random_range(-10.0..15.0));
            let expected = Duration::from_secs_f64(seconds).as_nanos();
            assert_eq!(seconds.span().unwrap().nanos(), expected, "{seconds}");
        }
    }

    #[test]
    fn the_quick_conversions_agree_with_the_casts() {
        let halves = [-1.5, -0.5, 0.0, 0.5, 1.5, 2.5, 4503599627370495.5, 9e15, 1e30, f64::NAN];
        for value in halves.into_iter().flat_map(|half| [half.next_down(), half, half.next_up()]) {
            assert_eq!(nearest(value), value.round() as u128, "{value}");
            assert_eq!(as_float(value as u128), value as u128 as f64);
        }
    }

    #[test]
    fn edge_values() {
        assert_eq!((-0.0).span().unwrap().nanos(), 0);
        assert_eq!(f64::INFINITY.span().unwrap().nanos(), FOREVER);
        assert_eq!((-1e-300).span(), Err(-1e-300));
        assert!(f64::NAN.span().is_err() && f64::NEG_INFINITY.span().is_err());
        assert_eq!(Time::ZERO.plus(1e300.span().unwrap().nanos()), Time::BEYOND);
    }

    #[test]
    fn display_is_exact() {
        assert_eq!(Time::ZERO.to_string(), "0 s");
        assert_eq!(Time::from_secs_f64(100.0).to_string(), "100 s");
        assert_eq!(Time::from_nanos(10u128.pow(22) + 1).to_string(), "10000000000000.000000001 s");
        assert_eq!(format!("{:8.2}", Time::from_secs_f64(1.234)), "  1.23 s");
    }
}
