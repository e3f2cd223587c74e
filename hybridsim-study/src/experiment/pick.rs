//! Picking one replication out of a design point's results.

use std::str::FromStr;

use super::error::StudyError;
use super::results::DesignPoint;

/// Which replication of a design point to [run again](crate::Study::rerun).
///
/// It can be parsed from `failed`, `deadlocked`, `greatest:METRIC`, `least:METRIC` or a number.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pick {
    /// The replication of this number. [`DesignPoint::failures`] has the number of every one that failed.
    Number(u64),
    /// The first replication that panicked or gave an error. A deadlock that stops the whole run is such an error.
    Failed,
    /// The first replication in which some entities deadlocked while others went on, which is only a
    /// [warning](crate::Warning::Deadlock).
    Deadlocked,
    /// The replication with the greatest value of this metric, or the first of several that tie.
    Greatest(String),
    /// The replication with the least value of this metric, or the first of several that tie.
    Least(String),
}

impl Pick {
    /// The replication with the greatest value of `metric`, such as the worst for a waiting time.
    pub fn greatest(metric: impl Into<String>) -> Pick {
        Pick::Greatest(metric.into())
    }

    /// The replication with the least value of `metric`, such as the worst for a throughput.
    pub fn least(metric: impl Into<String>) -> Pick {
        Pick::Least(metric.into())
    }

    /// The number of the replication that it stands for at `point`.
    pub(super) fn number_at(&self, point: &DesignPoint) -> Result<u64, StudyError> {
        let none = |why: &str| StudyError::Invalid(why.to_owned());
        match self {
            // Of the replications that were not kept, not even the numbers are known.
            Pick::Number(number) if !point.kept_all() || point.had(*number) => Ok(*number),
            Pick::Number(number) => Err(none(&format!("these results have no replication {number}"))),
            Pick::Failed => point.failures.first().map(|it| it.number).ok_or(none("no replication failed")),
            Pick::Deadlocked => point.first_deadlocked.ok_or(none(
                "no replication ran to its end with a deadlock. One that a deadlock stopped counts as failed",
            )),
            Pick::Greatest(metric) => point.least_by(metric, -1.0),
            Pick::Least(metric) => point.least_by(metric, 1.0),
        }
    }
}

impl DesignPoint {
    fn kept_all(&self) -> bool {
        self.replications.len() as u64 == self.ran
    }

    fn had(&self, number: u64) -> bool {
        self.replications.iter().any(|it| it.number == number)
            || self.failures.iter().any(|it| it.number == number)
    }

    /// The first replication at which `metric` times `sign` is least.
    fn least_by(&self, metric: &str, sign: f64) -> Result<u64, StudyError> {
        if self.ran != 0 && !self.report.iter().any(|row| row.0 == metric) {
            let known = self.report.iter().map(|row| row.0.to_owned()).collect();
            return Err(StudyError::UnknownMetric(metric.to_owned(), known));
        }
        // The worst of the first few would pass for the worst of all.
        if !self.kept_all() {
            return Err(StudyError::Invalid(format!(
                "only {} of {} replications kept their own `{metric}`, so its extremes are unknown. Run the \
                 study without `keep`, or read its saved file with `Results::open`",
                self.replications.len(),
                self.ran
            )));
        }
        let values =
            self.replications.iter().filter_map(|it| Some((sign * it.metrics.get(metric)?.mean, it.number)));
        let least = values.min_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1);
        least.ok_or_else(|| StudyError::Invalid(format!("no replication has data for `{metric}`")))
    }
}

impl FromStr for Pick {
    type Err = StudyError;

    fn from_str(text: &str) -> Result<Pick, StudyError> {
        match (text, text.split_once(':')) {
            ("failed", _) => Ok(Pick::Failed),
            ("deadlocked", _) => Ok(Pick::Deadlocked),
            (_, Some(("greatest", metric))) => Ok(Pick::greatest(metric)),
            (_, Some(("least", metric))) => Ok(Pick::least(metric)),
            _ => text.parse().map(Pick::Number).map_err(|_| {
                StudyError::Invalid(format!(
                    "pick `failed`, `deadlocked`, `greatest:METRIC`, `least:METRIC` or a number, not `{text}`"
                ))
            }),
        }
    }
}
