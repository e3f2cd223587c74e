//! A firing's use of its resource: working out the cost, and following mappings down to time.

use std::rc::Rc;

use hybridsim_core::{IntoEntity, hold, schedule, spawn};

use super::engine::{State, Task};
use super::failure::Cause;
use super::slots::{Caller, Slot};
use crate::composed::describe::Code;
use crate::composed::limits;
use crate::composed::plan::{Cost, Ends, Link, NONE, Node, Plan, Resource, Target};
use crate::composed::token::Token;

/// A remainder this much above a part is rounding error, and goes with it.
const SLACK: f64 = 1e-9;

impl State {
    #[inline]
    pub fn checked(&self, plan: &Plan, node: u32, cost: f64, most: f64) -> f64 {
        if !(0.0..=most).contains(&cost) {
            self.fail(plan.name(node), Cause::InvalidCost(cost));
        }
        cost
    }

    /// The cost of a firing, or of one of its segments.
    #[inline]
    fn cost(&mut self, plan: &Plan, node: u32, id: u32, segment: f64) -> f64 {
        let this = &plan.nodes[node as usize];
        let mut cost = match &this.cost {
            Cost::Free | Cost::Unstated => 0.0,
            Cost::Token => self.slots[id].token.cost,
            Cost::Fixed(draw) => self.draw(plan, node, draw),
            Cost::Part(draw) => {
                let part = self.draw(plan, node, draw);
                let left = &mut self.slots[id].token.cost;
                let part = if *left <= part * (1.0 + SLACK) { *left } else { part };
                *left -= part;
                part
            }
            Cost::Split(_) => segment,
        };
        if let Some(extra) = &this.extra {
            extra.scale.iter().for_each(|scale| cost *= self.draw(plan, node, scale));
            extra.overhead.iter().for_each(|overhead| cost += self.draw(plan, node, overhead));
        }
        self.checked(plan, node, cost, f64::MAX)
    }

    /// Has the firing's resource do its work, and then goes on at `served`.
    #[inline]
    pub fn work(&mut self, plan: &Plan, node: u32, id: u32, ends: Ends) {
        match &plan.nodes[node as usize].cost {
            Cost::Free => self.agenda.push_back(Task::Served(id)),
            Cost::Split(size) => {
                let size = self.draw(plan, node, size);
                self.split(plan, node, id, ends, size);
            }
            _ => {
                let cost = self.cost(plan, node, id, 0.0);
                self.slots[id].pending = 1;
                self.charge(plan, node, id, ends, cost);
            }
        }
    }

    fn split(&mut self, plan: &Plan, node: u32, id: u32, ends: Ends, size: f64) {
        let whole = self.checked(plan, node, self.slots[id].token.cost, f64::MAX);
        // The slack keeps rounding from adding a part of almost no size. An empty message still sends one
        // part.
        let count = (whole / self.checked(plan, node, size, f64::MAX) - SLACK).ceil().max(1.0);
        if count.is_nan() || count > plan.token_limit as f64 {
            self.fail(plan.name(node), Cause::TooManyTokens(plan.token_limit));
        }
        // The whole count is set first, since a part that takes no time ends within the loop.
        self.slots[id].pending = count as u32;
        for index in 0..count as u32 {
            let cost = self.cost(plan, node, id, (whole - f64::from(index) * size).min(size));
            self.charge(plan, node, id, ends, cost);
        }
    }

    /// The link of a firing, with a resource of its token's source or destination looked up.
    #[inline]
    fn link(&self, plan: &Plan, node: u32, link: u32, ends: Ends) -> Link {
        let first = plan.links[link as usize];
        let Target::End { source, kind } = first.target else { return first };
        let object = if source { ends.0 } else { ends.1 };
        let (name, links) = &plan.end_links[kind as usize];
        let Some(&link) = links.get(object as usize) else { self.fail(plan.name(node), Cause::NoEnds) };
        let Some(second) = plan.links.get(link as usize) else {
            let object = plan.objects[object as usize].name.clone();
            self.fail(plan.name(node), Cause::NoResource { object, kind: name.clone() })
        };
        Link {
            scale: first.scale * second.scale,
            overhead: first.overhead * second.scale + second.overhead,
            rescales: first.rescales || second.rescales,
            target: second.target,
        }
    }

