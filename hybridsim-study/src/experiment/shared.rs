//! One study run by several processes together.

use std::collections::BTreeMap;
use std::sync::Mutex;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::collector::Collector;
use super::error::StudyError;
use super::identity::Identity;
use super::record::{Record, Trial};
use super::results::Results;
use super::study::Study;
use super::workers::{Workers, lock};

/// The replications for each process between two exchanges. More would even out their lengths better,
/// and lose more to a kill.
const BATCH: usize = 16;

/// A process's connection to the others that run a study with it. `hybridsim::parallel` has one for MPI.
#[doc(hidden)]
pub trait Team {
    /// This process's number from zero, and how many there are.
    fn place(&self) -> (usize, usize);

    /// Gives `bytes` to every process, and returns what each has given, in their order.
    fn share(&mut self, bytes: Vec<u8>) -> Result<Vec<Vec<u8>>, String>;
}

/// What each process has, or the first one's error.
fn share<T: Serialize + DeserializeOwned>(
    team: &mut dyn Team,
    own: Result<T, StudyError>,
) -> Result<Vec<T>, StudyError> {
    let bytes = serde_json::to_vec(&own.as_ref().map_err(StudyError::to_string));
    let all =
        team.share(bytes.map_err(|error| StudyError::Team(error.to_string()))?).map_err(StudyError::Team)?;
    // Even a process that has failed takes part in the exchange first. Otherwise the others would wait for it
    // for ever.
    own?;
    let read = |(worker, bytes): (usize, &Vec<u8>)| {
        let theirs =
            serde_json::from_slice::<Result<T, String>>(bytes).unwrap_or_else(|error| Err(error.to_string()));
        theirs.map_err(|why| StudyError::Team(format!("worker {worker} failed: {why}")))
    };
    all.iter().enumerate().map(read).collect()
}

impl Study<'_> {
    /// Like [`run`](Self::run), with the replications divided among a team. Every process must call it,
    /// and each gets the results that one would get alone. The first keeps the [saved](Self::save) file.
    #[doc(hidden)]
    pub fn run_in_team(&self, team: &mut dyn Team) -> Result<Results, StudyError> {
        let ((this, size), identity) = (team.place(), Identity::of(self));
        let fingerprint = identity.fingerprint();
        let settings = (
            fingerprint,
            format!(
                "{:?}",
                (self.replications, &self.targets, self.budget, self.only, self.shard, &self.version)
            ),
        );
        let all = share(team, self.validate().map(|()| settings))?;
        if let Some(other) = all.iter().position(|settings| *settings != all[0]) {
            return Err(StudyError::Team(format!(
                "worker {other} was started with another study than worker 0"
            )));
        }

        let (mut collector, workers) = (Collector::new(self)?, Workers::new(self.threads, true)?);
        let mut journal = None;
        let opened =
            if this == 0 { self.open_journal(&identity, &workers).map(|it| journal = it) } else { Ok(()) };
        let known = opened.map(|()| journal.as_ref().map(|it| it.warm_ups.clone()).unwrap_or_default());
        let mut warm_ups: BTreeMap<_, _> = share(team, known)?.swap_remove(0);

        while let wanted = collector.wanted()
            && !wanted.is_empty()
        {
            // Pilots that measure real code differ between processes, so the first's count.
            let found = if this == 0 { self.find_warm_ups(&wanted, &mut warm_ups, &workers) } else { Ok(()) };
            warm_ups = share(team, found.map(|()| warm_ups))?.swap_remove(0);
            for batch in wanted.chunks(BATCH * size) {
                let saved = batch.iter().map(|&trial| journal.as_mut().map_or(Ok(None), |it| it.get(trial)));
                let saved: Vec<Option<Record>> = share(team, saved.collect())?.swap_remove(0);
                let missing =
                    batch.iter().zip(&saved).filter(|trial| trial.1.is_none()).map(|trial| *trial.0);
                let (own, records): (Vec<Trial>, _) =
                    (missing.skip(this).step_by(size).collect(), Mutex::new(Vec::new()));
                let ran = workers.each(&own, |&trial| {
                    let record = self.attempt(fingerprint, trial, &warm_ups[&trial.point])?;
                    lock(&records).push(record);
                    Ok(())
                });
                // Every process gets every record, so all their collectors want the same trials in the next
                // round.
                let new: Vec<Record> =
                    share(team, ran.map(|()| std::mem::take(&mut *lock(&records))))?.concat();
                saved.into_iter().flatten().try_for_each(|record| collector.add(record))?;
                let new = new
                    .into_iter()
                    .map(|record| collector.add_for_saving(record))
                    .collect::<Result<Vec<_>, _>>()?;
                let appended = journal.as_mut().map_or(Ok(()), |journal| {
                    new.iter().try_for_each(|record| journal.append(record)).and_then(|()| journal.sync())
                });
                share(team, appended)?;
            }
            collector.check_parameters()?;
        }
        collector.finish()
    }
}
