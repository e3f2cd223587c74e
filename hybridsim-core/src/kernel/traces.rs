//! The traces that entities leave of what the search for deadlocks cannot see for itself.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, VecDeque};

use super::waiter::Entity;
use crate::error::Site;
use crate::time::Time;

/// How many handovers are noted after a resource's first use, and how many are kept.
const NOTED: usize = 1024;

/// The occasions on which an entity may have passed a permit to another.
///
/// Moving a value runs no code, so a resource learns that its permits travel only when one is released by a
/// stranger. These notes bridge the time until then. They stop soon after the last resource has come into use.
#[derive(Default)]
pub(crate) struct Handovers {
    left: Cell<usize>,
    /// Who gave and when, the oldest first, with the receiver if that is known.
    notes: RefCell<VecDeque<(Entity, Time, Option<Entity>)>>,
}

impl Handovers {
    pub(crate) fn watch(&self) {
        self.left.set(NOTED);
        let mut notes = self.notes.borrow_mut();
        let room = NOTED - notes.len();
        notes.reserve(room);
    }

    #[inline(always)]
    pub(crate) fn are_watched(&self) -> bool {
        self.left.get() != 0
    }

    pub(crate) fn note(&self, giver: Entity, time: Time, receiver: Option<Entity>) {
        if giver != Entity::NOBODY {
            self.left.update(|left| left - 1);
            let mut notes = self.notes.borrow_mut();
            if notes.len() == NOTED {
                notes.pop_front();
            }
            notes.push_back((giver, time, receiver));
        }
    }

    /// Who else may have what `holders` have had since these times. `None` if that could be anybody.
    pub(crate) fn heirs(&self, holders: &[(Entity, Time)]) -> Option<Vec<Entity>> {
        let (mut since, mut heirs) = (HashMap::new(), Vec::new());
        for &(holder, time) in holders {
            since.entry(holder).and_modify(|known| *known = time.min(*known)).or_insert(time);
        }
        // The notes are oldest first, so one pass follows a value through a chain of handovers.
        for &(giver, time, receiver) in self.notes.borrow().iter().take_while(|_| !holders.is_empty()) {
            if since.get(&giver).is_some_and(|&since| since <= time) {
                heirs.push(receiver?);
                since.entry(receiver?).or_insert(time);
            }
        }
        Some(heirs)
    }
}

/// Each entity's latest wait on a component that keeps a [`Waiter`](super::waiter::Waiter), by its slot. Such a
/// component need not be registered, and then nothing else tells that it may wake the entity.
#[derive(Default)]
pub(crate) struct CustomWaits(RefCell<Vec<Option<(u32, Site)>>>);

impl CustomWaits {
    /// Stands for an entity at an instant. Should two collide, a deadlock is missed, and none is made up.
    fn mark(entity: Entity, time: Time) -> u32 {
        let nanos = time.as_nanos() as u64;
        (nanos.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32 ^ entity.0.generation()
    }

    #[inline]
    pub(crate) fn note(&self, entity: Entity, time: Time, site: Site) {
        let (mut waits, slot) = (self.0.borrow_mut(), entity.0.slot());
        if entity != Entity::NOBODY {
            if waits.len() <= slot {
                waits.resize(slot + 1, None);
            }
            waits[slot] = Some((CustomWaits::mark(entity, time), site));
        }
    }

    /// Where the entity made such a wait at `time`, if it did.
    pub(crate) fn site(&self, entity: Entity, time: Time) -> Option<Site> {
        let (mark, site) = (*self.0.borrow().get(entity.0.slot())?)?;
        (mark == CustomWaits::mark(entity, time)).then_some(site)
    }
}
