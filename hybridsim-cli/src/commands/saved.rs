//! `hybridsim view` and `hybridsim merge`, which read what earlier runs saved.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::ValueHint;
use hybridsim_core::TimeUnit;
use hybridsim_core::stats::{Estimate, Report};
use hybridsim_study::Results;
use hybridsim_study::report::Document;
use hybridsim_trace::Timeline;
use hybridsim_trace::diagnosis::{Comparison, Requests};

use crate::model_file::without_checksum;
use crate::output::{Fallible, Output, distinct, no_failures, print, with_differences};
use crate::values::{confidence, file_to_write};

/// What can be asked of a study after it has run.
#[derive(clap::Args)]
struct Afterwards {
    /// The chance that an interval of a saved study covers the true value [default: 95%]
    #[arg(long, value_name = "SHARE", value_parser = confidence)]
    confidence: Option<f64>,
    /// Show the times of a saved study in this unit: ns, us, ms, s, min, h, d or wk
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<TimeUnit>,
    /// Write a row for each replication of a saved study to this .csv file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, value_parser = file_to_write(&["csv"]))]
    replications_csv: Option<PathBuf>,
}

impl Afterwards {
    fn apply(&self, results: Results) -> Fallible<Results> {
        let results = self.confidence.into_iter().fold(results, Results::at_confidence);
        let results = self.time_unit.into_iter().fold(results, Results::in_unit);
        self.replications_csv.as_ref().map_or(Ok(()), |path| results.save_replications(path))?;
        Ok(results)
    }
}

/// Show a saved timeline, study or report, or convert it
#[derive(clap::Args)]
pub struct View {
    /// A .hstl timeline, a file of `--save`, or a report in JSON
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// Write it to this file, in the form that the extension names: .html, .csv, .json or .txt, and for a
    /// timeline also .svg or .jsonl
    #[arg(long, short, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// Print the results, or a timeline's size, as JSON
    #[arg(long)]
    json: bool,
    /// Print a timeline's slowest requests, and where the slowest of all spent its time
    #[arg(long, conflicts_with_all = ["json", "against"])]
    slowest: bool,
    /// Compare a timeline step by step with this one. The output can then be .html, .svg or .txt
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, conflicts_with = "json")]
    against: Option<PathBuf>,
    #[command(flatten)]
    study: Afterwards,
}

impl View {
    pub fn execute(self) -> Fallible<()> {
        distinct([&self.file].into_iter().chain(&self.output).chain(&self.study.replications_csv))?;
        let head = head(&self.file)?;
        let is_study = head.contains("\"hybridsim-study\"");
        if !is_study && (self.study.confidence.is_some() || self.study.replications_csv.is_some()) {
            return Err("`--confidence` and `--replications-csv` need a file of `--save`".into());
        }
        if !is_study && self.study.time_unit.is_some() {
            return Err("`--time-unit` needs a file of `--save`".into());
        }
        if self.file.extension().is_some_and(|it| it.eq_ignore_ascii_case("hstl"))
            || head.starts_with("\u{fffd}HSTL")
        {
            return self.timeline(&Timeline::open(&self.file)?);
        }
        if self.slowest || self.against.is_some() {
            return Err("`--slowest` and `--against` need a .hstl timeline".into());
        }
        let document = match is_study {
            true => with_differences(&self.study.apply(Results::open(&self.file)?)?),
            false => Document::open(&self.file).map_err(|error| {
                format!("{error}\n`view` reads .hstl timelines, files of `--save`, and reports in JSON")
            })?,
        };
        match &self.output {
            Some(path) if !self.json => Ok(document.save(path)?),
            _ => Output { json: self.json, report: self.output }.show(&document),
        }
    }

    fn timeline(&self, timeline: &Timeline) -> Fallible<()> {
        if let Some(path) = &self.against {
            distinct([path].into_iter().chain(&self.output))?;
            let other = Timeline::open(path)?;
            let mut comparison = Comparison::of(timeline, &other);
            let [first, second] =
                [&self.file, path].map(|path| path.file_stem().unwrap_or_default().to_string_lossy());
            if first != second {
                comparison = comparison.named(first, second);
            }
            return self
                .output
                .as_ref()
                .map_or_else(|| print(&comparison), |path| Ok(comparison.save(path)?));
        }
        self.output.as_ref().map_or(Ok(()), |path| timeline.save(path))?;
        if self.slowest {
            let requests = Requests::of(timeline);
            let slowest = requests.kinds().next().and_then(|kind| requests.slowest(kind, 1).pop());
            return print(format_args!(
                "{requests}{}",
                slowest.map(|it| format!("\n\n{it}")).unwrap_or_default()
            ));
        }
        if self.json {
            let size = [
                ("records", timeline.records().len() as f64),
                ("entities", timeline.entities().len() as f64),
                ("start", timeline.start().as_secs_f64()),
                ("end", timeline.end().as_secs_f64()),
            ];
            return print(
                Report::from_iter(size.map(|(name, value)| (name, Estimate::exact(value)))).to_json(),
            );
        }
        if self.output.is_none() { print(timeline.to_string().trim_end()) } else { Ok(()) }
    }
}

/// The start of a file, which shows its kind whatever its name.
fn head(path: &Path) -> Fallible<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(200).read_to_end(&mut bytes))
        .map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
    // Without its zeros, UTF-16 reads as ASCII.
    Ok(String::from_utf8_lossy(&bytes).replace('\0', ""))
}

const MERGING: &str = "\
    Shards from before and after an edit of the model are refused. The command's own warnings, such as \
    that of a transition that never fired, are printed by each shard and are not in its file.";

/// Combine the files that the shards of one study saved
#[derive(clap::Args)]
#[command(after_long_help = MERGING)]
pub struct Merge {
    /// The file of every shard, in any order
    #[arg(required = true, value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    study: Afterwards,
    #[command(flatten)]
    output: Output,
}

impl Merge {
    pub fn execute(self) -> Fallible<()> {
        // Each shard is checked against the outputs, so that a report can never overwrite one of them.
        for file in &self.files {
            distinct([file].into_iter().chain(&self.output.report).chain(&self.study.replications_csv))?;
        }
        let results = self.study.apply(Results::merge(&self.files)?)?;
        self.output.show(&with_differences(&results).titled(without_checksum(results.name())))?;
        no_failures(&results)
    }
}
