//! A simulation: making one, running it, and reading its results.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fmt;
use std::future::poll_fn;
use std::panic::Location;
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use crate::deadlock::Deadlock;
use crate::entity::join::JoinHandle;
use crate::entity::spawn::{IntoEntity, spawn};
use crate::error::{Error, Waiting};
use crate::kernel::cost_hook::CostHook;
use crate::kernel::current;
use crate::kernel::observer::{Event, Observer};
use crate::kernel::ports::Ports;
use crate::kernel::stall::Stall;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::stopwatch::Clock;
use crate::mail::undelivered::{Losses, Undelivered};
use crate::stats::{self, Report};
use crate::steps::names::{Refinement, StepCost};
use crate::time::{IntoTime, Span, Time};
use crate::units::style::TimeStyle;

/// A virtual clock, and the entities that live by it.
///
/// Everything due at one instant runs in the order in which it was scheduled, and the same seed
/// gives the same run. Outside a run, free functions such as [`spawn`] and [`now`](crate::now) act on
/// the simulation that this thread most recently made or used.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(42);
/// let (addr, inbox) = mailbox();
/// sim.spawn(async move {
///     loop {
///         hold(1.0).await;
///         addr.send(now());
///     }
/// });
/// sim.run_until(3.0)?;
/// assert_eq!(inbox.len(), 3);
/// # Ok::<(), Error>(())
/// ```
///
/// # Several simulations
///
/// A thread can have several simulations. Outside a run, choose one with [`enter`](Self::enter), or use its own
/// methods, such as [`spawn`](Self::spawn) and [`tally`](Self::tally).
///
/// A handle to an entity, a mailbox, a statistic, an element, a resource or a link acts on the simulation in which
/// it was used, even if another simulation is newer. The exception is [`Element::spawn`](crate::Element::spawn),
/// which follows the rule for free functions.
///
/// A component, such as an element or a resource, belongs to one simulation at a time. A later simulation that uses
/// the component finds it clean, with no statistics, claims, steps or faults. If the earlier simulation is still
/// alive, it keeps its report, but running it again gives [`Error::Reused`].
///
/// # Dropping a simulation
///
/// Dropping a simulation drops every entity once. A destructor can call [`is_closing`](crate::is_closing) to tell
/// that from an abort. If destructors keep starting more entities, the simulation prints a warning and leaks the
/// rest.
pub struct Simulation {
    pub(crate) kernel: Rc<Kernel>,
}

/// The statistics of a simulation whose components have passed to a later one.
#[derive(Default)]
pub(crate) struct LastReport(pub(crate) RefCell<Option<stats::Snapshots>>);

impl Simulation {
    /// A simulation at time zero, whose random streams all follow from `seed`.
    pub fn new(seed: u64) -> Simulation {
        // In the destructor of a thread-local, the thread's own table may have gone.
        let ports = Ports::of_thread().unwrap_or_else(Ports::for_thread);
        Simulation::with_ports(seed, ports)
    }

    pub(crate) fn with_ports(seed: u64, ports: Rc<Ports>) -> Simulation {
        let kernel = Rc::new_cyclic(|this| Kernel::new(seed, ports, this.clone()));
        current::make_latest(&kernel);
        Simulation { kernel }
    }

    /// Times real code with `clock`, except where an element or a step names another.
    #[must_use]
    pub fn clock(self, clock: Clock) -> Simulation {
        self.set_clock(clock);
        self
    }

    /// As [`clock`](Self::clock), for a simulation that you have only borrowed, such as a study's.
    pub fn set_clock(&self, clock: Clock) {
        self.kernel.metering.clock.set(clock);
    }

    /// Puts every entity on the [null element](crate::Element::null), where steps never queue and real code costs
    /// nothing. Only holds and sleeps then take time.
    #[must_use]
    pub fn all_on_null_element(self) -> Simulation {
        self.kernel.metering.all_null.set(true);
        self
    }

    /// Makes every named [`stream`](crate::stream) [antithetic](crate::Stream::antithetic). The
    /// entities' own streams stay as they are.
    ///
    /// # Panics
    /// If a named stream is already in use.
    #[must_use]
    #[track_caller]
    pub fn antithetic(self) -> Simulation {
        crate::random::streams::make_antithetic(&self.kernel);
        self
    }

