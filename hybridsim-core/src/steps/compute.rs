//! Real work, whose measured time enters the model.

use std::any::type_name;
use std::borrow::Cow;
use std::cell::Cell;
use std::panic::Location;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use super::code::{Code, SendCode};
use super::hold::Hold;
use super::parts::{Activity, Step};
use super::step::own_threads::charge_away;
use super::step::{Origin, Request, give_up};
use crate::error::Site;
use crate::events::Key;
use crate::kernel::current;
use crate::kernel::metering::Measurement;
use crate::kernel::observer::StepKind;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::stopwatch::Clock;
use crate::time::{Delay, Span, duration};

/// A measured step: runs `code` for real, then behaves as a [`hold`](crate::hold) of the time it took.
///
/// The code runs once, when the step is granted its element. What it does reaches the model at different times. An
/// *offset* is the cost of the code up to some point.
///
/// | What the code does | When the model sees it |
/// |---|---|
/// | It returns its result. | At the step's end |
/// | It sends, drops a permit, or spawns, suspends, resumes or aborts an entity. | At that offset |
/// | It wakes an entity through another library's channel or lock. | At that offset: see [`compute_async`](crate::compute_async) |
/// | It schedules a closure. | The delay counts from that offset, even if the step is dropped |
/// | It changes an `Rc<RefCell<_>>` or a [`Watch`](crate::Watch), or cuts a hold short. | **At the step's start** |
///
/// If the step is dropped first, as by a timeout, there is no result, and the messages that were not yet due are
/// never sent. To publish shared state at the end, return it from the code and store it after the `await`.
///
/// Passing a closure that returns a future would measure only the making of the future, so that brings a warning.
/// Measuring in a debug build also prints a warning.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// let sorted = sim.block_on(compute(|| {
///     let mut numbers: Vec<u32> = (0..100_000).rev().collect();
///     numbers.sort();
///     numbers
/// }))?;
/// assert_eq!(sorted[0], 0);
/// assert!(sim.now() > Time::ZERO);
/// # Ok::<(), Error>(())
/// ```
#[inline(always)]
#[track_caller]
pub fn compute<T, C: FnOnce() -> T>(code: C) -> Compute<C, T> {
    Compute::new(code)
}

/// A [`compute`] whose code can go to another thread. In a virtual run that makes no difference.
///
/// In an operated run the code goes to a thread of its element. So an element with several cores runs several
/// such steps at once, and timeouts, interrupts and arrivals are on time meanwhile. There the code cannot use the
/// simulation, apart from [`charge`]: draw before the step, and return what is to be sent.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// let numbers: Vec<u64> = (1..=1000).collect();
/// assert_eq!(sim.block_on(compute_send(move || numbers.iter().sum::<u64>()))?, 500_500);
/// # Ok::<(), Error>(())
/// ```
#[track_caller]
pub fn compute_send<T: Send + 'static, C: FnOnce() -> T + Send + 'static>(
    code: C,
) -> Compute<SendCode<C, T>, T> {
    Compute::new(SendCode::new(code))
}

/// The future of [`compute`].
#[must_use = "a step does nothing unless it is awaited"]
pub struct Compute<C, T> {
    code: Option<C>,
    output: Option<T>,
    step: Owned,
    /// In place of a step: the code that found its element idle and sent nothing, and its length.
    alone: Option<(Hold, u64)>,
    name: Option<Cow<'static, str>>,
    cost: Cost,
    site: Site,
    yields: u8,
}

/// A future's step, which is abandoned if the future is dropped first.
struct Owned(Option<Rc<Step>>);

impl Drop for Owned {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(step) = self.0.take() {
            give_up(step);
        }
    }
}

/// Two steps that are both ready would otherwise yield to each other for ever.
const MOST_YIELDS: u8 = 8;

#[derive(Clone, Copy)]
enum Cost {
    Measured(Option<Clock>),
    Injected(Span),
    /// The sum of what the code charges, whatever the element.
    Simulated,
}

impl<C, T> Compute<C, T> {
    #[inline(always)]
    #[track_caller]
    pub(super) fn new(code: C) -> Self {
        Compute {
            code: Some(code),
            output: None,
            step: Owned(None),
            alone: None,
            name: None,
            cost: Cost::Measured(None),
            site: Location::caller(),
            yields: 0,
        }
    }

