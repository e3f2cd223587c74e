//! The descriptors of a process, and what they refer to.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use hybridsim_resources::network::hooks::Ready;
use libc::EBADF;

use crate::files::counter::Counter;
use crate::files::counter::is_listed;
use crate::files::socket::Socket;
use crate::files::watchers::{ReadyList, Watchers, lock};
use crate::outcome::{Outcome, Stop, error};

/// Above any real descriptor.
pub(crate) const FIRST: i32 = 1 << 30;

pub(crate) fn is_simulated(fd: i32) -> bool {
    fd >= FIRST
}

/// What a descriptor and its copies refer to.
pub(crate) struct File {
    pub(crate) kind: Kind,
    pub(crate) is_nonblocking: Cell<bool>,
    pub(crate) watchers: Arc<Watchers>,
}

pub(crate) enum Kind {
    Socket(Socket),
    Epoll(Epoll),
    Counter(Counter),
    /// A copy of the socket on which tokio hears of signals. Nothing ever comes.
    Signals,
}

#[derive(Default)]
pub(crate) struct Descriptors(pub(crate) RefCell<BTreeMap<i32, Rc<File>>>);

impl Descriptors {
    /// Numbers are unique in the whole process, so a socket that has left its host can harm no other.
    pub(crate) fn insert(&self, file: Rc<File>) -> i32 {
        static MADE: AtomicU32 = AtomicU32::new(0);
        loop {
            let fd = FIRST + (MADE.fetch_add(1, Ordering::Relaxed) % FIRST as u32) as i32;
            let is_free = !self.0.borrow().contains_key(&fd) && !is_listed(fd);
            if is_free {
                if let Kind::Counter(counter) = &file.kind {
                    counter.list_as(fd);
                }
                self.0.borrow_mut().insert(fd, file);
                return fd;
            }
        }
    }

    pub(crate) fn open(&self, kind: Kind, is_nonblocking: bool, watchers: Arc<Watchers>) -> i32 {
        self.insert(Rc::new(File { kind, is_nonblocking: Cell::new(is_nonblocking), watchers }))
    }

    pub(crate) fn get(&self, fd: i32) -> Outcome<Rc<File>> {
        self.0.borrow().get(&fd).cloned().ok_or(Stop::Error(EBADF))
    }

    /// A blocked call holds its file, so the sockets are closed where they are.
    pub(crate) fn close_sockets(&self) {
        for file in Vec::from_iter(self.0.borrow().values().cloned()) {
            if let Kind::Socket(socket) = &file.kind {
                socket.close();
            }
        }
    }

    pub(crate) fn close_all(&self) {
        drop(self.0.take());
    }
}

impl File {
    pub(crate) fn ready(&self) -> Ready {
        match &self.kind {
            Kind::Socket(socket) => socket.ready(),
            Kind::Epoll(epoll) => Ready::READ.when(epoll.has_events()),
            Kind::Counter(counter) => counter.ready(),
            Kind::Signals => Ready::default(),
        }
    }
}

pub(crate) struct Epoll(pub(crate) Arc<ReadyList>);

impl Epoll {
    pub(crate) fn has_events(&self) -> bool {
        !lock(&self.0.list).is_empty()
    }
}

impl File {
    pub(crate) fn socket(&self) -> Outcome<&Socket> {
        if let Kind::Socket(socket) = &self.kind { Ok(socket) } else { error(libc::ENOTSOCK) }
    }
}
