//! Waiting for a step's end.

use std::rc::Rc;
use std::task::{Context, Waker};

use crate::kernel::state::Kernel;
use crate::kernel::waiter::{Entity, Waiter};
use crate::steps::parts::{Step, Timer};

impl Step {
    /// Whether it has ended. A step that goes on belongs to the scope that now polls its future.
    #[inline]
    pub(in crate::steps) fn poll_end(self: &Rc<Self>, kernel: &Kernel) -> bool {
        let ended = self.end_if_due(kernel);
        let scope = self.activity.scope.borrow();
        if !ended && !self.is_directly_in(scope.as_ref()) {
            self.scope.replace(scope.clone());
        }
        ended
    }

    #[inline(always)]
    pub(in crate::steps) fn is_due(&self, kernel: &Kernel) -> bool {
        match self.timer.get() {
            Timer::None | Timer::Thread => false,
            Timer::Action | Timer::Direct => self.key.get().time() <= kernel.events.now(),
            Timer::Work => self.alarm.get() <= self.reading(kernel),
        }
    }

    /// Whether it has ended. It ends now if it is done but its timer has yet to fire, so that it
    /// wins against a timeout or an interrupt at the same instant.
    #[inline(always)]
    pub(in crate::steps) fn end_if_due(self: &Rc<Self>, kernel: &Kernel) -> bool {
        #[inline(never)]
        fn end_if_done(step: &Rc<Step>, kernel: &Kernel) {
            if step.catch_up(kernel) {
                step.complete(kernel);
            }
        }
        if self.is_due(kernel) {
            end_if_done(self, kernel);
        }
        self.has_ended()
    }

    #[inline(always)]
    pub(in crate::steps) fn wake_later(&self, waiter: Waiter) {
        #[inline(never)]
        fn set_relay(step: &Step, relay: Option<Box<Waker>>) {
            // Dropping a waker can run any code, so that waits until the extras are released.
            let earlier = std::mem::replace(&mut step.extras().relay, relay);
            drop(earlier);
        }
        self.waiter.set(waiter.entity);
        if waiter.relay.is_some() | self.has_extras.get() {
            set_relay(self, waiter.relay);
        }
    }

    #[inline(always)]
    pub(super) fn take_waiter(&self) -> Option<Waiter> {
        let entity = self.waiter.replace(Entity::NOBODY);
        let relay = if self.has_extras.get() { self.extras().relay.take() } else { None };
        (entity != Entity::NOBODY).then(|| Waiter { entity, relay, site: self.site.get() })
    }

    /// Also wakes `cx` the next time that the step starts or ends.
    pub(in crate::steps) fn add_onlooker(&self, kernel: &Kernel, cx: &Context<'_>) {
        self.wake_later(Waiter { entity: self.entity.get(), relay: None, site: self.site.get() });
        if !kernel.owns(cx.waker()) {
            self.extras().onlookers.push(cx.waker().clone());
        }
    }

    pub(in crate::steps) fn has_onlookers(&self) -> bool {
        self.has_extras.get() && !self.extras().onlookers.is_empty()
    }

    #[inline(always)]
    pub(super) fn wake_onlookers(&self, kernel: &Kernel) {
        #[inline(never)]
        fn wake_all(step: &Step, kernel: &Kernel) {
            let onlookers = std::mem::take(&mut step.extras().onlookers);
            onlookers.into_iter().for_each(|waker| kernel.at_once(|| waker.wake()));
        }
        if self.has_extras.get() {
            wake_all(self, kernel);
        }
    }

    #[inline(never)]
    pub(in crate::steps) fn wake(&self, kernel: &Kernel) {
        self.wake_onlookers(kernel);
        if let Some(waiter) = self.take_waiter() {
            kernel.wake(waiter);
        }
    }
}
