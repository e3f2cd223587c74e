//! The bounded way in for events from other threads.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hybridsim_core::Time;

use crate::live::send_error::SendError;
use crate::live::wall::{Wakeup, Wall};

pub(super) struct Arrival {
    pub(super) source: usize,
    pub(super) timestamp: Time,
    /// These two are readings of the wall clock.
    pub(super) release: Duration,
    pub(super) due: Duration,
    pub(super) message: Box<dyn Any + Send>,
}

#[derive(Default)]
pub(super) struct Queue {
    pub(super) arrivals: Vec<Arrival>,
    /// For each source, how many more events it may have unhandled.
    pub(super) room: Vec<usize>,
    pub(super) wakeup: Option<Wakeup>,
    closed: bool,
}

#[derive(Default)]
pub(super) struct SharedQueue {
    queue: Mutex<Queue>,
    freed: Condvar,
}

impl SharedQueue {
    pub(super) fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn free(&self, source: usize) {
        self.queue().room[source] += 1;
        self.freed.notify_all();
    }

    pub(super) fn close(&self) {
        self.queue().closed = true;
        self.freed.notify_all();
    }
}

/// Sends events to an [`Executor`](super::Executor) from any thread. Clones share its capacity.
pub struct Input<M> {
    pub(super) shared: Arc<SharedQueue>,
    pub(super) wall: Wall,
    pub(super) source: usize,
    pub(super) deadline: Duration,
    pub(super) message: PhantomData<fn(M)>,
}

impl<M: Send + 'static> Input<M> {
    /// Sends an event that is due its task's deadline from now. It waits while the input is full,
    /// and that time counts against the deadline.
    pub fn send(&self, timestamp: Time, message: M) -> Result<(), SendError<M>> {
        self.push(timestamp, None, message, true)
    }

    /// As [`send`](Input::send), for an event that is due when the wall clock shows `due`.
    pub fn send_due(&self, timestamp: Time, due: Duration, message: M) -> Result<(), SendError<M>> {
        self.push(timestamp, Some(due), message, true)
    }

    /// As [`send`](Input::send), but gives the message back if the input is full.
    pub fn try_send(&self, timestamp: Time, message: M) -> Result<(), SendError<M>> {
        self.push(timestamp, None, message, false)
    }

    fn push(
        &self,
        timestamp: Time,
        due: Option<Duration>,
        message: M,
        wait: bool,
    ) -> Result<(), SendError<M>> {
        // The release is read before any wait for room, so that the wait counts against the deadline.
        let (source, release) = (self.source, self.wall.now());
        let blocked = |queue: &mut Queue| wait && !queue.closed && queue.room[source] == 0;
        let mut queue = self
            .shared
            .freed
            .wait_while(self.shared.queue(), blocked)
            .unwrap_or_else(PoisonError::into_inner);
        if queue.closed {
            return Err(SendError::Closed(message));
        } else if queue.room[source] == 0 {
            return Err(SendError::Full(message));
        }
        queue.room[source] -= 1;
        let due = due.unwrap_or(release.saturating_add(self.deadline));
        queue.arrivals.push(Arrival { source, timestamp, release, due, message: Box::new(message) });
        queue.wakeup.iter().for_each(Wakeup::wake);
        Ok(())
    }
}

impl<M> Clone for Input<M> {
    fn clone(&self) -> Input<M> {
        Input { shared: self.shared.clone(), wall: self.wall.clone(), ..*self }
    }
}

impl<M> fmt::Debug for Input<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input").field("deadline", &self.deadline).finish_non_exhaustive()
    }
}
