//! The slowest requests of a run, and where each spent its time.

use std::fmt;
use std::time::Duration;

use hybridsim_core::{Time, TimeStyle};

use super::history::{Actor, Histories};
use super::occasions::{self, Occasion};
use super::trail::{Leg, Spent, Walk};
use crate::lengths::brief;
use crate::printable::Printable;
use crate::record::{Awaited, Kind, Record, RecordId};
use crate::timeline::{EntityInfo, Timeline};

/// The requests of a timeline, by their kinds. It prints as a table of the slowest of each kind.
///
/// ```
/// # use hybridsim_core::*;
/// use hybridsim_trace::Recorder;
/// use hybridsim_trace::diagnosis::{Requests, Spent};
///
/// let mut sim = Simulation::new(1);
/// let recording = Recorder::in_memory().attach(&sim)?;
/// let cpu = Element::new("cpu");
/// for _ in 0..3 {
///     cpu.spawn(observe::request("job", hold(2.0)));
/// }
/// sim.run()?;
///
/// let timeline = recording.timeline()?;
/// let slowest = &Requests::of(&timeline).slowest("job", 1)[0];
/// assert_eq!([Spent::Work, Spent::Queueing].map(|it| slowest.time(it).as_secs()), [2, 4]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # What counts as a request
///
/// | Kind | From, to |
/// |---|---|
/// | A workload's name, or that of a [`request`](hybridsim_core::observe::request) | Its start and its end |
/// | `call to db:5432` | A write by the end that has opened a connection, and that end's next read of a whole write |
/// | A span's name | Its opening and its closing |
/// | The name of entities that come and go | An entity's start and its end |
/// | `round trip of client`, if there is none of the above | A sending, and the last answer before the next |
/// | `Job to server`, if there is none of those either | A sending, and the receiver's next look at its mailbox |
///
/// # How a request is followed
///
/// It is followed backwards, from each receipt or wake to whoever caused that. Such a trail counts only if it leads
/// back to an entity or a task that was waiting on this request. Of work that was done in parallel, the trail thus has
/// the branch that ended last.
///
/// - On a host, the running task is known wherever it uses a socket, enters a span or calls `charge`. The time between
///   two tasks' such points goes to one of them. Which task has woken another is inferred from their order.
/// - The time that a task stands ready behind others counts as queueing if a message has woken it. If a timer has, it
///   counts as waiting.
/// - If one entity has several requests at once, a step or a wait of one may be taken for another's.
pub struct Requests<'a> {
    histories: Histories<'a>,
    names: Vec<String>,
    /// Each kind's requests, the slowest first.
    kinds: Vec<(String, Vec<Occasion>)>,
}

/// One request, and where it spent its time. It prints as a table of its stages.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Waterfall {
    /// The name of its kind.
    pub kind: String,
    /// The entity or the task that made it.
    pub owner: String,
    /// When it began.
    pub start: Time,
    /// When it ended, or when the recording did.
    pub end: Time,
    /// `unfinished` or `dropped`, if it did not end in the ordinary way, or `gave up` if it ended by leaving the queue
    /// of a resource.
    pub outcome: Option<&'static str>,
    /// Its own record, if it is a marked request or a span.
    pub record: Option<RecordId>,
    /// Its stages in the order of time. Each begins where the one before it ends.
    pub stages: Vec<Stage>,
    /// The spans that its entities and tasks opened and closed while they dealt with it, each with its place.
    pub spans: Vec<(String, RecordId)>,
    style: TimeStyle,
}

/// A stretch of a [`Waterfall`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stage {
    /// When it begins.
    pub start: Time,
    /// When it ends.
    pub end: Time,
    /// What the time was spent on.
    pub spent: Spent,
    /// The entity or the task at which it was spent, or `network`.
    pub place: String,
    /// The step, wait or message, in words.
    pub what: String,
    /// Its record, if it has one.
    pub record: Option<RecordId>,
}

impl Spent {
    pub(crate) const ALL: [Spent; 4] = [Spent::Work, Spent::Queueing, Spent::Network, Spent::Waiting];
}

/// `work`, `queueing`, `network` or `waiting`.
impl fmt::Display for Spent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["work", "queueing", "network", "waiting"][*self as usize])
    }
}

impl Waterfall {
    /// Its length.
    pub fn duration(&self) -> Duration {
        self.end - self.start
    }

