//! Reads a file in one pass that checks every row, and counts the rows that it leaves out.

use std::io::Write;
use std::time::Duration;

use super::cells::operands;
use super::conditions::Condition;
use super::derive::Derivation;
use super::error::{Fault, quoted};
use super::fields::{Field, Plan, Source};
use super::lines::Lines;
use super::options::{Kind, Options};
use super::records::{Place, Records};
use super::rows::Rows;
use super::scale::{Origin, SECOND, Settled};
use super::spool::{self, Spool, no_room};
use super::spread::Spread;
use super::summary::{Summary, counted};
use super::zones::{self, Zone};
use super::{pairs, swf, units};

/// The columns that are chosen. That of the counts comes last.
fn chosen(options: &Options) -> Result<Vec<(String, Kind)>, Fault> {
    let is_timed = options.columns.iter().any(|(_, kind)| *kind == Kind::Time);
    let cause = if options.columns.is_empty() {
        "no column is chosen. Call `time`, `cost`, `number` or `text`"
    } else if [options.time_unit, options.interval].contains(&Some(Duration::ZERO)) {
        "neither the unit of time nor the interval can be zero"
    } else if options.count_column.is_some() && !is_timed {
        "counts need a column of times, which says when each interval begins"
    } else if options.count_column.is_none() && (options.interval.is_some() || options.evenly) {
        "`interval` and `evenly` are for the counts of a `count_column`"
    } else if options.clock_times && options.time_unit.is_some() {
        "`clock_times` and `time_unit` exclude each other"
    } else if options.comment.as_ref().is_some_and(|mark| mark.trim().is_empty()) {
        "the mark of a `comment` cannot be blank"
    } else {
        let counts = options.count_column.iter().map(|name| (name.clone(), Kind::Count));
        return Ok(options.columns.iter().cloned().chain(counts).collect());
    };
    Err(Fault::new(cause))
}

/// Leaves out the rows that fail a condition or lack a value, and counts them.
struct RowFilter<'a> {
    conditions: Vec<(Condition<'a>, Place, u64)>,
    /// The cells that a row cannot do without, if rows that lack them are skipped.
    needed: Vec<Place>,
    /// How many lacked one, and where the first did.
    lacking: (u64, String),
}

