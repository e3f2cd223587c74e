//! Mean value analysis of closed queueing networks with several chains of customers.
//!
//! A chain here is a kind of customer. The analysis rests on the arrival theorem: a customer that comes to a
//! station finds there, on average, what the network would hold with that customer left out. `exact` applies
//! it to every smaller population in turn, `approximate` replaces that recursion by an iteration, and `rates`
//! chooses between them.

mod approximate;
mod exact;
mod network;
mod part;
mod rates;
mod servers;

pub(crate) use network::{Centre, Load, Network, Population};
pub(crate) use rates::{Caveats, Curve, Rates};