    /// Names the step, so that it shows in [`Simulation::step_costs`](crate::Simulation::step_costs).
    pub fn named(mut self, name: impl Into<Cow<'static, str>>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Times this step with `clock`, not with its element's or the simulation's.
    pub fn clock(mut self, clock: Clock) -> Self {
        self.cost = Cost::Measured(Some(clock));
        self
    }

    /// Charges `cost` in place of a measurement, which makes a test exact. The element's speed divides it.
    ///
    /// The cost is spent before the code sends anything. Any [`charge`] in the code adds to it.
    #[inline(always)]
    #[track_caller]
    pub fn cost(mut self, cost: impl Delay) -> Self {
        self.cost = Cost::Injected(current::span_of(cost, Location::caller()));
        self
    }

    #[inline(always)]
    pub(super) fn of_step(mut self, name: Cow<'static, str>, site: Site, clock: Option<Clock>) -> Self {
        (self.name, self.site, self.cost) = (Some(name), site, Cost::Measured(clock));
        self
    }

    pub(super) fn simulated(mut self) -> Self {
        self.cost = Cost::Simulated;
        self
    }
}

impl Activity {
    /// The fraction of a nanosecond that the steps of its element have not been charged.
    #[inline(always)]
    pub(super) fn carry<'a>(&'a self, kernel: &'a Kernel) -> &'a Cell<f64> {
        self.element.as_ref().map_or(&kernel.metering.carry, |element| &element.carry)
    }

    #[inline(always)]
    pub(super) fn speed(&self) -> f64 {
        self.element.as_ref().map_or(1.0, |element| element.speed.get())
    }

    /// The clock for a step that has chosen `own`. The narrowest choice wins.
    #[inline(always)]
    pub(super) fn clock(&self, kernel: &Kernel, own: Option<Clock>) -> Clock {
        own.or_else(|| self.element.as_ref()?.clock.get()).unwrap_or(kernel.metering.clock.get())
    }

    /// Starts to measure its code.
    #[inline(always)]
    pub(super) fn start_meter(
        &self,
        kernel: &Kernel,
        clock: Option<Clock>,
        name: Option<&str>,
        location: Option<Site>,
    ) {
        let (clock, speed, carry) = (self.clock(kernel, clock), self.speed(), self.carry(kernel).get());
        kernel.start_meter(Measurement { clock, speed, carry, name, location });
    }
}

impl Cost {
    fn kind(self) -> StepKind {
        if matches!(self, Cost::Simulated) { StepKind::Simulated } else { StepKind::Measured }
    }

    /// Runs `code`, and returns its virtual length. What it sends stays in the meter.
    #[inline(always)]
    fn measure(
        self,
        kernel: &Kernel,
        activity: &Activity,
        name: Option<&str>,
        site: Site,
        code: &mut dyn FnMut(),
    ) -> u128 {
        let no_carry = Cell::new(0.0);
        let carry = match self {
            Cost::Simulated => {
                kernel.start_counting();
                &no_carry
            }
            // No meter is started, so free code has no offsets, and what it sends leaves at once.
            _ if activity.is_free(kernel) => &no_carry,
            Cost::Measured(clock) => {
                activity.start_meter(kernel, clock, name, Some(site));
                activity.carry(kernel)
            }
            Cost::Injected(cost) => {
                activity.start_meter(kernel, Some(Clock::Injected), name, Some(site));
                kernel.charge(cost.nanos());
                activity.carry(kernel)
            }
        };
        code();
        kernel.stop_meter(carry).unwrap_or(0)
    }

    /// Runs the code of `step`, which has its element, and has that played out.
    #[inline(never)]
    fn run(self, kernel: &Kernel, step: &Rc<Step>, name: Option<&str>, code: &mut dyn FnMut()) {
        let activity = Activity::current(kernel);
        activity.between_segments(kernel, || {
            // This code is a step of its own and no plain code, so `now` must not include its cost.
            let gated = kernel.is(mode::GATED);
            kernel.set_mode(mode::GATED, false);
            let length = self.measure(kernel, &activity, name, step.site.get(), code);
            kernel.set_mode(mode::GATED, gated);
            step.measured(kernel, length);
        });
    }

