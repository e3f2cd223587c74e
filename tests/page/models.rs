//! Models whose timelines can be worked out by hand.

use hybridsim::faults::{Faulty, Node};
use hybridsim::network::{Caller, Link};
use hybridsim::prelude::*;
use hybridsim::trace::{Recorder, Timeline};

pub const HOSTILE: &str = "</script><!--<script>\"'&\u{2028}<img src=x onerror=alert(1)>";

/// Records a model from `from` seconds until it ends or fails.
pub fn record(from: f64, model: impl FnOnce() + 'static) -> Timeline {
    let mut sim = Simulation::new(1);
    sim.run_until(from).unwrap();
    let recording = Recorder::in_memory().attach(&sim).unwrap();
    model();
    let failed = sim.run().is_err();
    let timeline = recording.timeline().unwrap();
    assert_eq!(timeline.failure().is_some(), failed);
    timeline
}

struct Request;
struct Reply;

/// Two requests to a server, which shares its processor with a backup. It takes 20 ms.
pub fn service() {
    let (server, requests) = mailbox::<Request>();
    let (client, replies) = mailbox::<Reply>();
    let (cpu, disk) = (Element::new("cpu"), Resource::new(1).named("disk"));
    let ask = async move {
        for _ in 0..2 {
            hold(0.002).named("prepare").await;
            server.send_after(0.001, Request);
            replies.recv().await;
        }
    };
    let serve = async move {
        for _ in 0..2 {
            requests.recv().await;
            compute(|| [3, 1, 2].sort()).cost(0.003).named("sort").await;
            disk.acquire().hold(0.002).await;
            client.send_after(0.001, Reply);
        }
    };
    let backup = async { hold(0.005).named("back up").await };
    spawn(ask.named("client"));
    cpu.spawn(serve.named("server"));
    cpu.spawn(backup.named("backup"));
}

pub fn hostile() {
    let run = async {
        hold(1.0).named(HOSTILE).await;
        panic!("{HOSTILE}");
    };
    spawn(run.named(HOSTILE));
    spawn(hold(0.5).named(HOSTILE).named("\0\u{1b}\u{ffff}"));
}

/// 3,000 workers, of which the first twenty take 5,000 steps each.
pub fn crowd() {
    for worker in 0..3000 {
        let steps = if worker < 20 { 5000 } else { 1 };
        let work = async move {
            for _ in 0..steps {
                hold(0.001 * rng().random::<f64>()).await;
            }
        };
        spawn(work.named(format!("worker {worker}")));
    }
}

/// Twenty requests, 1 s apart, each of 0.25 s on a network each way and 0.125 s of work. The server is down from 10
/// to 10.5 s, which loses one. Its client tries again after 2 s.
pub fn cluster() {
    let node = Node::new(&Element::new("host"));
    let serve = async |inbox: Inbox<Addr<Reply>>| loop {
        let reply = inbox.recv().await;
        hold(0.125).named("look up").await;
        reply.send(Reply);
    };
    let server = node.serve(move |inbox| serve(inbox).named("server")).addr();
    let link = Link::new(f64::INFINITY).latency(0.25);
    let caller = Caller::new(&link, &link).timeout(2.0);
    for second in 0..20 {
        let caller = caller.clone();
        let ask = async move { while caller.call(server, |reply| reply).await.is_err() {} };
        schedule(f64::from(second) + if second == 10 { 0.0 } else { 0.5 }, move || {
            drop(spawn(ask.named("user")))
        });
    }
    let same = node.clone();
    schedule(10.0, move || node.fail());
    schedule(10.5, move || same.repair());
}

/// A step of 7 ns, 1 ns after the start.
pub fn blink() {
    spawn(async {
        sleep(1e-9).await;
        hold(7e-9).named("blink").await;
        sleep(1000.0).await;
    });
}
