//! Using saved results: checking that they are the model's, and merging shards.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use super::collector::Collector;
use super::error::StudyError;
use super::identity::Identity;
use super::journal::Journal;
use super::record::{Record, Trial};
use super::results::Results;
use super::shard::Shard;
use super::study::Study;
use super::warning::Warning;
use super::workers::Workers;

const SHARDS_NAMED: usize = 20;
const ADVICE: &str = "Use another file, or `trust_saved` (`--trust-saved`) if the change does not matter";

impl Study<'_> {
    /// The results of the whole study, from the files that its [shards](Self::shard) saved. They equal
    /// those of [`run`](Self::run). Shards that are missing, repeated, unfinished or of another study
    /// are refused, and no file is changed.
    pub fn merge(&self, files: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Results, StudyError> {
        let mut study = self.clone();
        (study.shard, study.only) = (Shard::WHOLE, None);
        let collector = Collector::new(&study)?;
        let mut journals = open_shards(files, &Identity::of(self))?;
        self.check_saved(&mut journals, &Workers::new(self.threads, self.quiet)?)?;
        collect(collector, &mut journals)
    }

    /// Settings cannot show that the model's code has changed, so this repeats a saved success and a
    /// saved failure at each design point. A model that differs from itself, as with measured code, is given the benefit.
    pub(super) fn check_saved(&self, journals: &mut [Journal], workers: &Workers) -> Result<(), StudyError> {
        if self.trust_saved {
            return Ok(());
        }
        let mut samples = Vec::new();
        for (place, journal) in journals.iter_mut().enumerate() {
            if !journal.model.is_empty() && !self.version.is_empty() && journal.model != self.version {
                return Err(
                    journal.error(format!("it holds another study: the model has changed since. {ADVICE}"))
                );
            }
            for trial in Vec::from_iter(journal.samples.values().copied()) {
                samples.extend(journal.get(trial)?.map(|record| (place, record)));
            }
        }
        workers.each(&samples, |(place, saved)| {
            let repeat = || self.attempt(saved.study, saved.trial, &saved.warm_up);
            let fresh = repeat()?;
            // The tolerance allows for another machine's rounding. The second repeat runs only after a
            // disagreement, to tell a changed model from one that never repeats itself.
            if self.agree(saved, &fresh, 1e-9) || !self.agree(&fresh, &repeat()?, 0.0) {
                return Ok(());
            }
            let Trial { point, number, .. } = saved.trial;
            let at = if self.points.len() > 1 { format!(" at {}", self.points[point]) } else { String::new() };
            Err(journals[*place].error(format!(
                "it holds another study: the model no longer gives what replication {number} gave{at}. {ADVICE}"
            )))
        })
    }

    /// Whether both failed, or have the same metrics with means within a relative `tolerance`.
    fn agree(&self, saved: &Record, fresh: &Record, tolerance: f64) -> bool {
        let (Ok(saved), Ok(fresh)) = (saved.outcome(), fresh.outcome()) else {
            return saved.outcome.is_err() == fresh.outcome.is_err();
        };
        // A record of format version 1 has only the statistics that were shown.
        let mut fresh = fresh.clone();
        fresh.retain(|name| self.shows(name) || saved.get(name).is_some());
        let reports = [saved.report(), fresh.report()];
        let [one, other] = reports.each_ref().map(|report| BTreeMap::from_iter(report.iter()));
        one.keys().eq(other.keys())
            && one.values().zip(other.values()).all(|rows| match rows {
                (Some(one), Some(other)) => (one.mean - other.mean).abs() <= tolerance * one.mean.abs(),
                (one, other) => one.is_none() && other.is_none(),
            })
    }
}

impl Results {
    /// The name of the study in a saved file, and the [lengths](Study::lengths) of its design points.
    #[doc(hidden)]
    pub fn outline(file: impl AsRef<Path>) -> Result<(String, Vec<Range<f64>>), StudyError> {
        Journal::study_of(file.as_ref()).map(Identity::outline)
    }

