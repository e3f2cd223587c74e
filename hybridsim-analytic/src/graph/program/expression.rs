//! Reads what a task enables and needs.
//!
//! The rules that come out hold numbers of tasks where they will later hold numbers of arcs.

use hybridsim_files::file::FileError;

use super::wiring::{Needs, Sends};
use crate::graph::written::{Named, Written};

const AND: &[char] = &['&', '·', '⋅', '∙', '*'];
const MOST_DEPTH: usize = 32;
/// The tokens that one rule may send or take.
const MOST_TOKENS: f64 = 1e6;
/// Weights may miss a sum of one by this much.
const ROUNDING: f64 = 1e-9;

pub(super) fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '-' | '.')
}

pub(super) fn sends(text: &Written, tasks: &Named<()>) -> Result<Sends, FileError> {
    let rule = Parser::read(text, tasks, Sends::NOTHING, |parser| parser.all_outputs().map(by_chance))?;
    limited(sent(&rule), text).map(|()| rule)
}

pub(super) fn needs(text: &Written, tasks: &Named<()>) -> Result<Needs, FileError> {
    let rule = Parser::read(text, tasks, Needs::NEVER, Parser::any_input)?;
    limited(taken(&rule), text).map(|()| rule)
}

fn sent(rule: &Sends) -> f64 {
    match rule {
        Sends::Arc(_) => 1.0,
        Sends::Times(count, part) => *count as f64 * sent(part),
        Sends::All(parts) => parts.iter().map(sent).sum::<f64>().max(1.0),
        Sends::OneOf(parts) => parts.iter().map(|part| sent(&part.1)).fold(0.0, f64::max),
    }
}

fn taken(rule: &Needs) -> f64 {
    match rule {
        Needs::Arc(_) => 1.0,
        Needs::Times(count, part) => *count as f64 * taken(part),
        Needs::All(parts) => parts.iter().map(taken).sum(),
        Needs::Any(parts) => parts.iter().map(taken).fold(0.0, f64::max),
    }
}

fn limited(tokens: f64, text: &Written) -> Result<(), FileError> {
    if tokens > MOST_TOKENS {
        return Err(text.origin.error(format!("this counts more than the limit of {MOST_TOKENS} tasks")));
    }
    Ok(())
}

/// Outputs, and the weight that was put on them. What it means depends on whether a `+` joins them.
type Weighted = (Option<f64>, Sends);

fn by_chance((weight, sends): Weighted) -> Sends {
    match weight {
        Some(chance) if chance < 1.0 => Sends::OneOf(vec![(chance, sends), (1.0 - chance, Sends::NOTHING)]),
        _ => sends,
    }
}

fn exclusive(branches: Vec<Weighted>) -> Result<Sends, FileError> {
    let given: f64 = branches.iter().filter_map(|branch| branch.0).sum();
    let open = branches.iter().filter(|branch| branch.0.is_none()).count();
    if given > 1.0 + ROUNDING || (open == 0 && given < 1.0 - ROUNDING) {
        let message = format!("the weights of an exclusive-OR add up to {}, not to 1", given as f32);
        return Err(FileError::new(message).help(
            "a branch with no weight takes the rest, `()` is one that enables nothing, and `1/3` is exact",
        ));
    }
    // With every weight given, what is missing from one is only rounding, and belongs to no branch.
    let rest = if open == 0 { 0.0 } else { (1.0 - given).max(0.0) };
    // Dividing by the total removes the rounding that was allowed above.
    let chance = |weight: Option<f64>| weight.unwrap_or(rest / open as f64) / (given + rest);
    Ok(Sends::OneOf(branches.into_iter().map(|(weight, sends)| (chance(weight), sends)).collect()))
}

struct Parser<'a> {
    rest: &'a str,
    tasks: &'a Named<()>,
    depth: usize,
}

type Rule<'a, T> = fn(&mut Parser<'a>) -> Result<T, FileError>;

impl<'a> Parser<'a> {
    fn read<T>(
        written: &'a Written,
        tasks: &'a Named<()>,
        empty: T,
        rule: Rule<'a, T>,
    ) -> Result<T, FileError> {
        let mut parser = Parser { rest: written.text.trim(), tasks, depth: 0 };
        if parser.rest.is_empty() || parser.empty_group() && parser.rest.is_empty() {
            return Ok(empty);
        }
        // The test above may have consumed a leading `()` that is only the first of several branches.
        parser.rest = written.text.trim();
        let whole = rule(&mut parser).and_then(|rule| match parser.rest.trim() {
            "" => Ok(rule),
            _ => Err(parser.unexpected("`&` or `+`")),
        });
        whole.map_err(|error| match written.origin.path() {
            Some(_) => error.at(written.origin.clone()),
            None => error.help(format!("this is in `{}`", written.text)),
        })
    }

    fn eat(&mut self, signs: &[char]) -> Option<char> {
        self.rest = self.rest.trim_start();
        let sign = self.rest.chars().next().filter(|first| signs.contains(first))?;
        self.rest = &self.rest[sign.len_utf8()..];
        Some(sign)
    }

    fn unexpected(&self, wanted: &str) -> FileError {
        match self.rest.trim() {
            "" => FileError::new(format!("the expression ends where {wanted} is expected")),
            rest => FileError::new(format!("{wanted} is expected before `{rest:.30}`")),
        }
    }

