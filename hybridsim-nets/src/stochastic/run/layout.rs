//! Writes the records of a [`Marking`], with neighbours side by side in whatever order the net was given.

use std::cell::Cell;
use std::collections::VecDeque;

use super::clocks::NONE;
use super::marking::{
    EXPONENTIAL, FIRING_SUMS, FIXED, MANY, Marking, NODE_HEAD, RANDOM, STORE_HEAD, UNDRAWN,
};
use crate::stochastic::net::{Net, Rule, Timing};

/// `priorities` are those of the net's immediate transitions, in rising order.
pub(super) fn lay_out(net: &Net, priorities: &[u32]) -> Marking {
    let (mut readers, mut saturation) = (vec![Vec::new(); net.places().len()], vec![0; net.places().len()]);
    for (index, rule) in net.transitions().iter().enumerate().filter(|(_, rule)| !rule.depends_on_marking()) {
        for (arcs, times) in [(&rule.inputs, rule.servers), (&rule.inhibitors, 1)] {
            for &(place, count) in arcs {
                // An input makes no further difference once it can keep every server busy, and an inhibitor
                // none once it is reached.
                saturation[place] = count.saturating_mul(times).max(saturation[place]);
                // A transition can have both an input and an inhibitor on one place, and is listed only once.
                if readers[place].last() != Some(&index) {
                    readers[place].push(index);
                }
            }
        }
    }
    let Ids { transitions, places, end } = Ids::assign(net, &readers);
    let mut words = vec![Cell::new(0); end];
    let mut write = |id: u32, record: &mut dyn Iterator<Item = u32>| {
        words[id as usize..].iter_mut().zip(record).for_each(|(word, value)| *word.get_mut() = value);
    };
    for (index, place) in net.places().iter().enumerate() {
        let head: [u32; STORE_HEAD] =
            [place.tokens, saturation[index], index as u32, readers[index].len() as u32];
        write(
            places[index],
            &mut head.into_iter().chain(readers[index].iter().map(|&reader| transitions[reader])),
        );
    }
    for (index, rule) in net.transitions().iter().enumerate() {
        let changes = rule.changes.iter().map(|&(place, change)| (place, change as u32));
        let links = rule.inputs.iter().chain(&rule.inhibitors).copied().chain(changes);
        let links = links.flat_map(|(place, count)| [places[place], count]).take(ends(rule)[2]);
        write(transitions[index], &mut head(rule, index as u32, priorities).into_iter().chain(links));
    }
    Marking { words, transitions, places }
}

fn head(rule: &Rule, index: u32, priorities: &[u32]) -> [u32; NODE_HEAD] {
    let (weight, line) = match &rule.timing {
        Timing::Immediate { weight, priority } => {
            (*weight, priorities.partition_point(|it| it < priority) as u32)
        }
        Timing::Exponential(rate) => (*rate, EXPONENTIAL),
        Timing::General(delay) => delay.constant().map_or((UNDRAWN, RANDOM), |delay| (delay, FIXED)),
    };
    let (low, high) = (weight.to_bits() as u32, (weight.to_bits() >> 32) as u32);
    let [inputs, inhibitors, changes] = ends(rule).map(|end| end as u32);
    let servers = if rule.depends_on_marking() { 0 } else { rule.servers };
    [0, NONE, line, servers, index, low, high, inputs, inhibitors, changes]
}

/// A transition that depends on the marking has no links and no servers here, so only its dependents enable
/// it.
fn ends(rule: &Rule) -> [usize; 3] {
    if rule.depends_on_marking() {
        return [0; 3];
    }
    let conditions = rule.inputs.len() + rule.inhibitors.len();
    [rule.inputs.len(), conditions, conditions + rule.changes.len()].map(|links| 2 * links)
}

struct Ids {
    transitions: Vec<u32>,
    places: Vec<u32>,
    end: usize,
}

impl Ids {
    /// Follows the tokens breadth first, but not through hubs, whose readers have little else in common.
    fn assign(net: &Net, readers: &[Vec<usize>]) -> Ids {
        let rules = net.transitions();
        let mut ids = Ids { transitions: vec![NONE; rules.len()], places: vec![NONE; readers.len()], end: 0 };
        let (mut seen, mut queue) = (vec![false; rules.len()], VecDeque::new());
        for root in 0..rules.len() {
            queue.extend((!std::mem::replace(&mut seen[root], true)).then_some(root));
            while let Some(index) = queue.pop_front() {
                let rule = &rules[index];
                rule.inputs.iter().for_each(|&(place, _)| ids.place(place, readers));
                ids.transitions[index] = ids.end as u32;
                ids.end += NODE_HEAD + ends(rule)[2] + FIRING_SUMS;
                for &(place, _) in rule.changes.iter().filter(|(place, _)| readers[*place].len() <= MANY) {
                    ids.place(place, readers);
                    queue
                        .extend(readers[place].iter().filter(|&&it| !std::mem::replace(&mut seen[it], true)));
                }
            }
        }
        // A place that the search has not reached still needs its record.
        (0..readers.len()).for_each(|place| ids.place(place, readers));
        ids
    }

    fn place(&mut self, place: usize, readers: &[Vec<usize>]) {
        if self.places[place] == NONE {
            self.places[place] = self.end as u32;
            self.end += STORE_HEAD + readers[place].len();
        }
    }
}
