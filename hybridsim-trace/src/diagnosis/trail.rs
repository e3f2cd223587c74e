//! Following one request backwards, from its end to its start, through every entity and task that it passed.
//!
//! Messages carry no id of their request. So wherever something came to an actor from another, the walk tries that
//! trail, and keeps it only if it leads back to an actor that was waiting on this request. A trail that does not is
//! some other request's: the walk returns to where it left off, and counts the time there as a wait.

use hybridsim_core::Time;
use hybridsim_core::observe::StepState;
use rustc_hash::FxHashSet;

use super::history::{Actor, Histories, Input, is_in_line};
use crate::names::kind_of;
use crate::record::{Awaited, ElementId, Kind, Record, RecordId};

/// What a part of a request's time was spent on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Spent {
    /// A step ran, simulated or measured.
    Work,
    /// It waited its turn: for an element, a resource or a store, or in a mailbox or a socket.
    Queueing,
    /// A message was on its way, which includes the queues and retransmissions of the network.
    Network,
    /// Anything else: a sleep, a timeout, a lock, or something that is not recorded.
    Waiting,
}

/// A stretch of the trail.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    pub(super) start: Time,
    pub(super) end: Time,
    pub(super) spent: Spent,
    pub(super) actor: Actor,
    pub(super) record: Option<RecordId>,
}

/// Where the walk is.
#[derive(Clone, Copy)]
struct Place {
    actor: Actor,
    now: Time,
    /// When it came to this actor, and whether only by a guess.
    entered: Time,
    is_guessed: bool,
    /// Which of the messages that it received at that instant came before what the walk has followed to it.
    earlier: Earlier,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Earlier {
    None,
    /// The one with this number was the last.
    UpTo(u64),
    Unknown,
}

/// An actor that the walk has left for another, and that it must come back to.
struct Caller {
    place: Place,
    legs: usize,
    /// Since when it had been waiting.
    since: Time,
}

/// A way from the present place to another actor.
#[derive(Clone, Copy)]
struct Link {
    /// Tells it from all others, so that none is tried twice.
    key: (Actor, usize, usize),
    to: Actor,
    at: Time,
    message: Option<RecordId>,
    is_guess: bool,
}

/// After so many moves no further trail is tried, so that a request among very many others is quick to explain.
const MOST_MOVES: usize = 200_000;
/// How many earlier pieces of a host's work are looked through for the task that has woken another, and how
/// many tasks are tried of those that the walk has not met.
const LOOK_BACK: usize = 256;
const MOST_GUESSES: usize = 8;

pub(super) struct Walk<'h, 'a> {
    histories: &'h Histories<'a>,
    start: Time,
    place: Place,
    callers: Vec<Caller>,
    tried: FxHashSet<(Actor, usize, usize)>,
    legs: Vec<Leg>,
}

impl<'h, 'a> Walk<'h, 'a> {
    /// The legs that tile `start..end` for a request of `actor`, the earliest first, and the moves that it has taken.
    pub(super) fn explain(
        histories: &'h Histories<'a>,
        actor: Actor,
        start: Time,
        end: Time,
    ) -> (Vec<Leg>, usize) {
        let place = Place { actor, now: end, entered: end, is_guessed: false, earlier: Earlier::Unknown };
        let mut walk = Walk {
            histories,
            start,
            place,
            callers: Vec::new(),
            tried: FxHashSet::default(),
            legs: Vec::new(),
        };
        let mut moves = 0;
        loop {
            moves += 1;
            let is_away = !walk.callers.is_empty();
            if !is_away && walk.place.now <= start {
                break;
            }
            let may_leave = moves < MOST_MOVES;
            if (is_away && !may_leave) || !walk.go_back(may_leave) {
                let Some(caller) = walk.callers.pop() else { break };
                walk.place = caller.place;
                walk.legs.truncate(caller.legs);
            }
        }
        walk.legs.reverse();
        (walk.legs, moves)
    }

    /// Makes one move. Returns false if the trail has turned out to be another request's.
    fn go_back(&mut self, may_leave: bool) -> bool {
        let Place { actor, now, .. } = self.place;
        let links = if may_leave { self.links() } else { Vec::new() };
        let leads_home = |link: &&Link| self.depth_of(link.to).is_some();
        let before = self.histories.before(actor, now);
        if let Some(&link) = links.iter().find(leads_home) {
            self.follow(link, before);
        } else if let Some(since) = self.handed_over(before) {
            self.add(since, Spent::Queueing, None);
            self.return_to(self.callers.len() - 1, since);
        } else if let Some(&link) = links.first() {
            self.follow(link, before);
        } else if now > self.start {
            return self.pass(before);
        } else {
            return false;
        }
        true
    }

