//! Telling observers which task a thread is polling.
//!
//! Stable tokio has no hook around a poll, but says which task is running. So observers are told of it wherever a
//! task calls the system or charges a cost, and they share out the turn between those points.

use std::cell::Cell;
use std::future::poll_fn;
use std::sync::atomic::{AtomicU64, Ordering};

use hybridsim_core::hooks::tell_progress;
use hybridsim_core::observe;
use tokio::task::{Id, try_id};

use crate::parts::Job;

/// What a thread is doing that tokio does not know as a task of the program.
#[derive(Clone, Copy)]
enum Role {
    None,
    /// It is polling the job with this number.
    Job(u64),
    /// It is of the blocking pool, and counts as one task with this number. A closure that only computes would
    /// otherwise come and go unseen.
    Blocking(u64),
    /// To tokio, a worker is itself a task, which polls the others.
    Worker(Option<Id>),
}

thread_local! {
    static ROLE: Cell<Role> = const { Cell::new(Role::None) };
}

/// A number far above those of tokio's tasks.
fn fresh_number() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1 << 63);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// Stands for the task that the calling thread is polling, or is zero.
pub(super) fn current() -> u64 {
    match (ROLE.get(), try_id()) {
        (Role::Blocking(number), _) | (Role::Job(number), None) => number,
        (Role::Worker(own), task) if own == task => 0,
        // Its text is the only form in which tokio gives the number out.
        (_, task) => task.and_then(|id| id.to_string().parse().ok()).unwrap_or(0),
    }
}

/// The calling thread is a new one of the runtime's.
pub(super) fn note_pooled() {
    ROLE.set(Role::Blocking(fresh_number()));
}

/// The calling thread is a worker, and is between two polls.
pub(super) fn note_worker() {
    ROLE.set(Role::Worker(try_id()));
}

/// Has a job count as a task of its own. To tokio, all jobs are one future on the runtime's first thread.
pub(super) fn as_task(mut job: Job) -> impl Future<Output = ()> {
    let number = fresh_number();
    poll_fn(move |cx| {
        if !observe::is_on() {
            return job.as_mut().poll(cx);
        }
        ROLE.set(Role::Job(number));
        tell_progress(true);
        let poll = job.as_mut().poll(cx);
        tell_progress(false);
        ROLE.set(Role::None);
        poll
    })
}
