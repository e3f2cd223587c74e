//! What the kernel would have cost a host, and measuring that on this machine.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use hybridsim_core::unmeasured;
use rustix::event::{Timespec, epoll};

/// The CPU time of the system calls that a host makes. Its sockets are in memory, so these are added to what is
/// measured. See [`Network::system_costs`](crate::Network::system_costs).
///
/// ```
/// use hybridsim_core::*;
/// use hybridsim_tokio::{Network, SystemCosts};
///
/// let mut costs = SystemCosts::none();
/// costs.thread = std::time::Duration::from_secs(1);
/// let mut sim = Simulation::new(1).clock(Clock::Injected);
/// let host = Network::new().system_costs(costs).host("worker");
/// sim.block_on(host.run(async { drop(std::thread::spawn(|| ())) }))?;
/// assert_eq!(sim.now().as_secs_f64(), 1.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SystemCosts {
    /// A read from a socket.
    pub receive: Duration,
    /// A write to a socket, or the waking of another thread.
    pub send: Duration,
    /// What each 64 KiB add to a read or a write.
    pub copy: Duration,
    /// A look for events, or a change to what is looked for.
    pub poll: Duration,
    /// The time that an idle thread takes to run again.
    pub wake: Duration,
    /// Making or accepting a connection, and again closing it.
    pub connection: Duration,
    /// Starting a thread.
    pub thread: Duration,
}

const ROUNDS: usize = 400;
const CONNECTIONS: usize = 8;
const PATIENCE: Duration = Duration::from_secs(5);

impl SystemCosts {
    /// No cost at all.
    pub fn none() -> SystemCosts {
        SystemCosts::default()
    }

    /// Those of this machine. The first call measures a bare server on the loopback address, for about 0.2 s.
    ///
    /// # Panics
    /// If the process may not use the loopback address.
    pub fn measured() -> SystemCosts {
        static MEASURED: OnceLock<SystemCosts> = OnceLock::new();
        MEASURED.get().copied().unwrap_or_else(|| {
            let measure = || {
                measure().unwrap_or_else(|error| {
                    panic!(
                        "the costs of system calls could not be measured on 127.0.0.1: {error}. Give them with \
                         `Network::system_costs`"
                    )
                })
            };
            // The first call can come from a host's measured step, which must not be charged for the calibration.
            unmeasured(|| *MEASURED.get_or_init(measure))
        })
    }

    pub(crate) fn copy_of(&self, bytes: usize) -> Duration {
        Duration::from_nanos((self.copy.as_nanos() as u64).saturating_mul(bytes as u64) >> 16)
    }
}

#[derive(Default)]
struct Samples(Vec<Duration>);

impl Samples {
    fn time<R>(&mut self, call: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = call();
        self.0.push(start.elapsed());
        result
    }

    /// The mean without the slowest tenth, which has the times at which the thread was off its core.
    fn typical(mut self) -> Duration {
        self.0.sort();
        let kept = &self.0[..self.0.len() - self.0.len() / 10];
        kept.iter().sum::<Duration>() / kept.len().max(1) as u32
    }
}

fn connect(listener: &TcpListener, samples: &mut Samples) -> io::Result<[TcpStream; 2]> {
    let address = listener.local_addr()?;
    let pair = samples.time(|| io::Result::Ok([TcpStream::connect(address)?, listener.accept()?.0]))?;
    for stream in &pair {
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
    }
    Ok(pair)
}

