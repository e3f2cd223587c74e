//! The state of a connection and of a port, whose parts refer to each other.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io::ErrorKind;
use std::net::SocketAddr;
use std::rc::{Rc, Weak};
use std::time::Duration;

use hybridsim_core::hooks::Home;
use hybridsim_core::{Scheduled, Time};

use super::observed::Observed;
use super::readiness::Signals;
use super::receiver::Receiver;
use super::sender::{Sender, Sending};
use super::transport::Transport;
use crate::network::path::Path;

/// One end of a reliable byte stream, from [`Transport::connect`] or [`Listener::accept`](super::Listener::accept).
///
/// Dropping it closes it: the other end reads what has been written, and then the end of the stream. If bytes
/// have come that were not read, the other end is reset instead. A crash closes it in the same way.
///
/// Dropping a wait to read loses no byte. Errors are those of `std::io`. [`Transport`] has an example.
pub struct Connection {
    pub(super) session: Rc<Session>,
    /// The caller is 0.
    pub(super) side: usize,
    /// What has been taken from the stream for a read that needs more.
    pub(super) gathered: RefCell<Vec<u8>>,
    pub(super) reads_no_more: Cell<bool>,
    pub(super) writes_no_more: Cell<bool>,
    pub(super) resets: Cell<bool>,
}

/// A place that [connections](super::Transport::connect) are made to. Clones refer to the same port.
///
/// It outlasts its listeners, so a server that restarts can listen again where its clients look for it.
#[derive(Clone, Default)]
pub struct Port(pub(super) Rc<RefCell<Weak<Queue>>>);

pub(super) struct Queue {
    pub(super) waiting: RefCell<VecDeque<Connection>>,
    pub(super) backlog: Cell<usize>,
    pub(super) signals: Signals,
    pub(super) kept: Cell<Option<Box<dyn Any>>>,
}

/// What a connection needs to know of its two ends. The caller's comes first.
pub struct Dial {
    /// The way from each to the other.
    pub paths: [Rc<Path<Parcel>>; 2],
    /// Their machines, if those can lose power.
    pub power: Option<[Rc<Power>; 2]>,
    /// Their addresses.
    pub addresses: Option<[SocketAddr; 2]>,
    /// What timelines call the other end, such as `db:5432`.
    pub called: Option<String>,
    /// The port that is called, at the time when the call arrives.
    pub port: Box<dyn Fn() -> Option<Port>>,
}

/// A machine's supply. A cut makes it forget its connections without a word, and it is silent until it is restored.
#[derive(Debug, Default)]
pub struct Power {
    pub(super) faults: Cell<u32>,
    pub(super) cuts: Cell<u64>,
}

impl Power {
    /// Cuts it, until it has been restored as often.
    pub fn cut(&self) {
        self.faults.update(|faults| faults + 1);
        self.cuts.update(|cuts| cuts + 1);
    }

    /// Undoes one [`cut`](Power::cut).
    pub fn restore(&self) {
        self.faults.update(|faults| faults.saturating_sub(1));
    }

    /// Whether the machine is running.
    pub fn is_on(&self) -> bool {
        self.faults.get() == 0
    }
}

/// The options with which an end gives up on a silent peer sooner.
#[derive(Clone, Copy, Debug, Default)]
pub struct Patience {
    /// The silence before the first probe, the time between probes, and their number.
    pub keep_alive: Option<(Duration, Duration, u32)>,
    /// The longest that data may go unacknowledged.
    pub user_timeout: Option<Duration>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// The called end, before a call has reached it.
    Absent,
    Opening,
    Open,
    /// It has been reset or has given up, and answers every packet with a reset.
    Broken,
}

pub(super) struct End {
    pub(super) state: State,
    /// The cuts that its machine had had when it was made.
    pub(super) cuts: u64,
    pub(super) error: Option<ErrorKind>,
    /// Its owner has dropped it.
    pub(super) is_closed: bool,
    /// The bytes that it has written and the other end has not read.
    pub(super) bytes: VecDeque<u8>,
    pub(super) written: u64,
    /// Measured code writes ahead of the clock. These are the bytes whose time has come.
    pub(super) released: u64,
    pub(super) is_shut: bool,
    /// A write has found no room, so the next room is worth a signal.
    pub(super) wants_room: bool,
    pub(super) sender: Sender,
    pub(super) receiver: Receiver,
    pub(super) patience: Patience,
    /// Since when it has waited for an acknowledgement, or when it last had one.
    pub(super) silent_since: Time,
    pub(super) last_heard: Time,
    /// When its timeout ends, and an event that is no later.
    pub(super) deadline: Time,
    pub(super) timer: Option<Scheduled>,
}

pub(super) struct Session {
    pub(super) transport: Transport,
    pub(super) dial: Dial,
    pub(super) ends: [RefCell<End>; 2],
    pub(super) signals: [Signals; 2],
    pub(super) home: Home,
    pub(super) observed: Option<Box<Observed>>,
}

/// A packet of a connection.
pub struct Parcel {
    pub(super) session: Rc<Session>,
    pub(super) to: usize,
    pub(super) kind: Kind,
}

/// Those of the handshake bring their own time and that of the packet that they answer.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Call(Time),
    Answer(Time, Time),
    Confirmation(Time),
    Data(Sending),
    /// Asks for the window.
    Probe,
    Acknowledgement {
        received: u64,
        edge: u64,
        of: Option<Sending>,
    },
    Reset,
}
