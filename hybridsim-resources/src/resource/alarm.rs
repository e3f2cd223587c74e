//! The one timer by which a simulation's rostered resources learn of their shifts' ends.
//!
//! They share it so that it can tell when nothing else is left to happen. Then claims that never end, as in a
//! deadlock, would keep it ringing for ever. So after a whole cycle of the calendars in which nothing else has
//! happened, it lets the resources sleep until they are next used.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::{Rc, Weak};

use hybridsim_core::hooks::pod::{clock, is_quiet};
use hybridsim_core::hooks::{of_simulation, schedule_own};
use hybridsim_core::{Scheduled, Time, schedule_at};

/// What the alarm needs of a resource.
pub(super) trait Rostered {
    /// Applies the entries that are due, and [sets](Call::set) its next call.
    fn change_shift(&self);
    /// The periods of its calendars, in nanoseconds.
    fn periods(&self) -> Vec<u128>;
    /// Whether a claim that has been served waits to get its units back.
    fn has_victims(&self) -> bool;
    /// It will not be called until it asks again.
    fn fall_asleep(&self);
    /// Its simulation is being taken apart.
    fn close_account(&self);
}

/// Calendars whose periods have no small common multiple are given this many of the longest.
const LONGEST_CYCLE: u128 = 100;

#[derive(Default)]
pub(super) struct Alarm {
    /// By the time, and then by the order in which the resources joined.
    due: RefCell<BTreeMap<(Time, usize), Weak<dyn Rostered>>>,
    timer: RefCell<Option<(Time, Scheduled)>>,
    members: Cell<usize>,
    /// When a claim last began or ended, or other events were last seen.
    last_activity: Cell<Time>,
}

/// A resource's place in the alarm of its simulation.
pub(super) struct Call {
    alarm: Rc<Alarm>,
    resource: Weak<dyn Rostered>,
    member: usize,
    pub(super) time: Option<Time>,
    /// It has claims, but is not called.
    pub(super) is_asleep: bool,
}

/// Closes a resource's account as its simulation is taken apart, after which the time cannot be learnt.
struct AtClose(Weak<dyn Rostered>);

impl Drop for AtClose {
    fn drop(&mut self) {
        self.0.upgrade().inspect(|pool| pool.close_account());
    }
}

impl Call {
    pub(super) fn new(resource: Weak<dyn Rostered>) -> Call {
        let (alarm, at_close) = (of_simulation::<Alarm>(), AtClose(resource.clone()));
        // This event never comes. Its closure is dropped as the simulation is taken apart, which runs `AtClose`.
        schedule_own(f64::INFINITY, move || drop(at_close));
        Call {
            resource,
            member: alarm.members.replace(alarm.members.get() + 1),
            alarm,
            time: None,
            is_asleep: false,
        }
    }

    pub(super) fn note_activity(&self) {
        self.alarm.last_activity.set(clock());
    }

    pub(super) fn set(&mut self, time: Option<Time>) {
        self.is_asleep = false;
        let earlier = std::mem::replace(&mut self.time, time);
        if earlier == time {
            return;
        }
        let mut due = self.alarm.due.borrow_mut();
        match earlier {
            Some(earlier) => drop(due.remove(&(earlier, self.member))),
            None => self.note_activity(),
        }
        due.extend(time.map(|time| ((time, self.member), self.resource.clone())));
        drop(due);
        self.alarm.reschedule();
    }
}

impl Alarm {
    fn reschedule(&self) {
        let first = self.due.borrow().keys().next().map(|key| key.0);
        let timer = &mut *self.timer.borrow_mut();
        if timer.as_ref().map(|timer| timer.0) != first {
            timer.take().inspect(|timer| _ = timer.1.cancel());
            // The closure looks the alarm up instead of holding it, since the alarm holds the closure's handle.
            let ring = || of_simulation::<Alarm>().ring();
            *timer = first.map(|time| (time, schedule_at(time.max(clock()), ring)));
        }
    }

    /// The events that are due go first, so that work which ends with its shift has ended.
    fn ring(&self) {
        if !is_quiet() {
            self.last_activity.set(clock());
        }
        if let Some((_, timer)) = &mut *self.timer.borrow_mut() {
            // An event without delay runs after all those that are already scheduled for this instant.
            *timer = schedule_own(0.0, || of_simulation::<Alarm>().change_shifts());
        }
    }

    fn change_shifts(&self) {
        let now = clock();
        // They are collected first, because each resource sets its next call and so borrows `due` again.
        let due = Vec::from_iter(
            self.due.borrow_mut().extract_if(..=(now, usize::MAX), |_, _| true).map(|due| due.1),
        );
        self.timer.take();
        due.iter().filter_map(Weak::upgrade).for_each(|pool| pool.change_shift());
        if self.last_activity.get() < now {
            self.sleep_if_stale((now - self.last_activity.get()).as_nanos());
        }
        self.reschedule();
    }

    fn sleep_if_stale(&self, still: u128) {
        let pools = Vec::from_iter(self.due.borrow().values().filter_map(Weak::upgrade));
        let periods = Vec::from_iter(pools.iter().flat_map(|pool| pool.periods()));
        let limit = periods.iter().max().map_or(0, |longest| longest * LONGEST_CYCLE);
        // After a common multiple of the periods, every combination of shifts has had its chance to serve a claim.
        let cycle = periods.into_iter().fold(1, |cycle, period| common_multiple(cycle, period).min(limit));
        // A holder that was left without its units could not go on if it were woken from outside.
        let is_apt = || pools.iter().all(|pool| !pool.has_victims());
        if still >= 2 * cycle || (still >= cycle && is_apt()) {
            self.due.take();
            pools.iter().for_each(|pool| pool.fall_asleep());
        }
    }
}

fn common_multiple(first: u128, second: u128) -> u128 {
    let (mut divisor, mut rest) = (first, second);
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    (first / divisor).saturating_mul(second)
}