    fn depth_of(&self, actor: Actor) -> Option<usize> {
        self.callers.iter().rposition(|caller| caller.place.actor == actor)
    }

    fn return_to(&mut self, depth: usize, now: Time) {
        self.place = Place { now, ..self.callers[depth].place };
        self.callers.truncate(depth);
    }

    /// The untried links at this instant, the likeliest first.
    fn links(&self) -> Vec<Link> {
        let (Place { actor, now, .. }, records) = (self.place, self.histories.timeline.records());
        let inputs = &self.histories.of(actor).inputs;
        let range =
            inputs.partition_point(|input| input.0 < now)..inputs.partition_point(|input| input.0 <= now);
        let (mut links, mut guesses) = (Vec::new(), Vec::new());
        let earlier = if now == self.place.entered { self.place.earlier } else { Earlier::Unknown };
        let is_handshake =
            |input| matches!(input, Input::Message(id) if Actor::of(&records[id]) == Some(actor));
        for index in range.rev() {
            let link = |to, at, message| Link { key: (actor, index, 0), to, at, message, is_guess: false };
            match inputs[index].1 {
                Input::Wake(waker) => links.push(link(waker, now, None)),
                Input::Message(id) if earlier != Earlier::None && self.has_held_up(&records[id]) => {
                    links.extend(
                        Actor::of(&records[id]).map(|sender| link(sender, records[id].start, Some(id))),
                    );
                }
                Input::Message(_) => {}
                // A task that has just been at work, or that a handshake has woken, needs no guess.
                Input::Poll(..) if self.histories.before(actor, now).is_ok() => {}
                Input::Poll(..) if index.checked_sub(1).is_some_and(|last| is_handshake(inputs[last].1)) => {}
                // A task that is only a guess, and that has read a message of its own, has run for that message.
                Input::Poll(host, place) if self.place.is_guessed && self.has_read(host, place) => {}
                Input::Poll(host, place) => self.guess(host, place, index, &mut guesses),
            }
        }
        // A message says more than a wake at the same instant, which may well be that message's own.
        let is_last = |id: RecordId| matches!(records[id].kind, Kind::Message { number, .. } if earlier == Earlier::UpTo(number));
        links.sort_by_key(|link| (link.message.is_none(), !link.message.is_some_and(is_last)));
        links.append(&mut guesses);
        // What was sent before the request began is no part of it.
        links.retain(|link| link.at >= self.start && !self.tried.contains(&link.key));
        links
    }

    /// An answer that has come while the request's own entity was at work has kept nobody waiting.
    fn has_held_up(&self, message: &Record) -> bool {
        let Place { actor, now, .. } = self.place;
        let has_lain = matches!(message.kind, Kind::Message { arrival, .. } if arrival < now);
        let is_own = self.callers.is_empty() && matches!(actor, Actor::Entity(_));
        !(has_lain && is_own && self.histories.before(actor, now).is_ok())
    }

    fn has_read(&self, host: ElementId, place: usize) -> bool {
        let piece = &self.histories.timeline.records()[self.histories.on_hosts[&host][place]];
        let inputs = &self.histories.of(self.place.actor).inputs;
        let during = inputs[inputs.partition_point(|input| input.0 < piece.start)..].iter();
        during.take_while(|input| input.0 <= piece.end).any(|input| matches!(input.1, Input::Message(_)))
    }

