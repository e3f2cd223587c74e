//! A segment as the steps that its tokens pass, with interchangeable branches folded into one.
//!
//! Two branches that do the same and lead to the same join need not be told apart: a state counts
//! their tokens together. That merges equivalent states before they are generated, and turns the 2^n
//! states of `n` equal tasks into `n`. It is sound only for a branch with no join inside, in a segment
//! that is not entered again while it runs, since a join cannot tell whose tokens it takes.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::graph::program::Needs;
use crate::graph::segments::{Gate, Shape, Skeleton, Tangle, Tree};

#[derive(Clone, Debug)]
pub(super) enum Step {
    End,
    /// A token here is an instance of a task.
    Task {
        chain: usize,
        next: usize,
    },
    /// Steps, and the tokens that each gets.
    Fork(Vec<(usize, u64)>),
    /// No probability is zero.
    Choice(Vec<(f64, usize)>),
    /// A token waits here for the join of this number.
    Slot(usize),
}

pub(super) struct Steps {
    pub steps: Vec<Step>,
    /// Each with its slots as arcs, and the step that follows.
    pub joins: Vec<(Needs, usize)>,
    pub first: usize,
    /// The segments on the links of graphs, each after the step that enables it. Folding hides which
    /// tasks have run, but not which of these steps.
    pub guarded: Vec<(usize, usize)>,
    /// Whether a branch of probability zero was left out.
    pub pruned: bool,
}

/// What folding needs to know of a segment.
#[derive(Clone, Copy, Default)]
pub(super) struct Likeness {
    /// Segments with one kind do the same. One with a join or a graph inside has none.
    pub kind: Option<usize>,
    /// Whether none of its tasks runs twice in a program.
    once: bool,
}

pub(super) fn likenesses(tree: &Tree, chains: &[usize], instances: &[u64]) -> Vec<Likeness> {
    let mut kinds = FxHashMap::<Vec<u64>, usize>::default();
    tree.fold(|shape, parts: &[Likeness]| {
        // The first number tells the shapes apart. Equal keys mean the same behaviour, whatever the tasks are
        // called.
        let key = match shape {
            Shape::Nothing => Some(vec![0]),
            Shape::Task(task) => Some(vec![1, chains[*task] as u64]),
            Shape::Sequence => Some(vec![2]),
            Shape::Choice(weights) => {
                Some([3].into_iter().chain(weights.iter().map(|w| w.to_bits())).collect())
            }
            Shape::Loop { again, end } => Some(vec![4, again.to_bits(), end.to_bits()]),
            Shape::Parallel | Shape::Copies(_) | Shape::Graph(_) => None,
        };
        let key = key.and_then(|key| {
            key.into_iter().map(Some).chain(parts.iter().map(|part| Some(part.kind? as u64))).collect()
        });
        let fresh = kinds.len();
        let once = if let Shape::Task(task) = shape {
            instances[*task] <= 1
        } else {
            parts.iter().all(|part| part.once)
        };
        Likeness { kind: key.map(|key| *kinds.entry(key).or_insert(fresh)), once }
    })
}

const END: usize = 0;

/// A segment whose steps are yet to be written.
struct Draft {
    segment: usize,
    entry: usize,
    next: usize,
    /// Whether it is never entered while it runs.
    alone: bool,
}

struct Writer<'a> {
    tree: &'a Tree,
    likenesses: &'a [Likeness],
    out: Steps,
    drafts: Vec<Draft>,
    /// The entry for a kind of segment and the step after it.
    folded: FxHashMap<(usize, usize), usize>,
}

impl Steps {
    pub fn new(tree: &Tree, likenesses: &[Likeness], chains: &[usize], segment: usize) -> Steps {
        let out = Steps {
            steps: vec![Step::End],
            joins: Vec::new(),
            first: END,
            guarded: Vec::new(),
            pruned: false,
        };
        let mut writer = Writer { tree, likenesses, out, drafts: Vec::new(), folded: FxHashMap::default() };
        writer.out.first = writer.entry(segment, END, true);
        while let Some(draft) = writer.drafts.pop() {
            writer.out.steps[draft.entry] = writer.write(&draft, chains);
        }
        writer.out
    }
}

fn pass(next: usize) -> Step {
    Step::Fork(vec![(next, 1)])
}