    /// Runs the code at once if its element is idle, and has that played out. No other step can begin
    /// meanwhile. But code that is free acts at once, and may suspend its entity or halt its element.
    #[inline(never)]
    fn run_alone(self, kernel: &Kernel, name: Option<&str>, site: Site, code: &mut dyn FnMut()) -> Begun {
        kernel.entities.head.with(
            #[inline(always)]
            |head| {
                let Some((head, activity)) =
                    head.and_then(|head| Some((head, Activity::if_unhindered(head)?)))
                else {
                    return Begun::No;
                };
                let length = self.measure(kernel, activity, name, site, code);
                // A bare timer cannot release effects part of the way through, so code that has sent anything needs
                // a full step.
                match u64::try_from(length) {
                    Ok(length) if !kernel.metering.has_effects() && !activity.is_hindered(head) => {
                        Begun::Alone(
                            activity.begin_alone(kernel, head, length, site, Some(self.kind())),
                            length,
                        )
                    }
                    _ => {
                        let step = begin(kernel, self, name, site);
                        step.measured(kernel, length);
                        Begun::Step(step)
                    }
                }
            },
        )
    }
}

enum Begun {
    No,
    Alone(Key, u64),
    Step(Rc<Step>),
}

/// Whether a `T` looks like the future of an `async` block or function. A closure's type is named alike.
#[inline(always)]
fn is_unrun_code<T>() -> bool {
    let name = type_name::<T>();
    (name.ends_with("{{closure}}") || name.starts_with("core::pin::Pin<alloc::boxed::Box<dyn core::future::"))
        && size_of::<T>() != 0
}

#[cold]
fn warn_of_unrun_code(kernel: &Kernel, site: Site) {
    kernel.warn(site, || {
        format!(
            "the step at {site} returns a future or a closure, so only making it was measured. To measure a \
             future, pass it to `compute_async` or `step_async`"
        )
    });
}

#[inline(never)]
fn begin(kernel: &Kernel, cost: Cost, name: Option<&str>, site: Site) -> Rc<Step> {
    let (activity, kind) = (Activity::current(kernel), cost.kind());
    kernel.note_wait();
    Step::begin(
        kernel,
        &activity,
        Request { entity: kernel.entity(), site, length: None, kind, name, origin: Origin::Declared },
    )
}

impl<C, T> Unpin for Compute<C, T> {}

impl<T, C: Code<Output = T>> Future for Compute<C, T> {
    type Output = T;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        const ENDED: &str = "a step was polled after it or its entity had ended";
        let Compute { code, output, step: Owned(step), alone, name, cost, site, yields } = self.get_mut();
        current::running(|kernel| {
            let unrun = code.is_some();
            if C::IS_SEND && code.as_ref().is_some_and(|it| it.is_packed() || kernel.is(mode::LIVE)) {
                let pack = &mut || code.as_mut()?.pack();
                ready!(poll_departure(kernel, cx, step, *cost, name.as_deref(), site, pack));
                *output = code.take().map(Code::run);
            }
            // Passing the result through `black_box` keeps the work between the clock's readings.
            let mut run = || {
                *output = std::hint::black_box(code.take()).map(|code| std::hint::black_box(code.run()));
                if is_unrun_code::<T>() && matches!(cost, Cost::Measured(_)) {
                    warn_of_unrun_code(kernel, site);
                }
            };
            if let Some((hold, given)) = alone {
                if let Some(length) = ready!(hold.poll_work(kernel, cx, None, *given)) {
                    name.iter().for_each(|name| record(kernel, name, *cost, length));
                }
                ready!(kernel.poll_resume(cx));
                return Poll::Ready(output.take().expect(ENDED));
            }
            if step.is_none() {
                assert!(unrun, "{ENDED}");
                let usual = kernel.mode.get() == 0 && kernel.owns(cx.waker()) && !kernel.woken_is_due();
                match if usual { cost.run_alone(kernel, name.as_deref(), site, &mut run) } else { Begun::No }
                {
                    Begun::Alone(key, length) => {
                        *alone = Some((Hold::of_lone_work(key, kernel.entity()), length));
                        return Poll::Pending;
                    }
                    Begun::Step(begun) => {
                        step.insert(begun).wake_later(kernel.waiter(cx, site));
                        return Poll::Pending;
                    }
                    Begun::No => ready!(kernel.poll_enter(cx)),
                }
            }
            let (is_new, is_predicted) = (step.is_none(), C::IS_SEND && kernel.is(mode::ONE_THREAD));
            let own = step.get_or_insert_with(|| begin(kernel, *cost, name.as_deref(), site));
            let cores = || own.element().map_or(1, |element| element.cores());
            if is_new && is_predicted {
                kernel.predict_request(cores());
            }
            if own.may_run_code() {
                // An entity that earlier measured code has woken runs first. See `woken_is_due`.
                if kernel.woken_is_due() && *yields < MOST_YIELDS {
                    *yields += 1;
                    kernel.wake(kernel.waiter(cx, site));
                } else if matches!(cost, Cost::Simulated) || own.gets_thread(kernel, C::IS_SEND) {
                    is_predicted.then(|| kernel.live.apart.set(Some(cores())));
                    cost.run(kernel, own, name.as_deref(), &mut run);
                    is_predicted.then(|| kernel.live.apart.set(None));
                }
            } else if own.has_ended() || own.poll_end(kernel) {
                ready!(kernel.poll_resume(cx));
                if is_predicted {
                    kernel.predict_return(cores(), own.length().unwrap_or(0));
                }
                if let Some((name, length)) = name.as_ref().zip(own.length()) {
                    record(kernel, name, *cost, length);
                }
                step.take().into_iter().for_each(|step| kernel.recycle(step));
                return Poll::Ready(output.take().expect(ENDED));
            }
            own.wake_later(kernel.waiter(cx, site));
            Poll::Pending
        })
    }
}

