//! A step that has both an estimate and real code.

use std::borrow::Cow;
use std::panic::Location;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::code::{Code, SendCode};
use super::compute::Compute;
use super::compute_async::{ComputeAsync, compute_async};
use super::hold::Hold;
use super::names::NameId;
use super::parts::Activity;
use super::stand_in::{Itself, StandIn};
use crate::error::Site;
use crate::kernel::cost_hook::MeasuredStep;
use crate::kernel::current;
use crate::kernel::state::Kernel;
use crate::kernel::stopwatch::Clock;
use crate::time::{Delay, Span};

/// A step that is either a [`hold`](crate::hold) of `estimate`, or a [`compute`](crate::compute) of `code` if
/// [`Simulation::refine`](crate::Simulation::refine) has chosen `name`.
///
/// The estimate is worked out either way, so one that is drawn at random leaves the stream the same
/// at every stage. Code that returns a value needs a stand-in for when it is skipped: see
/// [`or`](Step::or), [`or_else`](Step::or_else) and [`or_run`](Step::or_run).
///
/// ```
/// # use hybridsim_core::*;
/// let model = async || step("sum", 2.0, || (1..=100).sum()).or(0).await;
///
/// let mut sim = Simulation::new(1);
/// assert_eq!((sim.block_on(model())?, sim.now().as_secs_f64()), (0, 2.0));
///
/// let mut sim = Simulation::new(1);
/// sim.refine(["sum"]);
/// assert_eq!(sim.block_on(model())?, 5050);
/// # Ok::<(), Error>(())
/// ```
#[inline(always)]
#[track_caller]
pub fn step<T, C: FnOnce() -> T>(
    name: impl Into<Cow<'static, str>>,
    estimate: impl Delay,
    code: C,
) -> Step<C, T> {
    Step::new(name.into(), estimate, code)
}

/// A [`step`] whose real code can go to another thread, as that of a [`compute_send`](crate::compute_send).
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// sim.refine(["sum"]);
/// assert_eq!(sim.block_on(step_send("sum", 2.0, || (1..=100).sum()).or(0))?, 5050);
/// # Ok::<(), Error>(())
/// ```
#[track_caller]
pub fn step_send<T: Send + 'static, C: FnOnce() -> T + Send + 'static>(
    name: impl Into<Cow<'static, str>>,
    estimate: impl Delay,
    code: C,
) -> Step<SendCode<C, T>, T> {
    Step::new(name.into(), estimate, SendCode::new(code))
}

/// A [`step`] whose real code is a future, which is measured as by [`compute_async`]. While the step is
/// estimated, the future is never polled.
///
/// ```
/// # use hybridsim_core::*;
/// async fn parse(text: &str) -> usize {
///     text.split_whitespace().count()
/// }
///
/// let mut sim = Simulation::new(1);
/// sim.refine(["parse"]);
/// assert_eq!(sim.block_on(step_async("parse", 0.002, parse("a b c")).or(0))?, 3);
/// # Ok::<(), Error>(())
/// ```
#[track_caller]
pub fn step_async<F: IntoFuture>(
    name: impl Into<Cow<'static, str>>,
    estimate: impl Delay,
    code: F,
) -> Step<AsyncCode<F::IntoFuture>, F::Output> {
    Step::new(name.into(), estimate, AsyncCode(compute_async(code)))
}

/// The real code of a [`step_async`].
pub struct AsyncCode<F: Future>(ComputeAsync<F>);

/// The future of [`step`] and [`step_async`].
#[must_use = "a step does nothing unless it is awaited"]
pub struct Step<C, T, S = ()> {
    terms: Terms,
    /// Until it has been handed to its `Compute`, or is not needed.
    code: Option<C>,
    face: Face<C, T>,
    stand_in: Option<S>,
}

struct Terms {
    name: Cow<'static, str>,
    estimate: Span,
    site: Site,
    clock: Option<Clock>,
}

/// Which of its two forms a step takes in this run.
enum Face<C, T> {
    Unchosen,
    /// With the length of the hold.
    Estimated(NameId, Hold, u64),
    /// Asynchronous code stays where it is, and has no `Compute`.
    Real(NameId, Option<Compute<C, T>>),
    /// The estimate has passed, and the code is its own stand-in.
    Untimed,
}

impl<C, T> Step<C, T> {
    #[inline(always)]
    #[track_caller]
    fn new(name: Cow<'static, str>, estimate: impl Delay, code: C) -> Step<C, T> {
        let site = Location::caller();
        let terms = Terms { name, estimate: current::span_of(estimate, site), site, clock: None };
        Step { terms, code: Some(code), face: Face::Unchosen, stand_in: Some(()) }
    }

    #[inline(always)]
    fn with<S>(self, stand_in: S) -> Step<C, T, S> {
        let Step { terms, code, face, .. } = self;
        Step { terms, code, face, stand_in: Some(stand_in) }
    }

    /// Returns `value` when the code is skipped.
    #[inline(always)]
    pub fn or(self, value: T) -> Step<C, T, impl StandIn<T>> {
        self.or_else(|| value)
    }

    /// Calls `stand_in` at the step's end when the code is skipped. It takes no virtual time.
    #[inline(always)]
    pub fn or_else(self, stand_in: impl FnOnce() -> T) -> Step<C, T, impl StandIn<T>> {
        self.with((stand_in,))
    }

