//! Starting and stopping the meter of the running code.

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::cost_hook::{MeasuredStep, StepOffsets};
use super::meter::Effect;
use super::state::{Kernel, mode};
use super::stopwatch::Clock;
use crate::error::{Error, Site};
use crate::time::duration;

/// Blocked time is worth a warning once it adds up to this many nanoseconds.
const MUCH_BLOCKED: u64 = 5_000_000;

/// What is to be measured, and how.
pub(crate) struct Measurement<'a> {
    pub(crate) clock: Clock,
    pub(crate) speed: f64,
    pub(crate) carry: f64,
    pub(crate) name: Option<&'a str>,
    pub(crate) location: Option<Site>,
}

impl Kernel {
    /// For a batch, whose length is given and not measured.
    pub(crate) fn start_counting(&self) {
        self.set_mode(mode::METERED, true);
        self.metering.meter.borrow_mut().start(Clock::Injected, 1.0, 0.0, 0);
    }

    #[inline(always)]
    pub(crate) fn start_meter(
        &self,
        Measurement { mut clock, speed, carry, name, location }: Measurement<'_>,
    ) {
        if self.is(mode::ONE_THREAD) {
            return self.start_meter_on_thread(Measurement { clock, speed, carry, name, location });
        }
        self.prepare_meter(&mut clock, name, location, speed);
        self.metering.meter.borrow_mut().start(clock, speed, carry, 0);
    }

    #[inline(always)]
    fn prepare_meter(&self, clock: &mut Clock, name: Option<&str>, location: Option<Site>, speed: f64) {
        if self.metering.has_hook() && self.ask_hook(name, location, speed) {
            // The hook has supplied the offsets, so there is no need to read a clock.
            *clock = Clock::Injected;
        }
        if self.entities.waker.remote.is_pending() {
            // They are older than this code, so they must not wait for its end.
            self.take_remote_wakes();
        }
        self.set_mode(mode::METERED, true);
        self.metering.meter.borrow_mut().site = location;
    }

    #[cold]
    #[inline(never)]
    fn start_meter_on_thread(
        &self,
        Measurement { mut clock, speed, carry, name, location }: Measurement<'_>,
    ) {
        if self.is(mode::LIVE) {
            self.sync();
            self.set_mode(mode::METERED, true);
            // An operated step takes its time from the wall, and the meter counts only what the code charges.
            clock = Clock::Injected;
        } else {
            self.surcharge_plain_code();
            self.prepare_meter(&mut clock, name, location, speed);
        }
        let (start, mut meter) = (self.start_of_stint(), self.metering.meter.borrow_mut());
        meter.start(clock, speed, carry, self.live.surcharge.take());
        meter.start = start;
    }

    fn measured_step(&self, name: Option<&str>, location: Option<Site>, speed: f64) -> MeasuredStep {
        MeasuredStep { name: name.map(str::to_owned), location, entity: self.name_of(self.entity()), speed }
    }

    /// Returns whether the cost hook has supplied the step's offsets.
    #[cold]
    #[inline(never)]
    fn ask_hook(&self, name: Option<&str>, location: Option<Site>, speed: f64) -> bool {
        let step = self.measured_step(name, location, speed);
        let script = self
            .metering
            .cost_hook
            .borrow_mut()
            .as_mut()
            .and_then(|hook| hook.before(&step).unwrap_or_else(|message| self.fail_by_costs(message)));
        self.metering.meter.borrow_mut().hooked.insert(Box::new(StepOffsets::new(step, script))).is_scripted()
    }

    #[cold]
    #[inline(never)]
    fn tell_hook(&self, step: &MeasuredStep, offsets: &[Duration]) {
        if let Some(hook) = &mut *self.metering.cost_hook.borrow_mut() {
            hook.after(step, offsets).unwrap_or_else(|message| self.fail_by_costs(message));
        }
    }

    /// Shows the cost hook a future's polls as one step, so that a recording has what an estimate stands for.
    pub(crate) fn tell_hook_of_total(&self, name: &str, site: Site, speed: f64, total: u128) {
        if self.metering.has_hook() && !self.is(mode::LIVE) {
            let step = self.measured_step(Some(name), Some(site), speed);
            if let Some(hook) = &mut *self.metering.cost_hook.borrow_mut() {
                hook.before(&step).unwrap_or_else(|message| self.fail_by_costs(message));
            }
            self.tell_hook(&step, &[duration(total)]);
        }
    }

    /// Begins or ends a stretch of plain code, whose real time a prediction adds to the next measured step.
    pub(crate) fn time_plain_code(&self, on: bool) {
        self.surcharge_plain_code();
        let start = || (Instant::now(), self.events.serial(self.events.now_key().stamp));
        self.live.plain_since.set(on.then(start));
    }

