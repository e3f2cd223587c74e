//! One stretch or instant of a timeline.

use std::borrow::Cow;
use std::fmt;
use std::time::Duration;

use hybridsim_core::Time;
use hybridsim_core::observe::{StepKind, StepState};

use crate::text::Text;

/// An entity's number, from 1.
pub type EntityId = u32;
/// An element's number, from 1.
pub type ElementId = u32;
/// A record's number. In a [`Timeline`](crate::Timeline) it is the index in `records()`.
pub type RecordId = usize;
/// The number of a tokio task on a host, from 1 in the order in which they first ran.
pub type TaskId = u32;

/// Something that happened from `start` to `end`, which are equal for an instant.
///
/// One entity's records can overlap: a wait with a timeout is two waits, and a handler contains steps.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// Its number.
    pub id: RecordId,
    /// When it began.
    pub start: Time,
    /// When it ended, or when the recording did.
    pub end: Time,
    /// Whether the recording ended first.
    pub unfinished: bool,
    /// Whose it is: for a message, the sender. Set-up code, closures and faults have none.
    pub entity: Option<EntityId>,
    /// What it is.
    pub kind: Kind,
    /// The line of the model that made it.
    pub source: Option<Source>,
    /// What let it begin: the entity's previous step or wait, or its creator's.
    pub cause: Option<RecordId>,
    /// What ended a wait: the message, or the latest step or wait of the entity that woke it. For a
    /// queued step, the step that left the element.
    pub ended_by: Option<RecordId>,
    /// The task that it belongs to, if its entity is a thread of a host.
    pub task: Option<TaskId>,
    /// The pod that recorded it, which is 0 in a run without pods. See [`Timeline::pod_name`](crate::Timeline::pod_name).
    pub pod: u32,
}

/// What a [`Record`] is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant explains its fields")]
pub enum Kind {
    /// The part of a step that was spent in one `state`: `Queued` for its element, `Running` or
    /// `Paused`. The parts of one step share the number `step`. It is `dropped` if it ended here undone.
    #[non_exhaustive]
    Step { step: u64, kind: StepKind, state: StepState, name: Option<Text>, dropped: bool },
    /// A wait, from one run of the entity's code to the next.
    #[non_exhaustive]
    Wait { what: Awaited },
    /// An interrupt's handler.
    Handler,
    /// The entity was suspended.
    Suspended,
    /// A message of the type `name`, from its sending to its receipt or loss. It reached the mailbox at
    /// `arrival`. Its own pod knows it as `number`. Until timelines are merged, one from another pod
    /// starts at its arrival, and has that pod and its number there as `origin`.
    ///
    /// It is one record however many parts of a network it crosses. A write to a connection and a datagram are
    /// messages too, of so many `bytes`, and so is an item that passes through a store. One that was not received was `bound_for` that entity, if that is known.
    /// If its sender had received a message at the same instant before it, `follows` is the `number` of the last such.
    #[non_exhaustive]
    Message {
        name: Text,
        number: u64,
        arrival: Time,
        receiver: Option<EntityId>,
        receiver_task: Option<TaskId>,
        lost: bool,
        bound_for: Option<EntityId>,
        bytes: Option<u64>,
        follows: Option<u64>,
        origin: Option<(u32, u64)>,
    },
    /// The entity held so many units of a resource.
    #[non_exhaustive]
    Holding { resource: Text, units: u64 },
    /// A component was down.
    #[non_exhaustive]
    Fault { component: Text },
    /// The instant at which a level took a value.
    #[non_exhaustive]
    Level { name: Text, value: f64 },
    /// A user's span.
    Span(Box<Note>),
    /// A user's event.
    Event(Box<Note>),
    /// A request of the kind `name`: one of a workload, a call on a connection, or what
    /// [`request`](hybridsim_core::observe::request) has marked. It is `dropped` if it ended undone.
    #[non_exhaustive]
    Request { name: Text, dropped: bool },
}

/// What a wait is for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Awaited {
    /// A message of this type.
    Message(Text),
    /// The end of a sleep or a timeout.
    Sleep,
    /// The condition of a `wait_until`.
    Condition,
    /// A change of a `Watch`.
    Watch,
    /// The end of an entity.
    Join(EntityId),
    /// A resource, a store or the like, by its description.
    Component(Text),
}

