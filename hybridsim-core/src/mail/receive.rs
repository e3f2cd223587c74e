//! Taking the oldest message that a guard accepts.

use std::any::type_name;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::guard::{Any, Guard};
use super::mailbox::Mailbox;
use super::store::Envelope;
use crate::error::Site;
use crate::kernel::current;
use crate::kernel::observer::{Event, Wait};
use crate::kernel::slot::NONE;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::waiter::Entity;
use crate::steps::interrupt::Source;
use crate::time::Time;

/// The future of [`Inbox::recv`](crate::Inbox::recv) and [`Inbox::wait_until`](crate::Inbox::wait_until).
#[must_use = "a receive does nothing unless it is awaited"]
pub struct Receive<'a, M, G = Any> {
    mailbox: &'a Mailbox<M>,
    guard: G,
    stage: Stage,
    site: Site,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Fresh,
    /// It has passed `poll_enter`.
    Entered,
    /// It has joined the waiters with this ticket, and may have been woken since.
    Waited(u32),
}

/// A message, the arm that took it and its send time.
pub type Taken<M> = (usize, M, Time);

impl<M> Envelope<M> {
    /// Tells observers that it has been received.
    pub(super) fn announced(self, kernel: &Kernel) -> Self {
        kernel.emit(|| Event::Received { id: kernel.events.serial(self.sent.stamp), to_carry: false });
        self
    }

    #[inline(always)]
    fn open(self, arm: usize) -> Taken<M> {
        (arm, self.message, self.sent.time())
    }
}

impl<'a, M, G: Guard<M>> Receive<'a, M, G> {
    #[inline(always)]
    pub(super) fn new(mailbox: &'a Mailbox<M>, guard: G, site: Site) -> Self {
        Receive { mailbox, guard, stage: Stage::Fresh, site }
    }

    /// Gives the time at which the message was sent as well.
    pub fn with_send_time(mut self) -> impl Future<Output = (M, Time)> + Unpin {
        std::future::poll_fn(move |cx| self.poll_taken(cx).map(|(_, message, sent)| (message, sent)))
    }

    /// Gives everything that the macros need.
    #[doc(hidden)]
    #[inline(always)]
    pub fn taken(mut self) -> impl Future<Output = Taken<M>> + Unpin {
        std::future::poll_fn(
            #[inline(always)]
            move |cx| self.poll_taken(cx),
        )
    }

    /// Removes the oldest message that the guard accepts, and says which arm took it.
    #[inline(always)]
    pub(super) fn take(&mut self, by: Entity) -> Option<(usize, Envelope<M>)> {
        let found = self.mailbox.find(&mut self.guard)?;
        Some(self.mailbox.remove(found, by))
    }

    #[inline(always)]
    fn wait<T>(&mut self, kernel: &Kernel, cx: &Context<'_>) -> Poll<T> {
        match self.stage {
            Stage::Waited(ticket) => self.mailbox.leave(ticket),
            Stage::Fresh | Stage::Entered => kernel.note_wait(),
        }
        let waiter = kernel.waiter(cx, self.site);
        self.stage = Stage::Waited(self.mailbox.with_slot(
            #[inline(always)]
            |slot, crowds| slot.join(waiter, crowds),
        ));
        Poll::Pending
    }

