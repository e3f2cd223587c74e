//! The records of one design point, folded in the order of their numbers.

use std::collections::{BTreeMap, BTreeSet};

use hybridsim_core::stats::{Basis, Doubt, Estimate, Report, Snapshots};

use super::drift::Drift;
use super::error::StudyError;
use super::pairing::Pairing;
use super::precision::{Precision, next_count};
use super::record::{Record, Trial, WarmUp};
use super::results::{DesignPoint, Failure, Replication};
use super::shard::Shard;
use super::study::{FEW, Study};
use super::warning::Warning;

/// A metric that is sought is given up once this many times the first replications lack it.
const PATIENCE: u64 = 16;

#[derive(Clone, Default)]
pub(super) struct Accumulator {
    /// The number to fold next, and the one before which to stop.
    pub(super) next: u64,
    pub(super) end: u64,
    /// Whether every target was met at the last look.
    met: bool,
    pub(super) early: BTreeMap<u64, Record>,
    pub(super) warm_up: Option<WarmUp>,
    pub(super) snapshots: Snapshots,
    pairing: Pairing,
    pub(super) ran: u64,
    /// Those that are kept, each with the seconds that its statistics cover.
    replications: Vec<(Replication, f64)>,
    pub(super) failures: Vec<Failure>,
    first_deadlocked: Option<u64>,
    drift: Drift,
    noisy: usize,
}

impl Accumulator {
    pub(super) fn new(next: u64, end: u64) -> Accumulator {
        Accumulator { next, end, ..Accumulator::default() }
    }

    pub(super) fn require_a_success(accumulators: &[Accumulator]) -> Result<(), StudyError> {
        let failure = accumulators.iter().find_map(|accumulator| accumulator.failures.first());
        let failure = failure.filter(|_| accumulators.iter().all(|accumulator| accumulator.ran == 0));
        failure.map_or(Ok(()), |failure| Err(StudyError::AllFailed(failure.to_string())))
    }

    pub(super) fn fold(&mut self, study: &Study<'_>, record: Record) -> Result<(), StudyError> {
        let Trial { point, number, seed } = record.trial;
        let mut own = match record.outcome {
            Ok(own) => own.in_unit(study.style.unit()),
            Err(message) => {
                self.pairing.add_failure(number);
                self.failures.push(Failure { number, seed, message });
                return Ok(());
            }
        };
        let horizon = record.warm_up.horizon.or(study.horizon_at(point));
        own.count_as_one_run(horizon.map_or(0.0, |horizon| horizon - record.warm_up.seconds));
        self.snapshots.merge(&own).map_err(|error| {
            StudyError::Invalid(format!("replication {number} differs from those before: {error}"))
        })?;
        // Pairing, drift and the merged statistics have a bounded size. Only the failures and the kept
        // replications grow with the count.
        self.pairing.add(number, &own);
        self.ran += 1;
        self.first_deadlocked = self.first_deadlocked.or(own.endings().deadlock.as_ref().map(|_| number));
        self.noisy += usize::from(record.noisy);
        self.drift.add(record.course);
        if self.ran <= study.kept {
            // Only now, since warnings and verdicts need the statistics that are not shown too.
            own.retain(|name| study.shows(name));
            let metrics = own.report().at_confidence(study.confidence);
            self.replications.push((Replication { number, seed, metrics }, own.seconds()));
        }
        Ok(())
    }

    /// Every metric, with the doubts that the statistics themselves give rise to.
    fn report(&self, study: &Study<'_>) -> Report {
        let rows = self.snapshots.report().at_confidence(study.confidence);
        // A value that one replication gave is exact for that run, but not for the model.
        let unsure = |mut estimate: Estimate| {
            estimate.half_width.get_or_insert(f64::INFINITY);
            estimate
        };
        rows.iter().map(|(name, estimate)| (name, estimate.map(unsure))).collect()
    }

    /// How many times too wide a target's interval is. A few replications with data cannot meet one.
    fn excess(report: &Report, (metric, precision): &(String, Precision)) -> f64 {
        let has_enough = |estimate: &Estimate| estimate.basis().is_some_and(|basis| basis.runs >= FEW);
        precision.excess(report.get(metric).filter(has_enough))
    }

