//! Numbers for the objects, instances, transitions and places of a model, and finding them by name.
//!
//! Its maps are only looked up, never iterated.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::rc::Rc;
use std::sync::Arc;

use crate::composed::describe::{Fragment, Interface, Name, Object, Place, System};
use crate::composed::limits::PARTS;
use crate::file::FileError;

const RESERVED: [&str; 5] = ["time", "routes", "source", "destination", "token"];

/// What a role is bound to, or a mapping leads to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Bound {
    Declared(u32),
    /// With its entry, if that was named.
    Instance(u32, Option<u32>),
    Time,
    Routes,
    End {
        source: bool,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Part {
    Transition(u32),
    Place(u32),
}

/// The parts of a fragment, numbered from zero.
pub(super) struct Layout<'a> {
    pub fragment: &'a Fragment,
    /// Those that are declared, and then those that only arcs name.
    pub places: Vec<(&'a Name, Option<&'a Place>)>,
    parts: HashMap<&'a str, Part>,
    entries: Vec<u32>,
    servers: Vec<u32>,
}

/// Enters a name, which must be new.
pub(super) fn define<'a, T>(
    names: &mut HashMap<&'a str, T>,
    name: &'a Name,
    value: T,
    among: &str,
) -> Result<(), FileError> {
    name.check()?;
    let Entry::Vacant(free) = names.entry(&name.text) else {
        return Err(name.error(format!("`{name}` names two of {among}")).help("rename one"));
    };
    free.insert(value);
    Ok(())
}

impl<'a> Layout<'a> {
    fn new(fragment: &'a Fragment) -> Result<Layout<'a>, FileError> {
        let among = format!("the places and transitions of type `{}`", fragment.name);
        let (places, parts, entries, servers) = Default::default();
        let mut layout = Layout { fragment, places, parts, entries, servers };
        for (number, (name, transition)) in (0..).zip(&fragment.transitions) {
            define(&mut layout.parts, name, Part::Transition(number), &among)?;
            layout.entries.extend(transition.entry.then_some(number));
            layout.servers.extend(matches!(transition.interface, Some(Interface::Server)).then_some(number));
        }
        let declared = fragment.places.iter().map(|(name, place)| (name, Some(place)));
        let arcs = fragment
            .transitions
            .iter()
            .flat_map(|(_, transition)| transition.from.iter().chain(&transition.to));
        for (name, place) in declared.chain(arcs.map(|arc| (&arc.0, None))) {
            // An arc may name a place again. A second declaration, or a transition's name, goes on to
            // `define` and is refused.
            if place.is_some() || !matches!(layout.part(&name.text), Some(Part::Place(_))) {
                define(&mut layout.parts, name, Part::Place(layout.places.len() as u32), &among)?;
                layout.places.push((name, place));
            }
        }
        Ok(layout)
    }

    pub fn part(&self, name: &str) -> Option<Part> {
        self.parts.get(name).copied()
    }

    /// A place that an arc names.
    pub fn place(&self, name: &Name) -> u32 {
        let Some(Part::Place(place)) = self.part(&name.text) else {
            unreachable!("every arc has made its place")
        };
        place
    }

    pub fn transition(&self, name: &Name) -> Result<u32, FileError> {
        match self.part(&name.text) {
            Some(Part::Transition(transition)) => Ok(transition),
            _ => {
                Err(name.unknown("transition", self.fragment.transitions.iter().map(|it| it.0.text.as_str())))
            }
        }
    }

    pub fn name_of(&self, transition: u32) -> &'a str {
        &self.fragment.transitions[transition as usize].0.text
    }

    /// The transition of this name, if it is among `candidates`, which are in order.
    fn among(&self, candidates: &[u32], name: &str) -> Option<u32> {
        let Part::Transition(transition) = self.part(name)? else { return None };
        candidates.binary_search(&transition).is_ok().then_some(transition)
    }

    pub fn server(&self, name: &str) -> Option<u32> {
        self.among(&self.servers, name)
    }
}

/// An instance, with the numbers of its first transition and its first place.
pub(super) struct Member<'a> {
    pub name: &'a Name,
    pub layout: Rc<Layout<'a>>,
    pub node: u32,
    pub place: u32,
}

pub(super) struct Index<'a> {
    pub objects: &'a [(Name, Object)],
    pub members: Vec<Member<'a>>,
    names: HashMap<&'a str, Bound>,
}

