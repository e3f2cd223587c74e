//! How narrow an interval must be, and how many replications that takes.

use std::fmt;

use hybridsim_core::stats::Estimate;

/// How narrow an interval must be. See [`Study::until`](crate::Study::until).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Precision {
    /// The half-width is at most this share of the true mean: 0.05 for 5%.
    Relative(f64),
    /// The half-width is at most this much.
    Absolute(f64),
}

impl Precision {
    pub(super) fn is_valid(self) -> bool {
        let (Precision::Relative(size) | Precision::Absolute(size)) = self;
        size > 0.0 && size.is_finite()
    }

    /// How many times too wide the interval is. It is narrow enough at one or less.
    pub(super) fn excess(self, estimate: Option<Estimate>) -> f64 {
        let Some(Estimate { mean, half_width: Some(width), .. }) = estimate else { return f64::INFINITY };
        let allowed = match self {
            // The true mean may lie at the end of the interval that is nearer to zero.
            Precision::Relative(share) => mean.abs() * share / (1.0 + share),
            Precision::Absolute(width) => width,
        };
        if allowed > 0.0 { width / allowed } else { f64::INFINITY }
    }
}

/// The count at which to look again. Looking after every replication would stop just when the
/// spread happens to be low, so this goes to the count that seems needed, and by half again at least.
pub(super) fn next_count(count: u64, excess: f64) -> u64 {
    // A width falls as the root of the count. An early estimate of the spread is rough, so one round at most
    // quadruples the count.
    (count as f64 * (excess * excess).clamp(1.5, 4.0)).ceil() as u64
}

impl fmt::Display for Precision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Precision::Relative(share) => write!(f, "± {}%", Estimate::exact(share * 100.0)),
            Precision::Absolute(width) => write!(f, "± {width}"),
        }
    }
}
