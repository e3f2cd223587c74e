//! The clocks of a host: the start of the step, and its cost so far.

use hybridsim_core::Time;
use libc::clockid_t;

use crate::outcome::{Outcome, Stop};
use crate::parts::{Thread, Why};
use crate::process::thread::stack_depth;
use crate::wakeup::Limit;

/// The clocks that count from a boot, at time zero, in nanoseconds.
const UPTIME: i128 = 1_000_000 * NANOS;
/// `Instant` at time zero is before every real one. parking_lot unlocks fairly when an instant in a table of the whole
/// process has passed, and which instant depends on a lock's address. So in a host none may ever have passed.
const INSTANT: i128 = -4_000_000_000 * NANOS;
const NANOS: i128 = 1_000_000_000;
/// A thread that has seen one time so often in a row is waiting for it to change.
const MOST_EQUAL_READINGS: u32 = 1_000_000;

impl Thread {
    /// What a clock that tells the time shows at time zero.
    fn origin(&self, clock: clockid_t) -> Option<i128> {
        use libc::*;
        match clock {
            CLOCK_MONOTONIC => Some(INSTANT),
            CLOCK_MONOTONIC_RAW | CLOCK_MONOTONIC_COARSE | CLOCK_BOOTTIME => Some(UPTIME),
            CLOCK_REALTIME | CLOCK_REALTIME_COARSE | CLOCK_TAI => Some(
                self.process.fabric.date.get().as_nanos() as i128 + self.process.machine.clock_offset.get(),
            ),
            _ => None,
        }
    }

    /// In nanoseconds.
    pub(crate) fn read_clock(&self, clock: clockid_t) -> Outcome<i128> {
        if self.is_between_polls() {
            self.catch_up(Why::Ready);
        }
        let guest = &self.process.guest;
        let offset = guest.offset();
        let now = guest.step_start().as_nanos() + offset;
        // Where code costs nothing the clock stands still within a step, so a loop that waits for it would never
        // end.
        self.watch_for_spin(now);
        match (self.origin(clock), clock) {
            (Some(origin), _) => Ok(origin + now as i128),
            (_, libc::CLOCK_THREAD_CPUTIME_ID) => Ok(self.cpu_time.get().as_nanos() as i128 + offset as i128),
            (_, libc::CLOCK_PROCESS_CPUTIME_ID) => {
                Ok(self.process.cpu_time.get().as_nanos() as i128 + offset as i128)
            }
            _ => Err(Stop::Error(libc::EINVAL)),
        }
    }

    /// Whether a worker is reading the clock between two polls, where others must be able to take its tasks.
    ///
    /// Its loop makes those readings, and they are its first, so they are known by their depth in the stack. At any
    /// other it may hold a lock of the whole process, as parking_lot does while it wakes a thread.
    fn is_between_polls(&self) -> bool {
        let (depth, mut known) = (stack_depth(), self.first_readings.get());
        if let Some(free) = known.iter_mut().find(|known| **known == 0) {
            *free = depth;
            self.first_readings.set(known);
        }
        self.is_worker.get() && known.contains(&depth)
    }

    fn watch_for_spin(&self, now: u128) {
        let (last, count) = self.last_reading.get();
        self.last_reading.set((now, if now == last { count + 1 } else { 0 }));
        if count == MOST_EQUAL_READINGS {
            let cure = "Where code costs nothing, as under `Clock::Injected`, that never ends: call `charge` or `sleep` in it";
            self.refuse("a loop that waits for the clock to move", cure);
            self.abandon();
        }
    }

    /// The limit that is reached when `clock` shows `reading`.
    pub(crate) fn limit_at(&self, clock: clockid_t, reading: i128) -> Limit {
        let nanos = (reading - self.origin(clock).unwrap_or(UPTIME)).max(0) as u128;
        if nanos < Time::MAX.as_nanos() { Limit::At(Time::from_nanos(nanos)) } else { Limit::Never }
    }
}
