//! Refusing a model that is, through its resources, a resource of itself.

use std::collections::BTreeMap;

use super::units::Stated;
use crate::composed::limits::NESTING;
use crate::composed::plan::{NONE, Plan};
use crate::file::FileError;

/// From an instance to another that it injects tokens into, with a transition that does. `NONE` stands
/// for the routes.
pub(super) type Uses = BTreeMap<(u32, u32), u32>;

struct Search<'a> {
    plan: &'a Plan,
    stated: &'a [Stated],
    uses: &'a Uses,
    path: Vec<u32>,
    /// The levels below each instance that has been searched.
    depths: BTreeMap<u32, usize>,
}

pub(super) fn check(plan: &Plan, stated: &[Stated], uses: &Uses) -> Result<(), FileError> {
    let mut search = Search { plan, stated, uses, path: Vec::new(), depths: BTreeMap::new() };
    uses.keys().try_for_each(|&(instance, _)| search.depth(instance).map(drop))
}

impl Search<'_> {
    fn depth(&mut self, instance: u32) -> Result<usize, FileError> {
        if let Some(&depth) = self.depths.get(&instance) {
            return Ok(depth);
        }
        self.path.push(instance);
        let mut depth = 0;
        for (&(_, below), &node) in self.uses.range((instance, 0)..=(instance, NONE)) {
            let origin = &self.stated[node as usize].origin;
            if let Some(start) = self.path.iter().position(|&above| above == below) {
                let name =
                    |&it: &u32| self.plan.instances.get(it as usize).map_or("routes", |it| it.name.as_str());
                let cycle = Vec::from_iter(self.path[start..].iter().chain([&below]).map(name)).join(" → ");
                return Err(origin.error(format!("the mappings form a cycle: {cycle}")).help(format!(
                    "a model cannot be its own resource: map the resource of `{}` to another",
                    self.plan.name(node)
                )));
            }
            // The search stops at the limit, so a very deep model gets the error below and cannot overflow
            // the stack.
            let levels = if self.path.len() > NESTING { 0 } else { self.depth(below)? };
            depth = depth.max(levels + 1);
            if self.path.len() + depth > NESTING + 1 {
                return Err(origin.error(format!("resources are nested more than {NESTING} deep")));
            }
        }
        self.path.pop();
        self.depths.insert(instance, depth);
        Ok(depth)
    }
}
