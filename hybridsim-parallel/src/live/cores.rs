//! Keeping each thread of an operated run on a core of its own.
//!
//! Left alone, Linux tends to wake a thread on its waker's core, where the two then take turns. So a thread is
//! pinned while it sleeps. It is not pinned while the model's code runs, because a thread that this code starts
//! would inherit the one core for good, and a pool would size itself by it.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

#[cfg(target_os = "linux")]
use rustix::thread::{self as sys, CpuSet};

/// An idle thread of an operated run spins for this long before it sleeps, if each has a core.
pub(crate) const SPIN: Duration = Duration::from_micros(200);

/// How many threads this process can run at once.
pub(crate) fn of_machine() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// How a thread passes the time on a real wall.
#[derive(Clone, Copy, Default)]
pub(super) struct WaitStyle {
    /// How long it spins before it sleeps.
    pub(super) spin: Duration,
    /// Other threads of the run need its core, so it does not spin up to a deadline either.
    pub(super) shares_core: bool,
    /// Where it sleeps, and so wakes.
    pub(super) core: Option<usize>,
}

/// The cores of one run, which its threads take in turn: first the simulations', then the elements'.
pub(crate) struct Cores {
    /// They start with the present one, so that several runs on a big machine do not all choose the same.
    allowed: Vec<usize>,
    pub(super) count: usize,
    simulations: usize,
    taken: AtomicUsize,
    /// Whether threads keep to their cores, and spin.
    are_own: bool,
}

impl Cores {
    pub(crate) fn new(simulations: usize, are_own: bool) -> Cores {
        #[cfg(target_os = "linux")]
        let allowed = sys::sched_getaffinity(None).map_or(Vec::new(), |allowed| {
            let here = sys::sched_getcpu();
            let cores = (0..CpuSet::MAX_CPU).map(|offset| (here + offset) % CpuSet::MAX_CPU);
            cores.filter(|&core| allowed.is_set(core)).collect()
        });
        #[cfg(not(target_os = "linux"))]
        let allowed = Vec::new();
        Cores { allowed, count: of_machine(), simulations, taken: AtomicUsize::new(simulations), are_own }
    }

    /// The place of a further thread.
    pub(super) fn take(&self) -> usize {
        self.taken.fetch_add(1, Ordering::Relaxed)
    }

    /// The number of threads that elements have taken.
    pub(super) fn of_elements(&self) -> usize {
        self.taken.load(Ordering::Relaxed) - self.simulations
    }

    /// How the thread with this place waits.
    pub(super) fn wait_style(&self, place: usize) -> WaitStyle {
        let is_crowded = self.taken.load(Ordering::Relaxed) > self.count;
        // Among too many threads only those of elements stay put, since they do the work.
        let stays = !is_crowded || (place >= self.simulations && self.of_elements() <= self.count);
        let core = self.allowed.get(place % self.count).copied().filter(|_| self.are_own && stays);
        // A spinning thread would keep a thread with real work off a shared core.
        let spin = if self.are_own && !is_crowded { SPIN } else { Duration::ZERO };
        WaitStyle { spin, shares_core: is_crowded, core }
    }
}

/// Keeps the calling thread on one core while it lives, where the system allows that.
pub(super) struct Pinned {
    #[cfg(target_os = "linux")]
    before: Option<CpuSet>,
}

impl Pinned {
    #[cfg(target_os = "linux")]
    pub(super) fn to(core: usize) -> Pinned {
        let mut only = CpuSet::new();
        only.set(core);
        let before = sys::sched_getaffinity(None).ok();
        Pinned { before: before.filter(|_| sys::sched_setaffinity(None, &only).is_ok()) }
    }

    #[cfg(not(target_os = "linux"))]
    pub(super) fn to(_: usize) -> Pinned {
        Pinned {}
    }
}

#[cfg(target_os = "linux")]
impl Drop for Pinned {
    fn drop(&mut self) {
        self.before.inspect(|before| _ = sys::sched_setaffinity(None, before));
    }
}

/// While it lives, the system ends the calling thread's sleeps on time. Linux otherwise adds 50 µs to each.
pub(super) struct Punctual {
    #[cfg(target_os = "linux")]
    before: Option<std::num::NonZeroU64>,
}

impl Punctual {
    pub(super) fn begin() -> Punctual {
        #[cfg(target_os = "linux")]
        {
            let before = sys::current_timer_slack().ok().and_then(std::num::NonZeroU64::new);
            // Zero would mean the default, so one nanosecond is the least that can be asked for.
            let _ = sys::set_current_timer_slack(Some(std::num::NonZeroU64::MIN));
            Punctual { before }
        }
        #[cfg(not(target_os = "linux"))]
        Punctual {}
    }
}

#[cfg(target_os = "linux")]
impl Drop for Punctual {
    fn drop(&mut self) {
        let _ = sys::set_current_timer_slack(self.before);
    }
}