    /// Sets how many events and waits one instant may hold before the run ends with
    /// [`Error::Stalled`]. The default is ten million; eight more are allowed for each entity.
    #[must_use]
    pub fn stall_limit(self, limit: u64) -> Simulation {
        self.kernel.extension::<Stall>().limit.set(limit);
        self
    }

    /// Makes a [deadlock](Self::deadlocks) end the run with [`Error::Deadlock`], although other entities could
    /// go on. Otherwise it is a warning in the report.
    ///
    /// The run looks for one as it returns, and after every few events for each of its entities. That slows it,
    /// but does not change it.
    #[must_use]
    pub fn fail_on_deadlock(self) -> Simulation {
        self.kernel.waits.deadlock_is_fatal.set(true);
        self
    }

    /// Tells `observer` of the entities that exist, and of all that happens from now on.
    pub fn observe(&self, observer: impl Observer) {
        let kernel = self.used();
        // The earlier observers are set aside, so that only the new one hears of what exists already.
        let mut earlier = kernel.observers.all.replace(vec![Box::new(observer)]);
        kernel.set_mode(mode::OBSERVED, true);
        if kernel.style() != TimeStyle::default() {
            kernel.emit(|| Event::Styled { style: kernel.style() });
        }
        let mut entities = Vec::from_iter(kernel.entities.table.borrow().iter().map(|(entity, _)| entity));
        // Slots are reused, so the table is not in the order of spawning.
        entities.sort_by_key(|&entity| kernel.number_of(entity));
        entities.into_iter().for_each(|entity| kernel.introduce(entity, None));
        earlier.append(&mut kernel.observers.all.borrow_mut());
        kernel.observers.all.replace(earlier);
    }

    /// Lets `hook` see and supply the cost of every measured step, in place of any earlier hook.
    pub fn set_cost_hook(&self, hook: impl CostHook) {
        self.kernel.metering.cost_hook.replace(Some(Box::new(hook)));
    }

