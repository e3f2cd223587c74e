//! From a description to a plan: resolving every name, and checking all that can be known before a run.
//!
//! `assemble` runs the passes. `index` numbers everything. `roles`, `links` and `transitions` then make each
//! transition with the link to its resource, and `arcs`, `branches` and `wiring` decide where each place's
//! tokens go. `routes` adds the hops of routes as further transitions. Last, `flow`, `cycles` and `returns`
//! look for mistakes that would otherwise show only in a run, or never.

mod arcs;
mod assemble;
mod branches;
mod cycles;
mod flow;
mod index;
mod links;
mod monitors;
mod references;
mod returns;
mod roles;
mod routes;
mod transitions;
mod units;
mod wiring;

pub(super) use assemble::compile;
