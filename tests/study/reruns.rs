//! One replication of a study runs again, for its timeline.

use std::sync::atomic::{AtomicU32, Ordering};

use clap::Parser;
use hybridsim::parallel::Pods;
use hybridsim::prelude::*;
use hybridsim::study::refine::Spec;
use hybridsim::study::{DesignPoint, Parameters, Pick, Results, Shard, Study, StudyError, StudyOptions};
use hybridsim::trace::{Recorder, Timeline};

/// One job, whose length is both a metric and the life of its entity in a timeline.
fn job(sim: &mut Simulation, parameters: &Parameters) {
    let scale = parameters.get("scale");
    let job = async move {
        let length = 2.0 + scale * stream("lengths").random::<f64>();
        hold(length).await;
        tally("length").record(length);
        if length > 2.9 {
            rate("long").count();
        }
    };
    sim.spawn(job.named("job"));
}

fn jobs() -> Study<'static> {
    Study::new(10.0, job).sweep("scale", [1, 5]).terminating().quiet()
}

fn length_in(timeline: &Timeline) -> f64 {
    timeline.entities().iter().find(|it| &*it.name == "job").unwrap().end.unwrap().as_secs_f64()
}

fn recorded(study: &Study, point: &DesignPoint, pick: Pick) -> Result<Timeline, StudyError> {
    study.rerun(point, pick)?.timeline(Recorder::in_memory())
}

/// The timelines of the worst and the best replication show the extremes of the pooled tally.
fn shows_the_extremes(study: &Study, results: &Results) {
    for point in results.points() {
        let pooled = point.snapshots().get("length").unwrap().summary().unwrap();
        for (pick, length) in
            [(Pick::greatest("length"), pooled.max()), (Pick::least("length"), pooled.min())]
        {
            assert!((length_in(&recorded(study, point, pick).unwrap()) - length.unwrap()).abs() < 1e-8);
        }
    }
}

#[test]
fn the_worst_and_the_best_are_recorded_in_each_design() {
    let lengths = jobs().lengths(|it| 1.0..3.0 + it.get("scale"));
    for study in [jobs(), jobs().warm_up(1.0), lengths, jobs().metrics(|name| name == "length")] {
        shows_the_extremes(&study, &study.run().unwrap());
    }
}

#[test]
fn the_twins_of_antithetic_pairs_are_recorded_as_they_ran() {
    let study = jobs().prepare(|_, trial| {
        let sim = Simulation::new(trial.number / 2);
        if trial.number % 2 == 1 { sim.antithetic() } else { sim }
    });
    let results = study.run().unwrap();
    let length = |number| length_in(&recorded(&study, &results.points()[0], Pick::Number(number)).unwrap());
    assert!((length(6) + length(7) - 5.0).abs() < 1e-8 && (length(6) - 2.5).abs() > 1e-3);
}

#[test]
fn saved_resumed_and_sharded_results_serve_too() {
    let folder = tempfile::tempdir().unwrap();
    let [whole, one, two] = ["whole", "one", "two"].map(|name| folder.path().join(name));
    let study = jobs().save(&whole);
    study.clone().replications(12).run().unwrap();
    shows_the_extremes(&study, &study.run().unwrap());
    let before = std::fs::read(&whole).unwrap();
    shows_the_extremes(&study, &Results::open(&whole).unwrap());
    assert_eq!(std::fs::read(&whole).unwrap(), before);

    for (index, file) in [(1, &one), (2, &two)] {
        let shard = jobs().shard(Shard::new(index, 2).unwrap()).save(file);
        let results = shard.run().unwrap();
        shows_the_extremes(&shard, &results);
        let foreign = shard.rerun(&results.points()[0], Pick::Number(index.into())).unwrap_err();
        assert!(foreign.to_string().contains("no replication"), "{foreign}");
    }
    shows_the_extremes(&jobs(), &Results::merge([&one, &two]).unwrap());
}

#[test]
fn a_length_that_pilots_found_is_used_without_new_pilots() {
    let runs = AtomicU32::new(0);
    let study = Study::new(20.0, |_, _| {
        runs.fetch_add(1, Ordering::Relaxed);
        let desk = Resource::new(1).named("desk");
        let customers = Workload::open("customers", Exp::new(0.5).unwrap());
        customers.start(async move || desk.acquire().hold(draw::<f64>(Exp1)).await);
    });
    let study = study.find_length_within(50_000).replications(10).quiet();
    let (results, _) = (study.run().unwrap(), runs.swap(0, Ordering::Relaxed));
    let point = &results.points()[0];
    let worst = study.rerun(point, Pick::greatest("desk.waiting_time")).unwrap();
    let timeline = worst.timeline(Recorder::in_memory().last(20)).unwrap();
    assert_eq!((Some(timeline.end().as_secs_f64()), runs.load(Ordering::Relaxed)), (point.horizon(), 1));
    assert!(point.warm_up() > 0.0 && point.horizon() != Some(20.0) && timeline.records().len() < 40);
}

