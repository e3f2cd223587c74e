//! What the statistics of successive observations share: their mean, its batches and their window.

use std::cell::{RefCell, RefMut};

use super::basis::Over;
use super::batches::{BatchMean, Batches};
use super::dimension::Dimension;
use super::doubt::Doubt;
use super::estimate::Estimate;
use super::snapshot::{Kind, Snapshot};
use super::summary::{Summary, require_finite};
use super::window::Window;
use crate::kernel::current;
use crate::kernel::state::Kernel;
use crate::units::unit::TimeUnit;

/// Where at least so many observations are worth one independent one, so many independent ones are needed. The
/// longer a queue's memory, the more skewed is its mean, and the likelier a run that has had no long busy spell.
const NEEDED: [(f64, f64); 2] = [(20.0, 80.0), (70.0, 200.0)];

/// What a statistic keeps of its observations beside their mean.
pub(super) trait Detail {
    fn record(&mut self, value: f64);
    fn forget(&mut self);
}

impl Detail for () {
    #[inline(always)]
    fn record(&mut self, _: f64) {}

    fn forget(&mut self) {}
}

#[derive(Default)]
pub(super) struct Means {
    pub(super) summary: Summary,
    batches: Batches,
    /// A batch has `1 << doublings` observations.
    doublings: u32,
    /// The count, and the sum about the summary's origin, when the last batch ended.
    batched: (u64, f64),
    /// The count at which this batch ends, or zero before the first observation.
    batch_end: u64,
    /// Whether the observation is the time until an event that other runs may lack.
    pub(super) is_time_until: bool,
    of_times: bool,
    /// That of its simulation when it was last read.
    unit: Option<TimeUnit>,
}

impl Means {
    fn end_batch(&mut self, end: u128) {
        let (count, sum) = (self.summary.count(), self.summary.sum_about_origin());
        let mean = (sum - self.batched.1) / (count - self.batched.0) as f64;
        self.doublings += u32::from(self.batches.push(mean, end));
        self.batched = (count, sum);
        self.batch_end = count + (1 << self.doublings);
    }

    pub(super) fn batch_means(&self) -> Vec<BatchMean> {
        self.batches.means(self.summary.origin())
    }

    pub(super) fn estimate(&self) -> Option<Estimate> {
        let (summary, count) = (&self.summary, self.summary.count() as f64);
        let (mean, covered) = (summary.mean()?, self.batched.0 as f64 / count);
        let over = if self.is_time_until { Over::Onsets } else { Over::Observations };
        let mut estimate = self.batches.estimate(mean, summary.origin(), covered).over(over, count);
        // Slow swings that the batches cannot show leave the mean as uncertain as that of a few observations.
        let error = estimate.half_width.filter(|width| width.is_finite()).unwrap_or(0.0) / 2.0;
        // So many independent observations would give the same standard error.
        let as_if_independent = summary.variance().unwrap_or(0.0) / (error * error);
        let are_few = NEEDED.iter().any(|&(memory, needed)| as_if_independent < needed.min(count / memory));
        let is_short = are_few && count >= 100.0 && error > 1e-3 * mean.abs();
        estimate.backing.doubts.add_if(is_short, Doubt::Short);
        // A study uses these two figures to look for a heavy tail, which makes sense only for sizes.
        if summary.min()? >= 0.0 {
            let square = mean * mean + summary.variance().unwrap_or(0.0) * (count - 1.0) / count;
            (estimate.backing.peak, estimate.backing.root_square) =
                (summary.max()? as f32, square.sqrt() as f32);
        }
        estimate.backing.of_times = self.of_times;
        if self.of_times {
            estimate = estimate.of(Dimension::Time);
        }
        Some(estimate.judged().in_unit(self.unit))
    }

    pub(super) fn snapshot(&self, kind: Kind) -> Snapshot {
        let summary = self.summary;
        Snapshot {
            summary: (summary.count() > 0).then_some(summary),
            range: summary.min().zip(summary.max()),
            batch_means: self.batch_means(),
            ..Snapshot::new(kind, self.estimate())
        }
    }
}

#[derive(Default)]
pub(super) struct State<D> {
    window: Window,
    pub(super) means: Means,
    pub(super) detail: D,
}

impl<D: Detail> State<D> {
    fn forget(&mut self) {
        self.means = Means::default();
        self.detail.forget();
    }
}

#[derive(Default)]
pub(super) struct Observed<D>(RefCell<State<D>>);

impl<D: Detail> Observed<D> {
    pub(super) fn new(detail: D) -> Observed<D> {
        Observed(RefCell::new(State { window: Window::default(), means: Means::default(), detail }))
    }

    #[inline(always)]
    #[track_caller]
    pub(super) fn record(&self, value: f64, is_time: bool) {
        self.record_in(current::if_running(|kernel| Some(kernel?.statistics.epoch_id.get())), value, is_time);
    }

    /// `epoch` is that of the running simulation.
    #[inline(always)]
    #[track_caller]
    pub(super) fn record_in(&self, epoch: Option<u64>, value: f64, is_time: bool) {
        let recorded = epoch.is_some_and(
            #[inline(always)]
            |epoch| {
                let State { window, means, detail } = &mut *self.0.borrow_mut();
                // A value within the range so far is finite and changes neither end of it. The first observation
                // always takes the slow path, which notes whether it is a time.
                let usual = window.is_in(epoch)
                    && means.summary.count() + 1 < means.batch_end
                    && means.summary.record_within_range(value);
                if usual {
                    detail.record(value);
                }
                usual
            },
        );
        if !recorded {
            self.record_slowly(value, is_time);
        }
    }

    #[cold]
    #[inline(never)]
    #[track_caller]
    fn record_slowly(&self, value: f64, is_time: bool) {
        require_finite("an observation", value);
        let state = &mut *self.read();
        if !current::if_running(|kernel| kernel.is_some_and(|kernel| state.window.is_current(kernel))) {
            let Some(route) = state.window.route(false) else { return };
            if route.kernel.is_some_and(|kernel| state.window.join(&kernel)) {
                state.forget();
            }
        }
        // A plain zero among durations is no reason to take the others for numbers.
        state.means.of_times |= is_time;
        state.detail.record(value);
        state.means.summary.record(value);
        if state.means.summary.count() >= state.means.batch_end {
            state.means.end_batch(state.window.now().unwrap_or_default().as_nanos());
        }
    }

    /// The state since the last reset.
    #[inline]
    pub(super) fn read(&self) -> RefMut<'_, State<D>> {
        let mut state = self.0.borrow_mut();
        if state.window.catch_up().is_some() {
            state.forget();
        }
        state.means.unit = state.window.unit();
        state
    }

    /// Looks at what no reset changes.
    #[inline(always)]
    pub(super) fn setting<R>(&self, look: impl FnOnce(&D) -> R) -> R {
        look(&self.0.borrow().detail)
    }

    pub(super) fn pin_to(&self, kernel: &Kernel) {
        let window = &mut self.0.borrow_mut().window;
        window.join(kernel);
        window.pin();
    }

    pub(super) fn renew(&self) {
        let state = &mut *self.0.borrow_mut();
        state.window = Window::default();
        state.forget();
    }
}
