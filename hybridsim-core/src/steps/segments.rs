//! The code between awaits as steps: all of an entity on an element that measures everything, or the
//! future of a `compute_async`.
//!
//! A *segment* is the code from the end of one wait to the beginning of the next. It goes through
//! three states:
//!
//! 1. a *turn*: a wait could end, and has asked for the element;
//! 2. *open*: the element is granted, the wait has ended, and the meter runs;
//! 3. a *backlog*: the end of the poll, or of the scope, has stopped the meter. The cost is played
//!    out, and waits in the same scope neither begin nor end until it is.
//!
//! The next wait only *seals* an open segment. The meter runs on, because the poll may yet reach
//! plain code that no gate announces, such as the start of another branch of a `join!`.
//!
//! A foreign future passes no gate as it ends. The poll that its waker asks for is given a turn
//! first where that is safe, and is otherwise measured *loose*: it runs at once and queues afterwards.

use std::cell::Cell;
use std::panic::Location;
use std::rc::Rc;
use std::task::{Context, Poll};

use super::parts::{Activity, Block, Open, Segments, Step};
use super::scope::Scope;
use super::step::{Origin, Request};
use crate::kernel::observer::StepKind;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::waiter::Waiter;

/// A future's segments, with what is needed to make more.
pub(super) struct Plain<'a> {
    pub(super) kernel: &'a Kernel,
    pub(super) activity: Rc<Activity>,
    pub(super) segments: Rc<Segments>,
}

impl Segments {
    pub(super) fn before_start(block: Option<Block>) -> Rc<Segments> {
        Rc::new(Segments { block, needs_poll: Cell::new(true), ..Segments::default() })
    }
}

