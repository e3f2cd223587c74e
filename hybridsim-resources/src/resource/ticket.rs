//! Requests with special terms, and changing a request while it waits.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use hybridsim_core::Time;
use hybridsim_core::hooks::{Component, Run};
use hybridsim_core::wait::in_step;

use super::claim::{Request, Stage};
use super::extras::Terms;
use super::pool::Pool;
use crate::component::{change, in_own};
use crate::queue::Site;
use crate::wait::{ENDED, Progress};

/// A request that is too unusual to fit in its future.
pub(super) struct Special {
    pub(super) pool: Rc<Pool>,
    pub(super) progress: Progress<Request>,
    pub(super) terms: Terms,
    pub(super) arrived: Time,
    /// The length of its work, if that may have to restart.
    pub(super) length: Option<Duration>,
    pub(super) has_ticket: bool,
}

/// The future's share of a [`Special`]. The request ends with this, however many tickets are left.
pub(super) struct Owned(pub(super) Rc<RefCell<Special>>);

impl Owned {
    /// Gives the resource and the key of the claim once that is held, or `None` if it was refused.
    pub(super) fn poll(&self, cx: &mut Context<'_>, site: Site) -> Poll<(Rc<Pool>, Option<usize>)> {
        // `settle_in` can take an earlier simulation apart and run destructors, so nothing is borrowed across it.
        let pool = self.0.borrow().pool.clone();
        pool.settle_in();
        let (run, special) = (pool.general(), &mut *self.0.borrow_mut());
        let (key, waits) = match special.progress {
            Progress::Asked(key) => (key, pool.still_waits(run, key, cx, site)),
            Progress::Unasked(request) => {
                ready!(run.enter(cx));
                let (key, waits) = pool.ask_on_terms(request, &special.terms, Some((cx, site)));
                (special.progress, special.arrived) = (Progress::Asked(key), run.now());
                (key, waits)
            }
            Progress::Done => panic!("{ENDED}"),
        };
        if waits {
            return pool.pending(run, site);
        }
        ready!(run.leave(cx));
        special.progress = Progress::Done;
        Poll::Ready((pool.clone(), pool.take(run, key).then_some(key)))
    }
}

impl Drop for Owned {
    #[inline(never)]
    fn drop(&mut self) {
        let Special { pool, progress, .. } = &mut *self.0.borrow_mut();
        if let Progress::Asked(key) = std::mem::replace(progress, Progress::Done) {
            in_own(pool.home(), || pool.close(pool.general(), key));
        }
    }
}

/// A handle by which any entity can change a request while it waits. Clones refer to the same request.
///
/// The request keeps its time of arrival. Its wait counts from then, and it stands among its new equals as
/// if it had always been one of them. Once it has been granted or dropped, changes do nothing.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let doctor = Resource::new(1);
/// sim.spawn(doctor.acquire().hold(10.0));
/// sim.spawn(doctor.acquire().priority(1).hold(10.0));
/// let mut request = doctor.acquire();
/// let ticket = request.ticket();
/// schedule(5.0, move || ticket.set_priority(2));
/// sim.block_on(request.hold(10.0))?;
/// assert_eq!(sim.now().as_secs_f64(), 20.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Ticket(pub(super) Rc<RefCell<Special>>);

impl Ticket {
    /// The request's resource and claim, while it waits for its first grant.
    pub(super) fn claim(&self) -> Option<(Rc<Pool>, usize)> {
        let Special { pool, progress: Progress::Asked(key), .. } = &*self.0.borrow() else { return None };
        let queue = &pool.state.borrow().queue;
        (queue[*key].stage == Stage::Asked && queue.node(*key).waits()).then(|| (pool.clone(), *key))
    }

    /// Runs `effect` at the time that the calling code has reached, if the request waits then.
    pub(super) fn change(&self, effect: impl FnOnce(&Ticket, &Pool, usize) + 'static) {
        let Some((pool, _)) = self.claim() else { return };
        let ticket = self.clone();
        change(&*pool, |_| {
            in_step(move || {
                // It is looked up again, since under a measured step it may have been served or moved in the
                // meantime.
                if let Some((pool, key)) = ticket.claim() {
                    effect(&ticket, &pool, key);
                }
            });
        });
    }

    /// Whether the request is in a queue, and has yet to be served.
    pub fn is_waiting(&self) -> bool {
        self.claim().is_some()
    }

    /// How many requests are ahead of it, while it waits. It counts them one by one.
    pub fn ahead(&self) -> Option<usize> {
        let (pool, key) = self.claim()?;
        pool.state.borrow().queue.keys().position(|other| other == key)
    }

    /// Gives the request another [priority](crate::Acquire::priority).
    pub fn set_priority(&self, priority: i32) {
        // A request that has not been awaited has no claim yet, so the change goes into the request itself.
        if let Progress::Unasked(request) = &mut self.0.borrow_mut().progress {
            request.priority = priority;
        }
        self.change(move |_, pool, key| pool.set_priority(key, priority));
    }

    /// Puts the request where a new one of its priority would go. Its wait still counts from its arrival.
    pub fn requeue(&self) {
        self.change(|_, pool, key| {
            let state = &mut *pool.state.borrow_mut();
            // This goes to the queue directly, since for the details the request never stops waiting.
            state.queue.step_out(key);
            state.queue.line_up(key, state.end);
            pool.settle(state);
        });
    }
}

impl fmt::Debug for Ticket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ticket").field("waiting", &self.is_waiting()).finish()
    }
}
