//! Solving a model from the inside out, and a machine alone.
//!
//! `plan` chooses a method for each segment, and `solver` applies them from the leaves of the tree up. Every
//! method gives a `Profile`: the segment's time alone on the machine, as stages of steady parallelism. The
//! segment around it sees only that profile.
//!
//! | Method | Modules |
//! |---|---|
//! | A Markov chain | `steps` prepares the segment, `states` lists its states, `merge` joins equivalent states, and `markov` solves them |
//! | The slowest branch | `estimate` chooses between integration (`slowest`) and random draws (`forks`), and `length` holds the distributions |
//! | The parallel rule | `parallel` and `forks` |
//!
//! The last two methods share `crowd`, which says how much the branches slow each other.

mod admit;
mod crowd;
mod estimate;
mod forks;
mod length;
mod machine;
mod markov;
mod merge;
mod notes;
mod options;
mod parallel;
mod plan;
mod presence;
mod profile;
mod results;
mod slowest;
mod solution;
mod solver;
mod states;
mod steps;

pub use options::{Method, Options};
pub use solution::{Segment, Solution, SolvedBy};
