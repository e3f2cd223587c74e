//! Pairing the kernel's events into records, and finding what caused each.
//!
//! A record is begun by one event and ended by a later one, and only then goes to the journal. So the memory that a
//! recording takes follows what is under way, and not the length of the run.

use std::collections::BTreeMap;
use std::panic::Location;

use hybridsim_core::Time;
use hybridsim_core::observe::{self, Event, StepKind, StepState, Wait};
use rustc_hash::{FxHashMap, FxHashSet};

use super::journal::{Ending, Journal};
use super::messages::Sending;
use super::slopes::Slope;
use super::state::{Assembler, Edge, Key, Messages, Position, Turns};
use crate::record::{Awaited, EntityId, Kind, Note, Record, RecordId, Source};
use crate::text::Text;
use crate::timeline::{EntityInfo, Failure};

/// The names kept to be shared. A model that makes names without end only loses the sharing.
const MOST_NAMES: usize = 4096;

fn source(location: &'static Location<'static>) -> Option<Source> {
    Some(Source { file: Text::fixed(location.file()), line: location.line() })
}

impl Assembler {
    pub(super) fn new(journal: Journal, now: Time) -> Assembler {
        Assembler {
            journal,
            now,
            next_id: 0,
            names: FxHashSet::default(),
            steps: FxHashMap::default(),
            messages: Messages::default(),
            turns: Turns::default(),
            position: None,
            others: FxHashMap::default(),
            ending: Vec::new(),
            vacated: FxHashMap::default(),
            slopes: BTreeMap::new(),
            failure: None,
        }
    }

