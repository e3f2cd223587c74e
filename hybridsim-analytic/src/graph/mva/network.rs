//! A closed queueing network, reduced to what each chain asks of each station.

/// How a station serves, and with how many servers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Centre {
    Queue(u64),
    Sharing(u64),
    Delay,
}

impl Centre {
    /// `None` where nobody waits.
    pub fn servers(self) -> Option<u64> {
        match self {
            Centre::Queue(servers) | Centre::Sharing(servers) => Some(servers),
            Centre::Delay => None,
        }
    }
}

/// What one customer asks of one station, on average over its routes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    pub station: usize,
    pub visits: f64,
    /// The service of all its visits, in seconds.
    pub demand: f64,
    /// Whether every visit has the same mean.
    pub even: bool,
}

/// Chains with their numbers of customers, in the order of the chains. No number is zero.
pub(crate) type Population = Vec<(usize, u64)>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
    pub centres: Vec<Centre>,
    /// The loads of each chain, in the order of the stations. Some demand of each is above zero.
    pub chains: Vec<Vec<Load>>,
}

impl Network {
    /// Stations, each with service that so many customers of each chain ask of it. They may repeat.
    pub fn work(&self, counts: &[(usize, f64)]) -> impl Iterator<Item = (usize, f64)> {
        counts.iter().flat_map(|&(chain, count)| {
            self.chains[chain].iter().map(move |load| (load.station, count * load.demand))
        })
    }
}

impl Load {
    pub fn service_time(&self) -> f64 {
        self.demand / self.visits
    }

    pub fn matches(&self, other: &Load) -> bool {
        let (own, others) = (self.service_time(), other.service_time());
        // A first-come queue can be solved exactly only if all its visits have one mean. The tolerance
        // forgives the rounding of the division.
        self.even && other.even && (own - others).abs() <= 1e-9 * own
    }

    /// Adds up the loads on each station.
    pub fn gather(mut loads: Vec<Load>) -> Vec<Load> {
        loads.retain(|load| load.visits > 0.0);
        loads.sort_by_key(|load| load.station);
        loads.dedup_by(|next, sum| {
            let same = next.station == sum.station;
            if same {
                sum.even = sum.matches(next);
                sum.visits += next.visits;
                sum.demand += next.demand;
            }
            same
        });
        loads
    }
}
