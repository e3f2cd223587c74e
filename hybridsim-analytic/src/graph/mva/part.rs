//! The chains that are present and the stations that they visit, as dense tables.

use super::network::{Centre, Load};

/// A table has a row for each chain and a column for each station.
pub(super) struct Part {
    pub population: Vec<u64>,
    /// The network's number of each station.
    pub stations: Vec<usize>,
    /// A station with a server for every customer is a delay here.
    pub centres: Vec<Centre>,
    pub demand: Vec<f64>,
    /// An arrival waits `exposure` times the sum, over those that it finds, of their `burden`. In a
    /// queue those are its visits and their service times. Under sharing they are its demand and one.
    pub exposure: Vec<f64>,
    pub burden: Vec<f64>,
    /// The queues whose customers differ in their mean service, which leaves no product form.
    pub uneven: Vec<usize>,
}

impl Part {
    pub fn new(centres: &[Centre], chains: &[(&[Load], u64)]) -> Part {
        let mut stations = Vec::from_iter(chains.iter().flat_map(|chain| chain.0).map(|load| load.station));
        stations.sort_unstable();
        stations.dedup();
        let column = |load: &Load| stations.partition_point(|&station| station < load.station);

        // Treating a station at which nobody can wait as a delay spares it the costly analysis of several
        // servers.
        let mut callers = vec![0u64; stations.len()];
        for (loads, customers) in chains {
            loads.iter().for_each(|load| callers[column(load)] += customers);
        }
        let centres = Vec::from_iter(stations.iter().zip(callers).map(|(&station, callers)| {
            let crowded = centres[station].servers().is_some_and(|servers| servers < callers);
            if crowded { centres[station] } else { Centre::Delay }
        }));

        let mut demand = vec![0.0; chains.len() * stations.len()];
        let (mut exposure, mut burden) = (demand.clone(), demand.clone());
        let (mut first, mut uneven) = (vec![None; stations.len()], Vec::new());
        for (row, (loads, _)) in chains.iter().enumerate() {
            for load in *loads {
                let column = column(load);
                let cell = row * stations.len() + column;
                demand[cell] = load.demand;
                (exposure[cell], burden[cell]) = match centres[column] {
                    Centre::Queue(servers) => {
                        if !first[column].get_or_insert(load).matches(load) {
                            uneven.push(load.station);
                        }
                        (load.visits / servers as f64, load.service_time())
                    }
                    Centre::Sharing(servers) => (load.demand / servers as f64, 1.0),
                    Centre::Delay => (0.0, 0.0),
                };
            }
        }
        let population = chains.iter().map(|chain| chain.1).collect();
        Part { population, stations, centres, demand, exposure, burden, uneven }
    }

    /// The columns of the stations with several servers, and how many each has.
    pub fn pools(&self) -> impl Iterator<Item = (usize, u64)> {
        let servers = self.centres.iter().map(|centre| centre.servers().unwrap_or(0));
        servers.enumerate().filter(|&(_, servers)| servers > 1)
    }

    /// The populations up to this one are numbered in mixed radix. These are the steps of that number
    /// for one more customer of each chain, and lastly the count of populations.
    pub fn strides(&self) -> Vec<usize> {
        let mut strides = vec![1];
        for &customers in &self.population {
            strides.push(strides[strides.len() - 1] * (customers as usize + 1));
        }
        strides
    }
}

/// The means at one population.
pub(crate) struct Means {
    /// Of each chain that is present.
    pub throughputs: Vec<f64>,
    /// Each station that is visited, and the customers there, waiting or in service.
    pub present: Vec<(usize, f64)>,
}
