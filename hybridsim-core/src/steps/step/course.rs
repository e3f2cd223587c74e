//! How a step queues, runs, pauses and ends.

use std::rc::Rc;

use crate::events::Key;
use crate::kernel::agenda::Action;
use crate::kernel::current;
use crate::kernel::observer::StepState;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::task::{Head, flag};
use crate::kernel::waiter::Entity;
use crate::steps::parts::{Phase, Processor, Step, Timer};
use crate::steps::succession::Kind;
use crate::time::{FOREVER, Span, Time};

impl Step {
    #[inline(always)]
    pub(in crate::steps) fn request(self: &Rc<Self>, kernel: &Kernel) {
        self.phase.set(Phase::Queued);
        match self.element() {
            Some(element) => element.arrive(kernel, self),
            None => self.start(kernel),
        }
    }

    /// It has its element. Code that has not run yet is woken to do so.
    #[inline(always)]
    pub(in crate::steps) fn start(self: &Rc<Self>, kernel: &Kernel) {
        self.phase.set(Phase::Running);
        if self.has_extras.get() | self.pace().is_some() | kernel.is(mode::OBSERVED | mode::ONE_THREAD) {
            return self.start_unusually(kernel);
        }
        self.since.set(kernel.events.now().as_nanos());
        if self.has_length.get() {
            self.arm_for_its_end(kernel);
        } else if self.waiter.get() != Entity::NOBODY {
            // An element that is down has a pace.
            self.wake(kernel);
        }
    }

    #[inline(never)]
    fn start_unusually(self: &Rc<Self>, kernel: &Kernel) {
        self.since.set(self.reading(kernel));
        self.announce(kernel, StepState::Running);
        if self.has_length.get() {
            self.arm(kernel);
        } else if self.may_run_code() {
            self.wake(kernel);
        }
    }

    /// The scheduler takes the element away. False if it was not running, or has ended instead.
    pub(in crate::steps) fn preempt(self: &Rc<Self>, kernel: &Kernel) -> bool {
        // A step whose work is done at this very instant ends, and does not go back to the queue with nothing left.
        if self.catch_up(kernel) {
            self.finish(kernel);
        }
        self.is_running() && {
            if self.stints.get() != 0 {
                self.warn_of_thread(kernel);
            }
            self.phase.set(Phase::Queued);
            self.announce(kernel, StepState::Queued);
            self.disarm(kernel);
            true
        }
    }

    /// Code has run for `length`, and is now played out, after any that the step has already. What the
    /// code sent is taken from the meter.
    #[inline(always)]
    pub(in crate::steps) fn measured(self: &Rc<Self>, kernel: &Kernel, length: u128) {
        if self.has_length.get()
            | !self.is_running()
            | self.has_extras.get()
            | self.pace().is_some()
            | kernel.metering.has_effects()
            | kernel.is(mode::ONE_THREAD)
        {
            return self.measured_unusually(kernel, length);
        }
        self.since.set(kernel.events.now().as_nanos());
        self.has_length.set(true);
        self.length.set(length);
        self.arm_for_its_end(kernel);
    }

    #[inline(never)]
    fn measured_unusually(self: &Rc<Self>, kernel: &Kernel, length: u128) {
        let earlier = self.length();
        if earlier.is_none() && self.is_running() {
            self.since.set(self.reading(kernel));
        }
        if let Some((start, real)) = kernel.live.stint.take() {
            self.begin_stint(kernel, start, real);
        }
        let earlier = earlier.unwrap_or(0);
        self.has_length.set(true);
        self.length.set(length.saturating_add(earlier));
        if kernel.metering.has_effects() {
            kernel.metering.move_effects(&mut self.extras().outbox, earlier);
        }
        if self.is_running() {
            self.rearm(kernel);
        } else if self.has_ended() {
            self.discard_outbox();
        }
    }

    /// The offset of the first effect that it has yet to release.
    #[inline(never)]
    fn next_effect(&self) -> Option<u128> {
        self.extras().outbox.front().map(|effect| effect.0)
    }

