//! Running against the wall clock.
//!
//! `wall` is the clock and the way to wait on it, and `fake` is its stand-in for tests. `paced` holds a simulation
//! back until each event is due. `driver` is the loop of an operated run, which `operated` uses for one simulation
//! and `pods::operation` uses for each pod. `pool` has the threads on which such a run does its steps, and `cores`
//! places all those threads on the machine's cores.
//!
//! Anything that can end a wait from another thread holds the waiting thread's `Wakeup`: a message, a finished step,
//! a `Stop`. `feed` lets other threads send, and `back_pressure` holds them back.

pub(crate) mod back_pressure;
pub(crate) mod cores;
pub(crate) mod driver;
mod fake;
pub(crate) mod feed;
pub(crate) mod operated;
pub(crate) mod paced;
mod pool;
pub(crate) mod runs;
pub(crate) mod send_error;
pub(crate) mod stop;
pub(crate) mod turn;
pub(crate) mod wall;
