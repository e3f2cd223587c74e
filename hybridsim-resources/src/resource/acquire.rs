//! Asking for units.

use std::cell::RefCell;
use std::fmt;
use std::future::poll_fn;
use std::panic::Location;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use hybridsim_core::Time;
use hybridsim_core::hooks::{Component, Run};

use super::claim::Request;
use super::extras::Terms;
use super::permit::Permit;
use super::pool::Pool;
use super::refusal::QueueFull;
use super::ticket::{Owned, Special, Ticket};
use crate::component::{change, end_in_run, poll_in_run};
use crate::queue::Site;
use crate::wait::{ENDED, Progress};

/// A request for units of a [`Resource`](crate::Resource). Refine it, then await it for a [`Permit`].
///
/// It joins the queue when it is first polled, and leaves if it is dropped.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let crew = Resource::new(5);
/// Simulation::new(1).block_on(async {
///     let _permit = crew.acquire().units(3).priority(1).await;
///     assert!(timeout(4.0, crew.acquire().units(3)).await.is_err());
///     assert!(crew.acquire().units(2).try_now().is_some());
/// })?;
/// # Ok::<(), Error>(())
/// ```
#[must_use = "a request does nothing unless it is awaited: write `let _permit = request.await;`"]
pub struct Acquire {
    /// It passes to the permit.
    pool: Option<Rc<Pool>>,
    form: Form,
    site: Site,
}

enum Form {
    Plain(Progress<Request>),
    Special(Owned),
}

// Every waiting entity has one, so special terms must not make it grow.
const _: () = assert!(size_of::<Form>() == size_of::<Progress<Request>>());

const AWAITED: &str = "a request cannot be refined once it has been awaited: change it through its `ticket`";

impl Acquire {
    #[inline]
    #[track_caller]
    pub(super) fn new(pool: &Rc<Pool>) -> Acquire {
        let progress = Progress::Unasked(Request { units: 1, priority: 0, preempts: false });
        Acquire { pool: Some(pool.clone()), form: Form::Plain(progress), site: Location::caller() }
    }

    #[inline]
    #[track_caller]
    fn refine<R>(&mut self, change: impl FnOnce(&mut Request) -> R) -> R {
        let refine = |progress: &mut Progress<Request>| match progress {
            Progress::Unasked(request) => Some(change(request)),
            _ => None,
        };
        let result = match &mut self.form {
            Form::Plain(progress) => refine(progress),
            Form::Special(special) => refine(&mut special.0.borrow_mut().progress),
        };
        result.expect(AWAITED)
    }

    #[cold]
    pub(super) fn special(&mut self) -> &Rc<RefCell<Special>> {
        if let Form::Plain(progress) = &mut self.form {
            let (pool, progress) =
                (self.pool.clone().expect(ENDED), std::mem::replace(progress, Progress::Done));
            // A ticket can be asked for while the request waits, and must then know when it arrived.
            let arrived = match progress {
                Progress::Asked(key) => pool.state.borrow().queue.node(key).since(),
                _ => Time::ZERO,
            };
            let special =
                Special { pool, progress, terms: Terms::default(), arrived, length: None, has_ticket: false };
            self.form = Form::Special(Owned(Rc::new(special.into())));
        }
        match &self.form {
            Form::Special(special) => &special.0,
            Form::Plain(_) => unreachable!("it has just been made special"),
        }
    }

    #[inline(always)]
    fn if_special<R>(&self, read: impl FnOnce(&Special) -> Option<R>) -> Option<R> {
        match &self.form {
            Form::Plain(_) => None,
            Form::Special(special) => read(&special.0.borrow()),
        }
    }

    #[track_caller]
    fn with_terms(mut self, change: impl FnOnce(&mut Terms)) -> Acquire {
        // This only checks that the request has not been awaited.
        self.refine(|_| ());
        change(&mut self.special().borrow_mut().terms);
        self
    }

    /// Then it may be moved to any resource.
    #[inline(always)]
    pub(super) fn has_ticket(&self) -> bool {
        self.if_special(|special| special.has_ticket.then_some(())).is_some()
    }

    #[inline(always)]
    pub(super) fn may_restart(&self) -> bool {
        self.pool.as_ref().is_some_and(|pool| pool.restarts.get()) || self.has_ticket()
    }

    /// The length of its work, if that may have to restart.
    #[inline(always)]
    pub(super) fn length(&self) -> Option<Duration> {
        self.if_special(|special| special.length)
    }