    /// The statistics that are not yet known to the precision asked of all, each with its excess.
    fn imprecise(&self, study: &Study<'_>) -> Vec<(&str, Estimate, f64)> {
        let Some(precision) = study.target_of_all else { return Vec::new() };
        let means = self.snapshots.iter().filter(|(name, it)| it.points().is_none() && study.shows(name));
        let means =
            means.filter_map(|(name, it)| Some((name, it.estimate()?.at_confidence(study.confidence))));
        let excesses = means.map(|(name, estimate)| (name, estimate, precision.excess(Some(estimate))));
        excesses.filter(|&(_, estimate, excess)| estimate.mean != 0.0 && excess > 1.0).collect()
    }

    /// Asks for more replications unless the targets are met at two looks in a row.
    pub(super) fn extend(&mut self, study: &Study<'_>) {
        // A design at which every replication has failed would only spend the budget on more failures.
        if !study.seeks_precision() || self.ran == 0 {
            return;
        }
        let report = self.report(study);
        let known = Vec::from_iter(report.iter().map(|row| row.0.to_owned()));
        // A rate of rare events has no name until a run touches it.
        let is_lost = |target: &&(String, Precision)| {
            !known.contains(&target.0) && self.end >= study.replications.saturating_mul(PATIENCE)
        };
        let sought = study.targets.iter().filter(|target| !is_lost(target));
        let excess = sought.map(|target| Accumulator::excess(&report, target)).fold(0.0, f64::max);
        let excess = self.imprecise(study).iter().map(|one| one.2).fold(excess, f64::max);
        // An interval that is narrow by luck covers too seldom, so a second look must confirm it.
        let met_before = std::mem::replace(&mut self.met, excess <= 1.0);
        if !(met_before && self.met) {
            self.end = next_count(self.end, excess).min(study.budget);
        }
    }

    /// The warnings about the runs as a whole. They rest on every statistic, shown or not.
    fn general_warnings(&self, study: &Study<'_>, point: usize) -> Vec<Warning> {
        let (ran, failed) = (self.ran as usize, self.failures.len());
        let mut warnings =
            Vec::from_iter((failed > 0).then_some(Warning::LeftOut { failed, of: ran + failed }));
        let mut endings = BTreeMap::from_iter(self.snapshots.general_doubts());
        warnings.extend(endings.remove(&Doubt::Deadlock).map(|account| Warning::Deadlock { account }));
        let mut stranded = endings.remove(&Doubt::Stranded);
        if !study.terminating {
            let metrics = self.drift.changing(study.horizon_at(point).is_some());
            warnings.extend((!metrics.is_empty()).then_some(Warning::Unsettled { metrics }));
            let each = self.snapshots.endings().waiting / self.ran.max(1);
            stranded = stranded.or(self.drift.is_piling_up().then(|| {
                format!(
                    "the requests and messages that wait grew through the runs, to {each} at the end of an average \
                     one. Means of times leave them out. Look for an overload or a stall"
                )
            }));
        }
        warnings.extend(stranded.map(|account| Warning::Stranded { account }));
        warnings.extend((self.noisy > 0).then_some(Warning::Noisy { replications: self.noisy, of: ran }));
        let unfinished = self.warm_up.as_ref().and_then(|warm_up| warm_up.unfinished.clone());
        warnings.extend(unfinished.map(|metric| Warning::WarmUpNotFound { metric }));
        warnings
    }

    /// The warnings about single metrics.
    fn metric_warnings(&self, report: &Report) -> Vec<Warning> {
        let unreached = self.snapshots.iter().filter_map(|(name, snapshot)| {
            let (runs, of) = snapshot.unreached().filter(|it| it.0 != 0)?;
            Some(Warning::Unreached { metric: name.to_owned(), runs: runs as usize, of: of as usize })
        });
        let mut warnings = Vec::from_iter(unreached);
        let mut doubted = BTreeMap::<Doubt, Vec<String>>::new();
        for (name, estimate) in report.iter() {
            // Too few replications have a warning of their own.
            let is_news = |doubt: &Doubt| !doubt.is_general() && (*doubt != Doubt::Few || self.ran >= FEW);
            let doubts = estimate.iter().flat_map(Estimate::doubts).filter(is_news);
            doubts.for_each(|doubt| doubted.entry(doubt).or_default().push(name.to_owned()));
        }
        warnings.extend(doubted.into_iter().map(|(doubt, metrics)| Warning::Doubtful { doubt, metrics }));
        warnings
    }

