//! The machine: stations, and the routes that tasks and packets take among them.
//!
//! `builder`, `route` and `station` hold what the user wrote. `layout` and `path` are the checked form, which
//! the simulation walks visit by visit and the solver reduces to mean demands.

mod builder;
mod layout;
mod path;
mod route;
mod station;

pub use builder::{Allocation, Class, Machine};
pub use route::Route;
pub use station::Station;

pub(crate) use layout::{Customer, DEFAULT_CLASS, Demands, Layout};
pub(crate) use path::pick;
pub(crate) use route::Leg;
pub(crate) use station::Discipline;