    /// Takes a message or joins the waiters. It does the usual cases in one look at the mailbox: there is
    /// nothing that the guard could take, or the guard is pure and takes the oldest message.
    #[inline(always)]
    fn take_or_wait(&mut self, kernel: &Kernel, cx: &Context<'_>) -> Poll<(usize, Envelope<M>)> {
        let mailbox = self.mailbox;
        let usual = mailbox.with_slot(
            #[inline(always)]
            |slot, _| {
                if let Stage::Waited(ticket) = self.stage {
                    if slot.is_crowded() {
                        return None;
                    }
                    slot.leave_alone(ticket);
                }
                // The messages up to `scanned` are all of variants that this guard never takes.
                let skips = G::VARIANTS != u16::MAX && slot.scanned != NONE && slot.seen & G::VARIANTS == 0;
                if slot.len == 0 || (skips && slot.scanned == slot.last) {
                    if slot.has_waiters() || !kernel.owns(cx.waker()) {
                        return None;
                    }
                    if !matches!(self.stage, Stage::Waited(_)) {
                        kernel.note_wait();
                    }
                    self.stage = Stage::Waited(slot.join_alone(kernel.entity(), self.site));
                    return Some(Poll::Pending);
                }
                // The table is borrowed here, so a guard with the user's code in it must take the general path.
                if !G::PURE || skips {
                    return None;
                }
                let (nodes, at) = (&mut *mailbox.store.nodes.borrow_mut(), slot.first);
                let node = &mut nodes.all[at as usize];
                let sent = node.sent;
                let (message, arm) = self.guard.offer(node.message.take()?, sent.time());
                let Some(arm) = arm else {
                    node.put(message);
                    return None;
                };
                nodes.unlink(slot, NONE, at);
                slot.len -= 1;
                slot.claim(kernel.entity());
                self.stage = Stage::Entered;
                Some(Poll::Ready((arm, Envelope { sent, message })))
            },
        );
        match usual {
            Some(poll) => poll,
            None => {
                // Taken apart and put together, so that only this case's result goes through memory.
                let (arm, Envelope { sent, message }) = ready!(self.search_or_wait(kernel, cx));
                Poll::Ready((arm, Envelope { sent, message }))
            }
        }
    }

    #[inline(never)]
    fn search_or_wait(&mut self, kernel: &Kernel, cx: &Context<'_>) -> Poll<(usize, Envelope<M>)> {
        self.take(kernel.entity()).map_or_else(|| self.wait(kernel, cx), Poll::Ready)
    }

    #[inline(always)]
    fn poll_taken(&mut self, cx: &mut Context<'_>) -> Poll<Taken<M>> {
        current::running(
            #[inline(always)]
            |kernel| {
                if kernel.is(mode::GATED | mode::HALTED | mode::OBSERVED | mode::GUEST) {
                    return self.poll_gated(kernel, cx);
                }
                let (arm, envelope) = ready!(self.take_or_wait(kernel, cx));
                // An entity that keeps sending to itself never returns to the event loop, so its receives count
                // towards a stall.
                kernel.tick(|| kernel.entity().0);
                Poll::Ready(envelope.open(arm))
            },
        )
    }

    #[cold]
    #[inline(never)]
    fn poll_gated(&mut self, kernel: &Kernel, cx: &mut Context<'_>) -> Poll<Taken<M>> {
        if self.stage == Stage::Fresh {
            ready!(kernel.poll_enter(cx));
            self.stage = Stage::Entered;
        }
        let Some(found) = self.mailbox.find(&mut self.guard) else { return self.wait_slowly(kernel, cx) };
        if kernel.poll_leave(cx).is_pending() {
            // The message must stay in the mailbox while the entity queues for its element, or dropping this wait
            // would lose it.
            self.mailbox.put_back(found);
            return Poll::Pending;
        }
        let (arm, envelope) = self.mailbox.remove(found, kernel.entity());
        Poll::Ready(envelope.announced(kernel).open(arm))
    }

    fn wait_slowly<T>(&mut self, kernel: &Kernel, cx: &Context<'_>) -> Poll<T> {
        kernel.emit_wait(Wait::Message(type_name::<M>()), self.site);
        self.wait(kernel, cx)
    }
}

impl<M, G> Unpin for Receive<'_, M, G> {}

impl<M, G: Guard<M>> Future for Receive<'_, M, G> {
    type Output = M;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<M> {
        self.get_mut().poll_taken(cx).map(|(_, message, _)| message)
    }
}

impl<M, G: Guard<M>> Source for Receive<'_, M, G> {
    type Interrupt = Taken<M>;

    #[inline]
    fn poll_interrupt(&mut self, cx: &mut Context<'_>) -> Poll<Taken<M>> {
        current::running(|kernel| {
            // A halted entity would take the message and never handle it.
            if kernel.is(mode::HALTED) {
                cx.waker().wake_by_ref();
                return Poll::Pending;
            }
            self.take_or_wait(kernel, cx).map(|(arm, envelope)| envelope.announced(kernel).open(arm))
        })
    }
}

impl<M, G> Drop for Receive<'_, M, G> {
    #[inline(always)]
    fn drop(&mut self) {
        if let Stage::Waited(ticket) = self.stage {
            self.mailbox.leave(ticket);
        }
    }
}
