//! A buffer of distinct items.
//!
//! `Shelf` is what a [`Store`] points to. It has the items on offer (`items`), a line of gets and a line of puts, and
//! `requests` says how it answers them. An item that is set aside for a get keeps its room until the get has taken
//! it, so it can always come back. `batches` and `gathering` add gets of several items, `handover` and `offers` the
//! store of size 0, `at_once` the calls that never wait, and `observed` what timelines see of the items.

mod at_once;
mod batches;
mod gathering;
mod handover;
mod items;
mod observed;
mod offers;
mod requests;
mod shelf;
mod waits;

use std::fmt;
use std::rc::Rc;

use hybridsim_core::hooks::{Component, Run};
use hybridsim_core::stats::Report;
use hybridsim_core::wait::register;

pub use self::batches::GetBatch;
use self::items::Stored;
use self::requests::{Room, Want};
use self::shelf::Shelf;
pub use self::waits::{Get, Put};
use crate::component::change;
use crate::detail::{Class, Detail};
use crate::wait::Wait;

/// A buffer of items that any entity can put into and get from. Clones refer to the same store.
///
/// Items leave by [priority](Put::priority), and those of one priority first in, first out. Waiting
/// gets are served by [their own priority](Get::priority) and then in the order in which they came. Waiting
/// puts are served in the order in which they came.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// async fn producer(belt: Store<u32>) {
///     for part in 0..3 {
///         hold(2.0).await;
///         belt.put(part).await;
///     }
/// }
///
/// let mut sim = Simulation::new(1);
/// let belt = Store::bounded(2);
/// sim.spawn(producer(belt.clone()));
/// assert_eq!(sim.block_on(belt.get_where(|&part| part > 0))?, 1);
/// assert_eq!(sim.now().as_secs_f64(), 4.0);
/// # Ok::<(), Error>(())
/// ```
///
/// # Giving up
///
/// A wait joins its queue when it is first polled. When its turn comes, an item or room is set aside for it, and it
/// takes that when it is next polled. A wait that is dropped before then has no effect on the store. So any wait can
/// be used in a timeout, in [`select!`](crate::select), or by an entity that may be aborted.
///
/// - If a get is dropped after its turn came, the item goes to the next get, or back to its place.
/// - If a put is dropped, its room goes to the next put, and its item is dropped. [`Put::cancel`] returns the item
///   instead.
/// - A wait that is awaited by `&mut` stays in its queue until it is cancelled or dropped. A new wait joins at the
///   back.
/// - If a put comes at the instant of a get's timeout, the item is delivered only if the put was scheduled first.
///   Otherwise it stays in the store.
/// - If room for two puts comes at one instant, their items are stored in the order in which the puts asked. However,
///   a get that runs between the two puts takes the item that is there.
///
/// # Measured steps
///
/// Inside a measured step, the effect of a call such as [`try_put`](Store::try_put), [`try_get`](Store::try_get) or
/// [`move_to`](Store::move_to) reaches other entities at the offset at which the code made the call. The call decides
/// from the state at the start of the step, and sets its item or room aside at once. So a step cannot get an item
/// that it has just put.
///
/// # Several simulations
///
/// A store passes to a later simulation [as a resource does](crate::Resource#several-simulations). After a simulation
/// has ended, `try_get` still collects what it left. In a later simulation, a store that was made empty has only what
/// set-up code has put in since the earlier simulation was dropped. For a stocked store, see
/// [`with_items`](Store::with_items).
pub struct Store<T>(Rc<Shelf<T>>);

