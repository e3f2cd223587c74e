//! Running a plan in a simulation.
//!
//! Every change comes in through `Engine::act`, which then fires all that can fire at that instant. A token
//! is a slot in `slots`. `places` takes it to a transition, at once or through the queues of `marking`.
//! `firing` starts that transition, and `resources` hands its cost to a delay, to another net, or to one of
//! the `components`. When that work ends, `firing` puts the token in the output places. `peers` does the same
//! for calls between clients and servers.

mod components;
mod engine;
mod failure;
mod firing;
mod gauges;
mod list;
mod marking;
mod parts;
mod peers;
mod places;
mod replay;
mod resources;
mod running;
mod slots;
mod tracer;

pub use failure::{Cause, RunError};
pub use running::{Entry, Running};
