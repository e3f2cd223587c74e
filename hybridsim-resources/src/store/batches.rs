//! Gets that take several items at once.
//!
//! Such a get stands in line with the others, and each item that would have ended it is set aside for it. It
//! leaves the line when it is full, or when its future finds that it has enough or that its time is up.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use hybridsim_core::future::Sleep;
use hybridsim_core::hooks::{Component, General, Run};
use hybridsim_core::stats::Tally;
use hybridsim_core::{Delay, Time, sleep};

use super::gathering::Gathering;
use super::items::Stored;
use super::requests::Want;
use super::shelf::{Getter, Shelf};
use crate::alarm::after;
use crate::component::end_in_run;
use crate::wait::{ENDED, Progress, Wait, tell_wait};

impl<T> Shelf<T> {
    /// Sets an item aside for a get, which may be of a batch.
    #[inline(never)]
    pub(super) fn gather(&self, run: impl Run, key: usize, stored: Stored<T>) {
        let open = &mut *self.batches.open.borrow_mut();
        let Some(gathering) = open.get_mut(&key) else {
            return self.getters.grant(run, key).reserved = Some(stored);
        };
        // The future is woken only to start its timer or to end, and not for each item.
        let is_news = gathering.add(stored);
        if gathering.items.len() == gathering.most {
            self.getters.grant(run, key);
        } else if is_news {
            self.getters.queue().wake(run, key);
        }
    }
}

/// The future of [`Store::get_batch`](crate::Store::get_batch). Dropping it loses no item.
#[must_use = "a get does nothing unless it is awaited"]
pub struct GetBatch<T> {
    wait: Wait<Shelf<T>, Want<T>>,
    least: usize,
    most: usize,
    limit: Duration,
    timer: Option<(Time, Sleep)>,
}

impl<T> GetBatch<T> {
    pub(super) fn new(wait: Wait<Shelf<T>, Want<T>>, size: usize) -> GetBatch<T> {
        GetBatch { wait, least: size, most: size, limit: Duration::MAX, timer: None }
    }

    /// Also ends `limit` after the first of its items came to the store, with those that it has by then.
    ///
    /// # Panics
    /// If `limit` is negative or NaN.
    #[track_caller]
    pub fn within(mut self, limit: impl Delay) -> GetBatch<T> {
        let Some(length) = limit.to_duration() else { panic!("a batch cannot wait for {limit:?} seconds") };
        self.limit = length;
        self
    }

    /// Ends as soon as it has this many items. It still takes all that there are, up to its size.
    ///
    /// # Panics
    /// If `count` is zero, or more than its size.
    #[track_caller]
    pub fn at_least(mut self, count: usize) -> GetBatch<T> {
        assert!(
            (1..=self.most).contains(&count),
            "`at_least` must be from 1 to {}, but is {count}",
            self.most
        );
        self.least = count;
        self
    }

    /// Takes only the items that `filter` accepts, as [`get_where`](crate::Store::get_where) does.
    pub fn only(mut self, filter: impl Fn(&T) -> bool + 'static) -> GetBatch<T> {
        if let Progress::Unasked(want) = &mut self.wait.progress {
            want.filter = Some(Box::new(filter));
        }
        self
    }

    /// Gives it the [priority](crate::Get::priority) of a get.
    pub fn priority(mut self, priority: i32) -> GetBatch<T> {
        if let Progress::Unasked(want) = &mut self.wait.progress {
            want.priority = priority;
        }
        self
    }

    fn begin(&self, run: General, Want { filter, priority }: Want<T>) -> usize {
        let (shelf, least, most) = (&*self.wait.server, self.least, self.most);
        // Items that are set aside keep their room, so such a batch would block the store for ever.
        if let Some(capacity) = shelf.capacity.filter(|&it| it < least && self.limit == Duration::MAX) {
            panic!("a batch of {least} can never gather: {} has room for {capacity}", shelf.describe());
        }
        shelf.introduce(run);
        let mut gathering = Gathering { items: Vec::new(), first: None, least, most };
        let pick = || shelf.pick(|item| filter.as_ref().is_none_or(|accepts| accepts(item)));
        std::iter::from_fn(pick).take(most).for_each(|stored| _ = gathering.add(stored));
        let claim = Getter { filter, reserved: None };
        let key = if gathering.items.len() == most {
            shelf.getters.queue().add(run, priority, claim)
        } else {
            shelf.getters.join(run, priority, claim)
        };
        shelf.batches.open.borrow_mut().insert(key, gathering);
        shelf.batches.awaited.set(true);
        shelf.batches.sizes.get_or_init(Tally::new);
        key
    }

    fn is_due(&mut self, run: General, key: usize, cx: &mut Context<'_>) -> bool {
        let open = &self.wait.server.batches.open;
        let Some((count, Some(first))) = open.borrow().get(&key).map(|it| (it.items.len(), it.first)) else {
            return false;
        };
        if count >= self.least {
            return true;
        }
        let (now, Some(end)) = (run.now(), after(first, self.limit.as_nanos())) else { return false };
        if end <= now {
            return true;
        }
        // The deadline moves if an older item joins the batch, as one does that another get has given back.
        self.timer.take_if(|timer| timer.0 != end);
        Pin::new(&mut self.timer.get_or_insert_with(|| (end, sleep(end - now))).1).poll(cx).is_ready()
    }
}

impl<T> Future for GetBatch<T> {
    type Output = Vec<T>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Vec<T>> {
        let (site, this) = (self.wait.site, self.get_mut());
        this.wait.server.settle_in();
        let run = General::at(this.wait.server.home());
        if let Progress::Unasked(_) = this.wait.progress {
            ready!(run.enter(cx));
            if let Progress::Unasked(want) = std::mem::replace(&mut this.wait.progress, Progress::Done) {
                this.wait.progress = Progress::Asked(this.begin(run, want));
            }
        }
        let Progress::Asked(key) = this.wait.progress else { panic!("{ENDED}") };
        let (is_due, shelf) = (this.is_due(run, key, cx), &*this.wait.server);
        if !is_due {
            shelf.getters.queue().wait(run, key, cx, site);
            if run.is_observed() {
                tell_wait(&|| format!("a batch from {}", shelf.describe()), site);
            }
            return Poll::Pending;
        }
        ready!(run.leave(cx));
        (this.wait.progress, this.timer) = (Progress::Done, None);
        let (items, _filter) = (shelf.batches.close(key), shelf.getters.finish_own(run, key));
        run.record(shelf.batches.sizes.get_or_init(Tally::new), items.len() as f64);
        items.iter().for_each(|stored| shelf.gone(run, stored.number, stored.since, stored.class));
        Poll::Ready(items.into_iter().map(|stored| stored.item).collect())
    }
}

impl<T> Drop for GetBatch<T> {
    fn drop(&mut self) {
        // Marking the wait as done keeps its own drop from withdrawing the claim a second time.
        let Progress::Asked(key) = std::mem::replace(&mut self.wait.progress, Progress::Done) else { return };
        let shelf = &*self.wait.server;
        end_in_run!(shelf, |run| {
            let items = shelf.batches.close(key);
            // The get leaves the line first, or it would be offered its own items again.
            shelf.getters.leave(run, key);
            items.into_iter().for_each(|stored| shelf.offer(run, stored));
        });
    }
}

impl<T> fmt::Debug for GetBatch<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GetBatch").field("size", &self.most).finish_non_exhaustive()
    }
}
