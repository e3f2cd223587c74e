//! A timer that wakes the wait that polls it.

use std::cell::RefCell;
use std::rc::Rc;
use std::task::Context;

use crate::error::Site;
use crate::events::Key;
use crate::kernel::agenda::Action;
use crate::kernel::current;
use crate::kernel::state::Kernel;
use crate::kernel::waiter::{Entity, Waiter};
use crate::time::{Span, Time};

/// Wakes a wait that stands behind a combinator's waker.
struct Relay(RefCell<Option<Waiter>>);

impl Action for Relay {
    fn fire(self: Rc<Self>) {
        if let Some(waiter) = self.0.take() {
            current::running(|kernel| kernel.run_waiter(waiter));
        }
    }

    fn owner(&self) -> Entity {
        self.0.borrow().as_ref().map_or(Entity::NOBODY, |waiter| waiter.entity)
    }

    fn redirect(&self, waiter: Waiter) {
        self.0.replace(Some(waiter));
    }
}

pub(crate) enum Timer {
    /// It starts when first polled.
    Idle(Span),
    /// The event names the entity, so nothing is allocated.
    Direct(Key, Entity),
    /// With the relay's place among the kernel's actions.
    Relayed(Key, usize),
    Never,
    Expired,
}

impl Timer {
    #[inline(always)]
    pub(crate) fn is_idle(&self) -> bool {
        matches!(self, Timer::Idle(_))
    }

    /// Whether its own event is being run.
    pub(crate) fn is_firing(&self, kernel: &Kernel) -> bool {
        matches!(self, Timer::Direct(key, _) | Timer::Relayed(key, _) if key.stamp == kernel.agenda.firing.get())
    }

    /// Whether its event is due, but comes after the one being run.
    pub(crate) fn is_behind(&self, kernel: &Kernel) -> bool {
        matches!(self, Timer::Direct(key, _) | Timer::Relayed(key, _)
            if key.time() == kernel.events.now() && key.stamp > kernel.agenda.firing.get())
    }

    /// Whether it has expired. A timer of no length expires on its second poll.
    #[inline(always)]
    pub(crate) fn poll(&mut self, kernel: &Kernel, cx: &Context<'_>, site: Site) -> bool {
        match *self {
            Timer::Idle(span) if span.high == 0 && kernel.owns(cx.waker()) => {
                let entity = kernel.entity();
                self.put(Timer::Direct(kernel.events.push_after(span, entity.0), entity));
                false
            }
            Timer::Direct(key, _) if key.stamp == kernel.agenda.firing.get() => {
                self.put(Timer::Expired);
                true
            }
            _ => self.poll_slowly(kernel, cx, site),
        }
    }

    /// Replaces a state that has no event to cancel.
    #[inline(always)]
    fn put(&mut self, state: Timer) {
        std::mem::forget(std::mem::replace(self, state));
    }

    #[inline(never)]
    fn poll_slowly(&mut self, kernel: &Kernel, cx: &Context<'_>, site: Site) -> bool {
        let now = kernel.events.now();
        match self {
            Timer::Expired => return true,
            Timer::Never => {}
            Timer::Idle(Span::FOREVER) => *self = Timer::Never,
            Timer::Idle(span) => *self = Timer::at(now.plus(span.nanos()), kernel, cx, site),
            // Another event of this instant has brought the poll. The assignment drops the old state, which cancels
            // its event.
            Timer::Direct(key, _) | Timer::Relayed(key, _) if key.time() <= now => {
                *self = Timer::Expired;
                return true;
            }
            Timer::Direct(_, entity) if *entity == kernel.entity() && kernel.owns(cx.waker()) => {}
            // The future has moved to another entity or under a combinator, so its event would wake the wrong one.
            Timer::Direct(key, _) => *self = Timer::at(key.time(), kernel, cx, site),
            Timer::Relayed(_, place) => {
                let relay = kernel.agenda.actions.borrow().get(*place).cloned();
                relay.inspect(|relay| relay.redirect(kernel.waiter(cx, site)));
            }
        }
        false
    }

    fn at(time: Time, kernel: &Kernel, cx: &Context<'_>, site: Site) -> Timer {
        if kernel.owns(cx.waker()) {
            return Timer::Direct(kernel.events.push_at(time, kernel.entity().0), kernel.entity());
        }
        let relay = Rc::new(Relay(RefCell::new(Some(kernel.waiter(cx, site)))));
        // This is the key that `schedule` is about to give the relay.
        let place = kernel.agenda.actions.borrow().vacant_key();
        Timer::Relayed(kernel.schedule(time, relay), place)
    }

    #[inline(always)]
    pub(crate) fn stop(&mut self, kernel: &Kernel) {
        if let Timer::Direct(key, _) | Timer::Relayed(key, _) = *self {
            kernel.cancel(key);
        }
        self.put(Timer::Never);
    }
}

impl Drop for Timer {
    #[inline(always)]
    fn drop(&mut self) {
        #[inline(never)]
        fn cancel(key: Key) {
            // This may be another simulation than the timer's. Stamps are salted, so the key then finds nothing.
            current::if_any(|kernel| kernel.map(|kernel| kernel.cancel(key)));
        }
        if let Timer::Direct(key, _) | Timer::Relayed(key, _) = *self {
            cancel(key);
        }
    }
}
