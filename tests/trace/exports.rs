//! The formats that other programs read.

use serde_json::Value;

use super::*;

const AWKWARD: &str = "=SUM(\"a\",\\1)\n\u{1b}[31m</script>é";

fn export(extension: &str, build: impl FnOnce()) -> String {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("run").with_extension(extension);
    run(Recorder::to(&path), build).finish().unwrap();
    std::fs::read_to_string(path).unwrap()
}

fn awkward() {
    Element::new(AWKWARD).spawn(async { hold(1.000_000_001).named(AWKWARD).await }.named(AWKWARD));
}

fn chrome(build: impl FnOnce()) -> Vec<Value> {
    serde_json::from_str::<Value>(&export("json", build)).unwrap()["traceEvents"].as_array().unwrap().clone()
}

#[test]
fn csv_defuses_formulas_and_keeps_nanoseconds() {
    let text = export("csv", awkward);
    let cell = format!("\"'{}\"", AWKWARD.replace('"', "\"\""));
    let row = format!("0,simulated,{cell},0.000000000,1.000000001,1.000000001,{cell},1,{cell},");
    assert!(text.split_once('\n').unwrap().1.starts_with(&row), "{text}");
}

#[test]
fn names_stay_text_in_json_and_on_a_terminal() {
    let row: Value = serde_json::from_str(&export("jsonl", awkward)).unwrap();
    assert!(["name", "entity", "element"].iter().all(|column| row[column] == AWKWARD), "{row}");
    assert!(chrome(awkward).iter().any(|event| event["name"] == AWKWARD && event["dur"] == 1_000_000.001));
    assert!(!export("txt", awkward).contains('\u{1b}'));
}

#[test]
fn rows_name_a_sender_that_has_ended() {
    let text = export("jsonl", varied);
    let rows = Vec::from_iter(text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    let find = |kind: &str| rows.iter().find(|row| row["kind"] == kind).unwrap();
    assert_eq!([&find("message")["entity"], &find("message")["receiver"]], ["client", "server"]);
    assert_eq!(find("span")["fields"]["job"], "7");
    assert_eq!(rows.len(), record(varied).records().len());
}

#[test]
fn a_chrome_trace_has_flows_and_counters_and_no_overlap_on_a_thread() {
    let events = chrome(|| {
        varied();
        spawn(async { futures::join!(hold(3.0), async { [sleep(1.0).await, hold(4.0).await] }) });
    });
    let flow = |side: &str| events.iter().find(|event| event[side] == true).unwrap();
    assert_eq!(flow("flow_out")["bind_id"], flow("flow_in")["bind_id"]);
    assert_eq!([&flow("flow_out")["ts"], &flow("flow_in")["ts"]], [1e6, 3e6]);
    assert!(events.iter().any(|it| it["ph"] == "C" && it["name"] == "depth" && it["args"]["value"] == 2.5));
    let mut free_from = std::collections::HashMap::new();
    for slice in events.iter().filter(|event| event["dur"].as_f64() > Some(0.0)) {
        let (start, length) = (slice["ts"].as_f64().unwrap(), slice["dur"].as_f64().unwrap());
        assert!(free_from.insert(slice["tid"].as_u64(), start + length) <= Some(start), "{slice}");
    }
}

#[test]
fn the_chart_shows_each_entity() {
    let chart = run(Recorder::in_memory().between(0.0, 5.0), request).timeline().unwrap().chart(10);
    assert!(chart.starts_with("client |==        |\nserver |......qq#.|\nother  |========  |\n"), "{chart}");
}

#[test]
fn the_slices_of_a_year_do_not_overlap_however_they_are_read() {
    let mut sim = Simulation::new(1);
    let recording = Recorder::in_memory().attach(&sim).unwrap();
    sim.block_on(async {
        // The lengths grow, so that every magnitude of time has slices.
        for step in 0..2000 {
            hold(rng().random::<f64>() * 1e-6 * 1.0138_f64.powi(step)).await;
        }
    })
    .unwrap();
    assert!(sim.now().as_secs_f64() > days(300.0));
    let (timeline, mut slices) = (recording.timeline().unwrap(), Vec::new());
    for line in saved(&timeline, "json").lines().filter(|line| line.contains(r#""ph":"X""#)) {
        let field =
            |name| line.split_once(name).unwrap().1.split(',').next().unwrap().parse::<f64>().unwrap();
        slices.push([r#""ts":"#, r#""dur":"#].map(field));
    }
    assert_eq!(slices.len(), 2000);
    let nanos = |micros: f64| (micros * 1e3).round() as i128;
    for (&[[start, length], [next, _]], record) in slices.array_windows().zip(timeline.records()) {
        assert!(
            start + length <= next && nanos(start) + nanos(length) <= nanos(next),
            "{start} + {length} > {next}"
        );
        assert!(nanos(length).abs_diff(record.duration().as_nanos() as i128) <= 1000);
    }
}

#[test]
fn a_failed_save_leaves_the_earlier_file() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("run.json");
    std::fs::write(&path, "earlier").unwrap();
    let mut sim = Simulation::new(1);
    let recording = Recorder::to(&path).attach(&sim).unwrap();
    sim.block_on(hold(days(365.0 * 300.0))).unwrap();
    assert!(recording.finish().unwrap_err().to_string().contains("292 years"));
    assert_eq!(std::fs::read_to_string(path).unwrap(), "earlier");
}
