//! A network of hosts, and its settings.

use std::cell::RefMut;
use std::fmt;
use std::net::{IpAddr, Ipv4Addr};
use std::rc::Rc;
use std::time::SystemTime;

use hybridsim_core::AsName;
use hybridsim_core::Delay;
use hybridsim_core::stats::Report;
use hybridsim_resources::network::{Carrier, Link, Partition, Route, Transport};
use rand::Rng;
use rand::distr::Distribution;

use crate::costs::SystemCosts;
use crate::fabric::key_of;
use crate::host::{Host, finite};
use crate::parts::{Fabric, Machine, Settings};

/// Hosts that can reach each other by name. Clones refer to the same network.
///
/// By default a packet takes no time and is never lost. A later simulation finds its hosts up, with no program.
///
/// ```
/// # use hybridsim_core::*;
/// use hybridsim_tokio::Network;
/// use tokio::net::{TcpListener, TcpStream};
///
/// let mut sim = Simulation::new(1).clock(Clock::Injected);
/// let network = Network::new().latency(0.020);
/// network.host("server").start(|| async {
///     let _listener = TcpListener::bind("0.0.0.0:80").await.unwrap();
///     std::future::pending::<()>().await;
/// });
/// sim.block_on(network.host("client").run(async { TcpStream::connect("server:80").await.map(drop) }))??;
/// assert_eq!(sim.now().as_secs_f64(), 0.040);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # TCP and UDP
///
/// Its connections follow TCP with Reno's congestion control, and every socket acts as if it had `TCP_NODELAY`.
/// There is no `TIME_WAIT` and no limit on descriptors. Hosts reach each other by IPv4 only, although a listener on
/// `[::]` takes those connections.
///
/// `SO_LINGER` of zero, `SO_REUSEPORT`, `TCP_USER_TIMEOUT` and the timeouts of blocking calls all work. Keep-alive
/// finds a peer that has lost its power or given up, but it does not find a partition. The size of a TCP buffer
/// comes from [`transport`](Network::transport), and setting it on a socket brings a warning.
///
/// A UDP datagram is one packet with 28 bytes of headers. If it finds no socket, a connected sender's next call
/// fails. A UDP socket holds 4 MiB unless `SO_RCVBUF` is set, which is twenty times as much as on Linux.
#[derive(Clone)]
pub struct Network(Rc<Fabric>);

impl Default for Network {
    fn default() -> Network {
        Network(Fabric::new())
    }
}

/// One distribution for many links.
struct Shared<D>(Rc<D>);

impl<D: Distribution<f64>> Distribution<f64> for Shared<D> {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.0.sample(rng)
    }
}

impl Network {
    /// One with no hosts yet.
    pub fn new() -> Network {
        Network::default()
    }

