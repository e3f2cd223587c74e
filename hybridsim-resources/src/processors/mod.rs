//! Schedulers that make an element a particular kind of processor.
//!
//! Each implements the kernel's `Scheduler`, which is told of steps that arrive and leave, and then starts and stops
//! them. `Seats` is the shared part: a limited number of places, for which steps wait by priority. For the priority
//! schedulers a seat is a core. For time slicing and processor sharing it is a place among the active steps.

pub mod deadlines;
mod priority;
mod seats;
mod sharing;
mod sliced;

pub use self::priority::{PreemptivePriority, RunToCompletion};
pub use self::sharing::ProcessorSharing;
pub use self::sliced::TimeSliced;
