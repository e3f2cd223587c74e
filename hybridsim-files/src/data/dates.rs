//! Reads a date and a time of day in their common spellings, under each order of day and month.

use jiff::civil::Date;

use super::options::{PARTS, Readings};

/// The ways to write a time, which one column must not mix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Style {
    Number,
    Duration,
    Clock,
    Local,
    Zoned,
}

impl Style {
    pub fn describe(self) -> &'static str {
        match self {
            Style::Number => "a plain number",
            Style::Duration => "a length of time",
            Style::Clock => "a time without a date",
            Style::Local => "a date without a zone",
            Style::Zoned => "a date with a zone",
        }
    }
}

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const DAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Hours east of Greenwich. Names with several common meanings (CST, IST, BST) are left out.
const ZONES: [(&str, i64); 13] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("cet", 1),
    ("cest", 2),
    ("eet", 2),
    ("eest", 3),
    ("jst", 9),
    ("est", -5),
    ("edt", -4),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];

fn abbreviates(word: &str, name: &str) -> bool {
    word.len() >= 3 && name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
}

struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn run(&mut self, accept: impl Fn(&u8) -> bool) -> &'a str {
        let (run, rest) = self.0.split_at(self.0.bytes().take_while(accept).count());
        self.0 = rest;
        run
    }

    fn digits(&mut self) -> &'a str {
        self.run(u8::is_ascii_digit)
    }

    fn eat(&mut self, any: &[char]) -> bool {
        self.0.strip_prefix(any).map(|rest| self.0 = rest).is_some()
    }

    /// Parts of a second, if a fraction comes next.
    fn fraction(&mut self) -> i128 {
        let [b'.' | b',', b'0'..=b'9', ..] = self.0.as_bytes() else { return 0 };
        self.0 = &self.0[1..];
        let digits = self.digits();
        let digits = &digits[..digits.len().min(18)];
        i128::from(digits.parse::<u64>().unwrap_or(0) * 10u64.pow(18 - digits.len() as u32))
    }

    /// Seconds in an offset written 5, 05, 0530 or 05:30.
    fn offset(&mut self) -> Option<i64> {
        let digits = self.digits();
        let (hours, minutes) = match digits.len() {
            4 => digits.split_at(2),
            _ => (digits, if self.eat(&[':']) { self.digits() } else { "0" }),
        };
        Some(below(hours, 19)? * 3600 + below(minutes, 60)? * 60)
    }
}

fn below(digits: &str, limit: i64) -> Option<i64> {
    digits.parse().ok().filter(|&value| value < limit)
}

fn days(year: &str, month: i8, day: &str) -> Option<i64> {
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (4, year) => year,
        // The same rule as for two-digit years in POSIX.
        (2, year) => year + if year < 69 { 2000 } else { 1900 },
        _ => return None,
    };
    let date = Date::new(year, month, day.parse().ok().filter(|_| day.len() <= 2)?).ok()?;
    Some(date.duration_since(Date::constant(1970, 1, 1)).as_secs() / 86_400)
}

/// Whether a date spells out its month, as 24-Mar-01 does.
pub(super) fn names_month(text: &str) -> bool {
    text.split(|c: char| !c.is_ascii_alphabetic()).any(|word| MONTHS.iter().any(|it| abbreviates(word, it)))
}

