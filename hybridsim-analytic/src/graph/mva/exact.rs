//! Exact mean value analysis: the recursion over every population up to the one asked for.

use super::part::{Means, Part};
use super::servers::waiting_shares;

/// A sum of logarithms costs about this many multiplications.
const LOGARITHM: f64 = 8.0;

/// About how many multiplications [`solve`] takes. Its memory is a small share of that in words.
pub(super) fn work(part: &Part) -> f64 {
    let populations: f64 = part.population.iter().map(|&customers| customers as f64 + 1.0).product();
    let stations = part.stations.len() as f64;
    let servers: f64 = part.pools().map(|(_, servers)| servers as f64 + 2.0).sum();
    let pools = part.pools().count() as f64;
    let folding = if pools > 0.0 { LOGARITHM * (stations + pools * servers) } else { 0.0 };
    populations * part.population.len() as f64 * (stations + 8.0 + folding)
}

/// Calls `each` with the number and the throughputs of every population but the empty one, in order.
pub(super) fn solve(part: &Part, mut each: impl FnMut(usize, &[f64])) -> Means {
    let (chains, stations) = (part.population.len(), part.stations.len());
    let strides = part.strides();
    let shares = waiting_shares(part);

    // What an arrival finds at each station, for as many populations as the recursion looks back.
    // One customer fewer is at most the largest stride back, so a ring of that many rows is enough.
    let kept = strides[chains - 1] + 1;
    let mut found = vec![0.0; kept * stations];
    let mut counts = vec![0; chains];
    let mut throughputs = vec![0.0; chains];
    let (mut residence, mut present) = (vec![0.0; stations], vec![0.0; stations]);
    let mut burden = vec![0.0; stations];

    for number in 1..strides[chains] {
        // The counts advance like an odometer, in step with `number`.
        for (count, &most) in counts.iter_mut().zip(&part.population) {
            *count = if *count == most { 0 } else { *count + 1 };
            if *count > 0 {
                break;
            }
        }
        present.fill(0.0);
        burden.fill(0.0);
        for chain in 0..chains {
            if counts[chain] == 0 {
                throughputs[chain] = 0.0;
                continue;
            }
            let found = &found[(number - strides[chain]) % kept * stations..][..stations];
            let row = chain * stations;
            for (station, time) in residence.iter_mut().enumerate() {
                *time = part.demand[row + station] + part.exposure[row + station] * found[station];
            }
            // Little's law, over a whole cycle and then at each station.
            throughputs[chain] = counts[chain] as f64 / residence.iter().sum::<f64>();
            for (station, time) in residence.iter().enumerate() {
                let here = throughputs[chain] * time;
                present[station] += here;
                burden[station] += here * part.burden[row + station];
            }
        }
        for (station, shares) in &shares {
            // At a station with several servers, an arrival waits for only a share of those whom it finds.
            burden[*station] *= shares[number];
        }
        found[number % kept * stations..][..stations].copy_from_slice(&burden);
        each(number, &throughputs);
    }
    Means { throughputs, present: part.stations.iter().copied().zip(present).collect() }
}
