//! Real-time scheduling of simulated elements, and feasibility checks.
//!
//! ```
//! # use hybridsim_core::*;
//! # use hybridsim_resources::deadlines::*;
//! let mut sim = Simulation::new(1);
//! let cpu = Element::new("cpu").scheduler(RealTime::new(Policy::RateMonotonic));
//! cpu.spawn(Task::new("fast").period(5.0).periodic(async || hold(2.0).await));
//! cpu.spawn(Task::new("slow").period(7.0).periodic(async || hold(4.0).await));
//! sim.run_until(35.0)?;
//! assert_eq!(sim.report().get("slow.missed").unwrap().mean, 1.0);
//! # Ok::<(), Error>(())
//! ```
//!
//! A [`Task`] describes a kind of job. In a simulation, [`Jobs`] gives the running entity the deadline of its job,
//! and [`RealTime`] ranks that entity's steps by it. Without a simulation, [`TaskSet`] decides from the same tasks
//! whether every deadline can be met. Both rank jobs through one [`Policy`], so they break ties alike.

mod analysis;
mod demand;
mod jobs;
mod policy;
mod task;

pub use self::analysis::TaskSet;
pub use self::jobs::Jobs;
pub use self::policy::{Policy, RealTime};
pub use self::task::{Task, TaskError, Timing};
