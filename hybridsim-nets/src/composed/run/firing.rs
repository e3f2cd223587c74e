//! The life of a firing: it starts, its resource works, and it puts out its tokens.

use std::rc::Rc;

use hybridsim_core::now;

use super::engine::{State, Task};
use super::failure::Cause;
use super::slots::{Caller, Family};
use crate::composed::plan::{Cost, Extra, Form, Node, Outlet, Plan, Update, span};

impl State {
    /// Counts a token into a transition.
    #[inline]
    pub fn enter(&mut self, plan: &Plan, node: u32, id: u32) {
        self.count_firing(plan, node);
        let slot = &mut self.slots[id];
        (slot.node, slot.lost) = (node, false);
        let this = &plan.nodes[node as usize];
        if let Some(extra) = this.extra.as_ref().filter(|extra| !extra.monitors.is_empty()) {
            slot.since = now();
            extra.monitors.iter().for_each(|&gauge| self.gauges[gauge as usize].enter());
        }
        if self.tracer.on && (this.is_timed() || self.is_code(node)) {
            self.tracer.open(plan, node, id);
        }
    }

    #[inline]
    pub fn is_code(&self, node: u32) -> bool {
        self.code.get(node as usize).is_some_and(Option::is_some)
    }

    #[inline]
    pub fn start(&mut self, plan: &Plan, node: u32, id: u32) {
        let this = &plan.nodes[node as usize];
        // A server's firing began when the request arrived. A token at its inputs is the answer, and starts
        // no new firing.
        if this.form == Form::Server {
            return self.reply(plan, node, id);
        }
        self.enter(plan, node, id);
        match this.form {
            Form::Client => self.send_request(plan, node, id),
            Form::Component => self.use_component(plan, node, id),
            Form::Release => self.release(plan, node, id),
            _ if self.is_code(node) => self.run_code(plan, node, id),
            _ if matches!(this.cost, Cost::Free) => self.finish(plan, id),
            _ => {
                let ends = this.ends(self.slots[id].ends);
                self.work(plan, node, id, ends);
            }
        }
    }

    #[inline]
    pub fn served(&mut self, plan: &Plan, id: u32) {
        let slot = &self.slots[id];
        // A client's resource has only carried the request, so its firing goes on until the reply.
        if plan.nodes[slot.node as usize].form == Form::Client && !slot.lost {
            self.deliver(plan, id);
        } else {
            self.finish(plan, id);
        }
    }

    #[inline]
    pub fn finish(&mut self, plan: &Plan, id: u32) {
        let slot = &mut self.slots[id];
        if slot.lost {
            slot.token.failed = true;
        }
        let node = slot.node;
        let this = &plan.nodes[node as usize];
        if self.tracer.on {
            self.tracer.close(id);
        }
        if let Some(extra) = &this.extra {
            // The changes come before the exit, so that the parent sees the token as this transition leaves
            // it.
            self.conclude(plan, node, extra, id);
        }
        if this.has_line {
            self.free_server(node);
        }
        match this.form {
            Form::Server => self.end_reply(id),
            Form::Hop => self.end_hop(plan, this, id),
            _ if this.exit => {
                self.exit(plan, node, id);
                self.put_out(plan, node, id);
            }
            _ => self.put_out(plan, node, id),
        }
    }

    /// Records a firing, and changes its token.
    fn conclude(&mut self, plan: &Plan, node: u32, extra: &Extra, id: u32) {
        let slot = &self.slots[id];
        extra
            .monitors
            .iter()
            .for_each(|&gauge| self.gauges[gauge as usize].leave(slot.since, slot.token.failed));
        for update in &extra.updates {
            match update {
                Update::SetCost(draw) => self.slots[id].token.cost = self.draw(plan, node, draw),
                Update::AddCost(draw) => self.slots[id].token.cost += self.draw(plan, node, draw),
                Update::SetCount(draw) => self.slots[id].token.count = self.draw(plan, node, draw),
                Update::AddCount(draw) => self.slots[id].token.count += self.draw(plan, node, draw),
                Update::SetFailed(failed) => self.slots[id].token.failed = *failed,
                Update::Refer(name, server) => self.slots[id].token.references[*name] = *server,
            }
        }
        if extra.forks {
            self.fork(node, id);
        }
    }

    /// Marks a token, so that a join knows its copies.
    pub fn fork(&mut self, node: u32, id: u32) {
        let (slot, serial) = (&mut self.slots[id], self.families);
        self.families += 1;
        slot.family =
            Some(Rc::new(Family { fork: node, serial, outer: Family::without(&slot.family, node) }));
    }

    fn end_hop(&mut self, plan: &Plan, this: &Node, id: u32) {
        let (node, lost) = (self.slots[id].node, self.slots[id].lost);
        if this.exit || lost {
            self.exit(plan, node, id);
            return self.slots.remove(id);
        }
        // Hops are numbered after the objects, so a hop and a platform never share a station.
        self.slots[id].sender = plan.objects.len() as u32 + self.station_of(plan, this);
        // The hops of a route have consecutive numbers.
        self.agenda.push_back(Task::Start { node: node + 1, id });
    }

    /// Ends the call that the token belongs to, if it is still open.
    #[inline]
    fn exit(&mut self, plan: &Plan, node: u32, id: u32) {
        match self.slots.close(self.slots[id].handle) {
            Some(Caller::Parent(parent)) => {
                let child = &self.slots[id].token;
                let (failed, references, data) = (child.failed, child.references, child.data.clone());
                let slot = &mut self.slots[parent];
                (slot.token.references, slot.token.data) = (references, data);
                // A split has several children, and the failure of any one of them counts.
                slot.lost |= failed;
                self.child_done(parent);
            }
            Some(Caller::Entity(reply)) => reply.give(self.slots[id].token.clone()),
            Some(Caller::Server(_) | Caller::Client(_)) => self.fail(plan.name(node), Cause::WrongReply),
            None => {}
        }
    }

    #[inline]
    pub fn child_done(&mut self, parent: u32) {
        let slot = &mut self.slots[parent];
        slot.pending -= 1;
        if slot.pending == 0 {
            self.agenda.push_back(Task::Served(parent));
        }
    }

    /// Sends the token to the last output that looks at it, and copies to the others.
    #[inline]
    pub fn put_out(&mut self, plan: &Plan, node: u32, id: u32) {
        let outputs = &plan.outputs[span(&plan.nodes[node as usize].outputs)];
        if let &[only] = outputs {
            return self.deposit(plan, only, id);
        }
        // The original goes last, because depositing it may free its slot while copies are still to be made.
        let last = outputs.iter().rposition(|outlet| !matches!(outlet, Outlet::Count(_) | Outlet::Sink));
        for (index, &outlet) in outputs.iter().enumerate() {
            match outlet {
                Outlet::Count(queue) => self.marking.add(queue, 1),
                Outlet::Sink => {}
                _ if Some(index) == last => self.deposit(plan, outlet, id),
                _ => {
                    let copy = self.new_token(plan, |plan| plan.name(node), self.slots[id].clone());
                    self.deposit(plan, outlet, copy);
                }
            }
        }
        if last.is_none() {
            self.slots.remove(id);
        }
    }
}
