//! Wires that send one packet at a time, in order.

use std::rc::Rc;
use std::time::Duration;

use hybridsim_core::Delay;
use hybridsim_core::hooks::Identity;
use hybridsim_core::stats::Report;
use rand::distr::Distribution;

use super::carrier::Carrier;
use super::jitter::Jitter;
use super::journeys::{Hop, Layout};
use super::packet::{Packet, Transit};
use super::traffic::{Bandwidth, given, lossy, named, report_of};
use super::wire::{Kind, Wire};

/// One direction of a point-to-point link. Clones refer to the same link.
///
/// Packets are sent one at a time, in order, and the next starts while the last is still on its way.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::network::*;
/// let mut sim = Simulation::new(1);
/// let wan = Link::new(1e6).latency(0.040).named("wan");
/// assert_eq!(sim.block_on(wan.carry(Packet::new(1250)))?, Ok(()));
/// assert_eq!(sim.now().as_secs_f64(), 0.050);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Link(Rc<Wire>);

/// A medium that its senders share, first come, first served. Clones refer to the same medium.
///
/// Unlike a [`Link`], it is occupied until a packet has arrived.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::network::*;
/// let mut sim = Simulation::new(1);
/// let bus = Bus::new(8e3).latency(0.5);
/// let (addr, _inbox) = mailbox::<()>();
/// bus.to(addr, 1000).send(());
/// bus.to(addr, 2000).send(());
/// sim.run()?;
/// assert_eq!(sim.now().as_secs_f64(), 1.5 + 2.5);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Bus(Rc<Wire>);

macro_rules! wire {
    ($component:ident, shared: $shared:literal) => {
        impl $component {
            /// One with this bandwidth, which can be infinite, and no latency or loss.
            ///
            /// # Panics
            /// If the bandwidth is not above zero.
            #[track_caller]
            pub fn new(bits_per_second: f64) -> Self {
                let bandwidth = Bandwidth::new(bits_per_second);
                Self(Wire::new(Kind::Line { bandwidth, latency: Duration::ZERO, shared: $shared }))
            }

            /// The time that a bit takes from one end to the other.
            ///
            /// # Panics
            /// If it is negative or NaN.
            #[must_use]
            #[track_caller]
            pub fn latency(self, latency: impl Delay) -> Self {
                let latency = given("the latency", latency);
                if let Kind::Line { bandwidth, shared, .. } = self.0.kind.get() {
                    self.0.kind.set(Kind::Line { bandwidth, latency, shared });
                }
                self
            }

            /// Its statistics: the [common ones](super#statistics), and `queue_length`,
            /// `waiting_time` and `utilization`.
            pub fn report(&self) -> Report {
                report_of(&*self.0, Wire::report)
            }
        }

        impl Carrier for $component {
            fn carry(&self, packet: Packet) -> Transit<'_> {
                if self.0.joins_pods.get() {
                    if let Some(hand_over) = &packet.hand_over {
                        return Box::pin(self.0.carry_to_pod(packet.bytes(), hand_over.clone()));
                    }
                    self.0.warn(
                        "leads to another pod, but carried a packet that does not go straight there. A message that \
                         is sent on after that takes the latency twice: send to `link.to(address, bytes)`",
                    );
                }
                Box::pin(self.0.carry(packet.bytes()))
            }

            fn is_of_library(&self) -> bool {
                true
            }

            fn add_identity(&self, identity: &mut Identity) {
                identity.shared(&self.0);
            }

            fn add_hops(&self, layout: &mut Layout) -> bool {
                layout.hops.push(Hop::Wire(self.0.clone()));
                // Only `carry` can hand a message to another pod, so such a link needs an entity.
                !self.0.joins_pods.get()
            }
        }

        named!($component, server);
        lossy!($component);
    };
}

impl Link {
    /// Adds a draw of `seconds` to each packet's latency. Packets keep their order, as they do in a queue, so
    /// one that follows a slow one closely is late too.
    ///
    /// The draws come from the stream `NAME.jitter`. A negative one ends the run.
    ///
    /// # Panics
    /// If it has jitter already.
    #[must_use]
    #[track_caller]
    pub fn jitter(self, seconds: impl Distribution<f64> + 'static) -> Link {
        self.with_jitter(Jitter::new(seconds, true))
    }

    /// Like [`jitter`](Link::jitter), but each packet takes its own time, and may overtake others.
    ///
    /// # Panics
    /// If it has jitter already.
    #[must_use]
    #[track_caller]
    pub fn reordering_jitter(self, seconds: impl Distribution<f64> + 'static) -> Link {
        self.with_jitter(Jitter::new(seconds, false))
    }

    /// Says that its far end is in another pod, and gives its latency.
    #[doc(hidden)]
    pub fn join_pods(&self) -> Duration {
        self.0.joins_pods.set(true);
        if let Kind::Line { latency, .. } = self.0.kind.get() { latency } else { Duration::ZERO }
    }

    /// Whether its losses are drawn in an order that is not known when a packet sets out.
    #[doc(hidden)]
    pub fn loses_out_of_order(&self) -> bool {
        self.0.traffic.is_lossy() && self.0.jitter.get().is_some_and(|jitter| !jitter.keeps_order)
    }

    #[track_caller]
    fn with_jitter(self, jitter: Jitter) -> Link {
        assert!(self.0.jitter.set(Box::new(jitter)).is_ok(), "a link can be given jitter only once");
        self
    }
}

wire!(Link, shared: false);
wire!(Bus, shared: true);
