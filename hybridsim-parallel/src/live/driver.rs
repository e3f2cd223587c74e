//! The loop that runs one operated simulation, alone or as a pod.

use std::rc::Rc;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use hybridsim_core::hooks::live::{self, Operation};
use hybridsim_core::{Error, Simulation, Time};

use super::cores::{Cores, Pinned, Punctual};
use super::pool::Pool;
use super::wall::{Sleeper, Wakeup, Wall};

/// The loop looks at the wall, and for messages, after at most so many events.
const BATCH: usize = 16;

/// The wall, counted in the time of one run.
#[derive(Clone, Debug)]
pub(crate) struct RunClock {
    wall: Wall,
    /// A reading of the wall, and the time that it stands for.
    origin: Arc<OnceLock<(Duration, Time)>>,
}

impl RunClock {
    pub(crate) fn new(wall: Wall) -> RunClock {
        RunClock { wall, origin: Arc::default() }
    }

    /// Makes it show `time` now, unless it has started already.
    pub(crate) fn start(&self, time: Time) {
        self.origin.get_or_init(|| (self.wall.now(), time));
    }

    /// Zero until it has started.
    pub(crate) fn now(&self) -> Time {
        self.origin.get().map_or(Time::ZERO, |&(reading, time)| {
            let nanos = time.as_nanos() + self.wall.now().saturating_sub(reading).as_nanos();
            Time::from_nanos(nanos.min(Time::MAX.as_nanos()))
        })
    }

    fn reading_at(&self, time: Time) -> Duration {
        let (reading, first) = self.origin.get().copied().unwrap_or_default();
        reading.saturating_add(time.max(first) - first)
    }
}

/// What a run has around its simulation: nothing if it is alone, or the other pods.
pub(crate) trait Surroundings {
    /// Whether the run is to return before its next event.
    fn is_over(&self) -> bool;

    /// Schedules the messages that have come by `now`, and none before `awake`, when the thread last came out of a
    /// wait. Returns the time at which to ask again, or `None` if the next wake-up will do.
    fn take_in(&mut self, _sim: &Simulation, _now: Time, _awake: Time) -> Option<Time> {
        None
    }

    /// The simulation has nothing to do or to wait for. Returns whether the run returns for that.
    fn rest(&mut self) -> bool;
}

/// The calling thread's part in an operated run. While it lives, a fake wall waits for this thread.
pub(crate) struct Driver {
    clock: RunClock,
    sleeper: Sleeper,
    cores: Arc<Cores>,
    place: usize,
    _punctual: Punctual,
}

impl Driver {
    /// Makes `sim` an operated simulation, on the thread with this `place` among the `cores`. The caller undoes
    /// that with `live::stop_following`.
    pub(crate) fn begin(sim: &Simulation, clock: &RunClock, cores: &Arc<Cores>, place: usize) -> Driver {
        let (sleeper, own, shared) = (clock.wall.sleeper(), clock.clone(), clock.clone());
        let threads = Rc::new(Pool::new(clock.wall.clone(), cores.clone(), sleeper.wakeup()));
        let (wakeup, is_fake) = (sleeper.wakeup(), !clock.wall.is_real());
        live::on_outside_wake(sim, move || wakeup.wake());
        live::follow(
            sim,
            move || own.now(),
            Operation { wall: Arc::new(move || shared.now()), is_fake, threads },
        );
        // Pinning the thread for a moment moves it to its core, and leaves it free for the model's code.
        drop(cores.wait_style(place).core.map(Pinned::to));
        Driver { clock: clock.clone(), sleeper, cores: cores.clone(), place, _punctual: Punctual::begin() }
    }

    pub(crate) fn wakeup(&self) -> Wakeup {
        self.sleeper.wakeup()
    }

    fn wait(&self, until: Option<Duration>) {
        self.sleeper.wait_in(self.cores.wait_style(self.place), until);
    }

    /// Runs the events up to `horizon` as they fall due, and returns once the wall has passed it.
    pub(crate) fn run(
        &self,
        sim: &mut Simulation,
        horizon: Option<Time>,
        around: &mut dyn Surroundings,
    ) -> Result<(), Error> {
        let mut awake = self.clock.now();
        live::note_idle(sim);
        live::test_conditions(sim);
        while !around.is_over() {
            self.clock.wall.as_fake().inspect(|fake| fake.settle());
            let now = self.clock.now();
            let limit = now.min(horizon.unwrap_or(Time::MAX));
            let message = around.take_in(sim, limit, awake);
            if live::run_due(sim, limit, BATCH, &|| around.is_over())? {
                continue;
            }
            // The wall has passed the horizon, and nothing that was due by then is left.
            if limit < now && message.is_none_or(|time| time > limit) {
                break;
            }
            let next = sim.next_event().into_iter().chain(message).min();
            if around.is_over() || (next.is_none() && !live::awaits_outside(sim) && around.rest()) {
                break;
            }
            // Other threads may still send at the horizon itself.
            let after_horizon =
                horizon.map(|it| self.clock.reading_at(it).saturating_add(Duration::from_nanos(1)));
            // A wake-up that has come since the checks above is remembered, so this wait cannot miss it.
            self.wait(next.map(|next| self.clock.reading_at(next)).into_iter().chain(after_horizon).min());
            awake = self.clock.now();
            live::note_idle(sim);
        }
        Ok(())
    }

    /// Waits for the code that is on other threads, unless its step has been abandoned.
    pub(crate) fn finish(self, sim: &Simulation) {
        while live::collect_steps(sim) {
            self.wait(None);
        }
    }
}
