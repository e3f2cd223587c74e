//! The time-weighted distribution of a level.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fmt;
use std::rc::Rc;

use super::bins::{Bins, slot};
use super::estimate::Estimate;
use super::frequencies::Frequencies;
use super::level::{Change, Level};
use super::observation::Observation;
use super::snapshot::{Kind, Snapshot};
use crate::kernel::state::Kernel;

/// A [`Level`] that also keeps the time that it spends in each bin, and prints as text bars. It is
/// zero until it is set. Clones refer to the same one.
///
/// [`level_histogram`](super::level_histogram) gives one that shows in the simulation's report.
///
/// ```
/// # use hybridsim_core::{*, stats::*};
/// let mut sim = Simulation::new(1);
/// let queue = level_histogram("queue", Bins::linear(0.0, 10.0, 10)?);
/// sim.run_until(3.0)?;
/// queue.set(2.0);
/// sim.run_until(4.0)?;
/// assert_eq!(queue.share(2.0).unwrap().mean, 0.25);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct LevelHistogram(Rc<State>);

struct State {
    bins: Bins,
    edges: Vec<f64>,
    level: Level,
    /// For each slot that has been entered or left, a level that is 1 while the value is in it. Levels
    /// start at zero, so the one for the slot that holds zero is 1 while the value is *not* in it.
    marks: RefCell<BTreeMap<usize, Level>>,
    /// The slot that the marks show the value to be in.
    marked: Cell<usize>,
}

impl LevelHistogram {
    /// One with no name.
    pub fn new(bins: Bins) -> LevelHistogram {
        LevelHistogram(Rc::new(State {
            bins,
            edges: bins.edges(),
            level: Level::new(),
            marks: RefCell::default(),
            marked: Cell::new(slot(&bins.edges(), 0.0)),
        }))
    }

    fn slot(&self, value: f64) -> usize {
        slot(&self.0.edges, value)
    }

    /// Changes the value from now on.
    ///
    /// # Panics
    /// If it is NaN or infinite.
    #[track_caller]
    pub fn set(&self, value: impl Observation) {
        self.change(Change::To(value.into_f64()));
    }

    /// Changes the value by `change`.
    #[track_caller]
    pub fn add(&self, change: impl Observation) {
        self.change(Change::By(change.into_f64()));
    }

    #[track_caller]
    fn change(&self, change: Change) {
        // The marks go wherever the level goes.
        let kernel = self.0.level.change_in_full(change, |kernel| self.begin_marks(Some(kernel)));
        let Some(kernel) = kernel else {
            if self.0.level.is_new() {
                self.begin_marks(None);
            }
            return;
        };
        let to = self.slot(self.value());
        let from = self.0.marked.replace(to);
        // Each bin's share is the mean of a level of zeros and ones, so it gets an interval by batch means like any
        // other.
        if from != to {
            let mut marks = self.0.marks.borrow_mut();
            for (slot, inside) in [(from, false), (to, true)] {
                let mark = f64::from(inside != (slot == self.slot(0.0)));
                marks.entry(slot).or_default().set_at(&kernel, kernel.now(), mark);
            }
        }
    }

    /// Marks the slot of the value with which the level starts in `kernel`.
    fn begin_marks(&self, kernel: Option<&Kernel>) {
        let (zero, first) = (self.slot(0.0), self.slot(self.value()));
        let marks = &mut *self.0.marks.borrow_mut();
        marks.clear();
        self.0.marked.set(first);
        if first != zero {
            [zero, first].into_iter().for_each(|slot| marks.entry(slot).or_default().renew(kernel, 1.0));
        }
    }

    /// The present value.
    pub fn value(&self) -> f64 {
        self.0.level.value()
    }

    /// Its bins.
    pub fn bins(&self) -> Bins {
        self.0.bins
    }

    /// The share of the time spent in the bin that holds `value`, with its 95% interval, or `None` if
    /// no time has passed. For a bin that was never entered or left the interval is unknown.
    pub fn share(&self, value: f64) -> Option<Estimate> {
        self.0.level.mean().map(|_| self.share_of(self.slot(value)))
    }

    fn share_of(&self, slot: usize) -> Estimate {
        let marks = self.0.marks.borrow();
        let mark = match marks.get(&slot) {
            Some(mark) if mark.min() != mark.max() => mark.estimate(),
            Some(mark) => mark.min().map(|constant| Estimate::new(constant, f64::INFINITY)),
            None => None,
        };
        let mark = mark.unwrap_or(Estimate::new(0.0, f64::INFINITY));
        let mean = if slot == self.slot(0.0) { 1.0 - mark.mean } else { mark.mean };
        Estimate { mean: mean.clamp(0.0, 1.0), ..mark }
    }

    /// The seconds spent in each bin.
    pub fn frequencies(&self) -> Frequencies {
        let seconds = self.0.level.snapshot().weight();
        let weights = (0..self.0.bins.slots()).map(|slot| seconds * self.share_of(slot).mean).collect();
        Frequencies { bins: self.0.bins, weights }
    }

    /// Ties a new statistic to `kernel` for as long as that lives.
    pub(super) fn pin_to(&self, kernel: &Kernel) {
        self.0.level.pin_to(kernel);
    }

    /// A copy of the figures so far, with the mean and its interval.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            kind: Kind::LevelHistogram,
            frequencies: Some(self.frequencies()),
            ..self.0.level.snapshot()
        }
    }
}

impl fmt::Display for LevelHistogram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.frequencies().fmt(f)
    }
}

impl fmt::Debug for LevelHistogram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LevelHistogram").field(&self.frequencies()).finish()
    }
}
