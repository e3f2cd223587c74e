//! A machine alone, as a closed network in which a task that ends is replaced at once.

use hybridsim_core::stats::Estimate;

use super::notes;
use super::solution::Solution;
use crate::error::SolveError;
use crate::graph::machine::{Customer, Layout, Machine};
use crate::graph::metrics;
use crate::graph::mva::{Network, Rates};

const MOST_TASKS: u64 = 1_000_000_000;
const MOST_POPULATIONS: u64 = 1_000_000;

/// The machine's network, with a chain for each of `classes`.
fn network<'a>(
    machine: &Machine,
    classes: impl Iterator<Item = &'a str>,
) -> Result<(Layout, Network), SolveError> {
    let built = Layout::new(machine).and_then(|layout| {
        let mut demands = layout.demands();
        for name in classes {
            let customer = Customer { class: Some(layout.classes.number(name)?), site: None, cost: None };
            demands.add(&layout, &customer, &|| format!("the class `{name}`"))?;
        }
        demands.unsolvable.map_or(Ok((layout, demands.network)), Err)
    });
    built.map_err(|error| SolveError::Invalid(error.to_string()))
}

fn solution(layout: &Layout, rates: &Rates, rows: Vec<(String, f64)>) -> Solution {
    let report = rows.into_iter().map(|(name, value)| (name, Estimate::exact(value))).collect();
    Solution { report, notes: notes::of_machine(layout, &rates.caveats), ..Solution::default() }
}

impl Machine {
    /// The names of its classes, beginning with `task` if the machine itself has a route.
    pub fn class_names(&self) -> Vec<String> {
        Layout::new(self).map(|layout| layout.classes.all.into_keys().collect()).unwrap_or_default()
    }

    /// Its steady state with so many tasks of each class always present, by mean value analysis. Each
    /// draws its site anew, whatever the allocation.
    ///
    /// | Metric | Meaning |
    /// |---|---|
    /// | `throughput`, `CLASS.throughput` | the tasks that end in a second |
    /// | `CLASS.system_time` | from a task's start to its end |
    /// | `STATION.utilization` | the share of its servers that is busy; for a delay, the number there |
    /// | `STATION.present` | the tasks there, waiting or in service |
    pub fn solve(&self, population: &[(&str, u64)]) -> Result<Solution, SolveError> {
        let (layout, network) = network(self, population.iter().map(|class| class.0))?;
        let present =
            Vec::from_iter(population.iter().map(|class| class.1).enumerate().filter(|class| class.1 > 0));
        let names = std::collections::BTreeSet::from_iter(population.iter().map(|class| class.0));
        if present.is_empty()
            || present.iter().any(|class| class.1 > MOST_TASKS)
            || names.len() < population.len()
        {
            let why = format!("a population names each class once, and has 1 to {MOST_TASKS} tasks of some");
            return Err(SolveError::Invalid(why));
        }
        let mut rates = Rates::new(&network);
        let means = rates.means(&present)?;

        let mut rows = vec![("throughput".to_owned(), means.throughputs.iter().sum())];
        let mut stations = vec![(0.0, 0.0); network.centres.len()];
        for (&(chain, count), &throughput) in present.iter().zip(&means.throughputs) {
            rows.push((format!("{}.throughput", population[chain].0), throughput));
            // By Little's law.
            rows.push((format!("{}.system_time", population[chain].0), count as f64 / throughput));
            network.chains[chain]
                .iter()
                .for_each(|load| stations[load.station].0 += throughput * load.demand);
        }
        means.present.iter().for_each(|&(station, tasks)| stations[station].1 = tasks);
        for ((name, centre), (busy, tasks)) in layout.stations.all.keys().zip(&network.centres).zip(stations)
        {
            rows.push((metrics::utilization(name), busy / centre.servers().unwrap_or(1) as f64));
            rows.push((format!("{name}.present"), tasks));
        }
        Ok(solution(&layout, &rates, rows))
    }

    /// The machine as one flow-equivalent server: its throughput with 1 to `most` tasks of `class`
    /// present, as the metrics `throughput.at_1` and so on.
    pub fn throughputs(&self, class: &str, most: u64) -> Result<Solution, SolveError> {
        if most > MOST_POPULATIONS {
            return Err(SolveError::Invalid(format!(
                "throughputs are listed up to {MOST_POPULATIONS} tasks"
            )));
        }
        let (layout, network) = network(self, [class].into_iter())?;
        let mut rates = Rates::new(&network);
        let rows = (1..=most).map(|tasks| Ok((format!("throughput.at_{tasks}"), rates.alone(0, tasks)?)));
        let rows = rows.collect::<Result<_, SolveError>>()?;
        Ok(solution(&layout, &rates, rows))
    }
}
