//! The system calls of a host, as safe methods of the thread that makes them.
//!
//! `sys` has already turned the arguments into Rust's values. A call gives its result, an `errno`, or `Stop::Pass`
//! to have libc make the real call. A call that would block ends the thread's step, and tries again when the file
//! has changed. A call that cannot be simulated is refused, which ends the run, because a wrong guess would give a
//! wrong result in silence.

mod clock;
mod datagrams;
mod descriptors;
mod epoll;
pub(crate) mod locks;
mod options;
mod real;
pub(crate) mod sockets;
mod streams;
