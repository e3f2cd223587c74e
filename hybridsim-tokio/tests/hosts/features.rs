//! Hosts with the rest of hybridsim: studies, recorded costs, timelines, logs, pods and reuse.

use std::io;
use std::sync::{Arc, Mutex};

use hybridsim::parallel::{Paced, Pods};
use hybridsim::prelude::*;
use hybridsim::study::Study;
use hybridsim::study::refine::Costs;
use hybridsim::trace::{Recorder, logs};
use hybridsim_tokio::{Host, Network};
use tokio::net::TcpStream;

use crate::common::*;

/// A lossy network with a server of `cores` that is restarted once, and real clients that time their requests.
fn shop(cores: usize) -> (Network, Host) {
    let network = Network::new().latency(0.001).loss(0.02).jitter(Exp::new(2000.0).unwrap());
    let server = network.host("server");
    let server = if cores > 1 { server.cores(cores) } else { server };
    open(&network);
    (network, server)
}

fn open(network: &Network) {
    let server = network.host("server");
    server.start(work_server);
    schedule(0.2, move || server.restart());
    for name in ["ann", "bob"] {
        network.host(name).start(|| async {
            for _ in 0..15 {
                let start = std::time::Instant::now();
                let request = async { ask(&mut TcpStream::connect("server:7").await?, rand::random_range(0..20)).await };
                let is_served = tokio::select! { outcome = request => outcome.is_ok(), () = tokio::time::sleep(ms(300)) => false };
                tally("served").record(f64::from(is_served));
                tally("latency").record(start.elapsed());
            }
        });
    }
}

fn outcome(sim: &mut Simulation) -> (Time, String) {
    sim.run().unwrap();
    (sim.now(), sim.report().to_json())
}

#[test]
fn long_a_study_gives_one_result_on_any_number_of_threads() {
    let results = |threads| {
        let model = |sim: &mut Simulation, parameters: &hybridsim::study::Parameters| {
            sim.set_clock(Clock::Injected);
            let (_, server) = shop(parameters.count("cores"));
            server.reported();
        };
        let study =
            Study::new(0.4, model).sweep("cores", [1, 3]).warm_up(0.05).replications(12).threads(threads);
        let results = study.run().unwrap();
        [1, 3].map(|cores| results.at("cores", cores).unwrap().report().to_json())
    };
    let first = results(1);
    assert!(first[0].contains("server.utilization") && first[0] != first[1]);
    assert!(!first[0].contains("server.queue_length"), "a thread's turns never queue, though requests do");
    assert_eq!(first, results(3));
}

#[test]
fn recorded_costs_repeat_a_measured_run() {
    for cores in [1, 3] {
        let mut first = Simulation::new(4);
        let recorder = Costs::record(&first);
        shop(cores);
        let (measured, costs) = (outcome(&mut first), recorder.finish().unwrap());
        assert!(costs.mean("ann").unwrap() > 0.0);

        let mut second = Simulation::new(4);
        let replay = costs.replay(&second).unwrap();
        shop(cores);
        assert_eq!(outcome(&mut second), measured);
        replay.finish().unwrap();
    }
}

#[test]
fn a_run_is_the_same_recorded_in_pieces_paced_or_on_a_used_network() {
    for (seed, cores) in [(1, 1), (2, 3)] {
        let mut sim = exact(seed);
        let (network, server) = shop(cores);
        let plain = outcome(&mut sim);
        server.cut_power();
        server.slowdown(3.0).fail();

        // The first simulation is still there.
        let mut again = exact(seed);
        open(&network);
        assert_eq!(outcome(&mut again), plain);

        let mut sim = exact(seed);
        let recording = Recorder::in_memory().attach(&sim).unwrap();
        shop(cores);
        assert_eq!(outcome(&mut sim), plain);
        let chart = recording.timeline().unwrap().chart(80);
        assert!(chart.lines().any(|line| line.starts_with("server") && line.contains('#')), "{chart}");

        let mut sim = exact(seed);
        shop(cores);
        (1..20).for_each(|piece| sim.run_until(ms(7 * piece)).unwrap());
        assert_eq!(outcome(&mut sim), plain);

        let mut sim = exact(seed);
        shop(cores);
        Paced::new(&mut sim).rate(1e4).run().unwrap();
        assert_eq!(sim.report().get("latency"), again.report().get("latency"));
    }
}

#[test]
fn on_the_null_element_code_is_free() {
    let mut sim = exact(1).all_on_null_element();
    let network = Network::new().latency(0.001);
    network.host("server").start(work_server);
    let request = async { ask(&mut TcpStream::connect("server:7").await?, 50).await };
    assert_eq!(
        (sim.block_on(network.host("client").run(request)).unwrap().unwrap(), sim.now() - Time::ZERO),
        (50, ms(4))
    );
}

#[test]
fn logs_have_the_host_and_its_time_on_every_thread() {
    struct Page(Arc<Mutex<Vec<u8>>>);
    impl io::Write for Page {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.lock().unwrap().write(bytes)
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let text = Arc::new(Mutex::new(Vec::new()));
    let page = text.clone();
    tracing::subscriber::with_default(logs::subscriber("info", move || Page(page.clone())), || {
        let job = || (charge(2.0), tracing::info!("second"));
        alone(async move {
            (charge(1.5), tracing::info!("first"), tokio::task::spawn_blocking(job).await.unwrap())
        })
        .unwrap();
    });
    let text = String::from_utf8(text.lock().unwrap().clone()).unwrap();
    assert!(
        text.contains("1.500000000 s [lone on lone]") && text.contains("3.500000000 s [lone thread on lone]"),
        "{text}"
    );
}

#[test]
fn a_pod_can_have_a_network_unless_it_is_operated() {
    let pods = || {
        let mut pods = Pods::new(1);
        for name in ["left", "right"] {
            let pod = pods.pod(name);
            pods.build(pod, |_| {
                let host = Network::new().host("lone");
                drop(host.element().clock(Clock::Injected));
                host.start(|| async { (charge(0.25), tally("end").record(now().as_secs_f64())).1 });
            });
        }
        pods.horizon(0.5);
        pods
    };
    assert_eq!(pods().run().unwrap().report().get("end").unwrap().mean, 0.25);
    assert!(pods().operate().err().unwrap().to_string().contains("only in virtual time"));
}

#[test]
fn dropping_a_simulation_ends_its_hosts_threads() {
    let token = Arc::new(());
    for cores in [1, 4] {
        let mut sim = exact(1);
        let (host, held) = (Network::new().host("lone").cores(cores), token.clone());
        let own = host.clone();
        host.start(move || {
            let (held, _cycle) = (held.clone(), &own);
            async move {
                let copy = held.clone();
                tokio::task::spawn_blocking(move || (std::thread::sleep(ms(5000)), drop(copy)));
                tokio::spawn(async move { (charge(9.0), std::future::pending::<()>().await, held) });
            }
        });
        sim.run_until(1.0).unwrap();
        assert!(Arc::strong_count(&token) > 2);
    }
    assert_eq!(Arc::strong_count(&token), 1);
}
