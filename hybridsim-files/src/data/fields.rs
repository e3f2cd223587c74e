//! Decides which cells each chosen column is made of: one, a date and a time of day, or the two of a formula.

use super::cells::{is_same_name, operands};
use super::column::Column;
use super::content::{Content, content};
use super::error::{Fault, quoted};
use super::options::{Kind, Options};
use super::pairs::{self, Pair};
use super::records::{Place, Records};
use super::time_numbers::EPOCH;
use super::{dates, units};

/// A column of the file that is read.
pub(super) struct Field<'a> {
    pub place: Place,
    /// The time of day that goes with it.
    pub clock: Option<(Place, Pair)>,
    pub column: Column<'a>,
}

/// Where a chosen column comes from, by the positions of fields.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Field(usize),
    /// Arithmetic on two numbers.
    Numbers(usize, char, usize),
    /// The seconds from the second time to the first.
    Between(usize, usize),
    /// A time, plus or minus a length.
    Shifted(usize, char, usize),
}

#[derive(Default)]
pub(super) struct Plan<'a> {
    pub fields: Vec<Field<'a>>,
    pub outputs: Vec<(String, Kind, Source)>,
    pub notes: Vec<String>,
}

/// Whether a column of a difference holds points in time, to judge by its name and its first cell.
fn is_instant(name: &str, cell: &str) -> bool {
    const STEMS: [&str; 9] =
        ["start", "begin", "finish", "stop", "arriv", "depart", "submit", "complet", "timestamp"];
    let is_named = units::words(name).iter().any(|word| {
        ["end", "ended", "endtime"].contains(&word.as_str())
            || STEMS.iter().any(|stem| word.starts_with(stem))
    });
    let is_epoch =
        |value: f64| [1.0, 1e3, 1e6, 1e9].iter().any(|scale| EPOCH.contains(&((value / scale) as i128)));
    is_named
        || cell.parse().is_ok_and(is_epoch)
        || (content(cell) != Content::Number && dates::parse(cell, true).is_some())
}

impl<'a> Plan<'a> {
    /// The plan that the current row suggests.
    pub fn new(
        records: &Records,
        columns: &[(String, Kind)],
        options: &'a Options,
    ) -> Result<Plan<'a>, Fault> {
        let mut plan = Plan::default();
        let time = columns.iter().find(|(_, kind)| *kind == Kind::Time).map(|(name, _)| name.as_str());
        for (name, kind) in columns {
            // A column that really has such a name comes before a formula.
            let formula = operands(name, |name| records.has(name)).filter(|_| !records.has(name));
            let source = match (kind, formula) {
                (Kind::Time, _) => plan.time(records, name, formula, options)?,
                (Kind::Text, _) | (_, None) => Source::Field(plan.add(records, name, *kind, options)?),
                (_, Some((a, sign, b))) => {
                    let mut are_times = false;
                    for name in [a, b] {
                        are_times |= time.is_some_and(|time| is_same_name(time, name))
                            || is_instant(name, records.cell(&records.place(name)?)?.0);
                    }
                    let are_times =
                        // Two instants are subtracted as exact nanoseconds. As floats, counts since 1970 would
                        // lose their last digits.
                        are_times && sign == '-' && *kind != Kind::Count && records.log().is_none();
                    let kind = if are_times { Kind::Time } else { Kind::Number };
                    let (a, b) = (plan.add(records, a, kind, options)?, plan.add(records, b, kind, options)?);
                    [a, b].into_iter().for_each(|field| plan.fields[field].column.is_end = are_times);
                    if are_times { Source::Between(a, b) } else { Source::Numbers(a, sign, b) }
                }
            };
            plan.outputs.push((name.clone(), *kind, source));
        }
        Ok(plan)
    }

    fn add(
        &mut self,
        records: &Records,
        name: &str,
        kind: Kind,
        options: &'a Options,
    ) -> Result<usize, Fault> {
        self.fields.push(Field {
            place: records.place(name)?,
            clock: None,
            column: Column::new(name, kind, options),
        });
        Ok(self.fields.len() - 1)
    }

    /// Adds a field for the two columns, if they are a date and a time of day.
    fn pair(
        &mut self,
        records: &Records,
        date: &str,
        clock: &str,
        is_formula: bool,
        options: &'a Options,
    ) -> Result<Option<usize>, Fault> {
        let (days, clocks) = (records.place(date)?, records.place(clock)?);
        let (day, time) = (records.cell(&days)?.0, records.cell(&clocks)?.0);
        // Two plain numbers in a sum are a time and a length, unless the first is called a date.
        let is_sum =
            is_formula && !units::speaks_of_days(date) && (day.contains(':') || !pairs::is_date(day));
        let is_reversed =
            units::speaks_of_days(clock) && !units::speaks_of_days(date) && !pairs::is_date(day);
        if !pairs::is_day(date, day) || !pairs::is_clock(time) || is_sum || is_reversed {
            return Ok(None);
        }
        let column = Column::new(&format!("{date} + {clock}"), Kind::Time, options);
        self.fields.push(Field { place: days, clock: Some((clocks, Pair::new(clock, options))), column });
        Ok(Some(self.fields.len() - 1))
    }

    fn time(
        &mut self,
        records: &Records,
        name: &str,
        formula: Option<(&str, char, &str)>,
        options: &'a Options,
    ) -> Result<Source, Fault> {
        let earlier = options.earlier_time.as_deref().filter(|earlier| !is_same_name(earlier, name));
        let halves = match formula {
            Some((a, sign, b)) => (sign == '+').then_some((a, b)),
            None => earlier.filter(|earlier| records.has(earlier)).map(|earlier| (earlier, name)),
        };
        // The date and the time of day may have been chosen in either order.
        for (date, clock) in halves.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
            if let Some(field) = self.pair(records, date, clock, formula.is_some(), options)? {
                return Ok(Source::Field(field));
            }
        }
        if let (Some(date), Some((clock, sign @ ('+' | '-'), length))) = (earlier, formula)
            && records.has(date)
            && let Some(field) = self.pair(records, date, clock, false, options)?
        {
            return Ok(Source::Shifted(field, sign, self.add(records, length, Kind::Number, options)?));
        }
        if let Some(earlier) = earlier {
            let why = if records.has(earlier) {
                "they are not a date and a time of day"
            } else {
                "there is no such column"
            };
            self.notes.push(format!(
                "the times come from {} alone, and not from {}: {why}",
                quoted(name),
                quoted(earlier)
            ));
        }
        match formula {
            None => Ok(Source::Field(self.add(records, name, Kind::Time, options)?)),
            Some((a, sign @ ('+' | '-'), b)) => {
                let time = self.add(records, a, Kind::Time, options)?;
                Ok(Source::Shifted(time, sign, self.add(records, b, Kind::Number, options)?))
            }
            Some(_) => Err(Fault::new(format!(
                "{} is no time: a time can only have a length added or taken away",
                quoted(name)
            ))),
        }
    }
}
