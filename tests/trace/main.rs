//! Recording timelines, and the files that they become.

mod comparison;
mod exports;
mod files;
mod limits;
mod networks;
mod overview;
mod pods;
mod records;
mod requests;
mod units;

use hybridsim::observe::{self, Note};
use hybridsim::prelude::*;
use hybridsim::trace::{Record, Recorder, Timeline};

/// Runs what `build` spawns for at most 100 s, and drops the simulation.
fn run(recorder: Recorder, build: impl FnOnce()) -> hybridsim::trace::Recording {
    let mut sim = Simulation::new(1).clock(Clock::Injected);
    let recording = recorder.attach(&sim).unwrap();
    build();
    sim.run_until(100.0).unwrap();
    recording
}

fn record(build: impl FnOnce()) -> Timeline {
    run(Recorder::in_memory(), build).timeline().unwrap()
}

/// The timeline as a file with this extension.
fn saved(timeline: &Timeline, extension: &str) -> String {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("run").with_extension(extension);
    timeline.save(&path).unwrap();
    std::fs::read_to_string(path).unwrap()
}

/// A record as `entity kind start-end`, with its outcome.
fn brief(timeline: &Timeline, record: &Record) -> String {
    let entity = record.entity.map_or("-", |id| &timeline.entity(id).unwrap().name);
    let (start, end) = (record.start.as_secs_f64(), record.end.as_secs_f64());
    let outcome = record.outcome().unwrap_or_default();
    format!("{entity} {} {start}-{end} {outcome}", record.kind.category()).trim_end().to_owned()
}

fn briefs(timeline: &Timeline) -> Vec<String> {
    timeline.records().iter().map(|record| brief(timeline, record)).collect()
}

/// A client whose request queues behind other work on the server's element.
fn request() {
    let (cpu, (addr, inbox)) = (Element::new("cpu"), mailbox::<u32>());
    let client = async move {
        hold(1.0).await;
        addr.send_after(2.0, 7);
    };
    let server = async move {
        loop {
            inbox.recv().await;
            compute(|| charge(0.5)).await;
        }
    };
    spawn(client.named("client"));
    cpu.spawn(server.named("server"));
    cpu.spawn(async { hold(4.0).await }.named("other"));
}

/// A request, and the kinds of record that it lacks.
fn varied() {
    request();
    let user = async {
        let (desk, fields) = (Resource::new(2).named("desk"), [("job", "7".to_owned())]);
        let mut note = Note::new("serve", "INFO");
        note.fields = &fields;
        observe::open_span(1, &note);
        level("depth").set(2.5);
        observe::fault("disk", true);
        let _permit = desk.acquire().await;
        sleep(6.0).await;
        observe::note(&note);
        observe::close_span(1);
    };
    spawn(user.named("user"));
}
