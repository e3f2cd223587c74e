//! Reading nets from files.
//!
//! `net_file` tells the formats apart. `tables` reads TOML straight into a builder. `pnml` and `pnpro` read
//! XML into an `Imported` net whose numbers are still formulas, so a sweep parses its file only once.
//! `dialect` adds the timing that other tools write into PNML.
//!
//! The readers of XML follow one rule: whatever could change a result is either read, refused, or named in
//! `notes`.

mod density;
mod dialect;
mod formula;
mod imported;
mod indices;
mod labels;
mod laws;
mod net_file;
mod notes;
mod pnml;
mod pnpro;
mod tables;
mod unread;
mod xml;

pub use net_file::NetFile;
