//! Where a real link leads, its limits, and how it is opened.

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs, UdpSocket};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use hybridsim_core::Delay;

use super::connection::Connection;
use super::counts::Counts;
use super::error::{Cause, LinkError};
use super::frame::{HEADER, type_name};
use super::line::{Limits, Line, Owner};
use super::measured::MeasuredLink;
use super::socket::{Socket, is_transient};

/// The 65,535 bytes of an IPv4 packet, less the headers of IP and UDP.
const LARGEST_DATAGRAM: usize = 65_507;
/// The pause between two calls to a port at which nothing listens.
const RETRY: Duration = Duration::from_millis(20);
const PROBES: [&str; 2] = ["<probe>", "<echo>"];

/// The address and the limits of a real link.
///
/// An address is `host:port`, or a bare port, which means 127.0.0.1. Listening on port 0 picks a free one.
///
/// | Limit | Default | The [`Cause`] of the error beyond it |
/// |---|---|---|
/// | [`timeout`](Self::timeout) | 10 s | `Io` if nothing listens, `NoPeer` if nobody connects, `Silent` if no whole frame comes, and `Unanswered` for an echo or a close |
/// | [`frame_limit`](Self::frame_limit) | 1 MiB, and with UDP at most 65,489 bytes | `TooLarge`, which is known from the header before anything is allocated |
/// | [`backlog`](Self::backlog) | 16 MiB each way | `Backlog` if the peer is too slow, since sending never blocks. Incoming frames wait in the network. |
///
/// Keep-alives hold an idle link open. The timeout does not cover looking up a host's name, which takes as long as
/// the system allows.
///
/// ```
/// # use hybridsim_parallel::links::*;
/// let listener = Endpoint::tcp(0).timeout(2.0).frame_limit(4096).listen()?;
/// assert!(listener.address().ip().is_loopback());
/// # Ok::<(), LinkError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Endpoint {
    address: String,
    udp: bool,
    limits: Limits,
}

impl Endpoint {
    /// A link that delivers every message, in order.
    pub fn tcp(address: impl Display) -> Endpoint {
        let mut address = address.to_string();
        if address.bytes().all(|byte| byte.is_ascii_digit()) {
            address.insert_str(0, "127.0.0.1:");
        }
        let limits = Limits { timeout: Duration::from_secs(10), frame: 1 << 20, backlog: 16 << 20 };
        Endpoint { address, udp: false, limits }
    }

    /// A link with a datagram for each message. Losses and reordering are [counted](Counts), not mended.
    ///
    /// Duplicates are discarded. A peer that restarts on its port within the timeout goes on with the same
    /// connection, and counts what was sent to it before as `lost`. A peer that stays away shows at the timeout, as
    /// [`Cause::Dropped`] or [`Cause::Silent`], and so does a close whose answer is lost.
    pub fn udp(address: impl Display) -> Endpoint {
        Endpoint { udp: true, ..Endpoint::tcp(address) }.frame_limit(usize::MAX)
    }

    /// How long to wait, by the wall clock, for a peer to listen or to call, for its hello and for each frame. 10 s at first.
    ///
    /// # Panics
    /// If it is not between a millisecond and 30 days.
    #[track_caller]
    pub fn timeout(mut self, timeout: impl Delay) -> Endpoint {
        let allowed = Duration::from_millis(1)..=Duration::from_secs(30 * 86_400);
        let Some(timeout) = timeout.to_duration().filter(|timeout| allowed.contains(timeout)) else {
            panic!("a link's timeout must be between a millisecond and 30 days, not {timeout:?}")
        };
        self.limits.timeout = timeout;
        self
    }

    /// The size of the largest serialised message, either way. 1 MiB at first; with UDP, 65,489 at most.
    pub fn frame_limit(mut self, bytes: usize) -> Endpoint {
        self.limits.frame = bytes.min(if self.udp { LARGEST_DATAGRAM - HEADER } else { u32::MAX as usize });
        self
    }

    /// How many bytes of frames may queue each way. 16 MiB at first.
    pub fn backlog(mut self, bytes: usize) -> Endpoint {
        self.limits.backlog = bytes;
        self
    }

    /// Starts to listen for one peer.
    pub fn listen(&self) -> Result<Listener, LinkError> {
        self.first_that_works(&self.addresses()?, |address| {
            let (address, bound) = if self.udp {
                let socket = UdpSocket::bind(address)?;
                (socket.local_addr()?, Bound::Udp(Arc::new(socket)))
            } else {
                let listener = TcpListener::bind(address)?;
                // The standard library's accept has no timeout.
                listener.set_nonblocking(true)?;
                (listener.local_addr()?, Bound::Tcp(listener))
            };
            Ok(Listener { bound, address, limits: self.limits })
        })
    }

    /// Connects to a peer that [accepts](Listener::accept) with the two types the other way round. If nothing
    /// listens there yet, it tries again until the [timeout](Endpoint::timeout).
    pub fn connect<Out, In>(&self) -> Result<Connection<Out, In>, LinkError> {
        self.open([type_name::<Out>(), type_name::<In>()]).map(Connection::new)
    }

    /// Connects to a peer that [echoes](Listener::echo).
    pub fn measure(&self) -> Result<MeasuredLink, LinkError> {
        self.open(PROBES.map(String::from)).map(MeasuredLink::new)
    }

