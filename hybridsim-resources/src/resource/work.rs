//! Acquiring, working and releasing in one call, through preemptions and the ends of shifts.

use std::cell::Cell;
use std::fmt;
use std::time::Duration;

use hybridsim_core::hooks::{Component, warn};
use hybridsim_core::{Delay, Elapsed, hold, timeout};

use super::acquire::Acquire;
use super::claim::Stage;
use super::permit::Permit;
use super::roster::ShiftEnd;

/// Work that has restarted this often is unlikely ever to fit into a shift.
const MANY_RESTARTS: u32 = 100;

impl Acquire {
    /// Acquires, [`hold`]s for `length`, and releases. If it is preempted it resumes, or at the end of a shift
    /// does as the roster says.
    ///
    /// Preemption suspends the whole entity. To pause only this, as in a `join!`, use [`work`](Acquire::work).
    /// It is the same as that if the request has a [ticket](Acquire::ticket), or the roster restarts work.
    #[track_caller]
    pub fn hold(mut self, length: impl Delay) -> impl Future<Output = ()> {
        // The hold is made here, outside the async block, so that it knows the caller's line.
        let work = hold(length);
        if self.may_restart() {
            self.special().borrow_mut().length = length.to_duration();
        }
        async {
            if let Some(length) = self.length() {
                // It is boxed so that this rare case does not make every `hold` future larger.
                return Box::pin(self.work(length)).await;
            }
            let _permit = self.await;
            work.await;
        }
    }

    /// As [`hold`](Acquire::hold), but preemption pauses only this work, and the rest of the entity goes on.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::*;
    /// let mut sim = Simulation::new(1);
    /// let (doctor, nurse) = (Resource::new(1), Resource::new(1));
    /// let emergency = doctor.acquire().priority(1).preempt();
    /// schedule(1.0, || drop(spawn(emergency.hold(5.0))));
    /// sim.block_on(all([doctor.acquire().work(4.0), nurse.acquire().work(6.0)]))?;
    /// assert_eq!(sim.now().as_secs_f64(), 9.0);
    /// # Ok::<(), Error>(())
    /// ```
    #[track_caller]
    pub fn work(self, length: impl Delay) -> impl Future<Output = ()> {
        let mut job = Job::new(length);
        async move {
            let mut permit = self.await;
            while !job.go_on(&mut permit).await {}
        }
    }

    /// Gives up if a wait lasts longer than `patience` says. That is asked afresh for each wait: the first, and
    /// each one after a preemption or the end of a shift.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::*;
    /// let shifts = Calendar::daily([("00:00", 1.0), ("00:02", 0.0)])?;
    /// let agents = Resource::new(0).rostered(&shifts, ShiftEnd::Resume);
    /// let mut sim = Simulation::new(1);
    /// let call = agents.acquire().patience(|| minutes(1.0));
    /// assert!(sim.block_on(async { call.hold(minutes(5.0)).await })?.is_err());
    /// assert_eq!(sim.now().as_secs_f64(), minutes(3.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn patience<D: Delay, P: FnMut() -> D>(mut self, patience: P) -> Impatient<P> {
        // Only the details need to know, and other requests stay on the quick path without special terms.
        if self.is_detailed() {
            self.special().borrow_mut().terms.is_impatient = true;
        }
        Impatient { request: self, patience }
    }
}

/// A request that may give up, from [`Acquire::patience`].
#[must_use = "a request does nothing until it is given its work with `hold`, and awaited"]
pub struct Impatient<P> {
    request: Acquire,
    patience: P,
}

impl<D: Delay, P: FnMut() -> D> Impatient<P> {
    /// As [`Acquire::work`], but it ends with an error if it gives up.
    ///
    /// Work that is given up half done counts in neither `throughput` nor `service_time`.
    #[track_caller]
    pub fn hold(self, length: impl Delay) -> impl Future<Output = Result<(), Elapsed>> {
        let (Impatient { request, mut patience }, mut job) = (self, Job::new(length));
        async move {
            let mut permit = timeout(patience(), request).await?;
            while !job.go_on(&mut permit).await {
                if let Err(elapsed) = timeout(patience(), permit.regain()).await {
                    // This keeps the permit's drop from counting the work as served.
                    permit.pool().state.borrow_mut().queue[permit.key].stage = Stage::Refused;
                    return Err(elapsed);
                }
            }
            Ok(())
        }
    }
}

impl<P> fmt::Debug for Impatient<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Impatient").finish_non_exhaustive()
    }
}

struct Job {
    length: Duration,
    left: Duration,
    restarts: u32,
}

impl Job {
    #[track_caller]
    fn new(length: impl Delay) -> Job {
        // A hold refuses a bad length with the error that names the caller's line.
        let length = length.to_duration().unwrap_or_else(|| {
            drop(hold(length));
            Duration::MAX
        });
        Job { length, left: length, restarts: 0 }
    }

    /// Works until the end or a preemption, and returns whether that was the end.
    async fn go_on(&mut self, permit: &mut Permit) -> bool {
        // Measured code before the work may still be being played out when the units are lost.
        let has_begun = Cell::new(false);
        let work = async {
            has_begun.set(true);
            hold(self.left).await;
        };
        let Err(lost) = permit.run(work).await else { return true };
        if lost.shift_end == Some(ShiftEnd::Restart) {
            (self.left, self.restarts) = (self.length, self.restarts.saturating_add(1));
            if self.restarts == MANY_RESTARTS {
                let name = permit.pool().describe();
                warn(&name, || {
                    format!(
                        "work of {:?} on {name} has restarted at the end of {MANY_RESTARTS} shifts. If it is \
                         longer than every shift it never ends: use `ShiftEnd::Resume` or longer shifts",
                        self.length
                    )
                });
            }
        } else if has_begun.get() {
            self.left = lost.remaining;
        }
        false
    }
}
