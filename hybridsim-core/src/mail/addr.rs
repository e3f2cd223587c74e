//! Addresses: the sending side of a mailbox.

use std::any::{Any, type_name};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::panic::Location;

use super::post::Letter;
use crate::error::Site;
use crate::kernel::address::{Address, Destination, PortId};
use crate::kernel::current;
use crate::time::{Delay, Span, Time};

/// Where to send messages of type `M`.
///
/// It is plain data and keeps nothing alive. A message to a mailbox whose [`Inbox`](crate::Inbox)
/// has been dropped is counted in [`Simulation::undelivered`](crate::Simulation::undelivered).
///
/// Outside a run, an address acts in the simulation of the entity that has the mailbox. An entity has a mailbox if
/// it or its `#[entity]` attribute made the mailbox, or once it has waited or received there. Until then the address
/// acts in the thread's latest simulation, and [`Simulation::enter`](crate::Simulation::enter) chooses another.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// let (addr, inbox) = mailbox();
/// sim.spawn(async move { addr.send_after(2.0, "late") });
/// sim.spawn(async move { addr.send("early") });
/// assert_eq!(sim.block_on(inbox.recv())?, "early");
/// # Ok::<(), Error>(())
/// ```
pub struct Addr<M> {
    pub(crate) to: Destination,
    // A function pointer keeps the address `Send` whatever `M` is, and makes it invariant in `M`.
    message: PhantomData<fn(M) -> M>,
}

impl<M> Addr<M> {
    #[inline(always)]
    pub(crate) fn new(id: PortId) -> Addr<M> {
        Addr::of(Destination::direct(id))
    }

    #[inline(always)]
    pub(super) fn of(to: Destination) -> Addr<M> {
        Addr { to, message: PhantomData }
    }

    /// It without its type, for a [pod](crate::hooks::pod)'s gateway.
    #[doc(hidden)]
    pub fn address(self) -> Address {
        let ports = (!self.to.is_direct()).then(current::ports).flatten();
        Address(ports.map_or(self.to.id, |ports| ports.shorten(self.to)))
    }

    /// An address with a type again. Sending to it panics if its mailbox does not take an `M`.
    #[doc(hidden)]
    pub fn from_address(address: Address) -> Addr<M> {
        Addr::new(address.0)
    }
}

impl<M: 'static> Addr<M> {
    /// Sends `message`. It arrives at once, and the sender goes on.
    ///
    /// # Panics
    /// If the mailbox belongs to another thread.
    #[inline(always)]
    #[track_caller]
    pub fn send(self, message: M) {
        self.to.post::<M, M>(message, Span::ZERO, Location::caller());
    }

    /// Sends `message` so that it arrives after `delay`. The sender goes on at once.
    ///
    /// # Panics
    /// If the mailbox belongs to another thread.
    #[inline(always)]
    #[track_caller]
    pub fn send_after(self, delay: impl Delay, message: M) {
        let site = Location::caller();
        self.to.post::<M, M>(message, current::span_of(delay, site), site);
    }

    /// Passes on a message that was first sent at `sent`. It arrives at once, and its receiver sees
    /// that send time, so a latency measured from it is end to end.
    ///
    /// # Panics
    /// If `sent` is still to come, there is no simulation, or the mailbox belongs to another thread.
    #[track_caller]
    pub fn forward(self, message: M, sent: Time) {
        let now = self.to.at_home(|kernel| kernel.map(|kernel| kernel.events.now().plus(kernel.offset())));
        let now = now.unwrap_or_else(|| current::no_simulation());
        assert!(sent <= now, "at {now}, a message cannot be forwarded as sent at {sent}");
        self.to.post_slowly(message, Letter::forwarded::<M>(sent, Location::caller()));
    }
}

