//! Collects the costs of a run as it goes.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use hybridsim_core::Simulation;
use hybridsim_core::measure::{CostHook, MeasuredStep};

use super::table::{Costs, CostsError, Table, name_of};

/// A recording in progress. See [`Costs::record`].
#[must_use = "the costs come from `finish`"]
pub struct CostRecorder {
    seed: u64,
    table: Rc<RefCell<Option<Table>>>,
}

/// It has no table once the recording is finished.
struct Hook(Rc<RefCell<Option<Table>>>);

impl Costs {
    /// Starts recording every measured step of `sim`, in place of any earlier recording or replay.
    ///
    /// A run that passes the limit of five million offsets ends with an error. The recorder still
    /// gives the costs up to there.
    pub fn record(sim: &Simulation) -> CostRecorder {
        let table = Rc::new(RefCell::new(Some(Table::default())));
        sim.set_cost_hook(Hook(table.clone()));
        CostRecorder { seed: sim.seed(), table }
    }
}

impl CostRecorder {
    /// Stops recording. It is an error if nothing was measured.
    pub fn finish(self) -> Result<Costs, CostsError> {
        let table = self.table.take().filter(|table| !table.by_step.is_empty()).ok_or_else(|| {
            CostsError("no real code was measured: choose steps with `Simulation::refine`".into())
        })?;
        Ok(Costs { seed: self.seed, parameters: Default::default(), table: Arc::new(table) })
    }
}

impl CostHook for Hook {
    fn after(&mut self, step: &MeasuredStep, offsets: &[Duration]) -> Result<(), String> {
        let Some(table) = &mut *self.0.borrow_mut() else { return Ok(()) };
        let name = name_of(step);
        let nanos: Result<Vec<u64>, _> = offsets.iter().map(|offset| offset.as_nanos().try_into()).collect();
        let nanos = nanos.map_err(|_| format!("step `{name}` is too long to record: over 584 years"))?;
        table.add(&name, step.speed, &nanos)
    }
}
