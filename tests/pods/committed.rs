//! Effects, logs, timelines and measured steps show only what is part of the run.

use std::hint::black_box;
use std::sync::Mutex;

use hybridsim::parallel::{Pods, on_commit};
use hybridsim::prelude::*;
use hybridsim::trace::{Timeline, logs, tracing};

use crate::random_model::model;
use crate::support::{Page, every_way};

/// A counter that ticks every second until it is told to stop, which it hears at 4.5 s.
fn ticker(tick: impl Fn(u32) + Clone + Sync + 'static) -> Pods<'static> {
    let mut pods = Pods::new(1);
    let (counter, boss) = (pods.pod("counter"), pods.pod("boss"));
    let stop = pods.both_ways(counter, boss, 0.25).address::<()>(counter);
    pods.build(boss, move |_| {
        spawn(async move {
            for _ in 0..17 {
                hold(0.25).await;
            }
            stop.send(());
        });
    });
    pods.build(counter, move |pod| {
        let ((addr, inbox), tick) = (mailbox(), tick.clone());
        pod.bind(stop, addr);
        spawn(async move {
            for count in 1.. {
                if timeout(1.0, inbox.recv()).await.is_ok() {
                    break;
                }
                tick(count);
            }
        });
    });
    pods
}

#[test]
fn an_effect_runs_once_and_only_if_it_is_committed() {
    static TICKS: Mutex<Vec<u32>> = Mutex::new(Vec::new());
    let mut pods = ticker(|count| on_commit(move || TICKS.lock().unwrap().push(count)));
    every_way(&mut pods, |_| assert_eq!(std::mem::take(&mut *TICKS.lock().unwrap()), [1, 2, 3, 4]));
    assert!(pods.run().unwrap().effort().rollbacks > 0);
}

#[test]
fn logs_show_each_committed_event_once() {
    let (page, mut pods) = (Page::default(), ticker(|count| tracing::info!("tick {count}")));
    let writer = page.clone();
    tracing::subscriber::with_default(logs::subscriber("info", move || writer.clone()), || {
        every_way(&mut pods, |_| {
            let text = page.take();
            assert_eq!(
                Vec::from_iter(text.lines().map(|line| &line[line.len() - 6..])),
                ["tick 1", "tick 2", "tick 3", "tick 4"]
            );
        });
    });
}

#[test]
fn the_timeline_is_the_same_however_the_pods_are_run() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("run.hstl");
    let (mut pods, ids) = model(4, false);
    pods.timeline(&path, |all| all).run().unwrap();
    let first = Timeline::open(&path).unwrap();
    // Each token makes 151 hops, and one between pods is one record, not two.
    let messages = first.records().iter().filter(|record| record.kind.category() == "message");
    assert_eq!(messages.count(), ids.len() * 3 * 151);
    every_way(&mut pods, |_| assert!(Timeline::open(&path).unwrap().records() == first.records()));
    assert_eq!(std::fs::read_dir(&dir).unwrap().count(), 1);
    assert!(
        pods.timeline(dir.path().join("run.png"), |all| all)
            .run()
            .unwrap_err()
            .to_string()
            .contains("run.png")
    );
}

/// The limit on open files belongs to a whole process, so the test runs itself again under a shell that lowers it.
#[cfg(unix)]
#[test]
fn more_pods_are_recorded_than_files_can_be_open() {
    if crate::support::fresh_case().is_none() {
        let output = std::process::Command::new("sh")
            .args(["-c", r#"ulimit -n 1024 && exec "$0" "$@""#])
            .arg(std::env::current_exe().unwrap())
            .args(["--exact", "committed::more_pods_are_recorded_than_files_can_be_open"])
            .env("FRESH_CASE", "few files")
            .output()
            .unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        return assert!(text.contains("1 passed"), "{text}");
    }
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("run.hstl");
    let mut pods = Pods::new(1);
    for number in 0..1500 {
        // The last pod writes several blocks.
        let (pod, holds) = (pods.pod(format!("pod {number}")), if number == 1499 { 10_000 } else { 1 });
        pods.build(pod, move |_| {
            spawn(async move {
                for _ in 0..holds {
                    hold(1.0).await;
                }
            });
        });
    }
    pods.threads(2).timeline(&path, |all| all).run().unwrap();
    let timeline = Timeline::open(&path).unwrap();
    let steps = timeline.records().iter().filter(|record| record.kind.category() == "simulated");
    assert_eq!(steps.count(), 1499 + 10_000);
    assert_eq!(std::fs::read_dir(&dir).unwrap().count(), 1);
}

/// If a repeated step were measured anew, its message would leave at another time.
#[test]
fn going_back_replays_the_costs_of_real_code() {
    let mut pods = Pods::new(1);
    let ids = ["a", "b"].map(|name| pods.pod(name));
    let addresses = ids.map(|id| pods.address::<u64>(id));
    pods.both_ways(ids[0], ids[1], 1e-6).optimistic(true).window(1.0);
    for at in 0..2 {
        pods.build(ids[at], move |pod| {
            let (addr, inbox) = mailbox();
            pod.bind(addresses[at], addr);
            pod.require(spawn(async move {
                for _ in 0..20 {
                    compute(|| addresses[1 - at].send((0..2000).map(black_box).sum())).await;
                    sleep(1e-3).await;
                }
                sleep(1.0).await;
                assert_eq!(inbox.len(), 20);
            }));
        });
    }
    assert!(pods.run().unwrap().effort().rollbacks > 0);
}

struct OnDrop(fn());

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0();
    }
}

/// Gives the pod an entity that never ends.
fn keep(guard: OnDrop) {
    spawn(async move { (std::future::pending::<()>().await, guard) });
}

#[test]
fn the_effect_of_a_destructor_at_the_end_runs_once_in_an_observed_run() {
    static DROPS: Mutex<u32> = Mutex::new(0);
    let mut pods = ticker(|count| {
        (count == 1).then(|| keep(OnDrop(|| on_commit(|| *DROPS.lock().unwrap() += 1))));
    });
    let dir = tempfile::tempdir().unwrap();
    pods.timeline(dir.path().join("run.hstl"), |all| all);
    every_way(&mut pods, |_| assert_eq!(std::mem::take(&mut *DROPS.lock().unwrap()), 1));
}

#[test]
fn a_panic_while_going_back_does_not_swallow_the_threads_later_effects() {
    let mut pods = ticker(|count| _ = (count == 9).then(|| keep(OnDrop(|| panic!("no luck")))));
    let error = pods.optimistic(true).window(50.0).threads(1).run().unwrap_err();
    assert!(error.to_string().contains("no luck"), "{error}");
    let (sender, effects) = std::sync::mpsc::channel();
    on_commit(move || sender.send(()).unwrap());
    assert_eq!(effects.try_recv(), Ok(()));
}
