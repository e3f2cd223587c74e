//! What the owner of a connection can do to its end without waiting. These follow the calls on a socket.

use std::io::{self, ErrorKind};

use hybridsim_core::hooks::guest::in_step_or_never;

use super::parts::{Connection, Patience, State};
use super::readiness::Ready;

/// An empty buffer keeps no more room than this.
const KEPT: usize = 64 << 10;

#[doc(hidden)]
impl Connection {
    /// Has `watcher` called with what may have become possible.
    pub fn watch(&self, watcher: impl Fn(Ready) + 'static) {
        self.session.signals[self.side].watch(watcher);
    }

    pub fn set_patience(&self, patience: Patience) {
        self.session.ends[self.side].borrow_mut().patience = patience;
    }

    pub fn is_opening(&self) -> bool {
        self.session.state(self.side) == State::Opening
    }

    pub fn is_broken(&self) -> bool {
        self.session.state(self.side) == State::Broken || !self.session.is_alive()
    }

    /// The bytes that can be read now.
    pub fn unread(&self) -> usize {
        self.session.ends[self.side].borrow().receiver.unread() as usize
    }

    /// What can be done now. If it has no room, the next is signalled.
    pub fn ready(&self) -> Ready {
        let (is_broken, is_opening) = (self.is_broken(), self.is_opening());
        let end = &mut *self.session.ends[self.side].borrow_mut();
        if is_broken {
            return Ready(Ready::ALL.0 & !Ready::ERROR.0) | Ready::ERROR.when(end.error.is_some());
        }
        let has_ended = end.receiver.has_ended() || self.reads_no_more.get();
        let has_room = self.writes_no_more.get() || end.has_ample_room(&self.session.transport);
        end.wants_room |= !has_room;
        Ready::READ.when(end.receiver.unread() != 0)
            | (Ready::READ | Ready::READ_CLOSED).when(has_ended)
            | Ready::HANG_UP.when(has_ended && self.writes_no_more.get())
            | Ready::WRITE.when(has_room && !is_opening)
    }

    /// The error that has broken it. It is given once.
    pub fn take_error(&self) -> Option<ErrorKind> {
        self.session.ends[self.side].borrow_mut().error.take()
    }

    /// Shows `sink` up to `most` bytes, in pieces, and takes them unless it is only to `peek`. Zero is the end.
    pub fn try_read(&self, most: usize, peek: bool, mut sink: impl FnMut(&[u8])) -> Result<usize, ErrorKind> {
        let (session, side) = (&self.session, self.side);
        let count = self.unread().min(most);
        if count == 0 {
            if most == 0 || session.ends[side].borrow().receiver.has_ended() {
                return Ok(0);
            }
            let is_over = self.is_broken() || self.reads_no_more.get();
            return self.take_error().or((!is_over).then_some(ErrorKind::WouldBlock)).map_or(Ok(0), Err);
        }
        // Packets carry no bytes, so the reader takes them from the writer's buffer.
        let mut writer = session.ends[1 - side].borrow_mut();
        let (front, back) = writer.bytes.as_slices();
        let first = front.len().min(count);
        sink(&front[..first]);
        sink(&back[..count - first]);
        if peek {
            return Ok(count);
        }
        writer.bytes.drain(..count);
        if writer.bytes.is_empty() {
            writer.bytes.shrink_to(KEPT);
        }
        drop(writer);
        let mut end = session.ends[side].borrow_mut();
        end.receiver.read += count as u64;
        session.tell(|it| it.read(side, end.receiver.read));
        let owes_update = end.receiver.owes_update(session.transport.window, session.transport.segment);
        // A sender that has filled the window sends nothing that could be acknowledged, so it must be told of the
        // room.
        if owes_update {
            end.receiver.advertise(session.transport.window);
            drop(end);
            session.later(move |it| _ = (it.state(side) == State::Open).then(|| it.acknowledge(side, None)));
        }
        Ok(count)
    }

    /// Takes as many of the bytes as it has room for.
    pub fn try_write<'a>(&self, pieces: impl IntoIterator<Item = &'a [u8]>) -> Result<usize, ErrorKind> {
        let room = self.session.ends[self.side].borrow().room(&self.session.transport);
        self.write_up_to(room as usize, pieces)
    }

    pub(super) fn write_up_to<'a>(
        &self,
        most: usize,
        pieces: impl IntoIterator<Item = &'a [u8]>,
    ) -> Result<usize, ErrorKind> {
        if self.is_broken() || self.writes_no_more.get() {
            return Err(self.take_error().unwrap_or(ErrorKind::BrokenPipe));
        } else if self.is_opening() {
            return Err(ErrorKind::WouldBlock);
        }
        let (session, side) = (self.session.clone(), self.side);
        let mut end = session.ends[side].borrow_mut();
        let mut count = 0;
        for piece in pieces {
            let taken = piece.len().min(most - count);
            end.bytes.extend(&piece[..taken]);
            end.wants_room |= taken < piece.len();
            count += taken;
        }
        if count == 0 {
            return if most == 0 { Err(ErrorKind::WouldBlock) } else { Ok(0) };
        }
        end.written += count as u64;
        let written = end.written;
        drop(end);
        session.tell(|it| it.write(side, count as u64, written));
        let release = move |is_reached: bool| {
            let mut end = session.ends[side].borrow_mut();
            if is_reached {
                end.released = end.released.max(written.min(end.written));
            } else {
                // Its step was dropped first, so like a message it is never sent.
                let kept = end.bytes.len() - (end.written - end.released) as usize;
                end.bytes.truncate(kept);
                end.written = end.released;
            }
            session.tell(|it| it.release(side, end.released, !is_reached));
            drop(end);
            if session.is_alive() {
                session.pump(side);
            }
        };
        self.session.home.enter(|| in_step_or_never(release));
        Ok(count)
    }

    /// From now on a read that finds no data gives the end.
    pub fn shutdown_reads(&self) {
        self.reads_no_more.set(true);
        let side = self.side;
        self.session.later(move |session| session.signals[side].raise(Ready::ALL));
    }

    /// Makes dropping it a reset, as a linger time of zero does.
    pub fn reset_on_close(&self) {
        self.resets.set(true);
    }

    /// Waits until the handshake is over.
    pub async fn opened(self) -> io::Result<Connection> {
        self.session.signals[self.side].wait(|| !self.is_opening(), || Some(())).await;
        self.take_error().map_or(Ok(self), |error| Err(error.into()))
    }
}

/// What has been written is still sent, unless something has not been read. Then the other end is reset.
impl Drop for Connection {
    fn drop(&mut self) {
        let (side, resets) = (self.side, self.resets.get() || self.is_opening());
        self.session.later(move |session| {
            let mut end = session.ends[side].borrow_mut();
            (end.is_closed, end.is_shut) = (true, true);
            let resets = resets || end.receiver.unread() != 0;
            drop(end);
            session.tell(|it| it.give_up(side, true));
            if resets || session.state(side) == State::Broken {
                session.reset(side)
            } else {
                session.pump(side)
            }
        });
    }
}
