//! The densities of GreatSPN's general transitions: named laws, functions of `x`, and sums of both.

use super::formula::{Formula, Values};
use super::laws;
use crate::file::{Amount, FileError};
use crate::stochastic::limits::{NESTING, TABULATED, TERMS};

const LAWS: [&str; 7] = ["I", "Uniform", "Triangular", "Erlang", "TruncatedExp", "Pareto", "R"];
/// Cells of a table between two times at which a term starts or ends. Its mean is right to about 10⁻⁴.
const CELLS: u32 = 2048;
/// How far a density's area may be from 1, since files have rounded factors.
const SLACK: f64 = 1e-3;

/// Whether the text has a law or the variable `x`, and so is more than a number.
pub(super) fn is_density(text: &str) -> bool {
    let is_letter = |it: char| it.is_alphanumeric() || it == '_';
    let mut calls =
        text.split('[').rev().skip(1).filter_map(|it| it.trim_end().rsplit(|it| !is_letter(it)).next());
    calls.any(|name| LAWS.contains(&name)) || text.split(|it| !is_letter(it)).any(|word| word == "x")
}

/// `factor` times a law, or else `factor · x^power · e^(−decay · x)` between two times.
#[derive(Clone)]
struct Term {
    factor: f64,
    law: Option<Amount>,
    power: f64,
    decay: f64,
    from: f64,
    to: f64,
}

const ONE: Term = Term { factor: 1.0, law: None, power: 0.0, decay: 0.0, from: 0.0, to: f64::INFINITY };

impl Term {
    fn is_power(&self) -> bool {
        self.decay == 0.0 && self.from == 0.0 && self.to == f64::INFINITY
    }

    fn is_number(&self) -> bool {
        self.law.is_none() && self.power == 0.0 && self.is_power()
    }

    /// `None` for a law times anything but a number.
    fn times(&self, other: &Term) -> Option<Term> {
        let law = self.law.clone().or(other.law.clone());
        (law.is_none() || self.is_number() || other.is_number()).then(|| Term {
            factor: self.factor * other.factor,
            law,
            power: self.power + other.power,
            decay: self.decay + other.decay,
            from: self.from.max(other.from),
            to: self.to.min(other.to),
        })
    }

    /// The time after which it adds nothing that counts.
    fn end(&self) -> f64 {
        match self.decay > 0.0 {
            // By then the exponential has outweighed the power, and the tail that is left is negligible.
            true => self.to.min(self.from + (2.0 * self.power + 30.0) / self.decay),
            false => self.to,
        }
    }

    fn at(&self, x: f64) -> f64 {
        self.factor * libm::exp(self.power * libm::log(x) - self.decay * x)
    }
}

/// Reads the densities of one net, whose tables share a limit.
#[derive(Default)]
pub(super) struct Densities {
    tabulated: usize,
}

impl Densities {
    pub(super) fn read(&mut self, formula: &Formula, values: &mut Values<'_>) -> Result<Amount, FileError> {
        let refuse = |why: &str| formula.origin.error(format!("the density `{}` {why}", formula.text));
        if formula.text.starts_with("FN:") {
            return Err(refuse("calls a function in C++, which is not supported").help("write it as a law"));
        } else if !is_density(&formula.text) {
            return Ok(values.number(formula)?.into());
        }
        let terms = Expansion { formula, values }.sum(&formula.text, 0)?;
        let terms = terms.into_iter().filter(|term| term.factor != 0.0 && term.from < term.to);
        let (named, shapes): (Vec<_>, Vec<_>) = terms.partition(|term| term.law.is_some());
        let mut parts = Vec::from_iter(named.into_iter().filter_map(|term| Some((term.factor, term.law?))));
        match &shapes[..] {
            [] => {}
            // A plain exponential density is recognised, so that it is drawn exactly and the net can be
            // solved.
            [only] if only.decay > 0.0 && (Term { decay: 0.0, ..only.clone() }).is_number() => {
                parts.push((only.factor / only.decay, Amount::exponential(only.decay.recip())));
            }
            _ => parts.push(self.table(&shapes).map_err(|why| refuse(&why))?),
        }
        let area: f64 = parts.iter().map(|(weight, _)| weight).sum();
        if parts.iter().any(|(weight, _)| *weight < 0.0) {
            return Err(refuse("has a negative part"));
        } else if !(1.0 - SLACK..=1.0 + SLACK).contains(&area) {
            return Err(refuse(&format!("has an area of {area:.4}, not 1")).help("scale its terms"));
        }
        laws::mixture(parts).ok_or_else(|| refuse("has no finite mean"))
    }

