//! Fits a calendar of rates to arrival times: each slot's count over the time for which it was observed.

use std::ops::Range;
use std::time::Duration;

use hybridsim_files::hooks::Origin;
use hybridsim_resources::Calendar;

use super::error::{FitError, require};
use super::law::Law;
use super::poisson::{self, Gaps, PoissonCheck, Repeats};
use super::solve::common_divisor;
use crate::data::Rows;

const SECOND: u128 = 1_000_000_000;
pub(super) const DAY: u128 = 86_400 * SECOND;
const MOST_SLOTS: u128 = 10_080;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cycle {
    Daily,
    Weekly,
    Other(Duration),
}

/// How to fit a [`Calendar`] of rates to arrival times.
///
/// A slot's rate is its count over the time for which it was observed. The data is taken to run from its first
/// arrival to its last, unless it covers [whole days](Self::whole_days). Those two arrivals only mark the ends, and
/// counting them would overstate the rates.
///
/// Two tests [check](PoissonCheck) that the arrivals look Poisson. The first compares a slot's counts from period to
/// period, and finds weekends, trends and missing days. The second looks at the gaps within slots, and finds batches
/// and appointments. If the counts vary too much, the intervals are widened.
///
/// The command `hybridsim fit` has these settings as `--every week`, `--slot` and `--whole-days`. Its hours are those
/// of the clock in the file, whatever its offset from UTC, or else those of a `--time-zone`.
///
/// ```
/// use hybridsim_study::data::DataFile;
/// use hybridsim_study::fit::ArrivalFitting;
///
/// let text = "at\n2024-03-01 09:05\n2024-03-01 09:31\n2024-03-01 10:17\n2024-03-02 09:12\n2024-03-02 09:48\n";
/// let rows = DataFile::new("calls.csv").time("at").local_times().read_from(text.as_bytes())?;
/// let rates = ArrivalFitting::daily().whole_days().fit(&rows)?;
/// assert_eq!(rates.slots()[9].rate(), 2.0 / 3600.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is fitted until `fit` is called"]
pub struct ArrivalFitting {
    cycle: Cycle,
    slot: Duration,
    whole_days: bool,
}

/// What was seen in one slot of the period.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slot {
    /// Its offset into the period.
    pub start: Duration,
    /// The arrivals that were counted.
    pub arrivals: u64,
    /// For how long it was observed, over all periods.
    pub exposure: Duration,
    /// A 95% interval for its rate. It is exact for Poisson arrivals, and widened if the counts vary more.
    pub interval: Range<f64>,
}

impl Slot {
    /// Arrivals a second. Zero if it was never observed.
    pub fn rate(&self) -> f64 {
        if self.exposure.is_zero() { 0.0 } else { self.arrivals as f64 / self.exposure.as_secs_f64() }
    }
}

/// The rates that [`ArrivalFitting`] found.
#[derive(Clone, Debug)]
pub struct ArrivalRates {
    pub(super) cycle: Cycle,
    pub(super) calendar: Calendar,
    pub(super) slots: Vec<Slot>,
    pub(super) check: PoissonCheck,
    pub(super) rows: usize,
    pub(super) origin: Option<Origin>,
    /// Whole days without an arrival, between days that have some.
    pub(super) empty_days: u128,
}

impl ArrivalFitting {
    fn new(cycle: Cycle) -> ArrivalFitting {
        ArrivalFitting { cycle, slot: Duration::from_hours(1), whole_days: false }
    }

    /// A rate for each hour of the day.
    pub fn daily() -> ArrivalFitting {
        ArrivalFitting::new(Cycle::Daily)
    }

    /// A rate for each hour of the week, from Monday.
    pub fn weekly() -> ArrivalFitting {
        ArrivalFitting::new(Cycle::Weekly)
    }

    /// A rate for each hour of another period, which starts at the midnight before the first date, or at zero.
    pub fn repeating(period: Duration) -> ArrivalFitting {
        ArrivalFitting::new(Cycle::Other(period))
    }

    /// Sets the length of a slot in place of an hour. It must divide the period into at most 10,080.
    pub fn slot(self, slot: Duration) -> ArrivalFitting {
        ArrivalFitting { slot, ..self }
    }

