//! The machine as a flow-equivalent server: its throughput at each population, exact where affordable.

use std::collections::{BTreeMap, BTreeSet};

use super::network::{Centre, Load, Network, Population};
use super::part::{Means, Part};
use super::{approximate, exact};
use crate::error::SolveError;

/// The multiplications that one exact solution may take.
const BUDGET: f64 = 3e7;

/// What keeps the throughputs given so far from being exact.
#[derive(Debug, Default)]
pub(crate) struct Caveats {
    /// The least population that was approximated.
    pub approximated: Option<u64>,
    /// The queues whose customers differ in their mean service.
    pub uneven: BTreeSet<usize>,
    /// Whether the parallel rule has estimated some from the mean queues of its branches.
    pub crowded: bool,
}

/// The throughput of one chain alone, worked out as far as it is asked for.
pub(crate) struct Curve {
    loads: Vec<Load>,
    /// With one customer, with two, and so on.
    exact: Vec<f64>,
    /// The least population that is known to be too much for the exact recursion.
    beyond: u64,
    approximate: BTreeMap<u64, f64>,
}

impl Curve {
    pub fn new(loads: Vec<Load>) -> Curve {
        Curve { loads, exact: Vec::new(), beyond: u64::MAX, approximate: BTreeMap::new() }
    }
}

pub(crate) struct Rates<'a> {
    pub network: &'a Network,
    pub caveats: Caveats,
    curves: BTreeMap<usize, Curve>,
}

impl<'a> Rates<'a> {
    pub fn new(network: &'a Network) -> Rates<'a> {
        Rates { network, caveats: Caveats::default(), curves: BTreeMap::new() }
    }

    fn part(&self, population: &[(usize, u64)]) -> Part {
        let chains = population.iter().map(|&(chain, count)| (&self.network.chains[chain][..], count));
        Part::new(&self.network.centres, &Vec::from_iter(chains))
    }

    fn approximate(&mut self, part: &Part) -> Result<Means, SolveError> {
        let customers = part.population.iter().sum::<u64>();
        self.caveats.approximated =
            Some(self.caveats.approximated.map_or(customers, |least| least.min(customers)));
        approximate::solve(part)
    }

    fn within(&mut self, part: &Part, budget: f64) -> Result<Means, SolveError> {
        self.caveats.uneven.extend(&part.uneven);
        let crowded = part.centres.iter().any(|centre| *centre != Centre::Delay);
        match exact::work(part) <= budget {
            // Where nobody waits, the first round of the approximation is exact.
            _ if !crowded => approximate::solve(part),
            true => Ok(exact::solve(part, |_, _| ())),
            false => self.approximate(part),
        }
    }

    /// The means at one population.
    pub fn means(&mut self, population: &[(usize, u64)]) -> Result<Means, SolveError> {
        self.within(&self.part(population), BUDGET)
    }

    /// The throughput of `customers`, at least one, that all follow `curve`.
    pub fn along(&mut self, curve: &mut Curve, customers: u64) -> Result<f64, SolveError> {
        if let Some(&known) = curve.exact.get(customers as usize - 1) {
            return Ok(known);
        }
        let centres = &self.network.centres;
        let part = |customers| Part::new(centres, &[(&curve.loads, customers)]);
        if customers < curve.beyond {
            // Looking ahead keeps a rising series of questions linear in its length.
            for reach in [2 * customers, customers + customers / 8] {
                let part = part(reach);
                if exact::work(&part) <= BUDGET {
                    self.caveats.uneven.extend(part.uneven.iter().filter(|_| customers > 1));
                    curve.exact.clear();
                    exact::solve(&part, |_, throughputs| curve.exact.push(throughputs[0]));
                    // The next question for two must look at the queues again.
                    curve.exact.truncate(if customers == 1 { 1 } else { usize::MAX });
                    return Ok(curve.exact[customers as usize - 1]);
                }
            }
            curve.beyond = customers;
        }
        // The time of a cycle is smooth, so it is interpolated between points 3% apart.
        let gap = (customers.next_power_of_two() / 64).max(1);
        let below = customers / gap * gap;
        let mut cycles = [0.0; 2];
        for (cycle, point) in cycles.iter_mut().zip([below, below + gap]) {
            *cycle = match curve.approximate.get(&point) {
                Some(&known) => known,
                None => point as f64 / self.within(&part(point), 0.0)?.throughputs[0],
            };
            curve.approximate.insert(point, *cycle);
        }
        let share = (customers - below) as f64 / gap as f64;
        Ok(customers as f64 / (cycles[0] + share * (cycles[1] - cycles[0])))
    }

    /// The throughput of `customers`, at least one, of one chain alone.
    pub fn alone(&mut self, chain: usize, customers: u64) -> Result<f64, SolveError> {
        let fresh = || Curve::new(self.network.chains[chain].clone());
        // The curve is taken out for the call, since `along` borrows all of `self`.
        let mut curve = self.curves.remove(&chain).unwrap_or_else(fresh);
        let throughput = self.along(&mut curve, customers);
        self.curves.insert(chain, curve);
        throughput
    }

    /// For each population, the throughput of each chain in it.
    pub fn throughputs(&mut self, populations: &[Population]) -> Result<Vec<Vec<f64>>, SolveError> {
        let mut all = vec![Vec::new(); populations.len()];
        let (mut mixed, mut hull) = (Vec::new(), BTreeMap::new());
        for (index, population) in populations.iter().enumerate() {
            match population[..] {
                [] => {}
                [(chain, customers)] => all[index].push(self.alone(chain, customers)?),
                _ => {
                    mixed.push(index);
                    for &(chain, count) in population {
                        hull.entry(chain).and_modify(|most| *most = count.max(*most)).or_insert(count);
                    }
                }
            }
        }
        if mixed.is_empty() {
            return Ok(all);
        }

        // One recursion up to a population that covers them all passes through each of them.
        let hull = Vec::from_iter(hull);
        let lattice =
            |population: &Population| population.iter().map(|chain| chain.1 as f64 + 1.0).product::<f64>();
        let apart: f64 = mixed.iter().map(|&index| lattice(&populations[index]) + 16.0).sum();
        let whole = (lattice(&hull) <= apart.min(BUDGET)).then(|| self.part(&hull));
        if let Some(whole) = whole.filter(|whole| exact::work(whole) <= BUDGET) {
            self.caveats.uneven.extend(&whole.uneven);
            let strides = whole.strides();
            let row = |chain: usize| hull.partition_point(|known| known.0 < chain);
            let number = |index: usize| -> usize {
                populations[index].iter().map(|&(chain, count)| strides[row(chain)] * count as usize).sum()
            };
            let mut wanted = Vec::from_iter(mixed.iter().map(|&index| (number(index), index)));
            // The recursion visits populations in rising order, so the next one wanted is kept at the end.
            wanted.sort_unstable_by(|a, b| b.cmp(a));
            exact::solve(&whole, |number, throughputs| {
                while let Some((_, index)) = wanted.pop_if(|next| next.0 == number) {
                    all[index].extend(populations[index].iter().map(|&(chain, _)| throughputs[row(chain)]));
                }
            });
            return Ok(all);
        }
        // The populations share a budget, so a chain with very many of them falls back on the approximation.
        let share = 4.0 * BUDGET / mixed.len() as f64;
        for index in mixed {
            all[index] = self.within(&self.part(&populations[index]), share.min(BUDGET))?.throughputs;
        }
        Ok(all)
    }
}
