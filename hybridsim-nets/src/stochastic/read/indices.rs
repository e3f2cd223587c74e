//! Reads the performance indices on a GreatSPN project's pages of measures, such as `2 X{serve} - E{#queue}`.

use std::collections::HashSet;

use super::formula::{Constant, Formula, Values};
use super::notes::{Notes, brief};
use super::xml::Element;
use crate::file::FileError;
use crate::stochastic::expression::{Expression, Kind};
use crate::stochastic::limits::LATEST;
use crate::stochastic::measure::{Measure, Subject};

/// Formulas that ask for the usual metrics, for figures on the solver's work, or for pictures.
const HARMLESS: [&str; 6] = ["ALL", "STAT", "RG", "TRG", "DD", "INC"];
/// The divisions in an `E{…}` that are tried as the start of a condition.
const MOST_DIVISIONS: usize = 16;

#[derive(Debug)]
pub(super) struct Index {
    pub(super) name: String,
    formula: Formula,
    /// That of a transient solution.
    time: Option<Formula>,
}

/// What a page of measures may name.
pub(super) struct Page<'a> {
    pub(super) name: &'a str,
    pub(super) constants: &'a [Constant],
    pub(super) places: HashSet<&'a str>,
    pub(super) transitions: HashSet<&'a str>,
}

/// The indices of a `page`. One that cannot be evaluated gets a note, since the net is whole without it.
pub(super) fn read(
    project: Element<'_>,
    page: &Page<'_>,
    notes: &mut Notes,
) -> Result<Vec<Index>, FileError> {
    // Templates with no value get a stand-in, so that the form of each index can be checked now.
    let unset = page.constants.iter().filter(|constant| constant.value.is_none());
    let unset = Vec::from_iter(unset.map(|constant| (constant.name.as_str(), 1.0)));
    let mut values = Values::new(page.constants, &unset)?;
    let (mut indices, mut names) = (Vec::new(), HashSet::new());
    for measures in
        project.children().filter(|it| it.tag() == "measures" && it.get("gspn-name") == Some(page.name))
    {
        let solver = measures.children().find(|solver| solver.get("sol-time") == Some("TRANSIENT"));
        let time = solver.map(|solver| solver.formula("time-T", "1.0"));
        for element in measures.descendants().filter(|it| it.tag() == "formula") {
            let language = element.get("language").unwrap_or("");
            let mut formula = element.formula("expr", "");
            if formula.text.is_empty() {
                formula = Formula::new(&element.text(), element.origin());
            }
            if let Some(time) = time.as_ref().filter(|_| language == "ALL") {
                let time = brief(&time.text);
                notes.general(format!(
                    "a page of measures is for the time {time}, but tokens and throughputs are not"
                ));
            }
            if language != "PERFORMANCE_INDEX" {
                if !HARMLESS.contains(&language) {
                    let text = format!("it is in {}, and was not evaluated", brief(language));
                    notes.add("formula", &formula.text, &text);
                }
                continue;
            }
            let at = time.as_ref().map_or(String::new(), |time| format!("@{}", time.text));
            let name =
                format!("{}{at}", formula.text).replace(|it: char| it.is_whitespace() || it.is_control(), "");
            let index = Index { name, formula, time: time.clone() };
            if index.formula.text.is_empty() || !names.insert(index.name.clone()) {
                continue;
            }
            if let Err(error) = index.measure(&mut values).and_then(|measure| page.check(&measure)) {
                notes.skip("measure", &index.name, "it", &brief(error.message()));
                continue;
            }
            for (name, _) in unset.iter().filter(|(name, _)| index.uses(name)) {
                notes.unless_set(
                    name,
                    &format!("the measure `{}` is evaluated only if it is set", brief(&index.name)),
                );
            }
            indices.push(index);
        }
    }
    Ok(indices)
}

