//! Messages between pods, and the order in which they are delivered.

use std::any::{Any, TypeId, type_name};

use hybridsim_core::Time;
use hybridsim_core::hooks::pod::{self, Address};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::encoding;
use crate::live::back_pressure::Ticket;

/// An encoded message. Most are short enough to need no allocation.
type Bytes = SmallVec<u8, 16>;

/// A point in a pod's run, finer than an instant.
///
/// Phase 0 is the pod's own events. Phase 1 is the arrivals, and what they cause at that instant. A
/// message that goes round a cycle of ports with no delay arrives one phase after it was sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Moment {
    pub(super) time: u128,
    pub(super) phase: u32,
}

impl Moment {
    pub(super) const NEVER: Moment = Moment { time: u128::MAX, phase: u32::MAX };

    pub(super) fn start_of(time: u128) -> Moment {
        Moment { time, phase: 0 }
    }

    pub(super) fn next(self) -> Moment {
        Moment { phase: self.phase.saturating_add(1), ..self }
    }
}

/// Orders arrivals by time, sending pod and sequence.
///
/// The sequence is counted within the instant of sending. So when a pod goes back and sends one more
/// message, its later ones keep their keys and need not be sent again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Key {
    pub(super) arrival: Moment,
    pub(super) from: u32,
    pub(super) departure: u128,
    pub(super) index: u32,
}

impl Key {
    pub(super) fn first_at(arrival: Moment) -> Key {
        Key { arrival, ..Key::default() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Content {
    pub(super) address: u128,
    pub(super) codec: u32,
    pub(super) sent: u128,
    /// As the sender's observers know it. Zero without observers, so that it is no cause to resend.
    pub(super) id: u64,
    pub(super) bytes: Bytes,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Message {
    pub(super) to: u32,
    pub(super) key: Key,
    /// `None` takes back the message with this key.
    pub(super) content: Option<Content>,
}

/// How one type of message is written and delivered.
pub(super) struct Codec {
    pub(super) id: TypeId,
    pub(super) name: &'static str,
    pub(super) encode: fn(&dyn Any) -> Result<Bytes, String>,
    pub(super) deliver: fn(&Key, &Content) -> Result<(), String>,
    /// Between the threads of an operated run a message is moved instead.
    pub(super) into_send: fn(Address, Box<dyn Any>) -> Moved,
    pub(super) hand_in: fn(Address, Moved, Time, u32, u64),
}

type Moved = Box<dyn Any + Send>;

/// A message to an address for which a sender from outside is held back.
struct Ticketed<M>(M, Ticket);

/// Whether `M` is known to need no description of itself, which would take as long as the rest of it. The compiler
/// works this out.
#[inline(always)]
fn is_bare<M: 'static>() -> bool {
    macro_rules! is_one_of {
        ($($type:ty),*) => { $(TypeId::of::<M>() == TypeId::of::<$type>())||* };
    }
    is_one_of!((), bool, u8, u16, u32, u64, usize, i8, i16, i32, i64, isize, f32, f64, Time, String, Vec<u8>)
}

impl Codec {
    pub(super) fn of<M: Serialize + DeserializeOwned + Send + 'static>() -> Codec {
        Codec {
            id: TypeId::of::<M>(),
            name: type_name::<M>(),
            into_send: |to, message| {
                let message = message.downcast::<M>().expect("a codec is chosen by the message's type");
                match Ticket::for_message(to) {
                    Some(ticket) => Box::new(Ticketed(*message, ticket)),
                    None => message,
                }
            },
            hand_in: |to, message, sent, from, id| match message.downcast::<M>() {
                Ok(message) => pod::deliver(to, *message, sent, from, id),
                Err(other) => {
                    let Ticketed::<M>(message, ticket) =
                        *other.downcast().expect("the same codec has packed it");
                    pod::deliver(to, message, sent, from, id);
                    ticket.arrive::<M>(to);
                }
            },
            // A message is encoded even between pods of one thread. An optimistic pod must be able to deliver it
            // again and to compare it with an earlier one, and its type need be neither `Clone` nor `PartialEq`.
            encode: |message| {
                let message = message.downcast_ref::<M>().expect("a codec is chosen by the message's type");
                if !is_bare::<M>() {
                    return encoding::write(message);
                }
                let mut bytes = Bytes::new();
                postcard::to_extend(message, &mut bytes).map(|()| bytes).map_err(|it| it.to_string())
            },
            deliver: |key, content| {
                let address = Address::from_bits(content.address).ok_or("its address is invalid")?;
                let message: M = match is_bare::<M>() {
                    true => postcard::from_bytes(&content.bytes).map_err(|it| it.to_string())?,
                    false => encoding::read_unchanged(&content.bytes)?,
                };
                pod::deliver(address, message, Time::from_nanos(content.sent), key.from, content.id);
                Ok(())
            },
        }
    }
}
