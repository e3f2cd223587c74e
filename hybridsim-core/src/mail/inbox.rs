//! Inboxes: the receiving side of a mailbox.

use std::fmt;
use std::panic::Location;
use std::pin::pin;

use super::addr::{Addr, EntityAddr, Messages};
use super::guard::{Any, Arms, If};
use super::mailbox::Mailbox;
use super::receive::Receive;
use super::store::{Envelope, Store};
use crate::entity::spawn::{Blueprint, blueprint};
use crate::error::Site;
use crate::kernel::current;
use crate::kernel::waiter::Entity;
use crate::steps::interrupt::{Region, bounded, cross_edge};
use crate::time::Time;

/// Makes a mailbox, and returns its address and its inbox.
///
/// A mailbox has no limit on its length. It takes 48 bytes, and making one usually allocates nothing, so each
/// request can have its own mailbox for the reply.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// let (addr, inbox) = mailbox::<u32>();
/// addr.send_after(2.0, 10);
/// addr.send_after(1.0, 7);
/// sim.block_on(async {
///     assert_eq!(inbox.wait_until(|number| number % 2 == 0).await, 10);
///     assert_eq!(inbox.recv().await, 7);
/// })?;
/// # Ok::<(), Error>(())
/// ```
#[inline]
pub fn mailbox<M: 'static>() -> (Addr<M>, Inbox<M>) {
    let inbox = Inbox(Mailbox::open());
    (inbox.addr(), inbox)
}

/// The inbox of a function with `#[entity]`.
pub fn entity_inbox<E: Messages>() -> Inbox<E> {
    let mailbox = Mailbox::open();
    mailbox.store.name.set(E::name);
    if let Some(shelf) = &mut mailbox.ports.table.borrow_mut().shelves[mailbox.store.number as usize] {
        // An `Addr` for one of the enum's types does not know the enum. So the table keeps a function that wraps
        // such a message.
        shelf.push_part = |store, slot, part, sent| {
            if let Some(store) = store.downcast::<Store<E>>()
                && let Some(message) = E::wrap(part)
            {
                store.push(slot, Envelope { sent, message });
            }
        };
    }
    Inbox(mailbox)
}

/// The typed address of an inbox from [`entity_inbox`].
pub fn entity_addr<E: Messages>(inbox: &Inbox<E>) -> EntityAddr<E> {
    EntityAddr::new(inbox.0.id())
}

/// The blueprint of a function with `#[entity]` that has an inbox.
#[inline(always)]
pub fn receiver<F, E>(addr: EntityAddr<E>, future: F) -> Blueprint<F, EntityAddr<E>> {
    let mut blueprint = blueprint(addr, future);
    blueprint.inbox = Some(addr.0);
    blueprint
}

/// The receive of a `wait_until!`. Its arms match no message whose `variant_bit` is not among `VARIANTS`.
/// They are `PURE` if none has an `if`.
#[track_caller]
#[inline(always)]
pub fn select<
    const VARIANTS: u16,
    const PURE: bool,
    M,
    B: Fn(&M) -> u16,
    C: FnMut(M, Time) -> (M, Option<usize>),
>(
    inbox: &Inbox<M>,
    variant_bit: B,
    arms: C,
) -> Receive<'_, M, Arms<VARIANTS, PURE, B, C>> {
    Receive::new(&inbox.0, Arms(variant_bit, arms), Location::caller())
}

/// Where a mailbox's messages are received. Dropping it closes the mailbox.
///
/// Every receive is cancel-safe: dropping it, as a [`timeout`](crate::timeout) does, loses no message.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// let (addr, inbox) = mailbox();
/// addr.send_after(5.0, "reply");
/// sim.block_on(async {
///     assert!(timeout(1.0, inbox.recv()).await.is_err());
///     assert_eq!(inbox.recv().with_send_time().await, ("reply", Time::ZERO));
/// })?;
/// # Ok::<(), Error>(())
/// ```
pub struct Inbox<M>(Mailbox<M>);

/// What becomes of an interrupted step once its handler has run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Then<T> {
    /// It goes on with the work that it had left.
    Resume,
    /// It is dropped and made anew.
    Restart,
    /// It is dropped, and this stands for its result.
    Abandon(T),
}

