//! A simulation's unit and starting date, in reports, errors, studies, pods and saved files.

use std::path::{Path, PathBuf};

use hybridsim::deadlines::Task;
use hybridsim::network::{Link, Packet};
use hybridsim::parallel::{Pod, Pods};
use hybridsim::prelude::*;
use hybridsim::stats::{Bins, Snapshots, histogram, quantiles, series};
use hybridsim::study::refine::Spec;
use hybridsim::study::report::Document;
use hybridsim::study::{Results, Study};
use hybridsim::{Container, TimeStyle};

#[track_caller]
fn assert_has(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    parts.iter().for_each(|part| assert!(text.contains(part), "{part:?} is not in\n{text}"));
}

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name)
}

/// A patient every twelve hours, each of whom stays for `stay` days.
fn ward(stay: f64) {
    let beds = Resource::new(20).named("beds");
    spawn(async move {
        loop {
            let beds = beds.clone();
            spawn(async move {
                let (_bed, start) = (beds.acquire().await, now());
                hold(days(stay)).await;
                quantiles("stay").record(now() - start);
                histogram("stays", Bins::linear(0.0, days(8.0), 4).unwrap()).record_time(days(stay));
                tally("age").record(70);
                counter("discharges").count();
            });
            hold(hours(12.0)).await;
        }
    });
}

fn study() -> Study<'static> {
    let study = Study::new(days(20.0), |_, parameters| ward(parameters.get("stay")));
    study.warm_up(days(10.0)).sweep("stay", [4, 5]).replications(2).quiet()
}

fn dated_study() -> Study<'static> {
    study().time_unit(TimeUnit::Days).starting("2027-03-01")
}

fn run_ward(mut sim: Simulation) -> Simulation {
    ward(4.0);
    sim.run_until(days(10.0)).unwrap();
    sim.reset_statistics();
    sim.run_until(days(110.0)).unwrap();
    sim
}

#[test]
fn times_rates_and_numbers_are_told_apart_and_json_stays_in_seconds() {
    let plain = run_ward(Simulation::new(1)).report();
    let sim = run_ward(Simulation::new(1).time_unit(TimeUnit::Days));
    let mut report = sim.report();
    let shown = |name| format!("{:.2}", report.get(name).unwrap());
    assert_eq!(shown("beds.service_time"), "4.00 d ± 0.00 d");
    assert!(shown("beds.throughput").starts_with("2.00/d"));
    assert_has(shown("stay.p95"), &[" d"]);
    assert_eq!([shown("age"), shown("discharges")], ["70.00 ± 0.00", "200.00"]);
    assert_has(&report, &["200 over 100 d"]);
    assert_has(histogram("stays", Bins::linear(0.0, days(8.0), 4).unwrap()), &["[4 d, 6 d)  100.00%"]);
    assert_eq!(report.to_json(), plain.to_json());
    assert_eq!(report.clone().in_unit(None).to_string(), plain.to_string());
    assert_has(plain, &["345600", "over 8,640,000 s"]);

    let (stay, rate) = (report.get("stay").unwrap(), report.get("beds.throughput").unwrap());
    report.add("hours", stay.scaled(1.0 / 3600.0).with_unfinished(0, 0.0));
    report.add("per_hour", rate.scaled(3600.0));
    report.add("twice", stay.scaled(2.0).like(stay));
    report.add("target", Estimate::exact(hours(6.0)).as_time());
    let shown = ["hours", "twice", "target"].map(|name| report.get(name).unwrap().to_string());
    assert_eq!(shown, ["96 ± 0", "8 d ± 0 d", "0.25 d"]);
    assert!(!report.get("per_hour").unwrap().to_string().contains('/'));
}

