//! A scrubber that corrects flipped bits before a second flip makes them fatal.
//!
//! The lesson: `batch` turns a loop of tiny holds into one event, and the model still reads word by word.

mod timeline;

use std::cell::RefCell;
use std::rc::Rc;

use clap::Parser;
use hybridsim::faults::Injector;
use hybridsim::prelude::*;

const WORDS: usize = 4096;
const WORDS_AT_A_TIME: usize = 256;
const READ_TIME: f64 = 80e-9;
const INTERVAL: f64 = 1e-3;
/// Far more than in a real memory, so that a short run sees double errors.
const FLIPS_PER_SECOND: f64 = 10_000.0;

/// The number of flips in each word. Its code corrects one; a word with more has to be reloaded.
struct Memory(RefCell<[u8; WORDS]>);

impl Faulty for Memory {
    fn fail(&self) {
        let flips = &mut self.0.borrow_mut()[stream("flipped word").random_range(0..WORDS)];
        *flips = flips.saturating_add(1);
    }

    /// A flip stays until the scrubber finds it.
    fn repair(&self) {}
}

async fn scrubber(memory: Rc<Memory>) {
    let (corrected, uncorrectable) = (rate("corrected"), rate("uncorrectable"));
    for first in (0..WORDS).step_by(WORDS_AT_A_TIME).cycle() {
        sleep(INTERVAL).await;
        batch(|batch| {
            for word in &mut memory.0.borrow_mut()[first..first + WORDS_AT_A_TIME] {
                match std::mem::take(word) {
                    0 => {}
                    1 => corrected.count(),
                    _ => uncorrectable.count(),
                }
                batch.hold(READ_TIME);
            }
        })
        .await;
    }
}

fn model(seed: u64) -> Result<Report, Error> {
    let mut sim = Simulation::new(seed);
    timeline::attach(&sim);
    let (memory, port) = (Rc::new(Memory(RefCell::new([0; WORDS]))), Element::new("port"));
    Injector::new("memory", Exp::new(FLIPS_PER_SECOND).unwrap()).transient().inject(&memory);
    port.spawn(scrubber(memory));
    // The first pass finds a memory that is cleaner than it will ever be again.
    schedule(0.1, reset_statistics);
    sim.run_until(40.0)?;

    let mut report = Report::new();
    report.add("corrected", rate("corrected").estimate());
    report.add("uncorrectable", rate("uncorrectable").estimate());
    report.add("utilization", port.utilization());
    Ok(report)
}

/// Between two visits, a word gets a Poisson number of flips.
fn theory() -> [(&'static str, f64); 3] {
    let scrubbing = WORDS_AT_A_TIME as f64 * READ_TIME;
    let visits = WORDS_AT_A_TIME as f64 / (INTERVAL + scrubbing);
    let flips = FLIPS_PER_SECOND / visits;
    let (none, one) = ((-flips).exp(), flips * (-flips).exp());
    [
        ("corrected", visits * one),
        ("uncorrectable", visits * (1.0 - none - one)),
        ("utilization", scrubbing / (INTERVAL + scrubbing)),
    ]
}

/// Errors that a memory scrubber corrects, and those for which it comes too late
#[derive(Parser)]
struct Options {
    /// Print only the metrics, as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    timeline: timeline::Timeline,
    /// The seed of the run
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

fn main() -> Result<(), Error> {
    let Options { json, seed, timeline } = Options::parse();
    timeline.record("the last 2,000 records", |all| all.last(2000), || model(seed));
    let report = model(seed)?;
    if json {
        println!("{}", report.to_json());
    } else {
        println!(
            "A memory scrubber: words a second, and its share of the memory's port\n\n{report}\n\nTheory:"
        );
        theory().iter().for_each(|(name, value)| println!("{name:16}{value:.4}"));
    }
    Ok(())
}

#[test]
fn agrees_with_theory() {
    let report = model(1).unwrap();
    for ((name, expected), tolerance) in theory().into_iter().zip([0.005, 0.035, 0.0001]) {
        let estimate = report.get(name).unwrap();
        assert!((estimate.mean / expected - 1.0).abs() < tolerance, "{name}: {estimate}, not {expected}");
    }
}
