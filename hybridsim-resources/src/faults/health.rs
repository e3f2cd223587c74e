//! Whether a unit or a system is up, and the statistics of that.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::{Rc, Weak};

use hybridsim_core::hooks::{Component, Home, Renew, publish_unfinished, renew_level};
use hybridsim_core::stats::{Estimate, Level, Rate, Report, Tally};
use hybridsim_core::wait::{Backlog, in_step};
use hybridsim_core::{Time, Watch, now, observe};

use super::target::Faulty;
use crate::component::change;
use crate::name::Name;

/// Whether a unit, or a system of units, is up. Clones refer to the same one.
///
/// An [`Injector`](super::Injector) gives one for its target. For a failure that the model itself
/// detects, make one with `new` and call [`fail`](Faulty::fail).
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::faults::*;
/// let mut sim = Simulation::new(1);
/// let units = [2.0, 5.0, 9.0].map(|life| {
///     let unit = Health::new();
///     let doomed = unit.clone();
///     schedule(life, move || doomed.fail());
///     unit
/// });
/// let voter = Health::at_least(2, &units);
/// assert_eq!(sim.block_on(voter.failure())?.as_secs_f64(), 5.0);
/// # Ok::<(), Error>(())
/// ```
///
/// In a later simulation, a system and all its parts are up again, and have no history.
#[derive(Clone)]
pub struct Health(Rc<State>);

struct State {
    name: Name,
    /// Whether it only mirrors a target that tells observers itself.
    quiet: Cell<bool>,
    faults: Cell<usize>,
    /// It is up while it has no more faults than this. A system's faults are its parts that are down.
    tolerated: usize,
    systems: RefCell<Vec<Health>>,
    /// Weak, since each part keeps its systems alive.
    parts: RefCell<Vec<Weak<State>>>,
    born: Cell<Time>,
    changed: Cell<Time>,
    first_failure: Cell<Option<Time>>,
    /// How many there have been, and when the latest was.
    failures: Watch<(u64, Time)>,
    availability: Level,
    failure_rate: Rate,
    up_time: Tally,
    down_time: Tally,
    home: Home,
}

impl Health {
    /// A unit that is up from now on.
    ///
    /// # Panics
    /// If there is no simulation yet.
    #[expect(clippy::new_without_default, reason = "it needs a simulation")]
    #[track_caller]
    pub fn new() -> Health {
        Health::tolerating(0)
    }

    #[track_caller]
    fn tolerating(tolerated: usize) -> Health {
        let availability = Level::new();
        availability.set(1.0);
        let state = Rc::new(State {
            name: Name::here(),
            quiet: Cell::new(false),
            faults: Cell::new(0),
            tolerated,
            systems: RefCell::default(),
            parts: RefCell::default(),
            born: Cell::new(now()),
            changed: Cell::new(now()),
            first_failure: Cell::new(None),
            failures: Watch::new((0, Time::ZERO)),
            availability,
            failure_rate: Rate::new(),
            up_time: Tally::new(),
            down_time: Tally::new(),
            home: Home::default(),
        });
        state.settle_in();
        Health(state)
    }

