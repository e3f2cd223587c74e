//! The clock and the event list, which hands out events by time and then in the order scheduled.
//!
//! An event's time decides where it is, so its key finds it again:
//!
//! | Time | Place |
//! |---|---|
//! | now | `due`, first in first out |
//! | up to `horizon` | `near`, sorted |
//! | later in this era | `wheel` |
//! | a later era | `eras` |

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use super::due::Dues;
use super::entry::{Due, Entry, Key, SEQUENCE_BITS, Target};
use super::near::{self, Near};
use super::wheel::{Bucket, Wheel, shared_bits};
use crate::time::{Span, Time};

/// A refill stops once it has this many events.
const ENOUGH: usize = 8;
/// A refill takes at most this many, which leaves room for a run of insertions before a spill.
const MOST: usize = 24;

/// With no more events than this, what they are for is probably in the cache.
const FIT_IN_CACHE: usize = 4096;
/// The same for a list that takes turns on its thread with others.
const FIT_IN_SHARED_CACHE: usize = 512;

pub(crate) struct EventList {
    now: Cell<u64>,
    /// The next stamp. Its top bits are the clock's era.
    stamp: Cell<u64>,
    first_stamp: u64,
    fit_in_cache: Cell<usize>,
    horizon: Cell<u64>,
    limit: Cell<Time>,
    /// `limit` as seen from this era.
    limit_low: Cell<u64>,
    due: Dues,
    near: Near,
    wheel: RefCell<Wheel>,
    eras: RefCell<BTreeMap<u64, Bucket>>,
}

impl EventList {
    /// Lists with different salts use different stamps, so a key from another list finds nothing.
    pub(crate) fn new(salt: u64) -> EventList {
        // The salt fills at most 47 of the 48 bits, which leaves 2^47 stamps before the count could reach the era.
        // Zero and one stand for no event.
        let first_stamp = (salt >> (u64::BITS - SEQUENCE_BITS + 1)) + 2;
        EventList {
            now: Cell::new(0),
            stamp: Cell::new(first_stamp),
            first_stamp,
            fit_in_cache: Cell::new(FIT_IN_CACHE),
            horizon: Cell::new(u64::MAX),
            limit: Cell::new(Time::MAX),
            limit_low: Cell::new(u64::MAX),
            due: Dues::new(),
            near: Near::new(),
            wheel: RefCell::default(),
            eras: RefCell::default(),
        }
    }

    #[inline(always)]
    pub(crate) fn now(&self) -> Time {
        Time { era: self.stamp.get() >> SEQUENCE_BITS, low: self.now.get() }
    }

    pub(crate) fn share_the_cache(&self) {
        self.fit_in_cache.set(FIT_IN_SHARED_CACHE);
    }

    pub(crate) fn skip_stamps(&self, count: u64) {
        self.stamp.set(self.stamp.get() + count);
    }

    /// A stamp without its salt and its era, which is the same in every run of a model.
    pub(crate) fn serial(&self, stamp: u64) -> u64 {
        in_era(stamp.wrapping_sub(self.first_stamp), 0)
    }

    /// The present instant, in the form of a key.
    #[inline(always)]
    pub(crate) fn now_key(&self) -> Key {
        Key { low: self.now.get(), stamp: self.stamp.get() }
    }

    /// A number above that of every event scheduled so far in this era.
    #[inline(always)]
    pub(crate) fn next_stamp(&self) -> u64 {
        self.stamp.replace(self.stamp.get() + 1)
    }

    #[inline(always)]
    pub(crate) fn push_now(&self, target: Target) -> Key {
        let stamp = self.next_stamp();
        self.due.push(Due { stamp, target });
        Key { low: self.now.get(), stamp }
    }

    #[inline(always)]
    pub(crate) fn push_after(&self, delay: Span, target: Target) -> Key {
        let now = self.now.get();
        let low = now.wrapping_add(delay.low);
        // No delay and a change of era both fail the one comparison.
        if low <= now || delay.high != 0 {
            return self.push_at(self.now().plus(delay.nanos()), target);
        }
        self.push_later(low, target)
    }

    /// `time` is not in the past.
    #[inline(always)]
    pub(crate) fn push(&self, time: Time, target: Target) -> Key {
        let now = self.now();
        if time.era == now.era && time.low > now.low {
            self.push_later(time.low, target)
        } else {
            self.push_at(time, target)
        }
    }

    /// [`push`](Self::push), kept out of line.
    #[cold]
    #[inline(never)]
    pub(crate) fn push_at(&self, time: Time, target: Target) -> Key {
        let now = self.now();
        debug_assert!(time >= now);
        if time == now {
            self.push_now(target)
        } else if time.era == now.era {
            self.push_later(time.low, target)
        } else {
            let stamp = in_era(self.next_stamp(), time.era);
            let entry = Entry { low: time.low, stamp, target };
            self.eras.borrow_mut().entry(time.era).or_default().entries.push(entry);
            Key { low: time.low, stamp }
        }
    }