    fn surcharge_plain_code(&self) {
        if let Some((since, serial)) = self.live.plain_since.take() {
            let events = u128::from(self.events.serial(self.events.now_key().stamp) - serial);
            let overhead = events * self.live.overheads.get().event.as_nanos();
            self.live.surcharge.update(|sum| sum + since.elapsed().as_nanos() + overhead);
        }
    }

    pub(crate) fn discard_meter(&self) {
        self.set_mode(mode::METERED, false);
        drop(self.metering.meter.take());
    }

    /// The length of the code since the meter started, if it has. What the code sent stays in the meter, for
    /// its step to take.
    #[inline(always)]
    pub(crate) fn stop_meter(&self, carry: &Cell<f64>) -> Option<u128> {
        if !self.is(mode::METERED) {
            return None;
        }
        let mut meter = self.metering.meter.borrow_mut();
        let length = meter.finish(carry);
        let unusual = meter.hooked.is_some() | (meter.stopwatch.blocked != 0);
        drop(meter);
        self.set_mode(mode::METERED, false);
        // `|` in place of `||` leaves the usual path with one branch.
        if unusual | self.is(mode::ONE_THREAD) | self.entities.waker.remote.is_pending() {
            return Some(self.stop_unusually(length));
        }
        Some(length)
    }

    #[cold]
    #[inline(never)]
    fn stop_unusually(&self, mut length: u128) -> u128 {
        let mut meter = self.metering.meter.borrow_mut();
        if let Some(start) = meter.start {
            // What operated code charges has yet to pass, and is waited out like a hold.
            let passed = meter.passed();
            self.end_stint(start, if self.is(mode::LIVE) { passed } else { length });
            length = length.saturating_add(passed);
        }
        if !self.is(mode::LIVE) && self.entities.waker.remote.is_pending() {
            // Threads that worked for the code have woken these. When is not known, but not after its end.
            let woken = self.entities.waker.remote.take();
            meter.outbox.extend(woken.into_iter().map(|entity| (length, self.wake_to_come(entity))));
        }
        let (blocked, busy) = (std::mem::take(&mut meter.stopwatch.blocked), meter.measured);
        let (hooked, site) = (meter.hooked.take(), meter.site);
        drop(meter);
        // Only a step that mostly waited counts. A short block, as for a page fault, is ordinary.
        if blocked as f64 > 2.0 * busy {
            self.note_blocking(blocked, busy, site);
        }
        hooked.inspect(|hooked| self.tell_hook(&hooked.step, &hooked.used));
        self.time_plain_code(self.live.charges_plain_code.get());
        length
    }

    fn note_blocking(&self, blocked: u64, busy: f64, site: Option<Site>) {
        self.metering.blocked.update(|all| all + blocked);
        if self.metering.blocked.get() >= MUCH_BLOCKED {
            self.metering.blocked.set(0);
            self.warn(site.unwrap_or(std::panic::Location::caller()), || {
                let code = site.map_or("plain code".to_owned(), |site| format!("the step at {site}"));
                let [cpu, wall] = [busy, busy + blocked as f64].map(|nanos| Duration::from_nanos(nanos as u64));
                format!(
                    "{code}, in {}, took {wall:.1?} of wall time but was charged only its {cpu:.1?} of CPU time. \
                     It blocks, or works on other threads: time it with `Clock::Wall`, or put the wait in `unmeasured`",
                    self.name_of(self.entity())
                )
            });
        }
    }

    /// Adds to the cost of the running code, if that is measured.
    #[inline(always)]
    pub(crate) fn charge(&self, nanos: u128) {
        if self.is(mode::METERED) {
            self.metering.meter.borrow_mut().charge(nanos);
        }
    }

    pub(crate) fn meter_is_blank(&self) -> bool {
        !self.is(mode::METERED) || self.metering.meter.borrow_mut().is_blank()
    }

    /// What the running code has cost so far.
    pub(crate) fn progress(&self) -> u128 {
        if self.is(mode::METERED) { self.metering.meter.borrow_mut().offset() } else { 0 }
    }

    /// Runs `code` with the meter paused, if one is running.
    #[inline(always)]
    pub(crate) fn unmetered<R>(&self, code: impl FnOnce() -> R) -> R {
        let metered = self.is(mode::METERED);
        if metered {
            self.metering.meter.borrow_mut().pause();
        }
        let result = code();
        if metered {
            self.metering.meter.borrow_mut().resume();
        }
        result
    }

    fn fail_by_costs<T: Default>(&self, message: String) -> T {
        self.fail(Error::Costs { time: self.events.now(), message, style: self.style() });
        T::default()
    }

    /// Puts an effect off until the running measured step has got this far in virtual time.
    pub(crate) fn at_offset(&self, effect: Effect) {
        if !self.runs_ahead() {
            // Code that is not measured is at the clock's time already.
            return effect(true);
        }
        let mut meter = self.metering.meter.borrow_mut();
        let offset = meter.offset();
        meter.outbox.push_back((offset, effect));
    }
}
