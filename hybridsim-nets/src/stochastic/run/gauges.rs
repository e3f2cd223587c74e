//! The values of a net's measures during a run.

use std::mem::replace;

use hybridsim_core::Delay;
use hybridsim_core::stats::{Snapshot, Tally};

use super::failure::{Fault, invalid};
use super::statistics::Statistics;
use crate::stochastic::measure::When;
use crate::stochastic::net::Net;

pub(super) struct Gauges {
    /// One for each of the net's rewards.
    gauges: Vec<Gauge>,
    /// The rewards that read each place, and those that count each transition.
    readers: Vec<Vec<usize>>,
    counters: Vec<Vec<usize>>,
    stale: Vec<usize>,
    /// Nanoseconds at which the net started, and at which it stopped.
    start: u128,
    pub(super) stop: Option<u128>,
}

struct Gauge {
    is_stale: bool,
    /// The nanoseconds of a transient measure. It keeps the value that it has then.
    until: Option<u128>,
    value: f64,
    /// The integral of the value over nanoseconds, up to `since`.
    area: f64,
    since: u128,
}

impl Gauges {
    pub(super) fn new(net: &Net, start: u128) -> Gauges {
        let mut readers = vec![Vec::new(); net.places().len()];
        let mut counters = vec![Vec::new(); net.transitions().len()];
        let mut gauges = Vec::new();
        for (index, reward) in net.rewards().iter().enumerate() {
            reward.level.reads.iter().for_each(|&place| readers[place].push(index));
            reward.transitions().for_each(|transition| counters[transition].push(index));
            let until =
                reward.when.time().and_then(|time| time.to_duration()).map(|it| start + it.as_nanos());
            gauges.push(Gauge { is_stale: true, until, value: 0.0, area: 0.0, since: start });
        }
        // `firing_reward_in` already sums a reward's terms for one transition, so the reward is listed once.
        counters.iter_mut().for_each(Vec::dedup);
        Gauges { stale: Vec::from_iter(0..gauges.len()), gauges, readers, counters, start, stop: None }
    }

    /// Notes a firing that is about to make these `changes` to the `tokens`.
    pub(super) fn firing(
        &mut self,
        net: &Net,
        transition: usize,
        tokens: &[u32],
        changes: &[(usize, i32)],
        statistics: &mut Statistics,
    ) -> Result<(), Fault> {
        for &index in &self.counters[transition] {
            let amount = net.firing_reward_in(index, transition, tokens);
            statistics.add(index, amount.map_err(|error| invalid(net.transitions().len() + index, &error))?);
        }
        // Measures are only marked here, and are read once time is about to pass. So they never see a marking
        // that is left at once.
        for &(place, _) in changes {
            let readers = self.readers[place].iter();
            self.stale.extend(readers.filter(|&&it| !replace(&mut self.gauges[it].is_stale, true)));
        }
        Ok(())
    }

    /// Reads a marking in which time passes.
    pub(super) fn read(
        &mut self,
        net: &Net,
        tokens: &[u32],
        statistics: &mut Statistics,
        now: u128,
    ) -> Result<(), Fault> {
        while let Some(index) = self.stale.pop() {
            let (gauge, when) = (&mut self.gauges[index], net.rewards()[index].when);
            // One that has its answer stays stale, and so is never listed again.
            if gauge.until.is_some_and(|until| until < now)
                || matches!(when, When::By(_)) && gauge.value != 0.0
            {
                continue;
            }
            let value = net.reward_in(index, tokens);
            let value = value.map_err(|error| invalid(net.transitions().len() + index, &error))?;
            gauge.is_stale = false;
            if when == When::LongRun {
                statistics.set(index, value, now);
            } else {
                gauge.area += gauge.value * (now - gauge.since) as f64;
                (gauge.value, gauge.since) = (value, now);
            }
        }
        Ok(())
    }

    /// A tally of the one answer that this run gives to a transient measure, which no reset takes away.
    ///
    /// It is empty before the measure's time, even if the answer is known, since the runs that know early are
    /// not typical. But a run that ends with the net's stop has all its answers.
    pub(super) fn snapshot(&self, index: usize, when: When, now: u128) -> Option<Snapshot> {
        let Gauge { until, value, area, since, .. } = self.gauges[index];
        let (until, tally) = (until?, Tally::new());
        if (until <= now || self.stop == Some(now)) && !self.stale.contains(&index) {
            tally.record(match when {
                When::Over(_) => (area + value * (until - since) as f64) / (until - self.start) as f64,
                _ => value,
            });
        }
        Some(tally.snapshot())
    }
}
