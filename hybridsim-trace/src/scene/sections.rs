//! The parts of a model that a picture shows one below the other, and their order.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Scene;
use super::plots::Subject;
use crate::record::{ElementId, Kind};

/// The levels that the library's components keep, by the ends of their names, in the order in which they are shown.
pub(super) const PARTS: [(&str, &str); 7] = [
    (".in_use", "in use"),
    (".level", "level"),
    (".set", "set"),
    (".queue_length", "queue"),
    (".put_queue_length", "queue to put"),
    (".on_overtime", "on overtime"),
    (".capacity", "capacity"),
];
pub(super) const IN_USE: usize = 0;
pub(super) const QUEUE: usize = 3;
pub(super) const CAPACITY: usize = 6;
/// A link that has no name is left out if it is less busy than this and nothing ever queues for it.
const QUIET: f64 = 0.05;

/// A resource, a store, a link, or anything else that is held or fails.
#[derive(Default)]
pub(super) struct Component {
    pub plots: [Option<usize>; PARTS.len()],
    pub holdings: Vec<usize>,
    pub faults: Vec<usize>,
}

pub(super) enum Content {
    /// An element with its groups and the marks of its faults.
    Host(ElementId, Vec<usize>, Vec<usize>),
    /// A group on no element.
    Group(usize),
    Component(Component),
    Level(usize),
}

pub(super) struct Section<'a> {
    pub pod: u32,
    pub name: &'a str,
    pub content: Content,
}

/// Resources come first, unless nobody waits for them and the model is one of messages. Then come the entities and hosts, in the order in which a request reaches
/// them, so that its arrows run downwards and back.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Contended,
    Actors(usize),
    Component,
    Level,
}

pub(super) fn sections<'s>(scene: &'s Scene<'_>) -> Vec<Section<'s>> {
    let (timeline, hops) = (scene.timeline, hops(scene));
    let (mut components, mut ranked) = (BTreeMap::<(u32, &str), Component>::new(), Vec::new());
    for (index, mark) in scene.marks.iter().enumerate() {
        match &mark.record.kind {
            Kind::Holding { resource, .. } => {
                components.entry((mark.record.pod, resource)).or_default().holdings.push(index)
            }
            Kind::Fault { component } => {
                components.entry((mark.record.pod, component)).or_default().faults.push(index)
            }
            _ => {}
        }
    }

    let mut hosts = BTreeMap::<ElementId, Vec<usize>>::new();
    for (index, group) in scene.groups.iter().enumerate() {
        match group.host {
            Some(host) => hosts.entry(host).or_default().push(index),
            None => {
                let section = Section { pod: group.pod, name: &group.name, content: Content::Group(index) };
                ranked.push((Rank::Actors(hops(&[index])), section));
            }
        }
    }
    for (index, plot) in scene.plots.iter().enumerate() {
        match plot.subject {
            // An element on which only helpers work has no group.
            Subject::Load(host) => _ = hosts.entry(host).or_default(),
            Subject::Level(pod, name) => {
                match (0..).zip(PARTS).find_map(|(part, (end, _))| Some((part, name.strip_suffix(end)?))) {
                    Some((part, owner)) => {
                        components.entry((pod, owner)).or_default().plots[part] = Some(index)
                    }
                    None => ranked.push((Rank::Level, Section { pod, name, content: Content::Level(index) })),
                }
            }
            _ => {}
        }
    }
    for (element, groups) in
        hosts.into_iter().filter_map(|(id, groups)| Some((timeline.element(id)?, groups)))
    {
        // A fault names its component, and an element's fault thus has the element's name.
        let faults =
            components.get_mut(&(element.pod, &*element.name)).map(|it| std::mem::take(&mut it.faults));
        let (rank, content) =
            (Rank::Actors(hops(&groups)), Content::Host(element.id, groups, faults.unwrap_or_default()));
        ranked.push((rank, Section { pod: element.pod, name: &element.name, content }));
    }
    let has_messages = scene.marks.iter().any(|mark| matches!(mark.record.kind, Kind::Message { .. }));
    for ((pod, name), component) in components {
        let mean = |part: usize| {
            component.plots[part].map(|at| scene.plots[at].mean(timeline.start(), timeline.end()))
        };
        let is_contended = mean(QUEUE) > Some(0.0);
        let is_quiet_link = name.starts_with("link made at ") && !is_contended && mean(IN_USE) < Some(QUIET);
        let is_empty = component.holdings.is_empty() && component.plots.iter().all(Option::is_none);
        if !component.faults.is_empty() || !(is_quiet_link || is_empty) {
            // Where a store has a queue, that is one of idle consumers.
            let leads = mean(IN_USE).is_some() && (is_contended || !has_messages);
            let rank = if leads { Rank::Contended } else { Rank::Component };
            ranked.push((rank, Section { pod, name, content: Content::Component(component) }));
        }
    }

    ranked.sort_by_key(|(rank, section)| (section.pod, *rank));
    let mut sections = Vec::from_iter(ranked.into_iter().map(|(_, section)| section));
    if scene.is_interleaved {
        let mut firsts = FxHashMap::default();
        sections.iter().enumerate().for_each(|(at, section)| _ = firsts.entry(section.name).or_insert(at));
        sections.sort_by_key(|section| firsts[section.name]);
    }
    sections
}

/// Gives, for some groups, how many messages lie between the nearest of them and an entity that speaks first.
fn hops(scene: &Scene<'_>) -> impl Fn(&[usize]) -> usize {
    let mut group_of = vec![None; scene.entities.len()];
    for (index, group) in scene.groups.iter().enumerate() {
        group.lanes.iter().flat_map(|lane| &lane.entities).for_each(|&place| group_of[place] = Some(index));
    }
    let mut hops = vec![None; scene.groups.len()];
    for mark in scene.marks.iter().filter(|mark| matches!(mark.record.kind, Kind::Message { .. })) {
        if let Some((from, to)) =
            group_of[mark.peer].zip(group_of[mark.entity]).filter(|(from, to)| from != to)
        {
            let sender: usize = *hops[from].get_or_insert(0);
            hops[to].get_or_insert(sender + 1);
        }
    }
    move |groups| groups.iter().filter_map(|&group| hops[group]).min().unwrap_or(usize::MAX)
}
