//! Taking the cost of a firing down its mappings, to a model, a route or time.

use super::probes::{At, Flow, Probe, UNKNOWN};
use crate::composed::plan::{Cost, Ends, Form, NONE, Resource, Target};
use crate::file::{FileError, Unit};

impl Flow<'_> {
    /// Hands the cost of a firing to its resource, as a message between `ends`.
    pub(super) fn charge(&mut self, node: u32, token: Probe, ends: Ends) -> Result<(), FileError> {
        let (plan, facts) = (self.plan, self.facts);
        let (this, stated, name) =
            (&plan.nodes[node as usize], &facts.stated[node as usize], plan.name(node));
        let mut child = Probe { ends, lent: false, ..token };
        // Errors name the transition that made the message, since that is where the user can mend it.
        if ends != token.ends && this.form != Form::Server {
            child.sent_by = node;
        }
        match this.cost {
            Cost::Free => return Ok(()),
            Cost::Token => {}
            Cost::Part(_) | Cost::Split(_) if token.unit != 0 => {
                self.fit(token, &stated.cost, || format!("`{name}` takes parts"))?
            }
            _ => (child.unit, child.costed_by) = (self.number(node, stated.cost.clone())?, node),
        }
        child = self.convert(node, child, std::slice::from_ref(&stated.stage))?;
        if child.unit != token.unit {
            child.costed_by = node;
        }
        // A link to a message's end continues with that object's own link, so this loop runs at most twice.
        let mut link = if let Resource::Link(link) = this.resource { Some(link) } else { None };
        while let Some(number) = link.take() {
            child = self.convert(node, child, &facts.stages[number as usize])?;
            match plan.links[number as usize].target {
                Target::Time => {}
                Target::Entry(entry) => {
                    return self.inject(node, plan.labels[entry as usize].instance, At::Firing(entry), child);
                }
                Target::Routes => return self.route(node, child),
                Target::End { source, kind } => {
                    let (kind, links) = &plan.end_links[kind as usize];
                    link = match if source { token.ends.0 } else { token.ends.1 } {
                        UNKNOWN => return Ok(()),
                        NONE => return Err(self.no_ends(node, token)),
                        end if links[end as usize] != NONE => Some(links[end as usize]),
                        end => {
                            let end = &plan.objects[end as usize].name;
                            let message = format!(
                                "`{name}` needs the `{kind}` of `{end}`, which is not mapped to a model or to time"
                            );
                            return Err(facts.stated[token.sent_by as usize].origin.error(message));
                        }
                    };
                }
            }
        }
        self.fit(child, &Unit::seconds(), || "plain time is".to_owned())
    }

    fn inject(&mut self, node: u32, into: u32, at: At, child: Probe) -> Result<(), FileError> {
        self.uses.entry((self.plan.labels[node as usize].instance, into)).or_insert(node);
        self.push(at, child);
        Ok(())
    }

    fn route(&mut self, node: u32, message: Probe) -> Result<(), FileError> {
        let hop = match message.ends {
            (NONE, _) | (_, NONE) => return Err(self.no_ends(node, message)),
            // The run will check that the route exists. The unit can still be checked here, against every
            // route.
            (UNKNOWN, _) | (_, UNKNOWN) => Some(At::AnyRoute),
            (source, destination) => self.plan.route(source, destination).map(|hop| hop.map(At::Firing)).map_err(|why| {
                let sender = self.plan.name(message.sent_by);
                let help = format!("`{sender}` needs it. List both platforms under `classes`, and give `routes` for both ways");
                self.facts.stated[message.sent_by as usize].origin.error(why).help(help)
            })?,
        };
        hop.map_or(Ok(()), |hop| self.inject(node, NONE, hop, message))
    }

    fn no_ends(&self, node: u32, probe: Probe) -> FileError {
        let sender = if self.plan.nodes[probe.sent_by as usize].form == Form::Client {
            probe.sent_by
        } else {
            probe.costed_by
        };
        self.facts.stated[sender as usize]
            .origin
            .error(format!("`{}` needs a source and a destination, and its token has none", self.plan.name(node)))
            .help("give roles to the places before and after the transition that sends it, or to both a client and its server")
    }
}
