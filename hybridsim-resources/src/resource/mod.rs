//! A pool of identical units.
//!
//! `Pool` is what a [`Resource`] points to. Its state is `Claims`: the queue, and the count of the units in use. Each
//! request is one claim from its first poll until its permit is dropped, and `Stage` says how far it has got.
//!
//! An [`Acquire`] calls `Pool::ask` (in `serve`), which grants the claim or puts it in line. Once the claim is
//! granted, `Pool::take` turns it into a [`Permit`], whose drop calls `Pool::release`. Every change ends with
//! `Pool::settle`, which serves the line from its head and updates the statistics.
//!
//! Everything else stays off that path. `evict` has preemption, `together` has [`acquire_all`], and `ticket` and
//! `transfer` change a request that waits. `extras` holds what only some resources need, for `numbers`, `roster`,
//! `shifts` and the details. `blocked`, `report` and `warnings` tell the user what happened.

mod acquire;
mod adjust;
mod alarm;
mod blocked;
mod claim;
mod claims;
mod evict;
mod extras;
mod load;
mod numbers;
mod permit;
mod pool;
mod refusal;
mod report;
mod roster;
mod serve;
mod shifts;
mod ticket;
mod together;
mod transfer;
mod warnings;
mod work;

use std::fmt;
use std::rc::Rc;

use hybridsim_core::hooks::{Component, is_in_run};
use hybridsim_core::stats::Report;
use hybridsim_core::wait::{in_step, register};
use hybridsim_core::{Entity, observe};

pub use self::acquire::Acquire;
pub use self::permit::{Permit, Preempted};
use self::pool::{Pool, State};
pub use self::refusal::QueueFull;
pub use self::roster::ShiftEnd;
pub use self::ticket::Ticket;
pub use self::together::acquire_all;
pub use self::work::Impatient;
use crate::component::{change, in_own};
use crate::detail::Detail;
use crate::queue::End;

/// A pool of identical units, such as servers, machines or connections. Clones refer to the same pool.
///
/// Requests are served by priority, and requests of equal priority in the order of their arrival. No request
/// overtakes another: if the first in line needs more units than are free, everyone waits.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// async fn customer(desk: Resource) {
///     let _permit = desk.acquire().await;
///     hold(5.0).await;
/// }
///
/// let mut sim = Simulation::new(1);
/// let desk = Resource::new(2).named("desk");
/// for _ in 0..4 {
///     sim.spawn(customer(desk.clone()));
/// }
/// sim.run()?;
/// assert_eq!(sim.report().get("desk.waiting_time").unwrap().mean, 2.5);
/// # Ok::<(), Error>(())
/// ```
///
/// [`Acquire`] has the ways to refine a request, and [`Permit`] the rules of preemption.
///
/// # Leaving the queue
///
/// - If a waiter or a holder is aborted, its place and its units go to the next in line at that instant.
/// - If the first in line gives up, the requests behind it are served at once if they fit.
/// - A request that gives up and asks again is a new request. Use a [`Ticket`] to keep the time of arrival.
///
/// # Warnings
///
/// A resource warns if all its permits are released at the instant of their grant, which usually means that they were
/// not kept in a variable. It also warns of a request for more units than it has. The simulation's report warns of
/// requests that are stranded at a resource, whether or not the resource is named.
///
/// # Several simulations
///
/// A resource belongs to the simulation that last used it. While that simulation is alive, a call from outside a run
/// acts in it. Examples are [`set_capacity`](Resource::set_capacity), [`fail`](Resource::fail) and dropping a permit.
/// After the simulation has ended, reading the resource shows what the run left.
///
/// A later simulation finds the resource without requests, faults or statistics. Its capacity is the one that was
/// last set outside a run. A permit that was kept from the earlier simulation holds nothing, and a request that was
/// kept waits for ever. A named resource appears in the report of each simulation that uses it, and may be given the
/// same name again. If the earlier simulation is still alive, it keeps its report but cannot run any further.
///
/// # Cost
///
/// Joining the queue, leaving it and being served never scan the queue. These things cost more:
///
/// - A preempting request looks at the less urgent holders until it has found enough units. While there are not
///   enough, it looks again at each change.
/// - A change through a ticket walks past the requests that it overtakes.
/// - With numbered units, each change looks at the requests that wait for busy units, as long as another unit is free
///   or could be preempted.
#[derive(Clone)]
pub struct Resource(Rc<Pool>);

impl Resource {
    /// A pool of `capacity` units.
    #[track_caller]
    pub fn new(capacity: usize) -> Resource {
        let pool = Pool::new(capacity);
        register(&pool);
        Resource(pool)
    }

    /// Names it in errors, and shows its [`report`](Resource::report) in the simulation's.
    ///
    /// # Panics
    /// If the name is taken, or there is no simulation yet.
    #[must_use]
    #[track_caller]
    pub fn named(self, name: impl AsRef<str>) -> Resource {
        self.0.name.give_to(&self.0, name.as_ref(), Pool::report);
        self
    }

    /// Serves the requests of one priority last come, first served.
    #[must_use]
    pub fn lifo(self) -> Resource {
        self.0.state.borrow_mut().end = End::Front;
        self
    }

    /// Lets at most `limit` requests wait. Ask with [`or_balk`](Acquire::or_balk): a plain request that
    /// finds the queue full ends the run with an error.
    #[must_use]
    pub fn queue_limit(self, limit: usize) -> Resource {
        self.0.limit.set(limit);
        self
    }

    /// Adds counts, quantiles of the waits, and the requests that gave up to the report. The [`Detail`] can also
    /// split these by [class](Acquire::class) and by hour.
    ///
    /// A request that is [moved](Ticket::move_to) to another resource counts here as having given up. A request that
    /// has a [patience](Acquire::patience) and can be preempted counts as served only when its work ends.
    #[must_use]
    pub fn detailed(self, detail: Detail) -> Resource {
        self.0.state.borrow_mut().extras().details.turn_on(detail, "waiting_time");
        self
    }

