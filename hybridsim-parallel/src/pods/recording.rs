//! One timeline of all the pods.
//!
//! Each pod records to a file of its own beside the timeline, and the first worker merges them. They
//! stay if that fails.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use hybridsim_core::Time;
use hybridsim_core::observe::{Event, Observer};
use hybridsim_trace::{Recorder, Timeline, TimelineError};

use super::error::PodError;
use super::outcome::Outcome;
use super::plan::Plan;
use super::worker::{self, Run};
use crate::transport::Transport;

pub(super) struct Wanted<'a> {
    pub(super) path: PathBuf,
    pub(super) limits: Box<dyn Fn(Recorder) -> Recorder + Sync + 'a>,
}

fn part(path: &Path, pod: u32) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".pod{pod}.hstl"));
    name.into()
}

/// The first error of any worker.
fn agree(transport: &mut dyn Transport, own: Result<(), TimelineError>) -> Result<(), PodError> {
    let errors = worker::share(transport, &own.err().map(|error| error.to_string()))?;
    errors.into_iter().flatten().next().map_or(Ok(()), |error| Err(PodError::Timeline(error)))
}

pub(super) fn run(
    plan: &Plan<'_>,
    wanted: &Wanted<'_>,
    run: &Run<'_>,
    transport: &mut dyn Transport,
) -> Result<Outcome, PodError> {
    let (path, leads) = (&wanted.path, transport.worker() == 0);
    let recordings = RefCell::new(std::collections::BTreeMap::new());
    let start = || {
        if leads {
            // Refuses a bad extension or path now, and not after the run.
            Recorder::to(path).start(Time::ZERO)?.finish()?;
        }
        plan.pods_of(transport.worker(), transport.workers()).try_for_each(|pod| {
            let recorder = (wanted.limits)(Recorder::to(part(path, pod)))
                .pod(pod)
                .pod_name(&plan.pods[pod as usize].name);
            recordings.borrow_mut().insert(pod, recorder.start(Time::ZERO)?);
            Ok(())
        })
    };
    let started = start();
    // Every worker must leave at the same point, or the others would wait for it in their next exchange.
    agree(transport, started)?;

    let observers = |pod| {
        let (mut own, mut users) =
            (recordings.borrow()[&pod].observer(), plan.observers.map(|make| make(pod)));
        Box::new(move |time: Time, actor, event: &Event<'_>| {
            own.observe(time, actor, event);
            users.iter_mut().for_each(|users| users.observe(time, actor, event));
        }) as Box<dyn Observer>
    };
    let outcome = run(Some(&observers), transport);

    // An entity that was asked for by name lives in one pod, so the others miss it.
    let mut errors = recordings.take().into_values().filter_map(|recording| recording.finish().err());
    let finished = errors.find(|error| !matches!(error, TimelineError::Invalid(_))).map_or(Ok(()), Err);
    drop(errors);
    // This exchange also makes sure that every part is complete before the first worker reads them.
    let saved = agree(transport, finished).and_then(|()| {
        let parts = || (0..plan.pods.len() as u32).map(|pod| part(path, pod));
        let merge = || {
            Timeline::merge(parts().map(Timeline::open).collect::<Result<Vec<_>, _>>()?)?.save(path)?;
            parts().for_each(|part| _ = std::fs::remove_file(part));
            Ok(())
        };
        agree(transport, if leads { merge() } else { Ok(()) })
    });
    // A failed run still gets its timeline, and its own error matters more than one in saving that.
    outcome.and_then(|outcome| saved.map(|()| outcome))
}
