//! The points of a time series, thinned as they grow.

use std::ops::Deref;

use crate::time::Time;

const MOST: usize = 1024;

/// One observation of a series, or several neighbours that thinning has joined.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Point {
    start: u128,
    end: u128,
    count: u64,
    mean: f64,
    least: f64,
    most: f64,
}

impl Point {
    /// The time of the first observation.
    pub fn start(&self) -> Time {
        Time::from_nanos(self.start)
    }

    /// The time of the last.
    pub fn end(&self) -> Time {
        Time::from_nanos(self.end)
    }

    /// How many there are.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their mean.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The least.
    pub fn min(&self) -> f64 {
        self.least
    }

    /// The greatest.
    pub fn max(&self) -> f64 {
        self.most
    }

    fn join(self, other: Point) -> Point {
        let count = self.count + other.count;
        Point {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
            count,
            mean: self.mean + (other.mean - self.mean) * (other.count as f64 / count as f64),
            least: self.least.min(other.least),
            most: self.most.max(other.most),
        }
    }
}

/// At most 1,024 points in time order. It derefs to a slice of [`Point`].
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Points {
    points: Vec<Point>,
    /// A point takes up to `1 << doublings` observations.
    doublings: u32,
}

impl Points {
    pub(super) fn record(&mut self, time: Time, value: f64) {
        let time = time.as_nanos();
        self.push(Point { start: time, end: time, count: 1, mean: value, least: value, most: value });
    }

    fn push(&mut self, point: Point) {
        match self.points.last_mut() {
            Some(last) if last.count + point.count <= 1 << self.doublings => *last = last.join(point),
            _ => self.points.push(point),
        }
        if self.points.len() > MOST {
            self.doublings += 1;
            std::mem::take(&mut self.points).into_iter().for_each(|point| self.push(point));
        }
    }

    pub(super) fn merge(&mut self, other: &Points) {
        let mut all = std::mem::take(self).points;
        all.extend(&other.points);
        // Points of different runs overlap, so they are ordered by their middles.
        all.sort_by_key(|point| point.start + point.end);
        all.into_iter().for_each(|point| self.push(point));
    }

    /// CSV with the columns `start,end,count,mean,min,max`. Times are in seconds.
    pub fn to_csv(&self) -> String {
        let rows = self.points.iter().map(|point| {
            let (start, end) = (point.start().as_secs_f64(), point.end().as_secs_f64());
            format!("{start},{end},{},{},{},{}\n", point.count, point.mean, point.least, point.most)
        });
        rows.fold("start,end,count,mean,min,max\n".to_owned(), |text, row| text + &row)
    }
}

impl Deref for Points {
    type Target = [Point];

    fn deref(&self) -> &[Point] {
        &self.points
    }
}
