//! Checks the values of a column, and settles how it reads from all of its rows together.

use std::time::Duration;

use super::cells::is_missing;
use super::dates::{self, Style};
use super::error::{Fault, quoted};
use super::options::{Kind, Options, PARTS, Readings};
use super::scale::{Origin, Settled};
use super::time_numbers::Shape;
use super::{durations, numbers, units};

/// What one way to read a column has met so far.
#[derive(Clone)]
struct Candidate {
    /// The first line that it could not read.
    ruled_out: Option<u64>,
    least: i128,
    most: i128,
    sorted: bool,
    /// The first line that goes back by more than twelve hours.
    wraps: Option<u64>,
}

pub(super) struct Column<'a> {
    pub name: String,
    pub kind: Kind,
    /// It is one end of a length of time: its offsets count, and its rows need no order.
    pub is_end: bool,
    options: &'a Options,
    candidates: [Candidate; 3],
    /// For each pair of readings, by the one left out, the first value on which they differ.
    doubts: [Option<(u64, String)>; 3],
    first: Option<(Style, u64, String)>,
    plain: String,
    shape: Shape,
    /// Whether its name lets 20240301 be a date.
    has_compact_dates: bool,
    has_times_of_day: bool,
}

impl<'a> Column<'a> {
    pub fn new(name: &str, kind: Kind, options: &'a Options) -> Self {
        let candidate =
            Candidate { ruled_out: None, least: i128::MAX, most: i128::MIN, sorted: true, wraps: None };
        Column {
            name: name.to_owned(),
            kind,
            is_end: false,
            options,
            candidates: [candidate.clone(), candidate.clone(), candidate],
            doubts: Default::default(),
            first: None,
            plain: String::new(),
            shape: Shape::default(),
            has_compact_dates: options.time_unit.is_none() && units::speaks_of_days(name),
            has_times_of_day: false,
        }
    }

    fn ignores_offsets(&self) -> bool {
        self.options.local_times && self.options.time_zone.is_none() && !self.is_end
    }

    fn fault(&self, line: u64, text: &str, cause: &str) -> Fault {
        Fault::at(line, format!("{} in column {} {cause}", quoted(text), quoted(&self.name)))
    }

    /// A time in [`PARTS`], or the bits of a float.
    fn number(&mut self, text: &str, mark: char) -> Option<i128> {
        numbers::normalize(text, mark, &mut self.plain)?;
        if self.kind == Kind::Time {
            return numbers::exact(&self.plain);
        }
        let value = self.plain.parse::<f64>().ok().filter(|value| value.is_finite())?;
        // Adding zero turns -0 into 0, so that equal numbers have equal bits.
        Some((value + 0.0).to_bits().into())
    }