impl<M: 'static> Inbox<M> {
    /// The mailbox's address.
    pub fn addr(&self) -> Addr<M> {
        Addr::new(self.0.id())
    }

    /// The number of messages that have arrived and not been received.
    pub fn len(&self) -> usize {
        self.0.with_slot(|slot, _| slot.len as usize)
    }

    /// Whether no message waits.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Receives the oldest message.
    #[inline(always)]
    #[track_caller]
    pub fn recv(&self) -> Receive<'_, M> {
        Receive::new(&self.0, Any, Location::caller())
    }

    /// Takes the oldest message, if one has arrived.
    pub fn try_recv(&self) -> Option<M> {
        let (_, envelope) = self.recv().take(Entity::current())?;
        Some(current::if_running(|kernel| match kernel {
            Some(kernel) => envelope.announced(kernel).message,
            None => envelope.message,
        }))
    }

    /// Receives the oldest message that `guard` accepts. The others stay, in order.
    ///
    /// The waiting messages are offered to the guard when the wait begins and whenever another
    /// arrives, so it should be quick and have no side effects. A long queue of refused messages is slow.
    #[inline]
    #[track_caller]
    pub fn wait_until<G: FnMut(&M) -> bool>(&self, guard: G) -> Receive<'_, M, If<G>> {
        Receive::new(&self.0, If(guard), Location::caller())
    }

    /// Runs `step`, pausing it to run `handler` for each message that `is_interrupt` accepts.
    ///
    /// The step's holds and measured steps pause at the instant that the message arrives, however
    /// deep in helper functions they are; sleeps and timeouts keep running. The handler runs ahead
    /// of steps queued on the element, and is not itself interrupted by these messages.
    ///
    /// These rules also hold for the `interrupt` block of `wait_until!`:
    ///
    /// - After the handler, the step resumes ahead of the steps that queue for the element.
    /// - A handler can have interrupts of its own.
    /// - A matching message that is already in the mailbox interrupts at once.
    /// - A step that ends at the instant of an interrupt has ended, and the message stays in the mailbox.
    /// - Where interruptible steps are nested, the outermost one that accepts a message takes it.
    /// - Real code is not rolled back. The closure of a [`compute`](crate::compute) has finished before any handler
    ///   runs, so an interrupt only delays its result and its later messages.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// let mut sim = Simulation::new(1);
    /// let (addr, inbox) = mailbox::<f64>();
    /// addr.send_after(1.0, 2.5);
    /// sim.block_on(inbox.interruptible(hold(4.0), |_| true, async |cost| hold(cost).await))?;
    /// assert_eq!(sim.now().as_secs_f64(), 6.5);
    /// # Ok::<(), Error>(())
    /// ```
    #[track_caller]
    pub fn interruptible<S: IntoFuture>(
        &self,
        step: S,
        is_interrupt: impl FnMut(&M) -> bool,
        mut handler: impl AsyncFnMut(M),
    ) -> impl Future<Output = S::Output> {
        let mut step = Some(step);
        let once = move || step.take().expect("a step that is only resumed is made once");
        self.run_interruptible(Location::caller(), once, is_interrupt, async move |message| {
            handler(message).await;
            Then::Resume
        })
    }

    /// Like [`interruptible`](Inbox::interruptible), but the handler says what becomes of the step.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// let mut sim = Simulation::new(1);
    /// let (addr, inbox) = mailbox::<&str>();
    /// addr.send_after(3.0, "crash");
    /// sim.block_on(inbox.interruptible_with(|| hold(4.0), |_| true, async |_| Then::Restart))?;
    /// assert_eq!(sim.now().as_secs_f64(), 7.0);
    /// # Ok::<(), Error>(())
    /// ```
    #[track_caller]
    pub fn interruptible_with<S: IntoFuture>(
        &self,
        make_step: impl FnMut() -> S,
        is_interrupt: impl FnMut(&M) -> bool,
        handler: impl AsyncFnMut(M) -> Then<S::Output>,
    ) -> impl Future<Output = S::Output> {
        self.run_interruptible(Location::caller(), make_step, is_interrupt, handler)
    }

    async fn run_interruptible<S: IntoFuture>(
        &self,
        site: Site,
        mut make_step: impl FnMut() -> S,
        mut is_interrupt: impl FnMut(&M) -> bool,
        mut handler: impl AsyncFnMut(M) -> Then<S::Output>,
    ) -> S::Output {
        let output = 'made: loop {
            let region = Region::open().await;
            // This is declared after the region, so on a restart the step is dropped first, while it is still
            // paused.
            let mut step = pin!(bounded(make_step().into_future()));
            loop {
                match region.run(step.as_mut(), Receive::new(&self.0, If(&mut is_interrupt), site)).await {
                    Ok(output) => break 'made output,
                    Err((_, message, _)) => match region.handle(handler(message)).await {
                        Then::Resume => {}
                        Then::Restart => break,
                        Then::Abandon(output) => break 'made output,
                    },
                }
            }
        };
        cross_edge().await;
        output
    }
}

impl<M: 'static> fmt::Debug for Inbox<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inbox").field("len", &self.len()).finish_non_exhaustive()
    }
}
