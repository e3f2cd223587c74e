//! Making an outcome, or an error, of the pods' parts.

use std::panic::Location;

use hybridsim_core::Time;
use hybridsim_core::hooks::pod::Warning;

use super::error::PodError;
use super::outcome::{Outcome, Part};
use super::plan::Plan;
use super::streams;

/// The outcome of every pod's part. `latest` is the time of the last event.
pub(super) fn conclude(
    plan: &Plan<'_>,
    parts: Vec<Part>,
    latest: Time,
    end: Time,
    rounds: u64,
) -> Result<Outcome, PodError> {
    let failures = parts.iter().enumerate().filter_map(|(pod, part)| Some((pod, part.failure.clone()?)));
    // A failure comes first, since it may be why the other pods are stuck. Of equal times `min_by_key` takes the
    // first pod, so the error does not depend on the threads.
    if let Some((pod, failure)) = failures.min_by_key(|failure| failure.1.0) {
        return Err(failed(plan, pod, failure));
    }
    if parts.iter().any(|part| part.stuck) {
        let waiting = parts.into_iter().flat_map(|part| part.waiting).collect();
        return Err(PodError::Stuck { time: latest, waiting, style: plan.options.style });
    }
    if let Some(name) =
        plan.real_steps.iter().find(|name| parts.iter().all(|part| part.unreached.contains(name)))
    {
        return Err(PodError::Invalid(format!(
            "`{name}` was chosen to be real, but no pod came to a `step` of that name"
        )));
    }
    streams::check(plan, parts.iter().map(|part| &part.draws))?;
    let of_pods = parts.iter().flat_map(|part| part.warnings.iter().cloned());
    let warnings = of_pods.chain(doubt_about_warm_up(plan, &parts, end)).collect();
    Ok(Outcome { end, rounds, names: plan.wiring.names.clone(), parts, warnings })
}

/// Prints and returns a warning if the statistics do not cover the time that the model means them to.
fn doubt_about_warm_up(plan: &Plan<'_>, parts: &[Part], end: Time) -> Option<String> {
    let resets = || parts.iter().map(|part| Time::from_nanos(part.last_reset)).zip(&plan.wiring.names);
    let ((early, one), (late, other)) = resets().min().zip(resets().max())?;
    let at = |time| plan.options.style.instant(time);
    let (topic, text) = match plan.options.warm_up {
        Some(warm_up) if end < warm_up => (
            "end",
            format!(
                "the run ended at {}, within its warm-up of {}, so its statistics are of that",
                at(end),
                plan.options.style.length(warm_up - Time::ZERO)
            ),
        ),
        _ if early != late => (
            "reset",
            format!(
                "the statistics of pod `{other}` begin at {} and those of pod `{one}` at {}, since \
                 `reset_statistics` resets only its own pod. `Pods::warm_up` resets them all",
                at(late),
                at(early)
            ),
        ),
        _ => return None,
    };
    let warning = Warning { topic: (Location::caller(), topic.to_owned()), time: end, text };
    warning.print();
    Some(warning.text)
}

pub(super) fn failed(plan: &Plan<'_>, pod: usize, (time, message): (u128, String)) -> PodError {
    PodError::Failed { pod: plan.wiring.names[pod].clone(), time: Time::from_nanos(time), message }
}
