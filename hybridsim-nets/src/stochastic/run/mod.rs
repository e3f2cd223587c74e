//! Simulating a net.
//!
//! A net is one entity, which sleeps from each firing to the next. Exponential transitions keep no clocks:
//! the next firing is drawn from all that are enabled, in a time that does not grow with their number.
//!
//! `engine` repeats three steps. It takes the next firing from the `agenda`, moves the tokens in the
//! `marking`, and has the agenda look again at the transitions that read the changed places. The agenda keeps
//! exponential and immediate transitions in a `lottery`, and other delays in `clocks`. `statistics` sums the
//! metrics.
//!
//! The other modules serve only some nets: `dependents` and `gauges` those with expressions, `hubs` those
//! with a much-shared place, and `prefetch` those that are very large.

mod agenda;
mod clocks;
mod dependents;
mod engine;
mod failure;
mod gauges;
mod hubs;
mod layout;
mod lottery;
mod marking;
mod prefetch;
mod queue;
mod running;
mod statistics;
mod tracer;

pub use failure::{Cause, RunError};
pub use running::Running;
