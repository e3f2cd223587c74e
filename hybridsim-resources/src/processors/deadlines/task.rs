//! The description of a real-time task.

use std::fmt;
use std::time::Duration;

use hybridsim_core::AsName;
use hybridsim_core::Delay;

/// A named kind of job: how often one comes, how soon it is due and how much work it is.
///
/// One description serves a simulation ([`periodic`](Task::periodic), [`jobs`](Task::jobs)) and the
/// analysis ([`TaskSet`](super::TaskSet)). Its values are checked where it is used.
#[derive(Clone, Debug)]
pub struct Task {
    name: String,
    period: Option<Duration>,
    deadline: Option<Duration>,
    work: Duration,
    priority: i32,
    blocking: Duration,
    problem: Option<String>,
}

/// A [`Task`]'s checked values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// The period, or for a task without one its deadline, by which rate-monotonic then ranks it.
    pub period: Duration,
    /// The time from a job's release to its deadline.
    pub deadline: Duration,
    /// The expected work of a job; zero if none was given.
    pub work: Duration,
    /// Its rank under [`Policy::Priority`](super::Policy::Priority); zero if none was given.
    pub priority: i32,
    /// The longest that less urgent jobs can hold up one of its jobs; zero if none was given.
    pub blocking: Duration,
}

impl Task {
    /// A task that still needs a period or a deadline.
    pub fn new(name: impl AsName) -> Task {
        let name = name.as_name();
        let (period, deadline, work, priority, blocking, problem) = Default::default();
        Task { name: name.to_owned(), period, deadline, work, priority, blocking, problem }
    }

    /// The time between releases, or the least such time.
    #[must_use]
    pub fn period(mut self, period: impl Delay) -> Task {
        self.period = self.length("period", period);
        self
    }

    /// The time from a job's release to its deadline. It is the period unless given.
    #[must_use]
    pub fn deadline(mut self, deadline: impl Delay) -> Task {
        self.deadline = self.length("deadline", deadline);
        self
    }

    /// The work that a job is expected to be. Least laxity and the analysis need it.
    #[must_use]
    pub fn work(mut self, work: impl Delay) -> Task {
        self.work = self.length("work", work).unwrap_or_default();
        self
    }

    /// Its rank under [`Policy::Priority`](super::Policy::Priority). A higher one is more urgent.
    #[must_use]
    pub fn priority(self, priority: i32) -> Task {
        Task { priority, ..self }
    }

    /// The longest that less urgent jobs can hold up one of its jobs, as through a lock or a step that cannot be
    /// preempted. Only the analysis uses it, since a simulation has the locks themselves.
    ///
    /// Under a priority-ceiling protocol, this is the longest critical section of a less urgent task on a lock whose
    /// ceiling reaches this task.
    #[must_use]
    pub fn blocking(mut self, blocking: impl Delay) -> Task {
        let is_none = blocking.to_duration() == Some(Duration::ZERO);
        self.blocking = if is_none { None } else { self.length("blocking", blocking) }.unwrap_or_default();
        self
    }

    fn length(&mut self, what: &str, value: impl Delay) -> Option<Duration> {
        let length = value.to_duration().filter(|it| (1..=u128::from(u64::MAX)).contains(&it.as_nanos()));
        if length.is_none() {
            // The builder cannot return an error, so it keeps the first problem for `timing` to report.
            self.problem.get_or_insert(format!("its {what} must be from 1 ns to 584 years, not {value:?}"));
        }
        length
    }

    /// Its name, which its statistics begin with.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its values, or what is wrong with them.
    pub fn timing(&self) -> Result<Timing, TaskError> {
        match (&self.problem, self.period.or(self.deadline)) {
            (Some(problem), _) => Err(self.error(problem)),
            (None, None) => Err(self.error("it needs a period or a deadline")),
            (None, Some(period)) => {
                let Task { work, priority, blocking, .. } = *self;
                Ok(Timing { period, deadline: self.deadline.unwrap_or(period), work, priority, blocking })
            }
        }
    }

    /// As [`timing`](Task::timing), for a use that needs a period.
    pub fn periodic_timing(&self) -> Result<Timing, TaskError> {
        let timing = self.timing()?;
        self.period.map(|_| timing).ok_or_else(|| self.error("it needs a period"))
    }

    pub(super) fn error(&self, problem: &str) -> TaskError {
        TaskError::Invalid { task: self.name.clone(), problem: problem.to_owned() }
    }
}

/// Why a task cannot be used, or a set of them cannot be analysed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TaskError {
    /// A task has a bad value or lacks one.
    Invalid {
        /// Its name.
        task: String,
        /// What is wrong.
        problem: String,
    },
    /// The set has no tasks.
    Empty,
    /// An exact answer needs too many terms, or more than 128 bits.
    ///
    /// One question may add up ten million terms and 16 more for each pair of tasks, up to a thousand million in
    /// all.
    TooHard,
}

impl fmt::Display for TaskError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            TaskError::Invalid { task, problem } => write!(f, "task `{task}`: {problem}"),
            TaskError::Empty => f.write_str("a task set needs at least one task"),
            TaskError::TooHard => f.write_str(
                "the task set is too close to full load, or too large, to analyse exactly; round its periods to a \
                 coarser unit",
            ),
        }
    }
}

impl std::error::Error for TaskError {}
