//! Critical paths that were worked out by hand.

use hybridsim::network::{Carrier, Link};
use hybridsim::prelude::*;
use hybridsim::trace::diagnosis::CriticalPath;
use hybridsim::trace::{Recorder, Timeline};
use proptest::prelude::{prop, prop_assert_eq};
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::assert_says;

fn record(model: impl FnOnce()) -> Timeline {
    let mut sim = Simulation::new(1).clock(Clock::Injected);
    let recording = Recorder::in_memory().attach(&sim).unwrap();
    model();
    sim.run().unwrap();
    recording.timeline().unwrap()
}

fn shares(path: &CriticalPath) -> Vec<String> {
    path.shares()
        .iter()
        .map(|share| format!("{} {} {:?}", share.entity, share.category, share.time))
        .collect()
}

fn of_run(model: impl FnOnce()) -> Vec<String> {
    shares(&CriticalPath::of_run(&record(model)))
}

/// MIDAS 4.1: items are made at 4, 10, 18 and 21, and consumed at 12, 14, 24 and 33. The consumer last
/// waits from 14 to 18, for the third.
fn midas() {
    let (addr, inbox) = mailbox();
    let producer = async move {
        for length in [4.0, 6.0, 8.0, 3.0] {
            hold(length).await;
            addr.send(());
        }
    };
    let consumer = async move {
        for length in [8.0, 2.0, 6.0, 9.0] {
            inbox.recv().await;
            hold(length).await;
        }
    };
    spawn(producer.named("producer"));
    spawn(consumer.named("consumer"));
}

#[test]
fn a_path_follows_a_message_across_a_link() {
    let path = of_run(|| {
        let (addr, inbox) = mailbox();
        let addr = Link::new(8.0).to(addr, 3);
        spawn(async move { (hold(4.0).await, addr.send(())) }.named("sender"));
        spawn(async move { (inbox.recv().await, hold(2.0).await) }.named("receiver"));
    });
    let owners = Vec::from_iter(
        path.iter().map(|share| (share.split(' ').next().unwrap(), share.rsplit(' ').next().unwrap())),
    );
    assert_eq!(owners, [("sender", "4s"), ("sender", "3s"), ("receiver", "2s")]);
    assert!(path[1].contains("message"), "{path:?}");
}

#[test]
fn midas_waits_for_three_items_and_consumes_two() {
    let timeline = record(midas);
    let path = CriticalPath::of_run(&timeline);
    assert_eq!(shares(&path), ["producer simulated 18s", "consumer simulated 15s"]);
    assert_says(&path, &["from 0 s to 33 s", "54.5%", "45.5%", file!()]);

    let part = |name, from: f64, to: f64| CriticalPath::of_entity(&timeline, name, from, to);
    assert_eq!(
        shares(&part("consumer", 1.0, 13.0).unwrap()),
        ["consumer simulated 9s", "producer simulated 3s"]
    );
    assert_eq!(shares(&part("consumer", 0.0, 18.0).unwrap()), ["producer simulated 18s"]);
    assert_says(&part("nobody", 0.0, 1.0).unwrap_err(), &["`nobody`"]);
    assert_says(&part("consumer", 0.0, 34.0).unwrap_err(), &["to 33 s"]);
}

#[test]
fn a_queue_leads_to_whoever_had_the_element_or_the_resource() {
    let on_element = of_run(|| {
        let cpu = Element::new("cpu");
        cpu.spawn(async { compute(|| charge(5.0)).await }.named("first"));
        cpu.spawn(async { hold(2.0).await }.named("second"));
    });
    assert_eq!(on_element, ["first measured 5s", "second simulated 2s"]);
    let at_desk = of_run(|| {
        let desk = Resource::new(1);
        spawn(desk.acquire().hold(5.0).named("first"));
        spawn(desk.acquire().hold(2.0).named("second"));
    });
    assert_eq!(at_desk, ["first simulated 5s", "second simulated 2s"]);
}

#[test]
fn a_message_counts_its_delay_and_only_the_work_before_it_was_sent() {
    let path = of_run(|| {
        let (addr, inbox) = mailbox();
        let work = move || {
            charge(3.0);
            addr.send_after(2.0, ());
            charge(4.0);
        };
        spawn(async move { compute(work).await }.named("sender"));
        let receiver = async move {
            inbox.recv().await;
            sleep(6.0).await;
        };
        spawn(receiver.named("receiver"));
    });
    assert_eq!(path, ["receiver wait 6s", "sender measured 3s", "sender message 2s"]);
}

#[test]
fn a_fork_takes_as_long_as_its_slowest_branch() {
    let path = of_run(|| {
        let parent = async {
            hold(1.0).await;
            for child in [2.0, 7.0, 4.0]
                .map(|length| spawn(async move { hold(length).await }.named(format!("c{length}"))))
            {
                child.await.unwrap();
            }
        };
        spawn(parent.named("parent"));
    });
    assert_eq!(path, ["c7 simulated 7s", "parent simulated 1s"]);
}

#[test]
fn a_wait_that_a_closure_ends_counts_itself() {
    let path = of_run(|| {
        let (addr, inbox) = mailbox();
        schedule(4.0, move || addr.send(()));
        let waiter = async move {
            hold(1.0).await;
            inbox.recv().await;
        };
        spawn(waiter.named("w"));
    });
    assert_eq!(path, ["w wait 3s", "w simulated 1s"]);
}

#[test]
fn jobs_that_only_work_and_queue_have_a_path_of_work_alone() {
    let config =
        Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 100, ..Config::default() };
    let jobs = prop::collection::vec((0..2_usize, prop::collection::vec((0..2_usize, 1..9_u32), 1..4)), 1..7);
    let outcome = TestRunner::new(config).run(&jobs, |jobs| {
        let timeline = record(|| {
            let (cpus, desks) = (["a", "b"].map(Element::new), [1, 2].map(Resource::new));
            for (cpu, visits) in jobs {
                let desks = desks.clone();
                cpus[cpu].spawn(async move {
                    for (desk, length) in visits {
                        desks[desk].acquire().hold(f64::from(length)).await;
                    }
                });
            }
        });
        let path = CriticalPath::of_run(&timeline);
        let work = path.shares().iter().filter(|share| share.category == "simulated");
        prop_assert_eq!(work.map(|share| share.time).sum::<Duration>(), timeline.end() - timeline.start());
        Ok(())
    });
    outcome.unwrap();
}
