//! A study's own pilots: they find the warm-up within a given horizon, or the horizon too.

use std::sync::Mutex;

use hybridsim_core::Delay;
use hybridsim_core::Simulation;

use super::horizon::HorizonSearch;
use super::pilots::{Contrast, LIKELY, PILOT_RUNS, PilotRun, SURE};
use crate::experiment::error::StudyError;
use crate::experiment::precision::Precision;
use crate::experiment::record::{FIRST_PILOT, Trial, WarmUp};
use crate::experiment::results::DesignPoint;
use crate::experiment::study::{ModelError, Study};
use crate::experiment::workers::{Workers, lock};

/// A change of under half this share of a mean is no reason for a longer warm-up.
const MATTERS: f64 = 0.02;
/// What a horizon is made long enough for, in a study that asks for no precision.
const USUAL: Precision = Precision::Relative(0.05);
/// The slices of a given horizon.
const SLICES: usize = 40;
/// The warm-ups that are tested within it, in slices.
const WARM_UPS: [usize; 6] = [2, 4, 6, 9, 13, 20];

impl Study<'_> {
    /// With the warm-up and the horizon that `point` had, so that no pilots run again.
    pub(crate) fn with_length_of(self, point: &DesignPoint) -> Self {
        Study { warm_up: Some(point.warm_up()), horizon: point.horizon(), events: None, ..self }
    }

    /// The warm-up at a design point: the one given, or the one that the pilots find.
    pub(in crate::experiment) fn warm_up_at(
        &self,
        point: usize,
        workers: &Workers,
    ) -> Result<WarmUp, StudyError> {
        if let Some(of) = &self.lengths {
            let (length, unfinished) = of(&self.points[point]);
            return Ok(WarmUp { seconds: length.start, unfinished, horizon: None });
        }
        match (self.warm_up, self.horizon, self.events) {
            (_, Some(first), Some(events)) => self.length_from(first, events, point, workers),
            (None, Some(horizon), None) => self.warm_up_within(horizon, point, workers),
            (given, ..) => Ok(WarmUp { seconds: given.unwrap_or(0.0), ..WarmUp::default() }),
        }
    }

    fn warm_up_within(&self, horizon: f64, point: usize, workers: &Workers) -> Result<WarmUp, StudyError> {
        let time = |slices: usize| horizon * slices as f64 / SLICES as f64;
        let runs = self.pilots(point, &Vec::from_iter((1..=SLICES).map(time)), None, workers)?;
        // As in the search for a horizon, the early part is two ninths of what follows the warm-up.
        let after = |start: usize| Contrast::of(&runs, start..start + (SLICES - start) * 2 / 9);
        // These runs cannot be lengthened, so the test may be weak, and it misses a start that lingers in only
        // a few of them. A warm-up that is too long only widens the intervals a little. So a large change that is
        // only likely rules one out too, and the study takes the next after the first that passes.
        let passes =
            |it: Contrast| it.unsettled(MATTERS, SURE).or(it.unsettled(5.0 * MATTERS, LIKELY)).is_none();
        if let Some(pair) = WARM_UPS.windows(2).find(|pair| passes(after(pair[0]))) {
            return Ok(WarmUp { seconds: time(pair[1]), ..WarmUp::default() });
        }
        let unfinished = after(SLICES / 2).unsettled(MATTERS, SURE).map(str::to_owned);
        Ok(WarmUp { seconds: time(SLICES / 2), unfinished, horizon: None })
    }

    fn length_from(
        &self,
        first: f64,
        budget: u64,
        point: usize,
        workers: &Workers,
    ) -> Result<WarmUp, StudyError> {
        let allowed = |name: &str, mean: f64| {
            // A quantile, such as `wait.p99`, asks its precision of the mean of its statistic.
            let is_of =
                |target: &str| target == name || target.rsplit_once(".p").is_some_and(|it| it.0 == name);
            let own = self.targets.iter().filter(|target| is_of(&target.0)).map(|target| target.1);
            let asked = own.chain(self.target_of_all).chain((!self.seeks_precision()).then_some(USUAL));
            let width = |precision| match precision {
                Precision::Relative(share) => share * mean.abs(),
                Precision::Absolute(width) => width,
            };
            asked.map(width).fold(f64::INFINITY, f64::min)
        };
        let search = HorizonSearch {
            budget,
            precision: MATTERS,
            allowed: &allowed,
            replications: self.replications,
            most_replications: self.replications,
            warm_up: self.warm_up,
        };
        let limit = Some(HorizonSearch::limit(budget));
        let found = search.find(first, |ends| self.pilots(point, ends, limit, workers))?;
        let (seconds, horizon) = (found.measured.start, Some(found.measured.end));
        Ok(WarmUp { seconds, unfinished: found.unsettled, horizon })
    }

    /// A pilot that fails shows nothing: the replications report such faults. One that takes over `limit`
    /// events is an error.
    fn pilots(
        &self,
        point: usize,
        ends: &[f64],
        limit: Option<u64>,
        workers: &Workers,
    ) -> Result<Vec<PilotRun>, StudyError> {
        let slot = |pilot| (self.trial(point, FIRST_PILOT + pilot), Mutex::default());
        // Each pilot has its own slot, so their order does not depend on the threads.
        let slots: Vec<(Trial, Mutex<PilotRun>)> = (0..PILOT_RUNS).map(slot).collect();
        workers.each(&slots, |(trial, slot)| {
            let mut events = 0;
            let (_read, outcome) = self.guarded(*trial, |sim, parameters| {
                (self.model)(sim, parameters)?;
                PilotRun::observe(sim, ends, |sim, end| count_until(sim, end, &mut events, limit))
            })?;
            // The pilot's own error is dropped below like any failure, so the count tells whether it was over
            // the limit.
            if let Some(limit) = limit.filter(|&limit| events > limit) {
                return Err(StudyError::Invalid(format!(
                    "a pilot run of {} takes over {limit} events, which would overspend the budget. Begin \
                     with a shorter horizon, or give `find_length_within` more events",
                    self.style.length(ends[ends.len() - 1].to_duration().unwrap_or_default())
                )));
            }
            *lock(slot) = outcome.unwrap_or_default();
            Ok(())
        })?;
        Ok(slots.iter().map(|(_, slot)| std::mem::take(&mut *lock(slot))).collect())
    }
}

/// Runs until `end`. Under a `limit` it goes step by step, and counts the `events`.
fn count_until(
    sim: &mut Simulation,
    end: f64,
    events: &mut u64,
    limit: Option<u64>,
) -> Result<u64, ModelError> {
    while let Some(limit) = limit
        && sim.next_event().is_some_and(|next| next.as_secs_f64() < end)
    {
        sim.step()?;
        *events += 1;
        if *events > limit {
            return Err("the pilot is over its limit".into());
        }
    }
    sim.run_until(end)?;
    Ok(*events)
}
