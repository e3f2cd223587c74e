//! Reads the calendars that a model file declares.

use std::collections::BTreeMap;

use hybridsim_resources::{Calendar, CalendarError};

use super::error::FileError;
use super::expression::is_name;
use super::node::Node;
use super::scope::{Scope, Timetable};
use super::unit::{Quantity, Unit};
use crate::data::DecimalMark;

const FORMS: [&str; 4] = ["daily", "weekly", "period", "file"];

pub(super) fn read(all: &Node, scope: &Scope) -> Result<BTreeMap<String, Timetable>, FileError> {
    let one = |(name, table): (String, Node)| {
        if !is_name(&name) || scope.get(&name).is_some() {
            let error = table.key_origin().error(format!("`{name}` cannot name a calendar"));
            return Err(error.help("use a name that no parameter has, of letters, digits and `_`"));
        }
        Ok((name, timetable(&table)?))
    };
    all.entries()?.into_iter().map(one).collect()
}

fn timetable(table: &Node) -> Result<Timetable, FileError> {
    let (calendar, unit) = match FORMS.into_iter().find_map(|form| Some((form, table.get(form)?))) {
        Some(("daily", entries)) => {
            table.only(&["daily", "scale"])?;
            written(&entries, |all| Ok(Calendar::daily(all)))?
        }
        Some(("weekly", entries)) => {
            table.only(&["weekly", "scale"])?;
            written(&entries, |all| Ok(Calendar::weekly(all)))?
        }
        Some(("period", period)) => repeating(table.only(&["period", "at", "scale"])?, &period)?,
        Some((_, path)) => (from_file(table, &path)?, Unit::NONE),
        None => {
            table.only(&FORMS)?;
            return Err(table.key_origin().error("a calendar needs `daily`, `weekly`, `period` or `file`"));
        }
    };
    let Some(scale) = table.get("scale") else { return Ok(Timetable { calendar, unit: Some(unit) }) };
    let factor = constant(&scale)?;
    if calendar.entries().any(|(_, value)| !(value * factor.value).is_finite()) {
        return Err(scale.error("this makes a value too large"));
    }
    Ok(Timetable { calendar: calendar.scaled(factor.value), unit: Some(&unit * &factor.unit) })
}

/// A finite constant that is not negative, in any unit.
fn constant(node: &Node) -> Result<Quantity, FileError> {
    node.amount().and_then(|_| node.quantity())
}

/// What `make` makes of a table's keys and values, and the unit that those values share.
fn written(
    table: &Node,
    make: impl FnOnce(Vec<(&str, f64)>) -> Result<Result<Calendar, CalendarError>, FileError>,
) -> Result<(Calendar, Unit), FileError> {
    let (entries, mut values, mut shared) = (table.entries()?, Vec::new(), None::<Unit>);
    for (time, node) in &entries {
        let Quantity { value, unit } = constant(node)?;
        // A plain zero fits any unit. Any other plain number beside rates would count in a second, unnoticed.
        if (value != 0.0 || !unit.is_none()) && *shared.get_or_insert_with(|| unit.clone()) != unit {
            let usual = shared.unwrap_or(Unit::NONE).described();
            return Err(node
                .error(format!("this is {}, but the calendar's first value is {usual}", unit.described())));
        }
        values.push((time.as_str(), value));
    }
    let calendar = make(values)?.map_err(|error| match error.entry() {
        Some(entry) => entries[entry].1.key_origin().error(error.cause()),
        None => table.error(error.to_string()),
    })?;
    Ok((calendar, shared.unwrap_or(Unit::NONE)))
}

fn repeating(table: &Node, period: &Node) -> Result<(Calendar, Unit), FileError> {
    let (at, period) = (table.require("at")?, period.seconds()?);
    let offsets = at.entries()?.into_iter().map(|(offset, node)| node.piece(&offset).seconds());
    written(&at, |all| {
        let offsets = offsets.collect::<Result<Vec<_>, _>>()?;
        Ok(Calendar::repeating(period, offsets.into_iter().zip(all.into_iter().map(|(_, value)| value))))
    })
}

fn from_file(table: &Node, path: &Node) -> Result<Calendar, FileError> {
    table.only(&["file", "column", "start", "scale", "time_unit", "decimal_mark", "encoding"])?;
    let mark = table.optional("decimal_mark", |node| match node.text()?.as_str() {
        "." => Ok(DecimalMark::Point),
        "," => Ok(DecimalMark::Comma),
        _ => Err(node.error("a decimal mark is \".\" or \",\"")),
    })?;
    let unit = table.optional("time_unit", |node| {
        std::time::Duration::try_from_secs_f64(node.seconds()?).map_err(|_| node.error("this is too long"))
    })?;
    let file = path.data_file()?.cost(table.require("column")?.text()?).decimal_mark(mark).time_unit(unit);
    let file = file.encoding(table.optional("encoding", Node::text)?.as_deref());
    let start = table.optional("start", Node::text)?;
    let [calendar] =
        file.calendars(start.as_deref().unwrap_or("start")).map_err(|it| path.error(it.to_string()))?;
    Ok(calendar)
}
