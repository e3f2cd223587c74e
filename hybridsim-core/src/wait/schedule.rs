//! Closures that run at a given time.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fmt;
use std::panic::Location;
use std::rc::{Rc, Weak};

use super::blocker::note_handover;
use crate::error::Site;
use crate::events::{Key, Target};
use crate::kernel::agenda::{Action, action};
use crate::kernel::current;
use crate::kernel::state::{Kernel, mode};
use crate::time::{Delay, IntoTime, Span, Time};

/// Runs `closure` after `delay`.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// let alarm = schedule(60.0, || panic!("nobody came"));
/// schedule(45.0, move || assert!(alarm.cancel()));
/// sim.run()?;
/// assert_eq!(sim.now().as_secs_f64(), 45.0);
/// # Ok::<(), Error>(())
/// ```
#[track_caller]
pub fn schedule(delay: impl Delay, closure: impl FnOnce() + 'static) -> Scheduled {
    note_handover(&closure);
    schedule_own(delay, closure)
}

/// [`schedule`] for a component's own closure, which has none of the running entity's permits.
#[inline]
#[track_caller]
pub fn schedule_own(delay: impl Delay, closure: impl FnOnce() + 'static) -> Scheduled {
    let span = current::span_of(delay, Location::caller());
    current::with(|kernel| Scheduled {
        kernel: kernel.this.clone(),
        place: Place::after(kernel, span, action(closure)),
    })
}

/// [`schedule`] for a closure that runs again and again, for as long as it returns a further delay. It is
/// allocated once.
///
/// The closure is told when it was due, and its delay counts from then. That is now, unless plain code has made an
/// operated run late.
#[track_caller]
pub fn schedule_repeatedly(delay: f64, closure: impl Fn(Time) -> Option<f64> + 'static) {
    struct Repeated<F>(F, Site, Cell<Time>);
    impl<F: Fn(Time) -> Option<f64> + 'static> Repeated<F> {
        #[cold]
        #[inline(never)]
        fn fire_late(self: Rc<Self>, kernel: &Kernel) {
            let due = self.2.get();
            let span = (self.0)(due).map(|delay| current::span_of(delay, self.1));
            if let Some(span) = span.filter(|&span| span != Span::FOREVER) {
                // Counting from the due time keeps the rate of a source, however late the run is.
                self.2.set(due.plus(span.nanos()));
                kernel.schedule(self.2.get().max(kernel.events.now()), self);
            }
        }
    }
    impl<F: Fn(Time) -> Option<f64> + 'static> Action for Repeated<F> {
        fn fire(self: Rc<Self>) {
            current::running(|kernel| {
                if kernel.is(mode::LIVE) {
                    return self.fire_late(kernel);
                }
                if let Some(delay) = (self.0)(kernel.events.now()) {
                    let span = current::span_of(delay, self.1);
                    self.2.set(kernel.events.now().plus(span.nanos()));
                    Place::after(kernel, span, self);
                }
            });
        }
    }
    let site = Location::caller();
    let span = current::span_of(delay, site);
    current::with(|kernel| {
        let due = Cell::new(kernel.events.now().plus(span.nanos()));
        Place::after(kernel, span, Rc::new(Repeated(closure, site, due)))
    });
}

/// Runs `closure` at an instant. One that has passed ends the run with
/// [`Error::Past`](crate::Error::Past).
#[track_caller]
pub fn schedule_at(time: impl IntoTime, closure: impl FnOnce() + 'static) -> Scheduled {
    let site = Location::caller();
    note_handover(&closure);
    current::with(|kernel| match kernel.instant(time, site) {
        Some(time) if time < kernel.events.now() => {
            kernel.fail(kernel.past(time, site));
            // The run has failed, but the caller still needs a handle. The closure is kept and never runs.
            Scheduled::new(kernel, None, closure)
        }
        time => Scheduled::new(kernel, time, closure),
    })
}

/// A closure that has been scheduled. Dropping this handle leaves it scheduled.
#[derive(Clone)]
pub struct Scheduled {
    kernel: Weak<Kernel>,
    place: Place,
}

#[derive(Clone, Copy)]
enum Place {
    Event(Key),
    Unscheduled(u64),
}

impl Place {
    #[inline(always)]
    fn after(kernel: &Kernel, span: Span, closure: Rc<dyn Action>) -> Place {
        // Only measured code runs ahead of the clock, and all but the longest delays fit one word.
        if span.high == 0 && kernel.mode.get() == 0 {
            let key = kernel.agenda.actions.borrow_mut().insert(closure);
            return Place::Event(kernel.events.push_after(span, Target::action(key)));
        }
        let end = || kernel.events.now().plus(kernel.offset()).plus(span.nanos());
        Place::at(kernel, (span != Span::FOREVER).then(end), closure)
    }

    fn at(kernel: &Kernel, time: Option<Time>, closure: Rc<dyn Action>) -> Place {
        match time {
            Some(time) => Place::Event(kernel.schedule(time, closure)),
            None => Place::Unscheduled(kernel.extension::<Unscheduled>().keep(closure)),
        }
    }
}

/// Closures whose time never comes. They are kept, since dropping one would free what it holds.
#[derive(Default)]
pub(crate) struct Unscheduled {
    closures: RefCell<BTreeMap<u64, Rc<dyn Action>>>,
    count: Cell<u64>,
}

impl Unscheduled {
    pub(crate) fn keep(&self, closure: Rc<dyn Action>) -> u64 {
        let number = self.count.replace(self.count.get() + 1);
        self.closures.borrow_mut().insert(number, closure);
        number
    }

    fn take(&self, number: u64) -> Option<Rc<dyn Action>> {
        self.closures.borrow_mut().remove(&number)
    }

    pub(crate) fn take_all(&self) -> impl Iterator<Item = Rc<dyn Action>> + use<> {
        self.closures.take().into_values()
    }
}

impl Scheduled {
    fn new(kernel: &Kernel, time: Option<Time>, closure: impl FnOnce() + 'static) -> Scheduled {
        Scheduled { kernel: kernel.this.clone(), place: Place::at(kernel, time, action(closure)) }
    }

    /// Drops the closure without running it. Returns whether it was still to run.
    pub fn cancel(&self) -> bool {
        let Some(kernel) = self.kernel.upgrade() else { return false };
        let cancel = || match self.place {
            Place::Event(key) => kernel.cancel(key),
            Place::Unscheduled(number) => kernel.extension::<Unscheduled>().take(number).is_some(),
        };
        // The closure's destructors must act on its own simulation.
        if current::if_running(|running| running.is_some_and(|running| std::ptr::eq(running, &*kernel))) {
            cancel()
        } else {
            current::enter(&kernel, cancel)
        }
    }
}

impl fmt::Debug for Scheduled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scheduled").finish_non_exhaustive()
    }
}
