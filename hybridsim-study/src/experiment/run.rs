//! Running a study's replications on all cores.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Mutex;

use super::collector::Collector;
use super::error::StudyError;
use super::identity::Identity;
use super::journal::Journal;
use super::record::{Record, Trial, WarmUp};
use super::results::Results;
use super::study::Study;
use super::workers::{Workers, lock};

impl Study<'_> {
    /// Runs the replications. The results are the same on any number of threads, and however often a
    /// [saved](Self::save) study is stopped and resumed.
    pub fn run(&self) -> Result<Results, StudyError> {
        let mut collector = Collector::new(self)?;
        let (workers, identity) = (Workers::new(self.threads, self.quiet)?, Identity::of(self));
        let journal = self.open_journal(&identity, &workers)?;
        // A resumed study keeps the warm-ups of its saved records, which saves the pilots and keeps the records
        // alike.
        let mut warm_ups = journal.as_ref().map(|journal| journal.warm_ups.clone()).unwrap_or_default();
        let journal = journal.map(Mutex::new);
        let fingerprint = identity.fingerprint();
        while let wanted = collector.wanted()
            && !wanted.is_empty()
        {
            self.find_warm_ups(&wanted, &mut warm_ups, &workers)?;
            let shared = Mutex::new(&mut collector);
            workers.each(&wanted, |&trial| {
                let saved = journal.as_ref().map_or(Ok(None), |journal| lock(journal).get(trial))?;
                if let Some(record) = saved {
                    return lock(&shared).add(record);
                }
                let record = self.attempt(fingerprint, trial, &warm_ups[&trial.point])?;
                match &journal {
                    // This is the only place that holds both locks, so they cannot deadlock.
                    Some(journal) => lock(journal).append(&lock(&shared).add_for_saving(record)?),
                    None => lock(&shared).add(record),
                }
            })?;
            // After each round, so that a misspelt parameter does not spend the whole budget first.
            collector.check_parameters()?;
        }
        journal.map_or(Ok(()), |journal| lock(&journal).sync())?;
        collector.finish()
    }

    /// Runs just these [trials](Self::trial) on all cores, and gives their records in the same order,
    /// for a [`Collector`]. It saves nothing, and a warm-up that is to be found is found at each call.
    pub fn run_trials(&self, trials: &[Trial]) -> Result<Vec<Record>, StudyError> {
        self.validate()?;
        let foreign = |trial: &&Trial| {
            trial.point >= self.points.len() || **trial != self.trial(trial.point, trial.number)
        };
        if let Some(Trial { point, number, .. }) = trials.iter().find(foreign) {
            let why = format!("replication {number} of design point {point} is of another study");
            return Err(StudyError::Invalid(why));
        }
        let (workers, mut warm_ups) = (Workers::new(self.threads, self.quiet)?, BTreeMap::new());
        self.find_warm_ups(trials, &mut warm_ups, &workers)?;
        let fingerprint = Identity::of(self).fingerprint();
        let slots = Vec::from_iter(trials.iter().map(|&trial| (trial, Mutex::new(None))));
        workers.each(&slots, |(trial, slot)| {
            *lock(slot) = Some(self.attempt(fingerprint, *trial, &warm_ups[&trial.point])?);
            Ok(())
        })?;
        Ok(slots.iter().filter_map(|(_, slot)| lock(slot).take()).collect())
    }

    pub(super) fn open_journal(
        &self,
        identity: &Identity,
        workers: &Workers,
    ) -> Result<Option<Journal>, StudyError> {
        let Some(path) = self.file.as_ref().filter(|_| self.only.is_none()) else { return Ok(None) };
        let mut journal = Journal::open(path, identity, Some(self.shard))?;
        self.check_saved(std::slice::from_mut(&mut journal), workers)?;
        // Only now that the file has been accepted may it be changed.
        journal.mend()?;
        Ok(Some(journal))
    }

    pub(super) fn find_warm_ups(
        &self,
        trials: &[Trial],
        known: &mut BTreeMap<usize, WarmUp>,
        workers: &Workers,
    ) -> Result<(), StudyError> {
        for trial in trials {
            if let Entry::Vacant(entry) = known.entry(trial.point) {
                entry.insert(self.warm_up_at(trial.point, workers)?);
            }
        }
        Ok(())
    }
}
