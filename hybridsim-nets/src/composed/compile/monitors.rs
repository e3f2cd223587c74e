//! Attaching monitors to transitions and places.

use std::collections::HashMap;

use super::index::{Index, Part, define};
use crate::composed::describe::{Gauges, Name, System};
use crate::composed::limits::LONGEST;
use crate::composed::plan::{Plan, span};
use crate::file::FileError;

pub(super) fn attach(plan: &mut Plan, system: &System, index: &Index) -> Result<(), FileError> {
    let mut names = HashMap::new();
    for (name, monitor) in &system.monitors {
        define(&mut names, name, (), "the monitors")?;
        if index.instance(name).is_ok() {
            let error = name.error(format!("monitor `{name}` has the name of an instance"));
            return Err(error.help("rename it, so that their statistics are told apart"));
        }
        if monitor.gauges.series.is_some_and(|period| !(1e-9..=LONGEST).contains(&period)) {
            return Err(name
                .error(format!("the period of `{name}` must be from a nanosecond to three million years")));
        }
        let number = plan.monitors.len() as u32;
        plan.monitors.push((name.text.clone(), monitor.gauges.clone()));
        for watched in &monitor.of {
            let monitors = match part(index, watched)? {
                Part::Transition(node) => &mut plan.nodes[node as usize].extra().monitors,
                Part::Place(place) => &mut plan.places[place as usize].monitors,
            };
            // A part that one monitor lists twice must still count each token once.
            monitors.extend((monitors.last() != Some(&number)).then_some(number));
        }
    }
    // Components and workloads have statistics of their own.
    for instance in
        plan.instances.iter().filter(|it| it.reported && it.component.is_none() && it.load.is_none())
    {
        for (node, label) in
            plan.nodes[span(&instance.nodes)].iter_mut().zip(&plan.labels[span(&instance.nodes)])
        {
            if node.is_timed() {
                node.extra().monitors.push(plan.monitors.len() as u32);
                plan.monitors.push((label.name.clone(), Gauges::default()));
            }
        }
    }
    Ok(())
}

/// `instance.part`, or an instance that has only one transition.
fn part(index: &Index, name: &Name) -> Result<Part, FileError> {
    let member = &index.members[index.instance(name)? as usize];
    let (layout, wanted) = (&member.layout, name.parts().1);
    let only = (layout.fragment.transitions.len() == 1).then_some(Part::Transition(0));
    match wanted.map_or(only, |part| layout.part(part)) {
        Some(Part::Transition(number)) => Ok(Part::Transition(member.node + number)),
        Some(Part::Place(number)) => Ok(Part::Place(member.place + number)),
        None => {
            let parts =
                layout.fragment.transitions.iter().map(|it| &it.0).chain(layout.places.iter().map(|it| it.0));
            let error =
                name.error(format!("`{name}` is no transition or place of instance `{}`", member.name));
            Err(error.suggest(wanted.unwrap_or(""), parts.map(|part| &part.text)))
        }
    }
}