fn measure() -> io::Result<SystemCosts> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let [mut opening, mut closing, mut copying, mut starting] = Default::default();
    let (mut clients, mut servers) = (Vec::new(), Vec::new());
    for _ in 0..CONNECTIONS {
        let [client, server] = connect(&listener, &mut opening)?;
        clients.push(client);
        servers.push(server);
    }
    let mut block = vec![1; 1 << 15];
    for _ in 0..ROUNDS / 10 {
        let pair = connect(&listener, &mut opening)?;
        closing.time(|| drop(pair));
        copying
            .time(|| (&clients[0]).write_all(&block).and_then(|()| (&servers[0]).read_exact(&mut block)))?;
        starting.time(|| std::thread::Builder::new().spawn(|| ()))?.join().ok();
    }
    let mut costs = serve_busily(&clients, &servers)?;
    // That time includes a send and a receive, which a host is charged for separately.
    costs.wake = wake_up(&clients[0], &servers[0])?.saturating_sub(costs.send + costs.receive);
    // Half of 64 KiB was written and read.
    costs.copy = copying.typical().saturating_sub(costs.send + costs.receive);
    // The samples cover an opening and a closing at both ends, and a host pays for each of those four by itself.
    costs.connection = (opening.typical() + closing.typical()) / 4;
    costs.thread = starting.typical();
    Ok(costs)
}

/// Times the calls of a server that always has work, for clients that mostly wait.
fn serve_busily(clients: &[TcpStream], servers: &[TcpStream]) -> io::Result<SystemCosts> {
    let poller = epoll::create(epoll::CreateFlags::CLOEXEC)?;
    for (index, server) in (0..).zip(servers) {
        epoll::add(&poller, server, epoll::EventData::new_u64(index), epoll::EventFlags::IN)?;
    }
    let ask = || {
        let mut message = [0; 128];
        clients.iter().try_for_each(|mut client| client.write_all(&message))?;
        for (round, mut client) in clients.iter().cycle().take(CONNECTIONS * ROUNDS).enumerate() {
            client.read_exact(&mut message)?;
            if round < CONNECTIONS * (ROUNDS - 1) {
                client.write_all(&message)?;
            }
        }
        io::Result::Ok(())
    };
    std::thread::scope(|scope| {
        let asker = scope.spawn(ask);
        let [mut receive, mut send, mut poll]: [Samples; 3] = Default::default();
        let (mut events, mut message) = (Vec::with_capacity(CONNECTIONS), [0; 128]);
        let patience = Timespec::try_from(PATIENCE).ok();
        while send.0.len() < CONNECTIONS * ROUNDS {
            events.clear();
            let room = rustix::buffer::spare_capacity(&mut events);
            match poll.time(|| epoll::wait(&poller, room, patience.as_ref())) {
                Ok(0) => return Err(io::ErrorKind::TimedOut.into()),
                Err(error) if error != rustix::io::Errno::INTR => return Err(error.into()),
                _ => {}
            }
            for event in &events {
                let mut server = &servers[{ event.data }.u64() as usize];
                receive.time(|| server.read_exact(&mut message))?;
                // This stands for a handler. The client goes idle meanwhile, so the send also pays for waking it, as
                // a real server's does.
                let start = Instant::now();
                while start.elapsed() < Duration::from_micros(20) {}
                send.time(|| server.write_all(&message))?;
            }
        }
        asker.join().unwrap_or(Ok(()))?;
        Ok(SystemCosts {
            receive: receive.typical(),
            send: send.typical(),
            poll: poll.typical(),
            ..SystemCosts::none()
        })
    })
}

/// The time from the start of a write until a thread that has been idle has read it.
fn wake_up(mut client: &TcpStream, mut server: &TcpStream) -> io::Result<Duration> {
    let origin = Instant::now();
    let mut send = move || {
        std::thread::sleep(Duration::from_micros(250));
        client.write_all(&(origin.elapsed().as_nanos() as u64).to_ne_bytes())
    };
    std::thread::scope(|scope| {
        scope.spawn(move || (0..ROUNDS / 2).try_for_each(|_| send()));
        let (mut delays, mut sent) = (Samples::default(), [0; 8]);
        for _ in 0..ROUNDS / 2 {
            server.read_exact(&mut sent)?;
            delays.0.push(origin.elapsed().saturating_sub(Duration::from_nanos(u64::from_ne_bytes(sent))));
        }
        Ok(delays.typical())
    })
}
