//! What each entity and each task did, and what came to it from others, in the order of time.

use hybridsim_core::Time;
use hybridsim_core::observe::StepState;
use rustc_hash::FxHashMap;

use crate::record::{Awaited, ElementId, EntityId, Kind, Record, RecordId, TaskId};
use crate::timeline::Timeline;

/// One line of control. A task is one by itself, on whichever of its host's threads it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Actor {
    Entity(EntityId),
    Task(TaskId),
}

impl Actor {
    fn new(entity: Option<EntityId>, task: Option<TaskId>) -> Option<Actor> {
        task.map(Actor::Task).or(entity.map(Actor::Entity))
    }

    pub(super) fn of(record: &Record) -> Option<Actor> {
        Actor::new(record.entity, record.task)
    }

    pub(super) fn receiving(record: &Record) -> Option<Actor> {
        let Kind::Message { receiver, receiver_task, .. } = record.kind else { return None };
        Actor::new(receiver, receiver_task)
    }
}

/// Something from another actor that may be why this one went on.
#[derive(Clone, Copy)]
pub(super) enum Input {
    Message(RecordId),
    /// That actor has woken or spawned it.
    Wake(Actor),
    /// It is a task, and has begun the piece of work at this place among those of its host.
    Poll(ElementId, usize),
}

#[derive(Default)]
pub(super) struct History {
    /// Its steps and waits that took any time, in the order of their ends.
    pub(super) stretches: Vec<RecordId>,
    pub(super) inputs: Vec<(Time, Input)>,
    pub(super) spans: Vec<RecordId>,
    /// When it first ran, and as which entity. For a task that is a thread of its host.
    pub(super) first: Option<(Time, EntityId)>,
    pub(super) has_steps: bool,
    /// The messages that it has sent, and when.
    sent: Vec<(Time, RecordId)>,
    /// When it came to hold units of a resource.
    granted: Vec<Time>,
}

impl History {
    /// Whether it heard from another before it sent anything, as a task that serves a connection does.
    pub(super) fn serves(&self) -> bool {
        let first = self.inputs.iter().find(|input| matches!(input.1, Input::Message(_)));
        first.is_some_and(|first| self.sent.first().is_none_or(|sent| first.0 <= sent.0))
    }
}

pub(super) struct Histories<'a> {
    pub(super) timeline: &'a Timeline,
    all: FxHashMap<Actor, History>,
    /// The steps of each host that has tasks, in the order of their starts.
    pub(super) on_hosts: FxHashMap<ElementId, Vec<RecordId>>,
    /// Whom each step or wait has answered at its end, by a message or a wake.
    pub(super) answered: FxHashMap<RecordId, EntityId>,
    /// The task of each thread, or `None` if it has run several.
    pub(super) sole_tasks: FxHashMap<EntityId, Option<TaskId>>,
    /// When each component was down, in the order of time.
    faults: FxHashMap<&'a str, Vec<(Time, Time)>>,
}

/// Whether it is a wait in line for a resource, a link or room in a store. Other requests end it, so it is not followed.
pub(super) fn is_in_line(record: &Record) -> bool {
    waits_for(record, &["resource ", "link ", "room in ", "get from "])
}

fn waits_for(record: &Record, kinds: &[&str]) -> bool {
    let Kind::Wait { what: Awaited::Component(what) } = &record.kind else { return false };
    kinds.iter().any(|kind| what.strip_prefix("a ").unwrap_or(what).starts_with(kind))
}

