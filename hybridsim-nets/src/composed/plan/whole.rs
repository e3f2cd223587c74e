//! The tables of a plan, and looking things up in them.

use std::collections::HashMap;
use std::ops::Range;

use super::place::{Branching, Input, Outlet, PlacePlan, QueuePlan};
use super::transition::{Cost, Ends, Form, Label, Link, Node, Resource, Target};
use crate::composed::component::{Component, Load};
use crate::composed::describe::Gauges;
use crate::composed::limits::NONE;

#[derive(Default)]
pub(in crate::composed) struct Plan {
    pub instances: Vec<InstancePlan>,
    /// The instances' transitions, and after them the hops of the routes.
    pub nodes: Vec<Node>,
    pub labels: Vec<Label>,
    pub places: Vec<PlacePlan>,
    pub queues: Vec<QueuePlan>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Outlet>,
    pub branchings: Vec<Branching>,
    /// The declared objects, and then one that stands for each instance.
    pub objects: Vec<ObjectPlan>,
    pub declared_objects: usize,
    pub links: Vec<Link>,
    /// For each kind of resource that is asked of a message's ends, its name and each object's link.
    pub end_links: Vec<(String, Vec<u32>)>,
    pub classes: Vec<String>,
    /// The first hop between two classes. It is only looked up, never iterated.
    pub routes: HashMap<(u32, u32), u32>,
    pub route_list: Vec<RoutePlan>,
    pub references: Vec<Reference>,
    pub monitors: Vec<(String, Gauges)>,
    pub token_limit: usize,
}

pub(in crate::composed) struct InstancePlan {
    pub name: String,
    pub type_name: String,
    pub nodes: Range<u32>,
    pub places: Range<u32>,
    pub component: Option<Component<u32>>,
    pub load: Option<Load>,
    pub reported: bool,
}

pub(in crate::composed) struct Reference {
    pub name: String,
    /// The server transitions that it can refer to.
    pub servers: Vec<u32>,
}

pub(in crate::composed) struct RoutePlan {
    pub classes: (u32, u32),
    pub hops: Range<u32>,
}

pub(in crate::composed) struct ObjectPlan {
    pub name: String,
    /// The object that stands for what it computes on, or itself.
    pub platform: u32,
    pub class: u32,
}

pub(in crate::composed) fn span(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

impl Plan {
    pub fn name(&self, node: u32) -> &str {
        &self.labels[node as usize].name
    }

    pub fn instance_of(&self, node: u32) -> Option<&InstancePlan> {
        self.instances.get(self.labels[node as usize].instance as usize)
    }

    /// The component behind an entry, if its firing is a use of one.
    pub fn component_at(&self, node: u32) -> Option<&Component<u32>> {
        // An allocator has other transitions too, and only those of this form use its component.
        let instance = self.instance_of(node).filter(|_| self.nodes[node as usize].form == Form::Component);
        instance?.component.as_ref()
    }

    pub fn link_of(&self, node: &Node) -> Link {
        match node.resource {
            Resource::Time => Link::TIME,
            Resource::Link(link) => self.links[link as usize],
        }
    }

    /// Why a transition cannot be code, if it cannot.
    pub fn check_code(&self, node: u32) -> Result<(), String> {
        let this = &self.nodes[node as usize];
        let checked = match this.form == Form::Plain && !matches!(this.cost, Cost::Split(_)) {
            true => self.processor_for(self.link_of(this)).map(drop),
            false => Err("it is a client, a server, a split or a component".to_owned()),
        };
        checked.map_err(|why| format!("`{}` cannot be code: {why}", self.name(node)))
    }

    /// The object at which a client or a server transition stands, for a token with these ends.
    pub fn own_end(&self, node: u32, ends: Ends) -> u32 {
        let side = self.nodes[node as usize].extra.as_ref().and_then(|extra| extra.ends.0);
        side.map_or(NONE, |side| side.among(ends))
    }

    /// The instance of a library processor on which code runs, or `Ok(None)` for plain time.
    pub fn processor_for(&self, link: Link) -> Result<Option<u32>, String> {
        if link.rescales {
            let why = "measured time cannot follow the `scale` of a mapping: give the processor a `speed`";
            return Err(why.to_owned());
        }
        match link.target {
            // The end of a message is known only in the run, which asks again with the link resolved.
            Target::Time | Target::End { .. } => Ok(None),
            Target::Entry(entry) if matches!(self.component_at(entry), Some(Component::Processor { .. })) => {
                Ok(Some(self.labels[entry as usize].instance))
            }
            Target::Entry(entry) if matches!(self.component_at(entry), Some(Component::Rostered { .. })) => {
                Err("code cannot run on a processor whose `cores` are a calendar: give it a number"
                    .to_owned())
            }
            _ => Err("code runs on a `processor`, on a `time_sliced_processor` or in plain time, and the \
                      resource of this transition is none of them"
                .to_owned()),
        }
    }

    /// The first hop from one object to another, or `Ok(None)` if they share a platform.
    pub fn route(&self, source: u32, destination: u32) -> Result<Option<u32>, String> {
        let [from, to] = [source, destination].map(|object| &self.objects[object as usize]);
        if from.platform == to.platform {
            return Ok(None);
        }
        self.routes.get(&(from.class, to.class)).map(|&hop| Some(hop)).ok_or_else(|| {
            let why = match [from, to].into_iter().find(|end| end.class == NONE) {
                Some(end) => format!("`{}` is in no class", self.objects[end.platform as usize].name),
                None => {
                    let [from, to] = [from, to].map(|end| &self.classes[end.class as usize]);
                    format!("none is given from class `{from}` to class `{to}`")
                }
            };
            format!("no route from `{}` to `{}`: {why}", from.name, to.name)
        })
    }
}