    pub(super) fn observe(&mut self, time: Time, actor: EntityId, event: &Event<'_>) {
        // Measured code tells of levels with the time of its step's start, which may lie behind.
        self.now = self.now.max(time);
        let at = self.position.take();
        match *event {
            Event::Polled => self.poll(actor),
            Event::Woke { entity, .. } if entity != actor && actor != 0 => {
                let waker = self.latest(actor);
                if let Some(known) = self.journal.entities.get_mut(&entity) {
                    known.woken_by = known.woken_by.or(waker);
                }
            }
            Event::Step { id, entity, kind, state, name, location, .. } => {
                self.step(id, entity, kind, state, name, location);
                // A plain hold tells of its end from within the poll that it has caused. It is not why the next comes.
                if state == StepState::Done && actor == entity {
                    self.journal.entities.entry(entity).and_modify(|known| known.stepped = false);
                }
            }
            Event::Waits { what, location, .. } => self.wait(actor, what, location),
            Event::Abandoned { waits, .. } => {
                for _ in 0..waits {
                    let wait = self.journal.entities.get_mut(&actor).and_then(|known| known.waits.pop());
                    wait.inspect(|wait| self.journal.discard(wait));
                }
            }
            Event::Sent { id, message, delay, location, continues, owner, entrance, .. } => {
                let arrival = (self.now.as_nanos() + delay.as_nanos()).min(Time::MAX.as_nanos());
                let sending = Sending::new(id, message, Time::from_nanos(arrival));
                self.send(actor, Sending { continues, owner, entrance, ..sending }, source(location));
            }
            Event::Arrived { id, pod, remote_id, .. } => {
                self.send(
                    0,
                    Sending { origin: Some((pod, remote_id)), ..Sending::new(id, "message", self.now) },
                    None,
                );
            }
            Event::Received { id, to_carry: true, .. } => self.carry(actor, id),
            Event::Received { id, .. } => self.receive(actor, id, None),
            Event::Lost { id, owner, .. } => self.lose(id, Some(owner).filter(|&owner| owner != 0)),
            Event::Transfer { id, stage, .. } => self.transfer(actor, id, stage, at),
            Event::Progress { offset, task, begins, .. } => {
                self.position = Some(self.progress(actor, offset.as_nanos(), task, begins));
            }
            Event::Helper { entity, .. } => {
                self.journal.entities.entry(entity).and_modify(|known| known.info.helper = true);
            }
            Event::RequestBegan { id, name, location, .. } => {
                let kind = Kind::Request { name: self.name(name), dropped: false };
                let record = self.begin_in_code(actor, kind, location.and_then(source), at);
                self.others.insert(Key::Request(id), record);
                self.journal.entities.entry(actor).and_modify(|known| known.requests.push(id));
            }
            Event::RequestEnded { id, done, .. } => self.end_request(id, done, at),
            Event::Spawned { entity: id, name, element, location, .. } => {
                element.into_iter().for_each(|(id, name)| self.journal.add_element(id, name));
                let (element, source) = (element.map(|(id, _)| id), location.and_then(source));
                let (name, start) = (name.into(), self.now);
                // An entity that was there before the recording is told of with no location and by no one.
                let (parent, pod) = (Some(actor).filter(|&actor| actor != 0), self.journal.pod);
                let info = EntityInfo {
                    id,
                    name,
                    element,
                    source,
                    start,
                    end: None,
                    aborted: false,
                    helper: false,
                    parent,
                    pod,
                };
                self.journal.add_entity(info, self.latest(actor));
            }
            Event::Ended { entity, aborted, .. } => self.end_entity(entity, aborted),
            Event::Handler { running, .. } => {
                let depth = (0..).take_while(|&n| self.others.contains_key(&Key::Handler(actor, n))).count();
                let key = Key::Handler(actor, if running { depth } else { depth.saturating_sub(1) });
                self.switch(key, actor, running.then_some(Kind::Handler), None);
            }
            Event::Suspended { entity, suspended, .. } => {
                self.switch(Key::Suspended(entity), entity, suspended.then_some(Kind::Suspended), None);
            }
            // A link's levels show its load, and each message has its own record.
            Event::Holds { entity, .. }
                if self.journal.entities.get(&entity).is_some_and(|it| it.carries.is_some()) => {}
            Event::Holds { resource, id, entity, units, .. } => {
                let (resource, units) = (self.name(resource), units as u64);
                let kind = (units != 0).then(|| Kind::Holding { resource: resource.clone(), units });
                self.switch(Key::Holding(resource, id), entity, kind, None);
            }
            Event::Fault { component, down, .. } => {
                let component = self.name(component);
                self.switch(
                    Key::Fault(component.clone()),
                    0,
                    down.then_some(Kind::Fault { component }),
                    None,
                );
            }
            Event::Slope { name, value, rate, limit, .. } => {
                self.end_slope(name);
                if rate != 0.0 {
                    self.slopes.insert(name.to_owned(), Slope { start: self.now, value, rate, limit });
                }
            }
            Event::Level { name, value, .. } => {
                self.end_slope(name);
                let name = self.name(name);
                let record = self.begin(0, Kind::Level { name, value }, None);
                self.journal.add(record);
            }
            Event::PastLevel { name, value, since, .. } => {
                let name = self.name(name);
                let record = self.begin(0, Kind::Level { name, value }, None);
                self.journal.add(Record { start: since, end: since, ..record });
            }
            Event::Noted { note, .. } => {
                let (note, source) = own(note);
                let record = self.begin_in_code(actor, Kind::Event(note), source, at);
                self.end_in_code(record, at);
            }
            Event::SpanOpened { id, note, .. } => {
                let (note, source) = own(note);
                let record = self.begin_in_code(actor, Kind::Span(note), source, at);
                self.others.insert(Key::Span(id), record).into_iter().for_each(|earlier| self.end(earlier));
            }
            Event::SpanClosed { id, .. } => {
                self.others
                    .remove(&Key::Span(id))
                    .into_iter()
                    .for_each(|record| self.end_in_code(record, at));
            }
            Event::Styled { style, .. } => self.journal.set_style(style),
            Event::Returned => self.failure = None,
            Event::Failed { error, .. } => {
                self.failure = Some(Failure { time: self.now, message: error.to_string() });
                self.settle();
                self.journal.flush();
            }
            _ => {}
        }
    }

    /// Ends the recording. What is still under way is marked as unfinished.
    pub(super) fn close(mut self) -> Ending {
        self.settle();
        Vec::from_iter(self.slopes.keys().cloned()).iter().for_each(|name| self.end_slope(name));
        self.turns.entities().into_iter().for_each(|entity| self.end_turn(entity));
        let waits = self.journal.entities.values_mut().flat_map(|known| known.waits.drain(..));
        let mut open = Vec::from_iter(waits);
        open.extend(self.steps.drain().map(|(_, record)| record));
        open.extend(self.unfinished_messages());
        open.extend(self.others.drain().map(|(_, record)| record));
        open.sort_by_key(|record| record.id);
        open.into_iter().for_each(|record| self.end(Record { unfinished: true, ..record }));
        self.journal.close(self.now, self.failure)
    }

    /// Records the way that a level has come, if it has been moving.
    fn end_slope(&mut self, name: &str) {
        let Some(slope) = self.slopes.remove(name) else { return };
        let name = self.name(name);
        for (time, value) in slope.points(self.now) {
            let record = self.begin(0, Kind::Level { name: name.clone(), value }, None);
            self.journal.add(Record { start: time, end: time, ..record });
        }
    }

