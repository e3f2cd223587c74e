//! Elements: the processors that steps occupy.

use std::fmt;
use std::rc::Rc;
use std::time::Duration;

use super::parts::{Activity, Processor};
use super::policy::Scheduled;
use super::scheduling::Scheduler;
use crate::kernel::current;
use crate::kernel::home::{Component, Home};
use crate::kernel::state::Kernel;
use crate::kernel::stopwatch::Clock;
use crate::kernel::task::Task;
use crate::kernel::waiter::Entity;
use crate::name::AsName;
use crate::stats::published::publish_component;
use crate::stats::{Estimate, Report};
use crate::wait::gate::in_step;

/// A processor. Steps on one element run one at a time, in request order; steps on different
/// elements overlap. Clones refer to the same element, and a later simulation finds it clean.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// let cpu = Element::new("cpu");
/// cpu.spawn(hold(2.0));
/// cpu.spawn(hold(3.0));
/// sim.run_until(10.0)?;
/// assert_eq!(cpu.busy_time().as_secs(), 5);
/// assert_eq!(cpu.utilization().unwrap().mean, 0.5);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Element(pub(crate) Rc<Processor>);

impl Element {
    /// A processor as fast as this machine.
    pub fn new(name: impl AsName) -> Element {
        let name = name.as_name();
        Element::make(name, false)
    }

    /// An element on which steps never queue and real code is free, for parts of a model that are
    /// not part of the system: monitors, load generators.
    pub fn null() -> Element {
        Element::make("null", true)
    }

    fn make(name: &str, null: bool) -> Element {
        Element(Rc::new(Processor::new(name, null)))
    }

    /// Makes it `speed` times as fast as this machine. That divides measured time only: a
    /// [`hold`](crate::hold) lasts as long as it says.
    ///
    /// # Panics
    /// If `speed` is not a finite number above zero.
    #[must_use]
    #[track_caller]
    pub fn speed(self, speed: f64) -> Element {
        assert!(
            speed > 0.0 && speed.is_finite(),
            "the speed of element `{}` must be finite and above zero, not {speed}",
            self.name()
        );
        self.0.speed.set(speed);
        self
    }

    /// Times its real code with `clock`, not with the simulation's.
    #[must_use]
    pub fn clock(self, clock: Clock) -> Element {
        self.0.clock.set(Some(clock));
        self
    }

    /// Makes the plain code between awaits a measured step too. You can then replace `hold(d).await` by a call such
    /// as `process(data)`.
    ///
    /// Such code queues, sends and is interrupted like a [`compute`](crate::compute), with these differences:
    ///
    /// - [`now`](crate::now) includes the code's cost so far.
    /// - A [`timeout`](crate::timeout) cannot cut the code short.
    /// - The code after a wait queues for the element however little it costs, but a `hold` and the code around it
    ///   queue only once.
    /// - After a future from outside hybridsim, such as a channel, the code may run before the element is free. Its
    ///   cost still queues for the element afterwards.
    #[must_use]
    pub fn measure_everything(self) -> Element {
        self.0.everything.set(true);
        // Entities that are on the element already are measured from now on too.
        self.0.home.enter(|| {
            current::if_running(|kernel| {
                let residents = kernel.map(|kernel| self.residents(kernel)).unwrap_or_default();
                residents.iter().for_each(|(_, task)| Activity::measure_everything(task));
            });
        });
        self
    }

    /// Lets `scheduler` decide which steps run, in place of the order of their requests.
    ///
    /// # Panics
    /// If it has a scheduler already, or steps in progress.
    #[must_use]
    #[track_caller]
    pub fn scheduler(self, scheduler: impl Scheduler) -> Element {
        assert!(
            !self.0.has_steps() && self.0.policy.set(Box::new(Scheduled::new(scheduler))).is_ok(),
            "element `{}` can be given a scheduler only once, before it has steps",
            self.name()
        );
        self
    }

    /// Shows its [`report`](Element::report) in the simulation's, under its name.
    ///
    /// # Panics
    /// If another component has the name, or there is no simulation yet.
    #[must_use]
    #[track_caller]
    pub fn reported(self) -> Element {
        self.in_current(|| self.0.reported.set(true));
        self.publish(true);
        self
    }

    #[track_caller]
    fn publish(&self, given: bool) {
        publish_component(self.name(), self.0.clone(), Processor::report, given);
    }

    /// The name that it was given.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Halts it until it has been repaired as often as it has failed. Its steps keep their places and
    /// the work that they have done.
    pub fn fail(&self) {
        self.change_faults(|faults| faults + 1);
    }

    /// Undoes one [`fail`](Element::fail). Does nothing if it has not failed.
    pub fn repair(&self) {
        self.change_faults(|faults| faults.saturating_sub(1));
    }

    fn change_faults(&self, change: fn(u32) -> u32) {
        let processor = self.0.clone();
        let apply =
            move || current::with(|kernel| processor.set_faults(kernel, change(processor.faults.get())));
        // In measured code, the fault comes at the offset that the code has reached.
        self.at_home(|| in_step(apply));
    }

    /// Whether it has failed and has not been repaired.
    pub fn is_down(&self) -> bool {
        self.before_reading();
        self.0.is_down()
    }

    /// The entities that run on it, oldest first. This looks at every entity of the simulation.
    pub fn entities(&self) -> Vec<Entity> {
        let residents = self.0.home.enter(|| current::with(|kernel| self.residents(kernel)));
        residents.into_iter().map(|(entity, _)| entity).collect()
    }

    fn residents(&self, kernel: &Kernel) -> Vec<(Entity, Task)> {
        let tasks = kernel.entities.table.borrow();
        let here =
            tasks.iter().filter(|(_, task)| Activity::existing(task).is_some_and(|it| it.is_on(&self.0)));
        let mut residents = Vec::from_iter(here.map(|(entity, task)| (entity, task.clone())));
        residents.sort_by_key(|&(entity, _)| kernel.number_of(entity));
        residents
    }

    /// The work that it has done since statistics were last reset, summed over its cores.
    pub fn busy_time(&self) -> Duration {
        self.before_reading();
        crate::time::duration(self.0.statistics.busy.area_nanos().round() as u128)
    }

    /// The rate at which its busy time grows at present.
    #[doc(hidden)]
    pub fn busy_cores(&self) -> f64 {
        self.0.statistics.busy.value()
    }

    /// The share of its cores' time that was occupied, or `None` if no time has passed. Where steps
    /// do not queue, this is the mean number in progress and can exceed 1.
    pub fn utilization(&self) -> Option<Estimate> {
        self.before_reading();
        self.0.utilization()
    }

    /// Its statistics.
    ///
    /// | Metric | Meaning |
    /// |---|---|
    /// | `queue_length` | steps that want to run and do not, over time |
    /// | `waiting_time` | from a step's request to its end, less its own length |
    /// | `service_time` | a step's length |
    /// | `throughput` | steps completed in a second |
    /// | `utilization` | see [`utilization`](Element::utilization) |
    pub fn report(&self) -> Report {
        self.before_reading();
        self.0.report()
    }
}

impl Component for Element {
    #[inline(always)]
    fn home(&self) -> &Home {
        &self.0.home
    }

    fn describe(&self) -> String {
        format!("element `{}`", self.name())
    }

    fn clean(&self) {
        self.0.clean();
    }

    fn arrived(&self) {
        if self.0.reported.get() {
            self.publish(false);
        }
    }
}

impl fmt::Debug for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Element")
            .field("name", &self.0.name)
            .field("speed", &self.0.speed.get())
            .finish_non_exhaustive()
    }
}