    /// The area under `terms`, and their distribution.
    fn table(&mut self, terms: &[Term]) -> Result<(f64, Amount), String> {
        // The density can jump only where a term starts or ends. Cells never straddle those times, so each is
        // smooth inside.
        let mut ends = Vec::from_iter(terms.iter().flat_map(|term| [term.from, term.end()]));
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        self.tabulated += (ends.len() - 1) * terms.len();
        if ends.iter().any(|end| !end.is_finite()) {
            return Err("has no finite area: end it with `R[from, to]`".to_owned());
        } else if self.tabulated > TABULATED {
            return Err(format!("takes the net over the limit of {TABULATED} pieces of functions of `x`"));
        }
        let (mut times, mut sums, mut area) = (vec![ends[0]], vec![0.0], 0.0);
        for &[from, to] in ends.array_windows() {
            let width = (to - from) / f64::from(CELLS);
            for cell in 0..CELLS {
                // Gauss's rule of two points, which never asks for the value at a jump.
                let middle = from + (f64::from(cell) + 0.5) * width;
                let points = [-1.0, 1.0].map(|side| middle + side * width / 12f64.sqrt());
                let live = terms.iter().filter(|term| (term.from..term.to).contains(&middle));
                let weight = live.flat_map(|term| points.map(|x| term.at(x))).sum::<f64>() * width / 2.0;
                if weight < -1e-9 {
                    return Err(format!("is negative at {middle:.4}"));
                }
                area += weight.max(0.0);
                times.push(middle + width / 2.0);
                sums.push(area);
            }
        }
        Ok((area, laws::tabulated(times, sums).ok_or("has no finite area above 0")?))
    }
}

/// The pieces of `text` between those `signs` that stand outside brackets, each with the sign before it.
fn split<'t>(text: &'t str, signs: &[char]) -> Vec<(char, &'t str)> {
    let (mut pieces, mut depth, mut start, mut sign) = (Vec::new(), 0, 0, signs[0]);
    for (at, letter) in text.char_indices() {
        depth += i32::from(matches!(letter, '(' | '[')) - i32::from(matches!(letter, ')' | ']'));
        if depth != 0 || !signs.contains(&letter) {
            continue;
        }
        // A sign may belong to a number, as in `2 * -x` and `1e-3`.
        let before = text[start..at].trim();
        let word = before.rsplit(|it: char| !it.is_alphanumeric() && !"_.".contains(it)).next().unwrap_or("");
        let is_exponent = word.strip_suffix(['e', 'E']).is_some_and(|it| it.starts_with(char::is_numeric));
        if !matches!(letter, '+' | '-') || !(before.is_empty() || before.ends_with(['*', '/']) || is_exponent)
        {
            pieces.push((sign, before));
            (sign, start) = (letter, at + 1);
        }
    }
    pieces.push((sign, text[start..].trim()));
    pieces
}

/// Multiplies a formula out into terms.
struct Expansion<'a, 'v> {
    formula: &'a Formula,
    values: &'a mut Values<'v>,
}

impl Expansion<'_, '_> {
    fn unsupported(&self, text: &str) -> FileError {
        self.formula.origin.error(format!("`{text}` in a general distribution is not supported")).help(
            "add up multiples of `I[time]`, `Uniform`, `Triangular`, `Erlang`, `TruncatedExp`, `Pareto` and \
             `Pow[x, n] * Exp[-rate * x] * R[from, to]`",
        )
    }

    fn within(&self, count: usize, limit: usize) -> Result<(), FileError> {
        let limits = || format!("a density has a limit of {TERMS} terms, nested {NESTING} deep");
        if count > limit { Err(self.formula.origin.error(limits())) } else { Ok(()) }
    }

    fn number(&mut self, text: &str) -> Result<f64, FileError> {
        self.values.number(&Formula::new(text, self.formula.origin.clone()))
    }

    fn product(&self, one: &[Term], other: &[Term], text: &str) -> Result<Vec<Term>, FileError> {
        self.within(one.len() * other.len(), TERMS)?;
        let terms = one.iter().flat_map(|one| other.iter().map(|other| one.times(other)));
        terms.collect::<Option<_>>().ok_or_else(|| self.unsupported(text))
    }

