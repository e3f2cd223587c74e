//! What a pod carries from one of its simulations to the next, when it is built anew from a state.

use std::rc::Rc;
use std::time::Duration;

use hybridsim_core::hooks::pod::{self, Mailboxes, Numbering, Warning};
use hybridsim_core::hooks::streams::{self, Place, Streams};
use hybridsim_core::hooks::warn;
use hybridsim_core::stats::Snapshots;
use hybridsim_core::{Simulation, Time};

use super::context::{Pod, State};
use super::message::Moment;

/// How far an execution has got.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    /// The moment of the latest arrivals.
    pub(super) delivered: Moment,
    /// The instant of the latest departure, and how many messages have left at it.
    pub(super) departures: (u128, u32),
    /// Messages sent, and measured steps run, since the beginning.
    pub(super) sent: u64,
    pub(super) measured: u64,
    /// When the thread that the pod stands for noticed its latest arrivals.
    pub(super) noticed: Time,
    /// The model's warm-up has ended.
    pub(super) is_warm: bool,
}

impl Progress {
    pub(super) fn moment(&self, now: Time) -> Moment {
        Moment::start_of(now.as_nanos()).max(self.delivered)
    }
}

/// All that is needed to build the pod at some point of its run.
#[derive(Clone, Default)]
pub(super) struct Checkpoint {
    /// `None` at the beginning.
    pub(super) state: Option<State>,
    pub(super) moment: Moment,
    pub(super) number: u64,
    pub(super) progress: Progress,
    pub(super) numbering: Numbering,
    /// Only where streams go by name, as for `streams`.
    pub(super) place: Option<Rc<Place>>,
    streams: Option<Rc<Streams>>,
    mailboxes: Mailboxes,
    statistics: Snapshots,
    /// That of the simulation's statistics when it was built.
    epoch: u64,
    resets: Resets,
    undelivered: u64,
    unreached: Option<Vec<String>>,
    warnings: Vec<Warning>,
}

#[derive(Clone, Default)]
struct Resets {
    latest: Time,
    /// How long after it was first built the pod warmed up. Its builder will arrange for that again.
    of_builder: Vec<Duration>,
    /// How many simulations in a row have had a reset.
    in_a_row: u32,
}

impl Checkpoint {
    /// Readies a new simulation for the pod's builder.
    pub(super) fn prepare(&mut self, sim: &mut Simulation) {
        if self.state.is_some() {
            let now = Time::from_nanos(self.moment.time);
            pod::skip(sim, now);
            // Observers see one pod throughout, so the new simulation must not use the ids of the old one again.
            pod::continue_numbering(sim, self.numbering);
            // The new statistics must begin now and not at time zero, since they are appended to the earlier ones.
            pod::end_warm_up(sim, now);
            pod::inherit_warnings(sim, self.warnings.iter().cloned());
            // The builder will arrange its warm-up again, and that reset must be ignored. It comes after the same delay,
            // or at once if it waits until a time that has now passed.
            let again = self.resets.of_builder.iter().flat_map(|&delay| [now, now + delay]);
            pod::ignore_resets(sim, again.collect());
            self.streams.iter().for_each(|streams| streams.pass_to(sim));
        }
        self.epoch = pod::epoch(sim);
    }

    /// Does the rest, once the builder has run.
    pub(super) fn complete(&mut self, sim: &Simulation) {
        self.mailboxes.continue_in(sim);
        self.place.iter().for_each(|place| streams::follow_on(sim, place));
        self.streams.iter().for_each(|streams| streams.pass_to_entities(sim, self.number));
    }

    /// The checkpoint at which `sim`, which began at this one, ends with `state`.
    pub(super) fn next(&self, sim: &Simulation, pod: &Pod, state: State, progress: Progress) -> Checkpoint {
        let mut resets = Resets { latest: self.last_reset(sim), ..self.resets.clone() };
        if self.state.is_none() {
            resets.of_builder =
                pod::resets_of_the_departed(sim).into_iter().map(|it| it - Time::ZERO).collect();
        }
        resets.in_a_row = if self.was_reset(sim) { resets.in_a_row + 1 } else { 0 };
        // One reset is a warm-up. A reset in every simulation means that the builder repeats it.
        if resets.in_a_row == 3 {
            let text = "it resets its statistics each time that it is built from a state. If that is meant to be \
                        one warm-up, use `Pods::warm_up`";
            sim.enter(|| warn("", || text.to_owned()));
        }
        Checkpoint {
            state: Some(state),
            moment: progress.moment(sim.now()),
            number: self.number + 1,
            progress,
            numbering: pod::numbering(sim),
            place: self.place.clone(),
            streams: self.place.is_some().then(|| Rc::new(Streams::of(sim))),
            mailboxes: self.mailboxes.with_those_of(sim),
            statistics: self.statistics(sim),
            epoch: 0,
            resets,
            undelivered: self.undelivered(sim),
            unreached: Some(self.unreached(pod)),
            warnings: pod::warnings(sim),
        }
    }

    fn was_reset(&self, sim: &Simulation) -> bool {
        pod::epoch(sim) != self.epoch
    }

    /// When the statistics of the whole run so far begin. Here and below, `sim` began at this checkpoint.
    pub(super) fn last_reset(&self, sim: &Simulation) -> Time {
        if self.was_reset(sim) { pod::last_reset(sim) } else { self.resets.latest }
    }

    /// Over the simulations that have followed one another in the pod's run.
    pub(super) fn statistics(&self, sim: &Simulation) -> Snapshots {
        let latest = sim.snapshots();
        if self.was_reset(sim) {
            // A reset discards the earlier simulations' statistics too.
            return latest;
        }
        let mut all = self.statistics.clone();
        all.append(&latest).expect("a statistic keeps its kind when its pod is built again");
        all
    }

    /// The steps that were chosen to be real, and that none of its simulations has come to.
    pub(super) fn unreached(&self, pod: &Pod) -> Vec<String> {
        let mut names = pod.refinement.get().map(|it| it.unreached()).unwrap_or_default();
        names.retain(|name| self.unreached.as_ref().is_none_or(|earlier| earlier.contains(name)));
        names
    }

    pub(super) fn undelivered(&self, sim: &Simulation) -> u64 {
        self.undelivered + sim.undelivered().iter().map(|loss| loss.count).sum::<u64>()
    }
}
