//! Calls between peers: the request, the server's firing, and the reply.

use super::engine::{State, Task};
use super::failure::Cause;
use super::slots::{Caller, Handle, Slot};
use crate::composed::plan::{Ends, Form, NONE, Peer, Plan};
use crate::composed::token::Token;

impl State {
    fn call_ends(&self, plan: &Plan, id: u32) -> Ends {
        let slot = &self.slots[id];
        (plan.own_end(slot.node, slot.ends), plan.own_end(slot.peer, (NONE, NONE)))
    }

    pub fn send_request(&mut self, plan: &Plan, node: u32, id: u32) {
        let peer = plan.nodes[node as usize].extra.as_ref().and_then(|extra| extra.peer);
        self.slots[id].peer = match peer.expect("a client has a peer") {
            Peer::Fixed(server) => server,
            Peer::Reference(name) => {
                let server = self.slots[id].token.references[name];
                if plan.nodes.get(server as usize).is_none_or(|server| server.form != Form::Server) {
                    self.fail(plan.name(node), Cause::NoReference(plan.references[name].name.clone()));
                }
                server
            }
        };
        self.work(plan, node, id, self.call_ends(plan, id));
    }

    /// The request of the client `id` has arrived.
    pub fn deliver(&mut self, plan: &Plan, id: u32) {
        let (depth, ends) = (self.below(plan, id), self.call_ends(plan, id));
        let (token, server) = (self.slots[id].token.clone(), self.slots[id].peer);
        let reply_to = self.slots.open(Caller::Client(id));
        self.accept(plan, server, token, reply_to, ends, depth);
    }

    /// Begins a firing of `server`, which lasts until its reply has arrived.
    pub fn accept(
        &mut self,
        plan: &Plan,
        server: u32,
        token: Token,
        reply_to: Handle,
        ends: Ends,
        depth: u16,
    ) {
        // The request itself has no ends, so that no message of the server's can take the call's by mistake.
        // Two slots are made. The first stands for the server's firing until the reply has arrived, and the
        // second travels through the server's net.
        let slot = Slot { depth, ..Slot::new(token) };
        let id = self.new_token(plan, |plan| plan.name(server), Slot { reply_to, ends, ..slot.clone() });
        self.enter(plan, server, id);
        let replies_at_once = plan.labels[server as usize].from.is_empty();
        let handle = if replies_at_once { Handle::NONE } else { self.slots.open(Caller::Server(id)) };
        let request = self.new_token(plan, |plan| plan.name(server), Slot { handle, ..slot });
        if plan.nodes[server as usize].extra.as_ref().is_some_and(|extra| extra.forks) {
            self.fork(server, request);
        }
        self.put_out(plan, server, request);
        if replies_at_once {
            self.work(plan, server, id, (ends.1, ends.0));
        }
    }

    /// A token has come back to a server transition.
    pub fn reply(&mut self, plan: &Plan, server: u32, answer: u32) {
        match self.slots.close(self.slots[answer].handle) {
            Some(Caller::Server(id)) if self.slots[id].node == server => {
                self.slots[id].token = std::mem::take(&mut self.slots[answer].token);
                self.slots.remove(answer);
                let (client, server_end) = self.slots[id].ends;
                self.work(plan, server, id, (server_end, client));
            }
            Some(_) => self.fail(plan.name(server), Cause::WrongReply),
            // Another copy of the token has already answered the call.
            None => self.slots.remove(answer),
        }
    }

    /// The reply has arrived, or is lost.
    pub fn end_reply(&mut self, id: u32) {
        let token = std::mem::take(&mut self.slots[id].token);
        match self.slots.close(self.slots[id].reply_to) {
            Some(Caller::Client(client)) => {
                self.slots[client].token = token;
                self.agenda.push_back(Task::Finish(client));
            }
            Some(Caller::Entity(reply)) => reply.give(token),
            _ => {}
        }
        self.slots.remove(id);
    }
}
