//! Acting on an entity from outside: abort, suspend, resume, and cutting a hold short.

use std::fmt;
use std::time::Duration;

use crate::kernel::agenda::action;
use crate::kernel::current;
use crate::kernel::deadline::Deadline;
use crate::kernel::observer::Event;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::task::{Task, flag};
use crate::kernel::waiter::Entity;
use crate::steps::parts::Activity;
use crate::time::duration;

impl Entity {
    /// The entity that is running. In set-up code or a scheduled closure there is none, and the
    /// result is like an entity that has ended.
    #[inline]
    pub fn current() -> Entity {
        current::if_running(|kernel| kernel.map_or(Entity::NOBODY, Kernel::entity))
    }

    /// The name that it was [given](crate::IntoEntity::named), or else its function's name and its
    /// number in the simulation: `customer#17`. `None` once it has ended.
    pub fn name(self) -> Option<String> {
        current::with_owner(self, |kernel, _| kernel.name_of(self))
    }

    /// Whether it has returned or been aborted.
    pub fn is_finished(self) -> bool {
        current::with_owner(self, |_, task| task.has(flag::ENDED)).unwrap_or(true)
    }

    /// Whether it is suspended.
    pub fn is_suspended(self) -> bool {
        current::with_owner(self, |_, task| task.has(flag::SUSPENDED)).unwrap_or(false)
    }

    /// How urgent its steps are to an element's [scheduler](crate::scheduling): higher goes first.
    /// An entity on an element starts with its creator's priority, or else zero.
    pub fn priority(self) -> i32 {
        current::with_owner(self, |_, task| task.priority()).unwrap_or(0)
    }

    /// Sets the [`priority`](Entity::priority) of the steps that it asks for from now on.
    pub fn set_priority(self, priority: i32) {
        current::with_owner(self, |_, task| task.extra().priority.set(priority));
    }

    /// The deadline that it works to, for an element's [scheduler](crate::scheduling). It starts with none.
    pub fn deadline(self) -> Option<Deadline> {
        current::with_owner(self, |_, task| task.extra().deadline.borrow().clone()).flatten()
    }

    /// Sets the [`deadline`](Entity::deadline) of the steps that it asks for from now on.
    pub fn set_deadline(self, deadline: Option<Deadline>) {
        current::with_owner(self, |_, task| task.extra().deadline.replace(deadline));
    }

    /// Drops it now, which frees whatever it holds. An entity that aborts itself runs on to its
    /// next wait.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// Simulation::new(1).block_on(async {
    ///     let job = spawn(hold(10.0));
    ///     job.entity().abort();
    ///     assert!(job.await.is_err());
    /// })?;
    /// # Ok::<(), Error>(())
    /// ```
    pub fn abort(self) {
        self.control(move |kernel, task| {
            if task.has(flag::ENDED) || !task.is_being_polled() {
                return kernel.abort(self);
            }
            // A future cannot be dropped during its own poll. So it is stopped at its next wait, and dropped after
            // this event.
            task.set(flag::DOOMED, true);
            kernel.halt();
            kernel.defer(action(move || current::running(|kernel| kernel.abort(self))));
        });
    }

    /// Stops it until it has been resumed as often as it has been suspended.
    ///
    /// Its steps pause and free their element. Its sleeps and timeouts keep running, its mailboxes
    /// keep filling, and it keeps what it holds and its place in queues. An entity that suspends
    /// itself stops at its next wait.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// let mut sim = Simulation::new(1);
    /// let job = sim.spawn(hold(5.0)).entity();
    /// schedule(1.0, move || job.suspend());
    /// schedule(3.0, move || job.resume());
    /// sim.run()?;
    /// assert_eq!(sim.now().as_secs_f64(), 7.0);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn suspend(self) {
        self.control(move |kernel, task| {
            if task.extra().suspensions.replace(task.extra().suspensions.get() + 1) == 0 {
                self.set_suspended(kernel, &task, true);
                if !task.has(flag::ENDED) && task.is_being_polled() {
                    kernel.halt();
                }
            }
        });
    }

    /// Undoes one [`suspend`](Entity::suspend). Does nothing if it is not suspended.
    pub fn resume(self) {
        self.control(move |kernel, task| {
            if task.extra().suspensions.replace(task.extra().suspensions.get().saturating_sub(1)) == 1 {
                self.set_suspended(kernel, &task, false);
                // The entity has missed a poll while it was suspended.
                if task.has(flag::WOKEN) {
                    kernel.queue_poll(self);
                }
            }
        });
    }

    /// Acts at once, or in a measured step when that has been played out this far.
    fn control(self, act: impl FnOnce(&Kernel, Task) + 'static) {
        current::with_owner(self, |kernel, task| {
            if !kernel.is(mode::METERED) {
                return act(kernel, task);
            }
            kernel.at_offset(Box::new(move |reached| {
                reached.then(|| current::with_owner(self, act));
            }));
        });
    }

    fn set_suspended(self, kernel: &Kernel, task: &Task, suspended: bool) {
        task.set(flag::SUSPENDED, suspended);
        kernel.emit(|| Event::Suspended { entity: kernel.number_of(self), suspended });
        let activity = Activity::of(task);
        activity.suspended.set(suspended);
        // A plain hold is only a timer, which cannot pause, so it becomes a step first.
        activity.adopt_hold(kernel, self, task);
        activity.refresh(kernel);
    }

    /// Ends the [`hold`](crate::hold) that it is in, as if the time were up, and returns the work
    /// that was left. `None` if it is not in one.
    ///
    /// Of several holds, such as a step and its interrupt's handler, the latest begun is cut. A
    /// measured step cannot be cut short, since its result cannot come early.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// let mut sim = Simulation::new(1);
    /// let job = sim.spawn(hold(5.0)).entity();
    /// sim.run_until(2.0)?;
    /// assert_eq!(job.cut_short().unwrap().as_secs(), 3);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn cut_short(self) -> Option<Duration> {
        current::with_owner(self, |kernel, task| {
            let activity = Activity::of(&task);
            activity.adopt_hold(kernel, self, &task);
            let hold = activity.steps().into_iter().rfind(|step| step.is_hold.get())?;
            Some(duration(hold.cut_short(kernel)))
        })?
    }
}

impl fmt::Debug for Entity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Entity({})", self.name().as_deref().unwrap_or("ended"))
    }
}
