//! A whole expression, with its text and its origin for messages.

use std::fmt::Write;

use super::parser::{Dialect, Names, Parser};
use super::tree::{Binary, Tree};
use crate::file::{FileError, Node, Origin, Quantity, Unit};

/// The places that a message shows of a marking.
const SHOWN: usize = 12;

/// An expression from Rust code, whose mistakes are reported when the net is built.
pub(in crate::stochastic) type Draft = Result<Expression, FileError>;

/// What an expression must give.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::stochastic) enum Kind {
    Condition,
    /// A plain number.
    Number,
    /// A plain number, or one for each unit of time.
    Rate,
    /// A number in any unit.
    Amount,
}

#[derive(Clone, Debug)]
pub(in crate::stochastic) struct Expression {
    tree: Tree,
    pub(in crate::stochastic) text: Box<str>,
    pub(in crate::stochastic) origin: Origin,
    /// The places that it reads, in order, once it is bound.
    pub(in crate::stochastic) reads: Vec<usize>,
}

/// The parameters and units that a value of a model file sees.
struct Seen<'a>(&'a Node, usize);

impl Names for Seen<'_> {
    fn quantity(&mut self, text: &str) -> Result<Quantity, FileError> {
        self.0.piece(text).quantity()
    }

    fn depth(&mut self) -> &mut usize {
        &mut self.1
    }
}

impl Expression {
    pub(in crate::stochastic) fn parse(
        text: &str,
        origin: &Origin,
        kind: Kind,
        dialect: Dialect,
        names: &mut dyn Names,
    ) -> Draft {
        let mut parser = Parser::new(text, dialect, names);
        let term = parser.term().and_then(|term| match kind {
            _ if !parser.rest.trim().is_empty() => Err(parser.unexpected("an operator")),
            Kind::Condition => term.need_condition().map(|()| term),
            Kind::Amount => Ok(term),
            _ if term.is_condition => Err(FileError::new("a number is needed here, not a condition")),
            _ if term.unit.is_none() => Ok(term),
            Kind::Rate if (&term.unit * &Unit::seconds()).is_none() => Ok(term),
            _ => {
                let wanted = if kind == Kind::Rate { "a rate" } else { "a plain number" };
                Err(FileError::new(format!("this is {}, but must be {wanted}", term.unit.described())))
            }
        });
        let tree = term.map_err(|error| error.at(origin.clone()))?.tree;
        Ok(Expression { tree, text: text.trim().into(), origin: origin.clone(), reads: Vec::new() })
    }

    pub(in crate::stochastic) fn of_node(node: &Node, kind: Kind) -> Draft {
        Expression::parse(&node.text()?, &node.origin(), kind, Dialect::ModelFile, &mut Seen(node, 0))
    }

    pub(in crate::stochastic) fn of_text(text: &str, kind: Kind) -> Draft {
        Expression::of_node(&Node::of_text(text), kind)
            .map_err(|error| error.help(format!("this is in `{text}`")))
    }

    /// The condition that a place has just so many tokens, or that it has more.
    pub(in crate::stochastic) fn of_count(place: usize, count: u32, more: bool) -> Expression {
        let test = (if more { Binary::Greater } else { Binary::Equal }, Tree::Number(count.into()));
        let tree = Tree::Chain(Box::new(Tree::Tokens("".into(), place)), vec![test]);
        Expression { tree, text: "".into(), origin: Origin::default(), reads: vec![place] }
    }

    /// A copy that knows its places by the indices that `find` gives.
    pub(in crate::stochastic) fn bound(
        draft: &Draft,
        find: &dyn Fn(&str) -> Result<usize, FileError>,
    ) -> Draft {
        // A mistake from Rust code has waited in the draft, so that the builder's methods need not return
        // results.
        let mut bound = draft.clone()?;
        let found = bound.tree.each_place(&mut |name, place| {
            *place = find(name)?;
            bound.reads.push(*place);
            Ok::<_, FileError>(())
        });
        found.map_err(|error| error.at(bound.origin.clone()))?;
        bound.reads.sort_unstable();
        bound.reads.dedup();
        Ok(bound)
    }

    #[inline]
    pub(in crate::stochastic) fn value(&self, marking: &[u32]) -> f64 {
        self.tree.value(marking)
    }

    pub(in crate::stochastic) fn is_same(&self, other: &Expression) -> bool {
        self.tree == other.tree
    }

    /// Says that its value in `marking` will not do for `what`. It shows the places that it reads, and then
    /// others that have tokens.
    #[cold]
    pub(in crate::stochastic) fn refuse<'n>(
        &self,
        what: &str,
        rule: &str,
        marking: &[u32],
        name: impl Fn(usize) -> &'n str,
    ) -> FileError {
        let is_other = |place: &usize| marking[*place] > 0 && self.reads.binary_search(place).is_err();
        let mut places = self.reads.iter().copied().chain((0..marking.len()).filter(is_other));
        let shown = places.by_ref().take(SHOWN).map(|place| format!("{} = {}", name(place), marking[place]));
        let mut shown = Vec::from_iter(shown).join(", ");
        if let more @ 1.. = places.count() {
            _ = write!(shown, " and {more} more");
        }
        let (text, value) = (&self.text, self.value(marking));
        self.origin.error(format!("{what}, `{text}`, is {value:?} in the marking ({shown}); {rule}"))
    }
}
