//! Sending a message: the short way of plain code, and the long way of everything else.

use std::any::type_name;
use std::time::Duration;

use super::store::Envelope;
use crate::error::Site;
use crate::events::Key;
use crate::kernel::address::{Address, Destination, Parcel};
use crate::kernel::current;
use crate::kernel::observer::Event;
use crate::kernel::ports::Ports;
use crate::kernel::slot::Slot;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::waiter::Entity;
use crate::time::{Span, Time, duration};

/// With any of these, a send takes the long way.
pub(super) const UNUSUAL: u32 = mode::METERED | mode::OUTSIDE | mode::OBSERVED | mode::LIVE;

/// How a message was sent.
#[derive(Clone, Copy)]
pub(super) struct Letter {
    delay: Span,
    site: Site,
    name: &'static str,
    /// The send time to show, if that is not now.
    sent: Option<Time>,
    /// Whom to name if it is undelivered, if that is not the running entity.
    sender: Option<&'static str>,
    /// The stamp with which it was sent, if a network only passes it on.
    continues: Option<u64>,
}

impl Letter {
    #[inline(always)]
    pub(super) fn of<M>(delay: Span, site: Site) -> Letter {
        Letter { delay, site, name: type_name::<M>(), sent: None, sender: None, continues: None }
    }

    pub(super) fn delayed(self, delay: Span) -> Letter {
        Letter { delay, ..self }
    }

    pub(super) fn forwarded<M>(sent: Time, site: Site) -> Letter {
        Letter { sent: Some(sent), ..Letter::of::<M>(Span::ZERO, site) }
    }

    pub(super) fn passed_on<M>(sent: Key, sender: &'static str, site: Site) -> Letter {
        Letter {
            sender: Some(sender),
            continues: Some(sent.stamp),
            ..Letter::forwarded::<M>(sent.time(), site)
        }
    }
}

