//! Gradients and elasticities from the estimates at perturbed design points.

use std::collections::BTreeSet;
use std::fmt;

use hybridsim_core::stats::{Estimate, Report};

use crate::experiment::{DesignPoint, Linear, Parameters, Results};
use crate::report::{Document, Section};

/// Each row of signs gives four design points in turn, at these multiples of the steps.
pub(super) const SCALES: [f64; 4] = [1.0, -1.0, 0.5, -0.5];

/// Sylvester's Hadamard matrix. Its columns are orthogonal, so each parameter's effect cancels out
/// of the others' estimates.
pub(super) fn sign(row: usize, column: usize) -> f64 {
    if (row & column).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
}

pub(super) struct Varied {
    pub name: String,
    pub value: f64,
    pub step: f64,
}

/// The response of every metric to each parameter. Printing it gives its [`document`](Gradients::document).
#[derive(Clone, Debug)]
pub struct Gradients {
    heading: Document,
    values: Report,
    gradients: Vec<(String, Report)>,
    elasticities: Vec<(String, Report)>,
    warnings: Vec<String>,
}

/// Richardson's extrapolation to a step of zero, of something whose error grows as the step's square.
fn extrapolate(whole: &Linear, half: &Linear) -> Linear {
    // Half the step has a quarter of the error, so these weights cancel it and add up to one.
    Linear::sum([(-1.0 / 3.0, whole), (4.0 / 3.0, half)])
}

/// The metric at the centre, from its estimates at all the points.
fn centre(values: &[&Linear]) -> Linear {
    // Half of the points lie at the whole step, and half at the half step.
    let share = 2.0 / values.len() as f64;
    let mean = |first: usize| {
        Linear::sum(values.chunks(4).flat_map(|four| [(share, four[first]), (share, four[first + 1])]))
    };
    extrapolate(&mean(0), &mean(2))
}

/// The central differences for a parameter, over the whole step and over half of it.
fn slopes(values: &[&Linear], column: usize, step: f64) -> (Linear, Linear) {
    let slope = |first: usize| {
        let share = 2.0 / values.len() as f64 / (SCALES[first] * step);
        let rows = values.chunks(4).enumerate().map(|(row, four)| (share * sign(row, column), four));
        Linear::sum(rows.flat_map(|(factor, four)| [(factor, four[first]), (-factor, four[first + 1])]))
    };
    (slope(0), slope(2))
}

fn width(estimate: Estimate) -> f64 {
    estimate.half_width.unwrap_or(0.0)
}

impl Gradients {
    pub(super) fn new(results: &Results, base: &Parameters, varied: &[Varied]) -> Gradients {
        let points = results.points();
        // A replication that failed at one point would add unpaired noise at the others, which a small step magnifies.
        let excluded = DesignPoint::failed_anywhere(points);
        let linears = Vec::from_iter(points.iter().map(|point| point.linears(&excluded)));
        let failed =
            BTreeSet::from_iter(points.iter().flat_map(|point| point.failures()).map(|it| it.number));
        let tried = points.iter().map(|point| point.ran() + point.failures().len() as u64).min().unwrap_or(0);

        let title = if results.name().is_empty() { "Sensitivity" } else { results.name() };
        let heading = Document::new(title, results.seed())
            .parameter("replications", tried.saturating_sub(failed.len() as u64));
        let heading = base.iter().fold(heading, |heading, (name, value)| heading.parameter(name, value));
        let heading = varied
            .iter()
            .fold(heading, |heading, one| heading.parameter(format!("step of {}", one.name), one.step));
        let columns = Vec::from_iter(varied.iter().map(|one| (one.name.clone(), Report::new())));
        let mut all = Gradients {
            heading,
            values: Report::new(),
            gradients: columns.clone(),
            elasticities: columns,
            warnings: Vec::new(),
        };

        // The points are alike, so each kind of warning is given for the first that has it.
        let mut kinds = Vec::new();
        for (point, warning) in
            points.iter().flat_map(|point| point.warnings().iter().map(move |it| (point, it)))
        {
            let kind = (std::mem::discriminant(warning), warning.doubt());
            if !kinds.contains(&kind) {
                kinds.push(kind);
                all.warnings.push(format!("at {}: {warning}", point.parameters()));
            }
        }
        all.warnings.extend(
            points
                .iter()
                .find_map(|point| Some(format!("at {}: {}", point.parameters(), point.failures().first()?))),
        );
        if points.iter().any(|point| point.warm_up() != points[0].warm_up()) {
            all.warnings
                .push("the warm-up differs between the points, which adds noise: give one".to_owned());
        }
        for (metric, _) in points[0].report().iter() {
            let values: Option<Vec<_>> = linears.iter().map(|point| point.get(metric)).collect();
            all.add(metric, values.as_deref(), varied, points[0].confidence());
        }
        all
    }

