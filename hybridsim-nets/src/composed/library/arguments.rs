//! The values that an instance gives to the parameters of its type.

use std::ops::RangeInclusive;

use hybridsim_files::hooks::Timetable;

use crate::composed::component::Capacity;
use crate::composed::describe::{Instance, Name};
use crate::composed::value::Value;
use crate::file::{Amount, FileError, Unit};

/// The most seconds that a component's own time can be.
const LONGEST: f64 = 1e9;

pub(in crate::composed) struct Arguments<'a> {
    name: &'a Name,
    given: &'a [(Name, Vec<Value>)],
}

impl<'a> Arguments<'a> {
    /// Refuses a value for any parameter but those that are `known`.
    pub fn new(name: &'a Name, instance: &'a Instance, known: &[&str]) -> Result<Arguments<'a>, FileError> {
        let Some((stray, _)) =
            instance.arguments.iter().find(|(name, _)| !known.contains(&name.text.as_str()))
        else {
            return Ok(Arguments { name, given: &instance.arguments });
        };
        let error = stray.error(format!("the type of `{name}` has no parameter `{stray}`"));
        Err(match stray.text.as_str() {
            "role" | "peer" => error.help(format!("did you mean `{stray}s`?")),
            // Every unknown key of an instance is read as a parameter, so a role that lacks its `roles.` ends
            // up here.
            other => error.suggest(other, known).help(format!("a role is bound as `roles.{stray}`")),
        })
    }

    pub(super) fn list(&self, parameter: &str) -> Option<&'a (Name, Vec<Value>)> {
        self.given.iter().find(|(name, _)| name.text == parameter)
    }

    pub fn get(&self, parameter: &str) -> Result<Option<&'a Value>, FileError> {
        match self.list(parameter) {
            Some((_, values)) if values.len() == 1 => Ok(values.first()),
            Some((name, _)) => Err(name.error(format!("`{name}` takes one value"))),
            None => Ok(None),
        }
    }

    pub(super) fn missing(&self, parameter: &str) -> FileError {
        self.name.error(format!("instance `{}` needs a value for `{parameter}`", self.name))
    }

    pub(super) fn require(&self, parameter: &str) -> Result<&'a Value, FileError> {
        self.get(parameter)?.ok_or_else(|| self.missing(parameter))
    }

    /// The value, or zero.
    pub(super) fn cost(&self, parameter: &str) -> Result<Value, FileError> {
        Ok(self.get(parameter)?.cloned().unwrap_or_else(|| 0.into()))
    }

    /// A time or a distribution of times, which is zero unless given.
    pub(super) fn times(&self, parameter: &str) -> Result<Amount, FileError> {
        self.cost(parameter)?.0.amount_in(&Unit::seconds())
    }

    /// A constant in `unit` within `range`, which is zero unless given.
    pub(super) fn within(
        &self,
        parameter: &str,
        unit: &Unit,
        range: RangeInclusive<f64>,
    ) -> Result<f64, FileError> {
        let value = self.cost(parameter)?.0;
        match value.value_in(unit)? {
            number if range.contains(&number) => Ok(number),
            number => {
                let (least, most) = range.into_inner();
                Err(value.error(
                    format!("`{parameter}` must be from {least} to {most} {unit}").trim_end().to_owned()
                        + &format!(", not {number}"),
                ))
            }
        }
    }

    pub(super) fn seconds(&self, parameter: &str, least: f64) -> Result<f64, FileError> {
        self.within(parameter, &Unit::seconds(), least..=LONGEST)
    }

    /// A whole number above zero, which is 1 unless given, or a calendar of whole numbers.
    pub(super) fn capacity(&self, parameter: &str) -> Result<Capacity, FileError> {
        let given = self.get(parameter)?.and_then(|Value(given)| Some((given, given.calendar()?)));
        let Some((given, Timetable { calendar, unit })) = given else {
            return Ok(Capacity::Fixed(self.count(parameter, 1)?.unwrap_or(1)));
        };
        if let Some(unit) = unit.as_ref().filter(|unit| !unit.is_none()) {
            return Err(given.error(format!("`{parameter}` is a count, but this calendar is in `{unit}`")));
        }
        // A scale such as 0.1 leaves its rounding in the products.
        let is_count =
            |value: f64| (0.0..=u32::MAX.into()).contains(&value) && (value - value.round()).abs() < 1e-9;
        if let Some((offset, value)) = calendar.entries().find(|&(_, value)| !is_count(value)) {
            let (at, most) = (calendar.label(offset), u32::MAX);
            return Err(given.error(format!(
                "`{parameter}` is a whole number from 0 to {most}, but this calendar has {value} at {at}"
            )));
        }
        match calendar.map(f64::round) {
            never if never.mean() == 0.0 => {
                Err(given.error("this calendar is always zero, so nothing would be served"))
            }
            counts => Ok(Capacity::Rostered(counts)),
        }
    }

    /// A whole number of at least `least`, if it is given.
    pub(super) fn count(&self, parameter: &str, least: usize) -> Result<Option<usize>, FileError> {
        let count = |value: &Value| match value.0.count()? {
            count if count < least => Err(value.0.error(format!("`{parameter}` must be at least {least}"))),
            count => Ok(count),
        };
        self.get(parameter)?.map(count).transpose()
    }
}

pub(super) fn name_in(value: &Value) -> Result<Name, FileError> {
    Ok(Name::at(value.0.text()?, value.0.origin()))
}
