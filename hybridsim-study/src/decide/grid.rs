//! The values that a search may try.

use std::ops::RangeInclusive;

use crate::experiment::StudyError;

/// Beyond this, neighbouring values would differ only by rounding.
const MOST_STEPS: f64 = 1e12;

/// The values that a [`Search`](crate::Search) may try: `1..=40` for whole numbers, `0.1..=0.99` for real ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SearchRange {
    low: f64,
    high: f64,
    pub(super) whole: bool,
}

impl SearchRange {
    /// The whole numbers from `low` to `high`.
    pub fn whole(low: f64, high: f64) -> SearchRange {
        SearchRange { low: low.ceil(), high: high.floor(), whole: true }
    }

    /// All numbers from `low` to `high`.
    pub fn real(low: f64, high: f64) -> SearchRange {
        SearchRange { low, high, whole: false }
    }
}

impl From<RangeInclusive<f64>> for SearchRange {
    fn from(range: RangeInclusive<f64>) -> SearchRange {
        SearchRange::real(*range.start(), *range.end())
    }
}

macro_rules! whole {
    ($($number:ty),*) => {$(
        impl From<RangeInclusive<$number>> for SearchRange {
            fn from(range: RangeInclusive<$number>) -> SearchRange {
                SearchRange::whole(*range.start() as f64, *range.end() as f64)
            }
        }
    )*};
}
whole!(i32, i64, u32, u64, usize);

/// Evenly spaced values, numbered from 0 at the end that is likeliest to fail up to `last`.
pub(super) struct Grid {
    range: SearchRange,
    step: f64,
    descends: bool,
    pub(super) last: i64,
    /// A bracket of so many steps is narrow enough.
    pub(super) slack: i64,
}

impl Grid {
    pub(super) fn new(
        range: SearchRange,
        tolerance: Option<f64>,
        descends: bool,
    ) -> Result<Grid, StudyError> {
        let (SearchRange { low, high, whole }, invalid) = (range, |why| Err(StudyError::Invalid(why)));
        if !(low < high && (high - low).is_finite()) {
            return invalid(format!(
                "a search needs a range from a number to a greater one, not from {low} to {high}"
            ));
        }
        let tolerance = tolerance.unwrap_or(if whole { 1.0 } else { (high - low) / 100.0 });
        // The boundary may lie on a value, which then cannot be decided. So a bracket has room for several.
        let decade = 10f64.powf((tolerance / 3.0).log10().floor());
        // Steps of 1, 2 or 5 times a power of ten give values that are easy to read.
        let round = [5.0, 2.0].map(|digit| digit * decade).into_iter().find(|&step| step <= tolerance / 3.0);
        let step = if whole { 1.0 } else { round.unwrap_or(decade) };
        if !(tolerance > 0.0 && tolerance.is_finite() && high.abs().max(low.abs()) / step <= MOST_STEPS) {
            return invalid(format!("a search from {low} to {high} cannot have a tolerance of {tolerance}"));
        }
        // The small margins keep a rounding error from adding a step to the range, or taking one from the
        // slack.
        let [last, slack] =
            [((high - low) / step - 1e-9).ceil(), (tolerance / step + 1e-9).max(1.0)].map(|it| it as i64);
        Ok(Grid { range, step, descends, last, slack })
    }

    /// `None` beyond either end.
    pub(super) fn value(&self, place: i64) -> Option<f64> {
        let steps = if self.descends { self.last - place } else { place };
        let value = (self.range.low + steps as f64 * self.step).min(self.range.high);
        // Without the noise of binary fractions.
        (0..=self.last).contains(&place).then(|| format!("{value:.13e}").parse().unwrap_or(value))
    }
}
