//! Times as the microseconds of Chrome's trace format, such that slices which touch never come to overlap.
//!
//! A slice is a start and a length. A reader parses each as a double, and either adds them or first multiplies them
//! by 1,000. If any of that rounds up, the slice ends after its successor's start, and Perfetto drops one of the two.

use std::io;

use hybridsim_core::Time;

use super::fields::Decimal;

/// Below this many nanoseconds, a double's error in microseconds is too small to round to another nanosecond.
const EXACT: u128 = 1 << 49;

/// Rounds a late time down to a multiple of 125 ns times a power of two. That is a binary fraction of a microsecond
/// and a whole number of nanoseconds, and has few enough bits for every step of a reader to be exact.
fn on_grid(time: Time) -> io::Result<u128> {
    let nanos = time.as_nanos();
    if nanos > i64::MAX as u128 {
        return Err(io::Error::other("Chrome's trace format ends at 292 years: choose another format"));
    }
    if nanos < EXACT {
        return Ok(nanos);
    }
    // A time is rounded only within its own power of two, so that the order of times is kept.
    let floor =
        |nanos: u128| nanos - nanos % (125 << (nanos.ilog2() + 1).saturating_sub(f64::MANTISSA_DIGITS));
    let power = 1 << nanos.ilog2();
    let first = power + (125 << (nanos.ilog2() + 1).saturating_sub(f64::MANTISSA_DIGITS));
    Ok(floor(nanos).max(floor(first)))
}

pub(super) fn instant(time: Time) -> io::Result<Decimal> {
    Ok(Decimal(on_grid(time)?, 3))
}

/// The start and the length.
pub(super) fn stretch(start: Time, end: Time) -> io::Result<[String; 2]> {
    let (from, to) = (on_grid(start)?, on_grid(end)?);
    let mut length = to - from;
    if to >= EXACT {
        // The start may be on a finer grid than the end, and then the difference has too many bits.
        length -= length % (125 << (to.ilog2() + 1).saturating_sub(f64::MANTISSA_DIGITS));
    }
    let text = |nanos| Decimal(nanos, 3).to_string();
    let [from_read, to_read, length_read] =
        [from, to, length].map(|nanos| text(nanos).parse().unwrap_or(f64::NAN));
    if from_read + length_read <= to_read {
        return Ok([text(from), text(length)]);
    }
    // As 0.1 + 0.2 is above 0.3. The cut is far below a nanosecond.
    let cut = (to_read.next_down() - from_read).next_down().max(0.0);
    Ok([text(from), cut.to_string()])
}
