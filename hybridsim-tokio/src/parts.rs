//! The state of a network, its hosts, their processes and their threads, which all refer to each other.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, SocketAddr};
use std::panic::Location;
use std::pin::Pin;
use std::rc::Rc;
use std::rc::Weak;
use std::sync::Arc;
use std::time::Duration;

use hybridsim_core::hooks::Home;
use hybridsim_core::hooks::guest::Guest;
use hybridsim_core::{Element, Entity, Time};
use hybridsim_resources::faults::Node;
use hybridsim_resources::network::hooks::{Parcel, Path, Power};
use hybridsim_resources::network::{Link, Route, Router, Routes, Transport};
use tokio::sync::mpsc::UnboundedSender;
use tracing_core::Dispatch;

use crate::costs::SystemCosts;
use crate::entropy::Entropy;
use crate::files::ports::Ports;
use crate::files::table::Descriptors;
use crate::sys::baton::Baton;
use crate::wakeup::{Limit, Wakeup};

/// What the hosts of one network share.
pub(crate) struct Fabric {
    pub(crate) this: Weak<Fabric>,
    pub(crate) home: Home,
    pub(crate) settings: RefCell<Settings>,
    pub(crate) costs: Cell<Option<SystemCosts>>,
    pub(crate) date: Cell<Duration>,
    pub(crate) machines: RefCell<BTreeMap<IpAddr, Rc<Machine>>>,
    pub(crate) names: RefCell<BTreeMap<String, IpAddr>>,
    /// Each host is a class of its own, and a route is added when it is first needed.
    pub(crate) routes: Routes,
    pub(crate) routed: RefCell<BTreeSet<(usize, usize)>>,
    /// The link that all share unless there is jitter.
    pub(crate) backbone: RefCell<Option<Link>>,
    /// By their indices, the hosts' own ways out and in. Unlike a link, a router that fails empties its queue.
    pub(crate) interfaces: RefCell<BTreeMap<(usize, bool), Router>>,
    pub(crate) ways: RefCell<BTreeMap<(usize, usize), Rc<Ways>>>,
}

pub(crate) type AddJitter = Box<dyn Fn(Link) -> Link>;

#[derive(Default)]
pub(crate) struct Settings {
    pub(crate) latency: Duration,
    pub(crate) loss: f64,
    pub(crate) jitter: Option<AddJitter>,
    pub(crate) bandwidth: Option<f64>,
    pub(crate) carrier: Option<Route>,
    pub(crate) transport: Transport,
}

/// From one host to another, in one simulation.
pub(crate) struct Ways {
    pub(crate) segments: Rc<Path<Parcel>>,
    pub(crate) datagrams: Path<Datagram>,
}

/// A datagram on its way, or with no bytes, the word that nothing listened where one was sent.
pub(crate) struct Datagram {
    pub(crate) fabric: Weak<Fabric>,
    pub(crate) machines: [Rc<Machine>; 2],
    pub(crate) addresses: [SocketAddr; 2],
    pub(crate) bytes: Option<Vec<u8>>,
    pub(crate) transfer: Option<hybridsim_core::hooks::Transfer>,
}

/// A host, apart from its present process. It outlives crashes, and simulations too.
pub(crate) struct Machine {
    /// Its place among the hosts of its network.
    pub(crate) index: usize,
    pub(crate) ip: IpAddr,
    pub(crate) element: Element,
    /// The line that made it.
    pub(crate) site: &'static Location<'static>,
    pub(crate) ports: Rc<Ports>,
    pub(crate) power: Rc<Power>,
    /// It crashes the entities on the element, and starts the stand-ins again.
    pub(crate) node: RefCell<Node>,
    pub(crate) programs: RefCell<Vec<Rc<dyn Fn() -> Job>>>,
    pub(crate) process: RefCell<Option<Rc<Process>>>,
    /// The outages in force, and among them the one that a call of `restart` ends.
    pub(crate) outages: RefCell<Vec<Outage>>,
    pub(crate) by_hand: Cell<Option<Outage>>,
    pub(crate) is_paused: Cell<bool>,
    /// The factors by which it is slowed, and its speed without them.
    pub(crate) slowdowns: RefCell<(Vec<f64>, f64)>,
    /// How many nanoseconds its `SystemTime` is ahead of the network's.
    pub(crate) clock_offset: Cell<i128>,
    pub(crate) disk: Cell<Option<Disk>>,
    pub(crate) disk_is_free: Cell<Time>,
    pub(crate) naps: Cell<bool>,
    pub(crate) has_stock_workers: Cell<bool>,
    /// Its runtime is the multi-threaded one, however few its cores.
    pub(crate) has_workers: Cell<bool>,
}

