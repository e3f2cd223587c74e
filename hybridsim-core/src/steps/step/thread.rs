//! Steps whose real code needs the one thread of an operated run, or of a prediction of one.
//!
//! A *stint* is the time for which a piece of code has that thread. The code has run before the clock passes
//! through its stint, so nothing can stop it there: its entity is not polled, and its step ends on time whatever
//! its scheduler decides. Other real code waits for the thread, while the rest of the model goes on.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::panic::Location;
use std::rc::Rc;

use crate::kernel::agenda::action;
use crate::kernel::current;
use crate::kernel::observer::StepState;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::task::flag;
use crate::steps::parts::{Step, Timer};
use crate::time::Time;

#[derive(Default)]
struct Thread {
    /// The stints after which the thread has yet to be passed on.
    taken: Cell<u32>,
    /// The steps that have asked for it. Some may have left since.
    line: RefCell<VecDeque<Rc<Step>>>,
}

impl Thread {
    fn pass_on(&self, kernel: &Kernel) {
        self.taken.update(|taken| taken - 1);
        while self.taken.get() == 0
            && let Some(step) = { self.line.borrow_mut().pop_front() }
        {
            // A step that was paused or dropped stays in the line, and is skipped here.
            if step.timer.get() == Timer::Thread && !step.has_length.get() {
                step.disarm(kernel);
                step.announce(kernel, StepState::Running);
                // So no other step can come first.
                step.poll_waiter(kernel);
            }
        }
    }
}

impl Step {
    /// For a step that [may run its code](Step::may_run_code): whether the thread is free for that. Otherwise
    /// the step keeps its element, and is woken in its turn. Code that `is_send` needs the thread in order to leave.
    #[inline(always)]
    pub(in crate::steps) fn gets_thread(self: &Rc<Self>, kernel: &Kernel, is_send: bool) -> bool {
        !kernel.is(mode::ONE_THREAD) || self.ask_for_thread(kernel, is_send)
    }

    #[cold]
    fn ask_for_thread(self: &Rc<Self>, kernel: &Kernel, is_send: bool) -> bool {
        let thread = kernel.extension::<Thread>();
        if thread.taken.get() == 0 || self.activity.is_free(kernel) {
            return true;
        }
        if kernel.live.busy_until.get() > kernel.events.now().as_nanos() {
            if is_send {
                kernel.warn_about(Location::caller(), self.element().map_or("", |element| element.name()), || {
                    let place = self.place_name();
                    format!("steps on {place} wait to start while real code that is not `Send` has the simulation's thread")
                });
            } else {
                self.warn_of_thread(kernel);
            }
            self.announce(kernel, StepState::Queued);
        }
        self.go_by_thread(kernel);
        thread.line.borrow_mut().push_back(self.clone());
        false
    }

    pub(super) fn go_by_thread(&self, kernel: &Kernel) {
        self.timer.set(Timer::Thread);
        self.element().inspect(|element| element.count_on_thread(kernel, 1, 0));
    }

    /// The code that has just been measured had the thread from `start`, for `length` nanoseconds.
    pub(super) fn begin_stint(self: &Rc<Self>, kernel: &Kernel, start: u128, length: u128) {
        let entity = self.entity.get();
        if let Some(element) = self.element() {
            element.count_on_thread(kernel, 0, 1);
            if element.cores() > 1 {
                self.warn_of_thread(kernel);
            }
            self.warn_of_speed(kernel);
        }
        self.catch_up(kernel);
        self.stints.update(|stints| stints + 1);
        kernel.extension::<Thread>().taken.update(|taken| taken + 1);
        kernel.live.in_real_code.borrow_mut().push((entity, false));
        // The flag takes the entity's polls off the fast path, to where they can be put off.
        kernel.task(entity).inspect(|task| task.set(flag::MEASURED, true));

        // What the code did in its stint has happened, whatever becomes of the step.
        let done = {
            let outbox = &mut kernel.metering.meter.borrow_mut().outbox;
            Vec::from_iter(outbox.drain(..outbox.partition_point(|effect| effect.0 <= length)))
        };
        for (offset, effect) in done {
            let effect = move || {
                current::running(|kernel| {
                    let outer = kernel.observers.on_behalf_of.replace(Some(entity));
                    kernel.live.from_code.set(true);
                    effect(true);
                    kernel.live.from_code.set(false);
                    kernel.observers.on_behalf_of.set(outer);
                });
            };
            kernel.schedule(Time::ZERO.plus(start + offset), action(effect));
        }
        let step = self.clone();
        let end = action(move || current::running(|kernel| step.end_stint(kernel, length)));
        kernel.schedule(Time::ZERO.plus(start.saturating_add(length)), end);
    }

    fn end_stint(self: &Rc<Self>, kernel: &Kernel, length: u128) {
        let (entity, mut in_real_code) = (self.entity.get(), kernel.live.in_real_code.borrow_mut());
        let missed =
            in_real_code.iter().position(|it| it.0 == entity).is_some_and(|at| in_real_code.remove(at).1);
        drop(in_real_code);
        self.element().inspect(|element| element.count_on_thread(kernel, 0, -1));
        self.stints.update(|stints| stints - 1);
        self.served.update(|served| served + length);
        if !self.has_ended() && self.stints.get() == 0 {
            self.go_on_from_now(kernel);
        }
        if missed {
            self.warn_of_thread(kernel);
            kernel.queue_poll(entity);
        }
        // Behind the entity's poll, so that it takes an interrupt before its next step, and queues for the thread.
        let pass_on = || current::running(|kernel| kernel.extension::<Thread>().pass_on(kernel));
        kernel.schedule(kernel.events.now(), action(pass_on));
    }

    /// Ends the step if it has done its work, and otherwise plays out the rest like a hold.
    pub(super) fn go_on_from_now(self: &Rc<Self>, kernel: &Kernel) {
        self.since.set(self.reading(kernel));
        if self.served.get() >= self.length.get() {
            self.catch_up(kernel);
            self.complete(kernel);
            // As when its timer fires, the entity asks for its next step before the scheduler fills the core.
            self.poll_waiter(kernel);
        } else if self.is_running() {
            self.rearm(kernel);
        }
    }

    /// Polls whoever awaits the step, in this very event.
    fn poll_waiter(&self, kernel: &Kernel) {
        self.wake_onlookers(kernel);
        self.take_waiter().into_iter().for_each(|waiter| kernel.run_waiter(waiter));
    }

    /// Such as "element `cpu`".
    pub(super) fn place_name(&self) -> String {
        self.element().map_or("no element".to_owned(), |element| format!("element `{}`", element.name()))
    }

    pub(super) fn warn_of_thread(&self, kernel: &Kernel) {
        kernel.warn_about(Location::caller(), self.element().map_or("", |element| element.name()), || {
            format!(
                "real code on {} shares one thread with the rest of its simulation when that is operated. Such \
                 steps run one at a time, and no timeout, interrupt or preemption reaches one before its end. Use \
                 `compute_send` or `step_send`, or give the element a pod of its own",
                self.place_name()
            )
        });
    }

    pub(super) fn warn_of_speed(&self, kernel: &Kernel) {
        if let Some(element) = self.element().filter(|element| element.speed.get() != 1.0) {
            kernel.warn_about(Location::caller(), element.name(), || {
                format!(
                    "element `{}` has a speed of {}, but operated code runs at the speed of this machine",
                    element.name(),
                    element.speed.get()
                )
            });
        }
    }
}
