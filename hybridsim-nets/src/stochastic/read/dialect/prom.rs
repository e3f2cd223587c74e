//! The stochastic nets of ProM and pm4py.
//!
//! Both write the same annotation, and mean different things by it. ProM hands the parameters to Apache
//! Commons Math, and pm4py to SciPy. Only ProM annotates the net, writes version 0.1 or keeps its data.

use super::annotation::{Timed, annotations, number, unit};
use crate::file::{Amount, FileError};
use crate::stochastic::read::imported::Pace;
use crate::stochastic::read::laws;
use crate::stochastic::read::notes::{Notes, brief};
use crate::stochastic::read::xml::Element;

/// Early versions add an `s`.
pub(super) const TOOL: &str = "StochasticPetriNet";
const UNITS: [(&str, f64); 9] = [
    ("nanoseconds", 1e-9),
    ("microseconds", 1e-6),
    ("milliseconds", 1e-3),
    ("seconds", 1.0),
    ("minutes", 60.0),
    ("hours", 3600.0),
    ("days", 86_400.0),
    ("weeks", 604_800.0),
    ("years", 31_536_000.0),
];
const LAWS: [&str; 11] = [
    "IMMEDIATE",
    "DETERMINISTIC",
    "EXPONENTIAL",
    "UNIFORM",
    "NORMAL",
    "LOGNORMAL",
    "GAMMA",
    "BETA",
    "GAUSSIAN_KERNEL",
    "HISTOGRAM",
    "LOGSPLINE",
];

pub(super) fn knows(owner: &str, word: &str) -> bool {
    match owner {
        "net" => ["timeUnit", "executionPolicy"].contains(&word),
        "transition" => {
            ["distributionType", "distributionParameters", "weight", "priority", "invisible", "trainingData"]
                .contains(&word)
        }
        _ => false,
    }
}

/// A property and its place. Some writers make it an attribute.
fn property<'a>(node: Element<'a>, key: &str) -> Option<(Element<'a>, String)> {
    annotations(node, TOOL).find_map(|all| match all.children().find(|it| it.get("key") == Some(key)) {
        Some(one) => Some((one, one.text())).filter(|(_, text)| !text.is_empty()),
        None => Some((all, all.get(key)?.to_owned())),
    })
}

/// Gives the tool's name, if it timed any transition.
pub(super) fn read(
    root: Element<'_>,
    transitions: &mut [Timed<'_>],
    notes: &mut Notes,
) -> Result<Option<&'static str>, FileError> {
    let is_old = |it: Element<'_>| it.get("version") == Some("0.1");
    let is_proms = |it: &Timed<'_>| {
        annotations(it.node, TOOL).any(is_old) || property(it.node, "trainingData").is_some()
    };
    let is_prom = annotations(root, TOOL).next().is_some() || transitions.iter().any(is_proms);
    let seconds = property(root, "timeUnit")
        .filter(|(_, name)| !name.eq_ignore_ascii_case("unspecified"))
        .map(|(place, name)| unit(place, &name, &UNITS, str::eq_ignore_ascii_case));
    let (seconds, mut any) = (seconds.transpose()?, false);
    let policy = property(root, "executionPolicy").map_or(String::new(), |(_, it)| it.to_lowercase());
    for Timed { node, pace } in transitions {
        let (node, name) = (*node, node.title());
        let value = |key| property(node, key).map(|(place, text)| number(place, &text)).transpose();
        let (weight, priority) = (value("weight")?, value("priority")?);
        let Some((place, kind)) = property(node, "distributionType") else {
            if weight.is_some() || priority.is_some() || property(node, "distributionParameters").is_some() {
                notes.skip("transition", name, "an annotation with no `distributionType`", "");
            }
            continue;
        };
        any = true;
        let kind = kind.to_uppercase();
        let delay = delay(node, place, &kind, is_prom, notes)?;
        // A delay of zero is a choice like any other immediate transition, so it keeps its weight and
        // priority.
        if kind == "IMMEDIATE" || delay.constant() == Some(0.0) {
            let (weight, priority) =
                (node.constant(weight.unwrap_or(1.0)), node.constant(priority.unwrap_or(1.0)));
            *pace = Some(Pace::Immediate { weight, priority });
            continue;
        }
        if weight.is_some_and(|it| it != 1.0) || priority.is_some_and(|it| it != 0.0 && it != 1.0) {
            notes.add(
                "transition",
                name,
                "its weight and priority were skipped, since timed transitions race",
            );
        }
        if is_prom && seconds.is_none() {
            notes.general("the file names no `timeUnit`, so its times were taken as seconds");
        }
        // An exponential delay has no memory, so every kind of race is the same to it.
        if !(policy.is_empty()
            || policy.contains("enabling")
            || policy.starts_with("race") && delay.is_exponential())
        {
            let policy = brief(&policy);
            notes.general(format!(
                "the policy `{policy}` was skipped: transitions race, with enabling memory"
            ));
        }
        *pace = Some(Pace::Drawn { delay: delay.times(seconds.unwrap_or(1.0)), servers: 1 });
    }
    Ok(any.then_some("ProM"))
}

