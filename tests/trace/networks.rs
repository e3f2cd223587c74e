//! A distributed system's timeline shows the model, and not the library's helpers.

use hybridsim::faults::{Faulty, Injector, Node};
use hybridsim::network::{Link, Middleware, Router, Segmented};
use hybridsim::trace::Kind;
use serde_json::Value;

use super::*;

/// A client sends at 1, 2, 3 and 4 s to a replica that is down from 1.75 to 2.75 s, over a link that is down from
/// 3.1 to 3.2 s.
fn store() {
    let (host, link) = (Element::new("host"), Link::new(8e6).latency(0.25).named("wire"));
    let node = Node::new(&host);
    let replica = node.serve(|inbox: Inbox<u32>| {
        async move {
            loop {
                inbox.recv().await;
                hold(0.125).await;
            }
        }
        .named("replica")
    });
    let address = link.then(&Router::new(0.0)).to(replica.addr(), 0);
    let client = async move {
        for number in 0..4 {
            sleep(1.0).await;
            address.send(number);
        }
    };
    spawn(client.named("client"));
    let part = |part: Box<dyn Faulty>, down: f64, up: f64| {
        let part = std::rc::Rc::<dyn Faulty>::from(part);
        let same = part.clone();
        schedule(down, move || part.fail());
        schedule(up, move || same.repair());
    };
    Injector::new("never", Uniform::new(200.0, 300.0).unwrap()).inject(&node);
    part(Box::new(node), 1.75, 2.75);
    part(Box::new(link), 3.1, 3.2);
}

fn messages(timeline: &Timeline) -> Vec<String> {
    let name = |id: Option<u32>| id.map_or("?", |id| &timeline.entity(id).unwrap().name);
    let all = timeline.records().iter().filter_map(|record| match record.kind {
        Kind::Message { receiver, bound_for, .. } => {
            Some(format!("{} to {}", brief(timeline, record), name(receiver.or(bound_for))))
        }
        _ => None,
    });
    all.collect()
}

#[test]
fn a_message_is_one_record_however_it_travels_or_is_lost() {
    let expected = ["1-1.25", "2-2.25 lost", "3-3.25 lost", "4-4.25"];
    assert_eq!(messages(&record(store)), expected.map(|it| format!("client message {it} to replica")));
}

#[test]
fn helpers_have_no_lanes_and_a_restart_keeps_its_lane() {
    let timeline = record(store);
    let svg = saved(&timeline, "svg");
    for format in [&svg, &saved(&timeline, "html"), &saved(&timeline, "json"), &timeline.chart(40)] {
        assert!(!format.contains("in transit") && !format.contains("never.faults"), "{format}");
    }
    assert_eq!(svg.matches(">host: replica<").count(), 1);
    assert_eq!(svg.matches("m-4-4l8 8").count(), 2 + 1, "two losses and the legend");
    assert_eq!(svg.matches("marker-end").count(), 2 + 1);

    let dir = tempfile::tempdir().unwrap();
    let streamed = dir.path().join("run.json");
    run(Recorder::to(&streamed), store).finish().unwrap();
    for text in [saved(&timeline, "json"), std::fs::read_to_string(streamed).unwrap()] {
        let trace: Value = serde_json::from_str(&text).unwrap();
        let named = |name: &str| {
            Vec::from_iter(trace["traceEvents"].as_array().unwrap().iter().filter(|it| it["name"] == name))
        };
        let (holds, crash) = (named("hold"), named("down: host"));
        assert_eq!(
            (holds.len(), &holds[0]["tid"], &holds[0]["pid"]),
            (2, &holds[1]["tid"], &crash[0]["pid"])
        );
        assert_eq!([named("receive u32").len(), named("lost u32").len()], [2, 2]);
    }
}

#[test]
fn an_injector_that_was_there_before_the_recording_has_no_lane() {
    let mut sim = Simulation::new(1);
    store();
    sim.run_until(1.5).unwrap();
    let recording = Recorder::in_memory().attach(&sim).unwrap();
    sim.run_until(10.0).unwrap();
    assert!(!recording.timeline().unwrap().chart(40).contains("never.faults"));
}

#[test]
fn segments_and_marshalling_lie_within_their_message() {
    let timeline = record(|| {
        let (here, there) = (Element::new("here"), Element::new("there"));
        let wire = Segmented::new(&Link::new(8e3), 500, 0);
        let rpc = Middleware::new(&wire).marshal(1.0, 0.0).unmarshal(2.0, 0.0);
        let (addr, inbox) = mailbox::<u32>();
        let addr = rpc.between(&here, &there).to(addr, 2000);
        here.spawn(async move { addr.send(1) }.named("client"));
        there.spawn(async move { inbox.recv().await }.named("server"));
    });
    assert_eq!(messages(&timeline), ["client message 0-5 to server"]);
    assert_eq!(timeline.chart(10).lines().count(), 2 + 2);
    assert!(saved(&timeline, "svg").contains(">busy 2%<"), "the hosts' loads have the marshalling");
}
