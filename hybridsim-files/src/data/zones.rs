//! Turns the readings of a local clock into instants, through changes to and from summer time.

use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::error::{Fault, quoted};
use super::options::Options;
use super::scale::{DAY, Origin, SECOND, Settled};

pub(super) struct Zone {
    name: String,
    rules: TimeZone,
}

impl Zone {
    pub fn named(name: &str) -> Result<Zone, Fault> {
        let bare = name.trim().trim_start_matches("UTC").trim_start_matches("GMT");
        let (hours, minutes) = bare.split_once(':').unwrap_or((bare, "0"));
        let fixed = || {
            let (hours, minutes) =
                (hours.parse::<i8>().ok()?, minutes.parse::<u8>().ok().filter(|&it| it < 60)?);
            let size = i32::from(hours).abs() * 3600 + i32::from(minutes) * 60;
            Offset::from_seconds(if bare.starts_with('-') { -size } else { size }).ok().map(TimeZone::fixed)
        };
        let rules = if bare.starts_with(['+', '-']) { fixed() } else { TimeZone::get(name.trim()).ok() };
        let fault = || {
            Fault::new(format!("{} is not a time zone, as Europe/Berlin, UTC and +05:30 are", quoted(name)))
        };
        Ok(Zone { name: name.to_owned(), rules: rules.ok_or_else(fault)? })
    }

    /// What the clock shows at an instant. Both are nanoseconds since 1970.
    pub fn clock(&self, instant: i128) -> i128 {
        let offset = Timestamp::from_nanosecond(instant).map_or(0, |it| self.rules.to_offset(it).seconds());
        instant + i128::from(offset) * SECOND
    }

    /// The first and the last instant at which the clock shows a time. They differ in the hour that it repeats.
    pub fn instants(&self, clock: i128, line: u64) -> Result<[i128; 2], Fault> {
        let shown = Timestamp::from_nanosecond(clock).map(|it| Offset::UTC.to_datetime(it));
        let shown = shown.map_err(|_| Fault::at(line, "the date is beyond those that a time zone covers"))?;
        let offsets = match self.rules.to_ambiguous_timestamp(shown).offset() {
            AmbiguousOffset::Unambiguous { offset } => [offset, offset],
            AmbiguousOffset::Fold { before, after } => [before, after],
            AmbiguousOffset::Gap { .. } => {
                let cause = format!(
                    "the clocks of {} skipped {shown}, so the file is in another zone",
                    quoted(&self.name)
                );
                return Err(Fault::at(line, cause).option("time_zone"));
            }
        };
        Ok(offsets.map(|offset| clock - i128::from(offset.seconds()) * SECOND))
    }

    /// How long it takes the clock to go `shown` further from the time of day `start`. The date is that of the
    /// instant `dated`, which may be the start, the end, or any other time of the day.
    pub fn length(&self, dated: i128, start: i128, shown: i128, line: u64) -> Result<i128, Fault> {
        let clock = self.clock(dated);
        let (time_of_day, is_end) = (clock.rem_euclid(DAY), (clock - start - shown).rem_euclid(DAY) == 0);
        let first = if is_end { clock - shown } else { clock - time_of_day + start };
        let (starts, ends) = (self.instants(first, line)?, self.instants(first + shown, line)?);
        let from = if starts.contains(&dated) { dated } else { starts[0] };
        Ok(if ends[0] >= from { ends[0] } else { ends[1] } - from)
    }
}

/// The order of a file's rows, by which a time in a repeated hour is placed.
#[derive(Default)]
pub(super) struct Order {
    last: Option<i128>,
    rises: bool,
    falls: bool,
}

impl Order {
    /// Learns from a row that is not in a repeated hour.
    pub fn see(&mut self, instant: i128) {
        let last = self.last.replace(instant).unwrap_or(instant);
        (self.rises, self.falls) = (self.rises || instant > last, self.falls || instant < last);
    }

    /// Which of two instants follows the row `before`. Rows that `differ` in time never repeat one.
    pub fn choose(&self, [first, second]: [i128; 2], before: Option<i128>, differ: bool) -> i128 {
        let step = i128::from(differ);
        // In a file that runs one way, the choice keeps it running that way. In an unsorted file it is the
        // nearer to the row before.
        let is_second = match (before, self.rises, self.falls) {
            (None, rises, falls) => falls && !rises,
            (Some(before), _, false) => first < before + step,
            (Some(before), false, true) => second <= before - step,
            (Some(before), true, true) => (second - before).abs() < (first - before).abs(),
        };
        if is_second { second } else { first }
    }
}

/// Whether clocks changed in a span in one of the regions where most logs with summer time are written.
fn spans_a_change(start: i128, span: u128) -> bool {
    // The file's clock may be up to half a day off UTC.
    let slack = 12 * 3600 * SECOND;
    let Ok(from) = Timestamp::from_nanosecond(start - slack) else { return false };
    let zones = ["Europe/Berlin", "America/New_York", "Australia/Sydney"]
        .into_iter()
        .filter_map(|it| TimeZone::get(it).ok());
    let mut changes = zones.filter_map(|zone| Some(zone.following(from).next()?.timestamp().as_nanosecond()));
    span > 0 && changes.any(|change| change <= start + span as i128 + slack)
}

/// What is to be noted about the zone, or the lack of dates, of the times in `column`. `dates` is another column
/// that has some.
pub(super) fn note(
    column: &str,
    scale: &Settled,
    has_zone: bool,
    options: &Options,
    dates: Option<String>,
) -> Option<String> {
    let times = format!("the times in {}", quoted(column));
    match (scale.counted_from, dates) {
        (Origin::Midnight, Some(dates)) => Some(format!(
            "{times} are all taken to be of one day. If their dates are in {dates}, choose both columns"
        )),
        (Origin::Zero | Origin::Midnight, _) if has_zone => {
            Some(format!("{times} have no dates, so `time_zone` has no effect"))
        }
        (Origin::Midnight, None) if scale.unsorted => Some(format!("{times} are all taken to be of one day")),
        (Origin::Local, _)
            if !has_zone && !options.local_times && spans_a_change(scale.start()?, scale.span) =>
        {
            Some(format!("{times} are taken as written. If their clock has summer time, give `time_zone`"))
        }
        _ => None,
    }
}