    /// From now on, runs the real code of every [`step`](crate::step) with one of these names.
    ///
    /// A name that no step has had when [`run`](Self::run) ends gives [`Error::UnknownStep`]. After
    /// [`block_on`](Self::block_on) or [`run_until`](Self::run_until) the step may be yet to come, so
    /// ask [`Refinement::check`], or dropping the simulation prints a warning. `block_on` gives the
    /// error itself if the name is within two letters of an estimated step's.
    pub fn refine(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Refinement {
        self.kernel.common().names.choose(names.into_iter())
    }

    /// Tells observers how a run has ended, and passes the outcome on.
    pub(crate) fn told<T>(&self, outcome: Result<T, Error>) -> Result<T, Error> {
        self.kernel.emit(|| outcome.as_ref().err().map_or(Event::Returned, |error| Event::Failed { error }));
        outcome
    }

    /// Runs set-up code with this simulation as the current one. Needed only where that is not so
    /// already: among several simulations, or for one inside another's entity.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// let (first, second) = (Simulation::new(1), Simulation::new(2));
    /// first.enter(|| spawn(hold(1.0)));
    /// assert_eq!((first.entities(), second.entities()), (1, 0));
    /// ```
    pub fn enter<R>(&self, set_up: impl FnOnce() -> R) -> R {
        current::enter(self.used(), set_up)
    }

    /// The kernel, which becomes the one that free functions act on outside a run.
    fn used(&self) -> &Kernel {
        current::make_latest(&self.kernel);
        &self.kernel
    }

    /// An entity may use another simulation, but this one is used until the run returns.
    pub(crate) fn drive(&self, limit: Time, single: bool) -> Result<bool, Error> {
        let outcome = self.kernel.drive(limit, single);
        self.used();
        outcome
    }

    /// Starts an entity with no element. See [`spawn`].
    #[track_caller]
    pub fn spawn<E: IntoEntity>(&self, entity: E) -> JoinHandle<E::Output, E::Addr> {
        let site = Location::caller();
        self.enter(|| crate::entity::spawn::spawn_on(None, entity, site))
    }

    /// The seed that it was made with.
    pub fn seed(&self) -> u64 {
        self.kernel.random.seed
    }

    /// The virtual time.
    pub fn now(&self) -> Time {
        self.kernel.events.now()
    }

    /// Runs until no event is left. A timer that has been cancelled does not move the clock.
    ///
    /// Entities that still wait then, such as idle servers, are no error unless they wait for each other in a
    /// cycle. Such cycles are found through resources and joins.
    pub fn run(&mut self) -> Result<(), Error> {
        let outcome = self.drive(Time::MAX, false).and_then(|_| self.check_for_end_of_time());
        let outcome = outcome.and_then(|()| self.kernel.check_for_deadlock());
        let outcome = outcome.map(|()| self.kernel.warn_of_foreign_waits(1));
        self.told(outcome.and_then(|()| self.kernel.common().names.check()))
    }

    /// Runs every event up to and including `time`, and leaves the clock there.
    ///
    /// A run in pieces equals the run in one. A time that has passed is [`Error::Past`], after
    /// which the simulation can go on.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// let mut sim = Simulation::new(1);
    /// let job = sim.spawn(hold(5.0));
    /// sim.run_until(3.0)?;
    /// assert!(!job.is_finished());
    /// sim.run_until(8.0)?;
    /// assert!(job.is_finished());
    /// assert_eq!(sim.now().as_secs_f64(), 8.0);
    /// # Ok::<(), Error>(())
    /// ```
    #[track_caller]
    pub fn run_until(&mut self, time: impl IntoTime) -> Result<(), Error> {
        let (kernel, location, style) = (self.used(), Location::caller(), self.time_style());
        // A failed simulation repeats its error, whatever is wrong with the argument.
        kernel.failure.borrow().clone().map_or(Ok(()), Err)?;
        let caller = || "`run_until`".to_owned();
        let limit = match time.since_start() {
            Ok(Span::FOREVER) => return self.run(),
            Ok(span) => Time::ZERO.plus(span.nanos()).min(Time::MAX),
            Err(seconds) => {
                return Err(Error::InvalidDelay {
                    entity: caller(),
                    time: self.now(),
                    seconds,
                    location,
                    style,
                });
            }
        };
        if limit < self.now() {
            return Err(Error::Past {
                entity: caller(),
                time: self.now(),
                requested: limit,
                location,
                style,
            });
        }
        if self.told(self.drive(limit, false))? && kernel.events.is_empty() {
            self.told(kernel.check_for_deadlock())?;
            // The caller may be about to wake a lone one, but two may be waiting for each other.
            kernel.warn_of_foreign_waits(2);
            // The check may have run the kernel up to an earlier limit.
            kernel.events.set_limit(limit);
        }
        kernel.events.skip_to_limit();
        // Statistics read the time from their epoch outside a run, and levels must count the stretch after the last
        // event.
        kernel.statistics.epoch.now.set(limit);
        self.told(Ok(()))
    }

    /// Runs the next event. Returns whether there was one.
    pub fn step(&mut self) -> Result<bool, Error> {
        // What `next_event` has announced for now may turn out to bring no event. The clock must stay all the same.
        let pending = self.is_pending();
        let ran = self.told(self.drive(if pending { self.now() } else { Time::MAX }, true))? || pending;
        if !ran {
            self.told(self.check_for_end_of_time())?;
        }
        Ok(ran)
    }

    /// Runs until `future` ends, and returns its output. Other entities stay as they are.
    ///
    /// The future is an entity with no element, and may borrow from the caller. If it can never
    /// end, the result is [`Error::Stuck`].
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// let mut sim = Simulation::new(1);
    /// let mut ends = Vec::new();
    /// sim.block_on(async {
    ///     hold(2.0).await;
    ///     ends.push(now().as_secs_f64());
    /// })?;
    /// assert_eq!(ends, [2.0]);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn block_on<F: IntoFuture>(&mut self, future: F) -> Result<F::Output, Error> {
        /// Stops the run when the entity goes, by ending or by being aborted.
        struct Stop;
        impl Drop for Stop {
            fn drop(&mut self) {
                current::running(|kernel| {
                    kernel.agenda.stopping.set(true);
                    kernel.agenda.chores.set(true);
                });
            }
        }

        let kernel = self.used();
        // A task must be `'static`, and this future may borrow. So the future stays on this stack, and the entity
        // is a stub that polls it through `entities.root`.
        let output = Cell::new(None);
        let future = pin!(Some(future.into_future()));
        let future = RefCell::new(future);
        let poller = |cx: &mut Context<'_>| {
            let mut future = future.borrow_mut();
            let poll = future.as_mut().as_pin_mut().map_or(Poll::Pending, |future| future.poll(cx));
            poll.map(|value| {
                output.set(Some(value));
                // Its destructors must run now, as part of the entity, as those of a spawned future do.
                future.set(None);
            })
        };
        let stop = Stop;
        let entity = poll_fn(move |cx| {
            // This makes the closure own the guard, so that the guard is dropped with the entity.
            let _stop = &stop;
            current::running(|kernel| {
                kernel.entities.root.with(|poller| poller.map_or(Poll::Pending, |poller| poller(cx)))
            })
        });
        let root = self.enter(|| spawn(entity.named("block_on")));

