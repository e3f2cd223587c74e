//! One transition of one instance: its form, its cost, its resource and its changes to the token.

use std::collections::HashMap;

use super::links::Links;
use super::references::References;
use super::roles::Bindings;
use super::units::{Stage, Stated, first_written, readable};
use crate::composed::describe::{Arcs, COMMUNICATE, COMPUTE, Change, Charge, Interface, Name, Transition};
use crate::composed::plan::{Cost, Form, Label, Link, Node, Peer, Resource, Side, Target, Update};
use crate::composed::value::{Draw, Value};
use crate::file::{Amount, FileError, Unit};

/// What the transitions of one instance are compiled with.
pub(super) struct Context<'a, 'b> {
    pub instance: u32,
    pub bindings: &'b Bindings<'a>,
    pub links: &'b mut Links<'a>,
    pub references: &'b mut References,
}

/// Refuses settings that cannot go together.
fn check(name: &Name, transition: &Transition) -> Result<(), FileError> {
    let Transition { entry, exit, servers, joins, from, .. } = transition;
    let server = matches!(transition.interface, Some(Interface::Server));
    let faults = [
        (server && (*entry || *exit), "is a server, so it cannot be an entry or an exit", "clients call it"),
        (
            server && servers.is_some(),
            "is a server, so it cannot have `servers`",
            "limit the transition that does its work",
        ),
        (*servers == Some(0), "could never fire", "give it at least one server"),
        (
            joins.is_some() && (*entry || from.is_empty()),
            "cannot be a join",
            "a join takes all its tokens from places",
        ),
        (
            from.is_empty() && !entry && !server && servers.is_none(),
            "has no inputs, so it would fire without end",
            "give it `from`, or make it an entry, or a source with `servers = 1`",
        ),
        (
            transition.scale.is_some() && transition.charge.is_none(),
            "has a `scale` but no cost",
            "give it a `cost`",
        ),
        (
            transition.uses.is_some() && transition.role.is_none(),
            "uses a resource but has no role",
            "give it a `role`",
        ),
    ];
    match faults.into_iter().find(|fault| fault.0) {
        Some((_, fault, help)) => Err(name.error(format!("transition `{name}` {fault}")).help(help)),
        None => Ok(()),
    }
}

fn size(value: &Value) -> Result<Amount, FileError> {
    let amount = value.0.amount()?;
    if amount.mean() > 0.0 { Ok(amount) } else { Err(value.0.error("this must be above zero")) }
}

