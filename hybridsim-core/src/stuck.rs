//! Explaining a run that has no event left: who waits for what, and whether in a cycle.

use std::collections::{HashMap, HashSet};
use std::panic::Location;
use std::sync::Arc;

use crate::error::{Error, Waiting};
use crate::events::{Key, Kind};
use crate::kernel::current;
use crate::kernel::state::Kernel;
use crate::kernel::task::flag;
use crate::kernel::waiter::{Entity, Waiter};
use crate::steps::parts::Activity;
use crate::time::{FOREVER, Time};
use crate::wait::blocker::{Blocked, all_blocked};

const MOST_WAITS: usize = 1000;
const HOLDERS_SHOWN: usize = 4;
const FOREIGN: &str = "a future from outside hybridsim";

impl Kernel {
    /// An error if entities wait for each other in a cycle. An idle server is no deadlock.
    pub(crate) fn check_for_deadlock(&self) -> Result<(), Error> {
        if find_cycle(&self.waits_on_entities()).is_empty() {
            return Ok(());
        }
        // The cycle may go through a join that was given up. Finding that out polls entities, so it is done only
        // now.
        self.renew_joins()?;
        let waits = self.waits_on_entities();
        let cycle = find_cycle(&waits);
        if cycle.is_empty() { Ok(()) } else { Err(self.report(waits, &cycle, None)) }
    }

    /// Why `root`, the entity of a `block_on`, cannot end.
    pub(crate) fn stuck(&self, root: Option<Entity>) -> Error {
        let waits = self.waits_on_entities();
        let cycle = find_cycle(&waits);
        self.report(waits, &cycle, root)
    }

    /// A handle that was awaited by reference, as under a timeout, is not told when that wait is
    /// given up. So every joiner is woken, and those that still wait sign up again.
    pub(crate) fn renew_joins(&self) -> Result<(), Error> {
        let joiners: Vec<Waiter> = self
            .entities
            .table
            .borrow()
            .iter()
            .filter_map(|(_, task)| task.data.extra.get()?.joiner.take())
            .collect();
        current::enter(self, || joiners.into_iter().for_each(Waiter::wake));
        self.drive(self.events.now(), false).map(drop)
    }

    /// The waits that other entities could end.
    fn waits_on_entities(&self) -> Vec<Blocked> {
        let mut waits = all_blocked();
        waits.extend(self.joins());
        let tasks = self.entities.table.borrow();
        // Blockers belong to the thread, which may have other simulations.
        for wait in &mut waits {
            wait.waiters.retain(|waiter| tasks.get(waiter.0).is_some());
        }
        waits
    }

    /// The waits for the end of an entity.
    pub(crate) fn joins(&self) -> Vec<Blocked> {
        let tasks = self.entities.table.borrow();
        let joins = tasks.iter().filter_map(|(entity, task)| {
            let joiner = task.data.extra.get()?.joiner.borrow().as_ref().map(|it| (it.entity, it.site))?;
            let join = Blocked::new("the end of the entity spawned here", [joiner])?;
            Some(Blocked { is_join: true, ..join.held_by([entity]) })
        });
        joins.collect()
    }

