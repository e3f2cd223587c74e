//! Generates the states of a segment: which tasks are present, and which tokens wait at joins.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::steps::{Step, Steps};
use crate::error::SolveError;
use crate::graph::mva::Population;
use crate::graph::program::Tokens;

/// The state with no task left.
pub(super) const ENDED: usize = 0;
/// The state that stands for all those with more tokens at one step than the cap.
pub(super) const LOST: usize = 1;

/// A state may take this many words, and a move counts as two, on average. That bounds the memory.
const WORDS_PER_STATE: usize = 48;

#[derive(Clone, Copy)]
pub(super) struct Move {
    pub to: u32,
    /// The place of the ending task's chain in the state's population.
    pub chain: u32,
    /// The share of that chain's throughput that takes this move.
    pub share: f64,
}

pub(super) struct States {
    pub initial: Vec<(usize, f64)>,
    pub populations: Vec<Population>,
    /// For each state, its population and where its moves end.
    rows: Vec<(u32, usize)>,
    moves: Vec<Move>,
    /// Segments that no token comes to.
    pub unstarted: Vec<usize>,
    /// The most tokens that a move to [`LOST`] adds to one step.
    pub leap: u64,
}

impl States {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn population(&self, state: usize) -> usize {
        self.rows[state].0 as usize
    }

    pub fn moves(&self, state: usize) -> &[Move] {
        &self.moves[state.checked_sub(1).map_or(0, |before| self.rows[before].1)..self.rows[state].1]
    }
}

/// Steps with their tokens, in the order of the steps. No count is zero.
#[derive(Clone, Default)]
struct Marking(Vec<(u32, u32)>);

impl Marking {
    fn find(&self, step: usize) -> Result<usize, usize> {
        self.0.binary_search_by_key(&(step as u32), |entry| entry.0)
    }

    /// The most tokens that one step has gained since `before`.
    fn greatest_gain(&self, before: &[(u32, u32)]) -> u64 {
        let had = |step| before.binary_search_by_key(&step, |entry| entry.0).map_or(0, |at| before[at].1);
        self.0.iter().map(|&(step, count)| count.saturating_sub(had(step))).max().unwrap_or(0).into()
    }

    fn add(&mut self, step: usize, count: u64) -> Option<()> {
        let count = u32::try_from(count).ok()?;
        match self.find(step) {
            Ok(place) => self.0[place].1 = self.0[place].1.checked_add(count)?,
            Err(place) => self.0.insert(place, (step as u32, count)),
        }
        Some(())
    }
}

impl Tokens for Marking {
    fn count(&self, step: usize) -> u64 {
        self.find(step).map_or(0, |place| self.0[place].1.into())
    }

    fn remove(&mut self, step: usize, count: u64) {
        if let Ok(place) = self.find(step) {
            self.0[place].1 -= count as u32;
            if self.0[place].1 == 0 {
                self.0.remove(place);
            }
        }
    }
}

/// One way in which the tokens of an ended task may go, followed part of the way.
#[derive(Clone, Default)]
struct Outcome {
    chance: f64,
    marking: Marking,
    /// A step, its new tokens, and at a choice the first branch that they may still take.
    moving: Vec<(usize, u64, usize)>,
    /// The joins that have got tokens. They are tried last, as all of a task's tokens leave at once.
    joins: Vec<usize>,
}

struct Generator<'a> {
    steps: &'a Steps,
    cap: u64,
    leap: u64,
    limit: usize,
    /// The words of memory and the steps of work that are left.
    words: usize,
    work: usize,
    /// State `n` is entry `n - 2`.
    known: IndexSet<Box<[(u32, u32)]>, FxBuildHasher>,
    outcomes: Vec<Outcome>,
    spare: Outcome,
    /// The steps that tokens have come to.
    reached: Vec<bool>,
}

