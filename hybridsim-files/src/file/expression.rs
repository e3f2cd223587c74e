//! Evaluates arithmetic with units, such as `2 ms + size / 10 Mbit/s`.

use super::amount::Amount;
use super::error::FileError;
use super::functions;
use super::scope::{Scope, Value};
use super::unit::{COMMON, Quantity, Unit};

const MOST_DEPTH: usize = 64;

pub(super) fn evaluate(text: &str, scope: &Scope) -> Result<Amount, FileError> {
    let mut parser = Parser { rest: text, scope, depth: 0 };
    let value = parser.sum()?;
    if !parser.rest.trim().is_empty() {
        return Err(parser.unexpected("an operator"));
    }
    if value.mean().is_nan() {
        return Err(FileError::new(format!("`{text}` is not a number")));
    }
    Ok(value)
}

/// Reads a constant with its unit, such as `2 ms` or `1 kB / 8 Mbit/s`.
impl std::str::FromStr for Quantity {
    type Err = FileError;

    fn from_str(text: &str) -> Result<Quantity, FileError> {
        constant(&evaluate(text, &Scope::default())?)
    }
}

pub(super) fn is_name(text: &str) -> bool {
    !text.is_empty() && name_at(text) == text
}

/// Every word of `text` that could name a parameter.
pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        loop {
            let first = rest.chars().next()?;
            let (word, number) = (name_at(rest), number_at(rest));
            if !word.is_empty() {
                rest = &rest[word.len()..];
                if !rest.trim_start().starts_with('(') {
                    return Some(word);
                }
            } else if number.is_empty() {
                rest = &rest[first.len_utf8()..];
            } else {
                // What follows a number is its unit.
                rest = rest[number.len()..].trim_start();
                rest = &rest[name_at(rest).len()..];
            }
        }
    })
}

fn name_at(text: &str) -> &str {
    if text.starts_with(|it: char| it.is_numeric()) {
        return "";
    }
    &text[..text.find(|it: char| !it.is_alphanumeric() && it != '_').unwrap_or(text.len())]
}

fn number_at(text: &str) -> &str {
    let digits =
        |from: usize| from + text[from..].bytes().take_while(|it| b"0123456789._".contains(it)).count();
    let end = if text.starts_with('_') { 0 } else { digits(0) };
    match text.as_bytes()[end..] {
        _ if end == 0 => "",
        [b'e' | b'E', b'0'..=b'9', ..] => &text[..digits(end + 1)],
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => &text[..digits(end + 2)],
        _ => &text[..end],
    }
}

pub(super) fn constant(amount: &Amount) -> Result<Quantity, FileError> {
    amount.quantity().ok_or_else(|| FileError::new(format!("a constant is needed here, not `{amount}`")))
}

/// Whole numbers up to 2⁵³, forgiving the rounding of `0.1 * 30`.
pub(super) fn whole(amount: &Amount) -> Result<i64, FileError> {
    let quantity = constant(amount)?;
    let nearest = quantity.value.round();
    if quantity.unit.is_none() && (quantity.value - nearest).abs() < 1e-9 && nearest.abs() < 9e15 {
        return Ok(nearest as i64);
    }
    Err(FileError::new(format!("a whole number is needed here, not {quantity}")))
}

