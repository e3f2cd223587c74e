//! Following mappings from an object to the model or the time behind a kind of resource.

use std::collections::{HashMap, HashSet};

use super::index::{Bound, Index};
use super::units::Stage;
use crate::composed::describe::{COMMUNICATE, COMPUTE, Mapping, Name};
use crate::composed::limits::{KEYS, KINDS_AT_ENDS, NESTING};
use crate::composed::plan::{Link, NONE, Side, Target};
use crate::composed::value::Value;
use crate::file::{FileError, Quantity};

/// The sets and maps are only looked up, never iterated.
pub(super) struct Links<'a> {
    index: &'a Index<'a>,
    /// The kinds of resource that transitions use.
    used: HashSet<&'a str>,
    known: HashMap<(Bound, &'a str), u32>,
    at_ends: Vec<&'a str>,
    pub links: Vec<Link>,
    /// The mappings that make up each link.
    pub stages: Vec<Vec<Stage>>,
}

impl<'a> Links<'a> {
    /// Checks the mappings of every object, used or not.
    pub fn new(index: &'a Index<'a>) -> Result<Links<'a>, FileError> {
        let transitions = index.members.iter().flat_map(|member| &member.layout.fragment.transitions);
        let used = transitions.filter_map(|(_, transition)| Some(transition.uses.as_ref()?.text.as_str()));
        let (known, at_ends, links, stages) = Default::default();
        let mut links = Links {
            index,
            used: used.chain([COMPUTE, COMMUNICATE]).collect(),
            known,
            at_ends,
            links,
            stages,
        };
        for (number, (_, object)) in (0..).zip(index.objects) {
            if let Some((kind, _)) = object.resources.get(KEYS) {
                return Err(kind.error(format!("an object maps at most {KEYS} kinds of resource")));
            }
            for (kind, _) in &object.resources {
                links.of(Bound::Declared(number), &kind.text, kind)?;
            }
        }
        Ok(links)
    }

    /// The link from a role's object. `asker` is blamed for a fault.
    pub fn of(&mut self, bound: Bound, kind: &'a str, asker: &Name) -> Result<u32, FileError> {
        if let Some(&link) = self.known.get(&(bound, kind)) {
            return Ok(link);
        }
        let link = self.follow(bound, None, kind, asker)?;
        self.known.insert((bound, kind), link);
        Ok(link)
    }

    /// The link of one hop of a route.
    pub fn through(&mut self, mapping: &'a Mapping) -> Result<u32, FileError> {
        self.follow(Bound::Time, Some(mapping), COMMUNICATE, &mapping.to)
    }

    fn follow(
        &mut self,
        mut at: Bound,
        mut next: Option<&'a Mapping>,
        kind: &'a str,
        asker: &Name,
    ) -> Result<u32, FileError> {
        let (mut link, mut stages, mut passed, mut asker) = (Link::TIME, Vec::new(), Vec::new(), asker);
        link.target = loop {
            if let Some(mapping) = next.take() {
                stages.push(apply(mapping, &mut link)?);
                (at, asker) = (self.index.target(&mapping.to)?, &mapping.to);
            }
            match at {
                Bound::Time => break Target::Time,
                Bound::Routes => break Target::Routes,
                Bound::End { source } => break Target::End { source, kind: self.at_end(kind, asker)? },
                Bound::Instance(_, Some(entry)) => break Target::Entry(entry),
                Bound::Instance(instance, None) => {
                    break Target::Entry(self.index.entry(instance, kind, asker)?);
                }
                Bound::Declared(object) => {
                    pass(&mut passed, &self.index.objects[object as usize].0.text, kind, asker)?;
                    next = self.mapping(object, kind, asker)?;
                    at = Bound::Time;
                }
            }
        };
        self.links.push(link);
        self.stages.push(stages);
        Ok(self.links.len() as u32 - 1)
    }

    /// `None` stands for plain time.
    fn mapping(&self, object: u32, kind: &str, asker: &Name) -> Result<Option<&'a Mapping>, FileError> {
        let (name, object) = &self.index.objects[object as usize];
        let kinds = || object.resources.iter().map(|(kind, _)| kind);
        if let Some((_, mapping)) = object.resources.iter().find(|(known, _)| known.text == kind) {
            return Ok(Some(mapping));
        }
        // A slip in the name of a kind must not turn a processor into plain time.
        match kinds().find(|kind| !self.used.contains(kind.text.as_str())) {
            _ if kind != COMPUTE && kind != COMMUNICATE => Err(asker
                .error(format!("object `{name}` does not map `{kind}`"))
                .at(name.origin.clone())
                .suggest(kind, kinds().map(|kind| &kind.text))),
            Some(unused) => Err(unused
                .error(format!(
                    "nothing uses `{unused}`, while `{kind}` of object `{name}` is used and not mapped"
                ))
                .help(format!(
                    "did you mean `{kind}`? If that is to be plain time, write `{kind} = \"time\"`"
                ))),
            None => Ok(None),
        }
    }

    fn at_end(&mut self, kind: &'a str, asker: &Name) -> Result<u32, FileError> {
        let number = self.at_ends.iter().position(|known| *known == kind).unwrap_or(self.at_ends.len());
        if number >= KINDS_AT_ENDS {
            return Err(asker.error(format!(
                "sources and destinations supply at most {KINDS_AT_ENDS} kinds of resource"
            )));
        }
        self.at_ends.extend((number == self.at_ends.len()).then_some(kind));
        Ok(number as u32)
    }

    /// For each kind that is asked of a message's ends, each object's link, or `NONE`.
    pub fn at_ends(&mut self) -> Vec<(String, Vec<u32>)> {
        let (index, kinds, nobody) = (self.index, self.at_ends.clone(), Name::from(""));
        let declared = (0..index.objects.len() as u32).map(Bound::Declared);
        let objects =
            declared.chain((0..index.members.len() as u32).map(|instance| Bound::Instance(instance, None)));
        let table = |kind: &'a str| {
            let link = |object| match self.of(object, kind, &nobody) {
                // An object that lacks this kind is a fault only if it becomes the end of such a message, so
                // the error is dropped here. The run follows only one step to an end, so a second step counts
                // as lacking.
                Ok(link) if !matches!(self.links[link as usize].target, Target::End { .. }) => link,
                _ => NONE,
            };
            (kind.to_owned(), objects.clone().map(link).collect())
        };
        kinds.into_iter().map(table).collect()
    }

    /// The last object or instance in a chain of `compute` mappings, or the end of a message that it leads
    /// to.
    pub fn platform(&self, mut at: Bound) -> Option<Side> {
        // This loop ends, because `new` has refused every cycle of mappings.
        let mut last = None;
        loop {
            match at {
                Bound::Time | Bound::Routes => return last,
                Bound::End { source } => return Some(if source { Side::Source } else { Side::Destination }),
                Bound::Instance(instance, _) => {
                    return Some(Side::Object(self.index.objects.len() as u32 + instance));
                }
                Bound::Declared(object) => {
                    let resources = &self.index.objects[object as usize].1.resources;
                    let compute = resources.iter().find(|(kind, _)| kind.text == COMPUTE);
                    at = compute
                        .and_then(|(_, mapping)| self.index.target(&mapping.to).ok())
                        .unwrap_or(Bound::Time);
                    last = Some(Side::Object(object));
                }
            }
        }
    }

    /// What a place or an interface of this role is, as the end of a message.
    pub fn side(&self, bound: Bound) -> Option<Side> {
        match (bound, self.platform(bound)) {
            (Bound::Declared(object), Some(Side::Object(_))) => Some(Side::Object(object)),
            (_, side) => side,
        }
    }
}

