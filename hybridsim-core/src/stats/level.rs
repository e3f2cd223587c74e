//! A statistic of a value that holds for stretches of time.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use super::basis::Over;
use super::batches::BatchMean;
use super::dimension::Dimension;
use super::estimate::Estimate;
use super::integral::Integral;
use super::observation::Observation;
use super::snapshot::{Kind, Snapshot};
use super::summary::require_finite;
use super::window::Window;
use crate::kernel::current;
use crate::kernel::observer::Event;
use crate::kernel::state::{Kernel, mode};
use crate::name::AsName;
use crate::time::Time;

/// A time-weighted statistic, such as a queue's length. It is zero from the start of the simulation
/// until it is set. Clones refer to the same one.
///
/// [`level`](super::level) gives one that shows in the simulation's report.
///
/// ```
/// # use hybridsim_core::{*, stats::*};
/// let mut sim = Simulation::new(1);
/// schedule(1.0, || level("queue").set(4.0));
/// schedule(3.0, || level("queue").add(-3.0));
/// sim.run_until(5.0)?;
/// assert_eq!(level("queue").mean(), Some(2.0));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Level(Rc<RefCell<State>>);

#[derive(Clone, Default)]
struct State {
    window: Window,
    label: Option<Rc<str>>,
    /// The value that set-up code gave it, with which it starts in a later simulation.
    initial: f64,
    integral: Integral,
    /// It has been given a `Duration`.
    of_times: bool,
}

impl State {
    /// Brings it into `kernel` and up to date with its resets. Refuses while that is being dropped.
    fn join(&mut self, kernel: &Kernel) -> bool {
        if !self.window.is_current(kernel) && !kernel.closing.get() {
            // A level keeps its value through a reset, but starts afresh in another simulation.
            let value = if self.window.join(kernel) { self.initial } else { self.integral.value };
            self.integral = Integral::new(kernel.statistics.epoch.start.get().as_nanos(), value);
        }
        !kernel.closing.get()
    }
}

/// A write to a level.
#[derive(Clone, Copy)]
pub(super) enum Change {
    To(f64),
    By(f64),
}

impl Change {
    #[inline(always)]
    fn of(self, value: f64) -> f64 {
        match self {
            Change::To(new) => new,
            Change::By(change) => value + change,
        }
    }
}

impl Level {
    /// A level with no name.
    pub fn new() -> Level {
        Level::default()
    }

    /// Changes the value from now on.
    ///
    /// # Panics
    /// If it is NaN or infinite, which would spoil every figure.
    #[inline(always)]
    #[track_caller]
    pub fn set(&self, value: impl Observation) {
        self.change(Change::To(self.number(value)));
    }

    #[inline(always)]
    #[track_caller]
    fn change(&self, change: Change) {
        const UNUSUAL: u32 = mode::GATED | mode::BACKDATED | mode::OBSERVED | mode::LIVE | mode::OUTSIDE;
        // The fast path changes nothing unless it succeeds, so the full path can start from the beginning.
        let done = current::if_running(
            #[inline(always)]
            |kernel| {
                let Some(kernel) = kernel.filter(|kernel| !kernel.is(UNUSUAL)) else { return false };
                let (epoch, now) = (kernel.statistics.epoch_id.get(), kernel.events.now().as_nanos());
                let state = &mut *self.0.borrow_mut();
                let value = change.of(state.integral.value);
                let usual =
                    state.window.is_in(epoch) && value.is_finite() && state.integral.advance_quickly(now);
                if usual {
                    state.integral.value = value;
                }
                usual
            },
        );
        if !done {
            self.change_in_full(change, |_| ());
        }
    }

    /// Makes a change in whichever simulation the level belongs to, and returns that. It calls `joined`
    /// first if the level was not yet part of it.
    #[inline(never)]
    #[track_caller]
    pub(super) fn change_in_full(&self, change: Change, joined: impl FnOnce(&Kernel)) -> Option<Rc<Kernel>> {
        require_finite("a level", change.of(0.0));
        let route = self.0.borrow().window.route(true)?;
        if let Some(kernel) = &route.kernel {
            let was_there = self.0.borrow().window.is_part_of(kernel);
            self.0.borrow_mut().join(kernel);
            if !was_there {
                joined(kernel);
            }
        }
        let mut state = self.0.borrow_mut();
        let value = change.of(state.integral.value);
        require_finite("a level", value);
        // A sum with what a run has left is nothing that set-up code chose.
        if !route.from_run && (matches!(change, Change::To(_)) || state.integral.value == state.initial) {
            state.initial = value;
        }
        // The old value has lasted until now, so it is integrated before it is replaced.
        route.kernel.iter().for_each(|kernel| state.integral.advance(kernel.now().as_nanos()));
        state.integral.value = value;
        let kernel = route.kernel?;
        if let Some(name) = state.label.as_ref().filter(|_| kernel.is(mode::OBSERVED)).cloned() {
            drop(state);
            // The level has been released, since an observer may read it.
            current::run(&kernel, || kernel.emit(|| Event::Level { name: &name, value }));
        }
        Some(kernel)
    }

