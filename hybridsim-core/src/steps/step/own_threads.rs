//! Steps whose code runs on a thread of their element, in an operated run.
//!
//! Such a step is a hold of unknown length while its code is away. A thread cannot be paused, so the code runs on
//! through preemptions and interrupts. The step ends once the code is back and the element has given it as much
//! time as the code took, which is how a virtual run plays it out.

use std::cell::{Cell, RefCell};
use std::panic::Location;
use std::rc::Rc;
use std::sync::mpsc::{Receiver, Sender, channel};

use slab::Slab;

use crate::kernel::agenda::action;
use crate::kernel::current;
use crate::kernel::live_time::Operation;
use crate::kernel::state::Kernel;
use crate::kernel::stopwatch::Clock;
use crate::steps::parts::Step;
use crate::time::{FOREVER, Time, as_float, nearest};

thread_local! {
    /// On an element's thread, what the running code has charged.
    static CHARGED: Cell<Option<u128>> = const { Cell::new(None) };
}

/// [`charge`](crate::charge) on an element's thread. Anywhere else it does nothing.
#[cold]
pub(crate) fn charge_away(nanos: u128) {
    CHARGED.set(CHARGED.get().map(|charged| charged.saturating_add(nanos)));
}

/// What code reports as it ends. Lengths are in nanoseconds.
struct Return {
    key: usize,
    ended: Time,
    took: u128,
    charged: u128,
}

struct Away {
    steps: RefCell<Slab<Rc<Step>>>,
    returns: (Sender<Return>, Receiver<Return>),
}

impl Default for Away {
    fn default() -> Away {
        Away { steps: RefCell::default(), returns: channel() }
    }
}

impl Step {
    /// Sends its code to a thread of its element. The code must not panic. `cost` is added to its time.
    pub(in crate::steps) fn send_away(
        self: &Rc<Self>,
        kernel: &Kernel,
        clock: Option<Clock>,
        cost: u128,
        code: Box<dyn FnOnce() + Send>,
    ) {
        let Operation { wall, is_fake, threads } =
            kernel.live.operation.borrow().clone().expect("only an operated run sends code away");
        let away = kernel.extension::<Away>();
        let (key, back) = (away.steps.borrow_mut().insert(self.clone()), away.returns.0.clone());
        // On a shared core the wall would count the time of other steps, which the scheduler adds again.
        let by_wall = is_fake || self.activity.clock(kernel, clock) == Clock::Wall;
        let job = move |has_worked: &dyn Fn()| {
            let read = || if by_wall { wall().as_nanos() } else { Clock::ThreadCpu.reading().as_nanos() };
            CHARGED.set(Some(cost));
            let start = read();
            code();
            let (took, charged) = (read() - start, CHARGED.take().unwrap_or(0));
            has_worked();
            // It fails only once the run is over.
            let _ = back.send(Return { key, ended: wall(), took, charged });
        };
        let (element, cores) =
            self.element().map_or((0, usize::MAX), |element| (element.number.get(), element.cores()));
        if let Some(problem) = threads.start(element, cores, Box::new(job)) {
            let place = self.place_name();
            kernel.warn_about(Location::caller(), &problem, || format!("the steps on {place} {problem}"));
        }
        self.warn_of_speed(kernel);
        // The length is not known yet, so the step keeps its element without a timer until `come_back`.
        self.measured(kernel, FOREVER);
    }

    fn come_back(self: &Rc<Self>, kernel: &Kernel, Return { took, charged, .. }: Return) {
        // The step was dropped while its code was away.
        if self.has_ended() {
            return;
        }
        self.catch_up(kernel);
        let speed = self.activity.speed();
        let charged = if speed == 1.0 { charged } else { nearest(as_float(charged) / speed) };
        let length = if self.activity.is_free(kernel) { 0 } else { took.saturating_add(charged) };
        // The way there and back has kept the element too.
        self.length.set(length.max(self.served.get()));
        self.go_on_from_now(kernel);
    }
}

impl Kernel {
    /// Has the steps whose code has ended go on, from the time at which that is noticed. If real code has had the
    /// thread meanwhile, the clock has yet to pass through that time, and they go on from their ends.
    pub(crate) fn take_back_steps(&self) {
        let away = self.extension::<Away>();
        let with_step = |back: Return| {
            let step = away.steps.borrow_mut().remove(back.key);
            (back, step)
        };
        let mut ended = Vec::from_iter(away.returns.1.try_iter().map(with_step));
        // Steps that are noticed together go on in the order of their requests, whichever thread was quicker.
        ended.sort_by_key(|(_, step)| step.number.get());
        for (back, step) in ended {
            let was_busy = self.live.busy_until.get() >= back.ended.as_nanos();
            let time = self.wall().filter(|_| !was_busy).unwrap_or(back.ended).max(self.events.now());
            self.schedule(time, action(move || current::running(|kernel| step.come_back(kernel, back))));
        }
    }

    /// Whether a step waits for code on another thread.
    pub(crate) fn has_steps_away(&self) -> bool {
        self.extension::<Away>().steps.borrow().iter().any(|(_, step)| !step.has_ended())
    }
}
