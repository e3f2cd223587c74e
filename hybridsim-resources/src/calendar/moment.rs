//! Reads and writes a time of day, with or without days of the week.

const SECOND: u128 = 1_000_000_000;
pub(super) const DAY: u128 = 86_400 * SECOND;
pub(super) const WEEK: u128 = 7 * DAY;

const DAYS: [&str; 7] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/// A time as it is written.
pub(super) struct Moment {
    /// Counted from Monday. Empty if none is named.
    days: Vec<u128>,
    /// Nanoseconds since midnight, up to a whole day.
    clock: u128,
}

impl Moment {
    /// The offsets that `text` stands for in a `period` of a day or a week, or why it cannot be read.
    pub(super) fn offsets(text: &str, period: u128) -> Result<Vec<u128>, String> {
        let shown = || format!("{:?}", String::from_iter(text.chars().take(60)));
        match (Moment::read(text), period == WEEK) {
            (None, false) => {
                Err(format!("{} is not a time of day, such as 09:00, 17:30:15 or 5 pm", shown()))
            }
            (None, true) => {
                Err(format!("{} is not a day and a time, such as Mon 09:00 or Mon-Fri 5 pm", shown()))
            }
            // The remainder makes `24:00` the midnight at which the period begins.
            (Some(Moment { days, clock }), false) if days.is_empty() => Ok(vec![clock % DAY]),
            (Some(_), false) => Err(format!("{} names a day, which only a weekly calendar can", shown())),
            (Some(Moment { days, .. }), true) if days.is_empty() => Err(format!(
                "{} needs a day in a weekly calendar. Put `Mon`, `Mon-Fri` or `daily` before it",
                shown()
            )),
            (Some(Moment { days, clock }), true) => {
                Ok(days.iter().map(|day| (day * DAY + clock) % WEEK).collect())
            }
        }
    }

    fn read(text: &str) -> Option<Moment> {
        let text = text.trim().to_lowercase();
        // No day's name has a digit, so the time begins at the first digit, unless it is one of these words.
        let words = ["noon", "midnight"].into_iter().find_map(|word| text.strip_suffix(word).map(str::len));
        let start = words.or(text.find(|c: char| c.is_ascii_digit())).unwrap_or(text.len());
        let (days, time) = text.split_at(start);
        let days = if days.is_empty() && !time.is_empty() { Vec::new() } else { read_days(days)? };
        Some(Moment { days, clock: if time.is_empty() { 0 } else { read_clock(time)? } })
    }
}

/// Reads a list of days and of ranges of days. A range can go round the end of the week.
fn read_days(text: &str) -> Option<Vec<u128>> {
    let day = |word: &str| {
        let word = word.trim().trim_end_matches('.');
        let word = if word == "weds" { "wed" } else { word };
        // Two letters tell all the days apart. The added `s` lets plurals such as "mondays" match.
        let begins = |name: &&str| word.len() >= 2 && format!("{}s", name.to_lowercase()).starts_with(word);
        DAYS.iter().position(begins).map(|day| day as u128)
    };
    let mut days = Vec::new();
    for part in text.split([',', '/', '&', '+']).map(str::trim).filter(|part| !part.is_empty()) {
        let (first, last) = match (part, part.split_once(['-', '\u{2013}']).or(part.split_once(" to "))) {
            ("weekday" | "weekdays", _) => (0, 4),
            ("weekend" | "weekends", _) => (5, 6),
            ("daily" | "every day", _) => (0, 6),
            (_, Some((first, last))) => (day(first)?, day(last)?),
            (_, None) => (day(part)?, day(part)?),
        };
        days.extend((0..=(last + 7 - first) % 7).map(|later| (first + later) % 7));
    }
    // Ranges may overlap, and a day that came twice would be refused as a time that is given twice.
    days.sort_unstable();
    days.dedup();
    (!days.is_empty()).then_some(days)
}

fn read_clock(text: &str) -> Option<u128> {
    match text {
        "noon" => return Some(DAY / 2),
        "midnight" => return Some(0),
        _ => {}
    }
    let (digits, suffix) = text.split_at(text.find(['a', 'p']).unwrap_or(text.len()));
    let afternoon =
        match String::from_iter(suffix.chars().filter(|&c| c != '.' && !c.is_whitespace())).as_str() {
            "" => None,
            "am" | "a" => Some(false),
            "pm" | "p" => Some(true),
            _ => return None,
        };
    let digits = digits.trim_end();
    let (whole, fraction) = digits.split_once(['.', ',']).map_or((digits, None), |(a, b)| (a, Some(b)));
    let number = |text: &str, sizes: std::ops::RangeInclusive<usize>| {
        // `parse` alone would accept a leading `+`.
        let fits = sizes.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
        text.parse::<u128>().ok().filter(|_| fits)
    };
    let sixtieths = |text| number(text, 2..=2).filter(|&value| value < 60);
    let parts = Vec::from_iter(whole.splitn(4, ':'));
    let (minutes, seconds) = match (&parts[1..], fraction) {
        // A number alone could be hours, minutes or seconds.
        ([], None) if afternoon.is_some() => (0, 0),
        ([minutes], None) => (sixtieths(minutes)?, 0),
        ([minutes, seconds], _) => (sixtieths(minutes)?, sixtieths(seconds)?),
        _ => return None,
    };
    let nanos = fraction.map_or(Some(0), |it| Some(number(it, 1..=9)? * 10u128.pow(9 - it.len() as u32)))?;
    let hours = match (number(parts[0], 1..=2)?, afternoon) {
        (hours, None) => hours,
        // 12 am is midnight and 12 pm is noon.
        (hours @ 1..=12, Some(afternoon)) => hours % 12 + 12 * u128::from(afternoon),
        _ => return None,
    };
    Some(((hours * 60 + minutes) * 60 + seconds) * SECOND + nanos).filter(|&clock| clock <= DAY)
}

/// Writes an offset into a `period` of a day or a week, in a way that reads back the same.
pub(super) fn label(offset: u128, period: u128) -> String {
    let (seconds, nanos) = (offset % DAY / SECOND, offset % SECOND);
    let day = if period == WEEK { &DAYS[(offset / DAY % 7) as usize][..3] } else { "" };
    let rest = match (seconds % 60, nanos) {
        (0, 0) => String::new(),
        (seconds, 0) => format!(":{seconds:02}"),
        (seconds, _) => format!(":{seconds:02}.{nanos:09}").trim_end_matches('0').to_owned(),
    };
    format!("{day} {:02}:{:02}{rest}", seconds / 3600, seconds / 60 % 60).trim_start().to_owned()
}