    /// Makes its changes show in timelines under `name`. A [named](super::level) one has a label.
    pub fn label(&self, name: impl AsName) {
        let name = name.as_name();
        self.0.borrow_mut().label = Some(name.into());
        let value = self.value();
        if value != 0.0 {
            current::if_any(|kernel| kernel.map(|kernel| kernel.emit(|| Event::Level { name, value })));
        }
    }

    /// Sets it in `kernel`, whichever simulation it was in, and tells no observer.
    #[inline(always)]
    pub(crate) fn set_at(&self, kernel: &Kernel, now: Time, value: f64) {
        #[cold]
        #[inline(never)]
        fn slowly(level: &Level, kernel: &Kernel, now: Time, value: f64) {
            let mut state = level.0.borrow_mut();
            if state.window.is_current(kernel) || state.join(kernel) {
                state.integral.advance(now.as_nanos());
                state.integral.value = value;
            }
        }
        let epoch = kernel.statistics.epoch_id.get();
        let mut state = self.0.borrow_mut();
        if state.window.is_in(epoch) && state.integral.advance_quickly(now.as_nanos()) {
            state.integral.value = value;
        } else {
            drop(state);
            slowly(self, kernel, now, value);
        }
    }

    /// Adds to the area, if the level is in `kernel` and that ends no batch. Returns whether it did.
    #[inline(always)]
    pub(super) fn add_area_quickly(&self, kernel: &Kernel, now: Time, area: f64) -> bool {
        let epoch = kernel.statistics.epoch_id.get();
        let mut state = self.0.borrow_mut();
        state.window.is_in(epoch) && state.integral.add_quickly(now.as_nanos(), area)
    }

    /// Adds to the area in a given simulation at a given time, or else in the one that it belongs to.
    #[cold]
    #[inline(never)]
    pub(super) fn add_area(&self, at: Option<(&Kernel, Time)>, area: f64) {
        let state = &mut *self.0.borrow_mut();
        let routed =
            if at.is_none() { state.window.route(true).and_then(|route| route.kernel) } else { None };
        if let Some((kernel, now)) = at.or(routed.as_deref().map(|kernel| (kernel, kernel.now())))
            && state.join(kernel)
        {
            state.integral.add(now.as_nanos(), area);
        }
    }

    /// Changes the value by `change`.
    #[inline(always)]
    #[track_caller]
    pub fn add(&self, change: impl Observation) {
        self.change(Change::By(self.number(change)));
    }

    /// Notes whether `value` is a time. Its type decides that, so for a plain number this is no code at all.
    #[inline(always)]
    pub(super) fn number(&self, value: impl Observation) -> f64 {
        if value.is_time() {
            self.0.borrow_mut().of_times = true;
        }
        value.into_f64()
    }

    /// The mean of `integral`, which is this level's, with its dimension and its unit.
    pub(super) fn estimate_of(&self, integral: &Integral, over: Over) -> Option<Estimate> {
        let (state, estimate) = (self.0.borrow(), integral.estimate(over)?);
        let estimate = match (state.of_times, over) {
            (false, _) => estimate,
            (true, Over::Flow) => estimate.of(Dimension::Number),
            (true, _) => estimate.of(Dimension::Time),
        };
        Some(estimate.in_unit(state.window.unit()))
    }

    /// The present value.
    #[inline]
    pub fn value(&self) -> f64 {
        let state = self.0.borrow();
        // A later run must not compute its first value from the last of an earlier one.
        let moves = |kernel: &Kernel| {
            !state.window.is_current(kernel)
                && !kernel.is(mode::OUTSIDE)
                && state.window.would_move_to(kernel)
        };
        if current::if_running(|kernel| kernel.is_some_and(moves)) {
            state.initial
        } else {
            state.integral.value
        }
    }

    /// The integral up to now. It is a copy, so that reading changes no later result.
    pub(super) fn read(&self) -> Integral {
        let mut state = self.0.borrow().clone();
        if state.window.now().is_none() {
            current::if_any(|kernel| kernel.map(|kernel| state.join(kernel)));
        }
        if let Some(reset) = state.window.catch_up() {
            state.integral = Integral::new(reset.as_nanos(), state.integral.value);
        }
        state.window.now().into_iter().for_each(|now| state.integral.advance(now.as_nanos()));
        state.integral
    }

