//! Reads a GSPN page of a GreatSPN project.
//!
//! The editor leaves out every attribute that has its default, so the defaults here are the editor's.

use std::collections::HashMap;

use super::density::is_density;
use super::formula::{Constant, Formula};
use super::imported::{End, Event, Imported, Pace, Site};
use super::indices::{self, Page};
use super::notes::{Notes, brief};
use super::xml::Element;
use crate::file::FileError;
use crate::stochastic::transition::Way;

/// Pages that define no net. Others, such as compositions, make one from the GSPN pages.
const OTHER_PAGES: [&str; 3] = ["measures", "dta", "resource-list"];
const NODES: [&str; 5] = ["place", "transition", "constant", "template", "text-box"];
/// The versions that renamed an arc's `type` and its `multiplicity`, and the latest one.
const WITH_KIND: u32 = 110;
const WITH_MULT: u32 = 120;
const LATEST: u32 = 121;
/// Attributes that only draw their element, or that serve compositions and other solvers.
const HARMLESS: [&str; 15] = [
    "x",
    "y",
    "width",
    "height",
    "rotation",
    "magnets",
    "head-magnet",
    "tail-magnet",
    "broken",
    "text-size",
    "alt-name-fn",
    "shown-as",
    "superposition-tags",
    "partition",
    "zoom",
];

pub(super) fn read(project: Element<'_>, wanted: Option<&str>) -> Result<Imported, FileError> {
    let page = project.choose("gspn", wanted, |page| page.get("name").unwrap_or("").to_owned())?;
    let is_derived = |page: &Element<'_>| page.tag() != "gspn" && !OTHER_PAGES.contains(&page.tag());
    // The user probably means the composed net. Reading one of its parts instead would give a wrong answer in
    // silence.
    if let Some(derived) = project.children().find(is_derived).filter(|_| wanted.is_none()) {
        let error = derived.error(format!("`<{}>` pages are not supported", derived.tag()));
        return Err(error.help("save its result as a GSPN page, or name the GSPN page to read"));
    }
    if let Some(other) = page.children().find(|child| !["nodes", "edges"].contains(&child.tag())) {
        return Err(page.unsupported(other, &["nodes", "edges"]));
    }
    let mut net = Imported::new(project.source, page.get("name").unwrap_or(""));
    let version = project.get("version").and_then(|it| it.parse().ok()).unwrap_or(LATEST);
    if version > LATEST {
        net.notes.general(format!("the project is of version {version}, and was read as one of {LATEST}"));
    }
    rest(project, &["name", "version"], "", &mut net.notes);
    rest(page, &["name"], "", &mut net.notes);
    let assigned = assignments(project, &net.name);
    let mut ends = HashMap::new();
    for list in page.children().filter(|list| list.tag() == "nodes") {
        for node in list.children() {
            let end = match node.tag() {
                "place" => {
                    net.places.push(place(node, &mut net.notes)?);
                    End::Place(net.places.len() - 1)
                }
                "transition" => {
                    net.transitions.push(transition(node, &mut net.notes)?);
                    if node.get("guard").is_some_and(|guard| !guard.eq_ignore_ascii_case("True")) {
                        net.guards.insert(node.require("name")?.to_owned(), node.formula("guard", ""));
                    }
                    End::Transition(net.transitions.len() - 1)
                }
                "constant" | "template" => {
                    net.constants.push(constant(node, &assigned, &mut net.notes)?);
                    continue;
                }
                "text-box" => continue,
                "color-class" | "color-var" => return Err(coloured(node, &format!("<{}>", node.tag()))),
                _ => return Err(list.unsupported(node, &NODES)),
            };
            let name = node.require("name")?;
            if ends.insert(name, end).is_some() {
                return Err(node.error(format!("two nodes are named `{name}`")).help("rename one"));
            }
        }
    }
    for list in page.children().filter(|list| list.tag() == "edges") {
        for edge in list.children() {
            if edge.tag() != "arc" {
                return Err(list.unsupported(edge, &["arc"]));
            }
            arc(edge, version, &ends, &mut net)?;
        }
    }
    net.is_project = true;
    let page = Page {
        name: &net.name,
        constants: &net.constants,
        places: net.places.iter().map(|place| place.name.as_str()).collect(),
        transitions: net.transitions.iter().map(|transition| transition.name.as_str()).collect(),
    };
    net.indices = indices::read(project, &page, &mut net.notes)?;
    Ok(net)
}

