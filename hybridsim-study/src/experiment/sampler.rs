//! Running replications a few at a time, for a procedure that decides as it goes which it needs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use super::accumulator::Accumulator;
use super::error::StudyError;
use super::parameters::Parameters;
use super::record::WarmUp;
use super::results::{DesignPoint, Results};
use super::shard::Shard;
use super::study::{FEW, Study};
use super::workers::{Workers, lock};

/// Records wait in memory until they are folded, so this many run at a time.
const BATCH: usize = 256;

pub(crate) struct Sampler<'m> {
    study: Study<'m>,
    workers: Workers,
    accumulators: Vec<Accumulator>,
    warm_ups: BTreeMap<usize, WarmUp>,
    read: BTreeSet<String>,
}

impl<'m> Sampler<'m> {
    /// One with no design point yet. `procedure` names its user in errors.
    pub(crate) fn new(study: &Study<'m>, procedure: &str) -> Result<Sampler<'m>, StudyError> {
        study.validate()?;
        let refuse = |why: String| Err(StudyError::Invalid(format!("{procedure} {why}")));
        if study.file.is_some()
            || study.only.is_some()
            || study.shard != Shard::WHOLE
            || study.seeks_precision()
        {
            return refuse(
                "chooses its own replications, so it takes no `save`, `shard`, `only` or `until`".into(),
            );
        }
        if !(FEW..=study.budget).contains(&study.replications) {
            let Study { budget, replications, .. } = study;
            return refuse(format!(
                "starts with from {FEW} replications up to the budget of {budget}, not {replications}"
            ));
        }
        // A procedure looks at a design point again and again, and each look clones what the point holds.
        let mut study = study.clone().keep(0);
        study.points.clear();
        let (workers, (accumulators, warm_ups, read)) =
            (Workers::new(study.threads, study.quiet)?, Default::default());
        Ok(Sampler { study, workers, accumulators, warm_ups, read })
    }

    /// Adds a design point, and gives its place.
    pub(crate) fn add(&mut self, parameters: Parameters) -> Result<usize, StudyError> {
        self.study.points.push(parameters);
        self.study.validate()?;
        self.accumulators.push(Accumulator::default());
        Ok(self.accumulators.len() - 1)
    }

    /// Runs what these design points lack of `count` replications.
    pub(crate) fn run(&mut self, points: &[usize], count: u64) -> Result<(), StudyError> {
        let lacking =
            |&point: &usize| (self.accumulators[point].next..count).map(move |number| (point, number));
        let trials =
            Vec::from_iter(points.iter().flat_map(lacking).map(|(at, number)| self.study.trial(at, number)));
        self.study.find_warm_ups(&trials, &mut self.warm_ups, &self.workers)?;
        for batch in trials.chunks(BATCH) {
            let records = Mutex::new(BTreeMap::new());
            self.workers.each(batch, |&trial| {
                let record = self.study.attempt(0, trial, &self.warm_ups[&trial.point])?;
                lock(&records).insert((trial.point, trial.number), record);
                Ok(())
            })?;
            // The map gives the records in the order of their numbers, whichever thread finished first.
            for ((point, number), mut record) in std::mem::take(&mut *lock(&records)) {
                self.read.append(&mut record.read);
                let accumulator = &mut self.accumulators[point];
                (accumulator.next, accumulator.warm_up) = (number + 1, Some(record.warm_up.clone()));
                accumulator.fold(&self.study, record)?;
            }
        }
        let mut names = points.iter().flat_map(|&point| self.study.points[point].iter());
        match names.find(|(name, _)| !self.read.contains(*name)) {
            Some((name, _)) if points.iter().all(|&point| self.accumulators[point].ran != 0) => {
                Err(StudyError::UnusedParameter(name.to_owned()))
            }
            _ => Ok(()),
        }
    }

    /// What is known of a design point so far.
    pub(crate) fn point(&self, point: usize) -> DesignPoint {
        let mut accumulator = self.accumulators[point].clone();
        self.accumulators.iter().for_each(|other| accumulator.snapshots.fill_in(&other.snapshots));
        accumulator.finish(&self.study, point)
    }

    /// The results at these design points, or an error if every replication failed.
    pub(crate) fn results(&self, points: impl IntoIterator<Item = usize>) -> Result<Results, StudyError> {
        Accumulator::require_a_success(&self.accumulators)?;
        let points = points.into_iter().map(|point| self.point(point)).collect();
        Ok(Results { name: self.study.name.clone(), seed: self.study.seed, points })
    }
}
