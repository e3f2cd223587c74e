//! Segments nested in one another.

use crate::graph::program::Needs;

/// A point of a program that takes no time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Gate {
    /// Where tokens vanish. The program ends when no task is left.
    Sink,
    Fork,
    Join,
    Choice,
    Merge,
    /// Makes this many tokens of one.
    Copy(u64),
    /// Makes one token of this many.
    Gather(u64),
    /// Inputs that compete for tokens. The rule's arcs are the slots of the links that come in.
    Contest(Needs),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub from: usize,
    pub to: usize,
    /// Its probability, if it leaves a choice.
    pub weight: f64,
    /// Which input it is, if it enters a contest.
    pub slot: usize,
}

/// Which gates a graph has that no rule takes apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tangle {
    /// Forks and joins, with no loop. Every link is passed once.
    Forks,
    /// Choices and merges. One link is in progress at a time.
    Choices,
    /// Any. It is the last part of the program, since it may leave tokens and instances behind.
    Mixed,
}

/// Gate 0 is the way in and the last gate the way out. Each link carries one part of the segment.
#[derive(Clone, Debug)]
pub(crate) struct Skeleton {
    pub tangle: Tangle,
    pub gates: Vec<Gate>,
    pub links: Vec<Link>,
}

impl Skeleton {
    /// The links that leave each gate, and those that enter it.
    pub fn ends(&self) -> (Vec<Vec<usize>>, Vec<Vec<usize>>) {
        let (mut leaving, mut entering) =
            (vec![Vec::new(); self.gates.len()], vec![Vec::new(); self.gates.len()]);
        for (index, link) in self.links.iter().enumerate() {
            leaving[link.from].push(index);
            entering[link.to].push(index);
        }
        (leaving, entering)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Shape {
    #[default]
    Nothing,
    Task(usize),
    Sequence,
    /// The probability of each part.
    Choice(Vec<f64>),
    Parallel,
    /// So many instances of the one part, side by side.
    Copies(u64),
    /// The first part, and then either the end, or the second part and all again. Both chances are
    /// kept, since one minus the other would lose a small one.
    Loop {
        again: f64,
        end: f64,
    },
    Graph(Box<Skeleton>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Segment {
    pub shape: Shape,
    pub parts: Vec<usize>,
}

impl Shape {
    pub fn tangle(&self) -> Option<Tangle> {
        if let Shape::Graph(skeleton) = self { Some(skeleton.tangle) } else { None }
    }

    /// Whether its parts can run at once, so that their times do not simply add up.
    pub fn is_concurrent(&self) -> bool {
        matches!(self, Shape::Parallel | Shape::Copies(_))
            || matches!(self.tangle(), Some(Tangle::Forks | Tangle::Mixed))
    }

    pub fn noun(&self) -> &'static str {
        match self {
            Shape::Nothing => "nothing",
            Shape::Task(_) => "task",
            Shape::Sequence => "sequence",
            Shape::Choice(_) => "exclusive-OR",
            Shape::Parallel | Shape::Copies(_) => "parallel",
            Shape::Loop { .. } => "loop",
            Shape::Graph(_) => "graph",
        }
    }
}

/// Segment 0 is the whole program, and each segment comes before its parts. So a pass backwards goes
/// from the inside out, and no depth of nesting needs recursion.
#[derive(Clone, Debug)]
pub(crate) struct Tree {
    pub segments: Vec<Segment>,
}

impl Tree {
    /// Keeps what `root` holds, and joins sequences within sequences and the like.
    pub(super) fn new(mut pairs: Vec<Segment>, root: usize) -> Tree {
        let (mut segments, mut sources) = (Vec::new(), vec![root]);
        // Numbering breadth first puts each segment before its parts and makes the parts neighbours, as
        // `fold` needs.
        while let Some(&source) = sources.get(segments.len()) {
            let Segment { mut shape, parts } = std::mem::take(&mut pairs[source]);
            let weighted = |shape: &Shape, parts: &[usize], scale: f64| {
                let weight = |index| if let Shape::Choice(weights) = shape { weights[index] } else { 1.0 };
                Vec::from_iter(
                    parts.iter().enumerate().rev().map(|(index, &part)| (part, scale * weight(index))),
                )
            };
            // Contraction joins segments in pairs. Flattening the pairs shows a wide fork as one segment,
            // whose equal branches can then be counted together.
            let (mut pending, mut weights, first) =
                (weighted(&shape, &parts, 1.0), Vec::new(), sources.len());
            while let Some((part, weight)) = pending.pop() {
                match (&shape, &pairs[part].shape) {
                    (Shape::Sequence, inner @ Shape::Sequence)
                    | (Shape::Parallel, inner @ Shape::Parallel)
                    | (Shape::Choice(_), inner @ Shape::Choice(_)) => {
                        pending.extend(weighted(inner, &pairs[part].parts, weight));
                    }
                    _ => {
                        sources.push(part);
                        weights.push(weight);
                    }
                }
            }
            if let Shape::Choice(old) = &mut shape {
                *old = weights;
            }
            segments.push(Segment { shape, parts: (first..sources.len()).collect() });
        }
        Tree { segments }
    }

    /// A value for each segment, from its shape and the values of its parts.
    pub fn fold<T: Clone + Default>(&self, mut value: impl FnMut(&Shape, &[T]) -> T) -> Vec<T> {
        let mut values = vec![T::default(); self.segments.len()];
        for (index, segment) in self.segments.iter().enumerate().rev() {
            // The parts of a segment are neighbours.
            let first = segment.parts.first().copied().unwrap_or(0);
            values[index] = value(&segment.shape, &values[first..][..segment.parts.len()]);
        }
        values
    }

    /// The first and the last of the tasks in each segment, among those numbered below `tasks`.
    pub fn spans(&self, tasks: usize) -> Vec<Option<(usize, usize)>> {
        self.fold(|shape, parts: &[Option<(usize, usize)>]| match shape {
            Shape::Task(task) => (*task < tasks).then_some((*task, *task)),
            _ => parts.iter().flatten().copied().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))),
        })
    }
}
