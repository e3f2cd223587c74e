//! How often each task can run at most, which shows the inputs that can never be satisfied.

use super::wiring::{Needs, Sends, Wiring};

/// The bound of a task that may run any number of times.
pub(crate) const UNBOUNDED: u64 = u64::MAX;
/// Counts from here on stay unbounded when they are divided.
const HUGE: u64 = 1 << 40;
const MOST_SWEEPS: usize = 200;
/// Forgetting a condition only makes the bounds looser.
const MOST_CONDITIONS: usize = 32;

/// A branch that must have been taken, of an exclusive-OR that is decided at most once.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Condition {
    task: usize,
    choice: usize,
    branch: usize,
}

/// A bound on tokens or instances, and what holds if there are any.
#[derive(Clone, Debug, Default, PartialEq)]
struct Bound {
    most: u64,
    conditions: Vec<Condition>,
}

impl Bound {
    fn add(&mut self, other: Bound) {
        if self.most == 0 {
            *self = other;
        } else if other.most > 0 {
            self.most = self.most.saturating_add(other.most);
            // Tokens may come from either side, so only the conditions that both sides share still hold.
            self.conditions.retain(|condition| other.conditions.contains(condition));
        }
    }
}

pub(crate) struct Bounds {
    /// For each task.
    pub instances: Vec<u64>,
    /// For each arc.
    pub tokens: Vec<u64>,
    /// For each task, one whose exclusive branches it needs together.
    pub clashes: Vec<Option<usize>>,
}

fn enabled(needs: &Needs, arcs: &[Bound], clash: &mut Option<usize>) -> Bound {
    match needs {
        Needs::Arc(arc) => arcs[*arc].clone(),
        Needs::Times(count, part) => {
            let part = enabled(part, arcs, clash);
            Bound { most: if part.most >= HUGE { UNBOUNDED } else { part.most / count }, ..part }
        }
        Needs::Any(parts) => {
            let mut sum = Bound::default();
            parts.iter().for_each(|part| sum.add(enabled(part, arcs, clash)));
            sum
        }
        Needs::All(parts) => {
            let mut all = Bound { most: UNBOUNDED, conditions: Vec::new() };
            for part in parts {
                let part = enabled(part, arcs, clash);
                all.most = all.most.min(part.most);
                for new in part.conditions {
                    match all.conditions.iter().find(|old| (old.task, old.choice) == (new.task, new.choice)) {
                        Some(old) if old.branch != new.branch => {
                            *clash = Some(new.task);
                            return Bound::default();
                        }
                        None if all.conditions.len() < MOST_CONDITIONS => all.conditions.push(new),
                        _ => {}
                    }
                }
            }
            all
        }
    }
}

/// Adds to `arcs` what `sends` gives if it is carried out as `bound` says.
fn spread(sends: &Sends, bound: Bound, task: usize, choices: &mut usize, arcs: &mut [Bound]) {
    match sends {
        Sends::Arc(arc) => arcs[*arc].add(bound),
        Sends::Times(count, part) => {
            spread(part, Bound { most: bound.most.saturating_mul(*count), ..bound }, task, choices, arcs);
        }
        Sends::All(parts) => parts.iter().for_each(|part| spread(part, bound.clone(), task, choices, arcs)),
        Sends::OneOf(parts) => {
            let choice = *choices;
            *choices += 1;
            for (branch, (_, part)) in parts.iter().enumerate() {
                let mut bound = bound.clone();
                // A choice that is made twice can take two branches, so only a single decision excludes the
                // others.
                if bound.most == 1 {
                    bound.conditions.insert(0, Condition { task, choice, branch });
                    bound.conditions.truncate(MOST_CONDITIONS);
                }
                spread(part, bound, task, choices, arcs);
            }
        }
    }
}

/// Bounds that hold whatever the weights are. They start at zero and rise until nothing changes.
pub(crate) fn bounds(wiring: &Wiring) -> Bounds {
    let (order, started) = (wiring.order(), wiring.started());
    let mut outputs = vec![Vec::new(); wiring.nodes.len()];
    wiring.arcs.iter().enumerate().for_each(|(index, arc)| outputs[arc.from].push(index));
    let mut tasks = vec![Bound::default(); wiring.nodes.len()];
    let mut arcs = vec![Bound::default(); wiring.arcs.len()];
    let (mut clashes, mut rises) = (vec![None; tasks.len()], vec![0; tasks.len()]);
    let mut stale = vec![true; tasks.len()];

    for _ in 0..MOST_SWEEPS {
        let mut changed = false;
        for &task in &order {
            if !std::mem::take(&mut stale[task]) {
                continue;
            }
            let mut bound = Bound { most: started[task], conditions: Vec::new() };
            bound.add(enabled(&wiring.nodes[task].needs, &arcs, &mut clashes[task]));
            if bound.most > tasks[task].most {
                rises[task] += 1;
            }
            // A count that keeps rising is in a loop.
            if rises[task] > 2 || bound.most >= HUGE {
                bound.most = UNBOUNDED;
            }
            if bound.most > 0 && bound != tasks[task] {
                changed = true;
                for &arc in &outputs[task] {
                    arcs[arc] = Bound::default();
                    stale[wiring.arcs[arc].to] = true;
                }
                spread(&wiring.nodes[task].sends, bound.clone(), task, &mut 0, &mut arcs);
                tasks[task] = bound;
            }
        }
        if !changed {
            let most = |bounds: &[Bound]| bounds.iter().map(|bound| bound.most).collect();
            return Bounds { instances: most(&tasks), tokens: most(&arcs), clashes };
        }
    }
    // The bounds did not settle. Calling everything unbounded is always true, and refuses no valid program.
    let mut instances = vec![0; tasks.len()];
    order.iter().for_each(|&task| instances[task] = UNBOUNDED);
    Bounds { instances, tokens: vec![UNBOUNDED; arcs.len()], clashes: vec![None; tasks.len()] }
}
