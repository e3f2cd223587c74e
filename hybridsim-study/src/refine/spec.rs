//! Performance specifications, and their verdicts on a report.

use std::fmt;
use std::process::{ExitCode, Termination};
use std::str::FromStr;

use hybridsim_core::stats::{Doubt, Estimate, Report};

use super::suggest;
use crate::experiment::{DesignPoint, StudyError};

/// A performance specification: a limit on one metric.
///
/// Its [`Verdict`] rests on the metric's interval, with these special cases:
///
/// - Failed replications, drift, stranded work or a deadlock keep every specification from being met.
/// - With two to nine replications, twice the interval must keep to the limit. For a single run with under ten
///   observations, ten times the interval must.
/// - Something that was never seen is judged by its upper bound, so no study can meet a limit of zero.
/// - A value with no interval, such as one run's count of misses, is taken as exact.
///
/// ```
/// use hybridsim_core::stats::{Estimate, Report};
/// use hybridsim_study::refine::{Spec, Verdict, check};
///
/// let specs = [Spec::under("latency.p95", 0.020), Spec::under("utilization", 0.8)];
/// let mut report = Report::new();
/// report.add("latency.p95", Estimate::new(0.015, 0.002));
/// report.add("utilization", Estimate::new(0.79, 0.02));
/// assert_eq!(specs[0].verdict(&report), Verdict::Met);
/// assert_eq!(check(&specs, &report).overall(), Verdict::Undecided);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Spec {
    name: String,
    metric: String,
    holds: Relation,
    limit: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Relation {
    Under,
    AtMost,
    Over,
    AtLeast,
}

/// What a metric's interval says of a [`Spec`]. The order is from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// All of the interval keeps to the limit, and the estimate has no [doubt](Estimate::doubts).
    Met,
    /// The interval lies on both sides of the limit or is in doubt, or the metric is missing or has no data.
    Undecided,
    /// None of the interval keeps to the limit.
    Violated,
}

impl Spec {
    #[track_caller]
    fn new(metric: &str, holds: Relation, sign: &str, limit: f64) -> Spec {
        assert!(limit.is_finite(), "the limit on `{metric}` must be finite, not {limit}");
        Spec { name: format!("{metric} {sign} {limit}"), metric: metric.to_owned(), holds, limit }
    }

    /// `metric < limit`. Times are in seconds.
    ///
    /// # Panics
    /// If the limit is not finite, as do the other three kinds.
    #[track_caller]
    pub fn under(metric: &str, limit: f64) -> Spec {
        Spec::new(metric, Relation::Under, "<", limit)
    }

    /// `metric ≤ limit`.
    #[track_caller]
    pub fn at_most(metric: &str, limit: f64) -> Spec {
        Spec::new(metric, Relation::AtMost, "≤", limit)
    }

    /// `metric > limit`.
    #[track_caller]
    pub fn over(metric: &str, limit: f64) -> Spec {
        Spec::new(metric, Relation::Over, ">", limit)
    }

    /// `metric ≥ limit`.
    #[track_caller]
    pub fn at_least(metric: &str, limit: f64) -> Spec {
        Spec::new(metric, Relation::AtLeast, "≥", limit)
    }

    /// Prints as `name`, in place of its formula.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Spec {
        Spec { name: name.into(), ..self }
    }

    /// The metric that it limits.
    pub fn metric(&self) -> &str {
        &self.metric
    }

    /// Judges the metric in `report`.
    pub fn verdict(&self, report: &Report) -> Verdict {
        let Some(estimate) = report.get(&self.metric) else { return Verdict::Undecided };
        let is_lower_limit = matches!(self.holds, Relation::Over | Relation::AtLeast);
        // Most doubts say that the truth may be worse. These say that it may be anywhere, or higher.
        let overturns = |doubt| match doubt {
            Doubt::Few | Doubt::Missing | Doubt::Unweighted => true,
            Doubt::Skewed | Doubt::Unfinished | Doubt::Averaged => is_lower_limit,
            _ => false,
        };
        match self.by_interval(estimate) {
            Verdict::Met if estimate.doubts().any(|doubt| !self.is_far_from(estimate, doubt)) => {
                Verdict::Undecided
            }
            Verdict::Violated if estimate.doubts().any(overturns) => Verdict::Undecided,
            verdict => verdict,
        }
    }

    /// Whether the doubt is only that one short run has few observations, and the limit lies ten half-widths off.
    fn is_far_from(&self, estimate: Estimate, doubt: Doubt) -> bool {
        let is_far =
            estimate.half_width.is_some_and(|width| (self.limit - estimate.mean).abs() > 10.0 * width);
        doubt == Doubt::Few && estimate.basis().is_some_and(|basis| basis.of_runs == 1) && is_far
    }

    /// The verdict if there were no doubt.
    pub(crate) fn by_interval(&self, estimate: Estimate) -> Verdict {
        let width = estimate.half_width.unwrap_or(0.0) * if has_few_runs(estimate) { 2.0 } else { 1.0 };
        // Where every observation was alike, their spread is zero and proves nothing. The bound on the chance
        // of another value takes its place.
        let ends = match estimate.unseen_chance() {
            Some(chance) if estimate.mean == 0.0 => {
                [0.0, estimate.half_width.filter(|&it| it > 0.0).unwrap_or(chance)]
            }
            Some(chance) => [1.0 - chance, 1.0],
            None => [estimate.mean - width, estimate.mean + width],
        };
        let keeps = |value: f64| match self.holds {
            Relation::Under => value < self.limit,
            Relation::AtMost => value <= self.limit,
            Relation::Over => value > self.limit,
            Relation::AtLeast => value >= self.limit,
        };
        match ends {
            ends if ends.iter().any(|end| end.is_nan()) => Verdict::Undecided,
            ends if ends.into_iter().all(keeps) => Verdict::Met,
            ends if ends.into_iter().any(keeps) => Verdict::Undecided,
            _ => Verdict::Violated,
        }
    }

    /// The metric's value and what speaks against it, or why it has none.
    pub(crate) fn evidence(&self, report: &Report) -> String {
        let (metric, names) = (&self.metric, || report.iter().map(|metric| metric.0));
        match report.get(metric) {
            Some(estimate) => {
                let undecided = self.by_interval(estimate) == Verdict::Undecided;
                let unseen = estimate.unseen_chance().filter(|_| undecided).map(|chance| {
                    format!("no other value was seen, but the data allow a chance of up to {chance:.1e}")
                });
                let few = (undecided && has_few_runs(estimate)).then(|| {
                    "with fewer than ten runs, twice the interval must keep to the limit".to_owned()
                });
                let doubts = estimate.doubts().map(|doubt| report.account_of(doubt));
                let reasons = unseen.into_iter().chain(few).chain(doubts);
                // The formula has its limit in seconds.
                let limit = Estimate::exact(self.limit).like(estimate);
                let against =
                    if limit.shown().1.is_empty() { String::new() } else { format!(" against {limit}") };
                reasons.fold(format!("{metric} is {estimate}{against}"), |text, reason| {
                    format!("{text}; {reason}")
                })
            }
            None if names().any(|name| name == metric) => format!("{metric} has no data"),
            None => format!("there is no metric `{metric}`{}", suggest::nearest(metric, names())),
        }
    }
}

