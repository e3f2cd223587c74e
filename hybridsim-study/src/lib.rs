//! Studies: from a model function to conclusions.
//!
//! Models use this crate as `hybridsim::study`.
//!
//! | To | Use |
//! |---|---|
//! | replicate a model, sweep its parameters and compare designs | [`Study`], [`Results`] |
//! | look into one replication | [`Study::rerun`] |
//! | find how much is enough, or which design is best | [`Study::least`], [`Study::best`] |
//! | find which parameters matter | [`Sensitivity`] |
//! | estimate a tiny probability | [`rare`] |
//! | check specifications while estimates become real code | [`refine`] |
//! | read inputs from files, and fit distributions to them | [`data`], [`fit`] |
//! | print or save any of these results | [`report`] |
//!
//! # How it works
//!
//! A [`Study`] only describes the work. [`Study::run`] takes it through these steps:
//!
//! 1. A [`Collector`] says which [`Trial`]s are wanted. A trial is a design point, a number and a seed.
//! 2. Pilot runs find the warm-up of each design point, if it was not given.
//! 3. Worker threads run each trial in a simulation of its own, and turn it into a [`Record`] of its statistics
//!    or its failure. A saved study takes the records that it has from its file, and appends the others.
//! 4. The collector merges the records in the order of their numbers. It asks for more trials until any wanted
//!    precision is met.
//! 5. Each design point's merged statistics become a [`DesignPoint`], with its warnings.
//!
//! A seed depends only on the study's seed and the trial's number, and records are always merged in the same
//! order. That is why threads, shards and resuming cannot change a result, and why designs can be compared seed
//! by seed.
//!
//! Searches, selections, gradients and stages are built on studies. Rare events have their own loops, since
//! their runs depend on each other or carry weights. Every result turns into a [`report::Document`], which
//! alone knows the forms of output.
#![forbid(unsafe_code)]

pub mod fit;
pub mod rare;
pub mod refine;
pub mod report;

mod decide;
mod experiment;

pub use decide::{Boundary, Goal, Probe, Search, SearchRange, Selection};
pub use experiment::*;
pub use hybridsim_files::data;

mod format;
mod number;
mod report_replications;
mod report_results;
mod sensitivity;

pub use number::Number;
pub use sensitivity::{Gradients, Sensitivity};
