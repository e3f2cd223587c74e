//! Running one replication again, and checking that it is the same run.
//!
//! A replication follows from its seed, so a study need not record anything while it runs. But real code that is
//! measured, or a model that has changed, gives another run from the same seed. So the second run's outcome is
//! always compared with the first's.

use std::collections::BTreeMap;
use std::sync::Mutex;

use hybridsim_core::stats::{Report, Snapshots};

use super::error::StudyError;
use super::identity::Identity;
use super::pick::Pick;
use super::record::{FIRST_PILOT, Record, Trial, WarmUp};
use super::results::DesignPoint;
use super::study::Study;
use super::workers::{Workers, lock};

/// One replication of a study, ready to run again. It comes from [`Study::rerun`] or [`Study::rerun_alone`].
///
/// With the feature `trace`, its methods `record` and `timeline` run it with a recorder attached. The run has the
/// seed, the parameters, the warm-up and the horizon that it had in the study, and passes through the study's
/// [`prepare`](Study::prepare) and [`inspect`](Study::inspect) hooks. No saved file is read or written.
///
/// Every way to run it ends with [`StudyError::NotRepeated`] unless it gives the same metrics, or the same
/// failure, as the first time. If the results did not [keep](Study::keep) its metrics, it runs twice and those
/// two runs are compared.
///
/// ```
/// # use hybridsim_core::{rng, stats::tally};
/// # use hybridsim_study::{Pick, Study};
/// # use rand::RngExt;
/// let study = Study::new(1.0, |_, _| tally("cost").record(rng().random::<f64>()));
/// let results = study.run()?;
/// let dearest = study.rerun(&results.points()[0], Pick::greatest("cost"))?;
/// assert!(dearest.run()?.outcome().unwrap().report().get("cost").unwrap().mean > 0.8);
/// # Ok::<(), hybridsim_study::StudyError>(())
/// ```
#[derive(Clone)]
#[must_use = "nothing runs until `run`, `record` or `timeline` is called"]
pub struct Rerun<'m> {
    pub(super) study: Study<'m>,
    pub(super) trial: Trial,
    pub(super) warm_up: WarmUp,
    /// The metrics or the failure of the first run, if they are known.
    first: Option<Result<Report, String>>,
    /// Whether the first run is known to have gone on past a deadlock, which no metric need show.
    had_a_deadlock: bool,
    is_checked: bool,
}

impl<'m> Study<'m> {
    /// Picks one replication of `point` to run again. `point` may come from this study's own results, or from
    /// its saved file or its shards.
    ///
    /// # Errors
    /// If `point` has no such replication, or if it comes from a study with another seed.
    pub fn rerun(&self, point: &DesignPoint, pick: Pick) -> Result<Rerun<'m>, StudyError> {
        self.validate()?;
        if point.seed != self.seed {
            return Err(StudyError::Invalid(format!(
                "these results are of a study with the seed {}, and this study has the seed {}",
                point.seed, self.seed
            )));
        }
        let (number, mut study, mut place) = (pick.number_at(point)?, self.clone(), point.place);
        // A search tries values that are not among its study's design points.
        if study.points.get(place) != Some(&point.parameters) {
            place = study.points.len();
            study.points.push(point.parameters.clone());
        }
        let failed = point.failures.iter().find(|it| it.number == number).map(|it| Err(it.message.clone()));
        let ran = point.replications.iter().find(|it| it.number == number).map(|it| Ok(it.metrics.clone()));
        // The results hold what any pilots found. New pilots would take time, and might find another length.
        let warm_up = WarmUp { seconds: point.warm_up, unfinished: None, horizon: point.horizon };
        Ok(Rerun {
            trial: study.trial(place, number),
            study,
            warm_up,
            first: failed.or(ran),
            had_a_deadlock: point.first_deadlocked == Some(number),
            is_checked: true,
        })
    }

    /// As [`rerun`](Self::rerun), where there are no results to pick from, as when every replication failed. It
    /// takes replication `number` at the design point with the place `point`, both counted from zero. A warm-up
    /// that is to be found is found now.
    pub fn rerun_alone(&self, point: usize, number: u64) -> Result<Rerun<'m>, StudyError> {
        self.validate()?;
        if point >= self.points.len() || number >= FIRST_PILOT {
            let why = format!("the study has no replication {number} at design point {point}");
            return Err(StudyError::Invalid(why));
        }
        let warm_up = self.warm_up_at(point, &Workers::new(self.threads, self.quiet)?)?;
        Ok(Rerun {
            study: self.clone(),
            trial: self.trial(point, number),
            warm_up,
            first: None,
            had_a_deadlock: false,
            is_checked: true,
        })
    }
}

