//! The command-line options that record one replication of a study.

use std::path::Path;

use hybridsim_trace::Recorder;

use super::error::StudyError;
use super::parameters::Parameters;
use super::pick::Pick;
use super::results::{DesignPoint, Results};
use super::study::Study;

/// The values of `--replication-timeline`, `--timeline-of` and `--timeline-at`.
pub(super) struct TimelineOptions<'a> {
    pub(super) path: Option<&'a Path>,
    pub(super) pick: Option<&'a Pick>,
    pub(super) at: &'a [(String, f64)],
}

pub(super) fn setting(text: &str) -> Result<(String, f64), &'static str> {
    let read = |(name, value): (&str, &str)| Some((name.trim().to_owned(), value.trim().parse().ok()?));
    text.split_once('=').and_then(read).ok_or("write a parameter and its value, such as `clerks=2`")
}

impl TimelineOptions<'_> {
    fn pick(&self, study: &Study<'_>) -> Pick {
        self.pick.cloned().or(study.only.map(Pick::Number)).unwrap_or(Pick::Failed)
    }

    fn allows(&self, point: &Parameters) -> bool {
        self.at.iter().all(|(name, value)| point.iter().any(|own| own == (name.as_str(), *value)))
    }

    /// Refuses options that name no design point or several, before the study has taken any time.
    pub(super) fn validate(&self, study: &Study<'_>) -> Result<(), StudyError> {
        let takes_the_first = matches!(self.pick(study), Pick::Failed | Pick::Deadlocked);
        let why = match study.points.iter().filter(|point| self.allows(point)).count() {
            _ if self.path.is_none() => return Ok(()),
            0 => "no design point has the parameters of `--timeline-at`",
            2.. if !takes_the_first => "say which design point to record, with `--timeline-at NAME=VALUE`",
            _ => return Ok(()),
        };
        Err(StudyError::Invalid(why.to_owned()))
    }

    /// Records what was asked for, and says so on standard error. There are no `results` if every replication
    /// failed.
    pub(super) fn record(&self, study: &Study<'_>, results: Option<&Results>) -> Result<(), StudyError> {
        let Some(path) = self.path else { return Ok(()) };
        let pick = self.pick(study);
        let rerun = if let Some(results) = results {
            let has_one = |point: &DesignPoint| {
                !matches!(pick, Pick::Failed | Pick::Deadlocked) || pick.number_at(point).is_ok()
            };
            let Some(point) = results.points.iter().find(|it| self.allows(&it.parameters) && has_one(it))
            else {
                eprintln!(
                    "note: there is no such replication to record, so {} was not written",
                    path.display()
                );
                return Ok(());
            };
            study.rerun(point, pick)?
        } else {
            let number =
                if let Pick::Number(number) = pick { number } else { (study.shard.index - 1).into() };
            study
                .rerun_alone(study.points.iter().position(|point| self.allows(point)).unwrap_or(0), number)?
        };
        match rerun.record(Recorder::to(path)) {
            // The file is there all the same, and the study's results stand.
            Err(error @ StudyError::NotRepeated(_)) => eprintln!("warning: {error}"),
            outcome => outcome?,
        }
        let (number, point) = (rerun.trial.number, &study.points[rerun.trial.point]);
        let at = if study.points.len() > 1 { format!(" at {point}") } else { String::new() };
        eprintln!("note: {} shows replication {number}{at}", path.display());
        Ok(())
    }
}
