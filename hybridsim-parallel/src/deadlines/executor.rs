//! Choosing which part of the model takes the next step.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use hybridsim_core::AsName;
use hybridsim_core::{Addr, Simulation, Time};
use hybridsim_resources::deadlines::{Policy, Task, TaskError, Timing};

use super::event::{Event, Receipt};
use super::input::{Arrival, Input, SharedQueue};
use super::outcome::{ExecutorError, Fate, Miss, Outcome, STALL_LIMIT, Score};
use super::part::Part;
use crate::live::wall::Wall;

/// Names a part to the [`Executor`] that it was added to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PartId(usize);

type Message = Box<dyn Any + Send>;

struct Source {
    name: String,
    timing: Timing,
    part: usize,
    deliver: Box<dyn Fn(Message, Time, Receipt)>,
    /// For a periodic one, its next event's number, and that event's release counted from the start.
    next: Option<(u64, Duration)>,
    /// The timestamp of a periodic one's first event.
    origin: Time,
    score: Score,
}

/// An event that has arrived and is not over.
struct Open {
    source: usize,
    release: Duration,
    due: Duration,
    work_left: Duration,
    /// Until it is delivered.
    message: Option<Message>,
    receipt: Receipt,
}

/// An event's timestamp, and its number in the order of arrival.
type Key = (Time, u64);

/// What a group of coupled parts would do next.
#[derive(Clone, Copy)]
struct Move {
    group: usize,
    part: usize,
    /// The event to deliver, or else the part takes a step.
    delivery: Option<Key>,
    /// The rank of the group's most urgent event, and that event.
    rank: i128,
    urgent: Key,
    source: usize,
}

/// Handles events by their real-time deadlines. The [module](super) has an example.
pub struct Executor {
    policy: Policy,
    quantum: Option<Duration>,
    wall: Wall,
    shared: Arc<SharedQueue>,
    parts: Vec<Part>,
    sources: Vec<Source>,
    /// By group.
    open: Vec<BTreeMap<Key, Open>>,
    arrived: u64,
    /// The group that moved last, and whether an event has come or gone since.
    current: Option<usize>,
    changed: bool,
    outcome: Outcome,
}

impl Executor {
    /// An executor with no parts, whose deadlines are times on `wall`.
    ///
    /// # Panics
    /// If the quantum of least laxity is zero.
    #[track_caller]
    pub fn new(policy: Policy, wall: Wall) -> Executor {
        let (shared, parts, sources, open, arrived, current, changed, outcome) = Default::default();
        let quantum = policy.quantum();
        Executor { policy, quantum, wall, shared, parts, sources, open, arrived, current, changed, outcome }
    }

    /// Adds a part that is independent of the others unless [coupled](Executor::couple). To time its
    /// real code, the executor replaces the simulation's cost hook.
    ///
    /// # Panics
    /// If another part or a task has the name.
    #[track_caller]
    pub fn part(&mut self, name: impl AsName, sim: Simulation) -> PartId {
        let name = name.as_name();
        assert!(!self.has(name), "part `{name}`: another part or task has this name");
        self.parts.push(Part::new(name, sim, self.parts.len(), &self.wall));
        self.open.push(BTreeMap::new());
        PartId(self.parts.len() - 1)
    }

    /// Declares that two parts can affect one another, as through shared state. They, and all that
    /// are coupled to either, then run in one timestamp order.
    pub fn couple(&mut self, one: PartId, other: PartId) {
        let (kept, merged) = (self.parts[one.0].group, self.parts[other.0].group);
        self.parts.iter_mut().filter(|part| part.group == merged).for_each(|part| part.group = kept);
    }

