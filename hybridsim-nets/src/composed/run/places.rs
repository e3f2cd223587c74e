//! What places do with tokens: test, choose, match, queue, and hand them to transitions.

use hybridsim_core::now;
use rand::RngExt;
use rand::distr::StandardUniform;

use super::engine::{State, Task};
use super::failure::Cause;
use super::marking::{Line, Queue, inputs};
use super::slots::{Family, Slot};
use crate::composed::plan::{Branching, Condition, NONE, Outlet, Plan};
use crate::composed::token::Token;

impl Condition {
    fn holds(self, token: &Token) -> bool {
        match self {
            Condition::Failed => token.failed,
            Condition::Cost(comparison, value) => comparison.holds(token.cost, value),
            Condition::Count(comparison, value) => comparison.holds(token.count, value),
            Condition::Has(name) => token.references[name] != NONE,
        }
    }
}

impl State {
    pub fn put_initial_tokens(&mut self, plan: &Plan) {
        for (index, place) in plan.places.iter().enumerate() {
            match place.outlet {
                Outlet::Count(queue) => self.marking.add(queue, place.tokens),
                Outlet::Sink => {}
                outlet => (0..place.tokens).for_each(|_| {
                    let id = self.new_token(plan, |plan| &plan.places[index].name, Slot::new(Token::new()));
                    self.deposit(plan, outlet, id);
                }),
            }
        }
    }

    #[inline]
    pub fn deposit(&mut self, plan: &Plan, outlet: Outlet, id: u32) {
        match outlet {
            Outlet::Fire(node) => self.agenda.push_back(Task::Start { node, id }),
            Outlet::Line(node) => match &mut self.marking.lines[node as usize] {
                Line { idle: 0, tokens } => tokens.push(&mut self.slots, id),
                Line { idle, .. } => {
                    *idle -= 1;
                    self.agenda.push_back(Task::Start { node, id });
                }
            },
            Outlet::Queue(queue) => {
                match &mut self.marking.queues[queue as usize] {
                    Queue { random: true, .. } => self.marking.bags[queue as usize].push(id),
                    Queue { tokens, .. } => tokens.push(&mut self.slots, id),
                }
                self.marking.add(queue, 1);
            }
            Outlet::Count(queue) => {
                self.slots.remove(id);
                self.marking.add(queue, 1);
            }
            Outlet::Branch(branching) => self.branch(plan, &plan.branchings[branching as usize], id),
            Outlet::Sink => self.slots.remove(id),
        }
    }

    /// Gives a server of `node` to the next token in its line.
    #[inline]
    pub fn free_server(&mut self, node: u32) {
        let line = &mut self.marking.lines[node as usize];
        match line.tokens.pop(&mut self.slots) {
            Some(id) => self.agenda.push_back(Task::Start { node, id }),
            None => line.idle += 1,
        }
    }

    fn branch(&mut self, plan: &Plan, branching: &Branching, mut id: u32) {
        let outlet = match *branching {
            Branching::Test { condition, then, otherwise } => {
                if condition.holds(&self.slots[id].token) {
                    then
                } else {
                    otherwise
                }
            }
            Branching::Choice { place, ref branches } => {
                let drawn: f64 = self.stream(plan, plan.nodes.len() + place as usize).draw(StandardUniform);
                branches[branches.partition_point(|branch| branch.0 <= drawn)].1
            }
            Branching::Arrive { place, then } => {
                self.slots[id].since = now();
                plan.places[place as usize]
                    .monitors
                    .iter()
                    .for_each(|&gauge| self.gauges[gauge as usize].enter());
                then
            }
            Branching::Depart { place, then } => {
                self.leave_place(plan, place, id);
                then
            }
            Branching::Join { place, node, fork, position, ref weights, then } => {
                let Some(family) = Family::find(&self.slots[id].family, fork).cloned() else {
                    self.fail(plan.name(node), Cause::NotForked(plan.name(fork).to_owned()))
                };
                // Until the join, `peer` says which place the token is in.
                self.slots[id].peer = place;
                let Some(joined) = self.join(plan, (node, family.serial), (position, id), weights) else {
                    return;
                };
                id = joined;
                // The join ends this fork, so the token is again part of whatever fork lay around it.
                self.slots[id].family = family.outer.clone();
                then
            }
        };
        self.deposit(plan, outlet, id);
    }

