//! Finding what counts as a request in a timeline.
//!
//! Marked requests are taken as they are. A model that marks none still has something that a reader would call a
//! request, and that is worked out from its entities and messages.

use std::collections::BTreeMap;

use hybridsim_core::Time;
use rustc_hash::{FxHashMap, FxHashSet};

use super::history::{Actor, Histories, Input};
use crate::names::kind_of;
use crate::record::{Awaited, Kind, Record, RecordId};

/// Fewer entities than this are individuals, and not visits of one kind.
const FEWEST_VISITORS: usize = 3;

/// One request.
#[derive(Clone, Copy, Debug)]
pub(super) struct Occasion {
    pub(super) start: Time,
    pub(super) end: Time,
    pub(super) actor: Actor,
    pub(super) outcome: Option<&'static str>,
    /// Its own record, if it has one.
    pub(super) record: Option<RecordId>,
    /// The message with which it began, if its actor is the receiver.
    pub(super) message: Option<RecordId>,
}

/// The ways of finding requests. Lists begin with those that are likeliest to be what the reader means.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Found {
    Marked,
    /// The library marks each exchange on a connection, with no line of source.
    Call,
    Span,
    Entity,
    Message,
}

type Kinds = BTreeMap<(Found, String), Vec<Occasion>>;

impl Occasion {
    fn new(actor: Actor, start: Time, end: Time) -> Occasion {
        Occasion { start, end, actor, outcome: None, record: None, message: None }
    }
}

/// Each kind with its name, the likeliest first.
pub(super) fn find(histories: &Histories<'_>) -> Vec<(String, Vec<Occasion>)> {
    let mut kinds = Kinds::new();
    add_records(histories, &mut kinds);
    add_entities(histories, &mut kinds);
    if kinds.is_empty() {
        add_round_trips(histories, &mut kinds);
    }
    if kinds.is_empty() {
        add_messages(histories, &mut kinds);
    }
    let mut kinds = Vec::from_iter(kinds);
    // An outer request takes longer than those that it makes.
    let total = |all: &[Occasion]| all.iter().map(|it| (it.end - it.start).as_nanos()).sum::<u128>();
    kinds.sort_by_cached_key(|((found, _), all)| (*found, std::cmp::Reverse(total(all))));
    kinds.into_iter().map(|((_, name), all)| (name, all)).collect()
}

fn add_records(histories: &Histories<'_>, kinds: &mut Kinds) {
    for record in histories.timeline.records() {
        let Some(actor) = Actor::of(record) else { continue };
        let found = match &record.kind {
            Kind::Request { name, .. } if name.starts_with("call ") && record.source.is_none() => Found::Call,
            Kind::Request { .. } => Found::Marked,
            // The spans of a net's firings hang on an entity that does nothing, so there is nothing to explain.
            Kind::Span(_) if histories.of(actor).has_steps => Found::Span,
            _ => continue,
        };
        let occasion = Occasion::new(actor, record.start, record.end);
        let name = histories.timeline.in_pod(record.pod, &record.kind.label());
        kinds.entry((found, name)).or_default().push(Occasion {
            outcome: record.outcome(),
            record: Some(record.id),
            ..occasion
        });
    }
}

/// An entity for each customer makes each such entity a request.
fn add_entities(histories: &Histories<'_>, kinds: &mut Kinds) {
    let timeline = histories.timeline;
    let is_marked =
        |record: &&Record| matches!(&record.kind, Kind::Request { name, .. } if !name.starts_with("call "));
    let marking =
        FxHashSet::from_iter(timeline.records().iter().filter(is_marked).filter_map(|it| it.entity));
    let mut visitors = FxHashMap::<_, Vec<_>>::default();
    for entity in timeline.entities().iter().filter(|entity| !entity.helper && !marking.contains(&entity.id))
    {
        let occasion =
            Occasion::new(Actor::Entity(entity.id), entity.start, entity.end.unwrap_or(timeline.end()));
        let outcome =
            if entity.end.is_none() { Some("unfinished") } else { entity.aborted.then_some("dropped") };
        visitors
            .entry((entity.pod, kind_of(&entity.name)))
            .or_default()
            .push(Occasion { outcome, ..occasion });
    }
    for ((pod, name), mut all) in visitors {
        all.retain(|it| it.start <= it.end);
        // Workers that all begin together are no visitors, even if they end.
        let done = all.iter().filter(|it| it.outcome.is_none()).count();
        if done >= FEWEST_VISITORS && all.iter().any(|it| it.start != all[0].start) {
            kinds.insert((Found::Entity, timeline.in_pod(pod, name)), all);
        }
    }
}

