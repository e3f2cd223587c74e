//! The trait through which network components compose.

use std::fmt;
use std::rc::Rc;

use hybridsim_core::hooks::{Identity, Origin, entrance};
use hybridsim_core::{Addr, Element};

use super::conveyor::Conveyor;
use super::journeys::{Hop, Layout};
use super::packet::{Packet, Transit};

/// Something that carries packets. Only [`carry`](Carrier::carry) has to be written.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::network::*;
/// let mut sim = Simulation::new(1);
/// let (addr, inbox) = mailbox::<&str>();
/// let path = Link::new(8e6).latency(0.010).then(&Router::new(0.002));
/// path.to(addr, 1000).send("hello");
/// let (_, sent) = sim.block_on(inbox.recv().with_send_time())?;
/// assert_eq!((sim.now() - sent).as_millis(), 1 + 10 + 2);
/// # Ok::<(), Error>(())
/// ```
pub trait Carrier: 'static {
    /// Carries `packet`, and returns when it has arrived or been lost. Dropping the wait withdraws the packet.
    ///
    /// This runs as part of the entity that awaits it. If that entity is suspended, the packet keeps whatever it
    /// occupies. For a message that is sent through [`to`](Carrier::to), it runs in an entity of the message's own,
    /// and `draw` uses that entity's stream.
    fn carry(&self, packet: Packet) -> Transit<'_>;

    /// Returns an address whose messages cross this carrier, as `bytes` each, and then go to `addr`.
    ///
    /// The sender continues at once, and is not told of a loss. A message keeps its original send time. The address
    /// works as long as the simulation lasts. Messages that are sent at one instant through different addresses can
    /// enter the carrier in another order. A message whose inbox has gone still crosses the carrier, and then counts
    /// as undelivered.
    ///
    /// # Memory
    ///
    /// An address across the library's own carriers normally keeps no memory, so you can make one for each request.
    /// In the following cases each call keeps a few hundred bytes until the simulation ends, so make the address only
    /// once.
    ///
    /// - The carrier has a part that you wrote, or the closure given to [`to_sized`](Carrier::to_sized) captures
    ///   something.
    /// - The carrier is new each time, as in `lan.station().to(..)`.
    /// - The address leads to another such address that is also new each time. Making the two in one expression, as
    ///   in `first.to(second.to(..), ..)`, keeps nothing.
    /// - The address is made in a pod, or is serialised.
    fn to<M: 'static>(&self, addr: impl Into<Addr<M>>, bytes: usize) -> Addr<M>
    where
        Self: Clone,
    {
        // A size that fits is stored in the address itself. The closure then captures nothing, so addresses of any
        // size can share one conveyor.
        match u32::try_from(bytes) {
            Ok(bytes) if self.is_of_library() => convey(self, addr.into(), bytes, |_, bytes| bytes as usize),
            _ => self.to_sized(addr, move |_| bytes),
        }
    }

    /// Like [`to`](Carrier::to), for messages whose sizes differ. If `bytes` captures anything, it is kept
    /// until the simulation ends.
    fn to_sized<M: 'static>(
        &self,
        addr: impl Into<Addr<M>>,
        mut bytes: impl FnMut(&M) -> usize + 'static,
    ) -> Addr<M>
    where
        Self: Clone,
    {
        convey(self, addr.into(), 0, move |message, _| bytes(message))
    }

    /// This carrier and then `next`, which starts on a packet once all of it has arrived.
    fn then(&self, next: &(impl Carrier + Clone)) -> Route
    where
        Self: Clone,
    {
        Route::of(&Hops(self.clone(), next.clone()))
    }

    /// This carrier, with its packets going from `source` to `destination`.
    fn between(&self, source: &Element, destination: &Element) -> Route
    where
        Self: Clone,
    {
        Route::of(&Between(self.clone(), source.clone(), destination.clone()))
    }

    /// Whether all its parts are the library's own. Those have no state apart from what their clones share,
    /// and draw nothing from the stream of the entity that they run in.
    #[doc(hidden)]
    fn is_of_library(&self) -> bool {
        false
    }

    /// Adds what tells a carrier of the library from all others.
    #[doc(hidden)]
    fn add_identity(&self, _: &mut Identity) {}

    /// Adds its hops, or returns false if it needs an entity to carry a packet.
    #[doc(hidden)]
    fn add_hops(&self, _: &mut Layout) -> bool {
        false
    }
}

