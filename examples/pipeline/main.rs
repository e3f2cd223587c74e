//! A pipeline that reads, compresses and hashes real files, refined from estimates to real code.
//!
//! The lesson: the same entities answer "how fast do we think it is?", "how fast is it?" and "should
//! we buy a second processor or a faster one?". The entities are in `model.rs`.

mod input;
mod model;
mod operation;
#[cfg(test)]
mod tests;
#[path = "../timeline/mod.rs"]
mod timeline;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use hybridsim::parallel::MessageCost;
use hybridsim::prelude::*;
use hybridsim::stats::Summary;
use input::{Failure, Input};
use model::{Design, Output, Real, Run, STEPS};

/// Predicts the performance of a pipeline that compresses and hashes files
#[derive(Parser)]
struct Options {
    /// The folder whose files are read [default: this project]
    dir: Option<PathBuf>,
    /// Print only the metrics, as JSON
    #[arg(long)]
    json: bool,
    /// The most bytes in a chunk
    #[arg(long, default_value_t = input::CHUNK as u32, value_parser = clap::value_parser!(u32).range(1..=1 << 26))]
    chunk: u32,
    /// Microseconds from one chunk's arrival to the next [default: all are there from the start]
    #[arg(long, default_value_t = 0, hide_default_value = true)]
    interval_us: u32,
    /// Runs of each design [default: 2 to 20, by the size of the input]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=10_000))]
    repeats: Option<u64>,
    /// Run only the last stage: two real cores beside their prediction
    #[arg(long)]
    operate: bool,
    #[command(flatten)]
    timeline: timeline::Timeline,
}

/// Each design's prefix in JSON, and its label for people.
const DESIGNS: [(&str, &str, Design); 5] = [
    ("estimated", "all estimated", Design { real: Real::Nothing, processors: 1, speed: 1.0 }),
    ("one_real", "compress is real", Design { real: Real::Compress, processors: 1, speed: 1.0 }),
    ("all_real", "all real", Design { real: Real::Everything, processors: 1, speed: 1.0 }),
    (
        "two_processors",
        "all real, two processors",
        Design { real: Real::Everything, processors: 2, speed: 1.0 },
    ),
    (
        "twice_as_fast",
        "all real, twice as fast",
        Design { real: Real::Everything, processors: 1, speed: 2.0 },
    ),
];

/// Measured time differs from run to run, so each design is run several times. They take turns, so
/// that a slow spell of the machine falls on all alike.
fn run_designs(input: &Arc<Input>, repeats: u64) -> Result<[Vec<Run>; 5], Failure> {
    let mut runs = [const { Vec::new() }; 5];
    for _ in 0..repeats {
        for (runs, (_, _, design)) in runs.iter_mut().zip(DESIGNS) {
            runs.push(model::run(design, input)?);
        }
    }
    Ok(runs)
}

fn summarise(design: Design, runs: &[Run], bytes: u64) -> Report {
    let mut report = Report::new();
    let mut add = |name: &str, metric: &dyn Fn(&Run) -> f64| match design.real {
        Real::Nothing => report.add(name, Estimate::exact(metric(&runs[0]))),
        _ => report.add(name, Summary::from_iter(runs.iter().map(metric)).estimate()),
    };
    add("throughput", &|run| bytes as f64 / run.makespan);
    add("latency", &|run| run.latency);
    add("utilization", &|run| run.utilization);
    add("makespan", &|run| run.makespan);
    for (index, step) in STEPS.iter().enumerate() {
        add(&format!("{step}.cost"), &|run| run.steps[index]);
    }
    report
}

