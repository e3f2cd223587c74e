//! Turns the rules at the ends of a program's arcs into gates.

use std::collections::BTreeMap;

use super::flow::{Flow, NOTHING, SINK, START};
use super::tree::{Gate, Link, Shape};
use crate::graph::program::{Needs, Sends, Wiring};

pub(super) fn lay_out(wiring: &Wiring) -> Flow {
    let (mut flow, order) = (Flow::new(), wiring.order());
    // Every task and arc starts with plain gates at its ends. The rules later contract those that do nothing.
    let mut merges = |count: usize| Vec::from_iter((0..count).map(|_| flow.gate(Gate::Merge)));
    let (entries, exits, arcs) =
        (merges(wiring.nodes.len()), merges(wiring.nodes.len()), merges(wiring.arcs.len()));

    let fork = flow.gate(Gate::Fork);
    flow.connect(START, fork, NOTHING);
    for &(task, count) in &wiring.start {
        let first = Sends::Times(count, Box::new(Sends::Arc(task)));
        send(&mut flow, &first, fork, 1.0, &entries);
    }

    let (mut sent, mut received) = (vec![false; entries.len()], vec![false; entries.len()]);
    for (sources, targets) in barriers(wiring) {
        let (join, fork) = (flow.gate(Gate::Join), flow.gate(Gate::Fork));
        flow.connect(join, fork, NOTHING);
        for task in sources {
            flow.connect(exits[task], join, NOTHING);
            sent[task] = true;
        }
        for task in targets {
            flow.connect(fork, entries[task], NOTHING);
            received[task] = true;
        }
    }

    for task in order {
        let node = &wiring.nodes[task];
        let segment = flow.segment(Shape::Task(task), Vec::new());
        flow.connect(entries[task], exits[task], segment);
        if !sent[task] {
            send(&mut flow, &node.sends, exits[task], 1.0, &arcs);
        }
        // Joins and merges cannot express inputs that compete for a token, so such a rule stays whole in one
        // gate.
        if node.contested {
            let (contest, mut slots) = (flow.gate(Gate::Contest(node.needs.clone())), Vec::new());
            node.needs.each_arc(&mut |arc| slots.push(arc));
            slots.sort_unstable();
            slots.dedup();
            for slot in slots {
                flow.add(Link { from: arcs[slot], to: contest, weight: 1.0, slot }, NOTHING);
            }
            flow.connect(contest, entries[task], NOTHING);
        } else if !received[task] {
            receive(&mut flow, &node.needs, entries[task], &arcs);
        }
    }
    flow
}

fn send(flow: &mut Flow, sends: &Sends, from: usize, weight: f64, arcs: &[usize]) {
    let to = match sends {
        Sends::Times(1, part) => return send(flow, part, from, weight, arcs),
        Sends::Arc(arc) => arcs[*arc],
        Sends::All(parts) if parts.is_empty() => SINK,
        Sends::All(_) => flow.gate(Gate::Fork),
        Sends::OneOf(_) => flow.gate(Gate::Choice),
        Sends::Times(count, _) => flow.gate(Gate::Copy(*count)),
    };
    flow.add(Link { from, to, weight, slot: 0 }, NOTHING);
    match sends {
        Sends::Arc(_) => {}
        Sends::Times(_, part) => send(flow, part, to, 1.0, arcs),
        Sends::All(parts) => parts.iter().for_each(|part| send(flow, part, to, 1.0, arcs)),
        Sends::OneOf(parts) => parts.iter().for_each(|(weight, part)| send(flow, part, to, *weight, arcs)),
    }
}

fn receive(flow: &mut Flow, needs: &Needs, to: usize, arcs: &[usize]) {
    let (gate, parts) = match needs {
        Needs::Arc(arc) => return flow.connect(arcs[*arc], to, NOTHING),
        Needs::Times(1, part) => return receive(flow, part, to, arcs),
        Needs::Any(parts) if parts.is_empty() => return,
        Needs::Any(parts) => (Gate::Merge, &parts[..]),
        Needs::All(parts) => (Gate::Join, &parts[..]),
        Needs::Times(count, part) => (Gate::Gather(*count), std::slice::from_ref(&**part)),
    };
    let gate = flow.gate(gate);
    flow.connect(gate, to, NOTHING);
    parts.iter().for_each(|part| receive(flow, part, gate, arcs));
}

/// Sets of tasks of which every one in the first enables every one in the second, and nothing else
/// does. One join and one fork then stand for all those arcs, and part the two sets as segments.
fn barriers(wiring: &Wiring) -> impl Iterator<Item = (Vec<usize>, Vec<usize>)> {
    let mut groups = BTreeMap::<Vec<usize>, Vec<usize>>::new();
    for (task, node) in wiring.nodes.iter().enumerate() {
        let Needs::All(parts) = &node.needs else { continue };
        let source =
            |part: &Needs| if let Needs::Arc(arc) = part { Some(wiring.arcs[*arc].from) } else { None };
        if let Some(mut sources) = parts.iter().map(source).collect::<Option<Vec<_>>>() {
            sources.sort_unstable();
            groups.entry(sources).or_default().push(task);
        }
    }
    // A source has an arc to each of the targets, so one with that many plain outputs has no other.
    groups.into_iter().filter(|(sources, targets)| {
        sources.iter().all(|&source| match &wiring.nodes[source].sends {
            Sends::All(parts) => {
                parts.len() == targets.len() && parts.iter().all(|part| matches!(part, Sends::Arc(_)))
            }
            _ => false,
        })
    })
}
