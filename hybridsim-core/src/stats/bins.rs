//! How a histogram divides the number line.

use std::fmt;

const MOST: usize = 10_000;

/// The bins of a histogram. Each includes its lower edge and not its upper one. Values outside them
/// count as underflow or overflow.
///
/// ```
/// # use hybridsim_core::stats::*;
/// let decades = Bins::logarithmic(0.001, 10.0, 4)?;
/// assert_eq!(decades.to_string(), "4 logarithmic bins from 0.001 to 10");
/// # Ok::<(), BinsError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Bins {
    low: f64,
    high: f64,
    count: usize,
    logarithmic: bool,
}

/// A parameter of [`Bins`] is out of range.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BinsError {
    /// The parameter's name.
    pub parameter: &'static str,
    /// Its value.
    pub value: f64,
    requirement: &'static str,
}

impl fmt::Display for BinsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` of the bins must be {}, not {}", self.parameter, self.requirement, self.value)
    }
}

impl std::error::Error for BinsError {}

impl Bins {
    /// `count` bins of one width, at most 10,000.
    pub fn linear(low: f64, high: f64, count: usize) -> Result<Bins, BinsError> {
        Bins { low, high, count, logarithmic: false }.checked()
    }

    /// `count` bins whose edges grow by one factor, at most 10,000.
    pub fn logarithmic(low: f64, high: f64, count: usize) -> Result<Bins, BinsError> {
        Bins { low, high, count, logarithmic: true }.checked()
    }

    fn checked(self) -> Result<Bins, BinsError> {
        let Bins { low, high, count, logarithmic } = self;
        let rules = [
            (low.is_finite(), "low", low, "finite"),
            (!logarithmic || low > 0.0, "low", low, "positive"),
            (high > low && (high - low).is_finite(), "high", high, "finite and above `low`"),
            ((1..=MOST).contains(&count), "count", count as f64, "from 1 to 10,000"),
        ];
        match rules.into_iter().find(|rule| !rule.0) {
            Some((_, parameter, value, requirement)) => Err(BinsError { parameter, value, requirement }),
            None => Ok(self),
        }
    }

    /// Underflow, the bins, and overflow.
    pub(super) fn slots(&self) -> usize {
        self.count + 2
    }

    /// Inner edges are rounded to 14 digits, so that 0.3 falls in the bin that prints as from 0.3.
    pub(super) fn edges(&self) -> Vec<f64> {
        let inner = (1..self.count).map(|index| {
            let share = index as f64 / self.count as f64;
            let (edge, scale) = if self.logarithmic {
                let (low, high) = (libm::log10(self.low), libm::log10(self.high));
                let edge = libm::exp10(low + (high - low) * share);
                (edge, edge)
            } else {
                (self.low + (self.high - self.low) * share, self.high - self.low)
            };
            let rounded =
                if edge.abs() < 1e-14 * scale { 0.0 } else { format!("{edge:.13e}").parse().unwrap_or(edge) };
            // Very narrow bins far from zero could be rounded onto each other.
            let keeps_order = (rounded - edge).abs() < 1e-6 * scale / self.count as f64;
            if keeps_order { rounded } else { edge }.clamp(self.low, self.high)
        });
        [self.low].into_iter().chain(inner).chain([self.high]).collect()
    }
}

/// The place of `value` among underflow, the bins and overflow.
pub(super) fn slot(edges: &[f64], value: f64) -> usize {
    edges.partition_point(|edge| *edge <= value)
}

impl fmt::Display for Bins {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scale = if self.logarithmic { "logarithmic" } else { "linear" };
        write!(f, "{} {scale} bins from {} to {}", self.count, self.low, self.high)
    }
}
