//! A producer and a consumer with a bounded buffer between them.
//!
//! The lesson: guards let the buffer leave a request in its mailbox until it can be served, and
//! turning a `hold` into real code changes one line of one entity.

mod stages;
mod timeline;

use std::collections::VecDeque;
use std::process::ExitCode;

use hybridsim::parallel::Pods;
use hybridsim::prelude::*;
use serde::{Deserialize, Serialize};
use stages::{Setup, Stage};

const SLOTS: usize = 4;
const MEAN_TO_PRODUCE: f64 = 1.0;
const MEAN_TO_CONSUME: f64 = 0.8;

/// The buffer has room. The message says where to put the item.
#[derive(Serialize, Deserialize)]
struct Free(Addr<Put>);
#[derive(Serialize, Deserialize)]
struct Put(Item);
/// The consumer is idle. The message says where to send an item.
struct Get(Addr<Item>);

#[derive(Serialize, Deserialize)]
struct Item {
    begun: Time,
    made: Time,
}

#[entity(receives(Free))]
async fn producer(setup: Setup) {
    for _ in 0..setup.jobs {
        let buffer = wait_until! { Free(Free(buffer)) => buffer };
        let (begun, work) = (now(), MEAN_TO_PRODUCE * draw::<f64>(Exp1));
        if setup.stage == Stage::Real {
            compute(|| setup.process(work)).await
        } else {
            hold(work).await
        }
        buffer.send(Put(Item { begun, made: now() }));
    }
}

#[entity(receives(Put, Get))]
async fn buffer(producer: Addr<Free>) {
    let mut items = VecDeque::new();
    for _ in 0..SLOTS {
        producer.send(Free(me!().into()));
    }
    loop {
        wait_until! {
            Put(Put(item)) => items.push_back(item),
            Get(Get(consumer)) if !items.is_empty() => {
                consumer.send(items.pop_front().expect("the guard saw an item"));
                producer.send(Free(me!().into()));
            }
        }
    }
}

#[entity(receives(Item))]
async fn consumer(setup: Setup, buffer: Addr<Get>) {
    loop {
        buffer.send(Get(me!().into()));
        let item = wait_until! { Item(item) => item };
        tally("queueing_time").record(now() - item.made);
        let work = MEAN_TO_CONSUME * draw::<f64>(Exp1);
        if setup.stage >= Stage::Hybrid {
            compute(|| setup.process(work)).await
        } else {
            hold(work).await
        }
        tally("system_time").record(now() - item.made);
        tally("total_time").record(now() - item.begun);
    }
}

fn model(setup: Setup) -> Result<Report, Error> {
    let (report, ()) = setup.run(|| {
        let producer = setup.element("front").spawn(producer(setup)).addr();
        let buffer = setup.element("middle").spawn(buffer(producer.into())).addr();
        setup.element("back").spawn(consumer(setup, buffer.into()));
    })?;
    Ok(report)
}

/// The same entities, all real code, with the producer on one thread and the rest on another.
fn on_threads(setup: Setup) -> Pods<'static> {
    let (mut setup, mut pods) = (setup, Pods::new(setup.seed));
    setup.stage = Stage::Real;
    let (front, back) = (pods.pod("front"), pods.pod("back"));
    let free = pods.both_ways(front, back, 0.0).carry::<Put>().address(front);
    pods.build(front, move |pod| pod.bind(free, Element::new("front").spawn(producer(setup)).addr()));
    pods.build(back, move |_| {
        _ = Element::new("back").spawn(consumer(setup, spawn(buffer(free)).addr().into()))
    });
    pods
}

fn main() -> ExitCode {
    let title = "A producer and a consumer with a bounded buffer";
    stages::main(title, ["the consumer is real code", "the producer is too"], model, Some(on_threads))
}

/// Counting the item in service, this is an M/M/1/K queue with K = SLOTS + 1.
#[test]
fn agrees_with_theory_at_every_stage() {
    let weights: Vec<f64> =
        (0..=SLOTS as i32 + 1).map(|n| (MEAN_TO_CONSUME / MEAN_TO_PRODUCE).powi(n)).collect();
    let total: f64 = weights.iter().sum();
    let present = weights.iter().enumerate().map(|(n, weight)| n as f64 * weight).sum::<f64>() / total;
    let system_time = present / ((1.0 - 1.0 / total) / MEAN_TO_CONSUME);
    let theory = [
        ("queueing_time", system_time - MEAN_TO_CONSUME),
        ("system_time", system_time),
        ("total_time", system_time + MEAN_TO_PRODUCE),
    ];
    stages::check(model, &theory);
}