/// The content of a user's span or event.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// An event's message, or a span's name.
    pub text: String,
    /// Its severity, such as `INFO`.
    pub level: Text,
    /// Names and values.
    pub fields: Vec<(Text, String)>,
}

/// A line of source. It prints as `file:line`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Source {
    /// The file, as the compiler names it.
    pub file: Text,
    /// The line, from 1.
    pub line: u32,
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

impl Record {
    /// Its length.
    pub fn duration(&self) -> Duration {
        self.end - self.start
    }

    /// How it ended, if not in the ordinary way: `unfinished`, `dropped` or `lost`.
    pub fn outcome(&self) -> Option<&'static str> {
        match self.kind {
            _ if self.unfinished => Some("unfinished"),
            Kind::Step { dropped: true, .. } | Kind::Request { dropped: true, .. } => Some("dropped"),
            Kind::Message { lost: true, .. } => Some("lost"),
            _ => None,
        }
    }

    /// The record before this one in the chain of wake-ups: what ended it, or else what let it begin.
    pub fn predecessor(&self) -> Option<RecordId> {
        self.ended_by.or(self.cause)
    }

    /// Whether it is a message that has no mailbox. The kernel numbers those above all others.
    pub(crate) fn is_transfer(&self) -> bool {
        matches!(self.kind, Kind::Message { number, .. } if number >> 48 != 0)
    }

    /// Whether it is an item that passes through a store.
    pub(crate) fn is_item(&self) -> bool {
        self.is_transfer()
            && matches!(&self.kind, Kind::Message { name, bytes: None, .. } if &**name != "handshake")
    }
}

impl Kind {
    /// One word for it: `simulated`, `measured`, `queued`, `paused`, `wait`, `handler`, `suspended`,
    /// `message`, `holding`, `fault`, `level`, `span`, `event` or `request`.
    pub fn category(&self) -> &'static str {
        match self {
            Kind::Step { state: StepState::Queued, .. } => "queued",
            Kind::Step { state: StepState::Paused, .. } => "paused",
            Kind::Step { kind: StepKind::Simulated, .. } => "simulated",
            Kind::Step { .. } => "measured",
            Kind::Wait { .. } => "wait",
            Kind::Handler => "handler",
            Kind::Suspended => "suspended",
            Kind::Message { .. } => "message",
            Kind::Holding { .. } => "holding",
            Kind::Fault { .. } => "fault",
            Kind::Level { .. } => "level",
            Kind::Span(_) => "span",
            Kind::Event(_) => "event",
            Kind::Request { .. } => "request",
        }
    }

    /// A short name for people: the step's name, what is waited for, the message's type.
    pub fn label(&self) -> Cow<'_, str> {
        Cow::Borrowed(match self {
            Kind::Step { name: Some(name), .. } | Kind::Level { name, .. } | Kind::Request { name, .. } => {
                name
            }
            Kind::Message { bytes: Some(1), .. } => "1 byte",
            Kind::Message { bytes: Some(bytes), .. } => return format!("{bytes} bytes").into(),
            Kind::Step { kind: StepKind::Simulated, .. } => "hold",
            Kind::Step { kind: StepKind::Measured, .. } => "compute",
            Kind::Step { .. } => "code",
            Kind::Wait { what: Awaited::Message(name) } | Kind::Message { name, .. } => {
                return without_paths(name);
            }
            Kind::Wait { what: Awaited::Sleep } => "sleep",
            Kind::Wait { what: Awaited::Condition } => "condition",
            Kind::Wait { what: Awaited::Watch } => "watch",
            Kind::Wait { what: Awaited::Join(entity) } => return format!("end of entity {entity}").into(),
            Kind::Wait { what: Awaited::Component(name) } => name,
            Kind::Handler => "handler",
            Kind::Suspended => "suspended",
            Kind::Holding { resource, .. } => resource,
            Kind::Fault { component } => component,
            Kind::Span(note) | Kind::Event(note) => &note.text,
        })
    }
}

/// Shortens `alloc::vec::Vec<model::Job>` to `Vec<Job>`.
fn without_paths(name: &str) -> Cow<'_, str> {
    let Some((paths, last)) = name.rsplit_once("::") else { return name.into() };
    let kept = paths.split("::").map(|part| part.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_'));
    kept.chain([last]).collect::<String>().into()
}
