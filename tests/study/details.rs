//! What components collect beyond their means, pooled over replications.

use hybridsim::prelude::*;
use hybridsim::study::Study;

#[test]
fn quantiles_and_shares_of_waits_agree_with_theory_for_each_class() {
    let study = Study::new(1100.0, |_, _| {
        let desk =
            Resource::new(1).detailed(Detail::new().quantiles([0.9]).within(1.0).by_class()).named("desk");
        Workload::open("customers", Exp::new(0.5).unwrap()).start(async move || {
            let class = if rng().random_bool(0.002) { "rare" } else { "usual" };
            let request = desk.acquire().class(class);
            let asked = now();
            let _permit = request.await;
            hybridsim::stats::quantiles("own").reporting(0.9).record(now() - asked);
            hold(draw::<f64>(Exp1)).await;
        });
    });
    let results = study.warm_up(100.0).replications(60).quiet().run().unwrap();
    let get = |name: &str| results.get(name).unwrap_or_else(|| panic!("no {name} in\n{results}"));
    // In M/M/1 at half load, a wait is longer than t with chance exp(-t / 2) / 2.
    let (p90, within) = (2.0 * 5.0_f64.ln(), 1.0 - (-0.5_f64).exp() / 2.0);
    for (name, theory) in [
        ("desk.waiting_time.p90", p90),
        ("desk.waiting_time.p90[class=usual]", p90),
        ("desk.within_target", within),
        ("desk.within_target[class=rare]", within),
        ("desk.arrivals", 500.0),
        // A third of the runs never see this class, and count as zero.
        ("desk.arrivals[class=rare]", 1.0),
    ] {
        assert!(
            (get(name).mean - theory).abs() < 1.5 * get(name).half_width.unwrap(),
            "{name} is {}",
            get(name)
        );
    }
    assert_eq!(get("desk.waiting_time.p90").mean, get("own.p90").mean);
}

/// Three come at 08:50 of each day to a desk that serves one in 20 minutes. The last gives up after 30.
fn clinic() {
    let desk = Resource::new(1).detailed(Detail::new().by_hour()).named("desk");
    for day in 0..3 {
        for _ in 0..if day == 0 { 6 } else { 3 } {
            let desk = desk.clone();
            spawn(async move {
                sleep(days(day.into()) + minutes(170.0)).await;
                if let Ok(_permit) = timeout(minutes(30.0), desk.acquire()).await {
                    hold(minutes(20.0)).await;
                }
            });
        }
    }
}

#[test]
fn hours_follow_the_starting_time_and_leave_out_the_warm_up() {
    let mut sim = Simulation::new(1).starting("2027-03-01 06:00");
    clinic();
    sim.run_until(days(1.0)).unwrap();
    assert_eq!(sim.report().get("desk.longest_queue").unwrap().mean, 5.0);
    sim.reset_statistics();
    sim.run_until(days(3.0)).unwrap();
    let report = sim.report();
    let get = |name: &str| report.get(&format!("desk.{name}")).unwrap().mean;
    let of_eight = ["arrivals", "served", "gave_up", "waiting_time", "gave_up_after"]
        .map(|it| get(&format!("{it}[hour=8]")));
    assert_eq!(of_eight, [6.0, 4.0, 2.0, minutes(10.0), minutes(30.0)]);
    assert_eq!([7, 8, 9, 10].map(|hour| get(&format!("longest_queue[hour={hour}]"))), [0.0, 2.0, 2.0, 0.0]);
    assert_eq!((get("longest_queue"), get("arrivals[hour=9]")), (2.0, 0.0));
}

#[test]
fn a_page_plots_the_hours_and_its_json_keeps_their_names() {
    let results = Study::new(days(3.0), |_, _| clinic()).terminating().replications(2).quiet().run().unwrap();
    let (page, json) = (results.document().to_html(), results.document().to_json());
    assert!(page.contains("By hour of the day") && page.contains("<figcaption>desk.waiting_time"));
    assert!(
        page.contains(">18</text>") && page.contains(">24</text>"),
        "the axis of hours ends with the day"
    );
    assert!(!page.contains("[hour="));
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!(json["metrics"]["desk.served[hour=2]"]["mean"], 6.0);
}

#[test]
fn a_plot_by_hour_spans_the_day_whichever_hours_have_data() {
    use hybridsim::study::report::{Document, Section};
    let report = Report::from_iter([9, 10].map(|hour| (format!("wait[hour={hour}]"), Estimate::exact(0.5))));
    let page = |section| Document::unseeded("Day").section(section).to_html();
    let ends_with_the_day = |page: String| page.contains(">18</text>") && page.contains(">24</text>");
    assert!(ends_with_the_day(page(Section::by_hour("Hours", &report).unwrap())));
    let hours = (0..24).map(|hour| (f64::from(hour), report.clone()));
    assert!(!ends_with_the_day(page(Section::sweep("Hours of overtime", "hour", hours))));
}