impl Destination {
    /// `P` is the type that the user sent, which `M` may wrap.
    #[inline(always)]
    pub(super) fn post<P, M: 'static>(self, message: M, delay: Span, site: Site) {
        // This function is inlined into every send, so all but the usual cases go out of line.
        let slowly = |message| self.post_slowly(message, Letter::of::<P>(delay, site));
        current::if_running(
            #[inline(always)]
            |kernel| {
                kernel.inspect(|kernel| kernel.note_handover::<P>(None));
                let Some(kernel) = kernel.filter(|kernel| !kernel.is(UNUSUAL)) else {
                    return slowly(message);
                };
                if !self.is_direct() {
                    return kernel.go_through_after(
                        self,
                        Envelope { sent: kernel.events.now_key(), message },
                        delay,
                    );
                }
                let envelope = Envelope { sent: kernel.events.now_key(), message };
                if delay == Span::ZERO {
                    match kernel.mail.ports.deliver_quickly(self.id, envelope) {
                        Ok(Some(receiver)) => _ = kernel.events.push_now(receiver.0),
                        Ok(None) => {}
                        Err(envelope) => slowly(envelope.message),
                    }
                } else if self.id.home == kernel.mail.ports.home {
                    kernel.send_later(self.id, envelope, delay);
                } else {
                    slowly(envelope.message);
                }
            },
        );
    }

    /// Runs `body` in the simulation that a use of this address is meant for: the one that is running or
    /// has been entered, or else the address's own if that is known, or else the thread's latest.
    pub(super) fn at_home<R>(self, body: impl FnOnce(Option<&Kernel>) -> R) -> R {
        let own =
            current::if_running(|running| running.is_none()).then(|| current::latest(|it| self.is_in(it)));
        match own.flatten() {
            Some(kernel) => current::enter(&kernel, || body(Some(&kernel))),
            None => current::if_any(body),
        }
    }

    /// The living entity that last used the mailbox at the end of this address.
    fn owner(self, kernel: &Kernel) -> Option<Entity> {
        let (ports, id) = (&kernel.mail.ports, self.id);
        let table = ports.table.try_borrow().ok().filter(|_| id.home == ports.home)?;
        let slot = &table.slots[table.find(id.index, id.serial.get())?];
        (slot.store != Slot::DOOR).then(|| slot.owner(&table.crowds)).filter(|&it| kernel.task(it).is_some())
    }

    fn is_in(self, kernel: &Kernel) -> bool {
        if !self.is_direct() {
            return self.via.simulation == kernel.entities.salt;
        }
        let table = kernel.mail.ports.table.borrow();
        table.find(self.id.index, self.id.serial.get()).is_some_and(|index| match &table.slots[index] {
            door if door.store == Slot::DOOR => table.doors[door.first as usize].is_in(kernel),
            slot => kernel.task(slot.owner(&table.crowds)).is_some(),
        })
    }

    #[inline(never)]
    pub(super) fn post_slowly<M: 'static>(self, message: M, letter: Letter) {
        self.at_home(|kernel| match kernel {
            // Measured code is ahead of the clock. Its message leaves when the step gets this far, or never if the
            // step is dropped first.
            Some(kernel) if kernel.is(mode::METERED) && !self.leaves_at_once(kernel) => {
                kernel.at_offset(Box::new(move |reached| {
                    if reached {
                        current::with(|kernel| {
                            self.hand_over(Some(kernel), &kernel.mail.ports, message, letter)
                        });
                    }
                }))
            }
            Some(kernel) => self.hand_over(Some(kernel), &kernel.mail.ports, message, letter),
            None if letter.delay != Span::ZERO => current::no_simulation(),
            // A mailbox can be filled before any simulation exists. Only a delay needs a clock.
            None => Ports::of_thread().into_iter().zip([message]).for_each(|(ports, message)| {
                self.hand_over(None, &ports, message, letter);
            }),
        });
    }

    /// Whether the running code is operated, and this leads to another thread, which need not wait for its end.
    fn leaves_at_once(self, kernel: &Kernel) -> bool {
        kernel.is(mode::LIVE)
            && (self.is_direct() && self.id.home != kernel.mail.ports.home)
            && kernel.metering.meter.borrow().is_on_the_wall()
    }

    fn hand_over<M: 'static>(self, kernel: Option<&Kernel>, ports: &Ports, message: M, letter: Letter) {
        let gateway = ports.gateway.as_deref().filter(|_| self.id.home != ports.home && self.id.is_in_pod());
        assert!(
            self.id.home == ports.home || gateway.is_some(),
            "a `{}` was sent to a mailbox of another thread",
            type_name::<M>()
        );
        let Letter { delay: span, site: location, name, sent, sender, continues } = letter;
        let delay: Duration = duration(span.nanos());
        let now = kernel.map_or(Time::ZERO, |kernel| match kernel.is(mode::LIVE) {
            true => kernel.shown_now(),
            false => kernel.events.now(),
        });
        let sent = kernel.map_or(Key::NONE, |kernel| {
            // The message takes a stamp of its own, by which observers match its receipt to its sending.
            let key = Key::sent(sent.unwrap_or(now), kernel.events.next_stamp());
            kernel.emit(|| Event::Sent {
                id: kernel.events.serial(key.stamp),
                message: name,
                delay,
                location,
                continues: continues.map(|stamp| kernel.events.serial(stamp)),
                owner: self.owner(kernel).map_or(0, |owner| kernel.number_of(owner)),
                entrance: if self.is_direct() { 0 } else { self.via.number.wrapping_add(1) },
            });
            key
        });
        let envelope = Envelope { sent, message };
        match (kernel, gateway) {
            (Some(kernel), _) if !self.is_direct() => kernel.go_through_after(self, envelope, span),
            // An entrance ends with its simulation.
            (None, _) if !self.is_direct() => {}
            (Some(kernel), Some(gateway)) => {
                let (to, id, sent) = (Address(self.id), kernel.events.serial(sent.stamp), sent.time());
                let (message, held) = (Box::new(envelope.message), duration(kernel.wait_for_thread()));
                gateway.send(now, Parcel { to, message, type_name: name, id, sent, delay, held, location });
            }
            (Some(kernel), None) if span != Span::ZERO => kernel.send_later(self.id, envelope, span),
            _ => ports.deliver(kernel, self.id, envelope, sender),
        }
    }
}
