//! Virtual time that follows the wall clock.

use std::fmt;
use std::time::Duration;

use hybridsim_core::hooks::{live, pod};
use hybridsim_core::stats::{Estimate, Quantiles, Report};
use hybridsim_core::{Delay, Error, IntoEntity, IntoTime, Simulation, Time};

use super::runs::{AgainstTheWall, PacedError};
use super::stop::Stop;
use super::turn::Turn;
use super::wall::Wall;

/// Runs a simulation no faster than the wall clock.
///
/// Every event keeps its exact virtual time, and is due at a wall time counted from the first run's
/// start, so errors do not add up. Entities can await futures from outside, and other threads can
/// [`feed`](crate::feed) them.
///
/// Whatever comes from outside gets the virtual time that the wall has reached. Real code is measured and played out
/// as in a virtual run. The thread sleeps while it is idle, and spins for at most the last 100 µs before an event.
///
/// ```
/// use hybridsim_core::*;
/// use hybridsim_parallel::Paced;
///
/// let mut sim = Simulation::new(1);
/// let start = std::time::Instant::now();
/// Paced::new(&mut sim).rate(100.0).block_on(hold(2.0))?;
/// assert!(start.elapsed().as_millis() >= 20);
/// # Ok::<(), hybridsim_parallel::PacedError>(())
/// ```
pub struct Paced<'a> {
    sim: &'a mut Simulation,
    wall: Wall,
    rate: f64,
    most_lag: Option<Duration>,
    stop: Stop,
    /// A wall time and the virtual time that it stands for.
    origin: Option<(Duration, Time)>,
    lags: Quantiles,
    worst_lag: Duration,
}

impl<'a> Paced<'a> {
    /// One virtual second in each real one. A run that falls behind catches up as fast as it can.
    pub fn new(sim: &'a mut Simulation) -> Paced<'a> {
        let (wall, stop, lags) = (Wall::real(), Stop::new(), Quantiles::new());
        Paced { sim, wall, rate: 1.0, most_lag: None, stop, origin: None, lags, worst_lag: Duration::ZERO }
    }

    /// Lets `rate` virtual seconds pass in each real one.
    ///
    /// # Panics
    /// If it is not a finite number above zero.
    #[must_use]
    #[track_caller]
    pub fn rate(self, rate: f64) -> Self {
        assert!(
            rate > 0.0 && rate.is_finite(),
            "the rate of a paced run must be finite and above zero, not {rate}"
        );
        Paced { rate, origin: None, ..self }
    }

    /// Ends the run with [`PacedError::Lag`] if an event is more than `lag` late on the wall.
    ///
    /// # Panics
    /// If `lag` is negative or NaN.
    #[must_use]
    #[track_caller]
    pub fn fail_after_lag(self, lag: impl Delay) -> Self {
        let most_lag = lag.to_duration();
        assert!(most_lag.is_some(), "the limit on lag cannot be {lag:?}");
        Paced { most_lag, ..self }
    }

    /// Goes by `wall`, such as a [fake](Wall::fake) one.
    #[must_use]
    pub fn wall(self, wall: Wall) -> Self {
        Paced { wall, origin: None, ..self }
    }

    /// Ends the run when `stop` is triggered.
    #[must_use]
    pub fn stop_on(self, stop: Stop) -> Self {
        Paced { stop, ..self }
    }

    /// Runs until no event is left and no future from outside could wake an entity, or until it is stopped.
    ///
    /// An open [`feed`](crate::feed) could wake an entity, and so could any future that holds an entity's waker,
    /// such as a `futures::channel` between two entities or a `FuturesUnordered`. If an entity waits on such a
    /// future for ever, use [`run_until`](Paced::run_until), [`block_on`](Paced::block_on) or a [`Stop`]. An
    /// operated run needs the same.
    pub fn run(&mut self) -> Result<(), PacedError> {
        self.go_to_end()
    }

    /// Runs until the virtual time is `time`, or until it is stopped.
    #[track_caller]
    pub fn run_until(&mut self, time: impl IntoTime) -> Result<(), PacedError> {
        self.go_until(time)
    }

    /// Runs until `entity` ends, and returns its output.
    #[track_caller]
    pub fn block_on<E: IntoEntity>(&mut self, entity: E) -> Result<E::Output, PacedError> {
        self.go_for(entity)
    }

    /// How late events have run on the wall, in seconds: `lag`, its quantiles and `lag.max`.
    pub fn report(&self) -> Report {
        let mut report = Report::new();
        let any = self.lags.snapshot().estimate();
        report.add("lag", any);
        report.add("lag.p50", self.lags.quantile(0.5));
        report.add("lag.p99", self.lags.quantile(0.99));
        report.add("lag.max", any.map(|_| Estimate::exact(self.worst_lag.as_secs_f64()).as_time()));
        report
    }
}

impl AgainstTheWall for Paced<'_> {
    fn sim(&mut self) -> &mut Simulation {
        self.sim
    }

