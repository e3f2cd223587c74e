//! Reads a document back from its JSON form.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use hybridsim_core::TimeUnit;
use hybridsim_core::stats::{Basis, Doubt, Estimate, Report};
use serde::Deserialize;
use serde_json::Value;

use super::document::{Document, FORMAT, VERSION};
use super::hours::HOUR;
use super::section::{Body, OBSERVED, Section};
use crate::experiment::StudyError;
use crate::format::Format;

const MOST_BYTES: u64 = 256 << 20;

#[derive(Deserialize)]
struct Stored {
    title: String,
    seed: Option<u64>,
    parameters: BTreeMap<String, String>,
    #[serde(default, rename = "parameters_shown_in")]
    lengths: BTreeMap<String, TimeUnit>,
    warnings: Vec<String>,
    #[serde(default)]
    notes: Vec<String>,
    sections: Vec<StoredSection>,
}

#[derive(Deserialize)]
struct StoredSection {
    kind: String,
    title: String,
    notes: Vec<String>,
    #[serde(default)]
    table: Vec<Vec<String>>,
    #[serde(default)]
    values: Vec<Value>,
    #[serde(default)]
    differences: bool,
    #[serde(default, rename = "cases_shown_in")]
    across: Option<TimeUnit>,
}

impl Document {
    /// Reads a document of up to 256 MiB that was [saved](Self::save) as JSON. Its parameters come in the
    /// order of their names.
    pub fn open(path: impl AsRef<Path>) -> Result<Document, StudyError> {
        read(path.as_ref()).map_err(|why| StudyError::File(path.as_ref().to_owned(), why))
    }
}

fn read(path: &Path) -> Result<Document, String> {
    let mut bytes = Vec::new();
    let size = File::open(path).and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes));
    if size.map_err(|cause| cause.to_string())? as u64 > MOST_BYTES {
        return Err(format!("it is over the limit of {} MiB", MOST_BYTES >> 20));
    }
    // PowerShell's `>` writes UTF-16.
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let json: Value = serde_json::from_str(&text).map_err(|cause| format!("it is not JSON: {cause}"))?;
    Format { name: FORMAT, version: VERSION, foreign: "it is not a hybridsim report" }.check(&json)?;
    let Stored { title, seed, parameters, lengths, warnings, notes, sections } =
        serde_json::from_value(json).map_err(|cause| format!("it is damaged: {cause}"))?;
    let sections = sections.into_iter().map(section).collect::<Option<_>>().ok_or("a section is damaged")?;
    Ok(Document {
        title,
        seed,
        parameters: parameters.into_iter().collect(),
        lengths,
        warnings,
        notes,
        sections,
    })
}

fn estimate(value: &Value) -> Option<Estimate> {
    let level = value["confidence"].as_f64().filter(|level| (0.5..=0.999_999).contains(level));
    let mut estimate = Estimate::exact(value["mean"].as_f64()?).at_confidence(level.unwrap_or(0.95));
    // JSON has no infinity, so an unknown interval is stored as `null`. An exact value has no such field.
    estimate.half_width = value.get("half_width").map(|width| width.as_f64().unwrap_or(f64::INFINITY));
    estimate = match value["is"].as_str() {
        Some("time") => estimate.as_time(),
        Some("rate") => estimate.as_rate(),
        _ => estimate,
    };
    estimate = estimate.in_unit(TimeUnit::deserialize(&value["shown_in"]).ok());
    let mut basis = Basis::default();
    (basis.observations, basis.seconds) = (value["observations"].as_u64(), value["seconds"].as_f64());
    [basis.runs, basis.of_runs, basis.unfinished] =
        ["runs", "of_runs", "unfinished"].map(|name| value[name].as_u64().unwrap_or(0));
    let doubts =
        value["doubts"].as_array().into_iter().flatten().filter_map(|name| Doubt::named(name.as_str()?));
    Some(doubts.fold(estimate.with_basis(basis), Estimate::with_doubt))
}

fn report(values: &[Value]) -> Option<Report> {
    values.iter().map(|value| Some((value["metric"].as_str()?.to_owned(), estimate(value)))).collect()
}

fn section(
    StoredSection { kind, title, notes, table, values, differences, across }: StoredSection,
) -> Option<Section> {
    let cases = values.chunk_by(|a, b| a["case"] == b["case"]);
    let cases = cases.map(|values| Some((values[0]["case"].as_str().unwrap_or(""), report(values)?)));
    let cases = cases.collect::<Option<Vec<_>>>()?.into_iter();
    let section = match kind.as_str() {
        "intervals" => Section::intervals(title, &report(&values)?),
        "side_by_side" => Section::side_by_side(title, cases),
        "sweep" => {
            let (parameter, _) =
                cases.clone().next().map_or(Some(("", "")), |(case, _)| case.rsplit_once('='))?;
            let points = cases.map(|(case, report)| Some((case.rsplit_once('=')?.1.parse().ok()?, report)));
            let points = points.collect::<Option<Vec<(f64, _)>>>()?;
            // The file holds numbers and not how to draw them, so the axis is inferred from what each kind of
            // section stores.
            match parameter {
                OBSERVED => Section::quantile_plots(title, points),
                HOUR if points.iter().map(|point| point.0).eq((0..24).map(f64::from)) => {
                    Section::over_a_day(title, points)
                }
                _ => Section::sweep(title, parameter, points),
            }
        }
        "histogram" => {
            let bins = cases.map(|(case, report)| {
                let (start, end) = case.strip_prefix('[')?.strip_suffix(')')?.split_once(", ")?;
                Some((
                    start.parse().ok()?..end.parse().ok()?,
                    report.get("share").map_or(f64::NAN, |it| it.mean),
                ))
            });
            // A histogram has its underflow, its overflow and at least one bin, which the plot relies on.
            let bins = bins.collect::<Option<Vec<_>>>().filter(|bins| bins.len() >= 3)?;
            Section::new(title, Body::Histogram(bins))
        }
        "table" => Section::table(title, table.first()?, &table[1..]),
        _ => return None,
    };
    Some(Section { notes, of_differences: differences, across, ..section })
}
