//! Expressions of the marking, such as `0.5 * #queue` or `#up >= 2 && #spares == 0`.
//!
//! The `parser` builds a `tree` through `term`, which checks units and works out constants on the way. Places
//! are still names at that point. `Expression::bound` gives them their indices when the net is built.

mod parser;
mod term;
mod tree;
mod whole;

pub(super) use parser::{Dialect, Names, Parser};
pub(super) use whole::{Draft, Expression, Kind};
