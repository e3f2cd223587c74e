//! A plan as a diagram: a frame for each instance, and dashed arrows for mappings and calls.
//!
//! Arrows among many frames tangle. So a larger model has them in an overview, with a box for each frame.

use std::collections::{HashMap, HashSet};

use super::component::Component;
use super::plan::{Form, InstancePlan, NONE, Peer, Plan, Target, Update, span};
use crate::diagram::{Diagram, GroupId, Line, NodeId, Shape};

/// The most frames that the arrows join directly.
const JOINED: usize = 3;

/// The sets and maps are only looked up, never iterated.
struct Picture<'a> {
    plan: &'a Plan,
    diagram: Diagram,
    overview: Option<GroupId>,
    /// For each transition and hop, its position in `drawn`.
    shown: Vec<usize>,
    drawn: Vec<NodeId>,
    dashed: HashSet<(usize, usize)>,
}

pub(super) fn draw(plan: &Plan) -> Diagram {
    let (mut diagram, shown, families) =
        (Diagram::new("composed net"), vec![0; plan.nodes.len()], families(plan));
    let frames = families.iter().filter(|family| !is_box(family[0])).count();
    let overview = (frames > JOINED).then(|| diagram.group("mappings and calls", None));
    let mut picture = Picture { plan, diagram, overview, shown, drawn: Vec::new(), dashed: HashSet::new() };
    families.iter().for_each(|family| picture.family(family));
    picture.routes();
    (0..plan.nodes.len() as u32).for_each(|node| picture.connect(node));
    picture.diagram
}

/// The instances, with those together that differ only in the numbers in their names and in their values.
fn families(plan: &Plan) -> Vec<Vec<&InstancePlan>> {
    let (mut families, mut numbers) = (Vec::<Vec<_>>::new(), HashMap::new());
    for instance in &plan.instances {
        let stem = instance.name.replace(|it: char| it.is_ascii_digit(), "");
        let key = (stem, &instance.type_name, instance.nodes.len(), instance.places.len());
        let number = *numbers.entry(key).or_insert(families.len());
        families.resize(families.len().max(number + 1), Vec::new());
        families[number].push(instance);
    }
    families
}

/// Whether it is a component or a workload, with no net to show.
fn is_box(instance: &InstancePlan) -> bool {
    instance.nodes.len() == 1 && (instance.component.is_some() || instance.load.is_some())
}

fn lines(parts: &[&str]) -> String {
    Vec::from_iter(parts.iter().copied().filter(|part| !part.is_empty())).join("\n")
}

fn weight(tokens: u32) -> String {
    if tokens > 1 { tokens.to_string() } else { String::new() }
}

