//! Four processors that watch each other's heartbeats over a faulty bus.
//!
//! The lesson: faults are injected from outside, into entities that know nothing of them. A run stops
//! at system failure and gives one observation, so the mean needs many runs.

mod timeline;

use std::cell::Cell;
use std::rc::Rc;

use clap::Parser;
use hybridsim::faults::{Health, Injector};
use hybridsim::prelude::*;
use hybridsim::study::{Study, StudyError, StudyOptions};

const PROCESSORS: usize = 4;
const PERIOD: f64 = 1.0;
const PATIENCE: f64 = 2.1;

struct Alive;

/// A bus that takes no time, and on which each fault loses one message. A `network::Link` would do
/// the same, and would also spend events on each of the 90 million messages.
#[derive(Default)]
struct Bus {
    to_lose: Cell<u32>,
}

impl Bus {
    fn send(&self, to: Addr<Alive>) {
        match self.to_lose.get() {
            0 => to.send(Alive),
            faults => self.to_lose.set(faults - 1),
        }
    }
}

impl Faulty for Bus {
    fn fail(&self) {
        self.to_lose.update(|faults| faults + 1);
    }

    /// Losing the message has used the fault up.
    fn repair(&self) {}
}

async fn heart(bus: Rc<Bus>, right: Addr<Alive>) {
    loop {
        sleep(PERIOD).await;
        bus.send(right);
    }
}

async fn monitor(left: Inbox<Alive>, system: Health) {
    while timeout(PATIENCE, left.recv()).await.is_ok() {}
    system.fail();
}

/// Processors wear out on a Weibull scale of `life` seconds, and the bus has a fault every `bus_life`.
fn time_to_failure(sim: &mut Simulation, life: f64, bus_life: f64) -> Result<f64, Error> {
    timeline::attach(sim);
    let (system, bus) = (Health::new(), Rc::new(Bus::default()));
    Injector::new("bus", Exp::new(1.0 / bus_life).unwrap()).transient().inject(&bus);
    for number in 0..PROCESSORS {
        let (addr, inbox) = mailbox();
        let heart = sim.spawn(heart(bus.clone(), addr));
        sim.spawn(monitor(inbox, system.clone()));
        Injector::new(format!("cpu {number}"), Weibull::new(life, 2.0).unwrap()).inject(&heart.entity());
    }
    Ok(sim.block_on(system.failure())?.as_secs_f64())
}

fn study(life: f64) -> Study<'static> {
    let study = Study::self_running(|sim, parameters| {
        let seconds = time_to_failure(sim, parameters.get("life"), parameters.get("bus_life"))?;
        tally("time_to_failure").record(seconds);
        Ok(Report::new())
    });
    study.parameter("life", life).parameter("bus_life", 1e4).replications(560)
}

/// The first of four Weibull faults of shape 2 is Weibull on half the scale. It comes half a period
/// after the last heartbeat, on average. Two losses in a row on the bus are too rare to matter.
fn theory(life: f64) -> f64 {
    life / 2.0 * std::f64::consts::PI.sqrt() / 2.0 + PATIENCE - PERIOD / 2.0
}

/// Time to failure of a ring of four processors that exchange heartbeats
#[derive(Parser)]
struct Options {
    #[command(flatten)]
    study: StudyOptions,
    #[command(flatten)]
    timeline: timeline::Timeline,
}

fn main() -> Result<(), StudyError> {
    let Options { study: options, timeline } = Options::parse();
    let study = options.apply(study(1e5)).named("heartbeat ring");
    let first = || time_to_failure(&mut Simulation::new(study.trial(0, 0).seed), 1e5, 1e4);
    timeline.record("the end of the first run", |all| all.last(500), first);
    let results = options.run(study)?;
    let point = &results.points()[0];
    point.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    point.failures().iter().for_each(|failure| eprintln!("error: {failure}"));
    // The processors' own figures are left out: a run ends at the first fault, which cuts them short.
    let mut report = Report::new();
    report.add("time_to_failure", point.get("time_to_failure"));
    if options.json() {
        println!("{}", report.to_json());
    } else {
        let runs = point.replications().len();
        println!("A heartbeat ring, {runs} runs, in seconds:\n\n{report}\n\nTheory: {:.0}", theory(1e5));
    }
    Ok(())
}

/// Short lives keep the test quick, and make the time to detect a fault show.
#[test]
fn agrees_with_theory() {
    assert_eq!(theory(1e5).round(), 44_313.0);
    let estimate = study(50.0).replications(4000).run().unwrap().get("time_to_failure").unwrap();
    assert!(estimate.half_width.unwrap() < 0.4);
    assert!((estimate.mean - theory(50.0)).abs() < 0.6, "{estimate}");
}

#[test]
fn a_bad_bus_alone_fails_the_ring() {
    assert!(time_to_failure(&mut Simulation::new(1), 1e9, 10.0).unwrap() < 1e4);
}
