//! A level of something that has no distinct items.
//!
//! Amounts are exact integers (`amount`). The `Tank` keeps the contents and two lines, one of puts and one of gets,
//! and `requests` says how it answers them. A container that has flows or waits for a level also has a `Fluid`. The
//! level then moves along a straight `Course`, which `flowing` brings up to date only when somebody looks. `marks`
//! keeps the waits for a level in the order in which the level will reach them.

mod amount;
mod course;
mod flow;
mod flowing;
mod fluid;
mod marks;
mod rates;
mod requests;
mod tank;

use std::fmt;
use std::future::poll_fn;
use std::rc::Rc;

use hybridsim_core::hooks::{Component, General};
use hybridsim_core::stats::Report;
use hybridsim_core::wait::{in_step, register};

use self::amount::{exact, to_f64};
pub use self::flow::Flow;
use self::requests::Transfer;
use self::tank::Tank;
use crate::component::{change, drain};
use crate::wait::Wait;

/// A level of fuel, money or memory. Clones refer to the same container.
///
/// A put or a get moves its whole amount at once. Gets are served in the order in which they came, and
/// so are puts: a small one never overtakes a big one, even with `try_get` or `try_put`.
///
/// Each amount is rounded once, to nine decimal places (from a million up, to 15 significant digits),
/// and all sums are exact from there on. So 0.1 and 0.7 make 0.8. A get of the [`level`](Container::level)
/// takes all that there is, and a put of the capacity less the level fills it, at any size.
///
/// It can also fill and drain at rates: see [`Flow`].
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let tank = Container::bounded(100.0).with_level(0.1);
/// let delivery = tank.put(0.7);
/// sim.spawn(async {
///     sleep(3.0).await;
///     delivery.await;
/// });
/// sim.block_on(tank.get(0.8))?;
/// assert_eq!((sim.now().as_secs_f64(), tank.level()), (3.0, 0.0));
/// # Ok::<(), Error>(())
/// ```
///
/// A wait that is dropped has no effect, and the waits behind it are served at once if they can be. In a measured
/// step, `try_put` and `try_get` act [as those of a store do](crate::Store#measured-steps).
///
/// A container passes to a later simulation [as a resource does](crate::Resource#several-simulations). There it has
/// the level of [`with_level`](Container::with_level), or is empty. Flows that have not been dropped have the rates
/// that set-up code gave them.
///
/// # Panics
/// Every method panics on an amount that is negative, NaN, above 10¹⁸, or so small that it would round
/// to zero.
#[derive(Clone)]
pub struct Container(Rc<Tank>);

impl Container {
    /// An empty container without a bound, whose puts never wait.
    #[track_caller]
    pub fn new() -> Container {
        Container::with_bound(None)
    }

    /// An empty container with room for `capacity`.
    ///
    /// # Panics
    /// If `capacity` is zero.
    #[track_caller]
    pub fn bounded(capacity: f64) -> Container {
        assert!(capacity != 0.0, "a container's capacity must be more than zero");
        Container::with_bound(Some(capacity))
    }

    #[track_caller]
    fn with_bound(capacity: Option<f64>) -> Container {
        let tank = Rc::new(Tank::new(capacity));
        register(&tank);
        Container(tank)
    }

    /// Stocks it with `amount`, which it has again at the start of each later simulation.
    ///
    /// # Panics
    /// If that does not fit.
    #[must_use]
    #[track_caller]
    pub fn with_level(self, amount: f64) -> Container {
        let stock = exact(amount);
        let fits = change(&*self.0, |run| {
            self.0.catch_up(run);
            self.0.puts.reserve(stock)
        });
        assert!(fits, "{} has no room for {amount}", self.0.name.describe("container"));
        change(&*self.0, |run| self.0.commit(run, true, stock));
        self.0.stock.update(|earlier| (earlier + stock).min(self.0.capacity.unwrap_or(u128::MAX)));
        self
    }

    /// Names it in errors, and shows its [`report`](Container::report) in the simulation's.
    ///
    /// # Panics
    /// If the name is taken, or there is no simulation yet.
    #[must_use]
    #[track_caller]
    pub fn named(self, name: impl AsRef<str>) -> Container {
        self.0.name.give_to(&self.0, name.as_ref(), Tank::report);
        self
    }

