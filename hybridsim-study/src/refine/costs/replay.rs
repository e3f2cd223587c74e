//! Gives each measured step its recorded cost, in order.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use hybridsim_core::Simulation;
use hybridsim_core::measure::{CostHook, MeasuredStep};

use super::table::{Costs, CostsError, Table, name_of};

/// A replay in progress. See [`Costs::replay`].
#[must_use = "`finish` says whether the recording fitted"]
pub struct Replay(Hook);

#[derive(Clone)]
struct Hook {
    table: Arc<Table>,
    used: Rc<RefCell<BTreeMap<String, usize>>>,
    /// The number of offsets that the running step was given.
    given: usize,
}

impl Costs {
    /// Charges the real code of `sim` its recorded costs, in place of the clock's. The code still runs.
    ///
    /// The nth run of a step gets its nth cost, and each send leaves at its recorded offset. On an element of
    /// another speed the costs are scaled. If that reorders the runs of one name, they swap costs.
    ///
    /// `sim` must have the recording's seed. The recording's parameters are only notes, and are not compared.
    /// The run ends with an error that names the step if the step is not in the recording, has too few costs,
    /// or has another number of sends. [`Replay::finish`] reports costs that are left over.
    pub fn replay(&self, sim: &Simulation) -> Result<Replay, CostsError> {
        // Another seed gives the steps other inputs, which the recorded costs do not belong to.
        if sim.seed() != self.seed {
            return Err(CostsError(format!(
                "the recording is of seed {}, not {}. For other seeds, resample it",
                self.seed,
                sim.seed()
            )));
        }
        let hook = Hook { table: self.table.clone(), used: Rc::default(), given: 0 };
        sim.set_cost_hook(hook.clone());
        Ok(Replay(hook))
    }
}

impl Replay {
    /// Checks that no cost is left over.
    pub fn finish(self) -> Result<(), CostsError> {
        self.0.table.by_step.iter().try_for_each(|(name, recorded)| {
            let (used, all) = (self.0.used.borrow().get(name).copied().unwrap_or(0), recorded.len());
            let hint = if used == 0 { ". Is it chosen with `Simulation::refine`?" } else { "" };
            (used == all).then_some(()).ok_or_else(|| {
                CostsError(format!("step `{name}` used only {used} of its {all} recorded costs{hint}"))
            })
        })
    }
}

impl CostHook for Hook {
    fn before(&mut self, step: &MeasuredStep) -> Result<Option<Vec<Duration>>, String> {
        let name = name_of(step);
        let recorded = self.table.runs_of(&name)?;
        let mut used = self.used.borrow_mut();
        let used = used.entry(name.clone()).or_default();
        if *used == recorded.len() {
            return Err(format!("step `{name}` needs more costs than the {used} that were recorded"));
        }
        let (speed, offsets) = recorded.run(*used);
        *used += 1;
        self.given = offsets.len();
        let scale = |&nanos: &u64| {
            // At the recorded speed the nanoseconds bypass floats, which keeps the replay exact.
            if speed == step.speed { nanos } else { (nanos as f64 * speed / step.speed).round() as u64 }
        };
        Ok(Some(offsets.iter().map(scale).map(Duration::from_nanos).collect()))
    }

    fn after(&mut self, step: &MeasuredStep, offsets: &[Duration]) -> Result<(), String> {
        if offsets.len() == self.given {
            return Ok(());
        }
        Err(format!(
            "the number of sends and other effects in step `{}` is {}, but was {} in the recording",
            name_of(step),
            offsets.len().saturating_sub(1),
            self.given.saturating_sub(1)
        ))
    }
}
