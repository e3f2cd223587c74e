//! Two radar trackers, on one processor and on one each.
//!
//! The lesson: where an entity runs is decided when it is spawned, so trying another mapping
//! changes no entity.

mod stages;
mod timeline;

use std::process::ExitCode;

use hybridsim::parallel::Pods;
use hybridsim::prelude::*;
use serde::{Deserialize, Serialize};
use stages::{Setup, Stage};

const SIGHTINGS_PER_SECOND: f64 = 0.4;

#[derive(Serialize, Deserialize)]
struct Sighting;

#[entity]
async fn aircraft(setup: Setup, rate: f64, tracker: Addr<Sighting>) {
    for _ in 0..setup.jobs {
        let gap = draw::<f64>(Exp1) / rate;
        if setup.stage == Stage::Real {
            compute(|| setup.process(gap)).await
        } else {
            hold(gap).await
        }
        tracker.send(Sighting);
    }
}

#[entity(receives(Sighting))]
async fn tracker(setup: Setup) {
    let system_time = tally("system_time");
    loop {
        let sent = wait_until! { Sighting at sent => sent };
        let work: f64 = draw(Exp1);
        if setup.stage >= Stage::Hybrid {
            compute(|| setup.process(work)).await
        } else {
            hold(work).await
        }
        system_time.record(now() - sent);
    }
}

fn mapped(setup: Setup, [fighters, bombers]: [Element; 2]) -> Result<Report, Error> {
    let (report, ()) = setup.run(|| {
        for (kind, cpu) in [("fighter", fighters), ("bomber", bombers)] {
            let tracker = cpu.spawn(tracker(setup).named(format!("{kind} tracker"))).addr();
            setup.element(kind).spawn(aircraft(setup, SIGHTINGS_PER_SECOND, tracker.into()).named(kind));
        }
    })?;
    Ok(report)
}

fn model(setup: Setup) -> Result<Report, Error> {
    let cpu = setup.element("cpu");
    let mut report = Report::new();
    report.include("shared", &mapped(setup, [cpu.clone(), cpu])?);
    report.include("separate", &mapped(setup, [setup.element("cpu 1"), setup.element("cpu 2")])?);
    Ok(report)
}

/// The same entities, with the aircraft on one thread and both trackers on another. The aircraft are
/// sighted half as often, which loads the trackers' thread to 0.4.
fn on_threads(mut setup: Setup) -> Pods<'static> {
    (setup.stage, setup.jobs) = (Stage::Hybrid, setup.jobs.div_ceil(2));
    let mut pods = Pods::new(setup.seed);
    let (sky, computer) = (pods.pod("sky"), pods.pod("computer"));
    let trackers = [(); 2].map(|()| pods.address(computer));
    let rate = SIGHTINGS_PER_SECOND / 2.0 / setup.scale;
    pods.port(sky, computer, 0.0)
        .build(sky, move |_| _ = trackers.map(|to| spawn(aircraft(setup, rate, to))));
    pods.build(computer, move |pod| {
        let cpu = Element::new("cpu");
        trackers.into_iter().for_each(|address| pod.bind(address, cpu.spawn(tracker(setup)).addr()));
    });
    pods
}

fn main() -> ExitCode {
    let title = "Two radar trackers, on a shared processor and on separate ones";
    stages::main(
        title,
        ["the trackers are real code", "the sources of sightings are too"],
        model,
        Some(on_threads),
    )
}

/// M/M/1 queues at loads of 0.8 and 0.4.
#[test]
fn agrees_with_theory_at_every_stage() {
    stages::check(model, &[("shared.system_time", 5.0), ("separate.system_time", 5.0 / 3.0)]);
}
