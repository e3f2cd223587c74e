//! Which socket has which port of a host.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::ops::Range;
use std::rc::{Rc, Weak};

use hybridsim_resources::network::Port;

use crate::files::datagrams::Datagrams;

/// Linux's `ip_local_port_range`.
pub(crate) const EPHEMERAL: Range<u16> = 32_768..61_000;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Protocol {
    Tcp,
    Udp,
}

/// `SO_REUSEADDR`, `SO_REUSEPORT` and `IPV6_V6ONLY`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sharing {
    pub(crate) address: bool,
    pub(crate) port: bool,
    pub(crate) is_v6_only: bool,
}

type Holders = Vec<Weak<Binding>>;

#[derive(Default)]
pub(crate) struct Ports {
    pub(crate) bound: RefCell<BTreeMap<(Protocol, u16), Holders>>,
    pub(crate) tried: Cell<usize>,
}

/// A socket's hold on a port.
pub(crate) struct Binding {
    pub(crate) address: SocketAddr,
    pub(crate) protocol: Protocol,
    pub(crate) sharing: Sharing,
    pub(crate) ports: Weak<Ports>,
    pub(crate) is_released: Cell<bool>,
    pub(crate) is_listening: Cell<bool>,
    pub(crate) port: RefCell<Option<Port>>,
    pub(crate) datagrams: RefCell<Weak<Datagrams>>,
}

impl Binding {
    pub(crate) fn covers(&self, ip: IpAddr) -> bool {
        let own = self.address.ip();
        let takes_family = own.is_ipv4() == ip.is_ipv4() || (own.is_ipv6() && !self.sharing.is_v6_only);
        own == ip || (own.is_unspecified() && takes_family)
    }

    fn clashes_with(&self, other: &Binding) -> bool {
        let overlap = self.covers(other.address.ip()) || other.covers(self.address.ip());
        // These are Linux's rules. `SO_REUSEPORT` on both sockets always shares, and `SO_REUSEADDR` on both shares
        // until one of them listens.
        let is_shared = (self.sharing.port && other.sharing.port)
            || (self.sharing.address && other.sharing.address && !other.is_listening.get());
        overlap && !is_shared && !other.is_released.get() && !std::ptr::eq(self, other)
    }

    pub(crate) fn check(&self) -> Result<(), i32> {
        let others = self.ports.upgrade().map(|ports| ports.at(self.protocol, self.address.port()));
        if others.iter().flatten().any(|other| self.clashes_with(other)) {
            Err(libc::EADDRINUSE)
        } else {
            Ok(())
        }
    }

    /// Takes the port for a listener.
    pub(crate) fn claim(&self) -> Result<(), i32> {
        // The check is repeated, because another socket that shares the address may have begun to listen since this
        // one was bound.
        self.check().map(|()| self.is_listening.set(true))
    }

    pub(crate) fn answer_at(&self, port: Port) {
        self.port.replace(Some(port));
    }

    pub(crate) fn port(&self) -> Option<Port> {
        self.port.borrow().clone()
    }

    pub(crate) fn deliver_to(&self, datagrams: &Rc<Datagrams>) {
        self.datagrams.replace(Rc::downgrade(datagrams));
    }

    pub(crate) fn datagrams(&self) -> Option<Rc<Datagrams>> {
        self.datagrams.borrow().upgrade()
    }

    /// Its socket has been closed.
    pub(crate) fn release(&self) {
        self.is_released.set(true);
    }
}

impl Drop for Binding {
    fn drop(&mut self) {
        let Some(ports) = self.ports.upgrade() else { return };
        let (mut bound, key) = (ports.bound.borrow_mut(), (self.protocol, self.address.port()));
        if let Some(others) = bound.get_mut(&key) {
            others.retain(|other| other.strong_count() != 0);
            if others.is_empty() {
                bound.remove(&key);
            }
        }
    }
}

impl Ports {
    pub(crate) fn at(&self, protocol: Protocol, port: u16) -> Vec<Rc<Binding>> {
        self.bound.borrow().get(&(protocol, port)).into_iter().flatten().filter_map(Weak::upgrade).collect()
    }

    pub(crate) fn free(&self, protocol: Protocol) -> Option<u16> {
        // Ports are given out in turn, so they repeat with the seed and a port that was just freed is the last to be
        // used again.
        let next = || EPHEMERAL.start + (self.tried.replace(self.tried.get() + 1) % EPHEMERAL.len()) as u16;
        std::iter::repeat_with(next)
            .take(EPHEMERAL.len())
            .find(|&port| !self.bound.borrow().contains_key(&(protocol, port)))
    }

    pub(crate) fn clear(&self) {
        self.bound.take();
        self.tried.take();
    }
}