    /// Opens a way for other threads to send `task`'s events to a mailbox of `part`. At most
    /// `capacity` of them are unhandled at a time.
    pub fn input<M: Send + 'static>(
        &mut self,
        part: PartId,
        to: Addr<Event<M>>,
        task: &Task,
        capacity: usize,
    ) -> Result<Input<M>, TaskError> {
        let timing = task.timing()?;
        if capacity == 0 {
            return Err(invalid(task, "its input's capacity must be at least 1"));
        }
        let source = self.source(part, to, task, timing, capacity)?;
        let (shared, wall) = (self.shared.clone(), self.wall.clone());
        Ok(Input { shared, wall, source, deadline: timing.deadline, message: PhantomData })
    }

    /// Sends events numbered from 0 to a mailbox of `part`: when the run starts, and once in each of
    /// `task`'s periods. Their timestamps are a period apart too.
    pub fn periodic(&mut self, part: PartId, to: Addr<Event<u64>>, task: &Task) -> Result<(), TaskError> {
        let source = self.source(part, to, task, task.periodic_timing()?, 0)?;
        self.sources[source].next = Some((0, Duration::ZERO));
        Ok(())
    }

    fn has(&self, name: &str) -> bool {
        self.parts.iter().any(|it| it.name == name) || self.sources.iter().any(|it| it.name == name)
    }

    fn source<M: 'static>(
        &mut self,
        PartId(part): PartId,
        to: Addr<Event<M>>,
        task: &Task,
        timing: Timing,
        capacity: usize,
    ) -> Result<usize, TaskError> {
        if self.has(task.name()) {
            return Err(invalid(task, "another part or task has this name"));
        }
        let deliver = Box::new(move |message: Message, timestamp, receipt| {
            let message = *message.downcast().expect("a source has one type of message");
            to.send(Event { message, timestamp, receipt });
        });
        let (name, score) = (task.name().to_owned(), Score::default());
        self.sources.push(Source { name, timing, part, deliver, next: None, origin: Time::ZERO, score });
        self.shared.queue().room.push(capacity);
        Ok(self.sources.len() - 1)
    }

    /// Handles events for `length` of wall time, and then closes the inputs. A step is never cut
    /// short. With nothing to do it sleeps, and a fake clock jumps.
    pub fn run(mut self, length: Duration) -> Result<Outcome, ExecutorError> {
        let sleeper = self.wall.sleeper();
        self.shared.queue().wakeup = Some(sleeper.wakeup());
        for index in 0..self.sources.len() {
            self.sources[index].origin = self.reached(self.parts[self.sources[index].part].group);
        }
        let (start, mut stalled) = (self.wall.now(), 0);
        while self.wall.now() - start < length {
            self.admit(start, length);
            let Some(next) = self.choose(length) else {
                let wake = self.sources.iter().filter_map(|it| Some(it.next?.1)).fold(length, Duration::min);
                sleeper.wait(Some(start.saturating_add(wake)), Duration::ZERO);
                continue;
            };
            stalled = if self.make(next)? { 0 } else { stalled + 1 };
            if stalled == STALL_LIMIT {
                return Err(ExecutorError::Stalled { task: self.sources[next.source].name.clone() });
            }
        }
        // The inputs close before the last intake, so that every event which was accepted gets a fate.
        self.shared.close();
        self.admit(start, length);
        for (key, event) in std::mem::take(&mut self.open).into_iter().flatten() {
            self.close(key.0, &event, Fate::Unfinished);
        }
        let mut outcome = std::mem::take(&mut self.outcome);
        self.sources.iter().for_each(|source| outcome.report.include(&source.name, &source.score.report()));
        self.parts.iter().for_each(|part| outcome.report.include(&part.name, &part.report()));
        Ok(outcome)
    }

    /// The latest virtual time in a group.
    fn reached(&self, group: usize) -> Time {
        self.parts
            .iter()
            .filter(|part| part.group == group)
            .map(|part| part.sim.now())
            .fold(Time::ZERO, Time::max)
    }

    /// Takes in what other threads have sent and what the periodic sources have released.
    fn admit(&mut self, start: Duration, length: Duration) {
        let mut arrivals = std::mem::take(&mut self.shared.queue().arrivals);
        let elapsed = self.wall.now() - start;
        for (source, Source { next, timing, origin, .. }) in self.sources.iter_mut().enumerate() {
            while let Some((number, offset)) = next.filter(|next| next.1 <= elapsed && next.1 < length) {
                // The release is the planned time and not the present, so an executor that is behind shows as
                // lateness.
                let (timestamp, release) = (*origin + offset, start + offset);
                let due = release + timing.deadline;
                arrivals.push(Arrival { source, timestamp, release, due, message: Box::new(number) });
                *next = Some((number + 1, offset + timing.period));
            }
        }
        for Arrival { source, timestamp, release, due, message } in arrivals {
            let (group, work_left) =
                (self.parts[self.sources[source].part].group, self.sources[source].timing.work);
            let event =
                Open { source, release, due, work_left, message: Some(message), receipt: Rc::default() };
            let reached = self.reached(group);
            if timestamp < reached {
                self.close(timestamp, &event, Fate::Straggler { reached });
            } else {
                self.open[group].insert((timestamp, self.arrived), event);
                (self.arrived, self.changed) = (self.arrived + 1, true);
            }
        }
    }

    /// A group's next move in timestamp order, if it has an event open and can go on.
    fn next_move(&self, group: usize, length: Duration) -> Option<Move> {
        // An event cannot end before those ahead of it, so they take its rank, and their work counts as its own.
        let mut work = Duration::ZERO;
        let ranks = self.open[group].iter().map(|(&key, event)| {
            work = work.saturating_add(event.work_left);
            let rank = self.policy.rank_of(&self.sources[event.source].timing, event.due, work);
            (rank, self.tie_break(event.source), key, event.source)
        });
        let (rank, _, urgent, source) = ranks.min()?;

        let parts = self.parts.iter().enumerate().filter(|(_, part)| part.group == group);
        let steps = parts.filter_map(|(index, part)| Some((part.sim.next_event()?, None, index)));
        let undelivered = self.open[group].iter().find(|(_, event)| event.message.is_some());
        let delivery = undelivered.map(|(&key, event)| (key.0, Some(key), self.sources[event.source].part));
        // `None` sorts first, so at one timestamp a part's own steps come before a delivery.
        let (time, delivery, part) = steps.chain(delivery).min()?;

        // Passing the timestamp of a periodic event that is still to come would make it a straggler.
        let overtakes = self.sources.iter().any(|source| {
            let passed = |(_, offset)| offset < length && source.origin + offset < time;
            self.parts[source.part].group == group && source.next.is_some_and(passed)
        });
        (!overtakes).then_some(Move { group, part, delivery, rank, urgent, source })
    }

    fn tie_break(&self, source: usize) -> &str {
        if self.policy.is_fixed() { &self.sources[source].name } else { "" }
    }

    fn choose(&self, length: Duration) -> Option<Move> {
        // Only an event's coming or going ends a quantum early.
        let grace = self.quantum.filter(|_| !self.changed).map_or(0, |it| it.as_nanos() as i128 - 1);
        (0..self.open.len()).filter_map(|group| self.next_move(group, length)).min_by_key(|next| {
            let running = self.current == Some(next.group);
            // Of equal ranks the group that is running wins, which saves a needless switch.
            (next.rank - if running { grace } else { 0 }, self.tie_break(next.source), !running, next.urgent)
        })
    }

    /// Makes a move, and returns whether it took wall time or ended an event.
    fn make(&mut self, Move { group, part, delivery, .. }: Move) -> Result<bool, ExecutorError> {
        let (part, open, sources) = (&mut self.parts[part], &mut self.open[group], &self.sources);
        let losses = part.losses();
        let took = part.advance(&self.wall, |sim| {
            let Some(key) = delivery else { return sim.step().map(drop) };
            sim.run_until(key.0)?;
            let event = open.get_mut(&key).expect("a move delivers an open event");
            let message = event.message.take().expect("a move delivers an event once");
            sim.enter(|| (sources[event.source].deliver)(message, key.0, event.receipt.clone()));
            Ok(())
        })?;
        if let Some(first) = open.values_mut().next() {
            first.work_left = first.work_left.saturating_sub(took);
        }
        // An event is dropped when it has been handled, but also when its entity ends. If it was never read and the
        // part has just lost a message, it was that message.
        let lossy = part.losses() > losses;
        let delivered = open.iter().take_while(|(_, event)| event.message.is_none());
        // The event holds the only other reference to its receipt, so a count of one means that it has been dropped.
        let over =
            Vec::from_iter(delivered.filter(|(_, it)| Rc::strong_count(&it.receipt) == 1).map(|it| *it.0));
        (self.current, self.changed) = (Some(group), !over.is_empty());
        for key in over {
            let event = self.open[group].remove(&key).expect("it was just found");
            self.close(key.0, &event, if lossy && !event.receipt.get() { Fate::Lost } else { Fate::Handled });
        }
        Ok(self.changed || !took.is_zero())
    }

    fn close(&mut self, timestamp: Time, event: &Open, fate: Fate) {
        let (now, source) = (self.wall.now(), &mut self.sources[event.source]);
        let lateness = now.saturating_sub(event.due);
        if source.score.count(fate, now.saturating_sub(event.release), lateness) {
            self.outcome.list(Miss { task: source.name.clone(), timestamp, lateness, fate });
        }
        // Only an input has a capacity to give back. A periodic source has none.
        if source.next.is_none() {
            self.shared.free(event.source);
        }
    }
}

fn invalid(task: &Task, problem: &str) -> TaskError {
    TaskError::Invalid { task: task.name().to_owned(), problem: problem.to_owned() }
}

/// However the run ends, no sender is left waiting.
impl Drop for Executor {
    fn drop(&mut self) {
        self.shared.close();
    }
}

impl fmt::Debug for Executor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Executor").field("policy", &self.policy).finish_non_exhaustive()
    }
}
