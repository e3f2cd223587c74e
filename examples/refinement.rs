//! A service that parses, ranks and encodes requests, refined one step at a time.
//!
//! The lesson: specifications are checked at every stage, so the step that breaks one is known at
//! once. Here the ranking compares every pair of items, which its estimate did not foresee.

mod timeline;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use hybridsim::prelude::*;
use hybridsim::stats::quantiles;
use hybridsim::study::refine::{Spec, Stages};
use hybridsim::study::{ModelError, Study};

/// Makes a service's steps real one at a time, and finds the one that breaks a specification
#[derive(Parser)]
struct Options {
    /// Print only the metrics, as JSON
    #[arg(long)]
    json: bool,
    /// Also save the report, as .html, .csv, .json or .txt
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Exit with status 3 if the last stage violates a specification, or 4 if one is undecided
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    timeline: timeline::Timeline,
}

/// The tests inject the costs, so they need not spend time on a long request.
const ITEMS: usize = if cfg!(test) { 30 } else { 1_000 };
const HORIZON: f64 = 20.0;

fn parse(request: &str) -> Vec<u32> {
    request.split(' ').filter_map(|score| score.parse().ok()).collect()
}

/// For each score, how many are higher.
fn rank(scores: &[u32]) -> Vec<usize> {
    scores
        .iter()
        .map(|own| scores.iter().filter(|&other| std::hint::black_box(other) > own).count())
        .collect()
}

fn encode(ranks: &[usize]) -> Vec<u8> {
    ranks.iter().flat_map(|rank| (*rank as u16).to_be_bytes()).collect()
}

/// The speed of a target on which parsing a request takes the millisecond that is allowed for it.
/// Scaling by a yardstick makes the story the same on a fast machine and on a slow one.
fn target_speed(request: &str) -> f64 {
    let time = |_| {
        let start = Clock::ThreadCpu.reading();
        std::hint::black_box(parse(std::hint::black_box(request)));
        (Clock::ThreadCpu.reading() - start).as_secs_f64()
    };
    let mut times = Vec::from_iter((0..51).map(time));
    times.sort_by(f64::total_cmp);
    times[25].max(1e-6) / 1e-3
}

fn request() -> String {
    Vec::from_iter((0..ITEMS).map(|item| (item * 7919 % 1000).to_string())).join(" ")
}

fn service(speed: f64) {
    let cpu = Element::new("cpu").speed(speed);
    let (addr, inbox) = mailbox();
    spawn(async move {
        loop {
            sleep(draw(Exp::new(5.0).unwrap())).await;
            addr.send(now());
        }
    });
    cpu.spawn(async move {
        let request = request();
        loop {
            let arrived = inbox.recv().await;
            let scores = step("parse", 1e-3, || parse(&request)).or_else(|| vec![0; ITEMS]).await;
            let ranks = step("rank", 2e-3, || rank(&scores)).or_else(|| vec![0; ITEMS]).await;
            step("encode", 0.5e-3, || encode(&ranks)).or(Vec::new()).await;
            quantiles("latency").record(now() - arrived);
        }
    });
    hybridsim::stats::publish("cpu", move || {
        let mut report = Report::new();
        report.add("utilization", cpu.utilization());
        report
    });
}

fn stages(study: Study) -> Stages {
    let specs = [
        Spec::under("latency.p95", 0.010).named("95th percentile latency under 10 ms"),
        Spec::under("cpu.utilization", 0.8).named("utilisation under 0.8"),
    ];
    Stages::new(study.named("A ranking service").replications(40), specs)
        .refine(["parse"])
        .refine(["encode"])
        .refine(["rank"])
}

fn run(options: Options) -> Result<ExitCode, ModelError> {
    let speed = target_speed(&request());
    options.timeline.record(
        "two seconds with `rank` real",
        |all| all,
        || {
            let mut sim = Simulation::new(1);
            timeline::attach(&sim);
            sim.refine(["rank"]);
            service(speed);
            sim.run_until(2.0)
        },
    );
    let findings = stages(Study::new(HORIZON, |_, _| service(speed))).run()?;
    let document = findings.document().parameter("speed", format!("{speed:.4}"));
    println!("{}", if options.json { document.to_json() } else { document.to_string() });
    options.report.map_or(Ok(()), |path| document.save(path))?;
    Ok(if options.check { findings.verdicts().overall().into() } else { ExitCode::SUCCESS })
}

fn main() -> ExitCode {
    run(Options::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}

#[test]
fn ranking_breaks_the_latency_and_nothing_else() {
    use hybridsim::measure::{CostHook, MeasuredStep};
    struct Injected;
    impl CostHook for Injected {
        fn before(&mut self, step: &MeasuredStep) -> Result<Option<Vec<Duration>>, String> {
            Ok(Some(vec![Duration::from_millis(if step.name.as_deref() == Some("rank") { 38 } else { 1 })]))
        }
    }
    let study = Study::new(HORIZON, |sim, _| {
        sim.set_cost_hook(Injected);
        service(1.0);
    });
    let findings = stages(study).run().unwrap();
    let [broken] = &findings.broken()[..] else { panic!("{findings}") };
    assert_eq!(broken.steps, ["rank"]);
    assert!(broken.to_string().contains("latency under 10 ms\": "), "{broken}");
    // M/D/1 with 5 arrivals a second and 40 ms of service, by the Pollaczek-Khinchine formula.
    let latency = findings.stages()[3].report().get("latency").unwrap();
    assert!((latency.mean - 0.045).abs() < 0.002, "{latency}");
}

#[test]
fn the_real_code_ranks() {
    assert_eq!(encode(&rank(&parse("5 9 7"))), [0, 2, 0, 0, 0, 1]);
}
