//! An element's side of its steps: its queue, its faults and its statistics.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use super::pace::Pace;
use super::parts::{Activity, Policy, Processor, Statistics, Step};
use crate::kernel::agenda::Action;
use crate::kernel::current;
use crate::kernel::home::Home;
use crate::kernel::observer::{Event, StepState};
use crate::kernel::state::{Kernel, mode};
use crate::kernel::waiter::Entity;
use crate::time::{Time, seconds};

/// The slot of the running step that an element knows by its entity.
pub(super) const FIRST: usize = usize::MAX;

impl Processor {
    pub(super) fn new(name: &str, null: bool) -> Processor {
        Processor {
            name: name.to_owned(),
            home: Home::default(),
            number: Cell::new(0),
            null,
            reported: Cell::new(false),
            has_threads: Cell::new(false),
            speed: Cell::new(1.0),
            clock: Cell::new(None),
            everything: Cell::new(false),
            carry: Cell::new(0.0),
            running: Cell::new(0),
            first: Cell::new(Entity::NOBODY),
            others: RefCell::default(),
            queued: Cell::new(0),
            backlog: Cell::default(),
            queue: RefCell::default(),
            policy: OnceCell::new(),
            news: RefCell::default(),
            rate: Cell::new(1.0),
            on_thread: Cell::default(),
            correction: Cell::new(0.0),
            faults: Cell::new(0),
            outage: Cell::new(0),
            pace: Rc::new(Pace::new()),
            statistics: Statistics::default(),
        }
    }