    /// [`arm`](Step::arm), for a step that has just been counted up to now, goes by the simulation's clock and
    /// has no effects.
    #[inline(always)]
    fn arm_for_its_end(self: &Rc<Self>, kernel: &Kernel) {
        let left = self.length.get().wrapping_sub(self.served.get());
        let timer = |head: &Head| head.has(flag::PLACED) && !head.data.hold.get().is_event();
        // The event can name the entity directly, with no action, if the header's one timer is free. That is the
        // usual case.
        if let Ok(low) = u64::try_from(left)
            && self.activity.has_as_its_own(self)
            && let Some(task) =
                kernel.entities.table.borrow().get(self.entity.get()).filter(|task| timer(task))
        {
            let key = kernel.events.push_after(Span { low, high: 0 }, self.entity.get().0);
            task.data.hold.set(key);
            self.key.set(key);
            return self.timer.set(Timer::Direct);
        }
        self.arm(kernel);
    }

    /// Sets the timer of a running step with a length, for its next effect or for its end.
    #[inline(never)]
    fn arm(self: &Rc<Self>, kernel: &Kernel) {
        if self.stints.get() != 0 {
            return self.go_by_thread(kernel);
        }
        let effect = if self.has_extras.get() { self.next_effect() } else { None };
        let next = effect.unwrap_or(self.length.get());
        // A step without end has no event, so it does not keep the run going.
        if next == FOREVER {
            return;
        }
        let end = self.since.get().saturating_add(next.saturating_sub(self.served.get()));
        match self.pace() {
            Some(pace) => {
                pace.set_alarm(kernel, (end, self.number.get()), self.clone());
                self.alarm.set(end);
                self.timer.set(Timer::Work);
            }
            None => {
                self.key.set(kernel.schedule(Time::ZERO.plus(end), self.clone()));
                self.timer.set(Timer::Action);
            }
        }
    }

    /// For a running step.
    #[inline]
    pub(in crate::steps) fn rearm(self: &Rc<Self>, kernel: &Kernel) {
        if self.has_length.get() {
            self.disarm(kernel);
            self.arm(kernel);
        }
    }

    #[inline(always)]
    pub(super) fn disarm(&self, kernel: &Kernel) {
        if self.timer.get() != Timer::None {
            self.cancel_timer(kernel);
        }
    }

    #[inline(never)]
    fn cancel_timer(&self, kernel: &Kernel) {
        match (self.timer.replace(Timer::None), self.pace()) {
            (Timer::Action, _) => _ = kernel.cancel(self.key.get()),
            (Timer::Direct, _) => {
                kernel.events.cancel(self.key.get());
                kernel.task(self.entity.get()).inspect(|task| task.data.hold.set(Key::NONE));
            }
            (Timer::Work, Some(pace)) => pace.cancel_alarm(kernel, (self.alarm.get(), self.number.get())),
            (Timer::Thread, _) => {
                self.element().into_iter().for_each(|element| element.count_on_thread(kernel, -1, 0))
            }
            _ => {}
        }
    }

    /// Counts the work up to now, and releases the effects that it has passed. True if it is all done.
    #[inline(never)]
    pub(super) fn catch_up(&self, kernel: &Kernel) -> bool {
        if !self.is_running() || !self.has_length.get() || self.stints.get() != 0 {
            return false;
        }
        let (reading, length) = (self.reading(kernel), self.length.get());
        self.served.set(self.served.get() + (reading - self.since.replace(reading)));
        if self.has_extras.get() {
            self.release_effects(kernel);
        }
        self.served.get() >= length
    }

    /// An effect may do anything to this very step, so nothing of it stays borrowed.
    #[inline(never)]
    fn release_effects(&self, kernel: &Kernel) {
        while self.next_effect().is_some_and(|offset| offset <= self.served.get()) {
            let effect = self.extras().outbox.pop_front();
            // No entity is running, but observers must see the step's entity as the sender.
            let outer = kernel.observers.on_behalf_of.replace(Some(self.entity.get()));
            effect.into_iter().for_each(|(_, effect)| effect(true));
            kernel.observers.on_behalf_of.set(outer);
        }
    }

    fn vacate(self: &Rc<Self>, kernel: &Kernel, next: Phase) {
        // The phase changes first, so that whatever the element does next finds the step gone.
        let phase = self.phase.replace(next);
        self.disarm(kernel);
        if let (Some(element), Phase::Queued | Phase::Running) = (self.element(), phase) {
            element.leave(kernel, self, phase == Phase::Running);
        }
    }

    pub(in crate::steps) fn pause(self: &Rc<Self>, kernel: &Kernel) {
        if self.catch_up(kernel) {
            self.finish(kernel);
        } else if !self.has_ended() {
            self.announce(kernel, StepState::Paused);
            self.vacate(kernel, Phase::Paused);
        }
    }

