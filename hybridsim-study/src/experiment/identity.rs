//! What tells the results of one study from those of another.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::record::mix;
use super::study::Study;

/// The settings that decide what each replication gives. How many there are is not one of them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Identity {
    name: String,
    seed: u64,
    horizon: Option<f64>,
    warm_up: Option<f64>,
    points: Vec<BTreeMap<String, f64>>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    steps: BTreeSet<String>,
    /// Each design point's warm-up and horizon, if they have their own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    lengths: Vec<[f64; 2]>,
    /// The events allowed for finding the horizon, which each record then holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    events: Option<u64>,
    /// Its starting date.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    start: Option<String>,
    /// These two are not in the fingerprint, since files of format version 1 lack them.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(super) model: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    terminating: bool,
}

impl Identity {
    pub(super) fn of(study: &Study<'_>) -> Identity {
        let points = study.points.iter().map(|point| point.iter().map(|(name, value)| (name.into(), value)));
        Identity {
            name: study.name.clone(),
            seed: study.seed,
            horizon: study.horizon,
            warm_up: study.warm_up,
            points: points.map(Iterator::collect).collect(),
            events: study.events,
            start: study.style.start(),
            steps: study.steps.clone(),
            model: study.version.clone(),
            terminating: study.terminating,
            lengths: (0..study.points.len())
                .map_while(|point| study.own_length(point).map(|length| [length.start, length.end]))
                .collect(),
        }
    }

    /// A study with these settings and no model, to combine its saved records.
    pub(super) fn without_model(&self) -> Study<'static> {
        let mut study = Study::self_running(|_, _| Err("the model is not at hand".into())).trust_saved();
        (study.name, study.seed, study.steps) = (self.name.clone(), self.seed, self.steps.clone());
        (study.horizon, study.warm_up, study.events) = (self.horizon, self.warm_up, self.events);
        study.terminating = self.terminating;
        study = self.start.iter().fold(study, Study::starting);
        study.points = self.points.iter().map(|point| point.clone().into_iter().collect()).collect();
        // Either every design point has its own length or none has.
        if self.lengths.len() < self.points.len() {
            return study;
        }
        let keys = study.points.iter().map(ToString::to_string);
        let lengths = BTreeMap::from_iter(keys.zip(self.lengths.iter().map(|&[start, end]| start..end)));
        study.lengths(move |parameters| lengths[&parameters.to_string()].clone())
    }

    /// Its name, and each design point's own warm-up and horizon.
    pub(super) fn outline(self) -> (String, Vec<Range<f64>>) {
        (self.name, self.lengths.into_iter().map(|[start, end]| start..end).collect())
    }

    pub(super) fn has_point(&self, point: usize) -> bool {
        point < self.points.len()
    }

    /// A hash that is the same in every build, since records store it.
    pub(super) fn fingerprint(&self) -> u64 {
        // The standard library's hasher may change between releases. A text's length comes first, so that two
        // texts cannot run together.
        let text = |hash, text: &str| text.bytes().map(u64::from).fold(mix(hash, text.len() as u64), mix);
        let times = [self.horizon, self.warm_up].map(|time| time.map_or(u64::MAX, f64::to_bits));
        let settings = times.into_iter().fold(text(self.seed, &self.name), mix);
        let settings = self.steps.iter().fold(settings, |hash, step| text(hash, step));
        // A setting that is not used adds nothing, so files from before it existed keep their fingerprint.
        let settings = self.lengths.iter().flatten().map(|time| time.to_bits()).fold(settings, mix);
        let settings = self.events.into_iter().fold(settings, mix);
        let settings = self.start.as_ref().map_or(settings, |start| text(settings, start));
        self.points.iter().fold(settings, |hash, point| {
            point.iter().fold(mix(hash, 0), |hash, (name, value)| mix(text(hash, name), value.to_bits()))
        })
    }

    /// How this, a file's, differs from `ours`, if it does.
    pub(super) fn difference(&self, ours: &Identity) -> Option<String> {
        let describe = |study: &Identity| {
            let time =
                |time: Option<f64>, none: &str| time.map_or(none.to_owned(), |time| format!("{time} s"));
            let settings = [
                ("name", format!("{:?}", study.name)),
                ("seed", study.seed.to_string()),
                ("horizon", time(study.horizon, "left to the model")),
                ("warm-up", time(study.warm_up, "found by pilot runs")),
                ("length", study.events.map_or("given".to_owned(), |it| format!("found within {it} events"))),
                ("starting date", study.start.clone().unwrap_or("none".to_owned())),
                ("choice of steps", format!("{:?}", study.steps)),
                ("number of design points", study.points.len().to_string()),
            ];
            let points = study.points.iter().map(|point| ("design point", format!("{point:?}")));
            let lengths = (0..study.points.len()).map(|point| {
                let own = study.lengths.get(point).map(|[start, end]| format!("from {start} s to {end} s"));
                ("length at a design point", own.unwrap_or("the study's".to_owned()))
            });
            Vec::from_iter(settings.into_iter().chain(points).chain(lengths))
        };
        let (theirs, ours) = describe(self).into_iter().zip(describe(ours)).find(|pair| pair.0 != pair.1)?;
        Some(format!("its {} is {}, not {}", theirs.0, theirs.1, ours.1))
    }
}
