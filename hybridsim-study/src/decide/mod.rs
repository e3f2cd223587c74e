//! Decisions: how much is enough, and which design is best.
//!
//! Both procedures choose their replications as they go, so they use a `Sampler` in place of `Study::run`.
//! `search` bisects the values of a `grid` and gives a `boundary`. `selection` drops designs until one is left.

mod boundary;
mod grid;
mod search;
mod selection;

pub use boundary::{Boundary, Probe};
pub use grid::SearchRange;
pub use search::Search;
pub use selection::{Goal, Selection};
