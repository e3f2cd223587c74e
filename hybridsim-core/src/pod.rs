//! The hooks through which several simulations act as the pods of one model.
//!
//! Models use them through `hybridsim::parallel`. A pod's mailboxes are numbered by the pod alone, so
//! an [`Addr`](crate::Addr) means the same on every thread and machine, and again when the pod is rebuilt.

// These were public in the first release, so they stay so. The rest of `hooks` may change.
#[doc(inline)]
pub use crate::hooks::pod::{
    Address, Gateway, Numbering, Parcel, abort_all, bind, check_for_deadlock, clock, continue_numbering,
    deliver, epoch, is_quiet, numbering, panic_text, pause, run_events, seed, simulation, skip,
};
