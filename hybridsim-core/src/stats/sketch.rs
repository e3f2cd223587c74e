//! Quantiles and their intervals, from a DDSketch for each section of the data.
//!
//! The interval is Woodruff's. The share of observations below the estimate is a mean, so batch means
//! give it an interval `p ± h`, and the quantiles at `p - h` and `p + h` bound the one at `p`. Unlike
//! the sections' own quantiles, their shares have no bias when the sections are short.

use std::fmt;

use sketches_ddsketch::{Config, DDSketch};

use super::basis::Over;
use super::batches::interval;
use super::estimate::Estimate;
use super::runs::pooled;

const ACCURACY: f64 = 0.002;
/// Smaller magnitudes count as zero.
const SMALLEST: f64 = 1e-12;
/// Enough to reach from `SMALLEST` to `LARGEST`, so the sketch never collapses bins.
const BINS: u32 = 1 << 15;
pub(super) const LARGEST: f64 = 1e40;
const MOST_SECTIONS: usize = 32;
/// With fewer observations than this on either side of a quantile there is no interval.
const FEWEST_BEYOND: f64 = 10.0;

/// No section is empty.
#[derive(Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Sections {
    sections: Vec<DDSketch>,
    /// A complete section has `1 << doublings` observations.
    doublings: u32,
    /// Each section is one or more whole runs, not a stretch of one run.
    independent: bool,
}

fn empty() -> DDSketch {
    DDSketch::new(Config::new(ACCURACY, BINS, SMALLEST))
}

fn union(sections: &[DDSketch]) -> DDSketch {
    let mut all = empty();
    sections.iter().for_each(|section| all.merge(section).expect("every sketch has the same settings"));
    all
}

/// The value with `rank` observations before it, as the sketch rounds it.
fn at_rank(sketch: &DDSketch, rank: usize) -> f64 {
    // The sketch truncates `share * (count - 1)`, and gives unrounded values for exactly 0 and 1.
    let share = ((rank as f64 + 0.5) / (sketch.count() - 1).max(1) as f64).min(1.0);
    sketch.quantile(share).ok().flatten().expect("the sketch has data")
}

/// The least value with at least the share `p` of the observations at or below it.
fn quantile(sketch: &DDSketch, p: f64) -> f64 {
    let (least, most) = sketch.min().zip(sketch.max()).expect("the sketch has data");
    // The factor keeps a product that rounding has put just above a whole number from moving up a rank.
    let rank = (p * sketch.count() as f64 * (1.0 - f64::EPSILON)).ceil() as usize;
    if rank <= 1 { least } else { at_rank(sketch, rank - 1).clamp(least, most) }
}

fn share_at_most(sketch: &DDSketch, limit: f64) -> f64 {
    // Each look at a rank walks the sketch's bins, and most sections lie wholly below a high quantile.
    if sketch.max().is_some_and(|most| most + 2.0 * ACCURACY * most.abs() + SMALLEST < limit) {
        return 1.0;
    }
    // The sketch gives values by rank and not ranks by value, so the rank is found by bisection.
    let (mut low, mut high) = (0, sketch.count());
    while low < high {
        let middle = low.midpoint(high);
        if at_rank(sketch, middle) <= limit { low = middle + 1 } else { high = middle }
    }
    low as f64 / sketch.count() as f64
}

impl Sections {
    #[inline]
    pub(super) fn record(&mut self, value: f64) {
        match self.sections.last_mut() {
            Some(open) if open.count() >> self.doublings == 0 => open.add(value),
            _ => self.begin_section(value),
        }
    }

    #[cold]
    #[inline(never)]
    fn begin_section(&mut self, value: f64) {
        if self.sections.len() == MOST_SECTIONS {
            self.sections = self.sections.chunks(2).map(union).collect();
            self.doublings += 1;
        }
        let mut section = empty();
        section.add(value);
        self.sections.push(section);
    }

    fn whole_runs(&self) -> Vec<DDSketch> {
        if self.independent { self.sections.clone() } else { vec![union(&self.sections)] }
    }

    pub(super) fn merge(&mut self, other: &Sections) {
        if self.sections.is_empty() {
            self.clone_from(other);
        } else if !other.sections.is_empty() {
            if !self.independent {
                // Stretches of one run are correlated, so among several runs each run becomes a single section.
                self.sections = self.whole_runs();
                self.independent = true;
            }
            self.sections.extend(other.whole_runs());
            while self.sections.len() > MOST_SECTIONS {
                // Joining the two smallest keeps the sections about equally heavy.
                self.sections.sort_by_key(DDSketch::count);
                let joined = union(&self.sections[..2]);
                self.sections.splice(..2, [joined]);
            }
        }
    }

    pub(super) fn has_several_runs(&self) -> bool {
        self.independent
    }

    /// Makes all its sections one, which counts as one run.
    pub(super) fn join_runs(&mut self) {
        if !self.sections.is_empty() {
            (self.sections, self.independent) = (vec![union(&self.sections)], true);
        }
    }

    /// Values in the same bin as `limit` count as at most that.
    pub(super) fn share_at_most(&self, limit: f64) -> Option<f64> {
        self.sections.first()?;
        Some(share_at_most(&union(&self.sections), limit + 1.01 * ACCURACY * limit.abs() + SMALLEST))
    }

    /// The share of the observations that are at most `limit`, of which only the interval is wanted.
    fn share(&self, limit: f64, count: f64) -> Estimate {
        let shares = self.sections.iter().map(|section| (section.count(), share_at_most(section, limit)));
        if self.independent {
            let parts = Vec::from_iter(shares.map(|(count, share)| (count as f64, share)));
            return pooled(&parts);
        }
        let complete = Vec::from_iter(shares.filter(|part| part.0 >> self.doublings != 0).map(|part| part.1));
        let covered = (complete.len() << self.doublings) as f64 / count;
        interval(0.0, complete, covered)
    }

    #[track_caller]
    pub(super) fn quantile(&self, p: f64) -> Option<Estimate> {
        require_share(p);
        self.sections.first()?;
        let all = union(&self.sections);
        let (value, count) = (quantile(&all, p), all.count() as f64);
        // Both sides of the value's own bin are tried, since many observations may tie there.
        let rounding = 1.01 * ACCURACY * value.abs() + SMALLEST;
        let shares = [value - rounding, value + rounding].map(|limit| self.share(limit, count));
        let spread = shares.iter().filter_map(|share| share.half_width).fold(0.0, f64::max);
        let within =
            |width| Estimate { mean: value, half_width: Some(width), ..shares[0] }.over(Over::Ranks, count);
        let tail = p.min(1.0 - p);
        if tail * count < FEWEST_BEYOND || spread >= tail {
            return Some(within(f64::INFINITY));
        }
        let width = (quantile(&all, p + spread) - value).max(value - quantile(&all, p - spread));
        Some(within(if all.min() == all.max() { 0.0 } else { width + ACCURACY * value.abs() }))
    }
}

#[track_caller]
pub(super) fn require_share(p: f64) {
    assert!((0.0..=1.0).contains(&p), "a quantile is from 0 to 1, not {p}");
}

impl fmt::Debug for Sections {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.sections.iter().map(DDSketch::count)).finish()
    }
}
