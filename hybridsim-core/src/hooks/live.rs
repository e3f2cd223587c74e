//! The hooks through which a simulation runs against a real clock.
//!
//! Models use them through `hybridsim::parallel`.

use std::panic::Location;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use crate::error::Error;
use crate::kernel::current;
pub use crate::kernel::live_time::{Job, Operation, Overheads, Threads};
use crate::kernel::state::mode;
use crate::kernel::stopwatch::Clock;
use crate::kernel::warnings::Warnings;
pub use crate::mail::backlog::{Queue, queue_behind};
use crate::simulation::Simulation;
use crate::time::{Lagging, Time, duration};

/// Has `listener` called, on any thread, when an entity is woken from outside the simulation, and when a
/// waker that could do so is dropped. It replaces any earlier one.
pub fn on_outside_wake(sim: &Simulation, listener: impl Fn() + Send + Sync + 'static) {
    sim.kernel.entities.waker.remote.listen(Arc::new(listener));
}

/// Whether a future from outside hybridsim holds a waker of one of the entities, or has used it, or a step
/// waits for another thread.
pub fn awaits_outside(sim: &Simulation) -> bool {
    // In this order, since a waker is used before it is dropped.
    Arc::weak_count(&sim.kernel.entities.waker.remote) != 0 || is_woken(sim) || sim.kernel.has_steps_away()
}

/// Whether a wake from outside waits to be taken.
pub fn is_woken(sim: &Simulation) -> bool {
    sim.kernel.entities.waker.remote.has_wakes()
}

/// The time of the next event, leaving out wakes from outside.
pub fn next_timer(sim: &Simulation) -> Option<Time> {
    if sim.kernel.agenda.deferred.borrow().is_empty() {
        sim.kernel.events.first_time()
    } else {
        Some(sim.now())
    }
}

/// Has the conditions tested again, since code outside a run may have made one true.
pub fn test_conditions(sim: &Simulation) {
    sim.kernel.queue_scan();
}

/// The error of a `block_on` whose entity has just been aborted.
pub fn aborted(sim: &Simulation) -> Error {
    Error::Aborted { time: sim.now(), style: sim.time_style() }
}

/// Makes the simulation an operated one, in which real code takes the time of `wall`. Run it with [`run_due`].
pub fn follow(sim: &Simulation, wall: impl Fn() -> Time + 'static, operation: Operation) {
    let (kernel, wall) = (&sim.kernel, Rc::new(wall));
    kernel.live.operation.replace(Some(operation));
    kernel.metering.meter.borrow_mut().wall = Some(wall.clone());
    kernel.live.wall.replace(Some(wall));
    kernel.live.charges_plain_code.set(false);
    kernel.live.surcharge.take();
    note_idle(sim);
    kernel.set_mode(mode::LIVE | mode::ONE_THREAD, true);
    if kernel.metering.has_hook() {
        let text = "an operated run neither records costs nor replays them, although it has a cost hook";
        kernel.warn(Location::caller(), || text.to_owned());
    }
}

/// Runs at most `most` events of an operated simulation that are due by `limit`, which the wall has reached, or
/// until `stops` says so. Returns whether there were any.
pub fn run_due(
    sim: &mut Simulation,
    limit: Time,
    most: usize,
    stops: &dyn Fn() -> bool,
) -> Result<bool, Error> {
    let _lagging = Lagging::begin();
    sim.kernel.take_back_steps();
    for count in 0..most {
        let Some(next) = sim.next_event().filter(|&next| next <= limit && !stops()) else {
            return Ok(count != 0);
        };
        if next > sim.now() {
            begin_instant(sim, next);
        }
        // Events run one at a time, so that `stops` is asked and each instant is timed.
        sim.drive(next, true).or_else(|error| sim.told(Err(error)))?;
    }
    Ok(true)
}

/// Takes note of the code that has ended on other threads. Returns whether a step still waits for any.
pub fn collect_steps(sim: &Simulation) -> bool {
    sim.kernel.take_back_steps();
    sim.kernel.has_steps_away()
}