    fn open(&self, types: [String; 2]) -> Result<Owner, LinkError> {
        let (start, timeout) = (Instant::now(), self.limits.timeout);
        let addresses = self.addresses()?;
        loop {
            // A host may have another address that fails for good, as one of IPv6 does where that is turned off.
            let mut was_refused = false;
            let outcome = self.first_that_works(&addresses, |peer| {
                self.call(peer, &types).inspect_err(|cause| {
                    was_refused |= matches!(cause, Cause::Io(ErrorKind::ConnectionRefused, _));
                })
            });
            if !(was_refused && outcome.as_ref().is_err_and(|error| matches!(error.cause(), Cause::Io(..)))) {
                return outcome;
            }
            let Some(left) = timeout.checked_sub(start.elapsed()) else {
                let why =
                    format!("nothing listened there within {timeout:?}; start the peer or raise `timeout`");
                return Err(LinkError::new(&self.address, Cause::Io(ErrorKind::ConnectionRefused, why)));
            };
            thread::sleep(left.min(RETRY));
        }
    }

    fn call(&self, peer: SocketAddr, types: &[String; 2]) -> Result<Owner, Cause> {
        // While the peer's port is free, the system can give that very port to this end.
        let not_itself = |local: SocketAddr| match local == peer {
            true => Err(io::Error::from(ErrorKind::ConnectionRefused)),
            false => Ok(()),
        };
        let socket = if self.udp {
            // A link to this machine must not open a port that other machines can reach.
            let local: IpAddr = match peer.ip() {
                IpAddr::V4(ip) if ip.is_loopback() => Ipv4Addr::LOCALHOST.into(),
                IpAddr::V6(ip) if ip.is_loopback() => ip.into(),
                IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
                IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
            };
            let socket = UdpSocket::bind((local, 0))?;
            socket.connect(peer)?;
            not_itself(socket.local_addr()?)?;
            Socket::Udp(Arc::new(socket))
        } else {
            let stream = TcpStream::connect_timeout(&peer, self.limits.timeout)?;
            not_itself(stream.local_addr()?)?;
            prompt(stream)?
        };
        Line::open(socket, peer, self.limits, types.clone(), false)
    }

    fn addresses(&self) -> Result<Vec<SocketAddr>, LinkError> {
        self.address.to_socket_addrs().map(Vec::from_iter).map_err(|why| LinkError::new(&self.address, why))
    }

    /// Tries each address of the host, until the operating system has no objection.
    fn first_that_works<T>(
        &self,
        addresses: &[SocketAddr],
        mut attempt: impl FnMut(SocketAddr) -> Result<T, Cause>,
    ) -> Result<T, LinkError> {
        let mut outcome = Err(Cause::Io(ErrorKind::NotFound, "the host has no address".into()));
        for &address in addresses {
            outcome = attempt(address);
            if !matches!(outcome, Err(Cause::Io(..))) {
                break;
            }
        }
        outcome.map_err(|cause| LinkError::new(&self.address, cause))
    }
}

fn prompt(stream: TcpStream) -> io::Result<Socket> {
    // On some systems an accepted stream inherits the listener's non-blocking mode.
    stream.set_nonblocking(false)?;
    // Nagle's algorithm would hold small messages back, and add its delay to the model's.
    stream.set_nodelay(true)?;
    Ok(Socket::Tcp(Arc::new(stream)))
}

#[derive(Debug)]
enum Bound {
    Tcp(TcpListener),
    Udp(Arc<UdpSocket>),
}

/// A port that waits for one peer. See [`Connection`] and [`MeasuredLink`] for examples.
#[derive(Debug)]
pub struct Listener {
    bound: Bound,
    address: SocketAddr,
    limits: Limits,
}

impl Listener {
    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Blocks until a peer [connects](Endpoint::connect) with the two types the other way round.
    pub fn accept<Out, In>(self) -> Result<Connection<Out, In>, LinkError> {
        self.open([type_name::<Out>(), type_name::<In>()]).map(Connection::new)
    }

    /// Blocks, sending back the messages of a peer that [measures](Endpoint::measure), until it closes.
    pub fn echo(self) -> Result<Counts, LinkError> {
        let Owner(line) = &self.open([PROBES[1], PROBES[0]].map(String::from))?;
        while let Some(body) = line.receive(Duration::MAX).map_err(|cause| line.error(cause))? {
            line.count_delivery();
            line.send(Ok(body))?;
        }
        line.close()
    }

    fn open(self, types: [String; 2]) -> Result<Owner, LinkError> {
        let start = Instant::now();
        let (socket, peer) = loop {
            let left = self.limits.timeout.saturating_sub(start.elapsed());
            if left.is_zero() {
                return Err(LinkError::new(self.address, Cause::NoPeer(self.limits.timeout)));
            }
            match self.caller(left) {
                Ok(caller) => break caller,
                Err(error) if is_transient(&error) => thread::sleep(Duration::from_millis(2)),
                Err(error) => return Err(LinkError::new(self.address, error)),
            }
        };
        Line::open(socket, peer, self.limits, types, true).map_err(|cause| LinkError::new(peer, cause))
    }

    fn caller(&self, patience: Duration) -> io::Result<(Socket, SocketAddr)> {
        match &self.bound {
            Bound::Tcp(listener) => listener.accept().and_then(|(stream, peer)| Ok((prompt(stream)?, peer))),
            Bound::Udp(socket) => {
                socket.set_read_timeout(Some(patience))?;
                // The datagram is the peer's hello, which the handshake has yet to read.
                let (_, peer) = socket.peek_from(&mut vec![0; LARGEST_DATAGRAM])?;
                socket.connect(peer)?;
                Ok((Socket::Udp(socket.clone()), peer))
            }
        }
    }
}
