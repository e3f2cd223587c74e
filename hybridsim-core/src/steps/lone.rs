//! Work that finds its element idle, and so needs no `Step` unless something acts on it.
//!
//! Such work is a timer for its entity, like a hold without an element, and a note in its activity. Others
//! queue behind it without knowing that. Whatever would pause it, cut it short or drop it first makes the
//! step that it stands for, which takes over the timer as it is.

use std::rc::Rc;

use super::parts::{Activity, Lone, Phase, Step, Timer};
use super::processor::FIRST;
use super::step::{Origin, Request};
use crate::error::Site;
use crate::events::Key;
use crate::kernel::observer::StepKind;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::task::Head;
use crate::kernel::waiter::Entity;
use crate::time::Span;

impl Activity {
    /// The running entity's activity, if work that it began now would start at once and go by the simulation's
    /// clock. For code in the plain mode or in a region, which the entity's own waker polls.
    #[inline(always)]
    pub(super) fn if_unhindered(head: &Head) -> Option<&Activity> {
        let activity = Activity::in_extra(head.data.extra.get()?)?;
        (!activity.is_hindered(head)).then_some(activity)
    }

    #[inline(always)]
    pub(super) fn is_hindered(&self, head: &Head) -> bool {
        self.element.as_ref().is_none_or(|element| {
            // These are plain loads, so `|` tests them all with one branch.
            element.has_steps()
                | element.policy.get().is_some()
                | element.pace.is_in_use()
                | self.suspended.get()
                | head.data.hold.get().is_event()
        })
    }

    /// Begins work for the running entity, which is [unhindered](Activity::if_unhindered).
    #[inline(always)]
    pub(super) fn begin_alone(
        &self,
        kernel: &Kernel,
        head: &Head,
        length: u64,
        site: Site,
        source: Option<StepKind>,
    ) -> Key {
        let entity = kernel.entity();
        let key = kernel.events.push_after(Span { low: length, high: 0 }, entity.0);
        head.data.hold.set(key);
        self.lone.set(Some(Lone { key, length, site, source }));
        if kernel.is(mode::REGION) {
            self.lone_scope.replace(self.scope());
        }
        if let Some(element) = &self.element {
            element.first.set(entity);
            element.set_running(kernel, 1);
        }
        key
    }

    /// Ends such work, if there is any. It is `done` if its timer has fired.
    #[inline(always)]
    pub(super) fn end_alone(&self, kernel: &Kernel, done: bool) -> Option<(Entity, Key)> {
        let (lone, element) = (self.lone.take()?, self.element.as_ref()?);
        if done {
            // Only a clock that follows a real one can have passed the timer.
            let late = kernel.events.now().low.wrapping_sub(lone.key.low);
            element.count_served(kernel, lone.length.into(), late.into());
        }
        if self.lone_scope.borrow().is_some() {
            self.lone_scope.take().filter(|_| done).inspect(|scope| scope.note_end());
        }
        let entity = element.first.replace(Entity::NOBODY);
        element.set_running(kernel, element.running.get() - 1);
        element.choose_next_later(kernel);
        Some((entity, lone.key))
    }

    /// Whether it has such work, and that is in the region which is being polled, or likewise in none.
    #[inline]
    pub(super) fn is_alone_here(&self) -> bool {
        let [own, polled] =
            [&self.lone_scope, &self.scope].map(|scope| scope.borrow().as_ref().map(Rc::as_ptr));
        self.lone.get().is_some() && own == polled
    }

    /// Makes the step that such work stands for, if there is any, and keeps it for its future to collect.
    pub(crate) fn adopt_lone_work(self: &Rc<Self>, kernel: &Kernel) {
        let (Some(Lone { key, length, site, source }), Some(element)) = (self.lone.take(), &self.element)
        else {
            return;
        };
        let (entity, start) = (element.first.get(), key.time().as_nanos() - u128::from(length));
        let (kind, origin) = (source.unwrap_or(StepKind::Simulated), Origin::Adopted(key.stamp));
        let step = Step::make(
            kernel,
            self,
            &Request { entity, site, length: Some(length.into()), kind, name: None, origin },
        );
        step.clear();
        if let Some(scope) = self.lone_scope.take() {
            step.depth.set(scope.depth);
            step.scope.replace(Some(scope));
        }
        step.is_hold.set(source.is_none());
        step.phase.set(Phase::Running);
        step.slot.set(FIRST);
        // The work found its element idle, so it started at the instant of its request.
        step.asked.set(start);
        step.since.set(start);
        step.key.set(key);
        step.timer.set(Timer::Direct);
        step.waiter.set(entity);
        self.rare().adopted.borrow_mut().push((key.stamp, step));
    }
}
