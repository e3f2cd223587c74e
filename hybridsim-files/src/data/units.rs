//! Finds a unit of time in a column's name, and puts lengths of time into words.

use std::time::Duration;

use super::scale::Settled;

/// Each unit of time: its nanoseconds, its name for people, its symbols, and its other spellings.
///
/// Data files take every spelling. Model files take only the symbols, since a word such as `d` or `week` may name
/// one of a model's own parameters or units.
const UNITS: [(u64, &str, &[&str], &[&str]); 8] = [
    (1, "nanoseconds", &["ns"], &["nsec", "nsecs", "nano", "nanos", "nanosec", "nanosecs", "nanosecond"]),
    (
        1_000,
        "microseconds",
        // The micro sign and the Greek letter look alike.
        &["us", "\u{b5}s", "\u{3bc}s"],
        &["usec", "usecs", "micro", "micros", "microsec", "microsecs", "microsecond"],
    ),
    (
        1_000_000,
        "milliseconds",
        &["ms"],
        &["msec", "msecs", "milli", "millis", "millisec", "millisecs", "millisecond"],
    ),
    (1_000_000_000, "seconds", &["s"], &["sec", "secs", "second"]),
    (60_000_000_000, "minutes", &["min"], &["mins", "minute"]),
    (3_600_000_000_000, "hours", &["h"], &["hr", "hrs", "hour"]),
    (86_400_000_000_000, "days", &["day"], &["d"]),
    (604_800_000_000_000, "weeks", &[], &["wk", "wks", "week"]),
];

/// The first unit that has a spelling which `matches`.
fn find(matches: impl Fn(&str) -> bool) -> Option<Duration> {
    let unit = UNITS.iter().find(|(_, name, symbols, others)| {
        matches(name) || symbols.iter().chain(*others).any(|spelling| matches(spelling))
    });
    unit.map(|unit| Duration::from_nanos(unit.0))
}

/// The seconds in the unit that a model file writes as `symbol`.
#[cfg(feature = "models")]
pub(crate) fn seconds_in(symbol: &str) -> Option<f64> {
    UNITS.iter().find(|unit| unit.2.contains(&symbol)).map(|unit| unit.0 as f64 / 1e9)
}

/// The words of a name such as `arrivalTime_ms`, in lower case.
pub(super) fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut before) = (String::new(), ' ');
    for letter in name.chars().take(200) {
        if letter.is_uppercase() && before.is_lowercase() {
            spaced.push(' ');
        }
        spaced.extend(if letter.is_alphabetic() { letter } else { ' ' }.to_lowercase());
        before = letter;
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// The unit that `word` spells.
pub fn spelt(word: &str) -> Option<Duration> {
    find(|spelling| spelling == word)
}

/// The unit that a column's name gives. In `minute_of_day` and `calls_per_hour` the last word is not it.
pub(super) fn named(name: &str) -> Option<Duration> {
    let all = words(name);
    let is_link = |word: &String| ["of", "per", "since", "after", "from", "past"].contains(&word.as_str());
    let link = all.iter().position(is_link);
    let main = &all[..link.unwrap_or(all.len())];
    let is_filler = |word: &&String| !["utc", "local", "epoch", "unix"].contains(&word.as_str());
    let (first, last) = (main.first()?, main.iter().rfind(is_filler)?);
    // In `time_of_day_ms` it is, after all.
    let tail = all.last().filter(|_| link.is_some_and(|at| at + 2 < all.len() && all[at] != "per"));
    let tail = tail.and_then(|word| spelt(word)).filter(|unit| *unit < Duration::from_hours(24));
    // As in `arrivalminutes`. A short spelling such as `ms` or `min` ends too many other words.
    let glued = || find(|word| word.len() > 3 && last.ends_with(word) && !last.ends_with("admins"));
    // A first word counts only where it can mean nothing else: `min_size` and `second_try` have no unit.
    let leading = || spelt(first).filter(|_| first.ends_with('s') && !["s", "us"].contains(&first.as_str()));
    let short = || {
        ["ms", "us", "ns"].iter().find(|it| last.strip_suffix(**it) == Some("time")).and_then(|it| spelt(it))
    };
    // A lone letter names anything, and `bytes/s` is a rate.
    let is_other =
        (all.len() == 1 && last.len() == 1 && last != "h") || name.contains('/') && !name.contains("ime");
    spelt(last).or(tail).or_else(glued).or_else(short).or_else(leading).filter(|_| !is_other)
}

/// Whether a name ends in a unit of no fixed length, or in one that could be several.
pub(super) fn is_vague(name: &str) -> bool {
    let vague = ["m", "month", "months", "year", "years", "yr", "yrs"];
    words(name).last().is_some_and(|word| vague.contains(&word.as_str()))
}

pub(super) fn speaks_of_days(name: &str) -> bool {
    let words = words(name);
    words.iter().any(|word| ["date", "datetime", "day", "days", "datum", "fecha"].contains(&word.as_str()))
}

pub(super) fn speaks_of_gaps(name: &str) -> bool {
    let words = words(name);
    words.concat().contains("interarrival")
        || words.iter().any(|word| ["gap", "iat"].contains(&word.as_str()))
}

/// The time that a 1 in a column of numbers stands for, if the file tells.
pub(super) fn of_column(name: &str, settled: &Settled) -> Option<Duration> {
    match settled {
        Settled { is_seconds: true, .. } => Some(Duration::from_secs(1)),
        Settled { is_computed: true, unit, .. } => (*unit > 0).then(|| Duration::from_nanos(*unit as u64)),
        _ => named(name),
    }
}

/// As in "counted in milliseconds".
pub(super) fn plural(unit: Duration) -> String {
    let known = UNITS.iter().find(|it| u128::from(it.0) == unit.as_nanos());
    known.map_or_else(|| format!("units of {} s", unit.as_secs_f64()), |it| it.1.to_owned())
}

/// A number with three significant digits at least.
pub(super) fn rounded(value: f64) -> String {
    let decimals = (2.0 - libm::log10(value).floor()).clamp(0.0, 12.0) as usize;
    let text = format!("{value:.decimals$}");
    if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

/// A length of time in the unit that suits it.
pub(super) fn length(seconds: f64) -> String {
    let units = [(86_400.0, 2.0, "days"), (3600.0, 1.0, "h"), (60.0, 1.0, "min")];
    let (size, _, name) = units.into_iter().find(|it| seconds >= it.0 * it.1).unwrap_or((1.0, 1.0, "s"));
    format!("{} {name}", rounded(seconds / size))
}
