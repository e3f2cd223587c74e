//! Which simulation a component belongs to, and how it passes to a later one.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use super::current;
use super::state::{Kernel, mode};
use crate::time::Time;

/// The simulation that a [`Component`] was last used in, if any.
#[derive(Default)]
pub struct Home {
    /// The kernel's address, so that the usual test is one comparison. While `kernel` points there, no
    /// other simulation can have it.
    address: Cell<usize>,
    kernel: RefCell<Weak<Kernel>>,
    /// Its simulation's [`ordinal`](Kernel::ordinal).
    ordinal: Cell<u64>,
}

impl Home {
    #[inline(always)]
    pub(crate) fn is(&self, kernel: &Kernel) -> bool {
        self.address.get() == std::ptr::from_ref(kernel).addr()
    }

    /// Whether its simulation is the one that is running or has been entered.
    pub fn is_current(&self) -> bool {
        current::if_running(|kernel| kernel.is_some_and(|kernel| self.is(kernel)))
    }

    /// The time in its simulation, or zero if it has none that is alive.
    pub fn now(&self) -> Time {
        self.alive().map_or(Time::ZERO, |kernel| kernel.now())
    }

    /// Whether the component is in no simulation, and has nothing left of one.
    #[inline]
    pub fn is_vacant(&self) -> bool {
        self.address.get() == 0
    }

    /// Whether its simulation is running or has been entered, here or further up the stack.
    #[inline]
    pub fn is_on_stack(&self) -> bool {
        current::if_running(|kernel| kernel.is_some_and(|kernel| self.is(kernel)))
            || self.alive().is_some_and(|kernel| kernel.agenda.depth.get() != 0)
    }

    /// Whether the component is still as a simulation that has ended left it.
    pub fn has_ended(&self) -> bool {
        !self.is_vacant() && self.alive().is_none()
    }

    /// Its simulation, unless that has ended.
    fn alive(&self) -> Option<Rc<Kernel>> {
        self.kernel.borrow().upgrade().filter(|kernel| !kernel.closing.get())
    }

    /// Runs `body` in the component's own simulation if that is alive, and otherwise as it stands.
    ///
    /// This is for what only ends or takes something, such as a destructor: it never moves the component.
    #[inline]
    pub fn enter<R>(&self, body: impl FnOnce() -> R) -> R {
        let here = current::if_running(|kernel| kernel.is_some_and(|kernel| self.is(kernel)));
        match if here { None } else { self.alive() } {
            Some(kernel) => current::enter(&kernel, body),
            None => body(),
        }
    }
}

/// Something with state that belongs to one simulation at a time: an element, a resource, a link.
///
/// When a later simulation uses it, the earlier one is taken apart if it is still alive. That withdraws
/// every claim on the component through the ordinary destructors, so `clean` has none to deal with, but for
/// those that the user kept outside the simulation. The earlier simulation keeps its report, and running it
/// again gives [`Error::Reused`](crate::Error::Reused). The exception is a simulation that runs inside an
/// entity of the component's own: there the component stays as it is.
pub trait Component {
    /// Where it notes its simulation.
    fn home(&self) -> &Home;

    /// Such as "resource `desk`".
    fn describe(&self) -> String;

    /// Forgets what an earlier simulation did to it. That simulation has been taken apart. The new one is
    /// current, if there is one yet.
    fn clean(&self);

    /// It has come to the current simulation, new or cleaned.
    fn arrived(&self) {}

    /// Makes it part of the simulation that is running or has been entered. Call this as a wait on it
    /// begins, while none of its state is borrowed.
    #[inline(always)]
    fn settle_in(&self) {
        current::if_running(
            #[inline(always)]
            |kernel| {
                if let Some(kernel) = kernel.filter(|kernel| !self.home().is(kernel)) {
                    move_to(self, Some(kernel));
                }
            },
        );
    }

    /// Call this before reading its state. The run of a later simulation sees it clean. Code outside a run
    /// sees what its simulation has left, and so does an entity that has run that simulation itself.
    #[inline]
    fn before_reading(&self) {
        let moves = |kernel: &Kernel| {
            let home = self.home();
            // A home that was made after this simulation began to run is taken for that of a simulation inside one
            // of its entities.
            let inner = kernel.first_run.get().is_some_and(|first| home.ordinal.get() >= first);
            !home.is(kernel) && !inner && (!kernel.is(mode::OUTSIDE) || home.alive().is_none())
        };
        if current::if_running(|kernel| kernel.is_some_and(moves)) {
            self.settle_in();
        }
    }

    /// Runs `change` in the simulation that it is meant for: the one that is running or has been entered,
    /// or else the component's own if that is alive, or else the thread's latest.
    #[inline]
    fn at_home<R>(&self, change: impl FnOnce() -> R) -> R
    where
        Self: Sized,
    {
        if current::if_running(|kernel| kernel.is_some()) {
            self.settle_in();
            return self.home().enter(change);
        }
        match self.home().alive() {
            Some(kernel) => current::enter(&kernel, change),
            None => self.in_current(change),
        }
    }

    /// Makes it part of the current simulation, which outside a run is the thread's latest, and runs `body`
    /// there. This is for what adds it to a simulation, such as naming it in the report.
    fn in_current<R>(&self, body: impl FnOnce() -> R) -> R
    where
        Self: Sized,
    {
        current::if_any(|kernel| {
            if kernel.is_none_or(|kernel| !self.home().is(kernel)) {
                move_to(self, kernel);
            }
            body()
        })
    }
}

#[cold]
#[inline(never)]
fn move_to<C: Component + ?Sized>(component: &C, kernel: Option<&Kernel>) {
    let home = component.home();
    // A destructor in a dying simulation must not take the component from a live one.
    if kernel.is_some_and(|kernel| kernel.closing.get()) {
        return;
    }
    if let Some(earlier) = home.alive() {
        // The earlier simulation is running further up the stack, so it cannot be taken apart.
        if earlier.agenda.depth.get() != 0 {
            return;
        }
        // This comes before the home changes, so that the destructors of its claims still find the component
        // theirs.
        earlier.surrender(component.describe());
    }
    let was_used = home.address.replace(kernel.map_or(0, |kernel| std::ptr::from_ref(kernel).addr())) != 0;
    home.kernel.replace(kernel.map_or_else(Weak::new, |kernel| kernel.this.clone()));
    home.ordinal.set(kernel.map_or(0, |kernel| kernel.ordinal));
    if was_used {
        component.clean();
    }
    if kernel.is_some() {
        component.arrived();
    }
}
