//! Finds loops that feed themselves, so that the program never ends or has no mean run time.
//!
//! Let each task run at some rate, and let `F` give the rates that their mean outputs would sustain.
//! `F` is monotone and scales with its argument. A loop is endless if some rates, not all zero, have
//! `F(x) >= x`. Lowering `x` from 1 to `min(x, F(x))` converges on the greatest such rates up to 1,
//! and by scaling the largest of those is 1 or 0.
//!
//! A join passes less than the least of its mean inputs, so a loop that is found here may still starve.

use super::wiring::{Needs, Wiring};

const MOST_WORK: usize = 20_000_000;

fn sustained(needs: &Needs, contested: bool, flows: &[f64]) -> f64 {
    let each = |part| sustained(part, false, flows);
    match needs {
        Needs::Arc(arc) => flows[*arc],
        Needs::Times(count, part) => each(part) / *count as f64,
        Needs::All(parts) => parts.iter().map(each).fold(f64::INFINITY, f64::min),
        // A sum would spend a token twice, and could make a loop that ends look endless.
        Needs::Any(parts) if contested => parts.iter().map(each).fold(0.0, f64::max),
        Needs::Any(parts) => parts.iter().map(each).sum(),
    }
}

/// The tasks of an endless loop, in their order. `None` if there is none, or if that stays undecided.
pub(crate) fn endless_loop(wiring: &Wiring) -> Option<Vec<usize>> {
    let order = wiring.order();
    let mut outputs = vec![Vec::new(); wiring.nodes.len()];
    let mut means = vec![0.0; wiring.arcs.len()];
    wiring.arcs.iter().enumerate().for_each(|(index, arc)| outputs[arc.from].push(index));
    for mention in order.iter().flat_map(|&task| wiring.nodes[task].sends.mentions()) {
        means[mention.arc] += mention.copies * mention.chance;
    }
    let (mut rates, mut flows) = (vec![1.0; wiring.nodes.len()], means.clone());

    for _ in 0..(MOST_WORK / (order.len() + flows.len())).max(10) {
        let (mut fall, mut busiest) = (0.0, (0.0, 0));
        for &task in &order {
            let node = &wiring.nodes[task];
            // Rates only ever fall, so the iteration cannot oscillate. Using each new rate at once clears a
            // graph without loops in one pass.
            let rate = sustained(&node.needs, node.contested, &flows).min(rates[task]);
            fall = f64::max(fall, rates[task] - rate);
            rates[task] = rate;
            outputs[task].iter().for_each(|&arc| flows[arc] = rate * means[arc]);
            if rate > busiest.0 {
                busiest = (rate, task);
            }
        }
        // The limit's largest rate is 1 or 0. So once every rate is below 1, there is no endless loop.
        if busiest.0 < 1.0 - 1e-9 {
            return None;
        } else if fall < 1e-13 {
            return Some(cycle_behind(busiest.1, wiring, &flows));
        }
    }
    None
}

/// Follows the largest flows backwards until they come round.
fn cycle_behind(mut task: usize, wiring: &Wiring, flows: &[f64]) -> Vec<usize> {
    let (mut path, mut place) = (Vec::new(), vec![None; wiring.nodes.len()]);
    while place[task].is_none() {
        place[task] = Some(path.len());
        path.push(task);
        let mut largest = (0.0, task);
        wiring.nodes[task].needs.each_arc(&mut |arc| {
            if flows[arc] > largest.0 {
                largest = (flows[arc], wiring.arcs[arc].from);
            }
        });
        task = largest.1;
    }
    let mut cycle = path.split_off(place[task].unwrap_or(0));
    // The path was followed against the arcs.
    cycle[1..].reverse();
    cycle
}