    /// Makes the code its own stand-in, for code that the model cannot do without, such as a policy. While
    /// the step is estimated, the code runs at its end and is not timed.
    #[inline(always)]
    pub fn or_run(self) -> Step<C, T, impl StandIn<T>> {
        self.with(Itself)
    }
}

impl<C, T, S> Step<C, T, S> {
    /// Times the code with `clock`, not with its element's or the simulation's.
    pub fn clock(mut self, clock: Clock) -> Self {
        self.terms.clock = Some(clock);
        self
    }
}

impl Terms {
    /// Notes that the step has been reached. Gives the length of its hold, unless it is real.
    #[inline(always)]
    fn choose(&self, kernel: &Kernel) -> (NameId, Option<Span>) {
        kernel.unmetered(
            #[inline(always)]
            || {
                let names = &kernel.common().names;
                let id = names.id(&self.name);
                let supplied = || if kernel.metering.has_hook() { self.supplied(kernel) } else { None };
                (id, (!names.reach(id)).then(|| supplied().unwrap_or(self.estimate)))
            },
        )
    }

    /// The length that the cost hook gives a step whose code is skipped, if any.
    #[cold]
    fn supplied(&self, kernel: &Kernel) -> Option<Span> {
        let (activity, entity) = (Activity::current(kernel), kernel.name_of(kernel.entity()));
        let (name, location) = (Some(self.name.to_string()), Some(self.site));
        let step = MeasuredStep { name, location, entity, speed: activity.speed() };
        let length = kernel.metering.cost_hook.borrow_mut().as_mut()?.instead(&step)?;
        Some(current::span_of(if activity.is_free(kernel) { Default::default() } else { length }, self.site))
    }

    #[inline(always)]
    fn poll_estimate(
        &self,
        kernel: &Kernel,
        cx: &mut Context<'_>,
        id: NameId,
        hold: &mut Hold,
        given: u64,
    ) -> Poll<()> {
        if let Some(length) = ready!(hold.poll_work(kernel, cx, Some(&self.name), given)) {
            kernel.common().names.record_estimated(kernel, id, length, self.estimate.nanos());
        }
        kernel.poll_resume(cx)
    }

    #[inline(always)]
    fn record_estimate(&self, kernel: &Kernel, id: NameId) {
        kernel.common().names.record(kernel, id, self.estimate.nanos(), |cost| &mut cost.estimated);
    }
}

const ENDED: &str = "a step was polled after it had ended";

impl<C, T, S> Unpin for Step<C, T, S> {}

impl<T, C: Code<Output = T>, S: StandIn<T>> Future for Step<C, T, S> {
    type Output = T;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        let Step { terms, code, face, stand_in } = self.get_mut();
        current::running(|kernel| {
            if let Face::Unchosen = face {
                *face = match terms.choose(kernel) {
                    (id, Some(length)) => {
                        // Code that will never run is dropped now, which releases whatever it has captured.
                        *code = code.take().filter(|_| S::NEEDS_CODE);
                        Face::Estimated(id, Hold::at(length, terms.site), length.low)
                    }
                    (id, None) => {
                        let real =
                            |code| Compute::new(code).of_step(terms.name.clone(), terms.site, terms.clock);
                        Face::Real(id, code.take().map(real))
                    }
                };
            }
            match face {
                Face::Estimated(id, hold, given) => {
                    ready!(terms.poll_estimate(kernel, cx, *id, hold, *given));
                    let stand_in = stand_in.take().expect(ENDED);
                    // The estimate has paid for the work, so the stand-in is not charged even where plain code is
                    // measured.
                    Poll::Ready(kernel.unmetered(|| stand_in.give(code.take().map(|code| || code.run()))))
                }
                Face::Real(id, Some(code)) => {
                    let output = ready!(Pin::new(code).poll(cx));
                    kernel.unmetered(|| terms.record_estimate(kernel, *id));
                    Poll::Ready(output)
                }
                _ => unreachable!("a closure is estimated or computed"),
            }
        })
    }
}

impl<F: Future, S: StandIn<F::Output>> Future for Step<AsyncCode<F>, F::Output, S> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let Step { terms, code, face, stand_in } = self.get_mut();
        current::running(|kernel| {
            if let Face::Unchosen = face {
                *face = match terms.choose(kernel) {
                    (id, Some(length)) => {
                        *code = code.take().filter(|_| S::NEEDS_CODE);
                        Face::Estimated(id, Hold::at(length, terms.site), length.low)
                    }
                    (id, None) => {
                        code.iter_mut().for_each(|code| code.0.describe(terms.name.clone(), terms.clock));
                        Face::Real(id, None)
                    }
                };
            }
            if let Face::Estimated(id, hold, given) = face {
                ready!(terms.poll_estimate(kernel, cx, *id, hold, *given));
                *face = Face::Untimed;
            }
            Poll::Ready(match (&*face, code) {
                (&Face::Real(id, _), Some(code)) => {
                    let output = ready!(Pin::new(&mut code.0).poll(cx));
                    kernel.unmetered(|| terms.record_estimate(kernel, id));
                    output
                }
                (_, Some(code)) => ready!(code.0.poll_untimed(cx)),
                (_, None) => kernel.unmetered(|| stand_in.take().expect(ENDED).give(None::<fn() -> _>)),
            })
        })
    }
}
