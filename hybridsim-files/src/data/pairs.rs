//! Joins a date and a time of day from two columns into one text that reads as an instant.

use std::time::Duration;

use jiff::civil::Date;

use super::dates::{self, Style};
use super::error::{Fault, quoted};
use super::numbers;
use super::options::{Options, PARTS};
use super::time_numbers::{SERIAL_OF_1970, SERIALS};
use super::units;

/// The dates that spreadsheets, databases and data frames put before a time of day that has none.
const NO_DATES: [&str; 7] =
    ["1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01", "12/30/1899", "30/12/1899", "30.12.1899"];

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a cell is a date with no time of day, or with that of midnight.
pub(super) fn is_date(text: &str) -> bool {
    dates::parse(text, true).is_some_and(|(style, readings)| {
        style != Style::Clock && readings.iter().flatten().next().is_some_and(|it| it % (86_400 * PARTS) == 0)
    })
}

/// Whether a cell in the column `name` is a date, or the number of a day.
pub(super) fn is_day(name: &str, text: &str) -> bool {
    let is_counted = |day: u32| units::speaks_of_days(name) || SERIALS.contains(&day.into());
    is_date(text) || (text.len() <= 5 && text.parse().is_ok_and(is_counted))
}

pub(super) fn is_clock(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    numbers::bare(text).is_some_and(|value| value <= 240_000.0)
        || dates::parse(&format!("2000-01-01 {}", spelt(text)), true).is_some()
}

/// A time of day that is no plain number, with colons.
fn spelt(text: &str) -> String {
    let bare = NO_DATES.iter().find_map(|date| text.strip_prefix(date));
    let text = bare.map_or(text, |rest| rest.trim_start_matches([' ', 'T']));
    if text.contains(':') {
        return text.to_owned();
    }
    // As in 9 am, 9h30, 9.30 pm and 09.30.00.
    let (digits, half) = text.split_at(text.find(['a', 'A', 'p', 'P']).unwrap_or(text.len()));
    let clock = digits.trim().trim_end_matches('h').replace(['h', '.'], ":");
    format!("{clock}{} {half}", if clock.contains(':') { "" } else { ":00" })
}

/// The ways to write a time of day as a number, which one column must not mix.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Share,
    Minutes,
    Seconds,
}

pub(super) struct Pair {
    /// That of the times of day.
    name: String,
    unit: Option<Duration>,
    /// The unit is only what the name suggests.
    is_named: bool,
    is_declared: bool,
    form: Option<Form>,
    /// The first number, until one shows that they are no whole hours.
    doubt: Option<Fault>,
    is_plain: bool,
    pub text: String,
}

impl Pair {
    pub fn new(name: &str, options: &Options) -> Pair {
        let named = units::named(name).filter(|_| !options.clock_times && options.time_unit.is_none());
        Pair {
            name: name.to_owned(),
            unit: options.time_unit.or(named),
            is_named: named.is_some(),
            is_declared: options.clock_times,
            form: None,
            doubt: None,
            is_plain: options.clock_times,
            text: String::new(),
        }
    }

    /// The nanoseconds from midnight to a time of day that is written as a number.
    fn nanos(&mut self, text: &str, value: f64, line: u64) -> Result<u64, Fault> {
        let fault = || {
            let (text, name) = (quoted(text), quoted(&self.name));
            let cause = "is not plainly a time of day. For 959 as 9:59 there is `clock_times`";
            Fault::at(line, format!("{text} in column {name} {cause}")).option("time_unit")
        };
        let is_padded = is_digits(text) && text.len() == 4 && text.starts_with('0');
        if let Some(unit) = self.unit {
            let nanos = (value * unit.as_nanos() as f64).round();
            return (nanos <= 86_400e9 && !(self.is_named && is_padded))
                .then_some(nanos as u64)
                .ok_or_else(fault);
        }
        let (form, all) = match text.len() {
            _ if value == 0.0 => return Ok(0),
            ..=4 if is_digits(text) => (Form::Minutes, value * 100.0),
            5..=6 if is_digits(text) => (Form::Seconds, value),
            _ if self.is_declared => (Form::Minutes, (value * 100.0).round() * 100.0),
            _ if value < 1.0 => (Form::Share, 0.0),
            _ => return Err(fault()),
        };
        let (hours, minutes, seconds) = (all as u64 / 10_000, all as u64 / 100 % 100, all as u64 % 100);
        if *self.form.get_or_insert(form) != form || minutes >= 60 || seconds >= 60 || all > 240_000.0 {
            return Err(fault());
        }
        // A 9 could be nine o'clock or 00:09. It is accepted only if some row has more digits.
        self.is_plain |= form != Form::Minutes || text.len() > 2;
        if !self.is_plain && self.doubt.is_none() {
            self.doubt = Some(fault());
        }
        // A spreadsheet has rounded the share of a day, and its times are to the millisecond at best.
        let (share, slack) = (value * 86_400.0, 43_200.0 * libm::exp10(2.0 - text.len() as f64));
        Ok(match form {
            Form::Share if (share - share.round()).abs() <= slack => share.round() as u64 * 1_000_000_000,
            Form::Share => (share * 1e3).round() as u64 * 1_000_000,
            _ => (hours * 3600 + minutes * 60 + seconds) * 1_000_000_000,
        })
    }

    /// Makes [`text`](Self::text) of a row's two cells.
    pub fn join(&mut self, date: &str, clock: &str, line: u64) -> Result<(), Fault> {
        let [date, clock] = [date, clock].map(|cell| cell.trim_start_matches('\''));
        let clock = match numbers::bare(clock) {
            Some(value) => {
                let nanos = self.nanos(clock, value, line)?;
                let (seconds, fraction) = (nanos / 1_000_000_000, nanos % 1_000_000_000);
                format!("{}:{:02}:{:02}.{fraction:09}", seconds / 3600, seconds / 60 % 60, seconds % 60)
            }
            None => spelt(clock),
        };
        // A date that was exported with 00:00:00 loses that, and takes the time of the other column.
        let midnight = date.find(':').filter(|_| is_date(date)).and_then(|at| date[..at].rfind([' ', 'T']));
        self.text = match date.parse::<u32>().ok().filter(|_| date.len() <= 5) {
            Some(day) => {
                // The numbers of days have no weekday, so the first is taken as a Monday, as elsewhere.
                let days = if SERIALS.contains(&day.into()) {
                    i128::from(day) - SERIAL_OF_1970
                } else {
                    i128::from(day) + 3
                };
                let date = Date::constant(1970, 1, 1)
                    .saturating_add(jiff::SignedDuration::from_hours(24 * days as i64));
                format!("{date} {clock}")
            }
            None => format!("{} {clock}", &date[..midnight.unwrap_or(date.len())]),
        };
        Ok(())
    }

    /// What is to be noted, once all rows are read.
    pub fn settle(&self) -> Result<Option<String>, Fault> {
        let what = match (self.form, self.unit) {
            _ if let Some(fault) = self.doubt.as_ref().filter(|_| !self.is_plain) => {
                return Err(fault.clone());
            }
            (_, Some(unit)) if self.is_named => format!("{}, as its name says", units::plural(unit)),
            (Some(Form::Share), _) => "shares of a day".to_owned(),
            (Some(_), _) if !self.is_declared => "times of day, as 0959 is 9:59".to_owned(),
            _ => return Ok(None),
        };
        Ok(Some(format!("numbers in {} are taken as {what}. If not, give `time_unit`", quoted(&self.name))))
    }
}
