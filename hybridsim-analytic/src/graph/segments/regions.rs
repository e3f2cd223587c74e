//! Contracts the regions that no rule takes apart, but that one token enters and one leaves.

use std::collections::BTreeMap;

use super::flow::{Flow, NOTHING, SINK, START};
use super::rules;
use super::tree::{Gate, Link, Shape, Skeleton, Tangle};

/// Contracts the whole flow, and gives the segment of the program.
pub(super) fn contract(flow: &mut Flow) -> usize {
    // Giving up only leaves more for the last, mixed graph.
    let mut work = 2_000_000 + 8 * flow.edges.len();
    let mut live = Vec::from_iter(SINK + 1..flow.points.len());
    loop {
        live.retain(|&point| !flow.points[point].leaving.is_empty());
        let (mut found, mut seen) = (false, vec![false; if live.is_empty() { 0 } else { flow.points.len() }]);
        work = work.saturating_sub(live.len() + seen.len() / 64);
        // Later gates tend to lie further in.
        for &point in live.iter().rev() {
            let region = match flow.points[point].gate {
                _ if work == 0 || flow.points[point].leaving.is_empty() => None,
                Gate::Fork => forks(flow, point, &mut work),
                Gate::Choice if !seen[point] => choices(flow, point, &mut seen, &mut work),
                _ => None,
            };
            if let Some(region) = region {
                replace(flow, region);
                rules::contract(flow);
                found = true;
            }
        }
        if !found {
            break;
        }
    }

    let (first, opening) = flow.remove(flow.points[START].leaving[0]);
    // The whole program has been contracted to one link.
    if first.to == SINK {
        return opening;
    }
    // The gate that the first token comes to may be one that waits, so the graph gets a way in of its own.
    let entry = flow.gate(Gate::Merge);
    flow.add(Link { from: entry, ..first }, NOTHING);
    live.push(entry);
    let edges = Vec::from_iter(live.iter().flat_map(|&point| flow.points[point].leaving.iter().copied()));
    let rest = segment(flow, &Region { tangle: Tangle::Mixed, entry, edges, exit: (SINK, 0) });
    flow.pair(Shape::Sequence, opening, rest)
}

struct Region {
    tangle: Tangle,
    entry: usize,
    edges: Vec<usize>,
    /// The gate that follows it, and the slot there.
    exit: (usize, usize),
}

/// Follows a token from `fork` through forks and joins, until all that is left of it meets at one gate.
fn forks(flow: &Flow, fork: usize, work: &mut usize) -> Option<Region> {
    let (mut edges, mut arrived, mut ready, mut abroad) = (Vec::new(), BTreeMap::new(), vec![fork], 0);
    while let Some(point) = ready.pop() {
        let leaving = &flow.points[point].leaving;
        *work = work.checked_sub(leaving.len())?;
        // `abroad` counts the tokens on links. When all of them have arrived at one gate, the region has
        // closed.
        abroad = abroad + leaving.len() - arrived.get(&point).unwrap_or(&0);
        edges.extend(leaving);
        for to in leaving.iter().map(|&edge| flow.edges[edge].link.to) {
            let count = arrived.entry(to).or_insert(0);
            *count += 1;
            match flow.points[to].gate {
                Gate::Join | Gate::Sink if *count == abroad => {
                    return Some(Region { tangle: Tangle::Forks, entry: fork, edges, exit: (to, 0) });
                }
                Gate::Fork | Gate::Join if *count == flow.points[to].entering.len() => ready.push(to),
                Gate::Fork | Gate::Join | Gate::Sink => {}
                _ => return None,
            }
        }
    }
    None
}

/// The choices and merges that are linked with `choice`, if they have one way in and one way out.
fn choices(flow: &Flow, choice: usize, seen: &mut [bool], work: &mut usize) -> Option<Region> {
    let inside =
        |point: usize| point != START && matches!(flow.points[point].gate, Gate::Choice | Gate::Merge);
    let (mut edges, mut entries, mut exits, mut pending) = (Vec::new(), Vec::new(), Vec::new(), vec![choice]);
    let mut members = std::collections::BTreeSet::from([choice]);
    while let Some(point) = pending.pop() {
        seen[point] = true;
        let here = &flow.points[point];
        *work = work.checked_sub(here.leaving.len())?;
        edges.extend(&here.leaving);
        for link in here.entering.iter().chain(&here.leaving).map(|&edge| flow.edges[edge].link) {
            match (inside(link.from), inside(link.to)) {
                (false, _) => entries.push(point),
                (_, false) => exits.push((link.to, link.slot)),
                _ => pending.extend([link.from, link.to].into_iter().filter(|&end| members.insert(end))),
            }
        }
    }
    // Every link to the sink ends the token in the same way, so together they count as one way out.
    let one_way_out = exits.len() == 1 || exits.iter().all(|exit| exit.0 == SINK);
    let (&[entry], &exit) = (&entries[..], exits.first()?) else { return None };
    one_way_out.then_some(Region { tangle: Tangle::Choices, entry, edges, exit })
}

/// Takes the region's links out of the flow, and makes a segment of them.
fn segment(flow: &mut Flow, region: &Region) -> usize {
    let (mut links, parts): (Vec<_>, Vec<_>) = region.edges.iter().map(|&edge| flow.remove(edge)).unzip();
    let (mut numbers, mut gates) = (BTreeMap::new(), Vec::new());
    for point in std::iter::once(region.entry).chain(links.iter().map(|link| link.from)) {
        numbers.entry(point).or_insert_with(|| {
            gates.push(flow.points[point].gate.clone());
            gates.len() - 1
        });
    }
    let number = |point| numbers.get(&point).copied().unwrap_or(gates.len());
    links.iter_mut().for_each(|link| (link.from, link.to) = (number(link.from), number(link.to)));
    gates.push(match region.tangle {
        Tangle::Forks => Gate::Join,
        Tangle::Choices => Gate::Merge,
        Tangle::Mixed => Gate::Sink,
    });
    flow.segment(Shape::Graph(Box::new(Skeleton { tangle: region.tangle, gates, links })), parts)
}

fn replace(flow: &mut Flow, region: Region) {
    let segment = segment(flow, &region);
    flow.points[region.entry].gate = Gate::Merge;
    flow.add(Link { from: region.entry, to: region.exit.0, weight: 1.0, slot: region.exit.1 }, segment);
}
