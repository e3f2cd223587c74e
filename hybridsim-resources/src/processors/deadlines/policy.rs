//! The real-time policies, and the scheduler that applies one to an element.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::rc::Rc;
use std::time::Duration;

use hybridsim_core::scheduling::{Deadline, Dispatch, Scheduler, Step};

use super::task::Timing;

/// Which job is the most urgent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// The one with the shortest period. Equal periods go in the order of their tasks' names.
    RateMonotonic,
    /// The one that is due first.
    EarliestDeadline,
    /// The one that can wait least: the time to its deadline, less its expected work left.
    ///
    /// A running job keeps the processor until its laxity exceeds another job's by the quantum, or until a step
    /// comes or goes.
    LeastLaxity {
        /// How far a running job's laxity may exceed another's before they swap. Without it, two
        /// jobs of equal laxity would swap without end. It must not be zero.
        quantum: Duration,
    },
    /// The one whose task has the shortest deadline. Equal deadlines go in the order of their tasks' names.
    DeadlineMonotonic,
    /// The one whose task has the highest [priority](super::Task::priority). Equal priorities go in the order of
    /// their tasks' names.
    Priority,
}

impl Policy {
    /// A job's rank, in nanoseconds: the lowest goes first. `due` counts from any origin that the
    /// jobs share, so a rank stays as it is while its job waits. The job's deadline is taken to be its period,
    /// and its priority zero: see [`rank_of`](Policy::rank_of).
    pub fn rank(self, period: Duration, due: Duration, work_left: Duration) -> i128 {
        self.rank_by([period, period, due, work_left], 0)
    }

    /// The [rank](Policy::rank) of a job of a task with this `timing`.
    pub fn rank_of(self, timing: &Timing, due: Duration, work_left: Duration) -> i128 {
        self.rank_by([timing.period, timing.deadline, due, work_left], timing.priority)
    }

    fn rank_by(self, lengths: [Duration; 4], priority: i32) -> i128 {
        let [period, deadline, due, work_left] = lengths.map(|length| length.as_nanos() as i128);
        match self {
            Policy::RateMonotonic => period,
            Policy::DeadlineMonotonic => deadline,
            Policy::Priority => -i128::from(priority),
            Policy::EarliestDeadline => due,
            // This is the laxity plus the present time. All jobs share that time, so it can be left out of the rank.
            Policy::LeastLaxity { .. } => due - work_left,
        }
    }

    /// Whether all the jobs of a task have one rank. Their tasks' names then break ties.
    pub fn is_fixed(self) -> bool {
        matches!(self, Policy::RateMonotonic | Policy::DeadlineMonotonic | Policy::Priority)
    }

    /// The quantum of least laxity.
    ///
    /// # Panics
    /// If it is zero.
    #[track_caller]
    pub fn quantum(self) -> Option<Duration> {
        let Policy::LeastLaxity { quantum } = self else { return None };
        assert!(!quantum.is_zero(), "the quantum of least laxity must be more than zero");
        Some(quantum)
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Policy::RateMonotonic => "rate-monotonic",
            Policy::DeadlineMonotonic => "deadline-monotonic",
            Policy::Priority => "fixed priorities",
            Policy::EarliestDeadline => "earliest deadline first",
            Policy::LeastLaxity { .. } => "least laxity first",
        })
    }
}

/// A step preempts another only if this is lower.
// The derived order puts every job before every background step.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    /// The policy's rank, and the task's name where that breaks ties.
    Job(i128, Option<Rc<str>>),
    Background(Reverse<i32>),
}

/// The urgency; then handlers' steps; then the order of the requests.
type Place = (Urgency, Reverse<u32>, u64, u64);

#[derive(Debug)]
struct Entry {
    step: Step,
    /// These two are as they were on arrival, since they can change or end with the entity.
    deadline: Option<Deadline>,
    priority: i32,
}

