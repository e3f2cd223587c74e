//! A thread of a host, as its own code sees it: how it waits, and how it fails.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use hybridsim_core::hooks::tell_progress;
use hybridsim_core::unmeasured;
use tracing_core::dispatcher::{self, DefaultGuard, Dispatch};
use tracing_core::subscriber::NoSubscriber;

use crate::costs::SystemCosts;
use crate::entropy::Entropy;
use crate::outcome::{Outcome, Stop};
use crate::parts::{Life, Process, Thread, Why};
use crate::sys::threads::register_with_parking_lot;
use crate::wakeup::Limit;

/// So many yields in a row are a spin, which then sleeps at each, so that the rest of the model can go on.
const SPIN: u32 = 100;
const NAP: Duration = Duration::from_micros(1);

/// An address in the caller's frame.
#[inline(never)]
pub(crate) fn stack_depth() -> usize {
    let local = 0_u8;
    std::hint::black_box(&raw const local).addr()
}

impl Thread {
    pub(crate) fn new(process: &Rc<Process>) -> Rc<Thread> {
        let number = process.made.replace(process.made.get() + 1);
        Rc::new(Thread {
            process: process.clone(),
            baton: Arc::default(),
            wakeup: Arc::default(),
            number,
            id: Cell::new(0),
            entity: Cell::new(None),
            why: Cell::new(Why::Ready),
            limit: Cell::new(Limit::Never),
            joiner: Cell::new(None),
            is_ending: Cell::new(false),
            is_pooled: Cell::new(false),
            is_worker: Cell::new(false),
            stack_base: Cell::new(0),
            first_readings: Cell::default(),
            yields: Cell::new(0),
            idled: Cell::default(),
            cpu_time: Cell::default(),
            vain_tries: Cell::new(0),
            last_reading: Cell::default(),
            entropy: RefCell::new(Entropy::new(process.seed, number)),
            subscriber: dispatcher::get_default(Dispatch::clone),
        })
    }

    /// Has `create` make the system's thread for a new one of this process.
    pub(crate) fn make_thread<R>(&self, create: impl FnOnce(Rc<Thread>) -> R) -> R {
        self.spend(|costs| costs.thread);
        tell_progress(false);
        unmeasured(|| create(Thread::new(&self.process)))
    }

    /// What the new thread does before its first turn.
    pub(crate) fn prepare(&self) -> Option<DefaultGuard> {
        self.stack_base.set(stack_depth());
        // A thread's first use of parking_lot may grow a table of the process, which reads the clock. A reading
        // that only some runs make would keep recorded costs from being replayed.
        register_with_parking_lot();
        (!self.subscriber.is::<NoSubscriber>()).then(|| dispatcher::set_default(&self.subscriber))
    }

    #[inline]
    pub(crate) fn in_simulation<R>(&self, body: impl FnOnce() -> R) -> R {
        if self.is_ending.get() { self.process.guest.enter(body) } else { body() }
    }

    pub(crate) fn begin_to_end(&self) {
        self.is_ending.set(true);
    }

    pub(crate) fn end(&self) {
        self.why.set(Why::Ended);
    }

    /// Ends the thread's step, and waits to be woken. Returns false if the limit has passed instead.
    pub(crate) fn wait(&self, why: Why, limit: &mut Limit) -> bool {
        let Process { guest, cpu_time, .. } = &*self.process;
        let cost = Duration::from_nanos(guest.offset() as u64);
        [cpu_time, &self.cpu_time].iter().for_each(|total| total.set(total.get() + cost));
        self.why.set(why);
        self.limit.set(*limit);
        // A thread may wait in the middle of a poll, whose task then has the end of this turn and the start of the next.
        tell_progress(false);
        self.baton.suspend(guest);
        tell_progress(false);
        // The entity has turned a length into a fixed time, so a caller that waits again keeps its deadline.
        *limit = self.limit.get();
        self.yields.set(0);
        let idled = self.idled.take();
        if !idled.is_zero() {
            self.vain_tries.set(0);
            // A core that has only just become idle is quick to wake.
            self.spend(|costs| costs.wake.min(idled));
        }
        self.wakeup.is_woken()
    }

