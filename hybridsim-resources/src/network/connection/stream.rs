//! Reading and writing a connection, for an entity.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::rc::Rc;
use std::{fmt, mem};

use super::parts::{Connection, Session};
use super::readiness::Ready;

impl Connection {
    pub(super) fn new(session: Rc<Session>, side: usize) -> Connection {
        let (gathered, reads_no_more, writes_no_more, resets) = Default::default();
        Connection { session, side, gathered, reads_no_more, writes_no_more, resets }
    }

    /// Writes all of `bytes`, and waits until the buffer has room for them. It does not wait for them to arrive.
    ///
    /// If the wait is dropped, either all of them are sent or none.
    #[track_caller]
    pub fn write(&self, bytes: &[u8]) -> impl Future<Output = io::Result<()>> {
        // All the bytes go into the buffer in one go, even past its size, and the wait then lasts until there is room
        // again. That is why a dropped write never sends only a part.
        let mut is_written = false;
        let write = move || {
            if !mem::replace(&mut is_written, true) || self.is_broken() {
                let outcome = self.write_up_to(usize::MAX, [bytes]);
                outcome.err().map(|error| Err(error.into())).or_else(|| self.has_room().then_some(Ok(())))
            } else {
                Some(Ok(()))
            }
        };
        self.session.signals[self.side].wait(|| self.has_room(), write)
    }

    fn has_room(&self) -> bool {
        let is_over = self.is_broken() || self.writes_no_more.get();
        let end = &mut *self.session.ends[self.side].borrow_mut();
        let has_room = end.room(&self.session.transport) != 0;
        end.wants_room |= !has_room;
        has_room || is_over
    }

    /// Waits for some bytes, and gives all that have come. None at all is the end of the stream.
    #[track_caller]
    pub fn read(&self) -> impl Future<Output = io::Result<Vec<u8>>> {
        self.gather(|bytes, has_ended| (has_ended || !bytes.is_empty()).then_some(bytes.len()))
    }

    /// Waits for `count` bytes. The error is `UnexpectedEof` if the stream ends first.
    #[track_caller]
    pub fn read_exact(&self, count: usize) -> impl Future<Output = io::Result<Vec<u8>>> {
        self.gather(move |bytes, _| (bytes.len() >= count).then_some(count))
    }

    /// Waits for `delimiter`, and gives the bytes up to its end. The error is `UnexpectedEof` if the stream ends
    /// first.
    #[track_caller]
    pub fn read_until(&self, delimiter: &[u8]) -> impl Future<Output = io::Result<Vec<u8>>> {
        self.gather(move |bytes, _| {
            let ends = delimiter.len()..=bytes.len();
            ends.into_iter().find(|&end| bytes[..end].ends_with(delimiter))
        })
    }

    /// Waits for the end of the stream, and gives all that is left of it.
    #[track_caller]
    pub fn read_to_end(&self) -> impl Future<Output = io::Result<Vec<u8>>> {
        self.gather(|bytes, has_ended| has_ended.then_some(bytes.len()))
    }

    /// Waits for a message of a protocol of your own. `length` is shown the bytes that have come and whether the
    /// stream has ended, and gives the message's length once all of it is there.
    ///
    /// The error is `UnexpectedEof` if the stream ends without one.
    #[track_caller]
    pub fn gather(
        &self,
        length: impl Fn(&[u8], bool) -> Option<usize> + Clone,
    ) -> impl Future<Output = io::Result<Vec<u8>>> {
        let known = length.clone();
        let is_ready =
            move || self.ready().has(Ready::READ) || known(&self.gathered.borrow(), false).is_some();
        let take = move || {
            // A partial message is kept in the connection and not in this future, so a dropped read loses nothing.
            let gathered = &mut *self.gathered.borrow_mut();
            let mut has_ended = false;
            loop {
                if let Some(length) = length(gathered, has_ended) {
                    let rest = gathered.split_off(length);
                    return Some(Ok(mem::replace(gathered, rest)));
                } else if has_ended {
                    return Some(Err(ErrorKind::UnexpectedEof.into()));
                }
                match self.try_read(usize::MAX, false, |piece| gathered.extend(piece)) {
                    Ok(count) => has_ended = count == 0,
                    Err(ErrorKind::WouldBlock) => return None,
                    Err(error) => return Some(Err(error.into())),
                }
            }
        };
        self.session.signals[self.side].wait(is_ready, take)
    }

    /// Ends the stream in this direction, after what has been written. The other direction stays open.
    pub fn shutdown(&self) {
        self.writes_no_more.set(true);
        let side = self.side;
        self.session.later(move |session| {
            session.ends[side].borrow_mut().is_shut = true;
            session.pump(side);
            session.signals[side].raise(Ready::WRITE | Ready::HANG_UP);
        });
    }

    /// Closes it and resets the other end. What has not yet been sent is lost.
    pub fn reset(self) {
        self.reset_on_close();
    }

    /// The address of this end, if it is on a host.
    pub fn local_addr(&self) -> Option<SocketAddr> {
        self.session.dial.addresses.map(|addresses| addresses[self.side])
    }

    /// The address of the other end, if that is on a host.
    pub fn peer_addr(&self) -> Option<SocketAddr> {
        self.session.dial.addresses.map(|addresses| addresses[1 - self.side])
    }
}

impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connection").field("unread", &self.unread()).finish_non_exhaustive()
    }
}
