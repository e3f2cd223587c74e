//! Works out the chosen columns from the checked cells: time zones, formulas and the order of the rows.
//!
//! This is a second pass, since how a cell reads is known only at the end of the file. A sorted file with plain
//! columns needs none.

use std::time::Duration;

use hybridsim_core::Time;

use super::cells::is_same_name;
use super::error::{Fault, quoted};
use super::fields::Source;
use super::options::{Kind, Options, PARTS};
use super::scale::{DAY, Origin, SECOND, Settled};
use super::spool::{Spool, no_room};
use super::store::{Layout, Sorter, Store, Value, decode};
use super::summary::counted;
use super::units;
use super::zones::{Order, Zone};

pub(super) struct Derivation<'a> {
    pub fields: Layout,
    pub outputs: &'a [(String, Kind, Source)],
    /// The field of the arrival times.
    pub time: Option<usize>,
    pub zone: Option<Zone>,
    pub options: &'a Options,
}

fn number(value: &Value) -> f64 {
    if let Value::Number(number) = value { *number } else { f64::NAN }
}

impl Derivation<'_> {
    fn scale(&self, field: usize) -> &Settled {
        &self.fields[field].2
    }

    fn unit(&self, field: usize) -> Option<Duration> {
        units::of_column(&self.fields[field].0, self.scale(field))
    }

    /// The zone in which a field's clock is to be read.
    fn zone_of(&self, field: usize) -> Option<&Zone> {
        self.zone.as_ref().filter(|_| self.scale(field).counted_from == Origin::Local)
    }

    /// The nanoseconds that a field's time could be, from what it is counted from.
    fn instants(&self, field: usize, values: &[Value], line: u64) -> Result<[i128; 2], Fault> {
        let since = if let Value::Time(nanos) = values[field] { nanos as i128 } else { 0 };
        let time = self.scale(field).start().unwrap_or(0) + since;
        self.zone_of(field).map_or(Ok([time; 2]), |zone| zone.instants(time, line))
    }

    /// How a chosen column reads, and the factors for its two operands. It adds to the `notes`.
    fn settle(
        &self,
        name: &str,
        source: Source,
        notes: &mut Vec<String>,
    ) -> Result<(Settled, [f64; 2]), Fault> {
        let computed = Settled { is_computed: true, ..Settled::default() };
        let (seconds, name) = (Settled { is_seconds: true, ..computed }, quoted(name));
        Ok(match source {
            Source::Field(field) => (Settled { reading: 0, ..*self.scale(field) }, [1.0; 2]),
            Source::Shifted(time, _, length) => {
                let usual = Duration::from_nanos(self.scale(time).unit as u64);
                if self.unit(length).is_none() {
                    notes.push(format!("the lengths in {name} are taken as {}", units::plural(usual)));
                }
                (*self.scale(time), [1.0, self.unit(length).unwrap_or(usual).as_nanos() as f64])
            }
            Source::Between(end, start) => {
                let [a, b] = [end, start].map(|field| self.scale(field));
                let origin =
                    |field| self.zone_of(field).map_or(self.scale(field).counted_from, |_| Origin::Utc);
                let are_named =
                    [end, start].iter().all(|&field| units::named(&self.fields[field].0).is_some());
                let are_counts = [a, b].iter().all(|it| it.is_numeric && it.digits.is_none());
                let is_like =
                    if are_counts { a.unit == b.unit || are_named } else { origin(end) == origin(start) };
                if !is_like {
                    return Err(Fault::new(format!(
                        "the two times of {name} are not written alike, in their units, dates or zones"
                    )));
                }
                (seconds, [1.0; 2])
            }
            Source::Numbers(a, sign, b) => match (self.unit(a), sign, self.unit(b)) {
                (Some(a), '+' | '-', Some(b)) if a != b => (seconds, [a, b].map(|unit| unit.as_secs_f64())),
                (Some(a), '/', Some(b)) => (computed, [a, b].map(|unit| unit.as_secs_f64())),
                (Some(_), '*', Some(_)) | (None, '/', _) | (None, _, None) => (computed, [1.0; 2]),
                (first @ Some(unit), _, other) | (first @ None, _, other @ Some(unit)) => {
                    if "+-".contains(sign) && first != other {
                        notes.push(format!("both columns of {name} are taken as {}", units::plural(unit)));
                    }
                    let is_seconds = self.scale(a).is_seconds || self.scale(b).is_seconds;
                    (Settled { unit: unit.as_nanos() as i128, is_seconds, ..computed }, [1.0; 2])
                }
            },
        })
    }

    /// Each chosen column of numbers or times, with its unit in words.
    pub fn units(&self) -> Vec<(String, String)> {
        let described = |(name, kind, source): &(String, Kind, Source)| {
            let (scale, _) =
                self.settle(name, *source, &mut Vec::new()).ok().filter(|_| *kind != Kind::Text)?;
            let unit = units::plural(Duration::from_nanos(scale.unit as u64));
            let words = match (kind, scale.counted_from) {
                (Kind::Time, Origin::Utc) if scale.is_numeric && scale.zero == 0 => {
                    format!("{unit} since 1970")
                }
                (Kind::Time, _) if scale.is_numeric && scale.digits.is_none() => unit,
                (Kind::Time, Origin::Midnight) => "times of day".to_owned(),
                (Kind::Time, Origin::Utc) => "dates with a zone".to_owned(),
                (Kind::Time, _) => {
                    self.options.time_zone.as_ref().map_or("dates".to_owned(), |it| format!("dates in {it}"))
                }
                (Kind::Count, _) => "counts".to_owned(),
                _ => units::of_column(name, &scale).map_or("plain numbers".to_owned(), units::plural),
            };
            let name = if let Source::Field(field) = source { &self.fields[*field].0 } else { name };
            Some((name.clone(), words))
        };
        self.outputs.iter().filter_map(described).collect()
    }

    fn order(&self, spool: &Spool, count: u64) -> Result<Order, Fault> {
        // The direction of the file must be known before any time in a repeated hour is placed, so this takes a
        // pass of its own.
        let (mut order, mut input) = (Order::default(), spool.reader(0));
        if let Some(time) =
            self.time.filter(|&time| self.zone_of(time).is_some() && !self.options.local_times)
        {
            for _ in 0..count {
                let (values, line) = decode(&self.fields, &mut input).map_err(no_room)?;
                let [first, last] = self.instants(time, &values, line)?;
                if first == last {
                    order.see(first);
                }
            }
        }
        Ok(order)
    }

    /// The chosen columns of the `count` rows in `spool`, unless no row is left. `found` is told the line of each.
    pub fn store(
        &self,
        spool: Spool,
        count: u64,
        notes: &mut Vec<String>,
        skipped: &mut Vec<(u64, String)>,
        found: &mut impl FnMut(u64),
    ) -> Result<Option<Store>, Fault> {
        let is_plain = self.outputs.iter().all(|output| matches!(output.2, Source::Field(_)));
        let mut input = spool.reader(0);
        // The first pass has already written the rows in their final form and order.
        if is_plain && self.time.is_none_or(|time| self.zone.is_none() && !self.scale(time).unsorted) {
            for _ in 0..if self.time.is_none() { count } else { 0 } {
                found(decode(&self.fields, &mut input).map_err(no_room)?.1);
            }
            let layout =
                self.outputs.iter().zip(&*self.fields).map(|(it, field)| (it.0.clone(), it.1, field.2));
            return Ok(Some(Store { layout: layout.collect(), spool, runs: [(0, count)].into() }));
        }
        let settled = self.outputs.iter().map(|(name, _, source)| self.settle(name, *source, notes));
        let settled = settled.collect::<Result<Vec<_>, _>>()?;
        let mut pass = Pass { order: self.order(&spool, count)?, ..Pass::default() };
        let (mut sorter, mut row, mut invalid) = (Sorter::new().map_err(no_room)?, Vec::new(), (0, 0));
        let (mut least, mut most, mut late) = (i128::MAX, i128::MIN, 0);
        for _ in 0..count {
            let (values, line) = decode(&self.fields, &mut input).map_err(no_room)?;
            match pass.row(self, &settled, &values, line, &mut row)? {
                Ok(time) => {
                    late += u64::from(time < most);
                    (least, most) = (least.min(time), most.max(time));
                    sorter.push(time, &row, line).map_err(no_room)?;
                    found(line);
                }
                Err(_) if self.options.skip_missing => {
                    invalid = (invalid.0 + 1, if invalid.0 == 0 { line } else { invalid.1 })
                }
                Err(fault) => return Err(fault.option("skip_missing")),
            }
        }
        skipped.push((
            invalid.0,
            format!("for a computed value that is not valid, the first on line {}", invalid.1),
        ));
        if invalid.0 == count {
            return Ok(None);
        } else if (most - least) as u128 > Time::MAX.as_nanos() {
            return Err(Fault::new("its times span more than the clock can show").option("time_unit"));
        }
        let counts = [
            (late, "sorted", "that came after a later time"),
            (pass.repeated, "placed", "in the hour that the clock repeats by the order of the file"),
            (pass.overnight, "took", "with an end before the start to pass midnight"),
        ];
        notes.extend(
            counts
                .iter()
                .filter(|it| it.0 > 0)
                .map(|(count, verb, rest)| format!("{verb} {} {rest}", counted(*count, "row"))),
        );
        let layout = self.outputs.iter().zip(settled).map(|((name, kind, _), (scale, _))| {
            let counted_from = match scale.counted_from {
                Origin::Local | Origin::Utc if self.zone.is_some() && self.options.local_times => {
                    Origin::Local
                }
                Origin::Local if self.zone.is_some() => Origin::Utc,
                other => other,
            };
            // With this unit, a value is its own nanoseconds.
            let times = Settled {
                origin: least,
                unit: PARTS,
                span: (most - least) as u128,
                counted_from,
                ..Settled::default()
            };
            (name.clone(), *kind, if *kind == Kind::Time { times } else { scale })
        });
        sorter.finish(layout.collect()).map(Some).map_err(no_room)
    }
}

