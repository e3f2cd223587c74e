//! Solves each segment from its parts, or by its chain.

use std::mem::take;

use super::estimate;
use super::length::Length;
use super::markov::{self, Solved};
use super::options::{Method, Options};
use super::parallel;
use super::plan::{self, TINY, Way};
use super::presence::Presence;
use super::profile::{Profile, Spread, Stage};
use super::states::generate;
use super::steps::{Likeness, Steps, likenesses};
use crate::chain::Chain;
use crate::error::SolveError;
use crate::graph::model::Parts;
use crate::graph::mva::Rates;
use crate::graph::segments::{Segment, Shape, Skeleton, Tangle};

/// The states that the chains of [`Method::Auto`] may have together.
const BUDGET: usize = 20_000;
/// Beyond this many tasks at once, their counts would overflow.
const WIDEST: f64 = 1e12;

/// How a segment was solved.
#[derive(Clone, Copy, Default)]
pub(super) struct Trace {
    pub time: f64,
    pub generated: usize,
    pub merged: usize,
    pub residual: f64,
    pub lost: f64,
}

pub(super) struct Solver<'a> {
    pub model: &'a Parts,
    pub rates: Rates<'a>,
    /// For each segment.
    pub ways: Vec<Way>,
    pub traces: Vec<Trace>,
    likenesses: Vec<Likeness>,
    pub options: Options,
}

