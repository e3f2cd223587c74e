//! The queues in which the tokens of one instance wait, and the ways past them where none has to.

use std::collections::HashMap;
use std::sync::Arc;

use super::index::Member;
use crate::composed::plan::{Branching, Input, NONE, Outlet, Plan, QueuePlan};
use crate::file::FileError;

/// A transition of the instance, and the position of a place among its inputs.
pub(super) type Taker = (u32, u32);

pub(super) struct Wiring<'a> {
    pub plan: &'a mut Plan,
    pub member: &'a Member<'a>,
    /// For each transition: the queue of each of its inputs.
    queues: Vec<Vec<u32>>,
    /// For each entry and each join: where the token that it is to carry goes.
    inlets: Vec<Option<Outlet>>,
    weights: HashMap<u32, Arc<[u32]>>,
}

impl<'a> Wiring<'a> {
    pub fn new(plan: &'a mut Plan, member: &'a Member<'a>) -> Wiring<'a> {
        let labels =
            plan.labels[member.node as usize..].iter().take(member.layout.fragment.transitions.len());
        let queues = labels.map(|label| vec![NONE; label.from.len()]).collect();
        let mut wiring = Wiring { plan, member, queues, inlets: Vec::new(), weights: HashMap::new() };
        wiring.make_inlets();
        wiring
    }

    pub fn branching(&mut self, branching: Branching) -> Outlet {
        self.plan.branchings.push(branching);
        Outlet::Branch(self.plan.branchings.len() as u32 - 1)
    }

    fn queue(&mut self, queue: QueuePlan) -> u32 {
        self.plan.queues.push(queue);
        self.plan.queues.len() as u32 - 1
    }

    fn make_inlets(&mut self) {
        for (node, (_, transition)) in (self.member.node..).zip(&self.member.layout.fragment.transitions) {
            // An entry with inputs must wait for them, so its injected tokens get a queue of their own.
            let inlet = match transition.entry && !transition.from.is_empty() {
                true => Some(Outlet::Queue(self.queue(QueuePlan {
                    place: NONE,
                    coloured: true,
                    ..QueuePlan::default()
                }))),
                false => (transition.entry || transition.joins.is_some())
                    .then(|| self.straight_to(node, transition.servers)),
            };
            self.plan.labels[node as usize].inlet = inlet.filter(|_| transition.entry);
            self.inlets.push(inlet);
        }
    }

    /// The way into a transition that takes only one token, which no other can take.
    fn straight_to(&mut self, node: u32, servers: Option<u64>) -> Outlet {
        let Some(servers) = servers else { return Outlet::Fire(node) };
        self.plan.nodes[node as usize].has_line = true;
        self.plan.labels[node as usize].servers = servers.try_into().unwrap_or(u32::MAX);
        Outlet::Line(node)
    }

    /// Where a token of `place` goes that any of `takers` may have.
    pub fn outlet(&mut self, place: u32, takers: &[Taker]) -> Result<Outlet, FileError> {
        let Member { layout, node: first, .. } = self.member;
        let transition = |taker: &Taker| &layout.fragment.transitions[taker.0 as usize].1;
        let (name, declared) = layout.places[(place - self.member.place) as usize];
        let monitored = !self.plan.places[place as usize].monitors.is_empty();
        if let Some((taker, fork)) =
            takers.iter().find_map(|taker| Some((taker, transition(taker).joins.as_ref()?)))
        {
            // A join holds its tokens outside the queues, where no rival could see them.
            if takers.len() > 1 {
                return Err(name
                    .error(format!("place `{name}` feeds a join, so no other transition can take from it")));
            }
            return Ok(self.join(place, *taker, first + layout.transition(fork)?));
        }
        let random = declared.is_some_and(|place| place.unstructured);
        // A token whose only taker needs nothing else skips the queue. A line cannot pick at random or tell a
        // monitor when a token leaves, so those cases queue after all.
        match takers {
            [] => return Ok(Outlet::Sink),
            [taker]
                if self.plan.labels[(first + taker.0) as usize].from == [(place, 1)]
                    && !transition(taker).entry
                    && (transition(taker).servers.is_none() || !(monitored || random)) =>
            {
                let fire = self.straight_to(first + taker.0, transition(taker).servers);
                return Ok(if monitored {
                    self.branching(Branching::Depart { place, then: fire })
                } else {
                    fire
                });
            }
            _ => {}
        }
        // A firing carries only the token of its first input, so tokens for any other input need only be
        // counted.
        let coloured = monitored || takers.iter().any(|taker| taker.1 == 0 && !transition(taker).entry);
        let queue = self.queue(QueuePlan { place, coloured, random, monitored, ..QueuePlan::default() });
        takers.iter().for_each(|&(number, position)| self.queues[number as usize][position as usize] = queue);
        Ok(if coloured { Outlet::Queue(queue) } else { Outlet::Count(queue) })
    }

    fn join(&mut self, place: u32, (number, position): Taker, fork: u32) -> Outlet {
        let node = self.member.node + number;
        self.plan.nodes[fork as usize].extra().forks = true;
        let from = &self.plan.labels[node as usize].from;
        let weights =
            self.weights.entry(node).or_insert_with(|| from.iter().map(|arc| arc.1).collect()).clone();
        let then = self.inlets[number as usize].expect("a join has an inlet");
        self.branching(Branching::Join { place, node, fork, position, weights, then })
    }

    /// Gives each transition its inputs and outputs. Unless it has a line, its servers are tokens in a
    /// queue of its own.
    pub fn finish(mut self) {
        for (number, (_, transition)) in self.member.layout.fragment.transitions.iter().enumerate() {
            let node = self.member.node as usize + number;
            let servers = transition
                .servers
                .filter(|_| !self.plan.nodes[node].has_line)
                .map(|initial| self.queue(QueuePlan { place: NONE, initial, ..QueuePlan::default() }));
            let Plan { inputs, outputs, labels, nodes, places, .. } = &mut *self.plan;
            let starts = (inputs.len() as u32, outputs.len() as u32);
            // The injected token comes first, which makes it the one that the firing carries.
            if let Some(Outlet::Queue(queue)) = self.inlets[number] {
                inputs.push(Input { queue, weight: 1 });
            }
            let queued =
                self.queues[number].iter().zip(&labels[node].from).filter(|(queue, _)| **queue != NONE);
            inputs.extend(queued.map(|(&queue, &(_, weight))| Input { queue, weight }));
            inputs.extend(servers.map(|queue| Input { queue, weight: 1 }));
            for &(place, tokens) in &labels[node].to {
                outputs.extend(std::iter::repeat_n(places[place as usize].outlet, tokens as usize));
            }
            // The end of a firing gives its server back, like any other output.
            outputs.extend(servers.map(Outlet::Count));
            (nodes[node].inputs, nodes[node].outputs) =
                (starts.0..inputs.len() as u32, starts.1..outputs.len() as u32);
        }
    }
}
