//! What the hosts of a network share: names, addresses, and the ways between them.

use std::cell::{Cell, RefCell};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::rc::Rc;
use std::time::Duration;

use hybridsim_core::hooks::{Component, Cues, Home, Keeper};
use hybridsim_core::observe;
use hybridsim_resources::faults::Faulty;
use hybridsim_resources::network::hooks::{Dial, Path};
use hybridsim_resources::network::{Carrier, Connection, Link, Route, Router, Routes};

use crate::files::ports::{Binding, Protocol};
use crate::parts::{Fabric, Machine, Ways};

/// 2026 began so long after 1970.
const DATE: Duration = Duration::from_secs(1_767_225_600);
/// The segment on Linux's loopback device.
const LOCAL_SEGMENT: usize = 65_483;

/// Keeps a simulation's networks until it ends.
struct Fabrics(RefCell<Vec<Rc<Fabric>>>);

impl Keeper for Fabrics {
    fn new(_: Cues) -> Fabrics {
        Fabrics(RefCell::default())
    }

    fn resume(&self, _: u32) {}
}

impl Drop for Fabrics {
    fn drop(&mut self) {
        for fabric in self.0.take() {
            // Hosts, processes and their network hold each other by `Rc`, so the cycles must be broken by hand.
            fabric.ways.take();
            Vec::from_iter(fabric.machines.borrow().values().cloned())
                .iter()
                .for_each(|machine| machine.clear());
        }
    }
}

impl Component for Fabric {
    fn home(&self) -> &Home {
        &self.home
    }

    fn describe(&self) -> String {
        "a network of hosts".to_owned()
    }

    /// That was done as the earlier simulation ended.
    fn clean(&self) {}

    fn arrived(&self) {
        Fabrics::current().0.borrow_mut().extend(self.this.upgrade());
    }
}

/// A name as it is looked up.
pub(crate) fn key_of(name: &str) -> String {
    name.trim_end_matches('.').to_ascii_lowercase()
}

impl Fabric {
    pub(crate) fn new() -> Rc<Fabric> {
        Rc::new_cyclic(|this| Fabric {
            this: this.clone(),
            home: Home::default(),
            settings: RefCell::default(),
            costs: Cell::new(None),
            date: Cell::new(DATE),
            machines: RefCell::default(),
            names: RefCell::default(),
            routes: Routes::new(),
            routed: RefCell::default(),
            backbone: RefCell::default(),
            interfaces: RefCell::default(),
            ways: RefCell::default(),
        })
    }

    pub(crate) fn is_in_use(&self) -> bool {
        !self.home.has_ended()
    }

    /// The address of a name, or of an address as text.
    pub(crate) fn look_up(&self, name: &str) -> Option<IpAddr> {
        name.parse().ok().or_else(|| match &*key_of(name) {
            "localhost" => Some(Ipv4Addr::LOCALHOST.into()),
            key => self.names.borrow().get(key).copied(),
        })
    }

    /// The host that a packet from `sender` reaches, and its address there. The error is an `errno`.
    pub(crate) fn locate(
        &self,
        sender: &Rc<Machine>,
        mut to: SocketAddr,
    ) -> Result<(Rc<Machine>, SocketAddr), i32> {
        // As in Linux, a packet to the wildcard address goes to the sender's own host.
        if to.ip().is_unspecified() {
            to.set_ip(if to.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
        }
        let machine = if sender.has(to.ip()) {
            Some(sender.clone())
        } else {
            self.machines.borrow().get(&to.ip()).cloned()
        };
        Ok((machine.ok_or(libc::ENETUNREACH)?, to))
    }

    /// Begins to open a connection. The error is an `errno`.
    pub(crate) fn dial(
        &self,
        caller: &Rc<Machine>,
        binding: Rc<Binding>,
        to: SocketAddr,
    ) -> Result<Connection, i32> {
        let (called, to) = self.locate(caller, to)?;
        let from = caller.source(binding.address, to);
        if !caller.can_reach(from, to) {
            return Err(libc::EINVAL);
        }
        let transport = self.settings.borrow().transport;
        let transport =
            if Rc::ptr_eq(caller, &called) { transport.segment(LOCAL_SEGMENT) } else { transport };
        Ok(transport.dial(Dial {
            paths: [(caller, &called), (&called, caller)]
                .map(|(from, to)| self.ways(from, to).segments.clone()),
            power: Some([caller.power.clone(), called.power.clone()]),
            addresses: Some([from, to]),
            called: observe::is_on().then(|| format!("{}:{}", called.name(), to.port())),
            // The caller's port is taken for as long as either end remains.
            port: Box::new(move || {
                called.find(Protocol::Tcp, to, (from.ip(), binding.address.port()).into(), Binding::port)
            }),
        }))
    }

    pub(crate) fn ways(&self, from: &Machine, to: &Machine) -> Rc<Ways> {
        let key = (from.index, to.index);
        let known = self.ways.borrow().get(&key).cloned();
        known.unwrap_or_else(|| {
            let ways = Rc::new(if from.index == to.index {
                Ways { segments: Rc::new(Path::local()), datagrams: Path::local() }
            } else {
                // Routes are made on first use, since a thousand hosts would otherwise need a million of them.
                if !self.routed.borrow().contains(&key) {
                    self.add_route(from, to, &self.usual_route(from, to));
                }
                let route = self.routes.between(&from.element, &to.element);
                Ways { segments: Rc::new(Path::over(&route)), datagrams: Path::over(&route) }
            });
            self.ways.borrow_mut().insert(key, ways.clone());
            ways
        })
    }

    #[track_caller]
    pub(crate) fn add_route(&self, from: &Machine, to: &Machine, route: &Route) {
        self.routed.borrow_mut().insert((from.index, to.index));
        drop(self.routes.clone().route(from.name(), to.name(), route));
    }

    fn usual_route(&self, from: &Machine, to: &Machine) -> Route {
        let settings = self.settings.borrow();
        let link = || Link::new(f64::INFINITY).latency(settings.latency).loss(settings.loss);
        let middle = match (&settings.carrier, &settings.jitter) {
            (Some(carrier), _) => carrier.clone(),
            // Jitter keeps packets in order, which must not tie one pair of hosts to another.
            (None, Some(add_jitter)) => Route::of(&add_jitter(link())),
            (None, None) => Route::of(self.backbone.borrow_mut().get_or_insert_with(link)),
        };
        let Some(bandwidth) = settings.bandwidth else { return middle };
        let interface = |key| {
            self.interfaces
                .borrow_mut()
                .entry(key)
                .or_insert_with(|| Router::new(0.0).per_byte(8.0 / bandwidth))
                .clone()
        };
        interface((from.index, false)).then(&middle).then(&interface((to.index, true)))
    }

    /// Loses the packets that a host has yet to put on the wire.
    pub(crate) fn empty_queue_of(&self, machine: &Machine) {
        if let Some(interface) = self.interfaces.borrow().get(&(machine.index, false)) {
            interface.fail();
            interface.repair();
        }
    }

    pub(crate) fn has_carried(&self) -> bool {
        self.backbone.borrow().is_some() || !self.ways.borrow().is_empty()
    }
}
