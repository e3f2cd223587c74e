//! A net that has been checked, as simulators and solvers read it.

use std::fmt;
use std::sync::Arc;

use super::dependence::{Dependence, Role, Unfit};
use super::expression::Expression;
use super::limits::{self, RATES, TOKENS};
use super::measure::{Reward, When};
use crate::file::{Amount, FileError, Origin};

/// A generalised stochastic Petri net. It is `Send` and `Sync`, and cloning is cheap.
///
/// It comes from a [`NetFile`](super::NetFile) or from [`Net::builder`].
///
/// ```
/// # use hybridsim_nets::stochastic::{Net, Transition};
/// let serve = Transition::rate(2.0).servers(3).from("queue", 1);
/// let net = Net::builder().place("queue", 0).transition("serve", serve).build()?;
///
/// // Five tokens keep all three servers busy.
/// assert_eq!(net.pace_in(0, &[5])?, 6.0);
/// # Ok::<(), hybridsim_nets::file::FileError>(())
/// ```
#[derive(Clone)]
pub struct Net {
    pub(super) name: Arc<str>,
    pub(super) places: Arc<[Place]>,
    pub(super) rules: Arc<[Rule]>,
    pub(super) rewards: Arc<[Reward]>,
    pub(super) arcs: usize,
}

/// A place of a [`Net`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Place {
    /// Its name, which no other place has.
    pub name: String,
    /// The tokens that it starts with.
    pub tokens: u32,
}

/// When and how a transition of a [`Net`] fires. Its arcs are sorted by the place's index in
/// [`Net::places`], and each list has a place at most once.
///
/// The fields hold what is constant. If it [depends on the marking](Self::depends_on_marking), they lack the
/// arcs that vary, and a rate or a weight that varies is given as 1. [`Net::pace_in`] and
/// [`changes_in`](Self::changes_in) take everything into account.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rule {
    /// Its name, which no other transition has.
    pub name: String,
    /// Where it was written.
    pub origin: Origin,
    /// The time from its enabling to its firing.
    pub timing: Timing,
    /// The most enablings that count at once. It is zero for a transition that never fires, such as one
    /// of rate zero, and `u32::MAX` for no limit.
    pub servers: u32,
    /// The tokens that an enabling needs.
    pub inputs: Vec<(usize, u32)>,
    /// The tokens that a firing gives.
    pub outputs: Vec<(usize, u32)>,
    /// The counts from which a place disables it. They include the places' capacities.
    pub inhibitors: Vec<(usize, u32)>,
    /// Outputs less inputs, without the places where those cancel.
    pub changes: Vec<(usize, i32)>,
    pub(super) dependence: Option<Box<Dependence>>,
}

/// The time from a transition's enabling to its firing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Timing {
    /// None. Of the enabled ones with the highest priority, one is drawn by weight.
    #[non_exhaustive]
    Immediate {
        /// Its chance, relative to its rivals'.
        weight: f64,
        /// The higher fires first.
        priority: u32,
    },
    /// Exponential, at this rate a second for each busy server.
    Exponential(f64),
    /// Any other, in seconds. It is drawn when a server becomes busy, and forgotten if that is disabled.
    General(Amount),
}

impl Rule {
    /// The number of busy servers, given the tokens of every place. Zero means that it is disabled.
    #[inline]
    pub fn degree(&self, marking: &[u32]) -> u32 {
        match self.dependence {
            None => self.constant_degree(marking),
            Some(_) => self.enabling(marking).map_or(0, |(degree, _)| degree),
        }
    }

    /// Whether it has a guard, or a rate, a weight or an arc that depends on the marking.
    #[inline]
    pub fn depends_on_marking(&self) -> bool {
        self.dependence.is_some()
    }

    /// Whether the multiplicity of one of its arcs depends on the marking.
    #[inline]
    pub fn has_varying_arcs(&self) -> bool {
        self.dependence.as_ref().is_some_and(|dependence| !dependence.arcs.is_empty())
    }

    /// The places that its expressions read, in order.
    pub fn reads(&self) -> &[usize] {
        self.dependence.as_ref().map_or(&[], |dependence| &dependence.reads)
    }

    /// Replaces `changes` with those of a firing in a marking that enables it. Each place comes at most once.
    pub fn changes_in(&self, marking: &[u32], changes: &mut Vec<(usize, i32)>) {
        changes.clone_from(&self.changes);
        // A guard or a varying rate alone leaves the changes constant.
        if !self.has_varying_arcs() {
            return;
        }
        for arcs in self.dependence.iter().flat_map(|dependence| &dependence.arcs) {
            // Any gain past the limit on tokens is refused alike, so a greater one need not fit.
            let change =
                (arcs.gain(marking).unwrap_or(0) + i64::from(arcs.change)).min(i64::from(TOKENS) + 1);
            match self.changes.binary_search_by_key(&arcs.place, |it| it.0) {
                Ok(at) => changes[at].1 = change as i32,
                Err(_) => changes.push((arcs.place, change as i32)),
            }
        }
        changes.retain(|it| it.1 != 0);
    }

