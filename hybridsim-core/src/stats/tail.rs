//! Telling a heavy tail from each run's greatest observation.
//!
//! Where the tail is exponential, as in an ordinary queue, the runs' peaks follow Gumbel's distribution: their
//! standard deviation is 1.28 times the tail's scale, however long the runs are. Under a power law they spread
//! far more than the scale that the bulk of the observations shows, and so do their logarithms.

use super::estimate::Estimate;
use super::summary::Summary;

#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Tail {
    peaks: Summary,
    logarithms: Summary,
    /// Of all the observations.
    sum: f64,
    squares: f64,
}

impl Tail {
    /// That of one run, if its observations are sizes.
    pub(super) fn of(estimate: &Estimate) -> Option<Tail> {
        let (backing, peak) = (&estimate.backing, f64::from(estimate.backing.peak));
        (peak.is_normal() && backing.runs == 1 && backing.root_square.is_finite()).then(|| Tail {
            peaks: Summary::from_iter([peak]),
            logarithms: Summary::from_iter([peak.ln()]),
            sum: estimate.mean * backing.weight,
            squares: f64::from(backing.root_square).powi(2) * backing.weight,
        })
    }

    pub(super) fn merge(&mut self, other: &Tail) {
        self.peaks.merge(&other.peaks);
        self.logarithms.merge(&other.logarithms);
        self.sum += other.sum;
        self.squares += other.squares;
    }

    /// If the tail looks heavy, by what share the peaks spread more than an exponential tail's would.
    ///
    /// The bars come from simulations of M/G/1 queues with exponential work and with Pareto's.
    pub(super) fn heaviness(&self) -> Option<f64> {
        // For an exponential distribution this is the mean, whatever share of zeros is mixed in.
        let scale = self.squares / (2.0 * self.sum);
        let excess = self.peaks.std_dev()? / (1.28 * scale);
        // A spread that is estimated from few runs is itself uncertain, so the bars are higher then.
        let chance = 0.5 / (self.peaks.count() as f64).sqrt();
        (excess > 1.03 + chance && excess * self.logarithms.std_dev()? > 0.38 + chance)
            .then_some(excess - 1.0)
    }
}
