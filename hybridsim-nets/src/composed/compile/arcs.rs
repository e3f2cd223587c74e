//! Connecting the places of one instance to its transitions.

use super::index::Member;
use super::references::References;
use super::wiring::{Taker, Wiring};
use crate::composed::plan::{Branching, Plan};
use crate::file::{FileError, Unit};

/// Wires an instance. Gives the places that test a cost, with the unit of each test.
pub(super) fn wire(
    plan: &mut Plan,
    member: &Member,
    references: &mut References,
) -> Result<Vec<(u32, Unit)>, FileError> {
    let (layout, first) = (&member.layout, member.node as usize);
    let labels = &plan.labels[first..first + layout.fragment.transitions.len()];
    let (mut takers, mut given) = (vec![Vec::new(); layout.places.len()], vec![false; layout.places.len()]);
    for (number, label) in (0..).zip(labels) {
        (0..)
            .zip(&label.from)
            .for_each(|(position, arc)| takers[(arc.0 - member.place) as usize].push((number, position)));
        label.to.iter().for_each(|arc| given[(arc.0 - member.place) as usize] = true);
    }
    check_use(member, &takers, &given)?;
    let mut wiring = Wiring::new(plan, member);
    let mut tested = Vec::new();
    for ((place, &(name, declared)), takers) in (member.place..).zip(&layout.places).zip(&takers) {
        let mut outlet = wiring.place(place, name, declared, takers, references, &mut tested)?;
        // Monitoring is an extra step on the way in, so a place without a monitor pays nothing for it.
        if !wiring.plan.places[place as usize].monitors.is_empty() {
            outlet = wiring.branching(Branching::Arrive { place, then: outlet });
        }
        wiring.plan.places[place as usize].outlet = outlet;
    }
    wiring.finish();
    Ok(tested)
}

/// Places need not be declared, so a slip in a name would otherwise make a new one.
fn check_use(member: &Member, takers: &[Vec<Taker>], given: &[bool]) -> Result<(), FileError> {
    let places = &member.layout.places;
    for (number, &(name, declared)) in places.iter().enumerate() {
        let fault = match (declared.is_some(), takers[number].is_empty(), given[number]) {
            (true, true, false) => "no transition takes from place `{}` or puts into it",
            (false, true, _) => "no transition takes from place `{}`",
            (false, _, false) => "no token ever comes to place `{}`",
            _ => continue,
        };
        let others = places.iter().map(|other| &other.0.text).filter(|other| **other != name.text);
        let error = name.error(fault.replace("{}", &name.text)).suggest(&name.text, others);
        return Err(if declared.is_some() {
            error
        } else {
            error.help("if that is meant, declare it under `places`")
        });
    }
    Ok(())
}
