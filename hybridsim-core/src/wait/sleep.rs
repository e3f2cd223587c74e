//! Reading the clock, letting time pass, and giving up on a wait.

use std::fmt;
use std::panic::Location;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use pin_project_lite::pin_project;

use super::timer::Timer;
use crate::error::{Error, Site};
use crate::kernel::current;
use crate::kernel::observer::Wait;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::waiter::Ticket;
use crate::time::{Delay, IntoTime, Span, Time, duration};

/// The virtual time.
///
/// Inside a [`compute`](crate::compute) it stays at the step's start, and
/// [`elapsed_in_step`](crate::elapsed_in_step) tells how far the code has got. It includes the cost of the running
/// code in a [`compute_async`](crate::compute_async), on an element that [measures
/// everything](crate::Element::measure_everything), and on a host of `hybridsim-tokio`.
///
/// # Panics
/// If the thread has no simulation.
#[inline]
pub fn now() -> Time {
    current::with(
        #[inline(always)]
        |kernel| kernel.shown_now(),
    )
}

/// Like [`now`], but `None` if the thread has no simulation. For destructors.
#[inline]
pub fn try_now() -> Option<Time> {
    current::if_any(
        #[inline(always)]
        |kernel| kernel.map(Kernel::now),
    )
}

/// Lets time pass. Unlike [`hold`](crate::hold) it occupies no element, and it keeps running while
/// the entity is interrupted or suspended.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// let cpu = Element::new("cpu");
/// cpu.spawn(sleep(2.0));
/// cpu.spawn(sleep(3.0));
/// sim.run()?;
/// assert_eq!((sim.now().as_secs_f64(), cpu.busy_time().as_secs()), (3.0, 0));
/// # Ok::<(), Error>(())
/// ```
#[inline]
#[track_caller]
pub fn sleep(delay: impl Delay) -> Sleep {
    let site = Location::caller();
    Sleep { timer: Timer::Idle(current::span_of(delay, site)), ticket: Ticket::default(), site }
}

/// Sleeps until an instant. One that has passed is like `sleep(0.0)`.
#[track_caller]
pub fn sleep_until(time: impl IntoTime) -> impl Future<Output = ()> {
    let site = Location::caller();
    let end = current::with(|kernel| {
        time.since_start().unwrap_or_else(|seconds| kernel.reject_delay(seconds, site))
    });
    async move {
        // Measured code before the sleep is played out first, so that what is left counts from the right time.
        std::future::poll_fn(super::gate::poll_enter).await;
        let left = match end {
            Span::FOREVER => end,
            _ => current::span_of(duration(end.nanos().saturating_sub(now().as_nanos())), site),
        };
        Sleep { timer: Timer::Idle(left), ticket: Ticket::default(), site }.await;
    }
}

/// The future of [`sleep`].
#[must_use = "a sleep does nothing unless it is awaited"]
pub struct Sleep {
    timer: Timer,
    /// A sleep without end has no event, so it is listed for the report of a stuck run.
    ticket: Ticket,
    site: Site,
}

impl Future for Sleep {
    type Output = ();

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let this = self.get_mut();
        current::running(
            #[inline(always)]
            |kernel| {
                if this.timer.is_idle() {
                    ready!(kernel.poll_enter(cx));
                }
                if this.timer.poll(kernel, cx, this.site) {
                    return kernel.poll_resume(cx);
                }
                if matches!(this.timer, Timer::Never) {
                    this.list(kernel, cx);
                }
                kernel.emit_wait(Wait::Sleep, this.site);
                Poll::Pending
            },
        )
    }
}

impl Sleep {
    #[cold]
    fn list(&mut self, kernel: &Kernel, cx: &Context<'_>) {
        kernel.join_list(&kernel.waits.sleepers_without_end, &mut self.ticket, cx, self.site);
    }
}

impl Drop for Sleep {
    #[inline]
    fn drop(&mut self) {
        #[cold]
        fn unlist(ticket: Ticket) {
            current::if_running(|kernel| {
                kernel.map(|kernel| kernel.waits.sleepers_without_end.remove(ticket))
            });
        }
        if matches!(self.timer, Timer::Never) {
            unlist(self.ticket);
        }
    }
}

/// Waits for `future`, but for no longer than `limit`.
///
/// A result that is ready when the time is up wins, and so does work that ends at that very instant. Otherwise
/// `future` is dropped, which for hybridsim's own waits loses nothing. A limit of zero takes no time, and gives
/// up once the events already due at this instant have run.
///
/// ```
/// # use hybridsim_core::*;
/// Simulation::new(1).block_on(async {
///     assert!(timeout(2.0, hold(5.0)).await.is_err());
///     assert_eq!(now().as_secs_f64(), 2.0);
///     assert!(timeout(5.0, hold(5.0)).await.is_ok());
/// })?;
/// # Ok::<(), Error>(())
/// ```
#[inline]
#[track_caller]
pub fn timeout<F: IntoFuture>(limit: impl Delay, future: F) -> Timeout<F::IntoFuture> {
    let site = Location::caller();
    let timer = Timer::Idle(current::span_of(limit, site));
    Timeout { future: Some(future.into_future()), timer, site, yielded: false }
}

pin_project! {
    /// The future of [`timeout`].
    #[must_use = "a timeout does nothing unless it is awaited"]
    pub struct Timeout<F> {
        #[pin]
        future: Option<F>,
        timer: Timer,
        site: Site,
        yielded: bool,
    }
}