    /// Its busy servers, and its rate or weight if that varies.
    #[inline(never)]
    pub(super) fn enabling(&self, marking: &[u32]) -> Result<(u32, Option<f64>), Unfit<'_>> {
        let degree = self.constant_degree(marking);
        self.dependence.as_ref().map_or(Ok((degree, None)), |dependence| dependence.enabling(degree, marking))
    }

    #[inline]
    fn constant_degree(&self, marking: &[u32]) -> u32 {
        if self.inhibitors.iter().any(|&(place, count)| marking[place] >= count) {
            return 0;
        }
        self.inputs.iter().fold(self.servers, |degree, &(place, count)| degree.min(marking[place] / count))
    }
}

impl Net {
    /// The most tokens that a place can hold.
    pub const MOST_TOKENS: u32 = limits::TOKENS;

    /// Its name, from its file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The places, in the order in which they were given.
    pub fn places(&self) -> &[Place] {
        &self.places
    }

    /// The transitions, in the order in which they were given.
    pub fn transitions(&self) -> &[Rule] {
        &self.rules
    }

    /// The number of arcs that were given.
    pub fn arcs(&self) -> usize {
        self.arcs
    }

    /// The metrics that its [measures](super::Measure) ask for, in order. A distribution has one for each
    /// count.
    pub fn rewards(&self) -> &[Reward] {
        &self.rewards
    }

    /// The same net without its measures at, by or over a time.
    #[must_use]
    pub fn without_transient_measures(&self) -> Net {
        let rewards = self.rewards.iter().filter(|reward| reward.when == When::LongRun).cloned().collect();
        Net { rewards, ..self.clone() }
    }

    /// The rate of all the busy servers of the transition with this index, or its weight, given the tokens of
    /// every place. It is zero if the transition is disabled. Other delays count as a rate of 1.
    ///
    /// # Errors
    /// If one of its expressions has a value that will not do, such as a negative rate.
    pub fn pace_in(&self, transition: usize, marking: &[u32]) -> Result<f64, FileError> {
        let rule = &self.rules[transition];
        let (what, constant) = match rule.timing {
            Timing::Immediate { weight, .. } => ("weight", weight),
            Timing::Exponential(rate) => ("rate", rate),
            Timing::General(_) => ("rate", 1.0),
        };
        let (expression, role) = match rule.enabling(marking) {
            Ok((degree, pace)) => return Ok(f64::from(degree) * pace.unwrap_or(constant)),
            Err(unfit) => unfit,
        };
        let (part, cure) = match role {
            Role::Guard => ("guard".to_owned(), "look for a division of zero by zero".to_owned()),
            Role::Pace => {
                (what.to_owned(), format!("a {what} is 0, or from {:e} to {:e}", RATES.start(), RATES.end()))
            }
            Role::Multiplicity(place) => (
                format!("multiplicity between `{}` and", self.places[place].name),
                format!("a multiplicity is a whole number from 0 to {TOKENS}"),
            ),
        };
        let of = if matches!(role, Role::Multiplicity(_)) { "" } else { " of" };
        let what = format!("the {part}{of} transition `{}`", rule.name);
        Err(expression.refuse(&what, &cure, marking, |place| &self.places[place].name))
    }

    /// The value of the [reward](Self::rewards) with this index, given the tokens of every place. That of a
    /// condition is 1 or 0.
    ///
    /// # Errors
    /// If it is NaN or infinite.
    pub fn reward_in(&self, reward: usize, marking: &[u32]) -> Result<f64, FileError> {
        self.finite(reward, &self.rewards[reward].level, marking)
    }

    /// What a firing of one of a reward's [transitions](Reward::transitions) in this marking adds to it.
    ///
    /// # Errors
    /// If that is NaN or infinite.
    pub fn firing_reward_in(
        &self,
        reward: usize,
        transition: usize,
        marking: &[u32],
    ) -> Result<f64, FileError> {
        let firings = self.rewards[reward].firings.iter().filter(|firing| firing.0 == transition);
        firings.map(|(_, each)| self.finite(reward, each, marking)).sum()
    }

    fn finite(&self, reward: usize, expression: &Expression, marking: &[u32]) -> Result<f64, FileError> {
        Some(expression.value(marking)).filter(|value| value.is_finite()).ok_or_else(|| {
            let what = format!("measure `{}`", self.rewards[reward].name);
            let cure = "a measure is finite, so give such markings a value of their own with a condition";
            expression.refuse(&what, cure, marking, |place| &self.places[place].name)
        })
    }
}

impl fmt::Debug for Net {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Net")
            .field("name", &self.name)
            .field("places", &self.places.len())
            .field("transitions", &self.rules.len())
            .finish()
    }
}
