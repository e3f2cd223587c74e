//! Handling events from physical components by their real-time deadlines.
//!
//! An [`Executor`] shares one thread among the parts of a model, each a simulation of its own.
//! Events for independent parts run in the order of a [`Policy`]; those for one part, or for coupled
//! parts, in the order of their timestamps.
//!
//! ```
//! # use hybridsim_core::*;
//! # use hybridsim_parallel::{Wall, deadlines::*};
//! # use std::time::Duration;
//! let wall = Wall::fake();
//! let mut executor = Executor::new(Policy::EarliestDeadline, wall.clone());
//!
//! let sim = Simulation::new(1);
//! let (addr, inbox) = mailbox::<Event<f64>>();
//! sim.spawn(async move {
//!     loop {
//!         let reading = inbox.recv().await;
//!         stats::tally("speed").record(*reading);
//!         wall.spend(Duration::from_millis(3));
//!     }
//! });
//! let plant = executor.part("plant", sim);
//! let sensor = executor.input(plant, addr, &Task::new("sensor").deadline(0.002), 16)?;
//! sensor.send(Time::ZERO, 88.0)?;
//!
//! let outcome = executor.run(Duration::from_secs(1))?;
//! assert_eq!(outcome.misses()[0].lateness, Duration::from_millis(1));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Rules
//!
//! - **Sources.** [`Executor::input`] gives a handle for other threads, whose `send` waits while its capacity of
//!   events is unhandled. [`Executor::periodic`] makes an event in every period.
//! - **Handling.** An [`Event`] reaches its mailbox at its timestamp, and is handled when it is dropped. A part
//!   advances only while it, or a part that is coupled to it, has an unhandled event.
//! - **Causality.** An urgent event lends its priority to everything that comes before it in its part and in the
//!   coupled parts. A part waits rather than pass the timestamp of a periodic event that is still to come.
//! - **Stragglers.** An event whose timestamp has been passed is not delivered. It is a miss with
//!   [`Fate::Straggler`]. Handling an event moves the part's clock on by its steps, so leave that much time between
//!   timestamps.
//! - **Preemption** happens between steps, so the longest stretch of code between two awaits can delay an urgent
//!   event. Give that stretch to the analysis as [`Task::blocking`], together with the operating system's delays.

mod event;
mod executor;
mod input;
mod outcome;
mod part;

pub use hybridsim_resources::deadlines::{Policy, Task, TaskError};

pub use self::event::Event;
pub use self::executor::{Executor, PartId};
pub use self::input::Input;
pub use self::outcome::{ExecutorError, Fate, Miss, Outcome};