/// Adds an object to a chain of mappings.
fn pass<'a>(passed: &mut Vec<&'a str>, object: &'a str, kind: &str, asker: &Name) -> Result<(), FileError> {
    let earlier = passed.iter().position(|other| *other == object);
    passed.push(object);
    match earlier {
        Some(start) => Err(asker
            .error(format!("the mappings of `{kind}` form a cycle: {}", passed[start..].join(" → ")))
            .help("map one of them to an instance, or to `time`")),
        None if passed.len() > NESTING => {
            Err(asker.error(format!("a mapping passes at most {NESTING} objects")))
        }
        None => Ok(()),
    }
}

fn apply(mapping: &Mapping, link: &mut Link) -> Result<Stage, FileError> {
    let placed = |error: FileError| match error.origin().path() {
        Some(_) => error,
        None => error.help(format!("this is in a mapping to `{}`", mapping.to)),
    };
    let given = |value: &Option<Value>, read: fn(&Value) -> _, default: f64| -> Result<Quantity, FileError> {
        value.as_ref().map_or(Ok(default.into()), read).map_err(placed)
    };
    let (scale, speed) =
        (given(&mapping.scale, Value::constant, 1.0)?, given(&mapping.speed, Value::positive, 1.0)?);
    let (overhead, factor) = (given(&mapping.overhead, Value::constant, 0.0)?, scale.value / speed.value);
    // Linear maps compose into a linear map, so a chain of any length costs a run one multiplication and one
    // addition.
    link.scale *= factor;
    link.overhead = link.overhead * factor + overhead.value;
    link.rescales |= [&scale, &speed].iter().any(|it| it.unit.is_none() && it.value != 1.0);
    Ok(Stage {
        scale: &scale.unit / &speed.unit,
        cancels: factor == 0.0,
        overhead: overhead.unit,
        origin: mapping.to.origin.clone(),
    })
}
