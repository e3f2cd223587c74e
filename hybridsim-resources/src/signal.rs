//! Waking entities that wait for something to happen.

use std::cell::Cell;
use std::fmt;
use std::future::poll_fn;
use std::rc::Rc;

use hybridsim_core::Time;
use hybridsim_core::hooks::{Component, General, Home, Renew, Run};
use hybridsim_core::stats::{Rate, Report, Tally};
use hybridsim_core::wait::{Backlog, Blocked, Blocker, in_step, register};

use crate::component::change;
use crate::line::Line;
use crate::name::Name;
use crate::usage::Count;
use crate::wait::{Answer, Serves, Wait};

/// Wakes entities that wait for it, in the order in which they came. Clones refer to the same signal.
///
/// A plain signal wakes only those that wait already. A [latched](Signal::latched) one remembers.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let bell = Signal::new();
/// let pupil = bell.wait();
/// schedule(45.0, move || bell.wake_all());
/// sim.block_on(pupil)?;
/// assert_eq!(sim.now().as_secs_f64(), 45.0);
/// # Ok::<(), Error>(())
/// ```
///
/// Inside a measured step, a wake or a reset takes effect at the offset at which the code made the call. A later
/// simulation finds the signal reset.
#[derive(Clone)]
pub struct Signal(Rc<State>);

/// Its numbers come from `State::stamp`.
struct Claim {
    asked: u64,
    /// The `wake_one` that it was granted.
    wake: Option<u64>,
}

#[derive(Default)]
struct State {
    line: Line<Claim>,
    latched: bool,
    set_since: Cell<Option<Time>>,
    /// Calls of `wake_one` that are kept for later waits.
    kept: Cell<u64>,
    stamps: Cell<u64>,
    last_reset: Cell<u64>,
    set: Count,
    set_time: Tally,
    throughput: Rate,
    name: Name,
    home: Home,
}

impl Signal {
    /// A signal that forgets a wake for which nobody waits.
    #[track_caller]
    pub fn new() -> Signal {
        Signal::with_latch(false)
    }

    /// A signal that remembers until it is [`reset`](Signal::reset): after `wake_all` every wait ends
    /// at once, and each `wake_one` that finds nobody ends one later wait.
    #[track_caller]
    pub fn latched() -> Signal {
        Signal::with_latch(true)
    }

    #[track_caller]
    fn with_latch(latched: bool) -> Signal {
        let state = Rc::new(State { latched, name: Name::here(), ..State::default() });
        register(&state);
        Signal(state)
    }

    /// Names it in errors, and shows its [`report`](Signal::report) in the simulation's.
    ///
    /// # Panics
    /// If the name is taken, or there is no simulation yet.
    #[must_use]
    #[track_caller]
    pub fn named(self, name: impl AsRef<str>) -> Signal {
        self.0.name.give_to(&self.0, name.as_ref(), State::report);
        self
    }

    /// Waits to be woken. The wait begins when it is first polled.
    #[track_caller]
    pub fn wait(&self) -> impl Future<Output = ()> + Unpin + use<> {
        let mut wait = Wait::new(&self.0, ());
        poll_fn(move |cx| wait.poll(cx))
    }

    fn change(&self, effect: impl FnOnce(&State, General) + 'static) {
        let state = self.0.clone();
        change(&*self.0, |run| in_step(move || effect(&state, run)));
    }

    /// Wakes everyone who waits.
    pub fn wake_all(&self) {
        self.change(|state, run| {
            if state.latched && state.set_since.get().is_none() {
                state.set_since.set(Some(run.now()));
                state.introduce();
                state.set.set(run, 1);
            }
            while state.line.grant_head(run, |_| true).is_some() {}
        });
    }

    /// Wakes the one who has waited longest. If that wait is dropped before it ends, the wake goes
    /// where it would have gone without it.
    pub fn wake_one(&self) {
        self.change(|state, run| state.deliver(run, state.stamp()));
    }

    /// Makes a latched signal forget. Those who have been woken stay woken.
    pub fn reset(&self) {
        self.change(|state, run| {
            state.kept.set(0);
            state.last_reset.set(state.stamp());
            state.set.set(run, 0);
            if let Some(since) = state.set_since.take() {
                run.record(&state.set_time, run.now().secs_since(since).max(0.0));
            }
        });
    }

