//! A socket of TCP or UDP.

use std::cell::{Cell, RefCell};
use std::io::ErrorKind;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::rc::Rc;

use hybridsim_core::wait::in_step;
use hybridsim_resources::network::hooks::Ready;
use hybridsim_resources::network::{Connection, Listener};
use libc::EINVAL;

use crate::files::datagrams::Datagrams;
use crate::files::options::Options;
use crate::files::ports::{Binding, Protocol};
use crate::outcome::{Outcome, Stop, error};

pub(crate) struct Socket {
    pub(crate) is_v6: bool,
    pub(crate) protocol: Protocol,
    pub(crate) options: Options,
    pub(crate) binding: RefCell<Option<Rc<Binding>>>,
    pub(crate) role: RefCell<Role>,
    /// A `connect` has said that it is in progress, and no later one has given its outcome.
    pub(crate) is_connecting: Cell<bool>,
}

#[derive(Clone)]
pub(crate) enum Role {
    Fresh,
    Listening(Rc<Listener>),
    Stream(Rc<Connection>),
    Datagrams(Rc<Datagrams>),
    /// Its process has ended.
    Closed,
}

pub(crate) fn stop_of(kind: ErrorKind) -> Stop {
    Stop::Error(match kind {
        ErrorKind::WouldBlock => libc::EAGAIN,
        ErrorKind::ConnectionRefused => libc::ECONNREFUSED,
        ErrorKind::ConnectionReset => libc::ECONNRESET,
        ErrorKind::BrokenPipe => libc::EPIPE,
        ErrorKind::TimedOut => libc::ETIMEDOUT,
        _ => libc::ECONNABORTED,
    })
}

impl Socket {
    pub(crate) fn new(is_v6: bool, protocol: Protocol, options: Options, role: Role) -> Socket {
        let (binding, is_connecting) = Default::default();
        Socket { is_v6, protocol, options, binding, role: RefCell::new(role), is_connecting }
    }

    pub(crate) fn role(&self) -> Role {
        self.role.borrow().clone()
    }

    pub(crate) fn is_connected_stream(&self) -> bool {
        matches!(*self.role.borrow(), Role::Stream(_))
    }

    pub(crate) fn ready(&self) -> Ready {
        match &*self.role.borrow() {
            // That is what Linux reports for a TCP socket that is not connected.
            Role::Fresh => Ready::WRITE | Ready::HANG_UP,
            Role::Listening(listener) => Ready::READ.when(listener.has_waiting()),
            Role::Stream(connection) => connection.ready(),
            Role::Datagrams(datagrams) => datagrams.ready(),
            Role::Closed => Ready::default(),
        }
    }

    /// Its port can be bound again at once, but others see the change only at the offset of the call.
    pub(crate) fn close(&self) {
        let (role, binding) = (self.role.replace(Role::Closed), self.binding.take());
        binding.iter().for_each(|binding| binding.release());
        match role {
            Role::Stream(connection) if self.options.resets() => connection.reset_on_close(),
            Role::Listening(_) | Role::Datagrams(_) => in_step(move || drop((role, binding))),
            _ => {}
        }
    }

    /// An address as the rest of the crate has it: one of IPv4 is never in the form of IPv6.
    pub(crate) fn take_in(&self, address: SocketAddr) -> Outcome<SocketAddr> {
        match (self.is_v6, address.is_ipv6()) {
            (false, true) => error(libc::EAFNOSUPPORT),
            (true, false) => error(EINVAL),
            _ => Ok((address.ip().to_canonical(), address.port()).into()),
        }
    }

    pub(crate) fn give_out(&self, address: SocketAddr) -> SocketAddr {
        match address.ip() {
            IpAddr::V4(ip) if self.is_v6 => (ip.to_ipv6_mapped(), address.port()).into(),
            _ => address,
        }
    }

    pub(crate) fn anywhere(&self) -> SocketAddr {
        if self.is_v6 { (Ipv6Addr::UNSPECIFIED, 0).into() } else { (Ipv4Addr::UNSPECIFIED, 0).into() }
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        self.close();
    }
}
