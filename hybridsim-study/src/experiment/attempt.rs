//! Running one replication, and catching its failure.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use hybridsim_core::stats::{Report, Snapshots, reset_statistics};
use hybridsim_core::{Delay, Error, Simulation, schedule};

use super::drift::{self, FOLLOWED, Follower, PARTS};
use super::error::StudyError;
use super::noise;
use super::parameters::Parameters;
use super::record::{Record, Trial, WarmUp};
use super::study::{ModelError, Study};

/// The parameters that a run asked for, and what it gave or why it failed.
type Guarded<T> = (BTreeSet<String>, Result<T, String>);

impl Study<'_> {
    /// Runs `body` on the trial's simulation. Only a missing parameter is the study's own error.
    pub(super) fn guarded<T>(
        &self,
        trial: Trial,
        body: impl FnOnce(&mut Simulation, &Parameters) -> Result<T, ModelError>,
    ) -> Result<Guarded<T>, StudyError> {
        let parameters = self.points[trial.point].watched();
        // The simulation is made and dropped inside, so a panic in set-up code or in a destructor fails only
        // this replication, and leaves no broken simulation for the next.
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let sim = Simulation::new(trial.seed);
            sim.set_time_style(self.style);
            let mut sim = self.prepare.iter().fold(sim, |sim, hook| hook(sim, trial));
            body(&mut sim, &parameters).map_err(|error| error.to_string())
        }));
        let outcome = outcome.unwrap_or_else(|panic| {
            Err(format!("the model panicked: {}", hybridsim_core::hooks::pod::panic_text(&*panic)))
        });
        let read = parameters.asked().map(|asked| asked.clone()).unwrap_or_default();
        // `Parameters::get` notes a name before it panics. So a missing parameter is told from other panics
        // here, even if an entity asked for it.
        match read.iter().find(|name| !parameters.has(name)) {
            Some(name) => Err(StudyError::MissingParameter(name.clone())),
            None => Ok((read, outcome)),
        }
    }

    /// `study` is this study's fingerprint.
    pub(super) fn attempt(&self, study: u64, trial: Trial, warm_up: &WarmUp) -> Result<Record, StudyError> {
        self.attempt_after(|_| Ok(()), study, trial, warm_up)
    }

    /// As `attempt`. `first` sees the simulation after the `prepare` hooks, which may have replaced it, and before
    /// the model.
    pub(super) fn attempt_after(
        &self,
        first: impl FnOnce(&Simulation) -> Result<(), ModelError>,
        study: u64,
        trial: Trial,
        warm_up: &WarmUp,
    ) -> Result<Record, StudyError> {
        let (mut follower, is_followed) = (Follower::default(), trial.number < FOLLOWED);
        let body = |sim: &mut Simulation, parameters: &Parameters| {
            first(sim)?;
            let mut extra = match warm_up.horizon.or(self.horizon_at(trial.point)) {
                Some(horizon) => {
                    let extra = (self.model)(sim, parameters)?;
                    run_to_horizon(sim, warm_up.seconds, horizon, is_followed.then_some(&mut follower))?;
                    extra
                }
                None => self.let_run(sim, parameters, warm_up.seconds)?,
            };
            for hook in &self.inspect {
                extra.include("", &hook(sim, trial)?);
            }
            let snapshots = gather(sim, &extra)?;
            // A model that runs itself cannot be stopped at each eighth, so its batch means must serve.
            if is_followed && follower.course.is_empty() {
                follower.course = drift::from_batches(&snapshots);
            }
            Ok(snapshots)
        };
        let (guarded, noisy) = noise::watch(|| self.guarded(trial, body));
        let (read, outcome) = guarded?;
        Ok(Record {
            study,
            trial,
            warm_up: warm_up.clone(),
            course: follower.course,
            read,
            noisy,
            planned: 0,
            outcome,
        })
    }

    fn let_run(
        &self,
        sim: &mut Simulation,
        parameters: &Parameters,
        warm_up: f64,
    ) -> Result<Report, ModelError> {
        if warm_up == 0.0 {
            return (self.model)(sim, parameters);
        }
        // The model drives the simulation, so the reset has to be an event of its own.
        let reset = sim.enter(|| schedule(warm_up, reset_statistics));
        let report = (self.model)(sim, parameters)?;
        // A reset that can still be cancelled never happened, so the statistics would be those of the warm-up.
        if reset.cancel() {
            let style = sim.time_style();
            let (end, warm_up) =
                (style.instant(sim.now()), style.length(warm_up.to_duration().unwrap_or_default()));
            return Err(format!("the run ended at {end}, within its warm-up of {warm_up}").into());
        }
        Ok(report)
    }
}

fn run_to_horizon(
    sim: &mut Simulation,
    warm_up: f64,
    horizon: f64,
    follower: Option<&mut Follower>,
) -> Result<(), Error> {
    if warm_up > 0.0 {
        sim.run_until(warm_up)?;
        sim.reset_statistics();
    }
    let Some(follower) = follower else { return sim.run_until(horizon) };
    for part in 1..=PARTS {
        // Counted back from the horizon, so that the last part ends exactly there despite rounding.
        let end = horizon - (horizon - warm_up) * f64::from(PARTS - part) / f64::from(PARTS);
        // Set-up code may have run the simulation past the first parts.
        if part == PARTS || sim.now().as_secs_f64() < end {
            sim.run_until(end)?;
            follower.extend(part, &sim.snapshots());
        }
    }
    Ok(())
}

/// The simulation's statistics, and the `extra` metrics that are not among them.
fn gather(sim: &Simulation, extra: &Report) -> Result<Snapshots, ModelError> {
    let mut snapshots = sim.snapshots();
    let own = snapshots.iter().map(|(name, snapshot)| (name, snapshot.estimate()));
    // One such value would spoil the merged estimate of all the replications.
    if let Some((name, _)) = own.chain(extra.iter()).find(|row| row.1.is_some_and(|it| !it.mean.is_finite()))
    {
        return Err(format!("the metric `{name}` is not a finite number").into());
    }
    let added = extra.add_to(&mut snapshots);
    added.map_err(|name| format!("a returned metric and a statistic are both named `{name}`"))?;
    let unit = snapshots.time_unit().or(extra.time_unit());
    Ok(snapshots.in_unit(unit))
}
