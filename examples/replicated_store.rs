//! A register on three replicas that crash, behind links that lose requests. A client writes to a
//! majority and reads from one.
//!
//! The lesson: a crash takes an entity's locals and leaves what its node's closure holds, so the model
//! shows what a protocol must keep on disk. Try `--volatile`.

mod timeline;

use std::cell::Cell;
use std::rc::Rc;

use clap::Parser;
use hybridsim::faults::{Injector, Node};
use hybridsim::network::Link;
use hybridsim::observe;
use hybridsim::prelude::*;

const MEAN_LIFE: f64 = 40.0;
const MEAN_REPAIR: f64 = 10.0;
const LOSS: f64 = 0.05;
const PATIENCE: f64 = 0.05;
const HORIZON: f64 = 200_000.0;

#[derive(Clone, Copy)]
struct Request {
    number: u64,
    /// The version to keep. A read has none.
    write: Option<u64>,
    reply: Addr<Answer>,
}

struct Answer {
    number: u64,
    version: u64,
}

#[entity(receives(Request))]
async fn replica(disk: Rc<Cell<u64>>) {
    loop {
        wait_until! {
            Request(request) => {
                if let Some(version) = request.write {
                    hold(0.002).await;
                    disk.set(disk.get().max(version));
                }
                request.reply.send(Answer { number: request.number, version: disk.get() });
            }
        }
    }
}

struct Client {
    replicas: [Addr<Request>; 3],
    answers: Inbox<Answer>,
    requests: u64,
}

impl Client {
    /// The latest version that a majority knows, if one answers in time.
    async fn ask(&mut self, write: Option<u64>) -> Option<u64> {
        self.requests += 1;
        let request = Request { number: self.requests, write, reply: self.answers.addr() };
        self.replicas.iter().for_each(|replica| replica.send(request));
        // A guard would leave the late answers to earlier requests in the mailbox, where they pile up.
        let answer = async || loop {
            let answer = self.answers.recv().await;
            if answer.number == request.number {
                break answer.version;
            }
        };
        timeout(PATIENCE, async { answer().await.max(answer().await) }).await.ok()
    }

    async fn write_and_read(mut self) {
        let mut acknowledged = 0;
        for version in 1..=u64::MAX {
            // By the clock: a client that paused after each answer would ask less often during failures.
            let start = now();
            let written = observe::request("write", self.ask(Some(version))).await;
            tally("write_failed").record(written.is_none());
            acknowledged = written.unwrap_or(acknowledged);

            sleep_until(start + 1.0).await;
            if let Some(seen) = observe::request("read", self.ask(None)).await {
                tally("stale_read").record(seen < acknowledged);
            }
            sleep_until(start + 2.0).await;
        }
    }
}

fn model(seed: u64, volatile: bool, horizon: f64) -> Result<Report, Error> {
    let mut sim = Simulation::new(seed);
    timeline::attach(&sim);
    let replicas = ["a", "b", "c"].map(|name| {
        let (node, disk) = (Node::new(&Element::new(name)), Rc::new(Cell::new(0)));
        let replica = node.spawn(move || replica(if volatile { Rc::default() } else { disk.clone() }));
        Injector::new(name, Exp::new(1.0 / MEAN_LIFE).unwrap())
            .repaired(Exp::new(1.0 / MEAN_REPAIR).unwrap())
            .inject(&node);
        Link::new(1e9).latency(0.001).loss(LOSS).to(replica.addr(), 1000)
    });
    let (_, answers) = mailbox();
    sim.spawn(Client { replicas, answers, requests: 0 }.write_and_read().named("client"));
    sim.run_until(horizon)?;

    let mut report = Report::new();
    for share in ["write_failed", "stale_read"] {
        report.add(share, tally(share).estimate());
    }
    Ok(report)
}

/// A write fails unless two of three independent replicas are up and get it.
fn write_failed_in_theory() -> f64 {
    let reached = MEAN_LIFE / (MEAN_LIFE + MEAN_REPAIR) * (1.0 - LOSS);
    (1.0 - reached).powi(3) + 3.0 * reached * (1.0 - reached).powi(2)
}

/// A store on three replicas, with crashes, lost requests and timeouts
#[derive(Parser)]
struct Options {
    /// Let a crash wipe a replica's data
    #[arg(long)]
    volatile: bool,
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
    let Options { volatile, json, timeline, seed } = Options::parse();
    timeline.record("the first minute", |all| all, || model(seed, volatile, 60.0));
    let report = model(seed, volatile, HORIZON)?;
    if json {
        println!("{}", report.to_json());
    } else {
        println!(
            "A replicated store: the shares of writes that fail, and of reads that are stale\n\n{report}"
        );
        println!("\nTheory: {:.4} of writes fail.", write_failed_in_theory());
    }
    Ok(())
}

#[test]
fn writes_fail_as_in_theory_and_majorities_never_forget() {
    let report = model(1, false, HORIZON).unwrap();
    let failed = report.get("write_failed").unwrap();
    assert!((failed.mean - write_failed_in_theory()).abs() < 0.01, "{failed}");
    assert_eq!(report.get("stale_read").unwrap().mean, 0.0);
}

#[test]
fn without_disks_they_do_forget() {
    assert!(model(1, true, HORIZON).unwrap().get("stale_read").unwrap().mean > 0.0);
}