impl Plain<'_> {
    /// Ready once the future has ended and all its cost has been played out. `foreign` says that a real
    /// waker has asked for the poll.
    pub(super) fn poll_future(&self, foreign: bool, future: &mut dyn FnMut() -> Poll<()>) -> Poll<()> {
        let segments = &*self.segments;
        self.kernel.set_mode(mode::GATED, true);
        if !segments.future_ended.get() {
            // An entity that earlier measured code has woken runs first. The reason for this poll is kept for the
            // next.
            if self.kernel.woken_is_due() {
                segments.needs_poll.update(|needs_poll| needs_poll || foreign);
                self.kernel.wake(self.waiter());
                return Poll::Pending;
            }
            segments.returning.set(segments.held_up.take());
            segments.foreign.set(segments.needs_poll.take() || foreign);
            if segments.foreign.get() {
                if segments.returning.get() || self.needs_polls() {
                    self.open(Open::Loose);
                } else if let Err(step) = self.take_turn() {
                    step.wake_later(self.waiter());
                    segments.needs_poll.set(true);
                    return Poll::Pending;
                }
            }
            segments.future_ended.set(future().is_ready());
            self.close();
        }
        // A turn that no wait took would keep the element for ever.
        for step in self.live() {
            if step.may_run_code() || (step.length().is_none() && segments.future_ended.get()) {
                step.abandon(self.kernel);
            }
        }
        // A combinator leaves a wait unpolled, and so held up, until its own waker is woken.
        if segments.steps.borrow().iter().any(|step| step.has_onlookers()) {
            segments.held_up.set(true);
        }
        if segments.future_ended.get() && self.live().is_empty() { Poll::Ready(()) } else { Poll::Pending }
    }

    /// Whether leaving the future unpolled could hold up an interrupt or a step that it needs to run.
    fn needs_polls(&self) -> bool {
        let (own, scope) = (self.live(), self.activity.scope());
        let inside = |step: &&Rc<Step>| {
            self.segments.block.is_none()
                || step.among.get().is_some_and(|it| it.0 == Rc::as_ptr(&self.segments).addr())
        };
        self.activity.steps().iter().filter(inside).any(|step| {
            !step.is_directly_in(scope.as_ref())
                || (step.length().is_none() && !own.iter().any(|turn| Rc::ptr_eq(turn, step)))
        })
    }

    pub(super) fn enter(&self, cx: &Context<'_>) -> Poll<()> {
        self.seal().or_else(|| self.backlog()).map_or(Poll::Ready(()), |step| self.hold_up(&step, cx))
    }

    /// Seals the open segment and returns its step, unless it has nothing to play out.
    fn seal(&self) -> Option<Rc<Step>> {
        let step = match self.segments.open.borrow().as_ref()? {
            Open::Sealed(step) => step.clone(),
            Open::Loose if self.segments.returning.get() => return None,
            // Code that has cost and sent nothing need not hold the wait up.
            _ if self.kernel.meter_is_blank() => return None,
            Open::Turn(step) => step.clone(),
            Open::Loose => self.backlog().unwrap_or_else(|| self.request()),
        };
        self.segments.open.replace(Some(Open::Sealed(step.clone())));
        Some(step)
    }

    fn backlog(&self) -> Option<Rc<Step>> {
        self.in_scope().rfind(|step| step.length().is_some())
    }

    pub(super) fn leave(&self, cx: &Context<'_>) -> Poll<()> {
        let open = self.segments.open.borrow().clone();
        let turn = match open {
            Some(Open::Turn(_)) => Ok(()),
            Some(Open::Sealed(step)) => Err(step),
            _ => self.take_turn(),
        };
        turn.map_or_else(
            |step| {
                self.kernel.set_mode(mode::TURN_REFUSED, true);
                self.hold_up(&step, cx)
            },
            Poll::Ready,
        )
    }

    fn hold_up(&self, step: &Step, cx: &Context<'_>) -> Poll<()> {
        self.segments.held_up.set(true);
        step.add_onlooker(self.kernel, cx);
        Poll::Pending
    }

    /// Opens a segment, or says which step stands in the way.
    fn take_turn(&self) -> Result<(), Rc<Step>> {
        // A turn that was asked for earlier keeps its place. Otherwise the cost of earlier code must be played out
        // before a new turn is requested.
        let turn = self.in_scope().find(|step| step.length().is_none());
        let step = turn.or_else(|| self.in_scope().next_back()).unwrap_or_else(|| self.request());
        if !step.may_run_code() || !step.gets_thread(self.kernel, false) {
            return Err(step);
        }
        step.hand_on(self.kernel);
        self.open(Open::Turn(step));
        Ok(())
    }

    /// A loose meter runs on into the turn.
    fn open(&self, open: Open) {
        if self.segments.open.replace(Some(open)).is_none() {
            let block = self.segments.block.as_ref();
            // The whole block is recorded under its name, so each poll needs another.
            let named = block.filter(|_| self.kernel.metering.has_hook()).and_then(|it| it.name.as_ref());
            let name = named.map(|name| format!("{name} (poll)"));
            let (clock, site) = (block.and_then(|it| it.clock), block.map(|it| it.site));
            self.activity.start_meter(self.kernel, clock, name.as_deref(), site);
        }
    }

    /// Ends the open segment where an inner scope begins, and says whether there was one. Loose code
    /// has no step yet, and runs on into that scope, where the foreign future may be.
    pub(super) fn descend(&self) -> bool {
        let open = self.segments.open.borrow().clone();
        if !matches!(open, Some(Open::Loose)) {
            self.close();
        }
        if self.segments.foreign.get() {
            self.reopen();
        }
        open.is_some()
    }

    /// Measures what is left of a poll whose segment was closed early.
    pub(super) fn reopen(&self) {
        self.open(Open::Loose);
    }

    pub(super) fn close(&self) {
        let Some(open) = self.segments.open.take() else { return };
        let Some(length) = self.kernel.stop_meter(self.activity.carry(self.kernel)) else { return };
        self.segments.total.update(|total| total.saturating_add(length));
        let step = match open {
            Open::Turn(step) | Open::Sealed(step) => step,
            Open::Loose if length == 0 && !self.kernel.metering.has_effects() => return,
            // A step of its own would hold up the poll at the backlog's end, which would add another.
            Open::Loose => self.backlog().unwrap_or_else(|| self.request()),
        };
        step.measured(self.kernel, length);
        step.wake_later(self.waiter());
        // A wait that it holds up needs the wake from its timer.
        if !self.segments.held_up.get() {
            step.end_if_due(self.kernel);
        }
    }

    /// Abandons the segments that stand directly in `scope`.
    pub(super) fn abandon(&self, scope: Option<&Rc<Scope>>) {
        self.live()
            .iter()
            .filter(|step| step.is_directly_in(scope))
            .for_each(|step| step.abandon(self.kernel));
    }

    fn request(&self) -> Rc<Step> {
        let (block, waiter) = (self.segments.block.as_ref(), self.waiter());
        let request = Request {
            entity: waiter.entity,
            site: waiter.site,
            length: None,
            kind: if block.is_some() { StepKind::Measured } else { StepKind::Plain },
            name: block.and_then(|block| block.name.as_deref()),
            origin: Origin::Segment,
        };
        let step = Step::begin(self.kernel, &self.activity, request);
        step.wake_later(waiter);
        self.segments.steps.borrow_mut().push(step.clone());
        step
    }

    fn waiter(&self) -> Waiter {
        let site = self.segments.block.as_ref().map_or(Location::caller(), |block| block.site);
        match self.segments.block.as_ref().and_then(|block| block.relay.borrow().clone()) {
            Some(relay) => self.kernel.waiter(&Context::from_waker(&relay), site),
            None => Waiter { entity: self.kernel.entity(), relay: None, site },
        }
    }

    fn live(&self) -> Vec<Rc<Step>> {
        self.segments.steps.borrow_mut().retain(|step| !step.has_ended());
        self.segments.steps.borrow().clone()
    }

    fn in_scope(&self) -> impl DoubleEndedIterator<Item = Rc<Step>> {
        let scope = self.activity.scope();
        self.live().into_iter().filter(move |step| step.is_directly_in(scope.as_ref()))
    }
}
