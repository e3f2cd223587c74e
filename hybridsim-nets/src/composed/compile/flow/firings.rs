//! Taking reduced tokens through places, transitions and calls.

use std::collections::HashMap;

use super::probes::{At, Flow, Probe, UNKNOWN};
use crate::composed::plan::{Form, NONE, Peer};
use crate::file::FileError;

impl Flow<'_> {
    pub fn follow(&mut self) -> Result<(), FileError> {
        let plan = self.plan;
        for (node, label) in (0..).zip(&plan.labels) {
            let marked = label.from.first().is_some_and(|arc| plan.places[arc.0 as usize].tokens > 0);
            let begins = match label.inlet {
                Some(_) => plan.instance_of(node).is_some_and(|instance| instance.load.is_some()),
                None => plan.nodes[node as usize].form != Form::Server && (marked || label.from.is_empty()),
            };
            let brought = plan.instance_of(node).and_then(|instance| instance.load.as_ref()?.cost_unit());
            let unit = brought.map_or(Ok(0), |unit| self.number(node, unit.clone()))?;
            // Every transition is tried, so unused parts are checked too. Only a token that really starts
            // here is known to have no ends. Claiming that of the others would report faults that cannot
            // happen.
            let end = if begins { NONE } else { UNKNOWN };
            self.push(
                At::Firing(node),
                Probe { unit, ends: (end, end), lent: false, costed_by: node, sent_by: node },
            );
            while let Some((at, probe)) = self.work.pop() {
                self.visit(at, probe)?;
            }
        }
        Ok(())
    }

    fn visit(&mut self, at: At, probe: Probe) -> Result<(), FileError> {
        let plan = self.plan;
        match at {
            At::Place(place) => {
                if let Some(unit) = self.facts.tested.get(&place) {
                    self.fit(probe, unit, || {
                        format!("`{}` tests for one", plan.places[place as usize].name)
                    })?;
                }
                (0..self.carriers[place as usize].len())
                    .for_each(|at| self.push(At::Firing(self.carriers[place as usize][at]), probe));
            }
            At::Firing(node) => self.fire(node, probe)?,
            At::Accepted(server) => {
                // The route of the reply is known now, and its unit when the token comes back.
                self.charge(server, Probe { unit: 0, ..probe }, (probe.ends.1, probe.ends.0))?;
                let request = Probe { ends: (NONE, NONE), sent_by: server, ..probe };
                self.put_out(server, request);
                if plan.labels[server as usize].from.is_empty() {
                    self.push(At::Firing(server), request);
                }
            }
            At::AnyRoute => {
                plan.route_list.iter().for_each(|route| self.push(At::Firing(route.hops.start), probe))
            }
        }
        Ok(())
    }

    fn put_out(&mut self, node: u32, probe: Probe) {
        self.plan.labels[node as usize].to.iter().for_each(|arc| self.push(At::Place(arc.0), probe));
    }

    fn fire(&mut self, node: u32, probe: Probe) -> Result<(), FileError> {
        let (plan, this) = (self.plan, &self.plan.nodes[node as usize]);
        match this.form {
            Form::Client => return self.call(node, probe),
            Form::Component => {
                let instance = plan.instance_of(node).map_or("", |instance| &instance.name);
                self.fit(probe, &self.facts.stated[node as usize].cost, || {
                    format!("`{instance}` takes one")
                })?;
            }
            Form::Server => {
                self.charge(node, Probe { ends: (UNKNOWN, UNKNOWN), ..probe }, (UNKNOWN, UNKNOWN))?
            }
            _ => self.charge(node, probe, this.ends(probe.ends))?,
        }
        self.finish(node, probe)
    }

    fn finish(&mut self, node: u32, mut probe: Probe) -> Result<(), FileError> {
        let (plan, this) = (self.plan, &self.plan.nodes[node as usize]);
        for (unit, replaces) in &self.facts.stated[node as usize].changes {
            if *replaces || probe.unit == 0 {
                probe =
                    Probe { unit: self.number(node, unit.clone())?, lent: false, costed_by: node, ..probe };
            }
            self.fit(probe, unit, || format!("`{}` adds one", plan.name(node)))?;
        }
        match this.form {
            Form::Hop if !this.exit => self.push(At::Firing(node + 1), probe),
            Form::Server => {
                // Clients and replies are found in either order, so each new reply is paired with all the
                // clients so far, and `call` does the reverse.
                let calls = self.calls.entry(node).or_default();
                if !calls
                    .replies
                    .iter()
                    .any(|known| known.lent == probe.lent && (probe.lent || known.unit == probe.unit))
                {
                    calls.replies.push(probe);
                    calls
                        .clients
                        .clone()
                        .into_iter()
                        .try_for_each(|(client, asked)| self.answer(client, asked, probe))?;
                }
            }
            _ => self.put_out(node, probe),
        }
        Ok(())
    }

    fn answer(&mut self, client: u32, asked: Probe, reply: Probe) -> Result<(), FileError> {
        let changed = Probe { unit: reply.unit, lent: false, costed_by: reply.costed_by, ..asked };
        self.finish(client, if reply.lent { asked } else { changed })
    }

    fn call(&mut self, client: u32, probe: Probe) -> Result<(), FileError> {
        let plan = self.plan;
        let (servers, certain) = match plan.nodes[client as usize].extra.as_ref().and_then(|extra| extra.peer)
        {
            Some(Peer::Reference(name)) => (self.candidates(name), self.facts.certain[name]),
            Some(Peer::Fixed(server)) => (vec![server], true),
            None => unreachable!("a client has a peer"),
        };
        for server in servers {
            // If several instances give this reference, this client may never get this server, so no route is
            // demanded.
            let far = if certain { plan.own_end(server, (NONE, NONE)) } else { UNKNOWN };
            let ends = (plan.own_end(client, probe.ends), far);
            self.charge(client, probe, ends)?;
            self.push(At::Accepted(server), Probe { ends, lent: true, sent_by: client, ..probe });
            let calls = self.calls.entry(server).or_default();
            calls.clients.push((client, probe));
            calls.replies.clone().into_iter().try_for_each(|reply| self.answer(client, probe, reply))?;
        }
        Ok(())
    }

    /// Every server of a reference for its first client, and samples for the others. Of two platforms
    /// in a class, at least one is not the client's own.
    fn candidates(&mut self, reference: usize) -> Vec<u32> {
        // Routes depend only on classes, so samples avoid pairing every client with every server.
        if let Some(samples) = self.samples.get(&reference) {
            return samples.clone();
        }
        let (plan, mut by_class) = (self.plan, HashMap::<u32, Vec<u32>>::new());
        let all = &plan.references[reference].servers;
        let samples = all.iter().copied().filter(|&server| {
            let end = plan.objects.get(plan.own_end(server, (NONE, NONE)) as usize);
            let (platforms, platform) = (
                by_class.entry(end.map_or(NONE, |end| end.class)).or_default(),
                end.map_or(NONE, |end| end.platform),
            );
            let wanted = platforms.len() < 2 && !platforms.contains(&platform);
            platforms.extend(wanted.then_some(platform));
            wanted
        });
        self.samples.insert(reference, samples.collect());
        all.clone()
    }
}
