//! Approximate mean value analysis, whose cost does not grow with the population.
//!
//! This is the rule of Bard and Schweitzer: an arrival finds the mean queue less its own share of it.
//! At a station with several servers, Erlang's formula gives the chance that all are busy.

use super::part::{Means, Part};
use crate::error::SolveError;

const TOLERANCE: f64 = 1e-10;
/// Two near-equal bottlenecks trade customers for a long time, while the throughputs hardly move.
/// When the work runs out, a change below this in one round is accepted.
const SETTLED: f64 = 1e-6;
const MOST_WORK: usize = 100_000_000;

/// The chance that all of `servers` are busy, if `busy` are on average.
fn all_busy(servers: u64, busy: f64) -> f64 {
    let all = servers as f64;
    if busy >= all {
        return 1.0;
    }
    // The inverse of Erlang's loss formula is 1 + m/a + m(m - 1)/a² + ...
    let (mut term, mut inverse) = (1.0, 1.0);
    for left in (1..=servers).rev() {
        term *= left as f64 / busy;
        inverse += term;
        if inverse > 1e18 {
            return 0.0;
        } else if term < 1e-17 * inverse {
            break;
        }
    }
    all / (inverse * (all - busy) + busy)
}

pub(super) fn solve(part: &Part) -> Result<Means, SolveError> {
    let stations = part.stations.len();
    let rows = || part.population.iter().enumerate().map(|(chain, &count)| (chain, count as f64));
    let mut throughputs = Vec::from_iter(
        rows().map(|(chain, count)| count / part.demand[chain * stations..][..stations].iter().sum::<f64>()),
    );
    let mut queues = Vec::from_iter(
        part.demand.iter().enumerate().map(|(cell, demand)| throughputs[cell / stations] * demand),
    );
    let (mut present, mut burden, mut busy) = (vec![0.0; stations], vec![0.0; stations], vec![0.0; stations]);
    let mut residence = vec![0.0; stations];

    let erlang: f64 = part.pools().map(|(_, servers)| 8.0 * (servers as f64).sqrt()).sum();
    let rounds = (MOST_WORK / (queues.len() + throughputs.len() * erlang as usize)).clamp(200, 1_000_000);
    let mut change = f64::INFINITY;
    for round in 0.. {
        for sums in [&mut present, &mut burden, &mut busy] {
            sums.fill(0.0);
        }
        for (chain, throughput) in throughputs.iter().enumerate() {
            for (station, cell) in (chain * stations..).take(stations).enumerate() {
                present[station] += queues[cell];
                burden[station] += queues[cell] * part.burden[cell];
                busy[station] += throughput * part.demand[cell];
            }
        }
        if change < TOLERANCE || (round == rounds && change < SETTLED) {
            break;
        } else if round == rounds {
            let customers = part.population.iter().sum::<u64>();
            return Err(SolveError::Invalid(format!(
                "approximate mean value analysis of {customers} customers did not settle in {rounds} rounds; \
                 take fewer customers or classes, or simulate the model"
            )));
        }
        // Erlang's formula is steep, so whole steps can swing between an idle pool and a full one.
        let step = if erlang > 0.0 { 0.5 / (1.0 + round as f64 / 200.0).sqrt() } else { 1.0 };
        change = 0.0;
        for (chain, count) in rows() {
            for (station, cell) in (chain * stations..).take(stations).enumerate() {
                // The arrival theorem needs the queue with one customer fewer. This takes that customer to be
                // spread like its chain.
                let own = queues[cell] / count;
                let mut found = (burden[station] - own * part.burden[cell]).max(0.0);
                if let Some(servers @ 2..) = part.centres[station].servers().filter(|_| found > 0.0) {
                    let others = present[station] - own;
                    let serving = (busy[station] - throughputs[chain] * part.demand[cell] / count).max(0.0);
                    // At a pool, an arrival waits for those who are queueing, and for one more departure if
                    // every server is busy.
                    let ahead = (others - serving.min(servers as f64)).max(0.0) + all_busy(servers, serving);
                    found *= (ahead / others).clamp(0.0, 1.0);
                }
                residence[station] = part.demand[cell] + part.exposure[cell] * found;
            }
            let throughput = count / residence.iter().sum::<f64>();
            change = change.max((throughputs[chain] / throughput - 1.0).abs());
            throughputs[chain] += step * (throughput - throughputs[chain]);
            for (queue, time) in queues[chain * stations..].iter_mut().zip(&residence) {
                change = change.max((throughput * time - *queue).abs() / count);
                *queue += step * (throughput * time - *queue);
            }
        }
    }
    Ok(Means { throughputs, present: part.stations.iter().copied().zip(present).collect() })
}
