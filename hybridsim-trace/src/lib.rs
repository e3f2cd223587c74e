//! See what a model did and why it stopped.
//!
//! A [`Recorder`] writes a run to a file or into a [`Timeline`] of [`Record`]s, which [saves](Timeline::save) itself
//! as a page, a picture or a table. [`diagnosis`] answers questions about a timeline, and [`logs`] puts virtual time
//! into `tracing`'s logs and users' spans into timelines.
//!
//! # How it works
//!
//! | Module | Job |
//! |---|---|
//! | `recorder` | It observes the kernel, pairs events into records, and applies the limits |
//! | `item`, [`native`] | A timeline as a stream of items, and that stream as the bytes of a `.hstl` file |
//! | `export` | Rows and Chrome's format, which are written from the stream in bounded memory |
//! | `scene` | Lanes, groups, plots and rows: all that the page and the picture share |
//! | `page`, `svg` | The page, whose script draws the scene on a canvas, and the picture |
//!
//! A run only ever writes the native format, which is quick and survives a crash. Every other format is converted from
//! that when the recording ends, so an error in a conversion loses nothing.
//!
//! The library's own entities disappear as early as possible, in the recorder. There a message that crosses a network
//! becomes one record, and a host's step is shared among its tasks. So all formats show the same model.
#![forbid(unsafe_code)]

pub mod diagnosis;
mod error;
mod export;
mod item;
mod lengths;
pub mod logs;
mod merge;
mod names;
pub mod native;
mod page;
mod printable;
mod record;
mod recorder;
mod scene;
mod sentences;
mod svg;
mod text;
mod timeline;

pub use error::TimelineError;
pub use hybridsim_core::observe::{StepKind, StepState};
pub use record::{Awaited, ElementId, EntityId, Kind, Note, Record, RecordId, Source, TaskId};
pub use recorder::{Recorder, Recording};
pub use text::Text;
pub use timeline::{ElementInfo, EntityInfo, Failure, Timeline};
pub use {tracing, tracing_subscriber};