/// Behind a combinator's waker, a result that is due now is seen only once its own event has run. So
/// an entity with such waits lets the events that are due run, once, before it gives up.
#[inline(never)]
fn yields(kernel: &Kernel, timer: &mut Timer, yielded: &mut bool, site: Site, cx: &Context<'_>) -> bool {
    let relayed = kernel
        .entities
        .head
        .with(|head| head.and_then(|head| head.data.extra.get()).is_some_and(|it| it.relayed.get()));
    relayed && !std::mem::replace(yielded, true) && {
        *timer = Timer::Idle(Span::ZERO);
        !timer.poll(kernel, cx, site)
    }
}

impl<F: Future> Future for Timeout<F> {
    type Output = Result<F::Output, Elapsed>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        current::running(
            #[inline(always)]
            |kernel| {
                if kernel.is(mode::GATED | mode::WOKEN_EARLY) {
                    return poll_gated(kernel, this.future, this.timer, this.yielded, this.site, cx);
                }
                if this.timer.is_idle() {
                    ready!(kernel.poll_enter(cx));
                }
                // The future is polled before the timer. So its result wins a tie, and a result that is ready at
                // once sets no timer.
                if let Some(future) = this.future.as_mut().as_pin_mut() {
                    let told = kernel.waits_told();
                    if let Poll::Ready(output) = future.poll(cx) {
                        this.timer.stop(kernel);
                        return Poll::Ready(Ok(output));
                    }
                    if (*this.yielded && this.timer.is_behind(kernel))
                        || !this.timer.poll(kernel, cx, this.site)
                        || yields(kernel, this.timer, this.yielded, this.site, cx)
                    {
                        return Poll::Pending;
                    }
                    // It is dropped now, so that it leaves its queue at the deadline even if the gate below holds
                    // the entity up.
                    this.future.set(None);
                    kernel.abandon_waits_since(told);
                }
                kernel.poll_resume(cx).map(|()| Err(Elapsed(())))
            },
        )
    }
}

/// A timeout in measured plain code. The code at the start of `future` belongs to the segment that is
/// open, so the timer starts once that has been played out, less that code's share.
///
/// Also one whose entity is to be woken later by measured code that has already run. A foreign future would
/// show what that code did, so once the time is up it is not polled again.
#[cold]
#[inline(never)]
fn poll_gated<F: Future>(
    kernel: &Kernel,
    mut future: Pin<&mut Option<F>>,
    timer: &mut Timer,
    yielded: &mut bool,
    site: Site,
    cx: &mut Context<'_>,
) -> Poll<Result<F::Output, Elapsed>> {
    if kernel.is(mode::WOKEN_EARLY) && timer.is_firing(kernel) {
        // A result that is due at this instant still wins, through its own event.
        if kernel.events.has_due() && !std::mem::replace(yielded, true) {
            *timer = Timer::Idle(Span::ZERO);
            timer.poll(kernel, cx, site);
            return Poll::Pending;
        }
        *timer = Timer::Expired;
        future.set(None);
    }
    if let Some(inner) = future.as_mut().as_pin_mut() {
        // The bit is cleared and merged again, so that it tells of this future alone and not of an earlier branch
        // of the poll.
        let (start, refused_outside) = (kernel.offset(), kernel.is(mode::TURN_REFUSED));
        kernel.set_mode(mode::TURN_REFUSED, false);
        let told = kernel.waits_told();
        let poll = inner.poll(cx);
        let refused = kernel.is(mode::TURN_REFUSED);
        kernel.set_mode(mode::TURN_REFUSED, refused || refused_outside);
        if let Poll::Ready(output) = poll {
            timer.stop(kernel);
            return Poll::Ready(Ok(output));
        }
        if let Timer::Idle(limit) = timer {
            if *limit != Span::FOREVER {
                let used = kernel.offset().saturating_sub(start);
                *limit = current::span_of(duration(limit.nanos().saturating_sub(used)), site);
            }
            ready!(kernel.poll_enter(cx));
        }
        // A result that only queues for its element has come in time.
        if (*yielded && timer.is_behind(kernel))
            || !timer.poll(kernel, cx, site)
            || refused
            || yields(kernel, timer, yielded, site, cx)
        {
            return Poll::Pending;
        }
        future.set(None);
        kernel.abandon_waits_since(told);
    }
    kernel.poll_resume(cx).map(|()| Err(Elapsed(())))
}

/// The time given to [`timeout`] ran out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Elapsed(());

impl fmt::Display for Elapsed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the wait timed out")
    }
}

impl std::error::Error for Elapsed {}

impl Kernel {
    /// An instant that the user gave at `site`, or `None` for never. A bad one fails the run.
    pub(crate) fn instant(&self, time: impl IntoTime, site: Site) -> Option<Time> {
        let span = time.since_start().unwrap_or_else(|seconds| self.reject_delay(seconds, site));
        (span != Span::FOREVER).then(|| Time::ZERO.plus(span.nanos()))
    }

    pub(crate) fn past(&self, requested: Time, location: Site) -> Error {
        Error::Past {
            entity: self.name_of(self.entity()),
            time: self.events.now(),
            requested,
            location,
            style: self.style(),
        }
    }
}
