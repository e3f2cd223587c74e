//! What `bounded_buffer`, `priority_consumer` and `radar` share: running one model at three stages of elaboration.
//!
//! As in the paper, the "real code" is a loop that runs for as long as the hold that it replaces,
//! so the three stages should agree. A model second is scaled down to a fraction of a millisecond
//! of real work, and the elements are slowed by the same factor.

use std::process::ExitCode;

use clap::Parser;
use hybridsim::parallel::{MessageCost, Pods, Stop};
use hybridsim::prelude::*;

use crate::timeline;

/// How much of a model is real code. Each example says which steps that means.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Stage {
    Simulated,
    Hybrid,
    Real,
}

/// One run of a model.
#[derive(Clone, Copy)]
#[allow(dead_code, reason = "an example with no operational stage leaves a field unused")]
pub struct Setup {
    pub stage: Stage,
    /// How many jobs a source makes.
    pub jobs: u64,
    pub seed: u64,
    horizon: f64,
    /// Real seconds of work for each second of the model.
    pub scale: f64,
    clock: Clock,
}

impl Setup {
    /// Runs the entities that `build` spawns, and returns the named statistics.
    pub fn run<T>(self, build: impl FnOnce() -> T) -> Result<(Report, T), Error> {
        let mut sim = Simulation::new(self.seed).clock(self.clock);
        timeline::attach(&sim);
        let built = build();
        sim.run_until(self.horizon)?;
        Ok((sim.report(), built))
    }

    /// A processor on which `process(seconds)` lasts `seconds`.
    pub fn element(self, name: &str) -> Element {
        Element::new(name).speed(self.scale)
    }

    /// Stands for the system's real code.
    pub fn process(self, seconds: f64) {
        if self.clock == Clock::Injected {
            return charge(seconds * self.scale);
        }
        let end = self.clock.reading() + Duration::from_secs_f64(seconds * self.scale);
        while self.clock.reading() < end {}
    }
}

type Model = fn(Setup) -> Result<Report, Error>;
/// The model with a pod for each of two threads.
type OnThreads = fn(Setup) -> Pods<'static>;

const LONG_RUN: f64 = 1e6;

#[derive(Parser)]
struct Options {
    /// Print only the metrics, as JSON
    #[arg(long)]
    json: bool,
    /// Seed of the random streams
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Model seconds that each stage runs for
    #[arg(long, default_value_t = 2000.0, value_parser = positive)]
    horizon: f64,
    /// Milliseconds of real work for a model second
    #[arg(long, default_value_t = 0.1, value_parser = positive)]
    step_ms: f64,
    /// Instead, run this many jobs on two real threads, beside the prediction of a hybrid run
    #[arg(long, value_name = "JOBS", num_args = 0..=1, default_missing_value = "2000")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    operate: Option<u64>,
    #[command(flatten)]
    timeline: timeline::Timeline,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_normal() && *number > 0.0)
        .ok_or("expected a number above zero")
}

/// A hybrid run that charges this machine's cost of messages, and then an operational one.
fn predict_and_run(mut pods: Pods<'_>) -> Result<Report, Box<dyn std::error::Error>> {
    pods.charge(MessageCost::measure()?).threads(1).clock(Clock::Wall).stop_on(Stop::on_ctrl_c()?);
    let mut report = Report::new();
    for (prefix, outcome) in [("predicted", pods.run()?), ("real", pods.operate()?)] {
        report.add(format!("{prefix}.makespan"), Estimate::exact(outcome.end().as_secs_f64()));
        report.add(format!("{prefix}.latency"), outcome.report().get("system_time"));
    }
    Ok(report)
}

/// Runs a long simulation for accurate means, then the three stages on the same random numbers.
pub fn main(title: &str, stages: [&str; 2], model: Model, on_threads: Option<OnThreads>) -> ExitCode {
    let Options { json, seed, horizon, step_ms, operate, timeline } = Options::parse();
    let setup = Setup {
        stage: Stage::Simulated,
        jobs: u64::MAX,
        seed,
        horizon,
        scale: step_ms / 1e3,
        clock: Clock::ThreadCpu,
    };
    if let Some(jobs) = operate {
        let pods = on_threads.ok_or("this example has no operational stage".into());
        match pods.and_then(|pods| predict_and_run(pods(Setup { jobs, ..setup }))) {
            Ok(report) if json => println!("{}", report.to_json()),
            Ok(report) => println!("{title}\n\nOn two threads, times in real seconds:\n\n{report}"),
            Err(error) => {
                eprintln!("error: {error}");
                return ExitCode::FAILURE;
            }
        }
        return ExitCode::SUCCESS;
    }
    let short = Setup { stage: Stage::Hybrid, horizon: horizon.min(60.0), ..setup };
    let what = format!("the first {} s of the hybrid stage, in which {}", short.horizon, stages[0]);
    timeline.record(&what, |all| all, || model(short));
    let runs = [
        Setup { horizon: LONG_RUN, ..setup },
        setup,
        Setup { stage: Stage::Hybrid, ..setup },
        Setup { stage: Stage::Real, ..setup },
    ];
    let reports: Vec<Report> = match runs.into_iter().map(model).collect() {
        Ok(reports) => reports,
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::FAILURE;
        }
    };

    if json {
        let mut all = Report::new();
        ["", "simulated", "hybrid", "real"]
            .iter()
            .zip(&reports)
            .for_each(|(prefix, report)| all.include(prefix, report));
        println!("{}", all.to_json());
        return ExitCode::SUCCESS;
    }
    println!("{title}\n\nSimulated for {LONG_RUN} s, times in seconds:\n\n{}\n", reports[0]);
    println!("The first {horizon} s again, with the same random numbers at each stage:\n");
    println!("{:24}{:>12}{:>12}{:>12}", "metric", "simulated", "hybrid", "real");
    for (name, _) in reports[0].iter() {
        let mean =
            |report: &Report| report.get(name).map_or("empty".to_owned(), |it| format!("{:.3}", it.mean));
        println!("{name:24}{:>12}{:>12}{:>12}", mean(&reports[1]), mean(&reports[2]), mean(&reports[3]));
    }
    println!("\nhybrid: {}\nreal:   {}", stages[0], stages[1]);
    ExitCode::SUCCESS
}

/// The long run must be within 5% and agree with `theory`. With injected costs, the stages must
/// agree exactly.
#[cfg(test)]
pub fn check(model: Model, theory: &[(&str, f64)]) {
    let setup = Setup {
        stage: Stage::Simulated,
        jobs: u64::MAX,
        seed: 1,
        horizon: LONG_RUN,
        scale: 1.0,
        clock: Clock::Injected,
    };
    let long = model(setup).unwrap();
    for &(name, expected) in theory {
        let estimate = long.get(name).unwrap();
        let half_width = estimate.half_width.unwrap();
        assert!(half_width < 0.05 * expected, "{name}: {estimate} is too wide");
        assert!(
            (estimate.mean - expected).abs() < 1.5 * half_width,
            "{name}: {estimate}, expected {expected}"
        );
    }
    let [simulated, hybrid, real] = [Stage::Simulated, Stage::Hybrid, Stage::Real]
        .map(|stage| model(Setup { stage, horizon: 5000.0, ..setup }).unwrap());
    assert_eq!(simulated, hybrid);
    assert_eq!(simulated, real);
    // The comparison means something only if the later stages do depend on their real code.
    let faster = Setup { stage: Stage::Hybrid, horizon: 5000.0, scale: 1e-12, ..setup };
    assert_ne!(simulated, model(faster).unwrap());
}
