//! Discrete-event and hybrid simulation: write entities as async functions, run them in virtual
//! time, and replace a [`hold`] by real code whose measured time enters the model.
//!
//! ```
//! use hybridsim::prelude::*;
//!
//! let mut sim = Simulation::new(42);
//! let (addr, inbox) = mailbox::<Vec<u32>>();
//! sim.spawn(async move {
//!     for _ in 0..100 {
//!         hold(0.001).await; // an estimate
//!         addr.send((0..1000).map(|_| rng().random()).collect());
//!     }
//! });
//! Element::new("cpu").speed(2.0).spawn(async move {
//!     loop {
//!         let (mut numbers, sent) = inbox.recv().with_send_time().await;
//!         compute(|| numbers.sort()).await; // real code
//!         tally("latency").record(now() - sent);
//!     }
//! });
//! sim.run()?;
//! println!("{}", sim.report());
//! # Ok::<(), hybridsim::Error>(())
//! ```
//!
//! # The rules
//!
//! - **Time** is an exact count of nanoseconds. Delays are a [`Duration`](std::time::Duration) or
//!   `f64` seconds, which [`minutes`], [`hours`] and [`days`] give.
//! - **Order.** The same seed gives the same run, unless real time is measured. The next section has the rules.
//! - **Ordinary async.** Real wakers are honoured, so `join!`, `select_biased!` and channels work.
//!   Dropping a wait loses no message or permit.
//! - **Failure.** A panic, a deadlock and a loop that never lets time advance each end the run with
//!   an [`Error`] that names the entities.
//!
//! # The order of events
//!
//! 1. One entity or scheduled closure runs at a time. An entity runs until it reaches a wait that is not ready.
//! 2. Events run in the order of their times. Events that are due at the same instant run in the order in which
//!    they were scheduled.
//! 3. An entity that is spawned or woken runs after everything that is already due at that instant. The entity that
//!    spawned or woke it goes on first.
//! 4. A mailbox keeps its messages in the order of their arrival, and a receive takes the oldest that it accepts.
//! 5. An element runs its steps in the order of their requests, unless it has a scheduler. The steps of an
//!    interrupt's handler go first.
//! 6. Work that ends at the instant of its [`timeout`] or of an interrupt has ended. A message wins against a
//!    timeout at the same instant if it has arrived when the waiting entity is polled.
//! 7. The code of a [`compute`] runs at the start of its step. Its messages leave at the points in the step at
//!    which the code sent them.
//!
//! A run therefore depends only on the model and the seed. It is the same in every process, in debug and release
//! builds, with or without an observer, and whether it is made in one piece or in several. Only what comes from
//! outside can change it: measured time, a wake from another thread, the order of a `HashMap`, or the random choice
//! of another library's `select!`.
//!
//! # Where to look
//!
//! | To | Use |
//! |---|---|
//! | run a model | [`Simulation`] |
//! | let time pass | [`hold`], [`sleep`], [`timeout`], [`batch`] |
//! | start and control entities | [`spawn`], [`JoinHandle`], [`Entity`] |
//! | exchange messages | [`mailbox`], [`Addr`], [`Inbox`] |
//! | wait for a state, or schedule a closure | [`wait_until()`], [`Watch`], [`schedule`] |
//! | measure real code | [`compute`], [`compute_async`], [`step`], [`Element`], [`Clock`] |
//! | draw random numbers | [`draw`], [`stream`], [`rand_distr`] |
//! | model networks and failures | [`network`], [`faults`] |
//! | collect results | [`stats`] |
//! | build a new kind of wait | [`wait`] |
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `macros`, `resources` (default) | `#[entity]` and `wait_until!`; resources, processors, networks, faults |
//! | `tokio` (default) | safe runs inside a tokio runtime: its channels work, and its timers and tasks are refused |
//! | `trace` | logs, timelines and diagnosis |
//! | `study` | replications, rare events, refinement, data files and reports; `clap` adds their options |
//! | `parallel` | pods on threads, paced and operational runs, real links |
//! | `nets` | Petri nets, from model files or from Rust |
//! | `analytic` | queueing networks, task graphs and Markov chains, solved without simulation |
//! | `mpi` | pods and studies on many machines; it needs an MPI library |
//! | `serde` | serialisation of times, addresses and statistics |
//! | `full` | all but `mpi` |
#![forbid(unsafe_code)]