/// The spread of so few runs is known poorly, and their skew not at all.
fn has_few_runs(estimate: Estimate) -> bool {
    estimate.basis().is_some_and(|basis| (2..10).contains(&basis.runs))
}

/// Reads a metric, one of `<`, `<=`, `>` and `>=`, and a number, as in `latency.p99 < 0.02`.
impl FromStr for Spec {
    type Err = StudyError;

    fn from_str(text: &str) -> Result<Spec, StudyError> {
        let read = || {
            // The last sign is the comparison, since a metric's name may hold one too.
            let (metric, rest) = text.split_at(text.rfind(['<', '>', '≤', '≥'])?);
            let limit = rest.trim_start_matches(['<', '>', '≤', '≥', '=']);
            let make = match &rest[..rest.len() - limit.len()] {
                "<" => Spec::under,
                "<=" | "≤" => Spec::at_most,
                ">" => Spec::over,
                ">=" | "≥" => Spec::at_least,
                _ => return None,
            };
            let limit = limit.trim().parse().ok().filter(|limit: &f64| limit.is_finite())?;
            (!metric.trim().is_empty()).then(|| make(metric.trim(), limit))
        };
        read().ok_or_else(|| {
            StudyError::Invalid(format!("a specification is written like `wait < 0.02`, not `{text}`"))
        })
    }
}

impl DesignPoint {
    /// Judges it by each of `specs`, which may be on metrics that are not [shown](crate::Study::metrics).
    pub fn check(&self, specs: &[Spec]) -> Verdicts {
        check(specs, self.everything().1)
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Met => "met",
            Verdict::Undecided => "undecided",
            Verdict::Violated => "violated",
        })
    }
}

/// Met is 0, violated 3 and undecided 4. That leaves 1 for errors and 2 for a wrong command line.
impl From<Verdict> for ExitCode {
    fn from(verdict: Verdict) -> ExitCode {
        ExitCode::from(match verdict {
            Verdict::Met => 0,
            Verdict::Violated => 3,
            Verdict::Undecided => 4,
        })
    }
}

/// Judges `report` by each of `specs`.
pub fn check(specs: &[Spec], report: &Report) -> Verdicts {
    let judge = |spec: &Spec| (spec.clone(), spec.verdict(report), spec.evidence(report));
    Verdicts(specs.iter().map(judge).collect())
}

/// The result of [`check`]. It prints a line for each specification.
///
/// `main` and tests can return it: it then prints to standard error unless all are met, and gives
/// the exit status of the [`overall`](Verdicts::overall) verdict.
#[derive(Clone, Debug, PartialEq)]
#[must_use = "a verdict fails nothing until it is asserted or returned"]
pub struct Verdicts(Vec<(Spec, Verdict, String)>);

impl Verdicts {
    /// The worst verdict. With no specifications, nothing is decided.
    pub fn overall(&self) -> Verdict {
        self.iter().map(|(_, verdict)| verdict).max().unwrap_or(Verdict::Undecided)
    }

    /// Each specification with its verdict.
    pub fn iter(&self) -> impl Iterator<Item = (&Spec, Verdict)> {
        self.0.iter().map(|(spec, verdict, _)| (spec, *verdict))
    }

    /// For each specification, its metric's value and what speaks against that.
    pub fn evidence(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(_, _, evidence)| evidence.as_str())
    }

    /// For tests.
    ///
    /// # Panics
    /// Unless every specification is met.
    #[track_caller]
    pub fn assert_met(&self) {
        assert!(self.overall() == Verdict::Met, "not every specification is met:\n{self}");
    }
}

impl fmt::Display for Verdicts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return f.write_str("there are no specifications");
        }
        let lines = self.0.iter().map(|(spec, verdict, evidence)| {
            format!("{verdict:9}  {spec}: {evidence}").replace(char::is_control, " ")
        });
        f.write_str(&Vec::from_iter(lines).join("\n"))
    }
}

impl Termination for Verdicts {
    fn report(self) -> ExitCode {
        if self.overall() != Verdict::Met {
            eprintln!("{self}");
        }
        self.overall().into()
    }
}