impl<T: 'static> Store<T> {
    /// A store without a bound, whose puts never wait.
    #[track_caller]
    pub fn new() -> Store<T> {
        Store::with_bound(None)
    }

    /// A store with room for `capacity` items.
    ///
    /// With a capacity of zero, the store hands items over directly: a put ends when a get takes its item. These
    /// rules then apply.
    ///
    /// - Waiting puts are served by the priorities of their items.
    /// - A hand-over takes no time, but the get ends only after its put has run.
    /// - Of several such puts or gets in one `select!`, only one takes place.
    /// - If the get is dropped at the very instant at which its put has ended, the item stays in the store for the
    ///   next get.
    /// - Once `try_get` or `move_to` has taken the item of a put, that put has happened, even if it is dropped at
    ///   that instant. Its [`cancel`](Put::cancel) returns `None`.
    #[track_caller]
    pub fn bounded(capacity: usize) -> Store<T> {
        Store::with_bound(Some(capacity))
    }

    #[track_caller]
    fn with_bound(capacity: Option<usize>) -> Store<T> {
        let shelf = Rc::new(Shelf::new(capacity));
        register(&shelf);
        Store(shelf)
    }

    /// Stocks the store with `items`.
    ///
    /// Items cannot be copied, so a later simulation finds the items that the earlier one left. The store warns once
    /// if their number has changed.
    ///
    /// # Panics
    /// If the items do not fit.
    #[must_use]
    #[track_caller]
    pub fn with_items(self, items: impl IntoIterator<Item = T>) -> Store<T> {
        for item in items {
            assert!(
                change(&*self.0, |_| self.0.has_room()),
                "{} has no room for all its items",
                self.0.name.describe("store")
            );
            self.0.stock.update(|stock| stock + 1);
            change(&*self.0, |run| {
                let (since, number) = (run.now(), self.0.promise());
                self.0.insert(run, Stored { item, since, priority: 0, number, class: Class::default() });
            });
        }
        self
    }

    /// Names it in errors, and shows its [`report`](Store::report) in the simulation's.
    ///
    /// # Panics
    /// If the name is taken, or there is no simulation yet.
    #[must_use]
    #[track_caller]
    pub fn named(self, name: impl AsRef<str>) -> Store<T> {
        self.0.name.give_to(&self.0, name.as_ref(), Shelf::report);
        self
    }

    /// Adds more than means about its items' stays, which are its `service_time`, to its report.
    /// [`Put::class`] gives an item its class.
    #[must_use]
    pub fn detailed(self, detail: Detail) -> Store<T> {
        change(&*self.0, |_| {
            self.0.details.turn_on(detail, "service_time");
            // Items that are already there will leave through the details, so they must have arrived there too.
            self.0.note_stock();
        });
        self
    }

    /// Waits for room, and adds `item`.
    #[inline]
    #[track_caller]
    pub fn put(&self, item: T) -> Put<T> {
        Put { wait: Wait::new(&self.0, Room), item: Some(item), priority: 0, class: Class::default() }
    }

    /// Waits for an item, and takes it.
    #[inline]
    #[track_caller]
    pub fn get(&self) -> Get<T> {
        Get(Wait::new(&self.0, Want { filter: None, priority: 0 }))
    }

    /// Waits for an item that `filter` accepts, and takes the first such. It keeps its place in the
    /// queue, but holds up no other get: an item goes to the first waiting get that accepts it.
    ///
    /// The filter sees each item when the wait begins or the item comes, so its answer should depend
    /// on the item alone. It must not put into or get from this store. Only filters make a store scan its items.
    #[track_caller]
    pub fn get_where(&self, filter: impl Fn(&T) -> bool + 'static) -> Get<T> {
        Get(Wait::new(&self.0, Want { filter: Some(Box::new(filter)), priority: 0 }))
    }

    /// Waits for `size` items, and takes them together. With [`within`](GetBatch::within) or
    /// [`at_least`](GetBatch::at_least) it can end with fewer, but never with none.
    ///
    /// It waits in line with the other gets. Items are set aside for it as they come, and keep their room. If
    /// it is dropped, they go back to their places.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::*;
    /// let mut sim = Simulation::new(1);
    /// let trays = Store::new().with_items(["rye", "wheat"]);
    /// assert_eq!(sim.block_on(trays.get_batch(6).within(30.0))?, ["rye", "wheat"]);
    /// assert_eq!(sim.now().as_secs_f64(), 30.0);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Panics
    /// If `size` or the store's size is zero. The wait panics if it needs more items than the store has room
    /// for, and has no time limit.
    #[track_caller]
    pub fn get_batch(&self, size: usize) -> GetBatch<T> {
        assert!(size > 0, "a batch must have at least one item");
        assert!(
            self.0.offers.is_none(),
            "a batch cannot gather in {}, whose size is 0: give it room for the batch",
            self.0.describe()
        );
        GetBatch::new(self.get().0, size)
    }
}

impl<T> Store<T> {
    /// The number of items, with those that are set aside for a get that has yet to end.
    pub fn len(&self) -> usize {
        self.0.before_reading();
        self.0.len.get()
    }

    /// Whether it has no items.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Its bound, if it has one.
    pub fn capacity(&self) -> Option<usize> {
        self.0.capacity
    }

    /// The number of gets that wait.
    pub fn waiting_gets(&self) -> usize {
        self.0.before_reading();
        self.0.getters.len()
    }

    /// The number of puts that wait.
    pub fn waiting_puts(&self) -> usize {
        self.0.before_reading();
        self.0.putters.len()
    }

    /// Its statistics. Waits that give up count in the queue lengths only.
    ///
    /// | Metric | Meaning |
    /// |---|---|
    /// | `queue_length`, `waiting_time` | of gets |
    /// | `service_time` | an item's stay |
    /// | `throughput` | items taken in a second |
    /// | `level` | items, over time |
    /// | `utilization` | the level over the capacity, if it is bounded |
    /// | `put_queue_length`, `put_waiting_time` | of puts, if it is bounded |
    /// | `batch_size` | the items in a batch, if any was asked for |
    ///
    /// At a store of size 0 an item's stay begins with its put, and there is no `utilization`. A get that
    /// waits at an empty store is an idle server, so it does not count as unfinished work.
    pub fn report(&self) -> Report {
        self.0.before_reading();
        self.0.home().enter(|| self.0.report())
    }
}

// A derived `Clone` would demand that the items can be cloned.
impl<T> Clone for Store<T> {
    fn clone(&self) -> Self {
        Store(self.0.clone())
    }
}

impl<T: 'static> Default for Store<T> {
    #[track_caller]
    fn default() -> Self {
        Store::new()
    }
}

impl<T> fmt::Debug for Store<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store")
            .field("name", &self.0.name.get())
            .field("capacity", &self.capacity())
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