    fn word(&mut self) -> &'a str {
        let rest = self.rest.trim_start();
        let word;
        (word, self.rest) = rest.split_at(rest.find(|letter| !is_in_name(letter)).unwrap_or(rest.len()));
        word
    }

    fn task(&mut self) -> Result<usize, FileError> {
        match self.word() {
            "" => Err(self.unexpected("a task")),
            name => self.tasks.number(name),
        }
    }

    fn number(&mut self, what: &str) -> Result<f64, FileError> {
        let word = self.word();
        word.parse().ok().filter(|number: &f64| number.is_finite()).ok_or_else(|| match word {
            "" => self.unexpected(what).help("a formula goes in `${…}`"),
            _ => FileError::new(format!("{what} is expected, not `{word}`"))
                .help(format!("a parameter is written `${{{word}}}`, and \"or\" is written `+`")),
        })
    }

    fn copies(&mut self) -> Result<Option<u64>, FileError> {
        let Some(_) = self.eat(&['^']) else { return Ok(None) };
        match self.number("a number of instances")? {
            count if count.round() >= 1.0 && (count - count.round()).abs() < ROUNDING => {
                Ok(Some(count.round() as u64))
            }
            count => {
                Err(FileError::new(format!("instances are counted in whole numbers from 1, not {count}")))
            }
        }
    }

    fn weight(&mut self) -> Result<Option<f64>, FileError> {
        let Some(_) = self.eat(&['|', '/']) else { return Ok(None) };
        let mut weight = self.number("a weight")?;
        if self.eat(&['/']).is_some() {
            weight /= self.number("a divisor")?;
        }
        if !(-ROUNDING..=1.0 + ROUNDING).contains(&weight) {
            return Err(FileError::new(format!("a weight is a probability from 0 to 1, not {weight}"))
                .help("\"or\" is written `+`, and several instances `task^6`"));
        }
        Ok(Some(weight.clamp(0.0, 1.0)))
    }

    fn empty_group(&mut self) -> bool {
        let before = self.rest;
        let found = self.open().is_some_and(|close| self.eat(&[close]).is_some());
        if !found {
            self.rest = before;
        }
        found
    }

    /// Takes an opening bracket, and gives the one that closes it.
    fn open(&mut self) -> Option<char> {
        self.eat(&['(', '{']).map(|sign| if sign == '(' { ')' } else { '}' })
    }

    fn group<T>(&mut self, inside: Rule<'a, T>) -> Result<Option<T>, FileError> {
        let Some(close) = self.open() else { return Ok(None) };
        self.depth += 1;
        if self.depth > MOST_DEPTH {
            return Err(FileError::new(format!("brackets nest deeper than the limit of {MOST_DEPTH}")));
        }
        let group = inside(self)?;
        self.eat(&[close]).ok_or_else(|| self.unexpected(&format!("`{close}`")))?;
        self.depth -= 1;
        Ok(Some(group))
    }

    /// Parts with one of `signs` between them. Several are joined into one.
    fn list<T>(
        &mut self,
        signs: &[char],
        part: Rule<'a, T>,
        join: impl FnOnce(Vec<T>) -> Result<T, FileError>,
    ) -> Result<T, FileError> {
        let mut parts = vec![part(self)?];
        while self.eat(signs).is_some() {
            parts.push(part(self)?);
        }
        if parts.len() == 1 { Ok(parts.remove(0)) } else { join(parts) }
    }

    fn all_outputs(&mut self) -> Result<Weighted, FileError> {
        // In outputs `+` binds tighter than `&`, and in inputs it is the other way round.
        self.list(AND, Parser::one_output, |parts| {
            Ok((None, Sends::All(parts.into_iter().map(by_chance).collect())))
        })
    }

    fn one_output(&mut self) -> Result<Weighted, FileError> {
        self.list(&['+'], Parser::output, |branches| Ok((None, exclusive(branches)?)))
    }

    fn output(&mut self) -> Result<Weighted, FileError> {
        let mut output = if self.empty_group() {
            (None, Sends::NOTHING)
        } else if let Some(group) = self.group(Parser::all_outputs)? {
            group
        } else {
            (None, Sends::Arc(self.task()?))
        };
        // A weight inside the count applies to each instance, and a weight after it applies to all of them
        // together.
        if let Some(count) = self.copies()? {
            output = (None, Sends::Times(count, Box::new(by_chance(output))));
        }
        Ok(match self.weight()? {
            Some(weight) => (Some(weight), by_chance(output)),
            None => output,
        })
    }

    fn any_input(&mut self) -> Result<Needs, FileError> {
        self.list(&['+'], Parser::all_inputs, |parts| Ok(Needs::Any(parts)))
    }

    fn all_inputs(&mut self) -> Result<Needs, FileError> {
        self.list(AND, Parser::input, |parts| Ok(Needs::All(parts)))
    }

    fn input(&mut self) -> Result<Needs, FileError> {
        let input = match self.group(Parser::any_input)? {
            Some(group) => group,
            None => Needs::Arc(self.task()?),
        };
        Ok(match self.copies()? {
            Some(count) => Needs::Times(count, Box::new(input)),
            None => input,
        })
    }
}
