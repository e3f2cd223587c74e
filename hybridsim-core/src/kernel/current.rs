//! How code finds its simulation without being passed one.
//!
//! During a run that is the running simulation. Outside a run it is the one that this thread most
//! recently made or used.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use super::ports::Ports;
use super::state::{Kernel, mode};
use super::task::Task;
use super::waiter::Entity;
use crate::error::Site;
use crate::raw::Scoped;
use crate::time::{Delay, Span};

thread_local! {
    static RUNNING: Scoped<Kernel> = const { Scoped::new() };
    /// The thread's simulations, the most recently used last.
    static LIVE: RefCell<Vec<Weak<Kernel>>> = const { RefCell::new(Vec::new()) };
}

pub(crate) fn make_latest(kernel: &Rc<Kernel>) {
    // A simulation may be used in the destructor of a thread-local, after this list has gone.
    let _ = LIVE.try_with(|live| {
        let mut live = live.borrow_mut();
        if live.last().is_none_or(|last| last.as_ptr() != Rc::as_ptr(kernel)) {
            live.retain(|other| other.strong_count() != 0 && other.as_ptr() != Rc::as_ptr(kernel));
            live.push(Rc::downgrade(kernel));
        }
    });
}

/// Takes a simulation that has been dropped, but may have been leaked, off the thread's list.
pub(crate) fn forget(kernel: &Kernel) {
    let _ = LIVE.try_with(|live| live.borrow_mut().retain(|other| !std::ptr::eq(other.as_ptr(), kernel)));
}

pub(crate) fn latest(mut wanted: impl FnMut(&Kernel) -> bool) -> Option<Rc<Kernel>> {
    LIVE.try_with(|live| live.borrow().iter().rev().filter_map(Weak::upgrade).find(|kernel| wanted(kernel)))
        .ok()?
}

/// Makes `kernel` current for a run.
pub(crate) fn run<R>(kernel: &Kernel, body: impl FnOnce() -> R) -> R {
    struct Leave<'a>(&'a Cell<u32>);
    impl Drop for Leave<'_> {
        fn drop(&mut self) {
            self.0.update(|depth| depth - 1);
        }
    }
    kernel.agenda.depth.update(|depth| depth + 1);
    let _leave = Leave(&kernel.agenda.depth);
    RUNNING.with(|running| running.set(kernel, body))
}

/// Makes `kernel` current on a thread that is not its own, and may outlast any one run.
pub(crate) fn visit<R>(kernel: &Kernel, body: impl FnOnce() -> R) -> R {
    RUNNING.with(|running| running.set(kernel, body))
}

/// Makes `kernel` current for set-up code.
pub(crate) fn enter<R>(kernel: &Kernel, body: impl FnOnce() -> R) -> R {
    struct Restore<'a>(&'a Kernel, bool);
    impl Drop for Restore<'_> {
        fn drop(&mut self) {
            self.0.set_mode(mode::OUTSIDE, self.1);
        }
    }
    // An entity may enter its own simulation, so the bit is restored and not just cleared.
    let _restore = Restore(kernel, kernel.is(mode::OUTSIDE));
    kernel.set_mode(mode::OUTSIDE, true);
    run(kernel, body)
}

/// The simulation that is running or has been entered, if any.
#[inline(always)]
pub(crate) fn if_running<R>(body: impl FnOnce(Option<&Kernel>) -> R) -> R {
    Scoped::with_local(&RUNNING, body)
}

/// For polls, which make sense only during a run.
#[inline(always)]
pub(crate) fn running<R>(body: impl FnOnce(&Kernel) -> R) -> R {
    #[cold]
    fn not_running() -> ! {
        panic!(
            "a hybridsim future was polled outside a simulation: pass it to `spawn` or `Simulation::block_on`"
        )
    }
    if_running(
        #[inline(always)]
        |kernel| body(kernel.unwrap_or_else(|| not_running())),
    )
}

/// The current simulation, if the thread has one.
#[inline(always)]
pub(crate) fn if_any<R>(body: impl FnOnce(Option<&Kernel>) -> R) -> R {
    #[cold]
    #[inline(never)]
    fn outside<R>(body: impl FnOnce(Option<&Kernel>) -> R) -> R {
        match latest(|_| true) {
            Some(kernel) => enter(&kernel, || body(Some(&kernel))),
            None => body(None),
        }
    }
    if_running(
        #[inline(always)]
        |kernel| if kernel.is_some() { body(kernel) } else { outside(body) },
    )
}

/// The current simulation.
#[inline(always)]
pub(crate) fn with<R>(body: impl FnOnce(&Kernel) -> R) -> R {
    if_any(
        #[inline(always)]
        |kernel| body(kernel.unwrap_or_else(|| no_simulation())),
    )
}

/// The current simulation, which outside a run is not entered: `body` must use only the reference.
#[inline(always)]
pub(crate) fn borrow<R>(body: impl FnOnce(&Kernel) -> R) -> R {
    #[cold]
    #[inline(never)]
    fn outside() -> Rc<Kernel> {
        latest(|_| true).unwrap_or_else(|| no_simulation())
    }
    if_running(
        #[inline(always)]
        |running| {
            let kept;
            body(match running {
                Some(kernel) => kernel,
                None => {
                    kept = outside();
                    &kept
                }
            })
        },
    )
}

#[cold]
pub(crate) fn no_simulation() -> ! {
    assert!(
        LIVE.try_with(|_| ()).is_ok(),
        "the thread is ending, and has forgotten its simulations: make this call inside `Simulation::enter`"
    );
    panic!("there is no simulation on this thread: call `Simulation::new` first")
}

/// The table that new mailboxes go in. `None` only while the thread is ending.
pub(crate) fn ports() -> Option<Rc<Ports>> {
    if_running(|kernel| kernel.map(|kernel| kernel.mail.ports.clone())).or_else(Ports::of_thread)
}

/// Whichever of the thread's simulations the entity lives in.
#[inline]
pub(crate) fn with_owner<R>(entity: Entity, body: impl FnOnce(&Kernel, Task) -> R) -> Option<R> {
    #[cold]
    #[inline(never)]
    fn elsewhere<R>(entity: Entity, body: impl FnOnce(&Kernel, Task) -> R) -> Option<R> {
        // Generations are salted for each simulation, so another simulation's table does not find the entity.
        let kernel = latest(|kernel| kernel.task(entity).is_some())?;
        enter(&kernel, || Some(body(&kernel, kernel.task(entity)?)))
    }
    if_running(|running| match running.and_then(|kernel| Some((kernel, kernel.task(entity)?))) {
        Some((kernel, task)) => Some(body(kernel, task)),
        None => elsewhere(entity, body),
    })
}

/// The length of a delay that the user gave at `site`. A bad one fails the run, and never ends.
#[inline(always)]
pub(crate) fn span_of(delay: impl Delay, site: Site) -> Span {
    #[cold]
    #[inline(never)]
    fn reject(seconds: f64, site: Site) -> Span {
        with(|kernel| kernel.reject_delay(seconds, site))
    }
    delay.span().unwrap_or_else(|seconds| reject(seconds, site))
}
