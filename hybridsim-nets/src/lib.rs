//! Models as Petri nets, from files or from Rust.
//!
//! Models use it as `hybridsim::nets`.
//!
//! # How it works
//!
//! The crate has two kinds of net. They share the reader of model files ([`file`](mod@file)) and the drawing
//! of pictures ([`diagram`]), but each has its own engine, because their tokens behave differently.
//!
//! In a [`composed`] net, a token is a request with its own data. A transition takes its tokens when it
//! starts, and then hands a cost to a resource, which is another net or a processor. A model passes through
//! these private modules:
//!
//! 1. `read` and the Rust builders both make the description in `describe`, where everything still has a
//!    name. `library` supplies the built-in types.
//! 2. `compile` checks the description and replaces names by indices. The result is the `plan`, which never
//!    changes and which threads share.
//! 3. `run` holds the state of one simulation. A firing is usually no entity: it is a token, and a closure
//!    that the kernel calls when its time is up.
//!
//! In a [`stochastic`] net, tokens are only counted. They stay in their places while transitions race for
//! them.
//!
//! 1. `read` turns TOML, PNML or a GreatSPN project into calls of the `builder`. `expression` parses the
//!    formulas.
//! 2. The builder checks the net and gives a `Net`, which the solver in `hybridsim-analytic` reads too.
//! 3. `run` simulates the whole net as one entity, which sleeps from each firing to the next.
//!
//! Both engines look only at the transitions that a firing can affect, so the work of a firing grows little
//! with the size of the net. Both end a run that goes wrong by keeping a typed error and unwinding to the
//! kernel.
#![forbid(unsafe_code)]

pub mod composed;
pub mod stochastic;

pub use hybridsim_files::{diagram, file};
