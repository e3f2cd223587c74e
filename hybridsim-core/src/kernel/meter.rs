//! The measurement of one step's code: what it has cost so far, and what it holds back until then.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use super::cost_hook::{CostHook, StepOffsets};
use super::live_time::WallClock;
use super::stopwatch::{Clock, Stopwatch, own_cost};
use crate::error::Site;
use crate::events::Key;
use crate::time::{Time, as_float, nearest};

thread_local! {
    static TIMED: Cell<u64> = const { Cell::new(0) };
}

/// How many steps this thread has timed with a real clock, in all its simulations.
pub fn timed_steps() -> u64 {
    TIMED.get()
}

/// Something that a step does part of the way through. It is told whether the step got that far.
pub(crate) type Effect = Box<dyn FnOnce(bool)>;

/// Effects with their offsets into a step, in order.
pub(crate) type Outbox = VecDeque<(u128, Effect)>;

/// How a simulation measures real code.
#[derive(Default)]
pub(crate) struct Metering {
    /// It runs while the mode is [`METERED`](super::state::mode::METERED).
    pub(crate) meter: RefCell<Meter>,
    pub(crate) cost_hook: RefCell<Option<Box<dyn CostHook>>>,
    pub(crate) clock: Cell<Clock>,
    /// The fraction of a nanosecond that steps without an element have not been charged.
    pub(crate) carry: Cell<f64>,
    /// Every entity counts as being on the null element.
    pub(crate) all_null: Cell<bool>,
    /// The nanoseconds for which steps that mostly waited were blocked, and so were not charged.
    pub(crate) blocked: Cell<u64>,
    /// The poll that the latest wake from measured code has asked for.
    pub(crate) woken: Cell<Key>,
    /// What lets [guest code](crate::hooks::guest) wait for the clock to catch up with a charge.
    pub(crate) after_charge: Cell<Option<fn()>>,
}

impl Metering {
    #[inline(always)]
    pub(crate) fn has_hook(&self) -> bool {
        self.cost_hook.borrow().is_some()
    }

    /// Whether the code that was last measured has sent or done anything that waits for its offset.
    #[inline(always)]
    pub(crate) fn has_effects(&self) -> bool {
        !self.meter.borrow().outbox.is_empty()
    }

    /// Hands those effects to a step that has had `earlier` nanoseconds of code before.
    pub(crate) fn move_effects(&self, to: &mut Outbox, earlier: u128) {
        let outbox = &mut self.meter.borrow_mut().outbox;
        // Swapping hands the step's empty buffer back to the meter, so the two allocations are reused.
        if earlier == 0 && to.is_empty() {
            return std::mem::swap(to, outbox);
        }
        to.extend(outbox.drain(..).map(|(offset, effect)| (offset.saturating_add(earlier), effect)));
    }
}

/// A measurement. Lengths are in nanoseconds.
#[derive(Default)]
pub(crate) struct Meter {
    pub(crate) clock: Clock,
    speed: f64,
    /// Keeps the fractions of a nanosecond that earlier steps were not charged.
    carry: f64,
    pub(crate) stopwatch: Stopwatch,
    pub(crate) pauses: u32,
    own_cost: f64,
    /// Noise can make this negative.
    pub(crate) measured: f64,
    charged: u128,
    offset: u128,
    pub(crate) outbox: Outbox,
    /// The offsets of the step, while the simulation has a cost hook.
    pub(crate) hooked: Option<Box<StepOffsets>>,
    pub(crate) site: Option<Site>,
    /// Where real code has one thread: when this code got it.
    pub(crate) start: Option<Time>,
    /// In an operated run the code's time is read from this, and the meter counts only what the code charges.
    pub(crate) wall: Option<WallClock>,
}

impl Meter {
    /// The clock is read last, so that none of this is charged.
    #[inline(always)]
    pub(crate) fn start(&mut self, clock: Clock, speed: f64, carry: f64, charged: u128) {
        (self.clock, self.speed, self.carry, self.charged) = (clock, speed, carry, charged);
        (self.pauses, self.measured, self.offset, self.own_cost, self.start) = (0, 0.0, 0, 0.0, None);
        if clock != Clock::Injected {
            self.start_real_clock();
        }
    }

    #[inline(never)]
    fn start_real_clock(&mut self) {
        static WARNING: std::sync::Once = std::sync::Once::new();
        if cfg!(debug_assertions) {
            WARNING.call_once(|| {
                eprintln!(
                    "hybridsim: warning: measuring real code in a debug build, where it is many times \
                     slower than it will be. Run with `--release`."
                );
            });
        }
        TIMED.set(TIMED.get() + 1);
        self.own_cost = own_cost();
        self.stopwatch.start(self.clock);
    }

