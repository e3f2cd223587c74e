//! Handing out the servers of a pool, and taking them back.

use std::cell::Cell;
use std::fmt;
use std::ops::Deref;
use std::rc::Rc;

use hybridsim_core::AsName;
use hybridsim_core::stream;
use hybridsim_core::wait::in_step;
use rand::RngExt;

use crate::resource::{Permit, Resource};

/// How an [`Allocator`] chooses among the servers that have a free slot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Allocation {
    /// The first in the pool.
    #[default]
    FirstFree,
    /// The next after the one that was last chosen.
    RoundRobin,
    /// The one with the fewest leases, and of those the first.
    LeastLoaded,
    /// Any, with equal chances, drawn from the stream `NAME.choice`.
    Random,
}

/// A pool of servers, which it leases for a request or a session. A server is any value: an
/// element, an address, a resource. Clones refer to the same pool.
///
/// Clients wait first come, first served while every server is taken. The simulation's report shows
/// the statistics of a [`Resource`] under its name. A choice looks at each server once.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let pool = Allocator::new("pool", ["east", "west"]).policy(Allocation::RoundRobin);
/// sim.block_on(async {
///     assert_eq!(*pool.allocate().await, "east");
///     assert_eq!(*pool.allocate().await, "west");
/// })?;
/// # Ok::<(), Error>(())
/// ```
pub struct Allocator<T>(Rc<Pool<T>>);

struct Pool<T> {
    servers: Vec<T>,
    /// Each server's leases. Their sum never exceeds the permits that are held.
    loads: Rc<[Cell<usize>]>,
    /// It has a unit for each slot of each server.
    free: Resource,
    policy: Cell<Allocation>,
    next: Cell<usize>,
    /// The name of the stream for random choices.
    choice: String,
    /// The [renewals](Resource::renewals) of `free` that the loads have followed.
    renewals: Cell<u64>,
}

impl<T> Allocator<T> {
    /// A pool whose servers each take one client at a time.
    ///
    /// # Panics
    /// If there are no servers, another component has the name, or there is no simulation yet.
    #[track_caller]
    pub fn new(name: impl AsName, servers: impl IntoIterator<Item = T>) -> Allocator<T> {
        let name = name.as_name();
        Allocator::with_slots(name, servers, 1)
    }

    /// A pool whose servers each take `slots` clients at a time.
    ///
    /// # Panics
    /// As [`new`](Allocator::new) does, and if `slots` is zero.
    #[track_caller]
    pub fn with_slots(name: impl AsName, servers: impl IntoIterator<Item = T>, slots: usize) -> Allocator<T> {
        let name = name.as_name();
        let servers = Vec::from_iter(servers);
        let capacity = servers.len().saturating_mul(slots).min(isize::MAX as usize);
        assert!(capacity > 0, "allocator `{name}` needs at least one server, with at least one slot");
        let choice = format!("{name}.choice");
        // The stream begins now. It is looked up for each choice, in whichever simulation uses the pool.
        stream(&choice);
        Allocator(Rc::new(Pool {
            loads: servers.iter().map(|_| Cell::new(0)).collect(),
            servers,
            free: Resource::new(capacity).named(name),
            policy: Cell::default(),
            next: Cell::new(0),
            choice,
            renewals: Cell::new(0),
        }))
    }

    /// Chooses servers by `policy`.
    #[must_use]
    pub fn policy(self, policy: Allocation) -> Allocator<T> {
        self.0.policy.set(policy);
        self
    }

    /// Changes how many clients each server takes at a time, which can be none. A cut ends no lease.
    pub fn set_slots(&self, slots: usize) {
        self.0.free.set_capacity(self.0.servers.len().saturating_mul(slots).min(isize::MAX as usize));
    }

    /// Waits for a server. Dropping the wait gives up the place in the queue.
    #[track_caller]
    pub fn allocate(&self) -> impl Future<Output = Lease<T>> + use<T> {
        let (pool, slot) = (self.0.clone(), self.0.free.acquire());
        async move {
            let permit = slot.await;
            let renewals = pool.free.renewals();
            // The resource has moved to a later simulation, so the earlier one's leases no longer count.
            if pool.renewals.replace(renewals) != renewals {
                pool.loads.iter().for_each(|load| load.set(0));
                pool.next.set(0);
            }
            let index = pool.choose().expect("a permit stands for a free slot");
            pool.loads[index].update(|load| load + 1);
            pool.next.set(index + 1);
            Lease { pool, index, renewals, _permit: permit }
        }
    }
}

impl<T> Pool<T> {
    fn choose(&self) -> Option<usize> {
        let mut slots = self.free.capacity() / self.servers.len();
        // The slots may have been cut since the permit was granted.
        if self.free.in_use() > self.free.capacity() {
            slots = slots.max(self.loads.iter().map(Cell::get).min()? + 1);
        }
        let mut free = (0..self.servers.len()).filter(|&index| self.loads[index].get() < slots);
        match self.policy.get() {
            Allocation::FirstFree => free.next(),
            // `false` sorts first. So this is the first free server from `next` on, or else the first of all.
            Allocation::RoundRobin => free.min_by_key(|&index| index < self.next.get()),
            Allocation::LeastLoaded => free.min_by_key(|&index| self.loads[index].get()),
            Allocation::Random => {
                let free = Vec::from_iter(free);
                Some(free[stream(&self.choice).random_range(0..free.len())])
            }
        }
    }
}

impl<T> Clone for Allocator<T> {
    fn clone(&self) -> Self {
        Allocator(self.0.clone())
    }
}

impl<T> fmt::Debug for Allocator<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Allocator").field("slots", &self.0.free).finish_non_exhaustive()
    }
}

/// The use of a server, to which it dereferences. Dropping it gives the server back.
#[must_use = "a server is given back at once unless its lease is kept"]
pub struct Lease<T> {
    pool: Rc<Pool<T>>,
    index: usize,
    renewals: u64,
    _permit: Permit,
}

impl<T> Lease<T> {
    /// The server's position in the pool.
    pub fn index(&self) -> usize {
        self.index
    }
}

impl<T> Deref for Lease<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.pool.servers[self.index]
    }
}

impl<T> Drop for Lease<T> {
    fn drop(&mut self) {
        let (loads, index) = (self.pool.loads.clone(), self.index);
        // One that was kept from an earlier simulation is no longer counted.
        if self.renewals == self.pool.free.renewals() {
            // The permit is a field, and so is dropped after this. The slot is therefore free before the next client
            // is served.
            self.pool.free.in_own_simulation(|| in_step(move || loads[index].update(|load| load - 1)));
        }
    }
}

impl<T> fmt::Debug for Lease<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lease").field("index", &self.index).finish_non_exhaustive()
    }
}
