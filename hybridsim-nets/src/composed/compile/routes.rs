//! Platforms, their classes, and the routes between classes.

use std::collections::HashMap;

use super::index::{Bound, Index, define};
use super::links::Links;
use super::units::Stated;
use crate::composed::describe::{Name, System};
use crate::composed::limits::PARTS;
use crate::composed::plan::{
    Cost, Form, Label, NONE, Node, ObjectPlan, Outlet, Plan, Resource, RoutePlan, Side,
};
use crate::file::FileError;

/// Enters every object with its platform and class, and then the routes.
pub(super) fn add<'a>(
    plan: &mut Plan,
    stated: &mut Vec<Stated>,
    system: &'a System,
    index: &Index,
    links: &mut Links<'a>,
) -> Result<(), FileError> {
    let declared = (0..).zip(index.objects).map(|(number, (name, _))| (name, Bound::Declared(number)));
    let instances =
        (0..).zip(&index.members).map(|(number, member)| (member.name, Bound::Instance(number, None)));
    for (number, (name, bound)) in (0..).zip(declared.chain(instances)) {
        // An object with no processor behind it is a platform of its own.
        let platform =
            if let Some(Side::Object(platform)) = links.platform(bound) { platform } else { number };
        plan.objects.push(ObjectPlan { name: name.text.clone(), platform, class: NONE });
    }
    let mut classes = HashMap::new();
    for (class, (name, members)) in (0..).zip(&system.classes) {
        define(&mut classes, name, class, "the classes")?;
        plan.classes.push(name.text.clone());
        members
            .iter()
            .try_for_each(|member| classify(plan, member, links.platform(index.target(member)?), class))?;
    }
    // Each object copies its platform's class, so that a message finds its route with one lookup.
    for object in 0..plan.objects.len() {
        plan.objects[object].class = plan.objects[plan.objects[object].platform as usize].class;
    }
    let class = |name: &Name| {
        let known = || system.classes.iter().map(|class| class.0.text.as_str());
        classes.get(name.text.as_str()).copied().ok_or_else(|| name.unknown("class", known()))
    };
    for route in &system.routes {
        let (classes, first) = ((class(&route.from)?, class(&route.to)?), plan.nodes.len() as u32);
        let name = format!("{} → {}", route.from, route.to);
        if plan.routes.insert(classes, first).is_some() {
            return Err(route.from.error(format!("the route {name} is given twice")).help("keep one"));
        }
        if plan.nodes.len() + plan.places.len() + route.via.len() > PARTS {
            return Err(route
                .from
                .error(format!("a model has at most {PARTS} places, transitions and hops")));
        }
        // A route through nothing is one hop that costs nothing.
        for number in 0..route.via.len().max(1) {
            let hop = route.via.get(number);
            let (cost, resource) = match hop {
                Some(mapping) => (Cost::Token, Resource::Link(links.through(mapping)?)),
                None => (Cost::Free, Resource::Time),
            };
            let (exit, inlet) = (number + 1 >= route.via.len(), Some(Outlet::Fire(plan.nodes.len() as u32)));
            plan.nodes.push(Node {
                inputs: 0..0,
                outputs: 0..0,
                form: Form::Hop,
                exit,
                has_line: false,
                priority: 0,
                cost,
                resource,
                extra: None,
            });
            let details = hop.map_or(String::new(), |hop| hop.to.text.clone());
            let name = format!("{name}: {details}");
            plan.labels.push(Label {
                name,
                instance: NONE,
                inlet,
                servers: 0,
                details,
                from: Vec::new(),
                to: Vec::new(),
            });
            stated.push(Stated {
                origin: hop.map_or(&route.from, |hop| &hop.to).origin.clone(),
                ..Stated::default()
            });
        }
        plan.route_list.push(RoutePlan { classes, hops: first..plan.nodes.len() as u32 });
    }
    Ok(())
}

fn classify(plan: &mut Plan, member: &Name, platform: Option<Side>, class: u32) -> Result<(), FileError> {
    let Some(Side::Object(platform)) = platform else {
        return Err(member
            .error(format!("`{member}` is no platform"))
            .help("name a processor, or an object on one"));
    };
    let platform = &mut plan.objects[platform as usize];
    match std::mem::replace(&mut platform.class, class) {
        earlier if earlier == NONE || earlier == class => Ok(()),
        earlier => Err(member
            .error(format!(
                "platform `{}` is in class `{}` already",
                platform.name, plan.classes[earlier as usize]
            ))
            .help("all objects that compute on one platform are in its class")),
    }
}
