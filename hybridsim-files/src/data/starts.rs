//! Reads the column that says when each row of a calendar begins, however a spreadsheet saved it.
//!
//! What a plain number means is settled from all the rows together.

use std::time::Duration;

use hybridsim_resources::Calendar;

use super::error::{Fault, quoted};
use super::numbers::bare;

/// When a row begins, as [`Calendar`] writes times.
pub(super) struct Start {
    pub line: u64,
    /// As they were written, or empty.
    pub days: String,
    pub clock: String,
    /// The other end of a span.
    pub end: Option<String>,
}

/// A row's line, its cell in the column of times, and that in the column of days if there is one.
type Cells<'a> = (u64, &'a str, &'a str);

/// The pieces of a cell.
struct Written<'a> {
    days: &'a str,
    date: &'a str,
    clock: &'a str,
    end: Option<&'a str>,
}

impl<'a> Written<'a> {
    fn of(cell: &'a str) -> Written<'a> {
        // A spreadsheet keeps a time as text by an apostrophe, or as a formula.
        let cell = cell.trim_matches(['\'', '=', '"']);
        let Some(first) = cell.find(|c: char| c.is_ascii_digit()) else {
            let is_days = Calendar::weekly([(cell, 0.0)]).is_ok() && cell.split_whitespace().count() == 1;
            let (days, clock) =
                if is_days { (cell, "00:00") } else { cell.rsplit_once(' ').unwrap_or(("", cell)) };
            return Written { days, date: "", clock, end: None };
        };
        let (days, rest) = cell.split_at(first);
        let hour =
            rest.find(':').map(|colon| rest[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
        // More than five characters before the hour can only be a date.
        let (date, rest) = rest.split_at(hour.filter(|&hour| hour > 5).unwrap_or(0));
        let span = rest.split_once(['-', '\u{2013}']).or(rest.split_once(" to "));
        let (clock, end) = span.map_or((rest, None), |(clock, end)| (clock.trim(), Some(end.trim())));
        Written { days: days.trim(), date, clock, end }
    }
}

/// What a plain number stands for.
#[derive(Clone, Copy)]
enum Numbers {
    /// So many seconds each.
    Units(f64),
    /// Hours and minutes, as in 0930 once it is multiplied by this.
    Digits(f64),
    /// A share of a day, which a spreadsheet has rounded.
    Share,
}

impl Numbers {
    fn settle(texts: &[&str], unit: Option<Duration>) -> Option<Numbers> {
        let all =
            |test: &dyn Fn(&str, f64) -> bool| texts.iter().all(|it| bare(it).is_some_and(|n| test(it, n)));
        let is_padded = texts.iter().any(|text| matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]));
        let minutes = |text: &str| text.split_once(['.', ',']).map_or(String::new(), |it| it.1.to_owned());
        let are_quarters = all(&|text, _| ["00", "15", "30", "45"].contains(&minutes(text).as_str()));
        // From the surest sign to the least sure: a given unit, whole hours, 9.30, a share of a day, and 0930.
        if let Some(unit) = unit {
            Some(Numbers::Units(unit.as_secs_f64()))
        } else if all(&|text, value| {
            value.fract() == 0.0 && value <= 24.0 && !matches!(text.as_bytes(), [b'0', b'0', b'0'..=b'9', _])
        }) {
            Some(Numbers::Units(3600.0))
        } else if all(&|text, _| minutes(text).len() == 2) && (is_padded || are_quarters) {
            Some(Numbers::Digits(100.0))
        } else if all(&|_, value| value <= 1.0) && !is_padded {
            Some(Numbers::Share)
        } else {
            // Without a sign of the contrary, 600 and 1200 could be minutes.
            let is_plain = is_padded || !all(&|_, value| value <= 1440.0);
            (is_plain && all(&|text, _| text.len() <= 4 && minutes(text).is_empty()))
                .then_some(Numbers::Digits(1.0))
        }
    }

    fn seconds(self, value: f64) -> Option<f64> {
        match self {
            Numbers::Units(unit) => Some((value * unit).round()),
            Numbers::Digits(factor) => {
                let digits = (value * factor).round();
                (digits % 100.0 < 60.0).then(|| (digits / 100.0).floor() * 3600.0 + digits % 100.0 * 60.0)
            }
            Numbers::Share => {
                let minutes = value * 1440.0;
                ((minutes - minutes.round()).abs() < 0.1).then(|| minutes.round() * 60.0)
            }
        }
    }
}

/// The time as a calendar writes it, in which 24:00 is 00:00.
fn clock(text: &str, numbers: Option<Numbers>) -> Option<String> {
    let text = match (bare(text), text.split_once(['h', 'H'])) {
        (Some(value), _) => {
            let seconds = numbers?.seconds(value)? as u64;
            format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
        }
        (None, Some((hour, minutes))) if hour.starts_with(|c: char| c.is_ascii_digit()) => {
            let (hour, minutes) = (hour.trim(), minutes.trim());
            match (minutes, hour.contains(':')) {
                ("", true) => hour.to_owned(),
                ("", false) => format!("{hour}:00"),
                _ => format!("{hour}:{minutes}"),
            }
        }
        // As in 9.30 am or 09.30.00.
        _ if !text.contains(':')
            && text.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('.') =>
        {
            let (digits, suffix) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
            digits.replace('.', ":") + suffix
        }
        _ => text.to_owned(),
    };
    // The calendar's own parser has the last word, so the two cannot disagree about a spelling.
    let calendar = Calendar::daily([(text, 0.0)]).ok()?;
    calendar.entries().next().map(|(offset, _)| calendar.label(offset))
}

/// Reads the `rows` of the column `name`, of which there is at least one.
pub(super) fn read(name: &str, rows: &[Cells], unit: Option<Duration>) -> Result<Vec<Start>, Fault> {
    let written = Vec::from_iter(rows.iter().map(|row| Written::of(row.1)));
    let clocks = written.iter().flat_map(|it| [Some(it.clock), it.end]).flatten();
    let numbers = Numbers::settle(&Vec::from_iter(clocks.filter(|text| bare(text).is_some())), unit);
    let are_days =
        |text: &str| !text.contains(|c: char| c.is_ascii_digit()) && Calendar::weekly([(text, 0.0)]).is_ok();
    // A column of days that has one label for all rows, such as a date, says nothing about the week.
    let has_days = are_days(rows[0].2) || rows.iter().any(|row| row.2 != rows[0].2 && !row.2.is_empty());
    let (mut starts, mut day_above) = (Vec::new(), "");
    for (&(line, cell, day), this) in rows.iter().zip(&written) {
        let fault =
            |cause: &str| Fault::at(line, format!("{} in column {} {cause}", quoted(cell), quoted(name)));
        let not_a_time = || match bare(this.clock) {
            _ if cell.is_empty() => fault("is empty. Fill it in, or remove the row"),
            Some(_) => {
                fault("is not plainly a time of day. Write it as 09:30, or give its unit").option("time_unit")
            }
            None => fault("is not a time of day, such as 09:00, 5:30 pm or Mon 09:00"),
        };
        let read = |text| clock(text, numbers).ok_or_else(not_a_time);
        let (clock, end) = (read(this.clock)?, this.end.map(read).transpose()?);
        if this.date != written[0].date {
            return Err(fault(&format!(
                "has another date than line {}. A calendar repeats: give the time alone, or as Mon 09:00",
                rows[0].0
            )));
        }
        // Merged cells are saved with their text in the first row only.
        day_above = if day.is_empty() { day_above } else { day };
        let days = if this.days.is_empty() && has_days { day_above } else { this.days };
        if !this.days.is_empty() && !are_days(days) {
            return Err(not_a_time());
        } else if !days.is_empty() && !are_days(days) {
            return Err(Fault::at(
                line,
                format!("{} is not a day of the week, such as Mon or Mon-Fri", quoted(days)),
            ));
        }
        // The end of a day is the start of the next, which only a weekly calendar can tell from its own start.
        let is_end = !days.is_empty() && clock == "00:00" && this.clock.starts_with("24");
        starts.push(Start {
            line,
            days: days.to_owned(),
            clock: if is_end { "24:00".to_owned() } else { clock },
            end,
        });
    }
    refuse_twelve_hours(&written, &starts).map(|()| starts)
}

/// Rows that run 11:00, 12:00, 1:00 are no unsorted rows: they have lost their AM and PM.
fn refuse_twelve_hours(written: &[Written], starts: &[Start]) -> Result<(), Fault> {
    let is_bare = |it: &Written| !it.clock.starts_with('0') && !it.clock.contains(char::is_alphabetic);
    let drops = Vec::from_iter(starts.array_windows().filter(|[a, b]| a.days == b.days && b.clock < a.clock));
    let mut days = Vec::from_iter(starts.iter().map(|start| &start.days));
    days.dedup();
    match drops[..] {
        [[_, after], ..]
            if written.iter().all(is_bare)
                && starts.iter().all(|start| ("01".."13").contains(&start.clock.as_str()))
                && drops.len() <= days.len() =>
        {
            let cause = "the time goes back, and no row shows whether it is AM or PM. Write it as 13:00, 01:00 or 1 pm";
            Err(Fault::at(after.line, cause))
        }
        _ => Ok(()),
    }
}
