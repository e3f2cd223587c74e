//! The files that the command writes, and reads back.

use crate::support::{Folder, metric, project};

const SHORT: &str = "mm1.toml --budget 200k --replications 12";

#[test]
fn shards_merge_to_the_whole_study_and_a_stopped_one_resumes() {
    let folder = Folder::new();
    let sweep = format!("sweep {SHORT} --vary arrival_rate=0.2,0.6");
    let whole = folder.ok(&format!("{sweep} --save whole.jsonl"));
    assert_eq!(folder.ok("view whole.jsonl"), whole);

    (1..=3).for_each(|shard| _ = folder.ok(&format!("{sweep} --shard {shard}/3 --save {shard}.jsonl")));
    assert_eq!(folder.ok("merge 3.jsonl 1.jsonl 2.jsonl"), whole);
    folder.refuses("merge 1.jsonl 3.jsonl", 1, "2/3");

    let saved = folder.read("whole.jsonl");
    std::fs::write(folder.path("whole.jsonl"), &saved[..saved.len() / 2]).unwrap();
    assert_eq!(folder.ok(&format!("{sweep} --save whole.jsonl")), whole);
    folder.refuses(&format!("{sweep} --save whole.jsonl --seed 2"), 1, "its seed is 1, not 2");
}

#[test]
fn a_report_opens_again_and_converts() {
    let folder = Folder::new();
    let json = folder.json(&format!("run {SHORT} --report results.json"));
    assert_eq!(folder.json("view results.json")["metrics"], json["metrics"]);
    assert_eq!(folder.ok("view results.json --output page.html"), "");
    assert!(folder.read("page.html").contains("<td>jobs.response_time</td>"));
}

#[test]
fn a_timeline_is_recorded_for_each_kind_and_changes_no_result() {
    let folder = Folder::new();
    for (model, name) in [("mm1.toml", "server"), ("kanban.toml", "K1"), ("process_p.toml", "BUS")] {
        let run = format!("run {model} --budget 100k --replications 10");
        assert_eq!(folder.ok(&format!("{run} --timeline run.hstl")), folder.ok(&run));
        assert!(metric(&folder.json("view run.hstl -o run.csv"), "records").0 > 50.0, "{model}");
        assert!(folder.read("run.csv").contains(name), "{model}");
    }
}

#[test]
fn the_timeline_of_one_replication_shows_its_end() {
    let folder = Folder::new();
    let json = folder.json("run process_p.toml --only 7 --timeline run.hstl");
    assert_eq!(metric(&folder.json("view run.hstl"), "end").0, metric(&json, "run_time").0);
}

#[test]
fn every_example_model_is_checked_and_drawn() {
    let folder = Folder::new();
    for model in std::fs::read_dir(folder.path("")).unwrap().collect::<Vec<_>>() {
        let model = model.unwrap().file_name().into_string().unwrap();
        if !model.ends_with(".csv") && !folder.ok(&format!("check {model}")).contains("is a valid machine") {
            folder.ok(&format!("draw {model} --output picture.svg"));
            assert!(folder.read("picture.svg").contains("</svg>"), "{model}");
            assert!(folder.ok(&format!("draw {model} --format dot")).starts_with("digraph"), "{model}");
        }
    }
}

#[test]
fn completions_and_the_library_are_listed() {
    let folder = Folder::new();
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(folder.ok(&format!("completions {shell}")).contains("max-states"), "{shell}");
    }
    assert!(folder.ok("library").lines().any(|line| line == "processor"));
}

#[test]
fn two_timelines_are_compared_and_one_is_searched_for_slow_requests() {
    let folder = Folder::new();
    for (replication, name) in [(7, "one"), (8, "other")] {
        folder.ok(&format!("run process_p.toml --only {replication} --timeline {name}.hstl"));
    }
    let table = folder.ok("view one.hstl --against other.hstl");
    assert!(
        table.starts_with("count × mean") && table.contains("other") && table.lines().count() > 1,
        "{table}"
    );
    folder.ok("view one.hstl --against other.hstl --output both.html");
    assert!(folder.read("both.html").contains(r#""names":["one","other"]"#));
    std::fs::copy(project().join("tests/trace/version-3.hstl"), folder.path("jobs.hstl")).unwrap();
    assert!(folder.ok("view jobs.hstl --slowest").contains("west: client at 1 s, dropped: 500 ms"));
}