impl<'a> Context<'a, '_> {
    pub fn transition(
        &mut self,
        name: &Name,
        transition: &'a Transition,
    ) -> Result<(Node, Label, Stated), FileError> {
        check(name, transition)?;
        let member = self.bindings.member;
        let form = match transition.interface {
            None => Form::Plain,
            Some(Interface::Client(_)) => Form::Client,
            Some(Interface::Server) => Form::Server,
            Some(Interface::Component) => Form::Component,
            Some(Interface::Release) => Form::Release,
        };
        let (exit, priority, resource) = (transition.exit, transition.priority, self.resource(transition)?);
        let mut node = Node {
            inputs: 0..0,
            outputs: 0..0,
            form,
            exit,
            has_line: false,
            priority,
            cost: Cost::Free,
            resource,
            extra: None,
        };
        let mut stated = Stated {
            origin: first_written([&name.origin, &member.name.origin].map(Clone::clone)),
            ..Stated::default()
        };
        let mut details = Vec::from_iter(transition.role.iter().map(|role| match &transition.uses {
            Some(kind) => format!("{role}: {kind}"),
            None => role.text.clone(),
        }));
        details.extend(charge(transition, &mut node, &mut stated)?);
        if form == Form::Component {
            stated.cost = member.layout.fragment.takes.clone();
        }
        self.connect(transition, &mut node)?;
        for change in &transition.changes {
            let update = self.update(change, &mut stated)?;
            node.extra().updates.push(update);
        }
        if let Some(code) = &transition.code {
            node.extra().code = Some(code.clone());
        }
        let (from, to) = (self.places(&transition.from), self.places(&transition.to));
        let name = format!("{}.{name}", member.name);
        Ok((
            node,
            Label {
                name,
                instance: self.instance,
                inlet: None,
                servers: 0,
                details: details.join(", "),
                from,
                to,
            },
            stated,
        ))
    }

    /// Each place once, where it is first named.
    fn places(&self, arcs: &Arcs) -> Vec<(u32, u32)> {
        let member = self.bindings.member;
        let (mut places, mut positions) = (Vec::<(u32, u32)>::with_capacity(arcs.len()), HashMap::new());
        for (name, tokens) in arcs {
            let place = member.place + member.layout.place(name);
            let position = *positions.entry(place).or_insert_with(|| {
                places.push((place, 0));
                places.len() - 1
            });
            places[position].1 = places[position].1.saturating_add(*tokens);
        }
        places
    }

    fn resource(&mut self, transition: &'a Transition) -> Result<Resource, FileError> {
        let Some(role) = &transition.role else { return Ok(Resource::Time) };
        let (bound, binding) = self.bindings.role(role)?;
        let usual = if transition.communicates() { COMMUNICATE } else { COMPUTE };
        let kind = transition.uses.as_ref().map_or(usual, |kind| &kind.text);
        let link = self.links.of(
            bound,
            kind,
            transition.uses.as_ref().filter(|it| it.origin.path().is_some()).unwrap_or(binding),
        )?;
        let Link { target, .. } = self.links.links[link as usize];
        // An unmapped resource is a plain delay, and its firings can skip the link altogether.
        let plain = target == Target::Time && self.links.stages[link as usize].is_empty();
        Ok(if plain { Resource::Time } else { Resource::Link(link) })
    }

    fn side(&self, role: Option<&'a Name>) -> Result<Option<Side>, FileError> {
        role.map_or(Ok(None), |role| Ok(self.links.side(self.bindings.role(role)?.0)))
    }

    /// Gives the node the ends of its messages, and its peer.
    fn connect(&mut self, transition: &'a Transition, node: &mut Node) -> Result<(), FileError> {
        let layout = &self.bindings.member.layout;
        let role_of = |arcs: &Arcs| layout.places[layout.place(&arcs.first()?.0) as usize].1?.role.as_ref();
        let (before, after) = (role_of(&transition.from), role_of(&transition.to));
        if transition.communicates() {
            // A client or a server knows only its own end here. The other end is its peer's, which may be
            // chosen in the run.
            node.extra().ends = (self.side(before.or(after).or(transition.role.as_ref()))?, None);
        } else if let ends @ (Some(_), Some(_)) = (self.side(before)?, self.side(after)?) {
            node.extra().ends = ends;
        }
        if let Some(Interface::Client(peer)) = &transition.interface {
            node.extra().peer = Some(match peer.parts() {
                ("token", Some(name)) => {
                    Peer::Reference(self.references.number(&Name::at(name.to_owned(), peer.origin.clone()))?)
                }
                _ => Peer::Fixed(self.bindings.peer(peer)?),
            });
        }
        Ok(())
    }

    fn update(&mut self, change: &Change, stated: &mut Stated) -> Result<Update, FileError> {
        let mut cost = |amount: Amount, replaces| {
            stated.changes.push((amount.unit().clone(), replaces));
            Draw::from(&amount)
        };
        let count = |value: &Value| match value.signed()? {
            amount if amount.unit().is_none() => Ok(Draw::from(&amount)),
            amount => Err(value
                .0
                .error(format!("a count is a plain number, and this is {}", amount.unit().described()))),
        };
        Ok(match change {
            Change::SetCost(value) => Update::SetCost(cost(value.0.amount()?, true)),
            Change::AddCost(value) => Update::AddCost(cost(value.signed()?, false)),
            Change::SetCount(value) => Update::SetCount(count(value)?),
            Change::AddCount(value) => Update::AddCount(count(value)?),
            Change::SetFailed(failed) => Update::SetFailed(*failed),
            Change::Refer { reference, peer } => {
                let (number, server) = (self.references.number(reference)?, self.bindings.peer(peer)?);
                self.references.give(number, self.instance, server);
                Update::Refer(number, server)
            }
        })
    }
}

/// Gives the node its cost, scale and overhead, and says them in words.
fn charge(
    transition: &Transition,
    node: &mut Node,
    stated: &mut Stated,
) -> Result<Option<String>, FileError> {
    let mut given = |value: &Value, amount: Amount, form: fn(Draw) -> Cost, words: &str| {
        stated.origin = first_written([value.0.origin(), stated.origin.clone()]);
        stated.cost = amount.unit().clone();
        (form(Draw::from(&amount)), (amount.mean() > 0.0).then(|| format!("{words}{}", readable(&amount))))
    };
    let mut words;
    (node.cost, words) = match &transition.charge {
        // A transition with a role still goes to its resource with no cost, since it may have to queue there.
        None => (if transition.works() { Cost::Unstated } else { Cost::Free }, None),
        Some(Charge::Token) => (Cost::Token, Some("token".to_owned())),
        Some(Charge::Fixed(value)) => given(value, value.0.amount()?, Cost::Fixed, ""),
        Some(Charge::Part(value)) => given(value, size(value)?, Cost::Part, "part of "),
        Some(Charge::Split(value)) => given(value, size(value)?, Cost::Split, "parts of "),
    };
    let mut term = |value: &Option<Value>, sign: &str| -> Result<(Option<Draw>, Unit), FileError> {
        let Some(value) = value else { return Ok((None, Unit::NONE)) };
        let amount = value.0.amount()?;
        words = Some(format!("{} {sign} {}", words.as_deref().unwrap_or("0"), readable(&amount)));
        Ok((Some(Draw::from(&amount)), amount.unit().clone()))
    };
    let (scale, overhead) = (term(&transition.scale, "×")?, term(&transition.overhead, "+")?);
    let written = transition.overhead.iter().map(|overhead| overhead.0.origin());
    // A scale of zero leaves only the overhead, so the cost may then have any unit.
    let cancels = matches!(scale.0, Some(Draw::Constant(0.0)));
    stated.stage = Stage {
        scale: scale.1,
        cancels,
        overhead: overhead.1,
        origin: first_written(written.chain([stated.origin.clone()])),
    };
    // `extra` allocates on first use, so it is left alone unless it is needed.
    if scale.0.is_some() || overhead.0.is_some() {
        (node.extra().scale, node.extra().overhead) = (scale.0, overhead.0);
    }
    Ok(words)
}
