//! A limited number of seats, for which steps wait by priority: cores, or places among the active.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicU64, Ordering};

use hybridsim_core::hooks::Ranked;
use hybridsim_core::scheduling::Step;

/// The most urgent first; then handlers' steps; then in the order of their requests.
type Rank = (Reverse<i32>, Reverse<u32>, u64, u64);

#[inline(always)]
fn rank(step: &Step) -> Rank {
    (Reverse(step.priority()), Reverse(step.depth()), step.place(), step.id())
}

#[derive(Debug)]
pub(super) struct Seats {
    limit: usize,
    taken: usize,
    /// What a seated step is marked with. A scheduler made of several tells each of them of every step that
    /// leaves, so no two have the same.
    mark: u64,
    /// The seated steps, if they can be unseated.
    seated: Option<Ranked<Rank, Step>>,
    waiting: Ranked<Rank, Step>,
    /// The places of the seated steps that have left since the last dispatch, in order, and their successors.
    vacated: Vec<(u64, Option<Rank>)>,
}

#[track_caller]
pub(super) fn at_least_one(what: &str, number: usize) -> usize {
    assert!(number > 0, "the {what} of a processor must be at least 1");
    number
}

impl Seats {
    pub(super) fn new(limit: usize) -> Seats {
        // Zero marks a step without a seat. Marks are only compared for equality, so their values cannot affect a
        // run.
        static MARKS: AtomicU64 = AtomicU64::new(1);
        let mark = MARKS.fetch_add(1, Ordering::Relaxed);
        Seats { limit, taken: 0, mark, seated: None, waiting: Ranked::default(), vacated: Vec::new() }
    }

    /// Seats for which [`unseat`](Seats::unseat) works.
    pub(super) fn preemptive(limit: usize) -> Seats {
        Seats { seated: Some(Ranked::default()), ..Seats::new(limit) }
    }

    #[inline]
    pub(super) fn limit(&self) -> usize {
        self.limit
    }

    #[inline]
    pub(super) fn taken(&self) -> usize {
        self.taken
    }

    #[inline]
    pub(super) fn arrive(&mut self, step: Step) {
        let rank = rank(&step);
        // A step with the place of one that has just left continues it, as the code after a hold does. It must not
        // lose the core to a more urgent step on a processor that never preempts.
        if let Ok(index) = self.vacated.binary_search_by_key(&step.place(), |vacated| vacated.0) {
            self.vacated[index].1 = Some(rank);
        }
        self.waiting.insert(rank, step);
    }

    #[inline]
    pub(super) fn leave(&mut self, step: &Step) {
        if step.mark().get() != self.mark {
            self.waiting.remove(&rank(step));
            return;
        }
        step.mark().set(0);
        self.taken -= 1;
        self.seated.iter_mut().for_each(|seated| _ = seated.remove(&rank(step)));
        match self.vacated.binary_search_by_key(&step.place(), |vacated| vacated.0) {
            Ok(index) => self.vacated[index].1 = None,
            Err(index) if index == self.vacated.len() => self.vacated.push((step.place(), None)),
            Err(index) => self.vacated.insert(index, (step.place(), None)),
        }
    }

    /// Fills the free seats. A step that continues one which has just left keeps its seat.
    #[inline]
    pub(super) fn fill(&mut self, mut seat: impl FnMut(&Step)) {
        let mut successors = self.vacated.iter().filter_map(|vacated| vacated.1);
        while self.taken < self.limit && !self.waiting.is_empty() {
            let successor = successors.find_map(|rank| Some((rank, self.waiting.remove(&rank)?)));
            let Some((rank, step)) = successor.or_else(|| self.waiting.pop_first()) else { break };
            seat(&step);
            step.mark().set(self.mark);
            self.taken += 1;
            if let Some(seated) = &mut self.seated {
                seated.insert(rank, step);
            }
        }
        self.vacated.clear();
    }

    /// Unseats the last of the seated steps, if one that waits has a higher priority.
    #[inline]
    pub(super) fn unseat(&mut self) -> Option<Step> {
        let seated = self.seated.as_mut()?;
        // Only the priorities are compared, so equals never preempt each other. They are reversed: less is more
        // urgent.
        if self.waiting.first()?.0.0 >= seated.last()?.0.0 {
            return None;
        }
        let (rank, step) = seated.pop_last()?;
        step.mark().set(0);
        self.taken -= 1;
        // The victim keeps its rank, and so resumes before later requests of its priority.
        self.waiting.insert(rank, step.clone());
        Some(step)
    }
}
