//! What the macros expand to. Not part of the API.

use std::cell::Cell;
use std::convert::Infallible;
use std::future::{pending, poll_fn};
use std::marker::PhantomData;
use std::pin::pin;
use std::task::Poll;

pub use hybridsim_core::__private::*;

/// Where an interruptible step or a handler notes how it has ended, other than by returning an `R`.
pub struct Exit<T, R>(Cell<Option<T>>, PhantomData<R>);

impl<T, R> Exit<T, R> {
    /// An exit with no note.
    #[expect(clippy::new_without_default, reason = "only the macros make one")]
    pub fn new() -> Exit<T, R> {
        Exit(Cell::new(None), PhantomData)
    }

    /// Always `None`. Returning its content first tells the compiler that the function and the blocks
    /// have one return type, so that the user's own `return` coerces to it.
    #[inline(always)]
    pub fn returned(&self) -> Option<R> {
        None
    }

    /// Leaves a note, and waits to be dropped.
    pub async fn leave(&self, note: T) -> Infallible {
        self.0.set(Some(note));
        pending().await
    }

    /// Runs `block` until it leaves a note, or returns on behalf of the whole function.
    pub async fn catch<F: Future>(&self, block: F) -> Result<T, F::Output> {
        let mut block = pin!(block);
        poll_fn(|cx| match block.as_mut().poll(cx) {
            Poll::Ready(returned) => Poll::Ready(Err(returned)),
            // `leave` stores its note and is pending in that same poll, so no wake is needed.
            Poll::Pending => self.0.take().map_or(Poll::Pending, |note| Poll::Ready(Ok(note))),
        })
        .await
    }

    /// Like `catch`, for the step of a [`Region`].
    pub fn step<F: Future>(&self, block: F) -> impl Future<Output = Result<T, F::Output>> {
        bounded(self.catch(block))
    }
}

/// True, in a way that lints do not see through.
#[inline(always)]
pub fn decided() -> bool {
    true
}