struct Parser<'a> {
    rest: &'a str,
    scope: &'a Scope,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn eat(&mut self, signs: &[char]) -> Option<char> {
        self.rest = self.rest.trim_start();
        let sign = self.rest.chars().next().filter(|first| signs.contains(first))?;
        self.rest = &self.rest[sign.len_utf8()..];
        Some(sign)
    }

    fn expect(&mut self, sign: char) -> Result<(), FileError> {
        self.eat(&[sign]).map(drop).ok_or_else(|| self.unexpected(&format!("`{sign}`")))
    }

    fn unexpected(&self, wanted: &str) -> FileError {
        match self.rest.trim() {
            "" => FileError::new(format!("the expression ends where {wanted} is expected")),
            rest if rest.starts_with(',') => FileError::new(format!("{wanted} is expected before `{rest}`"))
                .help("write decimals with a point, and thousands with `_` or nothing"),
            rest => FileError::new(format!("{wanted} is expected before `{rest}`")),
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn sum(&mut self) -> Result<Amount, FileError> {
        let mut sum = self.product()?;
        while let Some(sign) = self.eat(&['+', '-']) {
            let term = self.product()?.times(if sign == '+' { 1.0 } else { -1.0 });
            let bare_zero = |it: &Amount| it.unit().is_none() && it.constant() == Some(0.0);
            // An `Amount` is one distribution, scaled and shifted. So two distributions cannot be added.
            sum = match (sum.constant(), term.constant()) {
                _ if bare_zero(&term) => sum,
                _ if bare_zero(&sum) => term,
                _ if sum.unit() != term.unit() => return Err(mismatch(sum.unit(), term.unit())),
                (_, Some(term)) => sum.plus(term),
                (Some(sum), None) => term.plus(sum),
                (None, None) => return Err(FileError::new("only a constant can be added to a distribution")),
            };
        }
        Ok(sum)
    }

    fn product(&mut self) -> Result<Amount, FileError> {
        let mut product = self.signed()?;
        while let Some(sign) = self.eat(&['*', '/', '%']) {
            let factor = self.signed()?;
            product = match (sign, product.quantity()) {
                ('*', Some(product)) => factor.times(product),
                ('*', None) => product.times(constant(&factor)?),
                _ if factor.constant() == Some(0.0) => return Err(FileError::new("this divides by zero")),
                ('/', dividend) => {
                    let Quantity { value, unit } = constant(&factor)?;
                    match dividend {
                        // A constant is truly divided, since multiplying by the inverse would round twice.
                        Some(it) => Quantity::new(it.value / value, &it.unit / &unit).into(),
                        None => product.times(Quantity::new(value.recip(), &Unit::NONE / &unit)),
                    }
                }
                _ => {
                    let remainder = whole(&product)?.checked_rem_euclid(whole(&factor)?);
                    (remainder.ok_or_else(|| FileError::new("this divides by zero"))? as f64).into()
                }
            };
        }
        Ok(product)
    }

    fn signed(&mut self) -> Result<Amount, FileError> {
        // Every recursion of the parser passes through here, so this one count protects the stack.
        self.depth += 1;
        if self.depth > MOST_DEPTH {
            return Err(FileError::new(format!(
                "the expression nests deeper than the limit of {MOST_DEPTH}"
            )));
        }
        let value = match self.eat(&['-', '+']) {
            Some(sign) => self.signed()?.times(if sign == '+' { 1.0 } else { -1.0 }),
            None => self.power()?,
        };
        self.depth -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Result<Amount, FileError> {
        let base = self.atom()?;
        if self.eat(&['^']).is_none() {
            return Ok(base);
        }
        // The exponent is parsed from `signed`, so `2^-1` is allowed and `2^3^2` groups to the right.
        let (base, exponent) = (constant(&base)?, constant(&self.signed()?)?);
        match base.unit.power(exponent.value).filter(|_| exponent.unit.is_none()) {
            Some(unit) => Ok(Quantity::new(libm::pow(base.value, exponent.value), unit).into()),
            None => Err(FileError::new(format!("{base} cannot be raised to the power {exponent}"))),
        }
    }

    fn atom(&mut self) -> Result<Amount, FileError> {
        if self.eat(&['(']).is_some() {
            let inner = self.sum()?;
            return self.expect(')').map(|()| inner);
        }
        if !number_at(self.rest).is_empty() {
            return self.number().map(Amount::from);
        }
        let name = self.take(name_at(self.rest).len());
        if name.is_empty() {
            return Err(self.unexpected("a number or a name"));
        }
        if self.eat(&['(']).is_some() {
            let mut arguments = vec![constant(&self.sum()?)?];
            while self.eat(&[',']).is_some() {
                arguments.push(constant(&self.sum()?)?);
            }
            self.expect(')')?;
            return functions::call(name, &arguments);
        }
        match self.scope.read(name) {
            Some(Value::One(amount)) => Ok(amount.clone()),
            Some(Value::List(list)) => {
                self.expect('[')
                    .map_err(|error| error.help(format!("`{name}` is a list: write `{name}[1]`")))?;
                let index = whole(&self.sum()?)?;
                self.expect(']')?;
                let item = usize::try_from(index - 1).ok().and_then(|at| list.get(at));
                item.cloned().ok_or_else(|| {
                    FileError::new(format!("`{name}` has items 1 to {}, and no item {index}", list.len()))
                })
            }
            None if name == "inf" => Ok(f64::INFINITY.into()),
            None if self.scope.calendar(name).is_some() => {
                Err(FileError::new(format!("`{name}` is a calendar, and this value cannot change with the time"))
                    .help("a calendar stands alone, as the `rate` of an `open_workload`, the `cores` of a `processor` or the `slots` of an `allocator`")
                    .help("only composed nets have those. Stochastic nets and task graphs, which can be solved, need constants"))
            }
            None => {
                let error = FileError::new(format!("there is no parameter `{name}`"));
                Err(match self.unit(name) {
                    Some(_) => error.help(format!("a unit follows a number: write `1 {name}`")),
                    None => error.suggest(name, self.scope.names()),
                })
            }
        }
    }

    fn unit(&self, name: &str) -> Option<Quantity> {
        Quantity::of_unit(name, &self.scope.globals.units)
    }

    /// A number with its unit, which binds tighter than any operator if it has no spaces.
    fn number(&mut self) -> Result<Quantity, FileError> {
        let digits = self.take(number_at(self.rest).len());
        let value = digits.replace('_', "").parse::<f64>();
        let mut number =
            Quantity::from(value.map_err(|_| FileError::new(format!("`{digits}` is not a number")))?);
        let name = name_at(self.rest.trim_start());
        if !name.is_empty() {
            let unit = self.unit(name).ok_or_else(|| self.unknown_unit(name))?;
            self.rest = &self.rest.trim_start()[name.len()..];
            number = Quantity::new(scaled(number.value, unit.value), unit.unit);
        }
        // `5 /s` reads as well as `5/s`.
        while let Some(after) = self.rest.trim_start().strip_prefix('/')
            && let name = name_at(after)
            && !after[name.len()..].starts_with('(')
            && let Some(unit) = self.unit(name)
        {
            if self.scope.get(name).is_some() {
                return Err(FileError::new(format!("`/{name}` could mean the unit or the parameter"))
                    .help(format!("write `/ {name}` for the parameter, or `/ 1 {name}` for the unit")));
            }
            self.rest = &after[name.len()..];
            number = Quantity::new(number.value / unit.value, &number.unit / &unit.unit);
        }
        Ok(number)
    }

    fn unknown_unit(&self, name: &str) -> FileError {
        let error = FileError::new(format!("there is no unit `{name}`"));
        match name {
            _ if self.scope.get(name).is_some() => error.help(format!("to multiply, write `* {name}`")),
            "KB" => error.help("write `kB` for 1000 bytes, or `KiB` for 1024"),
            "b" | "kb" | "Kb" | "Mb" | "Gb" => error.help("write `bit` or `B`, as in `Mbit` and `MB`"),
            _ => error
                .suggest(name, COMMON.into_iter().chain(self.scope.globals.units.iter().map(String::as_str)))
                .help(format!("`units = [\"{name}\"]` at the top of the file declares a unit of your own")),
        }
    }
}

/// Dividing by 1000 is exact where multiplying by 0.001 is not, so `9 ms` equals `0.009 s`.
fn scaled(value: f64, factor: f64) -> f64 {
    if factor < 1.0 { value / factor.recip().round() } else { value * factor }
}

fn mismatch(a: &Unit, b: &Unit) -> FileError {
    FileError::new(format!(
        "the units differ: one term is {} and the other is {}",
        a.described(),
        b.described()
    ))
    .help("give every term its unit, as in `1 ms + 200 us`")
}
