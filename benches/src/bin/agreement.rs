//! How closely the hybrid stages of three examples agree with their simulated stage.

use std::error::Error;
use std::process::{Command, ExitCode};

use clap::Parser;
use hybridsim_benches::Table;
use serde_json::{Map, Value};

const EXAMPLES: [&str; 3] = ["bounded_buffer", "priority_consumer", "radar"];
const TOLERANCE: f64 = 0.03;

/// Runs each example with real steps in place of its holds, on the same random numbers, and prints
/// how far each metric moves. Fails if one moves by more than 3%.
#[derive(Parser)]
#[command(name = "agreement")]
struct Options {
    /// Milliseconds of real work for a model second, which is about the mean step
    #[arg(long, default_value = "1")]
    step_ms: String,
}

fn metrics(example: &str, step_ms: &str) -> Result<Map<String, Value>, Box<dyn Error>> {
    let output = Command::new(env!("CARGO"))
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
        .args(["run", "--quiet", "--release", "--example", example, "--", "--json", "--step-ms", step_ms])
        .output()?;
    if !output.status.success() {
        return Err(format!("{example} failed: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    let json: Value = serde_json::from_slice(&output.stdout)?;
    Ok(json["metrics"].as_object().ok_or("the output has no metrics")?.clone())
}

/// Prints the table, and returns the largest difference.
fn compare(step_ms: &str) -> Result<f64, Box<dyn Error>> {
    let mut table = Table::new(["metric", "simulated", "hybrid", "real"]);
    let mut largest = None::<f64>;
    for example in EXAMPLES {
        eprintln!("running {example}");
        let metrics = metrics(example, step_ms)?;
        for name in metrics.keys().filter_map(|name| name.strip_prefix("simulated.")) {
            let mean = |stage: &str| {
                let metric = metrics.get(&format!("{stage}.{name}"));
                metric.and_then(|metric| metric["mean"].as_f64()).ok_or(format!("no {stage}.{name}"))
            };
            let simulated = mean("simulated")?;
            let mut row = vec![format!("{example} {name}"), format!("{simulated:.3}")];
            for stage in ["hybrid", "real"] {
                let difference = mean(stage)? / simulated - 1.0;
                largest = Some(largest.unwrap_or(0.0).max(difference.abs()));
                row.push(format!("{:+.2}%", 100.0 * difference));
            }
            table.row(row);
        }
    }
    print!("{table}");
    Ok(largest.ok_or("the examples gave no metric of the simulated stage")?)
}

fn main() -> ExitCode {
    match compare(&Options::parse().step_ms) {
        Ok(largest) if largest <= TOLERANCE => return ExitCode::SUCCESS,
        Ok(largest) => eprintln!("error: a stage is {:.1}% from the simulated one", 100.0 * largest),
        Err(error) => eprintln!("error: {error}"),
    }
    ExitCode::FAILURE
}
