//! The receiving side of a UDP socket.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::net::SocketAddr;
use std::rc::Rc;
use std::sync::Arc;

use hybridsim_core::hooks::Transfer;
use hybridsim_resources::network::hooks::Ready;

use crate::files::watchers::Watchers;
use crate::outcome::{Outcome, Stop, error};

/// Linux has about a twentieth of this. But where code costs nothing, a whole burst comes at one instant.
pub(crate) const BUFFER: usize = 4 << 20;
/// What Linux counts for a datagram in a buffer, beside its bytes.
pub(crate) const OVERHEAD: usize = 768;

/// A datagram's bytes and its sender, and how observers know it.
type Waiting = (Vec<u8>, SocketAddr, Option<Transfer>);

/// The receiving side of a socket.
pub(crate) struct Datagrams {
    pub(crate) queue: RefCell<VecDeque<Waiting>>,
    pub(crate) queued: Cell<usize>,
    pub(crate) capacity: Cell<usize>,
    pub(crate) peer: Cell<Option<SocketAddr>>,
    pub(crate) is_refused: Cell<bool>,
    pub(crate) watchers: Arc<Watchers>,
}

impl Datagrams {
    pub(crate) fn new(watchers: &Arc<Watchers>) -> Rc<Datagrams> {
        let (queue, queued, peer, is_refused) = Default::default();
        Rc::new(Datagrams {
            queue,
            queued,
            capacity: Cell::new(BUFFER),
            peer,
            is_refused,
            watchers: watchers.clone(),
        })
    }

    pub(crate) fn peer(&self) -> Option<SocketAddr> {
        self.peer.get()
    }

    pub(crate) fn ready(&self) -> Ready {
        Ready::WRITE
            | Ready::READ.when(!self.queue.borrow().is_empty())
            | Ready::ERROR.when(self.is_refused.get())
    }

    pub(crate) fn next_length(&self) -> usize {
        self.queue.borrow().front().map_or(0, |next| next.0.len())
    }

    pub(crate) fn take_error(&self) -> Outcome<()> {
        if self.is_refused.take() { error(libc::ECONNREFUSED) } else { Ok(()) }
    }

    pub(crate) fn push(&self, bytes: Vec<u8>, from: SocketAddr, transfer: Option<Transfer>) {
        if self.queued.get() <= self.capacity.get() {
            self.queued.set(self.queued.get() + bytes.len() + OVERHEAD);
            self.queue.borrow_mut().push_back((bytes, from, transfer.inspect(Transfer::arrive)));
            self.watchers.tell(Ready::READ);
        }
    }

    pub(crate) fn take<T>(&self, peek: bool, read: impl FnOnce(&[u8], SocketAddr) -> T) -> Outcome<T> {
        self.take_error()?;
        let mut queue = self.queue.borrow_mut();
        let (bytes, from, _) = queue.front().ok_or(Stop::Error(libc::EAGAIN))?;
        let taken = read(bytes, *from);
        if !peek {
            self.queued.set(self.queued.get() - bytes.len() - OVERHEAD);
            queue.pop_front().and_then(|datagram| datagram.2).into_iter().for_each(Transfer::read);
        }
        Ok(taken)
    }
}
