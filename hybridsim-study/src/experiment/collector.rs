//! Combining records into results, and deciding how many are needed.
//!
//! Records are folded in the order of their numbers, and precision is judged only at counts that follow
//! from those before. So the results do not depend on who ran what, or when.

use std::collections::BTreeSet;

use hybridsim_core::stats::Snapshots;

use super::accumulator::Accumulator;
use super::error::StudyError;
use super::identity::Identity;
use super::record::{Record, Trial};
use super::results::Results;
use super::shard::Shard;
use super::study::Study;

/// Says which replications a study needs, and combines their records in any order. It is for running
/// them elsewhere, such as on other machines.
///
/// ```
/// # use hybridsim_core::stats::tally;
/// # use hybridsim_study::{Collector, Study};
/// let study = Study::new(1.0, |_, _| tally("one").record(1.0));
/// let mut collector = Collector::new(&study)?;
/// while !collector.wanted().is_empty() {
///     for record in study.run_trials(&collector.wanted())? {
///         collector.add(record)?;
///     }
/// }
/// assert_eq!(collector.finish()?, study.run()?);
/// # Ok::<(), hybridsim_study::StudyError>(())
/// ```
pub struct Collector<'s> {
    study: &'s Study<'s>,
    fingerprint: u64,
    /// The gap between the numbers that are ours.
    stride: u64,
    accumulators: Vec<Accumulator>,
    read: BTreeSet<String>,
}

impl<'s> Collector<'s> {
    /// A collector with no records, if the study's settings are valid.
    pub fn new(study: &'s Study<'s>) -> Result<Collector<'s>, StudyError> {
        study.validate()?;
        let (next, end, stride) = match study.only {
            Some(number) => (number, number + 1, 1),
            // A shard takes every nth number rather than a block, so it stays valid if the number of
            // replications is raised later.
            None => (u64::from(study.shard.index - 1), study.replications, study.shard.count.into()),
        };
        let accumulators = study.points.iter().map(|_| Accumulator::new(next, end)).collect();
        let fingerprint = Identity::of(study).fingerprint();
        Ok(Collector { study, fingerprint, stride, accumulators, read: BTreeSet::new() })
    }

    /// Wants, at each design point, the replications below the number that `end` gives for it.
    pub(super) fn end_at(&mut self, end: impl Fn(usize) -> u64) {
        self.accumulators
            .iter_mut()
            .enumerate()
            .for_each(|(point, accumulator)| accumulator.end = end(point));
    }

    /// Takes a record, and gives it back with the number of replications that its design point now plans.
    pub(super) fn add_for_saving(&mut self, mut record: Record) -> Result<Record, StudyError> {
        self.add(record.clone())?;
        record.planned = self.accumulators[record.trial.point].end;
        Ok(record)
    }

    /// The replications that are needed now. A study that runs until a precision may want more once
    /// these have come.
    pub fn wanted(&self) -> Vec<Trial> {
        let at = |(point, accumulator): (usize, &Accumulator)| {
            let numbers = (accumulator.next..accumulator.end).step_by(self.stride as usize);
            let missing = numbers.filter(|number| !accumulator.early.contains_key(number));
            Vec::from_iter(missing.map(|number| self.study.trial(point, number)))
        };
        self.accumulators.iter().enumerate().flat_map(at).collect()
    }

    /// Takes a record. One of another study, or one that has come before, is refused. One that the
    /// study never comes to need has no effect.
    pub fn add(&mut self, record: Record) -> Result<(), StudyError> {
        let Trial { point, number, .. } = record.trial;
        let refuse =
            |why| Err(StudyError::Merge(format!("replication {number} of design point {point} {why}")));
        let Some(accumulator) = self.accumulators.get_mut(point).filter(|_| record.study == self.fingerprint)
        else {
            return refuse("is of another study");
        };
        if number < accumulator.next || accumulator.early.contains_key(&number) {
            return refuse("is there twice");
        }
        // Pilots that measure real code can find another warm-up in each process. Such records estimate
        // different things.
        if *accumulator.warm_up.get_or_insert_with(|| record.warm_up.clone()) != record.warm_up {
            return refuse("has another warm-up than the rest: give the study a fixed one");
        }
        // Sums of floats depend on their order, so a record waits until all before it have been merged.
        accumulator.early.insert(number, record);
        while accumulator.next < accumulator.end
            && let Some(mut record) = accumulator.early.remove(&accumulator.next)
        {
            self.read.append(&mut record.read);
            accumulator.fold(self.study, record)?;
            accumulator.next += self.stride;
            // Precision is judged only at the end of a round. Judging it whenever a record happens to arrive
            // would make the number of replications depend on the threads.
            if accumulator.next == accumulator.end && self.study.only.is_none() {
                accumulator.extend(self.study);
            }
        }
        Ok(())
    }

    /// Refuses a parameter that no replication so far has read. A few replications, or failed ones,
    /// may not have come to it, so those prove nothing.
    pub(super) fn check_parameters(&self) -> Result<(), StudyError> {
        let whole = self.study.only.is_none() && self.study.shard == Shard::WHOLE;
        let mut names = self.study.points.iter().flat_map(|point| point.iter().map(|(name, _)| name));
        match names.find(|name| !self.read.contains(*name)) {
            Some(name) if whole && self.accumulators.iter().all(|accumulator| accumulator.ran != 0) => {
                Err(StudyError::UnusedParameter(name.to_owned()))
            }
            _ => Ok(()),
        }
    }

    /// The results, or an error if a record is still [wanted](Self::wanted).
    pub fn finish(mut self) -> Result<Results, StudyError> {
        let wanted = self.wanted();
        if let Some(Trial { point, number, .. }) = wanted.first() {
            return Err(StudyError::Merge(format!(
                "{} replications are missing, from number {number} of design point {point}",
                wanted.len()
            )));
        }
        Accumulator::require_a_success(&self.accumulators)?;
        self.check_parameters()?;
        let (study, mut anywhere) = (self.study, Snapshots::new());
        let rows = self
            .accumulators
            .iter()
            .filter(|_| !study.targets.is_empty())
            .flat_map(|accumulator| accumulator.snapshots.rows());
        let known = BTreeSet::from_iter(rows.map(|row| row.name));
        if let Some((metric, _)) =
            study.targets.iter().find(|it| study.only.is_none() && !known.contains(&it.0))
        {
            return Err(StudyError::UnknownMetric(metric.clone(), known.into_iter().collect()));
        }
        // A level or a rate that only other designs touch is zero here.
        self.accumulators.iter().for_each(|accumulator| anywhere.fill_in(&accumulator.snapshots));
        self.accumulators.iter_mut().for_each(|accumulator| accumulator.snapshots.fill_in(&anywhere));
        let points = self
            .accumulators
            .into_iter()
            .enumerate()
            .map(|(point, accumulator)| accumulator.finish(study, point));
        Ok(Results { name: study.name.clone(), seed: study.seed, points: points.collect() })
    }
}
