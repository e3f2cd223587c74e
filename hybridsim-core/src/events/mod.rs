//! The event list.
//!
//! Every event has a time, a *stamp* and a target. Stamps count up as events are scheduled, so they settle ties and
//! name an event for cancellation. A time is split into an *era* of 2^64 ns and a `low` word, and nearly all the
//! work is done on `low` alone.
//!
//! `list` puts each event in one of four places by how far off it is. `due` holds those of the present instant,
//! `near` the next few in sorted order, and `wheel` the rest of the era in unsorted buckets. A small model never
//! leaves `near`, and a large one sorts its events only as they come close.

mod due;
mod entry;
mod list;
mod near;
#[cfg(test)]
mod tests;
mod wheel;

pub(crate) use entry::{Due, Key, Kind, MOST_ITEMS, Target};
pub(crate) use list::EventList;
