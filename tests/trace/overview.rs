//! What a picture shows first.

use hybridsim::ShiftEnd;
use hybridsim::trace::Kind;

use super::*;

/// The labels down the left of the picture, without their second lines.
fn labels(timeline: &Timeline) -> Vec<String> {
    let svg = saved(timeline, "svg");
    let lines = svg
        .lines()
        .filter(|line| line.starts_with(r#"<text x="14.0""#) || line.starts_with(r#"<text x="26.0""#));
    lines.skip(1).map(|line| line.split(['>', '<']).nth(2).unwrap().to_owned()).collect()
}

#[test]
fn a_ward_shows_its_beds_and_their_queue_before_one_row_of_patients() {
    let timeline = record(|| {
        let beds = Resource::new(10).named("beds");
        // One comes every second and stays for 10.5, so from the eleventh on they queue.
        for number in 0..50 {
            let stay = beds.acquire().hold(10.5);
            schedule(f64::from(number), move || drop(spawn(stay.named(format!("patient {number}")))));
        }
    });
    assert_eq!(labels(&timeline), ["beds", "queue", "patient (50)"]);
    assert!(saved(&timeline, "svg").contains(">in use: mean 5.25, most 10<"));
}

#[test]
fn a_roster_is_plotted_with_the_shifts_that_began_while_it_was_idle() {
    let mut sim = Simulation::new(1);
    let recording = Recorder::in_memory().attach(&sim).unwrap();
    let shifts = Calendar::daily([("00:00", 1.0), ("08:00", 3.0), ("16:00", 2.0)]).unwrap();
    let desk = Resource::new(0).rostered(&shifts, ShiftEnd::Finish).named("desk");
    sim.block_on(async { (sleep(hours(20.0)).await, desk.acquire().hold(1.0).await) }).unwrap();
    let timeline = recording.timeline().unwrap();
    let told = timeline.records().iter().filter_map(|record| match &record.kind {
        Kind::Level { name, value, .. } if *name == "desk.capacity" => {
            Some((record.start.as_secs_f64(), *value))
        }
        _ => None,
    });
    assert_eq!(Vec::from_iter(told), [(0.0, 1.0), (hours(8.0), 3.0), (hours(16.0), 2.0)]);
}