/// The chances that 0 to `count` of `count` tokens take a branch, from the odds of taking it.
fn binomial(count: u64, taken: f64, passed: f64) -> impl Iterator<Item = (u64, f64)> {
    let (odds, total) = (taken.ln() - passed.ln(), taken + passed);
    // Logarithms keep the first terms of a large count from underflowing and taking the rest with them.
    let mut logarithm = count as f64 * (passed / total).ln();
    (0..=count).map(move |taking| {
        let chance = logarithm.exp();
        logarithm += odds + ((count - taking) as f64 / (taking + 1) as f64).ln();
        (taking, chance)
    })
}

impl Generator<'_> {
    /// Moves the tokens until they rest or meet a choice, whose outcomes are put off. Gives whether
    /// they rest, or `None` if a limit is passed.
    fn settle(&mut self, outcome: &mut Outcome) -> Option<bool> {
        loop {
            // One move can branch into very many outcomes before it adds a state, so work is limited as well
            // as states.
            self.work = self.work.checked_sub(1)?;
            let Some((step, count, branch)) = outcome.moving.pop() else {
                let Some(join) = outcome.joins.pop() else { return Some(true) };
                let (needs, next) = &self.steps.joins[join];
                outcome.moving.push((*next, needs.fire(&mut outcome.marking), 0));
                continue;
            };
            self.reached[step] |= count > 0;
            match &self.steps.steps[step] {
                _ if count == 0 => {}
                Step::End => {}
                Step::Task { .. } => outcome.marking.add(step, count)?,
                Step::Slot(join) => {
                    outcome.marking.add(step, count)?;
                    outcome.joins.push(*join);
                }
                Step::Fork(branches) => {
                    for &(next, copies) in branches.iter().rev() {
                        outcome.moving.push((next, count.checked_mul(copies)?, 0));
                    }
                }
                Step::Choice(branches) => match branches[branch..] {
                    [] => {}
                    [(_, next)] => outcome.moving.push((next, count, 0)),
                    ref left => {
                        let size =
                            16 + outcome.marking.0.len() + 3 * outcome.moving.len() + outcome.joins.len();
                        let ways = if count == 1 {
                            left.len()
                        } else {
                            usize::try_from(count).ok()?.checked_add(1)?
                        };
                        self.work =
                            self.work.checked_sub(ways.checked_mul(size)?.checked_add(left.len())?)?;
                        // The waiting outcomes must fit in memory, but they are soon freed, so nothing is
                        // taken from the allowance.
                        self.words.checked_sub((ways + self.outcomes.len()).checked_mul(size)?)?;
                        let mut put_off = |chance: f64, moving: &[(usize, u64, usize)]| {
                            let mut way = Outcome { chance: outcome.chance * chance, ..outcome.clone() };
                            way.moving.extend(moving);
                            self.outcomes.extend((way.chance > 0.0).then_some(way));
                        };
                        let passed: f64 = left[1..].iter().map(|branch| branch.0).sum();
                        if count == 1 {
                            let total = left[0].0 + passed;
                            left.iter().for_each(|&(weight, next)| put_off(weight / total, &[(next, 1, 0)]));
                        } else {
                            // The tokens are alike, so only the number that takes each branch matters.
                            for (taking, chance) in binomial(count, left[0].0, passed) {
                                put_off(
                                    chance,
                                    &[(left[0].1, taking, 0), (step, count - taking, branch + 1)],
                                );
                            }
                        }
                        return Some(false);
                    }
                },
            }
        }
    }

    fn number(&mut self, marking: &[(u32, u32)]) -> Option<usize> {
        self.work = self.work.checked_sub(marking.len())?;
        // Tokens that wait at joins can start nothing once no task is left, so all such markings are one end.
        if !marking.iter().any(|&(step, _)| matches!(self.steps.steps[step as usize], Step::Task { .. })) {
            return Some(ENDED);
        } else if marking.iter().any(|&(_, count)| u64::from(count) > self.cap) {
            return Some(LOST);
        } else if let Some(index) = self.known.get_index_of(marking) {
            return Some(index + 2);
        }
        self.words = self.words.checked_sub(marking.len()).filter(|_| self.known.len() < self.limit)?;
        Some(self.known.insert_full(marking.into()).0 + 2)
    }

    /// Calls `each` with every state that a token at `step` can lead to, and its chance. `ended` is
    /// the step of the task that it leaves.
    fn follow(
        &mut self,
        marking: &[(u32, u32)],
        ended: Option<usize>,
        step: usize,
        mut each: impl FnMut(usize, f64),
    ) -> Option<()> {
        let mut outcome = std::mem::take(&mut self.spare);
        outcome.chance = 1.0;
        marking.clone_into(&mut outcome.marking.0);
        ended.into_iter().for_each(|ended| outcome.marking.remove(ended, 1));
        outcome.moving.push((step, 1, 0));
        loop {
            if self.settle(&mut outcome)? {
                self.words = self.words.checked_sub(2)?;
                let state = self.number(&outcome.marking.0)?;
                if state == LOST {
                    self.leap = self.leap.max(outcome.marking.greatest_gain(marking));
                }
                each(state, outcome.chance);
            }
            let Some(next) = self.outcomes.pop() else { break };
            outcome = next;
        }
        outcome.moving.clear();
        outcome.joins.clear();
        self.spare = outcome;
        Some(())
    }

    fn generate(&mut self) -> Option<States> {
        let (mut initial, mut moves, mut rows) = (Vec::new(), Vec::new(), vec![(0, 0); 2]);
        self.follow(&[], None, self.steps.first, |state, chance| initial.push((state, chance)))?;
        let mut populations = IndexSet::<Population, FxBuildHasher>::from_iter([Vec::new()]);
        let (steps, mut marking, mut population) = (&self.steps.steps, Vec::new(), Population::new());

        while let Some(next) = self.known.get_index(rows.len() - 2) {
            next[..].clone_into(&mut marking);
            let tasks = marking.iter().filter_map(|&(step, count)| match steps[step as usize] {
                Step::Task { chain, next, .. } => Some((step as usize, u64::from(count), chain, next)),
                _ => None,
            });
            population.clear();
            population.extend(tasks.clone().map(|(_, count, chain, _)| (chain, count)));
            population.sort_unstable();
            population.dedup_by(|next, sum| {
                sum.1 += if next.0 == sum.0 { next.1 } else { 0 };
                next.0 == sum.0
            });
            for (step, count, chain, next) in tasks {
                let chain = population.partition_point(|entry| entry.0 < chain);
                // The machine gives one throughput for a chain, and each of that chain's tasks is as likely
                // to be the one that ends.
                let share = count as f64 / population[chain].1 as f64;
                self.follow(&marking, Some(step), next, |to, chance| {
                    moves.push(Move { to: to as u32, chain: chain as u32, share: share * chance });
                })?;
            }
            let known = populations.get_index_of(&population);
            self.words = self.words.checked_sub(if known.is_some() { 0 } else { 3 * population.len() })?;
            rows.push((
                known.unwrap_or_else(|| populations.insert_full(population.clone()).0) as u32,
                moves.len(),
            ));
        }
        let unstarted = self.steps.guarded.iter().filter(|guard| !self.reached[guard.0]).map(|guard| guard.1);
        Some(States {
            initial,
            populations: populations.into_iter().collect(),
            rows,
            moves,
            unstarted: unstarted.collect(),
            leap: self.leap,
        })
    }
}

/// Every state that can be reached with at most `cap` tokens at any step.
pub(super) fn generate(steps: &Steps, cap: u64, limit: usize) -> Result<States, SolveError> {
    let most = limit.min(u32::MAX as usize / 2);
    let words = most.max(1000).saturating_mul(WORDS_PER_STATE);
    let (known, outcomes, spare) = Default::default();
    let reached = vec![false; steps.steps.len()];
    let mut generator = Generator {
        steps,
        cap,
        leap: 0,
        limit: most,
        words,
        work: words.saturating_mul(8),
        known,
        outcomes,
        spare,
        reached,
    };
    generator.generate().ok_or(SolveError::TooManyStates { limit })
}
