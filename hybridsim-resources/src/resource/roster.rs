//! A resource's calendars of shifts and breaks, and its account of how its units spent their time.
//!
//! An idle resource has no timer, so that it keeps no run going. It learns later of the entries that it has
//! missed, and goes through them then. Statistics cannot be written in the past, so it keeps this account itself.

use hybridsim_core::Time;
use hybridsim_core::stats::{Period, period};

use crate::calendar::Calendar;

/// What happens to the work in progress on a unit that goes off duty.
///
/// When the number of units falls, idle units leave first. Then the units with the least urgent work leave, and among
/// equals those with the newest. If the units are [numbered](crate::Resource::numbered), the highest numbers leave
/// instead, whether or not they are idle.
///
/// Work that ends at the same instant as its shift counts as finished, and a request that comes at that instant finds
/// the new shift. If a breakdown or a preemption interrupts work in overtime, that work waits for a unit that is on
/// duty.
///
/// For a rule of your own, such as drawing a new length or moving to another queue, choose `Resume`, do the work in
/// [`Permit::hold`](crate::Permit::hold), and look at [`Preempted::shift_end`](crate::Preempted::shift_end).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShiftEnd {
    /// The work is finished first. Nothing new starts until fewer units are in use than are on duty.
    Finish,
    /// The work is finished in overtime, while the whole next shift starts. Each entry of the calendar is a
    /// [hand-over](crate::Resource::hand_over), unless that is turned off.
    Overtime,
    /// The work is preempted. It queues ahead of the other requests of its priority, and later continues where
    /// it stopped.
    Resume,
    /// As `Resume`, but the work starts again. It must be done in [`Acquire::hold`](crate::Acquire::hold) or
    /// the like, since a plain permit cannot make its holder go back. Work under a plain permit resumes, with a
    /// warning.
    Restart,
}

impl ShiftEnd {
    pub(super) fn interrupts(self) -> bool {
        matches!(self, ShiftEnd::Resume | ShiftEnd::Restart)
    }
}

/// A calendar of numbers of units.
#[derive(Clone)]
pub(super) struct Plan {
    calendar: Calendar,
    pub(super) rule: ShiftEnd,
}

impl Plan {
    #[track_caller]
    pub(super) fn new(calendar: &Calendar, rule: ShiftEnd) -> Plan {
        for (offset, value) in calendar.entries() {
            assert!(
                value >= 0.0 && value.fract() == 0.0,
                "a roster has whole numbers of units, but its calendar has {value} at {}. \
                 Round them, as with `calendar.map(f64::ceil)`",
                calendar.label(offset)
            );
        }
        Plan { calendar: calendar.clone(), rule }
    }

    fn at(&self, time: Time) -> usize {
        self.calendar.at(time) as usize
    }
}

/// The units that claims have.
#[derive(Clone, Copy, Default)]
pub(super) struct Load {
    /// At work, and counted against the capacity.
    pub(super) working: usize,
    /// Those of them that are beyond the shift's number.
    pub(super) surplus: usize,
    /// At work beside the shift that has relieved them.
    pub(super) relieved: usize,
    pub(super) resting: usize,
}

/// Numbers of units, or their integrals over time.
#[derive(Clone, Copy, Default)]
pub(super) struct Shares<T> {
    /// On shift and not on a break.
    pub(super) on_duty: T,
    /// Those on duty that are at work.
    pub(super) busy: T,
    pub(super) on_break: T,
    pub(super) overtime: T,
}

/// How far a simulation has got in the calendars.
#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    pub(super) on_shift: usize,
    /// Those of them that are due for a break.
    pub(super) away: usize,
    next_shift: Option<Time>,
    next_break: Option<Time>,
    load: Load,
    /// Up to when the account goes, and the stretch of the statistics that it is of.
    counted: Time,
    period: Option<Period>,
    /// The length of the account, and its sums in unit-seconds.
    pub(super) seconds: f64,
    pub(super) areas: Shares<f64>,
}

impl Position {
    pub(super) fn capacity(&self) -> usize {
        self.on_shift - self.away
    }

    /// Whether units were at work when the load was last set.
    pub(super) fn has_work(&self) -> bool {
        self.load.working != 0
    }

    pub(super) fn next_change(&self) -> Option<Time> {
        self.next_shift.into_iter().chain(self.next_break).min()
    }

