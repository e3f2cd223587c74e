//! Reads `[machine]`.

use hybridsim_files::file::{FileError, Node};

use super::values::{choice, length, named, written};
use crate::graph::machine::{Allocation, Class, Discipline, Leg, Machine, Route, Station};
use crate::graph::written::Written;

pub(super) fn read(node: &Node) -> Result<Machine, FileError> {
    node.only(&["stations", "route", "sites", "classes", "memories", "allocation"])?.require("stations")?;
    let allocations = [("dynamic", Allocation::Dynamic), ("static", Allocation::Static)];
    Ok(Machine {
        stations: named(node, "stations", station)?,
        common: class(node)?,
        classes: named(node, "classes", |node| class(node.only(&["route", "sites", "times"])?))?,
        memories: named(node, "memories", route)?
            .into_iter()
            .map(|(name, route)| (name, 1.0, route))
            .collect(),
        allocation: node
            .optional("allocation", |it| choice(it, "allocation", &allocations))?
            .unwrap_or_default(),
    })
}

fn station(node: &Node) -> Result<Station, FileError> {
    if !node.is_table() {
        let mut station = Station::queue();
        station.time = Some(length(node)?);
        return Ok(station);
    }
    node.only(&["kind", "servers", "time", "speed"])?;
    let kinds =
        [("queue", Discipline::Queue), ("sharing", Discipline::Sharing), ("delay", Discipline::Delay)];
    let kind =
        node.optional("kind", |kind| choice(kind, "kind of station", &kinds))?.unwrap_or(Discipline::Queue);
    let mut station = Station::new(kind).servers(node.optional("servers", Node::count)?.unwrap_or(1));
    station.time = node.optional("time", length)?;
    station.speed = node.optional("speed", Node::number)?;
    Ok(station)
}

fn class(node: &Node) -> Result<Class, FileError> {
    let sites =
        named(node, "sites", weighted)?.into_iter().map(|(name, (weight, route))| (name, weight, route));
    let only = node.optional("route", |it| {
        Ok((Written { text: String::new(), origin: it.key_origin() }, 1.0, route(it)?))
    })?;
    Ok(Class { sites: only.into_iter().chain(sites).collect(), times: named(node, "times", length)? })
}

fn route(node: &Node) -> Result<Route, FileError> {
    let legs = node.items()?.into_iter().map(|item| leg(&item, &[]));
    Ok(Route { legs: legs.collect::<Result<_, _>>()?, origin: node.origin() })
}

/// A route, or one leg with a `weight` beside its other keys.
fn weighted(node: &Node) -> Result<(f64, Route), FileError> {
    match node.optional("weight", Node::number)? {
        Some(weight) => Ok((weight, Route { legs: vec![leg(node, &["weight"])?], origin: node.origin() })),
        None => Ok((1.0, route(node)?)),
    }
}

/// A table may also have the keys in `more`.
fn leg(node: &Node, more: &[&str]) -> Result<Leg, FileError> {
    if node.is_array() {
        // A nested list is a group of visits, which is the same as one pass through them.
        return Ok(Leg::Repeat(1.0, route(node)?));
    } else if !node.is_table() {
        return Ok(Leg::Visit(written(node)?, None));
    }
    node.only(&[&["visit", "time", "repeat", "one_of"], more].concat())?;
    let mut route = match (node.get("visit"), node.get("one_of")) {
        (Some(visit), None) => route(&visit)?,
        (None, Some(routes)) => {
            let routes = routes.items()?.iter().map(weighted).collect::<Result<_, _>>()?;
            Route { legs: vec![Leg::OneOf(routes)], origin: node.origin() }
        }
        _ => return Err(node.error("this needs either `visit` or `one_of`")),
    };
    if let Some(time) = node.get("time") {
        let [Leg::Visit(_, own)] = &mut route.legs[..] else {
            return Err(time.error("a `time` is for a `visit` to one station"));
        };
        *own = Some(length(&time)?);
    }
    Ok(Leg::Repeat(node.optional("repeat", Node::number)?.unwrap_or(1.0), route))
}
