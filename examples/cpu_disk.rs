//! A processor that makes requests of a disk.
//!
//! The lesson: a service time can be built from its physical parts. The disk is then an M/G/1 queue,
//! so the formula of Pollaczek and Khinchine checks the model. The disk's figures are illustrative.

mod theory;
mod timeline;

use std::process::ExitCode;

use clap::Parser;
use hybridsim::prelude::*;
use theory::{Run, per_second};

const LONGEST_SEEK: f64 = 0.016;
const REVOLUTION: f64 = 60.0 / 7200.0;
const SECTOR_TRANSFER: f64 = REVOLUTION / 64.0;
const MEAN_SECTORS: f64 = 16.0;

/// A processor that makes requests of a disk, beside the M/G/1 formula
#[derive(Parser)]
#[command(allow_negative_numbers = true)]
struct Options {
    /// Disk requests in a second
    #[arg(long, default_value_t = 45.0, value_parser = per_second)]
    request_rate: f64,
    #[command(flatten)]
    run: Run,
}

fn model(options: &Options) -> Result<Report, Error> {
    let sim = Simulation::new(options.run.seed);
    timeline::attach(&sim);
    let disk = Element::new("disk").reported();
    Workload::open("cpu", Exp::new(options.request_rate).unwrap()).on(&disk).start(async || {
        let sectors = (MEAN_SECTORS * draw::<f64>(Exp1)).round();
        let seek = rng().random_range(0.0..LONGEST_SEEK);
        let rotation = rng().random_range(0.0..REVOLUTION);
        hold(seek + rotation + sectors * SECTOR_TRANSFER).await;
    });
    options.run.measure(sim, options.request_rate)
}

fn pollaczek_khinchine(rate: f64) -> Result<theory::Values, String> {
    // The rounded exponential is at least n, for n from 1, with chance q^(n - 1/2).
    let q = (-1.0 / MEAN_SECTORS).exp();
    let sectors = q.sqrt() / (1.0 - q);
    let sectors_variance = sectors * (1.0 + q) / (1.0 - q) - sectors * sectors;
    let service = (LONGEST_SEEK + REVOLUTION) / 2.0 + sectors * SECTOR_TRANSFER;
    let variance =
        (LONGEST_SEEK.powi(2) + REVOLUTION.powi(2)) / 12.0 + sectors_variance * SECTOR_TRANSFER.powi(2);
    if rate * service >= 1.0 {
        let most = 1.0 / service;
        return Err(format!("the queue is unstable: --request-rate must be below the disk's {most:.2}"));
    }
    let wait = rate * (variance + service * service) / (2.0 * (1.0 - rate * service));
    Ok(vec![
        ("cpu.response_time", wait + service),
        ("disk.waiting_time", wait),
        ("disk.service_time", service),
        ("disk.queue_length", wait * rate),
        ("disk.utilization", rate * service),
    ])
}

fn main() -> ExitCode {
    let options = Options::parse();
    options.run.show("A processor and a disk", pollaczek_khinchine(options.request_rate), || model(&options))
}

#[test]
fn agrees_with_theory() {
    let options = Options::parse_from(["cpu_disk"]);
    theory::check(&model(&options).unwrap(), pollaczek_khinchine(options.request_rate).unwrap());
}
