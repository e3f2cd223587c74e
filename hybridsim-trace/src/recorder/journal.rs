//! Deciding which finished records are kept, and writing them out.

use std::collections::VecDeque;
use std::io;

use hybridsim_core::{Time, TimeStyle};
use rustc_hash::{FxHashMap, FxHashSet};

use super::output::Output;
use crate::item::Item;
use crate::native::Encoder;
use crate::record::{ElementId, EntityId, Kind, Record, RecordId};
use crate::text::Text;
use crate::timeline::{ElementInfo, EntityInfo, Failure};

/// How much is gathered for one write, and so the most that a killed process loses.
const BLOCK: usize = 32 * 1024;

#[derive(Clone, Debug)]
pub(super) struct Limits {
    pub(super) from: Time,
    pub(super) to: Time,
    pub(super) names: Option<Vec<String>>,
    pub(super) last: Option<usize>,
}

/// An entity that is alive, or that a record not yet written names.
pub(super) struct Known {
    pub(super) info: EntityInfo,
    /// One for being alive, and one for each such record.
    pub(super) uses: usize,
    selected: bool,
    declared: bool,
    /// What its next record is caused by.
    pub(super) latest: Option<RecordId>,
    /// Whether a step has ended since its code last ran.
    pub(super) stepped: bool,
    /// Who has woken it since then, by their latest record.
    pub(super) woken_by: Option<RecordId>,
    pub(super) waits: Vec<Record>,
    /// The message that it has taken to carry, if it is a helper.
    pub(super) carries: Option<u64>,
    /// The last message that it has received, and when.
    pub(super) received: Option<(u64, Time)>,
    /// Its requests under way, and the number of its measured steps that are.
    pub(super) requests: Vec<u64>,
    pub(super) measuring: u32,
}

pub(super) struct Journal {
    pub(super) entities: FxHashMap<EntityId, Known>,
    pub(super) pod: u32,
    elements: FxHashSet<ElementId>,
    limits: Limits,
    start: Time,
    /// The names asked for that no entity has had.
    unmatched: Vec<String>,
    /// The last records, where only those are wanted.
    ring: VecDeque<Record>,
    /// The value with which each level enters the window.
    early_levels: FxHashMap<Text, Record>,
    encoder: Encoder,
    /// Without one, the bytes stay in the encoder.
    file: Option<Output>,
    pub(super) error: Option<io::Error>,
}

/// What is left of a closed journal.
pub(super) struct Ending {
    pub(super) bytes: Vec<u8>,
    pub(super) error: Option<io::Error>,
    pub(super) unmatched: Vec<String>,
}

fn is_called(entity: &str, name: &str) -> bool {
    entity.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('#'))
}

fn parties(record: &Record) -> [Option<EntityId>; 2] {
    [record.entity, if let Kind::Message { receiver, .. } = record.kind { receiver } else { None }]
}

impl Journal {
    pub(super) fn new(file: Option<Output>, limits: Limits, pod: u32, now: Time) -> Journal {
        let mut journal = Journal {
            entities: FxHashMap::default(),
            pod,
            elements: FxHashSet::default(),
            start: now.max(limits.from),
            unmatched: limits.names.clone().unwrap_or_default(),
            limits,
            ring: VecDeque::new(),
            early_levels: FxHashMap::default(),
            encoder: Encoder::new(),
            file,
            error: None,
        };
        journal.encoder.item(&Item::Begin { pod, time: journal.start });
        journal.flush();
        journal
    }

    pub(super) fn name_pod(&mut self, name: &str) {
        self.encoder.item(&Item::Pod { number: self.pod, name: name.into() });
    }

    pub(super) fn set_style(&mut self, style: TimeStyle) {
        self.encoder.item(&Item::Style(style));
    }

    pub(super) fn add_element(&mut self, id: ElementId, name: &str) {
        if self.elements.insert(id) {
            self.encoder.item(&Item::Element(ElementInfo { id, name: name.into(), pod: self.pod }));
        }
    }

    pub(super) fn add_entity(&mut self, info: EntityInfo, latest: Option<RecordId>) {
        let names = self.limits.names.as_ref();
        let selected = names.is_none_or(|names| names.iter().any(|name| is_called(&info.name, name)));
        self.unmatched.retain(|name| !is_called(&info.name, name));
        self.entities.entry(info.id).or_insert(Known {
            info,
            uses: 1,
            selected,
            declared: false,
            latest,
            stepped: false,
            woken_by: None,
            waits: Vec::new(),
            carries: None,
            received: None,
            requests: Vec::new(),
            measuring: 0,
        });
    }

