//! A resource's statistics: keeping the levels of one with extras, and making the report.

use hybridsim_core::hooks::pod::clock;
use hybridsim_core::hooks::{Component, Run};
use hybridsim_core::stats::{Estimate, Level, Report};
use hybridsim_core::wait::Backlog;

use super::claim::Stage;
use super::pool::{Pool, State};
use super::roster::{Position, ShiftEnd};

impl Pool {
    /// Sets the levels so that breaks and overtime are not taken for work on duty.
    #[inline(never)]
    pub(super) fn count_with_extras(&self, run: impl Run, state: &mut State) {
        self.usage.queue_length.set(run, state.waiting());
        let load = state.load();
        if state.roster().is_none() {
            self.in_use.set(run, load.working);
            state.extras().on_break.set(run, load.resting);
            if self.resized.get() || state.extras().has_had_breaks {
                self.resize(
                    state.capacity.saturating_sub(load.resting).max(load.working - load.surplus)
                        + load.surplus,
                );
            }
        } else if let Some(shares) = self.note_load(state, load) {
            self.in_use.set(run, shares.busy);
            state.extras().overtime.set(run, shares.overtime);
        }
    }

    pub(super) fn report(&self) -> Report {
        // A roster has hours on duty to report even if nobody has used the resource, and needs a clock for them.
        if self.home().is_vacant() && self.state.borrow().roster().is_some() {
            self.settle_in();
        }
        let state = &*self.state.borrow();
        let queue = &state.queue;
        let since = |key| (!state.is_break(key)).then(|| queue.node(key).since());
        // A victim in line has had its first grant, so it is not an unfinished wait.
        let unserved: Backlog =
            queue.keys().filter(|&key| queue[key].stage == Stage::Asked).filter_map(since).collect();
        let in_service =
            queue.granted().filter(|(_, claim)| claim.has_units).filter_map(|(key, _)| since(key));
        let mut report = self.usage.report(unserved, in_service.collect(), self.home().now());
        match state.roster() {
            Some(roster) if self.home().is_current() && !self.home().has_ended() => {
                // This advances a copy of the position, so that asking for a report does not change the run.
                self.add_account(&mut report, state, roster.advanced(clock()).0);
            }
            Some(roster) => self.add_account(&mut report, state, roster.position.unwrap_or_default()),
            None => report.add("utilization", self.in_use.level.share_of(&self.size)),
        }
        if self.limit.get() != usize::MAX {
            report.add("refusal_rate", self.refused.estimate());
        }
        if state.holders.is_some() || state.roster().is_some_and(|it| it.has_rule(ShiftEnd::interrupts)) {
            report.add("preemption_rate", self.preempted.estimate());
        }
        if let Some(extras) = &state.extras {
            if extras.has_had_breaks {
                if extras.roster.is_none() {
                    report.add("on_break", extras.on_break.level.estimate());
                }
                report.add("break_delay", extras.break_delay.estimate());
            }
            extras.details.add_to(&mut report);
        }
        report
    }

    /// The means come from the roster's account, which is exact, and their intervals from the levels.
    fn add_account(&self, report: &mut Report, state: &State, Position { areas, seconds, .. }: Position) {
        let (Some(extras), Some(roster)) = (&state.extras, state.roster()) else { return };
        let mean = |area: f64| (seconds > 0.0).then(|| area / seconds);
        let estimate = |level: &Level, area: f64| {
            let mut estimate = level.estimate()?;
            estimate.mean = mean(area)?;
            Some(estimate)
        };
        let busy = estimate(&self.in_use.level, areas.busy).filter(|_| areas.on_duty > 0.0);
        // The mean number of busy units is divided by the mean number on duty.
        report.add("utilization", busy.map(|busy| busy.scaled(seconds / areas.on_duty)));
        report.add("on_duty", mean(areas.on_duty).map(Estimate::from));
        if roster.breaks.is_some() || extras.has_had_breaks {
            report.add("on_break", mean(areas.on_break).map(Estimate::from));
        }
        if roster.has_rule(|rule| !rule.interrupts()) {
            report.add("on_overtime", estimate(&extras.overtime.level, areas.overtime));
            report.add("overtime", Estimate::total(areas.overtime).as_time());
        }
    }
}