impl<'a> Solver<'a> {
    pub fn new(model: &'a Parts, options: Options) -> Solver<'a> {
        let likenesses = likenesses(&model.tree, &model.chains, &model.instances);
        let rates = Rates::new(&model.demands.network);
        let mut solver = Solver { model, rates, ways: Vec::new(), traces: Vec::new(), likenesses, options };
        solver.ways = solver.plan(options.method);
        solver
    }

    fn steps(&self, segment: usize) -> Steps {
        Steps::new(&self.model.tree, &self.likenesses, &self.model.chains, segment)
    }

    fn plan(&self, method: Method) -> Vec<Way> {
        let (tree, budget) = (&self.model.tree, BUDGET.min(self.options.max_states));
        match method {
            Method::Chain => {
                (0..tree.segments.len()).map(|it| if it == 0 { Way::Chain } else { Way::Within }).collect()
            }
            Method::Segments | Method::Estimate => {
                plan::ways(tree, &vec![f64::INFINITY; tree.segments.len()], 0.0)
            }
            Method::Auto => {
                // Counting is nearly as dear as solving, so it has a budget too.
                let mut left = 2 * budget;
                let count = |segment, least: f64| {
                    let limit = budget.min(left).max(TINY as usize);
                    if least > limit as f64 {
                        return f64::INFINITY;
                    }
                    let states =
                        generate(&self.steps(segment), u64::MAX, limit).ok().map(|states| states.len() - 2);
                    left = left.saturating_sub(states.unwrap_or(limit));
                    states.map_or(f64::INFINITY, |states| states as f64)
                };
                plan::ways(tree, &plan::sizes(tree, &self.likenesses, count), budget as f64)
            }
        }
    }

    /// The profile of the whole program.
    pub fn solve(&mut self) -> Result<Profile, SolveError> {
        let segments = &self.model.tree.segments;
        let mut profiles = vec![Profile::default(); segments.len()];
        self.traces = vec![Trace::default(); segments.len()];
        let (raced, mut lengths) = (self.raced(), vec![Length::default(); segments.len()]);
        // Each segment comes before its parts, so going backwards solves the parts first.
        for (index, segment) in segments.iter().enumerate().rev() {
            // A chain gives only a mean, so the shape of a branch's length is estimated even within one.
            if self.ways[index] == Way::Rule || raced[index] {
                let parts = Vec::from_iter(segment.parts.iter().map(|&part| take(&mut profiles[part])));
                let inner = Vec::from_iter(segment.parts.iter().map(|&part| take(&mut lengths[part])));
                if segment.shape.is_concurrent() {
                    (profiles[index], lengths[index]) = self.side_by_side(&segment.shape, parts, inner)?;
                } else {
                    profiles[index] = self.by_formula(&segment.shape, parts)?;
                    if raced[index] {
                        lengths[index] = estimate::in_turn(&segment.shape, &inner, profiles[index].time());
                    }
                }
            }
            if self.ways[index] == Way::Chain {
                profiles[index] = match self.by_chain(index) {
                    // The plan counts states, and a chain can also have too many moves.
                    Err(SolveError::TooManyStates { .. })
                        if self.options.method == Method::Auto
                            && segment.shape.tangle() != Some(Tangle::Mixed) =>
                    {
                        self.ways = self.plan(Method::Segments);
                        return self.solve();
                    }
                    outcome => outcome?,
                };
            }
            lengths[index] = take(&mut lengths[index]).with_mean(profiles[index].time());
            self.traces[index].time = profiles[index].time();
        }
        Ok(profiles.swap_remove(0))
    }

    fn by_chain(&mut self, segment: usize) -> Result<Profile, SolveError> {
        let (model, segments) = (self.model, &self.model.tree.segments);
        let is_mixed = |segment: &Segment| segment.shape.tangle() == Some(Tangle::Mixed);
        let mixed = is_mixed(&segments[segment]) || (segment == 0 && segments.iter().any(is_mixed));
        let (steps, limit) = (self.steps(segment), self.options.max_states);
        let solved =
            markov::solve(&steps, &mut self.rates, model.classes.len(), mixed && model.repeats(), limit);
        let Solved { profile, generated, merged, residual, lost, unstarted } = solved.map_err(never_ends)?;
        let spans = if unstarted.is_empty() { Vec::new() } else { model.tree.spans(model.customers.len()) };
        if let Some((task, _)) = unstarted.iter().filter_map(|&segment| spans[segment]).min() {
            let (name, _) = &model.program.tasks[task];
            let message = format!(
                "the task `{}` can never start: the inputs that lead to it never come together",
                name.text
            );
            let error = name.origin.error(message).help("join inputs that exclude each other with `+`");
            return Err(SolveError::Invalid(error.to_string()));
        }
        self.traces[segment] = Trace { time: 0.0, generated, merged, residual, lost };
        Ok(profile)
    }

    fn by_formula(&self, shape: &Shape, parts: Vec<Profile>) -> Result<Profile, SolveError> {
        Ok(match shape {
            Shape::Task(node) => {
                let (chain, network) = (self.model.chains[*node], self.rates.network);
                let counts = vec![(chain, 1.0)];
                let time: f64 = network.work(&counts).map(|(_, work)| work).sum();
                let alone = |(station, work)| Presence { station, busy: work / time, present: work / time };
                let presences = Presence::gather(network.work(&counts).map(alone));
                // The later chains are packets, which load the machine but do not count as tasks.
                let tasks = Spread::at((chain < self.model.classes.len()).into());
                Profile { stages: vec![Stage { time, tasks, customers: Spread::at(1), presences }], counts }
            }
            Shape::Choice(weights) => Profile::mixture(parts, weights),
            // The way back is taken `again / end` times on average, and the body once more than that.
            Shape::Loop { again, end } => Profile::mixture(parts, &[1.0 + again / end, again / end]),
            Shape::Graph(skeleton) if skeleton.tangle == Tangle::Choices => {
                Profile::mixture(parts, &passes(skeleton)?)
            }
            _ => Profile::sequence(parts),
        })
    }

    fn side_by_side(
        &mut self,
        shape: &Shape,
        parts: Vec<Profile>,
        lengths: Vec<Length>,
    ) -> Result<(Profile, Length), SolveError> {
        let copies = if let Shape::Copies(count) = shape { *count as f64 } else { 1.0 };
        if copies * parts.iter().map(Profile::widest).sum::<f64>() > WIDEST {
            let why = format!("the program has more than the limit of {WIDEST:e} tasks at once");
            return Err(SolveError::Invalid(why));
        }
        if self.options.takes_rule() {
            return Ok((parallel::combine(shape, parts, &mut self.rates)?, Length::default()));
        }
        estimate::side_by_side(shape, parts, lengths, self.ways.len(), &mut self.rates)
    }

    /// For each segment, whether it lies in one whose slowest branch is estimated.
    fn raced(&self) -> Vec<bool> {
        let mut raced = vec![false; self.ways.len()];
        for (index, segment) in self.model.tree.segments.iter().enumerate() {
            let races = self.ways[index] == Way::Rule && segment.shape.is_concurrent();
            let inside = raced[index] || (races && !self.options.takes_rule());
            segment.parts.iter().for_each(|&part| raced[part] = inside);
        }
        raced
    }
}

fn never_ends(error: SolveError) -> SolveError {
    let why =
        "the program may never end: it can come into a loop with no way out; put a weight on the way back";
    if matches!(error, SolveError::NeverEnds { .. }) { SolveError::Invalid(why.to_owned()) } else { error }
}

/// The mean number of passes along each link of a graph of choices. With the probabilities as rates,
/// the time in a gate is its number of visits.
fn passes(skeleton: &Skeleton) -> Result<Vec<f64>, SolveError> {
    let mut chain = Chain::new();
    for links in skeleton.ends().0 {
        chain.add_state(links.iter().map(|&link| (skeleton.links[link].to, skeleton.links[link].weight)));
    }
    let visits = chain.time_in_states(&[(0, 1.0)]).map_err(never_ends)?;
    Ok(skeleton.links.iter().map(|link| visits.values()[link.from] * link.weight).collect())
}
