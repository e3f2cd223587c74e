//! Runs one study again and again, with more of its steps real each time.

use super::findings::Findings;
use super::spec::Spec;
use super::stage::{Stage, step_metrics};
use super::suggest;
use crate::experiment::{Study, StudyError};

/// A study, its specifications, and the order in which its [`step`](hybridsim_core::step)s become real.
///
/// Every stage has the same seeds, and so common random numbers. The [`Findings`] have each specification's
/// verdict at each stage, each step's estimate beside its measurement, each metric at each stage, and the share of
/// the time in named steps that is real. A stage that refines several steps blames them together.
///
/// ```
/// use hybridsim_core::{Clock, charge, now, stats::tally, step};
/// use hybridsim_study::Study;
/// use hybridsim_study::refine::{Spec, Stages, Verdict};
///
/// let study = Study::new(10.0, |sim, _| {
///     sim.spawn(async {
///         step("sort", 1.0, || charge(3.0)).clock(Clock::Injected).await;
///         tally("finish").record(now().as_secs_f64());
///     });
/// });
/// let findings = Stages::new(study, [Spec::under("finish", 2.0)]).refine(["sort"]).run()?;
/// assert_eq!(findings.verdicts().overall(), Verdict::Violated);
/// assert_eq!(findings.broken()[0].steps, ["sort"]);
/// # Ok::<(), hybridsim_study::StudyError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Stages<'m> {
    study: Study<'m>,
    specs: Vec<Spec>,
    /// The steps that each stage adds.
    refinements: Vec<Vec<String>>,
}

impl<'m> Stages<'m> {
    /// Begins with one stage, in which every step is its estimate. The study has one design point,
    /// and is not [saved](Study::save).
    pub fn new(study: Study<'m>, specs: impl IntoIterator<Item = Spec>) -> Stages<'m> {
        Stages { study, specs: specs.into_iter().collect(), refinements: vec![Vec::new()] }
    }

    /// Adds a stage in which `steps` are real, as well as those of the stages before.
    pub fn refine(mut self, steps: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.refinements.push(steps.into_iter().map(|step| step.as_ref().to_owned()).collect());
        self
    }

    /// Runs the stages in turn.
    ///
    /// Each stage that measures code runs two of its replications again, and warns if a step's mean cost then
    /// differs by over 20%. Like any study, it also warns of [noisy](crate::Warning::Noisy) replications.
    pub fn run(&self) -> Result<Findings, StudyError> {
        self.validate()?;
        let (mut stages, mut document) = (Vec::new(), None);
        for (place, refined) in self.refinements.iter().enumerate() {
            let study = self.study_with(self.refinements[..=place].concat());
            let results = study.run()?;
            let point = &results.points()[0];
            let name = if place == 0 { "estimated".into() } else { format!("+ {}", refined.join(", ")) };
            let mut stage = Stage::new(name, refined.clone(), point);
            if let Some(step) = refined.iter().find(|step| stage.measured(step).is_none()) {
                let nearest = suggest::nearest(
                    step,
                    stage.estimated.iter().map(|step| step.0).filter(|name| name != step),
                );
                return Err(StudyError::Invalid(format!(
                    "`{step}` was chosen to be real, but no replication completed a `step` of that name{nearest}"
                )));
            }
            if stage.measured.iter().next().is_some() {
                let first = point.replications().iter().take(2);
                let trials = Vec::from_iter(first.map(|one| study.trial(0, one.number)));
                // The same seeds give the steps the same inputs, so any difference in their costs is noise.
                let again = study.with_length_of(point).run_trials(&trials)?;
                stage.compare_repeats(point.replications(), &again);
            }
            stages.push(stage);
            document.get_or_insert_with(|| Findings::heading(&results));
        }
        Ok(Findings { heading: document.expect("there is a first stage"), specs: self.specs.clone(), stages })
    }

    fn validate(&self) -> Result<(), StudyError> {
        let (points, all) = (self.study.points().len(), self.refinements.concat());
        let repeated = all.iter().enumerate().find(|(place, step)| all[..*place].contains(step));
        Err(StudyError::Invalid(match repeated {
            _ if points != 1 => format!("stages need a study of one design point, and this has {points}"),
            _ if self.study.file.is_some() => {
                "stages cannot share a saved study's file: save the findings' document instead".into()
            }
            _ if self.refinements[1..].iter().any(Vec::is_empty) => "a stage refines no step".into(),
            Some((_, step)) => format!("`{step}` is refined twice: a step stays real in later stages"),
            None => return Ok(()),
        }))
    }

    fn study_with(&self, real: Vec<String>) -> Study<'m> {
        let study = self.study.clone().prepare(move |sim, _| {
            sim.refine(&real);
            sim
        });
        study.inspect(|sim, _| {
            // One replication may miss a rare step, so names are judged over the whole stage. Asking
            // here keeps each simulation from printing its own warning.
            let _ = sim.refine([""; 0]).check();
            Ok(step_metrics(sim))
        })
    }
}
