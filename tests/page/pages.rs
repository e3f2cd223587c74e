//! Writes the pages for the browser test into the directory that its argument names.

mod models;

use std::error::Error;
use std::path::PathBuf;

use hybridsim::trace::diagnosis::Comparison;
use hybridsim::trace::{Recorder, Timeline};
use hybridsim::{IntoEntity, Simulation, TimeUnit, days, hold, spawn};
use models::record;

/// A stay of four days, in a simulation whose unit is the day.
fn stay(start: Option<&str>) -> Timeline {
    let mut sim = start.into_iter().fold(Simulation::new(1).time_unit(TimeUnit::Days), Simulation::starting);
    let recording = Recorder::in_memory().attach(&sim).unwrap();
    sim.block_on(hold(days(4.0))).unwrap();
    recording.timeline().unwrap()
}

fn main() -> Result<(), Box<dyn Error>> {
    let directory = PathBuf::from(std::env::args_os().nth(1).ok_or("run this through tests/page/run")?);
    std::fs::create_dir_all(&directory)?;
    let timelines = [
        ("service", record(0.0, models::service)),
        ("cluster", record(0.0, models::cluster)),
        ("hostile", record(0.0, models::hostile)),
        ("crowd", record(0.0, models::crowd)),
        ("late", record(1000.0 * 365.0 * 86_400.0, models::blink)),
        ("days", stay(None)),
        ("dated", stay(Some("2027-03-01 08:00"))),
        ("empty", record(0.0, || {})),
    ];
    let sort = |seconds: f64| {
        record(0.0, move || drop(spawn(async move { hold(seconds).named("sort").await }.named("sorter"))))
    };
    Comparison::of(&sort(2.0), &sort(3.0)).named("before", "after").save(directory.join("compared.html"))?;
    for (name, timeline) in timelines {
        timeline.save(directory.join(format!("{name}.html")))?;
        timeline.save(directory.join(format!("{name}.svg")))?;
    }
    Ok(())
}
