//! The kernel's events in words, for logs and for comparing runs.

use std::collections::HashMap;
use std::panic::Location;

use hybridsim_core::observe::{Event, StepKind, StepState, Wait};

type Site = &'static Location<'static>;

/// What an event has to do with measured code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measuring {
    No,
    /// Its time is an offset into a measured step.
    Timed,
    /// It is a step of plain code, which exists only if that took any time.
    Plain,
}

pub(crate) struct Sentence {
    pub(crate) entity: String,
    pub(crate) what: String,
    /// The event's line, or else the last line at which its entity was seen.
    pub(crate) source: Option<Site>,
    pub(crate) measuring: Measuring,
}

#[derive(Debug, Default)]
struct Known {
    name: String,
    seen_at: Option<Site>,
    /// Its steps that have not ended.
    steps: HashMap<u64, (StepKind, Option<Site>)>,
}

/// It remembers only entities and steps that have not ended.
#[derive(Debug, Default)]
pub(crate) struct Describer(HashMap<u32, Known>);

impl Describer {
    fn name(&self, entity: u32) -> String {
        match self.0.get(&entity) {
            Some(known) => known.name.clone(),
            None if entity == 0 => "the simulation".to_owned(),
            None => format!("entity {entity}"),
        }
    }

    /// `None` for users' own events and spans, which are no part of the run.
    pub(crate) fn describe(&mut self, actor: u32, event: &Event<'_>) -> Option<Sentence> {
        let what = self.words(event)?;
        let (subject, mut source) = match *event {
            Event::Spawned { entity, name, location, .. } => {
                self.0.insert(entity, Known { name: name.to_owned(), seen_at: location, ..Known::default() });
                (actor, location)
            }
            Event::Waits { location, .. } | Event::Sent { location, .. } => (actor, Some(location)),
            Event::Step { entity, .. }
            | Event::Ended { entity, .. }
            | Event::Suspended { entity, .. }
            | Event::Holds { entity, .. } => (entity, None),
            _ => (actor, None),
        };
        let timed = match *event {
            Event::Woke { entity, .. } if actor == 0 => entity,
            _ => subject,
        };
        let measured = |known: &Known| known.steps.values().any(|step| step.0 != StepKind::Simulated);
        let mut measuring =
            if self.0.get(&timed).is_some_and(measured) { Measuring::Timed } else { Measuring::No };
        if let Some(known) = self.0.get_mut(&subject) {
            if let Event::Step { id, kind, state, location, .. } = *event {
                let plain = kind == StepKind::Plain;
                source = known.steps.entry(id).or_insert((kind, (!plain).then_some(location))).1;
                if matches!(state, StepState::Done | StepState::Dropped) {
                    known.steps.remove(&id);
                }
                if plain {
                    measuring = Measuring::Plain;
                }
            }
            known.seen_at = source.or(known.seen_at);
        }
        let source = source.or_else(|| self.0.get(&timed)?.seen_at);
        let entity = self.name(subject);
        if let Event::Ended { entity, .. } = event {
            self.0.remove(entity);
        }
        Some(Sentence { entity, what, source, measuring })
    }

    fn words(&self, event: &Event<'_>) -> Option<String> {
        let either = |first, yes: &str, no: &str| if first { yes } else { no }.to_owned();
        Some(match *event {
            Event::Spawned { name, element: Some((_, element)), .. } => format!("spawns {name} on {element}"),
            Event::Spawned { name, .. } => format!("spawns {name}"),
            Event::Ended { aborted, .. } => either(aborted, "is aborted", "ends"),
            Event::Suspended { suspended, .. } => either(suspended, "is suspended", "is resumed"),
            Event::Woke { entity, .. } => format!("wakes {} (entity {entity})", self.name(entity)),
            Event::Polled => "runs".to_owned(),
            Event::Waits { what, .. } => format!("waits for {}", self.awaited(what)),
            Event::Step { kind, state, name, id, .. } => {
                let verb = match state {
                    StepState::Queued => "queues for",
                    StepState::Running => "works on",
                    StepState::Paused => "pauses",
                    StepState::Done => "finishes",
                    _ => "drops",
                };
                let kind = either(kind == StepKind::Simulated, "simulated", "measured");
                format!(
                    "{verb} {kind} step {id}{}",
                    name.map(|name| format!(" `{name}`")).unwrap_or_default()
                )
            }
            Event::Handler { running, .. } => either(running, "enters a handler", "leaves a handler"),
            Event::Sent { id, message, delay, .. } => {
                let style = hybridsim_core::time_style();
                let delay = if style.unit().is_some() { style.length(delay) } else { format!("{delay:?}") };
                format!("sends message {id}, a `{message}`, delayed by {delay}")
            }
            Event::Arrived { id, pod, .. } => format!("has message {id} from pod {pod}"),
            Event::Received { id, .. } => format!("receives message {id}"),
            Event::Lost { id, .. } => format!("loses message {id} to a closed mailbox"),
            Event::Holds { resource, units, .. } => format!("holds {units} of {resource}"),
            Event::Fault { component, down, .. } => {
                format!("{} {component}", either(down, "fails", "repairs"))
            }
            Event::Level { name, value, .. } => format!("sets {name} to {value}"),
            Event::Slope { name, rate, .. } => format!("lets {name} change by {rate} a second"),
            Event::Failed { error, .. } => format!("stops: {error}"),
            Event::Returned => "returns from a run".to_owned(),
            _ => return None,
        })
    }

    fn awaited(&self, what: Wait<'_>) -> String {
        match what {
            Wait::Message(name) => format!("a `{name}`"),
            Wait::Sleep => "the end of a sleep".to_owned(),
            Wait::Condition => "a condition".to_owned(),
            Wait::Watch => "a watched value".to_owned(),
            Wait::Join(entity) => format!("the end of {}", self.name(entity)),
            Wait::Component(name) => name.to_owned(),
            other => format!("{other:?}"),
        }
    }
}
