//! TCP's sockets, over the connections of `hybridsim::network`.

use std::net::SocketAddr;
use std::rc::Rc;
use std::sync::Arc;

use hybridsim_core::wait::in_step;
use hybridsim_resources::network::{Connection, Port};
use libc::{EAGAIN, EINVAL, ENOTCONN};

use crate::files::ports::Protocol;
use crate::files::socket::{Role, Socket, stop_of};
use crate::files::table::{File, Kind};
use crate::files::watchers::Watchers;
use crate::outcome::{Outcome, Stop, error};
use crate::parts::Thread;

/// Linux's `somaxconn`.
const LONGEST_BACKLOG: usize = 4096;

impl Socket {
    fn attach(&self, connection: Connection, watchers: &Arc<Watchers>) {
        let watchers = watchers.clone();
        connection.watch(move |ready| watchers.tell(ready));
        connection.set_patience(self.options.patience());
        self.role.replace(Role::Stream(Rc::new(connection)));
    }
}

impl Thread {
    pub(crate) fn listen(&self, fd: i32, backlog: i32) -> Outcome<()> {
        let file = self.file(fd)?;
        let socket = file.socket()?;
        // As in Linux, a negative backlog means the longest.
        let backlog = (backlog as u32 as usize).min(LONGEST_BACKLOG);
        match socket.role() {
            Role::Fresh => {
                let (binding, port, watchers) = (self.bound(socket)?, Port::new(), file.watchers.clone());
                binding.claim().map_err(Stop::Error)?;
                let listener = port.listen().backlog(backlog);
                listener.watch(move |ready| watchers.tell(ready));
                socket.role.replace(Role::Listening(Rc::new(listener)));
                // A connection that comes before this point of the step must still be refused.
                in_step(move || binding.answer_at(port));
            }
            Role::Listening(listener) => listener.set_backlog(backlog),
            Role::Datagrams(_) => return error(libc::EOPNOTSUPP),
            Role::Stream(_) | Role::Closed => return error(EINVAL),
        }
        Ok(())
    }

    pub(crate) fn accept(&self, fd: i32, flags: i32) -> Outcome<(i32, SocketAddr)> {
        let file = self.file(fd)?;
        let listening = file.socket()?;
        hybridsim_core::hooks::tell_progress(true);
        self.spend(|costs| costs.receive);
        let connection = self.attempt(
            &file,
            true,
            || listening.options.limit(true),
            || match listening.role() {
                Role::Listening(listener) => listener.try_accept().ok_or(Stop::Error(EAGAIN)),
                Role::Datagrams(_) => error(libc::EOPNOTSUPP),
                Role::Closed => error(EAGAIN),
                Role::Fresh | Role::Stream(_) => error(EINVAL),
            },
        )?;
        self.spend(|costs| costs.connection);
        let peer = listening.give_out(connection.peer_addr().ok_or(Stop::Error(ENOTCONN))?);
        let (socket, watchers) = (
            Socket::new(listening.is_v6, Protocol::Tcp, listening.options.clone(), Role::Fresh),
            Arc::default(),
        );
        socket.attach(connection, &watchers);
        Ok((
            self.process.descriptors.open(Kind::Socket(socket), flags & libc::SOCK_NONBLOCK != 0, watchers),
            peer,
        ))
    }

    pub(crate) fn connect_stream(&self, file: &File, to: SocketAddr) -> Outcome<()> {
        let socket = file.socket()?;
        let was_connecting = socket.is_connecting.get();
        if socket.is_connected_stream() && !was_connecting {
            return error(libc::EISCONN);
        } else if matches!(socket.role(), Role::Fresh) {
            self.spend(|costs| costs.connection);
            let (machine, binding) = (&self.process.machine, self.bound(socket)?);
            socket
                .attach(self.process.fabric.dial(machine, binding, to).map_err(Stop::Error)?, &file.watchers);
            socket.is_connecting.set(true);
        }
        let outcome = self.attempt(
            file,
            true,
            || socket.options.limit(false),
            || match socket.role() {
                Role::Stream(connection) if connection.is_opening() => error(EAGAIN),
                Role::Stream(connection) if socket.is_connecting.replace(false) && connection.is_broken() => {
                    // As in Linux, a socket whose connection has failed can try again.
                    socket.role.replace(Role::Fresh);
                    Err(connection.take_error().map_or(Stop::Error(libc::ECONNABORTED), stop_of))
                }
                Role::Stream(_) => Ok(()),
                Role::Closed => error(EAGAIN),
                _ => error(libc::EISCONN),
            },
        );
        outcome.map_err(|stop| match stop {
            Stop::Error(EAGAIN) => {
                Stop::Error(if was_connecting { libc::EALREADY } else { libc::EINPROGRESS })
            }
            other => other,
        })
    }

    /// A blocking send returns only when all its bytes have been taken.
    pub(crate) fn send_stream<'a>(
        &self,
        file: &File,
        pieces: impl Iterator<Item = &'a [u8]> + Clone,
        length: usize,
        may_block: bool,
    ) -> Outcome<usize> {
        let (socket, mut count) = (file.socket()?, 0);
        self.spend(|costs| costs.send);
        let outcome = self.attempt(
            file,
            may_block,
            || socket.options.limit(false),
            || {
                let Role::Stream(connection) = socket.role() else { return error(EAGAIN) };
                // A blocking send comes back here after each wait, and must not send again what has been taken.
                let mut skipped = count;
                let rest = pieces.clone().map(|piece| {
                    let skip = skipped.min(piece.len());
                    skipped -= skip;
                    &piece[skip..]
                });
                let written = connection.try_write(rest).map_err(stop_of)?;
                self.spend(|costs| costs.copy_of(written));
                count += written;
                if count < length { error(EAGAIN) } else { Ok(()) }
            },
        );
        if count == 0 { outcome.map(|()| 0) } else { Ok(count) }
    }

    pub(crate) fn shutdown(&self, fd: i32, how: i32) -> Outcome<()> {
        let file = self.file(fd)?;
        match file.socket()?.role() {
            _ if !(0..=2).contains(&how) => return error(EINVAL),
            Role::Stream(connection) if !connection.is_broken() => {
                if how != libc::SHUT_WR {
                    connection.shutdown_reads();
                }
                if how != libc::SHUT_RD {
                    self.spend(|costs| costs.send);
                    connection.shutdown();
                }
            }
            Role::Listening(_) => return Err(self.refuse("`shutdown` of a listener", "Drop the listener")),
            Role::Closed => {}
            _ => return error(ENOTCONN),
        }
        Ok(())
    }
}