    /// Forgets a simulation that has been taken apart, and with it all its steps.
    pub(super) fn clean(&self) {
        self.number.set(0);
        self.carry.set(0.0);
        self.rate.set(1.0);
        self.on_thread.take();
        self.correction.set(0.0);
        self.faults.set(0);
        self.outage.set(0);
        self.pace.stop();
        self.policy.get().inspect(|policy| policy.reset());
        let Statistics { busy, queue_length, waiting_time, service_time, throughput } = &self.statistics;
        service_time.renew();
        waiting_time.renew();
        current::if_running(|kernel| {
            busy.renew(kernel, 0.0);
            queue_length.renew(kernel, 0.0);
            throughput.renew(kernel);
        });
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    #[inline(always)]
    pub(crate) fn is_down(&self) -> bool {
        self.faults.get() != 0
    }

    #[inline(always)]
    fn is_null(&self, kernel: &Kernel) -> bool {
        self.null | kernel.metering.all_null.get()
    }

    #[inline(always)]
    pub(super) fn has_steps(&self) -> bool {
        self.queued.get() | self.running.get() != 0
    }

    /// An entity is put on it. Its statistics start, so that one that never gets a step still has them.
    #[inline]
    pub(crate) fn attach(self: &Rc<Self>, kernel: &Kernel) {
        if self.number.get() == 0 {
            kernel.entities.elements.update(|elements| elements + 1);
            self.number.set(kernel.entities.elements.get());
            kernel.list_element(self);
        }
        self.count_running(kernel, self.running.get());
        self.set_queued(kernel, self.queued.get());
    }

    #[inline(always)]
    fn effective_rate(&self) -> f64 {
        if self.is_down() { 0.0 } else { self.rate.get() }
    }

    #[inline(always)]
    fn count_running(&self, kernel: &Kernel, running: usize) {
        let busy = running as isize as f64 * self.effective_rate() + self.correction.get();
        self.statistics.busy.set_at(kernel, kernel.events.now(), busy);
    }

    /// Adds to the two counts of [`on_thread`](Processor::on_thread).
    pub(super) fn count_on_thread(&self, kernel: &Kernel, idle: isize, working: isize) {
        let before = self.on_thread.get();
        let (idle, working) = (before.0.saturating_add_signed(idle), before.1.saturating_add_signed(working));
        self.on_thread.set((idle, working));
        self.correction.set(working.min(1) as f64 - idle as f64 * self.effective_rate());
        self.count_running(kernel, self.running.get());
    }

    pub(super) fn cores(&self) -> usize {
        self.policy.get().map_or(1, |policy| policy.cores())
    }

    #[inline(always)]
    pub(super) fn set_running(&self, kernel: &Kernel, running: usize) {
        self.running.set(running);
        self.count_running(kernel, running);
    }

    #[inline(always)]
    pub(super) fn count_queued(&self, kernel: &Kernel, step: &Step, joins: bool) {
        let (mut backlog, asked) = (self.backlog.get(), Time::ZERO.plus(step.asked.get()));
        if joins {
            backlog.insert(asked)
        } else {
            backlog.remove(asked)
        }
        self.backlog.set(backlog);
        self.set_queued(kernel, backlog.count() as usize);
    }

    #[inline(always)]
    fn set_queued(&self, kernel: &Kernel, queued: usize) {
        self.queued.set(queued);
        self.statistics.queue_length.set_at(kernel, kernel.events.now(), queued as isize as f64);
    }

    /// A step has done all its work.
    #[inline(always)]
    pub(super) fn count_served(&self, kernel: &Kernel, length: u128, waited: u128) {
        let (epoch, now) = (Some(kernel.statistics.epoch_id.get()), kernel.now());
        self.statistics.service_time.record_in(epoch, seconds(length));
        self.statistics.waiting_time.record_in(epoch, seconds(waited));
        self.statistics.throughput.add_at(kernel, now, 1.0);
    }

    #[inline(always)]
    pub(super) fn start(&self, kernel: &Kernel, step: &Rc<Step>) {
        #[inline(never)]
        fn list(processor: &Processor, step: &Rc<Step>) {
            let mut others = processor.others.borrow_mut();
            step.slot.set(others.len());
            others.push(step.clone());
        }
        if self.first.get() == Entity::NOBODY {
            self.first.set(step.entity.get());
            step.slot.set(FIRST);
        } else {
            list(self, step);
        }
        self.set_running(kernel, self.running.get() + 1);
        step.start(kernel);
    }

    #[inline(always)]
    pub(super) fn note_stop(&self, kernel: &Kernel, step: &Step) {
        #[inline(never)]
        fn unlist(processor: &Processor, slot: usize) {
            let mut others = processor.others.borrow_mut();
            others.swap_remove(slot);
            // `swap_remove` has moved the last step into the gap.
            others.get(slot).inspect(|moved| moved.slot.set(slot));
        }
        match step.slot.get() {
            FIRST => self.first.set(Entity::NOBODY),
            slot => unlist(self, slot),
        }
        self.set_running(kernel, self.running.get() - 1);
    }

    #[cold]
    fn running_steps(&self, kernel: &Kernel) -> Vec<Rc<Step>> {
        let mut steps = self.others.borrow().clone();
        if let Some(activity) = kernel.task(self.first.get()).and_then(|task| Activity::existing(&task)) {
            activity.adopt_lone_work(kernel);
            steps.extend(
                activity.steps().into_iter().filter(|step| step.is_running() && step.slot.get() == FIRST),
            );
        }
        // Callers schedule events in this order, so it must not depend on how the list has been shuffled.
        steps.sort_by_key(|step| step.number.get());
        steps
    }

    /// Follows a change of the rate or of the faults.
    pub(super) fn repace(&self, kernel: &Kernel) {
        if !self.pace.is_in_use() {
            // At the first change of rate, the running steps move from the simulation's clock to the element's own.
            self.pace.begin(kernel.events.now());
            self.running_steps(kernel).iter().for_each(|step| step.rearm(kernel));
        }
        self.pace.set_rate(kernel, self.effective_rate());
        match kernel.is(mode::ONE_THREAD) {
            true => self.count_on_thread(kernel, 0, 0),
            false => self.count_running(kernel, self.running.get()),
        }
    }

    pub(super) fn set_faults(self: &Rc<Self>, kernel: &Kernel, faults: u32) {
        if (self.faults.replace(faults) == 0) != (faults == 0) {
            // The time up and the time down add up to now, so one subtraction turns either into the other.
            self.outage.set(kernel.events.now().as_nanos() - self.outage.get());
            if self.policy(kernel).is_some() {
                kernel.defer(self.clone());
            }
            kernel.emit(|| Event::Fault { component: &self.name, down: faults != 0 });
            self.repace(kernel);
            self.running_steps(kernel).iter().for_each(|step| step.announce(kernel, StepState::Running));
            // Code that was granted the element while it was down has yet to run.
            self.running_steps(kernel)
                .iter()
                .filter(|step| step.may_run_code())
                .for_each(|step| step.wake(kernel));
        }
    }

    #[inline]
    pub(super) fn uptime(&self, kernel: &Kernel) -> u128 {
        if self.is_down() { self.outage.get() } else { kernel.events.now().as_nanos() - self.outage.get() }
    }

    #[inline(always)]
    fn policy(&self, kernel: &Kernel) -> Option<&dyn Policy> {
        self.policy.get().filter(|_| !self.is_null(kernel)).map(|policy| &**policy)
    }

    /// The scheduler is told after this event, so that a handler's step, or the step that it
    /// interrupted, can still get ahead of the queue.
    #[inline(never)]
    fn tell(self: &Rc<Self>, kernel: &Kernel, step: &Rc<Step>, arrived: bool) {
        let mut news = self.news.borrow_mut();
        // Earlier news has deferred a dispatch already.
        if news.is_empty() {
            kernel.defer(self.clone());
        }
        news.push_back((step.clone(), arrived));
    }

    /// The step wants to run, and is started now or later.
    #[inline(always)]
    pub(super) fn arrive(self: &Rc<Self>, kernel: &Kernel, step: &Rc<Step>) {
        // Queued steps count too. Between one step's end and the choice of the next, a newcomer must not jump the
        // queue.
        if (self.policy.get().is_none() && !self.has_steps()) || self.is_null(kernel) {
            self.start(kernel, step);
        } else {
            self.line_up(kernel, step);
        }
    }

    #[inline(never)]
    fn line_up(self: &Rc<Self>, kernel: &Kernel, step: &Rc<Step>) {
        match self.policy.get() {
            Some(_) => self.tell(kernel, step, true),
            None => self.queue.borrow_mut().insert(step.rank(), step.clone()),
        }
        self.count_queued(kernel, step, true);
        step.announce(kernel, StepState::Queued);
    }

    /// The step has paused or ended.
    #[inline(always)]
    pub(super) fn leave(self: &Rc<Self>, kernel: &Kernel, step: &Rc<Step>, was_running: bool) {
        if !was_running {
            return self.leave_queue(kernel, step);
        }
        self.note_stop(kernel, step);
        if self.policy(kernel).is_some() {
            self.tell(kernel, step, false);
        } else {
            self.choose_next_later(kernel);
        }
    }

    /// As for a scheduler, the next step is chosen after this event.
    #[inline(always)]
    pub(super) fn choose_next_later(self: &Rc<Self>, kernel: &Kernel) {
        if self.queued.get() != 0 {
            kernel.defer(self.clone());
        }
    }

    #[inline(never)]
    fn leave_queue(self: &Rc<Self>, kernel: &Kernel, step: &Rc<Step>) {
        self.count_queued(kernel, step, false);
        match self.policy(kernel) {
            Some(_) => self.tell(kernel, step, false),
            None => _ = self.queue.borrow_mut().remove(&step.rank()),
        }
    }
}

/// Choosing the next steps.
impl Action for Processor {
    fn fire(self: Rc<Self>) {
        current::running(|kernel| {
            if let Some(policy) = self.policy(kernel) {
                policy.consult(kernel, &self);
            } else if self.running.get() == 0
                && let Some((_, step)) = { self.queue.borrow_mut().pop_first() }
            {
                self.count_queued(kernel, &step, false);
                self.start(kernel, &step);
            }
        });
    }

    /// A scheduler must learn that its steps have left. Otherwise it would keep them, and they their element.
    fn cancel_at_close(self: Rc<Self>) {
        self.fire();
    }
}
