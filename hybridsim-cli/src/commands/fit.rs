//! `hybridsim fit`, which turns a column of data into a distribution or a calendar of rates.

use std::path::PathBuf;
use std::time::Duration;

use clap::ValueHint;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use hybridsim_study::data::{Content, DataFile, DataOptions, Rows};
use hybridsim_study::fit::{ArrivalFitting, Family, Fitting};
use hybridsim_study::report::Document;

use crate::data_file::{DataInput, notes};
use crate::output::{Fallible, Output, distinct, print};
use crate::values::positive_time;

const OF_ARRIVALS: [&str; 5] = ["arrivals", "every", "slot", "whole_days", "count_column"];
/// A fit holds all its values in memory.
const MOST_VALUES: u64 = 20_000_000;

/// Fit a distribution to a column of data, or a calendar of rates to arrival times
#[derive(clap::Args)]
pub struct Fit {
    /// A data file, or `-` for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// The unit of time that the column's numbers are in, such as `ms` or `min`
    #[arg(long, value_parser = duration)]
    unit: Option<Duration>,
    #[command(flatten)]
    values: Values,
    #[command(flatten)]
    times: Times,
    #[command(flatten)]
    reading: DataOptions,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Distributions")]
#[group(conflicts_with_all = OF_ARRIVALS)]
struct Values {
    /// The column of numbers, if the file has several, or two as in `end - start`
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// Try only these families
    #[arg(long, value_name = "NAMES", value_delimiter = ',', ignore_case = true, value_parser = family())]
    family: Vec<Family>,
    /// Try only the families of counts
    #[arg(long, conflicts_with_all = ["family", "unit"])]
    counts: bool,
    /// Leave out the zeros, as cases of their own
    #[arg(long)]
    without_zeros: bool,
    /// The resamples behind each p-value [default: 499]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(19..=1_000_000))]
    resamples: Option<u32>,
    /// The seed of the resamples [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Arrival rates")]
struct Times {
    /// The column of arrival times, if the file has several. Give it twice for a date and a time of day
    #[arg(long, value_name = "NAME")]
    arrivals: Vec<String>,
    /// How often the rates repeat: `day`, `week` or a time such as `8h` [default: day]
    #[arg(long, value_name = "PERIOD", value_parser = period)]
    every: Option<ArrivalFitting>,
    /// How long each rate holds [default: 1h]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    slot: Option<Duration>,
    /// The data runs from midnight to midnight, and not only from its first arrival to its last
    #[arg(long)]
    whole_days: bool,
}

fn family() -> impl TypedValueParser<Value = Family> {
    PossibleValuesParser::new(Family::ALL.iter().map(|it| it.name())).try_map(|name| {
        Family::ALL.iter().copied().find(|it| it.name().eq_ignore_ascii_case(&name)).ok_or("no such family")
    })
}

/// A time, or a unit alone.
fn duration(text: &str) -> Result<Duration, String> {
    let text = match text.trim() {
        "second" | "seconds" => "1 s".to_owned(),
        "minute" | "minutes" => "1 min".to_owned(),
        "hour" | "hours" => "1 h".to_owned(),
        "days" => "1 day".to_owned(),
        "week" | "weeks" => "7 day".to_owned(),
        unit if unit.starts_with(char::is_alphabetic) => format!("1 {unit}"),
        time => time.to_owned(),
    };
    positive_time(&text).map(Duration::from_secs_f64)
}

fn period(text: &str) -> Result<ArrivalFitting, String> {
    Ok(match duration(text)? {
        // `24h` is recognised by its length, so it gives the same daily calendar as `day`.
        day if day == Duration::from_hours(24) => ArrivalFitting::daily(),
        week if week == Duration::from_hours(7 * 24) => ArrivalFitting::weekly(),
        other => ArrivalFitting::repeating(other),
    })
}

impl Fit {
    pub fn execute(self) -> Fallible<()> {
        distinct([&self.file].into_iter().chain(&self.output.report))?;
        let (name, are_arrivals, rows) = self.read()?;
        let fitted = if are_arrivals { self.rates(&rows) } else { self.distributions(&name, &rows) };
        let fitted = fitted.map_err(|error| format!("{}, column {name:?}: {error}", self.file.display()))?;
        let [summary, document] = fitted.map(|document| document.notes(notes(&rows)));
        let title = format!("{name} in {}", self.file.file_name().unwrap_or_default().display());
        if self.output.json {
            return self.output.show(&document.titled(title));
        }
        // The report is saved even if printing fails, and that failure is returned afterwards.
        let printed = print(summary.titled(&title));
        self.output.report.as_ref().map_or(Ok(()), |path| document.titled(title).save(path))?;
        printed
    }