    /// Whether a wait would end at once.
    pub fn is_set(&self) -> bool {
        self.0.before_reading();
        self.0.set_since.get().is_some() || self.0.kept.get() != 0
    }

    /// The number of waits.
    pub fn waiting(&self) -> usize {
        self.0.before_reading();
        self.0.line.len()
    }

    /// Its statistics.
    ///
    /// | Metric | Meaning |
    /// |---|---|
    /// | `queue_length`, `waiting_time` | of waits |
    /// | `throughput` | waits ended in a second |
    /// | `service_time` | from a `wake_all` to the next `reset`, if it is latched |
    /// | `utilization` | the share of the time between those, if it is latched |
    pub fn report(&self) -> Report {
        self.0.before_reading();
        self.0.home().enter(|| self.0.report())
    }
}

impl State {
    fn introduce(&self) {
        self.name.introduce("signal", &[("queue_length", &self.line.length.level), ("set", &self.set.level)]);
    }

    /// Orders waits, wakes and resets, also within one instant.
    fn stamp(&self) -> u64 {
        self.stamps.update(|stamps| stamps + 1);
        self.stamps.get()
    }

    fn deliver(&self, run: impl Run, wake: u64) {
        // A wake can be delivered late, after the wait that it chose was dropped. It must then reach only a wait that
        // existed when it was made, unless the signal would have remembered it.
        let remembered = self.latched && wake > self.last_reset.get();
        match self.line.grant_head(run, |head| remembered || head.asked < wake) {
            Some(mut claim) => claim.wake = Some(wake),
            None => self.kept.update(|kept| kept + u64::from(remembered)),
        }
    }

    fn report(&self) -> Report {
        let mut report = Report::new();
        // An entity that waits for a signal is idle, so its wait is not unfinished work.
        self.line.report_to(&mut report, "", None);
        report.add("throughput", self.throughput.estimate());
        if self.latched {
            let set = Backlog::from_iter(self.set_since.get());
            report.add("service_time", set.missing_from(self.set_time.estimate(), self.home.now()));
            report.add("utilization", self.set.level.estimate());
        }
        report
    }
}

impl Component for State {
    #[inline(always)]
    fn home(&self) -> &Home {
        &self.home
    }

    fn describe(&self) -> String {
        self.name.describe("signal")
    }

    fn clean(&self) {
        self.line.renew(|_| ());
        self.set_since.set(None);
        self.kept.set(0);
        self.set.renew(0);
        self.set_time.renew();
        self.throughput.renew();
    }

    fn arrived(&self) {
        self.name.arrive();
    }
}

impl Serves<()> for State {
    type Claim = Claim;
    type Output = ();

    #[inline(always)]
    fn line(&self) -> &Line<Claim> {
        &self.line
    }

    fn ask(&self, run: impl Run, (): ()) -> Answer<Claim> {
        if run.is_observed() {
            self.introduce();
        }
        let asked = self.stamp();
        if self.set_since.get().is_some() {
            Answer::Granted(Claim { asked, wake: None })
        } else if let Some(left) = self.kept.get().checked_sub(1) {
            self.kept.set(left);
            // The claim uses up a remembered wake, and notes that so that it can give the wake back.
            Answer::Granted(Claim { asked, wake: Some(asked) })
        } else {
            Answer::Waits(Claim { asked, wake: None })
        }
    }

    fn take(&self, run: impl Run, _: Claim) {
        run.add(&self.throughput, 1.0);
    }

    fn give_back(&self, run: impl Run, granted: Option<Claim>) {
        // A `wake_all` reached everyone anyway. Only a `wake_one` would be lost with this wait.
        if let Some(wake) = granted.and_then(|claim| claim.wake) {
            self.deliver(run, wake);
        }
    }
}

impl Blocker for State {
    fn blocked(&self) -> Option<Blocked> {
        self.line.view().head()?;
        Blocked::new(self.name.describe("signal"), self.line.waiters())
    }
}

impl Default for Signal {
    #[track_caller]
    fn default() -> Self {
        Signal::new()
    }
}

impl fmt::Debug for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signal")
            .field("name", &self.0.name.get())
            .field("set", &self.is_set())
            .field("waiting", &self.waiting())
            .finish()
    }
}
