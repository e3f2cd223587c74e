//! Turns a count for each interval into that many arrivals within it.

use std::collections::BTreeMap;

use hybridsim_core::Time;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::error::Fault;
use super::options::Options;
use super::scale::DAY;
use super::store::{Store, Value};
use super::units;

const MOST_ARRIVALS: f64 = 1e9;
/// The most intervals with arrivals that may cover one instant.
const MOST_AT_ONCE: u64 = 100_000;
const HOUR: u128 = DAY as u128 / 24;

#[derive(Clone)]
pub(super) struct Spread {
    /// The nanoseconds that a row covers.
    interval: u128,
    /// Rows are days or months of the calendar, so one lasts until the next if that is up to so much later.
    slack: u128,
    evenly: bool,
    arrivals: u64,
    span: u128,
}

fn count(values: &[Value]) -> f64 {
    if let Some(Value::Number(count)) = values.last() { *count } else { 0.0 }
}

/// A gap to the nearest minute or second, where that changes it by little.
fn rounded(gap: u128) -> u128 {
    let mut near = [HOUR / 60, HOUR / 3600].into_iter().map(|unit| (gap + unit / 2) / unit * unit);
    near.find(|near| near.abs_diff(gap) <= gap / 50).unwrap_or(gap)
}

/// A row whose arrivals are under way.
struct Interval {
    start: u128,
    length: u128,
    values: Vec<Value>,
    done: u64,
    /// The share of it that has passed.
    passed: f64,
}

impl Spread {
    pub fn new(store: &Store, options: &Options, notes: &mut Vec<String>) -> Result<Spread, Fault> {
        let (mut arrivals, mut last, mut at_once) = (0.0, 0, 0);
        // The shortest gap between two times, the longest, and what divides them all.
        let (mut least, mut most, mut common) = (u128::MAX, 0, 0);
        for (time, values) in store.iter() {
            arrivals += count(&values);
            at_once = if time == last { at_once + 1 } else { 1 };
            if arrivals > MOST_ARRIVALS || at_once > MOST_AT_ONCE {
                return Err(Fault::new(format!(
                    "its counts are over the limit of {MOST_ARRIVALS} arrivals in all, or of {MOST_AT_ONCE} rows for one interval"
                )));
            }
            let mut gap = time - std::mem::replace(&mut last, time);
            if gap > 0 {
                (least, most) = (least.min(gap), most.max(gap));
            }
            // Euclid's algorithm, over all the gaps so far.
            while gap > 0 {
                (common, gap) = (gap, common % gap);
            }
        }
        // Months differ in length, and a day has 23 or 25 hours when the clocks change. So neither has one gap
        // that divides the others.
        let is_monthly = (28 * 24 * HOUR - HOUR..=31 * 24 * HOUR).contains(&least)
            && most <= 31 * 24 * HOUR + HOUR
            && least != most;
        let is_daily = (23 * HOUR..=24 * HOUR).contains(&least) && common == HOUR;
        // A monitor is not quite punctual, and a spreadsheet rounds its times.
        let is_nearly_regular = || {
            let (step, mut last) = (rounded(least), 0);
            store
                .iter()
                .all(|(time, _)| (time - std::mem::replace(&mut last, time) + step / 50) % step <= step / 25)
        };
        let (interval, slack) = match options.interval.map(|it| it.as_nanos()) {
            _ if arrivals == 0.0 => return Err(Fault::new("all its counts are zero, so nothing arrives")),
            Some(given) if given > least + if given >= 24 * HOUR { given / 10 } else { given / 50 } => {
                let gap = units::length(least as f64 / 1e9);
                return Err(Fault::new(format!(
                    "some rows are {gap} apart, so their intervals would overlap"
                ))
                .option("interval"));
            }
            Some(given) => (given, 0),
            None if is_monthly => (30 * 24 * HOUR, 25 * HOUR),
            None if is_daily => (24 * HOUR, HOUR),
            None if least == common => (least, 0),
            None if most > 0 && is_nearly_regular() => (rounded(least), rounded(least) / 50),
            None => {
                return Err(Fault::new("its times do not show how long the interval of a count is")
                    .option("interval"));
            }
        };
        if last.saturating_add(interval) > Time::MAX.as_nanos() {
            return Err(Fault::new("its intervals span more than the clock can show").option("interval"));
        }
        let length =
            if is_monthly && slack > 0 { "month".to_owned() } else { units::length(interval as f64 / 1e9) };
        let how = if options.evenly { "evenly" } else { "at random" };
        let gaps =
            if most > interval + slack { ", and none come in the intervals that have no row" } else { "" };
        notes.push(format!("each count's arrivals are spread {how} over the {length} from its time{gaps}"));
        Ok(Spread {
            interval,
            slack,
            evenly: options.evenly,
            arrivals: arrivals as u64,
            span: last + interval,
        })
    }

    /// The arrivals, and the nanoseconds that the intervals cover.
    pub fn extent(&self) -> (u64, u128) {
        (self.arrivals, self.span)
    }

    /// The time of the next arrival in an interval, if one is left.
    fn next(&self, of: &mut Interval, random: &mut Xoshiro256PlusPlus) -> Option<u128> {
        let all = count(&of.values) as u64;
        let left = all.checked_sub(of.done).filter(|&left| left > 0)?;
        let since = if self.evenly {
            of.length * u128::from(of.done) / u128::from(all)
        } else {
            // The least of the uniform points that are left. Given its count, that is how a Poisson process falls.
            of.passed += (1.0 - of.passed) * -libm::expm1(libm::log1p(-random.random::<f64>()) / left as f64);
            ((of.passed * of.length as f64) as u128).min(of.length - 1)
        };
        of.done += 1;
        Some(of.start + since)
    }

    /// The arrivals of `rows` in order of time, each with the values of its row.
    pub fn arrivals<R: Iterator<Item = (u128, Vec<Value>)>>(
        &self,
        rows: R,
        seed: u64,
    ) -> impl Iterator<Item = (u128, Vec<Value>)> + use<R> {
        let (spread, mut rows, mut random) =
            (self.clone(), rows.peekable(), Xoshiro256PlusPlus::seed_from_u64(seed));
        // Rows of one time, such as one for each kind of call, share an interval.
        let mut pending = BTreeMap::new();
        std::iter::from_fn(move || {
            // Each row has only its next arrival waiting, so memory does not grow with the counts.
            while pending.is_empty() {
                let start = rows.peek()?.0;
                let group = Vec::from_iter(std::iter::from_fn(|| rows.next_if(|row| row.0 == start)));
                let gap = rows.peek().map(|next| next.0 - start);
                let length =
                    gap.filter(|&gap| gap <= spread.interval + spread.slack).unwrap_or(spread.interval);
                for (index, (_, values)) in group.into_iter().enumerate() {
                    let mut interval = Interval { start, length, values, done: 0, passed: 0.0 };
                    pending.extend(
                        spread.next(&mut interval, &mut random).map(|time| ((time, index), interval)),
                    );
                }
            }
            let ((time, index), mut interval) = pending.pop_first()?;
            let values = interval.values.clone();
            pending.extend(spread.next(&mut interval, &mut random).map(|next| ((next, index), interval)));
            Some((time, values))
        })
    }
}