#[inline]
fn convey<M: 'static, C: Carrier + Clone, S: FnMut(&M, u32) -> usize + 'static>(
    carrier: &C,
    exit: Addr<M>,
    bytes: u32,
    size: S,
) -> Addr<M> {
    let origin = Origin::next();
    // A closure that captures nothing is known by its type, which is part of the way's.
    let identify = |identity: &mut Identity| {
        identity.number(origin.priority() as u64);
        carrier.add_identity(identity);
        size_of::<S>() == 0 && carrier.is_of_library()
    };
    entrance(Some(exit), bytes, identify, || {
        let mut layout = Layout::default();
        let laid_out = carrier.add_hops(&mut layout);
        layout.hops.iter().for_each(Hop::freshen);
        Conveyor::new(carrier.clone(), C::carry, size, laid_out.then_some(layout.hops), origin)
    })
}

/// Any carrier, or several in a row, as one type. It shares its parts with their other users.
#[derive(Clone)]
pub struct Route(Rc<dyn Carrier>);

impl Route {
    /// The route that consists of `carrier`.
    pub fn of(carrier: &(impl Carrier + Clone)) -> Route {
        Route(Rc::new(carrier.clone()))
    }
}

impl Carrier for Route {
    fn carry(&self, packet: Packet) -> Transit<'_> {
        self.0.carry(packet)
    }

    fn is_of_library(&self) -> bool {
        self.0.is_of_library()
    }

    fn add_identity(&self, identity: &mut Identity) {
        self.0.add_identity(identity);
    }

    fn add_hops(&self, layout: &mut Layout) -> bool {
        self.0.add_hops(layout)
    }
}

impl fmt::Debug for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Route").finish_non_exhaustive()
    }
}

// In an identity these mark what follows. Its other words are addresses, which are never so small.
const HOPS: u64 = 1;
const BETWEEN: u64 = 2;

#[derive(Clone)]
struct Hops<A, B>(A, B);

impl<A: Carrier, B: Carrier> Carrier for Hops<A, B> {
    fn carry(&self, packet: Packet) -> Transit<'_> {
        Box::pin(async move {
            self.0.carry(packet.clone()).await?;
            self.1.carry(packet).await
        })
    }

    fn is_of_library(&self) -> bool {
        self.0.is_of_library() && self.1.is_of_library()
    }

    fn add_identity(&self, identity: &mut Identity) {
        identity.number(HOPS);
        self.0.add_identity(identity);
        self.1.add_identity(identity);
    }

    fn add_hops(&self, layout: &mut Layout) -> bool {
        self.0.add_hops(layout) && self.1.add_hops(layout)
    }
}

#[derive(Clone)]
struct Between<C>(C, Element, Element);

impl<C: Carrier> Carrier for Between<C> {
    fn carry(&self, packet: Packet) -> Transit<'_> {
        self.0.carry(packet.between(&self.1, &self.2))
    }

    fn is_of_library(&self) -> bool {
        self.0.is_of_library()
    }

    fn add_identity(&self, identity: &mut Identity) {
        identity.number(BETWEEN);
        identity.element(&self.1);
        identity.element(&self.2);
        self.0.add_identity(identity);
    }

    fn add_hops(&self, layout: &mut Layout) -> bool {
        // The hosts apply only to the carrier inside, so those of the outer carrier are put back afterwards.
        let outer = layout.ends.replace((self.1.clone(), self.2.clone()));
        let laid_out = self.0.add_hops(layout);
        layout.ends = outer;
        laid_out
    }
}
