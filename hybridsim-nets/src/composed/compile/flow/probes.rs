//! The reduced tokens, those that have been seen, and the units of their costs.

use std::collections::{HashMap, HashSet};

use crate::composed::compile::cycles::Uses;
use crate::composed::compile::units::{Stage, Stated, common};
use crate::composed::limits::UNITS;
use crate::composed::plan::{Ends, NONE, Plan};
use crate::file::{FileError, Unit};

/// An end that only the run will tell.
pub(super) const UNKNOWN: u32 = NONE - 1;
/// The tokens with known ends that are followed. The run checks the routes of any others.
const MOST_MESSAGES: usize = 2_000_000;

/// What the description says that the plan does not keep.
pub(in crate::composed::compile) struct Facts {
    pub stated: Vec<Stated>,
    /// For each link.
    pub stages: Vec<Vec<Stage>>,
    /// The unit in which a place tests a cost.
    pub tested: HashMap<u32, Unit>,
    /// For each reference, whether each of its clients can get each of its servers.
    pub certain: Vec<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum At {
    Place(u32),
    Firing(u32),
    /// A request has come to this server.
    Accepted(u32),
    AnyRoute,
}

#[derive(Clone, Copy)]
pub(super) struct Probe {
    /// By its place in `Flow::units`. Zero is a plain number.
    pub unit: usize,
    pub ends: Ends,
    /// Whether its cost is still that of the client that sent it.
    pub lent: bool,
    /// The transitions that gave it its unit and its ends.
    pub costed_by: u32,
    pub sent_by: u32,
}

/// What a server can reply with, and the clients that wait for it.
#[derive(Default)]
pub(super) struct Calls {
    pub replies: Vec<Probe>,
    pub clients: Vec<(u32, Probe)>,
}

pub(in crate::composed::compile) struct Flow<'a> {
    pub plan: &'a Plan,
    pub facts: &'a Facts,
    /// For each place, the transitions that carry its tokens on.
    pub(super) carriers: Vec<Vec<u32>>,
    pub(super) units: Vec<Unit>,
    seen: HashSet<(At, usize, Ends, bool)>,
    pub(super) work: Vec<(At, Probe)>,
    pub(super) calls: HashMap<u32, Calls>,
    /// For each reference that has been called: two of its servers in each class.
    pub(super) samples: HashMap<usize, Vec<u32>>,
    pub uses: Uses,
}

impl<'a> Flow<'a> {
    pub fn new(plan: &'a Plan, facts: &'a Facts) -> Flow<'a> {
        let mut carriers = vec![Vec::new(); plan.places.len()];
        for (node, label) in (0..).zip(&plan.labels).filter(|(_, label)| label.inlet.is_none()) {
            label.from.first().into_iter().for_each(|arc| carriers[arc.0 as usize].push(node));
        }
        let (seen, work, calls, samples, uses) = Default::default();
        Flow { plan, facts, carriers, units: vec![Unit::NONE], seen, work, calls, samples, uses }
    }

    pub(super) fn push(&mut self, at: At, mut probe: Probe) {
        // The pairs of ends can grow with the square of the model. Forgetting them bounds the work, and units
        // are still checked.
        if self.seen.len() > MOST_MESSAGES + 2 * (self.plan.nodes.len() + self.plan.places.len()) {
            probe.ends = (UNKNOWN, UNKNOWN);
        }
        // The transitions that a probe names serve only for messages, so they are not part of its identity.
        // That keeps the number of visits small.
        if self.seen.insert((at, probe.unit, probe.ends, probe.lent)) {
            self.work.push((at, probe));
        }
    }

    pub(super) fn convert(
        &mut self,
        node: u32,
        mut probe: Probe,
        stages: &[Stage],
    ) -> Result<Probe, FileError> {
        for stage in stages.iter().filter(|stage| stage.matters()) {
            let scaled = stage.scaled(&self.units[probe.unit]);
            let Some(unit) = common(&scaled, &stage.overhead) else {
                let (name, overhead) = (self.plan.name(node), stage.overhead.described());
                let place = stage.origin.path().map_or(String::new(), |_| format!(" at {}", stage.origin));
                let error =
                    self.mismatch(probe, &(&stage.overhead / &stage.scale), &format!("`{name}` needs one"));
                return Err(error.help(format!(
                    "the overhead{place} is {overhead}, and is added after `scale` and `speed`"
                )));
            };
            probe.unit = self.number(node, unit)?;
        }
        Ok(probe)
    }

    /// Checks the unit of a cost against what `user` needs.
    pub(super) fn fit(
        &self,
        probe: Probe,
        wanted: &Unit,
        user: impl FnOnce() -> String,
    ) -> Result<(), FileError> {
        common(&self.units[probe.unit], wanted).map(drop).ok_or_else(|| self.mismatch(probe, wanted, &user()))
    }

    fn mismatch(&self, probe: Probe, wanted: &Unit, user: &str) -> FileError {
        let (found, from) = (&self.units[probe.unit], self.plan.name(probe.costed_by));
        let message = format!(
            "the units differ: the cost from `{from}` is {}, but {user} {}",
            found.described(),
            wanted.described()
        );
        let help = format!(
            "correct the cost or its role, or give a mapping on its way a `speed` in `{}`",
            found / wanted
        );
        self.facts.stated[probe.costed_by as usize].origin.error(message).help(help)
    }

    pub(super) fn number(&mut self, node: u32, unit: Unit) -> Result<usize, FileError> {
        match self.units.iter().position(|known| *known == unit) {
            Some(number) => Ok(number),
            // A loop that scales its cost by a unit would make new units for ever, and the search would not
            // end.
            None if self.units.len() > UNITS => Err(self.facts.stated[node as usize]
                .origin
                .error(format!("a model's costs have at most {UNITS} different units"))),
            None => {
                self.units.push(unit);
                Ok(self.units.len() - 1)
            }
        }
    }
}
