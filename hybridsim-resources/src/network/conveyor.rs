//! What becomes of a message that is sent to the address of a carrier's `to`.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use hybridsim_core::hooks::{Family, Keeper, Origin, Passing, Way};
use hybridsim_core::{Addr, now};

use super::journeys::{Hop, IN_TRANSIT, Journeys};
use super::packet::{Packet, Transit};

pub(super) struct Conveyor<M, C, S> {
    carrier: Rc<C>,
    carry: fn(&C, Packet) -> Transit<'_>,
    /// Gives a message's size from it and from the size in its address.
    size: RefCell<S>,
    hops: Option<Rc<[Hop]>>,
    journeys: Rc<Journeys<Passing<M>>>,
    origin: Origin,
    family: OnceCell<Family>,
}

impl<M: 'static, C: 'static, S: FnMut(&M, u32) -> usize + 'static> Way<M> for Conveyor<M, C, S> {
    #[inline]
    fn admit(&self, message: Passing<M>, bytes: u32, is_next: bool) {
        let bytes = self.size.borrow_mut()(message.message(), bytes);
        match &self.hops {
            // Without an entity, a message needs no future and no allocation of its own.
            Some(hops) if message.travel_alone() => {
                self.journeys.start(hops.clone(), bytes, message, is_next)
            }
            _ => self.escort(message, bytes),
        }
    }

    fn backlog(&self, exit: Addr<M>) -> (usize, Option<Addr<M>>) {
        /// Outside the queues that can be seen, at most so many messages are taken to be moving and not waiting.
        const UNDER_WAY: usize = 1 << 13;
        // Each message on its way holds one of the two. Other traffic in a queue must not hold this sender back.
        let own = Rc::strong_count(&self.carrier) - 1
            + self.hops.as_ref().map_or(0, |hops| Rc::strong_count(hops) - 1);
        let seen: usize = self.hops.iter().flat_map(|hops| hops.iter()).map(Hop::queued).sum();
        let queued = seen.min(own).max(own.saturating_sub(UNDER_WAY));
        (queued, Some(exit))
    }
}

impl<M: 'static, C: 'static, S> Conveyor<M, C, S> {
    /// `hops` is the carrier's layout, if it has one.
    pub(super) fn new(
        carrier: C,
        carry: fn(&C, Packet) -> Transit<'_>,
        size: S,
        hops: Option<Vec<Hop>>,
        origin: Origin,
    ) -> Self {
        Conveyor {
            carrier: Rc::new(carrier),
            carry,
            size: RefCell::new(size),
            hops: hops.map(Rc::from),
            journeys: Journeys::current(),
            origin,
            family: OnceCell::new(),
        }
    }

    /// Has an entity carry the message.
    #[inline(never)]
    fn escort(&self, message: Passing<M>, bytes: usize) {
        let (carrier, carry) = (self.carrier.clone(), self.carry);
        self.family.get_or_init(|| self.origin.family(IN_TRANSIT)).spawn(async move {
            message.receive();
            if message.leaves_pod() {
                // It is boxed so that this rare case does not make every message's entity larger.
                return Box::pin(cross_pods(message, bytes, |packet| carry(&carrier, packet))).await;
            }
            if carry(&carrier, Packet::new(bytes)).await.is_ok() {
                message.forward(IN_TRANSIT);
            }
        });
    }
}

/// Carries a message whose exit is in another pod. A link that leads there hands it over as it leaves the link's
/// near end, since the other pod must know of it a latency ahead. The journey goes on here, for the statistics.
async fn cross_pods<'a, M: 'static>(
    message: Passing<M>,
    bytes: usize,
    carry: impl FnOnce(Packet) -> Transit<'a>,
) {
    let (message, promised) = (Rc::new(Cell::new(Some(message))), Rc::new(Cell::new(None)));
    let (leaving, arrival) = (message.clone(), promised.clone());
    let hand_over = move |latency| {
        if let Some(message) = leaving.take() {
            arrival.set(Some(now() + latency));
            message.forward_after(latency, IN_TRANSIT);
        }
    };
    let fate = carry(Packet::new(bytes).handed_over_by(hand_over)).await;
    match promised.get() {
        None => message.take().filter(|_| fate.is_ok()).into_iter().for_each(|it| it.forward(IN_TRANSIT)),
        // The other pod has been promised an arrival time. Any later delay or loss would not reach it, and the
        // results would be wrong in silence.
        Some(arrival) if fate.is_ok() => assert!(
            now() <= arrival || hybridsim_core::hooks::live::is_operated(),
            "a link between two pods must be the last part of a message's way, and must carry it whole"
        ),
        Some(_) => panic!("a link between two pods must be the last part of a message's way"),
    }
}
