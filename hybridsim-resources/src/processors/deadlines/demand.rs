//! The arithmetic of feasibility: how much work periodic tasks ask for, and when that is done.

use std::cmp::Ordering;

use super::task::TaskError;

/// A task's values in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub(super) period: u128,
    pub(super) deadline: u128,
    pub(super) work: u128,
    pub(super) blocking: u128,
}

/// How many more terms one question may add up.
pub(super) struct Budget(usize);

impl Budget {
    /// Even an easy set takes a few terms for each pair of tasks.
    pub(super) fn for_tasks(tasks: usize) -> Budget {
        Budget(tasks.saturating_mul(tasks).saturating_mul(16).min(1_000_000_000) + 10_000_000)
    }

    fn spend(&mut self, terms: usize) -> Result<(), TaskError> {
        self.0 = self.0.checked_sub(terms).ok_or(TaskError::TooHard)?;
        Ok(())
    }
}

pub(super) fn common_period(rows: &[Row]) -> Option<u128> {
    fn gcd(a: u128, b: u128) -> u128 {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    rows.iter().try_fold(1, |all, row| (all / gcd(all, row.period)).checked_mul(row.period))
}

/// How the utilisation compares with 1. Near 1, rounding could decide, so integers do.
pub(super) fn load(rows: &[Row]) -> Result<Ordering, TaskError> {
    let utilization: f64 = rows.iter().map(|row| row.work as f64 / row.period as f64).sum();
    if (utilization - 1.0).abs() > 1e-9 {
        return Ok(utilization.total_cmp(&1.0));
    }
    let span = common_period(rows).ok_or(TaskError::TooHard)?;
    let add = |sum: u128, row: &Row| sum.checked_add((span / row.period).checked_mul(row.work)?);
    // Work that overflows is more than the span, which did fit.
    Ok(rows.iter().try_fold(0, add).map_or(Ordering::Greater, |work| work.cmp(&span)))
}

/// When `work` and all that `rows` have released so far is first done, unless that is after `limit`. It is known
/// not to be before `time`.
fn busy_period(
    work: u128,
    rows: &[Row],
    mut time: u128,
    limit: u128,
    budget: &mut Budget,
) -> Result<Option<u128>, TaskError> {
    // The work released by a time never falls as that time grows. So iterating from below reaches the least fixed
    // point, which is the first moment at which the processor has caught up.
    while time <= limit {
        budget.spend(rows.len())?;
        let jobs = |row: &Row| if time <= row.period { 1 } else { time.div_ceil(row.period) };
        let next = rows.iter().map(|row| jobs(row).saturating_mul(row.work)).fold(work, u128::saturating_add);
        if next == time {
            return Ok(Some(time));
        }
        time = next;
    }
    Ok(None)
}

/// The worst response time of the last of `ranked`, which all the others preempt, or `None` if it misses a
/// deadline.
///
/// A job that ends after the next release delays that one, so the first need not be the worst. Every job is
/// looked at until one ends before the next is released, as Lehoczky showed.
pub(super) fn worst_response(ranked: &[Row], budget: &mut Budget) -> Result<Option<u128>, TaskError> {
    let (task, above) = ranked.split_last().expect("a task is among the ranked");
    let (mut worst, mut end, mut last_job) = (0, task.blocking, u128::MAX);
    for job in 0.. {
        let (work, release) = (task.blocking + (job + 1) * task.work, job * task.period);
        budget.spend(1)?;
        // A job cannot end sooner than its own work after the job before it, so the search starts there.
        let Some(done) = busy_period(work, above, end + task.work, release + task.deadline, budget)? else {
            return Ok(None);
        };
        (worst, end) = (worst.max(done - release), done);
        if end <= release + task.period || job == last_job {
            break;
        }
        // An overload only gets worse. At full load the blocking is never made up for, but the schedule repeats.
        match if job == 0 { load(ranked)? } else { Ordering::Less } {
            Ordering::Greater => return Ok(None),
            Ordering::Equal => last_job = common_period(ranked).ok_or(TaskError::TooHard)? / task.period,
            Ordering::Less => {}
        }
    }
    Ok(Some(worst))
}

/// For each of `ranked`, whether a bound proves that it meets its deadlines. By any time, a more urgent task has
/// had at most its share of that time and one job more.
pub(super) fn surely_meets(ranked: &[Row]) -> impl Iterator<Item = bool> {
    ranked.iter().scan((0.0, 0.0), |(utilization, ahead): &mut (f64, f64), row| {
        let (work, share) = (row.work as f64, row.work as f64 / row.period as f64);
        let bound = (work + row.blocking as f64 + *ahead) / (1.0 - *utilization);
        (*utilization, *ahead) = (*utilization + share, *ahead + work * (1.0 - share));
        // The margins keep rounding from proving anything. A task that is this close goes to the exact test.
        Some(*utilization < 0.999 && bound * (1.0 + 1e-6) <= row.deadline as f64)
    })
}

/// Whether the work that is due by each time, with the blocking, fits into that time. The load is at most 1.
///
/// It walks back from the end of the first busy period, as in Zhang and Burns's quick processor-demand analysis.
/// The blocking that counts at a time is that of the tasks with the longest deadline up to it.
pub(super) fn meets_demand(rows: &[Row]) -> Result<bool, TaskError> {
    let mut budget = Budget::for_tasks(rows.len());
    let busy = busy_period(0, rows, 1, u128::MAX, &mut budget)?.ok_or(TaskError::TooHard)?;
    // Beyond the longest deadline the blocking stays the same, and one more busy period shows all that can happen.
    let longest =
        rows.iter().map(|row| row.deadline).max().filter(|_| rows.iter().any(|row| row.blocking != 0));
    let mut time = busy + longest.unwrap_or(0);
    loop {
        budget.spend(rows.len())?;
        let due = rows.iter().filter(|row| row.deadline <= time);
        let Some((level, blocking)) = due.clone().map(|row| (row.deadline, row.blocking)).max() else {
            return Ok(true);
        };
        let demand =
            due.map(|row| ((time - row.deadline) / row.period + 1) * row.work).sum::<u128>() + blocking;
        if demand > time {
            return Ok(false);
        }
        // No earlier time with this blocking has more demand, so all from there to `time` pass.
        time = if longest.is_some() { demand.max(level) } else { demand } - 1;
    }
}