#[derive(Clone, Copy)]
pub(crate) struct Disk {
    pub(crate) latency: Duration,
    pub(crate) bytes_per_second: f64,
}

impl Disk {
    pub(crate) fn time_for(self, bytes: usize) -> Duration {
        self.latency + Duration::from_secs_f64(bytes as f64 / self.bytes_per_second)
    }
}

/// The two ways in which a host goes down.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outage {
    Kill,
    PowerCut,
}

/// A program, or a future that was given to `run`.
pub(crate) type Job = Pin<Box<dyn Future<Output = ()>>>;

/// One life of a host's programs, from a start to a crash.
pub(crate) struct Process {
    pub(crate) machine: Rc<Machine>,
    pub(crate) fabric: Rc<Fabric>,
    pub(crate) guest: Guest,
    pub(crate) descriptors: Descriptors,
    /// The real descriptors through which it has locked a file.
    pub(crate) file_locks: RefCell<BTreeSet<i32>>,
    pub(crate) cores: usize,
    pub(crate) has_workers: bool,
    /// Whether one of its threads can run while the step of another is being played out.
    pub(crate) overlaps: bool,
    pub(crate) seed: u64,
    pub(crate) threads: RefCell<Vec<Rc<Thread>>>,
    /// How many threads it has started, which numbers the next.
    pub(crate) made: Cell<u64>,
    /// Dropping this stops its runtime.
    pub(crate) jobs: RefCell<Option<UnboundedSender<Job>>>,
    pub(crate) life: Cell<Life>,
    /// What its threads' finished turns have cost.
    pub(crate) cpu_time: Cell<Duration>,
    /// The start and the end of the latest long step on a thread beside its runtime.
    pub(crate) long_step: Cell<(Time, Time)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Life {
    Running,
    /// Its destructors may still run, but nothing that they write gets out.
    Crashed,
    /// Its simulation is being dropped.
    Closing,
}

/// A real thread of a process, and the entity that stands for it.
pub(crate) struct Thread {
    pub(crate) process: Rc<Process>,
    pub(crate) baton: Arc<Baton>,
    pub(crate) wakeup: Arc<Wakeup>,
    /// The first is 0.
    pub(crate) number: u64,
    pub(crate) id: Cell<libc::pthread_t>,
    pub(crate) entity: Cell<Option<Entity>>,
    pub(crate) why: Cell<Why>,
    pub(crate) limit: Cell<Limit>,
    pub(crate) joiner: Cell<Option<Arc<Wakeup>>>,
    /// Its routine has returned, and the destructors of its thread-locals are running.
    pub(crate) is_ending: Cell<bool>,
    /// Whether the host's runtime made it, and whether as one of its workers.
    pub(crate) is_pooled: Cell<bool>,
    pub(crate) is_worker: Cell<bool>,
    /// How deep its stack was when it began, and at its first readings of a clock.
    pub(crate) stack_base: Cell<usize>,
    pub(crate) first_readings: Cell<[usize; 4]>,
    /// How often it has yielded in this turn.
    pub(crate) yields: Cell<u32>,
    /// How long it has just been idle.
    pub(crate) idled: Cell<Duration>,
    /// What its finished turns have cost.
    pub(crate) cpu_time: Cell<Duration>,
    /// How often it has tried something in vain, or seen the same time, since it last got anywhere.
    pub(crate) vain_tries: Cell<u32>,
    /// The latest time that it read, and how often in a row it has read that same time.
    pub(crate) last_reading: Cell<(u128, u32)>,
    pub(crate) entropy: RefCell<Entropy>,
    pub(crate) subscriber: Dispatch,
}

/// What a thread is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Why {
    /// It can go on as soon as the clock has caught up with it.
    Ready,
    /// The same, in the middle of its own code: in a `charge`.
    Charging,
    /// It is in a call on a file.
    File,
    Running,
    /// It is in `epoll_wait`.
    Events,
    /// It waits for a lock, a condition or another thread.
    Lock,
    Socket,
    Sleep,
    /// It will never go on.
    Abandoned,
    Ended,
}