/// In about half the runs, two entities each take one resource and want the other's.
fn crossing(sim: &mut Simulation, _: &Parameters) {
    let (left, right) = (Resource::new(1).named("left"), Resource::new(1).named("right"));
    for (first, second) in [(left.clone(), right.clone()), (right, left)] {
        sim.spawn(async move {
            hold(3.0 * rng().random::<f64>()).await;
            let _first = first.acquire().await;
            hold(1.0).await;
            let _second = second.acquire().await;
        });
    }
}

#[test]
fn a_deadlock_leaves_its_timeline() {
    let study = Study::new(10.0, crossing).quiet();
    let results = study.run().unwrap();
    let point = &results.points()[0];
    assert!(
        point.failures().len() > 5 && results.to_string().matches("deadlock at").count() == 1,
        "{results}"
    );
    for failure in point.failures() {
        let timeline = recorded(&study, point, Pick::Number(failure.number)).unwrap();
        assert_eq!(timeline.failure().unwrap().message, failure.message);
    }

    let going_on = Study::new(10.0, |sim, parameters| {
        crossing(sim, parameters);
        sim.spawn(hold(100.0));
    });
    let going_on = going_on.keep(0).quiet();
    let results = going_on.run().unwrap();
    let mended = Study::new(10.0, |sim, _| drop(sim.spawn(hold(100.0))));
    let error = recorded(&mended, &results.points()[0], Pick::Deadlocked).unwrap_err();
    assert!(error.to_string().contains("now it has none"), "{error}");
    let timeline = recorded(&going_on, &results.points()[0], Pick::Deadlocked).unwrap();
    assert_eq!(timeline.entities().iter().filter(|it| it.end.is_none()).count(), 3);
}

#[test]
fn a_panic_leaves_its_timeline_in_any_format() {
    let study = Study::self_running(|sim, _| {
        let clerk = async {
            hold(1.0).await;
            assert!(rng().random_bool(0.7), "in an entity");
        };
        sim.spawn(clerk.named("clerk"));
        sim.run()?;
        assert!(sim.seed() % 3 != 0, "after the run");
        Ok(Report::new())
    });
    let (study, folder) = (study.quiet(), tempfile::tempdir().unwrap());
    let results = study.run().unwrap();
    let point = &results.points()[0];
    for cause in ["in an entity", "after the run"] {
        let failure = point.failures().iter().find(|it| it.message.contains(cause)).unwrap();
        let rerun = study.rerun(point, Pick::Number(failure.number)).unwrap();
        let [text, native] = ["txt", "hstl"].map(|it| folder.path().join(format!("{cause}.{it}")));
        [&text, &native].into_iter().for_each(|path| rerun.record(Recorder::to(path)).unwrap());
        assert!(std::fs::read_to_string(text).unwrap().contains("clerk"));
        assert_eq!(Timeline::open(native).unwrap().end().as_secs_f64(), 1.0);
    }
    let first = study.rerun(point, Pick::Failed).unwrap();
    assert_eq!(first.trial().seed, point.failures()[0].seed);
    assert!(matches!(first.record(Recorder::to(folder.path().join("a.gif"))), Err(StudyError::Timeline(_))));
}

#[test]
fn another_run_than_the_first_is_an_error() {
    let runs = AtomicU32::new(0);
    let study = Study::new(1.0, |sim, _| {
        let run = runs.fetch_add(1, Ordering::Relaxed);
        tally("run").record(f64::from(run));
        sim.spawn(async move { assert!(run != 0, "only the first time") });
    });
    let study = study.threads(1).quiet();
    let (results, unkept) = (study.run().unwrap(), study.clone().keep(0).run().unwrap());
    for (results, pick, cause) in [
        (&results, Pick::Failed, "now it runs to its end"),
        (&results, Pick::greatest("run"), "`run` was 29, and now it is"),
        (&unkept, Pick::Number(3), "`run` was"),
    ] {
        let rerun = study.rerun(&results.points()[0], pick).unwrap();
        let error = rerun.timeline(Recorder::in_memory()).unwrap_err();
        assert!(matches!(&error, StudyError::NotRepeated(why) if why.contains(cause)), "{error}");
        assert!(rerun.run().is_err() && rerun.unchecked().timeline(Recorder::in_memory()).is_ok());
    }

    let changed = jobs().inspect(|_, _| Ok(Report::from_iter([("new", Estimate::exact(1.0))])));
    let error = recorded(&changed, &jobs().run().unwrap().points()[0], Pick::Number(0)).unwrap_err();
    assert!(error.to_string().contains("`new` was empty"), "{error}");
}

