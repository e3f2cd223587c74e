//! The ring of four processors with its faults, with and without stack switching.
//!
//! Each processor sends a heartbeat to its neighbour every second, until it wears out. A fault of the bus
//! loses one message. A run ends when a monitor has heard nothing for 2.1 seconds. Every engine gets the
//! same faults, so all must give the same outcome.

mod entities;
mod model;
mod processes;
mod stacks;

use std::time::Instant;

use hybridsim_benches::{Table, median, process_cpu_time};

use self::model::Outcome;
use crate::report::figure;

/// The runs to failure of an engine whose share is 1.
const RUNS: f64 = 20.0;

/// A name, the run with a given seed, and the share of the runs that it does.
type Engine = (&'static str, fn(u64) -> Outcome, f64);

const ENGINES: [Engine; 3] = [
    ("hybridsim", entities::run, 1.0),
    ("corosensei", stacks::coroutines, 1.0),
    ("threads", stacks::threads, 0.05),
];

/// A row for each engine.
pub fn table(scale: f64, repeats: u32) -> Result<Table, String> {
    let mut times = ENGINES.map(|_| Vec::new());
    for _ in 0..repeats {
        let mut reference: Vec<Outcome> = Vec::new();
        for ((name, run, share), times) in ENGINES.into_iter().zip(&mut times) {
            let (cpu, wall) = (process_cpu_time(), Instant::now());
            let outcomes = Vec::from_iter((0..(RUNS * scale * share).ceil() as u64).map(run));
            let spent = [process_cpu_time() - cpu, wall.elapsed()];
            let heartbeats: u64 = outcomes.iter().map(|outcome| outcome.heartbeats).sum();
            times.push(spent.map(|time| time.as_secs_f64() * 1e9 / heartbeats as f64));
            if let Some((ours, theirs)) = reference.iter().zip(&outcomes).find(|pair| pair.0 != pair.1) {
                return Err(format!("the ring gives {ours:?} on hybridsim, but {theirs:?} on {name}"));
            }
            if reference.is_empty() {
                reference = outcomes;
            }
        }
    }
    let mut table = Table::new(["the ring on", "CPU ns/heartbeat", "wall ns/heartbeat", "CPU/hybridsim"]);
    for ((name, ..), own) in ENGINES.into_iter().zip(&times) {
        let [cpu, wall] = [0, 1].map(|clock| format!("{:.0}", median(own.iter().map(|time| time[clock]))));
        let ratio = median(own.iter().zip(&times[0]).map(|(own, ours)| own[0] / ours[0]));
        table.row([name.to_owned(), cpu, wall, figure(ratio)]);
    }
    Ok(table)
}

#[test]
fn the_engines_agree_and_a_run_ends_soon_after_the_first_processor_fails() {
    let outcome = entities::run(0);
    assert_eq!(outcome, stacks::coroutines(0));
    assert_eq!(outcome, stacks::threads(0));
    let first_fault = model::lives(0).into_iter().min().unwrap();
    assert_eq!(outcome.failure, std::time::Duration::from_secs(first_fault.as_secs()) + model::PATIENCE);
}
