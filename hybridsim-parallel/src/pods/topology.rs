//! The ports between pods, and how early a message can still reach each pod.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, VecDeque};

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use super::message::Moment;

#[derive(Clone, Copy)]
pub(super) struct Port {
    pub(super) to: u32,
    pub(super) least: u128,
    /// It lies on a cycle of ports that have no least delay.
    cyclic: bool,
}

impl Port {
    /// When a message arrives that leaves at `departure` and asks for `delay`.
    pub(super) fn arrival(&self, departure: Moment, delay: u128) -> Moment {
        let delay = delay.max(self.least);
        // Only a cycle can bring a message back to a pod at the instant at which it left. There each hop takes a
        // phase, so that an effect sorts after its cause. Elsewhere all arrivals of an instant share phase 1, and
        // are ordered by their senders.
        let phase = if delay == 0 && self.cyclic { departure.phase.max(1).saturating_add(1) } else { 1 };
        Moment { time: departure.time.saturating_add(delay), phase }
    }
}

/// Each pod's ports, in the order of the pods that they lead to.
pub(super) struct Topology(Vec<Vec<Port>>);

impl Topology {
    pub(super) fn new(pods: usize, least_delays: &BTreeMap<(u32, u32), u128>) -> Topology {
        // A port lies on a cycle with no delay exactly if its two ends are in one strongly connected component of
        // the ports that have no delay.
        let instant = least_delays.iter().filter(|port| *port.1 == 0).map(|port| *port.0);
        let mut component = vec![usize::MAX; pods];
        for (number, members) in kosaraju_scc(&DiGraphMap::<u32, ()>::from_edges(instant)).iter().enumerate()
        {
            members.iter().for_each(|&pod| component[pod as usize] = number);
        }
        let mut ports = vec![Vec::new(); pods];
        for (&(from, to), &least) in least_delays {
            let cyclic = least == 0 && component[from as usize] == component[to as usize];
            ports[from as usize].push(Port { to, least, cyclic });
        }
        Topology(ports)
    }

    pub(super) fn ports(&self, from: u32) -> &[Port] {
        &self.0[from as usize]
    }

    pub(super) fn port(&self, from: u32, to: u32) -> Option<&Port> {
        let ports = self.ports(from);
        ports.binary_search_by_key(&to, |port| port.to).ok().map(|index| &ports[index])
    }

    /// A shortest cycle through `pod` of ports with no least delay.
    pub(super) fn cycle_through(&self, pod: u32) -> Option<Vec<u32>> {
        let (mut before, mut frontier) = (BTreeMap::new(), VecDeque::from([pod]));
        while let Some(from) = frontier.pop_front() {
            for port in self.ports(from).iter().filter(|port| port.cyclic) {
                if port.to == pod {
                    let mut cycle =
                        Vec::from_iter(std::iter::successors(Some(from), |it| before.get(it).copied()));
                    cycle.reverse();
                    return Some(cycle);
                }
                before.entry(port.to).or_insert_with(|| (frontier.push_back(port.to), from).1);
            }
        }
        None
    }

    /// For each pod, the earliest moment at which a message that is not yet on its way can arrive.
    ///
    /// `next` is the earliest moment at which each pod has something to do. An idle pod can still be
    /// woken and pass a message on, so this is a search for shortest paths.
    pub(super) fn earliest_arrivals(&self, next: &[Moment]) -> Vec<Moment> {
        let mut arrivals = vec![Moment::NEVER; next.len()];
        let busy = next.iter().zip(0..).filter(|pod| *pod.0 != Moment::NEVER);
        let mut senders: BinaryHeap<_> = busy.map(|(&moment, pod)| Reverse((moment, pod))).collect();
        while let Some(Reverse((moment, pod))) = senders.pop() {
            // As in Dijkstra's algorithm, this entry is stale: the pod has been handled with an earlier moment.
            if moment > next[pod as usize].min(arrivals[pod as usize]) {
                continue;
            }
            for port in self.ports(pod) {
                let (arrival, to) = (port.arrival(moment, 0), port.to as usize);
                if arrival < arrivals[to] {
                    arrivals[to] = arrival;
                    // A pod that has work of its own before this arrival is in the heap already, with that earlier
                    // moment.
                    senders.extend((arrival < next[to]).then_some(Reverse((arrival, port.to))));
                }
            }
        }
        arrivals
    }
}
