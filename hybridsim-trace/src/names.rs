//! What entities are called in pictures and reports, and which of them are of one kind.

use rustc_hash::FxHashMap;

use crate::record::EntityId;
use crate::timeline::{ElementInfo, EntityInfo, Timeline};

/// The name of `Element::null()`. It is no processor, so its entities are shown as if they had no element.
pub(crate) const NULL_ELEMENT: &str = "null";

/// `customer` for `customer#17`, which is how the kernel names an entity after its function.
pub(crate) fn without_number(name: &str) -> &str {
    name.rsplit_once('#').filter(|(_, number)| number.parse::<u32>().is_ok()).map_or(name, |(stem, _)| stem)
}

/// `customer` also for `customer 17` and `customer-17`, which is how a model would name one.
pub(crate) fn kind_of(name: &str) -> &str {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let kind = stem.trim_end_matches(['#', ' ', '-', '_']);
    if stem.len() == name.len() || kind.is_empty() { name } else { kind }
}

impl Timeline {
    /// An entity's place in a list that has no entity first, and then all the timeline's.
    pub(crate) fn place_of(&self, entity: Option<EntityId>) -> usize {
        let found = entity.and_then(|id| self.entities.binary_search_by_key(&id, |entity| entity.id).ok());
        found.map_or(0, |at| at + 1)
    }

    /// The entity's element, unless that is a null one.
    pub(crate) fn host_of(&self, entity: &EntityInfo) -> Option<&ElementInfo> {
        self.element(entity.element?).filter(|element| element.name != NULL_ELEMENT)
    }

    /// `name` after that of its pod, if the run has pods.
    pub(crate) fn in_pod(&self, pod: u32, name: &str) -> String {
        self.pod_name(pod).map_or_else(|| name.to_owned(), |pod| format!("{pod}: {name}"))
    }

    /// The entities' names by their [places](Timeline::place_of), each unlike the others in its pod.
    pub(crate) fn distinct_names(&self) -> Vec<String> {
        let mut uses = FxHashMap::<(u32, &str), usize>::default();
        for entity in &self.entities {
            *uses.entry((entity.pod, &entity.name)).or_default() += 1;
        }
        let names = self.entities.iter().map(|entity| match uses[&(entity.pod, &*entity.name)] {
            1 if !entity.name.is_empty() => entity.name.to_string(),
            _ => format!("{} #{}", entity.name, entity.id),
        });
        [String::new()].into_iter().chain(names).collect()
    }
}