    /// A system that is up while at least `needed` of `parts` are. Parts can be systems.
    ///
    /// # Panics
    /// If `needed` is zero, or more than there are parts.
    #[track_caller]
    pub fn at_least<'a>(needed: usize, parts: impl IntoIterator<Item = &'a Health>) -> Health {
        let parts = Vec::from_iter(parts);
        assert!(
            (1..=parts.len()).contains(&needed),
            "a system cannot need {needed} of its {} parts: it needs at least one and at most all",
            parts.len()
        );
        // Parts that an earlier simulation has left must be clean before they are counted.
        parts.iter().for_each(|part| change(&*part.0, |_| ()));
        let system = Health::tolerating(parts.len() - needed);
        for part in parts {
            part.0.systems.borrow_mut().push(system.clone());
            system.0.parts.borrow_mut().push(Rc::downgrade(&part.0));
            if !part.0.is_up() {
                system.count(true);
            }
            if !part.0.home.is_vacant() {
                // The system belongs in the simulation of its parts, which need not be the thread's latest.
                part.0.home.enter(|| system.0.settle_in());
            }
        }
        system
    }

    /// A system that needs all of `parts`.
    ///
    /// # Panics
    /// If there are none.
    #[track_caller]
    pub fn all<'a>(parts: impl IntoIterator<Item = &'a Health>) -> Health {
        let parts = Vec::from_iter(parts);
        Health::at_least(parts.len(), parts)
    }

    /// Shows its [`report`](Health::report) in the simulation's.
    ///
    /// # Panics
    /// If the name is taken.
    #[must_use]
    #[track_caller]
    pub fn named(self, name: impl AsRef<str>) -> Health {
        self.0.name.give_to(&self.0, name.as_ref(), State::report);
        // It is always in the midst of a period, which a pod that was built anew from a state would cut short.
        change(&*self.0, |_| {
            publish_unfinished(format!("{}.up_time (component)", name.as_ref()), || (1, 0.0))
        });
        self
    }

    /// Whether it works now.
    pub fn is_up(&self) -> bool {
        self.0.before_reading();
        self.0.is_up()
    }

    /// Waits until it is down, however briefly, and gives the time at which it went down.
    /// `sim.block_on(system.failure())` stops a run at system failure.
    #[track_caller]
    pub fn failure(&self) -> impl Future<Output = Time> {
        // The count of failures is compared with that at the first poll. Testing only whether it is down would
        // miss a transient fault, which is repaired before the waiter runs.
        let mut earlier = None;
        let failed = self
            .0
            .failures
            .wait_until(move |&(count, _)| *earlier.get_or_insert(count) != count || !self.is_up());
        async {
            self.0.settle_in();
            failed.await;
            self.0.failures.get().1
        }
    }

    /// How often it has gone down. A reset of statistics does not change this.
    pub fn failures(&self) -> u64 {
        self.0.before_reading();
        self.0.failures.get().0
    }

    /// Its statistics.
    ///
    /// | Metric | Meaning |
    /// |---|---|
    /// | `availability` | the share of time for which it was up |
    /// | `failure_rate` | failures in a second |
    /// | `up_time`, `down_time` | the lengths of the periods that have ended; the present one counts as unfinished |
    /// | `time_to_failure` | the time from its creation to its first failure |
    ///
    /// `failure_rate` includes transient faults, and `down_time` includes the wait for a crew. The mean of the
    /// periods is doubted if the present period is long compared with the others.
    ///
    /// A run gives one observation of `time_to_failure`, which a warm-up does not discard. If some runs of a study
    /// saw no failure, the report says how many, and gives no mean.
    pub fn report(&self) -> Report {
        self.0.before_reading();
        self.0.home().enter(|| self.0.report())
    }

    fn count(&self, fault: bool) {
        let (state, was_up) = (&self.0, self.0.is_up());
        state.faults.update(|faults| if fault { faults + 1 } else { faults.saturating_sub(1) });
        // Faults nest, so only a change between up and down is recorded and passed on to the systems.
        if state.is_up() == was_up {
            return;
        }
        if !state.quiet.get() {
            observe::fault(state.name.label("system"), fault);
        }
        let period = now() - state.changed.replace(now());
        if fault {
            state.up_time.record(period);
            state.failure_rate.count();
            state.first_failure.update(|first| first.or(Some(now())));
            state.failures.update(|failures| *failures = (failures.0 + 1, now()));
        } else {
            state.down_time.record(period);
        }
        state.availability.set(f64::from(!fault));
        state.systems.borrow().iter().for_each(|system| system.count(fault));
    }

    pub(super) fn set_quiet(&self, quiet: bool) {
        self.0.quiet.set(quiet);
    }

    #[track_caller]
    fn change(&self, fault: bool) {
        assert!(
            // One fault would count as just one part that is down, and the system would stay up in silence.
            self.0.tolerated == 0,
            "{} has spare parts, so it cannot be failed or repaired as a whole: fail a part, or put it in \
             `Health::all` with a unit that stands for the common cause",
            self.0.name.describe("system")
        );
        let health = self.clone();
        change(&*self.0, |_| in_step(move || health.count(fault)));
    }

    /// Whether anything but its parts can still reach it.
    fn is_wanted(&self) -> bool {
        let parts = self.0.parts.borrow().iter().filter(|part| part.strong_count() != 0).count();
        // Each living part holds one reference, so any further reference is the user's or the report's.
        Rc::strong_count(&self.0) > parts || self.0.systems.borrow().iter().any(Health::is_wanted)
    }
}

impl State {
    fn is_up(&self) -> bool {
        self.faults.get() <= self.tolerated
    }

    fn report(&self) -> Report {
        let mut report = Report::new();
        report.add("availability", self.availability.estimate());
        report.add("failure_rate", self.failure_rate.estimate());
        for (name, periods, up) in [("up_time", &self.up_time, true), ("down_time", &self.down_time, false)] {
            let present = Backlog::from_iter((self.is_up() == up).then(|| self.changed.get()));
            report.add(name, present.missing_from(periods.estimate(), self.home.now()));
        }
        let life = self.first_failure.get().map(|time| time.secs_since(self.born.get()));
        report.add("time_to_failure", life.map(Estimate::time_until));
        report
    }

    /// A system counts its parts' faults, so they all pass to a later simulation together.
    fn bring_relatives(&self) {
        let mut relatives = Vec::from_iter(self.parts.borrow().iter().filter_map(Weak::upgrade));
        relatives.extend(self.systems.borrow().iter().map(|system| system.0.clone()));
        // A relative that has moved already is left alone, which ends the recursion.
        relatives.iter().for_each(|relative| relative.in_current(|| ()));
    }
}

impl Component for State {
    #[inline(always)]
    fn home(&self) -> &Home {
        &self.home
    }

    fn describe(&self) -> String {
        self.name.describe("system")
    }

    fn clean(&self) {
        self.faults.set(0);
        self.born.set(Time::ZERO);
        self.changed.set(Time::ZERO);
        self.first_failure.set(None);
        self.failures.set((0, Time::ZERO));
        renew_level(&self.availability, 1.0);
        self.failure_rate.renew();
        self.up_time.renew();
        self.down_time.renew();
        // A model that builds its systems anew for each simulation would otherwise pile them up.
        let mut systems = self.systems.take();
        systems.retain(Health::is_wanted);
        self.systems.replace(systems);
        self.bring_relatives();
    }

    fn arrived(&self) {
        self.name.arrive();
        self.bring_relatives();
    }
}

/// # Panics
/// On a system with spare parts, which fails only through them.
impl Faulty for Health {
    fn fail(&self) {
        self.change(true);
    }

    fn repair(&self) {
        self.change(false);
    }

    fn tells_observers(&self) -> bool {
        true
    }
}

impl fmt::Debug for Health {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Health").field("name", &self.0.name.get()).field("is_up", &self.is_up()).finish()
    }
}
