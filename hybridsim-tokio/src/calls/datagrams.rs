//! Sending and delivering datagrams. Each is one packet, whatever its size.

use std::net::{IpAddr, SocketAddr};
use std::rc::Rc;

use hybridsim_core::hooks::Transfer;
use hybridsim_core::hooks::guest::in_step_or_never;
use hybridsim_resources::network::Lost;
use hybridsim_resources::network::hooks::{Load, Ready};

use crate::files::datagrams::Datagrams;
use crate::files::ports::Protocol;
use crate::files::socket::Socket;
use crate::outcome::{Outcome, Stop, error};
use crate::parts::{Datagram, Machine, Thread};

/// Those of IP and UDP.
const HEADERS: usize = 28;

const LONGEST: usize = 65_507;

impl Datagram {
    fn send(self) {
        if let Some(fabric) = self.fabric.upgrade().filter(|fabric| fabric.is_in_use()) {
            self.transfer.as_ref().inspect(|transfer| transfer.leave());
            let [from, to] = &self.machines;
            fabric
                .ways(from, to)
                .datagrams
                .send(HEADERS + self.bytes.as_ref().map_or(HEADERS, Vec::len), self);
        }
    }
}

impl Load for Datagram {
    fn end(self, fate: Result<(), Lost>) {
        let Datagram { fabric, machines: [sender, receiver], addresses: [from, to], bytes, transfer } = self;
        if fate.is_err() || !receiver.power.is_on() {
            return;
        }
        let socket = receiver.find(Protocol::Udp, to, from, |binding| {
            binding.datagrams().filter(|socket| socket.peer.get().is_none_or(|peer| peer == from))
        });
        match (socket, bytes) {
            (Some(socket), Some(bytes)) => socket.push(bytes, from, transfer),
            (Some(socket), None) if socket.peer.get().is_some() => {
                socket.is_refused.set(true);
                socket.watchers.tell(Ready::ERROR);
            }
            // This is ICMP's "port unreachable". It travels back like any packet, and is itself never answered.
            (None, Some(_)) => Datagram {
                fabric,
                machines: [receiver, sender],
                addresses: [to, from],
                bytes: None,
                transfer: None,
            }
            .send(),
            (_, None) => {}
        }
    }
}

impl Thread {
    fn destination(&self, to: SocketAddr) -> Outcome<(Rc<Machine>, SocketAddr)> {
        if to.ip().is_multicast() || matches!(to.ip(), IpAddr::V4(ip) if ip.is_broadcast()) {
            return Err(self.refuse("a broadcast or multicast address", "Send to each host"));
        }
        self.process.fabric.locate(&self.process.machine, to).map_err(Stop::Error)
    }

    pub(crate) fn connect_datagrams(
        &self,
        socket: &Socket,
        datagrams: &Datagrams,
        to: SocketAddr,
    ) -> Outcome<()> {
        let (_, to) = self.destination(to)?;
        self.bound(socket)?;
        datagrams.peer.set(Some(to));
        Ok(())
    }

    pub(crate) fn send_datagram(
        &self,
        socket: &Socket,
        datagrams: &Datagrams,
        bytes: Vec<u8>,
        to: Option<SocketAddr>,
    ) -> Outcome<usize> {
        let (length, machine) = (bytes.len(), &self.process.machine);
        let (receiver, to) =
            self.destination(to.or(datagrams.peer()).ok_or(Stop::Error(libc::EDESTADDRREQ))?)?;
        if length > LONGEST {
            return error(libc::EMSGSIZE);
        }
        let from = machine.source(self.bound(socket)?.address, to);
        if to.port() == 0 || !machine.can_reach(from, to) {
            return error(libc::EINVAL);
        }
        datagrams.take_error()?;
        self.spend(|costs| costs.send + costs.copy_of(length));
        let (fabric, machines) = (Rc::downgrade(&self.process.fabric), [machine.clone(), receiver]);
        let transfer = Transfer::write("datagram", Some(length as u64));
        let datagram = Datagram { fabric, machines, addresses: [from, to], bytes: Some(bytes), transfer };
        // The datagram leaves when the step gets to this point, and not at all if the host crashes first.
        in_step_or_never(move |is_reached| _ = is_reached.then(|| datagram.send()));
        Ok(length)
    }
}
