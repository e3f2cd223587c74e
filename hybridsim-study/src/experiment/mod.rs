//! Experiments: replications of a model at one or more design points.
//!
//! `study` holds the settings, `attempt` runs one replication, and `run` drives the whole on the threads of
//! `workers`. `collector` hands each record to its design point's `accumulator`, which becomes part of the
//! `results`. `journal`, `identity` and `saved` are about files of records. `pairing`, `linear` and `compare`
//! give intervals for differences between designs. `pick`, `rerun` and `recording` run one replication again.

mod attempt;
mod causes;
mod collector;
mod compare;
mod drift;
mod error;
mod identity;
mod journal;
// The command runs its own pilots by these rules, since it counts work in firings.
mod accumulator;
#[doc(hidden)]
pub mod length;
mod linear;
mod noise;
#[cfg(feature = "clap")]
mod options;
mod pairing;
mod parameters;
mod pick;
mod precision;
mod record;
#[cfg(feature = "trace")]
mod recording;
mod rerun;
mod results;
mod run;
mod sampler;
mod saved;
mod shard;
mod shared;
mod study;
#[cfg(all(feature = "clap", feature = "trace"))]
mod timeline_options;
mod validate;
mod warning;
mod workers;

pub use collector::Collector;
pub use compare::Comparison;
#[doc(hidden)]
pub use drift::means;
pub use error::StudyError;
pub(crate) use linear::Linear;
#[cfg(feature = "clap")]
pub use options::StudyOptions;
pub use parameters::Parameters;
pub use pick::Pick;
pub use precision::Precision;
pub use record::{Record, Trial};
pub use rerun::Rerun;
pub use results::{DesignPoint, Failure, Replication, Results};
pub(crate) use sampler::Sampler;
pub use shard::Shard;
pub use shared::Team;
pub use study::{ModelError, Study};
pub use warning::Warning;
