//! The parts of library models that are components of `hybridsim-resources`, as plain settings.

use hybridsim_files::data::Rows;
use hybridsim_resources::{Allocation, Calendar, ShiftEnd};

use super::value::Draw;
use crate::file::{Quantity, Unit};

/// Sizes are in bytes, times in seconds, and bandwidths in bits a second. `P` names a peer.
#[derive(Clone)]
pub(super) enum Component<P> {
    Processor { cores: usize, speed: f64, code_speed: f64, slicing: Option<Slicing> },
    Rostered { cores: Calendar, speed: f64, rule: ShiftEnd },
    Wire { shared: bool, bandwidth: f64, latency: f64, loss: f64 },
    CsmaCd { bandwidth: f64, propagation: f64, persistent: bool, loss: f64 },
    Router { per_packet: f64, per_byte: f64, queue_limit: Option<usize>, loss: f64 },
    Allocator { servers: Vec<P>, slots: Capacity, policy: Allocation, reference: P },
}

#[derive(Clone)]
pub(super) enum Capacity {
    Fixed(usize),
    /// Its values are whole numbers, and not all zero.
    Rostered(Calendar),
}

/// When a workload's requests come.
#[derive(Clone)]
pub(super) enum Pace {
    /// Between arrivals, or between a user's requests.
    Gaps(Draw),
    /// In arrivals a second.
    Rates(Calendar),
    /// At the times of rows. With a column of their costs goes what a 1 in it costs.
    Trace(Rows, Option<(String, Quantity)>),
}

#[derive(Clone, Copy)]
pub(super) struct Slicing {
    pub quantum: f64,
    pub active_limit: Option<usize>,
}

/// A workload that calls its instance's first transition.
#[derive(Clone)]
pub(super) struct Load {
    /// The number of users, if the workload is closed.
    pub population: Option<usize>,
    pub pace: Pace,
    pub limit: Option<u64>,
}

impl Load {
    pub fn calendar(&self) -> Option<&Calendar> {
        if let Pace::Rates(rates) = &self.pace { Some(rates) } else { None }
    }

    /// The unit of the cost that its tokens bring with them, if they bring one.
    pub fn cost_unit(&self) -> Option<&Unit> {
        if let Pace::Trace(_, Some((_, one))) = &self.pace { Some(&one.unit) } else { None }
    }

    /// Whether it makes no request at all.
    pub fn is_silent(&self) -> bool {
        self.limit == Some(0) || self.calendar().is_some_and(|rates| rates.mean() == 0.0)
    }
}

impl<P> Component<P> {
    pub fn calendar(&self) -> Option<&Calendar> {
        match self {
            Component::Rostered { cores: calendar, .. }
            | Component::Allocator { slots: Capacity::Rostered(calendar), .. } => Some(calendar),
            _ => None,
        }
    }

    /// The same, with the allocator's servers and reference named in another way.
    pub fn rename<Q, E>(
        &self,
        server: impl FnMut(&P) -> Result<Q, E>,
        name: impl FnOnce(&P) -> Result<Q, E>,
    ) -> Result<Component<Q>, E> {
        Ok(match *self {
            Component::Processor { cores, speed, code_speed, slicing } => {
                Component::Processor { cores, speed, code_speed, slicing }
            }
            Component::Rostered { ref cores, speed, rule } => {
                Component::Rostered { cores: cores.clone(), speed, rule }
            }
            Component::Wire { shared, bandwidth, latency, loss } => {
                Component::Wire { shared, bandwidth, latency, loss }
            }
            Component::CsmaCd { bandwidth, propagation, persistent, loss } => {
                Component::CsmaCd { bandwidth, propagation, persistent, loss }
            }
            Component::Router { per_packet, per_byte, queue_limit, loss } => {
                Component::Router { per_packet, per_byte, queue_limit, loss }
            }
            Component::Allocator { ref servers, ref slots, policy, ref reference } => Component::Allocator {
                servers: servers.iter().map(server).collect::<Result<_, _>>()?,
                slots: slots.clone(),
                policy,
                reference: name(reference)?,
            },
        })
    }
}
