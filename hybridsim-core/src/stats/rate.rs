//! A statistic of how often something happens.

use super::basis::Over;
use super::batches::BatchMean;
use super::estimate::Estimate;
use super::level::Level;
use super::observation::Observation;
use super::snapshot::{Kind, Snapshot};
use super::summary::require_finite;
use crate::kernel::current;
use crate::kernel::state::Kernel;
use crate::time::Time;

/// An amount per second, such as a throughput. Clones refer to the same one.
///
/// [`rate`](super::rate) gives one that shows in the simulation's report.
///
/// ```
/// # use hybridsim_core::{*, stats::*};
/// let mut sim = Simulation::new(1);
/// schedule(1.0, || rate("bytes").add(300));
/// schedule(2.0, || rate("bytes").add(500));
/// sim.run_until(4.0)?;
/// assert_eq!(rate("bytes").mean(), Some(200.0));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Rate(pub(crate) Level);

impl Rate {
    /// A rate with no name.
    pub fn new() -> Rate {
        Rate::default()
    }

    /// Counts one occurrence.
    #[inline]
    pub fn count(&self) {
        self.add(1.0);
    }

    /// Counts an amount, such as a number of bytes.
    ///
    /// # Panics
    /// If it is NaN or infinite, which would spoil every figure.
    #[inline]
    #[track_caller]
    pub fn add(&self, amount: impl Observation) {
        let amount = self.0.number(amount);
        require_finite("an amount", amount);
        // A rate is a level whose area grows in jumps. Areas are in value times nanoseconds, so the factor 1e9
        // makes the mean one per second.
        let done = current::if_running(
            #[inline(always)]
            |kernel| kernel.is_some_and(|kernel| self.0.add_area_quickly(kernel, kernel.now(), amount * 1e9)),
        );
        if !done {
            self.0.add_area(None, amount * 1e9);
        }
    }

    /// Counts in `kernel`, whichever simulation it was in.
    #[inline(always)]
    pub(crate) fn add_at(&self, kernel: &Kernel, now: Time, amount: f64) {
        if !self.0.add_area_quickly(kernel, now, amount * 1e9) {
            self.0.add_area(Some((kernel, now)), amount * 1e9);
        }
    }

    /// The amount so far.
    pub fn total(&self) -> f64 {
        self.0.area_nanos() / 1e9
    }

    /// The amount per second, or `None` if no time has passed.
    pub fn mean(&self) -> Option<f64> {
        self.0.mean()
    }

    /// The means of the complete batches since the last reset, in time order. There are at most 63.
    pub fn batch_means(&self) -> Vec<BatchMean> {
        self.0.batch_means()
    }

    /// Ties a new statistic to `kernel` for as long as that lives.
    pub(super) fn pin_to(&self, kernel: &Kernel) {
        self.0.pin_to(kernel);
    }

    /// Makes it a new rate, of `kernel` or of whichever it joins.
    pub(crate) fn renew(&self, kernel: Option<&Kernel>) {
        self.0.renew(kernel, 0.0);
    }

    /// A copy of the figures so far, to merge or to send to another thread.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot { batch_means: self.batch_means(), ..Snapshot::new(Kind::Rate, self.estimate()) }
    }

    /// The amount per second with its 95% interval, or `None` if no time has passed.
    pub fn estimate(&self) -> Option<Estimate> {
        self.0.estimate_of(&self.0.read(), Over::Flow)
    }
}
