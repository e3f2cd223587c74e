//! Gates and the links between them, in a form that is cheap to contract.

use rustc_hash::FxHashMap;

use super::tree::{Gate, Link, Segment, Shape};

/// The segment of a link that carries no task.
pub(super) const NOTHING: usize = 0;
/// The gate that the program's one first token leaves. It is never contracted.
pub(super) const START: usize = 0;
pub(super) const SINK: usize = 1;

pub(super) struct Point {
    pub gate: Gate,
    pub entering: Vec<usize>,
    pub leaving: Vec<usize>,
}

pub(super) struct Edge {
    pub link: Link,
    pub segment: usize,
    /// Where it is in the lists of the gates that it leaves and enters.
    places: (usize, usize),
}

pub(super) struct Flow {
    pub points: Vec<Point>,
    pub edges: Vec<Edge>,
    pub segments: Vec<Segment>,
    /// The gates whose links have changed since the rules last looked at them.
    pub changed: Vec<usize>,
    /// An edge from one gate to another. It is only looked up, never iterated.
    between: FxHashMap<(usize, usize), usize>,
}

impl Flow {
    pub fn new() -> Flow {
        let (points, edges, changed) = (Vec::new(), Vec::new(), Vec::new());
        let mut flow = Flow {
            points,
            edges,
            changed,
            segments: vec![Segment::default()],
            between: FxHashMap::default(),
        };
        flow.gate(Gate::Merge);
        flow.gate(Gate::Sink);
        flow
    }

    pub fn gate(&mut self, gate: Gate) -> usize {
        self.points.push(Point { gate, entering: Vec::new(), leaving: Vec::new() });
        self.points.len() - 1
    }

    pub fn segment(&mut self, shape: Shape, parts: Vec<usize>) -> usize {
        self.segments.push(Segment { shape, parts });
        self.segments.len() - 1
    }

    /// Two segments in sequence or in parallel, of which either may be nothing.
    pub fn pair(&mut self, shape: Shape, first: usize, second: usize) -> usize {
        if first == NOTHING || second == NOTHING {
            // `NOTHING` is zero, so this is the other segment.
            first.max(second)
        } else {
            self.segment(shape, vec![first, second])
        }
    }

    pub fn between(&self, from: usize, to: usize) -> Option<usize> {
        self.between.get(&(from, to)).copied()
    }

    pub fn connect(&mut self, from: usize, to: usize, segment: usize) {
        self.add(Link { from, to, weight: 1.0, slot: 0 }, segment);
    }

    /// Adds a link. One that doubles another, from a fork to a join or from a choice to a merge, is
    /// combined with it: that is the rule for parallel and for exclusive branches.
    pub fn add(&mut self, mut link: Link, mut segment: usize) {
        if let Some(twin) = self.between(link.from, link.to) {
            match (&self.points[link.from].gate, &self.points[link.to].gate) {
                (Gate::Fork, Gate::Join | Gate::Sink) => {
                    let (_, other) = self.remove(twin);
                    segment = self.pair(Shape::Parallel, other, segment);
                }
                (Gate::Choice, Gate::Merge | Gate::Sink) => {
                    let (twin, other) = self.remove(twin);
                    let total = twin.weight + link.weight;
                    let share = |weight: f64| if total > 0.0 { weight / total } else { 0.5 };
                    if segment != NOTHING || other != NOTHING {
                        let shape = Shape::Choice(vec![share(twin.weight), share(link.weight)]);
                        segment = self.segment(shape, vec![other, segment]);
                    }
                    link.weight = total;
                }
                _ => {}
            }
        }
        let edge = self.edges.len();
        let places = (self.points[link.from].leaving.len(), self.points[link.to].entering.len());
        self.edges.push(Edge { link, segment, places });
        self.points[link.from].leaving.push(edge);
        self.points[link.to].entering.push(edge);
        self.between.insert((link.from, link.to), edge);
        self.changed.extend([link.from, link.to]);
    }

    pub fn remove(&mut self, edge: usize) -> (Link, usize) {
        let Edge { link, segment, places } = self.edges[edge];
        let leaving = &mut self.points[link.from].leaving;
        // Each edge knows its positions, so removal takes constant time even at a fork with thousands of
        // branches.
        leaving.swap_remove(places.0);
        if let Some(&moved) = leaving.get(places.0) {
            self.edges[moved].places.0 = places.0;
        }
        let entering = &mut self.points[link.to].entering;
        entering.swap_remove(places.1);
        if let Some(&moved) = entering.get(places.1) {
            self.edges[moved].places.1 = places.1;
        }
        if self.between(link.from, link.to) == Some(edge) {
            self.between.remove(&(link.from, link.to));
        }
        self.changed.extend([link.from, link.to]);
        (link, segment)
    }
}
