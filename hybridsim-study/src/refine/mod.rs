//! The refinement loop: specifications, stages side by side, and recorded costs.
//!
//! A [`Spec`] judges one metric of any report. [`Stages`] runs a study once for each set of real steps, and its
//! [`Findings`] say which stage broke which specification. [`Costs`] uses a simulation's cost hook to record
//! what real code took, and to supply those times again.

mod costs;
mod findings;
mod spec;
mod stage;
mod stages;
mod studies;
mod suggest;

pub use costs::{CostRecorder, Costs, CostsError, Replay, Resampling};
pub use findings::{Broken, Findings};
pub use spec::{Spec, Verdict, Verdicts, check};
pub use stage::Stage;
pub use stages::Stages;
