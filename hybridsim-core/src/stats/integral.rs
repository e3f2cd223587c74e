//! The integral of a value over time, in batches of equal length.

use super::basis::Over;
use super::batches::{BatchMean, Batches, examine, interval};
use super::estimate::Estimate;

/// Times are in nanoseconds, and areas in value times nanoseconds.
#[derive(Clone, Default)]
pub(super) struct Integral {
    pub(super) value: f64,
    start: u128,
    last: u128,
    /// The range of the values that have lasted for some time, once there is a batch length.
    range: (f64, f64),
    batches: Batches,
    /// Zero until some time has passed: the first stretch sets the scale.
    batch_length: u128,
    /// What is left of the batch after `last`, if that is short enough for the fast path.
    room: u64,
    batch_end: u128,
    batch_area: f64,
    earlier_area: f64,
}

impl Integral {
    pub(super) fn new(start: u128, value: f64) -> Integral {
        Integral { value, start, last: start, ..Integral::default() }
    }

    /// Advances if that ends no batch and leaves the range as it is, and returns whether it did.
    #[inline(always)]
    pub(super) fn advance_quickly(&mut self, now: u128) -> bool {
        // An earlier time wraps to a huge length, and so takes the slow path too.
        let length = now.wrapping_sub(self.last);
        let quick =
            length < u128::from(self.room) && self.range.0 <= self.value && self.value <= self.range.1;
        if quick {
            self.room -= length as u64;
            self.last = now;
            self.batch_area += self.value * length as i64 as f64;
        }
        quick
    }

    fn widen_range(&mut self, length: u128) {
        if length != 0 {
            let (least, most) = if self.batch_length == 0 { (self.value, self.value) } else { self.range };
            self.range = (least.min(self.value), most.max(self.value));
        }
    }

    pub(super) fn range(&self) -> Option<(f64, f64)> {
        (self.batch_length != 0).then_some(self.range)
    }

    pub(super) fn advance(&mut self, now: u128) {
        // Measured plain code runs ahead of the clock, so another entity may come with an earlier time.
        if now <= self.last {
            return;
        }
        self.widen_range(now - self.last);
        if self.batch_length == 0 {
            self.batch_length = now - self.last;
            self.batch_end = now;
        }
        // Batches double in length as they fill, so even a very long stretch takes few rounds.
        while self.batch_end <= now {
            let area =
                std::mem::take(&mut self.batch_area) + self.value * (self.batch_end - self.last) as f64;
            self.earlier_area += area;
            self.last = self.batch_end;
            self.batch_length <<= u32::from(self.batches.push(area / self.batch_length as f64, self.last));
            self.batch_end += self.batch_length;
        }
        self.batch_area += self.value * (now - self.last) as f64;
        self.last = now;
        // The cap lets the fast path convert a length through `i64`, which is one instruction.
        self.room = (self.batch_end - now).min(i64::MAX as u128) as u64;
    }

    /// Advances while the value goes in a straight line between two points. Each batch gets its exact share.
    pub(super) fn ramp(&mut self, (start, first): (u128, f64), (end, last): (u128, f64)) {
        self.advance(start);
        if self.batch_length == 0 && self.last < end {
            // One stretch may be the whole run, so it is cut into enough batches for an interval.
            self.batch_length = ((end - self.last) / 32).max(1);
            (self.batch_end, self.range) = (self.last + self.batch_length, (first, first));
        }
        while self.last < end {
            let next = self.batch_end.min(end);
            // The mean of a straight line over a stretch is its value in the middle.
            let middle = ((self.last - start) as f64).midpoint((next - start) as f64) / (end - start) as f64;
            self.value = first + (last - first) * middle;
            self.advance(next);
        }
        self.value = last;
    }

    /// Adds to the area all at once if no batch has ended by `now`, and returns whether it did. That is how
    /// a rate counts. Its value stays zero, so within a batch there is nothing to advance.
    #[inline(always)]
    pub(super) fn add_quickly(&mut self, now: u128, area: f64) -> bool {
        let quick = now < self.batch_end;
        if quick {
            self.batch_area += area;
        }
        quick
    }

    pub(super) fn add(&mut self, now: u128, area: f64) {
        if !self.add_quickly(now, area) {
            self.advance(now);
            self.batch_area += area;
        }
    }

    pub(super) fn area(&self) -> f64 {
        self.earlier_area + self.batch_area
    }

    pub(super) fn length(&self) -> u128 {
        self.last - self.start
    }

    pub(super) fn batch_means(&self) -> Vec<BatchMean> {
        self.batches.means(0.0)
    }

    /// The share of its time that lies in complete batches.
    fn covered(&self) -> Option<f64> {
        (self.last > self.start)
            .then(|| (self.batch_end - self.batch_length - self.start) as f64 / self.length() as f64)
    }

    pub(super) fn estimate(&self, over: Over) -> Option<Estimate> {
        let (covered, length) = (self.covered()?, self.length() as f64);
        Some(self.batches.estimate(self.area() / length, 0.0, covered).over(over, length / 1e9).judged())
    }

    /// Gives one that has not advanced yet the batches of `other`, which has the same start.
    pub(super) fn fall_in_with(&mut self, other: &Integral) {
        if self.batch_length == 0 && self.start == other.start {
            self.advance(self.start + other.batch_length);
        }
    }

    /// Its area over that of `whole`, which has come as far. The interval is that of the mean of this less
    /// the share of the whole, in batches if theirs agree.
    pub(super) fn share_of(&self, whole: &Integral) -> Option<Estimate> {
        let (covered, size) = (self.covered()?, whole.area() / whole.length() as f64);
        let share = (size > 0.0).then(|| self.area() / whole.area())?;
        let [parts, wholes] = [self, whole].map(Integral::batch_means);
        // A constant whole only scales the part. Otherwise the ratio is linearised, which allows for the two
        // varying together.
        let estimate = if whole.range.0 == whole.range.1 {
            self.estimate(Over::Time)?.scaled(whole.range.0.recip())
        } else if parts.iter().map(BatchMean::end).eq(wholes.iter().map(BatchMean::end)) {
            let shares =
                parts.iter().zip(&wholes).map(|(part, whole)| (part.mean() - share * whole.mean()) / size);
            let gaps = Vec::from_iter(shares);
            examine(interval(share, gaps.clone(), covered), share, &gaps)
        } else {
            Estimate::new(share, f64::INFINITY)
        };
        Some(estimate.over(Over::Whole, whole.area() / 1e9))
    }
}