    #[track_caller]
    fn settings(&self) -> RefMut<'_, Settings> {
        // Routes are built from the settings as they are first used, so a later change would reach only some pairs
        // of hosts.
        assert!(!self.0.has_carried(), "a network must be set up before it carries its first packet");
        self.0.settings.borrow_mut()
    }

    #[track_caller]
    fn own_settings(&self) -> RefMut<'_, Settings> {
        let settings = self.settings();
        assert!(
            settings.carrier.is_none(),
            "a network that is `over` a carrier has that carrier's delay and loss"
        );
        settings
    }

    /// The time that a packet takes from any host to any other.
    ///
    /// # Panics
    /// If it is negative or not finite. Like the other settings, if the network has carried a packet already.
    #[must_use]
    #[track_caller]
    pub fn latency(self, one_way: impl Delay) -> Network {
        self.own_settings().latency = finite("the latency", one_way);
        self
    }

    /// Adds a draw of `seconds` to each packet's latency. The packets from one host to another keep their order.
    #[must_use]
    #[track_caller]
    pub fn jitter(self, seconds: impl Distribution<f64> + 'static) -> Network {
        let seconds = Rc::new(seconds);
        self.own_settings().jitter = Some(Box::new(move |link| link.jitter(Shared(seconds.clone()))));
        self
    }

    /// Loses each packet with this probability.
    ///
    /// # Panics
    /// If `chance` is not from 0 to 1.
    #[must_use]
    #[track_caller]
    pub fn loss(self, chance: f64) -> Network {
        assert!((0.0..=1.0).contains(&chance), "a chance of loss must be from 0 to 1, not {chance}");
        self.own_settings().loss = chance;
        self
    }

    /// Gives each host a link of this bandwidth for what it sends, and another for what it receives.
    ///
    /// A host's packets wait in one queue with no limit. So a bulk transfer delays the host's other traffic by up to
    /// a window, and UDP is never held back.
    ///
    /// # Panics
    /// If it is not above zero.
    #[must_use]
    #[track_caller]
    pub fn bandwidth(self, bits_per_second: f64) -> Network {
        // A link checks the number, so a bad one fails here and not at the first packet.
        drop(Link::new(bits_per_second));
        self.settings().bandwidth = Some(bits_per_second);
        self
    }

    /// Has `carrier` take every packet between two hosts. A table of [`Routes`](hybridsim_resources::network::Routes)
    /// knows the hosts by their [elements](Host::element).
    ///
    /// # Panics
    /// If the network has been given a latency, jitter or loss of its own.
    #[must_use]
    #[track_caller]
    pub fn over(self, carrier: &(impl Carrier + Clone)) -> Network {
        let mut settings = self.settings();
        assert!(
            settings.latency.is_zero() && settings.loss == 0.0 && settings.jitter.is_none(),
            "a network that is `over` a carrier has that carrier's delay and loss"
        );
        settings.carrier = Some(Route::of(carrier));
        drop(settings);
        self
    }

    /// Has `carrier` alone take the packets from one host to another. The way back is another route.
    ///
    /// # Panics
    /// If that way has been given or used already, or a host is not of this network.
    #[track_caller]
    pub fn route(&self, from: &Host, to: &Host, carrier: &(impl Carrier + Clone)) {
        self.0.add_route(self.own(from), self.own(to), &Route::of(carrier));
    }

    #[track_caller]
    fn own<'a>(&self, host: &'a Host) -> &'a Machine {
        assert!(Rc::ptr_eq(&host.fabric, &self.0), "host `{}` is of another network", host.name());
        &host.machine
    }

    /// The segment, window and slow start of its TCP.
    #[must_use]
    #[track_caller]
    pub fn transport(self, transport: Transport) -> Network {
        self.settings().transport = transport;
        self
    }

    /// What its hosts are charged for their system calls, under any clock. Otherwise that is
    /// [this machine's](SystemCosts::measured) where code is timed, and nothing under `Clock::Injected`.
    #[must_use]
    pub fn system_costs(self, costs: SystemCosts) -> Network {
        self.0.costs.set(Some(costs));
        self
    }

    /// What `SystemTime::now` gives at time zero. By default it is the start of 2026.
    ///
    /// # Panics
    /// If it is before 1970.
    #[must_use]
    #[track_caller]
    pub fn date(self, date: SystemTime) -> Network {
        self.0.date.set(
            date.duration_since(SystemTime::UNIX_EPOCH).expect("a network's date cannot be before 1970"),
        );
        self
    }

    /// Shows its [`report`](Network::report) in the simulation's.
    ///
    /// # Panics
    /// If the name is taken, or there is no simulation yet.
    #[must_use]
    #[track_caller]
    pub fn named(self, name: impl AsRef<str>) -> Network {
        drop(self.0.routes.clone().named(name));
        self
    }

    /// The `delay`, `loss`, `throughput` and `goodput` of the packets between its hosts, acknowledgements included.
    pub fn report(&self) -> Report {
        self.0.routes.report()
    }

    /// The host of this name, which is made at the first call. The name resolves on every host, in any case of
    /// letters. A name that is an IPv4 address is the host's address; others have one from 10.0.0.1 on.
    ///
    /// # Panics
    /// If the name is empty, is a host's name for itself, or is an address of IPv6.
    #[track_caller]
    pub fn host(&self, name: impl AsName) -> Host {
        let name = name.as_name();
        let key = checked_name(name);
        let given = name.parse::<IpAddr>().ok();
        let known = self.0.look_up(name).and_then(|ip| self.0.machines.borrow().get(&ip).cloned());
        let machine = match known {
            Some(machine) => machine,
            None => {
                let mut machines = self.0.machines.borrow_mut();
                let mut numbered =
                    (machines.len() as u32 + 1..).map(|number| Ipv4Addr::from(10 << 24 | number).into());
                let ip = given
                    .or_else(|| numbered.find(|ip| !machines.contains_key(ip)))
                    .expect("some address is free");
                let machine = Rc::new(Machine::new(machines.len(), name, ip));
                drop(self.0.routes.clone().class(name, [&machine.element]));
                self.0.names.borrow_mut().insert(key, ip);
                machines.entry(ip).or_insert(machine).clone()
            }
        };
        Host { fabric: self.0.clone(), machine }
    }

    /// Makes `name` resolve to `host` from now on, as a change in DNS would.
    ///
    /// # Panics
    /// If it is the name with which another host was made, or the host is not of this network.
    #[track_caller]
    pub fn alias(&self, name: &str, host: &Host) {
        let (key, ip) = (checked_name(name), self.own(host).ip);
        let is_own = |machine: &Rc<Machine>| machine.ip != ip && machine.name().eq_ignore_ascii_case(name);
        assert!(!self.0.machines.borrow().values().any(is_own), "`{name}` is the name of another host");
        self.0.names.borrow_mut().insert(key, ip);
    }

    /// A partition that cuts `hosts` off from all the others. It is in force while it has failed.
    ///
    /// # Panics
    /// If a host is not of this network.
    #[track_caller]
    pub fn partition<'a>(&self, hosts: impl IntoIterator<Item = &'a Host>) -> Partition {
        self.0.routes.partition(&Vec::from_iter(hosts.into_iter().map(|host| self.own(host).name())))
    }
}

/// The name as it is looked up.
#[track_caller]
fn checked_name(name: &str) -> String {
    let key = key_of(name);
    let is_unfit = |ip: IpAddr| ip.is_ipv6() || ip.is_loopback() || ip.is_unspecified() || ip.is_multicast();
    assert!(
        !key.is_empty() && key != "localhost" && !name.parse().is_ok_and(is_unfit),
        "`{name}` cannot be the name of a host: give it a name or an IPv4 address by which others can reach it"
    );
    key
}

impl fmt::Debug for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Network").field("hosts", &self.0.machines.borrow().len()).finish_non_exhaustive()
    }
}
