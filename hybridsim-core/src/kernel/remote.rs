//! The part of a simulation that other threads can reach.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::waiter::Entity;
use crate::events::Target;

/// Wakes that came from another thread, or while the simulation was not running.
#[derive(Default)]
pub(crate) struct Remote {
    pending: AtomicBool,
    woken: Mutex<Vec<Entity>>,
    listener: Mutex<Option<Arc<dyn Fn() + Send + Sync>>>,
}

impl Remote {
    pub(crate) fn wake(&self, entity: Entity) {
        let mut woken = self.woken.lock().unwrap_or_else(PoisonError::into_inner);
        // A thread that wakes one entity in a loop must not grow the list without end.
        if woken.last() != Some(&entity) {
            woken.push(entity);
        }
        self.pending.store(true, Ordering::Relaxed);
        drop(woken);
        self.notify();
    }

    pub(crate) fn listen(&self, listener: Arc<dyn Fn() + Send + Sync>) {
        *self.listener.lock().unwrap_or_else(PoisonError::into_inner) = Some(listener);
    }

    /// Whether the run waits for wakes from outside, as a paced or operated one does.
    pub(crate) fn is_heard(&self) -> bool {
        self.listener.lock().unwrap_or_else(PoisonError::into_inner).is_some()
    }

    pub(crate) fn notify(&self) {
        // The listener is called with the lock released, since it may use this again.
        let listener = self.listener.lock().unwrap_or_else(PoisonError::into_inner).clone();
        listener.inspect(|listener| listener());
    }

    /// Unlike `is_pending`, this sees every wake that has happened before.
    pub(crate) fn has_wakes(&self) -> bool {
        !self.woken.lock().unwrap_or_else(PoisonError::into_inner).is_empty()
    }

    /// The lock orders the data. This only says when to take it.
    #[inline(always)]
    pub(crate) fn is_pending(&self) -> bool {
        self.pending.load(Ordering::Relaxed)
    }

    pub(crate) fn take(&self) -> Vec<Entity> {
        let mut woken = self.woken.lock().unwrap_or_else(PoisonError::into_inner);
        // The flag is cleared under the lock, so a wake that comes meanwhile cannot be missed.
        self.pending.store(false, Ordering::Relaxed);
        std::mem::take(&mut woken)
    }
}

/// A clone of a poll's waker. It may outlive its entity, its simulation and its thread.
pub(crate) struct EntityWaker {
    pub(super) entity: Entity,
    pub(super) remote: Weak<Remote>,
}

/// What the waker of a poll points to.
pub(crate) struct PollWaker {
    /// Atomic because a poll can show its waker to a scoped thread.
    entity: AtomicU64,
    pub(crate) remote: Arc<Remote>,
}

impl PollWaker {
    pub(crate) fn new() -> PollWaker {
        PollWaker { entity: AtomicU64::new(Target::NOBODY.0), remote: Arc::default() }
    }

    #[inline(always)]
    pub(crate) fn entity(&self) -> Entity {
        Entity(Target(self.entity.load(Ordering::Relaxed)))
    }

    #[inline(always)]
    pub(crate) fn set_entity(&self, entity: Entity) {
        self.entity.store(entity.0.0, Ordering::Relaxed);
    }
}
