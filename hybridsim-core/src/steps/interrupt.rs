//! A region of code that pauses while a handler runs.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::rc::Rc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use super::parts::Activity;
use super::scope::Scope;
use crate::kernel::current;
use crate::kernel::observer::Event;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::waiter::Entity;
use crate::time::duration;
use crate::wait::gate::poll_enter;

/// Says when an interrupt has come. Dropping it must lose nothing.
pub trait Source {
    /// What an interrupt carries.
    type Interrupt;

    /// Takes an interrupt, or has `cx` woken when one may have come.
    fn poll_interrupt(&mut self, cx: &mut Context<'_>) -> Poll<Self::Interrupt>;
}

/// The machinery of an interruptible step: alternate `run` and `handle`.
pub struct Region {
    entity: Entity,
    activity: Rc<Activity>,
    scope: Rc<Scope>,
}

/// Begins the plain code just inside or just after a region, as the end of a wait does.
#[inline(always)]
pub fn cross_edge() -> impl Future<Output = ()> + Unpin {
    #[cold]
    #[inline(never)]
    fn mark(kernel: &Kernel) {
        Activity::current(kernel).rare().succession.cross_edge();
    }
    let mut crossed = false;
    poll_fn(move |cx| {
        current::running(|kernel| {
            if kernel.is(mode::GATED) && !std::mem::replace(&mut crossed, true) {
                mark(kernel);
            }
            kernel.poll_leave(cx)
        })
    })
}

/// Makes plain code at the edges of `future` belong to the scope that polls it.
pub async fn bounded<F: Future>(future: F) -> F::Output {
    cross_edge().await;
    let output = future.await;
    poll_fn(poll_enter).await;
    output
}

/// Runs `step` until it ends or `interrupt` is ready, which drops it. The error is the interrupt, and
/// the work that the step in progress had left.
///
/// `interrupt` is polled like a future, and must lose nothing if it is never polled again. Work that
/// ends at the instant of an interrupt has ended.
pub async fn run_until_interrupt<F: Future, I>(
    step: F,
    interrupt: impl FnMut(&mut Context<'_>) -> Poll<I>,
) -> Result<F::Output, (I, Duration)> {
    struct Polled<P>(P);
    impl<I, P: FnMut(&mut Context<'_>) -> Poll<I>> Source for Polled<P> {
        type Interrupt = I;

        fn poll_interrupt(&mut self, cx: &mut Context<'_>) -> Poll<I> {
            (self.0)(cx)
        }
    }

    let outcome = {
        let region = Region::open().await;
        let step = pin!(bounded(step));
        region.run(step, Polled(interrupt)).await.map_err(|interrupt| {
            let left = current::running(|kernel| region.activity.work_left(kernel, &region.scope));
            (interrupt, duration(left))
        })
    };
    cross_edge().await;
    outcome
}

impl Region {
    /// A region inside whichever one is being polled.
    #[inline(always)]
    pub fn open() -> impl Future<Output = Region> + Unpin {
        poll_fn(|cx| {
            current::running(|kernel| {
                ready!(kernel.poll_enter(cx));
                let activity = Activity::current(kernel);
                let scope = Scope::inside(activity.scope(), false, activity.spare_scope.take());
                Poll::Ready(Region { entity: kernel.entity(), scope, activity })
            })
        })
    }

    /// Polls `step`, which comes from [`bounded`], until it ends or `source` interrupts it.
    #[inline(always)]
    pub fn run<F: Future, S: Source>(
        &self,
        mut step: Pin<&mut F>,
        mut source: S,
    ) -> impl Future<Output = Result<F::Output, S::Interrupt>> {
        poll_fn(move |cx| {
            // Work that ends at the instant of an interrupt has ended.
            current::running(|kernel| self.activity.settle(kernel, &self.scope));
            // A step whose work has just ended is polled before the source, so that it can finish and leave the
            // message in the mailbox. Otherwise a waiting interrupt goes first.
            let step_first = self.scope.step_ended.take() && !self.scope.paused.get();
            if !step_first && let Poll::Ready(interrupt) = source.poll_interrupt(cx) {
                return Poll::Ready(Err(interrupt));
            }
            // Resuming only here keeps the step paused between two interrupts that follow each other.
            self.set_paused(false);
            let poll = current::running(|kernel| {
                self.activity.within(kernel, &self.scope, || step.as_mut().poll(cx))
            });
            self.scope.step_ended.set(false);
            match poll {
                Poll::Pending if step_first => source.poll_interrupt(cx).map(Err),
                poll => poll.map(Ok),
            }
        })
    }

    /// Runs `handler` with the step paused. It stays paused until the next `run` finds no interrupt.
    pub async fn handle<H: Future>(&self, handler: H) -> H::Output {
        struct Handling(Entity);
        impl Drop for Handling {
            fn drop(&mut self) {
                current::with_owner(self.0, |kernel, _| kernel.emit(|| Event::Handler { running: false }));
            }
        }

        self.set_paused(true);
        let _handling = current::running(|kernel| {
            kernel.emit(|| Event::Handler { running: true });
            kernel.is(mode::OBSERVED).then(|| Handling(self.entity))
        });
        // The handler's scope is beside the step's and not inside it, or it would be paused too.
        let scope = Scope::inside(self.scope.parent.clone(), true, self.activity.spare_scope.take());
        let region = Region { entity: self.entity, activity: self.activity.clone(), scope };
        let mut handler = pin!(bounded(handler));
        poll_fn(|cx| {
            current::running(|kernel| {
                self.activity.within(kernel, &region.scope, || handler.as_mut().poll(cx))
            })
        })
        .await
    }

    #[inline(always)]
    fn set_paused(&self, paused: bool) {
        if self.scope.paused.replace(paused) != paused {
            current::running(|kernel| self.activity.refresh(kernel));
        }
    }
}

impl Drop for Region {
    #[inline]
    fn drop(&mut self) {
        if self.scope.paused.get() || self.activity.has_segments() {
            current::with_owner(self.entity, |kernel, _| self.activity.dissolve(kernel, &self.scope));
        }
        // A spare scope with a parent would keep that parent shared, and so from being reused itself.
        if self.scope.parent.is_none() {
            self.activity.spare_scope.set(Some(self.scope.clone()));
        }
    }
}
