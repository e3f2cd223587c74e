//! The wall clock, real or fake, and waiting on it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::Thread;
use std::time::{Duration, Instant};

use hybridsim_core::hooks::live;

use super::cores::{Pinned, WaitStyle};
use super::fake::{Fake, Membership, Role};

/// A sleep overshoots by about this much, so the last of a wait is spent spinning.
const OVERSHOOT: Duration = Duration::from_micros(100);

/// The clock that paced and operated runs go by. Clones refer to the same one.
///
/// ```
/// use hybridsim_core::*;
/// use hybridsim_parallel::{Paced, Wall};
///
/// let (mut sim, wall) = (Simulation::new(1), Wall::fake());
/// Paced::new(&mut sim).wall(wall.clone()).block_on(hold(3600.0))?;
/// assert_eq!(wall.now().as_secs(), 3600);
/// # Ok::<(), hybridsim_parallel::PacedError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Wall(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Real(Instant),
    Fake(Arc<Fake>),
}

impl Wall {
    /// The machine's monotonic clock, from zero now.
    pub fn real() -> Wall {
        Wall(Kind::Real(Instant::now()))
    }

    /// A clock for tests, on which code takes no time. It jumps ahead whenever every thread of a run
    /// waits, so a run is quick and exact however busy the machine is.
    pub fn fake() -> Wall {
        Wall(Kind::Fake(Arc::default()))
    }

    /// The time since it was made.
    pub fn now(&self) -> Duration {
        match &self.0 {
            Kind::Real(origin) => origin.elapsed(),
            Kind::Fake(fake) => fake.now(),
        }
    }

    /// Blocks until it shows `time`. A fake one jumps there.
    pub fn sleep_until(&self, time: Duration) {
        match &self.0 {
            Kind::Real(_) => self.sleeper().wait(Some(time), Duration::ZERO),
            Kind::Fake(fake) => fake.pass(|_| time),
        }
    }

    /// Stands for real work: keeps the processor busy for `length`, or lets that much time pass on a fake clock.
    ///
    /// There the work of a run's threads overlaps, as if each had a core. In a virtual run that
    /// [predicts](crate::MessageCost::charge) an operated one, a fake clock stays, and the step is charged `length`.
    pub fn spend(&self, length: Duration) {
        match &self.0 {
            Kind::Real(origin) => {
                let end = origin.elapsed().saturating_add(length);
                while origin.elapsed() < end {}
            }
            Kind::Fake(_) if live::spend(length) => {}
            Kind::Fake(fake) => fake.pass(|now| now.saturating_add(length)),
        }
    }

    pub(crate) fn is_real(&self) -> bool {
        self.as_fake().is_none()
    }

    pub(super) fn as_fake(&self) -> Option<&Arc<Fake>> {
        if let Kind::Fake(fake) = &self.0 { Some(fake) } else { None }
    }

    /// The calling thread's place among those that wait on this clock.
    pub(crate) fn sleeper(&self) -> Sleeper {
        let membership = self.as_fake().and_then(|fake| Membership::new(fake, Role::Simulation));
        let wakeup = Wakeup { wall: self.clone(), is_woken: Arc::default(), thread: std::thread::current() };
        Sleeper { wakeup, _membership: membership.map(Membership::take_up) }
    }
}

/// Ends a thread's wait, or its next one.
#[derive(Clone, Debug)]
pub(crate) struct Wakeup {
    wall: Wall,
    is_woken: Arc<AtomicBool>,
    thread: Thread,
}

impl Wakeup {
    pub(crate) fn wake(&self) {
        // Only the first of many wake-ups pays for a system call.
        if !self.is_woken.swap(true, Ordering::SeqCst) {
            match &self.wall.0 {
                Kind::Real(_) => self.thread.unpark(),
                Kind::Fake(fake) => fake.notify(),
            }
        }
    }
}

/// Lets one thread wait on a wall. While it lives, a fake wall counts that thread as taking part.
pub(crate) struct Sleeper {
    wakeup: Wakeup,
    _membership: Option<Membership>,
}

impl Sleeper {
    pub(crate) fn wakeup(&self) -> Wakeup {
        self.wakeup.clone()
    }

    /// Waits for a wake-up or the deadline, spinning for the first `spin`. Look for work after it.
    pub(crate) fn wait(&self, deadline: Option<Duration>, spin: Duration) {
        self.wait_in(WaitStyle { spin, ..WaitStyle::default() }, deadline);
    }

    pub(super) fn wait_in(
        &self,
        WaitStyle { spin, shares_core, core }: WaitStyle,
        deadline: Option<Duration>,
    ) {
        let Wakeup { wall, is_woken, .. } = &self.wakeup;
        match &wall.0 {
            Kind::Fake(fake) => fake.wait(deadline, is_woken),
            Kind::Real(origin) => {
                let (sleep_from, early) =
                    (origin.elapsed() + spin, if shares_core { Duration::ZERO } else { OVERSHOOT });
                // `park` can return for no reason, or for an `unpark` that was meant for something else, so only the
                // flag counts.
                while !is_woken.load(Ordering::SeqCst) {
                    let now = origin.elapsed();
                    match deadline.map(|deadline| deadline.saturating_sub(now)) {
                        Some(Duration::ZERO) => break,
                        left if now < sleep_from || left.is_some_and(|left| left <= early) => {
                            std::hint::spin_loop()
                        }
                        left => {
                            let _pinned = core.map(Pinned::to);
                            left.map_or_else(std::thread::park, |left| {
                                std::thread::park_timeout(left - early)
                            });
                        }
                    }
                }
            }
        }
        // A swap, so that the caller sees the work of whoever found the flag set already.
        is_woken.swap(false, Ordering::SeqCst);
    }
}
