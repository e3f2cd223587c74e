//! Where the customers of a segment are, on average, while it has the machine to itself.

use crate::graph::mva::Centre;

/// The means at one station.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Presence {
    pub station: usize,
    /// The servers that are busy, which is above zero.
    pub busy: f64,
    /// The customers there, waiting or in service.
    pub present: f64,
}

impl Presence {
    pub fn scaled(&self, factor: f64) -> Presence {
        Presence { station: self.station, busy: self.busy * factor, present: self.present * factor }
    }

    /// Adds up those at each station.
    pub fn gather(all: impl Iterator<Item = Presence>) -> Vec<Presence> {
        let mut all = Vec::from_iter(all.filter(|presence| presence.busy.is_normal()));
        all.sort_by_key(|presence| presence.station);
        all.dedup_by(|next, sum| {
            let same = next.station == sum.station;
            if same {
                (sum.busy, sum.present) = (sum.busy + next.busy, sum.present + next.present);
            }
            same
        });
        all.shrink_to_fit();
        all
    }

    /// From the busy servers alone. The `customers` that are not in service are placed in proportion to
    /// the queues that the stations would have in an open network, kept finite at full load.
    pub fn estimate(
        busy: impl Iterator<Item = (usize, f64)>,
        customers: f64,
        centres: &[Centre],
    ) -> Vec<Presence> {
        let mut all = Presence::gather(busy.map(|(station, busy)| Presence { station, busy, present: busy }));
        let waiting = customers - all.iter().map(|presence| presence.busy).sum::<f64>();
        let queue = |presence: &Presence| {
            centres[presence.station].servers().map_or(0.0, |servers| {
                let load = (presence.busy / servers as f64).min(1.0);
                // For one server this is the M/M/1 queue, ρ² / (1 − ρ). The last term keeps it finite at full
                // load.
                load.powi(servers as i32 + 1) / (1.0 - load + 1.0 / customers)
            })
        };
        let total: f64 = all.iter().map(queue).sum();
        if waiting > 0.0 && total.is_normal() {
            all.iter_mut().for_each(|presence| presence.present += waiting * queue(presence) / total);
        }
        all
    }
}