    #[inline(always)]
    pub(crate) fn charge(&mut self, nanos: u128) {
        self.charged = self.charged.saturating_add(nanos);
    }

    /// The virtual nanoseconds so far, for something that the run depends on. They never decrease.
    #[inline(never)]
    pub(crate) fn offset(&mut self) -> u128 {
        self.take_offset(false).saturating_add(self.passed())
    }

    /// How far the code is ahead of a clock that shows `now`.
    #[inline(never)]
    pub(crate) fn lead_over(&mut self, now: Time) -> u128 {
        let wait = self.start.map_or(0, |start| start.as_nanos().saturating_sub(now.as_nanos()));
        self.offset().saturating_add(wait)
    }

    /// The wall's time since operated code began.
    #[inline]
    pub(crate) fn passed(&self) -> u128 {
        let since = |(wall, start): (&WallClock, Time)| wall().as_nanos().saturating_sub(start.as_nanos());
        self.wall.as_ref().zip(self.start).map_or(0, since)
    }

    /// Whether the code is operated and has charged nothing, so that it is where the wall is.
    pub(crate) fn is_on_the_wall(&self) -> bool {
        self.wall.is_some() && self.start.is_some() && self.charged == 0
    }

    #[inline(always)]
    fn take_offset(&mut self, is_length: bool) -> u128 {
        self.read();
        self.offset = if self.hooked.is_some() {
            self.hooked_offset(is_length)
        } else {
            // Subtracting the clock's own cost can make the sum fall, but effects must stay in order.
            self.offset.max(self.measured_so_far())
        };
        self.offset
    }

    #[cold]
    #[inline(never)]
    fn hooked_offset(&mut self, is_length: bool) -> u128 {
        let scripted = self.hooked.as_mut().and_then(|hooked| hooked.play(is_length));
        let offset = self.offset.max(scripted.unwrap_or_else(|| self.measured_so_far()));
        self.hooked.iter_mut().for_each(|hooked| hooked.record(offset));
        offset
    }

    #[inline(always)]
    fn read(&mut self) {
        if self.clock != Clock::Injected && self.pauses == 0 {
            // Each lap contains one reading of the clock, which is not the user's code.
            self.measured += self.stopwatch.lap(self.clock) as i64 as f64 - self.own_cost;
        }
    }

    #[inline(always)]
    fn measured_so_far(&self) -> u128 {
        let (exact, inexact) = self.parts();
        exact.saturating_add(nearest(inexact))
    }

    /// Whether the code so far has neither cost nor sent anything.
    pub(crate) fn is_blank(&mut self) -> bool {
        self.outbox.is_empty() && self.offset() == 0
    }

    /// The offset at the last reading.
    pub(crate) fn peek(&self) -> u128 {
        if self.is_scripted() { self.offset } else { self.offset.max(self.measured_so_far()) }
    }

    #[inline(always)]
    fn is_scripted(&self) -> bool {
        self.hooked.as_ref().is_some_and(|hooked| hooked.is_scripted())
    }

    /// Leaves out the real time until the matching `resume`.
    #[inline(never)]
    pub(crate) fn pause(&mut self) {
        self.read();
        self.pauses += 1;
    }

    #[inline(never)]
    pub(crate) fn resume(&mut self) {
        self.pauses = self.pauses.saturating_sub(1);
        self.stopwatch.start(self.clock);
    }

    /// At speed 1, injected costs stay whole numbers, however long they are.
    #[inline(always)]
    fn parts(&self) -> (u128, f64) {
        if self.speed == 1.0 {
            (self.charged, self.carry + self.measured)
        } else {
            (0, self.carry + (self.measured + as_float(self.charged)) / self.speed)
        }
    }

    /// The step's length. What rounding or a negative reading left over goes to `carry`, so that
    /// many short steps add up to the right total.
    #[inline(always)]
    pub(crate) fn finish(&mut self, carry: &Cell<f64>) -> u128 {
        // Whole nanoseconds that were injected need no arithmetic.
        if self.clock == Clock::Injected && self.speed == 1.0 && self.carry == 0.0 && self.hooked.is_none() {
            return self.charged;
        }
        self.finish_measured(carry)
    }

    #[inline(never)]
    fn finish_measured(&mut self, carry: &Cell<f64>) -> u128 {
        let length = self.take_offset(true);
        let (exact, inexact) = self.parts();
        if !self.is_scripted() {
            // A negative carry is limited to one reading's cost, so that noise in many empty steps cannot add up
            // and be taken off a real one.
            let most_negative = 0.5 + self.own_cost / self.speed;
            carry.set((inexact - as_float(length - exact)).max(-most_negative).min(0.5));
        }
        length
    }
}