impl Rerun<'_> {
    /// Which replication it is, with its number and its seed.
    pub fn trial(&self) -> Trial {
        self.trial
    }

    /// Accepts a run that differs from the first, as every run of measured code does. It has the same seed, but
    /// it may not show what made the first one stand out.
    pub fn unchecked(self) -> Self {
        Rerun { is_checked: false, ..self }
    }

    /// Runs it with no recorder, and gives its statistics or its failure.
    ///
    /// This is for a model that makes simulations of its own, such as pods. Build the study again with a model
    /// that records those, and run the picked replication of that study.
    pub fn run(&self) -> Result<Record, StudyError> {
        let (record, ()) = self.checked(|| Ok((self.attempt()?, ())))?;
        Ok(record)
    }

    fn attempt(&self) -> Result<Record, StudyError> {
        self.study.attempt(Identity::of(&self.study).fingerprint(), self.trial, &self.warm_up)
    }

    /// Does `run`, which runs the replication, and compares its record with the first run.
    pub(super) fn checked<T: Send>(
        &self,
        run: impl Fn() -> Result<(Record, T), StudyError> + Sync,
    ) -> Result<(Record, T), StudyError> {
        let done = Mutex::new(None);
        // A study's own threads have a large stack, and none of the caller's thread-local state.
        Workers::new(1, true)?.each(&[()], |()| {
            let first = match &self.first {
                None if self.is_checked => Some(self.attempt()?.outcome.map(|own| self.metrics(&own, false))),
                known => known.clone(),
            };
            let (record, output) = run()?;
            let first = first.filter(|_| self.is_checked);
            if let Some(difference) = first.and_then(|first| self.difference(&first, &record)) {
                return Err(StudyError::NotRepeated(format!(
                    "replication {} did not repeat itself: {difference}. Any timeline that was written shows \
                     the second run. Look for measured code, iteration over a `HashMap`, state that outlives a \
                     run, or a change to the model. `Rerun::unchecked` accepts another run",
                    self.trial.number
                )));
            }
            *lock(&done) = Some((record, output));
            Ok(())
        })?;
        Ok(lock(&done).take().expect("the work has succeeded"))
    }

    fn metrics(&self, own: &Snapshots, only_shown: bool) -> Report {
        let mut own = own.clone();
        own.count_as_one_run(self.warm_up.horizon.map_or(0.0, |horizon| horizon - self.warm_up.seconds));
        own.retain(|name| !only_shown || self.study.shows(name));
        own.report()
    }

    /// The first way in which `second` is not the run that gave `first`.
    fn difference(&self, first: &Result<Report, String>, second: &Record) -> Option<String> {
        let (first, second) = match (first, second.outcome()) {
            (Ok(first), Ok(second)) => (first, second),
            (Err(first), Err(second)) if first == second => return None,
            (Err(first), Err(second)) => {
                return Some(format!("it failed with \"{first}\", and now with \"{second}\""));
            }
            (Err(first), Ok(_)) => {
                return Some(format!("it failed with \"{first}\", and now it runs to its end"));
            }
            (Ok(_), Err(second)) => {
                return Some(format!("it ran to its end, and now it fails with \"{second}\""));
            }
        };
        if self.had_a_deadlock && second.endings().deadlock.is_none() {
            return Some("it had a deadlock, and now it has none".to_owned());
        }
        let (all, shown) = (self.metrics(second, false), self.metrics(second, true));
        let [before, now] = [first, &all].map(|report| BTreeMap::from_iter(report.iter()));
        // Results may lack the metrics that are not shown, so only a shown one counts as new.
        first.iter().chain(shown.iter()).find_map(|(name, _)| {
            let means = [&before, &now].map(|all| all.get(name).copied().flatten().map(|it| it.mean));
            // Results give a replication a zero for each level or rate that only other replications touched.
            let [one, other] = means.map(|mean| mean.unwrap_or(0.0));
            ((one - other).abs() > 1e-9 * one.abs()).then(|| {
                let [one, other] = means.map(|mean| mean.map_or("empty".to_owned(), |it| it.to_string()));
                format!("`{name}` was {one}, and now it is {other}")
            })
        })
    }
}

impl std::fmt::Debug for Rerun<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rerun").field("trial", &self.trial).finish_non_exhaustive()
    }
}