/// A message enum, which `#[entity(receives(..))]` generates.
pub trait Messages: Sized + 'static {
    /// Takes the content of an `Option` of one of its variants' types.
    #[doc(hidden)]
    fn wrap(part: &mut dyn Any) -> Option<Self>;

    /// The name of its variant.
    #[doc(hidden)]
    fn name(&self) -> &'static str;

    /// Its variant as one bit, which several variants may share.
    #[doc(hidden)]
    fn variant_bit(&self) -> u16 {
        u16::MAX
    }
}

/// Says that the message enum `Self` has a variant for `M`.
#[diagnostic::on_unimplemented(
    message = "this entity does not receive `{M}`",
    label = "not among the types in its `receives(..)`"
)]
pub trait Receives<M>: Messages {
    /// The variant that holds `message`.
    fn from_message(message: M) -> Self;
}

/// The typed address of an entity: it takes every message type in the entity's `receives(..)`.
///
/// A sender that should know only its own message takes an [`Addr`], made with `into`.
pub struct EntityAddr<E>(pub(crate) PortId, PhantomData<fn(E) -> E>);

impl<E: Messages> EntityAddr<E> {
    pub(crate) fn new(id: PortId) -> EntityAddr<E> {
        EntityAddr(id, PhantomData)
    }

    /// See [`Addr::send`].
    #[inline]
    #[track_caller]
    pub fn send<M: 'static>(self, message: M)
    where
        E: Receives<M>,
    {
        self.post(message, Span::ZERO, Location::caller());
    }

    /// See [`Addr::send_after`].
    #[inline]
    #[track_caller]
    pub fn send_after<M: 'static>(self, delay: impl Delay, message: M)
    where
        E: Receives<M>,
    {
        let site = Location::caller();
        self.post(message, current::span_of(delay, site), site);
    }

    #[inline(always)]
    fn post<M: 'static>(self, message: M, delay: Span, site: Site)
    where
        E: Receives<M>,
    {
        // Only the message crosses to another pod, so its receiver's other types need not be able to.
        let (id, to) = (self.0, Destination::direct(self.0));
        if id.is_in_pod()
            && current::if_running(|kernel| kernel.is_some_and(|it| it.mail.ports.home != id.home))
        {
            return to.post_slowly(message, Letter::of::<M>(delay, site));
        }
        to.post::<M, E>(E::from_message(message), delay, site);
    }
}

impl<M, E: Receives<M>> From<EntityAddr<E>> for Addr<M> {
    fn from(addr: EntityAddr<E>) -> Addr<M> {
        Addr::new(addr.0)
    }
}

// Derives would ask the same of the message type.
macro_rules! plain_data {
    ($name:ident, $id:tt) => {
        impl<M> Copy for $name<M> {}

        impl<M> Clone for $name<M> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<M> Eq for $name<M> {}

        impl<M> PartialEq for $name<M> {
            fn eq(&self, other: &Self) -> bool {
                self.$id == other.$id
            }
        }

        impl<M> Hash for $name<M> {
            fn hash<H: Hasher>(&self, hasher: &mut H) {
                self.$id.hash(hasher);
            }
        }

        impl<M> fmt::Debug for $name<M> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}<{}>", stringify!($name), type_name::<M>())
            }
        }
    };
}

/// An address in a pod means the same in every process of its model.
#[cfg(feature = "serde")]
mod serialization {
    use std::marker::PhantomData;

    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{Addr, Address, EntityAddr};

    impl<M> Serialize for Addr<M> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            self.address().to_bits().serialize(serializer)
        }
    }

    impl<'de, M> Deserialize<'de> for Addr<M> {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            let address = Address::from_bits(crate::wide::deserialize(deserializer)?);
            address.map(Addr::from_address).ok_or_else(|| D::Error::custom("not an address"))
        }
    }

    impl<E> Serialize for EntityAddr<E> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            Addr::<E>::new(self.0).serialize(serializer)
        }
    }

    impl<'de, E> Deserialize<'de> for EntityAddr<E> {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            Addr::<E>::deserialize(deserializer).map(|addr| EntityAddr(addr.to.id, PhantomData))
        }
    }
}

plain_data!(Addr, to);
plain_data!(EntityAddr, 0);
