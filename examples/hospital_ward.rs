//! A hospital ward, whose patients are sent elsewhere if no bed comes free in six hours.
//!
//! The lesson: giving up is a `timeout` around any wait, and a study sweeps the number of beds. It names its
//! unit, so that stays are shown in days and throughputs per day.

mod timeline;

use std::process::ExitCode;

use clap::Parser;
use hybridsim::prelude::*;
use hybridsim::study::{Study, StudyOptions};

const ARRIVAL_RATE: f64 = 6.0 / days(1.0);
const MEAN_STAY: f64 = days(4.0);
const PATIENCE: f64 = hours(6.0);

async fn patient(beds: &Resource) {
    // Drawn on arrival, so that wards of every size see the same patients.
    let stay = stream("stays").draw(Exp::new(1.0 / MEAN_STAY).unwrap());
    let bed = timeout(PATIENCE, beds.acquire()).await;
    tally("transferred").record(bed.is_err());
    if bed.is_ok() {
        hold(stay).await;
    }
}

fn ward(beds: usize) {
    let beds = Resource::new(beds).named("beds");
    Workload::open("patients", Exp::new(ARRIVAL_RATE).unwrap()).start(async move || patient(&beds).await);
}

fn study() -> Study<'static> {
    Study::new(days(1100.0), |_, parameters| ward(parameters.count("beds")))
        .named("A hospital ward")
        .time_unit(TimeUnit::Days)
        .warm_up(days(100.0))
        .sweep("beds", [24, 28, 32])
}

/// A hospital ward with 24, 28 or 32 beds, and the share of patients that it has to send elsewhere
#[derive(Parser)]
struct Options {
    #[command(flatten)]
    study: StudyOptions,
    #[command(flatten)]
    timeline: timeline::Timeline,
}

fn main() -> ExitCode {
    let options = Options::parse();
    let two_months = || {
        let mut sim = Simulation::new(1).time_unit(TimeUnit::Days);
        timeline::attach(&sim);
        ward(24);
        sim.run_until(days(60.0))
    };
    options.timeline.record("60 days with 24 beds", |all| all, two_months);
    options.study.main(study())
}

/// The share that gives up in an M/M/c queue with a fixed patience. The wait that an arrival is offered
/// has a density proportional to exp(arrival rate × min(wait, patience) - discharge rate × wait).
#[cfg(test)]
fn transferred_in_theory(beds: u32) -> f64 {
    let (load, discharge_rate) = (ARRIVAL_RATE * MEAN_STAY, f64::from(beds) / MEAN_STAY);
    // Each is a probability, over that of exactly one free bed.
    let at_once = (1..beds).fold(1.0, |sum, taken| 1.0 + sum * f64::from(taken) / load);
    let decay = (discharge_rate - ARRIVAL_RATE) * PATIENCE;
    let in_time = ARRIVAL_RATE * PATIENCE * if decay == 0.0 { 1.0 } else { -(-decay).exp_m1() / decay };
    let too_late = ARRIVAL_RATE / discharge_rate * (-decay).exp();
    too_late / (at_once + in_time + too_late)
}

#[test]
fn agrees_with_theory() {
    let results = study().run().unwrap();
    for beds in [24, 28, 32] {
        let (ward, theory) = (results.at("beds", beds).unwrap(), transferred_in_theory(beds));
        let transferred = ward.get("transferred").unwrap();
        let half_width = transferred.half_width.unwrap();
        assert!(half_width < 0.15 * theory, "{transferred} is too wide");
        assert!((transferred.mean - theory).abs() < 2.0 * half_width, "{transferred}, not {theory}");
        let occupied = ARRIVAL_RATE * MEAN_STAY * (1.0 - theory) / f64::from(beds);
        assert!((ward.get("beds.utilization").unwrap().mean - occupied).abs() < 0.01);
    }
}