    /// Reads a value in every way that is still open. A `json_number` has a decimal point for certain.
    pub fn read(&mut self, text: &str, line: u64, json_number: bool) -> Result<Readings, Fault> {
        let timed = self.kind == Kind::Time;
        let point = self.number(text, '.');
        if timed && point.is_some() && self.options.time_unit.is_none() && numbers::is_rounded(&self.plain) {
            let cause = "has lost digits, as when a spreadsheet rounds. Export it in full, or give its unit";
            return Err(self.fault(line, text, cause).option("time_unit"));
        }
        let certain = json_number || text.bytes().all(|byte| byte.is_ascii_digit());
        let comma = if certain { point } else { self.number(text, ',') };
        // As counts since 1970, twelve or fourteen digits that begin like a year are no likely time.
        let is_long = matches!(text.len(), 12 | 14)
            && self.options.time_unit.is_none()
            && self
                .first
                .as_ref()
                .map_or_else(|| units::named(&self.name).is_none(), |it| it.0 != Style::Number);
        let is_compact =
            timed && certain && (is_long || (self.has_compact_dates && matches!(text.len(), 8 | 14)));
        let parse = || dates::parse(&format!("{text}{}", if text.len() == 12 { "00" } else { "" }), false);
        let compact = is_compact.then(parse).flatten().filter(|(_, readings)| {
            readings[0].is_some() && (text.starts_with("19") || text.starts_with("20"))
        });
        let (style, mut readings) = match (point, comma) {
            _ if let Some(date) = compact => date,
            (None, None) if timed => {
                let time = match dates::parse(text, self.ignores_offsets()) {
                    None => durations::short_clock(text, self.options).map_err(|_| {
                        let cause = "is ambiguous: it could be minutes and seconds, or hours and minutes";
                        self.fault(line, text, cause).option("duration_format")
                    })?,
                    time => time,
                };
                time.unwrap_or((Style::Local, [None; 3]))
            }
            (None, None) if self.kind != Kind::Count => {
                let seconds = durations::parse(text, self.options.duration_format).map_err(|_| {
                    let cause = "is ambiguous: it could be minutes and seconds, or hours and minutes";
                    self.fault(line, text, cause).option("duration_format")
                })?;
                (Style::Duration, [seconds.map(|seconds| seconds.to_bits().into()); 3])
            }
            _ => (Style::Number, [point, comma, None]),
        };
        if readings == [None; 3] {
            let cause = match timed {
                _ if text.is_empty() => "is empty. Fill it in, or leave the row out",
                true => "is not a time, such as 2024-03-31 14:05:09.25+01:00 or a number of seconds",
                false => "is not a finite number",
            };
            let fault = self.fault(line, text, cause);
            return Err(if is_missing(text) { fault.option("skip_missing") } else { fault });
        }
        if timed && style == Style::Number {
            self.shape.see(text, point.or(comma).unwrap_or(0), line);
        } else if timed && !self.has_times_of_day {
            self.has_times_of_day = readings.iter().flatten().any(|time| time % (86_400 * PARTS) != 0);
        }
        if self.kind == Kind::Cost && point.or(comma).is_some_and(|bits| f64::from_bits(bits as u64) < 0.0) {
            return Err(self.fault(line, text, "is negative, which a cost or a rate cannot be"));
        }
        if self.kind == Kind::Count {
            let is_count = |bits: &i128| {
                let value = f64::from_bits(*bits as u64);
                value >= 0.0 && value.fract() == 0.0
            };
            // Beside commas that part the cells, 2.500 is two and a half. So no reading is preferred for being whole.
            if !readings.iter().flatten().all(is_count) && !self.is_grouped(&readings, is_count) {
                let fault = self.fault(line, text, "is not a count: it must be a whole number, from zero up");
                let may_group =
                    self.options.decimal_mark.is_none() && readings.iter().flatten().any(is_count);
                return Err(if may_group { fault.option("decimal_mark") } else { fault });
            }
        }
        // A zero is the same in any unit, so it may stand among lengths of time.
        if !timed && text == "0" {
            return Ok(readings);
        }
        let &mut (usual, since, _) = self.first.get_or_insert_with(|| (style, line, text.to_owned()));
        if style != usual {
            let cause = format!("is {}, but line {since} has {}", style.describe(), usual.describe());
            return Err(self.fault(line, text, &cause));
        }
        let (chosen, what) = match style {
            Style::Number => (self.options.decimal_mark.map(|mark| mark as usize), "decimal mark"),
            _ => (self.options.date_order.map(|order| order as usize), "order of day and month"),
        };
        let open =
            |index: usize| self.candidates[index].ruled_out.is_none() && chosen.is_none_or(|it| it == index);
        if !(0..3).any(|index| open(index) && readings[index].is_some()) {
            let other = (0..3)
                .filter(|&index| readings[index].is_some())
                .filter_map(|index| self.candidates[index].ruled_out);
            let source = other.max().filter(|_| chosen.is_none());
            let source = source.map_or("the one that was given".to_owned(), |line| format!("line {line}"));
            return Err(self.fault(line, text, &format!("has another {what} than {source}")));
        }
        // A reading that fails on one row is ruled out for the whole column. So a single 13/02 settles every
        // 01/02.
        let open = [0, 1, 2].map(open);
        for ((candidate, reading), open) in self.candidates.iter_mut().zip(&mut readings).zip(open) {
            *reading = reading.filter(|_| open);
            let Some(value) = *reading else {
                candidate.ruled_out.get_or_insert(line);
                continue;
            };
            if value < candidate.most.saturating_sub(43_200 * PARTS) {
                candidate.wraps.get_or_insert(line);
            }
            candidate.sorted &= value >= candidate.most;
            (candidate.least, candidate.most) = (candidate.least.min(value), candidate.most.max(value));
        }
        // Two readings that stay open matter only if they ever differ, so the first such value is kept for the
        // error.
        for (out, doubt) in self.doubts.iter_mut().enumerate() {
            if readings[(out + 1) % 3].zip(readings[(out + 2) % 3]).is_some_and(|(a, b)| a != b) {
                doubt.get_or_insert_with(|| (line, text.to_owned()));
            }
        }
        Ok(readings)
    }