        let outcome = kernel.entities.root.set_borrowing(&poller, || {
            kernel.drive(Time::MAX, false)?;
            // The run is stuck, and its report must not list joins that have been given up.
            if root.is_finished() { Ok(()) } else { kernel.renew_joins() }
        });
        let result = outcome.and_then(|()| match output.take() {
            Some(output) => kernel.common().names.check_spelling().map(|()| output),
            None if root.is_finished() => Err(Error::Aborted { time: self.now(), style: self.time_style() }),
            None => self.check_for_end_of_time().and_then(|()| Err(kernel.stuck(Some(root.entity())))),
        });
        let result = self.told(result);
        // After an error the future is still alive. It must go before what it borrows does, and inside its
        // simulation, so that its waits are withdrawn.
        self.enter(|| {
            future.borrow_mut().set(None);
            root.abort();
        });
        result
    }

    fn check_for_end_of_time(&self) -> Result<(), Error> {
        // The caller has run up to `Time::MAX`, so any event that is left lies beyond it.
        if self.kernel.events.is_empty() {
            Ok(())
        } else {
            Err(Error::EndOfTime { time: self.now(), style: self.time_style() })
        }
    }

    /// The time of the next event, or `None` if there is none.
    pub fn next_event(&self) -> Option<Time> {
        if self.is_pending() { Some(self.now()) } else { self.kernel.events.first_time() }
    }

    /// Whether set-up code or another thread has left something to be done before the next event.
    fn is_pending(&self) -> bool {
        self.kernel.entities.waker.remote.is_pending() || !self.kernel.agenda.deferred.borrow().is_empty()
    }

    /// Who waits for what, as [`Error::Stuck`] would say.
    pub fn waiting(&self) -> Vec<Waiting> {
        match self.kernel.stuck(None) {
            Error::Stuck { waiting, .. } => waiting,
            _ => Vec::new(),
        }
    }

    /// The cycles of waits that nothing in them can break, the oldest first. Inside the run, ask
    /// [`deadlocks`](crate::deadlocks).
    ///
    /// An entity is in none while it has a timeout, or any other wait that can still end.
    pub fn deadlocks(&self) -> Vec<Deadlock> {
        current::enter(&self.kernel, || self.kernel.deadlocks(true))
    }

    /// What the run has noticed that may make its results wrong, such as a measured step that blocked.
    ///
    /// Each is also printed on standard error, once in a process.
    pub fn warnings(&self) -> Vec<String> {
        self.kernel.warnings()
    }

    /// The number of entities that have not ended.
    pub fn entities(&self) -> usize {
        self.kernel.entities.table.borrow().len()
    }

    /// The messages that were sent to finished entities, by type.
    ///
    /// If there are some that this has not returned, dropping the simulation prints a warning.
    pub fn undelivered(&self) -> Vec<Undelivered> {
        self.kernel.extension::<Losses>().read()
    }

    /// The number of messages that had arrived, but had not been received, when their entity ended.
    pub fn unread(&self) -> u64 {
        self.kernel.extension::<Losses>().unread.get()
    }

    /// What the [named](crate::future::Compute::named) steps have cost, by name.
    pub fn step_costs(&self) -> BTreeMap<String, StepCost> {
        self.kernel.common().names.costs(&self.kernel)
    }

    /// Every named statistic, in the order of the names.
    pub fn report(&self) -> Report {
        self.snapshots().into_report()
    }

    /// A copy of every named statistic, to merge with those of other simulations.
    pub fn snapshots(&self) -> stats::Snapshots {
        let last = self.kernel.extension::<LastReport>().0.borrow().clone();
        last.unwrap_or_else(|| self.enter(stats::registry::snapshots))
    }

    /// See [`reset_statistics`](crate::stats::reset_statistics).
    pub fn reset_statistics(&self) {
        self.enter(stats::reset_statistics);
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Simulation");
        fields
            .field("seed", &self.kernel.random.seed)
            .field("now", &self.now())
            .field("entities", &self.entities())
            .finish()
    }
}
