//! A consumer whose low-priority work is interrupted by high-priority work.
//!
//! The lesson: `interrupt` pauses a step at the instant that a message arrives, and works the same
//! whether the step is a `hold` or real code.

mod stages;
mod timeline;

use std::process::ExitCode;

use hybridsim::prelude::*;
use stages::{Setup, Stage};

struct High(Job);
struct Low(Job);

struct Job {
    made: Time,
    work: f64,
}

/// High jobs arrive at rate 0.2 and are served at rate 1. Low jobs arrive at 0.3, served at 0.6.
#[entity]
async fn producer(consumer: ConsumerAddr) {
    loop {
        hold(draw::<f64>(Exp1) / 0.5).await;
        let size: f64 = draw(Exp1);
        if rng().random_bool(0.2 / 0.5) {
            consumer.send(High(Job { made: now(), work: size }));
        } else {
            consumer.send(Low(Job { made: now(), work: size / 0.6 }));
        }
    }
}

#[entity(receives(High, Low))]
async fn consumer(setup: Setup) {
    let high = async |job| serve(job, "high.system_time", setup, Stage::Real).await;
    let low = async |job| serve(job, "low.system_time", setup, Stage::Hybrid).await;
    loop {
        wait_until! {
            High(High(job)) => high(job).await,
            Low(Low(job)) => { low(job).await }
                interrupt { High(High(job)) => high(job).await },
        }
    }
}

/// The interrupt reaches the step inside this helper, which knows nothing of it.
async fn serve(job: Job, metric: &str, setup: Setup, real_from: Stage) {
    if setup.stage >= real_from {
        compute(|| setup.process(job.work)).await
    } else {
        hold(job.work).await
    }
    tally(metric).record(now() - job.made);
}

fn model(setup: Setup) -> Result<Report, Error> {
    let (mut report, cpu) = setup.run(|| {
        let cpu = setup.element("cpu");
        spawn(producer(cpu.spawn(consumer(setup)).addr()));
        cpu
    })?;
    report.add("utilization", cpu.utilization());
    Ok(report)
}

fn main() -> ExitCode {
    let title = "A consumer that high-priority jobs interrupt";
    stages::main(title, ["low-priority jobs are real code", "high-priority jobs are too"], model, None)
}

/// The M/M/1 queue with preemptive-resume priority.
#[test]
fn agrees_with_theory_at_every_stage() {
    stages::check(model, &[("high.system_time", 1.25), ("low.system_time", 6.38889), ("utilization", 0.7)]);
}
