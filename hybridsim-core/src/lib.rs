//! The kernel of hybridsim: virtual time, entities, mailboxes, elements and measured steps.
//!
//! Models use it through the `hybridsim` crate, which re-exports all of it but the hidden module `hooks`.
//!
//! # How it works
//!
//! A [`Simulation`] owns one `Kernel`, which is a single-threaded executor with a virtual clock. Code finds the
//! kernel through a thread-local (`kernel::current`), which is why `hold`, `now` and `tally` take no argument for
//! it.
//!
//! | Module | Job |
//! |---|---|
//! | `events` | The clock and the event list, ordered by time and then by the order of scheduling |
//! | `kernel` | The event loop, the tables of entities and mailboxes, wakers, and the meter that times real code |
//! | `entity`, `wait`, `mail` | Spawning and controlling entities; sleeps, timeouts and conditions; messages |
//! | `steps` | Holds, measured code and interrupts, and the elements that they queue for |
//! | `stats`, `random`, `units` | Statistics, random streams, and how times are shown |
//! | `stuck`, `deadlock`, `teardown` | Explaining a run that cannot go on, and dropping a simulation |
//! | `observe`, `hooks` | What timelines and the other crates of hybridsim use |
//! | `raw` | All the unsafe code |
//!
//! Take `hold(1.0).await` in an entity without an element. Its first poll pushes an event that names the entity,
//! and returns `Pending`. The loop in `kernel::drive` later pops that event, moves the clock and polls the entity.
//! The hold sees that the event being run is its own, and ends. No waker is cloned and nothing is allocated.
//!
//! Three ideas recur:
//!
//! - **Fast and general paths.** Whatever is unusual about the running code, such as being measured or observed,
//!   sets a bit in one word (`kernel::state::mode`). An operation tests that word once, and then takes a short
//!   inlined path or a general one. Both paths must schedule events in the same order.
//! - **Measured code runs ahead of the clock.** It runs all at once, and its length is then played out like a hold.
//!   What it sends is kept with its *offset*, the cost of the code up to that point, until the clock gets there.
//! - **The user's code calls back in.** A poll, a guard or a destructor may use any part of the kernel, so no
//!   `RefCell` may stay borrowed across one. Many odd-looking `drop`s and braces are there for that reason.
//!
//! A *paced* run waits for a real clock between events. An *operated* run also lets real code take its real time. A
//! *pod* is one of several simulations that make up a parallel model. `hybridsim-parallel` builds these on `hooks`.

mod deadlock;
mod entity;
mod error;
mod events;
#[doc(hidden)]
pub mod hooks;
mod kernel;
pub mod live;
mod mail;
mod name;
mod names;
pub mod observe;
pub mod pod;
mod random;
mod ranked;
mod raw;
mod simulation;
mod spelling;
pub mod stats;
mod steps;
mod stuck;
mod teardown;
mod time;
mod units;
pub mod wait;
#[cfg(feature = "serde")]
mod wide;

pub use deadlock::{Deadlock, deadlocks};
pub use entity::join::{JoinError, JoinHandle};
pub use entity::spawn::{Blueprint, IntoEntity, spawn};
pub use error::{Error, Waiting};
pub use kernel::stopwatch::Clock;
pub use kernel::waiter::Entity;
pub use mail::addr::{Addr, EntityAddr, Messages, Receives};
pub use mail::inbox::{Inbox, Then, mailbox};
pub use mail::undelivered::Undelivered;
pub use name::AsName;
pub use random::streams::{EntityRng, Stream, draw, reseed, rng, stream};
pub use simulation::Simulation;
pub use steps::batch::{Batch, batch};
pub use steps::compute::{charge, compute, compute_send, elapsed_in_step, unmeasured};
pub use steps::compute_async::compute_async;
pub use steps::element::Element;
pub use steps::hold::hold;
pub use steps::names::{Refinement, StepCost};
pub use steps::refinable::{step, step_async, step_send};
pub use steps::scheduling;
pub use teardown::is_closing;
pub use time::{Delay, IntoTime, Time};
pub use units::style::TimeStyle;
pub use units::unit::{TimeUnit, TimeUnitError, days, hours, minutes, weeks};
pub use units::{StartError, time_style};
pub use wait::condition::wait_until;
pub use wait::schedule::{Scheduled, schedule, schedule_at};
pub use wait::sleep::{Elapsed, now, sleep, sleep_until, timeout};
pub use wait::watch::Watch;

/// The types of the futures that the waits return.
pub mod future {
    pub use crate::mail::receive::Receive;
    pub use crate::steps::code::SendCode;
    pub use crate::steps::compute::Compute;
    pub use crate::steps::compute_async::ComputeAsync;
    pub use crate::steps::hold::Hold;
    pub use crate::steps::refinable::{AsyncCode, Step};
    pub use crate::wait::condition::WaitUntil;
    pub use crate::wait::sleep::{Sleep, Timeout};
}

/// Recording and supplying the costs of measured steps.
pub mod measure {
    pub use crate::kernel::cost_hook::{CostHook, MeasuredStep};
    #[doc(hidden)]
    pub use crate::kernel::meter::timed_steps;
}

/// What the macros expand to. Not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use crate::entity::spawn::blueprint;
    pub use crate::mail::inbox::{entity_addr, entity_inbox, receiver, select};
    pub use crate::steps::interrupt::{Region, bounded, cross_edge};
}
