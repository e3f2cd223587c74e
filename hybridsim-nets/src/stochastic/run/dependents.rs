//! Keeps up to date whatever depends on the marking through an expression.
//!
//! The records of a [`Marking`] and the short cuts on them hold only for constant arcs and rates. So a
//! dependent transition's record has no links, and it is looked at here whenever a place that it reads has
//! changed.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::mem::replace;

use super::agenda::Agenda;
use super::failure::{Fault, invalid};
use super::marking::{Link, Marking};
use crate::stochastic::net::{Net, Timing};

pub(super) struct Dependents {
    /// The marking, by the places' positions in the net.
    pub(super) tokens: Vec<u32>,
    /// The changes of the present firing, by position and as links.
    pub(super) changes: Vec<(usize, i32)>,
    pub(super) links: Vec<Link>,
    /// For each place, the positions of the dependent transitions that read it.
    readers: Vec<Vec<u32>>,
    stale: Vec<u32>,
    is_stale: Vec<bool>,
    /// The transitions that have an invalid value. That is a fault only once they could be the next to fire.
    unfit: BTreeSet<u32>,
}

/// Only the enabled transitions of the highest rank can fire.
fn rank(net: &Net, transition: u32) -> Option<u32> {
    match net.transitions()[transition as usize].timing {
        Timing::Immediate { priority, .. } => Some(priority),
        _ => None,
    }
}

impl Dependents {
    pub(super) fn new(net: &Net) -> Dependents {
        let mut dependents = Dependents {
            tokens: net.places().iter().map(|place| place.tokens).collect(),
            changes: Vec::new(),
            links: Vec::new(),
            readers: vec![Vec::new(); net.places().len()],
            stale: Vec::new(),
            is_stale: vec![false; net.transitions().len()],
            unfit: BTreeSet::new(),
        };
        for (rule, index) in net.transitions().iter().zip(0..) {
            let Some(dependence) = &rule.dependence else { continue };
            let constant = rule.inputs.iter().chain(&rule.inhibitors).map(|arc| arc.0);
            let varying = dependence.arcs.iter().map(|arcs| arcs.place);
            for place in BTreeSet::from_iter(constant.chain(varying).chain(dependence.reads.iter().copied()))
            {
                dependents.readers[place].push(index);
            }
            dependents.touch(index);
        }
        dependents
    }

    /// Has the next [`refresh`](Self::refresh) look at this transition.
    pub(super) fn touch(&mut self, transition: u32) {
        if !replace(&mut self.is_stale[transition as usize], true) {
            self.stale.push(transition);
        }
    }

    /// Works out the changes of a firing that is about to happen.
    pub(super) fn prepare(&mut self, net: &Net, marking: &Marking, transition: u32) {
        net.transitions()[transition as usize].changes_in(&self.tokens, &mut self.changes);
        let link = |&(place, change): &(usize, i32)| [marking.places[place], change as u32].map(Cell::new);
        self.links.clear();
        self.links.extend(self.changes.iter().map(link));
    }

    /// Follows the changes that were prepared, and brings the agenda up to date.
    pub(super) fn refresh(
        &mut self,
        agenda: &mut Agenda,
        net: &Net,
        marking: &Marking,
        now: u128,
    ) -> Result<(), Fault> {
        for &(place, change) in &self.changes {
            self.tokens[place] = self.tokens[place].wrapping_add_signed(change);
            let readers = self.readers[place].iter();
            self.stale.extend(readers.filter(|&&it| !replace(&mut self.is_stale[it as usize], true)));
        }
        while let Some(index) = self.stale.pop() {
            self.is_stale[index as usize] = false;
            let enabling = net.transitions()[index as usize].enabling(&self.tokens);
            match enabling {
                Ok(_) => self.unfit.remove(&index),
                Err(_) => self.unfit.insert(index),
            };
            // A bad value disables the transition for now. Immediate firings may leave this marking before
            // the value matters, and `check` decides that.
            let (degree, pace) = enabling.unwrap_or((0, None));
            agenda.set(net, marking, marking.transitions[index as usize], degree, pace, now)?;
        }
        Ok(())
    }

    /// Fails if a transition that could rival the `next` to fire has a value that will not do.
    pub(super) fn check(&self, net: &Net, next: Option<u32>) -> Result<(), Fault> {
        // `None` is the rank of timed transitions, and it orders below every priority.
        let least = || next.and_then(|next| rank(net, next));
        for &index in self.unfit.iter().filter(|&&index| rank(net, index) >= least()) {
            net.pace_in(index as usize, &self.tokens).map_err(|error| invalid(index as usize, &error))?;
        }
        Ok(())
    }
}