    fn report(&self, mut waits: Vec<Blocked>, cycle: &[Entity], root: Option<Entity>) -> Error {
        let mailboxes = self.mail.ports.waiting().into_iter();
        waits.extend(mailboxes.filter_map(|(what, waiters)| Blocked::new(what, waiters)));
        waits.extend(Blocked::new("a condition that stays false", self.waits.conditions.places()));
        waits
            .extend(Blocked::new("the end of a sleep without end", self.waits.sleepers_without_end.places()));

        let tasks = self.entities.table.borrow();
        let in_cycle: HashSet<Entity> = cycle.iter().copied().collect();
        // The report is cut off at `MOST_WAITS`, so the entities that explain most come first.
        let others = tasks.iter().map(|(entity, _)| entity).filter(|&entity| Some(entity) != root);
        let others = root.into_iter().chain(others).filter(|entity| !in_cycle.contains(entity));
        let shown: Vec<Entity> = cycle.iter().copied().chain(others).take(MOST_WAITS).collect();
        let entities = tasks.len();
        // Looking up one entity, as naming it does, borrows the table exclusively.
        drop(tasks);
        let mut found: HashMap<Entity, Vec<_>> = shown.iter().map(|&entity| (entity, Vec::new())).collect();
        let mut losses: HashMap<Entity, Vec<&Blocked>> = HashMap::new();
        for wait in &waits {
            wait.preempted.iter().for_each(|&entity| losses.entry(entity).or_default().push(wait));
            for (entity, site) in &wait.waiters {
                found
                    .get_mut(entity)
                    .into_iter()
                    .for_each(|found| found.push((self.describe(wait), Some(*site))));
            }
        }

        let (mut waiting, timers) = (Vec::new(), self.first_events());
        for entity in shown {
            let mut found = found.remove(&entity).unwrap_or_default();
            let task = self.task(entity);
            if task.as_ref().is_some_and(|task| task.has(flag::SUSPENDED)) {
                let activity = task.as_ref().and_then(|task| Activity::existing(task));
                let step = activity.and_then(|activity| Some(activity.steps().last()?.site.get()));
                let taken = losses.get(&entity).into_iter().flatten();
                found = taken
                    .map(|wait| (format!("{}, after being preempted", self.describe(wait)), step))
                    .collect();
                if found.is_empty() {
                    found.push(("a call of `resume` (it is suspended, or has failed)".to_owned(), step));
                }
            } else if let Some(activity) = task.as_ref().and_then(|task| Activity::existing(task)) {
                // Work on an idle element has no step yet, and would be missing from the list.
                activity.adopt_lone_work(self);
                for step in activity.steps() {
                    match &activity.element {
                        Some(element) if step.is_queued() => {
                            found.push((format!("element `{}`", element.name()), Some(step.site.get())))
                        }
                        Some(element) if element.is_down() => found.push((
                            format!("the repair of element `{}`", element.name()),
                            Some(step.site.get()),
                        )),
                        _ if step.is_running() => {
                            let what = match step.remaining(self) {
                                Some(FOREVER) => "the end of a step without end",
                                _ if step.is_hold.get() => "the end of a hold",
                                _ => "the end of a measured step",
                            };
                            found.push((what.to_owned(), Some(step.site.get())))
                        }
                        _ => {}
                    }
                }
            }
            let hold = task
                .as_ref()
                .filter(|task| !task.has(flag::PLACED))
                .map(|task| task.data.hold.get())
                .filter(|hold| hold.is_event());
            found.extend(
                hold.map(|hold| {
                    (format!("the end of a hold, at {}", self.style().instant(hold.time())), None)
                }),
            );
            if found.is_empty() {
                // No wait of hybridsim claims the entity. A sleep is only an event, so without one the wait is
                // another library's.
                let what = match timers.get(&entity) {
                    Some(&time) if time == self.events.now() => "its turn to run".to_owned(),
                    Some(&time) => {
                        format!("the end of a sleep or a timeout, at {}", self.style().instant(time))
                    }
                    None => FOREIGN.to_owned(),
                };
                found.push((what, None));
            }
            // Neither the start of a step nor a suspension is noted.
            let task = task.filter(|task| !task.has(flag::SUSPENDED));
            let latest_wait =
                task.map(|task| task.data.hold.get()).filter(|&key| key != Key::NONE && !key.is_event());
            waiting.extend(found.into_iter().map(|(what, location)| Waiting {
                since: latest_wait.filter(|_| location.is_some()).map(Key::time),
                entity: self.name_of(entity),
                what,
                location: location.filter(|site| !is_in_kernel(site.file())),
                style: self.style(),
            }));
        }
        waiting.truncate(MOST_WAITS);
        let cycle = cycle.iter().map(|&entity| self.name_of(entity)).collect();
        Error::Stuck { time: self.events.now(), cycle, waiting, entities, style: self.style() }
    }

    /// For each entity that has an event to come, the time of the first.
    pub(crate) fn first_events(&self) -> HashMap<Entity, Time> {
        let mut first = HashMap::new();
        for (time, target) in self.events.all() {
            let entity = match target.kind() {
                Kind::Entity => Entity(target),
                Kind::Action(key) => self.agenda.actions.borrow()[key].owner(),
                _ => continue,
            };
            first.entry(entity).and_modify(|known| *known = time.min(*known)).or_insert(time);
        }
        first
    }

