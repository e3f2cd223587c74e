//! The pipeline against hand calculation, and on folders that are wrong.

use std::fs;
use std::sync::Arc;

use hybridsim::parallel::MessageCost;
use sha2::{Digest, Sha256};
use tempfile::TempDir;

use crate::input::{CHUNK, Input};
use crate::model::{self, Output, deflate};
use crate::operation::predict_and_run;
use crate::{DESIGNS, run_designs};

fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let dir = TempDir::new().unwrap();
    for (name, content) in files {
        let path = dir.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    dir
}

fn refusal(dir: &std::path::Path) -> String {
    Input::find(dir).err().unwrap().to_string()
}

#[test]
fn every_real_design_processes_every_byte_once() {
    let long: Vec<u8> = (0..20 * CHUNK as u64 + 5).map(|i| (i * i % 251) as u8).collect();
    let dir = folder(&[("a b/ü.bin", &long), ("empty", b""), (".note", b"hello"), (".git/x", b"skipped")]);
    let input = Arc::new(Input::find(dir.path()).unwrap());
    assert_eq!((input.files.len(), input.skipped), (3, 1));
    let mut expected = Output::default();
    for compressed in long.chunks(CHUNK).chain([&b"hello"[..]]).map(deflate) {
        expected.add(compressed.len(), Sha256::digest(&compressed).into());
    }
    for runs in &run_designs(&input, 1).unwrap()[2..] {
        assert_eq!(runs[0].output, expected);
    }
    let mut cost = MessageCost::default();
    cost.dispatch = std::time::Duration::from_micros(1);
    assert_eq!(predict_and_run(&input, cost).unwrap().map(|figures| figures.1), [expected; 2]);
}

#[test]
fn estimates_on_one_processor_add_up() {
    let dir = folder(&[("a", &[0; 10_000]), ("b", &[0; 10_000])]);
    let run = model::run(DESIGNS[0].2, &Arc::new(Input::find(dir.path()).unwrap())).unwrap();
    assert_eq!((run.makespan * 1e6).round(), 2.0 * (20.0 + 100.0 + 10.0));
    assert!((run.utilization - 1.0).abs() < 1e-12);
}

#[test]
fn a_build_folder_is_skipped_and_another_of_its_name_is_not() {
    let dir = folder(&[("Cargo.toml", b"a"), ("target/built", b"b"), ("data/target/kept", b"c")]);
    let input = Input::find(dir.path()).unwrap();
    assert_eq!((input.files.len(), input.skipped), (2, 1));
}

#[test]
fn bad_folders_are_named() {
    assert!(refusal(folder(&[]).path()).ends_with("has no files"));
    assert!(refusal(folder(&[("a", b"")]).path()).ends_with("is empty"));
    let message = refusal(&folder(&[]).path().join("absent"));
    assert!(message.starts_with("cannot read") && message.contains("absent"), "{message}");
}

#[cfg(unix)]
#[test]
fn a_broken_link_is_named() {
    let dir = folder(&[("a", b"a")]);
    std::os::unix::fs::symlink("nowhere", dir.path().join("broken")).unwrap();
    assert!(refusal(dir.path()).contains("broken"));
}

#[test]
fn a_file_that_shrinks_is_named() {
    let dir = folder(&[("log", b"long enough")]);
    let input = Arc::new(Input::find(dir.path()).unwrap());
    fs::write(dir.path().join("log"), "short").unwrap();
    let message = run_designs(&input, 1).err().unwrap().to_string();
    assert!(message.ends_with("log: it is shorter than it was listed"), "{message}");
}
