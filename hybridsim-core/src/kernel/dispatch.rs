//! Polling one entity, and ending it.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Poll;

use super::observer::Event;
use super::outside::with_advice;
use super::state::{Kernel, mode};
use super::task::{Task, flag};
use super::waiter::{Entity, Waiter};
use crate::error::{Error, panic_text};
use crate::raw;

impl Kernel {
    /// Polls an entity, whatever its flags.
    #[inline(never)]
    pub(crate) fn run_entity(&self, entity: Entity, task: &Task) {
        if self.is(mode::ONE_THREAD) && self.puts_off_poll(entity) {
            return;
        }
        let foreign = task.has(flag::WOKEN);
        let stopped = task.has(flag::SUSPENDED | flag::DOOMED) || self.failure.borrow().is_some();
        // A poll that is skipped stays marked, so that `resume` knows to make up for it.
        task.set(flag::WOKEN, stopped);
        if stopped {
            return;
        }
        self.entities.waker.set_entity(entity);
        self.emit(|| Event::Polled);
        self.set_mode(mode::WOKEN_EARLY, task.has(flag::WOKEN_EARLY));
        let supervisor = if task.has(flag::MEASURED) { task.supervisor() } else { None };
        let poll = self.entities.head.set(task, || {
            raw::lend(&self.entities.waker, |cx| match supervisor {
                Some(supervisor) => supervisor.poll(foreign, &mut || task.poll(cx)),
                None => task.poll(cx),
            })
        });
        // What this poll has set, such as `HALTED`, must not reach the next entity.
        self.reset_mode();
        if poll == Poll::Ready(()) {
            self.retire(entity, task);
        }
        self.entities.waker.set_entity(Entity::NOBODY);
    }

    /// Polls a waiter in this event's place in the order, rather than after all that is due.
    pub(crate) fn run_waiter(&self, waiter: Waiter) {
        let task = self.task(waiter.entity);
        if let Some(waker) = waiter.relay {
            // The combinator passes the wake on to the entity, which needs no second poll for it.
            task.iter().for_each(|task| task.set(flag::WOKEN, true));
            waker.wake();
        }
        if let Some(task) = task {
            self.run_entity(waiter.entity, &task);
        }
    }

    /// [`run_waiter`](Kernel::run_waiter), unless the event loop can do that for the caller: then it returns
    /// the entity.
    #[inline(always)]
    pub(crate) fn pass_on(&self, waiter: Waiter) -> Option<Entity> {
        if waiter.relay.is_none() && !self.is(mode::HALTED) {
            return Some(waiter.entity);
        }
        self.run_waiter(waiter);
        None
    }

    /// Polls an entity that was passed on where there is no event loop to take it.
    pub(crate) fn run_now(&self, entity: Entity) {
        self.task(entity).inspect(|task| self.run_entity(entity, task));
    }

    /// Forgets an entity whose future is gone.
    #[inline(always)]
    pub(crate) fn retire(&self, entity: Entity, task: &Task) {
        task.set(flag::ENDED, true);
        let removed = self.entities.table.borrow_mut().remove(entity);
        // Dropping a task may run the user's destructors, so the table is released first.
        drop(removed);
        if task.data.extra.get().is_some() || self.is(mode::OBSERVED) {
            self.announce_end(entity, task);
        }
    }

    #[inline(never)]
    fn announce_end(&self, entity: Entity, task: &Task) {
        if let Some(extra) = task.data.extra.get() {
            extra.supervisor.get().iter().for_each(|supervisor| supervisor.erased().retire());
            if let Some(joiner) = extra.joiner.take() {
                self.wake(joiner);
            }
        }
        self.emit(|| Event::Ended { entity: self.number_of(entity), aborted: task.has(flag::DOOMED) });
    }

    /// Drops an entity that is not being polled. Its destructors run as that entity, and a panic
    /// in them is returned.
    pub(crate) fn destroy(&self, entity: Entity, task: &Task) -> Result<(), (String, Box<dyn Any + Send>)> {
        task.set(flag::DOOMED | flag::ENDED, true);
        // An abort may come from inside another entity's poll, which goes on afterwards.
        let caller = self.entity();
        self.entities.waker.set_entity(entity);
        let outcome = catch_unwind(AssertUnwindSafe(|| self.entities.head.set(task, || task.clear())));
        self.entities.waker.set_entity(caller);
        // The name must be read before the entity leaves the table.
        let outcome = outcome.map_err(|payload| (self.name_of(entity), payload));
        self.retire(entity, task);
        outcome
    }

    /// A destructor may abort another entity, whose destructor aborts a third. Past a certain depth such a
    /// chain goes on from here in a loop, so that it cannot overflow the stack.
    pub(crate) fn abort(&self, entity: Entity) {
        const DEEPEST: u32 = 64;
        let depth = self.entities.aborts.get();
        if depth == DEEPEST {
            return self.entities.doomed.borrow_mut().push_back(entity);
        }
        self.entities.aborts.set(depth + 1);
        self.abort_now(entity);
        // Only the outermost abort works off the list, so the stack has unwound by then.
        while depth == 0
            && let Some(next) = { self.entities.doomed.borrow_mut().pop_front() }
        {
            self.abort_now(next);
        }
        self.entities.aborts.set(depth);
    }

    fn abort_now(&self, entity: Entity) {
        if let Some(task) = self.task(entity).filter(|task| !task.has(flag::ENDED))
            && let Err((name, payload)) = self.destroy(entity, &task)
        {
            self.fail_by_panic(name, &*payload);
        }
    }

    pub(crate) fn fail_by_panic(&self, entity: String, payload: &(dyn Any + Send)) {
        let message = with_advice(panic_text(payload));
        self.fail(Error::Panic { entity, time: self.events.now(), message, style: self.style() });
        // The unwinding has skipped the code that would have cleared these.
        self.set_mode(mode::REGION | mode::GATED, false);
    }
}
