//! Real asynchronous code, measured poll by poll.

use std::borrow::Cow;
use std::cell::RefCell;
use std::panic::Location;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, Wake, Waker, ready};

use super::parts::{Activity, Block, Segments};
use super::segments::Plain;
use super::step::give_up;
use crate::error::Site;
use crate::kernel::current;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::stopwatch::Clock;
use crate::kernel::waiter::Entity;

/// Measures a future, such as an `async` function of another library: each of its polls is a
/// [`compute`](crate::compute).
///
/// A poll queues for the entity's element, runs, and is played out. Between polls the future occupies
/// nothing, so what it waits for costs only the time that the wait takes. Its result appears at the end of
/// its last poll. It can await hybridsim's own waits too, which begin once the code before them has been
/// played out.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1).clock(Clock::Injected);
/// sim.block_on(compute_async(async {
///     charge(1.0);
///     sleep(10.0).await;
///     charge(2.0);
/// }).named("fetch"))?;
/// assert_eq!(sim.now().as_secs_f64(), 13.0);
/// assert_eq!(sim.step_costs()["fetch"].measured.mean(), Some(3.0));
/// # Ok::<(), Error>(())
/// ```
///
/// A named future adds the sum of its polls, without its waits, to the costs under that name. A recording of costs
/// has that sum under the name, and the single polls under `name (poll)`. The statistics of an element count each
/// poll as a step.
///
/// # Channels and locks of other libraries
///
/// This section holds for all measured code. Such code runs at the start of its step, and its time is played out
/// afterwards. A wake that it causes is held back until the step has got that far, so a receiver that is waiting
/// for one sender goes on at the instant of the send. An interrupt of the step delays the wake. If the step is
/// dropped first, the wake comes at that moment, because the message is in the channel all the same.
///
/// The simulator does not see the contents of a channel or a lock, which change at the start of the step. That has
/// the following effects, and only the last two bring a warning. Sending after the step's `await` is always exact,
/// and so are hybridsim's own mailboxes, stores and resources.
///
/// - Several senders on one channel hold each other up. The message of a step has used up the receiver's wake from
///   the step's start. A message that another entity sends meanwhile arrives late and behind it, and a timeout may
///   expire first. The same goes for the permits of a semaphore.
/// - A receiver that was not waiting when the step started finds the message as soon as it asks. It is early by at
///   most the step's length. So is a receiver that is polled for another reason, as in a `select!` or a
///   `FuturesUnordered`. hybridsim's [`timeout`](crate::timeout) does not poll it early.
/// - If one step sends several messages to one receiver, only the first causes a wake, and the rest arrive with it.
/// - A lock that is taken and released within one poll is never contended, however long the poll is. A lock that is
///   held across an `await` is free to a newcomer from the start of the poll that releases it.
/// - The holder of a lock is not known, so a deadlock on such locks looks like idle entities. When no event is left
///   and entities still wait for other libraries' futures, the run names them in a warning.
/// - A wake from another thread is safe, but its virtual time depends on the speed of the run, so the run warns.
///   Only a paced run waits for such a wake.
///
/// # Inside a tokio runtime
///
/// A simulation can run inside `#[tokio::main]` or `#[tokio::test]`. The default feature `tokio` then hides that
/// runtime from the entities, and lifts its limit on the channel operations in one poll. A paced run keeps the
/// runtime, since it follows the real clock too.
///
/// Inside a runtime, `tokio::task::yield_now` waits for that runtime, so use `sleep(0.0)` instead. `tokio::select!`
/// chooses at random, outside the seed, unless it begins with `biased;`.
#[track_caller]
pub fn compute_async<F: IntoFuture>(code: F) -> ComputeAsync<F::IntoFuture> {
    let future = Some(Box::pin(code.into_future()));
    ComputeAsync { future, output: None, site: Location::caller(), name: None, clock: None, begun: None }
}

/// The future of [`compute_async`].
#[must_use = "a step does nothing unless it is awaited"]
pub struct ComputeAsync<F: Future> {
    future: Option<Pin<Box<F>>>,
    output: Option<F::Output>,
    site: Site,
    name: Option<Cow<'static, str>>,
    clock: Option<Clock>,
    begun: Option<Begun>,
}

struct Begun {
    segments: Rc<Segments>,
    flag: Arc<WakeFlag>,
    /// `flag`, as a waker.
    waker: Waker,
    /// The entity that the waker wakes directly, unless a combinator stands in between.
    wakes: Option<Entity>,
}

/// The waker of the measured future. It tells a poll that the future has asked for, which is real work, from
/// one that only reaches it because something else in the entity was woken.
struct WakeFlag {
    woken: AtomicBool,
    outer: Mutex<Waker>,
}

impl Wake for WakeFlag {
    fn wake(self: Arc<Self>) {
        // The flag is set before the wake, so that the poll which follows sees it.
        self.woken.store(true, Ordering::Release);
        let outer = self.outer.lock().unwrap_or_else(PoisonError::into_inner).clone();
        outer.wake();
    }
}

