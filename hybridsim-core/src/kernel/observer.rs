//! What an observer is told.

use std::cell::{Cell, RefCell};
use std::panic::Location;
use std::time::Duration;

use super::waiter::Entity;
use crate::error::Error;
use crate::time::Time;
use crate::units::style::TimeStyle;

/// Something that is told of all that happens in a simulation. See [`observe`](crate::observe).
///
/// It must not act on the simulation. Its time is not charged to a measured step.
pub trait Observer: 'static {
    /// `event` has happened at `time`, done by the entity numbered `actor`. That is zero for set-up
    /// code, a scheduled closure, a timer and the arrival of a delayed message.
    ///
    /// Times never decrease, except that what measured code does to levels and resources is told
    /// with the time of its step's start.
    fn observe(&mut self, time: Time, actor: u32, event: &Event<'_>);
}

impl<F: FnMut(Time, u32, &Event<'_>) + 'static> Observer for F {
    fn observe(&mut self, time: Time, actor: u32, event: &Event<'_>) {
        self(time, actor, event);
    }
}

/// Something that has happened.
///
/// Entities and elements are numbered from 1 in the order of their appearance. Those numbers, and
/// the ids of steps and messages, are the same in every run of a model.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant explains its fields")]
pub enum Event<'a> {
    /// An entity exists, on the element with this number and name. It was made at `location`, unless
    /// that was before the observer came.
    #[non_exhaustive]
    Spawned {
        entity: u32,
        name: &'a str,
        element: Option<(u32, &'a str)>,
        location: Option<&'static Location<'static>>,
    },
    /// An entity has returned or been aborted.
    #[non_exhaustive]
    Ended { entity: u32, aborted: bool },
    /// An entity has been suspended, or is no longer.
    #[non_exhaustive]
    Suspended { entity: u32, suspended: bool },
    /// The actor has given `entity` a reason to go on.
    #[non_exhaustive]
    Woke { entity: u32 },
    /// The actor's code is about to run. The waits that do not end are told again.
    Polled,
    /// The actor waits, until it is next polled.
    #[non_exhaustive]
    Waits { what: Wait<'a>, location: &'static Location<'static> },
    /// A step of `entity` has entered `state`. Take its name and location from its first state.
    #[non_exhaustive]
    Step {
        id: u64,
        entity: u32,
        kind: StepKind,
        state: StepState,
        name: Option<&'a str>,
        location: &'static Location<'static>,
    },
    /// The actor has begun an interrupt's handler, or has left it.
    #[non_exhaustive]
    Handler { running: bool },
    /// The actor has sent a message of this type, which arrives after `delay`.
    ///
    /// If a network passes a message on, `continues` is the id that it had before. `owner` is the entity whose
    /// mailbox it is bound for, and `entrance` the number of the network address that it was sent to, from 1.
    /// Either is zero if there is none.
    #[non_exhaustive]
    Sent {
        id: u64,
        message: &'static str,
        delay: Duration,
        location: &'static Location<'static>,
        continues: Option<u64>,
        owner: u32,
        entrance: u32,
    },
    /// A message has come from another pod, whose own observers know it as `remote_id`.
    #[non_exhaustive]
    Arrived { id: u64, pod: u32, remote_id: u64 },
    /// The actor has taken a message from its mailbox, or only in order to carry it across a network.
    #[non_exhaustive]
    Received { id: u64, to_carry: bool },
    /// A message has found its mailbox closed, or was unread when that closed. If it was sent to an entity that is
    /// down after a crash, `owner` is that entity's last life, and otherwise zero.
    #[non_exhaustive]
    Lost { id: u64, owner: u32 },
    /// Under the claim `id`, `entity` now holds so many units of a resource: none, once it has
    /// released or lost them.
    #[non_exhaustive]
    Holds { resource: &'a str, id: u64, entity: u32, units: usize },
    /// A component has failed, or has been repaired.
    #[non_exhaustive]
    Fault { component: &'a str, down: bool },
    /// A level has been set.
    #[non_exhaustive]
    Level { name: &'a str, value: f64 },
    /// Until it is next set, a level moves from `value` by `rate` a second, and stops at `limit`.
    #[non_exhaustive]
    Slope { name: &'a str, value: f64, rate: f64, limit: f64 },
    /// The user's code has logged an event.
    #[non_exhaustive]
    Noted { note: &'a Note<'a> },
    /// The user's code has opened a span.
    #[non_exhaustive]
    SpanOpened { id: u64, note: &'a Note<'a> },
    /// The span that was opened as `id` has closed.
    #[non_exhaustive]
    SpanClosed { id: u64 },
    /// A run has returned without an error. Another may follow.
    Returned,
    /// A run has returned this error.
    #[non_exhaustive]
    Failed { error: &'a Error },
    /// The simulation is being dropped. Nothing follows.
    Closed,
    /// The simulation has named its unit or its starting date.
    #[non_exhaustive]
    Styled { style: TimeStyle },
    /// A level has had `value` since an earlier time. A roster tells so of the shifts that began while it was idle.
    #[non_exhaustive]
    PastLevel { name: &'a str, value: f64, since: Time },
    /// The entity that has just been spawned is one of the library's own, such as a message in transit.
    #[non_exhaustive]
    Helper { entity: u32 },
    /// The actor's measured code, which runs ahead of the clock, has got `offset` into its step. An event, a span,
    /// a request or a transfer that is told next happens there.
    ///
    /// On a host, `task` stands for the tokio task that is running, and is otherwise zero. The time since the
    /// previous such event belongs to the previous task if this one `begins` its poll about here, and else to this.
    #[non_exhaustive]
    Progress { offset: Duration, task: u64, begins: bool },
    /// Data that travels without a mailbox, such as the bytes of a write to a connection, has reached `stage`.
    #[non_exhaustive]
    Transfer { id: u64, stage: TransferStage },
    /// The actor has begun a [request](crate::observe::request) of the kind `name`.
    #[non_exhaustive]
    RequestBegan { id: u64, name: &'a str, location: Option<&'static Location<'static>> },
    /// A request is done, or has been dropped undone. It is not told of a request whose entity is aborted.
    #[non_exhaustive]
    RequestEnded { id: u64, done: bool },
    /// The last so many waits that the actor has told of are over at once, since a timeout or a race has dropped them.
    #[non_exhaustive]
    Abandoned { waits: u32 },
}

/// How far an [`Event::Transfer`] has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the variant explains its fields")]
pub enum TransferStage {
    /// The actor has written something called `name`, of so many bytes if it has a size.
    #[non_exhaustive]
    Written { name: &'static str, bytes: Option<u64> },
    /// It has set out, since the writer's step has got as far as the write.
    Left,
    /// All of it has arrived.
    Arrived,
    /// The actor has read the last of it.
    Read,
    /// It has come back to its writer, as the answer to a handshake does.
    Returned,
    /// It will never be read.
    Lost,
}

/// A user's own event or span.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note<'a> {
    /// An event's message, or a span's name.
    pub text: &'a str,
    /// Its severity, such as `INFO`.
    pub level: &'static str,
    /// Names and values.
    pub fields: &'a [(&'static str, String)],
    /// The file and the line that made it.
    pub source: Option<(&'static str, u32)>,
}

impl<'a> Note<'a> {
    /// A note with this text and severity. Its other fields start empty.
    pub fn new(text: &'a str, level: &'static str) -> Self {
        Note { text, level, fields: &[], source: None }
    }
}

/// What an entity waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wait<'a> {
    /// A message of the type with this name.
    Message(&'static str),
    /// The end of a sleep.
    Sleep,
    /// The condition of a `wait_until`.
    Condition,
    /// A change of a `Watch`.
    Watch,
    /// The end of the entity with this number.
    Join(u32),
    /// A resource, a store or the like, by its description.
    Component(&'a str),
}

/// Where a step's length comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StepKind {
    /// A `hold` or a `batch`.
    Simulated,
    /// A `compute`.
    Measured,
    /// Plain code, where everything is measured. Its location is not in the user's source.
    Plain,
}

/// What a step is doing. Its first state can be any but `Done`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StepState {
    /// It waits for its element.
    Queued,
    /// It does its work.
    Running,
    /// Its entity is interrupted or suspended, or its element is down.
    Paused,
    /// It has done all its work, or was cut short.
    Done,
    /// It has ended undone.
    Dropped,
}

#[derive(Default)]
pub(crate) struct Observers {
    pub(crate) all: RefCell<Vec<Box<dyn Observer>>>,
    /// Whose step is being played out, while no entity runs.
    pub(crate) on_behalf_of: Cell<Option<Entity>>,
    /// Says which task of the running guest code is being polled.
    pub(crate) task: Cell<Option<fn() -> u64>>,
    ids: Cell<u64>,
    /// How many waits have been told of and not abandoned. Only its changes within one poll mean anything.
    pub(crate) waits: Cell<u32>,
}

impl Observers {
    /// An id for a transfer or a request. Those of messages come from the event list's stamps, which have 48 bits.
    /// These lie above them, and leave the stamps alone.
    pub(crate) fn next_id(&self) -> u64 {
        1 << 48 | self.ids.replace(self.ids.get() + 1)
    }
}
