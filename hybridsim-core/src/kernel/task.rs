//! What the kernel keeps for an entity, and the table of live ones.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::task::{Context, Poll};

use super::deadline::Deadline;
use super::waiter::{Entity, Waiter};
use crate::events::{Key, MOST_ITEMS, Target};
use crate::random::generator::{Children, Generator};
use crate::raw;

pub(crate) type Task = raw::Task<Header>;
pub(crate) type Head = raw::Head<Header>;

/// An entity's flags. One with none set but `PLACED` is polled without further ado.
pub(crate) mod flag {
    /// A real waker has asked for a poll, or one was put off by a suspension.
    pub(crate) const WOKEN: u8 = 1;
    pub(crate) const SUSPENDED: u8 = 1 << 1;
    /// It has an element, so its holds are steps.
    pub(crate) const PLACED: u8 = 1 << 2;
    /// It aborted itself, and goes when its poll returns.
    pub(crate) const DOOMED: u8 = 1 << 3;
    pub(crate) const ENDED: u8 = 1 << 4;
    /// Its simulation has an observer.
    pub(crate) const OBSERVED: u8 = 1 << 5;
    /// Its supervisor does the polling, because all its code is measured or some has kept the thread.
    pub(crate) const MEASURED: u8 = 1 << 6;
    /// See [`mode::WOKEN_EARLY`](crate::kernel::state::mode::WOKEN_EARLY).
    pub(crate) const WOKEN_EARLY: u8 = 1 << 7;
}

/// What every entity needs. A model can have millions of entities, so anything rarer goes in [`Extra`].
pub(crate) struct Header {
    pub(crate) generator: Generator,
    /// The key that the generator was seeded with, from which the children's keys derive.
    pub(crate) key: Cell<u64>,
    /// The timer of its plain hold, through which it can be suspended or cut short, or on an element that of
    /// its step. Without one, the instant at which its latest wait began.
    pub(crate) hold: Cell<Key>,
    pub(crate) extra: OnceCell<Box<Extra>>,
}

/// What only some entities need.
#[derive(Default)]
pub(crate) struct Extra {
    pub(crate) children: OnceCell<Box<RefCell<Children>>>,
    pub(crate) joiner: RefCell<Option<Waiter>>,
    pub(crate) suspensions: Cell<u32>,
    pub(crate) priority: Cell<i32>,
    /// How many network entrances it has made.
    pub(crate) entrances: Cell<u32>,
    pub(crate) deadline: RefCell<Option<Deadline>>,
    /// One of its waits has stood behind a combinator's waker.
    pub(crate) relayed: Cell<bool>,
    pub(crate) supervisor: OnceCell<raw::Typed<dyn Supervisor>>,
}

/// Keeps an entity's steps. The executor knows them only through this.
pub(crate) trait Supervisor {
    /// Polls an entity whose code is all measured. `foreign` says that a real waker asked for it.
    fn poll(self: Rc<Self>, foreign: bool, future: &mut dyn FnMut() -> Poll<()>) -> Poll<()>;
    /// See [`poll_enter`](crate::wait::poll_enter).
    fn enter(self: Rc<Self>, cx: &mut Context<'_>) -> Poll<()>;
    /// See [`poll_leave`](crate::wait::poll_leave).
    fn leave(self: Rc<Self>, cx: &mut Context<'_>) -> Poll<()>;
    /// The entity has ended.
    fn retire(&self);
    /// The timer in the header of an entity on an element has fired. Returns whom to poll.
    fn timer_fired(&self) -> Option<Entity>;
    /// Whether the entity is on the null element.
    fn is_null(&self) -> bool;
    /// The entity's header is going.
    fn release(&self);
}

impl Extra {
    /// Readies it for another entity with the same supervisor. False if it has more than is worth clearing.
    #[inline]
    pub(crate) fn reset(&mut self) -> bool {
        // Naming every field makes the compiler point here when one is added.
        let Extra { children, joiner, suspensions, priority, entrances, deadline, relayed, supervisor: _ } =
            self;
        let plain = joiner.get_mut().is_none() && deadline.get_mut().is_none() && suspensions.get() == 0;
        children.take();
        priority.set(0);
        entrances.set(0);
        relayed.set(false);
        plain
    }
}

impl Drop for Extra {
    fn drop(&mut self) {
        self.supervisor.get().inspect(|supervisor| supervisor.erased().release());
    }
}

impl Head {
    #[inline]
    pub(crate) fn extra(&self) -> &Extra {
        self.data.extra.get_or_init(Box::default)
    }

    #[inline]
    pub(crate) fn supervisor(&self) -> Option<Rc<dyn Supervisor>> {
        Some(self.data.extra.get()?.supervisor.get()?.erased().clone())
    }

    #[inline]
    pub(crate) fn priority(&self) -> i32 {
        self.data.extra.get().map_or(0, |extra| extra.priority.get())
    }

    #[inline]
    pub(crate) fn has(&self, flags: u8) -> bool {
        self.flags.get() & flags != 0
    }

    #[inline]
    pub(crate) fn set(&self, flags: u8, on: bool) {
        self.flags.set(if on { self.flags.get() | flags } else { self.flags.get() & !flags });
    }
}

/// The live entities. A task knows its generation, so a slot is one word.
#[derive(Default)]
pub(crate) struct Table {
    slots: Vec<Option<Task>>,
    vacant: Vec<u32>,
}

impl Table {
    #[inline(always)]
    pub(crate) fn insert(&mut self, task: Task) -> Entity {
        let generation = task.generation;
        let slot = match self.vacant.pop() {
            Some(slot) => {
                // The slot is vacant, so forgetting its `None` only spares the test for something to drop.
                std::mem::forget(self.slots[slot as usize].replace(task));
                slot
            }
            None => {
                assert!(self.slots.len() < MOST_ITEMS, "too many entities are alive at once");
                self.slots.push(Some(task));
                self.slots.len() as u32 - 1
            }
        };
        Entity(Target::entity(slot, generation))
    }

    /// Whoever is in the target's slot, without touching the task.
    #[inline(always)]
    pub(crate) fn occupant(&self, target: Target) -> Option<&Task> {
        self.slots.get(target.slot())?.as_ref()
    }

    #[inline(always)]
    pub(crate) fn get(&self, entity: Entity) -> Option<&Task> {
        self.occupant(entity.0).filter(|task| task.generation == entity.0.generation())
    }

    /// The entity is live.
    #[inline]
    pub(crate) fn remove(&mut self, entity: Entity) -> Option<Task> {
        self.vacant.push(entity.0.slot() as u32);
        self.slots[entity.0.slot()].take()
    }

    pub(crate) fn at(&self, slot: usize) -> Option<(Entity, &Task)> {
        let task = self.slots.get(slot)?.as_ref()?;
        Some((Entity(Target::entity(slot as u32, task.generation)), task))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Entity, &Task)> {
        (0..self.slots.len()).filter_map(|slot| self.at(slot))
    }

    pub(crate) fn len(&self) -> usize {
        self.slots.len() - self.vacant.len()
    }

    /// The most entities that have been alive at once.
    pub(crate) fn peak(&self) -> usize {
        self.slots.len()
    }
}
