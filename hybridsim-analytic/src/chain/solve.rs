//! Following probability through a chain's components.

use super::block::{Block, FLOOR};
use super::components::Components;
use super::matrix::Chain;
use super::solution::Solution;
use super::stationary::stationary;
use crate::error::SolveError;

impl Chain {
    /// The expected time spent in each state before absorption, starting from the given states with
    /// the given probabilities. Absorbing states get zero.
    ///
    /// A chain that may never be absorbed gives [`SolveError::NeverEnds`], before any arithmetic.
    pub fn time_in_states(&self, initial: &[(usize, f64)]) -> Result<Solution, SolveError> {
        Analysis::new(self, initial)?.time_in_states()
    }

    /// The share of time spent in each state in the long run, starting from the given states with the
    /// given probabilities. Each closed class of states, such as an absorbing state, has the
    /// probability of ending up in it.
    ///
    /// ```
    /// # use hybridsim_analytic::{SolveError, chain::Chain};
    /// let mut chain = Chain::new();
    /// let up = chain.add_state([(1, 1.0)]);
    /// chain.add_state([(up, 9.0)]);
    /// assert!((chain.long_run(&[(up, 1.0)])?.values()[up] - 0.9).abs() < 1e-12);
    /// # Ok::<(), SolveError>(())
    /// ```
    pub fn long_run(&self, initial: &[(usize, f64)]) -> Result<Solution, SolveError> {
        Analysis::new(self, initial)?.long_run()
    }
}

/// A chain with its start and its components, from which either question can be answered.
pub(crate) struct Analysis<'a> {
    chain: &'a Chain,
    initial: &'a [(usize, f64)],
    components: Components,
}

impl<'a> Analysis<'a> {
    pub(crate) fn new(chain: &'a Chain, initial: &'a [(usize, f64)]) -> Result<Analysis<'a>, SolveError> {
        chain.check(initial)?;
        Ok(Analysis { chain, initial, components: Components::find(chain, initial) })
    }

    /// The sets of states that can be reached and are never left. An absorbing state is one.
    pub(crate) fn closed_classes(&self) -> impl Iterator<Item = &[u32]> {
        self.components.iter().filter(|states| self.components.is_closed(self.chain, states))
    }

    /// See [`Chain::time_in_states`].
    pub(crate) fn time_in_states(&self) -> Result<Solution, SolveError> {
        if let Some(trap) = self.closed_classes().find(|states| states.len() > 1) {
            return Err(SolveError::NeverEnds { state: trap[0] as usize });
        }
        let mut flow = Flow::new(self.chain, &self.components, self.initial);
        for states in self.components.iter() {
            match states {
                &[state] if self.chain.targets(state as usize).is_empty() => {
                    flow.found.values[state as usize] = 0.0
                }
                _ => flow.pass_through(states)?,
            }
        }
        flow.finish()
    }

    /// See [`Chain::long_run`].
    pub(crate) fn long_run(&self) -> Result<Solution, SolveError> {
        let (closed, passing): (Vec<_>, Vec<_>) =
            self.components.iter().partition(|states| self.components.is_closed(self.chain, states));
        let mut flow = Flow::new(self.chain, &self.components, self.initial);
        // All probability ends in the only closed class, so the states on the way to it need not be solved.
        if let [only] = closed[..] {
            flow.found.values.fill(0.0);
            flow.found.values[only[0] as usize] = 1.0;
        } else {
            for states in passing {
                flow.pass_through(states)?;
                states.iter().for_each(|&state| flow.found.values[state as usize] = 0.0);
            }
        }
        closed.into_iter().try_for_each(|states| flow.settle_in(states))?;
        flow.finish()
    }
}

struct Flow<'a> {
    chain: &'a Chain,
    components: &'a Components,
    /// Until its component is solved, a state's value is the probability of entering the component there.
    found: Solution,
    /// Each state's number within its block.
    numbers: Vec<u32>,
}

