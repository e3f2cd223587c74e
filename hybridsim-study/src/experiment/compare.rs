//! Comparing two designs, replication by replication.

use std::fmt;

use hybridsim_core::stats::{Estimate, Report, Row};

use super::error::StudyError;
use super::linear::Linear;
use super::results::DesignPoint;

/// The difference that a design makes to a metric. See [`DesignPoint::minus`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The one design's estimate less the other's. Its interval pairs the replications that have one seed.
    pub difference: Estimate,
    /// The same mean, with the interval that independent replications would have given.
    pub unpaired: Estimate,
    /// How many seeds gave the metric in both designs.
    pub pairs: u64,
    /// How many seeds ran in both, but failed or gave no data in either.
    pub left_out: u64,
}

impl DesignPoint {
    /// This design's `metric` less that of `baseline`, which may come from another study with the
    /// same seed. Replications are paired by seed, so the noise that they share cancels.
    ///
    /// The difference is that of the two tables' estimates, for means and quantiles alike, and its interval comes
    /// from a jackknife. A level or a rate that only one of the designs touches counts as zero in the other.
    ///
    /// ```
    /// # use hybridsim_core::{rng, stats::tally};
    /// # use hybridsim_study::Study;
    /// # use rand::RngExt;
    /// let study = Study::new(1.0, |_, p| tally("cost").record(p.get("price") * rng().random::<f64>()));
    /// let results = study.sweep("price", [1.0, 1.1]).run()?;
    /// let change = results.points()[1].minus(&results.points()[0], "cost")?;
    /// assert!(!change.difference.contains(0.0) && change.unpaired.contains(0.0));
    /// # Ok::<(), hybridsim_study::StudyError>(())
    /// ```
    pub fn minus(&self, baseline: &DesignPoint, metric: &str) -> Result<Comparison, StudyError> {
        // In another study, a rate may have been touched that none of this one's runs did.
        let filled = [(self, baseline), (baseline, self)].map(|(one, other)| one.filled_from(other, metric));
        let (ours, theirs) = (filled[0].as_ref().unwrap_or(self), filled[1].as_ref().unwrap_or(baseline));
        let rows = [ours.row(metric)?, theirs.row(metric)?];
        let counts = [(ours, &rows[0]), (theirs, &rows[1])]
            .map(|(it, row)| it.pairing.counts(row.statistic, row.snapshot));
        let [own_counts, their_counts] = counts;
        // One design may have more replications than the other. Only the numbers that both ran can pair.
        let (tried, pairs) = own_counts
            .zip(their_counts)
            .fold((0, 0), |sum, (a, b)| (sum.0 + a.0.min(b.0), sum.1 + a.1.min(b.1)));
        let linears = ours.linear(metric)?.zip(theirs.linear(metric)?);
        let Some((own, their)) = linears.filter(|_| ours.seed == theirs.seed && pairs != 0) else {
            let why = format!("no seed gave `{metric}` in both designs: give the studies one seed");
            return Err(StudyError::Invalid(why));
        };
        let difference = own.minus(&their).estimate().at_confidence(self.confidence);
        let [own, their] = [own, their].map(|it| it.estimate().at_confidence(self.confidence).half_width);
        let mut unpaired = difference;
        // The errors of independent estimates add in quadrature.
        unpaired.half_width = own.zip(their).map(|(own, their)| own.hypot(their));
        Ok(Comparison { difference, unpaired, pairs, left_out: tried - pairs })
    }

    /// Every metric that is shown, less that of `baseline` in the same study.
    pub(crate) fn less(&self, baseline: &DesignPoint) -> Report {
        let [ours, theirs] = [self, baseline].map(|point| point.linears(&[]));
        let change =
            |name| Some(ours.get(name)?.minus(theirs.get(name)?).estimate().at_confidence(self.confidence));
        self.report.iter().map(|(name, _)| (name, change(name))).collect()
    }

    /// A copy with the levels and rates that only `other` has, if `metric` is one.
    fn filled_from(&self, other: &DesignPoint, metric: &str) -> Option<DesignPoint> {
        let theirs = other.everything().0;
        theirs.get(metric).filter(|it| it.is_zero_until_touched() && self.row(metric).is_err())?;
        let mut snapshots = self.everything().0.clone();
        snapshots.fill_in(theirs);
        let report = snapshots.report();
        Some(DesignPoint { whole: Some((snapshots, report)), ..self.clone() })
    }

    fn row(&self, metric: &str) -> Result<Row<'_>, StudyError> {
        let known = || Vec::from_iter(self.everything().1.iter().map(|row| row.0.to_owned()));
        let row = self.everything().0.rows().into_iter().find(|row| row.name == metric);
        row.ok_or_else(|| StudyError::UnknownMetric(metric.to_owned(), known()))
    }

    /// `None` if it has no data.
    pub(crate) fn linear(&self, metric: &str) -> Result<Option<Linear>, StudyError> {
        Ok(self.linear_of(&self.row(metric)?, self.everything().1.get(metric), &[]))
    }

    /// That of every metric with data. Means leave out the units of replications that are `excluded`.
    pub(crate) fn linears(&self, excluded: &[bool]) -> std::collections::BTreeMap<String, Linear> {
        let rows = self.snapshots.rows().into_iter().zip(self.report.iter());
        rows.filter_map(|(row, (name, table))| {
            Some((name.to_owned(), self.linear_of(&row, table, excluded)?))
        })
        .collect()
    }

    fn linear_of(&self, row: &Row<'_>, table: Option<Estimate>, excluded: &[bool]) -> Option<Linear> {
        // `Linear` works at 95% throughout, and its user converts the result.
        let table = table?.at_confidence(0.95);
        match row.quantile {
            Some(_) => self.pairing.quantile(row.statistic, row.snapshot, table),
            None => self.pairing.mean(row.statistic, row.snapshot, table, excluded),
        }
    }

    /// The units of replications of which one failed at any of the points, unless that is all of them.
    pub(crate) fn failed_anywhere(points: &[DesignPoint]) -> Vec<bool> {
        let mut excluded = Vec::new();
        for (unit, failed) in points.iter().flat_map(|point| point.pairing.failed().enumerate()) {
            excluded.resize(excluded.len().max(unit + 1), false);
            excluded[unit] |= failed;
        }
        if excluded.contains(&false) { excluded } else { Vec::new() }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} from {} pairs (unpaired: {})", self.difference, self.pairs, self.unpaired)?;
        if self.left_out > 0 {
            write!(f, ", and {} seeds that failed or had no data in either", self.left_out)?;
        }
        self.difference.doubts().try_for_each(|doubt| write!(f, "; in doubt: {doubt}"))
    }
}
