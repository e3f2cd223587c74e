//! Waiting for an entity's result.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use crate::error::Site;
use crate::kernel::current;
use crate::kernel::observer::Wait;
use crate::kernel::task::{Head, Header, flag};
use crate::kernel::waiter::Entity;
use crate::raw::Output;

/// An entity's result, to be awaited. Dropping it lets the entity run on.
///
/// `A` is the entity's typed address, if it was declared with `#[entity(receives(..))]`.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// let answer = sim.spawn(async {
///     hold(1.0).await;
///     42
/// });
/// sim.run()?;
/// assert_eq!(answer.try_take(), Some(42));
/// # Ok::<(), Error>(())
/// ```
pub struct JoinHandle<T, A = ()> {
    pub(super) output: Output<Header, T>,
    pub(super) entity: Entity,
    pub(super) addr: A,
    pub(super) site: Site,
    pub(super) entered: bool,
}

impl<T, A> JoinHandle<T, A> {
    /// The entity, as a `Copy` value to pass around.
    pub fn entity(&self) -> Entity {
        self.entity
    }

    /// The entity's typed address.
    pub fn addr(&self) -> A
    where
        A: Copy,
    {
        self.addr
    }

    /// Whether the entity has returned or been aborted.
    pub fn is_finished(&self) -> bool {
        self.output.head().has(flag::ENDED)
    }

    /// Takes the result without waiting, as after a run. `None` if the entity has not returned.
    pub fn try_take(&self) -> Option<T> {
        self.is_finished().then(|| self.output.take())?
    }

    /// Calls [`Entity::set_priority`], and returns the handle.
    pub fn with_priority(self, priority: i32) -> Self {
        self.entity.set_priority(priority);
        self
    }

    /// See [`Entity::abort`].
    pub fn abort(&self) {
        self.entity.abort();
    }

    /// See [`Entity::suspend`].
    pub fn suspend(&self) {
        self.entity.suspend();
    }

    /// See [`Entity::resume`].
    pub fn resume(&self) {
        self.entity.resume();
    }

    /// See [`Entity::cut_short`].
    pub fn cut_short(&self) -> Option<Duration> {
        self.entity.cut_short()
    }
}

impl<T, A> Unpin for JoinHandle<T, A> {}

impl<T, A> Future for JoinHandle<T, A> {
    type Output = Result<T, JoinError>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        current::running(|kernel| {
            if !this.entered {
                ready!(kernel.poll_enter(cx));
                this.entered = true;
            }
            if this.is_finished() {
                // The result is taken only after this, so that a wait which is dropped here loses nothing.
                ready!(kernel.poll_leave(cx));
                return Poll::Ready(this.output.take().ok_or(JoinError(())));
            }
            kernel.note_wait();
            kernel.emit_wait(Wait::Join(kernel.number_of(this.entity)), this.site);
            this.output.head().extra().joiner.replace(Some(kernel.waiter(cx, this.site)));
            Poll::Pending
        })
    }
}

impl<T, A> Drop for JoinHandle<T, A> {
    #[inline(always)]
    fn drop(&mut self) {
        #[inline(never)]
        fn stop_waiting(head: &Head) {
            head.data.extra.get().map(|extra| extra.joiner.take());
        }
        // Most handles are dropped without being awaited, and have left no waiter to remove.
        if self.entered {
            stop_waiting(self.output.head());
        }
    }
}

impl<T, A> fmt::Debug for JoinHandle<T, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("JoinHandle").field(&self.entity).finish()
    }
}

/// The entity was aborted, so it has no result. A panic is not seen here: it ends the run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct JoinError(());

impl fmt::Display for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the entity was aborted")
    }
}

impl fmt::Debug for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JoinError(aborted)")
    }
}

impl std::error::Error for JoinError {}
