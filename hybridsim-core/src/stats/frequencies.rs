//! The contents of a histogram, and its text bars.

use std::fmt;
use std::ops::Range;

use super::bins::Bins;
use super::estimate::Estimate;

const LONGEST_BAR: f64 = 40.0;

/// What fell in each bin: a number of observations, or for a level a time in seconds. It prints as
/// text bars.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Frequencies {
    pub(super) bins: Bins,
    /// Underflow first and overflow last.
    pub(super) weights: Vec<f64>,
}

impl Frequencies {
    /// Each bin's range and weight, without underflow and overflow.
    pub fn iter(&self) -> impl Iterator<Item = (Range<f64>, f64)> {
        let edges = self.bins.edges();
        (1..edges.len()).map(move |slot| (edges[slot - 1]..edges[slot], self.weights[slot]))
    }

    /// The weight below the first bin.
    pub fn underflow(&self) -> f64 {
        self.weights[0]
    }

    /// The weight at or above the end of the last bin.
    pub fn overflow(&self) -> f64 {
        self.weights[self.weights.len() - 1]
    }

    /// All the weight, with underflow and overflow.
    pub fn total(&self) -> f64 {
        self.weights.iter().sum()
    }
}

impl fmt::Display for Frequencies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(Estimate::exact(0.0), f)
    }
}

impl Frequencies {
    /// The text bars, with the edges in the unit of `mean`.
    pub(super) fn write(&self, mean: Estimate, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let total = self.total();
        if total == 0.0 {
            return f.write_str("empty");
        }
        let exact =
            Vec::from_iter(self.bins.edges().into_iter().map(|edge| Estimate::exact(edge).like(mean)));
        let mut edges = Vec::from_iter(exact.iter().map(Estimate::to_string));
        // Six digits cannot tell these edges apart, so they are printed in full.
        if edges.windows(2).any(|pair| pair[0] == pair[1]) {
            edges = exact
                .iter()
                .map(|edge| edge.shown())
                .map(|(edge, unit)| format!("{}{unit}", edge.mean))
                .collect();
        }
        let mut labels = vec![format!("< {}", edges[0])];
        labels.extend(edges.windows(2).map(|pair| format!("[{}, {})", pair[0], pair[1])));
        labels.push(format!(">= {}", edges[edges.len() - 1]));
        let width = labels.iter().map(|label| label.chars().count()).max().unwrap_or(0);
        let most = self.weights.iter().copied().fold(0.0, f64::max);
        let lines = labels.iter().zip(&self.weights).map(|(label, weight)| {
            // Rounding up keeps a rare bin visible.
            let bar = "#".repeat((weight / most * LONGEST_BAR).ceil() as usize);
            format!("{label:>width$}  {:6.2}%  {bar}", 100.0 * weight / total).trim_end().to_owned()
        });
        f.write_str(&Vec::from_iter(lines).join("\n"))
    }
}