fn begin_instant(sim: &Simulation, time: Time) {
    /// A clock that is so many nanoseconds behind, for no step's sake, is not just catching up.
    const FAR_BEHIND: u128 = 250_000_000;
    let (kernel, wall) = (&sim.kernel, sim.kernel.wall().unwrap_or(time));
    kernel.live.mark.set(wall);
    let lag = wall.as_nanos().saturating_sub(time.as_nanos().max(kernel.live.busy_until.get()));
    if lag > FAR_BEHIND && kernel.live.operation.borrow().as_ref().is_some_and(|it| !it.is_fake) {
        kernel.warn(Location::caller(), || {
            format!(
                "at {time} the operated run is {:.1?} behind the wall, since its thread cannot keep up",
                duration(lag)
            )
        });
    }
}

/// Says that the thread has been idle, so that the time is not taken for that of plain code.
pub fn note_idle(sim: &Simulation) {
    sim.kernel.live.mark.set(sim.kernel.wall().unwrap_or_default());
}

/// Moves the clock on to `time`, if that is later, without running what is due by then.
pub fn catch_up(sim: &Simulation, time: Time) {
    sim.kernel.events.catch_up(time);
    sim.kernel.statistics.epoch.now.set(sim.now());
}

/// Undoes [`follow`], and [moves the clock on](catch_up) to `end`. [Collect](collect_steps) its steps first.
pub fn stop_following(sim: &Simulation, end: Time) {
    catch_up(sim, end);
    sim.kernel.set_mode(mode::LIVE | mode::ONE_THREAD, false);
    sim.kernel.live.wall.take();
    sim.kernel.live.operation.take();
    sim.kernel.metering.meter.borrow_mut().wall = None;
    let _ = sim.told(Ok(()));
}

/// Makes a virtual run predict an operated one. Real code then has one thread. The real time of plain code is
/// added to the next measured step, unless the clock is injected, and so are the `overheads`.
pub fn predict(sim: &Simulation, overheads: Overheads) {
    let kernel = &sim.kernel;
    kernel.live.charges_plain_code.set(kernel.metering.clock.get() != Clock::Injected);
    kernel.live.overheads.set(overheads);
    kernel.set_mode(mode::ONE_THREAD, true);
}

/// Adds `cost` to the next measured step of the current simulation, which predicts an operated run.
pub fn owe(cost: Duration) {
    current::with(|kernel| kernel.live.surcharge.update(|sum| sum + cost.as_nanos()));
}

/// Turns on or off that the real time outside measured steps is added to the next one. Returns whether
/// it was on.
pub fn owe_plain_code(on: bool) -> bool {
    current::with(|kernel| {
        let was_on = kernel.live.plain_since.get().is_some();
        kernel.time_plain_code(on);
        was_on
    })
}

/// If the running simulation predicts an operated run, counts `length` as real time of the calling code, and
/// returns true.
pub fn spend(length: Duration) -> bool {
    current::if_running(|kernel| {
        let kernel = kernel.filter(|kernel| kernel.is(mode::ONE_THREAD) && !kernel.is(mode::LIVE));
        kernel
            .inspect(|kernel| match kernel.is(mode::METERED) {
                true => kernel.charge(length.as_nanos()),
                false => owe(length),
            })
            .is_some()
    })
}

/// When the thread comes back from the latest real code, or has come back.
pub fn busy_until(sim: &Simulation) -> Time {
    Time::ZERO.plus(sim.kernel.live.busy_until.get())
}

/// Whether the current simulation [follows](follow) a wall.
pub fn is_operated() -> bool {
    current::with(|kernel| kernel.is(mode::LIVE))
}

/// Keeps the current simulation from printing its warnings, since it is no model of the user's.
pub fn hush() {
    current::with(|kernel| kernel.extension::<Warnings>().is_silent.set(true));
}