impl RowFilter<'_> {
    fn keeps(&mut self, records: &Records) -> Result<bool, Fault> {
        for (condition, place, failed) in &mut self.conditions {
            let (cell, is_json) = records.cell(place)?;
            let has_point =
                is_json || records.log().is_some() || (records.commas_delimit() && !cell.contains(','));
            if !condition.keeps(cell, records.is_missing(cell), has_point, records.line)? {
                *failed += 1;
                return Ok(false);
            }
        }
        for place in &self.needed {
            if records.is_missing(records.cell(place)?.0) {
                if self.lacking.0 == 0 {
                    self.lacking.1 = format!("the first on line {} in {}", records.line, quoted(&place.name));
                }
                self.lacking.0 += 1;
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Each number of rows, with why they were left out.
    fn skipped(&self) -> impl Iterator<Item = (u64, String)> {
        let failed =
            self.conditions.iter().map(|(it, _, count)| (*count, format!("for failing {}", quoted(it.text))));
        failed.chain([(self.lacking.0, format!("for a missing value, {}", self.lacking.1))])
    }
}

/// The cells of the chosen numbers and times.
fn needed(records: &Records, columns: &[(String, Kind)], options: &Options) -> Result<Vec<Place>, Fault> {
    let mut names = Vec::new();
    for (name, _) in columns.iter().filter(|(_, kind)| *kind != Kind::Text) {
        match operands(name, |name| records.has(name)).filter(|_| !records.has(name)) {
            Some((a, _, b)) => names.extend([a, b]),
            None => names.push(name),
        }
    }
    names.extend(options.earlier_time.as_deref().filter(|name| records.has(name)));
    names.into_iter().map(|name| records.place(name)).collect()
}

fn copy_row(records: &Records, fields: &mut [Field], to: &mut impl Write) -> Result<(), Fault> {
    let line = records.line;
    for Field { place, clock, column } in fields {
        let (mut text, mut is_json) = records.cell(place)?;
        if column.kind == Kind::Text {
            if records.is_guessed() && !text.is_ascii() {
                let cause =
                    format!("{} is not UTF-8, and the file does not name its code page", quoted(text));
                return Err(Fault::at(line, cause).option("encoding"));
            }
            spool::write_text(to, text).map_err(no_room)?;
            continue;
        }
        if let Some((place, pair)) = clock {
            let clock = records.cell(place)?.0;
            if records.is_missing(clock) {
                text = clock;
            } else if !records.is_missing(text) {
                pair.join(text, clock, line)?;
                (text, is_json) = (&pair.text, false);
            }
        }
        // The numbers of the Standard Workload Format have a decimal point, as those of JSON do.
        let readings = column.read(text, line, is_json || records.log().is_some());
        let readings = readings
            .map_err(|fault| records.totals().filter(|_| column.kind == Kind::Time).unwrap_or(fault))?;
        spool::write_readings(to, readings).map_err(no_room)?;
    }
    Ok(())
}

/// `found` is told the line of each row.
pub(super) fn read(lines: Lines, options: &Options, mut found: impl FnMut(u64)) -> Result<Rows, Fault> {
    let columns = chosen(options)?;
    let zone = options.time_zone.as_deref().map(Zone::named).transpose()?;
    let conditions = options.conditions.iter().map(|text| Condition::parse(text, options));
    let conditions = conditions.collect::<Result<Vec<_>, _>>()?;
    let wanted = columns.iter().map(|(name, kind)| (name.as_str(), *kind));
    let wanted = Vec::from_iter(wanted.chain(conditions.iter().map(|it| (it.column, Kind::Text))));
    let mut records = Records::open(lines, &wanted, options)?;
    if !records.advance()? {
        return Err(Fault::new("it has a header but no rows"));
    }
    let mut options = options.clone();
    // The Standard Workload Format fixes the unit, and marks unknown values as a matter of course.
    if records.log().is_some() {
        (options.time_unit, options.skip_missing) =
            (options.time_unit.or(Some(Duration::from_secs(1))), true);
    }
    let conditions =
        conditions.into_iter().map(|it| Ok((records.place(it.column)?, it)).map(|(at, it)| (it, at, 0)));
    let mut filter = RowFilter {
        conditions: conditions.collect::<Result<_, Fault>>()?,
        needed: if options.skip_missing { needed(&records, &columns, &options)? } else { Vec::new() },
        lacking: Default::default(),
    };
    let is_timed = columns.iter().any(|(_, kind)| *kind == Kind::Time);
    let mut copy = spool::create().map_err(no_room)?;
    let (mut plan, mut count, mut totals, mut dates) = (None, 0, None, None);
    loop {
        if filter.keeps(&records)? {
            // The plan looks at cells, so it waits for the first row that is kept. A skipped row may have
            // blanks.
            let plan = match &mut plan {
                Some(plan) => plan,
                None => {
                    dates = records.named_cells().find(|it| pairs::is_date(it.1)).map(|it| quoted(it.0));
                    plan.insert(Plan::new(&records, &columns, &options)?)
                }
            };
            copy_row(&records, &mut plan.fields, &mut copy)?;
            spool::write_integer(&mut copy, records.line.into()).map_err(no_room)?;
            // A valid time shows that a row is data. Without times, only a label on the last row tells.
            totals = if is_timed { None } else { records.totals() };
            count += 1;
        }
        if !records.advance()? {
            break;
        }
    }
    totals.map_or(Ok(()), Err)?;
    let mut skipped = Vec::from_iter(filter.skipped());
    skipped.push((records.parts, "as parts of jobs that have a line of their own".to_owned()));
    let Some(Plan { fields, outputs, notes: planned }) = plan else { return Err(none_left(&skipped)) };

    let mut notes = [records.notes(), planned].concat();
    // Each column is settled twice: first alone and without notes, and then with what its partner has shown.
    let scales = fields.iter().map(|field| settle(field, &records, false, &mut Vec::new()));
    let alone = Vec::from_iter(scales);
    // One end of a length can show that the other is a time of day too, as 0959 does for 1001.
    let is_clock = |field: usize| alone[field].as_ref().is_ok_and(|scale| scale.digits.is_some());
    let is_beside_clock = |field: usize| {
        outputs.iter().any(|output| matches!(output.2, Source::Between(a, b) if [a, b].contains(&field) && !is_clock(field) && is_clock(a + b - field)))
    };
    let scales =
        fields.iter().enumerate().map(|(at, field)| settle(field, &records, is_beside_clock(at), &mut notes));
    let scales = scales.collect::<Result<Vec<_>, _>>()?;
    let zone =
        zone.or_else(|| Zone::named(records.log()?.zone.as_deref()?).ok().filter(|_| options.local_times));
    let time = outputs.iter().find_map(|(_, kind, source)| match source {
        Source::Field(field) | Source::Shifted(field, ..) => (*kind == Kind::Time).then_some(*field),
        _ => None,
    });
    if let Some(time) = time {
        let name = &fields[time].column.name;
        if scales[time].unsorted && units::speaks_of_gaps(name) {
            let cause =
                "holds the gaps between arrivals, to judge by its name and its order. Add them up, as times";
            return Err(Fault::new(format!("{} {cause}", quoted(name))));
        }
        notes.extend(zones::note(name, &scales[time], zone.is_some(), &options, dates));
    }
    let fields =
        fields.iter().zip(scales).map(|(field, scale)| (field.column.name.clone(), field.column.kind, scale));
    let spool = Spool::new(copy).map_err(no_room)?;
    let derivation =
        Derivation { fields: fields.collect(), outputs: &outputs, time, zone, options: &options };
    let units = derivation.units();
    let store = derivation.store(spool, count, &mut notes, &mut skipped, &mut found)?;
    let store = store.ok_or_else(|| none_left(&skipped))?;
    let spread =
        options.count_column.as_ref().map(|_| Spread::new(&store, &options, &mut notes)).transpose()?;
    let summary = Summary::new(&store, spread.as_ref().map(Spread::extent), units, &skipped, notes);
    Ok(Rows::new(store, spread, summary))
}

fn settle(
    field: &Field,
    records: &Records,
    is_clock: bool,
    notes: &mut Vec<String>,
) -> Result<Settled, Fault> {
    if let Some((_, pair)) = &field.clock {
        notes.extend(pair.settle()?);
    }
    let settled = field.column.settle(records.commas_delimit(), is_clock, notes)?;
    let Some((log, place)) = records.log().zip(field.place.fixed) else { return Ok(settled) };
    Ok(match log.start {
        Some(start)
            if field.column.kind == Kind::Time
                && place == swf::SUBMIT_TIME
                && settled.counted_from == Origin::Zero =>
        {
            Settled { counted_from: Origin::Utc, zero: i128::from(start) * SECOND, ..settled }
        }
        _ => Settled { is_seconds: swf::is_in_seconds(place), ..settled },
    })
}

fn none_left(skipped: &[(u64, String)]) -> Fault {
    let reasons =
        skipped.iter().filter(|it| it.0 > 0).map(|(count, why)| format!("{} {why}", counted(*count, "row")));
    Fault::new(format!("no row is left after skipping {}", Vec::from_iter(reasons).join("; ")))
}
