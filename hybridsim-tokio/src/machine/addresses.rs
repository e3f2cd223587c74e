//! Binding to a host's addresses, and finding the socket for a packet.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::rc::Rc;

use crate::files::ports::{Binding, Protocol, Sharing};
use crate::parts::Machine;

impl Machine {
    pub(crate) fn has(&self, ip: IpAddr) -> bool {
        ip.is_loopback() || ip.is_unspecified() || ip == self.ip
    }

    /// Port 0 is any that is free. The error is an `errno`.
    pub(crate) fn bind(
        &self,
        protocol: Protocol,
        mut address: SocketAddr,
        sharing: Sharing,
    ) -> Result<Rc<Binding>, i32> {
        if !self.has(address.ip()) {
            return Err(libc::EADDRNOTAVAIL);
        } else if address.port() == 0 {
            address.set_port(self.ports.free(protocol).ok_or(libc::EADDRNOTAVAIL)?);
        }
        let (ports, (is_released, is_listening, port, datagrams)) =
            (Rc::downgrade(&self.ports), Default::default());
        let binding = Rc::new(Binding {
            address,
            protocol,
            sharing,
            ports,
            is_released,
            is_listening,
            port,
            datagrams,
        });
        binding.check()?;
        self.ports
            .bound
            .borrow_mut()
            .entry((protocol, address.port()))
            .or_default()
            .push(Rc::downgrade(&binding));
        Ok(binding)
    }

    /// What `offer` gives for the socket that takes a packet. One that names the address comes before a wildcard,
    /// and those that share a port share its senders.
    pub(crate) fn find<T>(
        &self,
        protocol: Protocol,
        to: SocketAddr,
        from: SocketAddr,
        offer: impl Fn(&Binding) -> Option<T>,
    ) -> Option<T> {
        let bindings = self.ports.at(protocol, to.port());
        [false, true].into_iter().find_map(|is_wildcard| {
            let fits =
                |it: &&Rc<Binding>| it.covers(to.ip()) && it.address.ip().is_unspecified() == is_wildcard;
            let mut offers =
                Vec::from_iter(bindings.iter().filter(fits).filter_map(|binding| offer(binding)));
            // Linux chooses by a hash of the addresses. The sender's port serves as well, and keeps each sender with
            // one socket.
            usize::from(from.port()).checked_rem(offers.len()).map(|index| offers.swap_remove(index))
        })
    }

    /// The address from which a socket that is `bound` sends to another.
    pub(crate) fn source(&self, bound: SocketAddr, to: SocketAddr) -> SocketAddr {
        let ip = match to.ip() {
            _ if !bound.ip().is_unspecified() => bound.ip(),
            IpAddr::V6(_) => Ipv6Addr::LOCALHOST.into(),
            IpAddr::V4(ip) if ip.is_loopback() => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V4(_) => self.ip,
        };
        (ip, bound.port()).into()
    }

    /// A loopback address does not leave its host.
    pub(crate) fn can_reach(&self, from: SocketAddr, to: SocketAddr) -> bool {
        !from.ip().is_loopback() || self.has(to.ip())
    }
}
