//! The native file, and recordings that meet trouble.

use std::fs;

use super::*;

const SAMPLE: &[u8] = include_bytes!("version-1.hstl");

fn open(bytes: &[u8]) -> Result<Timeline, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    Timeline::open(&file).map_err(|error| error.to_string())
}

#[test]
fn a_file_of_version_1_opens() {
    let timeline = open(SAMPLE).unwrap();
    let seen = briefs(&timeline);
    for expected in ["client message 1-3", "server measured 4-4.5", "user holding 0-6", "user span 0-6"] {
        assert!(seen.iter().any(|it| it == expected), "{expected} is not in {seen:#?}");
    }
    assert!(!timeline.is_truncated());
}

#[test]
fn saving_and_opening_lose_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let mut sim = Simulation::new(1).clock(Clock::Injected);
    let recording = Recorder::in_memory().attach(&sim).unwrap();
    varied();
    let many_names = async {
        hold(Duration::new(1 << 45, 1)).await;
        for n in 0..10_000 {
            hold(1e-9).named(format!("{}", n % 5000)).await;
        }
    };
    sim.block_on(many_names).unwrap();
    let timeline = recording.timeline().unwrap();
    let last = timeline.records().last().unwrap();
    assert_eq!((&*last.kind.label(), last.end.as_nanos()), ("4999", (1_000_000_000 << 45) + 10_001));
    timeline.save(dir.path().join("a.hstl")).unwrap();
    assert!(Timeline::open(dir.path().join("a.hstl")).unwrap() == timeline);
}

#[test]
fn foreign_and_newer_files_are_refused() {
    assert!(open(b"").unwrap_err().contains("not a hybridsim recording"));
    assert!(open(b"id,kind,name,start").unwrap_err().contains("not a hybridsim recording"));
    assert!(open(&[&SAMPLE[..8], &[4]].concat()).unwrap_err().contains("version 4"));
}

#[test]
fn a_cut_file_is_salvaged_and_a_damaged_one_never_panics() {
    let mut found = 0;
    for at in 9..SAMPLE.len() {
        let cut = open(&SAMPLE[..at]).unwrap();
        assert!(cut.is_truncated() && cut.records().len() >= found && cut.to_string().contains("breaks off"));
        found = cut.records().len();
        for byte in [0, 0x7f, 0xff] {
            match open(&[&SAMPLE[..at], &[byte], &SAMPLE[at + 1..]].concat()) {
                Ok(timeline) => assert!(timeline.to_string().contains("start")),
                Err(error) => assert!(error.contains("damaged"), "{error}"),
            }
        }
    }
    assert_eq!(found, open(SAMPLE).unwrap().records().len());
}

#[test]
fn what_is_on_disk_during_a_run_is_readable() {
    let dir = tempfile::tempdir().unwrap();
    let mut sim = Simulation::new(1);
    let recording = Recorder::to(dir.path().join("a.csv")).attach(&sim).unwrap();
    let holds = async {
        for _ in 0..20_000 {
            hold(1.0).await;
        }
    };
    sim.block_on(holds).unwrap();
    let partial = Timeline::open(dir.path().join("a.csv.partial.hstl")).unwrap();
    assert!(partial.is_truncated() && partial.records().len() > 17_000);
    recording.finish().unwrap();
    assert_eq!(fs::read_dir(&dir).unwrap().count(), 1);
}

#[test]
fn a_deadlock_is_recorded_with_its_waits() {
    let mut sim = Simulation::new(1);
    let recording = Recorder::in_memory().attach(&sim).unwrap();
    let (_addr, inbox) = mailbox::<u8>();
    sim.spawn(async { hold(2.0).await }.named("other"));
    let error = sim.block_on(inbox.recv()).unwrap_err();
    let timeline = recording.timeline().unwrap();
    assert_eq!(briefs(&timeline), ["other simulated 0-2", "block_on wait 0-2 unfinished"]);
    assert_eq!(timeline.failure().unwrap().message, error.to_string());
}

#[test]
fn a_panic_leaves_a_complete_file_though_nobody_finishes_it() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("a.txt");
    let model = || {
        let mut sim = Simulation::new(1);
        Recorder::to(&path).attach(&sim).unwrap();
        sim.spawn(hold(9.0));
        sim.spawn(async {
            hold(1.0).await;
            panic!("out of paper");
        });
        sim.run().unwrap();
    };
    assert!(std::panic::catch_unwind(model).is_err());
    let text = fs::read_to_string(&path).unwrap();
    assert!(text.contains("hold (unfinished)") && text.contains("out of paper"), "{text}");
}

#[test]
fn a_bad_path_is_refused_before_the_run() {
    let (dir, sim) = (tempfile::tempdir().unwrap(), Simulation::new(1));
    let error = |name| Recorder::to(dir.path().join(name)).attach(&sim).unwrap_err().to_string();
    assert!(error("a.xls").contains("a.xls") && error("a").contains(".json, .csv"));
    assert!(error("absent/a.csv").contains("a.csv"));
    assert_eq!(fs::read_dir(&dir).unwrap().count(), 0);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_names_the_file_and_keeps_the_recording() {
    let dir = tempfile::tempdir().unwrap();
    let full = |name: &str| {
        std::os::unix::fs::symlink("/dev/full", dir.path().join(name)).unwrap();
        Recorder::to(dir.path().join(name))
    };
    assert!(full("a.hstl").start(Time::ZERO).unwrap_err().to_string().contains("a.hstl: No space"));
    for name in ["a.json", "a.csv", "a.jsonl", "a.txt"] {
        let error = run(full(name), request).finish().unwrap_err().to_string();
        assert!(error.contains(&format!("{name}: No space")) && error.contains("is kept"), "{error}");
        assert_eq!(Timeline::open(dir.path().join(format!("{name}.partial.hstl"))).unwrap(), record(request));
    }
}

#[test]
fn a_file_of_version_3_opens_with_its_pods_requests_and_losses() {
    let timeline = open(include_bytes!("version-3.hstl")).unwrap();
    let seen = briefs(&timeline);
    for expected in ["client request 1-1.5 dropped", "client message 1-1.25 lost", "user span 0-6"] {
        assert!(seen.iter().any(|it| it == expected), "{expected} is not in {seen:#?}");
    }
    assert_eq!([0, 1].map(|pod| timeline.pod_name(pod)), [Some("east"), Some("west")]);
}
