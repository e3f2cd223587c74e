//! Reasons to doubt a design's results that the study does not know of.

use std::sync::atomic::Ordering;

use hybridsim_core::stats::Doubt;
use hybridsim_study::DesignPoint;
use hybridsim_study::length::is_throughput;

use super::design::{Design, not_stopped};
use super::options::SimulationOptions;
use super::transient::Transient;

pub struct Caveat {
    pub text: String,
    /// What keeps a specification from being met, if this does.
    pub doubt: Option<Doubt>,
}

/// `limited` tells the metrics on which there is a specification.
pub fn caveats(
    design: &Design,
    point: &DesignPoint,
    options: &SimulationOptions,
    limited: impl Fn(&str) -> bool,
) -> Vec<Caveat> {
    let (pilots, mut all) = (&design.plan.pilots, Vec::new());
    let mut add = |doubt, text: &str| all.push(Caveat { text: text.to_owned(), doubt });
    if let Some(metric) = pilots.unsettled.as_ref().filter(|_| pilots.overloaded) {
        let text = format!(
            "the model is overloaded: `{metric}` grows in proportion to the time, so the runs were kept short. \
             If a large buffer would end that growth, give a `--horizon` and a `--warm-up` beyond it"
        );
        add(Some(Doubt::Unsettled), &text);
    }
    // A resumed study keeps the horizon in its file, which may be shorter than the pilots now ask for.
    if let Some(horizon) = point.horizon().filter(|&horizon| horizon <= pilots.too_short)
        && pilots.unsettled.is_none()
        && horizon < pilots.measured.end
    {
        let text = format!(
            "the saved runs end at {horizon} s, but the pilots ask for {} s: start a new file",
            pilots.measured.end
        );
        add(Some(Doubt::Short), &text);
    }
    if !options.terminating && (design.stopped.load(Ordering::Relaxed) || pilots.stopped) {
        add(
            Some(Doubt::Deadlock),
            "the model stops in some runs, and the averages include the time after that. If it always stops, \
             `--until-stop` gives the time that it takes",
        );
    }
    if let Some(text) =
        design.plan.period.zip(design.plan.length.as_ref()).and_then(|(it, run)| it.caveat(run))
    {
        add(Some(Doubt::Short), &text);
    }
    let transient = design.model.as_ref().ok().and_then(Transient::of);
    if let Some(text) = transient.zip(point.horizon()).and_then(|(it, horizon)| it.caveat(horizon)) {
        add(None, &text);
    }
    if design.stuck.load(Ordering::Relaxed) {
        add(
            Some(Doubt::Stranded),
            "the model stops with requests that are never answered, and its times leave those out. Look for \
             a deadlock, a claim with no release, or a token that misses its exit",
        );
    }
    if let firings @ 1.. = design.cut_off.load(Ordering::Relaxed) {
        add(Some(Doubt::Unsettled), &format!("in some runs {}", not_stopped(firings)));
    }
    // These look at every statistic, whichever are shown.
    let means = || point.everything().0.iter().filter_map(|(name, it)| Some((name, it.estimate()?.mean)));
    let idle = Vec::from_iter(means().filter(|&(name, mean)| is_throughput(name) && mean == 0.0));
    if let [(first, _), others @ ..] = &idle[..] {
        // In the long run, a part that is too rare to be seen may still carry a mean, as a breakdown does.
        // A limit on that part itself is judged by its upper bound.
        let in_the_long_run = point.horizon().is_some() && !options.terminating;
        let doubt = (in_the_long_run && !idle.iter().any(|it| limited(it.0))).then_some(Doubt::Short);
        let others =
            if others.is_empty() { String::new() } else { format!(", as were {} more", others.len()) };
        let text = format!(
            "`{first}` was zero in every run{others}: that part never works, or too rarely to be seen"
        );
        add(doubt, &text);
    }
    if let Some((name, _)) = means().find(|&(name, mean)| name.ends_with(".failed") && mean > 0.9) {
        let text = format!(
            "`{name}` is over 90%. A token stays failed, so one that goes round a loop needs `set_failed = false`"
        );
        add(None, &text);
    }
    all
}