    /// A unit that works into its break is still on duty.
    pub(super) fn shares(&self) -> Shares<usize> {
        let Load { working, surplus, relieved, resting } = self.load;
        let busy = working - surplus;
        let on_break = (self.away + resting).min(self.on_shift.saturating_sub(busy));
        Shares { on_duty: self.on_shift - on_break, busy, on_break, overtime: surplus + relieved }
    }

    fn count_up_to(&mut self, time: Time) {
        let period = period();
        // The statistics have been reset, as after a warm-up, so the account starts again too.
        if self.period.replace(period) != Some(period) {
            (self.areas, self.seconds) = Default::default();
        }
        let seconds = time.secs_since(self.counted.max(period.start()).min(time));
        let (shares, areas) = (self.shares(), &mut self.areas);
        areas.on_duty += shares.on_duty as f64 * seconds;
        areas.busy += shares.busy as f64 * seconds;
        areas.on_break += shares.on_break as f64 * seconds;
        areas.overtime += shares.overtime as f64 * seconds;
        self.seconds += seconds;
        self.counted = self.counted.max(time);
    }

    pub(super) fn set_load(&mut self, now: Time, load: Load) {
        self.count_up_to(now);
        self.load = load;
    }
}

/// Which entries have been passed.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Passed {
    pub(super) shift_ended: bool,
    pub(super) break_changed: bool,
}

#[derive(Clone, Default)]
pub(super) struct Roster {
    pub(super) shifts: Option<Plan>,
    pub(super) breaks: Option<Plan>,
    pub(super) hand_over: Option<bool>,
    /// The number of units, if there are only breaks.
    pub(super) units: usize,
    /// `None` until it is used in a simulation, whose starting date it needs.
    pub(super) position: Option<Position>,
}

impl Roster {
    fn plans(&self) -> impl Iterator<Item = &Plan> {
        self.shifts.iter().chain(&self.breaks)
    }

    pub(super) fn has_rule(&self, is_such: impl Fn(ShiftEnd) -> bool) -> bool {
        self.plans().any(|plan| is_such(plan.rule))
    }

    /// The periods of its calendars, in nanoseconds.
    pub(super) fn periods(&self) -> impl Iterator<Item = u128> {
        self.plans().map(|plan| plan.calendar.period().as_nanos())
    }

    /// The units of its largest shift.
    pub(super) fn most(&self) -> usize {
        let most = |plan: &Plan| plan.calendar.entries().map(|entry| entry.1 as usize).max();
        self.shifts.as_ref().and_then(most).unwrap_or(self.units)
    }

    /// The units on shift at `time`, and how many of them are due for a break.
    pub(super) fn at(&self, time: Time) -> (usize, usize) {
        let on_shift = self.shifts.as_ref().map_or(self.units, |plan| plan.at(time));
        (on_shift, self.breaks.as_ref().map_or(0, |plan| plan.at(time)).min(on_shift))
    }

    fn move_to(&self, position: &mut Position, time: Time) {
        let next = |plan: &Option<Plan>| plan.as_ref()?.calendar.next_change(time);
        (position.on_shift, position.away) = self.at(time);
        (position.next_shift, position.next_break) = (next(&self.shifts), next(&self.breaks));
        position.load.surplus = position.load.working.saturating_sub(position.on_shift);
    }

    /// Where it would be at `now`, with the load unchanged, and the entries on the way. It needs its simulation.
    pub(super) fn advanced(&self, now: Time) -> (Position, Passed) {
        self.advanced_through(now, |_, _| {})
    }

    /// As [`advanced`](Roster::advanced), and shows `each` the time and the capacity of every entry that it passes.
    pub(super) fn advanced_through(
        &self,
        now: Time,
        mut each: impl FnMut(Time, usize),
    ) -> (Position, Passed) {
        let (mut position, mut passed) = (self.position.unwrap_or_default(), Passed::default());
        if self.position.is_none() {
            self.move_to(&mut position, Time::ZERO);
            each(Time::ZERO, position.capacity());
            // A break may be in force from time zero, without an entry being passed.
            passed.break_changed = true;
        }
        while let Some(time) = position.next_change().filter(|&time| time <= now) {
            // Each stretch is counted with the numbers that held during it, before the entry changes them.
            position.count_up_to(time);
            passed.shift_ended |= position.next_shift == Some(time);
            passed.break_changed |= position.next_break == Some(time);
            self.move_to(&mut position, time);
            each(time, position.capacity());
        }
        position.count_up_to(now);
        (position, passed)
    }
}
