//! A chain's rates, stored row by row.

use crate::error::SolveError;

/// A continuous-time Markov chain. States are numbered from zero in the order in which they are added,
/// and a move takes 12 bytes.
///
/// ```
/// # use hybridsim_analytic::{SolveError, chain::Chain};
/// // Two units that fail at rate 1, and one repairer at rate 10. The state is the number down.
/// let mut chain = Chain::new();
/// chain.add_state([(1, 2.0)]);
/// chain.add_state([(0, 10.0), (2, 1.0)]);
/// chain.add_state([]);
/// let times = chain.time_in_states(&[(0, 1.0)])?;
/// assert!((times.total() - 6.5).abs() < 1e-12);
/// # Ok::<(), SolveError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Chain {
    /// Where each row ends.
    ends: Vec<usize>,
    targets: Vec<u32>,
    rates: Vec<f64>,
    /// One more than the highest target.
    needed: usize,
    /// The first state with a rate that is not one, and that rate.
    bad_rate: Option<(usize, f64)>,
}

impl Chain {
    /// The most states that a chain can have.
    pub const MOST_STATES: usize = u32::MAX as usize - 2;

    /// A chain with no states.
    pub fn new() -> Chain {
        Chain::default()
    }

    /// Adds the next state with its moves, each a target and a rate, and returns its number.
    ///
    /// A target may be a state that is yet to be added, and may come more than once. Moves to the state
    /// itself and moves at rate zero change nothing and are dropped. A state with no moves is absorbing.
    /// A negative, infinite or NaN rate is reported when the chain is solved.
    pub fn add_state(&mut self, moves: impl IntoIterator<Item = (usize, f64)>) -> usize {
        let state = self.ends.len();
        for (target, rate) in moves {
            if !(0.0..f64::INFINITY).contains(&rate) {
                // The fault is kept for `check`, so that callers can add millions of states without handling
                // a result for each.
                self.bad_rate.get_or_insert((state, rate));
            } else if rate > 0.0 && target != state {
                // The target is noted before it is narrowed, so `check` also catches one that does not fit 32
                // bits.
                self.needed = self.needed.max(target.saturating_add(1));
                self.targets.push(target as u32);
                self.rates.push(rate);
            }
        }
        self.ends.push(self.targets.len());
        state
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.ends.len()
    }

    /// The number of moves, over all states.
    pub fn moves(&self) -> usize {
        self.targets.len()
    }

    /// The moves out of `state`, each a target and a rate.
    ///
    /// # Panics
    /// If there is no such state.
    pub fn moves_from(&self, state: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let row = self.row(state);
        self.targets[row.clone()].iter().zip(&self.rates[row]).map(|(&target, &rate)| (target as usize, rate))
    }

    pub(super) fn targets(&self, state: usize) -> &[u32] {
        &self.targets[self.row(state)]
    }

    fn row(&self, state: usize) -> std::ops::Range<usize> {
        state.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[state]
    }

    pub(super) fn check(&self, initial: &[(usize, f64)]) -> Result<(), SolveError> {
        let states = self.states();
        let total: f64 = initial.iter().map(|start| start.1).sum();
        let why = if states > Chain::MOST_STATES {
            return Err(SolveError::TooManyStates { limit: Chain::MOST_STATES });
        } else if let Some((state, rate)) = self.bad_rate {
            format!("state {state} has a move at rate {rate}; a rate must be finite and not negative")
        } else if self.needed > states {
            format!("a move leads to state {}, but the chain has only {states} states", self.needed - 1)
        } else if let Some((state, _)) = initial.iter().find(|start| start.0 >= states) {
            format!("the chain starts in state {state}, but has only {states} states")
        } else if let Some((state, chance)) = initial.iter().find(|start| start.1.is_nan() || start.1 < 0.0) {
            format!("the chain starts in state {state} with probability {chance}")
        } else if (total - 1.0).abs() > 1e-9 {
            format!("the probabilities of the initial states sum to {total}, not to 1")
        } else {
            return Ok(());
        };
        Err(SolveError::Invalid(why))
    }
}