    /// Says that the data runs from the midnight before its first arrival to the one after its last.
    pub fn whole_days(self) -> ArrivalFitting {
        ArrivalFitting { whole_days: true, ..self }
    }

    /// Fits the times of a data file. If they have offsets, read them with
    /// [`local_times`](crate::data::DataFile::local_times), or the hours are those of UTC.
    pub fn fit(&self, rows: &Rows) -> Result<ArrivalRates, FitError> {
        let (origin, nanos) = rows
            .origin()
            .ok_or(FitError("the rows have no times: choose a column with `DataFile::time`".to_owned()))?;
        let first = match (self.cycle, origin) {
            (Cycle::Other(period), Origin::Zero) => nanos.rem_euclid(period.as_nanos().max(1) as i128),
            (Cycle::Other(_), _) => nanos.rem_euclid(DAY as i128),
            (_, Origin::Zero | Origin::Midnight) => nanos.rem_euclid(7 * DAY as i128),
            // 1970 began on a Thursday.
            _ => (nanos + 3 * DAY as i128).rem_euclid(7 * DAY as i128),
        };
        let rates = self.fit_nanos(rows.iter().map(|row| first as u128 + row.time().as_nanos()).collect())?;
        Ok(ArrivalRates { origin: Some(origin), ..rates })
    }

    /// Fits times, in any order, that are counted from the start of a period: for a week, from a Monday at 00:00.
    pub fn fit_times(&self, times: impl IntoIterator<Item = Duration>) -> Result<ArrivalRates, FitError> {
        self.fit_nanos(times.into_iter().map(|time| time.as_nanos()).collect())
    }

    fn period(&self) -> Result<u128, FitError> {
        let (period, slot) = match self.cycle {
            Cycle::Daily => (DAY, self.slot.as_nanos()),
            Cycle::Weekly => (7 * DAY, self.slot.as_nanos()),
            Cycle::Other(period) => (period.as_nanos(), self.slot.as_nanos()),
        };
        let seconds = [slot, period].map(|nanos| nanos as f64 / 1e9);
        let (slots, length) =
            (format!("slots of {} s", seconds[0]), format!("the period of {} s", seconds[1]));
        require(
            period > 0 && period.is_multiple_of(slot),
            format_args!("{slots} do not divide {length}. Choose another slot"),
        )?;
        require(
            period / slot <= MOST_SLOTS,
            format_args!("{length} has over {MOST_SLOTS} {slots}. Choose a longer slot"),
        )?;
        let is_readable = matches!(self.cycle, Cycle::Other(_)) || slot.is_multiple_of(SECOND);
        require(is_readable, "a slot of a day or a week must be a whole number of seconds")?;
        Ok(period)
    }

