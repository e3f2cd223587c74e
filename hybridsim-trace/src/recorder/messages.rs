//! Following a message from its sender to its receiver, through whatever carries it.
//!
//! To the kernel, a message across a network is several: one to the network's entrance, and one more each time that
//! it is passed on. They become one record here, so that no export has to know of the network's parts.

use hybridsim_core::Time;
use hybridsim_core::observe::TransferStage;

use super::state::{Assembler, Edge, Position};
use crate::record::{Awaited, EntityId, Kind, Record, Source};
use crate::text::Text;

/// The arrival of a message that a network still carries. It is replaced before the record is written.
const NOT_YET: Time = Time::MAX;
/// A model that makes an address for each message only loses the far ends of some lost arrows.
const MOST_ENTRANCES: usize = 1 << 14;

/// What the kernel says of a message as it is sent.
pub(super) struct Sending {
    pub(super) id: u64,
    pub(super) name: &'static str,
    pub(super) arrival: Time,
    pub(super) origin: Option<(u32, u64)>,
    pub(super) continues: Option<u64>,
    pub(super) owner: EntityId,
    pub(super) entrance: u32,
}

impl Sending {
    pub(super) fn new(id: u64, name: &'static str, arrival: Time) -> Sending {
        Sending { id, name, arrival, origin: None, continues: None, owner: 0, entrance: 0 }
    }

    fn kind(&self, bytes: Option<u64>, follows: Option<u64>) -> Kind {
        Kind::Message {
            name: Text::fixed(self.name),
            number: self.id,
            arrival: self.arrival,
            receiver: None,
            receiver_task: None,
            lost: false,
            bound_for: Some(self.owner).filter(|&owner| owner != 0),
            bytes,
            follows,
            origin: self.origin,
        }
    }
}

fn set_arrival(record: &mut Record, time: Time) {
    if let Kind::Message { arrival, .. } = &mut record.kind {
        *arrival = time;
    }
}

impl Assembler {
    pub(super) fn send(&mut self, sender: EntityId, sending: Sending, source: Option<Source>) {
        let earlier = sending.continues.and_then(|id| self.messages.under_way.remove(&id));
        let message = match earlier {
            Some((mut record, [last, first])) => {
                if let Kind::Message { number, arrival, bound_for, .. } = &mut record.kind {
                    // Another pod knows it by the id with which it has left this one.
                    (*number, *arrival) = (sending.id, sending.arrival);
                    *bound_for = Some(sending.owner).filter(|&owner| owner != 0).or(*bound_for);
                }
                (record, [if sending.entrance == 0 { last } else { sending.entrance }, first])
            }
            None => (
                self.begin(sender, sending.kind(None, self.just_received(sender)), source),
                [sending.entrance; 2],
            ),
        };
        self.messages.under_way.insert(sending.id, message);
    }

    /// A server that answers one message and takes the next does both at one instant, so the times alone would not
    /// say which of the two the answer belongs to.
    fn just_received(&self, entity: EntityId) -> Option<u64> {
        let (id, time) = self.journal.entities.get(&entity)?.received?;
        (time == self.now).then_some(id)
    }

    /// A helper has taken the message. If that ends without having passed it on, the network has lost it.
    pub(super) fn carry(&mut self, carrier: EntityId, id: u64) {
        self.messages.under_way.entry(id).and_modify(|(record, _)| set_arrival(record, NOT_YET));
        self.journal.entities.entry(carrier).and_modify(|known| known.carries = Some(id));
    }

    pub(super) fn receive(&mut self, actor: EntityId, id: u64, position: Option<Position>) {
        let Some((mut record, entrances)) = self.messages.under_way.remove(&id) else { return };
        if let (Kind::Message { name, receiver, receiver_task, arrival, bound_for, .. }, Some(known)) =
            (&mut record.kind, self.journal.entities.get_mut(&actor))
        {
            (*receiver, *receiver_task, *bound_for) = (Some(actor), position.and_then(|it| it.task), None);
            known.uses += 1;
            known.received = Some((id, self.now));
            for entrance in entrances.into_iter().filter(|&entrance| entrance != 0) {
                if self.messages.receivers.len() == MOST_ENTRANCES {
                    self.messages.receivers.clear();
                }
                self.messages.receivers.insert((entrance, name.clone()), actor);
            }
            // A message that has been lying in the mailbox is not what the entity waited for.
            if *arrival == self.now {
                self.credit(actor, &record);
            }
        }
        self.place(position, record.id, Edge::End);
        self.end_message(record);
    }

