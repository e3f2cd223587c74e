//! Which transitions can fire in a marking, and how often.

use hybridsim_nets::file::FileError;
use hybridsim_nets::stochastic::{Net, Rule, Timing};

use super::markings::Marking;
use crate::error::SolveError;

/// The most transitions that an error names.
const MOST_NAMES: usize = 10;

/// What kind of state a marking is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Time passes in it.
    Tangible,
    /// An immediate transition is enabled.
    Vanishing,
    /// Nothing is enabled.
    Dead,
}

pub(super) struct Enabling<'a> {
    net: &'a Net,
    pub(super) rules: &'a [Rule],
    /// Each transition's rate or weight, and its [`rank`].
    paces: Vec<(f64, u64)>,
    /// Each transition is listed under the input that fewest others have, or else among the sources.
    by_place: Vec<Vec<u32>>,
    sources: Vec<u32>,
    /// The same for the transitions that depend on the marking. It is empty if none does.
    dependents_by_place: Vec<Vec<u32>>,
    dependent_sources: Vec<u32>,
}

/// Only the enabled transitions of the highest rank can fire. Timed ones have rank zero.
pub(super) fn rank(rule: &Rule) -> u64 {
    match rule.timing {
        Timing::Immediate { priority, .. } => u64::from(priority) + 1,
        _ => 0,
    }
}

impl<'a> Enabling<'a> {
    pub(super) fn new(net: &'a Net) -> Result<Enabling<'a>, SolveError> {
        let (rules, places) = (net.transitions(), net.places().len());
        let mut enabling = Enabling {
            net,
            rules,
            dependents_by_place: Vec::new(),
            dependent_sources: Vec::new(),
            paces: Vec::new(),
            by_place: vec![Vec::new(); places],
            sources: Vec::new(),
        };
        // A transition can fire only if every input is marked, so listing it under one input is enough. The
        // least shared input keeps the lists short, and a marking then looks only at the lists of its marked
        // places.
        let mut takers = vec![0; places];
        rules.iter().flat_map(|rule| &rule.inputs).for_each(|&(place, _)| takers[place] += 1);
        for (rule, id) in rules.iter().zip(0..) {
            let pace = match &rule.timing {
                Timing::Immediate { weight: pace, .. } | Timing::Exponential(pace) => *pace,
                // It never fires, so its delay need not be exponential.
                _ if rule.servers == 0 => 0.0,
                Timing::General(delay) => return Err(not_exponential(rule, delay.to_string())),
                other => return Err(not_exponential(rule, format!("{other:?}"))),
            };
            enabling.paces.push((pace, rank(rule)));
            let (by_place, sources) = match rule.depends_on_marking() {
                true => (&mut enabling.dependents_by_place, &mut enabling.dependent_sources),
                false => (&mut enabling.by_place, &mut enabling.sources),
            };
            by_place.resize(places, Vec::new());
            match rule.inputs.iter().min_by_key(|&&(place, _)| takers[place]) {
                Some(&(place, _)) => by_place[place].push(id),
                None => sources.push(id),
            }
        }
        Ok(enabling)
    }

    /// Lists the transitions that can fire with their rates, or in a vanishing marking their probabilities.
    #[inline]
    pub(super) fn firings(
        &self,
        marking: &Marking,
        firings: &mut Vec<(u32, f64)>,
    ) -> Result<Kind, SolveError> {
        firings.clear();
        let mut highest = 0;
        for &id in
            marking.marked.iter().flat_map(|&place| &self.by_place[place as usize]).chain(&self.sources)
        {
            let (pace, rank) = self.paces[id as usize];
            let degree = if rank < highest { 0 } else { self.rules[id as usize].degree(&marking.tokens) };
            if degree == 0 {
                continue;
            }
            if rank > highest {
                highest = rank;
                firings.clear();
            }
            firings.push((id, pace * f64::from(degree)));
        }
        if !self.dependents_by_place.is_empty() || !self.dependent_sources.is_empty() {
            highest = self.add_dependents(marking, highest, firings)?;
        }
        if highest == 0 {
            return Ok(if firings.is_empty() { Kind::Dead } else { Kind::Tangible });
        }
        // With rates that sum to one, a vanishing marking is an ordinary state with a mean time of one.
        let total: f64 = firings.iter().map(|firing| firing.1).sum();
        firings.iter_mut().for_each(|firing| firing.1 /= total);
        Ok(Kind::Vanishing)
    }

    /// Gives the highest rank. An invalid value is a fault only if its transition has that rank.
    #[inline(never)]
    fn add_dependents(
        &self,
        marking: &Marking,
        mut highest: u64,
        firings: &mut Vec<(u32, f64)>,
    ) -> Result<u64, SolveError> {
        let listed = marking.marked.iter().flat_map(|&place| &self.dependents_by_place[place as usize]);
        let mut fault = None;
        for &id in listed.chain(&self.dependent_sources) {
            let rank = self.paces[id as usize].1;
            let pace = if rank < highest { Ok(0.0) } else { self.net.pace_in(id as usize, &marking.tokens) };
            if matches!(pace, Ok(0.0)) {
                continue;
            }
            if rank > highest {
                (highest, fault) = (rank, None);
                firings.clear();
            }
            match pace {
                Ok(pace) => firings.push((id, pace)),
                Err(error) => fault = fault.or(Some(error)),
            }
        }
        fault.map_or(Ok(highest), |error| Err(invalid(&error)))
    }

    /// Names for an error: each once, in the net's order.
    pub(super) fn names(&self, mut ids: Vec<u32>) -> Vec<String> {
        ids.sort_unstable();
        ids.dedup();
        ids.iter().take(MOST_NAMES).map(|&id| self.rules[id as usize].name.clone()).collect()
    }
}

pub(super) fn invalid(error: &FileError) -> SolveError {
    SolveError::Invalid(match error.origin().path() {
        Some(_) => format!("{}: {}", error.origin(), error.message()),
        None => error.message().to_owned(),
    })
}

fn not_exponential(rule: &Rule, delay: String) -> SolveError {
    SolveError::NotExponential { transition: rule.name.clone(), delay, origin: rule.origin.to_string() }
}