    fn latest(&self, entity: EntityId) -> Option<RecordId> {
        self.journal.entities.get(&entity)?.latest
    }

    fn name(&mut self, name: &str) -> Text {
        self.names.get(name).cloned().unwrap_or_else(|| {
            if self.names.len() == MOST_NAMES {
                self.names.clear();
            }
            let name = Text::from(name);
            self.names.insert(name.clone());
            name
        })
    }

    #[inline(always)]
    pub(super) fn begin(&mut self, entity: EntityId, kind: Kind, source: Option<Source>) -> Record {
        let (entity, cause) = self.journal.entities.get_mut(&entity).map_or((None, None), |known| {
            known.uses += 1;
            (Some(entity), known.latest)
        });
        let (id, now, pod) = (self.next_id, self.now, self.journal.pod);
        self.next_id += 1;
        Record {
            id,
            start: now,
            end: now,
            unfinished: false,
            entity,
            kind,
            source,
            cause,
            ended_by: None,
            task: None,
            pod,
        }
    }

    #[inline(always)]
    pub(super) fn end(&mut self, mut record: Record) {
        record.end = self.now;
        if self.turns.holds_back(record.id) { self.hold_back(record) } else { self.journal.add(record) }
    }

    /// Ends what is under way as `key`, and begins `next` in its place.
    fn switch(&mut self, key: Key, entity: EntityId, next: Option<Kind>, source: Option<Source>) {
        let ended = match next {
            Some(kind) if self.others.get(&key).is_some_and(|open| open.kind == kind) => None,
            Some(kind) => {
                let record = self.begin(entity, kind, source);
                self.others.insert(key, record)
            }
            None => self.others.remove(&key),
        };
        ended.into_iter().for_each(|record| self.end(record));
    }

    fn settle(&mut self) {
        self.ending.drain(..).for_each(|wait| self.journal.add(wait));
    }

    fn poll(&mut self, actor: EntityId) {
        self.settle();
        // Code that took no time has had no step to be played out.
        if self.turns.has(actor) && self.journal.entities.get(&actor).is_none_or(|known| known.measuring == 0)
        {
            self.end_turn(actor);
        }
        let Some(known) = self.journal.entities.get_mut(&actor) else { return };
        let (woken_by, stepped) = (known.woken_by.take(), std::mem::take(&mut known.stepped));
        self.ending.append(&mut known.waits);
        self.ending.iter_mut().for_each(|wait| wait.end = self.now);
        // Of several waits, another entity ends one that is no sleep, and the clock ends a sleep.
        let is_sleep = |wait: &Record| matches!(wait.kind, Kind::Wait { what: Awaited::Sleep });
        let decisive = self.ending.iter_mut().min_by_key(|wait| is_sleep(wait) == woken_by.is_some());
        match decisive {
            _ if stepped => {}
            Some(wait) => (wait.ended_by, known.latest) = (woken_by, Some(wait.id)),
            None => known.latest = woken_by.or(known.latest),
        }
    }

    fn wait(&mut self, actor: EntityId, what: Wait<'_>, location: &'static Location<'static>) {
        // What a helper waits for is the library's business: the message or the fault has the record.
        if self.journal.entities.get(&actor).is_some_and(|known| known.info.helper) {
            return;
        }
        let what = match what {
            Wait::Message(name) => Awaited::Message(Text::fixed(name)),
            Wait::Sleep => Awaited::Sleep,
            Wait::Watch => Awaited::Watch,
            Wait::Join(entity) => Awaited::Join(entity),
            Wait::Component(name) => Awaited::Component(self.name(name)),
            _ => Awaited::Condition,
        };
        let record = self.begin(actor, Kind::Wait { what }, source(location));
        if let Some(known) = self.journal.entities.get_mut(&actor) {
            known.waits.push(record);
        }
    }