#[test]
fn what_cannot_be_picked_is_refused() {
    let refusal =
        |study: Study, pick| jobs().rerun(&study.run().unwrap().points()[0], pick).unwrap_err().to_string();
    assert!(refusal(jobs().keep(5), Pick::greatest("length")).contains("only 5 of 30"));
    assert!(refusal(jobs().seed(2), Pick::Number(0)).contains("the seed 2"));
    assert!(refusal(jobs(), Pick::least("lenght")).contains("no metric `lenght`"));
    assert!(refusal(jobs(), Pick::Failed).contains("no replication failed"));
    assert!(refusal(jobs(), Pick::Number(30)).contains("no replication 30"));
    assert!(jobs().rerun_alone(2, 0).is_err() && "worst".parse::<Pick>().is_err());
}

#[test]
fn a_value_that_a_search_tried_can_be_recorded() {
    let study = Study::new(100.0, job).terminating().quiet();
    let boundary = study.clone().greatest("scale", 1..=20, &[Spec::under("length", 5.25)]).run().unwrap();
    let point = boundary.results().points().last().unwrap();
    let length = length_in(&recorded(&study, point, Pick::Number(4)).unwrap());
    let usual = length_in(&jobs().rerun_alone(0, 4).unwrap().timeline(Recorder::in_memory()).unwrap());
    assert!((length - 2.0 - point.parameters().get("scale") * (usual - 2.0)).abs() < 1e-6);
}

#[test]
fn a_model_of_pods_records_itself() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pods.hstl");
    let study = |records: bool| {
        let path = &path;
        let study = Study::self_running(move |sim, _| {
            let mut pods = Pods::new(sim.seed());
            let pod = pods.pod("only");
            pods.build(pod, |_| {
                let job = async {
                    hold(draw::<f64>(Exp1)).await;
                    tally("length").record(now().as_secs_f64());
                };
                spawn(job.named("job"));
            });
            if records {
                pods.timeline(path, |all| all);
            }
            Ok(pods.run()?.report())
        });
        study.replications(10).quiet()
    };
    let results = study(false).run().unwrap();
    let point = &results.points()[0];
    let error = recorded(&study(false), point, Pick::greatest("length")).unwrap_err();
    assert!(error.to_string().contains("must record them itself"), "{error}");
    study(true).rerun(point, Pick::greatest("length")).unwrap().run().unwrap();
    let lengths = point.replications().iter().map(|it| it.metrics.get("length").unwrap().mean);
    assert!((length_in(&Timeline::open(&path).unwrap()) - lengths.fold(0.0, f64::max)).abs() < 1e-8);
}

#[test]
fn the_options_record_a_replication() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("one.hstl");
    let run = |words: &str, study| {
        let first = ["model", "--replication-timeline", path.to_str().unwrap()];
        StudyOptions::parse_from(first.into_iter().chain(words.split_whitespace())).run(study)
    };
    assert!(run("", jobs()).is_ok() && !path.exists());
    assert!(run("--timeline-of 3", jobs()).unwrap_err().to_string().contains("which design point"));
    assert!(run("--timeline-at scale=2", jobs()).unwrap_err().to_string().contains("no design point"));

    let results = run("--seed 5 --timeline-of greatest:length --timeline-at scale=5", jobs()).unwrap();
    let most = results.points()[1].snapshots().get("length").unwrap().summary().unwrap().max().unwrap();
    assert!((length_in(&Timeline::open(&path).unwrap()) - most).abs() < 1e-8);

    let broken = Study::new(1.0, |sim, _| drop(sim.spawn(async { assert!(now() > Time::ZERO, "always") })));
    assert!(matches!(run("", broken.quiet()), Err(StudyError::AllFailed(_))));
    assert!(Timeline::open(&path).unwrap().failure().unwrap().message.contains("always"));
}