impl Page<'_> {
    fn check(&self, measure: &Measure) -> Result<(), FileError> {
        let find = |all: &HashSet<&str>, kind: &str, name: &str| {
            all.get(name).map(|_| 0).ok_or_else(|| FileError::new(format!("there is no {kind} `{name}`")))
        };
        let place = |name: &str| find(&self.places, "place", name);
        if let Subject::Mean(level) = &measure.subject {
            Expression::bound(level, &place)?;
        }
        for (transition, each) in &measure.firings {
            find(&self.transitions, "transition", transition)?;
            Expression::bound(each, &place)?;
        }
        Ok(())
    }
}

impl Index {
    pub(super) fn formulas(&self) -> impl Iterator<Item = &Formula> {
        [&self.formula].into_iter().chain(&self.time)
    }

    pub(super) fn uses(&self, parameter: &str) -> bool {
        self.formulas().flat_map(Formula::words).any(|word| word == parameter)
    }

    /// Its `P` and `E` terms make one mean, and each `X` adds to that at a firing.
    pub(super) fn measure(&self, values: &mut Values<'_>) -> Result<Measure, FileError> {
        let Formula { text, origin, .. } = &self.formula;
        let mut parse = |text: &str, kind| values.expression(&Formula::new(text, origin.clone()), kind);
        // The index is rewritten as one ordinary expression, so the engines need no special case for
        // GreatSPN's measures.
        let (mut level, mut firings, mut rest) = ("0".to_owned(), Vec::new(), &**text);
        let malformed = || origin.error("it is no sum of `P{…}`, `E{…}` and `X{…}`");
        while !rest.is_empty() {
            let (head, after) = rest.split_once('{').ok_or_else(malformed)?;
            let (inside, after) = after.split_once('}').ok_or_else(malformed)?;
            let head = head.trim();
            let factor = head.strip_suffix(['P', 'E', 'X']).ok_or_else(malformed)?;
            if rest.len() < text.len() && !factor.starts_with(['+', '-']) {
                return Err(malformed());
            }
            let (sign, factor) = factor.split_at(usize::from(factor.starts_with(['+', '-'])));
            let factor = Some(factor.trim().trim_end_matches('*')).filter(|it| !it.is_empty()).unwrap_or("1");
            // A sum there would be a term of its own, and not part of the factor.
            if factor.contains(['+', '-', '#']) && factor.trim().parse::<f64>().is_err() {
                return Err(malformed());
            }
            let term =
                |condition: &str, value: &str| format!("{sign}({factor}) * If[{condition}, {value}, 0]");
            if head.ends_with('X') {
                let (transition, condition) = inside.split_once('/').unwrap_or((inside, "True"));
                firings.push((transition.trim().to_owned(), Ok(parse(&term(condition, "1"), Kind::Number)?)));
            } else if head.ends_with('P') {
                level += &format!(" + {}", term(inside, "1"));
            } else {
                // The sign of a division also begins a condition, and the expression reaches as far as it can.
                let mut splits = inside.rmatch_indices('/').map(|(at, _)| (&inside[..at], &inside[at + 1..]));
                let split =
                    splits.by_ref().take(MOST_DIVISIONS).find(|it| parse(it.1, Kind::Condition).is_ok());
                let (value, condition) = split.unwrap_or((inside, "True"));
                parse(value, Kind::Number)?;
                level += &format!(" + {}", term(condition, value));
            }
            rest = after.trim_start();
        }
        let mut level = parse(&level, Kind::Number)?;
        level.text.clone_from(text);
        let mut measure = Measure::new(Subject::Mean(Ok(level)), origin.clone());
        measure.firings = firings;
        match self.time.as_ref().map(|time| values.number(time)).transpose()? {
            None => Ok(measure),
            Some(_) if !measure.firings.is_empty() => Err(origin.error("it is a throughput at a time")),
            Some(time) if (0.0..=LATEST).contains(&time) => Ok(measure.at(time)),
            Some(time) => Err(origin.error(format!("its time is {time}"))),
        }
    }
}