    /// Nothing tells which task has woken another. It is one that ran before it, with no idle time on the host since.
    fn guess(&self, host: ElementId, place: usize, input: usize, guesses: &mut Vec<Link>) {
        let (Place { actor, now, .. }, records) = (self.place, self.histories.timeline.records());
        // Two tasks that each serve a connection of their own are at work on different requests. That holds through
        // any number of guesses, so it is asked of the last task that the walk was sure of.
        let mut places = [self.place].into_iter().chain(self.callers.iter().rev().map(|caller| caller.place));
        let serves = |task| self.histories.of(task).serves();
        let sure_one_serves = places.find(|place| !place.is_guessed).is_some_and(|place| serves(place.actor));

        // A thread of the blocking pool counts as one task. When that was woken is known, and so who was running then.
        let piece = &records[self.histories.on_hosts[&host][place]];
        let woken = piece
            .entity
            .filter(|thread| self.histories.sole_tasks.get(thread) == Some(&piece.task))
            .map(|thread| {
                let is_queued = |record: &&Record| record.kind.category() == "queued";
                self.histories
                    .before(Actor::Entity(thread), now)
                    .ok()
                    .filter(is_queued)
                    .map_or(now, |queued| queued.start)
            });

        let inputs = piece.entity.map_or(&[][..], |thread| &self.histories.of(Actor::Entity(thread)).inputs);
        let waker = woken.and_then(|time| {
            inputs.get(inputs.partition_point(|input| input.0 < time)).filter(|it| it.0 == time)
        });
        let is_on_waker = |record: &Record| match waker {
            Some(&(_, Input::Wake(Actor::Entity(thread)))) => record.entity == Some(thread),
            _ => true,
        };

        let (mut busy_since, mut strangers) = (now, 0);
        for (back, &id) in (1..).zip(self.histories.on_hosts[&host][..place].iter().rev().take(LOOK_BACK)) {
            let record = &records[id];
            if record.end < busy_since {
                continue;
            }
            busy_since = busy_since.min(record.start);
            let at = woken.unwrap_or(record.end);
            let fits = record.start <= at && at <= record.end.min(now) && is_on_waker(record);
            let Some(to) = record.task.map(Actor::Task).filter(|&to| to != actor && fits) else { continue };
            // A detour that has met neither work nor a message explains nothing, and is likelier a coincidence.
            let found =
                |depth: usize| self.legs[self.callers[depth].legs..].iter().any(|leg| leg.record.is_some());
            if self.place.is_guessed && self.depth_of(to).is_some_and(|depth| !found(depth)) {
                continue;
            }
            let is_stranger = self.depth_of(to).is_none();
            if !is_stranger || (strangers < MOST_GUESSES && !(sure_one_serves && serves(to))) {
                strangers += usize::from(is_stranger);
                guesses.push(Link { key: (actor, input, back), to, at, message: None, is_guess: true });
            }
        }
    }

    fn follow(&mut self, link: Link, before: Result<&Record, Time>) {
        self.tried.insert(link.key);
        let caller = Caller {
            place: self.place,
            legs: self.legs.len(),
            since: before.map_or_else(|it| it, |it| it.start),
        };
        if let Some(&Record { kind: Kind::Message { arrival, .. }, .. }) =
            link.message.map(|id| &self.histories.timeline.records()[id])
        {
            self.add(arrival, Spent::Queueing, link.message);
            self.add(link.at, Spent::Network, link.message);
        } else {
            self.add(link.at, Spent::Queueing, None);
        }
        if let Some(depth) = self.depth_of(link.to) {
            self.return_to(depth, link.at);
        } else if link.to != caller.place.actor {
            let earlier = self.earlier_than(link);
            self.place =
                Place { actor: link.to, now: link.at, entered: link.at, is_guessed: link.is_guess, earlier };
            self.callers.push(caller);
        }
    }

    fn earlier_than(&self, link: Link) -> Earlier {
        let message = link.message.map(|id| &self.histories.timeline.records()[id]);
        let has_worked = |record: &Record| record.end == link.at && matches!(record.kind, Kind::Step { .. });
        match (link.to, message.map(|message| (&message.kind, message.is_transfer() && !message.is_item()))) {
            (Actor::Entity(_), Some((&Kind::Message { follows, .. }, false))) => {
                follows.map_or(Earlier::None, Earlier::UpTo)
            }
            // An entity that wakes another as its step ends does so before it looks at its mailbox again.
            (Actor::Entity(_), None) if self.histories.before(link.to, link.at).is_ok_and(has_worked) => {
                Earlier::None
            }
            _ => Earlier::Unknown,
        }
    }

    /// When the caller handed its job to this actor, if the job's own work has been passed and no record shows the
    /// handing over. That is so for another library's channel, and for a store that was stocked.
    fn handed_over(&self, before: Result<&Record, Time>) -> Option<Time> {
        let (caller, Place { actor, now, entered, is_guessed, .. }) = (self.callers.last()?, self.place);
        let kind = |id| self.histories.timeline.entity(id).map(|entity| kind_of(&entity.name));
        let (Actor::Entity(server), Actor::Entity(client)) = (actor, caller.place.actor) else { return None };
        if is_guessed
            || now == entered
            || now < caller.since
            || caller.since < self.start
            || kind(server) == kind(client)
        {
            return None;
        }
        let was_idle = now == caller.since && !before.is_ok_and(|it| matches!(it.kind, Kind::Step { .. }));
        // It has just answered another of the caller's kind, behind which the caller's job has stood in line.
        let other = before.ok().filter(|it| it.end == now).and_then(|it| self.histories.answered.get(&it.id));
        let was_busy = other.is_some_and(|&other| other != client && kind(other) == kind(client));
        // A message that it has taken at this instant would say more.
        let takes_message = self.links().iter().any(|link| link.message.is_some());
        ((was_idle || was_busy) && !takes_message).then_some(caller.since)
    }

