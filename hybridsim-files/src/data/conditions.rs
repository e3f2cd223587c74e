//! Tests a row's cell against a condition such as `status = done` or `size >= 10`.

use std::cmp::Ordering;

use super::dates::{self, Style};
use super::error::{Fault, quoted};
use super::options::{Options, Readings};
use super::{durations, numbers};

/// Each sign, with whether it holds for a cell that is less than the value, equal to it, and greater.
const SIGNS: [(&str, [bool; 3]); 8] = [
    ("<=", [true, true, false]),
    (">=", [false, true, true]),
    ("!=", [true, false, true]),
    ("<>", [true, false, true]),
    ("==", [false, true, false]),
    ("=", [false, true, false]),
    ("<", [true, false, false]),
    (">", [false, false, true]),
];

pub(super) struct Condition<'a> {
    pub text: &'a str,
    pub column: &'a str,
    holds: [bool; 3],
    /// Each alternative, with what it is if it is more than text.
    values: Vec<(&'a str, Option<(Style, Readings)>)>,
    options: &'a Options,
}

/// A number, a length of time in seconds, or a date, in each way that it could be read.
fn value(text: &str, options: &Options) -> Option<(Style, Readings)> {
    let mut plain = String::new();
    let mut number = |mark| numbers::normalize(text, mark, &mut plain).and_then(|()| numbers::exact(&plain));
    let readings = [number('.'), number(','), None];
    if readings != [None; 3] {
        return Some((Style::Number, readings));
    } else if let Ok(Some(seconds)) = durations::parse(text, options.duration_format) {
        return value(&seconds.to_string(), options)
            .map(|(style, [point, ..])| (style, [point, point, None]));
    }
    // A clock is compared as it is written, whatever its offset.
    let (style, readings) = dates::parse(text, true).filter(|(_, readings)| *readings != [None; 3])?;
    Some((if style == Style::Clock { Style::Number } else { Style::Local }, readings))
}

impl<'a> Condition<'a> {
    pub fn parse(text: &'a str, options: &'a Options) -> Result<Condition<'a>, Fault> {
        let fault = |cause: &str| Fault::new(format!("the condition {} {cause}", quoted(text)));
        let mut starts = text.match_indices(['<', '>', '!', '=']).map(|(at, _)| at);
        let found = starts.find_map(|at| Some((at, SIGNS.iter().find(|it| text[at..].starts_with(it.0))?)));
        let (at, &(sign, holds)) =
            found.filter(|(at, _)| !text[..*at].trim().is_empty()).ok_or_else(|| {
                fault(
                    "is not a column, a comparison and a value, as \"status = done\" and \"size >= 10\" are",
                )
            })?;
        let bare = |text: &'a str| text.trim().trim_matches(['"', '\'']);
        let values = text[at + sign.len()..].split('|').map(bare).map(|text| {
            // The condition's own numbers have a decimal point where they could have one.
            let certain = |(style, readings): (Style, Readings)| match style {
                Style::Number => (style, [readings[0].or(readings[1]); 3]),
                _ => (style, readings),
            };
            (text, value(text, options).map(certain))
        });
        let condition =
            Condition { text, column: bare(&text[..at]), holds, values: values.collect(), options };
        if condition.orders() && !matches!(condition.values[..], [(_, Some(_))]) {
            return Err(fault("needs one number or date to compare with. Give each comparison on its own"));
        }
        Ok(condition)
    }

    fn orders(&self) -> bool {
        // Only `<`, `<=`, `>` and `>=` tell less from greater.
        self.holds[0] != self.holds[2]
    }

    /// Whether a row with this `cell` is kept. Where a cell reads in two ways, both must agree, unless it
    /// `has_point` for certain.
    pub fn keeps(&self, cell: &str, is_missing: bool, has_point: bool, line: u64) -> Result<bool, Fault> {
        let fault =
            |cause| Fault::at(line, format!("{} in column {} {cause}", quoted(cell), quoted(self.column)));
        // A missing value is neither less nor greater than anything.
        if self.orders() && is_missing {
            return Ok(false);
        }
        let known = self.values.iter().any(|it| it.1.is_some()).then(|| value(cell, self.options)).flatten();
        for (text, wanted) in &self.values {
            let outcome = match (known, wanted) {
                (Some((style, readings)), Some((other, wanted))) if style == *other => {
                    let (chosen, option) = match style {
                        Style::Number => {
                            let point = (has_point && readings[0].is_some()).then_some(0);
                            (self.options.decimal_mark.map(|mark| mark as usize).or(point), "decimal_mark")
                        }
                        _ => (self.options.date_order.map(|order| order as usize), "date_order"),
                    };
                    // Rows are filtered before their column is settled, so every reading that is still possible
                    // must give one answer.
                    let ways = (0..3).filter(|&way| chosen.is_none_or(|it| it == way));
                    let mut outcomes =
                        ways.filter_map(|way| Some(self.outcome(readings[way]?.cmp(&wanted[way]?))));
                    let first = outcomes.next();
                    first.filter(|first| outcomes.all(|it| it == *first)).ok_or_else(|| {
                        fault(format!("is ambiguous for the condition {}", quoted(self.text))).option(option)
                    })?
                }
                _ if self.orders() => return Err(fault(format!("cannot be compared with {}", quoted(text)))),
                _ => cell.to_lowercase() == text.to_lowercase(),
            };
            if self.orders() {
                return Ok(outcome);
            } else if outcome {
                return Ok(self.holds[1]);
            }
        }
        Ok(!self.holds[1])
    }

    /// Whether an order holds, or else whether the two are equal.
    fn outcome(&self, order: Ordering) -> bool {
        if self.orders() { self.holds[(order as i8 + 1) as usize] } else { order.is_eq() }
    }
}
