//! One design of a model with its plan, and what its replications show that their metrics do not.

use std::io::{IsTerminal, stderr};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use hybridsim_core::Simulation;
use hybridsim_study::Parameters;
use indicatif::{ProgressBar, ProgressFinish};
use rayon::prelude::*;

use super::options::SimulationOptions;
use super::plan::{Plan, Planner};
use super::probe::advance;
use crate::model::Model;
use crate::model_file::ModelFile;
use crate::output::{Fallible, first_line};

pub struct Design {
    pub parameters: Parameters,
    /// Why it cannot run, if it cannot. The other designs of a study run all the same.
    pub model: Result<Model, String>,
    pub plan: Plan,
    /// Whether a run stopped before its horizon.
    // These are atomic because replications on several threads write them. They are read only once the study
    // has ended, so relaxed ordering is enough.
    pub stopped: AtomicBool,
    /// Whether a run stopped with calls that had no answer.
    pub stuck: AtomicBool,
    /// The firings after which a run that was to stop was cut off, or zero if none was.
    pub cut_off: AtomicU64,
}

impl Design {
    /// Makes the design's model. Its plan is left empty.
    pub fn new(file: &ModelFile, parameters: Parameters) -> Design {
        let model = file.model(&parameters).map_err(|error| error.to_string());
        let (plan, stopped, stuck, cut_off) = Default::default();
        Design { parameters, model, plan, stopped, stuck, cut_off }
    }

    fn plan(&mut self, options: &SimulationOptions, budget: u64, may_end: bool) {
        let Ok(model) = &self.model else { return };
        match (Planner { model, options, budget }).plan(may_end) {
            Ok(plan) => self.plan = plan,
            Err(why) => (self.model, self.plan) = (Err(why), Plan::default()),
        }
    }

    /// A net that has not stopped after `limit` firings is left there, so that the study knows that this run
    /// has no time to its stop. To leave it out would make the mean of the others look like the answer.
    pub fn run_to_the_end(&self, sim: &mut Simulation, limit: u64) -> Result<(), String> {
        let model = self.model.as_ref().map_err(|why| first_line(why))?;
        let running = model.start(sim);
        match advance(sim, &running, limit)? {
            (_, true) => _ = self.stuck.fetch_or(running.has_open_calls(), Ordering::Relaxed),
            // A task graph has no `time_to_deadlock` whose absence could show the cut, so its replication
            // fails instead.
            (work, false) if model.always_ends() => return Err(not_stopped(work)),
            (_, false) => self.cut_off.store(limit, Ordering::Relaxed),
        }
        Ok(())
    }
}

pub fn not_stopped(firings: u64) -> String {
    format!(
        "the model had not stopped after {firings} firings, and may never do. Give a `--horizon`, or \
         `--until-stop` with a larger `--budget`"
    )
}

/// Plans each of `designs`. `may_end` allows them to run until they stop, if all do.
pub fn plan(designs: &mut [Design], options: &SimulationOptions, budget: u64, may_end: bool) -> Fallible<()> {
    let hidden = options.quiet || !stderr().is_terminal();
    let spinner = if hidden { ProgressBar::hidden() } else { ProgressBar::new_spinner() };
    let spinner = spinner.with_message("finding the length of a run").with_finish(ProgressFinish::AndClear);
    spinner.enable_steady_tick(Duration::from_millis(100));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads()).stack_size(8 << 20).build()?;
    pool.install(|| {
        designs.par_iter_mut().for_each(|design| design.plan(options, budget, may_end));
        // A study runs all its designs in one way, and only a horizon suits those that go on for ever.
        if designs.iter().any(|design| design.plan.length.is_some()) {
            let ending = designs.iter_mut().filter(|design| design.plan.length.is_none());
            ending.for_each(|design| design.plan(options, budget, false));
        }
    });
    Ok(())
}