    fn step(
        &mut self,
        step: u64,
        entity: EntityId,
        kind: StepKind,
        state: StepState,
        name: Option<&str>,
        location: &'static Location<'static>,
    ) {
        let goes_on = !matches!(state, StepState::Done | StepState::Dropped);
        let Some(mut part) = self.steps.remove(&step) else {
            if goes_on {
                if kind != StepKind::Simulated {
                    self.journal.entities.entry(entity).and_modify(|known| known.measuring += 1);
                }
                let name = name.map(|name| self.name(name));
                let kind = Kind::Step { step, kind, state, name, dropped: false };
                let record = self.begin(entity, kind, source(location));
                self.enter_state(step, record);
            }
            return;
        };
        let Kind::Step { kind, state: was, ref name, ref mut dropped, .. } = part.kind else { return };
        *dropped = state == StepState::Dropped;
        let Some(known) = self.journal.entities.get_mut(&entity) else { return };
        let is_measured = kind != StepKind::Simulated;
        known.measuring -= u32::from(is_measured && !goes_on);
        if state == StepState::Done {
            (known.latest, known.stepped) = (Some(part.id), true);
        }
        match (was, known.info.element) {
            (StepState::Running, Some(element)) => drop(self.vacated.insert(element, part.id)),
            (StepState::Queued, Some(element)) if state == StepState::Running && part.start < self.now => {
                part.ended_by = self.vacated.get(&element).copied();
            }
            // What the entity did meanwhile, which is its handler's work, has let the step go on.
            (StepState::Paused, _) => part.ended_by = known.latest.filter(|&latest| latest > part.id),
            _ => {}
        }
        // A step passes through some states in no time, as through the queue of a free element.
        let passing = goes_on && was != StepState::Running && part.start == self.now;
        let next = goes_on.then(|| Kind::Step { step, kind, state, name: name.clone(), dropped: false });
        match next {
            Some(kind) if passing => return self.enter_state(step, Record { kind, ended_by: None, ..part }),
            Some(kind) => {
                let record = self.begin(entity, kind, part.source.clone());
                self.enter_state(step, Record { cause: Some(part.id), ..record });
            }
            None => {}
        }
        if is_measured && self.turns.has(entity) {
            if was == StepState::Running {
                self.play_out(entity, part)
            } else {
                self.end(part)
            }
            if !goes_on {
                self.end_turn(entity);
            }
        } else {
            self.end(part);
        }
    }

    #[inline(always)]
    fn enter_state(&mut self, step: u64, record: Record) {
        // Real code sends and wakes while its step is under way.
        if let Kind::Step { kind: StepKind::Measured | StepKind::Plain, state: StepState::Running, .. } =
            record.kind
            && let Some(known) = record.entity.and_then(|entity| self.journal.entities.get_mut(&entity))
        {
            known.latest = Some(record.id);
        }
        self.steps.insert(step, record);
    }

    /// Begins a span, an event or a request, which may lie inside a measured step.
    fn begin_in_code(
        &mut self,
        actor: EntityId,
        kind: Kind,
        source: Option<Source>,
        at: Option<Position>,
    ) -> Record {
        let record = self.begin(actor, kind, source);
        self.place(at, record.id, Edge::Start);
        Record { task: at.and_then(|it| it.task), ..record }
    }

    fn end_in_code(&mut self, record: Record, at: Option<Position>) {
        self.place(at, record.id, Edge::End);
        self.end(record);
    }

    fn end_request(&mut self, id: u64, done: bool, at: Option<Position>) {
        let Some(mut record) = self.others.remove(&Key::Request(id)) else { return };
        if let Some(known) = record.entity.and_then(|entity| self.journal.entities.get_mut(&entity)) {
            known.requests.retain(|&other| other != id);
            // If a channel of another library has woken the entity, no wait says by whom.
            record.ended_by = known.latest;
        }
        if let Kind::Request { dropped, .. } = &mut record.kind {
            *dropped = !done;
        }
        self.end_in_code(record, at);
    }

    fn end_entity(&mut self, entity: EntityId, aborted: bool) {
        self.switch(Key::Suspended(entity), entity, None, None);
        let Some(known) = self.journal.entities.get_mut(&entity) else { return };
        (known.info.end, known.info.aborted) = (Some(self.now), aborted);
        // A failed `block_on` aborts its entity, whose waits are the ones that never ended.
        let unfinished = self.failure.is_some();
        let (waits, carried) = (std::mem::take(&mut known.waits), known.carries);
        let requests = if aborted && !unfinished { known.requests.clone() } else { Vec::new() };
        waits.into_iter().for_each(|wait| self.end(Record { unfinished, ..wait }));
        requests.into_iter().for_each(|id| self.end_request(id, false, None));
        carried.into_iter().for_each(|id| self.lose(id, None));
        if self.turns.has(entity) {
            self.end_turn(entity);
        }
        self.journal.release(entity);
    }
}

fn own(note: &observe::Note<'_>) -> (Box<Note>, Option<Source>) {
    let fields = note.fields.iter().map(|(name, value)| (Text::fixed(name), value.clone())).collect();
    let source = note.source.map(|(file, line)| Source { file: Text::fixed(file), line });
    (Box::new(Note { text: note.text.to_owned(), level: Text::fixed(note.level), fields }), source)
}
