//! The calls that the sockets of both TCP and UDP take, and names.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::rc::Rc;
use std::sync::Arc;

use hybridsim_core::wait::in_step;
use libc::{
    AF_INET, AF_INET6, EINVAL, ENOTCONN, MSG_DONTWAIT, MSG_NOSIGNAL, MSG_PEEK, MSG_TRUNC, MSG_WAITALL,
};

use crate::files::datagrams::Datagrams;
use crate::files::options::Options;
use crate::files::ports::{Binding, Protocol};
use crate::files::socket::{Role, Socket, stop_of};
use crate::files::table::Kind;
use crate::files::watchers::Watchers;
use crate::outcome::{Outcome, Stop, error};
use crate::parts::Thread;

pub(crate) struct Received {
    pub(crate) count: usize,
    pub(crate) from: Option<SocketAddr>,
    pub(crate) is_cut: bool,
}

impl Thread {
    pub(crate) fn socket(&self, family: i32, kind: i32, protocol: i32) -> Outcome<i32> {
        let watchers = Arc::<Watchers>::default();
        let (protocol, role) = match (family, kind & !(libc::SOCK_NONBLOCK | libc::SOCK_CLOEXEC), protocol) {
            _ if !self.process.is_running() => return error(libc::ENETDOWN),
            (AF_INET | AF_INET6, libc::SOCK_STREAM, 0 | libc::IPPROTO_TCP) => (Protocol::Tcp, Role::Fresh),
            (AF_INET | AF_INET6, libc::SOCK_DGRAM, 0 | libc::IPPROTO_UDP) => {
                (Protocol::Udp, Role::Datagrams(Datagrams::new(&watchers)))
            }
            (libc::AF_UNIX, ..) => return Err(self.refuse("a Unix socket", "Use TCP on 127.0.0.1")),
            (family, kind, protocol) => {
                let what = format!("a socket of family {family}, type {kind} and protocol {protocol}");
                return Err(self.refuse(&what, "Use TCP or UDP"));
            }
        };
        let socket = Socket::new(family == AF_INET6, protocol, Options::default(), role);
        Ok(self.process.descriptors.open(Kind::Socket(socket), kind & libc::SOCK_NONBLOCK != 0, watchers))
    }

    pub(crate) fn bind(&self, fd: i32, address: SocketAddr) -> Outcome<()> {
        let file = self.file(fd)?;
        let socket = file.socket()?;
        if socket.binding.borrow().is_some() || !matches!(socket.role(), Role::Fresh | Role::Datagrams(_)) {
            return error(EINVAL);
        }
        self.bind_socket(socket, socket.take_in(address)?).map(drop)
    }

    fn bind_socket(&self, socket: &Socket, address: SocketAddr) -> Outcome<Rc<Binding>> {
        let binding = self.process.machine.bind(socket.protocol, address, socket.options.sharing());
        let binding = binding.map_err(Stop::Error)?;
        if let Role::Datagrams(datagrams) = socket.role() {
            let binding = binding.clone();
            // The port is taken at once, but datagrams that arrive before this point of the step must not find the
            // socket.
            in_step(move || binding.deliver_to(&datagrams));
        }
        socket.binding.replace(Some(binding.clone()));
        Ok(binding)
    }

    /// The socket's binding, which is to any free port unless it has one.
    pub(crate) fn bound(&self, socket: &Socket) -> Outcome<Rc<Binding>> {
        let binding = socket.binding.borrow().clone();
        binding.map_or_else(|| self.bind_socket(socket, socket.anywhere()), Ok)
    }

    pub(crate) fn local_address(&self, fd: i32) -> Outcome<SocketAddr> {
        let file = self.file(fd)?;
        let socket = file.socket()?;
        let bound = socket.binding.borrow().as_ref().map_or(socket.anywhere(), |binding| binding.address);
        Ok(socket.give_out(match socket.role() {
            Role::Stream(connection) => connection.local_addr().unwrap_or(bound),
            Role::Datagrams(datagrams) => {
                datagrams.peer().map_or(bound, |to| self.process.machine.source(bound, to))
            }
            _ => bound,
        }))
    }

    pub(crate) fn peer_address(&self, fd: i32) -> Outcome<SocketAddr> {
        let file = self.file(fd)?;
        let socket = file.socket()?;
        let peer = match socket.role() {
            Role::Stream(connection) if !connection.is_opening() && !connection.is_broken() => {
                connection.peer_addr()
            }
            Role::Datagrams(datagrams) => datagrams.peer(),
            _ => None,
        };
        peer.map(|peer| socket.give_out(peer)).ok_or(Stop::Error(ENOTCONN))
    }

    pub(crate) fn connect(&self, fd: i32, address: SocketAddr) -> Outcome<()> {
        let file = self.file(fd)?;
        let socket = file.socket()?;
        let to = socket.take_in(address)?;
        match socket.role() {
            Role::Datagrams(datagrams) => self.connect_datagrams(socket, &datagrams, to),
            _ => self.connect_stream(&file, to),
        }
    }

