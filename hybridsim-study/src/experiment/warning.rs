//! Reasons to doubt a study's estimates.

use std::fmt;

use hybridsim_core::stats::{Doubt, Estimate, listed, unreached_text};

use super::precision::Precision;
use super::shard::Shard;

/// A reason to doubt a design point's estimates. It prints as a sentence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The estimates leave out replications that failed.
    #[non_exhaustive]
    LeftOut {
        /// How many failed.
        failed: usize,
        /// How many ran, those included.
        of: usize,
    },
    /// Metrics were still changing at the end of the runs, as those of an overloaded queue do.
    ///
    /// The study compares successive eighths of up to 64 replications. It warns of a metric that surely rises by
    /// 0.5% of its mean in each eighth, or falls by 5%. Of a self-running model it sees only the batch means of
    /// named statistics, and it warns only of a rise of 5%.
    #[non_exhaustive]
    Unsettled {
        /// Their names.
        metrics: Vec<String>,
    },
    /// The pilot runs found no end to the warm-up.
    #[non_exhaustive]
    WarmUpNotFound {
        /// A metric that was still changing.
        metric: String,
    },
    /// The budget ran out before a metric was known to the precision asked for.
    #[non_exhaustive]
    BudgetSpent {
        /// The metric.
        metric: String,
        /// What was asked for.
        wanted: Precision,
        /// What is known, if it has data.
        reached: Option<Estimate>,
        /// If the precision was asked of all metrics, how many less imprecise ones miss it too.
        others: usize,
    },
    /// A metric met its precision only by being the same in every replication.
    #[non_exhaustive]
    NoVariation {
        /// The metric.
        metric: String,
    },
    /// Replications measured real code, and took over twice as much wall time as CPU time.
    #[non_exhaustive]
    Noisy {
        /// How many did.
        replications: usize,
        /// How many ran to their end.
        of: usize,
    },
    /// There are fewer than ten replications, of a model whose results vary.
    FewReplications,
    /// The estimates are from one shard.
    Partial(Shard),
    /// Runs ended with entities that wait for each other in a cycle.
    #[non_exhaustive]
    Deadlock {
        /// How many did, and the time and the cycle of the first.
        account: String,
    },
    /// Requests or messages piled up, so means of times leave them out. This is found even where no statistic
    /// shows the pile.
    #[non_exhaustive]
    Stranded {
        /// How many.
        account: String,
    },
    /// Metrics have a doubt of their own, such as a heavy tail.
    #[non_exhaustive]
    Doubtful {
        /// The doubt.
        doubt: Doubt,
        /// Their names.
        metrics: Vec<String>,
    },
    /// A metric is the [time until](Estimate::time_until) an event that some runs never saw, so it has no mean.
    #[non_exhaustive]
    Unreached {
        /// The metric.
        metric: String,
        /// How many runs did not see it.
        runs: usize,
        /// How many ran.
        of: usize,
    },
    /// The results are from the file of a study that did not finish.
    #[non_exhaustive]
    Stopped {
        /// The replications that the design point has.
        done: u64,
        /// How many it was to have, at least.
        planned: u64,
    },
}

impl Warning {
    /// The doubt that it casts on estimates, if it does.
    pub fn doubt(&self) -> Option<Doubt> {
        match self {
            Warning::LeftOut { .. } => Some(Doubt::Failed),
            Warning::Deadlock { .. } => Some(Doubt::Deadlock),
            Warning::Unsettled { .. } | Warning::WarmUpNotFound { .. } => Some(Doubt::Unsettled),
            Warning::Stranded { .. } => Some(Doubt::Stranded),
            Warning::Doubtful { doubt, .. } => Some(*doubt),
            _ => None,
        }
    }

    /// Whether it bears on `metric`, by name or as it does on all.
    pub fn concerns(&self, metric: &str) -> bool {
        match self {
            Warning::Doubtful { metrics, .. } => metrics.iter().any(|name| name == metric),
            Warning::Unreached { metric: name, .. } | Warning::NoVariation { metric: name } => name == metric,
            Warning::BudgetSpent { metric: name, others, .. } => name == metric || *others != 0,
            _ => true,
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Warning::LeftOut { failed, of } => write!(
                f,
                "{failed} of {of} replications failed. The estimates leave them out, and are biased if \
                 failure goes with unusual values"
            ),
            Warning::Unsettled { metrics } => write!(
                f,
                "{} never settled, and still changed at the end. A queue is overloaded or the run is too short, so \
                 the estimates describe no steady state. If none is meant, declare the runs `terminating`",
                listed(metrics)
            ),
            Warning::Deadlock { account } | Warning::Stranded { account } => f.write_str(account),
            Warning::Doubtful { doubt, metrics } => write!(f, "{}: {doubt}", listed(metrics)),
            Warning::Unreached { metric, runs, of } => {
                f.write_str(&unreached_text(metric, *runs as u64, *of as u64))
            }
            Warning::Stopped { done, planned } => write!(
                f,
                "the study did not finish: the file has {done} of {planned} replications. Run it again to resume"
            ),
            Warning::WarmUpNotFound { metric } => write!(
                f,
                "`{metric}` was still changing late in the pilot runs, so the estimates describe no steady \
                 state. Look for an overload, or allow longer runs"
            ),
            Warning::BudgetSpent { metric, wanted, reached, others } => {
                let wanted = match (wanted, reached) {
                    (Precision::Absolute(width), Some(like)) if like.time_unit().is_some() => {
                        format!("± {}", Estimate::exact(*width).like(*like))
                    }
                    _ => wanted.to_string(),
                };
                write!(f, "the budget ran out before `{metric}` was known to {wanted}: ")?;
                match reached {
                    Some(estimate) => write!(f, "it is {estimate}")?,
                    None => f.write_str("it has no data")?,
                }
                match others {
                    0 => Ok(()),
                    1 => f.write_str(". One other metric misses that precision too"),
                    _ => write!(f, ". {others} other metrics miss that precision too"),
                }
            }
            Warning::NoVariation { metric } => write!(
                f,
                "`{metric}` was the same in every replication. Events too rare to have been seen \
                 may change it"
            ),
            Warning::Noisy { replications, of } => write!(
                f,
                "measurements are noisy: {replications} of {of} replications took over twice as much wall \
                 time as CPU time. The machine is busy, or the code blocks, which only `Clock::Wall` charges"
            ),
            Warning::FewReplications => {
                f.write_str("with fewer than ten replications, the interval of a skewed metric is too narrow")
            }
            Warning::Partial(shard) => write!(f, "this is only shard {shard}: merge all for the result"),
        }
    }
}
