//! Reads a PNML place/transition net, with PIPE's labels for timing.
//!
//! A label that is not known could change what the net means, so it is refused. Other tools'
//! annotations are left to `dialect`.

use std::collections::{HashMap, HashSet};

use super::dialect::{self, Arc};
use super::formula::{Constant, Formula};
use super::imported::{End, Event, Imported, Pace, Site};
use super::labels::{content, flag, label, name, rate_parameter, tokens};
use super::unread::{defaults, surroundings};
use super::xml::Element;
use crate::file::FileError;
use crate::stochastic::limits::NESTING;

/// Children that only name or draw their parent.
const DECOR: [&str; 5] = ["name", "graphics", "toolspecific", "orientation", "arcpath"];
/// Children of a net or a page that say nothing of its behaviour.
const NOTES: [&str; 5] = ["finalmarkings", "labels", "stategroup", "token", "tokenclass"];
const OBJECTS: [&str; 7] =
    ["page", "place", "transition", "arc", "referencePlace", "referenceTransition", "definition"];

pub(super) fn read(root: Element<'_>, wanted: Option<&str>) -> Result<Imported, FileError> {
    let page = root.choose("net", wanted, |net| net.get("id").unwrap_or("").to_owned())?;
    if let Some(kind) = page.get("type") {
        let letters = kind.to_lowercase().replace(|it: char| !it.is_alphanumeric(), "");
        if !["ptnet", "coremodel", "gspn", "epnml"].iter().any(|known| letters.contains(known)) {
            let error = page.origin_of("type").error(format!("nets of the type `{kind}` are not supported"));
            return Err(error.help("place/transition nets are (`ptnet`): unfold a coloured net to one"));
        }
    }
    let mut reader = Reader {
        net: Imported::new(root.source, &name(page)?.unwrap_or_default()),
        objects: HashMap::new(),
        ids: Default::default(),
        nodes: Vec::new(),
        arcs: Vec::new(),
        subprocesses: Vec::new(),
        refined: HashSet::new(),
    };
    reader.net(page)?;
    let mut arcs = Vec::new();
    // Arcs are read last, since they may name nodes that come later or stand on other pages.
    for arc in std::mem::take(&mut reader.arcs) {
        arcs.extend(reader.arc(arc)?);
    }
    let Reader { mut net, ids: [places, transitions], nodes, .. } = reader;
    settle_names(net.places.iter_mut().map(|place| &mut place.name).collect(), &places);
    settle_names(net.transitions.iter_mut().map(|transition| &mut transition.name).collect(), &transitions);
    surroundings(root, page, &mut net.notes);
    let is_labelled = |node: &Element<'_>| {
        rate_parameter(*node).is_some() || node.children().any(|it| ["rate", "timed"].contains(&it.tag()))
    };
    let labelled = Vec::from_iter(nodes.iter().map(is_labelled));
    let timed = dialect::apply(page, &nodes, &labelled, &arcs, &mut net)?;
    defaults(&nodes, &labelled, &timed, &mut net)?;
    Ok(net)
}

fn coloured(label: Element<'_>) -> FileError {
    let error = label.error(format!("coloured nets are not supported: this one has a `<{}>`", label.tag()));
    error.help("unfold it to a place/transition net")
}

#[derive(Clone, Copy)]
enum Object<'a> {
    Node(End),
    Reference(Element<'a>),
}

struct Reader<'a> {
    net: Imported,
    objects: HashMap<&'a str, Object<'a>>,
    /// Those of the places, and those of the transitions.
    ids: [Vec<&'a str>; 2],
    /// The transitions' elements.
    nodes: Vec<Element<'a>>,
    arcs: Vec<Element<'a>>,
    /// WoPeD's nets within pages, which are still to be read, each with the id of its page.
    subprocesses: Vec<(&'a str, Element<'a>)>,
    /// The transitions for which such a net stands.
    refined: HashSet<&'a str>,
}