    pub(crate) fn send<'a>(
        &self,
        fd: i32,
        pieces: impl Iterator<Item = &'a [u8]> + Clone,
        flags: i32,
        to: Option<SocketAddr>,
    ) -> Outcome<usize> {
        self.check_flags(
            flags,
            MSG_NOSIGNAL | MSG_DONTWAIT | libc::MSG_MORE | libc::MSG_EOR | libc::MSG_CONFIRM,
        )?;
        let file = self.file(fd)?;
        let socket = file.socket()?;
        let length = pieces.clone().map(<[u8]>::len).sum();
        let is_stream = socket.is_connected_stream();
        match socket.role() {
            _ if is_stream => self.send_stream(&file, pieces, length, flags & MSG_DONTWAIT == 0),
            Role::Datagrams(datagrams) => {
                let to = to.map(|to| socket.take_in(to)).transpose()?;
                self.send_datagram(socket, &datagrams, Vec::from_iter(pieces).concat(), to)
            }
            // The process has crashed, and this is a destructor. Its bytes vanish, and it is given no error to act
            // on.
            Role::Closed => Ok(length),
            _ => error(libc::EPIPE),
        }
    }

    pub(crate) fn receive(
        &self,
        fd: i32,
        most: usize,
        flags: i32,
        sink: &mut dyn FnMut(&[u8]),
    ) -> Outcome<Received> {
        let file = self.file(fd)?;
        let socket = file.socket()?;
        let known = MSG_NOSIGNAL | MSG_DONTWAIT | MSG_PEEK | MSG_WAITALL | libc::MSG_CMSG_CLOEXEC;
        self.check_flags(flags, if socket.protocol == Protocol::Udp { known | MSG_TRUNC } else { known })?;
        hybridsim_core::hooks::tell_progress(true);
        self.spend(|costs| costs.receive);
        let (peek, mut count) = (flags & MSG_PEEK != 0, 0);
        let wants_all =
            flags & (MSG_WAITALL | MSG_PEEK | MSG_DONTWAIT) == MSG_WAITALL && !file.is_nonblocking.get();
        let outcome = self.attempt(
            &file,
            flags & MSG_DONTWAIT == 0,
            || socket.options.limit(true),
            || match socket.role() {
                Role::Stream(connection) => loop {
                    let read = connection.try_read(most - count, peek, &mut *sink).map_err(stop_of)?;
                    count += read;
                    if !wants_all || read == 0 {
                        return Ok(Received { count, from: None, is_cut: false });
                    }
                },
                Role::Datagrams(datagrams) => datagrams.take(peek, |bytes, from| {
                    sink(&bytes[..bytes.len().min(most)]);
                    let count = if flags & MSG_TRUNC == 0 { bytes.len().min(most) } else { bytes.len() };
                    Received { count, from: Some(socket.give_out(from)), is_cut: bytes.len() > most }
                }),
                Role::Closed => error(libc::EAGAIN),
                Role::Fresh | Role::Listening(_) => error(ENOTCONN),
            },
        );
        // As in Linux, bytes that were read before an error or a timeout are still returned.
        let received = outcome.or_else(|stop| {
            if count == 0 { Err(stop) } else { Ok(Received { count, from: None, is_cut: false }) }
        })?;
        self.spend(|costs| costs.copy_of(received.count));
        Ok(received)
    }

    fn check_flags(&self, flags: i32, known: i32) -> Outcome<()> {
        match flags & !known {
            0 => Ok(()),
            others => {
                Err(self.refuse(&format!("the flags {others:#x} of a send or receive"), "Leave them out"))
            }
        }
    }

    /// `FIONREAD`.
    pub(crate) fn unread(&self, fd: i32) -> Outcome<i32> {
        match self.file(fd)?.socket()?.role() {
            Role::Stream(connection) => Ok(connection.unread() as i32),
            Role::Datagrams(datagrams) => Ok(datagrams.next_length() as i32),
            Role::Listening(_) => error(EINVAL),
            Role::Fresh | Role::Closed => Ok(0),
        }
    }

    /// `getaddrinfo`: the one address of a name.
    pub(crate) fn look_up(&self, name: Option<&str>, flags: i32, family: i32) -> Option<IpAddr> {
        let own = |v4: Ipv4Addr, v6: Ipv6Addr| Some(if family == AF_INET6 { v6.into() } else { v4.into() });
        let Some(name) = name else {
            let is_passive = flags & libc::AI_PASSIVE != 0;
            return match is_passive {
                true => own(Ipv4Addr::UNSPECIFIED, Ipv6Addr::UNSPECIFIED),
                false => own(Ipv4Addr::LOCALHOST, Ipv6Addr::LOCALHOST),
            };
        };
        name.parse().ok().or_else(|| match self.process.fabric.look_up(name)? {
            _ if flags & libc::AI_NUMERICHOST != 0 => None,
            ip if ip.is_loopback() => own(Ipv4Addr::LOCALHOST, Ipv6Addr::LOCALHOST),
            ip => (family != AF_INET6).then_some(ip),
        })
    }
}
