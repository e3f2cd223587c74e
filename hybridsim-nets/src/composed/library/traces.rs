//! The workload whose arrivals and costs are the rows of a data file.

use std::time::Duration;

use hybridsim_files::data::{DataFile, DateOrder, DecimalMark, DurationFormat};
use hybridsim_files::hooks::unit_of_time;

use super::arguments::Arguments;
use crate::composed::component::{Load, Pace};
use crate::composed::describe::{Fragment, Transition};
use crate::composed::value::Value;
use crate::file::{FileError, Node, Quantity, Unit};

pub(super) const PARAMETERS: &[&str] = &[
    "file",
    "time_column",
    "cost_column",
    "cost_unit",
    "cost",
    "limit",
    "keep",
    "skip_missing",
    "count_column",
    "interval",
    "evenly",
    "time_unit",
    "time_zone",
    "clock_times",
    "date_order",
    "decimal_mark",
    "duration_format",
    "encoding",
    "no_header",
    "names",
    "comment",
];

fn one<T>(
    arguments: &Arguments,
    parameter: &str,
    read: impl FnOnce(&Node) -> Result<T, FileError>,
) -> Result<Option<T>, FileError> {
    arguments.get(parameter)?.map(|value| read(&value.0)).transpose()
}

/// A column's name, or its number.
fn name(node: &Node) -> Result<String, FileError> {
    if node.is_text() { node.text() } else { node.count().map(|number| number.to_string()) }
}

fn names(arguments: &Arguments, parameter: &str) -> Result<Vec<String>, FileError> {
    arguments.list(parameter).iter().flat_map(|(_, values)| values).map(|value| name(&value.0)).collect()
}

fn choice<T: Copy>(
    arguments: &Arguments,
    parameter: &str,
    choices: &[(&str, T)],
) -> Result<Option<T>, FileError> {
    one(arguments, parameter, |node| {
        let text = node.text()?;
        choices.iter().find(|choice| choice.0 == text).map(|choice| choice.1).ok_or_else(|| {
            let all = Vec::from_iter(choices.iter().map(|choice| format!("{:?}", choice.0)));
            node.error(format!("`{parameter}` is one of {}", all.join(", ")))
        })
    })
}

/// `file` with the options that say how it reads.
fn with_options(mut file: DataFile, arguments: &Arguments) -> Result<DataFile, FileError> {
    let text = |parameter| one(arguments, parameter, Node::text);
    let length = |parameter| {
        one(arguments, parameter, |node| {
            let too_long = |_| node.error("this is too long");
            let named = node.text().ok().and_then(|text| unit_of_time(&text));
            named.map_or_else(|| Duration::try_from_secs_f64(node.seconds()?).map_err(too_long), Ok)
        })
    };
    for (parameter, set) in [
        ("skip_missing", DataFile::skip_missing as fn(DataFile) -> DataFile),
        ("evenly", DataFile::evenly),
        ("clock_times", DataFile::clock_times),
        ("no_header", DataFile::no_header),
    ] {
        if one(arguments, parameter, Node::boolean)? == Some(true) {
            file = set(file);
        }
    }
    if arguments.list("names").is_some() {
        file = file.names(names(arguments, "names")?);
    }
    let orders =
        [("dmy", DateOrder::DayFirst), ("mdy", DateOrder::MonthFirst), ("ymd", DateOrder::YearFirst)];
    let (point, comma) = (DecimalMark::Point, DecimalMark::Comma);
    let formats = [("m:s", DurationFormat::MinutesSeconds), ("h:m", DurationFormat::HoursMinutes)];
    Ok(names(arguments, "keep")?
        .into_iter()
        .fold(file, DataFile::keep)
        .count_column(one(arguments, "count_column", name)?.as_deref())
        .interval(length("interval")?)
        .time_unit(length("time_unit")?)
        .time_zone(text("time_zone")?.as_deref())
        .date_order(choice(arguments, "date_order", &orders)?)
        .decimal_mark(choice(
            arguments,
            "decimal_mark",
            &[(".", point), (",", comma), ("point", point), ("comma", comma)],
        )?)
        .duration_format(choice(arguments, "duration_format", &formats)?)
        .encoding(text("encoding")?.as_deref())
        .comment(text("comment")?.as_deref()))
}

pub(super) fn trace(arguments: &Arguments) -> Result<Fragment, FileError> {
    let (Value(path), times) = (arguments.require("file")?, names(arguments, "time_column")?);
    match arguments.list("time_column") {
        Some((key, _)) if !(1..=2).contains(&times.len()) => {
            return Err(key.error("`time_column` takes one column, or a date and a time of day"));
        }
        None => return Err(arguments.missing("time_column")),
        Some(_) => {}
    }
    let column = one(arguments, "cost_column", name)?;
    let rows = path.rows(|file| {
        with_options(column.iter().fold(times.iter().fold(file, DataFile::time), DataFile::cost), arguments)
    })?;
    let one = match (&column, arguments.get("cost")?, arguments.get("cost_unit")?) {
        (None, _, None) => None,
        (None, _, Some(unit)) => {
            return Err(unit.0.error("`cost_unit` is for the numbers of a `cost_column`"));
        }
        (Some(_), Some(cost), _) => {
            let error = cost.0.error("`cost` and `cost_column` exclude each other");
            return Err(error.help("`cost_unit` says what a 1 in the column costs"));
        }
        (Some(column), None, Some(unit)) => {
            let one = unit.constant()?;
            // The reader has already converted this column, so the unit would scale it a second time.
            if rows.is_in_seconds(column) && one.unit == Unit::seconds() && one.value != 1.0 {
                let error = unit.0.error(format!("the column {column:?} is read as seconds already"));
                return Err(error.help(
                    "remove `cost_unit`. If its times are plain numbers, `time_unit` gives their unit",
                ));
            }
            Some(one)
        }
        (Some(column), None, None) => {
            let help = format!("say what a 1 in the column {column:?} costs, as in `cost_unit = \"1 ms\"`");
            let time = rows.unit(column).ok_or_else(|| arguments.missing("cost_unit").help(help))?;
            Some(Quantity::new(time.as_secs_f64(), Unit::seconds()))
        }
    };
    let request = Transition::new().entry().exit().role("system");
    let request = if one.is_some() { request.token_cost() } else { request.cost(arguments.cost("cost")?) };
    // The limit is never above the number of rows. The run relies on that when it takes the next row.
    let limit = arguments.count("limit", 0)?.map_or(rows.count(), |limit| rows.count().min(limit as u64));
    let load = Load { population: None, pace: Pace::Trace(rows, column.zip(one)), limit: Some(limit) };
    Ok(Fragment { load: Some(load), ..Fragment::new("").roles(["system"]).transition("request", request) })
}
