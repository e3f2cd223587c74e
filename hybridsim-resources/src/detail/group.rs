//! The statistics of one group of requests: all of them, a class, or an hour of the day.

use std::time::Duration;

use hybridsim_core::Time;
use hybridsim_core::stats::{Counter, Estimate, Quantiles, Snapshot, Tally};
use hybridsim_core::wait::Backlog;

use super::wanted::Detail;

#[derive(Default)]
pub(super) struct Group {
    arrivals: Counter,
    served: Counter,
    gone: Counter,
    /// The arrivals that have neither been served nor given up.
    pub(super) open: Backlog,
    waits: Tally,
    quantiles: Option<Quantiles>,
    gave_up_after: Tally,
    /// A one or a zero for each request, as it is served or gives up.
    gave_up: Tally,
    within: Tally,
    pub(super) longest_queue: u64,
}

impl Group {
    pub(super) fn new(detail: &Detail) -> Group {
        let quantiles = detail.quantiles.as_ref();
        let quantiles =
            quantiles.map(|shares| shares.iter().copied().fold(Quantiles::new(), Quantiles::reporting));
        Group { quantiles, ..Group::default() }
    }

    pub(super) fn arrive(&mut self, at: Time) {
        self.arrivals.count();
        self.open.insert(at);
    }

    pub(super) fn leave(&mut self, detail: &Detail, arrived: Time, waited: Duration, is_served: bool) {
        self.open.remove(arrived);
        self.gave_up.record(f64::from(!is_served));
        detail.target.inspect(|&target| self.within.record(f64::from(is_served && waited <= target)));
        if is_served {
            self.served.count();
            self.waits.record(waited);
            self.quantiles.iter().for_each(|quantiles| quantiles.record(waited));
        } else {
            self.gone.count();
            self.gave_up_after.record(waited);
        }
    }

    /// `measure` is the name of the waits. Without `now`, the age of the unfinished is not known.
    pub(super) fn snapshots<'a>(
        &self,
        detail: &Detail,
        measure: &'a str,
        now: Option<Time>,
    ) -> Vec<(&'a str, Snapshot)> {
        // The quantiles carry the mean too, so they replace the tally where they are kept.
        let mut waits = self.quantiles.as_ref().map_or_else(|| self.waits.snapshot(), Quantiles::snapshot);
        waits.note_unfinished(self.open.count(), now.map_or(0.0, |now| self.open.age(now)));
        let mut all = vec![(measure, waits)];
        all.extend(detail.target.map(|_| ("within_target", self.within.snapshot())));
        all.extend([
            ("longest_queue", Some(Estimate::greatest(self.longest_queue as f64)).into()),
            ("arrivals", self.arrivals.snapshot()),
            ("served", self.served.snapshot()),
            ("gave_up", self.gone.snapshot()),
            ("gave_up_share", self.gave_up.snapshot()),
            ("gave_up_after", self.gave_up_after.snapshot()),
        ]);
        all
    }
}