    fn end(self: &Rc<Self>, kernel: &Kernel, state: StepState) {
        if !self.has_ended() {
            self.announce(kernel, state);
            self.vacate(kernel, Phase::Ended);
            self.activity.strike_off(self);
        }
    }

    #[inline(always)]
    fn count_as_served(&self, kernel: &Kernel, element: &Processor) {
        let (length, taken) = (self.length.get(), kernel.events.now().as_nanos() - self.asked.get());
        element.count_served(kernel, length, taken.saturating_sub(length));
    }

    #[inline(always)]
    fn tell_scopes(&self) {
        self.scope.borrow().as_ref().inspect(|scope| scope.note_end());
    }

    /// Ends it as done, without waking its future.
    #[inline(never)]
    pub(super) fn complete(self: &Rc<Self>, kernel: &Kernel) {
        if let Some(element) = self.element().filter(|_| !self.has_ended()) {
            self.count_as_served(kernel, element);
        }
        // Plain code that took no time handed its place on as it began.
        if self.among.get().is_some_and(|(_, kind)| kind == Kind::Declared || self.length.get() != 0) {
            self.hand_on(kernel);
        }
        self.end(kernel, StepState::Done);
        self.tell_scopes();
    }

    /// Its [direct](Timer::Direct) timer has fired. Returns whether that has been dealt with,
    /// so that its entity is to be polled.
    ///
    /// Such a timer is set for the end of the activity's own step, so most of what [`expire`](Step::expire)
    /// asks is known.
    #[inline(always)]
    pub(in crate::steps) fn expire_directly(self: &Rc<Self>, kernel: &Kernel) -> bool {
        let usual = !self.has_extras.get()
            & self.among.get().is_none()
            & (self.waiter.get() == self.entity.get())
            & !kernel.is(mode::OBSERVED | mode::ONE_THREAD);
        let Some(element) = self.element().filter(|_| usual) else { return false };
        self.timer.set(Timer::None);
        self.phase.set(Phase::Ended);
        self.served.set(self.length.get());
        self.count_as_served(kernel, element);
        element.leave(kernel, self, true);
        self.tell_scopes();
        true
    }

    /// Its timer has fired. Returns the entity that is to be polled, if that is left to the event loop.
    #[inline(never)]
    pub(in crate::steps) fn expire(self: Rc<Self>, kernel: &Kernel) -> Option<Entity> {
        self.timer.set(Timer::None);
        if self.catch_up(kernel) && !self.has_ended() {
            self.complete(kernel);
            self.wake_onlookers(kernel);
            let waiter = self.take_waiter()?;
            // The entity can begin it again only if nothing else points to it.
            drop(self);
            return kernel.pass_on(waiter);
        }
        // An effect that paused and resumed the step has armed it already.
        if self.is_running() && self.timer.get() == Timer::None {
            self.rearm(kernel);
        }
        None
    }

    fn finish(self: &Rc<Self>, kernel: &Kernel) {
        self.complete(kernel);
        self.wake(kernel);
    }

    /// Ends it now, undone. What it has not yet sent is never sent.
    pub(in crate::steps) fn abandon(self: &Rc<Self>, kernel: &Kernel) {
        if !self.has_ended() {
            // Effects that are due by now still happen.
            self.catch_up(kernel);
            self.end(kernel, StepState::Dropped);
            self.discard_outbox();
        }
    }

    fn discard_outbox(&self) {
        if self.has_extras.get() {
            let outbox = std::mem::take(&mut self.extras().outbox);
            // Effects are told and not just dropped, since some must happen all the same, such as the release of a
            // permit.
            outbox.into_iter().for_each(|(_, effect)| effect(false));
        }
    }

    /// Ends a hold now as if it were done, and returns the work that was left.
    pub(crate) fn cut_short(self: &Rc<Self>, kernel: &Kernel) -> u128 {
        self.catch_up(kernel);
        // The statistics then record the work that was really done.
        let length = self.length.replace(self.served.get());
        self.finish(kernel);
        if length == FOREVER { FOREVER } else { length.saturating_sub(self.served.get()) }
    }
}

/// The step's timer.
impl Action for Step {
    fn fire(self: Rc<Self>) {
        if let Some(entity) = self.fire_and_pass_on() {
            current::running(|kernel| kernel.run_now(entity));
        }
    }

    fn fire_and_pass_on(self: Rc<Self>) -> Option<Entity> {
        current::running(|kernel| self.expire(kernel))
    }

    fn owner(&self) -> Entity {
        self.entity.get()
    }
}
