//! Sources of requests, and the allocation of servers to them.
//!
//! A [`Workload`] is only a builder. Starting it makes a `Source`, which spawns an entity for each arrival or each
//! user, and times their requests. Arrivals by a calendar come from [`Arrivals`], which a model can also use by
//! itself. An [`Allocator`] is a resource with one unit for each slot, plus a choice of the server that a unit stands
//! for.

mod allocator;
mod appointments;
mod arrival;
mod arrivals;
mod source;
mod workload;

pub use self::allocator::{Allocation, Allocator, Lease};
pub use self::appointments::Appointments;
pub use self::arrival::Arrival;
pub use self::arrivals::Arrivals;
pub use self::workload::Workload;
