//! The calls that any simulated descriptor takes, and blocking on one.

use std::rc::Rc;
use std::sync::Arc;

use libc::{EAGAIN, EBADF, EINVAL};

use crate::files::counter::{Counter, write_from_afar};
use crate::files::table::{File, Kind};
use crate::files::watchers::Watchers;
use crate::outcome::{Outcome, Stop, error};
use crate::parts::{Thread, Why};
use crate::wakeup::Limit;

impl Thread {
    pub(crate) fn file(&self, fd: i32) -> Outcome<Rc<File>> {
        self.process.descriptors.get(fd)
    }

    /// Tries a call, and if it would block, either says so or waits and tries again.
    pub(crate) fn attempt<T>(
        &self,
        file: &File,
        may_block: bool,
        limit: impl FnOnce() -> Limit,
        mut call: impl FnMut() -> Outcome<T>,
    ) -> Outcome<T> {
        let mut outcome = call();
        let would_block = |outcome: &Outcome<T>| matches!(outcome, Err(Stop::Error(EAGAIN)));
        if !would_block(&outcome) {
            self.note_progress();
        } else if !may_block || file.is_nonblocking.get() {
            self.note_vain_try();
        } else {
            let mut limit = limit();
            while would_block(&outcome) && self.wait_for([file], Why::Socket, false, &mut limit) {
                outcome = call();
            }
        }
        // Nothing will ever come for a process that has ended, and an error lets its thread wind up.
        if would_block(&outcome) && !self.process.is_running() { error(libc::ECONNABORTED) } else { outcome }
    }

    /// Ends the step, and waits until one of the files has changed. Returns false if the limit passes first.
    pub(crate) fn wait_for<'a>(
        &self,
        files: impl IntoIterator<Item = &'a File> + Clone,
        why: Why,
        has_events: bool,
        limit: &mut Limit,
    ) -> bool {
        self.wakeup.set(has_events);
        files.clone().into_iter().for_each(|file| file.watchers.add_sleeper(&self.wakeup));
        let is_woken = self.wait(why, limit);
        files.into_iter().for_each(|file| file.watchers.remove_sleeper(&self.wakeup));
        is_woken
    }

    pub(crate) fn read(&self, fd: i32, most: usize, sink: &mut dyn FnMut(&[u8])) -> Outcome<usize> {
        let file = self.file(fd)?;
        match &file.kind {
            Kind::Socket(_) if most == 0 => Ok(0),
            Kind::Socket(_) => self.receive(fd, most, 0, sink).map(|received| received.count),
            Kind::Counter(counter) => self.attempt(&file, true, || Limit::Never, || counter.read(most, sink)),
            Kind::Epoll(_) => error(EINVAL),
            Kind::Signals => Err(self.refuse_real_socket()),
        }
    }

    pub(crate) fn write<'a>(
        &self,
        fd: i32,
        mut pieces: impl Iterator<Item = &'a [u8]> + Clone,
    ) -> Outcome<usize> {
        match self.file(fd).as_ref().map(|file| &file.kind) {
            Ok(Kind::Socket(_)) => self.send(fd, pieces, 0, None),
            Ok(Kind::Epoll(_)) => error(EINVAL),
            Ok(Kind::Signals) => Err(self.refuse_real_socket()),
            // A descriptor that this process lacks may be another host's eventfd, as when a channel joins two hosts.
            Ok(Kind::Counter(_)) | Err(_) => {
                self.signal(|| write_from_afar(fd, pieces.next().unwrap_or_default()))
            }
        }
    }

    pub(crate) fn close(&self, fd: i32) -> Outcome<()> {
        let file = self.process.descriptors.0.borrow_mut().remove(&fd).ok_or(Stop::Error(EBADF))?;
        if matches!(&file.kind, Kind::Socket(socket) if socket.is_connected_stream()) {
            self.spend(|costs| costs.connection);
        }
        Ok(())
    }

    /// `fcntl`.
    pub(crate) fn control(&self, fd: i32, command: i32, argument: i32) -> Outcome<i32> {
        match command {
            // No host starts another program. Even one that is not this host's counts as open: see `sys`.
            libc::F_GETFD => Ok(libc::FD_CLOEXEC),
            libc::F_SETFD => self.file(fd).map(|_| 0),
            libc::F_DUPFD | libc::F_DUPFD_CLOEXEC => Ok(self.process.descriptors.insert(self.file(fd)?)),
            libc::F_GETFL => {
                Ok(libc::O_RDWR | if self.file(fd)?.is_nonblocking.get() { libc::O_NONBLOCK } else { 0 })
            }
            libc::F_SETFL => self.set_nonblocking(fd, argument & libc::O_NONBLOCK != 0).map(|()| 0),
            _ => Err(self.refuse(&format!("`fcntl` {command} on a socket"), "Leave the call out")),
        }
    }

    pub(crate) fn set_nonblocking(&self, fd: i32, on: bool) -> Outcome<()> {
        self.file(fd).map(|file| file.is_nonblocking.set(on))
    }

    pub(crate) fn eventfd(&self, initial: u32, flags: i32) -> i32 {
        let watchers = Arc::<Watchers>::default();
        let counter = Counter::new(initial, flags & libc::EFD_SEMAPHORE != 0, &watchers);
        self.process.descriptors.open(Kind::Counter(counter), flags & libc::EFD_NONBLOCK != 0, watchers)
    }
}
