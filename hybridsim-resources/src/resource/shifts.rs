//! Giving a resource a roster, and making it follow that.

use hybridsim_core::hooks::pod::clock;
use hybridsim_core::hooks::tell_past_level;
use hybridsim_core::hooks::{Component, warn};
use hybridsim_core::{Entity, Time};
use hybridsim_core::{observe, unmeasured};

use super::Resource;
use super::alarm::{Call, Rostered};
use super::claim::Stage;
use super::evict::spare_the_needless;
use super::pool::{Pool, State};
use super::roster::{Load, Passed, Plan, Roster, Shares, ShiftEnd};
use crate::calendar::Calendar;

impl Resource {
    /// Makes the number of units follow a calendar, in place of the number that it was made with.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::*;
    /// let mut sim = Simulation::new(1);
    /// let shifts = Calendar::daily([("09:00", 2.0), ("17:00", 0.0)])?;
    /// let fitters = Resource::new(0).rostered(&shifts, ShiftEnd::Resume);
    /// sim.block_on(fitters.acquire().hold(hours(10.0)))?;
    /// assert_eq!(sim.now().as_secs_f64(), days(1.0) + hours(11.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// The roster has events only while the resource has holders, or requests that a later shift could serve. So
    /// `run()` ends with the last piece of work, and a wait for the next shift is not a deadlock. To wait for a shift
    /// yourself, sleep until [`Calendar::next_change`]. A condition on the capacity is not tested while the resource
    /// is idle.
    ///
    /// If the holders never release their units, the roster stops after a whole cycle in which nothing else is
    /// scheduled and no message lies unread. The run then ends, and reports any deadlock. The roster starts again
    /// when the resource is next used, and warns if work has missed the end of its shift in the meantime.
    ///
    /// # Panics
    /// If a value is negative or has a fraction, or the resource has been used.
    #[must_use]
    #[track_caller]
    pub fn rostered(self, shifts: &Calendar, rule: ShiftEnd) -> Resource {
        let plan = Plan::new(shifts, rule);
        self.with_roster(|roster| roster.shifts = Some(plan))
    }

    /// Says whether every unit goes off duty at each entry of the roster, even if the number stays or rises.
    /// Otherwise only as many go as the number falls by. The default is true for [`ShiftEnd::Overtime`] alone.
    /// It makes no difference to [`ShiftEnd::Finish`].
    ///
    /// # Panics
    /// If it is not [`rostered`](Resource::rostered), or has been used.
    #[must_use]
    #[track_caller]
    pub fn hand_over(self, at_each_entry: bool) -> Resource {
        let is_rostered = self.0.state.borrow().roster().is_some_and(|roster| roster.shifts.is_some());
        assert!(is_rostered, "{} has no shifts to hand over: call `rostered` first", self.0.describe());
        self.with_roster(|roster| roster.hand_over = Some(at_each_entry))
    }

    /// Sends as many units on a break as the calendar says. `rule` applies to work that is in progress when a break
    /// begins. The resource need not have shifts.
    ///
    /// These breaks end on time, so a break that begins late is shorter. For a break that must have its whole length,
    /// make a [request](crate::Acquire::as_break) instead.
    ///
    /// # Panics
    /// If a value is negative or has a fraction, or the resource has been used or has such breaks already.
    #[must_use]
    #[track_caller]
    pub fn breaks(self, away: &Calendar, rule: ShiftEnd) -> Resource {
        let is_first = self.0.state.borrow().roster().is_none_or(|roster| roster.breaks.is_none());
        assert!(
            is_first,
            "{} has a calendar of breaks already: put all its breaks in one",
            self.0.describe()
        );
        let plan = Plan::new(away, rule);
        self.with_roster(|roster| roster.breaks = Some(plan))
    }