    /// Lets the rest of the model get as far as this thread has. Returns false if its process has ended meanwhile.
    pub(crate) fn catch_up(&self, why: Why) -> bool {
        let Process { guest, life, .. } = &*self.process;
        let before = life.get();
        // A wait that is over before it begins does nothing but end the step, which lets its cost be played out.
        if guest.offset() != 0 && !guest.is_unmeasured() {
            self.wakeup.set(true);
            self.wait(why, &mut Limit::Never);
        }
        life.get() == before
    }

    pub(crate) fn sleep(&self, limit: Limit) {
        self.sleep_for(Why::Sleep, limit);
    }

    pub(crate) fn sleep_for(&self, why: Why, mut limit: Limit) {
        self.wakeup.set(false);
        while self.wait(why, &mut limit) {
            self.wakeup.set(false);
        }
    }

    /// The first few yields are real. Locks make those while a real thread has them, which must not show in the run.
    pub(crate) fn yield_now(&self) -> Outcome<()> {
        if self.yields.replace(self.yields.get() + 1) < SPIN {
            return Err(Stop::Pass);
        }
        self.sleep(Limit::After(NAP));
        self.yields.set(SPIN);
        Ok(())
    }

    /// A call has found nothing. A spin on such calls must let what it waits for arrive.
    pub(crate) fn note_vain_try(&self) {
        let tries = self.vain_tries.get().saturating_add(1);
        if tries > 10 * SPIN {
            self.sleep(Limit::After(NAP));
        }
        self.vain_tries.set(tries);
    }

    pub(crate) fn note_progress(&self) {
        self.vain_tries.set(0);
    }

    /// Waits until the thread `id` has ended, if it is one of this process.
    pub(crate) fn join(&self, id: libc::pthread_t) {
        let other = self.process.threads.borrow().iter().rfind(|thread| thread.id.get() == id).cloned();
        let Some(other) = other else { return };
        // One that has ended may have been ahead of the clock, and is on the list until that has caught up.
        while self.process.threads.borrow().iter().any(|thread| Rc::ptr_eq(thread, &other)) {
            self.wakeup.set(false);
            other.joiner.set(Some(self.wakeup.clone()));
            self.wait(Why::Lock, &mut Limit::Never);
        }
    }

    /// Charges what the kernel would have cost.
    #[inline]
    pub(crate) fn spend(&self, cost: impl FnOnce(&SystemCosts) -> Duration) {
        let guest = &self.process.guest;
        let given = self.process.fabric.costs.get();
        if (given.is_some() || guest.is_timed()) && !guest.is_unmeasured() {
            let costs = given.unwrap_or_else(SystemCosts::measured);
            guest.add_cost(cost(&costs).as_nanos() as u64);
        }
    }

    /// Ends the run, because the program has used `what`. Gives the error for the call.
    pub(crate) fn refuse(&self, what: &str, cure: &str) -> Stop {
        self.fail(format!("it has used {what}, which a host cannot simulate. {cure}"));
        Stop::Error(libc::ENOSYS)
    }

    /// Ends the run, unless the process has ended already.
    pub(crate) fn fail(&self, message: String) {
        if self.process.is_running() {
            self.process.guest.refuse(self.process.describe(), message);
        }
    }

    pub(crate) fn abandon(&self) -> ! {
        loop {
            self.wait(Why::Abandoned, &mut Limit::Never);
        }
    }

    /// Whether it can have a turn although its process has ended, without doing more than finish its poll or
    /// clean up. A simulation that is dropped lets blocking jobs finish too, as a runtime does.
    pub(crate) fn may_wind_up(&self) -> bool {
        match self.why.get() {
            Why::Ready | Why::Charging | Why::File => true,
            Why::Events | Why::Lock => self.wakeup.is_woken(),
            Why::Sleep | Why::Socket => {
                self.process.life.get() == Life::Closing && (self.is_pooled.get() || self.number == 0)
            }
            Why::Running | Why::Abandoned | Why::Ended => false,
        }
    }
}
