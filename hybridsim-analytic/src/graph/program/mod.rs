//! The program: tasks, and the rules by which they enable each other.
//!
//! `connect` parses the expressions of the `builder` into a `Wiring` of numbered tasks and arcs. A task that
//! ends puts tokens on arcs, and a task starts when its rule can take tokens from arcs. `check` refuses a
//! wiring that cannot work, with the help of `bounds` and `growth`.

mod bounds;
mod builder;
mod check;
mod connect;
mod contest;
mod expression;
mod growth;
mod packets;
mod wiring;

pub use builder::{Program, Task};

pub(crate) use bounds::{UNBOUNDED, bounds};
pub(crate) use check::check;
pub(crate) use connect::connect;
pub(crate) use packets::{MOST_OUTCOMES, with_packets};
pub(crate) use wiring::{Needs, Sends, Tokens, Wiring};
