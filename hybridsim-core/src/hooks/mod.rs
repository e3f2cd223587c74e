//! What the other crates of hybridsim need from the kernel beyond its API.
//!
//! Nothing here is promised to users. The crates are released together, and these change with them.

pub mod guest;
pub mod live;
mod packed;
pub mod pod;
pub mod ramps;
mod renew;
mod run;
mod stack;
pub mod streams;
mod transfer;

pub use packed::PackedTime;
pub use renew::{Renew, renew_level};
pub use run::{General, Plain, Run, is_in_run, is_inside, of_simulation, waiter, warn};
pub use stack::stack_size;
pub use transfer::Transfer;

pub use crate::entity::spawn::{spawn_helper, spawn_named};
pub use crate::kernel::emit::{
    WaitsTold, begin_request, end_request, tell_helper, tell_past_level, tell_progress,
};
pub use crate::kernel::home::{Component, Home};
pub use crate::kernel::meter::timed_steps;
pub use crate::mail::cue::{Cue, Cues, Keeper};
pub use crate::mail::entrance::QuickHasher;
pub use crate::mail::origin::{Family, Origin, spawn_errand};
pub use crate::mail::way::{Identity, Passing, Way, entrance};
pub use crate::ranked::Ranked;
pub use crate::spelling::nearest_name;
pub use crate::stats::published::publish_component;
pub use crate::stats::unfinished::publish_unfinished;
pub use crate::units::start_in_week;
pub use crate::wait::blocker::{note_handover, watch_handovers};
pub use crate::wait::schedule::{schedule_own, schedule_repeatedly};
#[cfg(feature = "serde")]
pub use crate::wide::{EncodingError, wide_bytes};
