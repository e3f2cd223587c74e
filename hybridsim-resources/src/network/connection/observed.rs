//! What observers are told of a connection: each write as one transfer, and each exchange as a request.
//!
//! Packets are not told of. A timeline thus has one arrow for a write, however many segments and retransmissions it
//! takes. A connection keeps none of this unless the run is observed.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::num::NonZeroU64;

use hybridsim_core::hooks::{Transfer, begin_request, end_request};
use hybridsim_core::unmeasured;

/// The writes of one end that have not been read whole.
#[derive(Default)]
struct Writes {
    /// Each with the position of its end in the stream, the oldest first.
    all: VecDeque<(u64, Transfer)>,
    /// How many of them have left, and how many have arrived.
    left: usize,
    arrived: usize,
}

pub(super) struct Observed {
    handshake: Cell<Option<Transfer>>,
    writes: [RefCell<Writes>; 2],
    /// The name of the requests, such as "call to db:5432".
    name: String,
    /// The caller has written, and has yet to read anything since.
    exchange: Cell<Option<NonZeroU64>>,
}

impl Observed {
    /// For a connection that the running code is opening to `called`. `None` if there is no observer.
    pub(super) fn begin(called: Option<&str>) -> Option<Box<Observed>> {
        let handshake = Cell::new(Some(Transfer::write("handshake", None)?));
        unmeasured(|| {
            let name = called.map_or("call on a connection".to_owned(), |called| format!("call to {called}"));
            Some(Box::new(Observed {
                handshake,
                writes: Default::default(),
                name,
                exchange: Cell::new(None),
            }))
        })
    }

    pub(super) fn call(&self) {
        self.handshake.set(self.handshake.take().inspect(Transfer::leave));
    }

    pub(super) fn establish(&self) {
        self.handshake.take().into_iter().for_each(Transfer::come_back);
    }

    /// An end has written `count` bytes, which take its stream to the position `end`.
    #[cold]
    pub(super) fn write(&self, side: usize, count: u64, end: u64) {
        if side == 0 && self.exchange.get().is_none() {
            self.exchange.set(begin_request(&self.name, None));
        }
        self.writes[side].borrow_mut().all.extend(Transfer::write("bytes", Some(count)).map(|it| (end, it)));
    }

    /// An end's stream has been released up to `end`. If its writer's step `was_dropped`, the rest never will be.
    #[cold]
    pub(super) fn release(&self, side: usize, end: u64, was_dropped: bool) {
        let writes = &mut *self.writes[side].borrow_mut();
        while let Some((_, write)) = writes.all.get(writes.left).filter(|write| write.0 <= end) {
            write.leave();
            writes.left += 1;
        }
        if was_dropped {
            writes.all.truncate(writes.left);
        }
    }

    /// The stream to `side` has come as far as `end`.
    #[cold]
    pub(super) fn receive(&self, side: usize, end: u64) {
        let writes = &mut *self.writes[1 - side].borrow_mut();
        while let Some((_, write)) = writes.all.get(writes.arrived).filter(|write| write.0 <= end) {
            write.arrive();
            writes.arrived += 1;
        }
    }

    /// `side` has read as far as `end`.
    #[cold]
    pub(super) fn read(&self, side: usize, end: u64) {
        let writes = &mut *self.writes[1 - side].borrow_mut();
        while let Some((_, write)) = writes.all.pop_front_if(|write| write.0 <= end) {
            (writes.left, writes.arrived) = (writes.left.saturating_sub(1), writes.arrived.saturating_sub(1));
            write.read();
            self.end_exchange(side, true);
        }
    }

    /// `side` will be given nothing more. Unless it `is_closed`, it can still read what has arrived.
    #[cold]
    pub(super) fn give_up(&self, side: usize, is_closed: bool) {
        let writes = &mut *self.writes[1 - side].borrow_mut();
        writes.arrived = if is_closed { 0 } else { writes.arrived };
        writes.left = writes.left.min(writes.arrived);
        writes.all.truncate(writes.arrived);
        if side == 0 {
            self.handshake.take();
        }
        if writes.all.is_empty() {
            self.end_exchange(side, false);
        }
    }

    fn end_exchange(&self, side: usize, done: bool) {
        if side == 0 {
            self.exchange.take().inspect(|&id| end_request(id, done));
        }
    }
}
