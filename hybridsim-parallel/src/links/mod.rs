//! Real TCP and UDP links between processes, in place of modelled ones.
//!
//! An [`Endpoint`] says where and within what limits. It gives a [`Connection`], which carries a
//! paced run's messages to another process, or a [`MeasuredLink`], which puts real transmission
//! times into an ordinary run and keeps them as a [`LinkCalibration`].
//!
//! Behind both is a `Line`, which has a queue and a thread for each direction, so that the simulation's thread never
//! blocks on a socket. An entity moves each message between a mailbox and those queues.
//!
//! # What a message can hold
//!
//! Real links, [pods](crate::Pods), [`Pod::output`](crate::Pod::output) and MPI all use one encoding, which names
//! its fields and the kinds of its values. So it carries `skip_serializing_if`, tagged and untagged enums, `flatten`
//! and `serde_json::Value`, with any `Time` or `Addr` inside them. It also keeps NaN, 128-bit numbers and
//! `Some(None)`. These limits remain:
//!
//! | In the type | What arrives |
//! |---|---|
//! | `skip`, `skip_serializing` or `skip_deserializing` on a field | The field's default. If an omitted field has none, it is an error |
//! | A bare `u128` or `i128` inside an internally tagged or untagged enum, or a flattened field | An error, since serde's buffer has no room for it |
//! | An untagged enum in which an earlier variant fits too | The earlier variant. Between pods it is an error if the values are then of other kinds, as when a `u32` becomes an `f64` |
//! | A `Value`, or the content of such an enum, nested more than 256 deep | An error |
//! | On a real link, a field that the receiver's type lacks | Nothing, unless the type has `deny_unknown_fields` |
//!
//! # The wire format
//!
//! TCP carries frames back to back, and UDP carries one frame in each datagram. The integers of the header are
//! little-endian.
//!
//! | Bytes | Field |
//! |---|---|
//! | 4 | `HSLK` |
//! | 1 | The version, 1 |
//! | 1 | The kind: 0 hello, 1 message, 2 keep-alive, 3 close |
//! | 4 | The length of the body |
//! | 8 | The number of messages that this end has sent before this frame. In a hello, its session |
//! | | The body. Empty for a keep-alive and a close |
//!
//! Both ends begin with a hello of at most 4,096 bytes, encoded in
//! [postcard](https://postcard.jamesmunns.com/wire-format). It holds the sender's timeout in milliseconds (`u32`),
//! and the names of the types that it sends and receives (two strings). The names have no module paths, as in
//! `Vec<Reading>`. A measuring end sends `<probe>` and receives `<echo>`.
//!
//! The session is a random number, and over UDP a new session means that the peer has restarted. A peer whose
//! session is zero, as in the first release, exchanges its messages in postcard. A message that leaves out a field
//! cannot be sent to such a peer. Its restart is recognised by a hello after which the numbers of its frames go
//! back.
//!
//! An end that has been idle for a quarter of its peer's timeout sends a keep-alive. An end answers a close by
//! sending the messages that it still has queued, and then a close of its own. Over UDP a hello and a close are
//! repeated until they are answered.
//!
//! Between two ends that both have a session, a message is one value. A value is a tag of one byte, followed by what
//! the table gives. A number is an unsigned LEB128 varint.
//!
//! | Tag | Kind | Followed by |
//! |---|---|---|
//! | 0, 17 | Unit, `None` | Nothing |
//! | 1, 2, 7 | `bool`, `u8`, `i8` | One byte |
//! | 3, 4, 5, 14 | `u16`, `u32`, `u64`, `char` | A number |
//! | 8, 9, 10 | `i16`, `i32`, `i64` | A number, in zigzag form |
//! | 6, 11 | `u128`, and `i128` in zigzag form | Two numbers, the low 64 bits first |
//! | 12, 13 | `f32`, `f64` | 4 or 8 bytes, little-endian |
//! | 15, 16 | String, bytes | Their length, and the bytes |
//! | 18 | `Some` | A value |
//! | 19 | Sequence, tuple | Values, and then 25. In place of a value, 24 and a count of one byte bring so many values of the last one's kind, without their tags |
//! | 20 | Map | A key and a value in turn, and then 25 |
//! | 21 | Struct | A name and a value in turn, and then 0 |
//! | 22, 23 | Variant without and with content | Its name and its index, and then any content as one value |
//!
//! The first time that a message uses a name, the name is written as 1, its length and its bytes. After that it is
//! written as a number: 2 for the first name that was spelt, 3 for the second, and so on. A newtype struct is
//! written as the value that it holds.

mod calibration;
mod connection;
mod counts;
mod endpoint;
mod error;
mod frame;
mod handshake;
mod line;
mod measured;
mod socket;

pub use calibration::{CalibrationError, LinkCalibration};
pub use connection::Connection;
pub use counts::Counts;
pub use endpoint::{Endpoint, Listener};
pub use error::{Cause, LinkError};
pub use measured::MeasuredLink;