impl<'a> Index<'a> {
    pub fn new(system: &'a System, fragments: &'a [Arc<Fragment>]) -> Result<Index<'a>, FileError> {
        let mut index = Index { objects: &system.objects, members: Vec::new(), names: HashMap::new() };
        let objects = (0..).zip(&system.objects).map(|(number, (name, _))| (name, Bound::Declared(number)));
        let instances =
            (0..).zip(&system.instances).map(|(number, (name, _))| (name, Bound::Instance(number, None)));
        for (name, bound) in objects.chain(instances) {
            if RESERVED.contains(&name.text.as_str()) {
                return Err(name
                    .error(format!("`{name}` has a meaning of its own"))
                    .help("choose another name"));
            }
            define(&mut index.names, name, bound, "the objects and instances")?;
        }
        let (mut layouts, mut node, mut place, mut bytes) = (HashMap::new(), 0, 0, 0);
        for ((name, _), fragment) in system.instances.iter().zip(fragments) {
            // Instances that share a fragment share its layout, so thousands of them cost one table of names.
            let layout: Rc<Layout> = match layouts.entry(Arc::as_ptr(fragment)) {
                Entry::Occupied(known) => Rc::clone(known.get()),
                Entry::Vacant(new) => Rc::clone(new.insert(Rc::new(Layout::new(fragment)?))),
            };
            let parts =
                layout.places.iter().map(|it| it.0).chain(fragment.transitions.iter().map(|it| &it.0));
            // Each part will store its full name, so a short file with a long instance name could otherwise
            // fill the memory.
            bytes += parts.map(|part| name.text.len() + part.text.len()).sum::<usize>();
            name.check_total(bytes)?;
            let places = layout.places.len() as u32;
            index.members.push(Member { name, layout, node, place });
            (node, place) = (node + fragment.transitions.len() as u32, place + places);
            if (node + place) as usize > PARTS {
                return Err(name.error(format!("a model has at most {PARTS} places and transitions")));
            }
        }
        Ok(index)
    }

    /// An object, an instance, `instance.entry`, or one of the reserved words.
    pub fn target(&self, name: &Name) -> Result<Bound, FileError> {
        match name.parts() {
            ("time", None) => Ok(Bound::Time),
            ("routes", None) => Ok(Bound::Routes),
            (end @ ("source" | "destination"), None) => Ok(Bound::End { source: end == "source" }),
            (whole, None) => self.names.get(whole).copied().ok_or_else(|| {
                let objects = self.objects.iter().map(|object| object.0.text.as_str());
                name.unknown(
                    "object or instance",
                    objects.chain(self.instance_names()).chain(RESERVED[..4].iter().copied()),
                )
            }),
            (_, entry) => {
                let instance = self.instance(name)?;
                let member = &self.members[instance as usize];
                Ok(Bound::Instance(
                    instance,
                    Some(member.pick(&member.layout.entries, "entry", entry, name)?),
                ))
            }
        }
    }

    fn instance_names(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|member| member.name.text.as_str())
    }

    /// The instance that the first part of `name` names.
    pub fn instance(&self, name: &Name) -> Result<u32, FileError> {
        let whole = name.parts().0;
        match self.names.get(whole) {
            Some(&Bound::Instance(instance, _)) => Ok(instance),
            Some(_) => Err(name.error(format!("`{whole}` is an object, and an instance is needed here"))),
            None => {
                Err(name.error(format!("unknown instance `{whole}`")).suggest(whole, self.instance_names()))
            }
        }
    }

    /// An instance's entry for a kind of resource: the one of that name, or its only one.
    pub fn entry(&self, instance: u32, kind: &str, asker: &Name) -> Result<u32, FileError> {
        let member = &self.members[instance as usize];
        let named = member.layout.among(&member.layout.entries, kind).map(|_| kind);
        member.pick(&member.layout.entries, "entry", named, asker)
    }

    /// `instance.transition`, or an instance that has only one server transition.
    pub fn server(&self, name: &Name) -> Result<u32, FileError> {
        let member = &self.members[self.instance(name)? as usize];
        member.pick(&member.layout.servers, "server transition", name.parts().1, name)
    }
}

impl Member<'_> {
    fn pick(
        &self,
        candidates: &[u32],
        what: &str,
        part: Option<&str>,
        asker: &Name,
    ) -> Result<u32, FileError> {
        let (instance, layout) = (self.name, &self.layout);
        let full = || candidates.iter().map(|&it| format!("{instance}.{}", layout.name_of(it)));
        let found = match (part, candidates) {
            (_, []) => Err(asker.error(format!("instance `{instance}` has no {what}"))),
            (None, &[only]) => Ok(only),
            (None, _) => Err(asker
                .error(format!("instance `{instance}` has more than one {what}"))
                .suggest("", full())),
            (Some(part), _) => layout.among(candidates, part).ok_or_else(|| {
                let names = candidates.iter().map(|&it| layout.name_of(it));
                asker.error(format!("instance `{instance}` has no {what} `{part}`")).suggest(part, names)
            }),
        };
        Ok(self.node + found?)
    }
}
