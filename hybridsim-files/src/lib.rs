//! Reading users' files and writing files for them.
//!
//! Models use this crate as `hybridsim::study::data`, `hybridsim::nets::file` and `hybridsim::nets::diagram`.
//!
//! # How it works
//!
//! It has three parts, which share little but their care for other people's files.
//!
//! - `data` reads tables of arrivals and costs. A `DataFile` names the columns. Reading it checks every row,
//!   tries each way in which a cell could be meant, and settles on one way for each column at the end. The
//!   resulting `Rows` live in a temporary file, and can drive any number of runs.
//! - `file` is the language that all model files share. A `Document` is the TOML of a file and its includes.
//!   Evaluating it under some parameters gives a `Node`, whose expressions, units and repetitions are worked
//!   out only when a reader asks for a value. The readers themselves are in the crates for nets and for
//!   analytic models.
//! - `diagram` lays out a graph in layers and draws it as SVG, or writes it for Graphviz.
//!
//! All three refuse input that passes a stated limit before it can fill the memory. A reader never guesses in
//! silence: it makes a note of what it assumed, or it stops and names the line and the cure.
//!
//! The other crates also come here to escape text for XML and CSV, and to replace a file whole or not at all.
//! Those helpers need no feature, so the crate for timelines does not build the readers.
#![forbid(unsafe_code)]

#[cfg(feature = "data")]
pub mod data;
#[cfg(feature = "models")]
pub mod diagram;
#[cfg(feature = "models")]
pub mod file;
#[doc(hidden)]
pub mod hooks;

mod escape;
mod save;
