//! Decides how a model is to be run: to its end, or for how long and after what warm-up.
//!
//! Work is counted in firings and not in seconds, so a plan is the same on every machine.

use std::ops::Range;

use hybridsim_study::length::{HorizonSearch, Length, PILOT_RUNS};
use rayon::prelude::*;

use super::options::SimulationOptions;
use super::periods::Period;
use super::probe::{Probe, pilot};
use super::transient::Transient;
use crate::model::{Model, TIME_TO_DEADLOCK};
use crate::values::rounded;

/// The replications with which a study begins. Two looks later there are at least 45.
pub const FIRST_REPLICATIONS: u64 = 20;
pub const LEAST_ALLOWED: u64 = 45;
const PROBES: u64 = 32;

#[derive(Clone, Default)]
pub struct Plan {
    /// The warm-up and the horizon, or `None` if a run goes on until the model stops.
    pub length: Option<Range<f64>>,
    /// The mean firings of a run.
    pub firings: f64,
    /// What the pilots found. If none ran, it has only the names of the statistics.
    pub pilots: Length,
    /// The period of the model's calendars, if its long run is sought.
    pub period: Option<Period>,
}

impl Plan {
    /// Whether the model's calendars would pass for a drift.
    pub fn hides_drift(&self) -> bool {
        self.period.zip(self.length.as_ref()).is_some_and(|(period, run)| !period.can_show_drift(run))
    }
}

pub struct Planner<'a> {
    pub model: &'a Model,
    pub options: &'a SimulationOptions,
    pub budget: u64,
}

