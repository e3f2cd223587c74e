//! Saved results survive a stop at any point, and foreign files are left alone.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};

use hybridsim::prelude::*;
use hybridsim::rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use hybridsim::study::{Precision, Results, Shard, Study};

use crate::models::{RESPONSE, mixed, mm1, queue};

fn lines(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte == b'\n').count()
}

#[test]
fn a_file_cut_anywhere_resumes_and_runs_only_what_it_lacks() {
    let folder = tempfile::tempdir().unwrap();
    let (path, runs) = (folder.path().join("cut.jsonl"), AtomicUsize::new(0));
    let expected = mixed().run().unwrap();
    assert!(!expected.points()[0].failures().is_empty());
    let study: Study = mixed().save(&path).trust_saved();
    let study = study.prepare(|sim, _| {
        runs.fetch_add(1, Ordering::Relaxed);
        sim
    });
    assert_eq!(study.run().unwrap(), expected);
    let whole = fs::read(&path).unwrap();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let header = whole.iter().position(|&byte| byte == b'\n').unwrap();
    let edges = [0, 1, header, header + 1, whole.len() - 1, whole.len()];
    for cut in edges.into_iter().chain((0..25).map(|_| random.random_range(0..whole.len()))) {
        fs::write(&path, &whole[..cut]).unwrap();
        runs.store(0, Ordering::Relaxed);
        assert_eq!(study.run().unwrap(), expected, "cut at {cut}");
        assert_eq!(runs.load(Ordering::Relaxed), 25 - lines(&whole[..cut]).max(1));
        assert_eq!(fs::read(&path).unwrap().len(), whole.len());
    }
}

/// The test runs itself as the child, which waits at its end so that it always dies by the kill.
#[test]
fn a_killed_study_resumes_to_the_identical_result() {
    const FILE: &str = "HYBRIDSIM_TEST_CHILD_FILE";
    let study = mm1(0.7, 1500.0).find_warm_up().until(RESPONSE, Precision::Relative(0.025));
    if let Some(path) = std::env::var_os(FILE) {
        study.save(path).run().unwrap();
        std::io::stdin().read_line(&mut String::new()).unwrap();
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let (path, expected) = (folder.path().join("killed.jsonl"), study.run().unwrap());
    let total = expected.points()[0].replications().len();
    let saved = || lines(&fs::read(&path).unwrap_or_default());
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for _ in 0..8 {
        let goal = (saved() + random.random_range(1..total / 6)).min(total);
        let mut child = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "saved::a_killed_study_resumes_to_the_identical_result"])
            .env(FILE, &path)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        while saved() < goal {
            assert_eq!(child.try_wait().unwrap(), None, "the child could not resume");
            std::thread::sleep(Duration::from_micros(200));
        }
        child.kill().unwrap();
        child.wait().unwrap();
    }
    assert_eq!(study.save(&path).run().unwrap(), expected);
    assert_eq!(saved(), total + 1);
}

#[track_caller]
fn refused(study: Study, path: &Path, contents: &str, cause: &str) {
    fs::write(path, contents).unwrap();
    let error = study.save(path).run().unwrap_err().to_string();
    assert!(error.contains(cause) && error.contains(path.to_str().unwrap()), "{error}");
    assert_eq!(fs::read_to_string(path).unwrap(), contents);
}