    fn fit_nanos(&self, mut times: Vec<u128>) -> Result<ArrivalRates, FitError> {
        let (period, slot, rows) = (self.period()?, self.slot.as_nanos(), times.len());
        require(rows >= 5, format_args!("rates need five or more arrivals, and there are {rows}"))?;
        times.sort_unstable();
        let (first, last) = (times[0], times[rows - 1]);
        require(first < last, "all the arrivals have the same time")?;
        // Ties show that the clock was cut to whole ticks, such as minutes.
        let has_ties = times.array_windows().any(|[a, b]| a == b);
        let tick = if has_ties { times.iter().copied().fold(DAY, common_divisor) } else { 0 };
        require(
            tick == 0 || slot.is_multiple_of(tick) || slot > 100 * tick,
            format_args!(
                "the times are given only to {} s, so choose a slot that is a multiple of that",
                tick as f64 / 1e9
            ),
        )?;
        // `observed` is the time that the rates are taken over, and `counted` the arrivals that belong to it.
        let (observed, counted) = if self.whole_days {
            (first / DAY * DAY..(last / DAY + 1) * DAY, &times[..])
        } else {
            // The ends are where the first and the last are expected to have been within their ticks.
            let part = |of: u128| tick / (times.iter().filter(|&&time| time == of).count() as u128 + 1);
            (first + part(first)..last + tick.max(1) - part(last), &times[1..rows - 1])
        };

        let count = (period / slot) as usize;
        let (mut arrivals, mut repeats, mut gaps) =
            (vec![0; count], vec![Repeats::default(); count], Gaps::new());
        for times in counted.chunk_by(|a, b| a / slot == b / slot) {
            let (start, index) = (times[0] / slot * slot, (times[0] % period / slot) as usize);
            arrivals[index] += times.len() as u64;
            // Only a slot that was observed whole can be compared with the same slot of other periods.
            if observed.start <= start && start + slot <= observed.end {
                repeats[index].sum += times.len() as f64;
                repeats[index].squares += (times.len() as f64).powi(2);
            }
            let span = if self.whole_days {
                start..start + slot
            } else {
                start.max(first)..(start + slot).min(last + tick.max(1))
            };
            let before_end = times.iter().map(|time| (span.end - time) as f64);
            gaps.add((span.end - span.start) as f64, before_end, common_divisor(tick, slot).min(tick) as f64);
        }
        let offsets = (0..period / slot).map(|index| index * slot);
        for (offset, repeats) in offsets.clone().zip(&mut repeats) {
            let begun_before = |time: u128| time.saturating_sub(offset).div_ceil(period);
            // Worked out from the span, since the loop above never sees a period in which the slot was empty.
            repeats.periods = begun_before((observed.end + 1).saturating_sub(slot))
                .saturating_sub(begun_before(observed.start)) as f64;
        }
        let (dispersion, counts_p_value) = poisson::dispersion(&repeats).unzip();
        // Counts that vary k times as much as Poisson counts hold as much information as a kth of the data
        // would.
        let widening =
            dispersion.filter(|_| counts_p_value <= Some(poisson::LEVEL)).map_or(1.0, |it| it.max(1.0));
        let slots = Vec::from_iter(offsets.zip(arrivals).map(|(offset, arrivals)| {
            // How much of this slot, over all periods, lies before `time`.
            let until = |time: u128| time / period * slot + (time % period).saturating_sub(offset).min(slot);
            let exposure = Duration::from_nanos_u128(until(observed.end) - until(observed.start));
            let interval = interval(arrivals as f64 / widening, exposure.as_secs_f64() / widening);
            Slot { start: Duration::from_nanos_u128(offset), arrivals, exposure, interval }
        }));
        Ok(ArrivalRates {
            cycle: self.cycle,
            calendar: calendar(self.cycle, &slots)?,
            slots,
            check: PoissonCheck { dispersion, counts_p_value, gaps_p_value: gaps.p_value() },
            rows,
            origin: None,
            empty_days: times.array_windows().map(|[a, b]| (b / DAY - a / DAY).saturating_sub(1)).sum(),
        })
    }
}

/// Garwood's interval for the rate behind a Poisson count.
fn interval(count: f64, seconds: f64) -> Range<f64> {
    let end = |shape: f64, share: f64| Law::Gamma { shape, scale: 1.0 }.quantile(share) / seconds;
    (if count > 0.0 { end(count, 0.025) } else { 0.0 })..end(count + 1.0, 0.975)
}

fn calendar(cycle: Cycle, slots: &[Slot]) -> Result<Calendar, FitError> {
    let clock = |slot: &Slot| {
        let seconds = slot.start.as_secs();
        format!("{:02}:{:02}:{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60)
    };
    let day = |slot: &Slot| {
        ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"][(slot.start.as_nanos() / DAY) as usize]
    };
    let made = match cycle {
        Cycle::Daily => Calendar::daily(slots.iter().map(|it| (clock(it), it.rate()))),
        Cycle::Weekly => {
            Calendar::weekly(slots.iter().map(|it| (format!("{} {}", day(it), clock(it)), it.rate())))
        }
        Cycle::Other(period) => Calendar::repeating(period, slots.iter().map(|it| (it.start, it.rate()))),
    };
    made.map_err(|error| FitError(error.to_string()))
}

impl ArrivalRates {
    /// The rates in arrivals a second, as `Workload::arriving` takes them.
    pub fn calendar(&self) -> &Calendar {
        &self.calendar
    }

    /// The slots, from the start of the period.
    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    /// Whether a Poisson process at these rates would give arrivals like the data's.
    pub fn poisson_check(&self) -> PoissonCheck {
        self.check
    }
}
