//! Joins the parts of an expression: checks their units and kinds, and works out those that are constant.

use super::tree::{Binary, Tree, Unary};
use crate::file::{FileError, Quantity, Unit};

pub(super) struct Term {
    pub(super) tree: Tree,
    pub(super) unit: Unit,
    pub(super) is_condition: bool,
}

impl From<Quantity> for Term {
    fn from(Quantity { value, unit, .. }: Quantity) -> Term {
        Term { tree: Tree::Number(value), unit, is_condition: false }
    }
}

impl Term {
    pub(super) fn constant(&self) -> Option<f64> {
        if let Tree::Number(value) = self.tree { Some(value) } else { None }
    }

    pub(super) fn need_condition(&self) -> Result<(), FileError> {
        let error = || FileError::new("a condition is needed here, not a number");
        if self.is_condition { Ok(()) } else { Err(error().help("compare it, as in `#queue > 0`")) }
    }

    fn need_plain(&self) -> Result<Unit, FileError> {
        match self.unit.is_none() {
            true => Ok(Unit::NONE),
            false => Err(FileError::new(format!("a plain number is needed, not {}", self.unit.described()))),
        }
    }

    /// A bare zero fits every unit.
    fn shared_unit(&self, other: &Term) -> Result<Unit, FileError> {
        let fits_all = |term: &Term| term.unit.is_none() && term.constant() == Some(0.0);
        if self.unit == other.unit || fits_all(other) {
            return Ok(self.unit.clone());
        } else if fits_all(self) {
            return Ok(other.unit.clone());
        }
        let (one, other) = (self.unit.described(), other.unit.described());
        Err(FileError::new(format!("the units differ: one term is {one} and the other is {other}")))
    }

    pub(super) fn under(self, operation: Unary) -> Result<Term, FileError> {
        match operation {
            Unary::Not => self.need_condition()?,
            Unary::Negate | Unary::Abs => {}
            _ => drop(self.need_plain()?),
        }
        let tree = match self.tree {
            Tree::Number(value) => Tree::Number(operation.apply(value)),
            tree => Tree::Unary(operation, Box::new(tree)),
        };
        Ok(Term { tree, unit: self.unit, is_condition: operation == Unary::Not })
    }

    pub(super) fn join(self, operation: Binary, right: Term) -> Result<Term, FileError> {
        use Binary::*;
        let (unit, is_condition) = match operation {
            Or | And => self.need_condition().and(right.need_condition()).map(|()| (Unit::NONE, true))?,
            // `1 < #a < 4` would compare a truth value with 4, and so would always hold.
            Equal | Unequal | Less | AtMost | Greater | AtLeast if self.is_condition => {
                let error = FileError::new("comparisons cannot follow each other");
                return Err(error.help("join them, as in `1 < #a && #a < 4`"));
            }
            Equal | Unequal | Less | AtMost | Greater | AtLeast => {
                self.shared_unit(&right).map(|_| (Unit::NONE, true))?
            }
            Add | Subtract | Min | Max => (self.shared_unit(&right)?, false),
            Multiply => (&self.unit * &right.unit, false),
            Divide => (&self.unit / &right.unit, false),
            Modulo | Remainder | Power => (self.need_plain().and(right.need_plain())?, false),
        };
        let tree = match (self.tree, right.tree) {
            (Tree::Number(a), Tree::Number(b)) => Tree::Number(operation.apply(a, b)),
            // The left side is complete, so applying the new operation after all of its own is right whatever
            // their precedence.
            (Tree::Chain(first, mut rest), right) => {
                rest.push((operation, right));
                Tree::Chain(first, rest)
            }
            (left, right) => Tree::Chain(Box::new(left), vec![(operation, right)]),
        };
        Ok(Term { tree, unit, is_condition })
    }

    /// `yes` where this holds, and `no` elsewhere.
    pub(super) fn choose(self, yes: Term, no: Term) -> Result<Term, FileError> {
        self.need_condition()?;
        let (unit, is_condition) = (yes.shared_unit(&no)?, yes.is_condition && no.is_condition);
        let is_constant = [&self, &yes, &no].iter().all(|part| part.constant().is_some());
        let tree = Tree::Choice(Box::new([self.tree, yes.tree, no.tree]));
        Ok(Term { tree: if is_constant { Tree::Number(tree.value(&[])) } else { tree }, unit, is_condition })
    }
}
