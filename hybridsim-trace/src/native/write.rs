//! Turning items into the bytes of a `.hstl` file.

use hybridsim_core::Time;
use rustc_hash::FxHashMap;

use super::layout::{MAGIC, STEP_KINDS, STEP_STATES, TABLE_SIZE, VERSION, tag};
use crate::item::Item;
use crate::record::{Awaited, Kind, Record, Source};
use crate::text::{Storage, Text};

pub(crate) struct Encoder {
    /// What has yet to be written out. The owner empties it.
    pub(crate) bytes: Vec<u8>,
    by_address: FxHashMap<(usize, usize), u64>,
    by_content: FxHashMap<Text, u64>,
    /// The id and the end of the previous record.
    previous: (usize, Time),
    /// That of the previous item.
    pod: u32,
}

impl Encoder {
    pub(crate) fn new() -> Encoder {
        Encoder {
            bytes: [&MAGIC[..], &[VERSION]].concat(),
            by_address: FxHashMap::default(),
            by_content: FxHashMap::default(),
            previous: (0, Time::ZERO),
            pod: 0,
        }
    }

    pub(crate) fn item(&mut self, item: &Item) {
        match item {
            Item::Record(record) => self.record(record),
            Item::Begin { pod, time } => {
                self.bytes.push(tag::BEGIN);
                self.number(*pod);
                self.wide(time.as_nanos());
                self.pod = *pod;
            }
            Item::Pod { number, name } => {
                self.bytes.push(tag::POD);
                self.number(*number);
                self.string(name);
            }
            Item::Style(style) => {
                self.bytes.push(tag::STYLE);
                self.string(&style.unit().map(|unit| unit.to_string()).unwrap_or_default());
                self.string(&style.start().unwrap_or_default());
            }
            Item::Element(element) => {
                self.enter(element.pod);
                self.bytes.push(tag::ELEMENT);
                self.number(element.id);
                self.string(&element.name);
            }
            Item::Entity(entity) => {
                self.enter(entity.pod);
                self.bytes.push(tag::ENTITY);
                self.number(entity.id);
                self.string(&entity.name);
                self.number(entity.element.unwrap_or(0));
                self.source(entity.source.as_ref());
                self.wide(entity.start.as_nanos());
                self.number(entity.helper);
                self.number(entity.parent.unwrap_or(0));
            }
            Item::Retired { entity, time, aborted } => {
                self.bytes.push(tag::RETIRED);
                self.number(*entity);
                self.wide(time.as_nanos());
                self.number(*aborted);
            }
            Item::Failure(failure) => {
                self.bytes.push(tag::FAILURE);
                self.wide(failure.time.as_nanos());
                self.string(&failure.message);
            }
            Item::End { start, end } => {
                self.bytes.push(tag::END);
                self.wide(start.as_nanos());
                self.wide(end.as_nanos());
            }
        }
    }

    /// Only a merged timeline ever changes its pod, so no other pays a byte for that.
    #[inline(always)]
    fn enter(&mut self, pod: u32) {
        if std::mem::replace(&mut self.pod, pod) != pod {
            self.bytes.push(tag::IN_POD);
            self.number(pod);
        }
    }

    pub(crate) fn record(&mut self, record: &Record) {
        self.enter(record.pod);
        self.kind(&record.kind, record.start);
        let (id, end) = std::mem::replace(&mut self.previous, (record.id, record.end));
        let flags = u8::from(record.unfinished)
            | u8::from(record.cause.is_some()) << 1
            | u8::from(record.ended_by.is_some()) << 2
            | u8::from(record.task.is_some()) << 3;
        self.bytes.push(flags);
        // Records come nearly in order, so differences take a byte or two where whole numbers would take many.
        self.signed(record.id as i128 - id as i128);
        self.signed(record.end.as_nanos() as i128 - end.as_nanos() as i128);
        self.wide(record.end.as_nanos() - record.start.as_nanos());
        self.number(record.entity.unwrap_or(0));
        self.source(record.source.as_ref());
        for link in [record.cause, record.ended_by].into_iter().flatten() {
            self.signed(link as i128 - record.id as i128);
        }
        record.task.into_iter().for_each(|task| self.number(task));
    }

