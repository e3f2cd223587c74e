//! WoPeD's workflow nets, whose arcs have probabilities and whose tasks have mean times.

use std::collections::HashSet;

use super::annotation::{annotations, number};
use crate::file::FileError;
use crate::stochastic::read::imported::{Event, Imported, Pace, Site};
use crate::stochastic::read::xml::Element;
use crate::stochastic::transition::Way;

pub(super) const TOOL: &str = "WoPeD";
/// Seconds in each `timeUnit`. WoPeD's month has 30 days, and its year 360.
const UNITS: [f64; 7] = [1.0, 60.0, 3600.0, 86_400.0, 604_800.0, 2_592_000.0, 31_104_000.0];
/// Layout, the state of the editor, and the grouping of transitions that the file also spells out.
const HARMLESS: [&str; 14] = [
    "bounds",
    "scale",
    "treeWidth",
    "treeWidthRight",
    "treeHeightOverview",
    "treePanelVisible",
    "overviewPanelVisible",
    "verticalLayout",
    "orientation",
    "displayProbabilityOn",
    "displayProbabilityPosition",
    "operator",
    "subprocess",
    "simulations",
];

/// An arc, with the index of its transition.
pub(in crate::stochastic::read) struct Arc<'a> {
    pub(in crate::stochastic::read) element: Element<'a>,
    pub(in crate::stochastic::read) way: Way,
    pub(in crate::stochastic::read) transition: usize,
}

pub(super) fn knows(owner: &str, word: &str) -> bool {
    matches!((owner, word), ("arc", "probability") | ("transition", "time" | "timeUnit"))
        || HARMLESS.contains(&word)
}

fn value(node: Element<'_>, tag: &str) -> Result<Option<f64>, FileError> {
    let found =
        annotations(node, TOOL).flat_map(Element::children).find(|it| it.tag() == tag && !it.is_blank());
    found.map(|it| number(it, &it.text())).transpose()
}

/// A task's mean time in seconds, which is 0 if it has none.
fn seconds(node: Element<'_>) -> Result<f64, FileError> {
    let (time, unit) = (value(node, "time")?.unwrap_or(0.0), value(node, "timeUnit")?.unwrap_or(1.0));
    let seconds = (0_u8..).zip(UNITS).find(|&(code, _)| f64::from(code) == unit).map(|(_, it)| it * time);
    seconds.filter(|&it| it >= 0.0).ok_or_else(|| {
        node.error(format!("a `time` of {time} in the `timeUnit` {unit} is no length of time"))
            .help("the units go from 0 for seconds to 6 for years")
    })
}

/// The chance of each transition. An exclusive split is a transition for each branch, with the chance on
/// its one output.
fn chances(nodes: &[Element<'_>], arcs: &[Arc<'_>], net: &mut Imported) -> Result<Vec<f64>, FileError> {
    let (mut chances, mut outputs) = (vec![1.0; nodes.len()], vec![0; nodes.len()]);
    arcs.iter().filter(|arc| arc.way == Way::Output).for_each(|arc| outputs[arc.transition] += 1);
    for &Arc { element, way, transition } in arcs {
        let chance = value(element, "probability")?.unwrap_or(1.0);
        if !(0.0..=1.0).contains(&chance) {
            return Err(element.error(format!("a probability is from 0 to 1, not {chance}")));
        } else if way == Way::Input || (way == Way::Output && outputs[transition] == 1) {
            chances[transition] *= chance;
        } else if chance != 1.0 {
            net.notes.skip("arc", element.title(), "WoPeD's probability", "a firing gives all its outputs");
        }
    }
    // A zero with no rival above zero is a probability that was never set.
    let mut is_chosen_from = vec![false; net.places.len()];
    for (transition, _) in net.transitions.iter().zip(&chances).filter(|(_, chance)| **chance > 0.0) {
        inputs(transition).for_each(|place| is_chosen_from[place] = true);
    }
    for ((transition, chance), node) in net.transitions.iter().zip(&mut chances).zip(nodes) {
        if *chance == 0.0 && !inputs(transition).any(|place| is_chosen_from[place]) {
            *chance = 1.0;
            net.notes.add("transition", node.title(), "its probability of 0 was taken as not set");
        }
    }
    Ok(chances)
}

fn inputs(transition: &Event) -> impl Iterator<Item = usize> {
    transition.arcs.iter().filter(|arc| arc.0 == Way::Input).map(|arc| arc.1)
}

/// Times the transitions that are not yet `timed`.
pub(super) fn read(
    nodes: &[Element<'_>],
    arcs: &[Arc<'_>],
    timed: &mut [bool],
    net: &mut Imported,
) -> Result<(), FileError> {
    let times = nodes.iter().map(|&node| seconds(node)).collect::<Result<Vec<_>, _>>()?;
    let (chances, has_times) = (chances(nodes, arcs, net)?, times.iter().any(|&time| time > 0.0));
    // The file has nothing of WoPeD's timing, so the defaults of plain PNML stay.
    if !has_times && chances.iter().all(|&chance| chance == 1.0) {
        return Ok(());
    }
    let mut takers = vec![0; net.places.len()];
    net.transitions.iter().flat_map(inputs).for_each(|place| takers[place] += 1);
    let names = net.places.iter().map(|it| &it.name).chain(net.transitions.iter().map(|it| &it.name));
    let mut names: HashSet<_> = names.cloned().collect();
    for (at, &node) in nodes.iter().enumerate() {
        let (time, chance, one) = (times[at], chances[at], node.constant(1.0));
        let choice = Pace::Immediate { weight: node.constant(chance), priority: one.clone() };
        if timed[at] {
            if time > 0.0 || chance != 1.0 {
                net.notes.skip("transition", node.title(), "WoPeD's timing", "it has another");
            }
        } else if !has_times {
            if chance != 1.0 {
                timed[at] = true;
                net.transitions[at].pace =
                    Pace::Exponential { rate: node.constant(chance), servers: Some(one) };
                net.notes.add(
                    "transition",
                    node.title(),
                    "the file gives no time, so WoPeD's probability is its rate",
                );
            }
        } else if time == 0.0 {
            (net.transitions[at].pace, timed[at]) = (choice, true);
        } else {
            timed[at] = true;
            net.transitions[at].pace = Pace::Exponential { rate: node.constant(time.recip()), servers: None };
            let text = "WoPeD's time was taken as the mean of an exponential delay, with infinite servers";
            net.notes.add("transition", node.title(), text);
            if inputs(&net.transitions[at]).any(|place| takers[place] > 1) {
                choose_first(at, choice, node, &mut names, net);
            }
        }
    }
    Ok(())
}

/// Puts an immediate `choice` and a place before a task, since a race would favour the quicker branch.
fn choose_first(at: usize, choice: Pace, node: Element<'_>, names: &mut HashSet<String>, net: &mut Imported) {
    let (task, one) = (&mut net.transitions[at], node.constant(1.0));
    let [name, busy] = ["start", "busy"].map(|end| {
        let mut name = format!("{}.{end}", task.name);
        // The file may already have a node of this name.
        while !names.insert(name.clone()) {
            name.push('_');
        }
        name
    });
    let mut arcs = Vec::from_iter(task.arcs.extract_if(.., |arc| arc.0 != Way::Output));
    arcs.push((Way::Output, net.places.len(), one.clone()));
    task.arcs.push((Way::Input, net.places.len(), one));
    net.places.push(Site { name: busy, origin: node.origin(), tokens: node.constant(0.0), capacity: None });
    net.transitions.push(Event { name, origin: node.origin(), pace: choice, arcs });
}
