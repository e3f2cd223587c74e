//! What a component asks of the kernel, with one test of the run's mode for a whole operation.
//!
//! A component writes each operation once, for any [`Run`]. Compiled for [`Plain`] it has none of the tests
//! for measured code, observers and set-up code. Compiled for [`General`] it has them all.

use std::panic::Location;
use std::task::{Context, Poll};

use crate::kernel::current;
use crate::kernel::home::Home;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::waiter::{Entity, Waiter};
use crate::stats::{Level, Rate, Tally};
use crate::time::Time;
use crate::wait::gate::{poll_enter, poll_leave};
use crate::wait::sleep::try_now;

/// The circumstances of an operation. Each method does what the public call that it names would do.
pub trait Run: Copy {
    /// [`now`](crate::now), or zero without a simulation.
    fn now(self) -> Time;
    /// [`Entity::current`].
    fn entity(self) -> Entity;
    /// [`is_on`](crate::observe::is_on).
    fn is_observed(self) -> bool;
    /// [`poll_enter`].
    fn enter(self, cx: &mut Context<'_>) -> Poll<()>;
    /// [`poll_leave`].
    fn leave(self, cx: &mut Context<'_>) -> Poll<()>;
    /// [`Waiter::new`] for a wait that is woken by [`wake`](Run::wake). It returns false, and does nothing,
    /// unless `cx` wakes just `entity`.
    fn waits_as(self, entity: Entity, cx: &Context<'_>) -> bool;
    /// [`Waiter::wake`].
    fn wake(self, entity: Entity);
    /// [`Level::set`], to a finite value.
    fn set(self, level: &Level, value: f64);
    /// [`Tally::record`].
    fn record(self, tally: &Tally, value: f64);
    /// [`Rate::add`], of a finite amount.
    fn add(self, rate: &Rate, amount: f64);
}

/// The run of a component's own simulation, in code that is not measured, observed, paced or halted. There
/// [`in_step`](crate::wait::in_step) acts at once.
#[derive(Clone, Copy)]
pub struct Plain<'a>(&'a Kernel);

impl Plain<'_> {
    /// Gives `body` the run, if it is a plain one for the component of `home`.
    #[inline(always)]
    pub fn at<R>(home: &Home, body: impl FnOnce(Option<Plain<'_>>) -> R) -> R {
        current::if_running(
            #[inline(always)]
            |kernel| body(kernel.filter(|kernel| !kernel.is(!mode::REGION) && home.is(kernel)).map(Plain)),
        )
    }
}

impl Run for Plain<'_> {
    #[inline(always)]
    fn now(self) -> Time {
        self.0.events.now()
    }

    #[inline(always)]
    fn entity(self) -> Entity {
        self.0.entity()
    }

    #[inline(always)]
    fn is_observed(self) -> bool {
        false
    }

    #[inline(always)]
    fn enter(self, _: &mut Context<'_>) -> Poll<()> {
        Poll::Ready(())
    }

    #[inline(always)]
    fn leave(self, cx: &mut Context<'_>) -> Poll<()> {
        #[cold]
        #[inline(never)]
        fn with_a_look_at_the_clock(cx: &mut Context<'_>) -> Poll<()> {
            poll_leave(cx)
        }
        // This is `Kernel::tick`, arranged so that the usual case has no call and no further test of the mode.
        let left = self.0.agenda.ticks.get() - 1;
        if left == 0 {
            return with_a_look_at_the_clock(cx);
        }
        self.0.agenda.ticks.set(left);
        Poll::Ready(())
    }

    #[inline(always)]
    fn waits_as(self, entity: Entity, cx: &Context<'_>) -> bool {
        let direct = self.0.owns(cx.waker()) && self.0.entity() == entity;
        if direct {
            self.0.note_wait();
        }
        direct
    }

    #[inline(always)]
    fn wake(self, entity: Entity) {
        self.0.events.push_now(entity.0);
    }

    #[inline(always)]
    fn set(self, level: &Level, value: f64) {
        level.set_at(self.0, self.now(), value);
    }

    #[inline(always)]
    fn record(self, tally: &Tally, value: f64) {
        tally.record_in(Some(self.0.statistics.epoch_id.get()), value);
    }

    #[inline(always)]
    fn add(self, rate: &Rate, amount: f64) {
        rate.add_at(self.0, self.now(), amount);
    }
}

/// Any circumstances at all.
#[derive(Clone, Copy)]
pub struct General {
    counts: bool,
}

impl General {
    /// For the component of `home`. Once its simulation has ended, its statistics stay as that left them.
    pub fn at(home: &Home) -> General {
        General { counts: !home.has_ended() }
    }
}

impl Run for General {
    fn now(self) -> Time {
        try_now().unwrap_or_default()
    }

    fn entity(self) -> Entity {
        Entity::current()
    }

    fn is_observed(self) -> bool {
        crate::observe::is_on()
    }

    fn enter(self, cx: &mut Context<'_>) -> Poll<()> {
        poll_enter(cx)
    }

    fn leave(self, cx: &mut Context<'_>) -> Poll<()> {
        poll_leave(cx)
    }

    fn waits_as(self, entity: Entity, cx: &Context<'_>) -> bool {
        current::running(|kernel| Plain(kernel).waits_as(entity, cx))
    }

    fn wake(self, entity: Entity) {
        waiter(entity, Location::caller()).wake();
    }

    fn set(self, level: &Level, value: f64) {
        if self.counts {
            level.set(value);
        }
    }

    fn record(self, tally: &Tally, value: f64) {
        if self.counts {
            tally.record(value);
        }
    }

    fn add(self, rate: &Rate, amount: f64) {
        if self.counts {
            rate.add(amount);
        }
    }
}

/// The [`Waiter`] that a wait would have had, had it not used [`Run::waits_as`].
pub fn waiter(entity: Entity, site: &'static Location<'static>) -> Waiter {
    Waiter { entity, relay: None, site }
}

/// Whether a simulation is running or has been entered.
#[inline]
pub fn is_inside() -> bool {
    current::if_running(|kernel| kernel.is_some())
}

/// Whether the calling code is part of a run, and not set-up code.
pub fn is_in_run() -> bool {
    current::if_running(|kernel| kernel.is_some_and(|kernel| !kernel.is(mode::OUTSIDE)))
}

/// What the current simulation keeps of type `T`, made on first use.
pub fn of_simulation<T: Default + 'static>() -> std::rc::Rc<T> {
    current::with(Kernel::extension)
}

/// Adds to the current simulation's [warnings](crate::Simulation::warnings), once for this line and `subject`.
#[track_caller]
pub fn warn(subject: &str, text: impl FnOnce() -> String) {
    let site = Location::caller();
    current::with(|kernel| kernel.warn_about(site, subject, text));
}
