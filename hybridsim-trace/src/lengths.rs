//! Lengths and other figures, rounded for a reader who compares them at a glance.

use std::time::Duration;

use hybridsim_core::{TimeStyle, TimeUnit};

pub(crate) const UNITS: [TimeUnit; 8] = {
    use TimeUnit::*;
    [Weeks, Days, Hours, Minutes, Seconds, Milliseconds, Microseconds, Nanoseconds]
};

/// The largest unit up to `most` of which `nanos` holds one.
pub(crate) fn suiting(nanos: u128, most: TimeUnit) -> TimeUnit {
    let suits = |unit: &TimeUnit| *unit <= most && unit.duration().as_nanos() <= nanos;
    UNITS.into_iter().find(suits).unwrap_or(TimeUnit::Nanoseconds)
}

/// A length to three digits, in the simulation's unit or a smaller one.
pub(crate) fn brief(length: Duration, style: TimeStyle) -> String {
    if length.is_zero() {
        return "0".to_owned();
    }
    let unit = suiting(length.as_nanos(), style.unit().unwrap_or(TimeUnit::Seconds));
    format!("{} {unit}", figure(length.div_duration_f64(unit.duration())))
}

/// A number to three digits, or to its whole part if that has more.
pub(crate) fn figure(value: f64) -> String {
    if value == 0.0 || !value.is_finite() {
        return value.abs().to_string();
    } else if !(1e-3..1e9).contains(&value.abs()) {
        return format!("{value:.2e}");
    }
    let decimals = (2 - value.abs().log10().floor() as i32).max(0) as usize;
    let text = format!("{value:.decimals$}");
    if decimals == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').to_owned() }
}
