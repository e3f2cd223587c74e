//! Real and resampled steps in every replication of a study.

use std::cell::Cell;

use hybridsim_core::stats::Report;

use super::costs::{Costs, CostsError, Resampling};
use crate::experiment::Study;

thread_local! {
    /// Passes from the start of a replication to its end, which are on one thread.
    static RESAMPLING: Cell<Option<Result<Resampling, CostsError>>> = const { Cell::new(None) };
}

fn owned(names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    names.into_iter().map(|name| name.as_ref().to_owned()).collect()
}

impl Study<'_> {
    /// Runs the real code of these [`step`](hybridsim_core::step)s. A replication that does not
    /// reach one of them fails.
    pub fn refine(mut self, steps: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let steps = owned(steps);
        // This goes into the study's identity, so that saved results of estimates and of real code never mix.
        self.steps.extend(steps.iter().map(|step| format!("{step}: real")));
        let study = self.prepare(move |sim, _| {
            sim.refine(&steps);
            sim
        });
        // Refining no names only gives the handle that checks those chosen before.
        study.inspect(|sim, _| Ok(sim.refine([""; 0]).check().map(|()| Report::new())?))
    }

    /// [Resamples](Costs::resample) these steps from `costs`. A replication that does not reach one of
    /// them fails, and so does every one if a study is told to resample twice.
    pub fn resample(mut self, costs: &Costs, steps: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let (costs, steps) = (costs.clone(), owned(steps));
        self.steps
            .extend(steps.iter().map(|step| format!("{step}: resampled, mean {:?}", costs.mean(step).ok())));
        let study = self.prepare(move |sim, _| {
            // This hook cannot fail, so any error waits for the one that ends the replication.
            RESAMPLING.set(Some(costs.resample(&sim, &steps)));
            sim
        });
        study.inspect(|_, _| {
            RESAMPLING.take().ok_or("a study can resample only one recording")??.finish()?;
            Ok(Report::new())
        })
    }
}