    /// Goes back through what the actor itself did, as far as the next thing that came to it.
    fn pass(&mut self, before: Result<&Record, Time>) -> bool {
        let Place { actor, now, is_guessed, .. } = self.place;
        let history = self.histories.of(actor);
        let input = history.inputs[..history.inputs.partition_point(|input| input.0 < now)].last();
        let floor = input.map_or(self.start, |input| input.0.max(self.start));
        let (since, spent, record) = match before {
            Ok(record) => (record.start, self.spent_in(record), Some(record.id)),
            Err(since) => match self.preemption() {
                Some(record) => (record.start.max(since), Spent::Queueing, Some(record.id)),
                // The end of a handshake is told as it comes, and not as the task that it has woken gets its turn.
                None if matches!((actor, input), (Actor::Task(_), Some(&(time, Input::Message(_)))) if time > since) => {
                    (since, Spent::Queueing, None)
                }
                None => (since, Spent::Waiting, None),
            },
        };
        // A guess is weak evidence. It is trusted across an idle time only for a task that may have been spawned
        // for the request: one that is younger than it, and that no message has set going.
        let first = history.first.map_or(now, |first| first.0);
        let has_other_cause = || {
            history
                .inputs
                .iter()
                .take_while(|input| input.0 <= now)
                .any(|input| matches!(input.1, Input::Message(_)))
        };
        let is_doubtful = is_guessed && record.is_none() && (first < self.start || has_other_cause());
        if !self.callers.is_empty() && (is_doubtful || now <= first) {
            return false;
        }
        match before.ok().and_then(|wait| self.unread_during(wait)) {
            Some((message, arrival, reader)) => {
                let count = self.legs.len();
                self.add(arrival.max(floor), Spent::Queueing, Some(message));
                self.add(since.max(floor), Spent::Network, Some(message));
                self.legs[count..].iter_mut().for_each(|leg| leg.actor = reader);
            }
            None => self.add(since.max(floor), spent, record),
        }
        true
    }

    /// A wait in vain for the answer to a message that nobody has read yet is time in that message's queue. This gives
    /// the message, its arrival and whom it is for.
    fn unread_during(&self, wait: &Record) -> Option<(RecordId, Time, Actor)> {
        let message = self.histories.unanswered(wait)?;
        let Kind::Message { arrival, bound_for, .. } = message.kind else { return None };
        let reader = Actor::receiving(message).or(bound_for.map(Actor::Entity))?;
        (arrival < self.place.now && wait.end <= message.end).then_some((message.id, arrival, reader))
    }

    /// The record in which the thread of the present task was kept from its core until now.
    fn preemption(&self) -> Option<&'a Record> {
        let Place { actor: actor @ Actor::Task(_), now, .. } = self.place else { return None };
        let next = self.legs.last().filter(|leg| leg.actor == actor)?.record?;
        let thread = self.histories.timeline.records()[next].entity?;
        let is_held =
            |record: &&Record| matches!(record.kind, Kind::Step { state, .. } if state != StepState::Running);
        self.histories.before(Actor::Entity(thread), now).ok().filter(is_held)
    }

    fn spent_in(&self, record: &Record) -> Spent {
        let timeline = self.histories.timeline;
        // A packet that an entity carries itself takes its time in sleeps, which are made in the library's networks.
        let in_network = |file: &str| file.contains("hybridsim-resources") && file.contains("network");
        match &record.kind {
            Kind::Step { state: StepState::Running, .. } => Spent::Work,
            Kind::Step { .. } => Spent::Queueing,
            Kind::Wait { what: Awaited::Sleep }
                if record.source.as_ref().is_some_and(|it| in_network(&it.file)) =>
            {
                Spent::Network
            }
            Kind::Wait { what: Awaited::Join(other) }
                if timeline.entity(*other).is_none_or(|it| it.helper) =>
            {
                Spent::Network
            }
            Kind::Wait { what: Awaited::Component(what) } => {
                let mut words = what.split('`').next().unwrap_or(what).split(' ');
                match words.find(|word| ["link", "store", "container"].contains(word)) {
                    Some("link") => Spent::Network,
                    Some(_) if !what.starts_with("a level") => Spent::Queueing,
                    _ if is_in_line(record) => Spent::Queueing,
                    _ => Spent::Waiting,
                }
            }
            _ => Spent::Waiting,
        }
    }

    /// Moves back to `start`, and counts the time since then.
    fn add(&mut self, start: Time, spent: Spent, record: Option<RecordId>) {
        let Place { actor, now: end, .. } = self.place;
        if start < end {
            self.legs.push(Leg { start, end, spent, actor, record });
            self.place.now = start;
        }
    }
}
