//! Segmentation and reassembly.

use std::rc::Rc;

use hybridsim_core::hooks::Identity;
use hybridsim_core::stats::Report;
use hybridsim_core::{Element, IntoEntity};

use super::carrier::{Carrier, Route};
use super::child::Child;
use super::packet::{Packet, Transit};
use super::traffic::{Traffic, component, named, report_of};

const MOST_SEGMENTS: usize = 1 << 20;

/// Cuts messages into segments for another carrier. Clones share their statistics.
///
/// All the segments are handed over at once, in order, and travel by themselves, so they overlap on
/// a route of several hops. The message arrives with the last, and is lost if any is. A message of
/// more than 1,048,576 segments ends the run with an error.
///
/// There is no flow control, so a long message can overflow the queue of a router. A
/// [`Connection`](super::Connection) has flow control.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::network::*;
/// let mut sim = Simulation::new(1);
/// let ip = Segmented::new(&Link::new(8.0), 1500, 40);
/// assert_eq!(sim.block_on(ip.carry(Packet::new(3000)))?, Ok(()));
/// assert_eq!(sim.now().as_secs_f64(), 3000.0 + 3.0 * 40.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Segmented(Rc<Shared>);

struct Shared {
    traffic: Traffic,
    below: Route,
    payload: usize,
    header: usize,
    element: Element,
}

impl Segmented {
    /// Sends over `carrier` in segments of at most `mtu` bytes, of which `header` are overhead.
    ///
    /// # Panics
    /// If the header leaves no room for data.
    #[track_caller]
    pub fn new(carrier: &(impl Carrier + Clone), mtu: usize, header: usize) -> Segmented {
        assert!(header < mtu, "a header of {header} bytes leaves no room for data in an MTU of {mtu}");
        Segmented(Rc::new(Shared {
            traffic: Traffic::default(),
            below: Route::of(carrier),
            payload: mtu - header,
            header,
            element: Element::null(),
        }))
    }

    /// The [common statistics](super#statistics), of whole messages.
    pub fn report(&self) -> Report {
        report_of(&*self.0, Shared::report)
    }
}

impl Carrier for Segmented {
    fn carry(&self, message: Packet) -> Transit<'_> {
        let (Shared { traffic, below, payload, header, element }, bytes) = (&*self.0, message.bytes());
        // An empty message still needs a packet.
        let count = bytes.div_ceil(*payload).max(1);
        assert!(
            count <= MOST_SEGMENTS,
            "a message of {bytes} bytes needs {count} segments, and the limit is {MOST_SEGMENTS}"
        );
        traffic.observe(&*self.0, bytes, async move {
            let segments = Vec::from_iter((0..count).map(|index| {
                let segment = message.resized(header + (bytes - index * payload).min(*payload));
                let below = below.clone();
                let handle = element.spawn(async move { below.carry(segment).await }.named("segment"));
                hybridsim_core::hooks::tell_helper(handle.entity());
                Child(handle)
            }));
            // The sender does not know of a loss, so the other segments still load the network.
            let mut fate = Ok(());
            for segment in segments {
                fate = fate.and(segment.join().await?);
            }
            fate
        })
    }

    fn is_of_library(&self) -> bool {
        self.0.below.is_of_library()
    }

    fn add_identity(&self, identity: &mut Identity) {
        identity.shared(&self.0);
    }
}

impl Shared {
    fn report(&self) -> Report {
        self.traffic.report()
    }
}

component!(Shared);
named!(Segmented);
