//! Noticing that events keep coming while time stands still.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::scan::Scanner;
use super::state::Kernel;
use super::waiter::Entity;
use crate::error::Error;
use crate::events::{Kind, Target};
use crate::time::Time;

/// Ticks between two looks at the clock.
const PERIOD: u64 = 4096;
/// Once over the limit, this many ticks are watched one by one to learn who is to blame.
const WATCHED: u64 = 256;
const MOST_NAMES: usize = 10;
/// A big model does much at its first instant. The cap still stops a loop that only spawns.
const TICKS_PER_ENTITY: u64 = 8;
const MOST_ENTITIES: usize = 1 << 24;

pub(crate) struct Stall {
    pub(crate) limit: Cell<u64>,
    instant: Cell<Time>,
    ticks: Cell<u64>,
    watched: Cell<u64>,
    names: RefCell<Vec<String>>,
}

impl Default for Stall {
    fn default() -> Stall {
        Stall {
            limit: Cell::new(10_000_000),
            instant: Cell::default(),
            ticks: Cell::new(0),
            watched: Cell::new(0),
            names: RefCell::default(),
        }
    }
}

impl Kernel {
    /// Counts something that `who` does without time passing. False once the run has failed for it.
    #[inline(always)]
    pub(crate) fn tick(&self, who: impl FnOnce() -> Target) -> bool {
        let left = self.agenda.ticks.get() - 1;
        self.agenda.ticks.set(left);
        left != 0 || self.look_at_clock(who())
    }

    #[cold]
    #[inline(never)]
    fn look_at_clock(&self, who: Target) -> bool {
        // The hot path only counts down. Comparing times once in a period is enough, since time never goes back.
        let stall = self.extension::<Stall>();
        let time = self.events.now();
        if stall.instant.replace(time) != time {
            stall.ticks.set(0);
            stall.watched.set(0);
            stall.names.take();
        }
        let crowd = self.entities.table.borrow().peak().min(MOST_ENTITIES) as u64;
        let allowed = stall.limit.get().saturating_add(TICKS_PER_ENTITY * crowd);
        if stall.ticks.get() <= allowed {
            stall.ticks.set(stall.ticks.get() + PERIOD);
            self.agenda.ticks.set(PERIOD as u32);
            return true;
        }

        // From here on every tick comes here, so that the error can name all who take part in the loop.
        self.agenda.ticks.set(1);
        let entity = match who.kind() {
            Kind::Entity => Some(Entity(who)),
            Kind::Action(key) => {
                // A scan only follows other events, so it is never to blame.
                let scanner = self.extension::<Scanner>();
                let action = self.agenda.actions.borrow().get(key).cloned();
                action
                    .filter(|action| !std::ptr::addr_eq(Rc::as_ptr(action), Rc::as_ptr(&scanner)))
                    .map(|action| action.owner())
            }
            Kind::Message { .. } | Kind::Nobody => None,
        };
        let mut names = stall.names.borrow_mut();
        if let Some(name) = entity.map(|entity| self.name_of(entity))
            && names.len() < MOST_NAMES
            && !names.contains(&name)
        {
            names.push(name);
        }
        stall.watched.set(stall.watched.get() + 1);
        if stall.watched.get() < WATCHED {
            return true;
        }
        self.fail(Error::Stalled { time, entities: names.clone(), style: self.style() });
        false
    }
}