/// Notes all that `node` has besides the attributes that are `read` and the harmless ones. `assumed`
/// says what holds in its place.
fn rest(node: Element<'_>, read: &[&str], assumed: &str, notes: &mut Notes) {
    let name = node.get("name").map_or_else(
        || format!("{} → {}", node.get("tail").unwrap_or(""), node.get("head").unwrap_or("")),
        str::to_owned,
    );
    for (key, value) in node.attributes() {
        let places_a_label = ["-x", "-y", "-k"].iter().any(|end| key.ends_with(end));
        let sets_the_view = key.starts_with("view-") || key.starts_with("show-");
        // Some tools give every kind of transition these, with a value that says nothing.
        let is_neutral = ["priority", "weight"].contains(&key) && value.parse() == Ok(1.0);
        let is_harmless = places_a_label || sets_the_view || is_neutral || HARMLESS.contains(&key);
        if !(is_harmless || value.is_empty() || read.contains(&key)) {
            notes.skip(node.tag(), &name, &format!("`{}`", brief(key)), assumed);
        }
    }
    if !["project", "gspn"].contains(&node.tag()) {
        for child in node.children().filter(|child| child.tag() != "point") {
            notes.skip(node.tag(), &name, &format!("`<{}>`", brief(child.tag())), assumed);
        }
    }
}

fn coloured(node: Element<'_>, construct: &str) -> FileError {
    node.error(format!("coloured nets are not supported: this one has a `{construct}`"))
        .help("unfold the net in GreatSPN, and save the result")
}

fn refuse_type(node: Element<'_>, key: &str, kind: &str, known: &[&str]) -> FileError {
    let what = if kind.starts_with("CONT") { "continuous " } else { "" };
    let message = format!("a {what}{} of {key} `{kind}` is not supported", node.tag());
    node.origin_of(key).error(message.replace("a arc", "an arc")).suggest(kind, known)
}

fn place(node: Element<'_>, notes: &mut Notes) -> Result<Site, FileError> {
    if node.get("domain").is_some() {
        return Err(coloured(node, "domain"));
    }
    if let Some(kind) = node.get("type").filter(|&kind| kind != "DISCRETE") {
        return Err(refuse_type(node, "type", kind, &["DISCRETE"]));
    }
    let assumed = if node.get("marking").is_none() { "with no `marking`, it starts empty" } else { "" };
    rest(node, &["name", "type", "marking"], assumed, notes);
    let (name, tokens) = (node.require("name")?.to_owned(), node.formula("marking", "0"));
    Ok(Site { name, origin: node.origin(), tokens, capacity: None })
}

fn transition(node: Element<'_>, notes: &mut Notes) -> Result<Event, FileError> {
    let name = node.require("name")?;
    let (pace, defaults): (_, &[_]) = match node.require("type")? {
        "EXP" => (
            // The attribute is called a delay, but it holds the rate.
            Pace::Exponential { rate: node.formula("delay", "1"), servers: servers(node) },
            &[("delay", "rate 1"), ("nservers", "infinite servers")],
        ),
        "IMM" => (
            Pace::Immediate { weight: node.formula("weight", "1"), priority: node.formula("priority", "1") },
            &[("weight", "weight 1"), ("priority", "priority 1")],
        ),
        "GEN" => {
            let density = node.formula("delay", "1");
            if !is_density(&density.text) {
                notes.add("transition", name, "its `delay` is no density, and was taken as a fixed time");
            }
            (Pace::General { density }, &[("delay", "a delay of 1")])
        }
        kind => return Err(refuse_type(node, "type", kind, &["EXP", "IMM", "GEN"])),
    };
    if let Pace::Exponential { rate, servers } = &pace
        && rate.reads_marking()
        && servers.as_ref().is_none_or(|servers| &*servers.text != "1")
    {
        notes.add(
            "transition",
            name,
            "its rate depends on the marking, so it is the whole rate and servers do not multiply it",
        );
    }
    if node.get("guard").is_some_and(|guard| guard.contains('/')) {
        notes.add(
            "transition",
            name,
            "a division in its guard keeps its fraction, unless it is in `Floor[…]`",
        );
    }
    let mut read = vec!["name", "type", "guard"];
    read.extend(defaults.iter().map(|(key, _)| key));
    // Only an exponential transition can have more than one.
    read.extend(servers(node).filter(|it| &*it.text == "1").map(|_| "nservers"));
    // A skipped attribute may be a misspelling of one that is missing, so its note also says which defaults
    // were used.
    let assumed = defaults.iter().filter(|(key, _)| node.get(key).is_none());
    let assumed = Vec::from_iter(assumed.map(|(key, value)| format!("{value} for want of `{key}`")));
    let assumed =
        if assumed.is_empty() { String::new() } else { format!("it has {}", assumed.join(", and ")) };
    rest(node, &read, &assumed, notes);
    Ok(Event { name: name.to_owned(), origin: node.origin(), pace, arcs: Vec::new() })
}

/// `None` for infinite servers. `Single` is Storm's word.
fn servers(node: Element<'_>) -> Option<Formula> {
    let servers = node.formula("nservers", "Infinite");
    match &*servers.text {
        "Infinite" => None,
        "Single" => Some(Formula::new("1", servers.origin)),
        _ => Some(servers),
    }
}

