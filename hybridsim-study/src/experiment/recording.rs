//! Recording the timeline of a replication that runs again.

use std::cell::Cell;
use std::rc::Rc;

use hybridsim_core::observe::Event;
use hybridsim_core::{Simulation, Time};
use hybridsim_trace::{Recorder, Recording, Timeline, TimelineError};

use super::error::StudyError;
use super::rerun::Rerun;

impl Rerun<'_> {
    /// Runs it with `recorder` attached, and completes the recorder's file. It needs the feature `trace`.
    ///
    /// The timeline begins at time zero, so it includes any warm-up unless the recorder has a window. A
    /// replication that fails as it did before is no error here, and its timeline ends at the failure.
    ///
    /// Only the simulation that the study gives the model is recorded. For a model that makes its own, see
    /// [`run`](Self::run).
    ///
    /// # Errors
    /// [`StudyError::NotRepeated`] if the run differs from the first; the file then holds the second run.
    /// [`StudyError::Timeline`] if the recorder fails, or if nothing happened in the simulation.
    pub fn record(&self, recorder: Recorder) -> Result<(), StudyError> {
        self.recorded(&recorder, Recording::finish)
    }

    /// As [`record`](Self::record), and returns the timeline. The recorder must be in memory or write a `.hstl`
    /// file.
    ///
    /// ```
    /// # use hybridsim_core::{hold, rng};
    /// # use hybridsim_study::{Pick, Study};
    /// # use hybridsim_trace::Recorder;
    /// # use rand::RngExt;
    /// let study = Study::new(10.0, |sim, _| {
    ///     sim.spawn(async {
    ///         hold(1.0).await;
    ///         assert!(rng().random_bool(0.8), "out of paper");
    ///     });
    /// });
    /// let results = study.run()?;
    /// let timeline = study.rerun(&results.points()[0], Pick::Failed)?.timeline(Recorder::in_memory())?;
    /// assert!(timeline.failure().unwrap().message.contains("out of paper"));
    /// # Ok::<(), hybridsim_study::StudyError>(())
    /// ```
    pub fn timeline(&self, recorder: Recorder) -> Result<Timeline, StudyError> {
        self.recorded(&recorder, Recording::timeline)
    }

    fn recorded<T: Send>(
        &self,
        recorder: &Recorder,
        end: fn(Recording) -> Result<T, TimelineError>,
    ) -> Result<T, StudyError> {
        let run = || {
            let (mut attached, was_used) = (None, Rc::new(Cell::new(false)));
            let attach = |sim: &Simulation| {
                let was_used = was_used.clone();
                sim.observe(move |_: Time, _: u32, event: &Event<'_>| {
                    if !matches!(event, Event::Styled { .. } | Event::Returned | Event::Closed) {
                        was_used.set(true);
                    }
                });
                // A file that cannot be written stops the replication before it takes any time.
                let recording = attached.insert(recorder.clone().attach(sim));
                recording.as_ref().map(drop).map_err(|error| error.to_string().into())
            };
            // The simulation is dropped within this call, even by a panic, and that completes the recording.
            let record = self.study.attempt_after(attach, 0, self.trial, &self.warm_up)?;
            let output = attached.map(|recording| recording.and_then(end)).transpose();
            let output = output.map_err(|error| StudyError::Timeline(error.to_string()))?;
            // An empty timeline would suggest that the model did nothing.
            let output = output.filter(|_| was_used.get()).ok_or_else(|| {
                let failure =
                    record.outcome().err().map(|why| format!(" It failed: {why}.")).unwrap_or_default();
                StudyError::Timeline(format!(
                    "nothing happened in the simulation that the study gave replication {}.{failure} A model \
                     that makes its own simulations or pods must record them itself: see `Rerun::run`",
                    self.trial.number
                ))
            })?;
            Ok((record, output))
        };
        self.checked(run).map(|(_, output)| output)
    }
}