    /// The time that it spent on this. The four add up to its length exactly.
    pub fn time(&self, spent: Spent) -> Duration {
        self.stages.iter().filter(|stage| stage.spent == spent).map(|stage| stage.end - stage.start).sum()
    }
}

impl<'a> Requests<'a> {
    /// Finds the requests. Those that a limited recording has only in part are left out.
    pub fn of(timeline: &'a Timeline) -> Requests<'a> {
        let histories = Histories::new(timeline);
        let mut kinds = occasions::find(&histories);
        for (_, all) in &mut kinds {
            all.retain(|it| timeline.start() <= it.start && it.end <= timeline.end());
            all.sort_by_key(|it| (std::cmp::Reverse(it.end - it.start), it.start));
        }
        kinds.retain(|(_, all)| all.first().is_some_and(|slowest| slowest.start < slowest.end));
        // A span and a request may share a name, and each kind must be found by its own.
        for at in 1..kinds.len() {
            while kinds[..at].iter().any(|earlier| earlier.0 == kinds[at].0) {
                kinds[at].0.push_str(" (other)");
            }
        }
        Requests { histories, names: timeline.distinct_names(), kinds }
    }

    /// The names of the kinds. A workload's or a marked request's come first.
    pub fn kinds(&self) -> impl Iterator<Item = &str> {
        self.kinds.iter().map(|kind| kind.0.as_str())
    }

    fn of_kind(&self, kind: &str) -> &[Occasion] {
        self.kinds.iter().find(|known| known.0 == kind).map_or(&[], |known| &known.1)
    }

    /// The lengths of the requests of a kind that ended in the ordinary way, the longest first.
    pub fn durations(&self, kind: &str) -> Vec<Duration> {
        self.of_kind(kind).iter().filter(|it| it.outcome.is_none()).map(|it| it.end - it.start).collect()
    }

    /// Up to `count` requests of one of the [kinds](Requests::kinds), the slowest first. Any other name has none.
    pub fn slowest(&self, kind: &str, count: usize) -> Vec<Waterfall> {
        self.of_kind(kind).iter().take(count).map(|occasion| self.waterfall(kind, occasion)).collect()
    }

    /// Up to `count` requests of a kind that have spent time in queues, first those that have spent the most. Where
    /// the work itself varies much, as a patient's stay does, these say more than the slowest.
    ///
    /// It looks at the slower requests first, and gives up on the rest after about a million stages.
    pub fn most_queued(&self, kind: &str, count: usize) -> Vec<Waterfall> {
        const MOST_MOVES: usize = 1_000_000;
        let (mut best, mut effort) = (Vec::<(Duration, &Occasion)>::new(), 0);
        for occasion in self.of_kind(kind) {
            // No request has queued for longer than it has lasted, and the rest are shorter still.
            let to_beat = count
                .checked_sub(1)
                .map_or(Duration::MAX, |last| best.get(last).map_or(Duration::ZERO, |it| it.0));
            if occasion.end - occasion.start <= to_beat || effort > MOST_MOVES {
                break;
            }
            let (legs, moves) = self.legs(occasion);
            let queued =
                legs.iter().filter(|leg| leg.spent == Spent::Queueing).map(|leg| leg.end - leg.start).sum();
            if queued > to_beat {
                best.insert(best.partition_point(|it| it.0 >= queued), (queued, occasion));
                best.truncate(count);
            }
            effort += moves;
        }
        best.into_iter().map(|(_, occasion)| self.waterfall(kind, occasion)).collect()
    }

    /// How many there are of a kind, and what is usual, in words.
    pub(crate) fn summary(&self, kind: &str) -> String {
        let (durations, all) = (self.durations(kind), self.of_kind(kind).len());
        let median =
            durations.get(durations.len() / 2).map(|&it| brief(it, self.histories.timeline.time_style()));
        let others = if all > durations.len() {
            format!(", {} dropped or unfinished", all - durations.len())
        } else {
            String::new()
        };
        format!(
            "{} ended{}{others}",
            durations.len(),
            median.map(|it| format!(" (median {it})")).unwrap_or_default()
        )
    }

    /// Also gives the effort that it has taken, in moves of the walk.
    fn legs(&self, &Occasion { start, end, actor, message, .. }: &Occasion) -> (Vec<Leg>, usize) {
        let mut legs = Vec::new();
        if let Some(message) = message.map(|id| &self.histories.timeline.records()[id])
            && let Kind::Message { arrival, .. } = message.kind
        {
            let parts = [(start, arrival, Spent::Network), (arrival, message.end, Spent::Queueing)];
            legs.extend(parts.map(|(start, end, spent)| Leg {
                start,
                end,
                spent,
                actor,
                record: Some(message.id),
            }));
        }
        let (own, moves) =
            Walk::explain(&self.histories, actor, legs.last().map_or(start, |leg| leg.end), end);
        legs.extend(own);
        legs.retain(|leg| leg.start < leg.end);
        (legs, moves)
    }

    fn waterfall(&self, kind: &str, occasion: &Occasion) -> Waterfall {
        let (&Occasion { start, end, actor, outcome, record, .. }, timeline) =
            (occasion, self.histories.timeline);
        let (legs, _) = self.legs(occasion);
        let mut stages = Vec::<Stage>::new();
        for stage in legs.iter().map(|leg| self.stage(leg)) {
            match stages.last_mut() {
                Some(last)
                    if (last.spent, &last.place, &last.what) == (stage.spent, &stage.place, &stage.what) =>
                {
                    last.end = stage.end;
                }
                _ => stages.push(stage),
            }
        }
        let (spans, style) = (self.spans(&legs, occasion), timeline.time_style());
        let last = legs.last().and_then(|leg| leg.record).map(|id| &timeline.records()[id]);
        let gave_up = last.is_some_and(|it| {
            stages.last().is_some_and(|stage| stage.spent == Spent::Queueing)
                && self.histories.is_given_up(it)
        });
        let outcome = outcome.or(gave_up.then_some("gave up"));
        Waterfall {
            kind: kind.to_owned(),
            owner: self.name(actor),
            start,
            end,
            outcome,
            record,
            stages,
            spans,
            style,
        }
    }

    fn spans(&self, legs: &[Leg], occasion: &Occasion) -> Vec<(String, RecordId)> {
        let (records, mut visits) = (self.histories.timeline.records(), Vec::<(Actor, Time, Time)>::new());
        for leg in legs {
            // What a message waits for in a mailbox is the receiver's work for others, whose spans do not belong here.
            // Its reading counts, since that may be all that is seen of code that takes no time.
            let message =
                leg.record.map(|id| &records[id]).filter(|it| matches!(it.kind, Kind::Message { .. }));
            let (from, to) = message.map_or((leg.start, leg.end), |message| (message.end, message.end));
            match visits.iter_mut().find(|visit| visit.0 == leg.actor) {
                _ if to > occasion.end => {}
                Some(visit) => visit.2 = to,
                None => visits.push((leg.actor, from, to)),
            }
        }
        let mut found = Vec::new();
        for (actor, from, to) in visits {
            let spans = &self.histories.of(actor).spans;
            let later = spans[spans.partition_point(|&id| records[id].start < occasion.start)..].iter();
            let within = later.map(|&id| &records[id]).take_while(|span| span.start < to);
            let within = within.filter(|span| {
                from < span.end && span.end <= occasion.end && Some(span.id) != occasion.record
            });
            found.extend(within.map(|span| (self.name(actor), span.id)));
        }
        found
    }

    /// The entity itself, or a thread on which the task has run.
    fn entity(&self, actor: Actor) -> Option<&'a EntityInfo> {
        self.histories.timeline.entity(match actor {
            Actor::Entity(id) => id,
            Actor::Task(_) => self.histories.of(actor).first?.1,
        })
    }