    /// Warns if, with no event left, at least `fewest` entities wait for futures of other libraries. Who could
    /// end such a wait is not known, so an idle server cannot be told from a deadlock on locks.
    pub(crate) fn warn_of_foreign_waits(&self, fewest: usize) {
        let remote = &self.entities.waker.remote;
        // Each entity whose waker has been kept holds one weak pointer, so this count spares most runs the report.
        if Arc::weak_count(remote) < fewest || remote.is_heard() {
            return;
        }
        let Error::Stuck { waiting, time, .. } = self.stuck(None) else { return };
        let mut names =
            Vec::from_iter(waiting.into_iter().filter(|it| it.what == FOREIGN).map(|it| it.entity));
        if names.len() >= fewest {
            let more = names.len() > HOLDERS_SHOWN;
            names.truncate(HOLDERS_SHOWN);
            self.warn(Location::caller(), || {
                format!(
                    "no event is left at {}, and these entities still wait for futures from outside hybridsim: \
                     {}{}. If they wait for each other, as for tokio's mutexes, that is a deadlock. If they \
                     wait for a real timer, socket or thread, the run has not waited for it",
self.style().instant(time),
                    names.join(", "),
                    if more { " and more" } else { "" }
                )
            });
        }
    }

    pub(crate) fn describe(&self, wait: &Blocked) -> String {
        let mut holders: Vec<String> =
            wait.holders.iter().take(HOLDERS_SHOWN).map(|&holder| self.name_of(holder)).collect();
        if wait.holders.len() > HOLDERS_SHOWN {
            holders.push(format!("{} more", wait.holders.len() - HOLDERS_SHOWN));
        }
        match holders.join(", ") {
            names if names.is_empty() => wait.what.clone(),
            name if wait.is_join => format!("{} ({name})", wait.what),
            names => format!("{} (held by {names})", wait.what),
        }
    }
}

/// A hold without an element does not keep its line, so the step made of it has one of the kernel's.
fn is_in_kernel(file: &str) -> bool {
    file.starts_with(file!().trim_end_matches("stuck.rs"))
}

/// A cycle among entities that only each other could release.
///
/// A wait is *open* if one of its holders is not itself held up, and an entity is held up if it
/// has a wait that is not open. The maps are only looked up, so their order cannot show.
fn find_cycle(waits: &[Blocked]) -> Vec<Entity> {
    let closed: Vec<&Blocked> = waits.iter().filter(|wait| !wait.holders.is_empty()).collect();
    let mut waits_of: HashMap<Entity, Vec<usize>> = HashMap::new();
    let mut holdings: HashMap<Entity, Vec<usize>> = HashMap::new();
    for (index, wait) in closed.iter().enumerate() {
        wait.waiters.iter().for_each(|waiter| waits_of.entry(waiter.0).or_default().push(index));
        wait.holders.iter().for_each(|&holder| holdings.entry(holder).or_default().push(index));
    }

    let mut open = vec![false; closed.len()];
    let mut left: HashMap<Entity, usize> =
        waits_of.iter().map(|(&entity, waits)| (entity, waits.len())).collect();
    let mut free: Vec<Entity> =
        holdings.keys().copied().filter(|holder| !waits_of.contains_key(holder)).collect();
    // No event is left here, so there is no need for the caution of `deadlock::graph`, which frees an entity as
    // soon as any one of its waits is open.
    while let Some(holder) = free.pop() {
        for index in holdings.remove(&holder).unwrap_or_default() {
            if !std::mem::replace(&mut open[index], true) {
                for (waiter, _) in &closed[index].waiters {
                    if *left.entry(*waiter).and_modify(|left| *left -= 1).or_default() == 0 {
                        free.push(*waiter);
                    }
                }
            }
        }
    }

    // Every holder of a wait that stayed closed has such a wait itself, so this walk must loop.
    let Some(start) = open.iter().position(|open| !open) else { return Vec::new() };
    let (mut path, mut places) = (Vec::new(), HashMap::new());
    let mut entity = closed[start].holders[0];
    while *places.entry(entity).or_insert(path.len()) == path.len() {
        path.push(entity);
        let Some(&next) = waits_of[&entity].iter().find(|&&index| !open[index]) else { return Vec::new() };
        let holders = &closed[next].holders;
        // An entity may hold some units and wait for more. It is a cycle by itself only if nobody else holds any.
        entity = holders.iter().copied().find(|&holder| holder != entity).unwrap_or(entity);
    }
    path.split_off(places[&entity])
}