    /// Notes that `message`, which has just arrived, is why `actor` runs.
    fn credit(&mut self, actor: EntityId, message: &Record) {
        let Some(known) = self.journal.entities.get_mut(&actor) else { return };
        let awaits = |wait: &Record| {
            wait.entity == Some(actor)
                && match wait.kind {
                    Kind::Wait { what: Awaited::Message(_) } => !message.is_transfer(),
                    Kind::Wait { what: Awaited::Component(_) } => message.is_transfer(),
                    _ => false,
                }
        };
        if let Some(at) = self.ending.iter().position(awaits) {
            let wait = Record { ended_by: Some(message.id), ..self.ending.remove(at) };
            known.latest = Some(wait.id);
            self.journal.add(wait);
        } else if known.latest.is_none() {
            // An entity that begins by taking a message has that as its cause.
            known.latest = Some(message.id);
        } else {
            self.turns.credit(actor, message.id);
        }
    }

    pub(super) fn lose(&mut self, id: u64, owner: Option<EntityId>) {
        let Some((mut record, entrances)) = self.messages.under_way.remove(&id) else { return };
        if let Kind::Message { name, lost, bound_for, .. } = &mut record.kind {
            let usual =
                || entrances.iter().find_map(|&it| self.messages.receivers.get(&(it, name.clone())).copied());
            (*lost, *bound_for) = (true, owner.or(*bound_for).or_else(usual));
        }
        self.end_message(record);
    }

    pub(super) fn transfer(
        &mut self,
        actor: EntityId,
        id: u64,
        stage: TransferStage,
        position: Option<Position>,
    ) {
        match stage {
            TransferStage::Written { name, bytes, .. } => {
                let follows = self.just_received(actor).filter(|_| bytes.is_none());
                let record = self.begin(actor, Sending::new(id, name, NOT_YET).kind(bytes, follows), None);
                let (task, cause) = (position.and_then(|it| it.task), position.and_then(|it| it.piece));
                self.messages.unsent.insert(id, Record { task, cause: cause.or(record.cause), ..record });
            }
            TransferStage::Left => {
                let record = self.messages.unsent.remove(&id).map(|it| Record { start: self.now, ..it });
                self.messages.under_way.extend(record.map(|record| (id, (record, [0; 2]))));
            }
            TransferStage::Arrived => {
                self.messages.under_way.entry(id).and_modify(|(record, _)| set_arrival(record, self.now));
            }
            TransferStage::Read => self.receive(actor, id, position),
            TransferStage::Returned => {
                let Some((record, _)) = self.messages.under_way.get(&id) else { return };
                let position = Position {
                    entity: record.entity.unwrap_or(0),
                    offset: 0,
                    task: record.task,
                    piece: None,
                };
                self.receive(position.entity, id, Some(position));
            }
            _ => match self.messages.unsent.remove(&id) {
                // Its writer's step was dropped first, so it has never been sent.
                Some(record) => self.journal.discard(&record),
                None => self.lose(id, None),
            },
        }
    }

    /// The messages that the end of the recording finds under way.
    pub(super) fn unfinished_messages(&mut self) -> Vec<Record> {
        let (now, all) = (self.now, self.messages.under_way.drain());
        all.map(|(_, (record, _))| arrived_by(record, now)).collect()
    }

    fn end_message(&mut self, record: Record) {
        self.end(arrived_by(record, self.now));
    }
}

fn arrived_by(mut record: Record, now: Time) -> Record {
    if matches!(record.kind, Kind::Message { arrival: NOT_YET, .. }) {
        set_arrival(&mut record, now);
    }
    record
}