impl<'a> Histories<'a> {
    pub(super) fn new(timeline: &'a Timeline) -> Histories<'a> {
        let (all, on_hosts, answered, sole_tasks, faults) = Default::default();
        let mut this = Histories { timeline, all, on_hosts, answered, sole_tasks, faults };
        let element_of = |record: &Record| timeline.entity(record.entity?)?.element;
        let hosts = timeline.records().iter().filter(|record| record.task.is_some()).filter_map(element_of);
        this.on_hosts.extend(hosts.map(|host| (host, Vec::new())));
        for entity in timeline.entities() {
            let history = this.all.entry(Actor::Entity(entity.id)).or_default();
            history.first = Some((entity.start, entity.id));
            history
                .inputs
                .extend(entity.parent.map(|parent| (entity.start, Input::Wake(Actor::Entity(parent)))));
        }
        for record in timeline.records() {
            this.add(record, element_of(record));
            if let Kind::Fault { component } = &record.kind {
                this.faults.entry(component).or_default().push((record.start, record.end));
            }
        }
        for history in this.all.values_mut() {
            history.stretches.sort_by_key(|&id| timeline.records()[id].end);
            history.inputs.sort_by_key(|input| input.0);
        }
        this
    }

    fn add(&mut self, record: &Record, element: Option<ElementId>) {
        if let Some(receiver) = Actor::receiving(record) {
            self.all.entry(receiver).or_default().inputs.push((record.end, Input::Message(record.id)));
            if let (Some(cause), Actor::Entity(receiver)) = (record.cause, receiver) {
                self.answered.insert(cause, receiver);
            }
        }
        let (Some(actor), Some(entity)) = (Actor::of(record), record.entity) else { return };
        let history = self.all.entry(actor).or_default();
        history.first.get_or_insert((record.start, entity));
        match record.kind {
            Kind::Step { state, .. } => {
                history.has_steps = true;
                if let Some((host, steps)) =
                    element.and_then(|host| Some((host, self.on_hosts.get_mut(&host)?)))
                {
                    if record.task.is_some() && state == StepState::Running {
                        history.inputs.push((record.start, Input::Poll(host, steps.len())));
                        let sole = self.sole_tasks.entry(entity).or_insert(record.task);
                        *sole = sole.filter(|_| *sole == record.task);
                    }
                    steps.push(record.id);
                }
            }
            Kind::Wait { .. } | Kind::Request { .. } => {}
            Kind::Span(_) => return history.spans.push(record.id),
            Kind::Message { .. } => return history.sent.push((record.start, record.id)),
            Kind::Holding { .. } => return history.granted.push(record.start),
            _ => return,
        }
        if record.start < record.end && !matches!(record.kind, Kind::Request { .. }) {
            history.stretches.push(record.id);
        }

        // A wait names what ended it. A wait in another library's channel has no record, and then the waker is the
        // cause of whatever comes next. The pieces of a thread's step name each other, which says nothing of tasks.
        let ends_by_wake = !is_in_line(record) && !matches!(record.kind, Kind::Step { .. });
        let links = [(record.ended_by.filter(|_| ends_by_wake), record.end), (record.cause, record.start)];
        let born = history.first.map(|first| first.0);
        for (link, time) in links.into_iter().filter(|link| record.task.is_none() && Some(link.1) != born) {
            let Some(other) = link.and_then(|id| self.timeline.records().get(id)) else { continue };
            if let Some(waker) = Actor::of(other)
                && other.entity != record.entity
                && !matches!(other.kind, Kind::Message { .. })
            {
                history.inputs.push((time, Input::Wake(waker)));
                self.answered.insert(other.id, entity);
            }
        }
    }

    pub(super) fn of(&self, actor: Actor) -> &History {
        static NONE: History = History {
            stretches: Vec::new(),
            inputs: Vec::new(),
            spans: Vec::new(),
            first: None,
            has_steps: false,
            sent: Vec::new(),
            granted: Vec::new(),
        };
        self.all.get(&actor).unwrap_or(&NONE)
    }

    /// The message that an entity sent as it began a wait that nobody ended.
    pub(super) fn unanswered(&self, wait: &Record) -> Option<&'a Record> {
        let Kind::Wait { what: Awaited::Message(_) | Awaited::Component(_) } = wait.kind else { return None };
        let sent = &self.of(Actor::of(wait).filter(|_| wait.ended_by.is_none() && !is_in_line(wait))?).sent;
        let &(time, id) = sent[..sent.partition_point(|it| it.0 <= wait.start)].last()?;
        (time == wait.start).then(|| &self.timeline.records()[id])
    }

    /// Whether it is a wait for a resource that ended without it.
    pub(super) fn is_given_up(&self, wait: &Record) -> bool {
        let is_granted = |actor| self.of(actor).granted.binary_search(&wait.end).is_ok();
        waits_for(wait, &["resource "]) && !wait.unfinished && !Actor::of(wait).is_some_and(is_granted)
    }

    /// Whether the component was down at any time between these.
    pub(super) fn was_down(&self, component: &str, from: Time, to: Time) -> bool {
        let faults = self.faults.get(component).map_or(&[][..], Vec::as_slice);
        faults.get(faults.partition_point(|fault| fault.1 <= from)).is_some_and(|fault| fault.0 < to)
    }

    /// What the actor was doing just before `time`, or else since when it had done nothing that is recorded.
    pub(super) fn before(&self, actor: Actor, time: Time) -> Result<&'a Record, Time> {
        /// An entity has only a few waits at once, and those that span `time` are among the next to end.
        const AT_ONCE: usize = 16;
        let (records, history) = (self.timeline.records(), self.of(actor));
        let next = history.stretches.partition_point(|&id| records[id].end < time);
        let spanning = history.stretches[next..].iter().take(AT_ONCE).map(|&id| &records[id]);
        // What has just ended is why the actor went on. A sleep beside another wait is only that wait's timeout.
        let rank = |record: &&Record| {
            let is_sleep = matches!(record.kind, Kind::Wait { what: Awaited::Sleep });
            (record.end != time, !matches!(record.kind, Kind::Step { dropped: false, .. }), is_sleep)
        };
        spanning.filter(|record| record.start < time).min_by_key(rank).ok_or_else(|| {
            let ended = next.checked_sub(1).map(|last| records[history.stretches[last]].end);
            ended.or(history.first.map(|first| first.0).filter(|&first| first < time)).unwrap_or(Time::ZERO)
        })
    }
}
