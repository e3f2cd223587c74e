//! One simulation as the real system.

use std::fmt;
use std::sync::Arc;

use hybridsim_core::hooks::live;
use hybridsim_core::{IntoEntity, IntoTime, Simulation, Time};

use super::cores::Cores;
use super::driver::{Driver, RunClock, Surroundings};
use super::runs::{AgainstTheWall, PacedError};
use super::stop::Stop;
use super::wall::Wall;

/// Runs a simulation for real, as it stands: real code just runs, and holds and sleeps take real time.
///
/// The entities stay on the calling thread. The code of a [`compute_send`](hybridsim_core::compute_send) or a
/// [`step_send`](hybridsim_core::step_send) runs on the threads of its element, one for each core. What the run
/// cannot honour is among the simulation's [warnings](Simulation::warnings).
/// [`MessageCost::charge`](crate::MessageCost::charge) predicts such a run.
///
/// ```
/// use hybridsim_core::*;
/// use hybridsim_parallel::{Operated, Wall};
/// use hybridsim_resources::RunToCompletion;
///
/// let (mut sim, wall) = (Simulation::new(1), Wall::fake());
/// let cpu = Element::new("cpu").scheduler(RunToCompletion::new().cores(2));
/// for _ in 0..4 {
///     let wall = wall.clone();
///     cpu.spawn(compute_send(move || wall.spend(std::time::Duration::from_secs(1))));
/// }
/// Operated::new(&mut sim).wall(wall).run()?;
/// assert_eq!(sim.now().as_secs_f64(), 2.0);
/// # Ok::<(), hybridsim_parallel::PacedError>(())
/// ```
///
/// # Steps
///
/// A timeout, an interrupt or a preemption reaches a `compute_send` on time. A thread cannot be paused, however, so
/// the code of a step that is preempted or abandoned runs on, and the element starts another thread. The step still
/// ends only when its scheduler has given it as much time as the code took. Such code cannot use the simulation,
/// apart from `charge`. Whatever code passes to `charge` or `cost` is waited out like a hold.
///
/// # The clock
///
/// Events keep their due times, and in real code `now()` reads the wall. While real code has the simulation's
/// thread, the clock falls behind the wall, and afterwards it catches up. So a source keeps its rate, and an
/// overloaded server shows its queue. Plain code moves the clock only if it takes more than 100 µs, and then
/// everything that follows is late. Put real work in a step.
///
/// # Warnings
///
/// The run cannot honour an element's `speed`, a cost hook, more threads than the machine has cores, or several
/// cores or a preemption for code that is not `Send`.
pub struct Operated<'a> {
    sim: &'a mut Simulation,
    clock: RunClock,
    stop: Stop,
    own_cores: bool,
}

impl<'a> Operated<'a> {
    /// The wall counts on from the simulation's time when the first run starts, also between runs.
    pub fn new(sim: &'a mut Simulation) -> Operated<'a> {
        Operated { sim, clock: RunClock::new(Wall::real()), stop: Stop::new(), own_cores: true }
    }

    /// Goes by `wall`, such as a [fake](Wall::fake) one.
    #[must_use]
    pub fn wall(self, wall: Wall) -> Self {
        Operated { clock: RunClock::new(wall), ..self }
    }

    /// Ends the run when `stop` is triggered.
    #[must_use]
    pub fn stop_on(self, stop: Stop) -> Self {
        Operated { stop, ..self }
    }

    /// See [`Pods::own_cores`](crate::Pods::own_cores).
    #[must_use]
    pub fn own_cores(self, own_cores: bool) -> Self {
        Operated { own_cores, ..self }
    }

    /// The simulation, to read or to change between runs, as at the end of a warm-up.
    pub fn simulation(&self) -> &Simulation {
        self.sim
    }

    /// Runs until no event is left and nothing outside could wake an entity, or until it is stopped.
    pub fn run(&mut self) -> Result<(), PacedError> {
        self.go_to_end()
    }

    /// Runs until `time`, or until it is stopped. It returns once the real code in progress has ended.
    #[track_caller]
    pub fn run_until(&mut self, time: impl IntoTime) -> Result<(), PacedError> {
        self.go_until(time)
    }

    /// Runs until `entity` ends, and returns its output.
    #[track_caller]
    pub fn block_on<E: IntoEntity>(&mut self, entity: E) -> Result<E::Output, PacedError> {
        self.go_for(entity)
    }
}

struct Alone<'a> {
    is_over: &'a dyn Fn() -> bool,
    has_horizon: bool,
}

impl Surroundings for Alone<'_> {
    fn is_over(&self) -> bool {
        (self.is_over)()
    }

    fn rest(&mut self) -> bool {
        !self.has_horizon
    }
}

impl AgainstTheWall for Operated<'_> {
    fn sim(&mut self) -> &mut Simulation {
        self.sim
    }

    fn go(&mut self, end: Option<Time>, done: &dyn Fn() -> bool) -> Result<bool, PacedError> {
        let Operated { sim, clock, stop, own_cores } = self;
        let driver = Driver::begin(sim, clock, &Arc::new(Cores::new(1, *own_cores)), 0);
        let _subscription = stop.subscribe(driver.wakeup());
        clock.start(sim.now());
        let mut alone = Alone { is_over: &|| done() || stop.is_stopped(), has_horizon: end.is_some() };
        let outcome = driver.run(sim, end, &mut alone);
        let is_stopped = stop.is_stopped() && !done();
        // The clock stays short of what has yet to run, so that the simulation can go on.
        let reached = [Some(clock.now()), end, live::next_timer(sim)].into_iter().flatten().min();
        driver.finish(sim);
        live::stop_following(sim, reached.filter(|_| is_stopped).unwrap_or_default());
        Ok(outcome.map(|()| !is_stopped)?)
    }
}

impl fmt::Debug for Operated<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Operated").field("sim", &self.sim).finish_non_exhaustive()
    }
}
