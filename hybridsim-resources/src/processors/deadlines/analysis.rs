//! Whether a set of periodic tasks can meet its deadlines on one processor.

use std::collections::BTreeSet;
use std::time::Duration;

use super::demand::{Budget, Row, common_period, load, meets_demand, surely_meets, worst_response};
use super::policy::Policy;
use super::task::{Task, TaskError};

/// Periodic tasks on one preemptive processor, released together, which is the worst case.
///
/// ```
/// # use hybridsim_resources::deadlines::*;
/// let set = TaskSet::new([Task::new("a").period(5.0).work(2.0), Task::new("b").period(7.0).work(4.0)])?;
/// assert!(!set.is_feasible(Policy::RateMonotonic)?);
/// assert!(set.is_feasible(Policy::EarliestDeadline)?);
/// # Ok::<(), TaskError>(())
/// ```
#[derive(Clone, Debug)]
pub struct TaskSet {
    tasks: Vec<Task>,
    rows: Vec<Row>,
}

impl TaskSet {
    /// Each task needs a name of its own, a period and its work. Its deadline may be longer than its period.
    pub fn new(tasks: impl IntoIterator<Item = Task>) -> Result<TaskSet, TaskError> {
        let (tasks, mut rows, mut names) = (Vec::from_iter(tasks), Vec::new(), BTreeSet::new());
        for task in &tasks {
            let timing = task.periodic_timing()?;
            if timing.work.is_zero() {
                return Err(task.error("the analysis needs its work"));
            } else if !names.insert(task.name()) {
                return Err(task.error("another task has this name"));
            }
            let [period, deadline, work, blocking] =
                [timing.period, timing.deadline, timing.work, timing.blocking].map(|it| it.as_nanos());
            rows.push(Row { period, deadline, work, blocking });
        }
        if rows.is_empty() { Err(TaskError::Empty) } else { Ok(TaskSet { tasks, rows }) }
    }

    /// The tasks, in the order given.
    pub fn tasks(&self) -> &[Task] {
        &self.tasks
    }

    /// The share of the processor that the tasks need.
    pub fn utilization(&self) -> f64 {
        self.rows.iter().map(|row| row.work as f64 / row.period as f64).sum()
    }

    /// Liu and Layland's bound on the utilisation of n tasks: n (2^(1/n) − 1).
    pub fn liu_layland_bound(&self) -> f64 {
        let count = self.rows.len() as f64;
        count * (libm::exp2(1.0 / count) - 1.0)
    }

    /// Whether the bound proves that rate-monotonic meets every deadline, for which no deadline may be
    /// shorter than its period, and no task blocked. A set that fails this may still be [feasible](TaskSet::is_feasible).
    pub fn is_within_bound(&self) -> bool {
        self.only_load_matters() && self.utilization() <= self.liu_layland_bound()
    }

    /// The time after which the releases repeat, or `None` if that is more than 584 years.
    pub fn hyperperiod(&self) -> Option<Duration> {
        u64::try_from(common_period(&self.rows)?).ok().map(Duration::from_nanos)
    }

    /// Each task's worst response time under rate-monotonic, or `None` if it misses its deadline.
    pub fn response_times(&self) -> Result<Vec<Option<Duration>>, TaskError> {
        self.response_times_under(Policy::RateMonotonic)
    }

    /// The [response times](TaskSet::response_times) under any policy that [is fixed](Policy::is_fixed).
    ///
    /// ```
    /// # use hybridsim_resources::deadlines::*;
    /// # use std::time::Duration;
    /// let fast = Task::new("fast").work(26.0).period(70.0).blocking(4.0).priority(1);
    /// let slow = Task::new("slow").work(62.0).period(100.0).deadline(120.0);
    /// let times = TaskSet::new([fast, slow])?.response_times_under(Policy::Priority)?;
    /// // The slow task's first job takes 114 s, but its fifth is the worst.
    /// assert_eq!(times, [30, 118].map(|seconds| Some(Duration::from_secs(seconds))));
    /// # Ok::<(), TaskError>(())
    /// ```
    pub fn response_times_under(&self, policy: Policy) -> Result<Vec<Option<Duration>>, TaskError> {
        if !policy.is_fixed() {
            return Err(self.tasks[0].error(&format!("its response time is not worked out under {policy}")));
        }
        let ((order, ranked), mut budget) = (self.ranked(policy)?, Budget::for_tasks(self.rows.len()));
        let mut times = vec![None; ranked.len()];
        for (rank, &index) in order.iter().enumerate() {
            let time = worst_response(&ranked[..=rank], &mut budget)?;
            times[index] = time.map(|nanos| Duration::from_nanos(nanos as u64));
        }
        Ok(times)
    }

    /// The tasks' places and their rows, the most urgent first.
    fn ranked(&self, policy: Policy) -> Result<(Vec<usize>, Vec<Row>), TaskError> {
        let rank = |task: &Task| Ok(policy.rank_of(&task.timing()?, Duration::ZERO, Duration::ZERO));
        let ranks = self.tasks.iter().map(rank).collect::<Result<Vec<_>, TaskError>>()?;
        let mut order = Vec::from_iter(0..self.rows.len());
        // Names break ties, as they do in the scheduler, so the analysis is of the schedule that would be simulated.
        order.sort_by_key(|&index| (ranks[index], self.tasks[index].name()));
        let rows = order.iter().map(|&index| self.rows[index]).collect();
        Ok((order, rows))
    }

    /// Whether every job meets its deadline under `policy`.
    ///
    /// The answer is exact, given that each task can be [blocked](Task::blocking) for as long as it says. For least
    /// laxity that needs every period, deadline and work to be a multiple of the quantum and no task to be blocked,
    /// and a set that could be feasible but is not so is an error.
    ///
    /// For a fixed policy it uses the response times of all the jobs in a busy period, since the first job need not
    /// be the worst. For the other policies it uses the utilisation, and also the processor-demand test if a
    /// deadline is shorter than its period or a task can be blocked.
    pub fn is_feasible(&self, policy: Policy) -> Result<bool, TaskError> {
        if policy.is_fixed() {
            let (ranked, mut budget) = (self.ranked(policy)?.1, Budget::for_tasks(self.rows.len()));
            for (rank, is_sure) in surely_meets(&ranked).enumerate() {
                // The cheap bound settles most tasks, which saves the budget for those that need the exact iteration.
                if !is_sure && worst_response(&ranked[..=rank], &mut budget)?.is_none() {
                    return Ok(false);
                }
            }
            return Ok(true);
        }
        // Earliest deadline first is optimal on one processor, so a set that fails this test fails under least laxity
        // too. The conditions below matter only for a set that passes.
        let feasible = load(&self.rows)?.is_le() && (self.only_load_matters() || meets_demand(&self.rows)?);
        if let Some(quantum) = policy.quantum().filter(|_| feasible) {
            if let Some(index) = self.rows.iter().position(|row| row.blocking != 0) {
                return Err(self.tasks[index].error("its blocking cannot be analysed under least laxity"));
            }
            let uneven = |row: &Row| {
                [row.period, row.deadline, row.work].iter().any(|it| it % quantum.as_nanos() != 0)
            };
            if let Some(index) = self.rows.iter().position(uneven) {
                let problem =
                    format!("the analysis needs its times to be multiples of the quantum, {quantum:?}");
                return Err(self.tasks[index].error(&problem));
            }
        }
        Ok(feasible)
    }

    fn only_load_matters(&self) -> bool {
        self.rows.iter().all(|row| row.deadline >= row.period && row.blocking == 0)
    }
}
