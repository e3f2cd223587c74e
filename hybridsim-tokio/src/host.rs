//! A host: what runs on it, and what it is made of.

use std::future::poll_fn;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::panic::Location;
use std::rc::Rc;
use std::time::Duration;
use std::{fmt, io};

use futures::FutureExt;
use hybridsim_core::hooks::Component;
use hybridsim_core::wait::{in_step, poll_enter};
use hybridsim_core::{Delay, Element, IntoEntity};
use hybridsim_resources::RunToCompletion;
use hybridsim_resources::network::{Connection, Listener, Port};

use crate::call::{Crashed, Exit, call, guarded};
use crate::files::ports::{Protocol, Sharing};
use crate::parts::{Disk, Fabric, Job, Machine};
use crate::sys::current::inside;

/// A simulated machine, from [`Network::host`](crate::Network::host). Clones refer to the same host.
///
/// It has one stock tokio runtime, whose clocks, sockets, threads and randomness are the simulation's. What its code
/// costs is charged to its [element](Host::element). Plain entities can use its ports too.
///
/// ```
/// # use hybridsim_core::*;
/// use std::time::{Duration, Instant};
///
/// let mut sim = Simulation::new(1).clock(Clock::Injected);
/// let host = hybridsim_tokio::Network::new().host("worker");
/// let waited = sim.block_on(host.run(async {
///     let start = Instant::now();
///     tokio::time::sleep(Duration::from_secs(3600)).await;
///     start.elapsed()
/// }))?;
/// assert_eq!(waited.as_secs(), 3600);
/// # Ok::<(), Error>(())
/// ```
///
/// # What is virtual
///
/// | What | How it behaves in a host |
/// |---|---|
/// | `tokio::time`, `Instant` | They give the start of the step plus its cost so far. Timers have tokio's own ticks of 1 ms. |
/// | `SystemTime` | It gives the network's [date](crate::Network::date) at time zero, plus the host's [offset](Host::set_clock_offset). |
/// | TCP and UDP, of tokio or of std | They use the network. `127.0.0.1`, `::1` and `localhost` are the host itself. |
/// | Names | The hosts' names and [aliases](crate::Network::alias) resolve. A look-up takes no time on the network. |
/// | `spawn_blocking`, `std::thread`, and runtimes on such threads | They are real threads that take turns. Their CPU time is charged to the host. |
/// | `thread::sleep`, and the locks, condition variables and channels of std and parking_lot | They wait in virtual time. |
/// | `rand::rng()`, the order of a `HashMap`, `select!`, the keys of TLS | They follow from the seed and the host's name. The runtime is seeded through `/proc/self/mem`, and the run warns if it cannot read that. |
/// | `available_parallelism`, `gethostname` | They describe the host. |
///
/// `charge`, `now`, `draw`, statistics, `Addr::send` and `tracing` work on every thread of a host. A tokio channel
/// can join a host to an entity or to another host. Files are real, and a change to a file is made when its virtual
/// time has come. A simulation with hosts can run inside `#[tokio::test]`, and beside real tokio in the same
/// process.
///
/// # What is charged
///
/// Each thread of a host is an entity on the host's element, and runs in measured steps. A step lasts until the
/// thread would block, so for the runtime it is one turn of its loop. Bytes leave at the point of the step at which
/// they were written. The steps have the host's name in `Simulation::step_costs` and in recorded costs, whose replay
/// repeats a measured run exactly. [`SystemCosts`](crate::SystemCosts) are added for the work of the kernel.
///
/// A measured step runs all at once at its start. So a task can get the result of a measured blocking job too early,
/// if the runtime is busy meanwhile. The run warns of that for jobs of more than 1 ms, and ending the job with
/// `charge(0.0)` makes it exact. On a host with no scheduler, a thread keeps the one core until it blocks. The run
/// warns if that has kept the runtime waiting for more than 10 ms.
///
/// Where the processor lets a program change its thread pointer, as x86-64 has since 2012, a host's threads run on
/// the simulation's own thread. Elsewhere, and under valgrind, each step wakes another thread. That makes the
/// simulation several times slower, and measured code meets colder caches.
///
/// # What ends the run
///
/// Each of these gives an error that names the host and says what to use instead:
///
/// - Unix sockets, raw sockets, multicast, broadcast, control messages, `sendmmsg`, `recvmmsg`, unknown socket
///   options, and `shutdown` of a listener.
/// - A socket or a runtime that was made outside the host, and a wait for a real pipe or device.
/// - Other processes, `select`, timerfd, inotify, io_uring, `getifaddrs`, `gethostbyname` and `getnameinfo`.
/// - A C library's wait on a condition variable or a semaphore.
/// - A loop that costs nothing and waits for time to pass, such as a loop on `Instant::now` or on
///   `yield_now().await` under injected costs. It is found after a million turns, which takes some seconds in a
///   debug build.
/// - One of hybridsim's own waits, such as `hold`, and running the host in an operated run.
///
/// # What the simulator cannot see
///
/// - System calls that bypass libc are real, as are those of inline assembly and of rustix's default back end. Leave
///   rustix's `use-libc` feature off all the same, because hybridsim reads the real clocks through rustix.
/// - A task that blocks the runtime's thread for ever, as `block_on` of a timer does, hangs its host as it would for
///   real. The report of the stuck run names it.
/// - The whole run hangs on a loop over an atomic that never yields, and on a `pthread_mutex` of C that a sleeping
///   thread holds. It also hangs if an entity locks a `Mutex` that a host's thread holds while it sleeps, blocks,
///   charges or changes a file.
/// - Statics are shared by all hosts, and survive a restart. A pool of threads in a static belongs to the host that
///   first used it. If the pool was made outside any host, its work is not charged, and the run warns.
/// - `CLOCK_MONOTONIC` is negative in a host, which keeps parking_lot's fair unlocking from depending on addresses.
/// - No signal reaches a host. If a host is the first to ask for a signal, real tokio does not catch that signal
///   later.
#[derive(Clone)]
pub struct Host {
    pub(crate) fabric: Rc<Fabric>,
    pub(crate) machine: Rc<Machine>,
}

