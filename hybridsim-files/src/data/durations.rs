//! Reads a length of time that is not a plain number, such as 00:02:23.

use jiff::SignedDuration;

use super::dates::{self, Style};
use super::options::{DurationFormat, Options, PARTS, Readings};

/// A value such as 02:23 needs a [`DurationFormat`].
#[derive(PartialEq)]
pub(super) struct Ambiguous;

fn whole(digits: &str) -> Option<f64> {
    digits.parse::<u32>().ok().filter(|_| !digits.starts_with('+')).map(f64::from)
}

/// The days before a clock: `2-` from Slurm, `2.` from .NET, `2 days, ` from Python. Gives the rest too.
fn days(text: &str) -> Option<(Option<f64>, &str)> {
    let lead = &text[..text.find(':')?];
    let (days, clock) = text.split_at(lead.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    if days.is_empty() {
        return Some((None, clock));
    }
    let word = days.trim_end_matches([' ', ',']);
    let count = ["days", "day", "d", "-", "."].iter().find_map(|unit| word.strip_suffix(unit))?;
    Some((Some(whole(count.trim_end())?), clock))
}

/// The seconds in `text`, if it is a length of time.
pub(super) fn parse(text: &str, format: Option<DurationFormat>) -> Result<Option<f64>, Ambiguous> {
    let text = text.trim_start_matches('\'');
    if !text.contains(':') {
        // As in PT2M23S, 2m23s or 5 min.
        let length = text.parse::<SignedDuration>().ok().filter(|length| !length.is_negative());
        return Ok(length.map(|length| length.as_secs_f64()));
    }
    let Some((days, clock)) = days(text) else { return Ok(None) };
    let (clock, fraction) = clock.split_once(['.', ',']).map_or((clock, None), |(a, b)| (a, Some(b)));
    let sixtieths = |text: &str| whole(text).filter(|&value| value < 60.0 && text.len() <= 2);
    let mut parts = clock.split(':');
    let (first, second, third) =
        (parts.next().and_then(whole), parts.next().and_then(sixtieths), parts.next());
    let (Some(first), Some(second), None) = (first, second, parts.next()) else { return Ok(None) };
    // With one colon, days in front show that hours and minutes follow, and a fraction shows that seconds come
    // last. Otherwise the user must say.
    let seconds = match (third, format) {
        (Some(third), _) => sixtieths(third).map(|third| first * 3600.0 + second * 60.0 + third),
        (None, None | Some(DurationFormat::MinutesSeconds)) if days.is_some() && fraction.is_none() => {
            Some(first * 3600.0 + second * 60.0)
        }
        (None, Some(DurationFormat::HoursMinutes)) => {
            fraction.is_none().then_some(first * 3600.0 + second * 60.0)
        }
        (None, None) if fraction.is_none() => return Err(Ambiguous),
        (None, _) => days.is_none().then_some(first * 60.0 + second),
    };
    let seconds = seconds.map(|seconds| seconds + 86_400.0 * days.unwrap_or(0.0));
    Ok(match fraction {
        // Parsing it whole gives the same float as the plain number would.
        Some(digits) if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
            seconds.and_then(|seconds| format!("{seconds}.{digits}").parse().ok())
        }
        Some(_) => None,
        None => seconds,
    })
}

/// A point in time with one colon and no date, such as 9:30 pm, or 09:30 if the options show that 09 is the hour.
pub(super) fn short_clock(text: &str, options: &Options) -> Result<Option<(Style, Readings)>, Ambiguous> {
    // The interval of a count may be written as a span, such as 09:00-09:15.
    let span =
        text.split_once(['-', '\u{2013}']).filter(|it| options.count_column.is_some() && it.1.contains(':'));
    let text = span.map_or(text, |(start, _)| start.trim());
    let (clock, half) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    if clock.matches(':').count() != 1 {
        return Ok(dates::parse(text, true).filter(|(style, _)| *style == Style::Clock));
    } else if !half.is_empty() {
        return Ok(dates::parse(&format!("{}:00 {half}", clock.trim()), true)
            .filter(|(style, _)| *style == Style::Clock));
    }
    let is_of_day = options.clock_times || options.count_column.is_some();
    let seconds = parse(text, options.duration_format.or(is_of_day.then_some(DurationFormat::HoursMinutes)))?;
    let parts = |seconds: f64| (seconds * 1e9).round() as i128 * (PARTS / 1_000_000_000);
    Ok(seconds.map(|seconds| (Style::Clock, [Some(parts(seconds)); 3])))
}
