//! A whole recording in memory.

use hybridsim_core::{Time, TimeStyle};

use crate::record::{ElementId, EntityId, Record, RecordId, Source};
use crate::text::Text;

/// The entities, elements and records of a run.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_trace::Recorder;
/// let mut sim = Simulation::new(1);
/// let recording = Recorder::in_memory().attach(&sim)?;
/// let (addr, inbox) = mailbox();
/// sim.spawn(async move {
///     hold(1.0).await;
///     addr.send_after(2.0, "job");
/// });
/// sim.block_on(async {
///     inbox.recv().await;
///     hold(4.0).await;
/// })?;
///
/// let timeline = recording.timeline()?;
/// let last = timeline.records().len() - 1;
/// let chain = Vec::from_iter(timeline.chain(last).map(|record| record.kind.category()));
/// assert_eq!(chain, ["simulated", "wait", "message", "simulated"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Timeline {
    /// In the order of their ids, like `elements`.
    pub(crate) entities: Vec<EntityInfo>,
    pub(crate) elements: Vec<ElementInfo>,
    pub(crate) records: Vec<Record>,
    pub(crate) start: Time,
    pub(crate) end: Time,
    pub(crate) failure: Option<Failure>,
    pub(crate) pod: u32,
    /// The pods that have names, in the order of their numbers. All those of a merged timeline have.
    pub(crate) pods: Vec<(u32, Text)>,
    pub(crate) truncated: bool,
    pub(crate) style: TimeStyle,
}

/// An entity in a timeline.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EntityInfo {
    /// Its number.
    pub id: EntityId,
    /// Its name, which others may share.
    pub name: Text,
    /// Its element.
    pub element: Option<ElementId>,
    /// Where it was spawned.
    pub source: Option<Source>,
    /// When it was spawned, or first seen.
    pub start: Time,
    /// When it ended, if it did.
    pub end: Option<Time>,
    /// Whether it was aborted.
    pub aborted: bool,
    /// Whether it is one of the library's own, such as an injector of faults. Pictures give it no lane.
    pub helper: bool,
    /// The entity that spawned it.
    pub parent: Option<EntityId>,
    /// Its pod, which is 0 in a run without pods.
    pub pod: u32,
}

/// An element in a timeline.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ElementInfo {
    /// Its number.
    pub id: ElementId,
    /// Its name.
    pub name: Text,
    /// Its pod, which is 0 in a run without pods.
    pub pod: u32,
}

/// The error with which a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// When.
    pub time: Time,
    /// The error's text, often of several lines.
    pub message: String,
}

impl Timeline {
    /// The entities, in the order of their numbers. A limited recording leaves gaps in those.
    pub fn entities(&self) -> &[EntityInfo] {
        &self.entities
    }

    /// The entity with this number.
    pub fn entity(&self, id: EntityId) -> Option<&EntityInfo> {
        self.entities.binary_search_by_key(&id, |entity| entity.id).ok().map(|at| &self.entities[at])
    }

    /// The elements, in the order of their numbers.
    pub fn elements(&self) -> &[ElementInfo] {
        &self.elements
    }

    /// The element with this number.
    pub fn element(&self, id: ElementId) -> Option<&ElementInfo> {
        self.elements.binary_search_by_key(&id, |element| element.id).ok().map(|at| &self.elements[at])
    }

    /// The name of the pod with this number, or `None` in a run without pods.
    pub fn pod_name(&self, pod: u32) -> Option<&str> {
        self.pods.binary_search_by_key(&pod, |pod| pod.0).ok().map(|at| &*self.pods[at].1)
    }

    /// The records, in the order in which they began. A record's id is its index.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// The record `id` and then its [predecessors](Record::predecessor), back to the earliest recorded.
    pub fn chain(&self, id: RecordId) -> impl Iterator<Item = &Record> {
        // The bound keeps a damaged file's cycle from running for ever.
        std::iter::successors(self.records.get(id), |record| self.records.get(record.predecessor()?))
            .take(self.records.len())
    }

    /// When the recording began. A record that was under way then starts earlier.
    pub fn start(&self) -> Time {
        self.start
    }

    /// When the recording, or its window, ended. A record that outlasts the window ends later.
    pub fn end(&self) -> Time {
        self.end
    }

    /// The unit and the starting date of its simulation, in which pages, pictures and listings show its times.
    pub fn time_style(&self) -> TimeStyle {
        self.style
    }

    /// The error with which the last run ended.
    pub fn failure(&self) -> Option<&Failure> {
        self.failure.as_ref()
    }

    /// Whether it was salvaged from a file that breaks off, as that of a killed process does.
    pub fn is_truncated(&self) -> bool {
        self.truncated
    }
}
