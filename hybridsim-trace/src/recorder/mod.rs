//! Setting up a recording, and ending it.

mod assemble;
mod journal;
mod messages;
mod output;
mod slopes;
mod state;
mod turns;

use std::cell::RefCell;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use hybridsim_core::observe::{Event, Observer};
use hybridsim_core::{IntoTime, Simulation, Time};

use self::journal::{Journal, Limits};
use self::output::Output;
use self::state::Assembler;
use crate::error::TimelineError;
use crate::export::{self, Format};
use crate::native::Reader;
use crate::timeline::Timeline;

/// Says what to record of a run, and where.
///
/// ```
/// use hybridsim_core::{Simulation, hold};
/// use hybridsim_trace::Recorder;
///
/// let mut sim = Simulation::new(1);
/// let recording = Recorder::in_memory().attach(&sim)?;
/// sim.spawn(hold(2.0));
/// sim.run()?;
/// let timeline = recording.timeline()?;
/// assert_eq!(timeline.records()[0].duration().as_secs(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is recorded until it is attached"]
pub struct Recorder {
    path: Option<PathBuf>,
    limits: Limits,
    window: Option<(Result<Duration, f64>, Result<Duration, f64>)>,
    pod: u32,
    pod_name: Option<String>,
}

impl Recorder {
    /// Records to a file, in the format that its extension names: see [`Timeline::save`].
    ///
    /// Unless that is `.hstl`, the run writes `FILE.partial.hstl`, which is converted and removed when
    /// the recording ends.
    pub fn to(path: impl AsRef<Path>) -> Recorder {
        Recorder { path: Some(path.as_ref().to_owned()), ..Recorder::in_memory() }
    }

    /// Records in memory, for [`Recording::timeline`].
    pub fn in_memory() -> Recorder {
        let limits = Limits { from: Time::ZERO, to: Time::MAX, names: None, last: None };
        Recorder { path: None, limits, window: None, pod: 0, pod_name: None }
    }

    /// Keeps only what overlaps this window, and the value with which each level enters it.
    /// Records are kept whole. The end can be infinite.
    pub fn between(self, from: impl IntoTime, to: impl IntoTime) -> Recorder {
        Recorder { window: Some((from.to_offset(), to.to_offset())), ..self }
    }

