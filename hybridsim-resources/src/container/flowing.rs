//! How a container's level follows its flows, and when that ends a wait.
//!
//! Between two changes the level goes in a straight line until it is empty or full, so it is worked out when it
//! is needed. There is an event only for the next wait that the flows will end. Every operation calls
//! `catch_up` before it looks at the level, and `plan` when it has changed something.

use std::rc::Rc;

use hybridsim_core::Time;
use hybridsim_core::hooks::ramps::{Ramped, clock_of, tell_slope};
use hybridsim_core::hooks::{Component, General, Run};
use hybridsim_core::stats::Rate;

use super::amount::to_f64;
use super::course::Course;
use super::fluid::{FlowStatistics, Fluid};
use super::tank::Tank;
use crate::alarm::{Alarm, after};

impl Tank {
    pub(super) fn make_fluid(self: &Rc<Tank>) -> &Fluid<Tank> {
        let ring = |tank: &Tank, run: General| {
            tank.catch_up(run);
            tank.plan(run);
        };
        self.fluid.get_or_init(|| {
            let alarm = Alarm::new(Rc::downgrade(self), ring);
            Box::new(Fluid::new(self.level.clone(), self.throughput.clone(), alarm))
        })
    }

    /// Its flows, if it has had any.
    #[inline(always)]
    fn flowing(&self) -> Option<&Fluid<Tank>> {
        if self.has_flows.get() { self.fluid.get().map(Box::as_ref) } else { None }
    }

    /// The time in its simulation, or at which that ended.
    pub(super) fn now(&self) -> Time {
        if self.home().has_ended() { clock_of(&self.level).unwrap_or_default() } else { self.home().now() }
    }

    /// How far the level can go on this course. What is set aside for a put or a get is left alone.
    fn leeway(&self, course: Course) -> u128 {
        self.side(course.net > 0.0).free.get()
    }

    fn moved(&self, course: Course, amount: u128) -> u128 {
        if course.net > 0.0 { self.contents.get() + amount } else { self.contents.get() - amount }
    }

    /// The contents at present, and their value as users see it.
    #[inline]
    pub(super) fn present(&self) -> (u128, f64) {
        let Some(course) = self.flowing().map(|fluid| fluid.course.get()) else {
            return (self.contents.get(), self.shown.get());
        };
        let contents = self.moved(course, course.until(self.now(), self.leeway(course)).amount);
        (contents, to_f64(contents))
    }

    /// Writes what the flows have done since they were last caught up with.
    fn record_flows(&self, course: Course, now: Time, statistics: &FlowStatistics) {
        let (home, start, now) = (self.home(), course.since, now.max(course.since));
        let stretch = course.until(now, self.leeway(course));
        // The level moves until `turn`, when the container becomes full or empty, and stays there. From then on a
        // surplus overflows, or the outflows get only what flows in.
        let (turn, end) = (stretch.stopped.unwrap_or(now), to_f64(self.moved(course, stretch.amount)));
        statistics.level.ramp(home, (start, self.shown.get()), (turn, end));
        statistics.level.ramp(home, (turn, end), (now, end));
        let (surplus, deficit) = (course.net.max(0.0), (-course.net).max(0.0));
        let steady = |rate: &Rate, from, to, value| rate.ramp(home, (from, value), (to, value));
        steady(&statistics.throughput, start, turn, course.outflow);
        steady(&statistics.throughput, turn, now, (course.outflow - deficit).max(0.0));
        steady(&statistics.overflow, turn, now, surplus);
        steady(&statistics.shortfall, turn, now, deficit);
    }

    /// Its statistics up to the present, if it has had flows.
    pub(super) fn present_statistics(&self) -> Option<FlowStatistics> {
        let Fluid { statistics: FlowStatistics { level, throughput, overflow, shortfall }, course, .. } =
            self.flowing()?;
        // Reading must not change the run, so the latest stretch is recorded in copies of the statistics.
        let [throughput, overflow, shortfall] = [throughput, overflow, shortfall].map(Ramped::detached);
        let statistics = FlowStatistics { level: level.detached(), throughput, overflow, shortfall };
        self.record_flows(course.get(), self.now(), &statistics);
        Some(statistics)
    }

    /// Moves what has flowed by now, and grants the waits that this ends.
    #[inline(always)]
    pub(super) fn catch_up(&self, run: impl Run) {
        if let Some(fluid) = self.flowing() {
            self.flow(run, fluid, self.now());
        }
    }

    #[inline(never)]
    pub(super) fn flow(&self, run: impl Run, fluid: &Fluid<Tank>, now: Time) {
        let course = fluid.course.get();
        self.record_flows(course, now, &fluid.statistics);
        let stretch = course.until(now, self.leeway(course));
        fluid.course.set(stretch.next);
        if stretch.amount != 0 {
            let rising = course.net > 0.0;
            self.contents.set(self.moved(course, stretch.amount));
            self.shown.set(to_f64(self.contents.get()));
            // A rising level acts as a put: it uses up room, and supplies the gets. A falling level does the reverse.
            self.side(rising).free.update(|free| free - stretch.amount);
            self.side(!rising).supply(run, stretch.amount);
            fluid.marks.grant(run, self.contents.get());
        }
    }

    /// Grants the waits for the present level, and sets the alarm for the next wait that the flows will end.
    #[inline(always)]
    pub(super) fn plan(&self, run: impl Run) {
        if let Some(fluid) = self.fluid.get() {
            self.plan_with(run, fluid);
        }
    }

    #[inline(never)]
    fn plan_with(&self, run: impl Run, fluid: &Fluid<Tank>) {
        fluid.marks.grant(run, self.contents.get());
        if !self.has_flows.get() {
            return;
        }
        let course = fluid.course.get();
        let (rising, leeway) = (course.net > 0.0, self.leeway(course));
        let served = self.side(!rising);
        let for_transfer = served.first_wanted().map(|wanted| wanted.saturating_sub(served.free.get()));
        let for_mark = fluid.marks.next(rising).map(|mark| mark.abs_diff(self.contents.get()));
        // A wait that needs more than the level can move gets no alarm, so a flow never keeps a run going in vain.
        let needed = for_transfer.into_iter().chain(for_mark).min().filter(|&needed| needed <= leeway);
        fluid.alarm.set(needed.and_then(|needed| after(course.since, course.nanos_for(needed)?)));
        if run.is_observed() && self.home().is_current() {
            self.introduce(run);
            run.set(&self.level, self.shown.get());
            tell_slope(&self.level, course.net, to_f64(self.moved(course, leeway)));
        }
    }
}
