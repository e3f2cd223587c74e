//! A container's level and claims: who gets how much, and when.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::VecDeque;

use hybridsim_core::Time;
use hybridsim_core::hooks::{Component, General, Home, Renew, Run, renew_level};
use hybridsim_core::stats::{Level, Rate, Report, Tally};
use hybridsim_core::wait::{Blocked, Blocker};

use super::amount::{exact, to_f64};
use super::fluid::Fluid;
use crate::line::Line;
use crate::name::Name;

/// The puts, or the gets.
#[derive(Default)]
pub(super) struct Side {
    pub(super) line: Line<u128>,
    /// The room or the contents that can still be granted.
    pub(super) free: Cell<u128>,
}

impl Side {
    /// Sets `amount` aside for a newcomer, unless it would have to wait.
    pub(super) fn reserve(&self, amount: u128) -> bool {
        // A newcomer never overtakes, or a stream of small requests could starve a large one.
        let served = self.line.len() == 0 && amount <= self.free.get();
        if served {
            self.free.update(|free| free - amount);
        }
        served
    }

    /// Adds to what is free, and serves the line from its head for as long as that can be done.
    pub(super) fn supply(&self, run: impl Run, amount: u128) {
        self.free.update(|free| free + amount);
        while let Some(granted) = self.line.grant_head(run, |&wanted| wanted <= self.free.get()) {
            self.free.update(|free| free - *granted);
        }
    }

    pub(super) fn first_wanted(&self) -> Option<u128> {
        let queue = self.line.view();
        queue.head().map(|head| queue[head])
    }
}

#[derive(Default)]
pub(super) struct Tank {
    pub(super) capacity: Option<u128>,
    /// The capacity as it was given, and as users read it back.
    bounds: Option<[f64; 2]>,
    /// As they were when the flows were last caught up with.
    pub(super) contents: Cell<u128>,
    /// The contents as users see them.
    pub(super) shown: Cell<f64>,
    /// Made for the first flow or wait for a level.
    pub(super) fluid: OnceCell<Box<Fluid<Tank>>>,
    /// Whether it has had a flow in this simulation.
    pub(super) has_flows: Cell<bool>,
    pub(super) puts: Side,
    pub(super) gets: Side,
    /// The contents by time of arrival, the oldest first. They are not kept once it has had a flow.
    lots: RefCell<VecDeque<(Time, u128)>>,
    pub(super) level: Level,
    stay: Tally,
    pub(super) throughput: Rate,
    /// What it was stocked with, and has again in a later simulation.
    pub(super) stock: Cell<u128>,
    pub(super) name: Name,
    home: Home,
}

impl Tank {
    #[track_caller]
    pub(super) fn new(bound: Option<f64>) -> Tank {
        let (mut capacity, mut bounds) = (None, None);
        if let Some(bound) = bound {
            let exact = exact(bound);
            (capacity, bounds) = (Some(exact), Some([bound, to_f64(exact)]));
        }
        let tank = Tank { capacity, bounds, name: Name::here(), ..Tank::default() };
        tank.puts.free.set(capacity.unwrap_or(u128::MAX));
        tank
    }

    pub(super) fn fluid(&self) -> &Fluid<Tank> {
        self.fluid.get().expect("it is made before a flow or a wait for a level is")
    }

    /// The exact amount that a user means. An `f64` cannot tell every level from its neighbours, so the value
    /// that was read as the level, or worked out from that as the room, stands for all of it.
    #[inline]
    #[track_caller]
    pub(super) fn amount(&self, put: bool, amount: f64) -> u128 {
        let (contents, level) = self.present();
        match (put, self.capacity, self.bounds) {
            (false, ..) if amount == level => contents,
            (true, Some(capacity), Some([given, read]))
                if amount == given - level || amount == read - level =>
            {
                capacity - contents
            }
            _ => exact(amount),
        }
    }

    pub(super) fn introduce(&self, run: impl Run) {
        if !run.is_observed() {
            return;
        }
        let (gets, puts) = (&self.gets.line.length.level, &self.puts.line.length.level);
        self.name.introduce(
            "container",
            &[("level", &self.level), ("queue_length", gets), ("put_queue_length", puts)],
        );
    }

    pub(super) fn side(&self, put: bool) -> &Side {
        if put { &self.puts } else { &self.gets }
    }

    /// Moves an amount that was set aside.
    pub(super) fn commit(&self, run: impl Run, put: bool, amount: u128) {
        self.introduce(run);
        self.catch_up(run);
        if put {
            self.pour_in(run, amount)
        } else {
            self.draw_off(run, amount)
        }
        self.shown.set(to_f64(self.contents.get()));
        run.set(&self.level, self.shown.get());
        // The other side is served only now. An amount that was merely set aside could still have been given back.
        self.side(!put).supply(run, amount);
        self.plan(run);
    }

