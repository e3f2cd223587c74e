//! Puts a diagram's nodes in layers, so that most edges run downwards and are short.

use std::collections::VecDeque;

use super::graph::Diagram;

/// Each node's layer. The two ends of an edge are in different layers, unless they are one node.
///
/// A group is layered alone and then placed as one block, so that edges from outside do not stretch it.
pub(super) fn layers(diagram: &Diagram) -> Vec<usize> {
    // Members are numbered: the nodes, the groups, and last the whole.
    let (nodes, whole) = (diagram.nodes.len(), diagram.nodes.len() + diagram.groups.len());
    let holders =
        diagram.nodes.iter().map(|node| node.group).chain(diagram.groups.iter().map(|it| it.parent));
    let holders = Vec::from_iter(holders.map(|group| group.map_or(whole, |group| nodes + group)));
    let (mut members, mut places) = (vec![Vec::new(); whole + 1], Vec::new());
    for (member, &holder) in holders.iter().enumerate() {
        places.push(members[holder].len());
        members[holder].push(member);
    }
    let outwards = |node| Vec::from_iter(std::iter::successors(Some(node), |&it| holders.get(it).copied()));
    let mut links = vec![Vec::new(); whole + 1];
    for edge in &diagram.edges {
        let (from, to) = (outwards(edge.from), outwards(edge.to));
        // An edge counts in the innermost group that holds both its ends, between the two members that hold
        // them.
        if let Some((&from, &to)) = from.iter().rev().zip(to.iter().rev()).find(|(from, to)| from != to) {
            links[holders[from]].push((places[from], places[to]));
        }
    }

    // A group is made after the one that holds it, so going backwards does the inner ones first.
    let (mut heights, mut offsets) = (vec![1; whole + 1], vec![0; whole + 1]);
    for holder in (nodes..whole).rev().chain([whole]) {
        let own = Vec::from_iter(members[holder].iter().map(|&member| heights[member]));
        for (&member, top) in members[holder].iter().zip(stack(&own, &links[holder])) {
            offsets[member] = top;
            heights[holder] = heights[holder].max(top + heights[member]);
        }
    }
    (0..nodes).map(|node| outwards(node).into_iter().map(|member| offsets[member]).sum()).collect()
}

/// The first layer of each block, given their `heights` and the `links` between different ones.
fn stack(heights: &[usize], links: &[(usize, usize)]) -> Vec<usize> {
    let (count, links) = (heights.len(), || links.iter().copied());
    let mut next = vec![Vec::new(); count];
    links().for_each(|(from, to)| next[from].push(to));
    let order = order(&next);
    let mut place = vec![0; count];
    order.iter().enumerate().for_each(|(at, &node)| place[node] = at);

    // An edge against the order is turned round.
    let (mut above, mut below) = (vec![Vec::new(); count], vec![Vec::new(); count]);
    for (from, to) in links() {
        let (upper, lower) = if place[from] < place[to] { (from, to) } else { (to, from) };
        below[upper].push(lower);
        above[lower].push(upper);
    }
    let mut layers = vec![0; count];
    for &node in &order {
        layers[node] = above[node].iter().map(|&upper| layers[upper] + heights[upper]).max().unwrap_or(0);
    }
    // A node with more edges below than above sinks towards them.
    for &node in order.iter().rev().filter(|&&node| below[node].len() > above[node].len()) {
        layers[node] = below[node].iter().map(|&lower| layers[lower] - heights[node]).min().unwrap_or(0);
    }
    layers
}

/// The nodes, each after all that lead to it where cycles allow. A cycle is entered where it was reached
/// first, which keeps a net with many cycles from becoming one long column.
fn order(next: &[Vec<usize>]) -> Vec<usize> {
    let mut waiting = vec![0usize; next.len()];
    next.iter().flatten().for_each(|&to| waiting[to] += 1);
    let mut ready = VecDeque::from_iter((0..next.len()).filter(|&node| waiting[node] == 0));
    let (mut reached, mut unreached) = (VecDeque::new(), 0..next.len());
    let (mut order, mut done) = (Vec::new(), vec![false; next.len()]);
    while let Some(node) =
        ready.pop_front().or_else(|| entry(&mut reached, &done, next)).or_else(|| unreached.next())
    {
        if std::mem::replace(&mut done[node], true) {
            continue;
        }
        order.push(node);
        for &to in &next[node] {
            waiting[to] -= 1;
            if waiting[to] == 0 { &mut ready } else { &mut reached }.push_back(to);
        }
    }
    order
}

/// Of the nodes reached, the first that lies on a cycle. One that only waits behind a cycle is left.
fn entry(reached: &mut VecDeque<usize>, done: &[bool], next: &[Vec<usize>]) -> Option<usize> {
    reached.retain(|&node| !done[node]);
    let on_cycle = |&start: &usize| {
        let (mut seen, mut pending) = (done.to_vec(), next[start].clone());
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut seen[node], true) {
                pending.extend(&next[node]);
            }
        }
        seen[start]
    };
    reached.iter().copied().find(on_cycle)
}