    #[inline]
    fn charge(&mut self, plan: &Plan, node: u32, id: u32, ends: Ends, cost: f64) {
        let Resource::Link(link) = plan.nodes[node as usize].resource else {
            return self.pass_time(plan, node, id, cost);
        };
        // `source` and `destination` mean the ends that the token came with, and not those of a message that
        // this transition sends.
        let link = self.link(plan, node, link, self.slots[id].ends);
        let cost = cost * link.scale + link.overhead;
        match link.target {
            Target::Entry(entry) => self.inject(plan, id, entry, ends, cost),
            Target::Routes if ends.0 == NONE || ends.1 == NONE => self.fail(plan.name(node), Cause::NoEnds),
            Target::Routes => match plan.route(ends.0, ends.1) {
                Ok(Some(hop)) => self.inject(plan, id, hop, ends, cost),
                Ok(None) => self.child_done(id),
                Err(why) => self.fail(plan.name(node), Cause::NoRoute(why)),
            },
            Target::Time | Target::End { .. } => self.pass_time(plan, node, id, cost),
        }
    }

    #[inline]
    fn pass_time(&mut self, plan: &Plan, node: u32, id: u32, seconds: f64) {
        // A delay of zero needs no event of the kernel.
        if self.checked(plan, node, seconds, limits::LONGEST) == 0.0 {
            return self.child_done(id);
        }
        let engine = self.begin_wait();
        schedule(seconds, move || engine.end_wait(|state, _| state.child_done(id)));
    }

    /// How deep a token that serves `id` is.
    #[inline]
    pub fn below(&self, plan: &Plan, id: u32) -> u16 {
        let Slot { depth, node, .. } = self.slots[id];
        if depth >= limits::DEPTH {
            self.fail(plan.name(node), Cause::TooDeep(limits::DEPTH.into()));
        }
        depth + 1
    }

    fn inject(&mut self, plan: &Plan, id: u32, entry: u32, ends: Ends, cost: f64) {
        let (depth, handle) = (self.below(plan, id), self.slots.open(Caller::Parent(id)));
        let parent = &self.slots[id];
        let token = Token {
            cost,
            references: parent.token.references,
            data: parent.token.data.clone(),
            ..Token::new()
        };
        // A child that carries the same message is still sent from the same station. A new message starts
        // afresh.
        let sender = if ends == parent.ends { parent.sender } else { NONE };
        let slot = Slot { handle, ends, sender, depth, ..Slot::new(token) };
        let child = self.new_token(plan, |plan| plan.name(entry), slot);
        self.deposit(plan, plan.labels[entry as usize].inlet.expect("only entries are targets"), child);
    }

    /// Tells apart the things that pass a message on, each of which is one station on the next medium.
    pub fn station_of(&self, plan: &Plan, hop: &Node) -> u32 {
        match plan.link_of(hop).target {
            Target::Entry(entry) => entry,
            _ => plan.nodes.len() as u32,
        }
    }

    pub fn set_code(&mut self, plan: &Plan, node: u32, code: Code) {
        self.code.resize(plan.nodes.len(), None);
        self.code[node as usize] = Some(code);
    }

    /// Runs a firing as an entity, on the processor behind its resource.
    pub fn run_code(&mut self, plan: &Plan, node: u32, id: u32) {
        let link = match plan.nodes[node as usize].resource {
            Resource::Link(link) => self.link(plan, node, link, self.slots[id].ends),
            Resource::Time => Link::TIME,
        };
        let processor = plan
            .processor_for(link)
            .unwrap_or_else(|why| self.fail(plan.name(node), Cause::NoProcessor(why)));
        let (element, speed) = processor.and_then(|instance| self.parts.processor(instance)).unzip();
        let [estimate, overhead] = [self.cost(plan, node, id, 0.0) * link.scale, link.overhead]
            .map(|cost| self.checked(plan, node, cost / speed.unwrap_or(1.0), limits::LONGEST));
        let token = Token { estimate, ..self.slots[id].token.clone() };
        let (engine, code) = (self.begin_wait(), self.code[node as usize].as_ref().map(Rc::clone));
        let name = plan.name(node).to_owned();
        let firing = async move {
            // The code replaces only the transition's own cost, so the mapping's overhead is still charged.
            if overhead > 0.0 {
                hold(overhead).await;
            }
            let token = code.expect("it is only called for code")(token).await;
            engine.end_wait(|state, _| {
                state.slots[id].token = token;
                state.agenda.push_back(Task::Finish(id));
            });
        };
        // From a closure, so that it takes no element, priority or stream from whoever moved the token.
        schedule(0.0, move || {
            _ = match element {
                Some(element) => element.spawn(firing.named(name)),
                None => spawn(firing.named(name)),
            }
        });
    }
}