    /// Whether it may come to a resource that collects details.
    pub(super) fn is_detailed(&self) -> bool {
        let is_on =
            |pool: &Rc<Pool>| pool.state.borrow().extras.as_ref().is_some_and(|it| it.details.is_on());
        self.pool.as_ref().is_some_and(is_on) || self.has_ticket()
    }

    #[track_caller]
    pub(super) fn into_parts(mut self) -> (Rc<Pool>, Request, Terms) {
        let request = self.refine(|request| *request);
        let special = self.if_special(|special| Some((special.pool.clone(), special.terms.clone())));
        let (pool, terms) = special.unwrap_or_else(|| (self.pool.take().expect(ENDED), Terms::default()));
        (pool, request, terms)
    }

    /// Asks for several units, which are granted all at once.
    ///
    /// # Panics
    /// If `units` is zero.
    #[track_caller]
    pub fn units(mut self, units: usize) -> Acquire {
        assert!(units > 0, "a request must be for at least one unit");
        self.refine(|request| request.units = units);
        self
    }

    /// Goes ahead of requests with a lower number. The default is zero.
    #[track_caller]
    pub fn priority(mut self, priority: i32) -> Acquire {
        self.refine(|request| request.priority = priority);
        self
    }

    /// Lets the request take units from holders of lower priority, once it is first in line.
    ///
    /// The least urgent holders are evicted first, and among equals the newest. Only as many are evicted as are
    /// needed. If evicting them all would not free enough units, nobody is evicted until it would. The request never
    /// evicts its own entity. [`Permit`] says what happens to the victims.
    #[track_caller]
    pub fn preempt(mut self) -> Acquire {
        self.refine(|request| request.preempts = true);
        self
    }

    /// Takes only the units with these [numbers](crate::Resource::numbered), the earlier ones for preference.
    ///
    /// While it waits, requests behind it can have the other units. If it preempts, it evicts only the holders of
    /// units that it accepts.
    ///
    /// # Panics
    /// If there are none, or the resource's units have no numbers.
    #[track_caller]
    pub fn among(self, numbers: impl IntoIterator<Item = usize>) -> Acquire {
        let mut seen = std::collections::BTreeSet::new();
        let numbers: Rc<[usize]> = numbers.into_iter().filter(|&number| seen.insert(number)).collect();
        assert!(!numbers.is_empty(), "a request must accept at least one unit");
        let pool = self.if_special(|special| Some(special.pool.clone())).or(self.pool.clone()).expect(ENDED);
        let is_numbered = pool.state.borrow().is_numbered();
        assert!(is_numbered, "the units of {} have no numbers: make it with `.numbered()`", pool.describe());
        self.with_terms(|terms| terms.among = Some(numbers))
    }

    /// Counts it in this class, if the resource collects [details](crate::Resource::detailed) by class. It
    /// keeps the class if it is moved.
    #[track_caller]
    pub fn class(self, name: impl AsRef<str>) -> Acquire {
        self.with_terms(|terms| terms.class = Some(name.as_ref().into()))
    }

    /// Makes it a break for the units, and not work. It takes its turn like any request, whatever the queue's limit.
    /// But it counts only in `on_break` and `break_delay`, and its units are not on duty.
    ///
    /// `desk.acquire().as_break().priority(i32::MAX).hold(minutes(15.0))` is a break of a whole quarter of an hour
    /// for the next unit that is free.
    ///
    /// The resource needs no roster for this. If the end of a shift interrupts the break, the break continues in the
    /// next shift. Add [`preempt`](Acquire::preempt) for a break that interrupts work.
    #[track_caller]
    pub fn as_break(self) -> Acquire {
        self.with_terms(|terms| terms.is_break = true)
    }

    /// A handle by which any entity can change the request's priority or its queue while it waits.
    ///
    /// To do so from the waiting entity, await the request by reference, so that it keeps its place:
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::*;
    /// async fn patient(doctor: Resource) {
    ///     let mut request = doctor.acquire();
    ///     let _permit = match timeout(hours(1.0), &mut request).await {
    ///         Ok(permit) => permit,
    ///         Err(_) => {
    ///             request.ticket().set_priority(1);
    ///             request.await
    ///         }
    ///     };
    ///     hold(minutes(10.0)).await;
    /// }
    /// ```
    ///
    /// # Panics
    /// If the request has given its permit.
    pub fn ticket(&mut self) -> Ticket {
        let special = self.special();
        special.borrow_mut().has_ticket = true;
        Ticket(special.clone())
    }