    /// The span that was opened last, of those of the actor that last through this time.
    fn span_around(&self, actor: Actor, start: Time, end: Time) -> Option<&'a Record> {
        const LOOK_BACK: usize = 64;
        let (records, spans) = (self.histories.timeline.records(), &self.histories.of(actor).spans);
        let earlier = spans[..spans.partition_point(|&id| records[id].start <= start)].iter().rev();
        earlier.take(LOOK_BACK).map(|&id| &records[id]).find(|span| end <= span.end)
    }

    fn name(&self, actor: Actor) -> String {
        let timeline = self.histories.timeline;
        let Some(entity) = self.entity(actor) else {
            return "an entity that is not recorded".into();
        };
        let (name, host) = (
            &self.names[timeline.place_of(Some(entity.id))],
            timeline.host_of(entity).map(|host| &*host.name),
        );
        let name = match (actor, host) {
            (Actor::Task(task), _) => format!("{} task {task}", host.unwrap_or(name)),
            (_, Some(host))
                if !name.starts_with(host)
                    || name.len() > host.len() && !name[host.len()..].starts_with(' ') =>
            {
                format!("{name} on {host}")
            }
            _ => name.clone(),
        };
        timeline.in_pod(entity.pod, &name)
    }

    fn stage(&self, &Leg { start, end, spent, actor, record }: &Leg) -> Stage {
        let known = record.map(|id| &self.histories.timeline.records()[id]);
        let mut what = match (known, spent, actor) {
            (Some(record), ..) => self.words(record, spent, actor),
            (None, Spent::Queueing, _) => "behind other work".to_owned(),
            (None, _, Actor::Task(_)) => match self.span_around(actor, start, end) {
                Some(span) => format!("waits in {}", span.kind.label()),
                None => "a timer, a lock or a channel".to_owned(),
            },
            (None, _, Actor::Entity(_)) => "something that is not recorded".to_owned(),
        };
        let host = self.entity(actor).and_then(|entity| self.histories.timeline.host_of(entity));
        if let Some(host) =
            host.filter(|it| spent == Spent::Queueing && self.histories.was_down(&it.name, start, end))
        {
            what = format!("{what}, and {} was down", host.name);
        }
        let place = if spent == Spent::Network { "network".to_owned() } else { self.name(actor) };
        Stage { start, end, spent, place, what, record }
    }

    fn words(&self, record: &Record, spent: Spent, actor: Actor) -> String {
        let label = record.kind.label();
        match &record.kind {
            Kind::Message { .. } if spent == Spent::Queueing => format!("{label} unread"),
            Kind::Message { .. } => match Actor::of(record) {
                Some(sender) if sender != actor => {
                    format!("{label} from {} to {}", self.name(sender), self.name(actor))
                }
                _ => label.into_owned(),
            },
            Kind::Step { .. } if spent == Spent::Queueing => match record.kind.category() {
                "queued" => "waits for a core".to_owned(),
                _ => "paused".to_owned(),
            },
            // A host's steps all have the host's name.
            Kind::Step { .. } if record.task.is_some() => "code".to_owned(),
            Kind::Wait { what: Awaited::Message(_) } => match self.histories.unanswered(record) {
                Some(sent) if sent.outcome() == Some("lost") => {
                    format!("awaits {label}, but its {} was lost", sent.kind.label())
                }
                _ => format!("awaits {label}"),
            },
            Kind::Wait { what: Awaited::Join(other) } => {
                format!("awaits {}", self.name(Actor::Entity(*other)))
            }
            _ => label.into_owned(),
        }
    }
}

