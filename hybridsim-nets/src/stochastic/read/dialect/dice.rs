//! The nets that DICE's simulation tool makes from UML. The address in a `<value>`'s `grammar` says what
//! it holds.

use super::annotation::{Timed, annotations, number, unit};
use crate::file::FileError;
use crate::stochastic::read::imported::Pace;
use crate::stochastic::read::laws;
use crate::stochastic::read::notes::Notes;
use crate::stochastic::read::xml::Element;

pub(super) const TOOL: &str = "es.unizar.";
const UNITS: [(&str, f64); 8] = [
    ("ns", 1e-9),
    ("us", 1e-6),
    ("ms", 1e-3),
    ("s", 1.0),
    ("min", 60.0),
    ("h", 3600.0),
    ("hr", 3600.0),
    ("day", 86_400.0),
];

/// The end of the address, since the tool spells its start in two ways.
pub(super) fn grammar<'a>(value: Element<'a>) -> Option<&'a str> {
    Some(value.get("grammar")?.split_once("/pnconstants/")?.1)
}

pub(super) fn knows(owner: &str, word: &str) -> bool {
    match (owner, word.split_once('/')) {
        ("net", Some(("units", "basetimeunit")))
        | ("arc", Some(("akind", "normal" | "inhibitor")))
        | ("transition", Some(("tserv", "one" | "infinite"))) => true,
        ("transition", Some(("tkind", kind))) => {
            ["exponential", "deterministic", "erlang", "immediate", "immediatepriority"].contains(&kind)
        }
        _ => false,
    }
}

fn values<'a>(node: Element<'a>, wanted: &'static str) -> impl Iterator<Item = Element<'a>> {
    annotations(node, TOOL).flat_map(Element::children).filter(move |&it| grammar(it) == Some(wanted))
}

pub(in crate::stochastic::read) fn inhibits(arc: Element<'_>) -> bool {
    values(arc, "akind/inhibitor").next().is_some()
}

/// Gives the tool's name, if it timed any transition.
pub(super) fn read(
    root: Element<'_>,
    transitions: &mut [Timed<'_>],
    notes: &mut Notes,
) -> Result<Option<&'static str>, FileError> {
    for (value, word) in root.descendants().filter_map(|it| Some((it, grammar(it)?))) {
        if word.starts_with("color/") {
            let error = value.error(format!("coloured nets are not supported: this one has a `{word}`"));
            return Err(error.help("unfold the net in GreatSPN, and save the result"));
        } else if ["tserv/loaddep", "tserv/markingddep"].contains(&word) {
            let error = value.error(format!("servers of the kind `{word}` are not supported"));
            return Err(error.help("`tserv/one` and `tserv/infinite` are"));
        }
    }
    let seconds = values(root, "units/basetimeunit")
        .next()
        .map_or(Ok(1.0), |value| unit(value, &value.text(), &UNITS, str::eq))?;
    let mut any = false;
    for Timed { node, pace } in transitions {
        if let Some(found) = timing(*node, seconds, notes)? {
            (*pace, any) = (Some(found), true);
        }
    }
    Ok(any.then_some("DICE"))
}

fn timing(node: Element<'_>, seconds: f64, notes: &mut Notes) -> Result<Option<Pace>, FileError> {
    let numbers = |kind| values(node, kind).map(|it| number(it, &it.text())).collect::<Result<Vec<_>, _>>();
    let is_infinite = values(node, "tserv/infinite").next().is_some();
    let (weight, priority) = (numbers("tkind/immediate")?, numbers("tkind/immediatepriority")?);
    let kinds = [numbers("tkind/exponential")?, numbers("tkind/deterministic")?, numbers("tkind/erlang")?];
    let delay = match (kinds.each_ref().map(Vec::as_slice), &weight[..]) {
        ([[], [], []], []) if priority.is_empty() => return Ok(None),
        ([[], [], []], [] | [_]) => {
            let [weight, priority] =
                [&weight, &priority].map(|it| node.constant(*it.first().unwrap_or(&1.0)));
            return Ok(Some(Pace::Immediate { weight, priority }));
        }
        ([&[rate], [], []], []) => {
            let servers = (!is_infinite).then(|| node.constant(1.0));
            return Ok(Some(Pace::Exponential { rate: node.constant(rate / seconds), servers }));
        }
        ([[], &[rate], []], []) => laws::fixed(seconds / rate),
        // The rate is that of the whole delay, so each stage is that many times faster.
        ([[], [], &[rate, stages]], []) => laws::erlang(stages * rate / seconds, stages),
        _ => None,
    };
    let delay = delay.ok_or_else(|| {
        let error = node.error(format!("the annotations of `{}` do not give one timing", node.title()));
        error.help("give it one `tkind` with a rate above 0; `erlang` has a second value, its stages")
    })?;
    notes.add(
        "transition",
        node.title(),
        "DICE's value was taken as a rate, so the mean delay is its inverse",
    );
    Ok(Some(Pace::Drawn { delay, servers: if is_infinite { u32::MAX } else { 1 } }))
}
