//! Consulting an element's scheduler, and carrying out what it decides.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::parts::{Policy, Processor};
use super::scheduling::{Dispatch, Scheduler, Step};
use crate::events::Key;
use crate::kernel::state::Kernel;
use crate::time::Span;

pub(super) struct Scheduled<S> {
    /// With the form for its decisions, which is kept for its room.
    scheduler: RefCell<(S, Dispatch)>,
    cores: usize,
    /// The event of the dispatch that it has asked for.
    alarm: Cell<Key>,
}

impl<S: Scheduler> Scheduled<S> {
    pub(super) fn new(scheduler: S) -> Scheduled<S> {
        let dispatch = Dispatch { steps: Vec::new(), rate: None, alarm: None, uptime: 0 };
        let cores = scheduler.cores();
        Scheduled { scheduler: RefCell::new((scheduler, dispatch)), cores, alarm: Cell::new(Key::NONE) }
    }
}

impl<S: Scheduler> Policy for Scheduled<S> {
    fn cores(&self) -> usize {
        self.cores
    }

    fn consult(&self, kernel: &Kernel, processor: &Rc<Processor>) {
        // Whatever the decisions set off only adds to the news, so this is never entered twice.
        let (scheduler, dispatch) = &mut *self.scheduler.borrow_mut();
        // The braces end the borrow, since the scheduler's code may cause more news.
        while let Some((step, arrived)) = { processor.news.borrow_mut().pop_front() } {
            let step = Step(step);
            if arrived {
                let priority = kernel.entities.table.borrow().get(step.entity()).map(|task| task.priority());
                step.0.priority.set(priority.unwrap_or(0));
                step.0.mark.set(0);
                scheduler.arrive(step);
            } else {
                scheduler.leave(&step);
                // The step's future let go of it while the scheduler still had it, so it has not been recycled yet.
                if Rc::strong_count(&step.0) == 1 {
                    kernel.recycle(step.0);
                }
            }
        }
        (dispatch.rate, dispatch.alarm, dispatch.uptime) = (None, None, processor.uptime(kernel));
        scheduler.dispatch(dispatch);
        carry_out(kernel, processor, dispatch, &self.alarm);
    }

    fn reset(&self) {
        self.alarm.set(Key::NONE);
        self.scheduler.borrow_mut().0.reset();
    }
}

fn carry_out(kernel: &Kernel, processor: &Rc<Processor>, dispatch: &mut Dispatch, alarm: &Cell<Key>) {
    // The rate changes first, so that the steps which start below set their timers by it.
    if let Some(rate) = dispatch.rate.filter(|&rate| rate != processor.rate.get()) {
        processor.rate.set(rate);
        processor.repace(kernel);
    }
    for (Step(step), run) in dispatch.steps.drain(..) {
        if run && step.is_queued() {
            processor.count_queued(kernel, &step, false);
            processor.start(kernel, &step);
        } else if !run && step.preempt(kernel) {
            processor.note_stop(kernel, &step);
            processor.count_queued(kernel, &step, true);
        }
    }
    let delay = dispatch.alarm.filter(|&delay| delay != Span::FOREVER && !processor.is_down());
    let time = delay.filter(|_| !kernel.closing.get()).map(|delay| kernel.events.now().plus(delay.nanos()));
    // Each dispatch replaces the alarm that the one before asked for.
    let earlier = alarm.replace(time.map_or(Key::NONE, |time| kernel.schedule(time, processor.clone())));
    if earlier != Key::NONE {
        kernel.cancel(earlier);
    }
}
