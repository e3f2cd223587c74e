//! Waking entities: directly from our own waits, and through real wakers for everyone else's.

use std::fmt;
use std::panic::Location;
use std::sync::{Arc, Weak};
use std::task::{Context, Wake, Waker};

use super::current;
use super::meter::Effect;
use super::observer::Event;
use super::remote::{EntityWaker, PollWaker, Remote};
use super::state::{Kernel, mode};
use super::task::flag;
use super::waiter::{Entity, Ticket, WaitList, Waiter};
use crate::error::Site;
use crate::raw::Lender;

impl Wake for EntityWaker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if let Some(remote) = self.remote.upgrade() {
            wake_from_anywhere(&remote, self.entity);
        }
    }
}

/// A run that waits for the outside must learn that there may be nothing left to wait for.
impl Drop for EntityWaker {
    fn drop(&mut self) {
        // The weak pointer goes before the listener is called, because the listener counts those pointers.
        let remote = std::mem::take(&mut self.remote).upgrade();
        remote.inspect(|remote| remote.notify());
    }
}

impl Lender for PollWaker {
    fn wake(&self) {
        wake_from_anywhere(&self.remote, self.entity());
    }

    fn to_waker(&self) -> Waker {
        let entity = self.entity();
        let new = || Arc::new(EntityWaker { entity, remote: Arc::downgrade(&self.remote) });
        current::if_running(|kernel| {
            // The waker may be cloned on another thread, or inside a nested simulation, where the table of shared
            // clones is out of reach.
            let kernel = kernel.filter(|kernel| std::ptr::eq(&kernel.entities.waker, self));
            let Some(kernel) = kernel.filter(|_| entity != Entity::NOBODY) else { return new().into() };
            // An entity's clones share one allocation. Its being alive tells the search for deadlocks that
            // something unknown may wake the entity.
            let waker = kernel.lent_waker(entity).unwrap_or_else(|| {
                let (mut lent, slot, waker) = (kernel.waits.lent.borrow_mut(), entity.0.slot(), new());
                if lent.len() <= slot {
                    lent.resize_with(slot + 1, Weak::new);
                }
                lent[slot] = Arc::downgrade(&waker);
                waker
            });
            waker.into()
        })
    }
}

/// Wakes an entity from any thread, inside its run or outside it.
pub(crate) fn wake_from_anywhere(remote: &Arc<Remote>, entity: Entity) {
    current::if_running(|kernel| match kernel {
        // A wake from the entity's own run takes its place in the order of events. Any other waits for the loop to
        // collect it.
        Some(kernel) if Arc::ptr_eq(&kernel.entities.waker.remote, remote) => kernel.wake_in_step(entity),
        _ => remote.wake(entity),
    });
}

impl Kernel {
    fn lent_waker(&self, entity: Entity) -> Option<Arc<EntityWaker>> {
        let waker = self.waits.lent.borrow().get(entity.0.slot())?.upgrade();
        waker.filter(|waker| waker.entity == entity)
    }

    /// Whether something has kept a clone of the entity's waker.
    pub(crate) fn has_lent_waker(&self, entity: Entity) -> bool {
        self.lent_waker(entity).is_some()
    }

    /// A wake through a real waker. Measured code runs ahead of the clock, so its wakes wait, like its
    /// messages, until its step has been played out that far.
    fn wake_in_step(&self, entity: Entity) {
        // It may announce anything that a channel of another library has carried.
        if entity != self.entity() {
            self.note_handover::<Waker>(Some(entity));
        }
        // Where all code is measured, the gates keep an entity's own waits behind the code before them.
        if !self.runs_ahead() || (entity == self.entity() && self.is(mode::GATED)) {
            return self.wake_once(entity);
        }
        self.at_offset(self.wake_to_come(entity));
    }

    /// The wake happens even if the step is dropped first: what it announces, such as a message in a
    /// channel, is there all the same, and nothing else would wake the entity.
    pub(crate) fn wake_to_come(&self, entity: Entity) -> Effect {
        self.task(entity).inspect(|task| task.set(flag::WOKEN_EARLY, true));
        Box::new(move |_| {
            current::with_owner(entity, |kernel, task| {
                task.set(flag::WOKEN_EARLY, false);
                if !task.has(flag::WOKEN) {
                    kernel.metering.woken.set(kernel.events.now_key());
                }
                kernel.wake_once(entity);
            });
        })
    }

