//! Reads an expression as model files write it, `max(1, 2 * #a)`, or as GreatSPN does, `Max[1, 2 * #a]`.

use super::term::Term;
use super::tree::{Binary, Tree, Unary};
use crate::file::{FileError, Quantity, Unit};
use crate::stochastic::limits::NESTING;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::stochastic) enum Dialect {
    ModelFile,
    GreatSpn,
}

#[derive(Clone, Copy)]
enum Function {
    Of1(Unary),
    Of2(Binary),
    If,
}

/// Each with its name in model files and in GreatSPN, where it has one.
const FUNCTIONS: [(&str, &str, Function); 14] = [
    ("min", "Min", Function::Of2(Binary::Min)),
    ("max", "Max", Function::Of2(Binary::Max)),
    ("", "Mod", Function::Of2(Binary::Remainder)),
    ("", "Pow", Function::Of2(Binary::Power)),
    ("", "Fract", Function::Of2(Binary::Divide)),
    ("abs", "Abs", Function::Of1(Unary::Abs)),
    ("sqrt", "Sqrt", Function::Of1(Unary::Sqrt)),
    ("", "Exp", Function::Of1(Unary::Exp)),
    ("ln", "", Function::Of1(Unary::Ln)),
    ("ceil", "Ceil", Function::Of1(Unary::Ceil)),
    ("floor", "Floor", Function::Of1(Unary::Floor)),
    ("round", "", Function::Of1(Unary::Round)),
    ("", "Round", Function::Of1(Unary::RoundUp)),
    ("if", "If", Function::If),
];

/// The higher level binds tighter. A sign comes before any that it begins with.
const OPERATORS: [(&str, Binary, u8); 13] = [
    ("||", Binary::Or, 0),
    ("&&", Binary::And, 1),
    ("==", Binary::Equal, COMPARISON),
    ("!=", Binary::Unequal, COMPARISON),
    ("<=", Binary::AtMost, COMPARISON),
    (">=", Binary::AtLeast, COMPARISON),
    ("<", Binary::Less, COMPARISON),
    (">", Binary::Greater, COMPARISON),
    ("+", Binary::Add, 3),
    ("-", Binary::Subtract, 3),
    ("*", Binary::Multiply, 4),
    ("/", Binary::Divide, 4),
    ("%", Binary::Modulo, 4),
];
const COMPARISON: u8 = 2;
/// What users may write for `&&` and `||`, and are then told.
const WORDS: [&str; 2] = ["and", "or"];

/// What the names in an expression stand for.
pub(in crate::stochastic) trait Names {
    /// Of a name. In a model file it may be an item of a list too, or a number with its unit.
    fn quantity(&mut self, text: &str) -> Result<Quantity, FileError>;

    /// The nesting so far, which goes on into the expressions behind the names.
    fn depth(&mut self) -> &mut usize;
}

pub(in crate::stochastic) struct Parser<'a> {
    pub(in crate::stochastic) rest: &'a str,
    /// Whether a division of constants outside `Floor`, `Ceil` and `Round` has left a remainder.
    pub(in crate::stochastic) truncates: bool,
    names: &'a mut dyn Names,
    dialect: Dialect,
}

fn name_at(text: &str) -> &str {
    &text[..text.find(|it: char| !it.is_alphanumeric() && it != '_').unwrap_or(text.len())]
}

