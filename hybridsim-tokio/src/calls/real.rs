//! Real descriptors in a host: files, which it may use, and sockets, which it may not.

use std::sync::Arc;
use std::time::Duration;

use crate::files::real::Real;
use crate::files::table::Kind;
use crate::outcome::{Outcome, Stop, error};
use crate::parts::{Disk, Life, Process, Thread, Why};
use crate::wakeup::Limit;

impl Thread {
    pub(crate) fn refuse_real_socket(&self) -> Stop {
        self.refuse("a real socket, which was made outside it", "Bind and connect in the host's own code")
    }

    pub(crate) fn refuse_wait_for(&self, real: Real) -> Stop {
        match real {
            Real::Socket => self.refuse_real_socket(),
            _ => self.refuse("a wait for a real pipe or device", "Use TCP on 127.0.0.1, or a channel"),
        }
    }

    /// Each of tokio's runtimes copies a local socket of the process, to hear of signals.
    pub(crate) fn copy_real_socket(&self, is_local: bool) -> Outcome<i32> {
        match is_local {
            true => Ok(self.process.descriptors.open(Kind::Signals, true, Arc::default())),
            false => Err(self.refuse_real_socket()),
        }
    }

    pub(crate) fn read_real(
        &self,
        real: Real,
        most: usize,
        sink: &mut dyn FnMut(&[u8]),
        read: impl FnOnce() -> Outcome<usize>,
    ) -> Outcome<usize> {
        match real {
            Real::File => read().and_then(|count| self.use_disk(count).map(|()| count)),
            Real::Socket => Err(self.refuse_real_socket()),
            Real::Random => {
                self.entropy.borrow_mut().fill(most, sink);
                Ok(most)
            }
            Real::Other => Err(Stop::Pass),
        }
    }

    /// Gives [`Stop::Pass`] when the write is to be made.
    pub(crate) fn before_real_write(&self, real: Real, bytes: usize) -> Outcome<usize> {
        match real {
            Real::File => {
                self.before_change(Some(bytes))?;
                return Ok(bytes);
            }
            Real::Socket => return Err(self.refuse_real_socket()),
            Real::Random | Real::Other => {}
        }
        Err(Stop::Pass)
    }

    /// Gives [`Stop::Pass`] when a change to the files is to be made, which is when the clock has caught up and the
    /// disk has taken so many `bytes`. A program that has crashed only seems to make it.
    pub(crate) fn before_change(&self, bytes: Option<usize>) -> Outcome<()> {
        if self.process.guest.is_unmeasured() {
            // An observer's files are no part of the model.
            return Err(Stop::Pass);
        } else if self.process.life.get() == Life::Crashed {
            return Ok(());
        }
        self.catch_up(Why::File);
        bytes.map_or(Ok(()), |bytes| self.use_disk(bytes))?;
        if self.process.life.get() == Life::Crashed { error(libc::EIO) } else { Err(Stop::Pass) }
    }

    /// Waits for the host's disk, which serves one call at a time.
    ///
    /// A crash makes the call fail, so that its thread can end and close its files.
    fn use_disk(&self, bytes: usize) -> Outcome<()> {
        let Process { machine, guest, life, .. } = &*self.process;
        let is_used = |_: &Disk| self.process.is_running() && !guest.is_unmeasured();
        let Some(disk) = machine.disk.get().filter(is_used) else { return Ok(()) };
        if self.catch_up(Why::File) {
            let end = machine.disk_is_free.get().max(guest.step_start()) + disk.time_for(bytes);
            machine.disk_is_free.set(end);
            self.sleep_for(Why::File, Limit::At(end));
        }
        if life.get() == Life::Crashed { error(libc::EIO) } else { Ok(()) }
    }

    /// `flock`, of which `lock` makes the real call. A wait for a lock tries again in each millisecond.
    pub(crate) fn lock_file(
        &self,
        fd: i32,
        operation: i32,
        lock: impl Fn(i32) -> Outcome<()>,
    ) -> Outcome<()> {
        self.catch_up(Why::File);
        loop {
            match lock(operation | libc::LOCK_NB) {
                Err(Stop::Error(libc::EWOULDBLOCK))
                    if operation & libc::LOCK_NB == 0 && self.process.is_running() =>
                {
                    self.sleep_for(Why::File, Limit::After(Duration::from_millis(1)));
                }
                outcome => return outcome.inspect(|()| _ = self.process.file_locks.borrow_mut().insert(fd)),
            }
        }
    }
}
