//! Whole frames over a TCP or UDP socket, each read within a deadline.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream, UdpSocket};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::error::Cause;
use super::frame::Frame;

/// A connected socket.
#[derive(Clone)]
pub(super) enum Socket {
    Tcp(Arc<TcpStream>),
    Udp(Arc<UdpSocket>),
}

impl Socket {
    pub(super) fn is_udp(&self) -> bool {
        matches!(self, Socket::Udp(_))
    }

    pub(super) fn write(&self, frame: &Frame) -> Result<(), Cause> {
        match self {
            Socket::Tcp(stream) => (&**stream).write_all(&frame.to_bytes()),
            Socket::Udp(socket) => {
                // A refusal is that of an earlier datagram, and this one has not left. The peer may be restarting.
                let bytes = frame.to_bytes();
                let is_refusal = |error: &io::Error| error.kind() == ErrorKind::ConnectionRefused;
                let mut attempts = std::iter::repeat_with(|| socket.send(&bytes).map(drop)).take(16);
                attempts.find(|sent| !sent.as_ref().is_err_and(is_refusal)).unwrap_or(Ok(()))
            }
        }
        .map_err(cause)
    }

    /// Frees the threads that are blocked on a stream. One that awaits a datagram looks up by itself.
    pub(super) fn shut(&self) {
        if let Socket::Tcp(stream) = self {
            // It fails only if the connection is gone already.
            let _ = stream.shutdown(Shutdown::Both);
        }
    }

    pub(super) fn reader(&self) -> io::Result<Reader> {
        Ok(match self {
            Socket::Tcp(stream) => Reader::Tcp(BufReader::new(stream.try_clone()?)),
            Socket::Udp(socket) => Reader::Udp(socket.clone(), socket.peer_addr()?, vec![0; 1 << 16]),
        })
    }
}

pub(super) enum Reader {
    Tcp(BufReader<TcpStream>),
    Udp(Arc<UdpSocket>, SocketAddr, Vec<u8>),
}

impl Reader {
    /// The next frame of an open link, or `None` once it `has_ended`.
    pub(super) fn read_unless(
        &mut self,
        limit: usize,
        timeout: Duration,
        has_ended: impl Fn() -> bool,
    ) -> Result<Option<Frame>, Cause> {
        /// Nothing wakes a thread that awaits a datagram, and it keeps the port taken.
        const LOOK_UP: Duration = Duration::from_millis(50);
        let (start, mut silence) = (Instant::now(), Cause::Silent(timeout));
        while !has_ended() {
            if matches!(self, Reader::Tcp(_)) {
                return self.read(limit, timeout).map(Some);
            }
            let left = timeout.checked_sub(start.elapsed()).ok_or_else(|| silence.clone())?;
            match self.read(limit, left.min(LOOK_UP)) {
                Err(Cause::Silent(_)) => {}
                // The peer's port is closed, but it has until the timeout to start again.
                Err(Cause::Dropped) => silence = Cause::Dropped,
                other => return other.map(Some),
            }
        }
        Ok(None)
    }

    /// One deadline covers the whole frame, so a peer gains nothing by trickling.
    pub(super) fn read(&mut self, limit: usize, timeout: Duration) -> Result<Frame, Cause> {
        let start = Instant::now();
        // The standard library refuses a timeout of zero.
        let left =
            || timeout.checked_sub(start.elapsed()).filter(|d| !d.is_zero()).ok_or(Cause::Silent(timeout));
        match self {
            Reader::Tcp(stream) => Frame::read(limit, |mut buffer| {
                while !buffer.is_empty() {
                    // Setting the timeout is a system call, and only a read that reaches the socket needs it.
                    if stream.buffer().is_empty() {
                        stream.get_ref().set_read_timeout(Some(left()?))?;
                    }
                    match stream.read(buffer) {
                        Ok(0) => return Err(Cause::Dropped),
                        Ok(bytes) => buffer = &mut buffer[bytes..],
                        Err(error) if is_transient(&error) => {}
                        Err(error) => return Err(cause(error)),
                    }
                }
                Ok(())
            }),
            Reader::Udp(socket, peer, buffer) => loop {
                socket.set_read_timeout(Some(left()?))?;
                match socket.recv_from(buffer) {
                    Ok((bytes, from)) if from == *peer => {
                        return Frame::from_datagram(limit, &buffer[..bytes]);
                    }
                    // A third party's, queued before the socket was connected.
                    Ok(_) => {}
                    Err(error) if is_transient(&error) => {}
                    Err(error) => return Err(cause(error)),
                }
            },
        }
    }
}

pub(super) fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}

fn cause(error: io::Error) -> Cause {
    use ErrorKind::*;
    match error.kind() {
        BrokenPipe | ConnectionReset | ConnectionAborted | ConnectionRefused => Cause::Dropped,
        _ => error.into(),
    }
}