impl<'a> Reader<'a> {
    /// A subprocess has its transition's id on its page, and repeats the places on either side of it.
    fn net(&mut self, net: Element<'a>) -> Result<(), FileError> {
        let is_filled =
            |it: Element<'_>| it.tag() == "net" && it.children().any(|it| it.tag() == "transition");
        let pages = net.descendants().filter(|it| it.tag() == "page" && it.children().any(is_filled));
        self.refined = pages.map(Element::title).collect();
        self.page(net, false)?;
        while let Some((id, inner)) = self.subprocesses.pop() {
            if self.refined.contains(id) {
                self.page(inner, true)?;
            }
        }
        Ok(())
    }

    fn page(&mut self, page: Element<'a>, is_inner: bool) -> Result<(), FileError> {
        for child in page.children() {
            match child.tag() {
                "page" => self.page(child, false)?,
                "place" if is_inner && self.objects.contains_key(child.title()) => {}
                "transition" if self.refined.contains(child.require("id")?) => {}
                "place" => {
                    self.ids[0].push(child.require("id")?);
                    self.define(child, Object::Node(End::Place(self.net.places.len())))?;
                    self.net.places.push(place(child)?);
                }
                "transition" => {
                    self.ids[1].push(child.require("id")?);
                    self.define(child, Object::Node(End::Transition(self.net.transitions.len())))?;
                    self.net.transitions.push(transition(child)?);
                    self.nodes.push(child);
                }
                "referencePlace" | "referenceTransition" => {
                    only(child, &[], &["ref"])?;
                    self.define(child, Object::Reference(child))?;
                }
                "arc" => self.arcs.push(child),
                "definition" => self.net.constants.push(Constant {
                    name: child.require("name")?.to_owned(),
                    value: child.get("expression").map(|_| child.formula("expression", "")),
                    is_whole: false,
                    origin: child.origin(),
                }),
                "net" if page.tag() == "page" => self.subprocesses.push((page.title(), child)),
                "declaration" => return Err(coloured(child)),
                tag if DECOR.contains(&tag) || NOTES.contains(&tag) => {}
                _ => return Err(page.unsupported(child, &OBJECTS)),
            }
        }
        Ok(())
    }

    fn define(&mut self, element: Element<'a>, object: Object<'a>) -> Result<(), FileError> {
        let id = element.require("id")?;
        match self.objects.insert(id, object) {
            Some(_) => {
                Err(element.origin_of("id").error(format!("two nodes have the id `{id}`")).help("change one"))
            }
            None => Ok(()),
        }
    }

    /// The node that an attribute names, through any references.
    fn end(&self, mut element: Element<'a>, mut key: &'static str) -> Result<End, FileError> {
        // References can form a cycle, so the number that are followed is limited.
        for _ in 0..NESTING {
            let id = element.require(key)?;
            match self.objects.get(id) {
                Some(&Object::Node(end)) => return Ok(end),
                Some(&Object::Reference(reference)) => (element, key) = (reference, "ref"),
                None => {
                    let error =
                        element.origin_of(key).error(format!("no place or transition has the id `{id}`"));
                    return Err(error.suggest(id, self.ids.iter().flatten()));
                }
            }
        }
        Err(element.error(format!("references form a cycle, or a chain over the limit of {NESTING}")))
    }

