//! Keeping an entity's steps, and acting on all of them.

use std::rc::Rc;

use super::parts::{Activity, Phase, Step};
use super::scope::Scope;
use crate::kernel::state::Kernel;

impl Activity {
    /// Adds a step that is about to begin. It becomes the activity's own if that has ended.
    #[inline]
    pub(super) fn enrol(&self, number: u64, step: Rc<Step>) {
        let mut own = self.step.borrow_mut();
        if own.as_ref().is_none_or(|own| own.has_ended()) {
            *own = Some(step);
        } else {
            self.rare().steps.borrow_mut().insert(number, step);
        }
    }

    #[inline(always)]
    pub(super) fn has_as_its_own(&self, step: &Rc<Step>) -> bool {
        self.step.borrow().as_ref().is_some_and(|own| Rc::ptr_eq(own, step))
    }

    pub(super) fn strike_off(&self, step: &Rc<Step>) {
        if !self.has_as_its_own(step) {
            self.rare().steps.borrow_mut().remove(&step.number.get());
        }
    }

    #[inline(always)]
    fn has_others(&self) -> bool {
        self.rare.get().is_some_and(|rare| !rare.steps.borrow().is_empty())
    }

    /// The steps that have not ended, oldest first.
    pub(crate) fn steps(&self) -> Vec<Rc<Step>> {
        let mut steps = Vec::from_iter(self.step.borrow().clone().filter(|step| !step.has_ended()));
        self.rare.get().inspect(|rare| steps.extend(rare.steps.borrow().values().cloned()));
        steps.sort_by_key(|step| step.number.get());
        steps
    }

    /// Visits the steps that are `wanted` when the call begins, oldest first. The visitor may end any.
    #[inline(always)]
    pub(super) fn visit(&self, wanted: impl Fn(&Step) -> bool, visitor: impl FnMut(Rc<Step>)) {
        #[cold]
        #[inline(never)]
        fn several(activity: &Activity, wanted: impl Fn(&Step) -> bool, visitor: impl FnMut(Rc<Step>)) {
            let mut steps = activity.steps();
            steps.retain(|step| wanted(step));
            steps.into_iter().for_each(visitor);
        }
        // An entity nearly always has one step at most, and then no list is built.
        if self.has_others() {
            several(self, wanted, visitor);
        } else {
            let step = self.step.borrow().as_ref().filter(|step| !step.has_ended() && wanted(step)).cloned();
            step.into_iter().for_each(visitor);
        }
    }

    /// Ends the steps inside `scope` that are done but whose timers have yet to fire.
    #[inline(always)]
    pub(super) fn settle(self: &Rc<Self>, kernel: &Kernel, scope: &Scope) {
        if self.lone.get().is_some_and(|lone| lone.key.time() <= kernel.events.now()) {
            self.adopt_lone_work(kernel);
        }
        self.visit(
            |step| step.is_due(kernel) && step.any_scope(|it| std::ptr::eq(it, scope)),
            |step| {
                if step.end_if_due(kernel) {
                    step.wake(kernel);
                }
            },
        );
    }

    /// The most work that a step inside `scope` has left.
    pub(super) fn work_left(self: &Rc<Self>, kernel: &Kernel, scope: &Scope) -> u128 {
        self.adopt_lone_work(kernel);
        let mut most = 0;
        self.visit(
            |step| step.any_scope(|it| std::ptr::eq(it, scope)),
            |step| most = most.max(step.remaining(kernel).unwrap_or(0)),
        );
        most
    }

    /// Pauses and resumes steps after a scope or the suspension has changed.
    #[inline(never)]
    pub(crate) fn refresh(self: &Rc<Self>, kernel: &Kernel) {
        // Work without a step cannot be paused, so it gets one first.
        self.adopt_lone_work(kernel);
        self.visit(
            |_| true,
            |step| match (step.phase.get(), self.suspended.get() || step.any_scope(|it| it.paused.get())) {
                (Phase::Paused, false) => step.request(kernel),
                (Phase::Queued | Phase::Running, true) => step.pause(kernel),
                _ => {}
            },
        );
    }
}
