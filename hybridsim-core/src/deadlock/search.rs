//! Gathering a simulation's waits, and every way out that its entities have.

use std::collections::HashSet;

use super::graph::Graph;
use crate::error::Waiting;
use crate::events::Key;
use crate::kernel::state::Kernel;
use crate::kernel::task::flag;
use crate::kernel::waiter::Entity;
use crate::steps::parts::Activity;
use crate::time::Time;
use crate::wait::blocker::{Blocked, all_blocked, blockers};

/// Up to this many entities, it costs little to look at each for a join.
const FEW_ENTITIES: usize = 4096;

/// Lists the entities that have one kind of way out.
type WayOut<'a> = &'a dyn Fn(&Graph) -> Vec<Entity>;

pub(super) struct Knot {
    pub(super) time: Time,
    /// The first `in_cycle` of them are a cycle.
    pub(super) entities: Vec<Entity>,
    pub(super) in_cycle: usize,
    pub(super) waiting: Vec<Waiting>,
}

/// The cheap tests come first, and in a healthy model they leave nothing for the others.
pub(super) fn knots(kernel: &Kernel, thorough: bool) -> Vec<Knot> {
    let is_closed = |wait: &Blocked| {
        !wait.holders.is_empty()
            && !wait.obstacles().any(|holder| is_busy(kernel, holder))
            && !wait.is_passed_on
    };
    let (mut closed, mut open): (Vec<_>, Vec<_>) = all_blocked().into_iter().partition(is_closed);
    // Finding the joins takes a look at every entity, which a report on a large healthy model should not pay for.
    if thorough || !closed.is_empty() || kernel.entities.table.borrow().peak() <= FEW_ENTITIES {
        for join in kernel.joins() {
            if is_closed(&join) { closed.push(join) } else { open.push(join) }
        }
    }
    // A wake from outside the run has yet to reach its entity, whichever that is.
    if closed.is_empty() || kernel.entities.waker.remote.is_pending() {
        return Vec::new();
    }
    for wait in &mut closed {
        let heirs = kernel.waits.handovers.heirs(&wait.held_since);
        wait.is_passed_on = heirs.is_none();
        // One that has ended holds nothing any more.
        wait.others.extend(heirs.into_iter().flatten().filter(|&heir| kernel.task(heir).is_some()));
    }
    open.extend(closed.extract_if(.., |wait| wait.is_passed_on));

    let mut graph = Graph::new(closed);
    // An entity can go on if it has a step or an unlisted wait, an open wait, an event to come, a condition, a
    // receive, or something that may interrupt it.
    let ways_out: [WayOut<'_>; 6] = [
        &|graph| graph.suspects().filter(|&entity| has_own_way_out(kernel, graph, entity)).collect(),
        &|_| open.iter().flat_map(|wait| &wait.waiters).map(|waiter| waiter.0).collect(),
        &|_| kernel.first_events().into_keys().collect(),
        &|_| kernel.waits.conditions.places().into_iter().map(|waiter| waiter.0).collect(),
        &|_| kernel.mail.ports.waiting().into_iter().flat_map(|wait| wait.1).map(|it| it.0).collect(),
        &|_| blockers().iter().flat_map(|blocker| blocker.interruptible()).collect(),
    ];
    for free in ways_out {
        if graph.is_clear() {
            return Vec::new();
        }
        graph.free(free(&graph));
    }
    let mut knots = Vec::from_iter(graph.one_of_each_knot().into_iter().map(|it| knot(kernel, &graph, it)));
    // The knots come out of hash maps, and the result must be the same in every run.
    knots.sort_by_key(|knot| (knot.time, kernel.number_of(knot.entities[0])));
    knots
}

/// Whether it is running or in a hold. What an entity that has ended held has passed to somebody unknown,
/// and one of another simulation is not our concern.
fn is_busy(kernel: &Kernel, entity: Entity) -> bool {
    let tasks = kernel.entities.table.borrow();
    tasks.get(entity).is_none_or(|task| task.is_being_polled() || task.data.hold.get().is_event())
}

/// Whether an entity has a step, or a wait that no blocker lists.
fn has_own_way_out(kernel: &Kernel, graph: &Graph, entity: Entity) -> bool {
    let Some(task) = kernel.task(entity) else { return true };
    if task.has(flag::SUSPENDED) {
        // Whoever suspended it may resume it or abort it, unless it waits to get back what was preempted.
        return !graph.waits_of(entity).any(|wait| wait.preempted.contains(&entity));
    }
    let is_listed = |site| graph.waits_of(entity).any(|wait| wait.waiters.contains(&(entity, site)));
    task.has(flag::WOKEN | flag::WOKEN_EARLY)
        || Activity::existing(&task).is_some_and(|activity| !activity.steps().is_empty())
        || kernel.has_lent_waker(entity)
        || kernel.waits.custom.site(entity, task.data.hold.get().time()).is_some_and(|site| !is_listed(site))
}

fn knot(kernel: &Kernel, graph: &Graph, member: Entity) -> Knot {
    let mut members = Vec::from_iter(graph.knot_of(member));
    members.sort_by_key(|&entity| kernel.number_of(entity));
    let mut entities = graph.cycle_from(members[0]);
    let cycle = HashSet::<Entity>::from_iter(entities.iter().copied());
    entities.extend(members.into_iter().filter(|entity| !cycle.contains(entity)));

    let mut waiting = Vec::new();
    for &entity in &entities {
        let task = kernel.task(entity).filter(|task| !task.has(flag::SUSPENDED));
        let since = task.map(|task| task.data.hold.get()).filter(|&key| key != Key::NONE).map(Key::time);
        for wait in graph.waits_of(entity) {
            let (mut what, mut site) = (kernel.describe(wait), wait.waiters.iter().find(|it| it.0 == entity));
            if wait.preempted.contains(&entity) {
                (what, site) = (what + ", after being preempted", None);
            }
            waiting.push(Waiting {
                entity: kernel.name_of(entity),
                what,
                since,
                location: site.map(|it| it.1),
                style: kernel.style(),
            });
        }
    }
    // A wait that began at the very start looks like none.
    let time = waiting.iter().filter_map(|wait| wait.since).max().unwrap_or(Time::ZERO);
    Knot { time, entities, in_cycle: cycle.len(), waiting }
}