    /// Gives the token of the first input once every input has its tokens. It has failed if any has.
    fn join(&mut self, plan: &Plan, key: (u32, u64), arrival: (u32, u32), weights: &[u32]) -> Option<u32> {
        let waiting = self.joins.entry(key).or_default();
        // The tokens are kept in the order of the inputs, so the first that is taken is the one to carry on.
        waiting.insert(waiting.partition_point(|other| other.0 <= arrival.0), arrival);
        let by_input = || waiting.chunk_by(|a, b| a.0 == b.0);
        if waiting.len() < weights.len()
            || by_input().filter(|tokens| tokens.len() >= weights[tokens[0].0 as usize] as usize).count()
                < weights.len()
        {
            return None;
        }
        let (mut taken, mut wanted) = (Vec::new(), weights.to_vec());
        waiting.retain(|&(position, id)| {
            let wanted = &mut wanted[position as usize];
            let Some(left) = wanted.checked_sub(1) else { return true };
            *wanted = left;
            taken.push(id);
            false
        });
        if waiting.is_empty() {
            self.joins.remove(&key);
        }
        taken.iter().for_each(|&id| self.leave_place(plan, self.slots[id].peer, id));
        for &other in &taken[1..] {
            self.slots[taken[0]].token.failed |= self.slots[other].token.failed;
            self.slots.remove(other);
        }
        Some(taken[0])
    }

    fn leave_place(&self, plan: &Plan, place: u32, id: u32) {
        let slot = &self.slots[id];
        for &gauge in &plan.places[place as usize].monitors {
            self.gauges[gauge as usize].leave(slot.since, slot.token.failed);
        }
    }

    /// Fires `woken`, or the transition that one of its places chooses in its stead.
    pub fn take_inputs(&mut self, plan: &Plan, woken: u32) {
        let node = self.offer(plan, woken);
        let mut first = None;
        for input in inputs(plan, node) {
            let queue = &mut self.marking.queues[input.queue as usize];
            queue.count -= u64::from(input.weight);
            for _ in 0..if queue.coloured { input.weight } else { 0 } {
                let id = self.take_token(plan, input.queue as usize);
                match first {
                    Some(_) => self.slots.remove(id),
                    None => first = Some(id),
                }
            }
        }
        // It was `woken` that left the ready list, so that is the one to file again, even if another
        // transition fires.
        self.marking.has_fired(plan, woken);
        // Only a source has no coloured queue.
        let id =
            first.unwrap_or_else(|| self.new_token(plan, |plan| plan.name(node), Slot::new(Token::new())));
        self.start(plan, node, id);
    }

    #[inline]
    fn take_token(&mut self, plan: &Plan, queue: usize) -> u32 {
        let Queue { random, monitored, ref mut tokens, .. } = self.marking.queues[queue];
        let id = if random {
            let mut stream = self.stream(plan, plan.nodes.len() + plan.queues[queue].place as usize).clone();
            let bag = &mut self.marking.bags[queue];
            bag.swap_remove(stream.random_range(0..bag.len()))
        } else {
            tokens.pop(&mut self.slots).expect("a transition fires only if its queues have tokens")
        };
        if monitored {
            self.leave_place(plan, plan.queues[queue].place, id);
        }
        id
    }

    #[inline]
    fn offer(&mut self, plan: &Plan, woken: u32) -> u32 {
        let mut queues = inputs(plan, woken).iter().map(|input| input.queue as usize);
        let Some(queue) = queues.find(|&queue| self.marking.queues[queue].offers) else { return woken };
        let queue = &plan.queues[queue];
        let drawn: f64 = self.stream(plan, plan.nodes.len() + queue.place as usize).draw(StandardUniform);
        let able = || queue.offers.iter().filter(|offer| self.marking.lacking(plan, offer.0).is_none());
        // The draw is scaled to the transitions that can fire, which keeps their relative probabilities.
        let mut left = drawn * able().map(|offer| offer.1).sum::<f64>();
        let chosen = able().find(|offer| {
            left -= offer.1;
            left < 0.0
        });
        chosen.map_or(woken, |offer| offer.0)
    }
}
