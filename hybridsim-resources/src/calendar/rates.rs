//! A calendar read as a rate: when the events of a Poisson process with that rate come.

use hybridsim_core::Time;
use rand::{Rng, RngExt};

use super::steps::{Calendar, seconds};
use crate::alarm;

impl Calendar {
    /// Draws the first arrival after `after` of a Poisson process whose rates, in arrivals a second, are the
    /// calendar's values. It is exact across changes of rate and closed hours, and `None` if every rate is zero.
    ///
    /// [`Arrivals`](crate::Arrivals) does this in a loop, with a stream of its own.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::Calendar;
    /// let _sim = Simulation::new(1);
    /// let rates = Calendar::daily([("09:00", 0.5), ("17:00", 0.0)])?;
    /// let first = rates.next_arrival(now(), &mut stream("calls")).unwrap();
    /// assert_eq!((first.as_secs_f64() / 3600.0).floor(), 9.0);
    /// # Ok::<(), hybridsim_resources::CalendarError>(())
    /// ```
    ///
    /// # Panics
    /// If it comes to a negative rate.
    #[track_caller]
    pub fn next_arrival(&self, after: Time, rng: &mut (impl Rng + ?Sized)) -> Option<Time> {
        // Measured by the integral of its rate, any Poisson process has exponential gaps of mean 1. Unlike thinning,
        // inverting that integral rejects no draws.
        self.time_of_total(after, unit_exponential(rng))
    }

    /// When the integral of the rate from `start` passes `total`, if it ever does.
    #[track_caller]
    pub(crate) fn time_of_total(&self, start: Time, mut total: f64) -> Option<Time> {
        let (phase, count) = (self.phase(start), self.entries.len());
        // Positions count from the beginning of the period that `start` is in. `next` is the entry to come.
        let (mut position, mut next, mut lap) = (phase, self.begun_by(phase), 0);
        let mut steps = 0;
        loop {
            if next == count {
                (next, lap) = (0, lap + self.period);
            }
            let rate = self.entries[next.checked_sub(1).unwrap_or(count - 1)].value;
            assert!(rate >= 0.0, "a calendar of rates has the value {rate}: a rate cannot be negative");
            let length = lap + self.entries[next].offset - position;
            let expected = rate * seconds(length);
            if total < expected {
                // Rounding must not carry it over into hours that may be closed.
                let within = ((total / rate * 1e9).round() as u128).min(length - 1);
                return alarm::after(start, position + within - phase);
            }
            (total, position, next, steps) = (total - expected, position + length, next + 1, steps + 1);
            if steps == count {
                // It is a long way off, so whole periods are passed at once.
                let each = self.mean() * seconds(self.period);
                let skipped = (total / each).floor() * self.period as f64;
                // This also catches a calendar of zeros, for which the quotient is infinite or NaN.
                if !(0.0..=Time::MAX.as_nanos() as f64).contains(&skipped) {
                    return None;
                }
                // The count of periods is derived from the remainder, so that the two cannot disagree by rounding.
                let rest = total % each;
                let skipped = ((total - rest) / each).round() as u128 * self.period;
                (total, position, lap) = (rest, position + skipped, lap + skipped);
            }
        }
    }

    /// Panics unless every value `fits`. The message says that `owner` needs what is `wanted`.
    #[track_caller]
    pub(crate) fn require_values(&self, owner: &str, wanted: &str, fits: impl Fn(f64) -> bool) {
        if let Some((offset, value)) = self.entries().find(|&(_, value)| !fits(value)) {
            panic!("{owner} needs {wanted}, but its calendar has {value} at {}", self.label(offset));
        }
    }
}

/// By inversion, so that each arrival takes one number, and designs with other rates stay in step.
pub(crate) fn unit_exponential(rng: &mut (impl Rng + ?Sized)) -> f64 {
    // The uniform number can be 0 but never 1, so the logarithm is finite. `libm` gives the same bits everywhere.
    -libm::log1p(-rng.random::<f64>())
}