/// What the project's measures give to each template of a page, in the file's order.
fn assignments<'a>(project: Element<'a>, page: &str) -> HashMap<&'a str, Vec<Element<'a>>> {
    let measures =
        project.children().filter(|it| it.tag() == "measures" && it.get("gspn-name") == Some(page));
    let mut all = HashMap::<_, Vec<_>>::new();
    for assignment in measures.flat_map(Element::descendants).filter(|it| it.tag() == "assignment") {
        all.entry(assignment.get("varname").unwrap_or("")).or_default().push(assignment);
    }
    all
}

/// The value that the editor last used, or else the first single one of the measures.
fn binding(template: Element<'_>, assigned: &[Element<'_>], notes: &mut Notes) -> Option<Formula> {
    let is_single = |it: &Element<'_>| it.get("bind-model").is_none_or(|model| model == "SINGLE_VALUE");
    let (value, source) = match template.get("last-binding") {
        Some(_) => (template.formula("last-binding", ""), "its last value in the editor"),
        None => {
            let first = assigned.iter().find(|it| is_single(it) && it.get("single-val").is_some())?;
            (first.formula("single-val", ""), "its first single value in the measures")
        }
    };
    let written = |it: &Element<'_>| match it.get("bind-model") {
        _ if is_single(it) => it.get("single-val").map(str::to_owned),
        Some("MULTIPLE_VALUES") => it.get("multiple-vals").map(str::to_owned),
        _ => Some(format!("{} to {}", it.get("range-from")?, it.get("range-to")?)),
    };
    let differs = |other: &String| {
        *other != *value.text && !other.parse::<f64>().is_ok_and(|it| value.text.parse() == Ok(it))
    };
    if let Some(other) = assigned.iter().filter_map(written).find(differs) {
        let (name, value, other) = (template.get("name").unwrap_or(""), brief(&value.text), brief(&other));
        let text = format!("it is {value} unless it is set, {source}; a page of measures gives it {other}");
        notes.unless_set(name, &text);
    }
    Some(value)
}

fn constant(
    node: Element<'_>,
    assigned: &HashMap<&str, Vec<Element<'_>>>,
    notes: &mut Notes,
) -> Result<Constant, FileError> {
    if node.get("domain").is_some() {
        return Err(coloured(node, "domain"));
    }
    let name = node.require("name")?;
    let (key, value) = match node.tag() {
        "constant" => ("consttype", node.require("value").map(|_| Some(node.formula("value", "")))?),
        _ => ("type", binding(node, assigned.get(name).map_or(&[], Vec::as_slice), notes)),
    };
    rest(node, &["name", key, if key == "type" { "last-binding" } else { "value" }], "", notes);
    match node.require(key)? {
        kind @ ("INTEGER" | "REAL") => {
            Ok(Constant { name: name.to_owned(), value, is_whole: kind == "INTEGER", origin: node.origin() })
        }
        kind => Err(refuse_type(node, key, kind, &["INTEGER", "REAL"])),
    }
}

fn arc(
    arc: Element<'_>,
    version: u32,
    ends: &HashMap<&str, End>,
    net: &mut Imported,
) -> Result<(), FileError> {
    let end = |key: &str| {
        let name = arc.require(key)?;
        ends.get(name).copied().ok_or_else(|| {
            let names = net.places.iter().map(|it| &it.name).chain(net.transitions.iter().map(|it| &it.name));
            arc.origin_of(key).error(format!("there is no place or transition `{name}`")).suggest(name, names)
        })
    };
    let name = format!("{} → {}", arc.require("tail")?, arc.require("head")?);
    let mut spelling = |old: &'static str, new: &'static str, since: u32| {
        let (own, other) = if version < since { (old, new) } else { (new, old) };
        if arc.get(own).is_some() || arc.get(other).is_none() {
            return own;
        }
        net.notes.add(
            "arc",
            &name,
            &format!("`{other}` was read, though GreatSPN looks for `{own}` in version {version}"),
        );
        other
    };
    let (way, count) = (spelling("type", "kind", WITH_KIND), spelling("multiplicity", "mult", WITH_MULT));
    let assumed =
        if arc.get(count).is_none() { format!("with no `{count}`, it counts 1") } else { String::new() };
    rest(arc, &["tail", "head", way, count], &assumed, &mut net.notes);
    let (ends, kind) = ([end("tail")?, end("head")?], arc.require(way)?);
    let stated = match kind {
        "INPUT" => Way::Input,
        "OUTPUT" => Way::Output,
        "INHIBITOR" => Way::Inhibitor,
        _ => return Err(refuse_type(arc, way, kind, &["INPUT", "OUTPUT", "INHIBITOR"])),
    };
    if net.connect(ends, stated == Way::Inhibitor, arc.formula(count, "1"), &arc.origin())? != stated {
        let error = arc.origin_of(way).error(format!("this arc is an `{kind}`, but leads the other way"));
        return Err(error.help("an input's `tail` is a place, and an output's `tail` is a transition"));
    }
    Ok(())
}
