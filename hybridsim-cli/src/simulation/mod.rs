//! From models to a study that knows how long to run them.
//!
//! A `design` is a model under one set of parameters. `plan` decides how to run it, from the trial runs of
//! `probe`. `periods` and `transient` adjust that plan for calendars and for measures at a time. `study`
//! carries out the plans, and `caveats` lists the reasons to doubt the results.

mod caveats;
mod design;
mod options;
mod periods;
mod plan;
mod probe;
mod study;
mod timeline;
mod transient;

pub use options::SimulationOptions;
pub use probe::try_briefly;
pub use study::Simulator;
pub use timeline::TimelineOptions;