    fn pour_in(&self, run: impl Run, amount: u128) {
        self.contents.update(|contents| contents + amount);
        let (mut lots, now) = (self.lots.borrow_mut(), run.now());
        match lots.back_mut() {
            // Puts of one instant share a lot, which keeps the list short.
            Some((since, lot)) if *since == now => *lot += amount,
            _ if amount == 0 || self.has_flows.get() => {}
            _ => lots.push_back((now, amount)),
        }
    }

    fn draw_off(&self, run: impl Run, amount: u128) {
        self.contents.update(|contents| contents - amount);
        let (mut lots, mut left, mut stay) = (self.lots.borrow_mut(), amount, 0.0);
        while left != 0 && !self.has_flows.get() {
            let (since, lot) = lots.front_mut().expect("the lots add up to the contents");
            let part = left.min(*lot);
            // A get's stay is the mean age of what it takes, weighted by amount.
            stay += run.now().secs_since(*since).max(0.0) * (part as f64 / amount as f64);
            (left, *lot) = (left - part, *lot - part);
            if *lot == 0 {
                lots.pop_front();
            }
        }
        if amount != 0 {
            run.record(&self.stay, stay);
            run.add(&self.throughput, to_f64(amount));
        }
    }

    pub(super) fn report(&self) -> Report {
        let (mut report, flows) = (Report::new(), self.present_statistics());
        let level = flows.as_ref().map_or(&self.level, |flows| &flows.level).estimate();
        self.gets.line.report_to(&mut report, "", Some(self.home.now()));
        if let Some(flows) = flows {
            report.add("throughput", flows.throughput.estimate());
            report.add("overflow", flows.overflow.estimate());
            report.add("shortfall", flows.shortfall.estimate());
        } else {
            report.add("service_time", self.stay.estimate().map(|stay| stay.as_time()));
            report.add("throughput", self.throughput.estimate());
        }
        report.add("level", level);
        if let Some(capacity) = self.capacity {
            report.add("utilization", level.map(|level| level.scaled(to_f64(capacity).recip())));
            self.puts.line.report_to(&mut report, "put_", Some(self.home.now()));
        }
        report
    }
}

impl Component for Tank {
    #[inline(always)]
    fn home(&self) -> &Home {
        &self.home
    }

    fn describe(&self) -> String {
        self.name.describe("container")
    }

    fn clean(&self) {
        let stock = self.stock.get();
        for (side, free) in [(&self.gets, stock), (&self.puts, self.capacity.unwrap_or(u128::MAX) - stock)] {
            side.line.renew(|_| ());
            side.free.set(free);
        }
        self.contents.set(stock);
        self.shown.set(to_f64(stock));
        self.has_flows.set(self.fluid.get().is_some_and(|fluid| fluid.renew()));
        self.lots.replace((stock != 0).then_some((Time::ZERO, stock)).into_iter().collect());
        renew_level(&self.level, to_f64(stock));
        self.stay.renew();
        self.throughput.renew();
    }

    fn arrived(&self) {
        self.name.arrive();
        if self.has_flows.get() {
            // Its flows have run since the start. This ties their statistics to the simulation's clock.
            self.home.enter(|| self.flow(General::at(&self.home), self.fluid(), Time::ZERO));
        }
    }
}

impl Blocker for Tank {
    fn blocked(&self) -> Option<Blocked> {
        let [get, put] = [&self.gets, &self.puts].map(|side| side.first_wanted().map(to_f64));
        let marks = self.fluid.get().map(|fluid| &fluid.marks);
        let [above, below] = [true, false].map(|rising| marks?.next(rising).map(to_f64));
        get.or(put).or(above).or(below)?;
        let mut what = format!("{}, which has {}", self.name.describe("container"), self.present().1);
        what.extend(self.capacity.map(|capacity| format!(" of {}", to_f64(capacity))));
        what.extend(get.map(|amount| format!("; the first get is of {amount}")));
        what.extend(put.map(|amount| format!("; the first put is of {amount}")));
        what.extend(above.map(|level| format!("; a wait is for a level of at least {level}")));
        what.extend(below.map(|level| format!("; a wait is for a level of at most {level}")));
        let transfers = self.gets.line.waiters().into_iter().chain(self.puts.line.waiters());
        Blocked::new(what, transfers.chain(marks.into_iter().flat_map(|marks| marks.line.waiters())))
    }
}
