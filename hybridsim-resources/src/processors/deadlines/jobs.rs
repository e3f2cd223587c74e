//! Running a task's jobs in a simulation, and keeping count of their deadlines.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fmt;
use std::rc::{Rc, Weak};
use std::time::Duration;

use hybridsim_core::hooks::{of_simulation, publish_unfinished};
use hybridsim_core::scheduling::Deadline;
use hybridsim_core::stats::{Estimate, Report, Tally, publish, tally};
use hybridsim_core::{Entity, IntoEntity, Time, now, sleep_until};

use super::task::{Task, TaskError, Timing};

/// A [`Task`] in one simulation, whose report shows how its jobs fare. Clones share the figures.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::deadlines::*;
/// let mut sim = Simulation::new(1);
/// let alarms = Task::new("alarm").deadline(2.0).jobs();
/// sim.block_on(alarms.run(hold(3.0)))?;
/// assert_eq!(sim.report().get("alarm.worst_lateness").unwrap().mean, 1.0);
/// # Ok::<(), Error>(())
/// ```
///
/// | Metric | Meaning |
/// |---|---|
/// | `finished` | The jobs that ran to their end |
/// | `missed` | The jobs that ended late, were dropped, or are unfinished after their deadline, even if they never began |
/// | `response_time` | The time from release to end, over the finished jobs |
/// | `lateness` | The time from deadline to end, over the jobs that ended late |
/// | `worst_response_time`, `worst_lateness` | The largest of each, counting an overdue job as far as it has got |
#[derive(Clone)]
pub struct Jobs(Rc<TaskRecord>, #[expect(dead_code, reason = "it is counted")] Rc<()>);

/// A simulation's records by name, each with what its [`Jobs`] share. A task whose entity has crashed finds its
/// record here when that restarts.
#[derive(Default)]
struct TaskRecords(RefCell<BTreeMap<Rc<str>, Kept>>);

type Kept = (Rc<TaskRecord>, Weak<()>);

struct TaskRecord {
    name: Rc<str>,
    timing: Timing,
    responses: Tally,
    lateness: Tally,
    /// One observation for each time that jobs were dropped: how many.
    abandoned: Tally,
    /// The releases of the jobs in progress, by number.
    open: RefCell<BTreeMap<u64, Time>>,
    begun: Cell<u64>,
    /// The first periodic release whose job has not begun.
    next: Cell<Option<Time>>,
}

impl TaskRecord {
    /// How many periodic jobs have not begun although their deadlines have passed.
    fn overdue_backlog(&self) -> u128 {
        let late = |next: Time| now().as_nanos().saturating_sub((next + self.timing.deadline).as_nanos());
        self.next.get().map_or(0, |next| late(next).div_ceil(self.timing.period.as_nanos()))
    }

    /// The jobs that were released more than `after` ago and have not ended, and the sum of their seconds since then.
    fn unfinished(&self, after: Duration) -> (u64, f64) {
        let age =
            |release: Time| now().as_nanos().checked_sub((release + after).as_nanos()).filter(|&age| age > 0);
        let open = Vec::from_iter(self.open.borrow().values().filter_map(|&release| age(release)));
        // The periodic jobs that have not begun are a period apart.
        let (oldest, period) =
            (self.next.get().and_then(age).unwrap_or(0), self.timing.period.as_nanos().max(1));
        let behind = oldest.div_ceil(period);
        // Their ages are an arithmetic series, which is summed in closed form because an overload can leave very
        // many.
        let nanos =
            open.iter().sum::<u128>() + behind * oldest - period * (behind * behind.saturating_sub(1) / 2);
        (open.len() as u64 + behind as u64, nanos as f64 / 1e9)
    }

    fn report(&self) -> Report {
        let (open, deadline) = (self.open.borrow(), self.timing.deadline);
        let overdue = open.values().filter(|&&release| release + deadline < now());
        let unfinished = overdue.clone().count() as f64 + self.overdue_backlog() as f64;
        // An overdue job will be at least as late as it is now.
        let oldest = overdue.min().map(|&release| now() - release);
        let worst =
            |tally: &Tally, open: Option<f64>| tally.summary().max().into_iter().chain(open).reduce(f64::max);
        let response = worst(&self.responses, oldest.map(|age| age.as_secs_f64()));
        let lateness = worst(&self.lateness, oldest.map(|age| (age - deadline).as_secs_f64()));
        let abandoned = self.abandoned.summary().sum().round();

        let mut report = Report::new();
        report.add("finished", Estimate::total(self.responses.count() as f64));
        report.add("missed", Estimate::total(self.lateness.count() as f64 + unfinished + abandoned));
        report.add("worst_response_time", response.map(|worst| Estimate::greatest(worst).as_time()));
        report.add("worst_lateness", Estimate::greatest(lateness.unwrap_or(0.0)).as_time());
        report
    }
}

/// A job in progress. However it ends, its entity gets its earlier deadline back.
struct Open<'a> {
    record: &'a TaskRecord,
    number: u64,
    entity: Entity,
    outer: Option<Deadline>,
}

