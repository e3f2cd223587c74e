//! Sparse continuous-time Markov chains: time to absorption, the long run, and the state at a time.
//!
//! A chain is split into its strongly connected components, which are solved in the order in which
//! probability flows through them. A chain without cycles therefore takes one pass. A component is
//! solved by elimination where that is cheap, and otherwise by iteration from two different starts,
//! until both agree on every state.

mod aggregation;
mod block;
mod components;
mod elimination;
mod iteration;
mod matrix;
mod solution;
mod solve;
mod stationary;
#[cfg(not(hybridsim_without_nets))]
mod transient;

pub use matrix::Chain;
pub use solution::Solution;
#[cfg(not(hybridsim_without_nets))]
pub(crate) use solve::Analysis;
#[cfg(not(hybridsim_without_nets))]
pub(crate) use transient::Transient;
