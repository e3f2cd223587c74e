//! The SVG picture of a timeline. The page needs a browser: see `run`.

mod models;

use hybridsim::{Element, hold};
use models::record;

fn svg(from: f64, model: fn()) -> String {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("timeline.svg");
    record(from, model).save(&path).unwrap();
    std::fs::read_to_string(path).unwrap()
}

#[test]
fn the_readme_shows_what_is_drawn_today() {
    let shown = include_str!("../../docs/timeline.svg");
    assert!(svg(0.0, models::service) == shown, "run tests/page/run, then copy target/pages/service.svg");
}

#[test]
fn a_big_timeline_makes_a_small_picture_that_says_what_it_lacks() {
    let svg = svg(0.0, models::crowd);
    assert!(svg.len() < 500_000, "{} bytes", svg.len());
    assert!(svg.contains(">worker (3000)<"));
    let svg = self::svg(0.0, || {
        (0..50).for_each(|host| drop(Element::new(format!("host {host}")).spawn(hold(1.0))))
    });
    assert!(svg.contains("10 more rows are not shown"));
}

#[test]
fn a_crash_is_a_band_and_a_loss_is_a_cross() {
    let svg = svg(0.0, models::cluster);
    assert!(svg.contains(">host: server<") && svg.contains(">user (20)<") && !svg.contains("in transit"));
    assert_eq!([svg.matches(r#"fill-opacity=".16""#).count(), svg.matches("m-4-4l8 8").count()], [1, 2]);
}

#[test]
fn names_stay_text() {
    let svg = svg(0.0, models::hostile);
    assert!(svg.contains("&lt;/script&gt;&lt;!--") && svg.contains("The run failed"));
    assert!(!svg.contains("<script") && !svg.contains(['\0', '\u{1b}', '\u{ffff}']));
}

#[test]
fn the_axis_counts_from_a_late_start() {
    let svg = svg(31_536_000_000.0, models::blink);
    assert!(svg.contains(">31536000000 s<") && svg.contains(">+400 s<"));
}

#[test]
fn an_empty_timeline_says_so() {
    assert!(svg(0.0, || {}).contains("This timeline is empty"));
}
