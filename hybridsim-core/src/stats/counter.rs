//! A statistic that only adds up.

use std::cell::{RefCell, RefMut};
use std::fmt;
use std::rc::Rc;

use super::estimate::Estimate;
use super::observation::Observation;
use super::snapshot::{Kind, Snapshot};
use super::summary::require_finite;
use super::window::Window;
use crate::kernel::current;
use crate::kernel::state::Kernel;

/// A total since the statistics were reset, such as of dropped packets. Clones refer to the same one.
///
/// [`counter`](super::counter) gives one that shows in the simulation's report. Pods add theirs up. A study
/// gives the mean total of a replication, in which those that never touched it count as zero.
///
/// ```
/// # use hybridsim_core::{*, stats::*};
/// let mut sim = Simulation::new(1);
/// sim.block_on(async {
///     counter("drops").count();
///     counter("drops").add(2);
/// })?;
/// assert_eq!(sim.report().get("drops").unwrap().mean, 3.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Counter(Rc<RefCell<State>>);

#[derive(Default)]
struct State {
    window: Window,
    total: f64,
    of_times: bool,
}

impl Counter {
    /// A counter at zero, with no name.
    pub fn new() -> Counter {
        Counter::default()
    }

    /// Adds one.
    #[inline]
    pub fn count(&self) {
        self.add(1.0);
    }

    /// Adds an amount. A total of `Duration`s is a time.
    ///
    /// # Panics
    /// If it is NaN or infinite.
    #[inline]
    #[track_caller]
    pub fn add(&self, amount: impl Observation) {
        let (is_time, amount) = (amount.is_time(), amount.into_f64());
        require_finite("an amount", amount);
        let state = &mut *self.0.borrow_mut();
        // One comparison shows that the counter is in this simulation and has missed no reset.
        let is_usual = current::if_running(|kernel| kernel.is_some_and(|it| state.window.is_current(it)));
        if is_usual || state.settle() {
            state.total += amount;
            state.of_times |= is_time;
        }
    }

    /// The total so far.
    pub fn total(&self) -> f64 {
        self.read().total
    }

    /// The total so far, which is exact.
    pub fn estimate(&self) -> Estimate {
        let state = self.read();
        let total = Estimate::total(state.total).in_unit(state.window.unit());
        if state.of_times { total.as_time() } else { total }
    }

    /// A copy of the total so far, to merge or to send to another thread.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::new(Kind::Counter, Some(self.estimate()))
    }

    /// Ties a new statistic to `kernel` for as long as that lives.
    pub(super) fn pin_to(&self, kernel: &Kernel) {
        let window = &mut self.0.borrow_mut().window;
        window.join(kernel);
        window.pin();
    }

    fn read(&self) -> RefMut<'_, State> {
        let mut state = self.0.borrow_mut();
        state.catch_up();
        state
    }
}

impl State {
    fn catch_up(&mut self) {
        if self.window.catch_up().is_some() {
            self.total = 0.0;
        }
    }

    /// Starts again after a reset, or in another simulation. Returns whether a write counts now.
    #[cold]
    #[inline(never)]
    fn settle(&mut self) -> bool {
        self.catch_up();
        let Some(route) = self.window.route(false) else { return false };
        if route.kernel.is_some_and(|kernel| self.window.join(&kernel)) {
            self.total = 0.0;
        }
        true
    }
}

impl fmt::Debug for Counter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Counter").field("total", &self.total()).finish()
    }
}