    #[track_caller]
    fn with_roster(self, change: impl FnOnce(&mut Roster)) -> Resource {
        let mut state = self.0.unused("a roster");
        let units = self.0.set_up_capacity.get();
        let roster = state.extras().roster.get_or_insert_with(|| Roster { units, ..Roster::default() });
        change(roster);
        roster.position = None;
        self.0.restarts.set(roster.has_rule(|rule| rule == ShiftEnd::Restart));
        // This capacity is provisional. `follow_roster` corrects it at the first use, by that simulation's starting
        // date.
        let ((on_shift, away), most) = (roster.at(Time::ZERO), roster.most());
        (state.capacity, state.extras().most) = (on_shift - away, most);
        drop(state);
        self
    }
}

impl Pool {
    /// Whether its roster can go by the clock of the current simulation.
    fn keeps_time(&self) -> bool {
        self.home().is_current() && !self.home().has_ended()
    }

    /// The capacity that its calendars give it now, which an idle resource has yet to learn.
    pub(super) fn present_capacity(&self) -> usize {
        let state = self.state.borrow();
        let Some(roster) = state.roster().filter(|_| !self.home().has_ended()) else { return state.capacity };
        let (on_shift, away) = self.home().enter(|| roster.at(self.home().now()));
        on_shift - away
    }

    /// Applies the entries that are due, and returns whether there were any. Then the line has to be served.
    pub(super) fn follow_roster(&self, state: &mut State) -> bool {
        let Some(roster) = state.roster().filter(|_| self.keeps_time()) else { return false };
        let now = clock();
        if roster.position.is_some_and(|position| position.next_change().is_none_or(|next| next > now)) {
            return false;
        }
        let (position, Passed { shift_ended, break_changed }) =
            roster.advanced_through(now, |time, capacity| {
                // An idle resource has slept through its entries, so observers learn of them late.
                if observe::is_on() {
                    unmeasured(|| {
                        tell_past_level(
                            &format!("{}.capacity", self.name.label("resource")),
                            time,
                            capacity as f64,
                        )
                    });
                }
            });
        let [shift_rule, break_rule] = [&roster.shifts, &roster.breaks].map(|it| Some(it.as_ref()?.rule));
        let hands_over = roster.hand_over.unwrap_or(shift_rule == Some(ShiftEnd::Overtime));
        let acts = roster.has_rule(|rule| rule != ShiftEnd::Finish);
        let extras = state.extras();
        extras.roster.iter_mut().for_each(|roster| roster.position = Some(position));
        if extras.call.is_none() {
            // This brings the level into the simulation, even if it never changes.
            extras.overtime.level.add(0.0);
        }
        let was_asleep = extras.call.get_or_insert_with(|| Call::new(self.this.clone())).is_asleep;
        state.capacity = position.capacity();
        if was_asleep && acts && position.has_work() {
            self.warn_of_missed_shifts();
        }
        if let Some(rule) = shift_rule.filter(|_| shift_ended) {
            // Those that finish their work before a break may stay.
            let staying =
                if break_rule == Some(ShiftEnd::Finish) { position.on_shift } else { state.capacity };
            // A hand-over is a shift's end at which nobody stays.
            self.send_off(state, rule, if hands_over { 0 } else { staying });
        }
        if let Some(rule) = break_rule.filter(|_| break_changed && position.away != 0) {
            self.send_off(state, rule, position.capacity());
        }
        true
    }

    fn warn_of_missed_shifts(&self) {
        let name = self.describe();
        warn(&name, || {
            format!(
                "the roster of {name} had stopped, since the simulation had nothing left to do, and work on it \
                 then went on. Shifts that ended meanwhile took effect late. Keep an event scheduled, such as a \
                 sleep to the end of the run"
            )
        });
    }

