//! Reliable byte streams over any carrier.
//!
//! A `Session` holds both ends of a connection, and a [`Connection`] is a handle on one of them. A write adds bytes
//! to its end's buffer and calls `Session::pump`, which asks the `Sender` what may go now, and sends it as a `Parcel`
//! along a `Path`. `Session::arrive` is the state machine that takes each parcel. It gives data to the `Receiver`,
//! acknowledges it, and raises the `Signals` that wake a reader.
//!
//! `end` has the calls that never wait, on which the sockets of hosts are built. `stream` builds the waits of
//! entities from the same calls.

mod dial;
mod end;
mod listener;
mod observed;
mod parts;
mod readiness;
mod receiver;
mod sender;
mod session;
mod stream;
mod transport;

pub use self::listener::Listener;
pub use self::parts::{Connection, Dial, Parcel, Patience, Port, Power};
pub use self::readiness::Ready;
pub use self::transport::Transport;