    /// `None` for an arc of a transition that a subprocess replaces.
    fn arc(&mut self, arc: Element<'a>) -> Result<Option<Arc<'a>>, FileError> {
        if self.refined.contains(arc.require("source")?) || self.refined.contains(arc.require("target")?) {
            return Ok(None);
        }
        only(arc, &["inscription", "type", "arctype", "tagged"], &["source", "target", "type"])?;
        untagged(arc)?;
        let kind = match arc.child("type")?.or(arc.child("arctype")?) {
            Some(label) => label.get("value").map_or_else(|| content(label), |value| Ok(value.to_owned()))?,
            None => arc.get("type").unwrap_or("normal").to_owned(),
        };
        let inhibits = match kind.to_lowercase().as_str() {
            "normal" | "" => dialect::inhibits(arc),
            "inhibitor" | "inhibition" => true,
            _ => {
                let error = arc.error(format!("arcs of the type `{kind}` are not supported"));
                return Err(
                    error.help("`normal` and `inhibitor` are; to test a place, use an input and an output")
                );
            }
        };
        let ends = [self.end(arc, "source")?, self.end(arc, "target")?];
        let way = self.net.connect(ends, inhibits, tokens(arc, "inscription", "1")?, &arc.origin())?;
        Ok(match ends {
            [End::Transition(transition), _] | [_, End::Transition(transition)] => {
                Some(Arc { element: arc, way, transition })
            }
            _ => None,
        })
    }
}

fn place(node: Element<'_>) -> Result<Site, FileError> {
    only(node, &["initialMarking", "capacity", "tagged"], &[])?;
    untagged(node)?;
    Ok(Site {
        name: name(node)?.unwrap_or_default(),
        origin: node.origin(),
        tokens: tokens(node, "initialMarking", "0")?,
        capacity: Some(tokens(node, "capacity", "0")?).filter(|it| &*it.text != "0"),
    })
}

fn transition(node: Element<'_>) -> Result<Event, FileError> {
    only(node, &["rate", "timed", "infiniteServer", "priority"], &["invisible"])?;
    let one = || Formula::new("1", node.origin());
    let rate = rate_parameter(node).or(label(node, "rate")?).unwrap_or_else(one);
    let priority = label(node, "priority")?.unwrap_or_else(one);
    let pace = match flag(node, "timed")? {
        Some(false) => Pace::Immediate { weight: rate, priority },
        // A priority suggests that an immediate transition was meant, so it is not silently taken as timed.
        None if &*priority.text != "1" => {
            let error = priority.origin.error("a `<priority>` on a timed transition is not supported");
            return Err(error.help("`<timed><value>false</value></timed>` makes the transition immediate"));
        }
        _ => Pace::Exponential { rate, servers: (flag(node, "infiniteServer")? != Some(true)).then(one) },
    };
    Ok(Event { name: name(node)?.unwrap_or_default(), origin: node.origin(), pace, arcs: Vec::new() })
}

/// PIPE can follow one token through the places and arcs that are tagged.
fn untagged(node: Element<'_>) -> Result<(), FileError> {
    match flag(node, "tagged")? {
        Some(true) => Err(node.error(format!("tagged {}s are not supported", node.tag()))),
        _ => Ok(()),
    }
}

/// Refuses all labels and attributes but these and the harmless ones.
fn only(node: Element<'_>, labels: &[&str], attributes: &[&str]) -> Result<(), FileError> {
    if let Some((key, _)) = node.attributes().find(|(key, _)| *key != "id" && !attributes.contains(key)) {
        let error = node.origin_of(key).error(format!("`{key}` on `<{}>` is not supported", node.tag()));
        return Err(error.suggest(key, ["id"].iter().chain(attributes)));
    }
    for child in node.children() {
        if ["hlinitialMarking", "hlinscription", "condition"].contains(&child.tag()) {
            return Err(coloured(child));
        } else if !labels.contains(&child.tag()) && !DECOR.contains(&child.tag()) {
            return Err(node.unsupported(child, &[labels, &["name"]].concat()));
        }
    }
    Ok(())
}

/// Gives its id to each node whose name is missing or shared, and to all if that leaves any alike.
fn settle_names(mut names: Vec<&mut String>, ids: &[&str]) {
    // An id that replaces a name can equal another node's name, so a second pass looks again.
    for last_resort in [false, true] {
        let mut uses = HashMap::<String, usize>::new();
        names.iter().for_each(|name| *uses.entry(name.to_string()).or_default() += 1);
        let any_shared = uses.len() < names.len();
        for (name, id) in names.iter_mut().zip(ids) {
            if name.is_empty() || uses[name.as_str()] > 1 || (last_resort && any_shared) {
                **name = (*id).to_owned();
            }
        }
    }
}
