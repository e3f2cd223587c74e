//! Middleware, whose work is done by the hosts at the two ends.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use hybridsim_core::hooks::{Identity, spawn_errand};
use hybridsim_core::stats::Report;
use hybridsim_core::{Delay, Element, IntoEntity, hold};

use super::carrier::{Carrier, Route};
use super::child::Child;
use super::packet::{Lost, Packet, Transit};
use super::traffic::{Cost, Traffic, component, named, report_of};

/// Marshals a message on its source's element, has it carried, and unmarshals it on its
/// destination's. Clones refer to the same middleware.
///
/// Both are simulated steps, which compete with the hosts' others. One middleware serves every pair
/// of hosts, through [`between`](Carrier::between). A message is lost if it finds its host down, or
/// the host crashes under it.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::network::*;
/// let mut sim = Simulation::new(1);
/// let (client, server) = (Element::new("client"), Element::new("server"));
/// let rpc = Middleware::new(&Link::new(1e9)).marshal(0.001, 1e-6).unmarshal(0.002, 1e-6);
/// let (addr, inbox) = mailbox::<&str>();
/// rpc.between(&client, &server).to(addr, 4000).send("call");
/// sim.block_on(inbox.recv())?;
/// assert_eq!((client.busy_time().as_millis(), server.busy_time().as_millis()), (5, 6));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Middleware(Rc<Shared>);

struct Shared {
    traffic: Traffic,
    below: Route,
    marshal: Cell<Cost>,
    unmarshal: Cell<Cost>,
    header: Cell<usize>,
}

impl Middleware {
    /// Middleware over `carrier`, as yet free of cost.
    pub fn new(carrier: &(impl Carrier + Clone)) -> Middleware {
        let (traffic, marshal, unmarshal, header) = Default::default();
        Middleware(Rc::new(Shared { traffic, below: Route::of(carrier), marshal, unmarshal, header }))
    }

    /// The sender's work: `fixed`, and `per_byte` seconds for each byte of the message.
    ///
    /// # Panics
    /// If either is negative or NaN.
    #[must_use]
    #[track_caller]
    pub fn marshal(self, fixed: impl Delay, per_byte: f64) -> Middleware {
        self.0.marshal.set(Cost::new(fixed, per_byte));
        self
    }

    /// The receiver's work, as for [`marshal`](Middleware::marshal).
    #[must_use]
    #[track_caller]
    pub fn unmarshal(self, fixed: impl Delay, per_byte: f64) -> Middleware {
        self.0.unmarshal.set(Cost::new(fixed, per_byte));
        self
    }

    /// Adds `bytes` to each message while it is carried.
    #[must_use]
    pub fn header(self, bytes: usize) -> Middleware {
        self.0.header.set(bytes);
        self
    }

    /// The [common statistics](super#statistics). The delay includes the work at both ends.
    pub fn report(&self) -> Report {
        report_of(&*self.0, Shared::report)
    }
}

async fn work(host: &Element, name: &'static str, length: Duration) -> Result<(), Lost> {
    if host.is_down() {
        return Err(Lost::Down);
    }
    // A step of no length would still queue behind the host's other work.
    if length.is_zero() {
        return Ok(());
    }
    // A step runs on the element of its entity, so the work needs an entity of its own on the host.
    Child(spawn_errand(host, async move { hold(length).await }.named(name))).join().await
}

/// # Panics
/// If a packet has no hosts.
impl Carrier for Middleware {
    fn carry(&self, message: Packet) -> Transit<'_> {
        let (Shared { traffic, below, marshal, unmarshal, header }, bytes) = (&*self.0, message.bytes());
        traffic.observe(&*self.0, bytes, async move {
            let (source, destination) = message.ends_for("middleware");
            work(source, "marshalling", marshal.get().of(bytes)).await?;
            below.carry(message.resized(bytes.saturating_add(header.get()))).await?;
            work(destination, "unmarshalling", unmarshal.get().of(bytes)).await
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
named!(Middleware);