    /// Gives up at once if it would have to wait in a queue that is at its
    /// [limit](crate::Resource::queue_limit).
    pub fn or_balk(mut self) -> impl Future<Output = Result<Permit, QueueFull>> + Unpin {
        poll_fn(move |cx| self.poll_key(cx).map(|key| key.map(|key| self.permit(key)).ok_or(QueueFull(()))))
    }

    /// Gives the key of the claim once that is held, or `None` if it was refused. A permit would come back
    /// from the general form through memory, and slow the plain one too.
    #[inline(always)]
    fn poll_key(&mut self, cx: &mut Context<'_>) -> Poll<Option<usize>> {
        #[cold]
        #[inline(never)]
        fn poll_special(
            special: &Owned,
            pool: &mut Option<Rc<Pool>>,
            cx: &mut Context<'_>,
            site: Site,
        ) -> Poll<Option<usize>> {
            let (latest, key) = ready!(special.poll(cx, site));
            // A ticket may have moved the request, and the permit must be of the resource that served it.
            *pool = Some(latest);
            Poll::Ready(key)
        }
        let site = self.site;
        match &mut self.form {
            Form::Plain(progress) => {
                let pool = self.pool.as_deref().expect(ENDED);
                poll_in_run!(pool, |run| poll(run, pool, progress, cx, site))
            }
            Form::Special(special) => poll_special(special, &mut self.pool, cx, site),
        }
    }

    #[inline(always)]
    fn permit(&mut self, key: usize) -> Permit {
        Permit { pool: self.pool.take(), key }
    }

    /// Takes the units without waiting, if the request would be served at once. It never preempts.
    pub fn try_now(self) -> Option<Permit> {
        let (pool, request, terms) = self.into_parts();
        let key = change(&*pool, |run| {
            let mut state = pool.state.borrow_mut();
            pool.keep_up(&mut state);
            let admitted = state.would_serve(request.units, request.priority, terms.among.as_deref());
            let is_plain = state.extras.is_none() && !terms.is_break;
            drop(state);
            let ask = || {
                if is_plain { pool.ask(run, request, None) } else { pool.ask_on_terms(request, &terms, None) }
            };
            // No claim is made unless it will be granted, so a failed try leaves no trace in the statistics.
            admitted.then(|| ask().0).filter(|&key| pool.take(run, key))
        })?;
        Some(Permit { pool: Some(pool), key })
    }
}

impl Future for Acquire {
    type Output = Permit;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Permit> {
        #[cold]
        fn full(pool: Option<&Pool>) -> ! {
            let name = pool.expect(ENDED).describe();
            panic!("the queue of {name} is full: use `acquire().or_balk()` to say what happens then")
        }
        let key = ready!(self.poll_key(cx)).unwrap_or_else(|| full(self.pool.as_deref()));
        Poll::Ready(self.permit(key))
    }
}

#[inline(always)]
fn poll(
    run: impl Run,
    pool: &Pool,
    progress: &mut Progress<Request>,
    cx: &mut Context<'_>,
    site: Site,
) -> Poll<Option<usize>> {
    let (key, waits) = match *progress {
        Progress::Asked(key) => (key, pool.still_waits(run, key, cx, site)),
        Progress::Unasked(request) => {
            ready!(run.enter(cx));
            let (key, waits) = pool.ask(run, request, Some((cx, site)));
            *progress = Progress::Asked(key);
            (key, waits)
        }
        Progress::Done => panic!("{ENDED}"),
    };
    if waits {
        return pool.pending(run, site);
    }
    // The progress stays `Asked` until this is ready, so a drop in the meantime still releases the units.
    ready!(run.leave(cx));
    *progress = Progress::Done;
    Poll::Ready(pool.take(run, key).then_some(key))
}

impl Drop for Acquire {
    #[inline(always)]
    fn drop(&mut self) {
        #[inline(never)]
        fn withdraw(pool: &Pool, key: usize) {
            end_in_run!(pool, |run| pool.close(run, key));
        }
        // A special request is withdrawn by the drop of `Owned`.
        if let (Some(pool), &Form::Plain(Progress::Asked(key))) = (&self.pool, &self.form) {
            withdraw(pool, key);
        }
    }
}

impl fmt::Debug for Acquire {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Acquire").finish_non_exhaustive()
    }
}
