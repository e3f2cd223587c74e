//! The formulas of an XML file as numbers and counts, under the values of its constants.

use std::collections::HashMap;

use crate::file::{FileError, Origin, Quantity};
use crate::stochastic::expression::{Dialect, Draft, Expression, Kind, Names, Parser};

/// A number or an expression, as it was written.
#[derive(Clone, Debug)]
pub(super) struct Formula {
    pub(super) text: Box<str>,
    pub(super) origin: Origin,
    /// Whether the text is the name of a parameter, whatever characters it has.
    is_name: bool,
}

impl Formula {
    pub(super) fn new(text: &str, origin: Origin) -> Formula {
        Formula { text: text.trim().into(), origin, is_name: false }
    }

    /// Just the parameter `name`.
    pub(super) fn parameter(name: &str, origin: Origin) -> Formula {
        Formula { is_name: true, ..Formula::new(name, origin) }
    }

    /// Whether it has a `#`, with which GreatSPN gives the tokens of a place.
    pub(super) fn reads_marking(&self) -> bool {
        self.text.contains('#')
    }

    /// Whatever in it may name a parameter.
    pub(super) fn words(&self) -> impl Iterator<Item = &str> {
        self.text.split(|it: char| !self.is_name && !it.is_alphanumeric() && it != '_')
    }
}

/// A parameter. One with no value must be set before it is used.
#[derive(Clone, Debug)]
pub(super) struct Constant {
    pub(super) name: String,
    pub(super) value: Option<Formula>,
    pub(super) is_whole: bool,
    pub(super) origin: Origin,
}

#[derive(Clone)]
enum State {
    Unknown,
    Open,
    Known(Result<f64, FileError>),
}

/// The values of constants, which may use each other. A fault in one counts only where it is used.
pub(super) struct Values<'a> {
    constants: &'a [Constant],
    index: HashMap<&'a str, usize>,
    states: Vec<State>,
    depth: usize,
}

impl<'a> Values<'a> {
    pub(super) fn new(constants: &'a [Constant], settings: &[(&str, f64)]) -> Result<Values<'a>, FileError> {
        let mut values = Values {
            constants,
            index: HashMap::new(),
            states: vec![State::Unknown; constants.len()],
            depth: 0,
        };
        for (at, Constant { name, origin, .. }) in constants.iter().enumerate() {
            if values.index.insert(name, at).is_some() {
                return Err(origin.error(format!("two parameters are named `{name}`")).help("rename one"));
            }
        }
        for &(name, value) in settings {
            let at = values.find(name)?;
            if !value.is_finite() || (constants[at].is_whole && value.fract() != 0.0) {
                let kind = if constants[at].is_whole { "whole" } else { "finite" };
                let message = format!("`{name}` is a {kind} number, and cannot be set to {value}");
                return Err(constants[at].origin.error(message));
            }
            // A setting counts as known from the start, so the formula that it replaces is never evaluated.
            values.states[at] = State::Known(Ok(value));
        }
        Ok(values)
    }

    pub(super) fn find(&self, name: &str) -> Result<usize, FileError> {
        self.index.get(name).copied().ok_or_else(|| {
            let error = FileError::new(format!("the net has no parameter `{name}`"));
            error.suggest(name, self.constants.iter().take(1000).map(|constant| &constant.name))
        })
    }

    pub(super) fn constant(&mut self, at: usize) -> Result<f64, FileError> {
        let Constant { name, value, is_whole, origin } = &self.constants[at];
        match &self.states[at] {
            State::Known(known) => return known.clone(),
            // The constant is being worked out further up the stack, so it depends on itself.
            State::Open => {
                let error = origin.error(format!("the parameter `{name}` is defined by itself"));
                return Err(error.help("give it, or one that it uses, a value of its own"));
            }
            State::Unknown => self.states[at] = State::Open,
        }
        let value = match value {
            Some(formula) if *is_whole => self.whole(formula),
            Some(formula) => self.number(formula),
            None => Err(origin.error(format!("the parameter `{name}` has no value")).help("set it")),
        };
        self.states[at] = State::Known(value.clone());
        value
    }

    pub(super) fn value(&mut self, name: &str) -> Result<f64, FileError> {
        self.constant(self.find(name)?)
    }

    fn parse<T>(
        &mut self,
        formula: &Formula,
        rule: impl FnOnce(&mut Parser<'_>) -> Result<T, FileError>,
    ) -> Result<T, FileError> {
        let mut parser = Parser::new(&formula.text, Dialect::GreatSpn, self);
        let value = rule(&mut parser).and_then(|value| match parser.rest.trim() {
            "" => Ok(value),
            _ => Err(parser.unexpected("an operator")),
        });
        value.map_err(|error| error.at(formula.origin.clone()))
    }

    /// An expression that may read the marking.
    pub(super) fn expression(&mut self, formula: &Formula, kind: Kind) -> Draft {
        Expression::parse(&formula.text, &formula.origin, kind, Dialect::GreatSpn, self)
    }

    /// A finite number.
    pub(super) fn number(&mut self, formula: &Formula) -> Result<f64, FileError> {
        // PIPE allows any characters in a parameter's name, so such a name must not be parsed.
        let value = match formula.is_name {
            true => self.value(&formula.text).map_err(|error| error.at(formula.origin.clone()))?,
            false => self.parse(formula, |parser| parser.constant())?,
        };
        if !value.is_finite() {
            return Err(formula.origin.error(format!("`{}` is not a finite number", formula.text)));
        }
        Ok(value)
    }

    /// A division that leaves a remainder is refused, since tools differ on what it gives.
    fn whole(&mut self, formula: &Formula) -> Result<f64, FileError> {
        let value = self.number(formula)?;
        if value.fract() != 0.0
            || self.parse(formula, |parser| parser.constant().map(|_| parser.truncates))?
        {
            let message = format!("a whole number is needed here, and `{}` has a fraction", formula.text);
            return Err(formula.origin.error(message).help("round it with `Floor[…]` or `Ceil[…]`"));
        }
        Ok(value)
    }

    pub(super) fn count(&mut self, formula: &Formula) -> Result<u32, FileError> {
        let value = self.whole(formula)?;
        if !(0.0..f64::from(u32::MAX)).contains(&value) {
            return Err(formula.origin.error(format!("a count is from 0 to {}, not {value}", u32::MAX - 1)));
        }
        Ok(value as u32)
    }
}

impl Names for Values<'_> {
    fn quantity(&mut self, name: &str) -> Result<Quantity, FileError> {
        self.value(name).map(Quantity::from)
    }

    fn depth(&mut self) -> &mut usize {
        &mut self.depth
    }
}
