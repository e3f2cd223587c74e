//! Round times for an axis, and their exact labels. The page's `time.js` follows the same rules.

use hybridsim_core::{Time, TimeStyle, TimeUnit};

use crate::lengths::{UNITS, suiting};

const SECOND: u128 = 1_000_000_000;
const DAY: u128 = 86_400 * SECOND;
/// The seconds between ticks that suit a clock, up to four weeks.
const CLOCK_STEPS: [u128; 22] = [
    1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400, 172_800,
    604_800, 1_209_600, 2_419_200,
];

type Ticks = (String, Vec<(u128, String)>);

/// The axis's title, which says where the labels count from unless that is zero, and the ticks.
pub(super) fn ticks(from: u128, to: u128, style: TimeStyle) -> Ticks {
    let gap = (to - from).div_ceil(9).max(1);
    match (style.start(), style.unit()) {
        (Some(_), _) if gap >= SECOND => by_the_clock(from, to, gap, style),
        (Some(_), _) => in_unit(from, to, gap, style.with_unit(TimeUnit::Minutes)),
        (None, Some(_)) => in_unit(from, to, gap, style),
        (None, None) => in_seconds(from, to, gap),
    }
}

/// The least of 1, 2, 5, 10, 20 and so on times `least` that reaches `gap`.
fn round_step(least: u128, gap: u128) -> u128 {
    let decade = least * 10u128.pow((gap / least).max(1).ilog10());
    decade * [1, 2, 5].into_iter().find(|factor| decade * factor >= gap).unwrap_or(10)
}

/// The times from `from` to `to` that are multiples of `step`, once `shift` is added.
fn multiples(from: u128, to: u128, step: u128, shift: u128) -> impl Iterator<Item = u128> {
    ((from + shift).div_ceil(step)..=(to + shift) / step).map(move |count| count * step - shift)
}

/// Exact for a multiple of a billionth of the unit.
fn text(nanos: u128, unit: TimeUnit) -> String {
    let size = size(unit);
    let exact = format!("{}.{:09}", nanos / size, nanos % size * SECOND / size);
    format!("{} {unit}", exact.trim_end_matches('0').trim_end_matches('.'))
}

fn size(unit: TimeUnit) -> u128 {
    unit.duration().as_nanos()
}

fn in_seconds(from: u128, to: u128, gap: u128) -> Ticks {
    let step = round_step(1, gap);
    let base = if to / step > 10_000 { from - from % (10u128.pow(gap.ilog10()) * 1000) } else { 0 };
    let (sign, unit) = (if base > 0 { "+" } else { "" }, suiting(to - base, TimeUnit::Seconds));
    let title = if base > 0 { text(base, suiting(base, TimeUnit::Seconds)) } else { "virtual time".into() };
    (
        title,
        multiples(from, to, step, 0)
            .map(|time| (time, format!("{sign}{}", text(time - base, unit))))
            .collect(),
    )
}

/// In the style's unit. A span of less than one is in a smaller unit, counted from the last whole one above that.
fn in_unit(from: u128, to: u128, gap: u128, style: TimeStyle) -> Ticks {
    let named = style.unit().unwrap_or(TimeUnit::Seconds);
    let unit = suiting(to - from, named);
    let larger = Vec::from_iter(UNITS.into_iter().filter(|&other| unit < other && other <= named));
    let base = larger.last().map_or(0, |&next| from - from % size(next));
    let mut rest = base;
    let parts = larger.iter().filter_map(|&unit| {
        let count = rest / size(unit);
        rest %= size(unit);
        (count > 0).then(|| format!("{count} {unit}"))
    });
    let title = match style.start() {
        Some(_) => style.with_unit(TimeUnit::Seconds).instant(Time::from_nanos(base)),
        None if base > 0 => Vec::from_iter(parts).join(" "),
        None => "virtual time".into(),
    };
    let sign = if base > 0 || style.start().is_some() { "+" } else { "" };
    let times = multiples(from - base, to - base, round_step((size(unit) / 100).max(1), gap), 0);
    (title, times.map(|time| (base + time, format!("{sign}{}", text(time, unit)))).collect())
}

/// At round times of day, or on days, or on Mondays.
fn by_the_clock(from: u128, to: u128, gap: u128, style: TimeStyle) -> Ticks {
    let step = CLOCK_STEPS.into_iter().map(|seconds| seconds * SECOND).find(|&step| step >= gap);
    let (step, shift) = (step.unwrap_or_else(|| round_step(7 * DAY, gap)), style.start_in_week().as_nanos());
    let parts = |time: u128| {
        let whole = style.with_unit(TimeUnit::Minutes).instant(Time::from_nanos(time));
        let mut parts = whole.split(' ').map(str::to_owned);
        [(); 3].map(|()| parts.next().unwrap_or_default())
    };
    let label = |time: u128| match parts(time) {
        [_, date, _] if step >= 7 * DAY => date,
        [weekday, date, _] if (time + shift).is_multiple_of(DAY) => {
            format!("{weekday} {}", &date[date.len() - 5..])
        }
        [.., clock] if step >= 60 * SECOND => clock[..5].to_owned(),
        [.., clock] => clock,
    };
    let [weekday, date, _] = parts(from);
    (format!("{weekday} {date}"), multiples(from, to, step, shift).map(|time| (time, label(time))).collect())
}
