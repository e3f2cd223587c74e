//! The library models, and users' own library files.

use hybridsim_core::Simulation;
use hybridsim_nets::composed::{Model, library};
use hybridsim_nets::file::Document;

use crate::support::*;

/// Three jobs of `cost` at once, for an instance `it`. Gives when the last ends, and their mean time.
fn burst(cost: &str, it: &str, rest: &str) -> (f64, f64) {
    let jobs =
        format!("type = 'closed_workload', population = 3, limit = 1, cost = '{cost}', roles.system = 'it'");
    let (end, report) = finish(&format!("\n[instances]\njobs = {{ {jobs} }}\nit = {{ {it} }}\n{rest}"));
    (end, (mean(&report, "jobs.response_time") * 1e6).round() / 1e6)
}

#[test]
fn processors_run_to_completion_or_in_slices() {
    assert_eq!(burst("6 op", "type = 'processor', speed = '2 op/s'", ""), (9.0, 6.0));
    assert_eq!(burst("3 s", "type = 'processor', cores = 2", ""), (6.0, 4.0));
    assert_eq!(burst("3 s", "type = 'time_sliced_processor', quantum = 1", ""), (9.0, 8.0));
    // Two take turns and end at 5 and 6, and the third runs alone.
    assert_eq!(
        burst("3 s", "type = 'time_sliced_processor', quantum = 1, active_limit = 2", ""),
        (9.0, 6.666667)
    );
}

#[test]
fn packets_overlap_on_a_link_and_not_on_a_shared_network() {
    assert_eq!(burst("1 kB", "type = 'link', bandwidth = '8 kbit/s', latency = 10", ""), (13.0, 12.0));
    assert_eq!(
        burst("1 kB", "type = 'fifo_network', bandwidth = '8 kbit/s', latency = 10", ""),
        (33.0, 22.0)
    );
}

#[test]
fn a_router_drops_what_its_queue_cannot_hold() {
    assert_eq!(
        burst("1 kB", "type = 'router', per_packet = 1, per_byte = '2 ms/B', queue_limit = 1", ""),
        (6.0, 3.0)
    );
}

#[test]
fn segments_have_a_header_each() {
    let wire = "wire = { type = 'link', bandwidth = '1 B/s' }";
    let each = 3000.0 + 3.0 * 40.0;
    let segmenter = "type = 'segmenter', mtu = '1500 B', header = '40 B', roles.network = 'wire'";
    assert_eq!(burst("3 kB", segmenter, wire), (3.0 * each, 2.0 * each));
}

#[test]
fn senders_on_one_platform_are_one_station_of_an_ethernet() {
    let collisions = |second: &str| {
        let (_, report) = finish(&format!(
            "
            objects = {{ a.compute = 'cpu1', b.compute = '{second}', c = {{}} }}
            types.t.roles = ['sender', 'receiver', 'network']
            types.t.places = {{ p = {{ tokens = 1, role = 'sender' }}, q.role = 'receiver' }}
            types.t.transitions.send = {{ from = 'p', to = 'q', role = 'network', cost = '1 kB' }}
            [instances]
            'cpu${{i in 1 to 2}}'.type = 'processor'
            lan = {{ type = 'csma_cd', bandwidth = '10 Mbit/s', propagation = '5 us' }}
            x = {{ type = 't', roles = {{ sender = 'a', receiver = 'c', network = 'lan' }} }}
            y = {{ type = 't', roles = {{ sender = 'b', receiver = 'c', network = 'lan' }} }}"
        ));
        mean(&report, "lan.collisions")
    };
    assert_eq!(collisions("cpu1"), 0.0);
    assert!(collisions("cpu2") >= 1.0);
}

#[test]
fn a_session_signs_on_makes_its_requests_and_signs_off() {
    let session = |requests| {
        format!(
            "type = 'session', requests = {requests}, think = 10, cost = 1, sign_on_cost = 100, sign_off_cost = 1000, roles.system = 'time'"
        )
    };
    assert_eq!(burst("0", &session(4), "").0, 100.0 + 4.0 + 30.0 + 1000.0);
    assert_eq!(burst("0", &session(0), "").0, 1100.0);
}

