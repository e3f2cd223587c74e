//! Results as a terminal table, CSV, JSON or one HTML page.
//!
//! A [`Document`] is a heading and a list of [`Section`]s, which hold numbers and no layout. The text and the
//! page take their tables from the same rows. JSON and CSV take the numbers themselves, unrounded and in
//! seconds.

mod data;
mod document;
mod grounds;
mod hours;
mod html;
mod open;
mod plot;
mod save;
mod section;
mod text;

pub use document::Document;
pub(crate) use hours::without_hours;
pub use save::SaveError;
pub(crate) use save::save_text;
pub use section::Section;