    /// `values` has the metric at every point, unless one has no data for it.
    fn add(&mut self, metric: &str, values: Option<&[&Linear]>, varied: &[Varied], confidence: f64) {
        let shown = |linear: &Linear| linear.estimate().at_confidence(confidence);
        let centre = values.map(centre);
        self.values.add(metric, centre.as_ref().map(shown));
        for (column, one) in varied.iter().enumerate() {
            let (Some(values), Some(centre)) = (values, &centre) else {
                self.gradients[column].1.add(metric, None);
                continue;
            };
            let (whole, half) = slopes(values, column, one.step);
            let gradient = extrapolate(&whole, &half);
            self.gradients[column].1.add(metric, shown(&gradient));

            // The delta method for a ratio, which fails if the divisor may be near zero.
            let elasticity = (centre.value.abs() > 2.0 * width(centre.estimate())).then(|| {
                let mut spread = Linear::sum([(1.0, &gradient), (-gradient.value / centre.value, centre)]);
                spread.value = gradient.value;
                shown(&spread).scaled(one.value / centre.value)
            });
            self.elasticities[column].1.add(metric, elasticity);

            // The two slopes agree if the metric is nearly straight. A difference counts if it is over 5% of
            // the gradient, and neither noise nor rounding explains it.
            let (bend, rounding) = (whole.minus(&half).estimate(), 1e-9 * centre.value.abs() / one.step);
            if bend.mean.abs() > (0.05 * gradient.value.abs()).max(2.0 * width(bend)).max(rounding) {
                self.warnings.push(format!(
                    "the slope of `{metric}` in `{}` changes with the step, so it may be biased: take a smaller step",
                    one.name
                ));
            }
        }
    }

    /// The change in `metric` for a unit of `parameter`, if it has data.
    pub fn gradient(&self, metric: &str, parameter: &str) -> Option<Estimate> {
        self.gradients.iter().find(|column| column.0 == parameter)?.1.get(metric)
    }

    /// The percentage by which `metric` changes for one percent of `parameter`. A metric that may be near zero
    /// has none.
    pub fn elasticity(&self, metric: &str, parameter: &str) -> Option<Estimate> {
        self.elasticities.iter().find(|column| column.0 == parameter)?.1.get(metric)
    }

    /// Reasons to doubt the estimates.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The metrics, their gradients and their elasticities, to print or save. A gradient has a name such as
    /// `d_latency/d_work`, and an elasticity one such as `latency.elasticity[work]`.
    pub fn document(&self) -> Document {
        let mut gradients = Report::new();
        for (metric, _) in self.values.iter() {
            for (name, column) in &self.gradients {
                gradients.add(format!("d_{metric}/d_{name}"), column.get(metric));
            }
        }
        let elasticities = self.elasticities.iter().map(|(name, column)| {
            let mut named = Report::new();
            column.iter().for_each(|(metric, estimate)| named.add(format!("{metric}.elasticity"), estimate));
            (name, named)
        });
        let elasticities = Section::side_by_side("Elasticities", elasticities)
            .note("The percent by which a metric changes for one percent of a parameter.");
        let document = self.heading.clone().warnings(&self.warnings);
        document
            .section(Section::intervals("Metrics", &self.values))
            .section(Section::intervals("Gradients", &gradients))
            .section(elasticities)
    }
}

impl fmt::Display for Gradients {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.document().fmt(f)
    }
}
