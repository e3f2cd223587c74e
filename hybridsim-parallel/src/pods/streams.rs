//! Streams that go by name: numbering entities across the pods, and finding streams that two pods would share.

use std::collections::BTreeMap;
use std::rc::Rc;

use hybridsim_core::Simulation;
use hybridsim_core::hooks::streams::{self, Families, Place};
use serde::{Deserialize, Serialize};

use super::error::PodError;
use super::plan::Plan;

/// What a pod's builder has done that the other pods' streams depend on.
#[derive(Serialize, Deserialize)]
pub(super) struct BuilderSummary {
    families: Families,
    entrances: u32,
    draws: Draws,
}

impl BuilderSummary {
    pub(super) fn of(sim: &Simulation) -> BuilderSummary {
        let draws = Draws { streams: streams::drawn(sim), ..Draws::default() };
        BuilderSummary { families: streams::families(sim), entrances: streams::entrances(sim), draws }
    }
}

/// The places of the pods that are `wanted`, given the summary of every pod.
pub(super) fn places(
    plan: &Plan<'_>,
    all: &[BuilderSummary],
    wanted: impl Fn(u32) -> bool,
) -> Result<Vec<Rc<Place>>, PodError> {
    check(plan, all.iter().map(|summary| &summary.draws))?;
    let (mut so_far, mut entrances, mut places) = (Families::new(), 0u32, Vec::new());
    for (pod, summary) in (0..).zip(all) {
        // An entity's stream follows from its family and its number in that family. In one simulation the builders
        // would have run in turn, so each pod's numbers begin where the earlier pods' end.
        let earlier = summary.families.iter().map(|(&family, count)| {
            let total = so_far.entry(family).or_default();
            (family, std::mem::replace(total, *total + count))
        });
        let place = Place { earlier: earlier.collect(), all: Families::new(), entrances };
        places.extend(wanted(pod).then_some(place));
        entrances = entrances.wrapping_add(summary.entrances);
    }
    let totals = |place: &Place| place.earlier.keys().map(|family| (*family, so_far[family])).collect();
    Ok(places.into_iter().map(|place| Rc::new(Place { all: totals(&place), ..place })).collect())
}

/// The sources of randomness that a pod has used.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Draws {
    streams: Vec<String>,
    /// The families of its builder's entities.
    built: Vec<u64>,
    /// The families to which scheduled closures have added.
    grown: Vec<u64>,
}

impl Draws {
    pub(super) fn of(sim: &Simulation, place: &Place) -> Draws {
        let has_grown = |(family, count): &(u64, u64)| place.all.get(family).is_none_or(|all| count > all);
        Draws {
            streams: streams::drawn(sim),
            built: place.all.keys().copied().collect(),
            grown: streams::families(sim).into_iter().filter(has_grown).map(|it| it.0).collect(),
        }
    }
}

/// An error if two pods have drawn the same numbers, where one simulation would have given each its own.
pub(super) fn check<'a>(
    plan: &Plan<'_>,
    pods: impl Iterator<Item = &'a Draws> + Clone,
) -> Result<(), PodError> {
    let refuse = |one: usize, other: usize, what: &str| {
        let [one, other] = [one.min(other), one.max(other)].map(|pod| &plan.wiring.names[pod]);
        Err(PodError::Invalid(format!(
            "with `streams_by_name`, pods `{one}` and `{other}` get the same random numbers, since both {what}"
        )))
    };
    let builders =
        pods.clone().enumerate().flat_map(|(pod, it)| it.built.iter().map(move |family| (family, pod)));
    let (builders, mut users, mut growers) =
        (BTreeMap::from_iter(builders), BTreeMap::new(), BTreeMap::new());
    for (pod, draws) in pods.enumerate() {
        for name in &draws.streams {
            let Some(other) = users.insert(name, pod) else { continue };
            let what = match name.as_str() {
                "" => "draw outside any entity. Draw from a `stream` with a name of its own there".to_owned(),
                _ if name.starts_with("network.") => format!("draw from `{name}`. Name their links"),
                _ => format!("draw from the stream `{name}`. Give each its own name"),
            };
            return refuse(pod, other, &what);
        }
        for family in &draws.grown {
            let unknown = builders.get(family).filter(|_| draws.built.binary_search(family).is_err());
            if let Some(other) = growers.insert(family, pod).or(unknown.copied()) {
                let what = "spawn entities of one name, from scheduled closures or workloads. Give them names of \
                            their own";
                return refuse(pod, other, what);
            }
        }
    }
    Ok(())
}