/// Sends a step's code to a thread of its element once it has the element. Ready when the step has ended.
#[cold]
fn poll_departure(
    kernel: &Kernel,
    cx: &mut Context<'_>,
    step: &mut Option<Rc<Step>>,
    cost: Cost,
    name: Option<&str>,
    site: Site,
    pack: &mut dyn FnMut() -> Option<Box<dyn FnOnce() + Send>>,
) -> Poll<()> {
    if step.is_none() {
        ready!(kernel.poll_enter(cx));
    }
    let step = step.get_or_insert_with(|| begin(kernel, cost, name, site));
    if step.may_run_code()
        && step.gets_thread(kernel, true)
        && let Some(job) = pack()
    {
        match cost {
            Cost::Injected(cost) => step.send_away(kernel, None, cost.nanos(), job),
            Cost::Measured(clock) => step.send_away(kernel, clock, 0, job),
            Cost::Simulated => step.send_away(kernel, None, 0, job),
        }
    } else if step.has_ended() || step.poll_end(kernel) {
        return Poll::Ready(());
    }
    step.wake_later(kernel.waiter(cx, site));
    Poll::Pending
}

#[expect(clippy::ptr_arg, reason = "a borrowed name is looked up by its address")]
fn record(kernel: &Kernel, name: &Cow<'static, str>, cost: Cost, length: u128) {
    kernel.unmetered(|| {
        let names = &kernel.common().names;
        names.record(kernel, names.id(name), length, |costs| match cost {
            Cost::Simulated => &mut costs.simulated,
            _ => &mut costs.measured,
        });
    });
}

/// How far the measured code that calls this has got: the virtual time that it has cost since its step
/// began. Outside measured code, and where real code is free, that is zero.
///
/// A message that is sent now leaves at this offset. In a [`compute_async`](crate::compute_async) or in
/// measured plain code, the step is the present poll.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1).clock(Clock::Injected);
/// let so_far = sim.block_on(compute(|| {
///     charge(2.0);
///     elapsed_in_step()
/// }))?;
/// assert_eq!(so_far.as_secs(), 2);
/// # Ok::<(), Error>(())
/// ```
pub fn elapsed_in_step() -> Duration {
    duration(current::if_running(|kernel| kernel.map_or(0, Kernel::progress)))
}

/// Adds `cost` to the measured step that is running, as if the code had taken that much longer.
///
/// Under [`Clock::Injected`] a step costs only this. Where real code is free, so is this.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1).clock(Clock::Injected);
/// Element::new("cpu").speed(2.0).spawn(compute(|| charge(3.0)));
/// sim.run()?;
/// assert_eq!(sim.now().as_secs_f64(), 1.5);
/// # Ok::<(), Error>(())
/// ```
#[inline]
#[track_caller]
pub fn charge(cost: impl Delay) {
    let cost = current::span_of(cost, Location::caller());
    current::if_running(|kernel| {
        // Without a simulation this may be the code of a `compute_send`, on a thread of its element.
        let kernel = kernel.or_else(|| (charge_away(cost.nanos()), None).1)?;
        kernel.charge(cost.nanos());
        if kernel.is(mode::OBSERVED) && kernel.is(mode::GUEST) {
            kernel.tell_progress(false);
        }
        kernel.metering.after_charge.get().map(|after_charge| after_charge())
    });
}

/// Runs `code` without charging its time to the measured step that is running. For logging, checks
/// and statistics that the real system would not have.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// let sorted = sim.block_on(compute(|| {
///     let mut numbers = vec![3, 1, 2];
///     numbers.sort();
///     unmeasured(|| assert!(numbers.is_sorted()));
///     numbers
/// }))?;
/// assert_eq!(sorted, [1, 2, 3]);
/// # Ok::<(), Error>(())
/// ```
pub fn unmeasured<T>(code: impl FnOnce() -> T) -> T {
    current::if_running(|kernel| match kernel {
        Some(kernel) => kernel.unmetered(code),
        None => code(),
    })
}
