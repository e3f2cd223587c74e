//! Proving that a net is unbounded, long before its states reach the limit.
//!
//! The proof is a sequence of firings that takes from no place and adds to some, and that the added tokens
//! can never disturb: through an inhibitor arc or an expression that reads them, or by enabling a transition
//! of higher priority. A firing whose arcs vary is never part of one.

use hybridsim_nets::stochastic::{Net, Rule};

use super::enabling::rank;

/// Steps of search that are allowed at first, and for each marking found.
const CREDIT: i64 = 2_000_000;
const CREDIT_PER_STATE: i64 = 20;
/// Sequences that one search tries.
const TRIES: usize = 16;

pub(super) struct Growth<'a> {
    rules: &'a [Rule],
    immediate: Vec<&'a Rule>,
    /// For each marking but the first, the one from which it was found and the transition that fired.
    trail: Vec<(u32, u32)>,
    /// The count at which each place next prompts a search.
    alarms: Vec<u32>,
    credit: i64,
}

impl<'a> Growth<'a> {
    pub(super) fn new(net: &'a Net) -> Growth<'a> {
        Growth {
            rules: net.transitions(),
            immediate: net.transitions().iter().filter(|rule| rank(rule) > 0 && rule.servers > 0).collect(),
            trail: vec![(0, 0)],
            alarms: net.places().iter().map(|place| place.tokens.max(1) + 1).collect(),
            credit: CREDIT,
        }
    }

    /// Notes the next marking, which `transition` made from the marking `before` of the state `parent`.
    /// Gives a place and the transitions that fill it, if that shows the net to be unbounded.
    #[inline]
    pub(super) fn found(
        &mut self,
        net: &Net,
        parent: usize,
        transition: u32,
        before: &[u32],
    ) -> Option<(usize, Vec<u32>)> {
        self.trail.push((parent as u32, transition));
        // Searches are paid for by the states found, so a bounded net loses only a fixed share of its time to
        // them.
        self.credit += CREDIT_PER_STATE;
        if self.rules[transition as usize].has_varying_arcs() {
            return None;
        }
        let mut alarmed = false;
        for &(place, change) in &self.rules[transition as usize].changes {
            let tokens = before[place].wrapping_add_signed(change);
            if tokens >= self.alarms[place] {
                // The next alarm is an eighth further on, so a place prompts only a logarithmic number of
                // searches.
                self.alarms[place] = tokens + 1 + (tokens - net.places()[place].tokens) / 8;
                alarmed = true;
            }
        }
        if alarmed && self.credit > 0 { self.search(transition, before) } else { None }
    }

    /// Goes back from the newest marking, and looks for an earlier one that it covers.
    #[cold]
    fn search(&mut self, transition: u32, before: &[u32]) -> Option<(usize, Vec<u32>)> {
        let mut marking = Vec::from_iter(before.iter().map(|&tokens| i64::from(tokens)));
        shift(&mut marking, &self.rules[transition as usize], 1);
        self.credit -= marking.len() as i64;
        let (mut gains, mut losers) = (vec![0_i64; marking.len()], 0);
        let (mut state, mut steps, mut tries) = (self.trail.len() - 1, Vec::new(), 0);
        while state != 0 && tries < TRIES {
            let (parent, transition) = self.trail[state];
            if self.rules[transition as usize].has_varying_arcs() {
                break;
            }
            state = parent as usize;
            steps.push(transition);
            for &(place, change) in &self.rules[transition as usize].changes {
                losers -= i64::from(gains[place] < 0);
                gains[place] += i64::from(change);
                losers += i64::from(gains[place] < 0);
                self.credit -= 1;
            }
            // The markings of a trail differ, so with no loser there is a winner.
            if losers == 0 {
                tries += 1;
                if self.can_repeat(&steps, marking.clone(), &gains) {
                    return Some((gains.iter().position(|&gain| gain > 0)?, steps));
                }
            }
        }
        None
    }

    /// Whether the `steps`, latest first, that ended in `marking` can also fire with any multiple of `gains`
    /// added.
    fn can_repeat(&mut self, steps: &[u32], mut marking: Vec<i64>, gains: &[i64]) -> bool {
        self.credit -= marking.len() as i64;
        steps.iter().map(|&id| &self.rules[id as usize]).all(|rule| {
            self.credit -= 1 + self.immediate.len() as i64;
            shift(&mut marking, rule, -1);
            // A rival stays disabled if it lacks tokens in a place that does not grow, or if it is inhibited,
            // since added tokens never lift an inhibitor.
            let stays_disabled = |rival: &Rule| {
                rival
                    .inputs
                    .iter()
                    .any(|&(place, count)| gains[place] == 0 && marking[place] < i64::from(count))
                    || rival.inhibitors.iter().any(|&(place, count)| marking[place] >= i64::from(count))
            };
            self.credit > -CREDIT
                && rule.inhibitors.iter().all(|&(place, _)| gains[place] == 0)
                && rule.reads().iter().all(|&place| gains[place] == 0)
                && self.immediate.iter().all(|rival| rank(rival) <= rank(rule) || stays_disabled(rival))
        })
    }
}

fn shift(marking: &mut [i64], rule: &Rule, sign: i64) {
    rule.changes.iter().for_each(|&(place, change)| marking[place] += sign * i64::from(change));
}
