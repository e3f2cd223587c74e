//! Starting an execution, and asking after it.

use std::cell::Cell;
use std::fmt;
use std::rc::Rc;

use hybridsim_core::stats::Report;
use hybridsim_study::Study;

use super::error::ExecutionError;
use super::run::Run;
use crate::graph::model::Model;

/// One execution of a [`Model`] in a simulation. Dropping it does not stop it.
#[derive(Clone)]
pub struct Execution(Rc<Run>);

impl Execution {
    /// The instances of tasks that have ended.
    pub fn tasks(&self) -> u64 {
        self.0.ended.iter().map(Cell::get).sum()
    }

    /// The seconds that the program took, once it has come to its end.
    pub fn run_time(&self) -> Option<f64> {
        self.0.run_time.get()
    }

    /// Whether it has come to its end or been given up.
    pub fn has_stopped(&self) -> bool {
        self.run_time().is_some() || self.0.has_failed()
    }

    /// Why it was given up, if it was.
    pub fn failure(&self) -> Option<ExecutionError> {
        self.0.failure.borrow().clone()
    }
}

impl fmt::Debug for Execution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Execution").field("tasks", &self.tasks()).field("run_time", &self.run_time()).finish()
    }
}

impl Model {
    /// Starts one execution of the program in the current simulation, which records the metrics of a
    /// [solution](Model::solve) as its statistics.
    ///
    /// Utilisations and parallelism are means over the simulation's time. So start only one, at time
    /// zero, and run until nothing is left to do.
    ///
    /// # Panics
    /// If there is no simulation.
    pub fn start(&self) -> Execution {
        Execution(Run::start(self))
    }

    /// A study in which each replication is one [execution](Model::start).
    pub fn study(&self) -> Study<'static> {
        let model = self.clone();
        Study::self_running(move |sim, _| {
            let execution = sim.enter(|| model.start());
            sim.run()?;
            // An execution that was given up just stops starting tasks. The run looks normal, so the failure
            // must be asked for.
            execution.failure().map_or(Ok(Report::new()), |failure| Err(failure.into()))
        })
        .terminating()
    }
}
