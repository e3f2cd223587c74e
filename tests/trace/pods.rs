//! Merging the timelines of pods.

use std::sync::mpsc;

use hybridsim_core::pod::{self, Gateway, Parcel};

use super::*;

struct Outbox(mpsc::Sender<Parcel>);

impl Gateway for Outbox {
    fn send(&self, _: Time, parcel: Parcel) {
        self.0.send(parcel).unwrap();
    }
}

#[test]
fn a_message_between_pods_becomes_one_record() {
    let (outbox, parcels) = mpsc::channel();
    let [mut a, mut b] = [0, 1].map(|number| pod::simulation(1, number, 0, Outbox(outbox.clone())));
    let recordings = [(0, &a), (1, &b)].map(|(n, sim)| Recorder::in_memory().pod(n).attach(sim).unwrap());
    let (addr, inbox) = b.enter(mailbox::<u32>);
    b.spawn(async move { hold(f64::from(inbox.recv().await)).await }.named("b"));
    a.spawn(async move { [hold(1.0).await, addr.send_after(2.0, 4)] }.named("a"));
    a.run().unwrap();
    let Parcel { to, sent, id, .. } = parcels.try_recv().unwrap();
    pod::run_events(&mut b, Time::from_secs_f64(3.0)).unwrap();
    pod::skip(&mut b, Time::from_secs_f64(3.0));
    b.enter(|| pod::deliver(to, 4u32, sent, 0, id));
    b.run().unwrap();

    let all = Timeline::merge(recordings.map(|recording| recording.timeline().unwrap())).unwrap();
    let chain = Vec::from_iter(all.chain(3).map(|record| brief(&all, record)));
    assert_eq!(chain, ["b simulated 3-7", "b wait 0-3", "a message 1-3", "a simulated 0-1"]);
    assert_eq!(all.records().len(), 4);
}

#[test]
fn two_parts_of_one_pod_are_refused() {
    let error = Timeline::merge([record(request), record(request)]).unwrap_err();
    assert!(error.to_string().contains("pod 0"), "{error}");
}

#[test]
fn levels_of_one_name_stay_apart_and_every_record_names_its_pod() {
    let dir = tempfile::tempdir().unwrap();
    let mut pods = hybridsim::parallel::Pods::new(1);
    for (name, value) in [("east", 12.0), ("west", 1.0)] {
        let pod = pods.pod(name);
        pods.build(pod, move |_| {
            spawn(async move {
                level("depth").set(value);
                hold(value).await;
            });
        });
    }
    pods.timeline(dir.path().join("run.hstl"), |all| all).run().unwrap();
    let timeline = Timeline::open(dir.path().join("run.hstl")).unwrap();
    let lines =
        |extension| {
            let text = saved(&timeline, extension);
            Vec::from_iter(text.lines().filter_map(|line| {
                serde_json::from_str::<serde_json::Value>(line.trim_end_matches(',')).ok()
            }))
        };

    let rows = lines("jsonl");
    assert_eq!(rows.len(), 4);
    for row in rows {
        assert_eq!(row["pod"], if row["value"] == 12.0 || row["duration"] == 12.0 { "east" } else { "west" });
    }
    let events = lines("json");
    let process = |pid| events.iter().find(|it| it["name"] == "process_name" && &it["pid"] == pid).unwrap();
    let counters = events.iter().filter(|it| it["ph"] == "C");
    let counters =
        counters.map(|it| format!("{} {}", process(&it["pid"])["args"]["name"], it["args"]["value"]));
    assert_eq!(Vec::from_iter(counters), [r#""east" 12.0"#, r#""west" 1.0"#]);
    let svg = saved(&timeline, "svg");
    assert!(
        svg.contains(">east: depth<") && svg.contains(">west: depth<") && svg.contains(">mean 12, most 12<")
    );
}
