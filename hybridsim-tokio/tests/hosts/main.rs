//! Hosts, as their users see them.

mod common;
mod cores;
mod crashes;
mod faults;
mod features;
mod mixed;
mod programs;
mod safety;
mod sockets;
mod threads;
mod time;
mod timelines;
