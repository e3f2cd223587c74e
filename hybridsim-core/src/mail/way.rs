//! Ways: what lies behind an [entrance](super::entrance), such as a network link.

use std::any::{TypeId, type_name};
use std::hash::{Hash, Hasher};
use std::num::NonZeroU64;
use std::panic::Location;
use std::rc::Rc;
use std::time::Duration;

use super::addr::Addr;
use super::entrance::{Entrances, Handler};
use super::post::{Letter, UNUSUAL};
use super::store::Envelope;
use crate::events::Key;
use crate::kernel::address::{Address, Destination, PortId, Via};
use crate::kernel::current;
use crate::kernel::observer::Event;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::waiter::Entity;
use crate::steps::element::Element;

/// Takes the messages of some entrances. It lasts as long as its simulation.
pub trait Way<M>: 'static {
    /// A message has come, to an entrance that was made with `detail`. No entity is running.
    ///
    /// If `is_next`, an event that is queued now would be the next, so its work can be done at once.
    fn admit(&self, message: Passing<M>, detail: u32, is_next: bool);

    /// How many messages queue in it, and the address that they go to next, given its `exit`. A sender from
    /// outside is held back by these. Without an address, messages end here.
    fn backlog(&self, exit: Addr<M>) -> (usize, Option<Addr<M>>) {
        (0, Some(exit))
    }
}

/// What tells a [`Way`] from the others of its type. The way must keep alive whatever this points to.
#[derive(Debug)]
pub struct Identity(Vec<u64>);

impl Identity {
    /// Adds a number.
    #[inline]
    pub fn number(&mut self, number: u64) {
        self.0.push(number);
    }

    /// Adds something that clones share.
    #[inline]
    pub fn shared<T>(&mut self, shared: &Rc<T>) {
        self.number(Rc::as_ptr(shared).addr() as u64);
    }

    /// Adds an element.
    #[inline]
    pub fn element(&mut self, element: &Element) {
        self.shared(&element.0);
    }
}

/// This is how a `TypeId` is added.
impl Hasher for Identity {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend(bytes.iter().copied().map(u64::from));
    }

    #[inline]
    fn write_u64(&mut self, number: u64) {
        self.number(number);
    }

    fn finish(&self) -> u64 {
        self.0.iter().fold(0, |all, word| all ^ word)
    }
}

/// An address whose messages go to a way of the current simulation, bound for `exit`.
///
/// If `identify` returns true, it shares the way of any earlier entrance with the same identity, and then
/// keeps no memory. Otherwise `make` gives the way. Three things need more than an address can hold, and
/// keep a slot in the table: an entrance in a pod, serialising one, and being the `exit` of any entrance but
/// the very next.
#[inline]
pub fn entrance<M: 'static, W: Way<M>>(
    exit: Option<Addr<M>>,
    detail: u32,
    identify: impl FnOnce(&mut Identity) -> bool,
    make: impl FnOnce() -> W,
) -> Addr<M> {
    current::with(|kernel| {
        let ports = &kernel.mail.ports;
        let index = kernel.mail.with_carrier(Entrances::<M>::new, |index, _| index);
        let entrances: Rc<Entrances<M>> =
            kernel.mail.carriers.borrow()[index].downcast_rc().expect("a carrier keeps its index");
        let number = entrances.made.replace(entrances.made.get().wrapping_add(1));
        let simulation = kernel.entities.salt;

        // In `first.to(second.to(..))` the exit's number follows from this one, so the way can know the rest.
        let nowhere = PortId { serial: NonZeroU64::MAX, index: 0, home: ports.home };
        let (id, onward) = match exit.map_or(Destination::direct(nowhere), |exit| exit.to) {
            exit if exit.is_direct() => (exit.id, Via::default()),
            Destination { id, via }
                if (via.simulation, via.number.wrapping_add(1)) == (simulation, number) =>
            {
                (id, via)
            }
            exit => (ports.shorten(exit), Via::default()),
        };
        // The buffer is reused, because a model may make an entrance for every message.
        let mut identity = Identity(entrances.words.take());
        TypeId::of::<W>().hash(&mut identity);
        identity.number(u64::from(onward.way) << 32 | u64::from(onward.detail));
        let shared = identify(&mut identity);
        let known = shared.then(|| entrances.known.borrow().get(&identity.0[..]).copied()).flatten();
        let way = known.unwrap_or_else(|| entrances.add(make(), onward, shared.then_some(&identity)));
        identity.0.clear();
        entrances.words.set(identity.0);

        let to = Destination { id, via: Via { way, simulation, number, detail } };
        kernel.skip_entity_number();
        // An entrance gets its first round when a spawned entity would get its first poll.
        if kernel.is(mode::METERED) {
            let first_round = move |_| current::with(|kernel| entrances.gather(kernel, to, None));
            kernel.at_offset(Box::new(first_round));
        } else {
            entrances.gather(kernel, to, None);
        }
        // Another pod or thread tells by an address's id alone where it belongs.
        if ports.gateway.is_some() || id.home != ports.home {
            Addr::new(ports.shorten(to))
        } else {
            Addr::of(to)
        }
    })
}

impl<M: 'static> Entrances<M> {
    #[cold]
    fn add(&self, way: impl Way<M>, onward: Via, identity: Option<&Identity>) -> u32 {
        let exit = move |to: Destination| Destination {
            id: to.id,
            via: Via { number: to.via.number.wrapping_sub(1), ..onward },
        };
        let way = Rc::new(way);
        let gauged = way.clone();
        let handler: Handler<M> = Rc::new(move |to, envelope, is_next| {
            way.admit(Passing { exit: exit(to), envelope }, to.via.detail, is_next);
        });
        self.gauges.borrow_mut().push(Rc::new(move |to| {
            let (queued, next) = gauged.backlog(Addr::of(exit(to)));
            (queued, next.map(|next| next.to))
        }));
        self.ways.borrow_mut().push(handler);
        // Ways count from 1, since zero means an address without an entrance.
        let number = self.ways.borrow().len() as u32;
        self.known.borrow_mut().extend(identity.map(|identity| (identity.0[..].into(), number)));
        number
    }
}

