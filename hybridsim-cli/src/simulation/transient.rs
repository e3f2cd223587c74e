//! Fits a net's runs to its measures at, by or over a time, to which each replication gives one value.

use hybridsim_nets::stochastic::{Net, Reward};
use hybridsim_study::length::HorizonSearch;

use crate::model::Model;

/// A net that has such measures, with the latest of them and its time.
pub struct Transient<'a> {
    pub net: &'a Net,
    latest: &'a Reward,
    pub time: f64,
}

impl Transient<'_> {
    pub fn of(model: &Model) -> Option<Transient<'_>> {
        let Model::Stochastic(net) = model else { return None };
        let timed = net.rewards().iter().filter_map(|reward| Some((reward, reward.when.time()?)));
        timed.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(latest, time)| Transient { net, latest, time })
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        self.net.rewards().iter().filter(|it| it.when.time().is_some()).map(|it| it.name.clone())
    }

    /// The firings of a run up to the latest time, if a run that ends at `end` after so many `firings` is too
    /// short and the `budget` pays for so many longer `runs`.
    pub fn firings_if_longer(&self, end: f64, firings: f64, runs: u64, budget: u64) -> Option<f64> {
        // The net is assumed to keep the pace that it had in the pilots.
        let longer = firings * self.time / end;
        (end < self.time && longer * runs as f64 <= HorizonSearch::FINAL_SHARE * budget as f64)
            .then_some(longer)
    }

    pub fn caveat(&self, horizon: f64) -> Option<String> {
        let (name, time) = (&self.latest.name, self.time);
        (horizon < time).then(|| {
            format!(
                "`{name}` has no value, since it is about the time {time} s and the runs end at {horizon} s. Give \
                 a later `--horizon`"
            )
        })
    }
}
