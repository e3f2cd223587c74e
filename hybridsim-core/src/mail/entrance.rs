//! Entrances: addresses whose messages go to a piece of the library's code, and not to a mailbox.
//!
//! An entrance takes its place in the order of events as an entity would that loops on `recv`. It has a
//! *round* when it is made, and another after any message that finds none to come, and a round passes on all
//! the messages that have gathered. Between rounds an entrance has no state, so making one keeps nothing.

use std::any::type_name;
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::hash::{BuildHasherDefault, Hasher};
use std::rc::Rc;

use super::store::Envelope;
use crate::events::Target;
use crate::kernel::address::Destination;
use crate::kernel::agenda::action;
use crate::kernel::current;
use crate::kernel::ports::Carrier;
use crate::kernel::state::Kernel;
use crate::kernel::waiter::Entity;
use crate::time::Span;

/// What is done with the messages of some entrances. The flag says that an event queued now would be the next.
pub(super) type Handler<M> = Rc<dyn Fn(Destination, Envelope<M>, bool)>;

/// Tells how many messages wait behind an entrance, and where they go next.
pub(super) type Gauge = Rc<dyn Fn(Destination) -> (usize, Option<Destination>)>;

/// So many rounds to come are searched one by one. Any more are indexed.
const FEW: usize = 8;

/// A simulation's entrances for one type of message.
pub(super) struct Entrances<M> {
    event: Target,
    pub(super) ways: RefCell<Vec<Handler<M>>>,
    pub(super) gauges: RefCell<Vec<Gauge>>,
    /// The ways that can be shared, by their identity.
    pub(super) known: RefCell<HashMap<Box<[u64]>, u32, BuildHasherDefault<QuickHasher>>>,
    /// Room in which to spell an identity.
    pub(super) words: Cell<Vec<u64>>,
    pub(super) made: Cell<u32>,
    rounds: RefCell<Rounds<M>>,
}

struct Round<M> {
    to: Destination,
    first: Option<Envelope<M>>,
    others: Vec<Envelope<M>>,
}

/// The rounds to come. All are due now, so their events come in this order.
struct Rounds<M> {
    queue: VecDeque<Round<M>>,
    done: u64,
    /// For an entrance whose round was queued behind `FEW` others or more, what `done` will be at its turn.
    index: BTreeMap<u32, u64>,
}

impl<M: 'static> Entrances<M> {
    #[inline(always)]
    pub(super) fn new(carrier: usize) -> Rc<Entrances<M>> {
        let (ways, gauges, known, words, made) = Default::default();
        let rounds = RefCell::new(Rounds { queue: VecDeque::new(), done: 0, index: BTreeMap::new() });
        Rc::new(Entrances { event: Target::message(carrier, 0), ways, gauges, known, words, made, rounds })
    }

    /// The messages that have come to the entrance and that its way has yet to see.
    pub(super) fn gathered(&self, to: Destination) -> usize {
        let rounds = self.rounds.borrow();
        let own = rounds.queue.iter().filter(|round| round.to.via.number == to.via.number);
        own.map(|round| usize::from(round.first.is_some()) + round.others.len()).sum()
    }

    /// Sees that the entrance has a round to come, and adds the message to it.
    #[inline(always)]
    pub(super) fn gather(&self, kernel: &Kernel, to: Destination, envelope: Option<Envelope<M>>) {
        // One event serves every message that comes before its turn, as one poll of a receiving entity would.
        let rounds = &mut *self.rounds.borrow_mut();
        if !rounds.queue.is_empty()
            && let Some(round) = rounds.find_or_index(to.via.number)
        {
            match round.first {
                None => round.first = envelope,
                Some(_) => round.others.extend(envelope),
            }
            return;
        }
        rounds.queue.push_back(Round { to, first: envelope, others: Vec::new() });
        kernel.events.push_now(self.event);
    }
}

impl<M> Rounds<M> {
    /// Gives the entrance's round. If it has none, the caller must queue one.
    fn find_or_index(&mut self, number: u32) -> Option<&mut Round<M>> {
        let early = self.queue.iter().take(FEW).position(|round| round.to.via.number == number);
        let place = early.or_else(|| {
            let next = self.done + self.queue.len() as u64;
            (self.queue.len() >= FEW)
                .then(|| (*self.index.entry(number).or_insert(next) - self.done) as usize)
        });
        self.queue.get_mut(place?)
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<Round<M>> {
        let round = self.queue.pop_front()?;
        self.done += 1;
        if !self.index.is_empty() {
            self.index.remove(&round.to.via.number);
        }
        Some(round)
    }
}

impl<M: 'static> Carrier for Entrances<M> {
    fn arrive(&self, _: u32) -> Option<Entity> {
        let Round { to, first, others } = self.rounds.borrow_mut().pop()?;
        // The round that an entrance has when it is made may be empty. It only keeps the entrance's place in the
        // order.
        let first = first?;
        // It is cloned out, since a way may make another entrance.
        let way = self.ways.borrow()[to.via.way as usize - 1].clone();
        if others.is_empty() {
            way(to, first, current::running(Kernel::nothing_is_due));
        } else {
            std::iter::once(first).chain(others).for_each(|envelope| way(to, envelope, false));
        }
        None
    }
}

impl Kernel {
    /// Delivers to an address that has an entrance.
    #[inline(never)]
    pub(super) fn go_through<M: 'static>(&self, to: Destination, envelope: Envelope<M>) {
        let is_its = |kernel: &Kernel| kernel.entities.salt == to.via.simulation && !kernel.closing.get();
        if is_its(self) {
            return self.mail.with_carrier(
                Entrances::new,
                #[inline(always)]
                |_, entrances| entrances.gather(self, to, Some(envelope)),
            );
        }
        assert!(
            to.id.home == self.mail.ports.home,
            "a `{}` was sent to a mailbox of another thread",
            type_name::<M>()
        );
        // The entrance belongs to another simulation of this thread, which may have ended.
        match current::latest(is_its) {
            Some(kernel) => kernel.go_through(to, envelope),
            None => self.lose(type_name::<M>(), envelope.sent, None),
        }
    }

    #[inline(always)]
    pub(super) fn go_through_after<M: 'static>(&self, to: Destination, envelope: Envelope<M>, delay: Span) {
        #[inline(never)]
        fn later<M: 'static>(kernel: &Kernel, to: Destination, envelope: Envelope<M>, delay: Span) {
            if delay == Span::FOREVER {
                return kernel.keep_for_ever(envelope);
            }
            let arrival = action(move || current::running(|kernel| kernel.go_through(to, envelope)));
            kernel.schedule(kernel.events.now().plus(delay.nanos()), arrival);
        }
        if delay == Span::ZERO { self.go_through(to, envelope) } else { later(self, to, envelope, delay) }
    }
}

/// A hasher for short keys that come from the model and not from outside, several times quicker than the default.
#[derive(Clone, Copy, Debug, Default)]
pub struct QuickHasher(u64);

impl Hasher for QuickHasher {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks();
        words.iter().for_each(|&word| self.write_u64(u64::from_le_bytes(word)));
        self.write_u64(rest.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)));
    }

    #[inline]
    fn write_u64(&mut self, word: u64) {
        self.0 = (self.0 ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(26);
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}
