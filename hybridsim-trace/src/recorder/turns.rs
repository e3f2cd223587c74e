//! Placing what happens inside measured code, and sharing a host's step among its tasks.
//!
//! Measured code runs whole at its step's start, and the step is played out afterwards. So the code can only say how
//! far into the step something happened. The time of that is known once the step has had its element for so long,
//! and the record waits here until then.

use hybridsim_core::Time;

use super::state::{Assembler, Edge, Piece, Position, Turns, Unplaced};
use crate::record::{EntityId, Record, RecordId, TaskId};

/// Nothing says when a task ends, so their numbers are forgotten in two generations of this size. A task keeps its
/// number if it runs at least once in a generation.
const MOST_TASKS: usize = 1 << 16;

impl Turns {
    #[inline(always)]
    pub(super) fn has(&self, entity: EntityId) -> bool {
        !self.by_entity.is_empty() && self.by_entity.contains_key(&entity)
    }

    #[inline(always)]
    pub(super) fn holds_back(&self, record: RecordId) -> bool {
        !self.unplaced.is_empty() && self.unplaced.contains_key(&record)
    }

    pub(super) fn entities(&self) -> Vec<EntityId> {
        let mut all = Vec::from_iter(self.by_entity.keys().copied());
        all.sort_unstable();
        all
    }

    /// Makes `message` the cause of the piece that has read it.
    pub(super) fn credit(&mut self, entity: EntityId, message: RecordId) {
        if let Some(piece) = self.by_entity.get_mut(&entity).and_then(|turn| turn.pieces.back_mut()) {
            piece.cause.get_or_insert(message);
        }
    }

    fn number(&mut self, task: u64) -> TaskId {
        let [new, old] = &mut self.tasks;
        if new.len() == MOST_TASKS {
            *old = std::mem::take(new);
        }
        *new.entry(task).or_insert_with(|| {
            old.remove(&task).unwrap_or_else(|| {
                self.tasks_seen = self.tasks_seen.wrapping_add(1).max(1);
                self.tasks_seen
            })
        })
    }
}

impl Assembler {
    pub(super) fn progress(&mut self, entity: EntityId, offset: u128, task: u64, begins: bool) -> Position {
        let task = (task != 0).then(|| self.turns.number(task));
        let fresh = self.next_id;
        let turn = self.turns.by_entity.entry(entity).or_default();
        let offset = offset.max(turn.told);
        if turn.pieces.back().and_then(|piece| piece.task) != task {
            // The switch has come somewhere since the last news. A poll tends to begin with a read and to end with a
            // write, and the runtime itself does little, so the time between goes to the task that is likelier.
            let start = if begins || task.is_none() { offset } else { turn.told };
            turn.pieces.push_back(Piece { offset: start, task, id: Some(fresh), cause: None });
            self.next_id += 1;
        }
        turn.told = offset;
        Position {
            entity,
            offset,
            task,
            piece: turn.pieces.back().filter(|_| task.is_some()).and_then(|it| it.id),
        }
    }

    /// Has an edge of a record moved to `position`, once the time of that is known.
    pub(super) fn place(&mut self, position: Option<Position>, record: RecordId, edge: Edge) {
        let Some(Position { entity, offset, .. }) = position.filter(|it| it.offset != 0) else { return };
        self.turns.by_entity.entry(entity).or_default().edges.push_back((offset, record, edge));
        self.turns.unplaced.entry(record).or_default().missing += 1;
    }

    /// Takes a record that has ended, and that [`Turns::holds_back`].
    #[cold]
    pub(super) fn hold_back(&mut self, record: Record) {
        let id = record.id;
        self.turns.unplaced.entry(id).or_default().record = Some(record);
        self.release(id);
    }

    fn release(&mut self, id: RecordId) {
        let is_complete = |it: &Unplaced| it.missing == 0 && it.record.is_some();
        if self.turns.unplaced.get(&id).is_some_and(is_complete)
            && let Some(Unplaced { times: [start, end], record: Some(mut record), .. }) =
                self.turns.unplaced.remove(&id)
        {
            record.start = start.unwrap_or(record.start);
            record.end = end.unwrap_or(record.end).max(record.start);
            self.journal.add(record);
        }
    }

    fn settle_edge(&mut self, id: RecordId, edge: Edge, time: Time) {
        if let Some(unplaced) = self.turns.unplaced.get_mut(&id) {
            unplaced.times[edge as usize] = Some(time);
            unplaced.missing -= 1;
            self.release(id);
        }
    }

    /// Ends `part`, during which the entity's measured step has had its element.
    #[cold]
    pub(super) fn play_out(&mut self, entity: EntityId, mut part: Record) {
        let Some(mut turn) = self.turns.by_entity.remove(&entity) else { return self.end(part) };
        let (start, from) = (part.start.as_nanos(), turn.served);
        turn.served += self.now.as_nanos() - start;
        let served = turn.served;
        let time_of = |offset: u128| Time::from_nanos(start + offset.clamp(from, served) - from);
        while let Some((offset, id, edge)) = turn.edges.pop_front_if(|edge| edge.0 <= served) {
            self.settle_edge(id, edge, time_of(offset));
        }

        // What comes before the first piece is the runtime's.
        if turn.pieces.front().is_some_and(|first| first.offset > from) {
            turn.pieces.push_front(Piece { offset: from, task: None, id: None, cause: None });
        }
        while let Some(mut piece) = turn.pieces.pop_front_if(|piece| piece.offset <= served) {
            let next = turn.pieces.front().map(|next| next.offset).filter(|&next| next <= served);
            let (start, end) = (time_of(piece.offset), time_of(next.unwrap_or(served)));
            // A task that took no time still shows that it ran. The runtime's last stretch is left to `part`.
            if piece.task.is_some() || (start < end && next.is_some()) {
                let mut record = self.begin(entity, part.kind.clone(), part.source.clone());
                record.id = piece.id.take().unwrap_or(record.id);
                let cause = piece.cause.take().or(part.cause);
                (part.start, part.cause) = (end, Some(record.id));
                self.journal.add(Record { start, end, task: piece.task, cause, ..record });
            }
            if next.is_none() {
                turn.pieces.push_front(piece);
                break;
            }
        }
        self.turns.by_entity.insert(entity, turn);
        // Other records name `part` as their cause, so it stays, if only as the instant that ends the pieces.
        self.end(part);
    }

    /// The entity's step is over. What it has not reached is placed at its end.
    #[cold]
    pub(super) fn end_turn(&mut self, entity: EntityId) {
        for (_, id, edge) in self.turns.by_entity.remove(&entity).into_iter().flat_map(|turn| turn.edges) {
            self.settle_edge(id, edge, self.now);
        }
    }
}