impl Picture<'_> {
    /// Draws the first of a family, which stands for all.
    fn family(&mut self, family: &[&InstancePlan]) {
        let first = family[0];
        let name = match family {
            [_, .., last] => format!("{} … {}", first.name, last.name),
            _ => first.name.clone(),
        };
        let (start, boxed) = (self.drawn.len(), is_box(first) || self.overview.is_some());
        for instance in family {
            for (number, node) in span(&instance.nodes).enumerate() {
                self.shown[node] = if boxed { start } else { start + number };
            }
        }
        let transitions = if is_box(first) { Vec::new() } else { self.frame(first, &name) };
        if boxed {
            self.drawn.push(self.diagram.node(
                Shape::Part,
                &lines(&[&name, &first.type_name]),
                self.overview,
            ));
        } else {
            self.drawn.extend(transitions);
        }
    }

    /// Draws the net of an instance, and gives its transitions.
    fn frame(&mut self, first: &InstancePlan, name: &str) -> Vec<NodeId> {
        let plan = self.plan;
        let group = Some(self.diagram.group(&format!("{name}: {}", first.type_name), None));
        let own = |full: &'_ str| full[first.name.len() + 1..].to_owned();
        let mut places = vec![None; first.places.len()];
        let mut place = |diagram: &mut Diagram, number: u32| {
            *places[(number - first.places.start) as usize].get_or_insert_with(|| {
                let place = &plan.places[number as usize];
                let tokens = match place.tokens {
                    0 => String::new(),
                    1 => "1 token".to_owned(),
                    tokens => format!("{tokens} tokens"),
                };
                diagram.node(Shape::Place, &lines(&[&own(&place.name), &tokens]), group)
            })
        };
        // What is added first stands at the top, and that should be where tokens start.
        for number in first.places.clone().filter(|&number| plan.places[number as usize].tokens > 0) {
            place(&mut self.diagram, number);
        }
        let mut drawn = Vec::new();
        for node in first.nodes.clone() {
            let (this, label) = (&plan.nodes[node as usize], &plan.labels[node as usize]);
            let kinds = [
                (label.inlet.is_some(), "entry"),
                (this.form == Form::Client, "client"),
                (this.form == Form::Server, "server"),
                (this.exit, "exit"),
            ];
            let kinds = Vec::from_iter(kinds.iter().filter(|kind| kind.0).map(|kind| kind.1)).join(", ");
            let shape = if this.is_timed() { Shape::Timed } else { Shape::Immediate };
            let entry = match plan.link_of(this).target {
                Target::Entry(entry) if self.overview.is_some() => {
                    format!("→ {}", plan.name(entry))
                }
                _ => String::new(),
            };
            drawn.push(self.diagram.node(
                shape,
                &lines(&[&own(&label.name), &kinds, &label.details, &entry]),
                group,
            ));
        }
        for (node, &shown) in first.nodes.clone().zip(&drawn) {
            let label = &plan.labels[node as usize];
            for &(from, tokens) in &label.from {
                let caption = plan.places[from as usize].captions.get(&node);
                let caption = lines(&[caption.map_or("", String::as_str), &weight(tokens)]);
                let from = place(&mut self.diagram, from);
                self.diagram.edge(from, shown, Line::Arrow, &caption);
            }
            for &(to, tokens) in &label.to {
                let to = place(&mut self.diagram, to);
                self.diagram.edge(shown, to, Line::Arrow, &weight(tokens));
            }
        }
        drawn
    }

    /// One box that lists the routes.
    fn routes(&mut self) {
        const LISTED: usize = 16;
        let (plan, mut label) = (self.plan, "routes".to_owned());
        let Some(first) = plan.route_list.first() else { return };
        for route in plan.route_list.iter().take(LISTED) {
            let [from, to] = [route.classes.0, route.classes.1].map(|class| &plan.classes[class as usize]);
            let via = Vec::from_iter(plan.labels[span(&route.hops)].iter().map(|hop| hop.details.as_str()));
            label += &format!("\n{from} → {to}: {}", via.join(", "));
        }
        if plan.route_list.len() > LISTED {
            label += &format!("\nand {} more", plan.route_list.len() - LISTED);
        }
        // Hops are numbered last, so this maps every hop to the one box.
        self.shown[first.hops.start as usize..].fill(self.drawn.len());
        self.drawn.push(self.diagram.node(Shape::Part, &label, self.overview));
    }

    fn connect(&mut self, node: u32) {
        let (plan, this) = (self.plan, &self.plan.nodes[node as usize]);
        match plan.link_of(this).target {
            Target::Entry(entry) => self.dash(node, entry, ""),
            Target::Routes => {
                self.dash(node, plan.route_list.first().map_or(NONE, |route| route.hops.start), "")
            }
            _ => {}
        }
        if let Some(Component::Allocator { servers, .. }) = plan.component_at(node) {
            servers.iter().for_each(|&server| self.dash(node, server, "refers to"));
        }
        let Some(extra) = &this.extra else { return };
        match extra.peer {
            Some(Peer::Fixed(server)) => self.dash(node, server, "calls"),
            Some(Peer::Reference(name)) => {
                plan.references[name].servers.iter().for_each(|&server| self.dash(node, server, "calls"));
            }
            None => {}
        }
        for update in &extra.updates {
            if let Update::Refer(_, server) = update {
                self.dash(node, *server, "refers to");
            }
        }
    }

    fn dash(&mut self, from: u32, to: u32, label: &str) {
        if let (from, Some(&to)) = (self.shown[from as usize], self.shown.get(to as usize))
            && (from != to || self.overview.is_none())
            // A family is drawn once, so all its members' arrows fall together.
            && self.dashed.insert((from, to))
        {
            self.diagram.edge(self.drawn[from], self.drawn[to], Line::Dashed, label);
        }
    }
}
