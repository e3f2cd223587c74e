//! A future that runs on a host, for an entity that waits for its output.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::fmt;
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, Location};
use std::rc::Rc;
use std::task::Poll;

use futures::FutureExt;
use futures::future::{AbortHandle, abortable};
use hybridsim_core::hooks::guest::in_step_or_never;
use hybridsim_core::hooks::{Component, Transfer};
use hybridsim_core::observe;
use hybridsim_core::wait::{Blocked, Blocker, Waiter, in_step, poll_enter, poll_leave, register};

use crate::outcome::panic_text;
use crate::parts::{Fabric, Machine};
use crate::sys::current::inside;

/// The host was down, or crashed before the future given to [`Host::try_run`](crate::Host::try_run) had ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Crashed;

impl fmt::Display for Crashed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the host was down, or crashed before the future had ended")
    }
}

impl std::error::Error for Crashed {}

/// What a host's program can return, as `main` can. An error ends the run.
pub trait Exit {
    /// The text of its error, if it is one.
    fn error(self) -> Option<String>;
}

impl Exit for () {
    fn error(self) -> Option<String> {
        None
    }
}

impl<T, E: fmt::Debug> Exit for Result<T, E> {
    fn error(self) -> Option<String> {
        self.err().map(|error| format!("{error:?}"))
    }
}

/// This names `!`, the output of a program that is an endless loop.
#[doc(hidden)]
pub trait Returns {
    type Output;
}

impl<T> Returns for fn() -> T {
    type Output = T;
}

impl Exit for <fn() -> ! as Returns>::Output {
    fn error(self) -> Option<String> {
        self
    }
}

/// Awaits `future` in a host. A panic ends the run, as one in `main` would end the program.
pub(crate) async fn guarded<T>(future: impl Future<Output = T>) -> Option<T> {
    let report = |payload: Box<dyn Any + Send>| {
        inside(|thread| {
            let process = &thread.process;
            process.is_running().then(|| process.guest.panicked(process.describe(), panic_text(&*payload)))
        });
    };
    AssertUnwindSafe(future).catch_unwind().await.map_err(report).ok()
}

struct Call<T> {
    host: String,
    outcome: RefCell<Option<Result<T, Crashed>>>,
    waiter: RefCell<Option<Waiter>>,
    /// For observers: the future on its way to the host, and then its output on the way back.
    transfer: Cell<Option<Transfer>>,
}

/// The host's side of a call. However it goes, the caller learns.
struct Answer<T: 'static>(Rc<Call<T>>, Cell<Option<T>>);

impl<T> Drop for Answer<T> {
    fn drop(&mut self) {
        let (call, output) = (self.0.clone(), self.1.take());
        // The future has ended ahead of the clock. Its output counts only if the host is still up when the step gets
        // to this point.
        let is_alive = inside(|thread| thread.process.is_running()) == Some(true);
        let transfer = output.as_ref().filter(|_| is_alive).and_then(|_| Transfer::write("output", None));
        in_step_or_never(move |is_reached| {
            call.transfer.set(transfer.filter(|_| is_reached));
            call.hand_over();
            call.outcome.replace(Some(output.filter(|_| is_reached && is_alive).ok_or(Crashed)));
            call.waiter.take().into_iter().for_each(Waiter::wake);
        });
    }
}

/// The caller's side. Dropping it drops the future in its host.
struct Question<T>(Rc<Call<T>>, AbortHandle);

impl<T> Drop for Question<T> {
    fn drop(&mut self) {
        self.0.waiter.take();
        let future = self.1.clone();
        in_step(move || future.abort());
    }
}

impl<T> Call<T> {
    fn hand_over(&self) {
        self.transfer.set(self.transfer.take().inspect(Transfer::leave).inspect(Transfer::arrive));
    }

    fn take_over(&self) {
        self.transfer.take().into_iter().for_each(Transfer::read);
    }

    fn what(&self) -> String {
        match *self.outcome.borrow() {
            Some(Err(Crashed)) => format!("a future that was lost when host `{}` was down", self.host),
            _ => format!("a future on host `{}`", self.host),
        }
    }
}

impl<T> Blocker for Call<T> {
    fn blocked(&self) -> Option<Blocked> {
        Blocked::new(
            self.what(),
            self.waiter.borrow().iter().map(|waiter| (waiter.entity(), waiter.location())),
        )
    }
}

/// Runs `future` on a host. With `gives_up` false, a crash makes it wait for ever.
pub(crate) async fn call<T: 'static>(
    (fabric, machine): (Rc<Fabric>, Rc<Machine>),
    future: impl Future<Output = T> + 'static,
    gives_up: bool,
    site: &'static Location<'static>,
) -> Result<T, Crashed> {
    poll_fn(poll_enter).await;
    let call = Rc::new(Call {
        host: machine.name().to_owned(),
        outcome: RefCell::new(None),
        waiter: RefCell::new(None),
        transfer: Cell::new(Transfer::write("future", None)),
    });
    register(&call);
    let ((future, handle), answer) = (abortable(future), Answer(call.clone(), Cell::new(None)));
    let question = Question(call, handle);
    let job = Box::pin(async move {
        // Dropping this guard tells the caller, whether the future ends, is aborted or is lost in a crash.
        let answer = answer;
        answer.0.take_over();
        answer.1.set(guarded(future).await.and_then(Result::ok));
    });
    fabric.settle_in();
    // The caller may be in the middle of a measured step, and the host must not start on the future before that
    // point.
    let call = question.0.clone();
    in_step(move || {
        call.hand_over();
        machine.submit(&fabric, job);
    });
    poll_fn(|cx| {
        let call = &question.0;
        if call.outcome.borrow().as_ref().is_some_and(|outcome| outcome.is_ok() || gives_up) {
            call.take_over();
            return poll_leave(cx).map(|()| call.outcome.take().unwrap_or(Err(Crashed)));
        }
        call.waiter.replace(Some(Waiter::new(cx, site)));
        if observe::is_on() {
            observe::waits(&call.what(), site);
        }
        Poll::Pending
    })
    .await
}
