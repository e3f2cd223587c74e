//! What a run of pods gives.

use std::any::type_name;

use hybridsim_core::stats::{Report, Snapshots};
use hybridsim_core::{Refinement, Simulation, Time};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::context::Pod;
use super::streams::Draws;

/// Names a pod of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PodId(pub(super) u32);

impl PodId {
    /// Its place in the order in which the pods were added, from zero.
    pub fn number(self) -> u32 {
        self.0
    }
}

/// What the protocol did. Unlike the model's results, these depend on how it was run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Effort {
    /// Exchanges among the workers.
    pub rounds: u64,
    /// Messages between pods that are part of the run.
    pub messages: u64,
    /// Messages that were sent while running ahead, and taken back.
    pub taken_back: u64,
    /// How often a pod went back.
    pub rollbacks: u64,
    /// About how many events were repeated on the way forward again.
    pub repeated: u64,
}

/// One pod's share of an outcome.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Part {
    pub(super) failure: Option<(u128, String)>,
    pub(super) stuck: bool,
    pub(super) waiting: Vec<String>,
    pub(super) statistics: Snapshots,
    pub(super) undelivered: u64,
    /// The name of its type, and its bytes.
    pub(super) output: Option<(String, Result<Vec<u8>, String>)>,
    pub(super) effort: Effort,
    /// The steps that were chosen to be real, and that it never came to.
    pub(super) unreached: Vec<String>,
    pub(super) warnings: Vec<String>,
    /// When its statistics begin, in nanoseconds.
    pub(super) last_reset: u128,
    /// Empty unless streams go by name.
    pub(super) draws: Draws,
}

impl Part {
    /// `exhausted` says that no pod has an event left.
    pub(super) fn of(sim: &Simulation, pod: &Pod, statistics: Snapshots, exhausted: bool) -> Part {
        // At a horizon it is normal for entities to be waiting, so only a run with no event left can be stuck.
        let waiting = if exhausted { sim.waiting() } else { Vec::new() };
        let output = pod.output.take();
        Part {
            failure: None,
            stuck: exhausted && !pod.required.borrow().iter().all(|has_ended| has_ended()),
            waiting: waiting.iter().take(20).map(|wait| format!("in pod `{}`, {wait}", pod.name)).collect(),
            statistics,
            undelivered: 0,
            // The closure is the user's, and may read the clock or statistics of its pod.
            output: output.map(|(name, value)| (name.to_owned(), sim.enter(value))),
            effort: Effort::default(),
            unreached: pod.refinement.get().map(Refinement::unreached).unwrap_or_default(),
            warnings: sim.warnings(),
            last_reset: hybridsim_core::hooks::pod::last_reset(sim).as_nanos(),
            draws: pod.place.get().map(|place| Draws::of(sim, place)).unwrap_or_default(),
        }
    }
}

/// The results of a run of pods. Every process of the run has all of them.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(super) end: Time,
    pub(super) rounds: u64,
    pub(super) names: Vec<String>,
    pub(super) parts: Vec<Part>,
    pub(super) warnings: Vec<String>,
}

impl Outcome {
    /// The horizon, or without one the time of the last event.
    pub fn end(&self) -> Time {
        self.end
    }

    /// The named statistics of all pods. Observations under one name are pooled, and levels and rates
    /// under one name are added.
    ///
    /// Other metrics that several pods have in common are shown as `pod.name`. A level that one pod raises and
    /// another lowers has the right mean, but only a study gives it a useful interval.
    pub fn report(&self) -> Report {
        let parts = self.names.iter().zip(&self.parts).map(|(name, part)| (name.as_str(), &part.statistics));
        Snapshots::side_by_side(parts).into_report()
    }

    /// One pod's named statistics.
    pub fn snapshots(&self, pod: PodId) -> &Snapshots {
        &self.parts[pod.0 as usize].statistics
    }

    /// The value that a pod gave with [`Pod::output`](crate::Pod::output).
    ///
    /// # Panics
    /// If it gave none, or one that is not a `T`.
    #[track_caller]
    pub fn output<T: DeserializeOwned>(&self, pod: PodId) -> T {
        let (name, wanted) = (&self.names[pod.0 as usize], type_name::<T>());
        let value = match &self.parts[pod.0 as usize].output {
            None => Err("it has none".to_owned()),
            // The encoding would read one type as another that happens to fit, such as an integer as a float.
            Some((given, _)) if given != wanted => Err(format!("it is a `{given}`")),
            Some((_, bytes)) => bytes.clone().and_then(|bytes| crate::encoding::read(&bytes)),
        };
        value.unwrap_or_else(|why| panic!("cannot read the output of pod `{name}` as a `{wanted}`: {why}"))
    }

    /// The number of messages that found their mailbox closed or their address unbound.
    pub fn undelivered(&self) -> u64 {
        self.parts.iter().map(|part| part.undelivered).sum()
    }

    /// What the run has noticed that may make its results wrong, such as a message to an address that was never
    /// bound. Those of a pod name it, and none comes from work that was undone.
    ///
    /// Each kind is also printed on standard error, once in a process.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    /// What the protocol did.
    pub fn effort(&self) -> Effort {
        let sum = |field: fn(&Effort) -> u64| self.parts.iter().map(|part| field(&part.effort)).sum();
        Effort {
            rounds: self.rounds,
            messages: sum(|effort| effort.messages),
            taken_back: sum(|effort| effort.taken_back),
            rollbacks: sum(|effort| effort.rollbacks),
            repeated: sum(|effort| effort.repeated),
        }
    }
}