    /// The chosen column's name, whether it has arrival times, and its rows.
    fn read(&self) -> Fallible<(String, bool, Rows)> {
        let mut input = DataInput::open(&self.file, &self.reading)?;
        let (names, are_arrivals) = match (&self.values.column, &self.times.arrivals[..]) {
            (Some(name), _) => (vec![name.clone()], false),
            (_, []) => {
                self.choose(&input.columns()?).map(|(name, are_arrivals)| (vec![name], are_arrivals))?
            }
            (_, names) => (names.to_vec(), true),
        };
        let rows = input.rows(|file| {
            let file = if are_arrivals && self.unit.is_some() { file.time_unit(self.unit) } else { file };
            names
                .iter()
                .fold(file.local_times(), if are_arrivals { DataFile::time } else { DataFile::number })
        })?;
        if rows.count() > MOST_VALUES {
            let (file, count) = (self.file.display(), rows.count());
            return Err(format!("{file} has {count} values, over the limit of {MOST_VALUES} for a fit. Choose some with `--keep`").into());
        }
        Ok((names.join(" + "), are_arrivals, rows))
    }

    /// The only column that the options can mean.
    fn choose(&self, columns: &[(String, Content)]) -> Result<(String, bool), String> {
        let (Values { family, counts, without_zeros, resamples, seed, .. }, times) =
            (&self.values, &self.times);
        let wants_rates = times.every.is_some()
            || times.slot.is_some()
            || times.whole_days
            || self.reading.count_column().is_some();
        let wants_values =
            !family.is_empty() || *counts || *without_zeros || resamples.is_some() || seed.is_some();
        let of = |content| Vec::from_iter(columns.iter().filter(|it| it.1 == content).map(|it| it.0.clone()));
        // A guess between columns could fit the wrong data in silence, so anything ambiguous is refused.
        match (&of(Content::Number)[..], &of(Content::Date)[..]) {
            ([name], []) => Ok((name.clone(), wants_rates)),
            ([name], _) if wants_values || (self.unit.is_some() && !wants_rates) => Ok((name.clone(), false)),
            (numbers, [name]) if wants_rates || (numbers.is_empty() && !wants_values) => {
                Ok((name.clone(), true))
            }
            _ => Err(format!(
                "{} has the columns {}. Choose numbers with `--column NAME`, or arrival times with `--arrivals NAME`",
                self.file.display(),
                Vec::from_iter(columns.iter().take(20).map(|it| format!("{:?}", it.0))).join(", ")
            )),
        }
    }

    fn distributions(&self, name: &str, rows: &Rows) -> Fallible<[Document; 2]> {
        let Values { family, counts, without_zeros, resamples, seed, .. } = &self.values;
        let is_wanted = |it: &Family| (family.is_empty() || family.contains(it)) && (it.counts() || !counts);
        let wants_counts = *counts || family.iter().any(|it| it.counts());
        // Counts have no unit, whatever the column's name suggests.
        let own = rows.unit(name).filter(|_| !wants_counts);
        if rows.is_in_seconds(name) && self.unit.is_some_and(|unit| Some(unit) != own) {
            return Err("its values are lengths of time already, so leave out `--unit`".into());
        }
        let assumed = own.filter(|_| self.unit.is_none() && !rows.is_in_seconds(name)).map(|unit| {
            format!(
                "a 1 in {name:?} is taken as {} s, as its name says. If not, give `--unit`",
                unit.as_secs_f64()
            )
        });
        let fitting =
            Fitting::new().unit(self.unit.or(own)).families(Family::ALL.iter().copied().filter(is_wanted));
        let fitting =
            resamples.iter().fold(fitting, |fitting, &resamples| fitting.resamples(resamples as usize));
        let fitting = seed.iter().copied().fold(fitting, Fitting::seed);
        let values =
            Vec::from_iter(rows.iter().map(|row| row.number(name)).filter(|it| *it != 0.0 || !without_zeros));
        let zeros = 100.0 * (1.0 - values.len() as f64 / rows.count() as f64);
        let fits = fitting.fit(values)?;
        let left_out = (zeros > 0.0).then(|| {
            format!("the fit leaves out the {zeros:.2}% of the rows that are zero, so add them in the model")
        });
        Ok([fits.summary(), fits.document()].map(|document| document.notes(&assumed).warnings(&left_out)))
    }

    fn rates(&self, rows: &Rows) -> Fallible<[Document; 2]> {
        let fitting = self.times.every.clone().unwrap_or_else(ArrivalFitting::daily);
        let fitting = self.times.slot.into_iter().fold(fitting, ArrivalFitting::slot);
        let rates = if self.times.whole_days { fitting.whole_days() } else { fitting }.fit(rows)?;
        Ok([rates.summary(), rates.document()])
    }
}