fn delay(
    node: Element<'_>,
    place: Element<'_>,
    kind: &str,
    is_prom: bool,
    notes: &mut Notes,
) -> Result<Amount, FileError> {
    if !LAWS.contains(&kind) {
        return Err(place.error(format!("the distribution `{kind}` is not supported")).suggest(kind, LAWS));
    } else if kind == "IMMEDIATE" {
        return Ok(0.0.into());
    }
    let (place, text) = property(node, "distributionParameters").unwrap_or((place, String::new()));
    let pieces = text.split(';').filter(|it| !it.trim().is_empty());
    let numbers = pieces.map(|it| number(place, it)).collect::<Result<Vec<_>, _>>()?;
    if ["EXPONENTIAL", "UNIFORM"].contains(&kind) {
        notes.general(match is_prom {
            true => "the file was taken as ProM's: EXPONENTIAL gives a mean, and UNIFORM its two ends",
            false => {
                "the file was taken as pm4py's, since the net has no `timeUnit`: EXPONENTIAL gives a rate a \
                 second, and UNIFORM its start and its width"
            }
        });
    }
    let mut note = |text: &str| notes.add("transition", node.title(), text);
    // The share below zero counts from about one draw in a thousand.
    if matches!((kind, &numbers[..]), ("NORMAL", &[mean, deviation]) if mean < 3.0 * deviation)
        || matches!((kind, &numbers[..]), ("LOGNORMAL" | "GAMMA", &[_, shift, _]) if shift < 0.0)
    {
        note("a negative delay is drawn again, which raises the mean");
    }
    let delay = match (kind, &numbers[..]) {
        ("DETERMINISTIC", &[time]) => laws::fixed(time),
        ("EXPONENTIAL", &[mean]) if is_prom => laws::exponential(mean),
        ("EXPONENTIAL", &[rate]) => laws::exponential(rate.recip()),
        ("UNIFORM", &[least, most]) if is_prom => laws::uniform(least, most),
        ("UNIFORM", &[least, width]) => laws::uniform(least, least + width),
        ("NORMAL", &[mean, deviation]) => laws::normal(vec![mean], deviation),
        // For these two families, the number of parameters tells the tools apart.
        ("LOGNORMAL", &[mu, sigma]) => laws::lognormal(mu, sigma, 0.0),
        ("LOGNORMAL", &[sigma, shift, median]) => laws::lognormal(libm::log(median), sigma, shift),
        ("GAMMA", &[shape, scale]) => laws::gamma(shape, scale, 0.0),
        ("GAMMA", &[shape, shift, scale]) => laws::gamma(shape, scale, shift),
        ("BETA", &[a, b]) => laws::beta(a, b),
        ("GAUSSIAN_KERNEL", [_, ..]) => {
            note("its recorded times are smoothed, and a negative delay is drawn again");
            let width = bandwidth(numbers.clone());
            laws::normal(numbers, width)
        }
        ("HISTOGRAM" | "LOGSPLINE", [_, ..]) => {
            note("its delays are drawn from the recorded times, and no curve is fitted to them");
            laws::normal(numbers, 0.0)
        }
        _ => None,
    };
    delay.ok_or_else(|| {
        let error =
            place.error(format!("`{}` are not the parameters of a delay that is {kind}", brief(&text)));
        error.help("check their number and their order; a `;` parts them")
    })
}

/// Silverman's rule of thumb, in which ProM takes a spread of 0 as 1.
fn bandwidth(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    let (count, spread) = (times.len(), |it: f64| if it > 0.0 { it } else { 1.0 });
    let mean = times.iter().sum::<f64>() / count as f64;
    let variance = times.iter().map(|it| (it - mean) * (it - mean)).sum::<f64>() / (count - 1) as f64;
    let middle = if count > 4 { spread(times[3 * count / 4] - times[count / 4]) } else { f64::INFINITY };
    1.06 * spread(variance.sqrt()).min(middle / 1.34) * libm::pow(count as f64, -0.2)
}
