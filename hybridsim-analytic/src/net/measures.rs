//! Answers a net's measures from its chain.

use hybridsim_nets::stochastic::{Net, When};

use super::enabling::{Enabling, Kind, invalid};
use super::explore::Space;
use super::markings::Marking;
use crate::chain::Transient;
use crate::error::SolveError;

/// The answer to each of the net's rewards. The states have the `values` of the long run, over so much
/// `time`.
pub(super) fn answers(
    net: &Net,
    enabling: &Enabling<'_>,
    space: &Space,
    values: &[f64],
    time: f64,
) -> Result<Vec<Option<f64>>, SolveError> {
    let (rewards, measurer) = (net.rewards(), Measurer { net, enabling, space });
    let mut answers = vec![None; rewards.len()];
    // Long-run measures need only the solution at hand. The others each need the chain followed through time.
    let (lasting, mut timed): (Vec<_>, Vec<_>) =
        (0..rewards.len()).partition(|&at| rewards[at].when == When::LongRun);
    for (&at, total) in lasting.iter().zip(measurer.totals(&lasting, values)?) {
        answers[at] = (time > 0.0).then(|| total / time);
    }
    timed.sort_by(|&a, &b| measurer.time(a).total_cmp(&measurer.time(b)));
    // One pass through time serves all the measures that see the same chain. For the chance of a condition by a
    // time, the chain stops where that holds.
    let goal = |at: usize| matches!(rewards[at].when, When::By(_)).then_some(at);
    while let Some(&first) = timed.first() {
        let together;
        (together, timed) = timed.into_iter().partition::<Vec<_>, _>(|&at| match (goal(first), goal(at)) {
            (Some(one), Some(other)) => rewards[one].has_subject_of(&rewards[other]),
            (one, other) => one == other,
        });
        measurer.in_time(&together, goal(first), &mut answers)?;
    }
    Ok(answers)
}

struct Measurer<'a> {
    net: &'a Net,
    enabling: &'a Enabling<'a>,
    space: &'a Space,
}

impl Measurer<'_> {
    fn time(&self, reward: usize) -> f64 {
        self.net.rewards()[reward].when.time().unwrap_or(0.0)
    }

    fn is_instant(&self, state: usize) -> bool {
        self.space.kinds[state] == Kind::Vanishing
    }

    /// Each of these `rewards`, summed over the states by their `values`.
    fn totals(&self, rewards: &[usize], values: &[f64]) -> Result<Vec<f64>, SolveError> {
        let Measurer { net, enabling, space } = self;
        let (mut totals, mut marking, mut firings) =
            (vec![0.0; rewards.len()], Marking::empty(net), Vec::new());
        let counts_firings = rewards.iter().any(|&at| net.rewards()[at].transitions().next().is_some());
        for (state, &value) in values.iter().enumerate().filter(|it| *it.1 > 0.0 && !rewards.is_empty()) {
            space.markings.unpack(state, &mut marking);
            if counts_firings {
                enabling.firings(&marking, &mut firings)?;
            }
            for (total, &at) in totals.iter_mut().zip(rewards) {
                if !self.is_instant(state) {
                    *total += value * net.reward_in(at, &marking.tokens).map_err(|error| invalid(&error))?;
                }
                // Firings count in vanishing markings too, although those markings take no time.
                for &(id, rate) in &firings {
                    let each = net.firing_reward_in(at, id as usize, &marking.tokens);
                    *total += value * rate * each.map_err(|error| invalid(&error))?;
                }
            }
        }
        Ok(totals)
    }

    /// Answers `rewards`, which are in the order of their times, in the chain that stops where a `goal`
    /// holds.
    fn in_time(
        &self,
        rewards: &[usize],
        goal: Option<usize>,
        answers: &mut [Option<f64>],
    ) -> Result<(), SolveError> {
        let Measurer { net, space, .. } = self;
        let (mut is_held, mut marking) = (vec![false; space.kinds.len()], Marking::empty(net));
        if let Some(goal) = goal {
            for (state, is_held) in is_held.iter_mut().enumerate().filter(|it| !self.is_instant(it.0)) {
                space.markings.unpack(state, &mut marking);
                // A condition with no value is reported below, if the state can be reached before the goal.
                *is_held = !matches!(net.reward_in(goal, &marking.tokens), Ok(0.0));
            }
        }
        let mut transient =
            Transient::new(&space.chain, |state| self.is_instant(state), |state| is_held[state])?;
        rewards.last().map_or(Ok(()), |&last| transient.check(self.time(last)))?;
        for same in rewards.chunk_by(|&a, &b| net.rewards()[a].when == net.rewards()[b].when) {
            transient.advance_to(self.time(same[0]))?;
            let (values, whole) = match net.rewards()[same[0]].when {
                When::Over(time) => (&transient.spent, time),
                _ => (&transient.chances, 1.0),
            };
            same.iter()
                .zip(self.totals(same, values)?)
                .for_each(|(&at, total)| answers[at] = Some(total / whole));
        }
        Ok(())
    }
}