    /// Takes a record that has ended, and with it one use of each entity that it names.
    pub(super) fn add(&mut self, record: Record) {
        let Limits { from, to, last, .. } = self.limits;
        if let (Kind::Level { name, .. }, true) = (&record.kind, record.end < from) {
            self.early_levels.insert(name.clone(), record);
        } else if record.end < from || record.start > to || !self.is_selected(&record) {
            self.discard(&record);
        } else if let Some(last) = last {
            self.ring.push_back(record);
            if let Some(oldest) = (self.ring.len() > last).then(|| self.ring.pop_front()).flatten() {
                // The recording is complete only from where the last record that is gone has ended.
                self.start = self.start.max(oldest.end);
                self.discard(&oldest);
            }
        } else {
            self.write(&record);
        }
    }

    fn is_selected(&self, record: &Record) -> bool {
        let is_selected = |entity| self.entities.get(&entity).is_some_and(|known| known.selected);
        self.limits.names.is_none()
            || parties(record) == [None, None]
            || parties(record).into_iter().flatten().any(is_selected)
    }

    pub(super) fn discard(&mut self, record: &Record) {
        parties(record).into_iter().flatten().for_each(|entity| self.release(entity));
    }

    fn write(&mut self, record: &Record) {
        let mut retiring = [None; 2];
        for (party, retiring) in parties(record).into_iter().zip(&mut retiring) {
            let Some(known) = party.and_then(|entity| self.entities.get_mut(&entity)) else { continue };
            // An entity is written only when a record needs it, so that limits keep the file small.
            if !std::mem::replace(&mut known.declared, true) {
                self.encoder.item(&Item::Entity(known.info.clone()));
            }
            known.uses -= 1;
            *retiring = party.filter(|_| known.uses == 0);
        }
        self.encoder.record(record);
        retiring.into_iter().flatten().for_each(|entity| self.retire(entity));
        self.flush_if_due();
    }

    pub(super) fn release(&mut self, entity: EntityId) {
        if let Some(known) = self.entities.get_mut(&entity) {
            known.uses -= 1;
            if known.uses == 0 {
                self.retire(entity);
            }
        }
    }

    fn retire(&mut self, entity: EntityId) {
        let Some(Known { info, selected, declared, .. }) = self.entities.remove(&entity) else { return };
        let (end, aborted) = (info.end, info.aborted);
        let Limits { from, to, last, .. } = self.limits;
        if !declared {
            // An entity without records still gets its lane, if it lived in the part of the run that is kept.
            if !selected
                || info.helper
                || last.is_some()
                || info.start > to
                || end.is_some_and(|end| end < from)
            {
                return;
            }
            self.encoder.item(&Item::Entity(info));
        }
        end.into_iter().for_each(|time| self.encoder.item(&Item::Retired { entity, time, aborted }));
        self.flush_if_due();
    }

    fn flush_if_due(&mut self) {
        if self.encoder.bytes.len() >= BLOCK {
            self.flush();
        }
    }

    /// After a failed write nothing more is written, so that the file stays readable as far as it goes.
    pub(super) fn flush(&mut self) {
        if let Some(file) = &mut self.file {
            if self.error.is_none() {
                self.error = file.write_all(&self.encoder.bytes).err();
            }
            self.encoder.bytes.clear();
        }
    }

    pub(super) fn close(mut self, now: Time, failure: Option<Failure>) -> Ending {
        let mut rest = Vec::from_iter(std::mem::take(&mut self.early_levels).into_values());
        rest.sort_by_key(|record| record.id);
        rest.into_iter().chain(std::mem::take(&mut self.ring)).for_each(|record| self.write(&record));
        let mut alive = Vec::from_iter(self.entities.keys().copied());
        // The table's order must not show in the file.
        alive.sort_unstable();
        alive.into_iter().for_each(|entity| self.retire(entity));
        failure.into_iter().for_each(|failure| self.encoder.item(&Item::Failure(failure)));
        let end = now.min(self.limits.to);
        self.encoder.item(&Item::End { start: self.start.min(end), end });
        self.flush();
        Ending { bytes: self.encoder.bytes, error: self.error, unmatched: self.unmatched }
    }
}