impl Begun {
    fn new(block: Block) -> Begun {
        let flag =
            Arc::new(WakeFlag { woken: AtomicBool::new(false), outer: Mutex::new(Waker::noop().clone()) });
        Begun { segments: Segments::before_start(Some(block)), waker: flag.clone().into(), flag, wakes: None }
    }

    /// Has the waker and the segments wake `cx`.
    fn listen(&mut self, kernel: &Kernel, cx: &Context<'_>) {
        let direct = kernel.owns(cx.waker()).then(|| kernel.entity());
        // The entity's own waker is the same at every poll, so it is cloned only once. A combinator's may change.
        if direct.is_none() || direct != self.wakes {
            self.wakes = direct;
            self.flag.outer.lock().unwrap_or_else(PoisonError::into_inner).clone_from(cx.waker());
            let relay = direct.is_none().then(|| cx.waker().clone());
            self.segments.block.iter().for_each(|block| block.relay.borrow_mut().clone_from(&relay));
        }
    }
}

impl Drop for Begun {
    fn drop(&mut self) {
        self.segments.steps.take().into_iter().for_each(give_up);
    }
}

impl<F: Future> ComputeAsync<F> {
    /// Names it, so that the sum of its polls shows in
    /// [`Simulation::step_costs`](crate::Simulation::step_costs).
    pub fn named(mut self, name: impl Into<Cow<'static, str>>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Times its polls with `clock`, not with its element's or the simulation's.
    pub fn clock(mut self, clock: Clock) -> Self {
        self.clock = Some(clock);
        self
    }

    pub(super) fn describe(&mut self, name: Cow<'static, str>, clock: Option<Clock>) {
        (self.name, self.clock) = (Some(name), clock);
    }

    pub(super) fn poll_untimed(&mut self, cx: &mut Context<'_>) -> Poll<F::Output> {
        ready!(advance(&mut self.future, &mut self.output, cx));
        Poll::Ready(self.output.take().expect(ENDED))
    }
}

const ENDED: &str = "a step was polled after it had ended";

/// Polls the future, and drops it as it ends, so that its destructors are part of that poll.
fn advance<F: Future>(
    future: &mut Option<Pin<Box<F>>>,
    output: &mut Option<F::Output>,
    cx: &mut Context<'_>,
) -> Poll<()> {
    if let Some(running) = future {
        *output = Some(ready!(running.as_mut().poll(cx)));
        *future = None;
    }
    Poll::Ready(())
}

/// Polls `future` as the code of `begun`. Meanwhile its segments stand in for any that are around it.
fn measure(kernel: &Kernel, begun: &Begun, future: &mut dyn FnMut(&mut Context<'_>) -> Poll<()>) -> Poll<()> {
    let activity = Activity::current(kernel);
    activity.between_segments(kernel, || {
        let (outer, modes) = (activity.segments.replace(Some(begun.segments.clone())), kernel.mode.get());
        let plain = Plain { kernel, activity: activity.clone(), segments: begun.segments.clone() };
        let woken = begun.flag.woken.swap(false, Ordering::Acquire);
        let poll = plain.poll_future(woken, &mut || future(&mut Context::from_waker(&begun.waker)));
        // These two bits belong to the code around this future, which may not be measured at all.
        [mode::GATED, mode::TURN_REFUSED].into_iter().for_each(|it| kernel.set_mode(it, modes & it != 0));
        activity.segments.replace(outer);
        poll
    })
}

impl<F: Future> Unpin for ComputeAsync<F> {}

impl<F: Future> Future for ComputeAsync<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let ComputeAsync { future, output, site, name, clock, begun } = self.get_mut();
        current::running(|kernel| {
            if begun.is_none() {
                ready!(kernel.poll_enter(cx));
            }
            let block = || Block { site, name: name.clone(), clock: *clock, relay: RefCell::new(None) };
            let begun = begun.get_or_insert_with(|| Begun::new(block()));
            let activity = Activity::current(kernel);
            if activity.is_free(kernel) {
                ready!(advance(future, output, cx));
            } else if future.is_some() || !begun.segments.steps.borrow().is_empty() {
                begun.listen(kernel, cx);
                ready!(measure(kernel, begun, &mut |cx| advance(future, output, cx)));
            }
            ready!(kernel.poll_leave(cx));
            if let Some(name) = name.take() {
                let (names, total) = (&kernel.common().names, begun.segments.total.get());
                kernel.unmetered(|| {
                    names.record(kernel, names.id(&name), total, |cost| &mut cost.measured);
                    if !activity.is_free(kernel) {
                        kernel.tell_hook_of_total(&name, site, activity.speed(), total);
                    }
                });
            }
            Poll::Ready(output.take().expect(ENDED))
        })
    }
}
