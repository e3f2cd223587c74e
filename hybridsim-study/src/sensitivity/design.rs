//! The design points at which a gradient is measured.

use super::gradients::{Gradients, SCALES, Varied, sign};
use crate::experiment::{Parameters, Results, Study, StudyError};

const MOST_PARAMETERS: usize = 64;

/// The gradient of every metric of a study, with respect to some of its parameters.
///
/// ```
/// # use hybridsim_core::{draw, stats::tally};
/// # use hybridsim_study::{Sensitivity, Study};
/// let study = Study::new(1.0, |_, parameters| {
///     let noise: f64 = draw(rand::distr::Open01);
///     tally("area").record(parameters.get("side").powi(2) + noise);
/// });
/// let gradients = Sensitivity::new(study.parameter("side", 3.0), ["side"]).run()?;
/// assert!((gradients.gradient("area", "side").unwrap().mean - 6.0).abs() < 1e-9);
/// # Ok::<(), hybridsim_study::StudyError>(())
/// ```
///
/// # Method
///
/// All the parameters move at once, up or down by the signs of a Hadamard matrix, so every run informs every
/// gradient. Each pattern of signs is run both ways, over the whole step and over half of it. The central
/// differences cancel the even terms, and extrapolating from the two steps cancels the cubic ones. With `k`
/// parameters that makes `4k` design points, where `k` is first rounded up to a power of two.
///
/// A gradient is the slope of the estimate in the study's table, so runs that are too short bias it as they bias
/// the metric. A replication has the same seed at every point, and the interval pairs the runs as
/// [`minus`](crate::DesignPoint::minus) does. If a replication fails at any point, the means leave it out at every
/// point, and a warning says so. The gradient of a quantile includes the rounding of its sketch, so it needs a
/// larger step.
///
/// # Choosing the step
///
/// | Sign | Cause | Remedy |
/// |---|---|---|
/// | A warning that the slope changes with the step | A sharp bend, as near saturation | Take a smaller step |
/// | Wide intervals | The runs at different points draw their numbers in different orders | Use a named stream for each source of chance, or a larger step |
/// | Wide intervals for an arrival rate | A fixed horizon takes in other customers | End each run after a number of customers |
/// | A wide interval around zero for a metric that moves in jumps | Few runs crossed a jump | Take a larger step, or make longer runs |
#[derive(Clone)]
#[must_use]
pub struct Sensitivity<'m> {
    study: Study<'m>,
    names: Vec<String>,
    share: f64,
    steps: Vec<(String, f64)>,
}

impl<'m> Sensitivity<'m> {
    /// Varies up to 64 `parameters` about the study's one design point. The study's seed,
    /// replications, warm-up and saving all apply.
    pub fn new(study: Study<'m>, parameters: impl IntoIterator<Item = impl Into<String>>) -> Sensitivity<'m> {
        let names = parameters.into_iter().take(MOST_PARAMETERS + 1).map(Into::into).collect();
        Sensitivity { study, names, share: 0.04, steps: Vec::new() }
    }

    /// Moves each parameter by at most this share of its value, either way. The default is 0.04.
    pub fn step(self, share: f64) -> Self {
        Sensitivity { share, ..self }
    }

    /// Moves `parameter` by at most `amount`, in its own unit. A parameter whose value is zero needs this.
    pub fn step_of(mut self, parameter: &str, amount: f64) -> Self {
        self.steps.push((parameter.to_owned(), amount));
        self
    }

    /// Runs the [study](Sensitivity::study), and gives its [gradients](Sensitivity::gradients).
    pub fn run(&self) -> Result<Gradients, StudyError> {
        self.gradients(&self.study()?.run()?)
    }

    /// The study at the perturbed design points, to run in some other way, such as in shards.
    pub fn study(&self) -> Result<Study<'m>, StudyError> {
        let varied = self.varied()?;
        // The matrix of signs exists only in these sizes, and each parameter needs a column of it.
        let rows = varied.len().next_power_of_two();
        let point = |row: usize, scale: f64| {
            let moved = varied.iter().enumerate();
            Parameters::from_iter(
                moved.map(|(column, one)| (&one.name, one.value + scale * sign(row, column) * one.step)),
            )
        };
        let points = (0..rows).flat_map(|row| SCALES.map(|scale| point(row, scale)));
        Ok(self.study.clone().designs(points))
    }

    /// The gradients from the results of [`study`](Sensitivity::study).
    pub fn gradients(&self, results: &Results) -> Result<Gradients, StudyError> {
        if !results.points().iter().map(|point| point.parameters()).eq(self.study()?.points()) {
            return Err(StudyError::Invalid(
                "these results are not those of `Sensitivity::study`".to_owned(),
            ));
        }
        Ok(Gradients::new(results, &self.study.points()[0], &self.varied()?))
    }

    fn varied(&self) -> Result<Vec<Varied>, StudyError> {
        let invalid = |why: String| Err(StudyError::Invalid(why));
        let [base] = self.study.points() else {
            return invalid(format!("a gradient needs one design point, not {}", self.study.points().len()));
        };
        if !(1..=MOST_PARAMETERS).contains(&self.names.len()) {
            return invalid(format!("a gradient needs from 1 to {MOST_PARAMETERS} parameters"));
        }
        if !(self.share > 0.0 && self.share < 1.0) {
            return invalid(format!("the step must be a share between 0 and 1, not {}", self.share));
        }
        if let Some((name, _)) = self.steps.iter().find(|step| !self.names.contains(&step.0)) {
            return invalid(format!("`{name}` has a step, but is not among the parameters to vary"));
        }
        let mut varied: Vec<Varied> = Vec::new();
        for name in &self.names {
            let Some((_, value)) = base.iter().find(|known| known.0 == name) else {
                return invalid(format!("the study gives `{name}` no value to vary"));
            };
            let step = self
                .steps
                .iter()
                .rfind(|step| step.0 == *name)
                .map_or(self.share * value.abs(), |step| step.1);
            // A smaller step would be lost in the rounding of the value.
            if !(step.is_finite() && step > 1e-9 * value.abs()) {
                return invalid(format!(
                    "`{name}` is {value}, and cannot be moved by {step}: give it a step with `step_of`"
                ));
            }
            if varied.iter().any(|known| known.name == *name) {
                return invalid(format!("`{name}` is listed twice"));
            }
            varied.push(Varied { name: name.clone(), value, step });
        }
        Ok(varied)
    }
}