    /// Whether the decimal mark that was given makes a value `fit`.
    fn is_grouped(&self, readings: &Readings, fits: impl Fn(&i128) -> bool) -> bool {
        self.options.decimal_mark.and_then(|mark| readings[mark as usize]).as_ref().is_some_and(fits)
    }

    /// The first way to read it that no row has ruled out, unless another is as good.
    fn reading(&self, style: Style, commas_delimit: bool, notes: &mut Vec<String>) -> Result<usize, Fault> {
        let open = |index: usize| self.candidates[index % 3].ruled_out.is_none();
        let span =
            |index: usize| (self.candidates[index].most - self.candidates[index].least) / (86_400 * PARTS);
        for (out, doubt) in self.doubts.iter().enumerate() {
            let Some((line, text)) = doubt.as_ref().filter(|_| open(out + 1) && open(out + 2)) else {
                continue;
            };
            let value = format!("{} in column {}", quoted(text), quoted(&self.name));
            if style != Style::Number {
                // 01-Mar-24 is far more common than 24-Mar-01, but not if it would spread days over years.
                if !dates::names_month(text) || (span(0) > 300 && span(0) > 10 * span(2)) {
                    let cause = "is ambiguous: no row shows the order of day, month and year";
                    return Err(self.fault(*line, text, cause).option("date_order"));
                }
                notes.push(format!("{value} is taken to begin with its day. If not, give `date_order`"));
            } else if !commas_delimit || text.contains(',') {
                let cause =
                    "is ambiguous: no row shows whether its mark starts a fraction or groups thousands";
                return Err(self.fault(*line, text, cause).option("decimal_mark"));
            } else {
                notes.push(format!("{value} is taken to have a decimal point. If not, give `decimal_mark`"));
            }
        }
        Ok((0..3).find(|&index| open(index)).expect("a value that closes the last reading is refused"))
    }

    /// Chooses how it reads. Where commas part the cells, `1.234` has a decimal point unless a row disagrees.
    /// Another column can show that this one `is_clock`, with times of day such as 1000.
    pub fn settle(
        &self,
        commas_delimit: bool,
        is_clock: bool,
        notes: &mut Vec<String>,
    ) -> Result<Settled, Fault> {
        let Some((style, line, text)) = &self.first else { return Ok(Settled::default()) };
        let (reading, name) = (self.reading(*style, commas_delimit, notes)?, quoted(&self.name));
        let candidate = &self.candidates[reading];
        if self.kind != Kind::Time {
            return Ok(Settled { reading, is_seconds: *style == Style::Duration, ..Settled::default() });
        }
        let second = |counted_from| Settled { counted_from, ..Settled::in_units(Duration::from_secs(1)) };
        let is_utc = !self.ignores_offsets() || text.ends_with(['Z', 'z']) || text.ends_with("UTC");
        let (scale, wraps) = match style {
            Style::Number => {
                let (scale, note) =
                    (self.shape.scale(&self.name, candidate.least..=candidate.most, is_clock, self.options))
                        .map_err(|(cause, option)| self.fault(*line, text, cause).option(option))?;
                notes.extend(note.map(|note| format!("the times in {name} {note}")));
                (scale, self.shape.wraps(&scale, candidate.most))
            }
            Style::Clock => (second(Origin::Midnight), candidate.wraps),
            Style::Zoned if is_utc => (second(Origin::Utc), None),
            _ => (second(Origin::Local), None),
        };
        if let Some(line) = wraps.filter(|_| !self.is_end) {
            let cause = "the time of day goes back by over 12 hours, as at midnight. Add the dates";
            return Err(Fault::at(line, cause));
        }
        let is_whole_days = *style == Style::Local && !self.has_times_of_day;
        if is_whole_days && !self.is_end && self.options.count_column.is_none() {
            notes.push(format!(
                "the dates in {name} have no time of day, so a day's rows all come at midnight"
            ));
        }
        let settled =
            Settled { reading, origin: scale.plain(candidate.least), unsorted: !candidate.sorted, ..scale };
        // Checked once here for the latest time, so that no row can overflow when it is read back.
        let fits =
            settled.nanos(candidate.most).is_some_and(|span| span <= hybridsim_core::Time::MAX.as_nanos());
        if !fits || settled.unit.checked_mul(2 * PARTS).is_none() {
            return Err(Fault::new("its times span more than the clock can show").option("time_unit"));
        }
        Ok(Settled {
            is_numeric: *style == Style::Number,
            span: settled.nanos(candidate.most).unwrap_or(0),
            ..settled
        })
    }
}
