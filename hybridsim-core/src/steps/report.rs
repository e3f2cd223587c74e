//! What an element reports, and the steps that its means are still missing.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use super::parts::{Activity, Processor};
use super::processor::FIRST;
use crate::kernel::current;
use crate::kernel::state::Kernel;
use crate::stats::{Estimate, Report};
use crate::time::seconds;
use crate::wait::backlog::Backlog;

/// The elements that have had an entity, whether or not they are reported.
#[derive(Default)]
struct Elements(RefCell<Vec<Weak<Processor>>>);

impl Kernel {
    #[cold]
    pub(super) fn list_element(&self, element: &Rc<Processor>) {
        let elements = self.extension::<Elements>();
        let mut elements = elements.0.borrow_mut();
        // Dead entries are swept only when the list is full, which keeps the cost constant on average.
        if elements.len() == elements.capacity() {
            elements.retain(|element| element.strong_count() != 0);
            let live = elements.len();
            elements.reserve(live);
        }
        elements.push(Rc::downgrade(element));
    }

    /// The steps that wait for any element.
    pub(crate) fn queued_steps(&self) -> Backlog {
        let elements = self.extension::<Elements>();
        let elements = elements.0.borrow();
        elements.iter().filter_map(Weak::upgrade).fold(Backlog::default(), |all, it| all + it.backlog.get())
    }
}

/// The steps that have an element: how many, and the seconds for which they have worked and waited.
#[derive(Default)]
struct Running {
    count: u64,
    worked: f64,
    waited: f64,
}

impl Processor {
    pub(super) fn utilization(&self) -> Option<Estimate> {
        Some(self.statistics.busy.estimate()?.scaled(1.0 / self.cores() as f64))
    }

    pub(super) fn report(&self) -> Report {
        let (mut report, statistics) = (Report::new(), &self.statistics);
        if self.has_threads.get() {
            report.add("utilization", self.utilization());
            return report;
        }
        let running = self.home.enter(|| {
            current::if_running(|kernel| kernel.filter(|it| self.home.is(it)).map(|it| self.in_service(it)))
        });
        let (Running { count, worked, waited }, queued) = (running.unwrap_or_default(), self.backlog.get());
        // A wait is recorded only when its step ends, so running steps are missing from that mean as well as queued
        // ones.
        let (waits, waited) = (count + queued.count(), waited + queued.age(self.home.now()));
        report.add("queue_length", statistics.queue_length.estimate());
        report.add(
            "waiting_time",
            statistics.waiting_time.estimate().map(|it| it.with_unfinished(waits, waited)),
        );
        report.add(
            "service_time",
            statistics.service_time.estimate().map(|it| it.with_unfinished(count, worked)),
        );
        report.add("throughput", statistics.throughput.estimate());
        report.add("utilization", self.utilization());
        report
    }

    /// It makes no step of lone work, so that reading changes nothing.
    fn in_service(&self, kernel: &Kernel) -> Running {
        let (mut running, now) = (Running::default(), kernel.events.now());
        let mut add = |asked: u128, worked: u128| {
            running.count += 1;
            running.worked += seconds(worked);
            running.waited += seconds(now.as_nanos().saturating_sub(asked + worked));
        };
        let mut steps = self.others.borrow().clone();
        if let Some(activity) = kernel.task(self.first.get()).and_then(|task| Activity::existing(&task)) {
            steps.extend(activity.steps().into_iter().filter(|it| it.is_running() && it.slot.get() == FIRST));
            if let Some(lone) = activity.lone.get() {
                let start = lone.key.time().as_nanos() - u128::from(lone.length);
                add(start, now.as_nanos().saturating_sub(start));
            }
        }
        steps.iter().for_each(|step| add(step.asked.get(), step.work_done(kernel)));
        running
    }
}
