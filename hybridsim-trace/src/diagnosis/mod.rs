//! Answers to questions about a run.
//!
//! | Question | Answer |
//! |---|---|
//! | Why was this request slow? | [`Requests`] |
//! | What would make the whole run shorter? | [`CriticalPath`] |
//! | Which steps differ between two runs? | [`Comparison`] |
//! | Why does it differ from run to run? | [`check_determinism`] |

mod comparison;
mod critical_path;
mod determinism;
mod difference;
mod history;
mod occasions;
mod requests;
mod trail;
mod walk;

pub use comparison::{Comparison, Pair};
pub use critical_path::{CriticalPath, PathError, Share};
pub use determinism::check_determinism;
pub use difference::{DeterminismError, Difference, Version};
pub use requests::{Requests, Stage, Waterfall};
pub use trail::Spent;
pub use walk::Stretch;
