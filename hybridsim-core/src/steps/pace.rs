//! A clock of work, for an element whose running steps advance slower than time: it is shared among
//! them, or it is down.
//!
//! Steps set their alarms by this clock, and only the first alarm is an event. So a change of rate
//! costs the same however many steps run.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::events::Key;
use crate::kernel::agenda::Action;
use crate::kernel::current;
use crate::kernel::state::Kernel;
use crate::kernel::waiter::Entity;
use crate::ranked::Ranked;
use crate::time::{Time, as_float, nearest};

/// A reading of the clock, and a number that orders equal ones.
pub(crate) type Alarm = (u128, u64);

pub(crate) struct Pace {
    /// False while the element has always run at full rate, and its steps go by the simulation's clock.
    in_use: Cell<bool>,
    /// At `since` the clock read `work` nanoseconds and `fraction` of another.
    since: Cell<Time>,
    work: Cell<u128>,
    fraction: Cell<f64>,
    rate: Cell<f64>,
    alarms: RefCell<Ranked<Alarm, Rc<dyn Action>>>,
    timer: Cell<Key>,
}

impl Pace {
    pub(crate) fn new() -> Pace {
        let (in_use, since, work, fraction, rate, alarms) = Default::default();
        Pace { in_use, since, work, fraction, rate, alarms, timer: Cell::new(Key::NONE) }
    }

    #[inline(always)]
    pub(crate) fn is_in_use(&self) -> bool {
        self.in_use.get()
    }

    /// Starts the clock, in agreement with the simulation's so far.
    pub(crate) fn begin(&self, now: Time) {
        self.in_use.set(true);
        self.since.set(now);
        self.work.set(now.as_nanos());
        self.fraction.set(0.0);
        self.rate.set(1.0);
        self.timer.set(Key::NONE);
    }

    /// For a clock whose simulation has ended.
    pub(crate) fn stop(&self) {
        self.in_use.set(false);
    }

    #[inline(always)]
    fn first(&self) -> Option<u128> {
        self.alarms.borrow().first().map(|(alarm, _)| alarm.0)
    }

    #[inline(always)]
    fn exact_reading(&self, now: Time) -> (u128, f64) {
        let elapsed = now.as_nanos() - self.since.get().as_nanos();
        // At full rate the sum stays in integers, so an element that has merely been down keeps exact times.
        let (work, fraction) = if self.rate.get() == 1.0 {
            (self.work.get() + elapsed, self.fraction.get())
        } else {
            let done = self.fraction.get() + as_float(elapsed) * self.rate.get();
            let whole = nearest(done);
            (self.work.get() + whole, done - as_float(whole))
        };
        // Rounding must not leave the clock short of an alarm whose time has come.
        let timer = self.timer.get();
        if timer.time() <= now
            && timer != Key::NONE
            && let Some(first) = self.first().filter(|&first| first > work)
        {
            return (first, 0.0);
        }
        (work, fraction)
    }

    #[inline(never)]
    pub(crate) fn reading(&self, kernel: &Kernel) -> u128 {
        self.exact_reading(kernel.events.now()).0
    }

    #[inline(never)]
    fn bring_up_to(&self, now: Time) {
        let (work, fraction) = self.exact_reading(now);
        self.since.set(now);
        self.work.set(work);
        self.fraction.set(fraction);
    }

    /// Brings the clock up to now, makes a change, and sets the timer for the first alarm.
    #[inline(always)]
    fn change<R>(self: &Rc<Self>, kernel: &Kernel, change: impl FnOnce() -> R) -> R {
        let now = kernel.events.now();
        // The work so far must be counted at the old rate before anything changes.
        if now != self.since.get() || self.timer.get().time() <= now {
            self.bring_up_to(now);
        }
        let result = change();
        self.set_timer(kernel);
        result
    }

    #[inline(never)]
    fn set_timer(self: &Rc<Self>, kernel: &Kernel) {
        let (now, work, fraction, rate) =
            (self.since.get(), self.work.get(), self.fraction.get(), self.rate.get());
        let end = self.first().and_then(|first| match first.saturating_sub(work) {
            0 => Some(now),
            // The element is down or stopped. The next change of rate sets the timer again.
            _ if rate == 0.0 => None,
            left if rate == 1.0 => Some(now.plus(left)),
            left => Some(now.plus(nearest((as_float(left) - fraction) / rate))),
        });
        let timer = self.timer.get();
        if end != (timer != Key::NONE).then(|| timer.time()) {
            // The action keeps its slot, and only its event moves.
            let slot = if timer == Key::NONE { None } else { kernel.events.cancel(timer) };
            self.timer.set(match (end, slot) {
                (Some(end), Some(slot)) => kernel.events.push(end, slot),
                (Some(end), None) => kernel.schedule(end, self.clone()),
                (None, slot) => {
                    slot.into_iter().for_each(|slot| kernel.forget_action(slot));
                    Key::NONE
                }
            });
        }
    }

    pub(crate) fn set_rate(self: &Rc<Self>, kernel: &Kernel, rate: f64) {
        self.change(kernel, || self.rate.set(rate));
    }

    #[inline(never)]
    pub(crate) fn set_alarm(self: &Rc<Self>, kernel: &Kernel, alarm: Alarm, action: Rc<dyn Action>) {
        // Behind the first alarm, at an instant that the clock has counted up to, the timer stays as it is.
        if kernel.events.now() == self.since.get()
            && self.timer.get().time() > self.since.get()
            && self.first().is_some_and(|first| first <= alarm.0)
        {
            return self.alarms.borrow_mut().insert(alarm, action);
        }
        self.change(kernel, || self.alarms.borrow_mut().insert(alarm, action));
    }

    pub(crate) fn cancel_alarm(self: &Rc<Self>, kernel: &Kernel, alarm: Alarm) {
        self.change(kernel, || self.alarms.borrow_mut().remove(&alarm));
    }
}

impl Action for Pace {
    fn fire(self: Rc<Self>) {
        if let Some(entity) = self.fire_and_pass_on() {
            current::running(|kernel| kernel.run_now(entity));
        }
    }

    fn fire_and_pass_on(self: Rc<Self>) -> Option<Entity> {
        let first = current::running(|kernel| {
            self.change(kernel, || {
                self.timer.set(Key::NONE);
                // Each event fires one alarm. If the next is due too, `change` schedules it for this same instant.
                self.alarms.borrow_mut().pop_first()
            })
        });
        first?.1.fire_and_pass_on()
    }

    fn owner(&self) -> Entity {
        let alarms = self.alarms.borrow();
        alarms.first().map_or(Entity::NOBODY, |(_, action)| action.owner())
    }
}
