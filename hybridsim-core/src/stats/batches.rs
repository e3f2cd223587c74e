//! Batch means in bounded memory: when there are too many batches, neighbours are joined.

use super::doubt::Doubt;
use super::estimate::Estimate;
use super::moments::Moments;
use super::summary::Summary;
use crate::time::Time;

const MOST: usize = 64;
/// Correlated batches are joined until they are not, but never to fewer than this.
const FEWEST: usize = 8;

/// The mean of one batch of a statistic. A statistic's batches are of one size: a number of
/// observations for a tally, a length of time for a level or a rate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct BatchMean {
    mean: f64,
    end: u128,
}

impl BatchMean {
    /// The mean over the batch.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The virtual time at which the batch ended.
    pub fn end(&self) -> Time {
        Time::from_nanos(self.end)
    }
}

/// The means of complete batches of one size.
#[derive(Clone, Default)]
pub(super) struct Batches(Vec<BatchMean>);

impl Batches {
    /// Returns whether the size of a batch has just doubled.
    pub(super) fn push(&mut self, mean: f64, end: u128) -> bool {
        self.0.push(BatchMean { mean, end });
        let full = self.0.len() == MOST;
        if full {
            let join =
                |pair: &[BatchMean; 2]| BatchMean { mean: pair[0].mean.midpoint(pair[1].mean), ..pair[1] };
            self.0 = self.0.as_chunks::<2>().0.iter().map(join).collect();
        }
        full
    }

    /// The batches in time order, with `origin` added to each mean.
    pub(super) fn means(&self, origin: f64) -> Vec<BatchMean> {
        self.0.iter().map(|batch| BatchMean { mean: origin + batch.mean, ..*batch }).collect()
    }

    /// The interval around `mean`, with any doubts. `origin` is added to each batch's mean. `covered` is the
    /// share of all the data that lies in complete batches; the mean is taken over the rest too, which narrows it.
    pub(super) fn estimate(&self, mean: f64, origin: f64, covered: f64) -> Estimate {
        let means = Vec::from_iter(self.0.iter().map(BatchMean::mean));
        examine(interval(mean, means.clone(), covered), origin, &means)
    }
}

/// Judges an interval by the batch means that it came from.
pub(super) fn examine(estimate: Estimate, origin: f64, means: &[f64]) -> Estimate {
    let mut estimate = Moments::of(means.iter().map(|mean| (1.0, origin + mean))).examine(estimate, None);
    // Batches that follow each other this closely hold only a handful of independent values, however they are
    // joined. A model without chance may have such batches too, but differences too small to matter.
    let matters = estimate.half_width.is_some_and(|width| width > 1e-3 * estimate.mean.abs());
    estimate
        .backing
        .doubts
        .add_if(matters && means.len() >= FEWEST && is_correlated(means, 2.5), Doubt::Short);
    estimate
}

/// Student's interval from batch means, which are joined while they are correlated.
pub(super) fn interval(mean: f64, mut means: Vec<f64>, mut covered: f64) -> Estimate {
    // Correlated batches give too narrow an interval. The bar is only one standard error, since joining needlessly
    // just costs degrees of freedom.
    while means.len() >= 2 * FEWEST && is_correlated(&means, 1.0) {
        // An odd batch at the end is left out.
        covered *= (means.len() / 2 * 2) as f64 / means.len() as f64;
        means = join_pairs(&means);
    }
    match Summary::from_iter(means).estimate() {
        // The error of a mean falls with the square root of the data, and the mean has more data than the batches.
        Some(of_batches) => Estimate { mean, ..of_batches.scaled(covered.sqrt()) },
        None => Estimate::new(mean, f64::INFINITY),
    }
}

fn join_pairs(means: &[f64]) -> Vec<f64> {
    means.as_chunks().0.iter().map(|[first, second]| first.midpoint(*second)).collect()
}

/// Whether the lag-one autocorrelation is more than so many standard errors above zero.
fn is_correlated(means: &[f64], errors: f64) -> bool {
    let count = means.len() as f64;
    let mean = means.iter().sum::<f64>() / count;
    let variance: f64 = means.iter().map(|value| (value - mean) * (value - mean)).sum();
    let covariance: f64 = means.windows(2).map(|pair| (pair[0] - mean) * (pair[1] - mean)).sum();
    // For independent values, the autocorrelation has a standard error of about `1 / √count`.
    covariance > errors * variance / count.sqrt()
}
