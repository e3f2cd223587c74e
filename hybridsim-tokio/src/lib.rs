//! Unmodified tokio programs on simulated hosts, in virtual time, charged their real CPU time.
//!
//! ```
//! # use hybridsim_core::*;
//! use hybridsim_tokio::Network;
//! use tokio::io::{AsyncReadExt, AsyncWriteExt};
//! use tokio::net::{TcpListener, TcpStream};
//!
//! let mut sim = Simulation::new(1).clock(Clock::Injected);
//! let network = Network::new().latency(0.001);
//! network.host("server").start(|| async {
//!     let (mut stream, _) = TcpListener::bind("0.0.0.0:7").await?.accept().await?;
//!     let number = stream.read_u8().await?;
//!     charge(0.010); // Under the default clock, real code is measured instead.
//!     stream.write_u8(2 * number).await
//! });
//! let answer = sim.block_on(network.host("client").run(async {
//!     let mut stream = TcpStream::connect("server:7").await?;
//!     stream.write_u8(21).await?;
//!     stream.read_u8().await
//! }))??;
//! assert_eq!((answer, sim.now().as_secs_f64()), (42, 0.014));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Linking this crate defines libc's functions for clocks, sockets, threads and randomness. On the threads of a
//! [`Host`] they are the simulation's. On every other thread they pass on to libc unchanged.
//!
//! | To | Use |
//! |---|---|
//! | run a program, or one future | [`Host::start`], [`Host::run`] |
//! | mix in plain entities | [`Host::stand_in`], [`Host::listen`], [`Host::connect`], [`http`] |
//! | shape the network | [`Network`] |
//! | cause faults | [`Host::crash`], [`Host::cut_power`], [`Host::pause`], [`Host::slowdown`], [`Network::partition`] |
//! | run a test over many seeds | [`check_seeds`] |
//!
//! # How it works
//!
//! Tokio itself is not changed. It reaches the system only through libc, and this crate stands in for libc. The
//! state that these modules share is declared in `parts`.
//!
//! - `sys` defines the libc functions, and holds all the unsafe code. It only translates between C's values and
//!   Rust's.
//! - `calls` has the system calls as safe methods of the calling thread, and `files` has what their descriptors
//!   refer to: sockets, epolls and eventfds, all in memory.
//! - `process` is one life of a host's program. Each of its threads is a real thread, paired with an entity on the
//!   host's element. Only one of the threads and the simulation runs at a time.
//! - `machine` is what outlives a crash: a host's ports, programs and outages. `fabric` is what hosts share: their
//!   names, and the routes between them. TCP itself comes from hybridsim-resources.
//! - `network`, `host`, `faults`, `call` and `seeds` are the public face.
//!
//! Take a task that answers a request. The thread's entity begins a measured step, and lets the thread run. Tokio
//! polls the task, whose `send` arrives in `sys` and is passed to `calls`. That adds what the kernel would have
//! cost, and arranges for the bytes to leave at the point that the step's cost has reached. Tokio runs out of work
//! and calls `epoll_wait`, which suspends the thread and ends the step. The element then plays out the step's cost
//! in virtual time, and the entity waits until a packet arrives or the timeout of `epoll_wait` passes. That begins
//! the next step.
//!
//! So a step's code always runs ahead of the clock. Much of the crate is there to keep that from showing: an effect
//! is put off to its place in the step with `in_step`, or the thread waits until the clock has caught up.

// On other systems the crate is empty, and its build script says why it cannot be built.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

mod call;
mod calls;
mod costs;
mod entropy;
mod fabric;
mod faults;
mod files;
mod host;
pub mod http;
mod machine;
mod wakeup;
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../README.md")]
    mod readme {}
    #[doc = include_str!("../../docs/tutorial-systems.md")]
    mod tutorial {}
    #[doc = include_str!("../../docs/hosts.md")]
    mod hosts {}
}
mod network;
mod outcome;
mod parts;
mod process;
mod seeds;
mod sys;

pub use call::{Crashed, Exit};
pub use costs::SystemCosts;
pub use faults::HostFault;
pub use host::Host;
pub use network::Network;
pub use seeds::{Failure, check_seeds, try_seeds};
