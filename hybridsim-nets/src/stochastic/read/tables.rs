//! Reads a net from the `[places]`, `[transitions]` and `[measures]` of a TOML file.

use crate::file::{Document, FileError, Node, Origin, Unit};
use crate::stochastic::builder::Builder;
use crate::stochastic::expression::{Expression, Kind};
use crate::stochastic::limits::ARCS;
use crate::stochastic::measure::{Measure, Subject};
use crate::stochastic::transition::{Transition, Way};

const KEYS: [&str; 9] =
    ["from", "to", "inhibitors", "rate", "delay", "servers", "weight", "priority", "guard"];

pub(super) fn read(document: &Document, settings: &[(&str, f64)]) -> Result<Builder, FileError> {
    let root = document.evaluate(settings)?;
    root.only(&["places", "transitions", "measures"])?;
    let version = document.version();
    let mut builder = Builder::default();
    for (name, node) in root.require("places")?.entries()? {
        let (tokens, capacity) = match node.is_table() {
            true => (node.only(&["tokens", "capacity"])?.get("tokens"), node.get("capacity")),
            false => (Some(node.clone()), None),
        };
        let capacity = capacity.as_ref().map(limit).transpose()?.flatten();
        builder = builder.site(name, tokens.as_ref().map_or(Ok(0), count)?, capacity, node.key_origin());
    }
    let mut arcs = 0;
    for (name, node) in root.require("transitions")?.entries()? {
        let transition = transition(&name, &node, version)?;
        arcs += transition.arcs().count();
        // The builder checks this too, but only once all the arcs are in memory.
        if arcs > ARCS {
            return Err(node.key_origin().error(format!("the net has more than the limit of {ARCS} arcs")));
        }
        builder = builder.transition(name, transition);
    }
    if let Some(measures) = root.get("measures") {
        need_version_2(version, &measures.key_origin(), "measures")?;
        for (name, node) in measures.entries()? {
            builder = builder.measure(&name, measure(&name, &node)?);
        }
    }
    Ok(builder)
}

fn need_version_2(version: usize, origin: &Origin, what: &str) -> Result<(), FileError> {
    let error = || origin.error(format!("{what} came with version 2 of model files"));
    if version >= 2 { Ok(()) } else { Err(error().help("begin the file with `version = 2`")) }
}

fn reads_marking(node: &Node) -> Result<bool, FileError> {
    Ok(node.is_text() && node.text()?.contains('#'))
}

/// The value as an expression of the marking, if it is one.
fn varying(node: &Node, kind: Kind, version: usize) -> Result<Option<Expression>, FileError> {
    if !reads_marking(node)? {
        return Ok(None);
    }
    need_version_2(version, &node.origin(), "expressions of the marking")?;
    Expression::of_node(node, kind).map(Some)
}

fn measure(name: &str, node: &Node) -> Result<Measure, FileError> {
    node.only(&["chance", "mean", "distribution", "up_to", "at", "by", "over"])?;
    let subject = match (node.get("chance"), node.get("mean"), node.get("distribution")) {
        (Some(chance), None, None) => Subject::Chance(Expression::of_node(&chance, Kind::Condition)),
        (None, Some(mean), None) => Subject::Mean(Expression::of_node(&mean, Kind::Amount)),
        (None, None, Some(place)) => Subject::Distribution(place.text()?),
        _ => {
            let message = format!("measure `{name}` needs just one of `chance`, `mean` and `distribution`");
            return Err(node.key_origin().error(message));
        }
    };
    let measure = Measure::new(subject, node.key_origin());
    let measure = node.optional("up_to", count)?.into_iter().fold(measure, Measure::up_to);
    let measure = node.optional("at", Node::seconds)?.into_iter().fold(measure, Measure::at);
    let measure = node.optional("by", Node::seconds)?.into_iter().fold(measure, Measure::by);
    Ok(node.optional("over", Node::seconds)?.into_iter().fold(measure, Measure::over))
}

fn transition(name: &str, node: &Node, version: usize) -> Result<Transition, FileError> {
    node.only(&KEYS)?;
    for constant in ["delay", "servers", "priority"].into_iter().filter_map(|key| node.get(key)) {
        if reads_marking(&constant)? {
            let error = constant.error("this value cannot depend on the marking");
            return Err(error.help("a `rate`, a `weight`, a `guard` and the multiplicity of an arc can"));
        }
    }
    let (weight, priority) = (node.get("weight"), node.get("priority"));
    let mut transition = match (node.get("rate"), node.get("delay")) {
        (Some(rate), None) => match varying(&rate, Kind::Rate, version)? {
            // The constant rate is only a stand-in, which the expression replaces.
            Some(rate) => Transition::rate(1.0).paced(Ok(rate)),
            None => Transition::rate(rate.value_in(&(&Unit::NONE / &Unit::seconds()))?),
        },
        (None, Some(delay)) => Transition::delay(delay.amount_in(&Unit::seconds())?),
        (None, None) if weight.is_some() || priority.is_some() => Transition::immediate(),
        (None, None) => {
            let error = node.key_origin().error(format!("transition `{name}` does not say when it fires"));
            return Err(error.help("give it a `rate` or a `delay`, or a `weight` if it is immediate"));
        }
        (Some(_), Some(delay)) => {
            let error = delay.key_origin().error(format!("transition `{name}` has both a rate and a delay"));
            return Err(error.help("keep one: `rate = 4` is the same as `delay = \"exp(0.25)\"`"));
        }
    };
    if let Some(weight) = weight {
        transition = match varying(&weight, Kind::Number, version)? {
            Some(weight) => transition.weight(1.0).paced(Ok(weight)),
            None => transition.weight(weight.value_in(&Unit::NONE)?),
        };
    }
    if let Some(guard) = node.get("guard") {
        need_version_2(version, &guard.key_origin(), "guards")?;
        transition = transition.guarded(Expression::of_node(&guard, Kind::Condition));
    }
    if let Some(priority) = priority {
        transition = transition.priority(count(&priority)?);
    }
    if let Some(servers) = node.get("servers") {
        transition = transition.servers(limit(&servers)?.unwrap_or(u32::MAX));
    }
    for (key, way) in [("from", Way::Input), ("to", Way::Output), ("inhibitors", Way::Inhibitor)] {
        for item in node.get(key).map_or(Ok(Vec::new()), |arcs| arcs.items())? {
            if !item.is_table() {
                transition = transition.link(way, item.text()?, 1, item.origin());
                continue;
            }
            for (place, tokens) in item.entries()? {
                transition = match varying(&tokens, Kind::Number, version)? {
                    Some(count) => transition.varying_link(way, place, Ok(count), tokens.key_origin()),
                    None => transition.link(way, place, count(&tokens)?, tokens.key_origin()),
                };
            }
        }
    }
    Ok(transition.at(node.key_origin()))
}

fn count(node: &Node) -> Result<u32, FileError> {
    node.count().map(|count| count as u32)
}

/// A count, or `None` for `inf`.
fn limit(node: &Node) -> Result<Option<u32>, FileError> {
    let no_count = |error: FileError| error.help("write a whole number, or `inf` for no limit");
    if node.quantity().map_err(no_count)?.value == f64::INFINITY { Ok(None) } else { count(node).map(Some) }
}