#[test]
fn an_allocator_queues_its_clients_and_follows_its_policy() {
    let run = |settings: &str| {
        finish(&format!(
            "
            types.s.transitions.serve = {{ server = true, cost = 10 }}
            types.c.places.p = 4
            types.c.transitions.claim = {{ from = 'p', to = 'q', client = 'pool.claim' }}
            types.c.transitions.use = {{ from = 'q', to = 'r', client = 'token.worker' }}
            types.c.transitions.release = {{ from = 'r', client = 'pool.release' }}
            [instances]
            c.type = 'c'
            's${{i in 1 to 2}}'.type = 's'
            pool = {{ type = 'allocator', servers = ['s1', 's2'], reference = 'worker', {settings} }}"
        ))
    };
    let (end, report) = run("slots = 1");
    assert_eq!(end, 20.0);
    exactly(&report, "pool.waiting_time", 5.0);
    exactly(&run("slots = 3, policy = 'first_free'").1, "s1.serve.tokens", 3.0);
    exactly(&run("slots = 3, policy = 'least_loaded'").1, "s1.serve.tokens", 2.0);
    // The wait for a server is no loop, and the net has stopped once the last is back.
    assert_eq!(run("cost = 1").0, 1.0 + 10.0 + 1.0 + 10.0 + 1.0);
}

#[test]
fn a_net_may_outlive_its_simulation() {
    let mut sim = Simulation::new(1);
    let net = example(SERVER_POOL, &[]).start();
    sim.run_until(100.0).unwrap();
    drop(sim);
    assert!(net.firings() > 1000 && !net.has_stopped());
}

#[test]
fn the_reference_lists_every_model_and_parameter() {
    let reference = include_str!("../../src/composed/library/catalogue.rs");
    for model in library() {
        let row = reference.lines().find(|line| line.starts_with(&format!("/// | `{}` |", model.name())));
        let row = row.unwrap_or_else(|| panic!("no row for `{}`", model.name()));
        assert!(model.parameters().iter().all(|name| row.contains(&format!("`{name}`"))), "{row}");
    }
}

#[test]
fn the_first_model_of_the_guide_obeys_the_response_time_law() {
    let guide = include_str!("../../../docs/nets.md");
    let text = guide.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    let report = settled(&example(text, &[]), 30_000.0);
    agrees(&report, "clerks.throughput", 5.0 / (2.0 + mean(&report, "clerks.time")));
}

#[test]
fn middleware_without_work_does_not_wait_for_a_processor() {
    let (_, report) = finish(
        "
        objects = { a = { compute = 'cpu', communicate = 'rpc' }, b = {} }
        types.t.places = { long = 1, p = { tokens = 1, role = 'a' }, q.role = 'b' }
        types.t.transitions.hog = { from = 'long', role = 'a', cost = 100 }
        types.t.transitions.send = { from = 'p', to = 'q', role = 'a', uses = 'communicate', cost = '2 B' }
        [instances]
        t.type = 't'
        cpu.type = 'processor'
        rpc = { type = 'middleware', header = '1 B', roles.network = 'wire' }
        wire = { type = 'link', bandwidth = '1 B/s' }",
    );
    exactly(&report, "t.send.time", 3.0);
}

#[test]
fn a_library_file_adds_types_and_can_replace_a_built_in_one() {
    let folder = tempfile::tempdir().unwrap();
    let shelf = "version = 1
        types.processor.parameters.dispatch = '1 s'
        types.processor.transitions.run = { entry = true, exit = true, cost = 'token', overhead = 'dispatch' }
        types.unused.transitions.tick = { servers = 1, cost = 1 }";
    std::fs::write(folder.path().join("shelf.toml"), shelf).unwrap();
    let model = "version = 1
        include = 'shelf.toml'
        instances.jobs = { type = 'open_workload', gap = 10, limit = 2, cost = 3, roles.system = 'cpu' }
        instances.cpu = { type = 'processor', dispatch = '500 ms' }";
    let document = Document::parse(folder.path().join("model.toml"), model).unwrap();
    let mut sim = Simulation::new(1);
    Model::read(&document, &[]).unwrap().start();
    sim.run().unwrap();
    assert_eq!(sim.now().as_secs_f64(), 23.5);
}
