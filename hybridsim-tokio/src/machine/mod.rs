//! What a host does apart from its process.
//!
//! `lives` starts a process when there is first something to run, kills it at an outage and starts the programs
//! again afterwards. `addresses` finds the socket that a packet is for.

mod addresses;
mod lives;