    #[inline(always)]
    fn push_later(&self, low: u64, target: Target) -> Key {
        let stamp = self.next_stamp();
        if low <= self.horizon.get() && self.near.len() < near::CAPACITY {
            self.near.insert(Entry { low, stamp, target });
        } else {
            self.push_far(low, stamp, target);
        }
        Key { low, stamp }
    }

    #[inline(never)]
    fn push_far(&self, low: u64, stamp: u64, target: Target) {
        // The event belongs in `near`, which is full.
        if low <= self.horizon.get() {
            self.spill();
        }
        self.wheel.borrow_mut().push(Entry { low, stamp, target });
    }

    /// Moves a full `near` to the wheel. The buckets that it lands in are empty, because `horizon`
    /// lies just before a bucket and everything in the wheel lies after it.
    #[cold]
    fn spill(&self) {
        let mut entries: Vec<Entry> = self.near.iter().collect();
        // The wheel needs each bucket in stamp order, and `near` is in time order.
        entries.sort_unstable_by_key(|entry| entry.stamp);
        self.near.clear();
        self.file(entries);
    }

    fn file(&self, entries: Vec<Entry>) {
        let mut wheel = self.wheel.borrow_mut();
        wheel.rebase(self.now.get());
        self.horizon.set(self.now.get());
        entries.into_iter().for_each(|entry| wheel.push(entry));
    }

    /// Removes an event, if it is still to come.
    #[inline]
    pub(crate) fn cancel(&self, key: Key) -> Option<Target> {
        let (time, now) = (key.time(), self.now());
        if time.era != now.era || time.low <= now.low {
            self.cancel_outside_era_or_due(key)
        } else if time.low <= self.horizon.get() {
            self.near.cancel(key.stamp)
        } else {
            self.wheel.borrow_mut().cancel(key.low, key.stamp)
        }
    }

    #[inline(never)]
    fn cancel_outside_era_or_due(&self, key: Key) -> Option<Target> {
        if key.time() <= self.now() {
            return self.due.cancel(key.stamp);
        }
        let mut eras = self.eras.borrow_mut();
        let bucket = eras.get_mut(&key.time().era)?;
        let target = bucket.cancel(key.stamp);
        // An empty era would make the list look as if an event were left.
        if bucket.entries.is_empty() {
            eras.remove(&key.time().era);
        }
        target
    }

    /// The next event at this instant. Its target is nobody if it was cancelled.
    #[inline(always)]
    pub(crate) fn pop_due(&self) -> Option<Due> {
        self.due.pop()
    }

    /// Sets the last instant that `advance` may move to. It is not in the past.
    pub(crate) fn set_limit(&self, limit: Time) {
        self.limit.set(limit);
        self.limit_low.set(if limit.era == self.now().era { limit.low } else { u64::MAX });
    }

    /// With nothing due, moves the clock to the next event and returns it.
    ///
    /// `None` means that nothing is left up to the limit; the clock may still have moved towards
    /// it. `crowded` is called when, of very many events, some have just come [near](Self::soon).
    #[inline(always)]
    pub(crate) fn advance(&self, crowded: impl FnOnce()) -> Option<Due> {
        let first = match self.near.first() {
            Some(first) => first,
            None => {
                self.refill();
                let Some(first) = self.near.first() else { return self.pop_due() };
                if self.wheel.borrow().load() > self.fit_in_cache.get() {
                    crowded();
                }
                first
            }
        };
        if first.low > self.limit_low.get() {
            return None;
        }
        self.now.set(first.low);
        self.near.remove_first();
        // Ties move to `due` before the first event runs. Whatever that event schedules for now then comes behind
        // them.
        while let Some(tie) = self.near.first()
            && tie.low == first.low
        {
            self.near.remove_first();
            self.due.push(tie.due());
        }
        Some(first.due())
    }

    /// With nothing due, moves the clock on by `delay` if an event then would be the next, and within the limit.
    #[inline(always)]
    pub(crate) fn pass(&self, delay: Span) -> bool {
        let (low, wraps) = self.now.get().overflowing_add(delay.low);
        // Beyond the horizon the wheel may hold an earlier event. A tie is not enough, since the event that is
        // there was scheduled first.
        let clear = (!wraps && delay.high == 0)
            && low <= self.horizon.get().min(self.limit_low.get())
            && self.near.first().is_none_or(|first| low < first.low);
        if clear {
            self.now.set(low);
        }
        clear
    }

    #[inline]
    pub(crate) fn soon(&self) -> impl Iterator<Item = Target> {
        self.near.iter().map(|entry| entry.target)
    }

