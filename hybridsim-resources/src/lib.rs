//! The things that a hybridsim model waits for: resources, stores, processors, networks and faults.
//!
//! Models use them through the `hybridsim` crate, which re-exports them.
//!
//! # The parts
//!
//! | Modules | Job |
//! |---|---|
//! | `resource` | [`Resource`], with priorities, preemption, rosters and numbered units |
//! | `store`, `container`, `signal`, `barrier` | The other things for which an entity can queue |
//! | `queue`, `line`, `wait` | The waiting line, its statistics, and the future that waits in it |
//! | `component`, `name`, `alarm` | Finding a component's simulation, naming the component, and giving it a timer |
//! | `processors` | Schedulers for the kernel's elements, and the analysis of [`deadlines`] |
//! | `workloads`, `calendar`, [`variates`] | Where requests come from, and when |
//! | [`network`], [`faults`] | Carriers of packets, and failures of anything |
//! | `usage`, `unfinished`, `detail` | The statistics that components keep |
//!
//! # The path of a wait
//!
//! A public type such as [`Store`] is an `Rc` of its state, and a call such as `get()` only makes a future. The first
//! poll of that future makes a *claim*. The component *grants* the claim, at once or later, by setting aside what it
//! asks for and waking the future. The future *takes* the grant when it is next polled. A future that is dropped in
//! between gives the grant back, which is why every wait can be cancelled safely.
//!
//! # Three things that every component allows for
//!
//! - **Speed.** Each operation is written once for any `Run` of the kernel's `hooks`, and compiled twice. The `Plain`
//!   form has no tests for measured code, observers or set-up code. The `General` form has them all.
//! - **Measured code runs ahead of the clock.** So an effect that others can see goes through `in_step`, which delays
//!   it until the clock has caught up. For the same reason, a stored time can be later than the present.
//! - **A component can outlive its simulation.** Its `Home` says which simulation last used it, and
//!   `Component::clean` resets it when a later one does.
#![forbid(unsafe_code)]

mod alarm;
mod barrier;
mod calendar;
mod component;
mod container;
mod detail;
pub mod faults;
mod line;
mod many;
mod name;
pub mod network;
mod processors;
mod queue;
mod resource;
mod select;
mod signal;
mod sorted;
mod store;
mod unfinished;
mod usage;
pub mod variates;
mod wait;
mod workloads;

pub use barrier::{Barrier, Party};
pub use calendar::{Calendar, CalendarError};
pub use container::{Container, Flow};
pub use detail::Detail;
pub use many::{All, Any, all, any};
pub use processors::{PreemptivePriority, ProcessorSharing, RunToCompletion, TimeSliced, deadlines};
pub use resource::{
    Acquire, Impatient, Permit, Preempted, QueueFull, Resource, ShiftEnd, Ticket, acquire_all,
};
#[doc(hidden)]
pub use select::race as __race;
pub use signal::Signal;
pub use store::{Get, GetBatch, Put, Store};
pub use workloads::{Allocation, Allocator, Appointments, Arrival, Arrivals, Lease, Workload};
