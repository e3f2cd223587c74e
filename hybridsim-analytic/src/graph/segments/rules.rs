//! Contracts sequences, loops and copies. Branches are combined as their links are added to the flow.

use super::flow::{Flow, NOTHING, SINK, START};
use super::tree::{Gate, Link, Shape};

/// Applies the rules until none fits.
pub(super) fn contract(flow: &mut Flow) {
    // Only a gate whose links have changed can newly fit a rule, so the whole flow is never searched again.
    while let Some(point) = flow.changed.pop() {
        if point != START && point != SINK {
            let rules = [sequence, copies, join_outputs, join_inputs, repeat, drop_idle_end];
            rules.iter().find_map(|rule| rule(flow, point));
        }
    }
}

fn only(edges: &[usize]) -> Option<usize> {
    if let [edge] = edges { Some(*edge) } else { None }
}

/// A gate with one way in and one way out does nothing.
fn sequence(flow: &mut Flow, point: usize) -> Option<()> {
    let here = &flow.points[point];
    let (entering, leaving) = (only(&here.entering)?, only(&here.leaving)?);
    if !matches!(here.gate, Gate::Fork | Gate::Join | Gate::Choice | Gate::Merge) || entering == leaving {
        return None;
    }
    let ((before, first), (after, second)) = (flow.remove(entering), flow.remove(leaving));
    let segment = flow.pair(Shape::Sequence, first, second);
    flow.add(Link { to: after.to, slot: after.slot, ..before }, segment);
    Some(())
}

/// Copies that are all gathered again, or all end.
fn copies(flow: &mut Flow, point: usize) -> Option<()> {
    let Gate::Copy(count) = flow.points[point].gate else { return None };
    let edge = only(&flow.points[point].leaving)?;
    let to = flow.edges[edge].link.to;
    match flow.points[to].gate {
        Gate::Gather(gathered) if gathered == count => flow.points[to].gate = Gate::Merge,
        Gate::Sink => {}
        _ => return None,
    }
    flow.points[point].gate = Gate::Merge;
    let (link, body) = flow.remove(edge);
    let segment = if body == NOTHING { NOTHING } else { flow.segment(Shape::Copies(count), vec![body]) };
    flow.add(link, segment);
    Some(())
}

/// A fork straight after a fork is part of it, and so is a choice after a choice.
fn join_outputs(flow: &mut Flow, point: usize) -> Option<()> {
    let here = &flow.points[point];
    let edge = only(&here.entering)?;
    let from = flow.edges[edge].link.from;
    let alike = matches!(
        (&flow.points[from].gate, &here.gate),
        (Gate::Fork, Gate::Fork) | (Gate::Choice, Gate::Choice)
    );
    if !alike || flow.edges[edge].segment != NOTHING {
        return None;
    }
    let (before, _) = flow.remove(edge);
    for edge in flow.points[point].leaving.clone() {
        let (link, segment) = flow.remove(edge);
        flow.add(Link { from, weight: before.weight * link.weight, ..link }, segment);
    }
    Some(())
}

/// Likewise a join straight before a join, and a merge before a merge or the end.
fn join_inputs(flow: &mut Flow, point: usize) -> Option<()> {
    let here = &flow.points[point];
    let edge = only(&here.leaving)?;
    let to = flow.edges[edge].link.to;
    let alike = matches!(
        (&here.gate, &flow.points[to].gate),
        (Gate::Join, Gate::Join) | (Gate::Merge, Gate::Merge | Gate::Sink)
    );
    if !alike || flow.edges[edge].segment != NOTHING {
        return None;
    }
    flow.remove(edge);
    for edge in flow.points[point].entering.clone() {
        let (link, segment) = flow.remove(edge);
        flow.add(Link { to, ..link }, segment);
    }
    Some(())
}

/// A merge that leads to a choice, of which one branch leads back.
fn repeat(flow: &mut Flow, point: usize) -> Option<()> {
    let body = only(&flow.points[point].leaving)?;
    let choice = flow.edges[body].link.to;
    if !matches!((&flow.points[point].gate, &flow.points[choice].gate), (Gate::Merge, Gate::Choice)) {
        return None;
    }
    let back = flow.between(choice, point)?;
    let exits = Vec::from_iter(flow.points[choice].leaving.iter().copied().filter(|&edge| edge != back));
    let end: f64 = exits.iter().map(|&edge| flow.edges[edge].link.weight).sum();
    // A loop with no way out has no mean number of rounds, so it gets no formula.
    if end == 0.0 {
        return None;
    }
    // The loop now takes in all the rounds, so the remaining branches are conditional on leaving it.
    exits.iter().for_each(|&edge| flow.edges[edge].link.weight /= end);
    let ((link, body), (Link { weight: again, .. }, back)) = (flow.remove(body), flow.remove(back));
    let segment = flow.segment(Shape::Loop { again, end }, vec![body, back]);
    flow.add(link, segment);
    Some(())
}

/// A branch of a fork that ends at once.
fn drop_idle_end(flow: &mut Flow, point: usize) -> Option<()> {
    let (here, edge) = (&flow.points[point], flow.between(point, SINK)?);
    let idle = here.gate == Gate::Fork && here.leaving.len() > 1 && flow.edges[edge].segment == NOTHING;
    idle.then(|| {
        flow.remove(edge);
    })
}