impl Planner<'_> {
    /// `may_end` allows a plan that runs the model until it stops.
    pub fn plan(&self, may_end: bool) -> Result<Plan, String> {
        let Some(transient) = Transient::of(self.model) else { return self.for_the_model(may_end) };
        let mut options = self.options.clone();
        if options.terminating && !options.until_stop {
            options.horizon.get_or_insert(transient.time.max(1e-9));
        }
        // Pilots compare the slices of a run, and would take a value that comes late for a drift.
        let model = Model::Stochastic(transient.net.without_transient_measures());
        let mut plan =
            Planner { model: &model, options: &options, budget: self.budget }.for_the_model(may_end)?;
        plan.pilots.names.extend(transient.names());
        let runs = options.replications.unwrap_or(FIRST_REPLICATIONS);
        if let Some(length) = plan.length.as_mut().filter(|_| options.horizon.is_none())
            && let Some(firings) = transient.firings_if_longer(length.end, plan.firings, runs, self.budget)
        {
            (length.end, plan.firings) = (transient.time, firings);
        }
        Ok(plan)
    }

    fn for_the_model(&self, may_end: bool) -> Result<Plan, String> {
        let SimulationOptions { seed, horizon, warm_up, until_stop, terminating, .. } = *self.options;
        if self.model.always_ends() && (horizon.is_some() || warm_up.is_some()) {
            return Err(
                "a task graph is run to its end, so it takes no `--horizon` or `--warm-up`".to_owned()
            );
        }
        if let Some(horizon) = horizon {
            // The length is given, so this one run only finds the cost of a replication and the names of the
            // metrics.
            let mut probe = Probe::new(self.model, seed, 0);
            let firings = probe.run_to(horizon)?.max(1) as f64;
            let usual = if terminating { 0.0 } else { rounded(HorizonSearch::WARM_UP * horizon, 12) };
            let period = self.model.period().filter(|_| !terminating).map(Period);
            let usual = period.and_then(|period| period.warm_up_before(horizon)).unwrap_or(usual);
            let length = Some(warm_up.unwrap_or(usual)..horizon);
            return Ok(Plan { length, period, ..Self::to_the_end(&probe, firings) });
        }
        // A replay of a data file always ends, but it may be too long for a trial run to see that.
        let until_stop = until_stop || (self.model.is_replay() && may_end && warm_up.is_none());
        let (must_end, mut work) = (until_stop || terminating || self.model.always_ends(), 0);
        let longest = HorizonSearch::longest_run(self.budget);
        // One run that stops proves little, since a model may stop only by chance. So every trial must stop,
        // and the first that does not sends the model to the pilots.
        for number in 0.. {
            let mut probe = Probe::new(self.model, seed, number);
            let (done, stopped) = match self.model.never_ends() {
                true => probe.sample(longest as u64)?,
                false => probe.advance(longest as u64)?,
            };
            work += done;
            let mut plan = Self::to_the_end(&probe, work as f64 / (number + 1) as f64);
            let ends = stopped && may_end && warm_up.is_none();
            if must_end && !stopped || ends && number + 1 == PROBES {
                // A trial run that was cut short has not recorded it.
                plan.pilots
                    .names
                    .extend((!stopped && !self.model.always_ends()).then(|| TIME_TO_DEADLOCK.to_owned()));
                return Ok(plan);
            }
            if !ends {
                let reached = probe.sim.next_event().unwrap_or(probe.sim.now()).as_secs_f64().max(1e-9);
                // The first pilot should give every statistic some data, so its work grows with their number.
                let wanted = (100.0 * plan.pilots.names.len() as f64).max(2000.0).min(longest);
                let first = if stopped { 10.0 * reached } else { reached * wanted / done as f64 };
                // Any trial before this one must have stopped, or the loop would have ended there.
                let may_stop = stopped || number > 0;
                return match self.model.period() {
                    Some(period) => self.in_whole_periods(Period(period), first, may_stop),
                    None => self.in_the_long_run(first, may_stop, None),
                };
            }
        }
        unreachable!("the last probe ends the loop")
    }

    fn to_the_end(probe: &Probe, firings: f64) -> Plan {
        let names = probe.sim.snapshots().iter().map(|(name, _)| name.to_owned()).collect();
        Plan { length: None, firings, pilots: Length { names, ..Length::default() }, period: None }
    }

    /// Pilots take ten periods. Where that is too much, the runs are as long as the budget allows.
    fn in_whole_periods(&self, period: Period, first_horizon: f64, may_stop: bool) -> Result<Plan, String> {
        let SimulationOptions { seed, replications, warm_up, .. } = *self.options;
        let allowed = HorizonSearch::FINAL_SHARE * self.budget as f64
            / replications.unwrap_or(FIRST_REPLICATIONS) as f64;
        let mut probe = Probe::new(self.model, seed, 0);
        let work = probe.work_until(period.0, allowed as u64)?.map_or(f64::INFINITY, |work| work as f64);
        let pace = work / period.0;
        if pace * period.shortest_pilot() <= HorizonSearch::longest_run(self.budget) {
            return self.in_the_long_run(first_horizon.max(period.shortest_pilot()), may_stop, Some(period));
        }
        let length = period.within(allowed / work, warm_up).ok_or_else(|| {
            format!(
                "the model's calendars repeat every {} s, and the budget does not pay for runs of a warm-up and \
                 one such period. Give a larger `--budget`, fewer `--replications`, or a `--horizon`",
                period.0
            )
        })?;
        let mut plan = Self::to_the_end(&probe, pace * length.end);
        (plan.pilots.pace, plan.pilots.stopped) = (pace, may_stop);
        Ok(Plan { length: Some(length), period: Some(period), ..plan })
    }

    /// The pilots look at every metric, since one that is not shown may be the only sign of a slow change.
    fn in_the_long_run(
        &self,
        first_horizon: f64,
        may_stop: bool,
        period: Option<Period>,
    ) -> Result<Plan, String> {
        let SimulationOptions { seed, precision, replications, warm_up, .. } = *self.options;
        let search = HorizonSearch {
            budget: self.budget,
            precision,
            allowed: &|_, mean| precision * mean.abs(),
            replications: replications.unwrap_or(FIRST_REPLICATIONS),
            most_replications: replications.unwrap_or(LEAST_ALLOWED),
            warm_up,
        };
        let limit = HorizonSearch::limit(self.budget);
        let mut pilots = search.find(first_horizon, |ends| {
            // Slices of whole periods keep a daily peak from looking like a drift between slices.
            let ends = Vec::from_iter(ends.iter().map(|&end| period.map_or(end, |it| it.nearest_end(end))));
            let one = |number| pilot(Probe::new(self.model, seed, number), &ends, limit);
            // All are gathered first, so that which error is given does not depend on the threads.
            Vec::from_par_iter((0..PILOT_RUNS).into_par_iter().map(one))
                .into_iter()
                .collect::<Result<_, String>>()
        })?;
        pilots.stopped |= may_stop;
        if let Some(period) = period {
            pilots.measured = period.fit(&pilots.measured, warm_up);
        }
        Ok(Plan {
            length: Some(pilots.measured.clone()),
            firings: pilots.pace * pilots.measured.end,
            pilots,
            period,
        })
    }
}