impl Entry {
    fn place(&self, policy: Policy) -> Place {
        let urgency = self.deadline.as_ref().map_or(Urgency::Background(Reverse(self.priority)), |job| {
            let lengths =
                [job.period(), job.relative(), job.due() - hybridsim_core::Time::ZERO, job.work_left()];
            Urgency::Job(
                policy.rank_by(lengths, job.priority()),
                policy.is_fixed().then(|| job.task().clone()),
            )
        });
        (urgency, Reverse(self.step.depth()), self.step.place(), self.step.id())
    }
}

/// A preemptive processor with one core, which runs the most urgent job under a [`Policy`].
///
/// Steps outside any job run when no job wants to, by their entities' priorities. The
/// [module](super) has an example.
#[derive(Debug)]
pub struct RealTime {
    policy: Policy,
    quantum: Option<Duration>,
    running: Option<Entry>,
    waiting: BTreeMap<Place, Entry>,
    places: HashMap<u64, Place>,
    /// The job that has run since the last dispatch, and the uptime then. It outlasts its step.
    served: Option<(Deadline, Duration)>,
}

impl RealTime {
    /// A processor that follows `policy`.
    ///
    /// # Panics
    /// If the quantum of least laxity is zero.
    #[track_caller]
    pub fn new(policy: Policy) -> RealTime {
        let (running, waiting, places, served) = Default::default();
        RealTime { policy, quantum: policy.quantum(), running, waiting, places, served }
    }

    fn queue(&mut self, entry: Entry) {
        let place = entry.place(self.policy);
        self.places.insert(entry.step.id(), place.clone());
        self.waiting.insert(place, entry);
    }

    /// The urgency of the first step that waits.
    fn challenger(&mut self) -> Option<Urgency> {
        loop {
            let first = self.waiting.first_entry()?;
            // A job's laxity changes while one of its steps waits, if another of them has run.
            if first.get().place(self.policy).0 == first.key().0 {
                return Some(first.key().0.clone());
            }
            let entry = first.remove();
            self.queue(entry);
        }
    }

    /// When the running job's laxity will exceed the challenger's by a quantum, if it can pass it.
    fn next_swap(&mut self) -> Option<Duration> {
        let (quantum, challenger, running) = (self.quantum?, self.challenger()?, self.running.as_ref()?);
        let (Urgency::Job(theirs, _), Urgency::Job(ours, _)) = (challenger, running.place(self.policy).0)
        else {
            return None;
        };
        let lead = Duration::from_nanos(u64::try_from(theirs - ours).unwrap_or(u64::MAX));
        // The running job's rank rises as it works, and a waiting job's rank stands still. So they cross only if the
        // running job has more work left than its lead.
        (lead < running.deadline.as_ref()?.work_left()).then(|| lead.saturating_add(quantum))
    }
}

impl Scheduler for RealTime {
    fn arrive(&mut self, step: Step) {
        let (entity, priority) = (step.entity(), step.priority());
        self.queue(Entry { step, deadline: entity.deadline(), priority });
    }

    fn leave(&mut self, step: &Step) {
        self.running.take_if(|running| running.step.id() == step.id());
        if let Some(place) = self.places.remove(&step.id()) {
            self.waiting.remove(&place);
        }
    }

    fn dispatch(&mut self, dispatch: &mut Dispatch) {
        // The work is counted before any ranks are compared, since laxity depends on it.
        if let Some((job, since)) = self.served.take() {
            job.count_work(dispatch.uptime() - since);
        }
        if let Some(challenger) = self.challenger()
            && self.running.as_ref().is_none_or(|running| challenger < running.place(self.policy).0)
            && let Some((_, next)) = self.waiting.pop_first()
        {
            self.places.remove(&next.step.id());
            if let Some(victim) = self.running.take() {
                dispatch.stop(&victim.step);
                self.queue(victim);
            }
            dispatch.start(&next.step);
            self.running = Some(next);
        }
        self.served = self.running.as_ref().and_then(|it| Some((it.deadline.clone()?, dispatch.uptime())));
        if let Some(delay) = self.next_swap() {
            dispatch.again_after(delay);
        }
    }
}