/// Seconds since 1970, in [`PARTS`]. `local` takes the clock as it is written, whatever its zone.
pub(super) fn parse(text: &str, local: bool) -> Option<(Style, Readings)> {
    // In `+01:00[Europe/Paris]` the offset says it all.
    let bracket = text.strip_suffix(']').and_then(|text| text.split_once('['));
    let mut scanner = Scanner(bracket.map_or(text, |(before, _)| before));
    // The scan gathers the parts in any order. What the numbers of the date mean is decided only at the end.
    let (mut parts, mut count) = ([""; 3], 0);
    let (mut month, mut clock, mut zone, mut offset, mut afternoon) = (None, None, None, None, None);
    let (mut fraction, mut month_is_second) = (0, false);
    while let Some(next) = scanner.0.chars().next() {
        if next.is_ascii_digit() {
            let mut digits = scanner.digits();
            if count == 0 && matches!(digits.len(), 8 | 14) {
                (parts, count, digits) = ([&digits[..4], &digits[4..6], &digits[6..8]], 3, &digits[8..]);
            }
            let complete = count + usize::from(month.is_some()) == 3;
            // Six digits after a whole date are a time of day. Four could be a year, an offset or a time, and
            // are refused. In a web server's `10/Oct/2024:13:55:36`, the colon after the year starts no clock.
            let (hour, minute, second) = if complete && digits.len() == 6 {
                (&digits[..2], &digits[2..4], Some(&digits[4..]))
            } else if complete && clock.is_none() && digits.len() == 4 {
                return None;
            } else if !(digits.len() == 4 && count == 1 && month.is_some()) && scanner.eat(&[':']) {
                (digits, scanner.digits(), scanner.eat(&[':']).then(|| scanner.digits()))
            } else {
                if !digits.is_empty() {
                    *parts.get_mut(count)? = digits;
                    count += 1;
                }
                continue;
            };
            // Alone, 17:03 could be hours or minutes.
            if clock.is_some() || minute.len() != 2 || (second.is_none() && count == 0) {
                return None;
            }
            fraction = second.map_or(0, |_| scanner.fraction());
            clock =
                Some((below(hour, 1_000_000)?, below(minute, 60)? * 60 + below(second.unwrap_or("0"), 60)?));
        } else if next.is_ascii_alphabetic() {
            let word = scanner.run(u8::is_ascii_alphabetic);
            let is = |name: &str| word.eq_ignore_ascii_case(name);
            let dotted = (is("a") || is("p")) && scanner.eat(&['.']) && scanner.eat(&['m', 'M']);
            let repeated = if ["t", "at", "st", "nd", "rd", "th"].into_iter().any(is) {
                false
            } else if is("am") || is("pm") || dotted {
                afternoon.replace(word.starts_with(['p', 'P'])).is_some()
            } else if let Some(index) = MONTHS.iter().position(|name| abbreviates(word, name)) {
                month_is_second = count == 1;
                month.replace(index as i8 + 1).is_some()
            } else if DAYS.iter().any(|name| abbreviates(word, name)) {
                false
            } else {
                zone.replace(ZONES.iter().find(|(name, _)| is(name))?.1 * 3600).is_some()
            };
            if repeated {
                return None;
            }
        } else if clock.is_some() && count + usize::from(month.is_some()) == 3 && scanner.eat(&['+', '-']) {
            if offset.replace(scanner.offset()? * if next == '-' { -1 } else { 1 }).is_some() {
                return None;
            }
        } else if (next == '-' && count == 0 && month.is_none())
            || !scanner.eat(&[' ', '-', '/', '.', ',', ':', '_', '\u{a0}', '\u{202f}'])
        {
            return None;
        }
    }
    let (hour, seconds) = clock.unwrap_or((0, 0));
    let hour = match afternoon {
        Some(afternoon) => (1..=12).contains(&hour).then_some(hour % 12 + 12 * i64::from(afternoon))?,
        None => hour,
    };
    let east = offset.or(zone);
    let shift = east.filter(|_| !local).unwrap_or(0);
    let instant = |day: i64| i128::from(day * 86_400 + hour * 3600 + seconds - shift) * PARTS + fraction;
    let [a, b, c] = parts;
    let numeric = |year, month: &str, day| days(year, month.parse().ok()?, day);
    // The three readings are day first, month first and year first, as in `DateOrder`.
    let dates = match (count, month) {
        (0, None) if clock.is_some() && east.is_none() => return Some((Style::Clock, [Some(instant(0)); 3])),
        (2, Some(month)) if a.len() == 4 => [days(a, month, b); 3],
        (2, Some(month)) if month_is_second && b.len() <= 2 => {
            [days(b, month, a), days(b, month, a), days(a, month, b)]
        }
        (2, Some(month)) => [days(b, month, a); 3],
        (3, None) if a.len() == 4 => [numeric(a, b, c); 3],
        (3, None) => [numeric(c, b, a), numeric(c, a, b), numeric(a, b, c)],
        _ => return None,
    };
    let style = if east.is_some() { Style::Zoned } else { Style::Local };
    // The end of a day may be written 24:00.
    let is_in_day = hour < 24 || (hour, seconds, fraction) == (24, 0, 0);
    (is_in_day && (bracket.is_none() || east.is_some())).then(|| (style, dates.map(|day| day.map(instant))))
}