impl Host {
    /// The name with which it was made.
    pub fn name(&self) -> &str {
        self.machine.name()
    }

    /// Its address.
    pub fn ip(&self) -> IpAddr {
        self.machine.ip
    }

    /// Its processor, which has its name: for its speed, its statistics and its scheduler.
    pub fn element(&self) -> Element {
        self.machine.element.clone()
    }

    /// Puts its processor's utilization in the report. Requests queue in its sockets and in its runtime, so there is
    /// no figure for its queue, unless it runs only stand-ins.
    #[track_caller]
    pub fn reported(&self) -> Host {
        drop(self.element().reported());
        self.clone()
    }

    /// Makes it `speed` times as fast as this machine. See [`Element::speed`].
    #[track_caller]
    pub fn speed(&self, speed: f64) -> Host {
        drop(self.element().speed(speed));
        self.clone()
    }

    /// Gives it so many cores, and tokio's multi-threaded runtime with a worker for each.
    ///
    /// Any other scheduler on its [element](Host::element) works too. This one does not preempt: while blocking jobs
    /// have all the cores, the runtime waits until one of them ends or calls `charge`, where a real system would run
    /// it at once. To avoid that, put `TimeSliced::new(0.003).cores(4)` on the element instead.
    ///
    /// On such a host, and on any thread beside the runtime's, time passes at each `charge`. So under injected costs
    /// tasks overlap exactly, and a lock that is held across a `charge` is contended. The mean response time is then
    /// close to that of a plain model with a `hold` for each poll. It is somewhat lower for tasks that yield half
    /// way, because each of tokio's workers has a queue of its own.
    ///
    /// A measured poll runs all at once at its start. So a lock that it takes and releases never contends, and a
    /// worker that becomes free meanwhile can take a task that the poll spawns before its time. Workers look for
    /// events after every poll, and not after every 61 as in stock tokio.
    ///
    /// # Panics
    /// If `cores` is zero, its element has a scheduler already, or it has been started.
    #[track_caller]
    pub fn cores(&self, cores: usize) -> Host {
        assert!(!self.machine.has_process(), "give host `{}` its cores before it is started", self.name());
        self.machine.has_workers.set(true);
        drop(self.element().scheduler(RunToCompletion::new().cores(cores)));
        self.clone()
    }

