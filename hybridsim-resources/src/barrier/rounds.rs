//! A barrier's rounds: who leaves together, and when.

use std::cell::{Cell, OnceCell};
use std::time::Duration;

use hybridsim_core::Time;
use hybridsim_core::hooks::{Component, Home, Renew, Run};
use hybridsim_core::stats::{Rate, Report, Tally};
use hybridsim_core::wait::{Backlog, Blocked, Blocker};

use crate::alarm::{Alarm, after};
use crate::line::Line;
use crate::name::Name;
use crate::wait::{Answer, Serves};

/// An entity's part in a round of a [`Barrier`](crate::Barrier).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Party {
    round: u64,
    size: u32,
    place: u32,
}

impl Party {
    /// The number of the round, from zero.
    pub fn round(self) -> u64 {
        self.round
    }

    /// How many left together.
    pub fn size(self) -> usize {
        self.size as usize
    }

    /// How many of them came earlier. The one with zero can do what is done once for all.
    pub fn place(self) -> usize {
        self.place as usize
    }
}

#[derive(Default)]
pub(super) struct State {
    /// A claim is filled in as it is granted.
    pub(super) line: Line<Party>,
    pub(super) parties: usize,
    pub(super) rounds: Cell<u64>,
    /// How long a round may take, if there is an alarm.
    pub(super) limit: Cell<Duration>,
    pub(super) alarm: OnceCell<Alarm<State>>,
    /// Sizes are recorded only where they can differ.
    fell_short: Cell<bool>,
    sizes: Tally,
    round_time: Tally,
    throughput: Rate,
    pub(super) name: Name,
    home: Home,
}

impl State {
    #[track_caller]
    pub(super) fn new(parties: usize) -> State {
        State { parties, name: Name::here(), ..State::default() }
    }

    fn first_arrival(&self) -> Option<Time> {
        let queue = self.line.view();
        queue.head().map(|first| queue.node(first).since())
    }

    fn deadline(&self) -> Option<Time> {
        after(self.first_arrival()?, self.limit.get().as_nanos())
    }

    #[inline]
    pub(super) fn set_alarm(&self) {
        if let Some(alarm) = self.alarm.get() {
            alarm.set(self.deadline());
        }
    }

    /// Lets go those who wait, in a round of `size`. Returns the party of one who would come after them.
    fn end_round(&self, run: impl Run, size: usize) -> Party {
        let (now, round) = (run.now(), self.rounds.replace(self.rounds.get() + 1));
        // A round of one party has nobody in line. A wait from measured code can date from later than now.
        let first = self.first_arrival().map_or(now, |first| first.min(now));
        let mut party = Party { round, size: size as u32, place: 0 };
        while let Some(mut claim) = self.line.grant_head(run, |_| true) {
            *claim = party;
            party.place += 1;
        }
        run.record(&self.round_time, now.secs_since(first));
        run.add(&self.throughput, 1.0);
        if self.alarm.get().is_some() || self.fell_short.get() {
            run.record(&self.sizes, size as f64);
            self.set_alarm();
        }
        party
    }

    pub(super) fn end_short(&self, run: impl Run) {
        if self.line.len() == 0 {
            return;
        }
        if self.alarm.get().is_none() && !self.fell_short.replace(true) {
            // Sizes have not been recorded so far. All the earlier rounds were full, so they are added now.
            (0..self.round_time.count()).for_each(|_| run.record(&self.sizes, self.parties as f64));
        }
        self.end_round(run, self.line.len());
    }

    pub(super) fn end_if_due(&self, run: impl Run) {
        if self.deadline().is_some_and(|deadline| deadline <= run.now()) {
            self.end_short(run);
        }
    }

    pub(super) fn report(&self) -> Report {
        let (mut report, length) = (Report::new(), self.line.length.level.estimate());
        self.line.report_to(&mut report, "", Some(self.home.now()));
        let round = Backlog::from_iter(self.first_arrival());
        report.add("service_time", round.missing_from(self.round_time.estimate(), self.home.now()));
        report.add("throughput", self.throughput.estimate());
        report.add("utilization", length.map(|length| length.scaled((self.parties as f64).recip())));
        if self.alarm.get().is_some() || self.fell_short.get() {
            report.add("batch_size", self.sizes.estimate());
        }
        report
    }
}

impl Component for State {
    #[inline(always)]
    fn home(&self) -> &Home {
        &self.home
    }

    fn describe(&self) -> String {
        self.name.describe("barrier")
    }

    fn clean(&self) {
        self.line.renew(|_| ());
        self.rounds.set(0);
        self.round_time.renew();
        self.sizes.renew();
        self.fell_short.set(false);
        self.alarm.get().into_iter().for_each(Alarm::renew);
        self.throughput.renew();
    }

    fn arrived(&self) {
        self.name.arrive();
    }
}

impl Blocker for State {
    fn blocked(&self) -> Option<Blocked> {
        self.line.view().head()?;
        let (name, present) = (self.name.describe("barrier"), self.line.len());
        Blocked::new(
            format!("{name}, which has {present} of its {} parties", self.parties),
            self.line.waiters(),
        )
    }
}

impl Serves<()> for State {
    type Claim = Party;
    type Output = Party;

    #[inline(always)]
    fn line(&self) -> &Line<Party> {
        &self.line
    }

    fn joined(&self, _: impl Run, _: usize) {
        self.set_alarm();
    }

    fn refresh(&self, run: impl Run) {
        // With no time to wait, the alarm alone ends the round, so that those of one instant leave together.
        if self.alarm.get().is_some() && !self.limit.get().is_zero() {
            self.end_if_due(run);
        }
    }

    fn ask(&self, run: impl Run, (): ()) -> Answer<Party> {
        if run.is_observed() {
            self.name.introduce("barrier", &[("queue_length", &self.line.length.level)]);
        }
        // The newcomer is not in line yet. If it completes the round, it never joins the line.
        if self.line.len() + 1 < self.parties {
            return Answer::Waits(Party::default());
        }
        Answer::Granted(self.end_round(run, self.parties))
    }

    fn take(&self, _: impl Run, party: Party) -> Party {
        party
    }

    // A granted wait gives nothing back, since its round stays complete. But if the first in line has left, the
    // round's deadline now counts from the next arrival.
    fn give_back(&self, _: impl Run, _: Option<Party>) {
        self.set_alarm();
    }
}
