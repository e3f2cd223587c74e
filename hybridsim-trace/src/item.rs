//! A timeline as a stream, which is how it is stored and converted.

use hybridsim_core::{Time, TimeStyle};
use rustc_hash::FxHashMap;

use crate::record::{EntityId, Record};
use crate::text::Text;
use crate::timeline::{ElementInfo, EntityInfo, Failure, Timeline};

/// One piece of the stream. An entity or an element comes before whatever names it.
pub(crate) enum Item {
    Begin {
        pod: u32,
        time: Time,
    },
    Style(TimeStyle),
    Pod {
        number: u32,
        name: Text,
    },
    Element(ElementInfo),
    Entity(EntityInfo),
    Record(Record),
    /// An entity has ended, and no later record names it.
    Retired {
        entity: EntityId,
        time: Time,
        aborted: bool,
    },
    Failure(Failure),
    End {
        start: Time,
        end: Time,
    },
}

impl Timeline {
    pub(crate) fn empty() -> Timeline {
        Timeline {
            entities: Vec::new(),
            elements: Vec::new(),
            records: Vec::new(),
            start: Time::ZERO,
            end: Time::ZERO,
            failure: None,
            pod: 0,
            pods: Vec::new(),
            // Only the last item says otherwise.
            truncated: true,
            style: TimeStyle::default(),
        }
    }

    pub(crate) fn items(&self) -> impl Iterator<Item = Item> {
        let retired = self.entities.iter().filter_map(|entity| {
            Some(Item::Retired { entity: entity.id, time: entity.end?, aborted: entity.aborted })
        });
        std::iter::once(Item::Begin { pod: self.pod, time: self.start })
            .chain((self.style != TimeStyle::default()).then_some(Item::Style(self.style)))
            .chain(self.pods.iter().cloned().map(|(number, name)| Item::Pod { number, name }))
            .chain(self.elements.iter().cloned().map(Item::Element))
            .chain(self.entities.iter().cloned().map(Item::Entity))
            .chain(self.records.iter().cloned().map(Item::Record))
            .chain(retired)
            .chain(self.failure.clone().map(Item::Failure))
            .chain((!self.truncated).then_some(Item::End { start: self.start, end: self.end }))
    }

    pub(crate) fn from_items<E>(items: impl Iterator<Item = Result<Item, E>>) -> Result<Timeline, E> {
        let mut timeline = Timeline::empty();
        let mut entities = FxHashMap::default();
        for item in items {
            match item? {
                Item::Begin { pod, time } => (timeline.pod, timeline.start, timeline.end) = (pod, time, time),
                Item::Style(style) => timeline.style = style,
                Item::Pod { number, name } => timeline.pods.push((number, name)),
                Item::Element(element) => timeline.elements.push(element),
                Item::Entity(entity) => drop(entities.insert(entity.id, entity)),
                Item::Record(record) => {
                    timeline.end = timeline.end.max(record.end);
                    timeline.records.push(record);
                }
                Item::Retired { entity, time, aborted } => {
                    if let Some(entity) = entities.get_mut(&entity) {
                        (entity.end, entity.aborted) = (Some(time), aborted);
                    }
                }
                Item::Failure(failure) => timeline.failure = Some(failure),
                Item::End { start, end } => {
                    (timeline.start, timeline.end, timeline.truncated) = (start, end, false);
                }
            }
        }
        timeline.entities.extend(entities.into_values());
        timeline.put_in_order();
        Ok(timeline)
    }

    /// Sorts everything, and makes each record's id its index. Links to absent records go.
    pub(crate) fn put_in_order(&mut self) {
        self.pods.sort_by_key(|pod| pod.0);
        self.entities.sort_by_key(|entity| entity.id);
        self.elements.sort_by_key(|element| element.id);
        self.records.sort_by_cached_key(|record| (record.start, record.id));
        let index: FxHashMap<_, _> = self.records.iter().map(|record| record.id).zip(0..).collect();
        for (id, record) in self.records.iter_mut().enumerate() {
            record.id = id;
            for link in [&mut record.cause, &mut record.ended_by] {
                *link = link.and_then(|old| index.get(&old).copied());
            }
        }
    }
}