    /// Leaves its workers as stock tokio has them. There a worker that finds one task in a socket runs it, and the
    /// idle ones hear of no other until that poll has ended. By default an idle worker takes over the sockets, so
    /// that the cores are those of a plain queue. This is closer to a real run whose polls are long.
    pub fn stock_workers(&self) -> Host {
        self.machine.has_stock_workers.set(true);
        self.clone()
    }

    /// Makes each read, write and sync of a file wait for a disk, which serves one at a time. That takes `latency`,
    /// and the time for the call's bytes. Without this, files take only their CPU time.
    ///
    /// The disk has no cache.
    ///
    /// # Panics
    /// If the latency is negative or not finite, or the rate is below 1.
    #[track_caller]
    pub fn disk(&self, latency: impl Delay, bytes_per_second: f64) -> Host {
        assert!(bytes_per_second >= 1.0, "a disk must take at least a byte a second, not {bytes_per_second}");
        self.machine.disk.set(Some(Disk { latency: finite("a disk's latency", latency), bytes_per_second }));
        self.clone()
    }

    /// Has the simulation really sleep while this host is idle, for up to 10 ms at a time. Its code then meets caches
    /// as cold as it would in a real run, which makes a prediction at a low load closer, and slower.
    pub fn sleep_while_idle(&self) -> Host {
        self.machine.naps.set(true);
        self.clone()
    }

    /// Runs the program that `main` gives, now and after each restart.
    ///
    /// `main` is called inside the host's runtime. What it captures survives a crash, and stands for stable storage.
    /// Its tasks go on after it has returned. If it panics or returns an error, the run ends with that.
    ///
    /// Give it the body of your `main`, without `#[tokio::main]`. The future need not be `Send`, and a host can have
    /// several programs. A panic in a spawned task ends only that task, as it does for real. The runtime is tokio's
    /// current-thread one unless the host has [`cores`](Host::cores), so code that calls `block_in_place` needs at
    /// least `cores(1)`.
    ///
    /// # Panics
    /// If there is no simulation yet.
    pub fn start<F>(&self, main: impl FnMut() -> F + 'static)
    where
        F: Future<Output: Exit> + 'static,
    {
        let main = Rc::new(std::cell::RefCell::new(main));
        let program = move || -> Job {
            let main = main.clone();
            Box::pin(async move {
                let run = async {
                    // The borrow ends before the await, so a restart can call `main` while an earlier life is still
                    // suspended.
                    let future = main.borrow_mut()();
                    future.await.error()
                };
                if let Some(error) = guarded(run).await.flatten() {
                    inside(|thread| thread.fail(format!("its program has returned the error {error}")));
                }
            })
        };
        let host = self.clone();
        self.fabric.in_current(|| in_step(move || host.machine.install(&host.fabric, Rc::new(program))));
    }

    /// Runs `future` in the host's runtime, beside its programs, and gives its output. Await this in an entity, or
    /// pass it to `Simulation::block_on`. Dropping it drops the future.
    ///
    /// If the future panics, the run ends with that. If the host is down or crashes, the wait never ends.
    #[track_caller]
    pub fn run<F: IntoFuture + 'static>(&self, future: F) -> impl Future<Output = F::Output> + use<F> {
        let outcome = call(
            (self.fabric.clone(), self.machine.clone()),
            async { future.await },
            false,
            Location::caller(),
        );
        outcome.map(|outcome| outcome.expect("it does not give up"))
    }