    /// Asks for a unit. The request can be refined before it is awaited.
    #[inline]
    #[track_caller]
    pub fn acquire(&self) -> Acquire {
        Acquire::new(&self.0)
    }

    fn change(&self, effect: impl FnOnce(&Pool, &mut State) + 'static) {
        let pool = self.0.clone();
        change(&*self.0, |_| {
            in_step(move || {
                let state = &mut *pool.state.borrow_mut();
                // An idle resource has no timer, so it may have missed changes of shift that come before this change.
                pool.keep_up(state);
                effect(&pool, state);
                pool.settle(state);
            });
        });
    }

    /// Changes the number of units. A cut evicts nobody: units go as they are released.
    ///
    /// A later simulation starts with the number that was last set outside a run.
    ///
    /// # Panics
    /// If it follows a calendar of shifts or breaks.
    #[track_caller]
    pub fn set_capacity(&self, capacity: usize) {
        assert!(
            self.0.state.borrow().roster().is_none(),
            "{} follows a roster, so its capacity cannot be set: put the change in its calendar",
            self.0.describe()
        );
        // This is asked here, since the closure below may run later.
        let set_up = !is_in_run();
        self.change(move |pool, state| {
            state.capacity = capacity;
            pool.resized.set(true);
            if set_up {
                pool.set_up_capacity.set(capacity);
            }
        });
    }

    /// Preempts every holder, and serves nobody until it has been repaired as often as it has failed.
    pub fn fail(&self) {
        // In a measured step the closure runs later, when the caller may no longer be the running entity.
        let by = Entity::current();
        self.change(move |pool, state| {
            state.faults += 1;
            if state.faults == 1 {
                observe::fault(pool.name.label("resource"), true);
            }
            pool.evict_all(state, by);
        });
    }

    /// Undoes one [`fail`](Resource::fail). Does nothing if it has not failed.
    pub fn repair(&self) {
        self.change(|pool, state| {
            if state.faults == 1 {
                observe::fault(pool.name.label("resource"), false);
            }
            state.faults = state.faults.saturating_sub(1);
        });
    }

    /// Whether it has failed and has not been repaired.
    pub fn is_down(&self) -> bool {
        self.0.before_reading();
        self.0.state.borrow().faults != 0
    }

    /// The number of units. If it has a roster, they are those on shift and not due for a break.
    pub fn capacity(&self) -> usize {
        self.0.before_reading();
        self.0.present_capacity()
    }

    /// The number of units that are held, on duty or in overtime.
    pub fn in_use(&self) -> usize {
        self.0.before_reading();
        let state = self.0.state.borrow();
        state.used + state.extras.as_ref().map_or(0, |extras| extras.relieved)
    }

    /// Those of them that are not on a break.
    pub(crate) fn at_work(&self) -> usize {
        self.0.before_reading();
        let load = self.0.state.borrow().load();
        load.working + load.relieved
    }

    /// The number of units that are free.
    pub fn available(&self) -> usize {
        self.0.before_reading();
        self.0.state.borrow().free_of(self.0.present_capacity())
    }

    /// The number of requests that wait.
    pub fn waiting(&self) -> usize {
        self.0.before_reading();
        self.0.state.borrow().waiting()
    }

    /// Its statistics.
    ///
    /// | Metric | Meaning |
    /// |---|---|
    /// | `queue_length` | requests that wait, over time |
    /// | `waiting_time` | from a request to its first grant; requests that give up are left out |
    /// | `service_time` | how long a permit had its units, in all |
    /// | `throughput` | permits released in a second |
    /// | `utilization` | units at work over units on duty, without breaks and overtime; time when it is down counts as idle |
    /// | `refusal_rate` | requests that balked in a second, if it has a queue limit |
    /// | `preemption_rate` | permits preempted in a second, if preemption was tried or its roster interrupts |
    /// | `on_duty` | units on shift and not on a break, over time, if it has a roster |
    /// | `on_overtime` | units at work after their shift, over time, if its roster lets them |
    /// | `overtime` | the time that they have so worked, in all |
    /// | `on_break` | units on a break, over time, if it has breaks |
    /// | `break_delay` | how long a [requested break](Acquire::as_break) waited to begin |
    ///
    /// A break does not count in `queue_length`, `waiting_time`, `service_time` or `throughput`. A unit that works
    /// into its break is still on duty. `service_time` leaves out the time for which work was interrupted, and
    /// includes work that a restart wasted. `preemption_rate` includes interruptions by breaks and by the ends of
    /// shifts.
    ///
    /// Requests that still wait count as unfinished in `waiting_time`, and permits that are still held count as
    /// unfinished in `service_time`. The report doubts a mean that the unfinished work would raise by much.
    pub fn report(&self) -> Report {
        self.0.before_reading();
        self.0.home().enter(|| self.0.report())
    }

    /// How often it has started clean in a later simulation.
    pub(crate) fn renewals(&self) -> u64 {
        self.0.renewals.get()
    }

    /// Runs `body` in its own simulation, if that is alive.
    pub(crate) fn in_own_simulation(&self, body: impl FnOnce()) {
        in_own(self.0.home(), body);
    }

    /// Gives it the name of the component that it is a part of, which makes the report.
    pub(crate) fn name_after(&self, owner: &str) {
        self.0.name.set(owner);
    }
}

impl fmt::Debug for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Resource")
            .field("name", &self.0.name.get())
            .field("capacity", &self.capacity())
            .field("in_use", &self.in_use())
            .field("waiting", &self.waiting())
            .finish()
    }
}
