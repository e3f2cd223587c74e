//! Distributed synchronisation: a program's operand packets, made into tasks of their own.
//!
//! A task that ends sends one packet to each memory that holds a task it enables. With the packets as
//! nodes, the solver needs to know nothing more about them.

use std::collections::BTreeMap;

use super::wiring::{Arc, Needs, Node, Sends, Wiring};

/// The most ways in which the outputs of one task can fall.
pub(crate) const MOST_OUTCOMES: usize = 4096;
const MOST_WORK: usize = 5_000_000;

/// Arcs with their tokens, in the order of the arcs.
type Tokens = Vec<(usize, u64)>;
type Outcomes = BTreeMap<Tokens, f64>;

fn both(first: &Outcomes, second: &Outcomes, work: &mut usize) -> Option<Outcomes> {
    let mut all = Outcomes::new();
    for ((a, p), (b, q)) in first.iter().flat_map(|a| second.iter().map(move |b| (a, b))) {
        let mut tokens = [&a[..], b].concat();
        *work = work.checked_sub(tokens.len() + 1).filter(|_| all.len() <= MOST_OUTCOMES)?;
        tokens.sort();
        tokens.dedup_by(|next, sum| {
            sum.1 += if next.0 == sum.0 { next.1 } else { 0 };
            next.0 == sum.0
        });
        *all.entry(tokens).or_default() += p * q;
    }
    Some(all)
}

/// Halving keeps a wide fork from being copied once for each of its arcs.
fn all_of(parts: &[Sends], work: &mut usize) -> Option<Outcomes> {
    match parts {
        [] => Some(Outcomes::from([(Vec::new(), 1.0)])),
        [only] => outcomes(only, work),
        _ => {
            let (first, second) = parts.split_at(parts.len() / 2);
            both(&all_of(first, work)?, &all_of(second, work)?, work)
        }
    }
}

fn outcomes(sends: &Sends, work: &mut usize) -> Option<Outcomes> {
    match sends {
        Sends::Arc(arc) => Some(Outcomes::from([(vec![(*arc, 1)], 1.0)])),
        Sends::All(parts) => all_of(parts, work),
        Sends::Times(count, part) => {
            let (once, mut all) = (outcomes(part, work)?, all_of(&[], work)?);
            // Repeated doubling takes a logarithmic number of combinations, even for a million instances.
            for bit in (0..=count.ilog2()).rev() {
                all = both(&all, &all, work)?;
                if count >> bit & 1 == 1 {
                    all = both(&all, &once, work)?;
                }
            }
            Some(all)
        }
        Sends::OneOf(parts) => {
            let mut all = Outcomes::new();
            for (weight, part) in parts {
                for (tokens, chance) in outcomes(part, work)? {
                    *all.entry(tokens).or_default() += weight * chance;
                }
            }
            Some(all)
        }
    }
}

/// The wiring with packets after the tasks, and the memory of each packet. `memories` has that of
/// each task. The error is a task whose outputs can fall in too many ways.
pub(crate) fn with_packets(wiring: &Wiring, memories: &[usize]) -> Result<(Wiring, Vec<usize>), usize> {
    let mut new = Wiring { arcs: Vec::new(), ..wiring.clone() };
    let (mut bound_for, mut carriers) = (Vec::new(), vec![Vec::new(); wiring.arcs.len()]);
    let mut work = MOST_WORK + 32 * wiring.arcs.len();
    let connect = |arcs: &mut Vec<Arc>, from, to| {
        arcs.push(Arc { from, to });
        arcs.len() - 1
    };
    for (task, node) in wiring.nodes.iter().enumerate() {
        let (mut packets, mut branches) = (BTreeMap::new(), Vec::new());
        for (tokens, chance) in outcomes(&node.sends, &mut work).ok_or(task)? {
            let mut parcels = BTreeMap::<usize, Tokens>::new();
            for (arc, count) in tokens {
                parcels.entry(memories[wiring.arcs[arc].to]).or_default().push((arc, count));
            }
            let sent = parcels.into_iter().map(|(memory, parcel)| {
                // Outcomes that send the same tokens to a memory share one packet node.
                let arc = packets.entry(parcel).or_insert_with_key(|parcel| {
                    let packet = new.nodes.len();
                    let delivers = parcel.iter().map(|&(old, count)| {
                        let arc = connect(&mut new.arcs, packet, wiring.arcs[old].to);
                        carriers[old].push(Needs::Arc(arc));
                        Sends::Times(count, Box::new(Sends::Arc(arc)))
                    });
                    let sends = Sends::All(delivers.collect());
                    let arc = connect(&mut new.arcs, task, packet);
                    new.nodes.push(Node { needs: Needs::Arc(arc), contested: false, sends });
                    bound_for.push(memory);
                    arc
                });
                Sends::Arc(*arc)
            });
            branches.push((chance, Sends::All(sent.collect())));
        }
        new.nodes[task].sends = Sends::OneOf(branches);
    }
    for (node, old) in new.nodes.iter_mut().zip(&wiring.nodes) {
        // Several different packets may deliver the tokens of one original arc, and any of them will do.
        node.needs = old.needs.map(&mut |arc| Needs::Any(carriers[arc].clone()));
    }
    Ok((new, bound_for))
}
