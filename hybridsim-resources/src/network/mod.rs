//! Networks: components that carry so many bytes and say whether they arrived.
//!
//! Each is a [`Carrier`], so they compose, and any of them can be put in front of an address.
//! Sizes are in bytes, and bandwidths in bits per second. Each transmission time is rounded to a nanosecond, which
//! matters for small packets above about 10 Gbit/s.
//!
//! # Statistics
//!
//! | Metric | Meaning |
//! |---|---|
//! | `delay` | from entering the component to leaving it, for packets that arrive |
//! | `loss` | the share of packets that are lost, for whatever reason |
//! | `throughput` | packets that arrive in a second |
//! | `goodput` | their bits in a second, without what the component itself adds |
//!
//! A component that is named draws from the streams `NAME.loss`, `NAME.jitter` and `NAME.back_off`. Components
//! without a name share their streams.
//!
//! # Several simulations
//!
//! A component or a partition that is used in a later simulation starts clean. It is up, its queue and its statistics
//! are empty, it draws from the new simulation's streams, and its name appears in the new report. Make its addresses
//! again, because an address belongs to the simulation in which it was made. Between runs, `fail` and `repair` act in
//! the simulation that last used the component.
//!
//! # How a message travels
//!
//! On links, buses, routers and routes that are made of them, a message normally travels without an entity, as a
//! small record that steps along a list of hops (`journeys`). On any other carrier, an entity named `message in
//! transit` awaits [`Carrier::carry`] for it (`conveyor`). Both ways have the same events in the same order, so the
//! results do not depend on which is used. Links, buses and routers share one implementation (`wire`), and all
//! components share their statistics, losses and outages (`traffic`).

mod borders;
mod caller;
mod carrier;
mod child;
mod connection;
mod conveyor;
mod csma;
mod jitter;
mod journeys;
mod link;
mod middleware;
mod packet;
mod path;
mod router;
mod routes;
mod segments;
mod server;
mod traffic;
mod wire;

pub use caller::Caller;
pub use carrier::{Carrier, Route};
pub use connection::{Connection, Listener, Port, Transport};
pub use csma::CsmaCd;
pub use link::{Bus, Link};
pub use middleware::Middleware;
pub use packet::{Lost, Packet, Transit};
pub use router::Router;
pub use routes::{NoRoute, Partition, Routes};
pub use segments::Segmented;

/// What the sockets of `hybridsim-tokio` are built from. Nothing here is promised to users.
#[doc(hidden)]
pub mod hooks {
    pub use super::connection::{Dial, Parcel, Patience, Power, Ready};
    pub use super::journeys::Load;
    pub use super::path::Path;
}