    /// Keeps only the records of entities with these names, with their messages in both directions, and
    /// the records that belong to no entity. `worker` also stands for `worker#7`.
    pub fn entities(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Recorder {
        self.limits.names = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Keeps only the last `records` records to end. They stay in memory until the recording ends.
    pub fn last(mut self, records: usize) -> Recorder {
        self.limits.last = Some(records);
        self
    }

    /// Says which pod is recorded, so that [`Timeline::merge`] can follow messages between pods.
    pub fn pod(self, pod: u32) -> Recorder {
        Recorder { pod, ..self }
    }

    /// Gives the recorded [pod](Recorder::pod) the name by which a merged timeline shows it.
    pub fn pod_name(self, name: impl Into<String>) -> Recorder {
        Recorder { pod_name: Some(name.into()), ..self }
    }

    /// Begins to record `sim`. Attach before the run: what is under way already is not seen.
    ///
    /// # Errors
    /// If the extension is unknown, the file cannot be written, or the window is not one.
    pub fn attach(self, sim: &Simulation) -> Result<Recording, TimelineError> {
        let recording = self.start(sim.now())?;
        sim.observe(recording.observer());
        Ok(recording)
    }

    /// Begins, at `now`, a recording of the events that are fed to its [observer](Recording::observer).
    ///
    /// # Errors
    /// As for [`attach`](Recorder::attach).
    pub fn start(mut self, now: Time) -> Result<Recording, TimelineError> {
        if let Some((from, to)) = self.window {
            let time = |offset: Duration| Time::from_nanos(offset.as_nanos().min(Time::MAX.as_nanos()));
            (self.limits.from, self.limits.to) = match (from, to) {
                (Ok(from), Ok(to)) if from <= to => (time(from), time(to)),
                _ => {
                    let [from, to] = [from, to].map(|end| end.map_or_else(|bad| bad, |it| it.as_secs_f64()));
                    let why =
                        format!("cannot record from {from} s to {to} s: a window needs 0 <= from <= to");
                    return Err(TimelineError::Invalid(why));
                }
            };
        }
        let (files, file) = self.path.map(Files::create).transpose()?.unzip();
        let mut journal = Journal::new(file, self.limits, self.pod, now);
        self.pod_name.inspect(|name| journal.name_pod(name));
        if let Some((files, cause)) = files.as_ref().zip(journal.error.take()) {
            return Err(TimelineError::writing(&files.native)(cause));
        }
        let assembler = Some(Assembler::new(journal, now));
        Ok(Recording(Rc::new(RefCell::new(State { assembler, files, bytes: Vec::new(), error: None }))))
    }
}

struct Files {
    wanted: PathBuf,
    format: Format,
    /// What the run writes, which for a `.hstl` is the file wanted.
    native: PathBuf,
}

impl Files {
    fn create(wanted: PathBuf) -> Result<(Files, Output), TimelineError> {
        let format = Format::of(&wanted)?;
        let create = |path: &Path| File::create(path).map_err(TimelineError::writing(path));
        // This shows a bad path before the run. An earlier file stays as it is until its successor is complete.
        let mut file = File::options()
            .write(true)
            .create(true)
            .truncate(format == Format::Native)
            .open(&wanted)
            .map_err(TimelineError::writing(&wanted))?;
        // The model may change the working directory before the file is converted.
        let wanted = std::path::absolute(&wanted).map_err(TimelineError::writing(&wanted))?;
        let mut native = wanted.clone();
        if format != Format::Native {
            native.as_mut_os_string().push(".partial.hstl");
            file = create(&native)?;
        }
        let output = Output::new(file, &native);
        Ok((Files { wanted, format, native }, output))
    }

    fn convert(&self) -> Result<(), TimelineError> {
        let items = export::read(&self.native)?;
        export::write(items, self.format, &self.wanted).map_err(|cause| TimelineError::Write {
            path: self.wanted.clone(),
            cause,
            kept: Some(self.native.clone()),
        })
    }

    fn tidy(&self) -> Result<(), TimelineError> {
        fs::remove_file(&self.native).map_err(TimelineError::writing(&self.native))
    }
}

struct State {
    /// Gone once the recording has ended.
    assembler: Option<Assembler>,
    files: Option<Files>,
    /// The whole of an ended recording that has no file.
    bytes: Vec<u8>,
    /// What nobody has been told yet.
    error: Option<TimelineError>,
}

impl State {
    fn close(&mut self) {
        let Some(ending) = self.assembler.take().map(Assembler::close) else { return };
        self.bytes = ending.bytes;
        let written = match (&self.files, ending.error) {
            (Some(files), Some(cause)) => Err(TimelineError::writing(&files.native)(cause)),
            (Some(files), None) if files.format != Format::Native => {
                files.convert().and_then(|()| files.tidy())
            }
            _ => Ok(()),
        };
        self.error = written.err().or_else(|| {
            let name = ending.unmatched.first()?;
            Some(TimelineError::Invalid(format!("the timeline lacks `{name}`: no entity had that name")))
        });
    }
}

impl Drop for State {
    fn drop(&mut self) {
        self.close();
        if let Some(error) = &self.error {
            eprintln!("hybridsim: {error}");
        }
    }
}

/// A recording under way.
///
/// It ends with [`finish`](Recording::finish), or else when the simulation is dropped, also by a panic.
/// An error that nobody asks for is printed to standard error.
pub struct Recording(Rc<RefCell<State>>);

impl Recording {
    /// Ends the recording and completes its file. What is under way is marked as unfinished.
    ///
    /// # Errors
    /// If anything could not be written, or no entity had a name that was asked for.
    pub fn finish(self) -> Result<(), TimelineError> {
        let mut state = self.0.borrow_mut();
        state.close();
        state.error.take().map_or(Ok(()), Err)
    }

    /// Ends a recording that is in memory or in a `.hstl` file, and returns it.
    ///
    /// # Errors
    /// As for [`finish`](Recording::finish), and for a file of another format, which cannot be read.
    pub fn timeline(self) -> Result<Timeline, TimelineError> {
        let state = self.0.clone();
        self.finish()?;
        let mut state = state.borrow_mut();
        let bytes = std::mem::take(&mut state.bytes);
        match &state.files {
            Some(files) => Timeline::open(&files.wanted),
            None => Ok(Reader::new(&bytes[..]).and_then(Timeline::from_items).expect("it was just encoded")),
        }
    }

    /// The way in for events. They must be those of one simulation, in their order.
    pub fn observer(&self) -> impl Observer + use<> {
        let state = self.0.clone();
        move |time: Time, actor: u32, event: &Event<'_>| {
            let mut state = state.borrow_mut();
            if let Some(assembler) = &mut state.assembler {
                assembler.observe(time, actor, event);
            }
            if matches!(event, Event::Closed) {
                state.close();
            }
        }
    }
}

impl std::fmt::Debug for Recording {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Recording").finish_non_exhaustive()
    }
}