#[test]
fn every_kind_of_statistic_and_component_knows_its_times_and_rates() {
    let mut sim = Simulation::new(1).time_unit(TimeUnit::Minutes);
    let (desk, shelf) = (Resource::new(1).named("desk"), Store::new().named("shelf"));
    let (tank, gate) = (Container::new().named("tank"), Barrier::new(1).named("gate"));
    let (cpu, link) = (Element::new("cpu"), Link::new(8.0).named("link"));
    let jobs = Task::new("task").deadline(0.5).jobs();
    let work = async move {
        for _ in 0..3 {
            let _permit = desk.acquire().await;
            shelf.put(1).await;
            tank.put(1.0).await;
            link.carry(Packet::new(1)).await.unwrap();
            jobs.run(hold(1.0)).await;
            shelf.get().await;
            tank.get(1.0).await;
            gate.wait().await;
            level("backlog_time").set(Duration::from_secs(60));
            series("delay").record(Duration::from_secs(60));
            counter("total_time").add(Duration::from_secs(60));
            rate("busy").add(Duration::from_secs(1));
        }
    };
    cpu.spawn(work);
    sim.run().unwrap();
    let report = sim.report();
    assert!(report.iter().count() > 35, "{report}");
    for (name, estimate) in report.iter().filter_map(|(name, estimate)| Some((name, estimate?))) {
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        let expected = (has(&["_time", "delay", "lateness"]), has(&["throughput", "goodput"]));
        assert_eq!((estimate.is_time(), estimate.is_rate()), expected, "{name}");
    }
    assert_eq!(counter("total_time").estimate().to_string(), "3 min");
    assert_has(level("backlog_time").estimate().unwrap(), &[" min"]);
}

/// The dates are those that Python's `datetime` gives.
#[test]
fn dates_follow_the_calendar_and_bad_ones_are_explained() {
    for (start, later, date) in [
        ("2027-03-01", 0.0, "Mon 2027-03-01 00:00:00"),
        ("2024-02-28 23:30", hours(1.0), "Thu 2024-02-29 00:30:00"),
        ("1900-02-28T12:00:05", days(1.0), "Thu 1900-03-01 12:00:05"),
        ("1999-12-31 7:00", days(10_000.0) + 0.25, "Tue 2027-05-18 07:00:00.25"),
    ] {
        assert_eq!(TimeStyle::default().with_start(start).unwrap().instant(Time::ZERO + later), date);
    }
    let sim = Simulation::new(1).starting("2027-03-03 07:00");
    assert_eq!(sim.time_style().start_in_week().as_secs_f64(), days(2.0) + hours(7.0));
    assert_has(sim.time_style().instant(Time::MAX), &["383"]);
    for (bad, why) in [
        ("2027-02-29", "no such day"),
        ("01-03-27", "write it as"),
        ("2027-03-01 24:00", "time of day"),
        ("2027-03-01T07:00Z", "no time zone"),
        ("", "write it as"),
    ] {
        assert_has(study().starting(bad).run().unwrap_err(), &[bad, why]);
    }
}

#[test]
fn errors_and_waits_keep_their_simulations_dates_after_it_has_gone() {
    let mut sim = Simulation::new(1).time_unit(TimeUnit::Hours).starting("2027-03-01 08:00");
    let beds = [(); 2].map(|()| Resource::new(1));
    for own in 0..2 {
        let beds = beds.clone();
        spawn(async move {
            let _own = beds[own].acquire().await;
            hold(hours(30.0)).await;
            let _other = beds[1 - own].acquire().await;
        });
    }
    spawn(sleep(days(3.0)));
    sim.run_until(days(2.0)).unwrap();
    let past = sim.run_until(days(2.0) - 1e-9).unwrap_err();
    let (waiting, deadlocks, error) = (sim.waiting(), sim.deadlocks(), sim.run().unwrap_err());
    assert_eq!([sim.now().to_string(), format!("{:.1}", sim.now())], ["Thu 2027-03-04 08:00:00", "72.0 h"]);
    let other = Simulation::new(2).starting("1999-01-01");
    assert_eq!(sim.now().to_string(), "259200 s");
    drop(sim);
    assert_eq!(other.now().to_string(), "Fri 1999-01-01 00:00:00");
    assert_has(&waiting[0], &["since Tue 2027-03-02 14:00:00"]);
    assert_has(&waiting[2], &["at Thu 2027-03-04 08:00:00"]);
    assert_has(&deadlocks[0], &["deadlock at Tue 2027-03-02 14:00:00"]);
    assert_has(error, &["deadlock at Thu 2027-03-04 08:00:00", "since Tue 2027-03-02 14:00:00"]);
    assert_has(past, &["at Wed 2027-03-03 08:00:00 for the instant Wed 2027-03-03 07:59:59"]);
}