/// What carries over from row to row.
#[derive(Default)]
struct Pass {
    order: Order,
    before: Option<i128>,
    repeated: u64,
    overnight: u64,
}

impl Pass {
    fn arrival(&mut self, of: &Derivation, field: usize, values: &[Value], line: u64) -> Result<i128, Fault> {
        let scale = of.scale(field);
        if let (true, Some(zone), Value::Time(since)) = (of.options.local_times, &of.zone, &values[field]) {
            let time = scale.start().unwrap_or(0) + *since as i128;
            return Ok(if scale.counted_from == Origin::Utc { zone.clock(time) } else { time });
        }
        let both = of.instants(field, values, line)?;
        self.repeated += u64::from(both[0] != both[1]);
        Ok(*self.before.insert(self.order.choose(both, self.before, of.options.count_column.is_some())))
    }

    /// Fills `row` and gives its time. The inner fault is that of a row which can be skipped.
    fn row(
        &mut self,
        of: &Derivation,
        settled: &[(Settled, [f64; 2])],
        values: &[Value],
        line: u64,
        row: &mut Vec<Value>,
    ) -> Result<Result<i128, Fault>, Fault> {
        let arrival = of.time.map(|field| self.arrival(of, field, values, line)).transpose()?.unwrap_or(0);
        let mut time = arrival;
        row.clear();
        for ((name, kind, source), (_, factors)) in of.outputs.iter().zip(settled) {
            let value = match *source {
                Source::Field(field) => {
                    row.push(values[field].clone());
                    continue;
                }
                Source::Shifted(_, sign, length) => {
                    // The clamp keeps the sums below from overflowing. So long a span is refused later.
                    let nanos = (number(&values[length]) * factors[1]).round().clamp(-1e30, 1e30) as i128;
                    time += if sign == '+' { nanos } else { -nanos };
                    row.push(Value::Time(0));
                    continue;
                }
                Source::Between(end, start) => {
                    let (ends, starts) = (of.instants(end, values, line)?, of.instants(start, values, line)?);
                    let is_arrival =
                        of.time.is_some_and(|it| is_same_name(&of.fields[it].0, &of.fields[start].0));
                    let from = if is_arrival && starts.contains(&arrival) { arrival } else { starts[0] };
                    // An end in the repeated hour is taken as the first instant that is not before the start.
                    let nanos = if ends[0] >= from { ends[0] } else { ends[1] } - from;
                    let is_overnight =
                        (-DAY..0).contains(&nanos) && of.scale(end).counted_from == Origin::Midnight;
                    self.overnight += u64::from(is_overnight);
                    let nanos = nanos + if is_overnight { DAY } else { 0 };
                    let zone = of.time.and_then(|time| of.zone_of(time)).filter(|_| !of.options.local_times);
                    let dated = zone.filter(|_| nanos >= 0 && of.scale(end).counted_from == Origin::Midnight);
                    dated.map_or(Ok(nanos), |zone| zone.length(arrival, from, nanos, line))? as f64
                        / SECOND as f64
                }
                Source::Numbers(a, sign, b) => {
                    let (a, b) = (number(&values[a]) * factors[0], number(&values[b]) * factors[1]);
                    match sign {
                        '+' => a + b,
                        '-' => a - b,
                        '*' => a * b,
                        _ => a / b,
                    }
                }
            };
            let cause = match kind {
                _ if !value.is_finite() => "not a finite number",
                Kind::Cost if value < 0.0 => "negative, which a cost or a rate cannot be",
                Kind::Count if value < 0.0 || value.fract() != 0.0 => "not a count",
                _ => {
                    row.push(Value::Number(value + 0.0));
                    continue;
                }
            };
            return Ok(Err(Fault::at(line, format!("{} is {value}: that is {cause}", quoted(name)))));
        }
        Ok(Ok(time))
    }
}