    fn kind(&mut self, kind: &Kind, start: Time) {
        match kind {
            Kind::Step { step, kind, state, name, dropped } => {
                let kind = STEP_KINDS.iter().position(|known| known == kind).unwrap_or(0) as u8;
                let state = STEP_STATES.iter().position(|known| known == state).unwrap_or(0) as u8;
                let flags = kind | state << 2 | u8::from(*dropped) << 4 | u8::from(name.is_some()) << 5;
                self.bytes.extend([tag::STEP, flags]);
                self.number(*step);
                name.iter().for_each(|name| self.text(name));
            }
            Kind::Wait { what } => {
                let code = match what {
                    Awaited::Message(_) => 0,
                    Awaited::Sleep => 1,
                    Awaited::Condition => 2,
                    Awaited::Watch => 3,
                    Awaited::Join(_) => 4,
                    Awaited::Component(_) => 5,
                };
                self.bytes.extend([tag::WAIT, code]);
                match what {
                    Awaited::Message(name) | Awaited::Component(name) => self.text(name),
                    Awaited::Join(entity) => self.number(*entity),
                    _ => {}
                }
            }
            Kind::Handler => self.bytes.push(tag::HANDLER),
            Kind::Suspended => self.bytes.push(tag::SUSPENDED),
            Kind::Message {
                name,
                number,
                arrival,
                receiver,
                receiver_task,
                lost,
                bound_for,
                bytes,
                follows,
                origin,
            } => {
                let extras = [receiver_task.map(u64::from), bound_for.map(u64::from), *bytes, *follows];
                let present =
                    (2..).zip(extras).map(|(bit, extra)| u8::from(extra.is_some()) << bit).sum::<u8>();
                self.bytes
                    .extend([tag::MESSAGE, u8::from(*lost) | u8::from(origin.is_some()) << 1 | present]);
                self.text(name);
                self.number(*number);
                self.wide(arrival.as_nanos() - start.as_nanos());
                self.number(receiver.unwrap_or(0));
                if let Some((pod, number)) = *origin {
                    self.number(pod);
                    self.number(number);
                }
                extras.into_iter().flatten().for_each(|extra| self.number(extra));
            }
            Kind::Request { name, dropped } => {
                self.bytes.extend([tag::REQUEST, u8::from(*dropped)]);
                self.text(name);
            }
            Kind::Holding { resource, units } => {
                self.bytes.push(tag::HOLDING);
                self.text(resource);
                self.number(*units);
            }
            Kind::Fault { component } => {
                self.bytes.push(tag::FAULT);
                self.text(component);
            }
            Kind::Level { name, value } => {
                self.bytes.push(tag::LEVEL);
                self.text(name);
                self.bytes.extend(value.to_le_bytes());
            }
            Kind::Span(note) | Kind::Event(note) => {
                self.bytes.push(if matches!(kind, Kind::Span(_)) { tag::SPAN } else { tag::EVENT });
                self.string(&note.text);
                self.text(&note.level);
                self.number(note.fields.len() as u64);
                for (name, value) in &note.fields {
                    self.text(name);
                    self.string(value);
                }
            }
        }
    }

    #[inline]
    fn source(&mut self, source: Option<&Source>) {
        self.number(source.map_or(0, |source| u64::from(source.line) + 1));
        source.iter().for_each(|source| self.text(&source.file));
    }

    #[inline]
    fn text(&mut self, text: &Text) {
        // A static text is known by its address, which spares the hashing of a file name for every record.
        let known = match text.0 {
            Storage::Static(text) => self.by_address.get(&(text.as_ptr().addr(), text.len())),
            Storage::Shared(_) => self.by_content.get(text),
        };
        match known {
            Some(&place) => self.number(place),
            None => self.define(text),
        }
    }

    #[cold]
    fn define(&mut self, text: &Text) {
        if self.by_address.len() + self.by_content.len() == TABLE_SIZE {
            self.by_address.clear();
            self.by_content.clear();
        }
        let place = (self.by_address.len() + self.by_content.len() + 1) as u64;
        match text.0 {
            Storage::Static(text) => self.by_address.insert((text.as_ptr().addr(), text.len()), place),
            Storage::Shared(_) => self.by_content.insert(text.clone(), place),
        };
        self.bytes.push(0);
        self.string(text);
    }

    fn string(&mut self, text: &str) {
        self.number(text.len() as u64);
        self.bytes.extend_from_slice(text.as_bytes());
    }

    #[inline(always)]
    fn signed(&mut self, value: i128) {
        self.wide(((value << 1) ^ (value >> 127)) as u128);
    }

    #[inline(always)]
    fn wide(&mut self, mut value: u128) {
        while value > u128::from(u64::MAX) {
            self.bytes.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.number(value as u64);
    }

    #[inline(always)]
    fn number(&mut self, value: impl Into<u64>) {
        let mut value = value.into();
        while value >= 0x80 {
            self.bytes.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.bytes.push(value as u8);
    }
}
