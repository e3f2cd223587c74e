//! A first come, first served [`Queue`] that measures its own length and waits.

use std::cell::{Ref, RefCell, RefMut};

use hybridsim_core::hooks::{Renew, Run};
use hybridsim_core::stats::{Report, Tally};
use hybridsim_core::wait::Backlog;
use hybridsim_core::{Entity, Time};

use crate::queue::{End, Queue, Site};
use crate::usage::Count;

pub(crate) struct Line<C> {
    queue: RefCell<Queue<C>>,
    pub(crate) length: Count,
    waiting_time: Tally,
}

impl<C> Default for Line<C> {
    fn default() -> Self {
        Line { queue: RefCell::default(), length: Count::default(), waiting_time: Tally::new() }
    }
}

impl<C> Line<C> {
    #[inline(always)]
    pub(crate) fn queue(&self) -> RefMut<'_, Queue<C>> {
        self.queue.borrow_mut()
    }

    #[inline(always)]
    pub(crate) fn view(&self) -> Ref<'_, Queue<C>> {
        self.queue.borrow()
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.length.get()
    }

    /// Adds a claim that has to wait.
    #[inline(always)]
    pub(crate) fn join(&self, run: impl Run, priority: i32, claim: C) -> usize {
        let queue = &mut *self.queue();
        let key = queue.add(run, priority, claim);
        queue.line_up(key, End::Back);
        self.length.set(run, queue.len());
        key
    }

    /// Takes a claim out of the line and wakes its wait. Returns it, to note what is set aside for it.
    #[inline(always)]
    pub(crate) fn grant(&self, run: impl Run, key: usize) -> RefMut<'_, C> {
        let mut queue = self.queue();
        queue.grant(run, key);
        self.length.set(run, queue.len());
        RefMut::map(queue, |queue| &mut queue[key])
    }

    /// Moves a claim in line to its place, by arrival, among those of `priority`.
    pub(crate) fn set_priority(&self, key: usize, priority: i32) {
        let queue = &mut *self.queue();
        if !queue.node(key).is_in_line() || queue.node(key).priority() == priority {
            return;
        }
        let since = queue.node(key).since();
        let is_later =
            |&other: &usize| queue.node(other).priority() == priority && queue.node(other).since() > since;
        // The queue can only add at the back of a priority. So the claim goes there, and then its new equals that
        // arrived later are sent behind it again, in their order.
        let later = Vec::from_iter(queue.keys().filter(is_later));
        std::iter::once(key).chain(later).for_each(|key| queue.send_to_back(key, priority));
    }

    /// Grants the first in line, if it is `ready`.
    #[inline(always)]
    pub(crate) fn grant_head(&self, run: impl Run, ready: impl FnOnce(&C) -> bool) -> Option<RefMut<'_, C>> {
        let head = self.view().head()?;
        // A statement of its own, so that the shared borrow ends before `grant` borrows mutably.
        let ready = ready(&self.view()[head]);
        if ready { Some(self.grant(run, head)) } else { None }
    }

    /// Grants and removes the claim of the wait that is being polled.
    pub(crate) fn finish_own(&self, run: impl Run, key: usize) -> C {
        // The wait is being polled now, so the grant must not wake it a second time.
        self.queue().forget_waiter(key);
        if self.view().node(key).waits() {
            self.grant(run, key);
        }
        self.finish(run, key)
    }

    /// Removes a claim whose wait has ended.
    #[inline(always)]
    pub(crate) fn finish(&self, run: impl Run, key: usize) -> C {
        // The wait is recorded here and not at the grant, because a granted wait can still be dropped.
        let waited = self.queue().node(key).waited();
        run.record(&self.waiting_time, waited);
        self.queue().vacate(key)
    }

    /// Removes a claim whose wait was dropped, and returns it if it had been granted.
    pub(crate) fn leave(&self, run: impl Run, key: usize) -> Option<C> {
        let mut queue = self.queue();
        let granted = !queue.node(key).waits();
        let claim = queue.remove(key);
        self.length.set(run, queue.len());
        // A claim can own a user's closure, whose drop can come back here.
        drop(queue);
        granted.then_some(claim)
    }

    /// Counts a request that was served without making a claim.
    #[inline(always)]
    pub(crate) fn pass(&self, run: impl Run) {
        run.record(&self.waiting_time, 0.0);
    }

    /// Starts clean in a later simulation. `ending` is shown each claim that is still open.
    pub(crate) fn renew(&self, ending: impl FnMut(&mut C)) {
        self.queue().make_void(ending);
        self.length.renew(0);
        self.waiting_time.renew();
    }

    pub(crate) fn waiters(&self) -> Vec<(Entity, Site)> {
        self.view().waiters().collect()
    }

    /// The claims in line.
    pub(crate) fn backlog(&self) -> Backlog {
        let queue = self.view();
        queue.keys().map(|key| queue.node(key).since()).collect()
    }

    /// The claims in line count as unfinished work at `now`, if that is given. Idle servers are none.
    pub(crate) fn report_to(&self, report: &mut Report, prefix: &str, now: Option<Time>) {
        let waits = self.waiting_time.estimate().map(|waits| waits.as_time());
        let waits = now.map_or(waits, |now| self.backlog().missing_from(waits, now));
        report.add(format!("{prefix}queue_length"), self.length.level.estimate());
        report.add(format!("{prefix}waiting_time"), waits);
    }
}
