//! Processors, and the allocator.

use hybridsim_resources::{Allocation, ShiftEnd};

use super::arguments::{Arguments, name_in};
use crate::composed::component::{Capacity, Component, Slicing};
use crate::composed::describe::{Fragment, Interface, Name, Transition};
use crate::composed::value::Value;
use crate::file::{FileError, Quantity, Unit};

/// A model whose one transition is a use of `component`, with a cost in `takes`.
pub(super) fn around(transition: &str, component: Component<Name>, takes: Unit) -> Fragment {
    let only = Transition { interface: Some(Interface::Component), ..Transition::new().entry().exit() };
    Fragment { component: Some(component), takes, ..Fragment::new("").transition(transition, only) }
}

fn scheduled(arguments: &Arguments, slicing: Option<Slicing>) -> Result<Fragment, FileError> {
    let Quantity { value: speed, unit, .. } =
        arguments.get("speed")?.map_or(Ok(1.0.into()), Value::positive)?;
    // A speed in operations says nothing about how this processor compares with the one that measures the
    // code.
    let code_speed = match arguments.get("code_speed")? {
        Some(given) => given.positive().and_then(|_| given.0.number())?,
        None if unit.is_none() => speed,
        None => 1.0,
    };
    let cores = match slicing {
        Some(_) => Capacity::Fixed(arguments.count("cores", 1)?.unwrap_or(1)),
        None => arguments.capacity("cores")?,
    };
    let component = match (cores, arguments.get("shift_end")?) {
        (Capacity::Fixed(cores), None) => Component::Processor { cores, speed, code_speed, slicing },
        (Capacity::Fixed(_), Some(rule)) => {
            return Err(rule.0.error("`shift_end` is for a processor whose `cores` are a calendar"));
        }
        (Capacity::Rostered(cores), _) => {
            Component::Rostered { cores, speed, rule: one_of(arguments, "shift_end", &SHIFT_ENDS)? }
        }
    };
    // A speed times a time is the unit of the costs that it takes: seconds for a plain speed, and operations
    // for `op/s`.
    Ok(around("run", component, &unit * &Unit::seconds()))
}

const SHIFT_ENDS: [(&str, ShiftEnd); 4] = [
    ("finish", ShiftEnd::Finish),
    ("overtime", ShiftEnd::Overtime),
    ("resume", ShiftEnd::Resume),
    ("restart", ShiftEnd::Restart),
];

/// The one of `choices` that a parameter names, or else the first.
fn one_of<T: Copy>(arguments: &Arguments, parameter: &str, choices: &[(&str, T)]) -> Result<T, FileError> {
    let Some(word) = arguments.get(parameter)?.map(name_in).transpose()? else { return Ok(choices[0].1) };
    let found = choices.iter().find(|known| known.0 == word.text).map(|known| known.1);
    found.ok_or_else(|| word.unknown(parameter, choices.iter().map(|known| known.0)))
}

pub(super) fn processor(arguments: &Arguments) -> Result<Fragment, FileError> {
    scheduled(arguments, None)
}

pub(super) fn time_sliced(arguments: &Arguments) -> Result<Fragment, FileError> {
    arguments.require("quantum")?;
    let (quantum, active_limit) = (arguments.seconds("quantum", 1e-9)?, arguments.count("active_limit", 1)?);
    scheduled(arguments, Some(Slicing { quantum, active_limit }))
}

const POLICIES: [(&str, Allocation); 4] = [
    ("random", Allocation::Random),
    ("first_free", Allocation::FirstFree),
    ("round_robin", Allocation::RoundRobin),
    ("least_loaded", Allocation::LeastLoaded),
];

fn pool(arguments: &Arguments) -> Result<Component<Name>, FileError> {
    let servers = match arguments.list("servers") {
        Some((name, servers)) if servers.is_empty() => {
            return Err(name.error("a pool needs at least one server"));
        }
        Some((_, servers)) => servers.iter().map(name_in).collect::<Result<_, _>>()?,
        None => return Err(arguments.missing("servers")),
    };
    let (policy, slots) = (one_of(arguments, "policy", &POLICIES)?, arguments.capacity("slots")?);
    let reference = arguments.get("reference")?.map_or(Ok("server".into()), name_in)?;
    Ok(Component::Allocator { servers, slots, policy, reference })
}

pub(super) fn allocator(arguments: &Arguments) -> Result<Fragment, FileError> {
    let mut fragment =
        Fragment { component: Some(pool(arguments)?), ..Fragment::new("").optional_role("host", "time") };
    let operations = [
        ("claim", "claiming", "look_up", "waiting", "allocate", "granted", Interface::Component),
        ("release", "releasing", "note", "noted", "free", "freed", Interface::Release),
    ];
    for (operation, asked, work, worked, effect, done, interface) in operations {
        let step = |from: &str, to: &str| Transition::new().from([from]).to([to]);
        let cost = arguments.get("cost")?;
        // Without a cost, the step on the host is left out, so a call does not queue for that processor.
        let server = Transition::server().to([if cost.is_some() { asked } else { worked }]).from([done]);
        fragment = fragment.transition(operation, server.role("host").cost(arguments.cost("reply")?));
        if let Some(cost) = cost {
            fragment = fragment.transition(work, step(asked, worked).role("host").cost(cost.clone()));
        }
        fragment =
            fragment.transition(effect, Transition { interface: Some(interface), ..step(worked, done) });
    }
    Ok(fragment)
}