/// For an entity that speaks first: from each sending to the last answer that it waited for before the next.
fn add_round_trips(histories: &Histories<'_>, kinds: &mut Kinds) {
    let (timeline, mut sendings) = (histories.timeline, BTreeMap::<_, Vec<Time>>::new());
    for record in
        timeline.records().iter().filter(|it| matches!(it.kind, Kind::Message { .. }) && it.task.is_none())
    {
        sendings.entry(record.entity).or_default().push(record.start);
    }
    for (id, sendings) in sendings {
        let Some(entity) = id.and_then(|id| timeline.entity(id)).filter(|entity| !entity.helper) else {
            continue;
        };
        let actor = Actor::Entity(entity.id);
        let receipts = Vec::from_iter(receipts(histories, actor));
        if receipts.first().is_none_or(|first| first.end <= sendings[0]) {
            continue;
        }
        let awaited = |it: &&&Record| matches!(it.kind, Kind::Message { arrival, .. } if arrival == it.end);
        let (mut answers, mut trips) = (receipts.iter().filter(awaited).peekable(), Vec::<Occasion>::new());
        let mut start = None;
        for (index, &sent) in sendings.iter().enumerate() {
            let (first, next) =
                (*start.get_or_insert(sent), sendings.get(index + 1).copied().unwrap_or(Time::MAX));
            if let Some(last) = std::iter::from_fn(|| answers.next_if(|it| it.end <= next)).last() {
                trips.push(Occasion::new(actor, first, last.end));
                start = None;
            }
        }
        let name = timeline.in_pod(entity.pod, &format!("round trip of {}", kind_of(&entity.name)));
        if !trips.is_empty() {
            kinds.entry((Found::Message, name)).or_default().append(&mut trips);
        }
    }
}

/// For messages that get no answer: from the sending until the receiver turns to its mailbox again.
fn add_messages(histories: &Histories<'_>, kinds: &mut Kinds) {
    let (timeline, records) = (histories.timeline, histories.timeline.records());
    for entity in timeline.entities().iter().filter(|entity| !entity.helper) {
        let actor = Actor::Entity(entity.id);
        let waits = histories.of(actor).stretches.iter().map(|&id| &records[id]);
        let waits =
            Vec::from_iter(waits.filter(|it| matches!(it.kind, Kind::Wait { what: Awaited::Message(_) })));
        let mut all = receipts(histories, actor).peekable();
        while let Some(message) = all.next() {
            let idle =
                waits.get(waits.partition_point(|wait| wait.start < message.end)).map(|wait| wait.start);
            let end = [idle, all.peek().map(|next| next.end), entity.end].into_iter().flatten().min();
            let occasion =
                Occasion::new(actor, message.start, end.unwrap_or(timeline.end()).max(message.end));
            let name = format!("{} to {}", message.kind.label(), kind_of(&entity.name));
            let outcome = end.is_none().then_some("unfinished");
            let all = kinds.entry((Found::Message, timeline.in_pod(entity.pod, &name))).or_default();
            all.push(Occasion { message: Some(message.id), outcome, ..occasion });
        }
    }
}

fn receipts<'a>(histories: &Histories<'a>, actor: Actor) -> impl Iterator<Item = &'a Record> {
    let records = histories.timeline.records();
    let inputs = histories.of(actor).inputs.iter();
    inputs.filter_map(move |input| if let Input::Message(id) = input.1 { Some(&records[id]) } else { None })
}
