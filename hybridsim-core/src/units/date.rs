//! Dates of the Gregorian calendar, counted from the start of Monday 1 January of the year 1.
//!
//! There are no time zones and no leap seconds: every day has 24 hours.

use std::fmt;

pub(super) const DAY: u64 = 86_400;
const DAYS_IN_400_YEARS: u64 = 146_097;
const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

fn days_before_year(year: u64) -> u64 {
    let past = year - 1;
    365 * past + past / 4 - past / 100 + past / 400
}

fn months_of(year: u64) -> [u64; 12] {
    // The other eleven months have 337 days.
    let february = days_before_year(year + 1) - days_before_year(year) - 337;
    [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

/// As in `Mon`.
pub(super) fn weekday(seconds: u64) -> &'static str {
    WEEKDAYS[(seconds / DAY % 7) as usize]
}

/// As in `2027-03-01 07:00:00`.
pub(super) fn text(seconds: u64) -> String {
    let (days, time) = (seconds / DAY, seconds % DAY);
    // The mean length of a year gives the year or the one before it.
    let guess = days * 400 / DAYS_IN_400_YEARS + 1;
    let year = guess + u64::from(days_before_year(guess + 1) <= days);
    let (mut day, mut month) = (days - days_before_year(year), 0);
    while day >= months_of(year)[month] {
        day -= months_of(year)[month];
        month += 1;
    }
    let (hour, minute, second) = (time / 3600, time / 60 % 60, time % 60);
    format!("{year:04}-{:02}-{:02} {hour:02}:{minute:02}:{second:02}", month + 1, day + 1)
}

pub(super) fn parse(text: &str) -> Result<u64, StartError> {
    let refuse = |why| StartError { text: text.chars().take(40).collect(), why };
    let numbers = |part: &str, separator: char| {
        let is_plain = |it: &str| it.len() <= 4 && it.bytes().all(|byte| byte.is_ascii_digit());
        let number = |it: &str| it.parse::<u64>().ok().filter(|_| is_plain(it));
        part.split(separator).take(4).map(number).collect::<Option<Vec<_>>>().unwrap_or_default()
    };
    let (date, time) = text.trim().split_once([' ', 'T']).unwrap_or((text.trim(), "0:0"));
    // With fewer digits the year may be a day, or lack its century.
    let has_year_first = date.find('-') == Some(4);
    let (&[year, month, day], &[hour, minute, ref second @ ..], true) =
        (&numbers(date, '-')[..], &numbers(time, ':')[..], has_year_first)
    else {
        return Err(refuse("write it as 2027-03-01 or 2027-03-01 07:00, with no time zone"));
    };
    if year == 0 || !(1..=12).contains(&month) || !(1..=months_of(year)[month as usize - 1]).contains(&day) {
        return Err(refuse("the calendar has no such day. The order is year, month, day"));
    }
    if hour > 23 || minute > 59 || !matches!(second, [] | [0..60]) {
        return Err(refuse("a time of day is from 00:00 to 23:59:59"));
    }
    let days = days_before_year(year) + months_of(year)[..month as usize - 1].iter().sum::<u64>() + day - 1;
    Ok(days * DAY + hour * 3600 + minute * 60 + second.first().unwrap_or(&0))
}

/// A text is not a date on which a simulation can [start](crate::Simulation::starting).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StartError {
    text: String,
    why: &'static str,
}

impl fmt::Display for StartError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} is not a starting date: {}", self.text, self.why)
    }
}

impl std::error::Error for StartError {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_day_of_400_years_is_read_as_it_is_written() {
        for seconds in (0..=DAYS_IN_400_YEARS).map(|day| day * DAY + day * 7 % DAY) {
            assert_eq!(parse(&text(seconds)), Ok(seconds));
        }
    }
}