    /// Applies `rule` to all but `staying` of the units in use.
    fn send_off(&self, state: &mut State, rule: ShiftEnd, staying: usize) {
        if rule == ShiftEnd::Finish || state.used == 0 {
            return;
        }
        let holders = state.queue.granted().filter(|(_, claim)| claim.has_units);
        let mut holders = Vec::from_iter(holders.map(|(key, _)| key));
        holders.sort_by_key(|&key| state.rank(key));
        let mut excess = state.used.saturating_sub(staying);
        let mut leaving = Vec::new();
        for key in holders {
            let units = match state.is_numbered() {
                true => state.numbers_on_duty(key).iter().filter(|&&number| number >= staying).count(),
                false => state.on_duty(key).min(excess),
            };
            excess = excess.saturating_sub(units);
            leaving.extend((units != 0).then_some((key, units)));
        }
        if rule == ShiftEnd::Overtime {
            return leaving.into_iter().for_each(|(key, units)| state.relieve(key, units, staying));
        }
        let mut victims = Vec::from_iter(leaving.into_iter().map(|(key, _)| key));
        if !state.is_numbered() {
            // A victim loses all its units, even if only some of them leave. So other victims may not be needed.
            let freed: usize = victims.iter().map(|&key| state.on_duty(key)).sum();
            let surplus = freed - state.used.saturating_sub(staying);
            spare_the_needless(&mut victims, surplus, |key| state.on_duty(key));
        }
        for key in victims {
            // A break is not work that was wasted, so it never restarts.
            let rule = if state.is_break(key) { ShiftEnd::Resume } else { rule };
            if rule == ShiftEnd::Restart && state.queue[key].stage == Stage::Held {
                self.warn_of_no_restart();
            }
            self.evict(self.general(), state, key, Entity::current(), Some(rule));
        }
    }

    fn warn_of_no_restart(&self) {
        let name = self.describe();
        warn(&name, || {
            format!(
                "work on {name} was to restart at the end of a shift, but was done under a plain permit, so it \
                 resumes instead. Write `acquire().hold(length)`, or do it in `Permit::hold` or `Permit::run`"
            )
        });
    }

    /// Enters the `load` in the roster's account, and has the resource called at the next entry if that matters.
    pub(super) fn note_load(&self, state: &mut State, load: Load) -> Option<Shares<usize>> {
        let mut position = state.roster().filter(|_| self.keeps_time())?.position?;
        position.set_load(clock(), load);
        // A resource with no work and no line that a shift could serve has no timer, so it keeps no run going.
        let needs_call = state.used + load.relieved != 0 || self.may_be_served_by_roster(state);
        let extras = state.extras();
        extras.roster.as_mut()?.position = Some(position);
        extras.call.as_mut()?.set(position.next_change().filter(|_| needs_call));
        Some(position.shares())
    }

    /// Whether a later shift may serve the line, even if no holder ever lets go.
    pub(super) fn may_be_served_by_roster(&self, state: &State) -> bool {
        let (Some(roster), Some(head)) = (state.roster(), state.queue.head()) else { return false };
        // Under overtime the holders are relieved, and so leave the whole next shift free.
        let kept = if roster.has_rule(|rule| rule == ShiftEnd::Overtime) { 0 } else { state.used };
        let room = state.most().saturating_sub(kept);
        state.faults == 0 && room >= if state.is_numbered() { 1 } else { state.units(head) }
    }
}

impl Rostered for Pool {
    fn change_shift(&self) {
        self.settle(&mut self.state.borrow_mut());
    }

    fn periods(&self) -> Vec<u128> {
        self.state.borrow().roster().into_iter().flat_map(Roster::periods).collect()
    }

    fn fall_asleep(&self) {
        if let Some(call) = &mut self.state.borrow_mut().extras().call {
            (call.time, call.is_asleep) = (None, true);
        }
    }

    fn has_victims(&self) -> bool {
        let queue = &self.state.borrow().queue;
        queue.keys().any(|key| queue[key].stage != Stage::Asked)
    }

    fn close_account(&self) {
        let state = &mut *self.state.borrow_mut();
        if let Some(roster) = &mut state.extras().roster {
            let (position, _) = roster.advanced(clock());
            roster.position = Some(position);
            state.capacity = position.capacity();
        }
    }
}