impl fmt::Debug for Requests<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.kinds.iter().map(|(name, all)| (name, all.len()))).finish()
    }
}

impl fmt::Display for Requests<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 5;
        if self.kinds.is_empty() {
            return f.write_str("The timeline has no requests. Mark them with `observe::request`.");
        }
        for (index, kind) in self.kinds().enumerate() {
            write!(
                f,
                "{}{}: {}\n{:>10}",
                if index == 0 { "" } else { "\n\n" },
                Printable(kind),
                self.summary(kind),
                "length"
            )?;
            Spent::ALL.iter().try_for_each(|spent| write!(f, " {spent:>10}"))?;
            for request in self.slowest(kind, SHOWN) {
                write!(f, "\n{:>10}", brief(request.duration(), request.style))?;
                Spent::ALL
                    .iter()
                    .try_for_each(|&it| write!(f, " {:>10}", brief(request.time(it), request.style)))?;
                write!(f, "  {}", request.heading())?;
            }
        }
        Ok(())
    }
}

impl Waterfall {
    fn heading(&self) -> String {
        let outcome = self.outcome.map(|outcome| format!(", {outcome}")).unwrap_or_default();
        format!("{} at {}{outcome}", Printable(&self.owner), self.style.instant(self.start))
    }
}

impl fmt::Display for Waterfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}: {}", Printable(&self.kind), self.heading(), brief(self.duration(), self.style))?;
        self.stages.iter().try_for_each(|Stage { start, end, spent, place, what, .. }| {
            let length = brief(*end - *start, self.style);
            write!(f, "\n{length:>10}  {spent:8}  {}: {}", Printable(place), Printable(what))
        })
    }
}