#[test]
fn other_files_are_refused_and_left_as_they_are() {
    let folder = tempfile::tempdir().unwrap();
    let (path, study) = (folder.path().join("other.jsonl"), || mm1(0.5, 50.0).replications(3));
    study().save(&path).run().unwrap();
    let ours = fs::read_to_string(&path).unwrap();
    let torn = &ours[..ours.len() - 9];
    refused(study().seed(2), &path, torn, "its seed is 1, not 2");
    refused(study().parameter("load", 0.6), &path, torn, r#"is {"load": 0.5}, not {"load": 0.6}"#);
    refused(study().warm_up(1.0), &path, torn, "its warm-up is 0 s, not 1 s");
    refused(study().shard("1/2".parse().unwrap()), &path, torn, "holds shard 1/1, not 1/2");
    let edited = Study::new(50.0, |_, p| tally("load").record(p.get("load"))).parameter("load", 0.5);
    refused(edited, &path, torn, "the model no longer gives");
    refused(study(), &path, &ours.replacen(r#""version":3"#, r#""version":4"#, 1), "format version 4");
    refused(study(), &path, &ours.replacen("trial", "tri", 1), "line 2 is damaged");
    refused(study(), &path, &format!("{ours}{}\n", ours.lines().last().unwrap()), "line 5 repeats");
    refused(study(), &path, "my notes", "does not hold");
    refused(study(), &path, "a,b\n1,2\n", "does not hold");
}

#[test]
fn a_file_in_use_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("busy.jsonl");
    let first = Study::new(1.0, |_, _| {
        let error = mm1(0.5, 1.0).save(&path).run().unwrap_err();
        assert!(error.to_string().contains("another running study is using it"), "{error}");
    });
    first.replications(1).save(&path).quiet().run().unwrap();
}

#[test]
fn a_saved_study_can_grow_and_shrink() {
    let folder = tempfile::tempdir().unwrap();
    for count in [10, 20, 5] {
        let study = mixed().replications(count);
        assert_eq!(study.clone().save(folder.path().join("grown.jsonl")).run(), study.run());
    }
}

#[test]
fn the_sample_of_version_1_opens() {
    let study = Study::new(10.0, |_, p| level("held").set(p.get("size"))).named("sample").seed(7);
    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("version-1.jsonl");
    let study = study.sweep("size", [2, 3]).replications(2).quiet();
    let results = study.merge([&sample]).unwrap();
    assert_eq!(Results::open(sample).unwrap(), results);
    assert_eq!(results.at("size", 3).unwrap().get("held").unwrap().mean, 3.0);
    assert_eq!(results, study.run().unwrap());
}

#[test]
fn an_edit_that_changes_only_a_later_point_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["whole", "1", "2"].map(|name| folder.path().join(name));
    let version = |most: f64| {
        Study::new(1.0, move |_, p| tally("size").record(p.get("x").min(most))).sweep("x", [1, 5]).quiet()
    };
    version(2.0).save(&paths[0]).run().unwrap();
    refused(version(3.0), &paths[0], &fs::read_to_string(&paths[0]).unwrap(), "gave at x = 5");
    for (index, most) in [(1, 2.0), (2, 3.0)] {
        let shard = version(most).model_version(most.to_string()).shard(Shard::new(index, 2).unwrap());
        shard.save(&paths[index as usize]).run().unwrap();
    }
    assert!(version(2.0).merge(&paths[1..]).unwrap_err().to_string().contains("no longer gives"));
    assert!(Results::merge(&paths[1..]).unwrap_err().to_string().contains("another version of the model"));
    let reworded = version(2.0).model_version("other").shard(Shard::new(1, 2).unwrap());
    refused(reworded.clone(), &paths[1], &fs::read_to_string(&paths[1]).unwrap(), "the model has changed");
    reworded.trust_saved().save(&paths[1]).run().unwrap();
}

#[test]
fn a_file_that_was_cut_after_any_line_says_how_far_it_got() {
    let folder = tempfile::tempdir().unwrap();
    let (path, study) = (folder.path().join("cut.jsonl"), mm1(0.5, 50.0).replications(10).threads(1));
    study.until(RESPONSE, Precision::Relative(0.2)).save(&path).run().unwrap();
    let whole = fs::read_to_string(&path).unwrap();
    let lines = Vec::from_iter(whole.split_inclusive('\n'));
    for count in 2..=lines.len() {
        fs::write(&path, lines[..count].concat()).unwrap();
        let says =
            Results::open(&path).unwrap().to_string().contains(&format!("the file has {} of", count - 1));
        assert_eq!(says, count < lines.len(), "{count} of {} lines", lines.len());
    }
}

/// Both samples hold this study.
fn sampled() -> Study<'static> {
    let study = Study::new(100.0, |sim, parameters| {
        queue(sim, parameters);
        schedule(400.0 * rng().random::<f64>(), || rate("drops").count());
    });
    study.named("sample").seed(7).parameter("load", 0.5).replications(12).quiet()
}

#[test]
fn the_sample_of_version_2_opens() {
    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("version-2.jsonl");
    assert_eq!(Results::open(sample).unwrap().to_string(), sampled().run().unwrap().to_string());
}

#[test]
fn a_file_of_version_1_is_corrected_where_it_can_be_and_says_where_it_cannot() {
    let folder = tempfile::tempdir().unwrap();
    let (path, sample) = (folder.path().join("old.jsonl"), include_str!("version-1-components.jsonl"));
    fs::write(&path, sample).unwrap();
    let (old, new) = (Results::open(&path).unwrap(), sampled().run().unwrap());
    assert_eq!(old.get("drops"), new.get("drops"));
    assert_eq!(old.points()[0].report().iter().count(), new.points()[0].report().iter().count());
    assert!(old.to_string().contains("lack their weights"), "{old}");

    let grown = sampled().replications(20).save(&path).run().unwrap();
    let waits = grown.points()[0].replications().iter().map(|one| one.metrics.get(RESPONSE).unwrap().mean);
    assert!((grown.get(RESPONSE).unwrap().mean - waits.sum::<f64>() / 20.0).abs() < 1e-12);
    assert!(grown.to_string().contains("lack their weights"), "{grown}");
    assert!(fs::read_to_string(&path).unwrap().starts_with(&sample.replacen(
        r#""version":1"#,
        r#""version":3"#,
        1
    )));
}
