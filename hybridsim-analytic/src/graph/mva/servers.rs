//! How much less an arrival waits at a station that has several servers.
//!
//! With `m` servers, an arrival that finds `j` customers waits for `j - m + 1` departures, or none. The
//! usual recursion for the distribution of `j` subtracts, and loses every digit at a few dozen
//! customers. Here it comes from the product form's normalising constants, which are sums of positive
//! terms. They overflow easily, so they are kept as logarithms.

use super::network::Centre;
use super::part::Part;

const ZERO: f64 = f64::NEG_INFINITY;

fn plus(a: f64, b: f64) -> f64 {
    // Factoring out the larger term keeps the exponential from overflowing.
    let (high, low) = if a > b { (a, b) } else { (b, a) };
    if low == ZERO { high } else { high + (low - high).exp().ln_1p() }
}

/// For each station with several servers, its column, and at each population the mean of
/// `max(j - m + 1, 0)` over the mean of `j`.
pub(super) fn waiting_shares(part: &Part) -> Vec<(usize, Vec<f64>)> {
    if part.pools().next().is_none() {
        return Vec::new();
    }
    let lattice = Lattice { part, strides: part.strides() };
    let mut plain = lattice.delays();
    for station in (0..part.stations.len()).filter(|&station| part.centres[station].servers() == Some(1)) {
        lattice.queue_up(&mut plain, &lattice.demands(station), 0.0);
    }
    let shares = part.pools().map(|(station, servers)| {
        let others = part.pools().filter(|other| other.0 != station);
        // Each pool's queue needs the constants of the network without that pool.
        let rest = others.fold(plain.clone(), |rest, (other, servers)| lattice.pool(rest, other, servers).0);
        (station, lattice.pool(rest, station, servers).1)
    });
    shares.collect()
}

/// Every population up to the part's own.
struct Lattice<'a> {
    part: &'a Part,
    strides: Vec<usize>,
}

impl Lattice<'_> {
    fn count(&self, number: usize, chain: usize) -> usize {
        number % self.strides[chain + 1] / self.strides[chain]
    }

    fn demands(&self, station: usize) -> Vec<f64> {
        self.part
            .demand
            .iter()
            .skip(station)
            .step_by(self.part.stations.len())
            .map(|demand| demand.ln())
            .collect()
    }

    /// The constants of the delays alone.
    fn delays(&self) -> Vec<f64> {
        let rows = self.part.demand.chunks(self.part.stations.len());
        let delays = Vec::from_iter(rows.map(|row| {
            let delays = row.iter().zip(&self.part.centres).filter(|(_, centre)| **centre == Centre::Delay);
            delays.map(|(demand, _)| demand).sum::<f64>().ln()
        }));
        let mut constants = vec![0.0; self.strides[delays.len()]];
        for number in 1..constants.len() {
            let chain = (0..delays.len()).find(|&chain| self.count(number, chain) > 0).unwrap_or(0);
            let count = self.count(number, chain) as f64;
            constants[number] = constants[number - self.strides[chain]] + delays[chain] - count.ln();
        }
        constants
    }

    /// The weight at `number` of the states of `weights` with one more customer at a station.
    fn one_more(&self, weights: &[f64], demands: &[f64], number: usize) -> f64 {
        let chains = (0..demands.len()).filter(|&chain| self.count(number, chain) > 0);
        chains.fold(ZERO, |sum, chain| plus(sum, demands[chain] + weights[number - self.strides[chain]]))
    }

    /// Puts exactly one more customer at a station that then serves at the rate `exp(speed)`.
    fn add_one(&self, weights: &mut [f64], demands: &[f64], speed: f64) {
        // Going downwards reads only old weights, so exactly one customer is added.
        for number in (0..weights.len()).rev() {
            weights[number] = self.one_more(weights, demands, number) - speed;
        }
    }

    /// Puts any number more there.
    fn queue_up(&self, weights: &mut [f64], demands: &[f64], speed: f64) {
        // Going upwards reads weights that are already updated, which sums over any number of customers.
        for number in 0..weights.len() {
            weights[number] = plus(weights[number], self.one_more(weights, demands, number) - speed);
        }
    }

    /// Adds a station to the `rest` of the network. Gives the new constants and the station's shares.
    fn pool(&self, rest: Vec<f64>, station: usize, servers: u64) -> (Vec<f64>, Vec<f64>) {
        let demands = self.demands(station);
        let (mut total, mut customers) = (rest.clone(), vec![ZERO; rest.len()]);
        let mut layer = rest;
        for busy in 1..=servers {
            let speed = (busy as f64).ln();
            self.add_one(&mut layer, &demands, speed);
            // The last layer stands for every state with all servers busy. Each of those has
            // `m - 1` customers beyond the ones that `ahead` counts.
            let mut counted = speed;
            if busy == servers {
                self.queue_up(&mut layer, &demands, speed);
                counted = (busy as f64 - 1.0).ln();
            }
            for (number, &weight) in layer.iter().enumerate() {
                total[number] = plus(total[number], weight);
                customers[number] = plus(customers[number], weight + counted);
            }
        }
        let mut ahead = layer;
        self.queue_up(&mut ahead, &demands, (servers as f64).ln());
        let share = |(&ahead, others)| if ahead == ZERO { 0.0 } else { (ahead - plus(ahead, others)).exp() };
        (total, ahead.iter().zip(customers).map(share).collect())
    }
}
