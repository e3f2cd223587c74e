//! What a recording keeps of all that is under way. `assemble`, `messages` and `turns` each work on a part of it.

use std::collections::{BTreeMap, VecDeque};

use hybridsim_core::Time;
use rustc_hash::{FxHashMap, FxHashSet};

use super::journal::Journal;
use super::slopes::Slope;
use crate::record::{ElementId, EntityId, Record, RecordId, TaskId};
use crate::text::Text;
use crate::timeline::Failure;

pub(super) struct Assembler {
    pub(super) journal: Journal,
    pub(super) now: Time,
    pub(super) next_id: RecordId,
    pub(super) names: FxHashSet<Text>,
    pub(super) steps: FxHashMap<u64, Record>,
    pub(super) messages: Messages,
    pub(super) turns: Turns,
    /// Where measured code has just said that it is. That holds for the next event only.
    pub(super) position: Option<Position>,
    pub(super) others: FxHashMap<Key, Record>,
    /// The waits that the latest poll has ended. A receipt during it may yet say why.
    pub(super) ending: Vec<Record>,
    /// The last step to leave each element.
    pub(super) vacated: FxHashMap<ElementId, RecordId>,
    pub(super) slopes: BTreeMap<String, Slope>,
    pub(super) failure: Option<Failure>,
}

/// Tells apart the rarer records that are under way.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Key {
    /// With its depth among the entity's handlers.
    Handler(EntityId, usize),
    Suspended(EntityId),
    Holding(Text, u64),
    Fault(Text),
    Span(u64),
    Request(u64),
}

#[derive(Default)]
pub(super) struct Messages {
    /// By their latest ids, each with the last and the first entrance that it was sent to.
    pub(super) under_way: FxHashMap<u64, (Record, [u32; 2])>,
    /// The transfers that measured code has written, and that the clock has yet to reach.
    pub(super) unsent: FxHashMap<u64, Record>,
    /// Who had the last message of this type through this entrance. An address that outlasts crashes has no mailbox
    /// of its own, so nothing else says where a lost message was going.
    pub(super) receivers: FxHashMap<(u32, Text), EntityId>,
}

#[derive(Default)]
pub(super) struct Turns {
    pub(super) by_entity: FxHashMap<EntityId, Turn>,
    pub(super) unplaced: FxHashMap<RecordId, Unplaced>,
    /// Tokio numbers its tasks through the whole process. A timeline numbers them anew, alike in every run.
    pub(super) tasks: [FxHashMap<u64, TaskId>; 2],
    pub(super) tasks_seen: TaskId,
}

/// What is known of a step that has not been played out.
#[derive(Default)]
pub(super) struct Turn {
    pub(super) pieces: VecDeque<Piece>,
    /// The latest offset that the code has told, and how far the step has been played out.
    pub(super) told: u128,
    pub(super) served: u128,
    pub(super) edges: VecDeque<(u128, RecordId, Edge)>,
}

/// A stretch of a step that belongs to one task, or to none. It lasts until the next.
pub(super) struct Piece {
    pub(super) offset: u128,
    pub(super) task: Option<TaskId>,
    /// Taken by its first record. A piece that is preempted has several.
    pub(super) id: Option<RecordId>,
    /// The message that has woken the thread for it.
    pub(super) cause: Option<RecordId>,
}

/// A record with an edge inside a step.
#[derive(Default)]
pub(super) struct Unplaced {
    pub(super) times: [Option<Time>; 2],
    pub(super) missing: u8,
    /// It comes here when it ends.
    pub(super) record: Option<Record>,
}

/// Where in its step an entity's code is.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) entity: EntityId,
    pub(super) offset: u128,
    pub(super) task: Option<TaskId>,
    /// The id that the task's piece of the step will have.
    pub(super) piece: Option<RecordId>,
}

#[derive(Clone, Copy)]
pub(super) enum Edge {
    Start = 0,
    End = 1,
}