impl<'a> Flow<'a> {
    fn new(chain: &'a Chain, components: &'a Components, initial: &[(usize, f64)]) -> Flow<'a> {
        let mut values = vec![0.0; chain.states()];
        initial.iter().for_each(|&(state, chance)| values[state] += chance);
        Flow {
            chain,
            components,
            found: Solution { values, iterations: 0, residual: 0.0 },
            numbers: Vec::new(),
        }
    }

    fn finish(self) -> Result<Solution, SolveError> {
        let finite = self.found.total().is_finite() && self.found.residual.is_finite();
        if finite { Ok(self.found) } else { Err(SolveError::OutOfRange) }
    }

    fn entering(&self, states: &[u32]) -> f64 {
        states.iter().map(|&state| self.found.values[state as usize]).sum()
    }

    /// Finds the time in each state of a component that is left in the end, and passes its probability on.
    fn pass_through(&mut self, states: &[u32]) -> Result<(), SolveError> {
        let entering = self.entering(states);
        if entering == 0.0 {
            return Ok(());
        }
        if let &[state] = states {
            let exit: f64 = self.chain.moves_from(state as usize).map(|(_, rate)| rate).sum();
            if exit.is_infinite() {
                return Err(SolveError::OutOfRange);
            }
            self.found.values[state as usize] /= exit;
        } else {
            // Whatever leaves waits in an extra state for a mean time of one, and enters again. Times per
            // visit are then ratios of long-run probabilities, which converge however rare leaving is.
            let (order, shares) = self.solve(states, Some(entering))?;
            // A share near the iteration's floor is not accurate, and every time below is divided by it.
            if shares[0] < FLOOR * 1e50 {
                return Err(SolveError::OutOfRange);
            }
            for (&state, share) in order.iter().zip(&shares[1..]) {
                self.found.values[state as usize] = entering * (share / shares[0]);
            }
        }
        for &state in states {
            let time = self.found.values[state as usize];
            for (target, rate) in self.chain.moves_from(state as usize) {
                if !self.components.together(state as usize, target) {
                    // Time multiplied by rate is the probability of leaving by this move. The target's
                    // component comes later in the order, so its value is still a probability of entering.
                    self.found.values[target] += time * rate;
                }
            }
        }
        Ok(())
    }

    /// Spreads the probability that enters a closed component over its states.
    fn settle_in(&mut self, states: &[u32]) -> Result<(), SolveError> {
        let entering = self.entering(states);
        if states.len() > 1 && entering > 0.0 {
            let (order, shares) = self.solve(states, None)?;
            for (&state, share) in order.iter().zip(shares) {
                self.found.values[state as usize] = entering * share;
            }
        }
        Ok(())
    }

    /// The component's states in some order, and their stationary distribution. With `entering`, an
    /// extra first state stands for the rest of the chain.
    fn solve(&mut self, states: &[u32], entering: Option<f64>) -> Result<(Vec<u32>, Vec<f64>), SolveError> {
        let first = usize::from(entering.is_some());
        let order = self.number(states, first);
        let block = Block::new(order.len() + first, |tell| {
            for (index, &state) in order.iter().enumerate() {
                let state = state as usize;
                for (target, rate) in self.chain.moves_from(state) {
                    let inside = entering.is_none() || self.components.together(state, target);
                    tell(index + first, if inside { self.numbers[target] as usize } else { 0 }, rate);
                }
                if let Some(entering) = entering.filter(|_| self.found.values[state] > 0.0) {
                    tell(0, index + first, self.found.values[state] / entering);
                }
            }
        });
        let solved = stationary(&block)?;
        if solved.residual.is_nan() {
            return Err(SolveError::OutOfRange);
        }
        self.found.iterations += solved.iterations;
        self.found.residual = self.found.residual.max(solved.residual);
        Ok((order, solved.values))
    }

    /// Numbers the states breadth first. That keeps the envelope narrow, and sweeps with the flow.
    fn number(&mut self, states: &[u32], first: usize) -> Vec<u32> {
        // Each state is in one component and is numbered once, so the numbers never have to be cleared.
        self.numbers.resize(self.chain.states(), u32::MAX);
        let mut order = Vec::with_capacity(states.len());
        order.push(states[0]);
        self.numbers[states[0] as usize] = first as u32;
        for index in 0..states.len() {
            let state = order[index] as usize;
            for &target in self.chain.targets(state) {
                if self.numbers[target as usize] == u32::MAX
                    && self.components.together(state, target as usize)
                {
                    self.numbers[target as usize] = (order.len() + first) as u32;
                    order.push(target);
                }
            }
        }
        order
    }
}
