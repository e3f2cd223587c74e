//! Guest code: a program of another runtime that runs inside measured steps, on threads of its own.
//!
//! Such code is measured and sends like any [`compute`](crate::compute). It differs in that the clock which it
//! reads includes its cost so far, and in that it cannot await the kernel's waits.

use std::rc::Rc;
use std::sync::Arc;

use crate::error::{Error, Site};
use crate::kernel::current;
use crate::kernel::remote::Remote;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::stopwatch::{Clock, Stopwatch};
use crate::kernel::waiter::Entity;
use crate::kernel::waker::wake_from_anywhere;
use crate::steps::element::Element;
use crate::time::Time;

/// A simulation, as guest code knows it.
#[derive(Clone)]
pub struct Guest(Rc<Kernel>);

impl Guest {
    /// Of the current simulation.
    pub fn current() -> Guest {
        Guest(current::with(|kernel| kernel.this.upgrade()).expect("the current simulation is alive"))
    }

    /// Makes the simulation the running one for `body`, on a thread that takes turns with its own.
    pub fn enter<R>(&self, body: impl FnOnce() -> R) -> R {
        current::visit(&self.0, body)
    }

    /// Runs `code` as guest code. `after_charge` is called whenever that has called [`charge`](crate::charge).
    /// A warning about the step names `site`.
    #[inline]
    pub fn run<R>(&self, site: Site, after_charge: Option<fn()>, code: impl FnOnce() -> R) -> R {
        let (outer, hook) = (self.0.is(mode::GUEST), self.0.metering.after_charge.replace(after_charge));
        self.0.set_mode(mode::GUEST, true);
        self.0.metering.meter.borrow_mut().site = Some(site);
        let result = code();
        self.0.set_mode(mode::GUEST, outer);
        self.0.metering.after_charge.set(hook);
        result
    }

    /// Gives observers the means to learn which task of the guest code is running. Zero stands for none.
    pub fn tell_tasks_by(&self, task: fn() -> u64) {
        self.0.observers.task.set(Some(task));
    }

    /// Runs `code` as a step that is dropped at its start, so that nothing which it sends or spawns gets out.
    pub fn in_dropped_step(&self, code: impl FnOnce()) {
        if self.0.is(mode::METERED) {
            return code();
        }
        self.0.start_counting();
        code();
        self.0.set_mode(mode::METERED, false);
        let effects = std::mem::take(&mut self.0.metering.meter.borrow_mut().outbox);
        effects.into_iter().for_each(|(_, effect)| effect(false));
    }

    /// Stops the meter, because another thread is about to go on with the step.
    pub fn leave_thread(&self) {
        if self.0.is(mode::METERED) {
            self.0.metering.meter.borrow_mut().pause();
        }
    }

    /// Undoes [`leave_thread`](Guest::leave_thread), on the thread that goes on.
    pub fn arrive_on_thread(&self) {
        if self.0.is(mode::METERED) {
            let mut meter = self.0.metering.meter.borrow_mut();
            // Each thread has its own CPU clock, so the readings from the last thread mean nothing here.
            meter.stopwatch = Stopwatch::default();
            meter.resume();
        }
    }

    /// The time of the event that is being run.
    #[inline]
    pub fn step_start(&self) -> Time {
        self.0.events.now()
    }

    /// The nanoseconds by which the running code is ahead of that.
    #[inline]
    pub fn offset(&self) -> u128 {
        self.0.offset()
    }

    /// Whether the running code is being timed by a real clock.
    #[inline]
    pub fn is_timed(&self) -> bool {
        self.0.is(mode::METERED) && self.0.metering.meter.borrow().clock != Clock::Injected
    }

    /// Whether the running code is [`unmeasured`](crate::unmeasured), as an observer's is.
    #[inline]
    pub fn is_unmeasured(&self) -> bool {
        self.0.is(mode::METERED) && self.0.metering.meter.borrow().pauses != 0
    }

    /// Whether the simulation follows a real clock.
    pub fn is_live(&self) -> bool {
        self.0.is(mode::LIVE)
    }

    /// [`charge`](crate::charge), without a call of `after_charge`.
    #[inline]
    pub fn add_cost(&self, nanos: u64) {
        self.0.charge(nanos.into());
    }

    /// Ends the run with [`Error::Foreign`].
    pub fn refuse(&self, entity: String, message: String) {
        self.0.fail(Error::Foreign { entity, time: self.0.now(), message, style: self.0.style() });
    }

    /// Ends the run with [`Error::Panic`].
    pub fn panicked(&self, entity: String, message: String) {
        self.0.fail(Error::Panic { entity, time: self.0.now(), message, style: self.0.style() });
    }

    /// Adds a warning, unless the simulation has one from `site`.
    pub fn warn(&self, site: Site, text: impl FnOnce() -> String) {
        self.0.warn(site, text);
    }
}

impl Kernel {
    #[cold]
    pub(crate) fn refuse_wait_of_guest(&self) {
        let message = "code in a host has awaited one of hybridsim's waits. There, use `charge` for a `hold`, \
                       plain code for a `compute`, and tokio's own timers and channels";
        let (entity, time) = (self.name_of(self.entity()), self.now());
        self.fail(Error::Foreign { entity, time, message: message.to_owned(), style: self.style() });
    }
}

/// Wakes an entity from any thread, as its [`Waker`](std::task::Waker) would. Unlike that, it does not make a run
/// expect a wake from outside.
pub struct RemoteWaker(Arc<Remote>, Entity);

impl RemoteWaker {
    /// For the running entity.
    pub fn of_current() -> RemoteWaker {
        current::running(|kernel| RemoteWaker(kernel.entities.waker.remote.clone(), kernel.entity()))
    }

    /// Has the entity polled.
    pub fn wake_from_anywhere(&self) {
        wake_from_anywhere(&self.0, self.1);
    }

    /// Whether the calling code is part of the entity's simulation.
    pub fn is_local(&self) -> bool {
        current::if_running(|kernel| kernel.is_some_and(|it| Arc::ptr_eq(&it.entities.waker.remote, &self.0)))
    }
}

/// Like [`in_step`](crate::wait::in_step), but `effect` is told whether the step got that far.
#[inline]
pub fn in_step_or_never(effect: impl FnOnce(bool) + 'static) {
    current::if_running(|kernel| match kernel.filter(|kernel| kernel.is(mode::METERED)) {
        Some(kernel) => kernel.at_offset(Box::new(effect)),
        None => effect(true),
    })
}

/// The number of cores that the element's scheduler has, or `None` if it has no scheduler.
pub fn scheduled_cores(element: &Element) -> Option<usize> {
    element.0.policy.get().map(|policy| policy.cores())
}

/// Leaves only the utilization in the element's report, since its steps are now the turns of threads.
pub fn note_threads(element: &Element) {
    element.0.has_threads.set(true);
}

/// What [`Element::speed`] has set.
pub fn speed_of(element: &Element) -> f64 {
    element.0.speed.get()
}
