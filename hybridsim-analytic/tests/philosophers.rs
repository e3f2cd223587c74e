//! Nets from outside the project against their known answers: two of the Quantitative Verification
//! Benchmark Set, and a small one for each dialect.
//!
//! The files are not part of the project. Put `philosophers.4.PNPRO` and `readers-writers.pnpro` from that
//! set in a folder, and the small nets in a folder named `faults` beside it. Then run:
//!
//! ```sh
//! HYBRIDSIM_DATA=folder cargo test -p hybridsim-analytic --test philosophers
//! ```

use std::path::PathBuf;

use hybridsim_analytic::graph::Model;
use hybridsim_analytic::net::solve;
use hybridsim_core::Simulation;
use hybridsim_core::stats::Snapshots;
use hybridsim_files::file::Document;
use hybridsim_nets::stochastic::NetFile;

/// `name` is relative to the folder of the data.
fn path(name: &str) -> PathBuf {
    let folder = std::env::var_os("HYBRIDSIM_DATA").expect("HYBRIDSIM_DATA names the folder of the nets");
    PathBuf::from(folder).join(name)
}

fn open(name: &str) -> NetFile {
    NetFile::open(path(name)).unwrap()
}

#[test]
fn the_philosophers_deadlock_at_the_published_time() {
    let file = open("philosophers.4.PNPRO");
    assert_eq!(file.notes(), [""; 0]);
    let (net, published) = (file.net(&[]).unwrap(), 550.0 / 101.0);

    let solution = solve(&net).unwrap();
    assert_eq!(solution.states(), 34);
    assert!((solution.report().get("time_to_deadlock").unwrap().mean - published).abs() < 1e-10);
    let twice = solve(&file.net(&[("lambda", 2.0), ("mu", 2.0), ("rho", 2.0)]).unwrap()).unwrap();
    assert!((twice.report().get("time_to_deadlock").unwrap().mean - published / 2.0).abs() < 1e-10);

    let mut all = Snapshots::new();
    for seed in 0..20_000 {
        let mut sim = Simulation::new(seed);
        net.start();
        sim.run().unwrap();
        all.merge(&sim.snapshots()).unwrap();
    }
    let simulated = all.report().get("time_to_deadlock").unwrap();
    println!("time_to_deadlock {simulated}, published {published}");
    let width = simulated.half_width.unwrap();
    assert!(width < 0.1 && (simulated.mean - published).abs() < 2.0 * width);
}

#[test]
fn the_readers_and_writers_have_their_known_mean() {
    let file = open("readers-writers.pnpro");
    let solution = solve(&file.net(&[("K", 5.0)]).unwrap()).unwrap();
    assert_eq!((solution.states(), file.notes().len()), (201, 0));
    assert!((solution.report().get("p_think.tokens").unwrap().mean - 3.63751).abs() < 5e-6);
}

#[test]
fn each_dialect_gives_its_value_and_its_notes() {
    for (name, metric, value, notes) in [
        ("dice_rate.pnml", "time_to_deadlock", 1000.0, &[][..]),
        ("dice_inhibitor.pnml", "t.throughput", 0.5, &["rate 1 with one server"]),
        ("woped_choice.pnml", "t.throughput", 0.9, &["probability"]),
        ("woped_choice.pnml", "u.throughput", 0.1, &["probability"]),
        ("storm_capacity.pnml", "t.throughput", 0.5, &["rate 1 with one server"]),
        ("version_100.PNPRO", "t.throughput", 1.0 / 3.0, &[]),
        ("version_110.PNPRO", "t.throughput", 1.0 / 3.0, &[]),
        ("misspelt.PNPRO", "t.throughput", 0.8, &["`nserver` was skipped", "`rate` was skipped"]),
        ("two_bindings.PNPRO", "t.throughput", 0.5, &["gives it 10"]),
    ] {
        let file = open(&format!("../faults/{name}"));
        let found = solve(&file.net(&[]).unwrap()).unwrap().report().get(metric).unwrap().mean;
        assert!((found / value - 1.0).abs() < 1e-9, "{name}: {metric} is {found}");
        let said = file.notes();
        let agree =
            said.len() == notes.len() && said.iter().zip(notes).all(|(said, part)| said.contains(part));
        assert!(agree, "{name}: {said:?}");
    }
}

#[test]
fn an_erlang_delay_has_its_rate_first() {
    let mut sim = Simulation::new(1);
    open("../faults/erlang.PNPRO").net(&[]).unwrap().start();
    sim.run_until(100_000.0).unwrap();
    // Two stages at rate 3, and then one at rate 1.
    assert!((sim.report().get("t.throughput").unwrap().mean - 0.6).abs() < 0.006);
}

#[test]
fn huge_models_are_refused_at_a_limit() {
    let tasks = Document::open(path("../faults/many_tasks.toml")).unwrap();
    assert!(Model::read(&tasks, &[]).is_err_and(|error| error.message().contains("limit of 500000 tasks")));
    assert!(
        open("../faults/long_names.toml").net(&[]).is_err_and(|it| it.message().contains("limit of 160 MiB"))
    );
}
