//! How a component with a [`Line`] is waited for.
//!
//! It *grants* a claim by setting aside what that asks for. Only when the waiting future is next polled
//! does it *take* that. A future dropped in between gives it back, so every wait is cancel-safe, and one
//! that is dropped has not happened.

use std::panic::Location;
use std::rc::Rc;
use std::task::{Context, Poll, ready};

use hybridsim_core::hooks::{Component, Run};
use hybridsim_core::{observe, unmeasured};

use crate::component::{end_in_run, poll_in_run};
use crate::line::Line;
use crate::queue::Site;

/// What becomes of a request.
pub(crate) enum Answer<C> {
    Granted(C),
    Waits(C),
}

/// Something that serves requests of type `R`.
pub(crate) trait Serves<R>: Component + Sized {
    type Claim;
    type Output;

    fn line(&self) -> &Line<Self::Claim>;
    /// What a claim in line waits for, as observers are told.
    fn awaited(&self) -> String {
        self.describe()
    }
    /// Whether its report shows how long these requests wait.
    #[inline(always)]
    fn reports_waits(&self) -> bool {
        true
    }
    /// A request goes ahead of those in line that have a lower number.
    #[inline(always)]
    fn priority(_: &R) -> i32 {
        0
    }
    /// The claim with this key has joined the line.
    #[inline(always)]
    fn joined(&self, _: impl Run, _key: usize) {}
    /// The claim with this key is about to be removed, since its wait has been dropped.
    #[inline(always)]
    fn leaving(&self, _: impl Run, _key: usize) {}
    /// Grants what the mere passing of time has made due. So such a result wins over a timeout at that instant.
    #[inline(always)]
    fn refresh(&self, _: impl Run) {}
    fn ask(&self, run: impl Run, request: R) -> Answer<Self::Claim>;
    /// Completes a granted claim.
    fn take(&self, run: impl Run, claim: Self::Claim) -> Self::Output;
    /// A wait has been dropped. This is its claim, if that had been granted.
    fn give_back(&self, run: impl Run, granted: Option<Self::Claim>);
}

#[cold]
#[inline(never)]
pub(crate) fn tell_wait(awaited: &dyn Fn() -> String, site: Site) {
    unmeasured(|| observe::waits(&awaited(), site));
}

/// How far a wait has got. A tag of its own is quicker to test than one that is folded into the request.
#[repr(u8)]
pub(crate) enum Progress<R> {
    Unasked(R),
    /// It has the claim with this key.
    Asked(usize),
    Done,
}

pub(crate) const ENDED: &str = "a wait was polled after it had ended";

impl<R> Progress<R> {
    #[inline(always)]
    pub(crate) fn poll<S: Serves<R>>(
        &mut self,
        run: impl Run,
        server: &S,
        cx: &mut Context<'_>,
        site: Site,
    ) -> Poll<S::Output> {
        let line = server.line();
        let key = 'waits: {
            let claim = if let Progress::Asked(key) = *self {
                server.refresh(run);
                if line.queue().node(key).waits() {
                    break 'waits key;
                }
                // Measured code after the wait may have to queue for its element. Until then the grant is not taken,
                // so the wait can still be dropped without loss.
                ready!(run.leave(cx));
                // It holds no request, so there is nothing to drop.
                std::mem::forget(std::mem::replace(self, Progress::Done));
                line.finish(run, key)
            } else {
                // Measured code before the wait must use up its time first, or the claim would join the line too
                // early.
                ready!(run.enter(cx));
                let Progress::Unasked(request) = std::mem::replace(self, Progress::Done) else {
                    panic!("{ENDED}")
                };
                let priority = S::priority(&request);
                match server.ask(run, request) {
                    Answer::Waits(claim) => {
                        let key = line.join(run, priority, claim);
                        *self = Progress::Asked(key);
                        // The key is stored first, so that the claim is withdrawn even if a user's filter panics in
                        // here.
                        server.joined(run, key);
                        break 'waits key;
                    }
                    // A claim that is taken in the poll that made it needs no place in the queue.
                    Answer::Granted(claim) if run.leave(cx).is_ready() => {
                        if server.reports_waits() {
                            line.pass(run);
                        }
                        claim
                    }
                    Answer::Granted(claim) => {
                        // The wait cannot end yet. The claim is kept as granted, so that a drop gives it back.
                        *self = Progress::Asked(line.queue().add(run, 0, claim));
                        return Poll::Pending;
                    }
                }
            };
            return Poll::Ready(server.take(run, claim));
        };
        // This is done at every poll, since the future may have moved under another waker.
        line.queue().wait(run, key, cx, site);
        if run.is_observed() {
            tell_wait(&|| server.awaited(), site);
        }
        Poll::Pending
    }
}

pub(crate) struct Wait<S: Serves<R>, R> {
    pub(crate) server: Rc<S>,
    pub(crate) progress: Progress<R>,
    pub(crate) site: Site,
}

impl<S: Serves<R>, R> Wait<S, R> {
    #[inline]
    #[track_caller]
    pub(crate) fn new(server: &Rc<S>, request: R) -> Self {
        Wait { server: server.clone(), progress: Progress::Unasked(request), site: Location::caller() }
    }

    #[inline(always)]
    pub(crate) fn poll(&mut self, cx: &mut Context<'_>) -> Poll<S::Output> {
        let (server, progress, site) = (&*self.server, &mut self.progress, self.site);
        poll_in_run!(server, |run| progress.poll(run, server, cx, site))
    }
}

// The line knows a wait by its key and never by its address, so the future may move.
impl<S: Serves<R>, R> Unpin for Wait<S, R> {}

impl<S: Serves<R>, R> Drop for Wait<S, R> {
    #[inline(always)]
    fn drop(&mut self) {
        // Most waits have ended when they are dropped, so only the test for that is inlined.
        #[inline(never)]
        fn withdraw<S: Serves<R>, R>(server: &S, key: usize) {
            end_in_run!(server, |run| {
                server.leaving(run, key);
                server.give_back(run, server.line().leave(run, key));
            });
        }
        if let Progress::Asked(key) = self.progress {
            withdraw(&*self.server, key);
        }
    }
}
