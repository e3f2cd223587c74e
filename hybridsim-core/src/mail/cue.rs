//! Events for things that are lighter than entities, such as packets.
//!
//! Their keeper numbers them, and is called with the number when the event is due. An event has the same
//! place in the order as an entity's wake or timer would, and costs no allocation.

use std::panic::Location;
use std::rc::Rc;

use crate::events::Target;
use crate::kernel::current;
use crate::kernel::ports::Carrier;
use crate::kernel::state::Kernel;
use crate::kernel::waiter::Entity;
use crate::time::{Delay, Span};

/// Keeps things that wait for events. A simulation has one keeper of each type, and drops it as it ends.
pub trait Keeper: Sized + 'static {
    /// One that keeps nothing yet.
    fn new(cues: Cues) -> Self;

    /// The cue with this key is due.
    fn resume(&self, key: u32);

    /// The current simulation's.
    fn current() -> Rc<Self> {
        current::with(|kernel| {
            let make = |carrier| Rc::new(Self::new(Cues { carrier, simulation: kernel.entities.salt }));
            let index = kernel.mail.with_carrier(make, |index, _| index);
            kernel.mail.carriers.borrow()[index].downcast_rc().expect("a carrier keeps its index")
        })
    }
}

impl<K: Keeper> Carrier for K {
    fn arrive(&self, key: u32) -> Option<Entity> {
        self.resume(key);
        None
    }
}

/// Makes the cues of one [`Keeper`].
#[derive(Clone, Copy, Debug)]
pub struct Cues {
    carrier: usize,
    simulation: u32,
}

impl Cues {
    /// The cue that resumes `key`.
    #[inline(always)]
    pub fn of(self, key: usize) -> Cue {
        Cue { target: Target::message(self.carrier, key), simulation: self.simulation }
    }
}

/// What resumes one thing of a [`Keeper`]. Once given it cannot be taken back.
#[derive(Clone, Copy, Debug)]
pub struct Cue {
    target: Target,
    simulation: u32,
}

impl Cue {
    /// Gives it after all that is due at this instant, unless its simulation has ended.
    #[inline(always)]
    pub fn now(self) {
        #[cold]
        #[inline(never)]
        fn elsewhere(cue: Cue) {
            if let Some(kernel) = current::latest(|kernel| cue.is_in(kernel)) {
                kernel.events.push_now(cue.target);
            }
        }
        current::if_running(
            #[inline(always)]
            |kernel| match kernel {
                Some(kernel) if self.is_in(kernel) => _ = kernel.events.push_now(self.target),
                _ => elsewhere(self),
            },
        );
    }

    #[inline(always)]
    fn is_in(self, kernel: &Kernel) -> bool {
        kernel.entities.salt == self.simulation && !kernel.closing.get()
    }

    /// Gives it after `delay`, and returns true. If it would be the very next event, this moves the clock
    /// there and returns false, and the caller goes on in its place. So it must be the last thing that the
    /// event being run has to do.
    #[inline(always)]
    #[track_caller]
    pub fn wait(self, delay: impl Delay) -> bool {
        let span = current::span_of(delay, Location::caller());
        current::running(
            #[inline(always)]
            |kernel| {
                if kernel.nothing_is_due() && (span == Span::ZERO || kernel.events.pass(span)) {
                    return false;
                }
                if span != Span::FOREVER {
                    kernel.sync();
                    kernel.events.push_after(span, self.target);
                }
                true
            },
        )
    }
}

impl Kernel {
    /// Whether an event that is queued now would directly follow the one being run.
    #[inline(always)]
    pub(super) fn nothing_is_due(&self) -> bool {
        // Chores run between two events, and a run of a single event must return after this one.
        let others = self.agenda.chores.get() | self.agenda.single.get();
        !others && !self.events.has_due() && !self.entities.waker.remote.is_pending()
    }
}
