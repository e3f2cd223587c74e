//! What the exports share: names, exact numbers and quoting.

use std::fmt::{self, Display, Write};

use rustc_hash::FxHashMap;

use crate::item::Item;
use crate::record::{ElementId, EntityId, Note};
use crate::text::Text;
use crate::timeline::EntityInfo;

/// Stands in for the missing end of a salvaged recording.
pub(super) const BREAKS_OFF: &str = "the recording breaks off here";

/// The names of the entities that later items can still mention.
#[derive(Default)]
pub(super) struct Names {
    entities: FxHashMap<EntityId, EntityInfo>,
    elements: FxHashMap<ElementId, Text>,
    pods: FxHashMap<u32, Text>,
}

impl Names {
    pub(super) fn follow(&mut self, item: &Item) {
        match item {
            Item::Element(element) => drop(self.elements.insert(element.id, element.name.clone())),
            Item::Entity(it) => drop(self.entities.insert(it.id, it.clone())),
            Item::Pod { number, name } => drop(self.pods.insert(*number, name.clone())),
            Item::Retired { entity, .. } => drop(self.entities.remove(entity)),
            _ => {}
        }
    }

    pub(super) fn entity(&self, id: Option<EntityId>) -> Option<&str> {
        Some(&self.info(id)?.name)
    }

    pub(super) fn info(&self, id: Option<EntityId>) -> Option<&EntityInfo> {
        self.entities.get(&id?)
    }

    pub(super) fn pod(&self, number: u32) -> Option<&str> {
        self.pods.get(&number).map(|name| &**name)
    }

    pub(super) fn element_of(&self, entity: Option<EntityId>) -> Option<(ElementId, &str)> {
        let id = self.entities.get(&entity?)?.element?;
        Some((id, self.elements.get(&id)?))
    }
}

/// A count of nanoseconds, printed exactly in a unit that has so many decimal places of them.
pub(super) struct Decimal(pub(super) u128, pub(super) usize);

impl Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (&Decimal(nanos, places), unit) = (self, 10u128.pow(self.1 as u32));
        write!(f, "{}.{:0places$}", nanos / unit, nanos % unit)
    }
}

/// A JSON string.
pub(super) struct Quoted<'a>(pub(super) &'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for c in self.0.chars() {
            match c {
                '"' | '\\' => write!(f, "\\{c}"),
                '\n' => f.write_str("\\n"),
                _ if c.is_control() || matches!(c, '\u{2028}' | '\u{2029}') => {
                    write!(f, "\\u{:04x}", c as u32)
                }
                _ => f.write_char(c),
            }?;
        }
        f.write_char('"')
    }
}

/// A note's fields as a JSON object.
pub(super) fn object(note: &Note) -> String {
    let pairs = note.fields.iter().map(|(name, value)| format!("{}:{}", Quoted(name), Quoted(value)));
    format!("{{{}}}", Vec::from_iter(pairs).join(","))
}