fn print_tables(all: &Report) {
    let get = |design: &str, metric: &str, unit: f64| {
        all.get(&format!("{design}.{metric}")).expect("every design has every metric").scaled(1.0 / unit)
    };
    println!("{:26}{:>18}{:>18}{:>16}", "design", "throughput MB/s", "latency ms", "utilisation %");
    for (name, label, _) in DESIGNS {
        let (throughput, latency) = (get(name, "throughput", 1e6), get(name, "latency", 1e-3));
        println!("{label:26}{throughput:18.1}{latency:18.3}{:16.1}", get(name, "utilization", 0.01).mean);
    }
    println!("\n{:26}{:>18}{:>18}", "step, for a mean chunk", "estimated µs", "measured µs");
    for step in STEPS {
        let cost = |design| get(design, &format!("{step}.cost"), 1e-6);
        println!("{step:26}{:18.1}{:18.1}", cost("estimated"), cost("all_real"));
    }
}

/// Adds `predicted.*` and `real.*` to `all`.
fn last_stage(input: &Arc<Input>, repeats: u64, all: &mut Report) -> Result<Output, Failure> {
    let cost = MessageCost::measure()?;
    let pairs =
        (0..repeats).map(|_| operation::predict_and_run(input, cost)).collect::<Result<Vec<_>, _>>()?;
    for (side, prefix) in ["predicted", "real"].into_iter().enumerate() {
        for (index, metric) in operation::METRICS.into_iter().enumerate() {
            let values = Summary::from_iter(pairs.iter().map(|pair| pair[side].0[index]));
            all.add(format!("{prefix}.{metric}"), values.estimate());
        }
    }
    Ok(pairs[0][1].1)
}

fn print_last_stage(all: &Report) {
    println!(
        "{:26}{:>18}{:>18}{:>16}",
        "on a two-core element", "makespan ms", "latency ms", "utilisation %"
    );
    for (prefix, label) in [("predicted", "predicted by a hybrid run"), ("real", "run for real")] {
        let [makespan, latency, utilization] = operation::METRICS
            .map(|metric| all.get(&format!("{prefix}.{metric}")).expect("both have every metric"));
        println!(
            "{label:26}{:18.2}{:18.3}{:16.1}",
            makespan.scaled(1e3),
            latency.scaled(1e3),
            100.0 * utilization.mean
        );
    }
}

/// The root of the checkout, whether this is built as its example or as the package in `package`.
fn project() -> PathBuf {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    package.ancestors().find(|folder| folder.join("examples/pipeline").is_dir()).unwrap_or(package).into()
}

fn run(options: Options) -> Result<(), Failure> {
    let dir = options.dir.unwrap_or_else(project);
    let (chunk, interval) = (options.chunk as usize, f64::from(options.interval_us) / 1e6);
    let input = Arc::new(Input { chunk, interval, ..Input::find(&dir)? });
    let bytes = input.bytes();
    let repeats = options.repeats.unwrap_or((20_000_000 / bytes).clamp(2, 20));
    if !options.json {
        let (files, chunks) = (input.files.len(), input.pieces().count());
        println!("Input: {}", dir.display());
        println!(
            "Files: {files}, bytes: {bytes}, chunks: {chunks}, skipped (hidden, cache or special): {}\n",
            input.skipped
        );
    }

    let (_, label, design) = DESIGNS[3];
    options.timeline.record(&format!("one run: {label}"), |all| all, || model::run(design, &input));
    let (mut all, mut in_model) = (Report::new(), None);
    if !options.operate {
        let runs = run_designs(&input, repeats)?;
        in_model = Some(runs[2][0].output);
        for (runs, (name, _, design)) in runs.iter().zip(DESIGNS) {
            all.include(name, &summarise(design, runs, bytes));
        }
    }
    let output = last_stage(&input, repeats, &mut all)?;
    if in_model.is_some_and(|in_model| in_model != output) {
        return Err("the files changed between the runs, so their figures cannot be compared".into());
    }
    if options.json {
        println!("{}", all.to_json());
        return Ok(());
    }
    if !options.operate {
        print_tables(&all);
        println!();
    }
    print_last_stage(&all);
    println!("\n± is the 95% interval over {repeats} runs.");
    println!(
        "The real code wrote {} compressed bytes, with checksum {:016x}.",
        output.bytes, output.checksum
    );
    Ok(())
}

fn main() -> ExitCode {
    run(Options::parse()).map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
