//! A replication that fails is reported, and the others are kept.

use hybridsim::prelude::*;
use hybridsim::study::{Parameters, Study, StudyError};

fn fragile(sim: &mut Simulation, _: &Parameters) {
    assert!(rng().random_bool(0.8), "in set-up");
    sim.spawn(async { assert!(rng().random_bool(0.8), "in an entity") });
    tally("fine").record(1.0);
}

#[test]
fn a_panic_is_reported_with_the_seed_that_repeats_it() {
    let study = Study::new(1.0, fragile).quiet();
    let results = study.run().unwrap();
    let point = &results.points()[0];
    assert_eq!(point.replications().len() + point.failures().len(), 30);
    assert_eq!(point.snapshots().get("fine").unwrap().runs(), point.replications().len());
    assert!(results.to_string().contains("The estimates leave them out"));
    assert!(point.failures().iter().any(|failure| failure.message.contains("in set-up")));

    let failure = point.failures().iter().find(|failure| failure.message.contains("in an entity")).unwrap();
    assert_eq!(study.only(failure.number).run(), Err(StudyError::AllFailed(failure.to_string())));
    let mut sim = Simulation::new(failure.seed);
    fragile(&mut sim, &Parameters::new());
    assert_eq!(sim.run().unwrap_err().to_string(), failure.message);
}

#[test]
fn a_result_that_would_spoil_the_estimates_fails_its_replication() {
    let returning = |name: &'static str, value: f64| {
        Study::self_running(move |sim, _| {
            tally("taken").record(1.0);
            let mut report = sim.report();
            report.add(name, Estimate::exact(value));
            Ok(report)
        })
    };
    let error = |study: Study| study.quiet().run().unwrap_err().to_string();
    assert!(error(returning("ratio", f64::NAN)).contains("`ratio` is not a finite number"));
    assert!(error(returning("taken", 2.0)).contains("both named `taken`"));
    assert!(error(returning("fine", 2.0).warm_up(5.0)).contains("within its warm-up"));
    let results = returning("fine", 2.0).quiet().run().unwrap();
    assert_eq!(results.points()[0].snapshots().get("taken").unwrap().runs(), 30);
}

#[test]
fn a_sweep_tells_of_each_cause_of_failure_once() {
    let study = Study::new(days(30.0), |sim, parameters| {
        let load = parameters.get("load");
        assert!(load < 5.0, "the load is impossible");
        tally("size").record(load * draw::<f64>(Exp1));
        for _ in 0..3 {
            sim.spawn(async move {
                hold(days(20.0 * rng().random::<f64>().powi(6))).await;
                let size: f64 = rng().random();
                assert!(size > 0.05 * load, "a parcel of {size} kg is too light");
                assert!(rng().random_bool(0.95), "the belt has snapped");
            });
        }
    });
    let study = study.sweep("load", [1, 2, 3, 8, 9]).terminating().quiet();
    for study in [study.clone(), study.time_unit(TimeUnit::Hours).starting("2024-03-01")] {
        let results = study.run().unwrap();
        let failures = || results.points().iter().flat_map(|point| point.failures());
        let light = failures().filter(|it| it.message.contains("too light")).count();
        let document = results.document();
        for text in [results.to_string(), document.to_string(), document.to_html()] {
            for cause in ["too light", "has snapped", "load=8; load=9: every replication failed"] {
                assert_eq!(text.matches(cause).count(), 1, "{cause} in {text}");
            }
            assert!(text.contains(&format!("{light} replications failed in the same way")), "{text}");
        }
        assert_eq!(document.doubts().iter().filter(|it| it.contains("failed")).count(), 4, "{document}");
        assert_eq!(results.points()[2].to_string().matches("too light").count(), 1);
    }
}

#[test]
fn many_causes_of_failure_are_counted_and_not_listed() {
    let study = Study::new(1.0, |_, _| tally("fine").record(1.0)).inspect(|_, trial| match trial.number {
        number @ ..12 => Err(format!("fault {}", char::from(b'a' + number as u8)).into()),
        _ => Ok(Report::new()),
    });
    let text = study.quiet().run().unwrap().document().to_string();
    assert!(
        text.contains("fault e") && !text.contains("fault f") && text.contains("7 more failed"),
        "{text}"
    );
}
