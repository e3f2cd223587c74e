//! Open and closed workloads, and the session that can stand behind either.

use hybridsim_files::hooks::Timetable;
use hybridsim_resources::Calendar;

use super::arguments::Arguments;
use crate::composed::component::{Load, Pace};
use crate::composed::describe::{Comparison, Fragment, Place, Test, Transition};
use crate::composed::value::Value;
use crate::file::{FileError, Unit};

/// Arrivals in a second. The clock could not tell more apart.
const FASTEST: f64 = 1e9;

fn workload(arguments: &Arguments, population: Option<usize>, pace: Pace) -> Result<Fragment, FileError> {
    let limit = arguments.count("limit", 0)?.map(|limit| limit as u64);
    let request = Transition::new().entry().exit().role("system").cost(arguments.cost("cost")?);
    let fragment = Fragment::new("").roles(["system"]).transition("request", request);
    Ok(Fragment { load: Some(Load { population, pace, limit }), ..fragment })
}

fn gaps(arguments: &Arguments, parameter: &str) -> Result<Pace, FileError> {
    Ok(Pace::Gaps((&arguments.times(parameter)?).into()))
}

/// A constant rate is a calendar that never changes.
fn rates(Value(rate): &Value) -> Result<Calendar, FileError> {
    let wanted = &Unit::NONE / &Unit::seconds();
    let rates = match rate.calendar() {
        Some(Timetable { calendar, unit: Some(unit) }) if *unit != wanted && calendar.mean() != 0.0 => {
            let error =
                rate.error(format!("a rate is needed here, but this calendar holds {}", unit.described()));
            return Err(error.help("write its values as `\"30 /h\"`, or give it `scale = \"1 /h\"`"));
        }
        Some(timetable) => timetable.calendar.clone(),
        None => Calendar::repeating(86_400.0, [(0.0, rate.value_in(&wanted)?)])
            .map_err(|it| rate.error(it.cause()))?,
    };
    match rates.entries().find(|(_, value)| !(0.0..=FASTEST).contains(value)) {
        Some((_, value)) => {
            Err(rate.error(format!("a rate is from 0 to {FASTEST:e} in a second, not {value:e}")))
        }
        None => Ok(rates.clone()),
    }
}

pub(super) fn open(arguments: &Arguments) -> Result<Fragment, FileError> {
    match (arguments.get("gap")?, arguments.get("rate")?) {
        (None, None) => Err(arguments.missing("gap").help("or give it a `rate`")),
        (None, Some(rate)) => workload(arguments, None, Pace::Rates(rates(rate)?)),
        (Some(_), Some(rate)) => Err(rate.0.error("`gap` and `rate` exclude each other").help("keep one")),
        // The clock counts nanoseconds, so shorter gaps would not move it.
        (Some(gap), None) if arguments.times("gap")?.mean() < 1e-9 && arguments.get("limit")?.is_none() => {
            Err(gap
                .0
                .error("requests would arrive without end at one instant")
                .help("give a gap, or a `limit`"))
        }
        (Some(_), None) => workload(arguments, None, gaps(arguments, "gap")?),
    }
}

pub(super) fn closed(arguments: &Arguments) -> Result<Fragment, FileError> {
    workload(arguments, Some(arguments.count("population", 0)?.unwrap_or(1)), gaps(arguments, "think")?)
}

pub(super) fn session(arguments: &Arguments) -> Result<Fragment, FileError> {
    let step = |from: &str, to: &str| Transition::new().from([from]).to([to]);
    let more = |then: &str, otherwise: &str| {
        Place::new().test(Test::count(Comparison::Above, 0), [then], [otherwise])
    };
    let sign_on =
        Transition::new().entry().to(["answered"]).role("sign_on").cost(arguments.cost("sign_on_cost")?);
    let sign_off =
        Transition::new().exit().from(["open"]).role("sign_off").cost(arguments.cost("sign_off_cost")?);
    // A session counts its requests down in the token. It clears the status after each request, so one
    // failure does not mark all the later requests as failed.
    Ok(Fragment::new("")
        .roles(["system"])
        .optional_role("sign_on", "time")
        .optional_role("sign_off", "time")
        .transition("sign_on", sign_on)
        .place("answered", Place::new().test(Test::failed(), ["give_up"], ["begin"]))
        .transition("give_up", Transition::new().exit().from(["answered"]))
        .transition("begin", step("answered", "open").set_count(arguments.require("requests")?.clone()))
        .place("open", more("request", "sign_off"))
        .transition(
            "request",
            step("open", "served").role("system").cost(arguments.cost("cost")?).add_count(-1),
        )
        .place("served", more("think", "end"))
        .transition("think", step("served", "open").cost(arguments.times("think")?).set_failed(false))
        .transition("end", step("served", "open").set_failed(false))
        .transition("sign_off", sign_off))
}