    /// Adds a stretch of the past over which it went in a straight line. With `joins`, the running simulation
    /// is its own.
    pub(crate) fn ramp(&self, joins: bool, from: (Time, f64), to: (Time, f64)) {
        let state = &mut *self.0.borrow_mut();
        current::if_running(|kernel| kernel.filter(|_| joins).map(|kernel| state.join(kernel)));
        if let Some(reset) = state.window.catch_up() {
            state.integral = Integral::new(reset.as_nanos(), state.integral.value);
        }
        state.integral.ramp((from.0.as_nanos(), from.1), (to.0.as_nanos(), to.1));
    }

    /// A copy that shares nothing with it.
    pub(crate) fn detached(&self) -> Level {
        Level(Rc::new(RefCell::new(self.0.borrow().clone())))
    }

    /// The time in its simulation, or at which that ended.
    pub(crate) fn clock(&self) -> Option<Time> {
        self.0.borrow().window.now()
    }

    pub(crate) fn tell_slope(&self, rate: f64, limit: f64) {
        let (label, value) = (self.0.borrow().label.clone(), self.value());
        let Some(name) = label.as_deref() else { return };
        current::if_running(|kernel| kernel.map(|it| it.emit(|| Event::Slope { name, value, rate, limit })));
    }

    /// Whether it has never been in a simulation.
    pub(super) fn is_new(&self) -> bool {
        self.0.borrow().window.now().is_none()
    }

    pub(crate) fn area_nanos(&self) -> f64 {
        self.read().area()
    }

    /// The mean over time, or `None` if no time has passed.
    pub fn mean(&self) -> Option<f64> {
        self.estimate().map(|estimate| estimate.mean)
    }

    /// The least value that lasted for some time, or `None` if no time has passed.
    pub fn min(&self) -> Option<f64> {
        self.read().range().map(|range| range.0)
    }

    /// The greatest value that lasted for some time, or `None` if no time has passed.
    pub fn max(&self) -> Option<f64> {
        self.read().range().map(|range| range.1)
    }

    /// The means of the complete batches since the last reset, in time order. There are at most 63.
    pub fn batch_means(&self) -> Vec<BatchMean> {
        self.read().batch_means()
    }

    /// Ties a new statistic to `kernel` for as long as that lives.
    pub(super) fn pin_to(&self, kernel: &Kernel) {
        let mut state = self.0.borrow_mut();
        state.join(kernel);
        state.window.pin();
    }

    /// Makes it a new level that has had `value` from the start of `kernel`, or of whichever it joins.
    pub(crate) fn renew(&self, kernel: Option<&Kernel>, value: f64) {
        let mut state = State { initial: value, integral: Integral::new(0, value), ..State::default() };
        kernel.inspect(|kernel| _ = state.join(kernel));
        self.0.replace(state);
    }

    /// A copy of the figures so far, to merge or to send to another thread.
    pub fn snapshot(&self) -> Snapshot {
        let integral = self.read();
        Snapshot {
            range: integral.range(),
            batch_means: integral.batch_means(),
            ..Snapshot::new(Kind::Level, self.estimate_of(&integral, Over::Time))
        }
    }

    /// The mean over time with its 95% interval by batch means, or `None` if no time has passed.
    pub fn estimate(&self) -> Option<Estimate> {
        self.estimate_of(&self.read(), Over::Time)
    }

    /// Its integral as a share of that of `whole`, such as the units in use over a capacity that changes.
    ///
    /// For the interval to be known, `whole` must change only by [`set_as_whole_of`](Self::set_as_whole_of).
    pub fn share_of(&self, whole: &Level) -> Option<Estimate> {
        self.read().share_of(&whole.read())
    }

    /// As [`set`](Self::set), and keeps its batches in step with those of `part`.
    #[track_caller]
    pub fn set_as_whole_of(&self, part: &Level, value: impl Observation) {
        // A level's first stretch sets the length of its batches, so the part must have had its own by now.
        part.add(0.0);
        let (theirs, mut ours) = (part.0.borrow().integral.clone(), self.0.borrow_mut());
        if let Some(kernel) = ours.window.route(true).and_then(|route| route.kernel)
            && ours.join(&kernel)
        {
            ours.integral.fall_in_with(&theirs);
        }
        drop(ours);
        self.set(value);
    }
}

impl fmt::Debug for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Level").field("value", &self.value()).field("mean", &self.mean()).finish()
    }
}
