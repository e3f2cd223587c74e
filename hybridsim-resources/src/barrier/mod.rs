//! A meeting point for a fixed number of entities.

mod rounds;

use std::fmt;
use std::future::poll_fn;
use std::rc::Rc;

use hybridsim_core::Delay;
use hybridsim_core::hooks::Component;
use hybridsim_core::stats::Report;
use hybridsim_core::wait::{in_step, register};

pub use self::rounds::Party;
use self::rounds::State;
use crate::alarm::Alarm;
use crate::component::change;
use crate::wait::Wait;

/// Holds entities until enough of them wait, lets those go, and begins the next round. Clones refer
/// to the same barrier.
///
/// A wait that is dropped no longer counts, but a round that is complete stays complete.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// async fn worker(work: f64, meeting: Barrier) {
///     hold(work).await;
///     meeting.wait().await;
///     assert_eq!(now().as_secs_f64(), 5.0);
/// }
///
/// let mut sim = Simulation::new(1);
/// let meeting = Barrier::new(3);
/// for work in [2.0, 5.0, 3.0] {
///     sim.spawn(worker(work, meeting.clone()));
/// }
/// sim.run()?;
/// # Ok::<(), Error>(())
/// ```
///
/// Inside a measured step, [`release`](Barrier::release) takes effect at the offset at which the code made the call.
/// A later simulation finds the barrier without waits or completed rounds.
#[derive(Clone)]
pub struct Barrier(Rc<State>);

impl Barrier {
    /// A barrier whose rounds take `parties` waits.
    ///
    /// # Panics
    /// If `parties` is zero.
    #[track_caller]
    pub fn new(parties: usize) -> Barrier {
        assert!(parties > 0, "a barrier must have at least one party");
        let state = Rc::new(State::new(parties));
        register(&state);
        Barrier(state)
    }

    /// Also ends a round once its first wait has lasted for `limit`, with as many as have come.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::*;
    /// let mut sim = Simulation::new(1);
    /// let tour = Barrier::new(10).within(30.0);
    /// sim.spawn(tour.wait());
    /// let party = sim.block_on(tour.join())?;
    /// assert_eq!((party.size(), party.place(), sim.now().as_secs_f64()), (2, 1, 30.0));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Panics
    /// If `limit` is negative or NaN.
    #[must_use]
    #[track_caller]
    pub fn within(self, limit: impl Delay) -> Barrier {
        let Some(length) = limit.to_duration() else { panic!("a barrier cannot wait for {limit:?} seconds") };
        self.0.limit.set(length);
        self.0.alarm.get_or_init(|| Alarm::new(Rc::downgrade(&self.0), State::end_if_due));
        // A clone of the barrier may have waits already, and the limit applies to them too.
        change(&*self.0, |_| self.0.set_alarm());
        self
    }

    /// Names it in errors, and shows its [`report`](Barrier::report) in the simulation's.
    ///
    /// # Panics
    /// If the name is taken, or there is no simulation yet.
    #[must_use]
    #[track_caller]
    pub fn named(self, name: impl AsRef<str>) -> Barrier {
        self.0.name.give_to(&self.0, name.as_ref(), State::report);
        self
    }

    /// Waits for the others. The last to come goes on at once, and the rest in the order of arrival.
    #[track_caller]
    pub fn wait(&self) -> impl Future<Output = ()> + Unpin + use<> {
        let mut wait = Wait::new(&self.0, ());
        poll_fn(move |cx| wait.poll(cx).map(drop))
    }

    /// A [`wait`](Barrier::wait) that tells in which round it left, and with how many.
    #[track_caller]
    pub fn join(&self) -> impl Future<Output = Party> + Unpin + use<> {
        let mut wait = Wait::new(&self.0, ());
        poll_fn(move |cx| wait.poll(cx))
    }

    /// Ends the round now with those who wait, as a ferry does that keeps to a timetable. If nobody waits, it
    /// does nothing.
    pub fn release(&self) {
        let state = self.0.clone();
        change(&*self.0, |run| in_step(move || state.end_short(run)));
    }

    /// The number of waits in this round.
    pub fn waiting(&self) -> usize {
        self.0.before_reading();
        self.0.line.len()
    }

    /// The number of rounds that are complete.
    pub fn rounds(&self) -> u64 {
        self.0.before_reading();
        self.0.rounds.get()
    }

    /// Its statistics.
    ///
    /// | Metric | Meaning |
    /// |---|---|
    /// | `queue_length`, `waiting_time` | of waits |
    /// | `service_time` | from the first arrival of a round to the last |
    /// | `throughput` | rounds in a second |
    /// | `utilization` | the queue length over the number of parties |
    /// | `batch_size` | how many left together, if rounds can end before they are full |
    pub fn report(&self) -> Report {
        self.0.before_reading();
        self.0.home().enter(|| self.0.report())
    }
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Barrier")
            .field("name", &self.0.name.get())
            .field("parties", &self.0.parties)
            .field("waiting", &self.waiting())
            .finish()
    }
}