    /// Waits for room, and adds `amount`.
    ///
    /// # Panics
    /// If it is more than the capacity, since it would hold up every later put for ever.
    #[track_caller]
    pub fn put(&self, amount: f64) -> impl Future<Output = ()> + Unpin + use<> {
        self.transfer::<true>(amount)
    }

    /// Waits until `amount` is there, and takes it.
    ///
    /// # Panics
    /// If it is more than the capacity, since it would hold up every later get for ever.
    #[track_caller]
    pub fn get(&self, amount: f64) -> impl Future<Output = ()> + Unpin + use<> {
        self.transfer::<false>(amount)
    }

    #[track_caller]
    fn transfer<const PUT: bool>(&self, amount: f64) -> impl Future<Output = ()> + Unpin + use<PUT> {
        let wanted = self.0.amount(PUT, amount);
        if let Some(capacity) = self.0.capacity.filter(|&capacity| capacity < wanted) {
            let (verb, name) = (if PUT { "put" } else { "get" }, self.0.name.describe("container"));
            panic!("a {verb} of {amount} can never end: {name} has a capacity of {}", to_f64(capacity));
        }
        let mut wait = Wait::new(&self.0, Transfer::<PUT>(wanted));
        poll_fn(move |cx| wait.poll(cx))
    }

    /// Adds `amount` if that needs no wait, and says whether it did.
    #[must_use = "nothing was put if this is false"]
    #[track_caller]
    pub fn try_put(&self, amount: f64) -> bool {
        let amount = self.0.amount(true, amount);
        change(&*self.0, |run| self.try_transfer(run, true, amount))
    }

    /// Takes `amount` if that needs no wait, and says whether it did.
    #[must_use = "nothing was taken if this is false"]
    #[track_caller]
    pub fn try_get(&self, amount: f64) -> bool {
        let amount = self.0.amount(false, amount);
        drain(&*self.0, |run| self.try_transfer(run, false, amount))
    }

    fn try_transfer(&self, run: General, put: bool, amount: u128) -> bool {
        self.0.catch_up(run);
        // The caller needs its answer now, so the amount is reserved at once. Others see it move only at the time
        // that measured code has reached.
        let served = self.0.side(put).reserve(amount);
        if served {
            let tank = self.0.clone();
            tank.side(put).line.pass(run);
            in_step(move || tank.commit(run, put, amount));
        }
        served
    }

    /// How much it has, with what is set aside for a get that has yet to end.
    pub fn level(&self) -> f64 {
        self.read(|tank| tank.present().1)
    }

    fn read<R>(&self, read: impl FnOnce(&Tank) -> R) -> R {
        self.0.before_reading();
        if self.0.has_flows.get() && self.0.home().is_vacant() {
            // It was made before any simulation, and its flows have run although nobody has used it.
            self.0.in_current(|| ());
        }
        self.0.home().enter(|| read(&self.0))
    }

    /// Its bound, if it has one.
    pub fn capacity(&self) -> Option<f64> {
        self.0.capacity.map(to_f64)
    }

    /// The number of gets that wait.
    pub fn waiting_gets(&self) -> usize {
        self.0.before_reading();
        self.0.gets.line.len()
    }

    /// The number of puts that wait.
    pub fn waiting_puts(&self) -> usize {
        self.0.before_reading();
        self.0.puts.line.len()
    }

    /// Its statistics. Waits that give up count in the queue lengths only.
    ///
    /// | Metric | Meaning |
    /// |---|---|
    /// | `queue_length`, `waiting_time` | of gets |
    /// | `service_time` | for each get, the mean stay of what it took, first in, first out |
    /// | `throughput` | the amount taken in a second |
    /// | `level` | the level, over time |
    /// | `utilization` | the level over the capacity, if it is bounded |
    /// | `put_queue_length`, `put_waiting_time` | of puts, if it is bounded |
    /// | `overflow`, `shortfall` | the amount in a second that flows lost or went without |
    ///
    /// The last two take the place of `service_time` once it has had a flow. Outflows count in `throughput`.
    pub fn report(&self) -> Report {
        self.read(Tank::report)
    }
}

impl Default for Container {
    #[track_caller]
    fn default() -> Self {
        Container::new()
    }
}

impl fmt::Debug for Container {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Container")
            .field("name", &self.0.name.get())
            .field("capacity", &self.capacity())
            .field("level", &self.level())
            .finish_non_exhaustive()
    }
}
