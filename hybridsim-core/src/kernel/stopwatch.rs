//! The real clocks, and timing stretches of code by them.
//!
//! Reading the thread's CPU clock is a system call, and costs ten times as much as reading the monotonic
//! clock. But the two differ only while the thread is off its core, and it cannot leave and come back within
//! [`SHORT`]. So a stretch is timed by the monotonic clock, and the thread's is read only after a longer gap
//! between two readings. How far that has fallen behind since it was last read is the time that the thread
//! was away, all of which lies in that gap.

use std::sync::OnceLock;
use std::time::Duration;

/// How real code is timed. A simulation, an element and a step can each choose a clock, and the narrowest choice
/// wins.
///
/// The cost of reading the clock is subtracted from every measurement. Fractions of a nanosecond carry over to the
/// element's next step, so that many short steps add up correctly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// The CPU time of this thread, which other programs on the machine hardly disturb. Where the system has no
    /// such clock, it is wall time.
    ///
    /// This clock is slow to read, so a stretch of up to 2 µs is timed by the monotonic clock. The thread cannot
    /// have left its core and come back in that time.
    ///
    /// The run warns if a step blocks, and so takes far more wall time than CPU time. A step that shares its work
    /// evenly with other threads brings no warning, so time it with [`Wall`](Clock::Wall).
    #[default]
    ThreadCpu,
    /// Elapsed time, for code that blocks or uses other threads.
    Wall,
    /// No real time: a step costs only what it passes to [`charge`](crate::charge). For tests.
    Injected,
}

impl Clock {
    /// The clock's reading, from an arbitrary origin. The injected clock always reads zero.
    pub fn reading(self) -> Duration {
        Duration::from_nanos(match self {
            Clock::ThreadCpu => thread_cpu(),
            Clock::Wall => monotonic(),
            Clock::Injected => 0,
        })
    }
}

#[cfg(unix)]
#[inline(always)]
fn read(clock: rustix::time::ClockId) -> u64 {
    let time = rustix::time::clock_gettime(clock);
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

#[cfg(unix)]
#[inline(always)]
fn monotonic() -> u64 {
    read(rustix::time::ClockId::Monotonic)
}

#[cfg(unix)]
fn thread_cpu() -> u64 {
    read(rustix::time::ClockId::ThreadCPUTime)
}

#[cfg(not(unix))]
fn monotonic() -> u64 {
    static ORIGIN: OnceLock<std::time::Instant> = OnceLock::new();
    ORIGIN.get_or_init(std::time::Instant::now).elapsed().as_nanos() as u64
}

#[cfg(not(unix))]
use monotonic as thread_cpu;

/// The nanoseconds between two readings of the monotonic clock with nothing in between.
#[inline]
pub(crate) fn own_cost() -> f64 {
    static COST: OnceLock<f64> = OnceLock::new();
    // Rounds average out a coarse clock's ticks; their median leaves out interruptions.
    *COST.get_or_init(|| {
        const READS: u32 = 32;
        let mut rounds = [0; 15].map(|_| {
            let start = monotonic();
            (0..READS).fold(start, |_, _| monotonic()) - start
        });
        rounds.sort_unstable();
        rounds[rounds.len() / 2] as f64 / f64::from(READS)
    })
}

/// Nanoseconds. Two switches of context take longer than this.
const SHORT: u64 = 2_000;
/// The thread's clock is read at least this often while stretches are timed, so that whatever small
/// differences the clocks do collect are not taken off one long stretch.
const STALE: u64 = 200_000;
/// An absence shorter than this is the jitter of reading the thread's clock.
const JITTER: u64 = 1_000;
/// After an absence as long as this, the system is asked whether the thread had blocked.
const NOTABLE: u64 = 20_000;

/// Times successive stretches of one thread's code, in nanoseconds.
#[derive(Default)]
pub(crate) struct Stopwatch {
    /// The monotonic clock as the present stretch began.
    mark: u64,
    /// The latest reading of the monotonic clock up to which every absence is known.
    seen: u64,
    /// When the thread's clock was last read, and how far it was behind then.
    checked: u64,
    lag: u64,
    /// How often the thread had given up its core by itself, after its last notable absence.
    blocks: Option<u64>,
    /// The time within stretches for which the thread was blocked, not preempted.
    pub(crate) blocked: u64,
}

impl Stopwatch {
    /// Begins a stretch.
    #[inline(always)]
    pub(crate) fn start(&mut self, clock: Clock) {
        if clock == Clock::Injected {
            return;
        }
        self.mark = monotonic();
        if clock == Clock::ThreadCpu {
            // The thread may have been away since the last stretch. That absence must be noted now, or it would be
            // taken off this one.
            if self.mark - self.seen > SHORT || self.mark - self.checked > STALE {
                self.check();
            }
            self.seen = self.mark;
        }
    }

    /// Ends a stretch, returns its length by a real `clock`, and begins the next.
    #[inline(always)]
    pub(crate) fn lap(&mut self, clock: Clock) -> u64 {
        let now = monotonic();
        let mut length = now - std::mem::replace(&mut self.mark, now);
        if clock == Clock::ThreadCpu {
            if length > SHORT {
                let (away, blocked) = self.check();
                self.blocked += if blocked { away.min(length) } else { 0 };
                length -= if away < JITTER { 0 } else { away.min(length) };
            }
            self.seen = self.mark;
        }
        length
    }

    /// Returns how long the thread was away before `mark`, and whether it had blocked. Moves `mark` past the
    /// time that this takes.
    #[inline(never)]
    fn check(&mut self) -> (u64, bool) {
        let first = self.compare();
        // A system call is where a thread is most often preempted, and that must not pass for part of the
        // next stretch.
        for _ in 0..2 {
            if self.mark - self.checked > SHORT {
                self.compare();
            }
        }
        first
    }

    fn compare(&mut self) -> (u64, bool) {
        // The two clocks have unrelated origins, so only a change in their difference means anything.
        let lag = self.mark.wrapping_sub(thread_cpu());
        let away = (lag.wrapping_sub(std::mem::replace(&mut self.lag, lag)) as i64).max(0) as u64;
        let blocked = away >= NOTABLE && {
            let blocks = crate::raw::voluntary_switches();
            // A preempted thread makes no voluntary switch. Where the system does not count them, any long absence
            // is taken for blocking.
            std::mem::replace(&mut self.blocks, blocks) != blocks || blocks.is_none()
        };
        self.checked = std::mem::replace(&mut self.mark, monotonic());
        (away, blocked)
    }
}
