//! The arithmetic of a level that moves at a steady rate.
//!
//! Amounts are billionths and times are nanoseconds, so a rate per second is also billionths per nanosecond.

use hybridsim_core::Time;

use crate::alarm::after;

#[derive(Clone, Copy, Default)]
pub(super) struct Course {
    /// The time up to which the flows have been accounted for.
    pub(super) since: Time,
    /// The inflow less the outflow.
    pub(super) net: f64,
    pub(super) outflow: f64,
    /// The fraction of a billionth that rounding has kept from the level, so that errors never add up.
    carry: f64,
}

/// What happens on a course up to some time.
pub(super) struct Stretch {
    /// How far the level moves.
    pub(super) amount: u128,
    /// When it could go no further, if that came to be.
    pub(super) stopped: Option<Time>,
    pub(super) next: Course,
}

impl Course {
    pub(super) fn with_rates(self, inflow: f64, outflow: f64) -> Course {
        // Inflows of 0.1 and 0.2 must balance an outflow of 0.3, although their sum as floats is slightly more.
        let balanced = (inflow - outflow).abs() <= 4.0 * f64::EPSILON * outflow;
        Course { net: if balanced { 0.0 } else { inflow - outflow }, outflow, ..self }
    }

    fn distance(self, nanos: u128) -> f64 {
        self.net.abs() * nanos as f64 + self.carry * self.net.signum()
    }

    fn amount(self, nanos: u128) -> u128 {
        if nanos == 0 || self.net == 0.0 { 0 } else { self.distance(nanos).round() as u128 }
    }

    /// When the level will have moved by `amount`, to the nanosecond and never too early for that.
    pub(super) fn nanos_for(self, amount: u128) -> Option<u128> {
        if amount == 0 {
            return Some(0);
        }
        let nanos = ((amount as f64 - self.distance(0)) / self.net.abs()).round();
        // With no net flow the quotient is infinite, and the amount is never reached.
        let mut nanos = (nanos <= Time::MAX.as_nanos() as f64).then_some(nanos as u128)?;
        // Rounding can leave the estimate short, and an alarm that rang too early would grant nothing. The step
        // doubles because, far from zero, one nanosecond does not change the float.
        let mut step = 1;
        while self.amount(nanos) < amount {
            (nanos, step) = (nanos + step, step * 2);
        }
        Some(nanos)
    }

    /// The stretch up to `now`, where the level can move by `leeway` at most.
    pub(super) fn until(self, now: Time, leeway: u128) -> Stretch {
        // Measured plain code runs ahead of the clock, so another entity may come with an earlier time.
        let now = now.max(self.since);
        let nanos = now.as_nanos() - self.since.as_nanos();
        let amount = self.amount(nanos);
        if nanos == 0 || self.net == 0.0 {
            return Stretch { amount, stopped: None, next: Course { since: now, ..self } };
        }
        if amount >= leeway {
            let stopped = self.nanos_for(leeway).and_then(|nanos| after(self.since, nanos));
            // The level is exactly full or empty, so no fraction is left over.
            let next = Course { since: now, carry: 0.0, ..self };
            return Stretch { amount: leeway, stopped: stopped.filter(|&time| time < now), next };
        }
        let carry = (self.distance(nanos) - amount as f64) * self.net.signum();
        Stretch { amount, stopped: None, next: Course { since: now, carry, ..self } }
    }
}
