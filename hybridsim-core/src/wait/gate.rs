//! The two points at which the kernel may hold up any wait: as it begins and as it ends.
//!
//! Each of these points is a *gate*. Nearly always it is one test of the mode. Where plain code is measured, the
//! gates are where one stretch of that code ends and the next begins.

use std::rc::Rc;
use std::task::{Context, Poll};

use crate::kernel::current;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::task::Supervisor;

type Gate = fn(Rc<dyn Supervisor>, &mut Context<'_>) -> Poll<()>;

impl Kernel {
    #[inline(always)]
    pub(crate) fn poll_enter(&self, cx: &mut Context<'_>) -> Poll<()> {
        if self.is(mode::GATED | mode::HALTED | mode::LIVE | mode::GUEST) {
            self.poll_gate(cx, |steps, cx| steps.enter(cx))
        } else {
            Poll::Ready(())
        }
    }

    /// For a wait that has certainly gone through the event loop.
    #[inline(always)]
    pub(crate) fn poll_resume(&self, cx: &mut Context<'_>) -> Poll<()> {
        if self.is(mode::GATED | mode::HALTED) {
            self.poll_gate(cx, |steps, cx| steps.leave(cx))
        } else {
            Poll::Ready(())
        }
    }

    #[inline(always)]
    pub(crate) fn poll_leave(&self, cx: &mut Context<'_>) -> Poll<()> {
        // A loop of waits that are all ready never reaches the event loop, so it is counted here.
        self.tick(|| self.entity().0);
        self.poll_resume(cx)
    }

    #[cold]
    #[inline(never)]
    fn poll_gate(&self, cx: &mut Context<'_>, gate: Gate) -> Poll<()> {
        self.sync();
        if self.is(mode::GUEST) {
            self.refuse_wait_of_guest();
            return Poll::Pending;
        }
        if self.is(mode::HALTED) {
            // The wait has registered nowhere, so without this wake nothing would poll it after a `resume`.
            self.at_once(|| cx.waker().wake_by_ref());
            return Poll::Pending;
        }
        self.entities.head.with(|head| {
            head.and_then(|head| head.supervisor()).map_or(Poll::Ready(()), |steps| gate(steps, cx))
        })
    }
}

/// Call this before a wait first looks at anything, until it is ready.
///
/// It is pending while the cost of measured plain code before the wait is played out, and when the
/// entity has just suspended or aborted itself.
#[inline]
pub fn poll_enter(cx: &mut Context<'_>) -> Poll<()> {
    current::running(|kernel| kernel.poll_enter(cx))
}

/// Call this when a wait could end, before it takes its result.
///
/// It is pending while measured plain code after the wait queues for its element, and when the
/// entity has been looping without time advancing.
#[inline]
pub fn poll_leave(cx: &mut Context<'_>) -> Poll<()> {
    current::running(|kernel| kernel.poll_leave(cx))
}

/// Runs `effect` at the virtual time that the calling code has reached.
///
/// That is at once, except in a measured step, whose code runs ahead of the clock. There it runs
/// when the step has been played out this far, or when the step is abandoned.
#[inline(always)]
pub fn in_step(effect: impl FnOnce() + 'static) {
    #[cold]
    #[inline(never)]
    fn later(effect: impl FnOnce() + 'static) {
        current::running(|kernel| kernel.at_offset(Box::new(|_| effect())));
    }
    if current::if_running(|kernel| kernel.is_some_and(|kernel| kernel.is(mode::METERED))) {
        later(effect)
    } else {
        effect()
    }
}
