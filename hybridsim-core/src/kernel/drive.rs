//! The event loop.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Context;

use super::current;
use super::state::{Kernel, mode};
use super::task::{Task, flag};
use super::waiter::Entity;
use super::waker::wake_wherever;
use crate::error::Error;
use crate::events::{Due, Key, Kind, Target};
use crate::raw;
use crate::time::Time;

impl Kernel {
    /// Runs events up to `limit` until none is left, `stopping` is set, or one has run if `single`.
    /// Returns whether any ran.
    pub(crate) fn drive(&self, limit: Time, single: bool) -> Result<bool, Error> {
        self.note_run();
        self.events.set_limit(limit);
        self.agenda.single.set(single);
        self.reset_mode();
        let (mut ran, predicts) = (false, self.live.charges_plain_code.get());
        predicts.then(|| self.time_plain_code(true));
        current::run(self, || {
            // One catch around the whole loop costs nothing for each poll. The waker still names the entity that
            // was running.
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                if self.entities.waker.remote.is_pending() {
                    self.take_remote_wakes();
                }
                self.agenda.stopping.set(false);
                if self.run_deferred() {
                    // Set-up code may have made a condition true. Any event due now brings a scan.
                    if !self.events.has_due() {
                        self.queue_scan();
                    }
                    ran = self.apart_from_tokio(|| {
                        // One waker serves every poll of the run. Only the entity that it names changes.
                        raw::lend(&self.entities.waker, |cx| {
                            if single { self.one_event(cx) } else { self.all_events(cx) }
                        })
                    });
                }
                // The periodic search may not have run since the last cycle closed.
                if ran && !single {
                    self.fail_if_deadlocked();
                }
            }));
            if let Err(payload) = outcome {
                let culprit = self.entity();
                self.fail_by_panic(self.name_of(culprit), &*payload);
                self.discard_meter();
                self.abort(culprit);
            }
        });
        predicts.then(|| self.time_plain_code(false));
        self.entities.waker.set_entity(Entity::NOBODY);
        self.reset_mode();
        self.statistics.epoch.now.set(self.events.now());
        match &*self.failure.borrow() {
            Some(error) => Err(error.clone()),
            None => Ok(ran),
        }
    }

    #[inline(never)]
    fn all_events(&self, cx: &mut Context<'_>) -> bool {
        // Stamps are unique, so a change of `firing` shows that an event ran, with no counter in the loop.
        let before = self.agenda.firing.get();
        while let Some(event) = self.next_event() {
            self.run_event(event, cx);
            if self.agenda.chores.get() && !self.do_chores() {
                break;
            }
        }
        self.agenda.firing.get() != before
    }

    /// A cancelled event or a scan that finds nothing does not count as the one.
    #[inline(never)]
    fn one_event(&self, cx: &mut Context<'_>) -> bool {
        while let Some(event) = self.next_event() {
            self.run_event(event, cx);
            if !self.do_chores() || (event.target != Target::NOBODY && !self.scan_was_fruitless()) {
                return true;
            }
        }
        false
    }

    #[inline(always)]
    fn next_event(&self) -> Option<Due> {
        loop {
            if let Some(event) = self.events.pop_due() {
                self.tick(|| event.target);
                return Some(event);
            }
            // Wakes from other threads are looked for only when the clock is about to move, and not at every event.
            if !self.entities.waker.remote.is_pending() {
                return self.events.advance(|| self.prefetch());
            }
            self.warn_of_remote_wake();
            self.take_remote_wakes();
        }
    }

    #[inline(always)]
    fn run_event(&self, event: Due, cx: &mut Context<'_>) {
        self.agenda.firing.set(event.stamp);
        let mut entity = Entity(event.target);
        // An event that is not for a live entity may hand over to one, as a message does to its receiver. The loop
        // lets that entity share the one inlined poll below.
        let mut task = loop {
            let next = match self.task(entity) {
                // No flag means nothing unusual, so this one test stands for all those of `run_entity`.
                Some(task) if task.flags.get() == 0 => break task,
                Some(task) => {
                    // On an element, the timer of a step is an event for its entity. The stamp tells it from a
                    // wake.
                    let timed = task.has(flag::PLACED) && task.data.hold.get().stamp == event.stamp;
                    let next = if timed { self.end_timer_of_step(&task) } else { Some(entity) };
                    if next == Some(entity) {
                        if task.flags.get() == flag::PLACED {
                            break task;
                        }
                        return self.run_entity(entity, &task);
                    }
                    next
                }
                None => self.run_other(entity.0),
            };
            let Some(next) = next else { return };
            entity = next;
        };
        self.entities.waker.set_entity(entity);
        if self.entities.head.set(&task, || task.poll(cx)).is_ready() {
            self.retire(entity, &task);
            // `data_mut` fails while a `JoinHandle` points to the task, and then the allocation stays with it.
            if task.has(flag::PLACED)
                && let Some(extra) = task.data_mut().and_then(|header| header.extra.take())
            {
                self.keep_place(extra);
            }
            self.entities.pool.recycle(task);
        }
    }

    /// The step ends before its entity is polled, so every branch of the entity finds the element free.
    #[inline(always)]
    fn end_timer_of_step(&self, task: &Task) -> Option<Entity> {
        self.entities.waker.set_entity(Entity::NOBODY);
        task.data.hold.set(Key::NONE);
        task.data.extra.get()?.supervisor.get()?.erased().timer_fired()
    }

    /// Returns the entity that the event is for, such as a message's receiver, if that is to be polled next.
    #[inline(never)]
    fn run_other(&self, target: Target) -> Option<Entity> {
        self.entities.waker.set_entity(Entity::NOBODY);
        match target.kind() {
            Kind::Message { carrier, key } => {
                let receiver = self.carrier(carrier).arrive(key)?;
                // The receiver belongs behind all that is due. If nothing is, polling it at once gives the same
                // order.
                if !self.events.has_due() && !self.agenda.chores.get() {
                    return Some(receiver);
                }
                self.events.push_now(receiver.0);
            }
            Kind::Action(key) => return self.take_action(key).fire_and_pass_on(),
            // It has ended, unless it belongs to another simulation that shares a mailbox with ours.
            Kind::Entity => wake_wherever(Entity(target)),
            Kind::Nobody => {}
        }
        None
    }

    /// In a big model, most entities and messages are not in the cache. Loading several at once hides
    /// the wait.
    #[inline(never)]
    fn prefetch(&self) {
        let (tasks, carriers) = (self.entities.table.borrow(), self.mail.carriers.borrow());
        for target in self.events.soon() {
            match target.kind() {
                Kind::Entity => tasks.occupant(target).into_iter().for_each(Task::prefetch),
                Kind::Message { carrier, key } => carriers[carrier].erased().prefetch(key),
                Kind::Action(_) | Kind::Nobody => {}
            }
        }
    }

    #[cold]
    pub(crate) fn take_remote_wakes(&self) {
        let wake = if self.is(mode::LIVE) { Kernel::wake_on_the_wall } else { Kernel::wake_once };
        self.entities.waker.remote.take().into_iter().for_each(|entity| wake(self, entity));
    }

    /// Returns whether the run goes on.
    #[inline(never)]
    fn do_chores(&self) -> bool {
        let goes_on = self.run_deferred();
        self.scan_after_event();
        goes_on
    }

    #[inline(always)]
    fn run_deferred(&self) -> bool {
        self.entities.waker.set_entity(Entity::NOBODY);
        self.reset_mode();
        // The braces end the borrow, since an action may defer another.
        while let Some(action) = { self.agenda.deferred.borrow_mut().pop_front() } {
            action.fire();
        }
        // The flag stays set for as long as something needs attention after every event.
        self.agenda.chores.set(!self.waits.conditions.is_empty());
        if self.waits.deadlock_is_fatal.get() {
            self.agenda.chores.set(true);
            self.watch_for_deadlock();
        }
        if let Some(left) = self.agenda.allowance.get() {
            self.agenda.allowance.set(Some(left.saturating_sub(1)));
            self.agenda.chores.set(true);
            self.agenda.stopping.update(|stopping| stopping || left == 0);
        }
        !self.agenda.stopping.get() && self.failure.borrow().is_none()
    }
}
