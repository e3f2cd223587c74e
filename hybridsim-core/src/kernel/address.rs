//! What an address consists of, and how a message leaves for another pod.

use std::any::Any;
use std::num::NonZeroU64;
use std::panic::Location;
use std::time::Duration;

use crate::time::Time;

/// Plain data, so that it can cross to another thread or machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PortId {
    /// No other mailbox of this process has had this number.
    pub(crate) serial: NonZeroU64,
    pub(crate) index: u32,
    /// The table that `index` refers to.
    pub(crate) home: u32,
}

/// The homes of pods begin here, and those of threads lie below.
pub(super) const FIRST_POD: u32 = 1 << 31;
/// A pod's serial numbers have its number above this many bits, and the top bit set.
const POD_SHIFT: u32 = 43;

impl PortId {
    #[inline(always)]
    pub(crate) fn is_in_pod(self) -> bool {
        self.home >= FIRST_POD
    }
}

/// The entrance through which an address leads, if any.
///
/// An address is plain data, so nobody learns when its last copy has gone. It therefore carries all that
/// is particular to it, and refers only to a way that it shares with every address like it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Via {
    /// Counts from 1 among its simulation's ways for the message type. Zero is no entrance.
    pub(crate) way: u32,
    /// The salt of that simulation.
    pub(crate) simulation: u32,
    /// Tells it from the other entrances of that simulation and type.
    pub(crate) number: u32,
    /// For the way to interpret.
    pub(crate) detail: u32,
}

/// All that an address says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Destination {
    pub(crate) id: PortId,
    pub(crate) via: Via,
}

impl Destination {
    #[inline(always)]
    pub(crate) fn direct(id: PortId) -> Destination {
        Destination { id, via: Via::default() }
    }

    #[inline(always)]
    pub(crate) fn is_direct(&self) -> bool {
        self.via.way == 0
    }
}

/// An [`Addr`](crate::Addr) without its message type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address(pub(crate) PortId);

impl Address {
    /// The limit on the number of pods.
    pub const MOST_PODS: u32 = 1 << (63 - POD_SHIFT);

    /// An address of pod number `pod` that can be handed out before the pod exists. The pod
    /// [binds](crate::hooks::pod::bind) it.
    ///
    /// # Panics
    /// If `pod` is [`Address::MOST_PODS`] or more.
    pub fn reserved(pod: u32, index: u32) -> Address {
        assert!(pod < Address::MOST_PODS, "a model can have at most {} pods", Address::MOST_PODS);
        // It depends only on the pod and the index, so every thread and machine works out the same address.
        let serial =
            NonZeroU64::MIN.saturating_add((1 << 63 | u64::from(pod) << POD_SHIFT) + u64::from(index));
        Address(PortId { serial, index, home: FIRST_POD | pod })
    }

    /// The number of its pod, if it has one.
    pub fn pod(self) -> Option<u32> {
        self.0.home.checked_sub(FIRST_POD)
    }

    /// It as one number, to be sent to another process.
    pub fn to_bits(self) -> u128 {
        u128::from(self.0.serial.get()) << 64 | u128::from(self.0.home) << 32 | u128::from(self.0.index)
    }

    /// The address with these bits, or `None` if they cannot be one.
    pub fn from_bits(bits: u128) -> Option<Address> {
        let serial = NonZeroU64::new((bits >> 64) as u64)?;
        Some(Address(PortId { serial, index: bits as u32, home: (bits >> 32) as u32 }))
    }
}

/// A message on its way to another pod.
#[derive(Debug)]
#[non_exhaustive]
pub struct Parcel {
    /// Its mailbox.
    pub to: Address,
    /// The value that was sent: never an entity's message enum.
    pub message: Box<dyn Any>,
    /// The name of its type.
    pub type_name: &'static str,
    /// Its id, as the sending pod's observers know it.
    pub id: u64,
    /// The send time that its receiver is to see.
    pub sent: Time,
    /// How long from now its sender wants it to take. `Duration::MAX` is for ever.
    pub delay: Duration,
    /// How long from now the sender's thread is still busy with real code, in a prediction of an operated run.
    pub held: Duration,
    /// Where it was sent.
    pub location: &'static Location<'static>,
}

/// Takes what a pod sends to others.
pub trait Gateway: 'static {
    /// A message leaves at `now`. A panic here ends the run, as one in the sender would.
    fn send(&self, now: Time, parcel: Parcel);

    /// The least delay that the model gives a message for `to`.
    fn least_delay(&self, _to: Address) -> Duration {
        Duration::ZERO
    }
}