    /// Whether an entity that measured code has woken has yet to run. More such code must wait for that: a
    /// receiver has a waker in its channel only once it has asked for the next message, and otherwise it would
    /// find that message before its time.
    #[inline(always)]
    pub(crate) fn woken_is_due(&self) -> bool {
        let woken = self.metering.woken.get();
        woken.stamp > self.agenda.firing.get() && woken.time() == self.events.now()
    }

    /// For the kernel's own wakes through a combinator's waker, which are on time already.
    pub(crate) fn at_once(&self, wake: impl FnOnce()) {
        let metered = self.is(mode::METERED);
        self.set_mode(mode::METERED, false);
        wake();
        self.set_mode(mode::METERED, metered);
    }

    /// Any number of these before the entity's next poll give one poll.
    pub(crate) fn wake_once(&self, entity: Entity) {
        if let Some(task) = self.task(entity).filter(|task| !task.has(flag::WOKEN)) {
            task.set(flag::WOKEN, true);
            self.queue_poll(entity);
        }
    }

    pub(crate) fn queue_poll(&self, entity: Entity) {
        self.events.push_now(entity.0);
        self.emit(|| Event::Woke { entity: self.number_of(entity) });
    }

    #[inline(always)]
    pub(crate) fn waiter(&self, cx: &Context<'_>, site: Site) -> Waiter {
        #[cold]
        #[inline(never)]
        fn relay(kernel: &Kernel, waker: &Waker) -> Box<Waker> {
            kernel.entities.head.with(|head| head.map(|head| head.extra().relayed.set(true)));
            Box::new(waker.clone())
        }
        // A combinator such as `FuturesUnordered` polls only the futures whose own waker was woken, so polling the
        // entity would not be enough.
        let relay = (!self.owns(cx.waker())).then(|| relay(self, cx.waker()));
        Waiter { entity: self.entity(), relay, site }
    }

    #[inline(always)]
    pub(crate) fn wake(&self, waiter: Waiter) {
        // Set-up code may wake an entity of another simulation, and observers must be told of the wake.
        if waiter.relay.is_some() || self.is(mode::OUTSIDE | mode::OBSERVED) {
            return wake_slowly(waiter);
        }
        self.events.push_now(waiter.entity.0);
    }

    /// Puts the running wait in `list`, in place of the ticket that it held.
    #[inline(always)]
    pub(crate) fn join_list(&self, list: &WaitList, ticket: &mut Ticket, cx: &Context<'_>, site: Site) {
        if !ticket.has_waited() {
            self.note_wait();
        }
        // A wait can be polled without having been woken, and must not be in the list twice.
        list.remove(*ticket);
        *ticket = if self.owns(cx.waker()) {
            list.add_entity(self.entity(), site)
        } else {
            list.add(self.waiter(cx, site))
        };
    }
}

#[cold]
#[inline(never)]
fn wake_slowly(waiter: Waiter) {
    match waiter.relay {
        Some(waker) => current::if_running(|kernel| match kernel {
            Some(kernel) => kernel.at_once(|| waker.wake()),
            None => waker.wake(),
        }),
        None => wake_wherever(waiter.entity),
    }
}

/// Wakes an entity in whichever of the thread's simulations has it.
pub(crate) fn wake_wherever(entity: Entity) {
    current::with_owner(entity, |kernel, _| kernel.queue_poll(entity));
}

impl Waiter {
    /// The wait that is being polled with `cx`. Reports of a stuck run show `location`.
    ///
    /// # Panics
    /// Outside a run.
    #[inline(always)]
    pub fn new(cx: &Context<'_>, location: &'static Location<'static>) -> Waiter {
        current::running(
            #[inline(always)]
            |kernel| {
                kernel.note_wait();
                kernel.waits.custom.note(kernel.entity(), kernel.events.now(), location);
                kernel.waiter(cx, location)
            },
        )
    }

    /// Has the wait polled again, after everything that is already due at this instant.
    ///
    /// That is so in measured code too. To act at the offset that such code has reached, call this in
    /// [`in_step`](crate::wait::in_step).
    #[inline]
    pub fn wake(self) {
        current::if_running(|kernel| match kernel {
            Some(kernel) => kernel.wake(self),
            None => wake_slowly(self),
        });
    }
}

impl fmt::Debug for Waiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Waiter({})", self.site)
    }
}