impl Writer<'_> {
    fn push(&mut self, step: Step) -> usize {
        self.out.steps.push(step);
        self.out.steps.len() - 1
    }

    fn entry(&mut self, segment: usize, next: usize, alone: bool) -> usize {
        if let Shape::Nothing = self.tree.segments[segment].shape {
            return next;
        }
        let (Likeness { kind, once }, fresh) = (self.likenesses[segment], self.out.steps.len());
        let entry = kind.map_or(fresh, |kind| *self.folded.entry((kind, next)).or_insert(fresh));
        // The step is only reserved here and is written later, so deep nesting needs no recursion.
        if entry == fresh {
            self.push(Step::End);
            self.drafts.push(Draft { segment, entry, next, alone: alone || once });
        }
        entry
    }

    /// The slots of a new join, whose `rule` is given their steps.
    fn join(&mut self, slots: usize, next: usize, rule: impl FnOnce(&[usize]) -> Needs) -> Vec<usize> {
        let join = self.out.joins.len();
        let slots = Vec::from_iter((0..slots).map(|_| self.push(Step::Slot(join))));
        self.out.joins.push((rule(&slots), next));
        slots
    }

    fn gather(&mut self, count: u64, next: usize) -> usize {
        // Tokens that nothing waits for would only multiply the states.
        if next == END {
            return END;
        }
        self.join(1, next, |slots| Needs::Times(count, Box::new(Needs::Arc(slots[0]))))[0]
    }

    /// Where each of `count` branches ends. If none can come twice, it is enough to count them.
    fn meet(&mut self, count: usize, next: usize, alone: bool) -> Vec<usize> {
        if alone || next == END {
            return vec![self.gather(count as u64, next); count];
        }
        self.join(count, next, |slots| Needs::All(slots.iter().copied().map(Needs::Arc).collect()))
    }

    fn fork(entries: impl Iterator<Item = usize>) -> Step {
        let mut counts = BTreeMap::new();
        // Folded branches have the same entry, so here they become one branch with several tokens.
        entries.for_each(|entry| *counts.entry(entry).or_insert(0) += 1);
        Step::Fork(counts.into_iter().collect())
    }

    fn choice(&mut self, branches: impl IntoIterator<Item = (f64, usize)>) -> Step {
        let mut weights = BTreeMap::new();
        for (weight, entry) in branches {
            if weight > 0.0 {
                *weights.entry(entry).or_insert(0.0) += weight;
            } else {
                self.out.pruned = true;
            }
        }
        Step::Choice(weights.into_iter().map(|(entry, weight)| (weight, entry)).collect())
    }

    fn write(&mut self, &Draft { segment, entry, next, alone }: &Draft, chains: &[usize]) -> Step {
        let segment = &self.tree.segments[segment];
        let parts = &segment.parts;
        match &segment.shape {
            Shape::Nothing => pass(next),
            Shape::Task(task) => Step::Task { chain: chains[*task], next },
            Shape::Sequence => {
                pass(parts.iter().rev().fold(next, |next, &part| self.entry(part, next, alone)))
            }
            Shape::Choice(weights) => {
                let entries = Vec::from_iter(parts.iter().map(|&part| self.entry(part, next, alone)));
                self.choice(weights.iter().copied().zip(entries))
            }
            Shape::Parallel => {
                let ends = self.meet(parts.len(), next, alone);
                Writer::fork(parts.iter().zip(ends).map(|(&part, end)| self.entry(part, end, alone)))
            }
            Shape::Copies(count) => {
                let end = self.gather(*count, next);
                // The copies run through the same steps at once, so the part is not alone.
                Step::Fork(vec![(self.entry(parts[0], end, false), *count)])
            }
            Shape::Loop { again, end } => {
                let back = self.entry(parts[1], entry, alone);
                let test = self.choice([(*again, back), (*end, next)]);
                let test = self.push(test);
                pass(self.entry(parts[0], test, alone))
            }
            Shape::Graph(skeleton) => {
                self.graph(skeleton, parts, next, alone && skeleton.tangle != Tangle::Mixed)
            }
        }
    }

    fn graph(&mut self, skeleton: &Skeleton, parts: &[usize], next: usize, alone: bool) -> Step {
        let (leaving, entering) = skeleton.ends();
        // The step of a gate is what happens once it has its tokens.
        let mut gates = Vec::from_iter((1..skeleton.gates.len()).map(|_| self.push(Step::End)));
        gates.push(next);
        let mut ends = vec![END; parts.len()];
        for ((gate, &step), links) in skeleton.gates.iter().zip(&gates).zip(&entering) {
            let slots = match gate {
                Gate::Join => self.meet(links.len(), step, alone),
                Gate::Gather(count) => vec![self.gather(*count, step); links.len()],
                Gate::Contest(needs) => self.join(links.len(), step, |slots| {
                    let arcs = links.iter().map(|&link| skeleton.links[link].slot);
                    let slots = BTreeMap::from_iter(arcs.zip(slots.iter().copied()));
                    needs.map(&mut |arc| Needs::Arc(slots[&arc]))
                }),
                _ => vec![step; links.len()],
            };
            links.iter().zip(slots).for_each(|(&link, slot)| ends[link] = slot);
        }
        for ((gate, &step), links) in skeleton.gates.iter().zip(&gates).zip(&leaving).take(gates.len() - 1) {
            let entries =
                Vec::from_iter(links.iter().map(|&link| self.entry(parts[link], ends[link], alone)));
            self.out.guarded.extend(links.iter().map(|&link| (step, parts[link])));
            self.out.steps[step] = match gate {
                Gate::Choice => {
                    self.choice(links.iter().map(|&link| skeleton.links[link].weight).zip(entries))
                }
                Gate::Copy(count) => Step::Fork(vec![(entries[0], *count)]),
                _ => Writer::fork(entries.into_iter()),
            };
        }
        pass(gates[0])
    }
}
