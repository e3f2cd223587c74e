//! Gives skipped steps lengths that are drawn from a recording.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use hybridsim_core::measure::{CostHook, MeasuredStep};
use hybridsim_core::{Simulation, Stream, stream};
use rand::RngExt;

use super::table::{Costs, CostsError, Table};

/// Resampling in progress. See [`Costs::resample`].
#[must_use = "`finish` says whether the recording fitted"]
pub struct Resampling(Hook);

#[derive(Clone)]
struct Hook {
    table: Arc<Table>,
    /// Each step's stream, and whether it has been drawn from.
    steps: Rc<RefCell<BTreeMap<String, (Stream, bool)>>>,
}

impl Costs {
    /// Gives each [`step`](hybridsim_core::step) with one of these names a recorded length, chosen at
    /// random and scaled to its element's speed, in place of its estimate. Its code is skipped.
    ///
    /// The choices come from streams of their own, so the model's random numbers stay as they are.
    pub fn resample(
        &self,
        sim: &Simulation,
        steps: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Resampling, CostsError> {
        let hook = Hook { table: self.table.clone(), steps: Rc::default() };
        for name in steps {
            let name = name.as_ref();
            self.table.runs_of(name).map_err(CostsError)?;
            let stream = sim.enter(|| stream(format!("resampled costs of {name}")));
            hook.steps.borrow_mut().insert(name.to_owned(), (stream, false));
        }
        sim.set_cost_hook(hook.clone());
        Ok(Resampling(hook))
    }
}

impl Resampling {
    /// Checks that each of the names has been resampled.
    pub fn finish(self) -> Result<(), CostsError> {
        self.0.steps.borrow().iter().find(|(_, (_, drawn))| !drawn).map_or(Ok(()), |(name, _)| {
            Err(CostsError(format!(
                "`{name}` was to be resampled, but the run skipped no `step` of that name"
            )))
        })
    }
}

impl CostHook for Hook {
    fn instead(&mut self, step: &MeasuredStep) -> Option<Duration> {
        let name = step.name.as_ref()?;
        let mut steps = self.steps.borrow_mut();
        let (stream, drawn) = steps.get_mut(name)?;
        *drawn = true;
        let recorded = &self.table.by_step[name];
        let nanos = recorded.length(stream.random_range(0..recorded.len())) / step.speed;
        Some(Duration::from_nanos(nanos.round() as u64))
    }
}
