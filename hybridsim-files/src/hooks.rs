//! What the other crates of hybridsim need beyond the API. Nothing here is promised to users.
//!
//! These names stay out of the public modules, where they could clash in a user's glob imports.

#[cfg(feature = "data")]
pub use crate::data::scale::Origin;
#[cfg(feature = "data")]
pub use crate::data::units::spelt as unit_of_time;
pub use crate::escape::{csv_inert, starts_like_formula, xml_attribute, xml_text};
#[cfg(feature = "models")]
pub use crate::file::{scope::Timetable, usage::unused};
pub use crate::save::{replace, replace_or_write, replace_or_write_with};