impl<'a> Parser<'a> {
    pub(in crate::stochastic) fn new(
        text: &'a str,
        dialect: Dialect,
        names: &'a mut dyn Names,
    ) -> Parser<'a> {
        Parser { rest: text, truncates: false, names, dialect }
    }

    fn eat(&mut self, sign: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, sign: &str) -> Result<(), FileError> {
        if self.eat(sign) { Ok(()) } else { Err(self.unexpected(&format!("`{sign}`"))) }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    pub(in crate::stochastic) fn unexpected(&self, wanted: &str) -> FileError {
        let rest = self.rest.trim();
        let error = FileError::new(format!("{wanted} is expected before `{rest}`"));
        match rest.chars().next() {
            None => FileError::new(format!("the expression ends where {wanted} is expected")),
            Some('<') if self.dialect == Dialect::GreatSpn => {
                FileError::new(format!("coloured tokens are not supported: `{rest}`"))
            }
            Some(',') => error.help("write decimals with a point, and thousands with nothing"),
            Some('=') => error.help("compare with `==`"),
            _ if rest.starts_with(['&', '|']) || WORDS.contains(&name_at(rest)) => {
                error.help("join conditions with `&&` and `||`")
            }
            _ => error,
        }
    }

    /// An expression that reads no place.
    pub(in crate::stochastic) fn constant(&mut self) -> Result<f64, FileError> {
        let term = self.term()?;
        term.constant().filter(|_| !term.is_condition).ok_or_else(|| match term.is_condition {
            true => FileError::new("a number is needed here, not a condition"),
            false => FileError::new("this value cannot depend on the marking")
                .help("only exponential rates, weights, multiplicities, guards and measures can"),
        })
    }

    fn arguments(&mut self) -> Result<Vec<Term>, FileError> {
        let (open, close) = if self.dialect == Dialect::GreatSpn { ("[", "]") } else { ("(", ")") };
        self.expect(open)?;
        let mut items = vec![self.term()?];
        while self.eat(",") {
            items.push(self.term()?);
        }
        self.expect(close).map(|()| items)
    }

    pub(super) fn term(&mut self) -> Result<Term, FileError> {
        self.operations(0)
    }

    fn operations(&mut self, lowest: u8) -> Result<Term, FileError> {
        let mut left = self.factor()?;
        while let Some(&(_, operation, level)) = OPERATORS.iter().find(|it| it.2 >= lowest && self.eat(it.0))
        {
            // The right side takes only operators that bind tighter, so those of one level group from the
            // left.
            left = left.join(operation, self.operations(level + 1)?)?;
            self.truncates |=
                operation == Binary::Divide && left.constant().is_some_and(|it| it.fract() != 0.0);
        }
        Ok(left)
    }

    fn factor(&mut self) -> Result<Term, FileError> {
        // Every recursion passes through here, so this one limit keeps a deep expression from overflowing the
        // stack.
        if *self.names.depth() == NESTING {
            let message =
                format!("the expression and its parameters nest deeper than the limit of {NESTING}");
            return Err(FileError::new(message));
        }
        *self.names.depth() += 1;
        let term = self.signed();
        *self.names.depth() -= 1;
        term
    }

    fn signed(&mut self) -> Result<Term, FileError> {
        if self.eat("-") {
            return self.factor()?.under(Unary::Negate);
        } else if self.eat("+") {
            return self.factor();
        } else if self.eat("!") {
            return self.operations(COMPARISON)?.under(Unary::Not);
        }
        let base = self.atom()?;
        match self.dialect == Dialect::ModelFile && self.eat("^") {
            true => base.join(Binary::Power, self.factor()?),
            false => Ok(base),
        }
    }

    fn atom(&mut self) -> Result<Term, FileError> {
        if self.eat("(") {
            let inner = self.term()?;
            return self.expect(")").map(|()| inner);
        } else if self.eat("#") {
            return self.tokens();
        } else if self.rest.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
            return self.number().map(Term::from);
        }
        let start = self.rest;
        let name = self.take(name_at(start).len());
        match (name, self.dialect, self.rest.trim_start().chars().next()) {
            ("", ..) => Err(self.unexpected("a number or a name")),
            ("True" | "False", Dialect::GreatSpn, _) | ("true" | "false", Dialect::ModelFile, _) => {
                let tree = Tree::Number(f64::from(name.eq_ignore_ascii_case("true")));
                Ok(Term { tree, unit: Unit::NONE, is_condition: true })
            }
            ("when", Dialect::GreatSpn, _) => self.when(),
            (_, Dialect::ModelFile, Some('[')) => {
                self.eat("[");
                self.constant()?;
                self.expect("]")?;
                // The index was parsed only to find its end. The file's own evaluator looks up the item.
                self.names.quantity(&start[..start.len() - self.rest.len()]).map(Term::from)
            }
            (_, _, Some('[' | '(')) => self.call(name),
            _ => self.names.quantity(name).map(Term::from),
        }
    }

    fn tokens(&mut self) -> Result<Term, FileError> {
        let name = match self.eat("{") {
            true => {
                let name = self.take(self.rest.find('}').unwrap_or(self.rest.len()));
                self.expect("}").map(|()| name)?
            }
            false => self.take(name_at(self.rest).len()),
        };
        if name.is_empty() && self.rest.starts_with('(') {
            return Err(FileError::new(format!(
                "marking-dependent expressions such as `#{}` are not supported",
                self.rest
            ))
            .help("in TOML and in GreatSPN's projects, `#name` is the tokens of a place"));
        } else if name.is_empty() {
            return Err(self.unexpected("the name of a place"));
        }
        Ok(Term { tree: Tree::Tokens(name.into(), 0), unit: Unit::NONE, is_condition: false })
    }

    fn number(&mut self) -> Result<Quantity, FileError> {
        let (start, mut before) = (self.rest, ' ');
        let end = start.find(|it: char| {
            let is_exponent_sign = matches!((std::mem::replace(&mut before, it), it), ('e' | 'E', '+' | '-'));
            !(it.is_alphanumeric() || it == '_' || it == '.' || is_exponent_sign)
        });
        let word = self.take(end.unwrap_or(start.len()));
        if self.dialect == Dialect::GreatSpn {
            let value = word.parse::<f64>().map_err(|_| FileError::new(format!("`{word}` is not a number")));
            return value.map(Quantity::from);
        }
        // The unit goes with the number, and so does each `/unit` that follows.
        self.rest = self.rest.trim_start();
        if !WORDS.contains(&name_at(self.rest)) {
            self.take(name_at(self.rest).len());
        }
        while let Some(after) = self.rest.trim_start().strip_prefix('/')
            && after.starts_with(char::is_alphabetic)
            && let (unit, rest) = after.split_at(name_at(after).len())
            && !rest.starts_with('(')
            && self.names.quantity(&format!("1 {unit}")).is_ok()
        {
            self.rest = rest;
        }
        self.names.quantity(&start[..start.len() - self.rest.len()])
    }

    /// The rest of `when condition : value ; ever value ;`.
    fn when(&mut self) -> Result<Term, FileError> {
        let condition = self.term()?;
        let yes = self.expect(":").and_then(|()| self.term())?;
        let no = self.expect(";").and_then(|()| self.expect("ever")).and_then(|()| self.term())?;
        self.expect(";").and_then(|()| condition.choose(yes, no))
    }

    fn call(&mut self, name: &str) -> Result<Term, FileError> {
        let is_great = self.dialect == Dialect::GreatSpn;
        let known = FUNCTIONS.iter().map(|it| (if is_great { it.1 } else { it.0 }, it.2));
        let Some((_, function)) = known.clone().find(|it| it.0 == name) else {
            let error = FileError::new(format!("the function `{name}` is not supported"));
            return Err(error.suggest(name, known.map(|it| it.0).filter(|it| !it.is_empty())));
        };
        let outside = self.truncates;
        let arguments = self.arguments()?;
        // A division inside a rounding function is no longer ambiguous, so its remainder is forgotten.
        if matches!(function, Function::Of1(Unary::Ceil | Unary::Floor | Unary::RoundUp)) {
            self.truncates = outside;
        }
        let (given, mut arguments) = (arguments.len(), arguments.into_iter());
        match (function, given, arguments.next(), arguments.next(), arguments.next()) {
            (Function::Of1(operation), 1, Some(x), ..) => x.under(operation),
            (Function::Of2(operation), 2, Some(a), Some(b), _) => a.join(operation, b),
            (Function::If, 3, Some(condition), Some(yes), Some(no)) => condition.choose(yes, no),
            _ => Err(FileError::new(format!("`{name}` does not take {given} arguments"))),
        }
    }
}