    /// What a [saved](Study::save) file holds, without its model. That may be one shard, or a study
    /// that was stopped, of which it gives the replications up to the first that is missing, and a warning.
    pub fn open(file: impl AsRef<Path>) -> Result<Results, StudyError> {
        let identity = Journal::study_of(file.as_ref())?;
        let journal = Journal::open(file.as_ref(), &identity, None)?;
        if (0..).take_while(|&point| identity.has_point(point)).all(|at| journal.numbers(at).next().is_none())
        {
            return Err(journal.error("it holds no replication yet"));
        }
        let study = identity.without_model().shard(journal.shard);
        let mut collector = Collector::new(&study)?;
        let (first, stride) = (u64::from(journal.shard.index - 1), u64::from(journal.shard.count));
        // Threads finish out of order, so a killed study can have gaps. Those missing are the slow runs, and
        // using the records beyond them would favour the quick ones.
        collector.end_at(|point| {
            journal
                .numbers(point)
                .fold(first, |next, number| if number == next { next + stride } else { next })
        });
        let (planned, most) = (journal.planned.clone(), journal.planned.values().copied().max().unwrap_or(0));
        let mut results = collect(collector, &mut [journal])?;
        for (place, point) in results.points.iter_mut().enumerate() {
            let planned = planned.get(&place).unwrap_or(&most).saturating_sub(first).div_ceil(stride);
            let done = point.ran + point.failures.len() as u64;
            if done < planned {
                point.warnings.insert(0, Warning::Stopped { done, planned });
            }
        }
        Ok(results)
    }

    /// As [`Study::merge`], but without the model. Shards of two [versions](Study::model_version) of it are
    /// refused.
    pub fn merge(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Results, StudyError> {
        let files = Vec::from_iter(files);
        let first = files.first().ok_or(StudyError::Merge("no file is given".to_owned()))?;
        let identity = Journal::study_of(first.as_ref())?;
        let mut journals = open_shards(&files, &identity)?;
        let points = || (0..).take_while(|&point| identity.has_point(point));
        let last = journals.iter().flat_map(|it| points().filter_map(|at| it.numbers(at).next_back())).max();
        if let Some(other) = journals
            .iter()
            .find(|it| !it.model.is_empty() && !identity.model.is_empty() && it.model != identity.model)
        {
            return Err(other
                .error(format!("it is of another version of the model than {}", first.as_ref().display())));
        }
        // Files of format version 1 do not say what was planned.
        let planned = journals.iter().flat_map(|it| it.planned.values().copied()).max().unwrap_or(0);
        let study = identity.without_model().replications(last.unwrap_or(0).saturating_add(1).max(planned));
        collect(Collector::new(&study)?, &mut journals)
    }
}

/// Every shard of a study, in order.
fn open_shards(
    files: impl IntoIterator<Item = impl AsRef<Path>>,
    identity: &Identity,
) -> Result<Vec<Journal>, StudyError> {
    let mut shards: BTreeMap<u32, (_, Journal)> = BTreeMap::new();
    for path in files {
        let journal = Journal::open(path.as_ref(), identity, None)?;
        let (path, shard) = (path.as_ref().display().to_string(), journal.shard);
        if let Some((first, other)) = shards.values().next().filter(|one| one.1.shard.count != shard.count) {
            return Err(StudyError::Merge(format!(
                "{first} is shard {}, but {path} is {shard}",
                other.shard
            )));
        }
        if let Some((first, _)) = shards.insert(shard.index, (path.clone(), journal)) {
            return Err(StudyError::Merge(format!("shard {shard} is there twice: {first} and {path}")));
        }
    }
    let count = shards.values().next().map(|(_, journal)| journal.shard.count);
    let count = count.ok_or(StudyError::Merge("no file is given".to_owned()))?;
    let missing = (1..=count).filter(|index| !shards.contains_key(index)).take(SHARDS_NAMED);
    let missing = Vec::from_iter(missing.map(|index| Shard { index, count }.to_string()));
    if !missing.is_empty() {
        let (absent, named) = (count as usize - shards.len(), missing.join(", "));
        let more = if absent > SHARDS_NAMED { ", ..." } else { "" };
        return Err(StudyError::Merge(format!("it lacks {absent} of {count} shards: {named}{more}")));
    }

    Ok(shards.into_values().map(|(_, journal)| journal).collect())
}

fn collect(mut collector: Collector<'_>, journals: &mut [Journal]) -> Result<Results, StudyError> {
    let count = journals.len() as u64;
    while let wanted = collector.wanted()
        && !wanted.is_empty()
    {
        for trial in wanted {
            // The shards are in order, and shard i has the numbers that leave i - 1 when divided by the count.
            let journal = &mut journals[(trial.number % count) as usize];
            let Some(record) = journal.get(trial)? else {
                let (shard, number) = (journal.shard, trial.number);
                return Err(journal.error(format!(
                    "shard {shard} is unfinished, and lacks replication {number}: run it again to resume"
                )));
            };
            collector.add(record)?;
        }
    }
    collector.finish()
}