    /// Like [`run`](Host::run), but it gives an error if the host is down or crashes.
    #[track_caller]
    pub fn try_run<F: IntoFuture + 'static>(
        &self,
        future: F,
    ) -> impl Future<Output = Result<F::Output, Crashed>> + use<F> {
        call((self.fabric.clone(), self.machine.clone()), async { future.await }, true, Location::caller())
    }

    /// Spawns the plain entity that `make` gives on the host's element, now and after each restart. It stands in for a
    /// program: it is given the host, to [`listen`](Host::listen) and [`connect`](Host::connect) on, and crashes with it.
    ///
    /// # Panics
    /// If there is no simulation yet.
    #[track_caller]
    pub fn stand_in<F: Future<Output: Exit> + 'static>(&self, mut make: impl FnMut(Host) -> F + 'static) {
        let (host, node) = (self.clone(), self.machine.node.borrow().clone());
        let entity = move || {
            let (future, name) = (make(host.clone()), host.name().to_owned());
            async {
                if let Some(error) = future.await.error() {
                    panic!("it has returned the error {error}");
                }
            }
            .named(name)
        };
        self.fabric.in_current(|| drop(node.spawn(entity)));
    }

    /// Listens on a TCP port of the host, for a plain entity. The error is `AddrInUse` if that is taken.
    ///
    /// A listener or a connection belongs to the entity that holds it, so a crash closes only those of the entities
    /// on the host's element.
    pub fn listen(&self, port: u16) -> io::Result<Listener> {
        // The wildcard of IPv6 takes the connections of both families.
        let binding =
            self.machine.bind(Protocol::Tcp, (Ipv6Addr::UNSPECIFIED, port).into(), Sharing::default());
        let (binding, port) = (binding.map_err(io::Error::from_raw_os_error)?, Port::new());
        let listener = port.listen();
        binding.answer_at(port);
        listener.keep(binding);
        Ok(listener)
    }

    /// Opens a TCP connection from this host to an address such as `"db:5432"`, for a plain entity.
    ///
    /// The errors are a real socket's, and `NotFound` for a name that no host has.
    ///
    /// These connections cost the host nothing. So one host can carry 28,000 simulated users, which is as many as it
    /// has ports to call from.
    pub async fn connect(&self, address: &str) -> io::Result<Connection> {
        poll_fn(poll_enter).await;
        self.fabric.settle_in();
        let fail = |kind, cause| io::Error::new(kind, format!("cannot connect to `{address}`: {cause}"));
        let (name, port) = address
            .rsplit_once(':')
            .and_then(|(name, port)| Some((name.trim_matches(['[', ']']), port.parse::<u16>().ok()?)))
            .ok_or_else(|| fail(io::ErrorKind::InvalidInput, "write a host and a port, as in `db:5432`"))?;
        let ip = self
            .fabric
            .look_up(name)
            .ok_or_else(|| fail(io::ErrorKind::NotFound, "no host has that name"))?;
        if !self.machine.power.is_on() {
            return Err(io::ErrorKind::NetworkDown.into());
        }
        let binding = self.machine.bind(Protocol::Tcp, (Ipv4Addr::UNSPECIFIED, 0).into(), Sharing::default());
        let connection =
            binding.and_then(|binding| self.fabric.dial(&self.machine, binding, (ip, port).into()));
        connection.map_err(io::Error::from_raw_os_error)?.opened().await
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Host").field("name", &self.name()).field("ip", &self.ip()).finish_non_exhaustive()
    }
}

#[track_caller]
pub(crate) fn finite(what: &str, length: impl Delay) -> Duration {
    match length.to_duration() {
        Some(Duration::MAX) | None => panic!("{what} must be finite and not negative, not {length:?}"),
        Some(length) => length,
    }
}
