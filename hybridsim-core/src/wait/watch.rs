//! A shared value that wakes its own waiters when it changes.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::future::poll_fn;
use std::panic::Location;
use std::rc::Rc;
use std::task::Poll;

use super::blocker::{Blocked, Blocker, note_handover, register};
use super::gate::poll_enter;
use crate::error::Site;
use crate::kernel::current;
use crate::kernel::observer::Wait;
use crate::kernel::waiter::{Ticket, WaitList, Waiter};

/// A value that entities share and wait on. Clones refer to the same value.
///
/// A change wakes this value's waiters and nobody else. Each tests its condition when its turn
/// comes, so the condition is true when the wait returns, and a value that is changed back within
/// one event is not seen.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// let stock = Watch::new(0);
/// let shelf = stock.clone();
/// sim.spawn(async move {
///     for _ in 0..5 {
///         hold(1.0).await;
///         shelf.update(|items| *items += 1);
///     }
/// });
/// sim.block_on(stock.wait_until(|items| *items >= 3))?;
/// assert_eq!(sim.now().as_secs_f64(), 3.0);
/// # Ok::<(), Error>(())
/// ```
pub struct Watch<T>(Rc<Shared<T>>);

struct Shared<T> {
    value: RefCell<T>,
    changes: Cell<u64>,
    waiters: WaitList,
    /// What it stands for, if it is a part of a component.
    what: Cell<Option<&'static str>>,
}

impl<T> Blocker for Shared<T> {
    fn blocked(&self) -> Option<Blocked> {
        Blocked::new(self.what.get().unwrap_or("a watched value to change"), self.waiters.places())
    }
}

struct Place<'a>(&'a WaitList, Ticket);

impl Drop for Place<'_> {
    fn drop(&mut self) {
        self.0.remove(self.1);
    }
}

impl<T: 'static> Watch<T> {
    /// A watched `value`.
    pub fn new(value: T) -> Watch<T> {
        let shared = Rc::new(Shared {
            value: RefCell::new(value),
            changes: Cell::new(0),
            waiters: WaitList::default(),
            what: Cell::new(None),
        });
        register(&shared);
        Watch(shared)
    }

    /// Has reports and timelines say that its waiters wait for `what`.
    #[doc(hidden)]
    #[must_use]
    pub fn standing_for(self, what: &'static str) -> Watch<T> {
        self.0.what.set(Some(what));
        self
    }

    /// A copy of the value.
    pub fn get(&self) -> T
    where
        T: Clone,
    {
        self.with(T::clone)
    }

    /// Looks at the value without copying it.
    pub fn with<R>(&self, look: impl FnOnce(&T) -> R) -> R {
        look(&self.0.value.borrow())
    }

    /// Replaces the value.
    pub fn set(&self, value: T) {
        self.update(|old| std::mem::replace(old, value));
    }

    /// Changes the value in place.
    pub fn update<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        let result = change(&mut self.0.value.borrow_mut());
        // The value may now contain a permit, which any entity could take from it.
        self.with(note_handover);
        self.0.changes.set(self.0.changes.get() + 1);
        // Conditions live in their futures, so every waiter is woken to test its own.
        self.0.waiters.drain(Waiter::wake);
        result
    }

    /// Waits until the value meets `condition`, which is tested at once and after each change.
    #[track_caller]
    pub fn wait_until(&self, mut condition: impl FnMut(&T) -> bool) -> impl Future<Output = ()> {
        self.wait(Location::caller(), move || self.with(&mut condition))
    }

    /// Waits for the first `set` or `update` after this call.
    #[track_caller]
    pub fn changed(&self) -> impl Future<Output = ()> {
        let seen = self.0.changes.get();
        self.wait(Location::caller(), move || self.0.changes.get() != seen)
    }

    async fn wait(&self, site: Site, mut done: impl FnMut() -> bool) {
        poll_fn(poll_enter).await;
        let mut place = Place(&self.0.waiters, Ticket::default());
        poll_fn(|cx| {
            current::running(|kernel| {
                if done() {
                    return kernel.poll_leave(cx);
                }
                kernel.join_list(place.0, &mut place.1, cx, site);
                kernel.emit_wait(self.0.what.get().map_or(Wait::Watch, Wait::Component), site);
                Poll::Pending
            })
        })
        .await;
    }
}

impl<T> Clone for Watch<T> {
    fn clone(&self) -> Self {
        Watch(self.0.clone())
    }
}

impl<T: Default + 'static> Default for Watch<T> {
    fn default() -> Self {
        Watch::new(T::default())
    }
}

impl<T: fmt::Debug> fmt::Debug for Watch<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Watch").field(&self.0.value.borrow()).finish()
    }
}
