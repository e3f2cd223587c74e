//! A row for each record, as CSV or as lines of JSON.

use std::borrow::Cow;
use std::io::{self, Write};

use hybridsim_core::Time;
use hybridsim_files::hooks::starts_like_formula;

use super::fields::{BREAKS_OFF, Decimal, Names, Quoted, object};
use crate::item::Item;
use crate::record::{Kind, Record};

const COLUMNS: [&str; 21] = [
    "id",
    "kind",
    "name",
    "start",
    "end",
    "duration",
    "entity",
    "entity_id",
    "element",
    "outcome",
    "cause",
    "ended_by",
    "source",
    "step",
    "receiver",
    "receiver_id",
    "arrival",
    "value",
    "fields",
    "task",
    "pod",
];

enum Cell<'a> {
    Text(Cow<'a, str>),
    Count(u64),
    Seconds(u128),
    Real(f64),
    Object(String),
}

type Row<'a> = [Option<Cell<'a>>; COLUMNS.len()];

fn text<'a>(text: impl Into<Cow<'a, str>>) -> Cell<'a> {
    Cell::Text(text.into())
}

fn row<'a>(record: &'a Record, names: &'a Names) -> Row<'a> {
    let (mut step, mut to, mut arrived, mut value, mut fields) = (None, None, None, None, None);
    match &record.kind {
        Kind::Step { step: number, .. } => step = Some(Cell::Count(*number)),
        Kind::Message { receiver, arrival, bytes, .. } => {
            (to, arrived, value) = (*receiver, Some(arrival.as_nanos()), bytes.map(Cell::Count));
        }
        Kind::Holding { units, .. } => value = Some(Cell::Count(*units)),
        Kind::Level { value: level, .. } => value = Some(Cell::Real(*level)),
        Kind::Span(note) | Kind::Event(note) => fields = Some(Cell::Object(object(note))),
        _ => {}
    }
    [
        Some(Cell::Count(record.id as u64)),
        Some(text(record.kind.category())),
        Some(text(record.kind.label())),
        Some(Cell::Seconds(record.start.as_nanos())),
        Some(Cell::Seconds(record.end.as_nanos())),
        Some(Cell::Seconds(record.duration().as_nanos())),
        names.entity(record.entity).map(text),
        record.entity.map(|id| Cell::Count(id.into())),
        names.element_of(record.entity).map(|(_, name)| text(name)),
        record.outcome().map(text),
        record.cause.map(|id| Cell::Count(id as u64)),
        record.ended_by.map(|id| Cell::Count(id as u64)),
        record.source.as_ref().map(|source| text(source.to_string())),
        step,
        names.entity(to).map(text),
        to.map(|id| Cell::Count(id.into())),
        arrived.map(Cell::Seconds),
        value,
        fields,
        record.task.map(|task| Cell::Count(task.into())),
        names.pod(record.pod).map(text),
    ]
}

/// A row that is no record: it has a kind, a name and an instant.
fn remark<'a>(kind: &'a str, message: &'a str, time: Time) -> Row<'a> {
    let at = || Some(Cell::Seconds(time.as_nanos()));
    let mut cells = [None, Some(text(kind)), Some(text(message)), at(), at()].into_iter();
    std::array::from_fn(|_| cells.next().flatten())
}

fn each_row(
    items: impl Iterator<Item = io::Result<Item>>,
    mut write: impl FnMut(Row<'_>) -> io::Result<()>,
) -> io::Result<()> {
    let (mut names, mut reached) = (Names::default(), Time::ZERO);
    for item in items {
        match item? {
            Item::Record(record) => {
                reached = reached.max(record.end);
                write(row(&record, &names))?;
            }
            Item::Failure(failure) => write(remark("failure", &failure.message, failure.time))?,
            Item::End { .. } => return Ok(()),
            item => names.follow(&item),
        }
    }
    write(remark("truncated", BREAKS_OFF, reached))
}

pub(super) fn write_csv(
    items: impl Iterator<Item = io::Result<Item>>,
    out: &mut impl Write,
) -> io::Result<()> {
    writeln!(out, "{}", COLUMNS.join(","))?;
    each_row(items, |row| {
        for (column, cell) in row.into_iter().enumerate() {
            match cell {
                None => Ok(()),
                Some(Cell::Text(text)) => write_csv_text(&text, out),
                Some(Cell::Object(text)) => write_csv_text(&text, out),
                Some(Cell::Count(count)) => write!(out, "{count}"),
                Some(Cell::Seconds(nanos)) => write!(out, "{}", Decimal(nanos, 9)),
                Some(Cell::Real(value)) => write!(out, "{value:?}"),
            }?;
            out.write_all(if column + 1 < COLUMNS.len() { b"," } else { b"\n" })?;
        }
        Ok(())
    })
}

fn write_csv_text(text: &str, out: &mut impl Write) -> io::Result<()> {
    // An apostrophe keeps a spreadsheet from running the text as a formula.
    let is_formula = starts_like_formula(text);
    if is_formula || text.contains(|c: char| matches!(c, ',' | ';' | '"') || c.is_control()) {
        write!(out, "\"{}{}\"", if is_formula { "'" } else { "" }, text.replace('"', "\"\""))
    } else {
        out.write_all(text.as_bytes())
    }
}

pub(super) fn write_lines(
    items: impl Iterator<Item = io::Result<Item>>,
    out: &mut impl Write,
) -> io::Result<()> {
    each_row(items, |row| {
        let cells = COLUMNS.iter().zip(row).filter_map(|(column, cell)| Some((column, cell?)));
        for (n, (column, cell)) in cells.enumerate() {
            write!(out, "{}\"{column}\":", if n == 0 { '{' } else { ',' })?;
            match cell {
                Cell::Text(text) => write!(out, "{}", Quoted(&text)),
                Cell::Object(text) => write!(out, "{text}"),
                Cell::Count(count) => write!(out, "{count}"),
                Cell::Seconds(nanos) => write!(out, "{}", Decimal(nanos, 9)),
                Cell::Real(value) if value.is_finite() => write!(out, "{value:?}"),
                Cell::Real(_) => write!(out, "null"),
            }?;
        }
        writeln!(out, "}}")
    })
}
