//! Unsorted time buckets that need no tuning.
//!
//! An event is filed under the highest six-bit digit in which its time differs from `base`. Buckets
//! therefore widen with distance, and the first occupied one holds the earliest event. A bucket too
//! big to sort is split over the levels below it, which are empty at that moment.
//!
//! Every bucket is in stamp order, because events are appended as they are scheduled and a split
//! keeps their order. That makes cancellation a binary search, and keeps ties in order for free.

use super::entry::{Entry, Target};

const DIGIT: u32 = 6;
const SLOTS: usize = 1 << DIGIT;
const LEVELS: usize = u64::BITS.div_ceil(DIGIT) as usize;

#[derive(Default)]
pub(super) struct Bucket {
    pub(super) entries: Vec<Entry>,
    /// Cancelled entries: never more than half, so a bucket with entries has a live one.
    dead: usize,
}

impl Bucket {
    pub(super) fn cancel(&mut self, stamp: u64) -> Option<Target> {
        let index = self.entries.binary_search_by_key(&stamp, |entry| entry.stamp).ok()?;
        let entry = self.entries.get_mut(index).filter(|entry| entry.is_live())?;
        // Removing the entry would shift the rest. Marking it, and purging once half are dead, costs constant time
        // on average.
        let target = std::mem::replace(&mut entry.target, Target::NOBODY);
        self.dead += 1;
        if self.dead * 2 > self.entries.len() {
            self.purge();
            self.entries.shrink_to(SLOTS.max(4 * self.entries.len()));
        }
        Some(target)
    }

    #[inline]
    pub(super) fn purge(&mut self) {
        if self.dead != 0 {
            self.entries.retain(Entry::is_live);
            self.dead = 0;
        }
    }
}

/// A mask of the leading bits that the times in bucket `index` share. Unless they are a burst, it looks
/// at only a few of them and gives the bits that make the bucket.
#[inline]
pub(super) fn shared_bits(entries: &[Entry], index: usize) -> u64 {
    let shift = (index / SLOTS) as u32 * DIGIT;
    let mut differing = 0;
    for entry in entries {
        differing |= entry.low ^ entries[0].low;
        if differing >> shift.saturating_sub(DIGIT) != 0 {
            return u64::MAX << shift;
        }
    }
    u64::MAX << (u64::BITS - differing.leading_zeros())
}

#[derive(Default)]
pub(super) struct Wheel {
    /// At or before every event here, and never after the clock.
    base: u64,
    /// Empty until the first event, so that a small model never pays for it.
    buckets: Vec<Bucket>,
    /// For each level, a bit for each bucket that has events.
    occupied: [u64; 16],
    /// A bit for each level that has events.
    levels: u16,
    /// About how many entries there are: cancelled ones count until their bucket is cleared.
    load: usize,
}

impl Wheel {
    #[inline]
    fn index(&self, low: u64) -> usize {
        // The `| 1` puts a time equal to the base on level zero, where `ilog2` of zero would panic.
        let level = ((low ^ self.base) | 1).ilog2() / DIGIT;
        level as usize * SLOTS + (low >> (level * DIGIT)) as usize % SLOTS
    }

    /// Readies the wheel for events from `base` on. No occupied bucket may begin before `base`.
    pub(super) fn rebase(&mut self, base: u64) {
        self.base = base;
        self.buckets.resize_with(LEVELS * SLOTS, Bucket::default);
    }

    #[inline]
    pub(super) fn load(&self) -> usize {
        self.load
    }

    pub(super) fn base(&self) -> u64 {
        self.base
    }

    #[inline]
    pub(super) fn push(&mut self, entry: Entry) {
        let index = self.index(entry.low);
        self.buckets[index].entries.push(entry);
        // There are only 11 levels. The `% 16` lets the compiler drop the bounds check.
        self.occupied[index / SLOTS % 16] |= 1 << (index % SLOTS);
        self.levels |= 1 << (index / SLOTS);
        self.load += 1;
    }

    pub(super) fn cancel(&mut self, low: u64, stamp: u64) -> Option<Target> {
        let index = self.index(low);
        let bucket = self.buckets.get_mut(index)?;
        let before = bucket.entries.len();
        let target = bucket.cancel(stamp)?;
        self.load -= before - bucket.entries.len();
        if bucket.entries.is_empty() {
            self.clear(index);
        }
        Some(target)
    }

    /// The bucket with the earliest event.
    #[inline]
    pub(super) fn first(&self) -> Option<usize> {
        let level = (self.levels != 0).then(|| self.levels.trailing_zeros() as usize)?;
        Some(level * SLOTS + self.occupied[level].trailing_zeros() as usize)
    }

    /// The earliest time that a bucket stands for.
    #[inline]
    pub(super) fn start(&self, index: usize) -> u64 {
        let shift = (index / SLOTS) as u32 * DIGIT;
        (self.base >> shift & !(SLOTS as u64 - 1) | (index % SLOTS) as u64) << shift
    }

    /// A bucket's live entries.
    #[inline]
    pub(super) fn entries(&mut self, index: usize) -> &[Entry] {
        let bucket = &mut self.buckets[index];
        self.load -= bucket.dead;
        bucket.purge();
        &bucket.entries
    }

    /// Empties a bucket that has been read with `entries`.
    #[inline]
    pub(super) fn clear(&mut self, index: usize) {
        let entries = &mut self.buckets[index].entries;
        // The crowd visits every bucket in turn, so each may keep only a share of its room.
        if entries.capacity() > SLOTS.max(self.load / 16) {
            self.load -= std::mem::take(entries).len();
        } else {
            self.load -= entries.len();
            entries.clear();
        }
        let occupied = &mut self.occupied[index / SLOTS % 16];
        *occupied &= !(1 << (index % SLOTS));
        self.levels &= !(u16::from(*occupied == 0) << (index / SLOTS));
    }

    /// Spreads the first bucket, read with `entries`, over the levels below it. `base` lies in the
    /// bucket, at or before its first event. The nearer it is, the more levels a burst skips.
    pub(super) fn split(&mut self, index: usize, base: u64) {
        self.base = base;
        let entries = std::mem::take(&mut self.buckets[index].entries);
        for &entry in &entries {
            self.push(entry);
        }
        // `push` has counted the entries a second time. `clear` takes them off the load again, and may keep the
        // allocation.
        self.buckets[index].entries = entries;
        self.clear(index);
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.buckets.iter().flat_map(|bucket| &bucket.entries)
    }

    #[cfg(test)]
    pub(super) fn capacity(&self) -> usize {
        self.buckets.iter().map(|bucket| bucket.entries.capacity()).sum()
    }
}
