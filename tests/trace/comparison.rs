//! Two runs, step by step.

use hybridsim::trace::diagnosis::Comparison;

use super::*;

/// Three jobs at once on one processor. The real code takes 3 s to sort where 2 s were estimated.
fn jobs(is_real: bool) -> Timeline {
    record(|| {
        let job = async move || {
            hold(0.25).await;
            if is_real {
                compute(|| charge(3.0)).named("sort").await;
                compute(|| charge(0.5)).await;
            } else {
                hold(2.0).named("sort").await;
                hold(1.0).await;
            }
        };
        let cpu = Element::new("cpu");
        (0..3).for_each(|number| {
            drop(
                cpu.spawn(
                    observe::request("job", async move { job().await }).named(format!("worker {number}")),
                ),
            )
        });
    })
}

#[test]
fn each_estimate_finds_the_code_that_has_replaced_it() {
    let (estimated, measured) = (jobs(false), jobs(true));
    let comparison = Comparison::of(&estimated, &measured);
    let found =
        comparison.steps().iter().map(|pair| (&*pair.entity, pair.lengths[1].len(), pair.ratio().unwrap()));
    assert_eq!(Vec::from_iter(found), [("worker", 3, 1.5), ("worker", 3, 0.5), ("worker", 3, 1.0)]);
    // The jobs take turns, so they end at 7.75, 8.75 and 9.75 s, or at 10.25, 10.75 and 11.25 s.
    assert_eq!(comparison.requests()[0].means().map(|mean| mean.unwrap().as_secs_f64()), [8.75, 10.75]);
    let table = comparison.to_string();
    assert!(
        table.starts_with("count × mean") && table.contains("estimated") && table.contains("worker: sort"),
        "{table}"
    );
}

#[test]
fn a_comparison_is_saved_with_both_runs_and_refuses_other_formats() {
    let (dir, estimated, measured) = (tempfile::tempdir().unwrap(), jobs(false), jobs(true));
    let comparison = Comparison::of(&estimated, &measured).named("before", "after");
    comparison.save(dir.path().join("both.svg")).unwrap();
    let svg = std::fs::read_to_string(dir.path().join("both.svg")).unwrap();
    assert!(svg.find(">before: cpu<").unwrap() < svg.find(">after: cpu<").unwrap());
    assert!(
        comparison.save(dir.path().join("both.csv")).unwrap_err().to_string().contains(".html, .svg, .txt")
    );
}
