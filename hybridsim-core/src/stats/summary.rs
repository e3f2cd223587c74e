//! The count, mean, spread and range of some numbers.

use super::estimate::Estimate;
use super::observation::Observation;

/// The count, mean, spread and range of some numbers. A plain value, tied to no simulation.
///
/// ```
/// # use hybridsim_core::stats::Summary;
/// let replications: Summary = [4.9, 5.3, 4.8, 5.0].into_iter().collect();
/// assert!(replications.estimate().unwrap().contains(5.0));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Summary {
    count: u64,
    /// Sums are taken about the first value, which keeps the variance accurate without a division
    /// for each observation.
    origin: f64,
    sum: f64,
    squares: f64,
    least: f64,
    most: f64,
}

impl Default for Summary {
    fn default() -> Summary {
        Summary {
            count: 0,
            origin: 0.0,
            sum: 0.0,
            squares: 0.0,
            least: f64::INFINITY,
            most: f64::NEG_INFINITY,
        }
    }
}

impl Summary {
    /// Adds a number.
    #[inline]
    pub fn record(&mut self, value: impl Observation) {
        let value = value.into_f64();
        if self.count == 0 {
            self.origin = value;
        }
        self.count += 1;
        let offset = value - self.origin;
        self.sum += offset;
        self.squares += offset * offset;
        self.least = if value < self.least { value } else { self.least };
        self.most = if value > self.most { value } else { self.most };
    }

    /// Adds a number if it lies within the range so far, as nearly all do. That makes it finite.
    #[inline(always)]
    pub(super) fn record_within_range(&mut self, value: f64) -> bool {
        let within = self.least <= value && value <= self.most;
        if within {
            let offset = value - self.origin;
            self.count += 1;
            self.sum += offset;
            self.squares += offset * offset;
        }
        within
    }

    /// Adds all the numbers of `other`.
    pub fn merge(&mut self, other: &Summary) {
        if self.count == 0 {
            self.origin = other.origin;
        }
        let (shift, count) = (other.origin - self.origin, other.count as f64);
        self.count += other.count;
        self.squares += other.squares + shift * (2.0 * other.sum + count * shift);
        self.sum += other.sum + count * shift;
        self.least = self.least.min(other.least);
        self.most = self.most.max(other.most);
    }

    pub(super) fn origin(&self) -> f64 {
        self.origin
    }

    pub(super) fn sum_about_origin(&self) -> f64 {
        self.sum
    }

    /// How many numbers there are.
    #[inline]
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their total.
    pub fn sum(&self) -> f64 {
        self.origin * self.count as f64 + self.sum
    }

    /// Their mean, or `None` if there are none.
    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then(|| self.origin + self.sum / self.count as f64)
    }

    /// Their sample variance, or `None` if there are fewer than two.
    pub fn variance(&self) -> Option<f64> {
        let count = self.count as f64;
        // Rounding can make the difference slightly negative.
        (self.count > 1).then(|| ((self.squares - self.sum * self.sum / count) / (count - 1.0)).max(0.0))
    }

    /// Their sample standard deviation, or `None` if there are fewer than two.
    pub fn std_dev(&self) -> Option<f64> {
        self.variance().map(f64::sqrt)
    }

    /// The least, or `None` if there are none.
    pub fn min(&self) -> Option<f64> {
        (self.count > 0).then_some(self.least)
    }

    /// The greatest, or `None` if there are none.
    pub fn max(&self) -> Option<f64> {
        (self.count > 0).then_some(self.most)
    }

    /// The mean with its interval, for *independent* numbers such as the results of replications.
    /// For successive observations in one run, use a [`Tally`](super::Tally).
    pub fn estimate(&self) -> Option<Estimate> {
        let error = self.variance().map_or(f64::INFINITY, |variance| (variance / self.count as f64).sqrt());
        Some(Estimate::from_standard_error(self.mean()?, error, self.count - 1))
    }
}

#[inline(always)]
#[track_caller]
pub(super) fn require_finite(what: &'static str, value: f64) {
    #[cold]
    #[inline(never)]
    #[track_caller]
    fn refuse(what: &str, value: f64) -> ! {
        panic!("{what} must be finite, not {value}")
    }
    if !value.is_finite() {
        refuse(what, value);
    }
}

impl FromIterator<f64> for Summary {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Summary {
        let mut summary = Summary::default();
        values.into_iter().for_each(|value| summary.record(value));
        summary
    }
}