    /// Fills `near` from the first buckets. A crowd at one instant goes straight to `due`.
    #[inline(never)]
    fn refill(&self) {
        let mut wheel = self.wheel.borrow_mut();
        while let Some(index) = wheel.first() {
            let start = wheel.start(index);
            let entries = wheel.entries(index);
            let taken = self.near.len();
            // Whole buckets are taken, so that the horizon always lies between two buckets.
            if taken < ENOUGH && taken + entries.len() <= MOST {
                entries.iter().for_each(|&entry| self.near.insert(entry));
                wheel.clear(index);
                continue;
            }
            if taken != 0 {
                self.horizon.set(start - 1);
                return;
            }
            // A split moves the clock, which must not pass the limit.
            if start > self.limit_low.get() {
                return;
            }
            let (low, shared) = (entries[0].low, shared_bits(entries, index));
            // All these events have one time, so no split could separate them. They are in stamp order already.
            if low <= self.limit_low.get() && shared == u64::MAX {
                entries.iter().for_each(|entry| self.due.push(entry.due()));
                self.now.set(low);
                return wheel.clear(index);
            }
            wheel.split(index, (low & shared).min(self.limit_low.get()));
            // No event lies before the new base. The clock goes there too, so that nothing can be scheduled before
            // it.
            self.now.set(self.now.get().max(wheel.base()));
        }
        // The wheel is empty, so every new event of this era may go to `near`.
        self.horizon.set(u64::MAX);
        drop(wheel);
        if self.near.len() == 0 && self.enter_next_era() {
            self.refill();
        }
    }

    #[cold]
    fn enter_next_era(&self) -> bool {
        let mut eras = self.eras.borrow_mut();
        let Some(next) = eras.first_entry().filter(|next| *next.key() <= self.limit.get().era) else {
            return false;
        };
        let (era, mut bucket) = next.remove_entry();
        self.set_clock(Time { era, low: 0 });
        bucket.purge();
        self.file(bucket.entries);
        true
    }

    /// Moves the clock on to `time`. The events that it passes become due, in their order.
    #[inline(never)]
    pub(crate) fn catch_up(&self, time: Time) {
        if time <= self.now() {
            return;
        }
        self.set_limit(time);
        let overdue = Vec::from_iter(std::iter::from_fn(|| self.pop_due().or_else(|| self.advance(|| ()))));
        self.skip_to_limit();
        // These are in time order, so a cancellation can no longer search them by stamp.
        self.due.unsorted.set(true);
        overdue.into_iter().for_each(|event| self.due.push(event));
    }

    /// Moves the clock to the limit, once `advance` has returned `None`.
    pub(crate) fn skip_to_limit(&self) {
        self.set_clock(self.limit.get());
    }

    fn set_clock(&self, time: Time) {
        self.stamp.set(in_era(self.stamp.get(), time.era));
        self.now.set(time.low);
        // `limit_low` depends on the era, which may just have changed.
        self.set_limit(self.limit.get());
    }

    #[inline(always)]
    pub(crate) fn has_due(&self) -> bool {
        !self.due.is_empty()
    }

    /// The time of the first event. One that is due counts even if it has been cancelled.
    pub(crate) fn first_time(&self) -> Option<Time> {
        let now = self.now();
        let first = |entries: &[Entry]| entries.iter().filter(|it| it.is_live()).map(|it| it.low).min();
        let in_wheel = || {
            let mut wheel = self.wheel.borrow_mut();
            let index = wheel.first()?;
            first(wheel.entries(index))
        };
        let low =
            self.has_due().then_some(now.low).or_else(|| Some(self.near.first()?.low)).or_else(in_wheel);
        low.map(|low| Time { era: now.era, low }).or_else(|| {
            let eras = self.eras.borrow();
            let (&era, bucket) = eras.first_key_value()?;
            Some(Time { era, low: first(&bucket.entries)? })
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        !self.has_due()
            && self.near.len() == 0
            && self.wheel.borrow().first().is_none()
            && self.eras.borrow().is_empty()
    }

    /// Every event that is to come, with its time, in no order.
    pub(crate) fn all(&self) -> Vec<(Time, Target)> {
        let (wheel, eras) = (self.wheel.borrow(), self.eras.borrow());
        let later =
            self.near.iter().chain(wheel.iter().chain(eras.values().flat_map(|era| &era.entries)).copied());
        let later = later.map(|entry| (Key { low: entry.low, stamp: entry.stamp }.time(), entry.target));
        self.due.all().into_iter().map(|event| (self.now(), event.target)).chain(later).collect()
    }

    /// Empties the list, and returns the targets that are `wanted`.
    pub(crate) fn take_all(&self, wanted: impl Fn(&Target) -> bool) -> Vec<Target> {
        let (wheel, eras) = (self.wheel.take(), self.eras.take());
        let later = wheel.iter().chain(eras.values().flat_map(|era| &era.entries)).copied();
        let due = std::iter::from_fn(|| self.due.pop()).map(|event| event.target);
        let targets =
            due.chain(self.near.iter().chain(later).map(|entry| entry.target)).filter(wanted).collect();
        self.near.clear();
        self.horizon.set(u64::MAX);
        targets
    }

    #[cfg(test)]
    pub(super) fn capacity(&self) -> usize {
        self.wheel.borrow().capacity()
    }
}

fn in_era(stamp: u64, era: u64) -> u64 {
    era << SEQUENCE_BITS | stamp & ((1 << SEQUENCE_BITS) - 1)
}
