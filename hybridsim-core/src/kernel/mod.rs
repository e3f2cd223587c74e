//! The executor: its state, how code finds it, and how it runs events.
//!
//! `state` declares the `Kernel`, and most other files add methods to it.
//!
//! | Files | Job |
//! |---|---|
//! | `drive`, `dispatch`, `agenda`, `scan`, `stall` | The event loop, and the work between two events |
//! | `task`, `entities` | What is kept for each entity |
//! | `waiter`, `waker`, `remote`, `outside` | Waking entities, from this thread and from others |
//! | `address`, `ports`, `slot` | The table that turns an address into a mailbox |
//! | `meter`, `metering`, `stopwatch`, `cost_hook` | Timing real code |
//! | `live_time`, `following` | Following a real clock, or predicting a run that does |
//! | `current`, `home` | Which simulation some code or a component belongs to |
//! | `observer`, `emit`, `warnings`, `traces` | What is told to observers, to the user and to the search for deadlocks |

pub(crate) mod address;
pub(crate) mod agenda;
pub(crate) mod cost_hook;
pub(crate) mod current;
pub(crate) mod deadline;
pub(crate) mod dispatch;
pub(crate) mod drive;
pub(crate) mod emit;
pub(crate) mod entities;
mod following;
pub(crate) mod home;
pub(crate) mod live_time;
pub(crate) mod meter;
pub(crate) mod metering;
pub(crate) mod observer;
mod outside;
pub(crate) mod ports;
pub(crate) mod remote;
pub(crate) mod scan;
pub(crate) mod slot;
pub(crate) mod stall;
pub(crate) mod state;
pub(crate) mod stopwatch;
pub(crate) mod task;
pub(crate) mod traces;
pub(crate) mod waiter;
pub(crate) mod waker;
pub(crate) mod warnings;