    fn go(&mut self, end: Option<Time>, done: &dyn Fn() -> bool) -> Result<bool, PacedError> {
        let sleeper = self.wall.sleeper();
        let (_subscription, wakeup, rate) =
            (self.stop.subscribe(sleeper.wakeup()), sleeper.wakeup(), self.rate);
        live::on_outside_wake(self.sim, move || wakeup.wake());
        // The origin is kept between runs, and every due time is counted from it. So lateness never adds up.
        let (start, first) = *self.origin.get_or_insert((self.wall.now(), self.sim.now()));
        let due = |time: Time| {
            start.saturating_add(
                Duration::try_from_secs_f64(time.secs_since(first) / rate).unwrap_or(Duration::MAX),
            )
        };
        let reached = |wall: Duration| {
            let nanos = ((wall - start).as_nanos() as f64 * rate) as u128;
            Time::from_nanos(first.as_nanos().saturating_add(nanos).min(Time::MAX.as_nanos()))
        };

        live::test_conditions(self.sim);
        while !done() {
            let timer = live::next_timer(self.sim).filter(|&time| time <= end.unwrap_or(Time::MAX));
            let (wall, next) = (self.wall.now(), timer.or(end));
            // The clock follows the wall, but stops short of the next event, which has yet to run.
            let present = reached(wall).min(next.map_or(Time::MAX, just_before)).max(self.sim.now());
            // A wake from outside is taken at the clock's time, so that must not be stale.
            if present > self.sim.now() {
                pod::skip(self.sim, present);
            }
            match next.map(|time| (time, due(time))) {
                _ if self.stop.is_stopped() => return Ok(false),
                Some((_, due)) if due <= wall && timer.is_none() => break,
                Some((time, due)) if due <= wall => {
                    let lag = wall - due;
                    self.lags.record(lag);
                    self.worst_lag = self.worst_lag.max(lag);
                    if self.most_lag.is_some_and(|most| lag > most) {
                        return Err(PacedError::Lag { time, lag, style: self.sim.time_style() });
                    }
                    take_turn(self.sim, time)?;
                }
                // This comes after the timers that are due, so a stream of wakes from outside cannot starve them.
                _ if live::is_woken(self.sim) => take_turn(self.sim, present)?,
                None if !live::awaits_outside(self.sim) => break,
                next => sleeper.wait(next.map(|next| next.1), Duration::ZERO),
            }
        }
        Ok(true)
    }
}

fn take_turn(sim: &mut Simulation, limit: Time) -> Result<(), Error> {
    let _turn = Turn::begin();
    pod::run_events(sim, limit)
}

fn just_before(time: Time) -> Time {
    Time::from_nanos(time.as_nanos().saturating_sub(1))
}

impl fmt::Debug for Paced<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Paced").field("rate", &self.rate).finish_non_exhaustive()
    }
}