#[test]
fn a_study_shows_its_unit_everywhere_but_in_data() {
    let (plain, results) = (study().run().unwrap(), dated_study().run().unwrap());
    assert_has(&results, &["after a warm-up of 10 d", "4 d", "2/d"]);
    let [short, long] = results.points() else { panic!("there are two points") };
    assert_has(long.minus(short, "stay").unwrap(), &["1 d ± 0 d from 2 pairs"]);
    assert_has(short.check(&[Spec::under("stay", days(4.5))]), &["4 d ± 0 d against 4.5 d"]);
    let document = results.document().section(results.differences());
    assert_has(&document, &["start 2027-03-01 00:00:00; warm-up 10 d; horizon 20 d", "bin (d)", "[4, 6)"]);
    assert_has(document.to_html(), &[">4.5 d</text>", "/d</text>"]);
    assert_eq!(results.replications_csv(), plain.replications_csv());
    let data = |results: &Results| {
        let csv = results.document().to_csv();
        Vec::from_iter(csv.lines().filter(|row| !row.contains(",version,") && !row.contains(",start,")))
            .join("\n")
    };
    assert_eq!(data(&results), data(&plain));
    assert_has(plain.in_unit(TimeUnit::Hours), &["warm-up of 240 h", "96 h"]);
}

#[test]
fn saved_results_keep_their_unit_and_their_date() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ward.jsonl");
    dated_study().save(&path).run().unwrap();
    let grown = dated_study().replications(3).time_unit(TimeUnit::Hours);
    assert_eq!(grown.clone().save(&path).run().unwrap().to_string(), grown.run().unwrap().to_string());
    assert_has(
        dated_study().starting("2027-03-02").save(&path).run().unwrap_err(),
        &["its starting date is"],
    );
}

#[test]
fn the_samples_of_version_3_open() {
    let fresh = dated_study().run().unwrap().document();
    assert_eq!(
        Results::open(sample("study/version-3.jsonl")).unwrap().document().to_string(),
        fresh.to_string()
    );
    let document = Document::open(sample("analysis/version-3.json")).unwrap();
    assert_has(&document, &["horizon 20 d", "4 d ± 0 d", "2/d", "bin (d)"]);
    assert_eq!(document.to_json(), fresh.to_json());
    let stored: Snapshots =
        serde_json::from_str(&std::fs::read_to_string(sample("statistics/version-3.json")).unwrap()).unwrap();
    let sim = run_ward(Simulation::new(1).time_unit(TimeUnit::Days));
    assert_eq!(stored.report().to_string(), sim.report().to_string());
}

#[test]
fn pods_share_a_unit_and_a_date() {
    let run = |build: fn(&Pod)| {
        let mut pods = Pods::new(1);
        let (one, other) = (pods.pod("one"), pods.pod("other"));
        pods.time_unit(TimeUnit::Days).starting("2027-03-01").horizon(days(10.0));
        pods.build(one, |_| ward(4.0)).build(other, build).run()
    };
    let outcome = run(|_| quantiles("stay").record_time(days(4.0))).unwrap();
    assert_has(outcome.report().get("stay").unwrap(), &["4 d"]);
    let failed = run(|_| _ = schedule(days(1.0), || _ = spawn(hold(-1.0))));
    assert_has(failed.unwrap_err(), &["at Tue 2027-03-02 00:00:00"]);
}

#[test]
fn parameters_take_any_integer() {
    fn released(study: Study<'_>, value: impl Into<f64>) -> Study<'_> {
        study.parameter("e", value)
    }
    let sizes = [1_usize, 2];
    let study =
        Study::new(1.0, |_, _| {}).sweep("a", 0..sizes.len()).sweep("b", sizes.iter()).sweep("c", [-1_i64]);
    let study = released(study.parameter("d", Duration::from_millis(1500)), true).sweep("f", 1..=1);
    assert_eq!(study.points()[3].to_string(), "a = 1, b = 2, c = -1, d = 1.5, e = 1, f = 1");
    let rounded =
        std::panic::catch_unwind(|| hybridsim::study::Parameters::new().with("seed", (1_u64 << 53) + 1));
    assert_has(rounded.unwrap_err().downcast_ref::<String>().unwrap(), &["too large"]);
}