impl Drop for Open<'_> {
    fn drop(&mut self) {
        // A job that ends removes itself first. So one that is still listed was dropped, and has missed its deadline.
        if self.record.open.borrow_mut().remove(&self.number).is_some() {
            self.record.abandoned.record(1.0);
        }
        self.entity.set_deadline(self.outer.take());
    }
}

/// Ends the releases when a periodic entity goes.
struct Releases<'a>(&'a TaskRecord);

impl Drop for Releases<'_> {
    fn drop(&mut self) {
        self.0.abandoned.record(self.0.overdue_backlog() as f64);
        self.0.next.set(None);
    }
}

impl Jobs {
    #[track_caller]
    fn new(name: &str, timing: Result<Timing, TaskError>) -> Jobs {
        let timing = match timing {
            Ok(timing) => timing,
            Err(error) => panic!("{error}"),
        };
        let (records, user) = (of_simulation::<TaskRecords>(), Rc::new(()));
        // Only a record that nobody uses is taken over. Two live tasks of one name go on to `publish`, which refuses
        // the second.
        if let Some((record, users)) = records.0.borrow_mut().get_mut(name)
            && (users.strong_count() == 0 && record.timing == timing)
        {
            *users = Rc::downgrade(&user);
            return Jobs(record.clone(), user);
        }
        let (abandoned, open, begun, next) = Default::default();
        let responses = tally(format!("{name}.response_time"));
        let lateness = tally(format!("{name}.lateness"));
        let record = Rc::new(TaskRecord {
            name: name.into(),
            timing,
            responses,
            lateness,
            abandoned,
            open,
            begun,
            next,
        });
        records.0.borrow_mut().insert(record.name.clone(), (record.clone(), Rc::downgrade(&user)));
        let jobs = Jobs(record.clone(), user);
        for (metric, after) in [("response_time", Duration::ZERO), ("lateness", record.timing.deadline)] {
            let record = record.clone();
            publish_unfinished(format!("{name}.{metric}"), move || record.unfinished(after));
        }
        publish(name, move || record.report());
        jobs
    }

    /// Does `work` as a job that is released now. An entity does one job at a time: spawn others.
    pub async fn run<F: IntoFuture>(&self, work: F) -> F::Output {
        self.run_released(now(), work).await
    }

    /// Does `work` as a job whose deadline counts from `release`, such as the time a request was sent.
    ///
    /// # Panics
    /// If `release` is yet to come.
    pub async fn run_released<F: IntoFuture>(&self, release: Time, work: F) -> F::Output {
        let (record, entity) = (&*self.0, Entity::current());
        assert!(
            release <= now(),
            "task `{}`: a job cannot begin before its release at {release}",
            record.name
        );
        let Timing { period, deadline, work: expected, priority, .. } = record.timing;
        let number = record.begun.replace(record.begun.get() + 1);
        record.open.borrow_mut().insert(number, release);
        let _open = Open { record, number, entity, outer: entity.deadline() };
        let due = release + deadline;
        entity.set_deadline(Some(Deadline::ranked(
            record.name.clone(),
            due,
            period,
            expected,
            deadline,
            priority,
        )));

        let output = work.await;
        record.open.borrow_mut().remove(&number);
        let response = now() - release;
        record.responses.record(response);
        if response > deadline {
            record.lateness.record(response - deadline);
        }
        output
    }
}

impl fmt::Debug for Jobs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Jobs").field("task", &self.0.name).field("timing", &self.0.timing).finish()
    }
}

impl Task {
    /// Adds the task to the simulation, for jobs that entities release themselves.
    ///
    /// # Panics
    /// If it has a bad value, or another component of the simulation has its name.
    #[track_caller]
    pub fn jobs(&self) -> Jobs {
        Jobs::new(self.name(), self.timing())
    }

    /// An entity that does `job` when it starts and once in every period, for ever.
    ///
    /// A late job runs to its end. Those behind it wait, and keep their releases and deadlines. A bad
    /// value, or a name that another component has, ends the run with an error. On a [`Node`](crate::faults::Node)
    /// that restarts, its figures go on. It releases no jobs while the node is down.
    ///
    /// A job that a crash cuts short is a miss, and the periods count from the restart.
    pub fn periodic<J: AsyncFnMut() + 'static>(
        &self,
        mut job: J,
    ) -> impl IntoEntity<Output = (), Addr = ()> + use<J> {
        let task = self.clone();
        let entity = async move {
            let jobs = Jobs::new(task.name(), task.periodic_timing());
            let _releases = Releases(&jobs.0);
            let mut release = now();
            loop {
                // Releases count from the previous release and not from the present, so a late job does not shift
                // them.
                let next = release + jobs.0.timing.period;
                jobs.0.next.set(Some(next));
                jobs.run_released(release, job()).await;
                if next > now() {
                    sleep_until(next).await;
                }
                release = next;
            }
        };
        entity.named(self.name().to_owned())
    }
}
