//! The `.hstl` format, in which a recording is stored.
//!
//! A file begins with the bytes `89 48 53 54 4C 0D 0A 1A` and a byte for the version, which is 3. A reader
//! refuses a later version. Version 2 lacks the items 8, 9 and 26, the last two fields of an entity, and whatever is said
//! below of tasks, destinations, bytes and following. Version 1 also lacks item 7.
//!
//! Items follow, each a tag byte and its fields. A file without an end item is read up to its last whole item.
//!
//! # Fields
//!
//! | Type | Encoding |
//! |---|---|
//! | number | Unsigned LEB128. Times are nanoseconds. Entity or element 0 means none. |
//! | signed | Zigzag, then LEB128 |
//! | string | Its length in bytes, then UTF-8 |
//! | text | A place in the table of strings, from 1; or 0 and a string, which takes the next place. A table of 4,096 is emptied first. |
//! | source | 0 for none; or the line plus one, then the file as text |
//!
//! Below, a field is a number unless it has a type. Flags are one byte, listed from the lowest bit.
//!
//! # Items
//!
//! | Tag | Item | Fields |
//! |---|---|---|
//! | 1 | Begin | pod, time |
//! | 2 | Element | id, name (string) |
//! | 3 | Entity | id, name (string), element, source, start, whether it is a helper, parent |
//! | 4 | Entity ended | id, time, aborted |
//! | 5 | Failure | time, message (string) |
//! | 6 | End | start and end of the recording |
//! | 7 | Style | unit (string, such as `d`), starting date (string, such as `2027-03-01 08:00:00`); either may be empty |
//! | 8 | Pod | number, name (string) |
//! | 9 | In pod | the pod of the elements, entities and records that follow, which at first is that of item 1 |
//! | 16 | Step | flags (two bits: simulated, measured, plain; two bits: queued, running, paused; dropped; named), step, name (text) if named |
//! | 17 | Wait | 0 and a message type (text); 1 sleep; 2 condition; 3 watch; 4 and an entity; or 5 and a component (text) |
//! | 18, 19 | Handler, suspended | |
//! | 20 | Message | flags (lost; from another pod; has the receiver's task; has a destination; has bytes; follows another), type (text), number, arrival less start, receiver, if from another pod that pod and its number there, and then each of the last four that it has |
//! | 21 | Holding | resource (text), units |
//! | 22 | Fault | component (text) |
//! | 23 | Level | name (text), value (little-endian `f64`) |
//! | 24, 25 | Span, event | message (string), level (text), count of fields, and each one's name (text) and value (string) |
//! | 26 | Request | whether it was dropped, name (text) |
//!
//! An entity's item comes before its records, and its end after them. Tags from 16 are records, and go on with:
//!
//! 1. flags: unfinished, has `cause`, has `ended_by`, has a task;
//! 2. the id and the end, each less that of the previous record (signed);
//! 3. the length, the entity and the source;
//! 4. `cause` and `ended_by`, where present, each less the id (signed);
//! 5. the task, where present.

mod layout;
mod read;
mod write;

pub(crate) use read::Reader;
pub(crate) use write::Encoder;
