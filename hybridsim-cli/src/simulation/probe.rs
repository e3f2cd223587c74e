//! One run of a model under a limit on its work.

use hybridsim_core::{Error, Simulation};
use hybridsim_study::length::PilotRun;

use crate::model::{Model, Running};

/// A firing may take many events, as on a processor with time slices. Beyond so many, they count as work.
const EVENTS_A_FIRING: u64 = 20;
/// So many requests under way take some tens of megabytes.
const PILED_UP: usize = 10_000;

pub struct Probe {
    pub sim: Simulation,
    running: Running,
}

/// A net reports its own faults as a panic of an entity, which its author never wrote.
pub fn explain(error: Error) -> String {
    match error {
        Error::Panic { message, .. } => message,
        other => other.to_string(),
    }
}

fn work_done(running: &Running, events: u64) -> u64 {
    running.firings().max(events / EVENTS_A_FIRING)
}

/// Runs until the model stops or has done `limit` work. Gives the work, and whether it stopped.
pub fn advance(sim: &mut Simulation, running: &Running, limit: u64) -> Result<(u64, bool), String> {
    advance_until(sim, running, |_, work| work >= limit)
}

fn advance_until(
    sim: &mut Simulation,
    running: &Running,
    is_enough: impl Fn(&Simulation, u64) -> bool,
) -> Result<(u64, bool), String> {
    let mut events = 0;
    loop {
        let work = work_done(running, events);
        // This is asked before the step, which would move the clock on to the end of the period.
        if running.has_only_periods_left(sim) {
            running.note_stop(sim);
            return Ok((work.max(1), true));
        }
        if !sim.step().map_err(explain)? {
            // This reports a deadlock, if that is why no event is left.
            sim.run().map_err(explain)?;
            running.note_stop(sim);
            return running.failure().map_or(Ok((work.max(1), true)), Err);
        }
        if is_enough(sim, work) {
            // The instant is run to its end, so that a loop that takes no time is reported as one.
            return sim.run_until(sim.now()).map(|()| (work.max(1), false)).map_err(explain);
        }
        events += 1;
    }
}

impl Probe {
    /// Trial run `number`, whose seed is not that of a replication.
    pub fn new(model: &Model, seed: u64, number: u64) -> Probe {
        // The trials choose the horizon. If the replications reused their random numbers, that choice could
        // bias the results.
        let sim = Simulation::new(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(!number));
        let running = model.start(&sim);
        Probe { sim, running }
    }

    pub fn advance(&mut self, limit: u64) -> Result<(u64, bool), String> {
        advance(&mut self.sim, &self.running, limit)
    }

    /// As [`advance`], for a model that cannot stop. It only shows the pace, so it ends before requests that
    /// pile up fill the memory.
    pub fn sample(&mut self, limit: u64) -> Result<(u64, bool), String> {
        let most = self.sim.entities() + PILED_UP;
        advance_until(&mut self.sim, &self.running, |sim, work| work >= limit || sim.entities() > most)
    }

    /// The work up to `time`, unless that is over `limit`.
    pub fn work_until(&mut self, time: f64, limit: u64) -> Result<Option<u64>, String> {
        let is_enough = |sim: &Simulation, work| work > limit || sim.now().as_secs_f64() >= time;
        let (work, _) = advance_until(&mut self.sim, &self.running, is_enough)?;
        Ok((work <= limit).then_some(work))
    }

    /// Gives the work up to `horizon`.
    pub fn run_to(&mut self, horizon: f64) -> Result<u64, String> {
        run_until(&mut self.sim, &self.running, &mut 0, horizon, u64::MAX)
    }
}

/// Gives the work so far, and fails once that is over `limit`. It adds to the count of `events`.
fn run_until(
    sim: &mut Simulation,
    running: &Running,
    events: &mut u64,
    time: f64,
    limit: u64,
) -> Result<u64, String> {
    while sim.next_event().is_some_and(|next| next.as_secs_f64() < time) {
        sim.step().map_err(explain)?;
        *events += 1;
        if work_done(running, *events) > limit {
            sim.run_until(sim.now()).map_err(explain)?;
            return Err(format!(
                "the model fires far faster by {} than at its start, so a pilot run would overspend the \
                 budget. Give a `--horizon` and a `--warm-up`, or a larger `--budget`",
                sim.now()
            ));
        }
    }
    sim.run_until(time).map_err(explain)?;
    Ok(work_done(running, *events))
}

/// A pilot run whose slices have these `ends`.
pub fn pilot(Probe { mut sim, running }: Probe, ends: &[f64], limit: u64) -> Result<PilotRun, String> {
    let mut events = 0;
    PilotRun::observe(&mut sim, ends, |sim, end| run_until(sim, &running, &mut events, end, limit))
}

/// Shows the faults that appear as soon as a model runs, such as a loop that takes no time.
pub fn try_briefly(model: &Model) -> Result<(), String> {
    Probe::new(model, 1, 0).advance(10_000).map(drop)
}
