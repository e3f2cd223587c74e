//! Answers without simulation: queueing networks, task graphs and Markov chains.
//!
//! Models use it as `hybridsim::analytic`.
//!
//! # How it works
//!
//! The crate has two solvers, which share one engine for Markov chains.
//!
//! - [`chain`] is that engine. It takes states and the rates between them, and gives the time spent in each
//!   state. It knows nothing of nets or tasks.
//! - `net` solves a stochastic Petri net exactly. It lists every reachable marking as a state (`explore`),
//!   solves that chain, and sums the states into the net's metrics (`solution` and `measures`).
//! - [`graph`] estimates how long a program of tasks takes on a machine. One chain of a whole program is
//!   usually too large, so it solves the program in parts.
//!
//! A task graph passes through these private modules of [`graph`]:
//!
//! 1. `read` turns a file into the same `Machine` and `Program` that the Rust builders make.
//! 2. `machine` and `program` check those and replace every name by a number. `model` puts the two together.
//! 3. `segments` finds the program's structure, as a tree of sequences, choices, loops and parallel parts.
//! 4. `solve` works through that tree from the leaves up. Parts that run one at a time have formulas. A
//!    parallel part becomes a Markov chain if it is small, and is estimated otherwise.
//! 5. `mva` (mean value analysis) tells `solve` how fast the machine finishes tasks when so many are present.
//!
//! `simulate` runs the same model as entities. It uses neither the segments nor the throughputs, so it checks
//! both.
//!
//! The word "chain" has two meanings here. In [`chain`] it is a Markov chain. In `mva`, and wherever tasks
//! are counted by chain, it has its meaning from queueing theory: a kind of customer that makes the same
//! demands on every station.
#![forbid(unsafe_code)]

pub mod chain;
mod error;
pub mod graph;
#[cfg(not(hybridsim_without_nets))]
pub mod net;

pub use error::SolveError;
