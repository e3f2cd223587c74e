//! Statistics: means with their intervals and what they rest on, and reports of them.
//!
//! | Function | Type | What it records |
//! |---|---|---|
//! | [`tally()`] | [`Tally`] | Observations, such as waiting times |
//! | [`quantiles()`] | [`Quantiles`] | Observations, with their percentiles |
//! | [`histogram()`] | [`Histogram`] | Observations, counted in bins |
//! | [`series()`] | [`Series`] | Observations with their times |
//! | [`level()`] | [`Level`] | A value that lasts until it is changed |
//! | [`level_histogram()`] | [`LevelHistogram`] | A level, with the time that it spends in each bin |
//! | [`rate()`] | [`Rate`] | Amounts per second |
//! | [`counter()`] | [`Counter`] | A total |
//!
//! Each function finds a statistic by its name, and makes it on first use. That costs so little that there is no
//! need to keep the handle. Every statistic uses bounded memory. A statistic with no data gives `None` and prints
//! as `empty`, and recording NaN or infinity panics.
//!
//! A [`Snapshot`] is a plain copy of a statistic, which can be merged with those of other runs. An [`Estimate`] is
//! a mean with its interval, and a [`Report`] is a list of named estimates.
//!
//! # Intervals
//!
//! Successive observations in a run are correlated, so an interval comes from the means of long batches. A
//! statistic keeps up to 63 batches, and joins neighbours in pairs as the run grows. Before it gives an interval it
//! joins them further while they are still correlated, but never to fewer than eight. The interval does not cover
//! the bias of an empty start, so end a warm-up with [`reset_statistics`].
//!
//! [`Tally::batch_means`] gives the batches in time order. A drift in them shows a warm-up, or a queue that never
//! settles. The first batch of a level or a rate lasts until its first change, so a level that first changes late
//! has few batches. For independent numbers, such as the results of replications, use a [`Summary`].
//!
//! # Rare events
//!
//! A sample that happens to contain too few rare events also has too small a spread. So where most batches or runs
//! have one extreme value, and under a fifth have another, the half-width is at least that of Wilson's interval for
//! the share of the others.
//!
//! Something that never happened does not get the interval `0 ± 0`. Its half-width is the upper end of its
//! interval: a chance of about 3.7 / n after n observations, or a rate of 3.7 / t after t seconds. That supposes
//! that events come singly, and is too low if they come in bursts. For a level or a bare value, each run counts as
//! one trial. For a time that was always zero, a report multiplies the chance by its longest mean time, or else by
//! the length of a run. [`Estimate::unseen_chance`] gives the bound, also for a share that was always 1.
//!
//! # Several simulations
//!
//! A statistic belongs to one simulation. Outside a run its handle acts on that simulation for as long as the
//! simulation lives. When the run of another simulation writes to it, these rules hold:
//!
//! - A named statistic stays in its own simulation while that lives, and uses that simulation's clock.
//! - An unnamed statistic starts clean in the new simulation. A level starts with the value that set-up code last
//!   gave it. If the statistic later goes back to a live simulation that it had left, it prints a warning.
//! - If the other simulation runs inside an entity of the statistic's own, the statistic stays in the outer one.
//!
//! To pool the results of many runs, record them in a tally outside the runs, or [merge](Snapshots::merge) the
//! runs' snapshots.

// A write goes from a statistic's handle through its `window`, which knows its simulation and notices resets, to
// `observed` (observations) or `integral` (values over time). Both keep `batches`. For a report, `registry` takes a
// `snapshot` of everything. `runs` pools snapshots, `moments` and `tail` judge the result, and `table` prints it.
mod audit;
mod basis;
mod batches;
mod bins;
mod counter;
mod dimension;
mod doubt;
pub(crate) mod epoch;
pub(crate) mod estimate;
mod external;
mod frequencies;
mod histogram;
mod in_units;
mod integral;
mod level;
mod level_histogram;
mod moments;
mod named;
mod observation;
mod observed;
mod of_simulation;
mod parts;
mod points;
pub(crate) mod published;
mod quantiles;
mod rate;
pub(crate) mod registry;
mod report;
mod run_info;
mod runs;
mod series;
mod sketch;
mod snapshot;
mod snapshots;
#[cfg(feature = "serde")]
mod stored;
mod student;
mod summary;
mod table;
mod tail;
mod tally;
pub(crate) mod unfinished;
mod window;

pub use basis::Basis;
pub use batches::BatchMean;
pub use bins::{Bins, BinsError};
pub use counter::Counter;
pub use doubt::Doubt;
pub use estimate::Estimate;
pub use external::{Period, period, publish_snapshots};
pub use frequencies::Frequencies;
pub use histogram::Histogram;
pub use level::Level;
pub use level_histogram::LevelHistogram;
pub use named::{counter, histogram, level, level_histogram, quantiles, rate, series, tally};
pub use observation::Observation;
pub use points::{Point, Points};
pub use published::publish;
pub use quantiles::Quantiles;
pub use rate::Rate;
pub use report::Report;
#[doc(hidden)]
pub use report::unreached_text;
pub use run_info::Endings;
pub use series::Series;
pub use snapshot::{MergeError, Snapshot};
#[doc(hidden)]
pub use snapshots::Row;
pub use snapshots::Snapshots;
pub use summary::Summary;
#[doc(hidden)]
pub use table::listed;
pub use tally::Tally;
pub use window::reset_statistics;