    /// The warnings about the number of replications.
    fn count_warnings(&self, study: &Study<'_>, report: &Report) -> Vec<Warning> {
        let mut warnings = Vec::new();
        if study.only.is_some() || (self.ran == 0 && !self.failures.is_empty()) {
            return warnings;
        }
        let varies =
            |estimate: Estimate| estimate.half_width != Some(0.0) && estimate.unseen_chance().is_none();
        for target in &study.targets {
            let (metric, wanted, reached) = (target.0.clone(), target.1, report.get(&target.0));
            if Accumulator::excess(report, target) > 1.0 {
                warnings.push(Warning::BudgetSpent { metric, wanted, reached, others: 0 });
            } else if !reached.is_none_or(varies) {
                warnings.push(Warning::NoVariation { metric });
            }
        }
        let imprecise = self.imprecise(study);
        let worst = imprecise.iter().max_by(|a, b| a.2.total_cmp(&b.2));
        if let (Some(&(metric, reached, _)), Some(wanted)) = (worst, study.target_of_all) {
            let (metric, reached, others) = (metric.to_owned(), Some(reached), imprecise.len() - 1);
            warnings.push(Warning::BudgetSpent { metric, wanted, reached, others });
        }
        if study.shard != Shard::WHOLE {
            warnings.push(Warning::Partial(study.shard));
        } else if self.ran < FEW && report.iter().filter_map(|row| row.1).any(varies) {
            warnings.push(Warning::FewReplications);
        }
        warnings
    }

    pub(super) fn finish(mut self, study: &Study<'_>, point: usize) -> DesignPoint {
        let mut all = self.report(study);
        let mut warnings = self.general_warnings(study, point);
        // Reversed, so that the first warning of each kind gives the account of its doubt.
        let general =
            BTreeMap::from_iter(warnings.iter().rev().filter_map(|it| Some((it.doubt()?, it.to_string()))));
        warnings.extend(self.metric_warnings(&all));
        warnings.extend(self.count_warnings(study, &all));

        let rows = self.snapshots.rows();
        let shown =
            BTreeSet::from_iter(rows.iter().filter(|row| study.shows(row.statistic)).map(|row| &*row.name));
        let mut report: Report = all.iter().filter(|row| shown.contains(row.0)).collect();
        // The doubt goes onto the estimates themselves, where a specification or a decision will meet it.
        for (doubt, why) in general {
            report.doubt(doubt, &why);
            all.doubt(doubt, why);
        }
        let whole = study.wanted.is_some().then(|| (self.snapshots.clone(), all));
        self.snapshots.retain(|name| study.shows(name));
        let zeros = self.snapshots.iter().filter(|it| it.1.is_zero_until_touched());
        let zeros = Vec::from_iter(
            zeros.map(|(name, pooled)| (name, pooled.counts_runs_equally(), pooled.estimate())),
        );
        let replications =
            self.replications.into_iter().map(|(one, seconds)| with_zeros(one, &zeros, seconds));
        DesignPoint {
            parameters: study.points[point].clone(),
            place: point,
            seed: study.seed,
            start: study.style.start(),
            confidence: study.confidence,
            horizon: self.warm_up.as_ref().and_then(|found| found.horizon).or(study.horizon_at(point)),
            warm_up: self.warm_up.unwrap_or_default().seconds,
            ran: self.ran,
            replications: replications.collect(),
            snapshots: self.snapshots,
            pairing: self.pairing,
            failures: self.failures,
            first_deadlocked: self.first_deadlocked,
            report,
            whole,
            warnings,
        }
    }
}

/// Adds the levels, rates and counters that a replication never touched. Each of `zeros` is a name, whether it
/// is a counter, and its estimate over all the replications.
fn with_zeros(
    mut replication: Replication,
    zeros: &[(&str, bool, Option<Estimate>)],
    seconds: f64,
) -> Replication {
    let known = BTreeSet::from_iter(replication.metrics.iter().map(|row| row.0));
    let missing = Vec::from_iter(zeros.iter().filter(|zero| !known.contains(zero.0)));
    for &(name, is_counter, pooled) in missing {
        let mut basis = Basis::default();
        (basis.runs, basis.of_runs, basis.seconds) =
            (1, 1, (seconds > 0.0 && !is_counter).then_some(seconds));
        let zero = if is_counter { Estimate::total(0.0) } else { Estimate::new(0.0, 0.0) }.with_basis(basis);
        replication.metrics.add(name, zero.like(pooled.unwrap_or(zero)));
    }
    replication
}
