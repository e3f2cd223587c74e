//! Reasons not to trust an estimate's interval.

use std::fmt;

/// A reason not to trust an estimate's interval. It prints as the reason, and what to do.
///
/// The first four concern a run as a whole, so they fall on every metric.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Doubt {
    /// Replications of a study failed, and are left out.
    Failed,
    /// Entities wait for each other in a cycle.
    Deadlock,
    /// A study's metrics were still drifting at the end of its runs.
    Unsettled,
    /// Work has piled up in the model's queues or mailboxes. Ten or more requests or messages have waited for a
    /// fifth of a run on average, or their number grows through a study's runs. Look for an overload or a stall.
    Stranded,
    /// The mean leaves out unfinished work. The time that this work has already taken would raise the mean by a
    /// tenth, and by half the half-width. Run for longer, or look for a stall.
    Unfinished,
    /// One run is too short for the model's memory. Either its batch means are correlated by 2.5 standard errors,
    /// or its many observations are worth under 80 independent ones (under 200 where the memory is long). Run for
    /// longer, or use a study.
    Short,
    /// Rare large values carry the mean. One or two runs or batches have nearly all the variance, or the runs'
    /// greatest observations spread as they would under a power law. Add replications, or use a quantile.
    ///
    /// A heavy tail shows only in the large values that the runs happen to meet. When the queue is also busy, about
    /// one study in four misses it.
    Skewed,
    /// There are under ten observations, or some runs lack the metric and under ten have it.
    Few,
    /// The metric has one value for each run, and some runs gave none. Lengthen the runs, or use
    /// [`Estimate::time_until`](super::Estimate::time_until).
    Missing,
    /// A model has returned a bare quantile, so this is the mean of the runs' own quantiles. Record the
    /// observations with [`quantiles`](super::quantiles) instead.
    Averaged,
    /// The runs were stored in version 1 of the format, which does not say how much each should count. Run them
    /// again.
    Unweighted,
}

impl Doubt {
    const ALL: [Doubt; 11] = {
        use Doubt::*;
        [Failed, Deadlock, Unsettled, Stranded, Unfinished, Short, Skewed, Few, Missing, Averaged, Unweighted]
    };

    /// The word for it in tables and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Doubt::Failed => "failed",
            Doubt::Deadlock => "deadlock",
            Doubt::Unsettled => "unsettled",
            Doubt::Stranded => "stranded",
            Doubt::Unfinished => "unfinished",
            Doubt::Short => "short",
            Doubt::Skewed => "skewed",
            Doubt::Few => "few",
            Doubt::Missing => "missing",
            Doubt::Averaged => "averaged",
            Doubt::Unweighted => "unweighted",
        }
    }

    /// The doubt with this [`name`](Self::name).
    pub fn named(name: &str) -> Option<Doubt> {
        Doubt::ALL.into_iter().find(|doubt| doubt.name() == name)
    }

    /// Whether it is about the runs as a whole, and so about every metric.
    pub fn is_general(self) -> bool {
        self <= Doubt::Stranded
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Doubt::Failed => "replications failed, and the estimate leaves them out",
            Doubt::Deadlock => "the model deadlocked",
            Doubt::Unsettled => "the model had not settled by the end of its runs",
            Doubt::Stranded => "work piled up and was never done",
            Doubt::Unfinished => "the mean leaves out much unfinished work, and may be too low: run for longer",
            Doubt::Short => "the run is too short for the model's memory, or never settles: run for longer",
            Doubt::Skewed => {
                "the values are skewed or have a heavy tail, so the interval may miss: run more, or use a quantile"
            }
            Doubt::Few => "there are too few observations for an interval to be trusted",
            Doubt::Missing => "some runs gave no value, so this is the mean of only those that did",
            Doubt::Averaged => {
                "this is a mean of the runs' own quantiles, not a quantile of all their observations: name the \
                 statistic with `quantiles`"
            }
            Doubt::Unweighted => {
                "the saved runs lack their weights, so each counts equally: run again for the pooled mean"
            }
        })
    }
}

/// A set of doubts. Each has the bit of its place in the enum, which is stored, so a new one goes last.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Doubts(pub(super) u16);

impl Doubts {
    pub(super) fn add_if(&mut self, applies: bool, doubt: Doubt) {
        self.0 |= u16::from(applies) << doubt as u16;
    }

    pub(super) fn iter(self) -> impl Iterator<Item = Doubt> + Clone {
        Doubt::ALL.into_iter().filter(move |&doubt| self.0 >> doubt as u16 & 1 != 0)
    }
}
