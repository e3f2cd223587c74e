//! `hybridsim check` on a data file.

use std::io::Read;
use std::path::Path;

use hybridsim_core::stats::{Estimate, Report};
use hybridsim_study::data::{Content, DataFile, DataOptions};
use hybridsim_study::report::{Document, Section};

use crate::data_file::{DataInput, notes};
use crate::output::Fallible;

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Columns of a data file")]
pub struct DataCheck {
    /// The column of arrival times. Give it twice for a date and a time of day
    #[arg(long, value_name = "NAME", alias = "arrivals")]
    time_column: Vec<String>,
    /// A column of costs, or two as in `end - start`. It can be repeated
    #[arg(long, value_name = "NAME", alias = "column")]
    cost_column: Vec<String>,
    #[command(flatten)]
    options: DataOptions,
}

/// The columns that most likely hold the arrival times. Of two, the date comes last, since it can stand
/// alone.
fn likely_times(columns: &[(String, Content)]) -> Vec<String> {
    let lower = Vec::from_iter(columns.iter().map(|(name, content)| (name.to_lowercase(), name, *content)));
    let numbers = || lower.iter().filter(|it| it.2 == Content::Number);
    if let Some((date, name, _)) = lower.iter().find(|it| it.2 == Content::Date) {
        let is_clock = |name: &str| {
            ["time", "hour", "clock", "zeit", "uhrzeit"].contains(&name)
                || name == date.replace("date", "time")
        };
        let clock = lower.iter().find(|it| it.2 != Content::Date && is_clock(&it.0));
        return clock.map(|it| it.1).into_iter().chain([*name]).cloned().collect();
    }
    let stems = ["submit", "arriv", "stamp", "start", "date"];
    let names = ["t", "ts", "at", "time", "when", "hour", "minute", "day"];
    let by_stem = stems.iter().find_map(|stem| numbers().find(|it| it.0.contains(stem)));
    let by_name = || {
        numbers()
            .find(|it| it.0.split(|c: char| !c.is_alphabetic()).next().is_some_and(|it| names.contains(&it)))
    };
    by_stem.or_else(by_name).map(|it| it.1.clone()).into_iter().collect()
}

impl DataCheck {
    /// Whether the file at `path` is to be checked as data, and not as a model.
    pub fn is_for(&self, path: &Path) -> bool {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        // Every model file has a `version` line or is XML, which settles a file whose extension says nothing.
        let lacks_model = || {
            let mut head = Vec::new();
            let read = std::fs::File::open(path).and_then(|file| file.take(1 << 20).read_to_end(&mut head));
            // Without its zeros, UTF-16 shows its Latin letters.
            head.retain(|&byte| byte != 0 && byte.is_ascii());
            let is_model = |line: &str| {
                line.starts_with('<')
                    || line.strip_prefix("version").is_some_and(|it| it.trim_start().starts_with('='))
            };
            read.is_ok() && !String::from_utf8_lossy(&head).lines().map(str::trim_start).any(is_model)
        };
        match extension.as_str() {
            _ if *self != DataCheck::default() || path == Path::new("-") => true,
            "toml" | "pnml" | "pnpro" | "xml" => false,
            "csv" | "tsv" | "swf" | "jsonl" | "ndjson" | "gz" => true,
            _ => path.is_file() && lacks_model(),
        }
    }

    pub fn document(&self, path: &Path) -> Fallible<Document> {
        let mut input = DataInput::open(path, &self.options)?;
        let (mut times, mut guess, mut all) = (self.time_column.clone(), None, Vec::new());
        if times.is_empty() {
            match input.columns() {
                Ok(columns) => all = columns,
                Err(error) if self.cost_column.is_empty() => return Err(error.into()),
                Err(_) => {}
            }
            times = likely_times(&all);
            let names = Vec::from_iter(all.iter().take(20).map(|it| format!("{:?}", it.0))).join(", ");
            let taken = times.last().map_or("no column".to_owned(), |name| format!("{name:?}"));
            guess = Some(format!("{taken} is taken for the times. `--time-column` chooses among {names}"));
        }
        // Rows can be counted by any column.
        let any = all.first().filter(|_| times.is_empty() && self.cost_column.is_empty());
        let rows = input.rows(|file| {
            let file = self.cost_column.iter().fold(times.iter().fold(file, DataFile::time), DataFile::cost);
            any.iter().fold(file, |file, column| file.text(&column.0))
        })?;
        let (summary, count) = (rows.summary(), |count: u64| Some(Estimate::exact(count as f64)));
        let size = [
            ("rows", count(summary.rows())),
            ("skipped", count(summary.skipped())),
            ("arrivals", count(summary.arrivals()).filter(|_| self.options.count_column().is_some())),
            ("span", summary.span().map(|span| Estimate::exact(span.as_secs_f64()).as_time())),
            ("rate", summary.rate().map(|rate| Estimate::exact(rate).as_rate())),
        ];
        let size = Report::from_iter(size.into_iter().filter_map(|(name, value)| Some((name, value?))));
        let units =
            Vec::from_iter(summary.units().iter().map(|(column, unit)| [column.clone(), unit.clone()]));
        let name = path.file_name().filter(|name| *name != "-").unwrap_or("standard input".as_ref());
        let document = Document::unseeded(format!("{} has {}", name.display(), summary.extent()))
            .notes(guess.into_iter().chain(notes(&rows)))
            .section(Section::intervals("Size", &size));
        Ok(if units.is_empty() {
            document
        } else {
            document.section(Section::table("Units", ["column", "holds"], units))
        })
    }
}