    fn sum(&mut self, text: &str, depth: usize) -> Result<Vec<Term>, FileError> {
        let mut all = Vec::new();
        for (sign, text) in split(text, &['+', '-']) {
            let mut terms = vec![Term { factor: if sign == '-' { -1.0 } else { 1.0 }, ..ONE }];
            for (sign, factor) in split(text, &['*', '/']) {
                let factor = match sign {
                    '/' if is_density(factor) => return Err(self.unsupported(text)),
                    '/' => vec![Term { factor: self.number(factor)?.recip(), ..ONE }],
                    _ => self.factor(factor, depth + 1)?,
                };
                terms = self.product(&terms, &factor, text)?;
            }
            all.extend(terms);
            self.within(all.len(), TERMS)?;
        }
        Ok(all)
    }

    fn factor(&mut self, text: &str, depth: usize) -> Result<Vec<Term>, FileError> {
        self.within(depth, NESTING)?;
        if !is_density(text) {
            return Ok(vec![Term { factor: self.number(text)?, ..ONE }]);
        } else if text == "x" {
            return Ok(vec![Term { power: 1.0, ..ONE }]);
        } else if let Some(rest) = text.strip_prefix('-') {
            let terms = self.factor(rest.trim(), depth + 1)?;
            return self.product(&terms, &[Term { factor: -1.0, ..ONE }], text);
        } else if let Some(inner) = text.strip_prefix('(').and_then(|it| it.strip_suffix(')')) {
            return self.sum(inner, depth);
        }
        let call = text.strip_suffix(']').and_then(|it| it.split_once('['));
        let (name, inner) = call.ok_or_else(|| self.unsupported(text))?;
        let arguments = Vec::from_iter(split(inner, &[',']).into_iter().map(|(_, text)| text));
        match (name.trim(), &arguments[..]) {
            ("Exp", [exponent]) => {
                self.sum(exponent, depth)?.iter().try_fold(vec![ONE], |all, term| match term.power {
                    _ if term.is_number() => {
                        self.product(&all, &[Term { factor: libm::exp(term.factor), ..ONE }], text)
                    }
                    1.0 if term.is_power() => {
                        self.product(&all, &[Term { decay: -term.factor, ..ONE }], text)
                    }
                    _ => Err(self.unsupported(text)),
                })
            }
            ("Pow", [base, exponent]) => {
                let (base, exponent) = (self.sum(base, depth)?, self.number(exponent)?);
                if exponent.fract() != 0.0 || !(0.0..=TERMS as f64).contains(&exponent) {
                    return Err(self.unsupported(text));
                }
                (0..exponent as usize).try_fold(vec![ONE], |all, _| self.product(&all, &base, text))
            }
            ("Fract", [above, below]) => {
                let (above, factor) = (self.sum(above, depth)?, self.number(below)?.recip());
                self.product(&above, &[Term { factor, ..ONE }], text)
            }
            ("R", [from, to]) => {
                Ok(vec![Term { from: self.number(from)?.max(0.0), to: self.number(to)?, ..ONE }])
            }
            (name, _) => Ok(vec![Term { law: Some(self.law(name, &arguments, text)?), ..ONE }]),
        }
    }

    fn law(&mut self, name: &str, arguments: &[&str], text: &str) -> Result<Amount, FileError> {
        if !LAWS.contains(&name) {
            return Err(self.unsupported(text));
        }
        let numbers = arguments.iter().map(|it| self.number(it)).collect::<Result<Vec<_>, _>>()?;
        let (law, needs) = match (name, &numbers[..]) {
            ("I", &[time]) => (laws::fixed(time), "a time that is not negative"),
            ("Uniform", &[least, most]) => (laws::uniform(least, most), "two times in rising order"),
            ("Triangular", &[least, most]) => (laws::triangular(least, most), "two times in rising order"),
            ("Erlang", &[rate, stages]) => {
                (laws::erlang(rate, stages), "a rate, then a whole number of stages")
            }
            ("TruncatedExp", &[rate, most]) => (laws::capped(rate, most), "a rate and a time above 0"),
            ("Pareto", &[least, shape]) => (laws::pareto(least, shape), "a least time, then a shape above 1"),
            _ => return Err(self.unsupported(text)),
        };
        law.ok_or_else(|| self.formula.origin.error(format!("`{name}` needs {needs}")))
    }
}
