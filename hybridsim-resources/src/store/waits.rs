//! The futures of a store's puts and gets.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use hybridsim_core::hooks::{Component, General, Run};

use super::items::Stored;
use super::requests::{Room, Want};
use super::shelf::Shelf;
use crate::component::{apart, end_in_run, poll_in_run};
use crate::detail::Class;
use crate::wait::{ENDED, Progress, Wait};

/// The future of [`Store::get`](crate::Store::get). Dropping it loses no item.
#[must_use = "a get does nothing unless it is awaited"]
pub struct Get<T>(pub(super) Wait<Shelf<T>, Want<T>>);

impl<T> Get<T> {
    /// Serves it ahead of waiting gets with a lower number. The default is zero.
    pub fn priority(mut self, priority: i32) -> Get<T> {
        self.set_priority(priority);
        self
    }

    /// Changes its [priority](Get::priority), also while it waits. It keeps its time of arrival, and stands
    /// among the gets of its new priority by that time.
    pub fn set_priority(&mut self, priority: i32) {
        match &mut self.0.progress {
            Progress::Unasked(want) => want.priority = priority,
            Progress::Asked(key) => self.0.server.getters.set_priority(*key, priority),
            Progress::Done => {}
        }
    }
}

impl<T> Future for Get<T> {
    type Output = T;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        self.0.poll(cx)
    }
}

/// The future of [`Store::put`](crate::Store::put). It owns the item until it ends.
#[must_use = "a put does nothing unless it is awaited"]
pub struct Put<T> {
    pub(super) wait: Wait<Shelf<T>, Room>,
    pub(super) item: Option<T>,
    pub(super) priority: i32,
    pub(super) class: Class,
}

impl<T> Put<T> {
    /// Places the item ahead of those with a lower number. The default is zero.
    ///
    /// Puts that wait for room are still served in the order in which they came. At a store of size 0 they
    /// are served by this priority.
    pub fn priority(mut self, priority: i32) -> Put<T> {
        self.set_priority(priority);
        self
    }

    /// Changes the item's [priority](Put::priority), also while the put waits.
    #[inline]
    pub fn set_priority(&mut self, priority: i32) {
        self.priority = priority;
        if let (Progress::Asked(key), Some(offers)) = (&self.wait.progress, &self.wait.server.offers) {
            offers.borrow_mut().set_priority(*key, priority);
        }
    }

    /// Counts the item under this class, in a store that is [detailed](crate::Store::detailed) by class.
    #[track_caller]
    pub fn class(mut self, name: impl AsRef<str>) -> Put<T> {
        self.class = self.wait.server.details.class(name.as_ref());
        self
    }

    /// Gives up, and returns the item unless the put has ended or the item has been taken from it.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::*;
    /// let mut sim = Simulation::new(1);
    /// let bin = Store::bounded(1).with_items(["first"]);
    /// sim.block_on(async move {
    ///     let mut put = bin.put("second");
    ///     assert!(timeout(5.0, &mut put).await.is_err());
    ///     assert_eq!(put.cancel(), Some("second"));
    /// })?;
    /// # Ok::<(), Error>(())
    /// ```
    pub fn cancel(self) -> Option<T> {
        let shelf = &*self.wait.server;
        match self.wait.progress {
            // At a store of size 0, the store has the item while the put waits.
            Progress::Asked(key) if shelf.offers.is_some() => {
                end_in_run!(shelf, |run| shelf.withdraw_put(run, key))
            }
            _ => self.item,
        }
    }
}

// The item is never pinned.
impl<T> Unpin for Put<T> {}

impl<T> Future for Put<T> {
    type Output = ();

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let put = self.get_mut();
        if put.wait.server.offers.is_some() {
            return apart(|| put.poll_handover(cx));
        }
        let Put { wait: Wait { server, progress, site }, item, priority, class } = put;
        let shelf = &**server;
        poll_in_run!(shelf, |run| {
            let number = ready!(progress.poll(run, shelf, cx, site));
            // The item enters the store only in the poll that ends the put, so a put that is dropped has not
            // happened.
            let item = item.take().expect("a put has its item until it ends");
            shelf.insert(run, Stored { item, since: run.now(), priority: *priority, number, class: *class });
            Poll::Ready(())
        })
    }
}

impl<T> Put<T> {
    /// A put into a store of size 0. While it waits, the store keeps its item, to show it to filters.
    fn poll_handover(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let Put { wait: Wait { server, progress, site }, item, priority, class } = self;
        let shelf = &**server;
        shelf.settle_in();
        let run = General::at(shelf.home());
        if let Progress::Unasked(Room) = progress {
            ready!(run.enter(cx));
            let (item, number) =
                (item.take().expect("a put has its item until it begins"), shelf.next_number());
            let stored = Stored { item, since: run.now(), priority: *priority, number, class: *class };
            *progress = Progress::Asked(shelf.make_offer(run, stored));
        }
        let Progress::Asked(key) = *progress else { panic!("{ENDED}") };
        ready!(shelf.poll_offer(run, key, cx, site));
        *progress = Progress::Done;
        Poll::Ready(())
    }
}

impl<T> fmt::Debug for Get<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Get").finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for Put<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Put").field("priority", &self.priority).finish_non_exhaustive()
    }
}