impl Kernel {
    /// An entrance counts as an entity in the numbering, and so does a message that travels without one. So
    /// `customer#17` is the same entity whether or not an observer makes each such message an entity.
    #[inline(always)]
    fn skip_entity_number(&self) {
        self.entities.spawned.update(|spawned| spawned.wrapping_add(1));
    }
}

/// Warns if a message that has crossed a network, and has `delay` to go, will wait longer for a port between pods.
#[inline(never)]
fn warn_of_port(exit: Destination, delay: Duration) {
    current::running(|kernel| {
        let Some(gateway) = &kernel.mail.ports.gateway else { return };
        let least = gateway.least_delay(Address(exit.id));
        if delay < least {
            kernel.warn(Location::caller(), || {
                format!(
                    "a message that has crossed a network to another pod waits for the port's least delay of \
                     {least:?} too. If the port stands for a link, declare that with `Pods::link` in its place"
                )
            });
        }
    });
}

/// A message that has passed an entrance.
pub struct Passing<M> {
    exit: Destination,
    envelope: Envelope<M>,
}

impl<M: 'static> Passing<M> {
    /// The message.
    #[inline(always)]
    pub fn message(&self) -> &M {
        &self.envelope.message
    }

    /// The message, to be replaced.
    pub fn message_mut(&mut self) -> &mut M {
        &mut self.envelope.message
    }

    /// Whether the message may travel without an entity, which it may unless the run is observed or follows a real
    /// clock. If so, this uses up the number that the entity would have had.
    #[inline(always)]
    pub fn travel_alone(&self) -> bool {
        current::running(
            #[inline(always)]
            |kernel| !kernel.is(UNUSUAL) && (kernel.skip_entity_number(), true).1,
        )
    }

    /// Tells observers that the running entity has taken it over.
    pub fn receive(&self) {
        let stamp = self.envelope.sent.stamp;
        current::running(|kernel| {
            kernel.emit(|| Event::Received { id: kernel.events.serial(stamp), to_carry: true })
        });
    }

    /// Sends it on to its exit, as [`Addr::forward`] does. If it is undelivered, `sender` is named.
    #[inline(always)]
    #[track_caller]
    pub fn forward(self, sender: &'static str) {
        let (Passing { exit, envelope }, site) = (self, Location::caller());
        let refused = current::running(
            #[inline(always)]
            |kernel| {
                if kernel.is(UNUSUAL) || !exit.is_direct() {
                    return Some(envelope);
                }
                match kernel.mail.ports.deliver_quickly(exit.id, envelope) {
                    Ok(receiver) => receiver.into_iter().for_each(|it| _ = kernel.events.push_now(it.0)),
                    Err(envelope) => return Some(envelope),
                }
                None
            },
        );
        if let Some(Envelope { message, sent }) = refused {
            warn_of_port(exit, Duration::ZERO);
            exit.post_slowly(message, Letter::passed_on::<M>(sent, sender, site));
        }
    }

    /// Whether its exit is in another pod.
    pub fn leaves_pod(&self) -> bool {
        let (id, is_direct) = (self.exit.id, self.exit.is_direct());
        is_direct && id.is_in_pod() && current::running(|kernel| kernel.mail.ports.home != id.home)
    }

    /// [`forward`](Passing::forward), so that it arrives after `delay`.
    #[track_caller]
    pub fn forward_after(self, delay: Duration, sender: &'static str) {
        let site = Location::caller();
        let letter = Letter::passed_on::<M>(self.envelope.sent, sender, site);
        warn_of_port(self.exit, delay);
        self.exit.post_slowly(self.envelope.message, letter.delayed(current::span_of(delay, site)));
    }

    /// Delivers it to `addr` instead. To observers it stays one message, from its sender to that receiver.
    #[track_caller]
    pub fn divert(self, addr: Addr<M>, sender: &'static str) {
        let (to, site) = (addr.to, Location::caller());
        current::running(|kernel| {
            let (ports, envelope) = (&kernel.mail.ports, self.envelope);
            if !to.is_direct() {
                kernel.go_through(to, envelope);
            } else if to.id.home == ports.home {
                ports.deliver(Some(kernel), to.id, envelope, Some(sender));
            } else {
                to.post_slowly(envelope.message, Letter::passed_on::<M>(envelope.sent, sender, site));
            }
        });
    }

    /// Whether its exit is a mailbox that is still open.
    pub fn is_awaited(&self) -> bool {
        current::running(|kernel| kernel.mail.ports.backlog(self.exit.id).is_some())
    }

    /// Drops it. Observers see it lost, but it does not count as undelivered.
    pub fn discard(self) {
        self.discard_for(Entity::NOBODY);
    }

    /// As [`discard`](Passing::discard), and tells observers whom it was meant for.
    pub fn discard_for(self, owner: Entity) {
        let Key { stamp, .. } = self.envelope.sent;
        current::running(|kernel| {
            kernel.emit(|| Event::Lost { id: kernel.events.serial(stamp), owner: kernel.number_of(owner) })
        });
    }
}

impl<M> std::fmt::Debug for Passing<M> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Passing<{}>", type_name::<M>())
    }
}