// This crate has almost no code of its own. It gathers the others under one name: `hybridsim-core` is the kernel,
// `hybridsim-resources` has the components, and each optional crate is a module behind its feature. The macros are
// documented in `macros`, because their examples need this crate, and they expand to calls of `__private`. `manual`
// runs the programs of the manual as doctests.

#[doc(hidden)]
#[path = "macro_support.rs"]
pub mod __private;
#[cfg(feature = "macros")]
mod macros;
#[cfg(doctest)]
mod manual;

#[cfg(feature = "analytic")]
pub use hybridsim_analytic as analytic;
pub use hybridsim_core::{
    Addr, AsName, Batch, Blueprint, Clock, Deadlock, Delay, Elapsed, Element, Entity, EntityAddr, EntityRng,
    Error, Inbox, IntoEntity, IntoTime, JoinError, JoinHandle, Messages, Receives, Refinement, Scheduled,
    Simulation, StartError, StepCost, Stream, Then, Time, TimeStyle, TimeUnit, TimeUnitError, Undelivered,
    Waiting, Watch, batch, charge, compute, compute_async, compute_send, days, deadlocks, draw,
    elapsed_in_step, hold, hours, is_closing, mailbox, measure, minutes, now, observe, reseed, rng, schedule,
    schedule_at, scheduling, sleep, sleep_until, spawn, stats, step, step_async, step_send, stream,
    time_style, timeout, unmeasured, wait, wait_until, weeks,
};
#[cfg(feature = "nets")]
pub use hybridsim_nets as nets;
#[cfg(feature = "parallel")]
pub use hybridsim_parallel as parallel;
#[cfg(feature = "resources")]
pub use hybridsim_resources::{
    Allocation, Allocator, Barrier, Container, Detail, Flow, Lease, Party, Permit, Preempted,
    PreemptivePriority, ProcessorSharing, QueueFull, Resource, RunToCompletion, ShiftEnd, Signal, Store,
    Ticket, TimeSliced, Workload, acquire_all, all, any, deadlines, faults, network, select, variates,
};
#[cfg(feature = "resources")]
pub use hybridsim_resources::{Appointments, Arrival, Arrivals, Calendar, CalendarError};
#[cfg(feature = "study")]
pub use hybridsim_study as study;
#[cfg(feature = "trace")]
pub use hybridsim_trace as trace;
#[cfg(feature = "macros")]
pub use macros::{entity, wait_until};
pub use {rand, rand_distr};

/// The types of the futures that the waits return.
pub mod future {
    pub use hybridsim_core::future::*;
    #[cfg(feature = "resources")]
    pub use hybridsim_resources::{Acquire, All, Any, Get, GetBatch, Impatient, Put};
}

/// What nearly every model needs: `use hybridsim::prelude::*`.
pub mod prelude {
    pub use std::time::Duration;

    pub use hybridsim_core::stats::{
        Estimate, Level, Rate, Report, Tally, counter, level, rate, reset_statistics, tally,
    };
    pub use hybridsim_core::{
        Addr, Clock, Elapsed, Element, Entity, Error, Inbox, IntoEntity, JoinError, JoinHandle, Simulation,
        Then, Time, TimeUnit, Watch, batch, charge, compute, compute_async, compute_send, days, deadlocks,
        draw, elapsed_in_step, hold, hours, mailbox, minutes, now, rng, schedule, schedule_at, sleep,
        sleep_until, spawn, step, step_async, step_send, stream, timeout, unmeasured, weeks,
    };
    #[cfg(feature = "resources")]
    pub use hybridsim_resources::{
        Barrier, Container, Detail, Permit, Preempted, PreemptivePriority, ProcessorSharing, Resource,
        RunToCompletion, ShiftEnd, Signal, Store, TimeSliced, Workload, acquire_all, select,
    };
    #[cfg(feature = "resources")]
    pub use hybridsim_resources::{Calendar, faults::Faulty, network::Carrier};
    pub use rand::RngExt as _;
    pub use rand_distr::{Exp, Exp1, LogNormal, Normal, Uniform, Weibull};

    /// The function, and with the `macros` feature the macro too.
    pub use crate::wait_until;
    #[cfg(feature = "macros")]
    pub use crate::{abandon, entity, inbox, me, restart};
}
