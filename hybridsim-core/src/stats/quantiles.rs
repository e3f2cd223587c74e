//! A statistic that gives the quantiles of its observations.

use std::fmt;
use std::rc::Rc;

use super::estimate::Estimate;
use super::observation::{Observation, Seconds};
use super::observed::{Detail, Observed};
use super::sketch::{LARGEST, Sections, require_share};
use super::snapshot::{Kind, Snapshot};
use crate::kernel::state::Kernel;

/// A [`Tally`](super::Tally) that also gives quantiles, to 0.2% and in bounded memory. Clones refer to the same one.
///
/// [`quantiles`](super::quantiles) gives one that shows in the simulation's report, as its mean and
/// as `name.p50`, `name.p95` and `name.p99`.
///
/// The values come from a DDSketch, and are within 0.2% of the sample's own quantile. Memory grows with the range
/// of the values, and not with their number.
///
/// ```
/// # use hybridsim_core::stats::*;
/// let latency = Quantiles::new();
/// (0..10_000).for_each(|index| latency.record(f64::from(index * 37 % 100 + 1)));
/// assert!(latency.quantile(0.95).unwrap().contains(95.0));
/// ```
#[derive(Clone, Default)]
pub struct Quantiles(Rc<Observed<Sketches>>);

#[derive(Default)]
struct Sketches {
    sections: Sections,
    /// The quantiles to report beside the usual three.
    extra: Vec<f64>,
}

impl Detail for Sketches {
    #[inline]
    fn record(&mut self, value: f64) {
        self.sections.record(value);
    }

    fn forget(&mut self) {
        self.sections = Sections::default();
    }
}

impl Quantiles {
    /// An empty one with no name.
    pub fn new() -> Quantiles {
        Quantiles::default()
    }

    /// Shows the quantile `p` in reports too: 0.999 as `name.p99.9`.
    ///
    /// # Panics
    /// If `p` is not from 0 to 1.
    #[track_caller]
    pub fn reporting(self, p: f64) -> Quantiles {
        require_share(p);
        if !self.0.setting(|sketches| sketches.extra.contains(&p)) {
            self.0.read().detail.extra.push(p);
        }
        self
    }

    /// Adds an observation. Magnitudes below 1e-12 count as zero.
    ///
    /// # Panics
    /// If it is NaN, or its magnitude is above 1e40.
    #[inline]
    #[track_caller]
    pub fn record(&self, observation: impl Observation) {
        let (is_time, value) = (observation.is_time(), observation.into_f64());
        assert!(value.abs() <= LARGEST, "an observation for quantiles must be within ±1e40, not {value:e}");
        self.0.record(value, is_time);
    }

    /// Adds a length of time in seconds, which reports show in the simulation's unit, as they do a `Duration`.
    #[inline]
    #[track_caller]
    pub fn record_time(&self, seconds: f64) {
        self.record(Seconds(seconds));
    }

    /// The least value with the share `p` of the observations at or below it, or `None` if there are
    /// none. The 95% interval allows for correlation and for the sketch's rounding. It is infinite if
    /// the run has seen too little of the tail to say.
    ///
    /// The interval is found by Woodruff's method. Batch means over up to 32 sections of the run give an interval
    /// `p ± h` for the share of observations below the estimate. The quantiles at `p - h` and `p + h` then bound
    /// the quantile at `p`. The half-width is the longer side plus the sketch's 0.2%. It is infinite if fewer than
    /// ten observations lie beyond the quantile, or if `p ± h` reaches 0 or 1.
    ///
    /// # Panics
    /// If `p` is not from 0 to 1.
    #[track_caller]
    pub fn quantile(&self, p: f64) -> Option<Estimate> {
        self.snapshot().quantile(p)
    }

    /// Ties a new statistic to `kernel` for as long as that lives.
    pub(super) fn pin_to(&self, kernel: &Kernel) {
        self.0.pin_to(kernel);
    }

    /// A copy of the figures so far, with the mean and its interval.
    pub fn snapshot(&self) -> Snapshot {
        let state = self.0.read();
        let mut snapshot =
            Snapshot { sections: state.detail.sections.clone(), ..state.means.snapshot(Kind::Quantiles) };
        snapshot.report_quantiles(&[0.5, 0.95, 0.99]);
        snapshot.report_quantiles(&state.detail.extra);
        snapshot
    }
}

impl fmt::Debug for Quantiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let summary = self.0.read().means.summary;
        f.debug_struct("Quantiles").field("count", &summary.count()).field("mean", &summary.mean()).finish()
    }
}
