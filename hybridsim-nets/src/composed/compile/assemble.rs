//! The passes of the compiler, in their order.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::flow::{Facts, Flow};
use super::index::Index;
use super::links::Links;
use super::references::References;
use super::roles::Bindings;
use super::transitions::Context;
use super::units::Stated;
use super::{arcs, cycles, monitors, returns, routes};
use crate::composed::component::Component;
use crate::composed::describe::{Fragment, Instance, Name, System};
use crate::composed::limits::{MOST_TOKENS, TOKENS};
use crate::composed::plan::{InstancePlan, Outlet, PlacePlan, Plan};
use crate::composed::value::Value;
use crate::file::FileError;

/// `fragments` has one for each instance.
pub(in crate::composed) fn compile(system: &System, fragments: &[Arc<Fragment>]) -> Result<Plan, FileError> {
    if system.instances.is_empty() {
        return Err(
            FileError::new("the model has no instances").help("a type runs only as one of `[instances]`")
        );
    }
    let index = Index::new(system, fragments)?;
    let (mut links, mut references, mut stated) = (Links::new(&index)?, References::default(), Vec::new());
    let token_limit = system.token_limit.as_ref().map_or(Ok(TOKENS), token_limit)?;
    let mut plan = Plan { declared_objects: system.objects.len(), token_limit, ..Plan::default() };
    let all_report =
        system.monitors.is_empty() && !system.instances.iter().any(|(_, instance)| instance.report);
    for (number, ((_, instance), member)) in (0..).zip(system.instances.iter().zip(&index.members)) {
        let bindings =
            Bindings::new(&index, member, instance).map_err(|error| within(error, member.name, ""))?;
        let context =
            Context { instance: number, bindings: &bindings, links: &mut links, references: &mut references };
        add_instance(&mut plan, &mut stated, &index, context, instance, all_report)?;
    }
    // This comes before the wiring, because a monitored place must keep tokens that it could otherwise just
    // count.
    monitors::attach(&mut plan, system, &index)?;
    let mut tested = HashMap::new();
    for member in &index.members {
        tested.extend(
            arcs::wire(&mut plan, member, &mut references).map_err(|error| within(error, member.name, ""))?,
        );
        returns::check(&plan, member).map_err(|error| within(error, member.name, ""))?;
    }
    check_tokens(&plan, &index)?;
    // Hops are numbered after all the instances' transitions, so that each instance keeps one range of
    // numbers.
    routes::add(&mut plan, &mut stated, system, &index, &mut links)?;
    // Only now is every kind known that some mapping asks of a source or a destination.
    plan.end_links = links.at_ends();
    plan.links = links.links;
    let certain;
    (plan.references, certain) = references.finish()?;
    for (node, this) in (0..).zip(&plan.nodes) {
        if this.extra.as_ref().is_some_and(|extra| extra.code.is_some()) {
            plan.check_code(node).map_err(FileError::new)?;
        }
    }
    let facts = Facts { stated, stages: links.stages, tested, certain };
    let mut flow = Flow::new(&plan, &facts);
    // A cycle is often the reason why units go astray, so it is told first.
    let followed = flow.follow();
    cycles::check(&plan, &facts.stated, &flow.uses).and(followed)?;
    Ok(plan)
}

fn token_limit(Value(given): &Value) -> Result<usize, FileError> {
    match given.count()? {
        limit @ 1..=MOST_TOKENS => Ok(limit),
        _ => Err(given.error(format!("the limit on tokens is from 1 to {MOST_TOKENS}"))),
    }
}

/// Points an error that has no line at its instance, and says where in the instance it is.
fn within(error: FileError, instance: &Name, transition: &str) -> FileError {
    match error.origin().path() {
        Some(_) => error,
        None if transition.is_empty() => {
            error.at(instance.origin.clone()).help(format!("this is in instance `{instance}`"))
        }
        None => {
            error.at(instance.origin.clone()).help(format!("this is in transition `{instance}.{transition}`"))
        }
    }
}

fn add_instance<'a>(
    plan: &mut Plan,
    stated: &mut Vec<Stated>,
    index: &Index,
    mut context: Context<'a, '_>,
    instance: &Instance,
    all_report: bool,
) -> Result<(), FileError> {
    let member = context.bindings.member;
    let fragment = member.layout.fragment;
    for (name, transition) in &fragment.transitions {
        let (node, label, units) =
            context.transition(name, transition).map_err(|error| within(error, member.name, &name.text))?;
        plan.nodes.push(node);
        plan.labels.push(label);
        stated.push(units);
    }
    for &(name, declared) in &member.layout.places {
        declared.and_then(|place| place.role.as_ref()).map(|role| context.bindings.role(role)).transpose()?;
        let (name, tokens) = (format!("{}.{name}", member.name), declared.map_or(0, |place| place.tokens));
        plan.places.push(PlacePlan {
            name,
            tokens,
            outlet: Outlet::Sink,
            monitors: Vec::new(),
            captions: BTreeMap::new(),
        });
    }
    let resolve = |component: &Component<Name>| {
        component.rename(|server| index.server(server), |name| Ok(context.references.number(name)? as u32))
    };
    let component = fragment.component.as_ref().map(resolve).transpose()?;
    if let Some(Component::Allocator { servers, reference, .. }) = &component {
        servers
            .iter()
            .for_each(|&server| context.references.give(*reference as usize, context.instance, server));
    }
    plan.instances.push(InstancePlan {
        name: member.name.text.clone(),
        type_name: fragment.name.clone(),
        nodes: member.node..plan.nodes.len() as u32,
        places: member.place..plan.places.len() as u32,
        component,
        load: fragment.load.clone(),
        reported: all_report || instance.report,
    });
    Ok(())
}

/// Refuses a model that would be over its limit at the start. A user of a workload counts as a token.
fn check_tokens(plan: &Plan, index: &Index) -> Result<(), FileError> {
    let mut live = 0_u64;
    for (instance, member) in plan.instances.iter().zip(&index.members) {
        let places = plan.places[member.place as usize..].iter().zip(&member.layout.places);
        // Tokens that are only counted take no memory, so the limit does not apply to them.
        let kept = places.filter(|(place, _)| !matches!(place.outlet, Outlet::Count(_) | Outlet::Sink));
        let users = instance.load.iter().filter_map(|load| Some((load.population? as u64, member.name)));
        for (tokens, name) in kept.map(|(place, declared)| (place.tokens, declared.0)).chain(users) {
            live = live.saturating_add(tokens);
            if live > plan.token_limit as u64 {
                let error = name.error(format!(
                    "`{name}` takes the model over its limit of {} live tokens",
                    plan.token_limit
                ));
                return Err(error.help("raise `token_limit`, at the top of the file"));
            }
        }
    }
    Ok(())
}
