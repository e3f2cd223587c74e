//! Records one replication for `--timeline`.

use std::path::PathBuf;

use clap::ValueHint;
use hybridsim_core::Simulation;
use hybridsim_study::Study;
use hybridsim_trace::Recorder;

use super::options::SimulationOptions;
use super::probe::{advance, explain};
use crate::model::Running;
use crate::model_file::ModelFile;
use crate::output::Fallible;
use crate::values::{count, file_to_write};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct TimelineOptions {
    /// Also record the start of the first replication, as .html, .svg, .json (for Perfetto), .csv, .jsonl,
    /// .txt or .hstl. With `--only`, record the end of that replication
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath,
        value_parser = file_to_write(&["html", "svg", "json", "csv", "jsonl", "txt", "hstl"]))]
    pub timeline: Option<PathBuf>,
    /// About how many firings the timeline shows
    #[arg(long, value_name = "FIRINGS", default_value = "1000", value_parser = count, requires = "timeline")]
    timeline_length: u64,
}

/// A firing gives about this many records.
const RECORDS: u64 = 4;

impl TimelineOptions {
    /// Records how the first replication begins, unless the end of another is wanted.
    pub fn record_start(&self, file: &ModelFile, options: &SimulationOptions) -> Fallible<()> {
        if options.only.is_some() {
            return Ok(());
        }
        self.record(file, options, None, |sim, running| advance(sim, running, self.timeline_length).map(drop))
    }

    /// Records how the replication that `--only` names ends, at `horizon` or before.
    pub fn record_end(
        &self,
        file: &ModelFile,
        horizon: Option<f64>,
        options: &SimulationOptions,
    ) -> Fallible<()> {
        if options.only.is_none() {
            return Ok(());
        }
        self.record(file, options, Some(RECORDS.saturating_mul(self.timeline_length)), |sim, running| {
            match horizon {
                Some(horizon) => sim.run_until(horizon).map_err(explain),
                None => advance(sim, running, options.budget / 10).map(drop),
            }
        })
    }

    /// A run that fails still leaves its timeline.
    fn record(
        &self,
        file: &ModelFile,
        options: &SimulationOptions,
        last: Option<u64>,
        run: impl FnOnce(&mut Simulation, &Running) -> Result<(), String>,
    ) -> Fallible<()> {
        let Some(path) = &self.timeline else { return Ok(()) };
        let model = file.model(&file.settings)?;
        // An empty study gives the seed that the real study would give this replication, so the timeline
        // shows that very run.
        let trial = Study::new(1.0, |_, _| {}).seed(options.seed).trial(0, options.only.unwrap_or(0));
        let mut sim = options.time_unit.into_iter().fold(Simulation::new(trial.seed), Simulation::time_unit);
        let recorder = Recorder::to(path);
        let recorder = match last {
            Some(records) => recorder.last(records.try_into().unwrap_or(usize::MAX)),
            None => recorder,
        };
        let recording = recorder.attach(&sim)?;
        let running = model.start(&sim);
        let outcome = run(&mut sim, &running);
        recording.finish()?;
        Ok(outcome?)
    }
}
