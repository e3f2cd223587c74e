//! Chrome's trace format, which Perfetto opens.
//!
//! An element is a process and an entity is a few threads. Slices on one thread must not overlap, so a
//! record takes the first of its entity's threads for its sort that is free.

use std::io::{self, Write};

use hybridsim_core::Time;
use rustc_hash::{FxHashMap, FxHashSet};

use super::fields::{BREAKS_OFF, Names, Quoted, object};
use super::micros::{instant, stretch};
use crate::item::Item;
use crate::names::{NULL_ELEMENT, without_number};
use crate::record::{ElementId, EntityId, Kind, Record};
use crate::text::Text;
use crate::timeline::EntityInfo;

/// The process of whatever is on no element, in a run without pods. Those of elements follow it.
const MODEL: u64 = 1;
/// Threads are numbered apart from processes, since one with its process's number is special.
const FIRST_THREAD: u64 = 1_000_000;
/// The process of whatever is on no element in pod 0.
const FIRST_POD: u64 = 1 << 30;
/// So many crashed entities of one kind are kept in mind, for those that restart them.
const MOST_CRASHED: usize = 64;

/// Whose threads a slice goes to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Owner {
    Entity(EntityId),
    /// Helpers have no threads of their own, and neither do faults.
    Process(u64),
}

struct Thread {
    id: u64,
    sort: &'static str,
    free_from: Time,
}

struct Trace<'a, W> {
    out: &'a mut W,
    names: Names,
    threads: FxHashMap<Owner, Vec<Thread>>,
    next_thread: u64,
    /// The elements by their pods and names, which is how a fault names one. Null elements are left out.
    hosts: FxHashMap<(u32, Text), ElementId>,
    real_elements: FxHashSet<ElementId>,
    /// The owners that a crash has left without an entity, and since when, by their elements and names.
    crashed: FxHashMap<(ElementId, String), Vec<(Owner, Time)>>,
    restarts: FxHashMap<EntityId, Owner>,
}

fn name_process(out: &mut impl Write, pid: u64, name: &str) -> io::Result<()> {
    write!(out, r#"{{"ph":"M","name":"process_name","pid":{pid},"args":{{"name":{}}}}}"#, Quoted(name))
}

pub(super) fn write(items: impl Iterator<Item = io::Result<Item>>, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, r#"{{"displayTimeUnit":"ns","traceEvents":["#)?;
    name_process(out, MODEL, "model")?;
    let (names, threads, hosts, real_elements, crashed, restarts) = Default::default();
    let mut trace =
        Trace { out, names, threads, next_thread: FIRST_THREAD, hosts, real_elements, crashed, restarts };
    let (mut reached, mut whole) = (Time::ZERO, false);
    for item in items {
        let item = item?;
        match &item {
            Item::Pod { number, name } => {
                writeln!(trace.out, ",")?;
                name_process(trace.out, FIRST_POD + u64::from(*number), name)?;
            }
            Item::Element(element) if element.name != NULL_ELEMENT => {
                let pod = trace.names.pod(element.pod).map(|pod| format!("{pod}: ")).unwrap_or_default();
                writeln!(trace.out, ",")?;
                name_process(trace.out, MODEL + u64::from(element.id), &format!("{pod}{}", element.name))?;
                trace.hosts.insert((element.pod, element.name.clone()), element.id);
                trace.real_elements.insert(element.id);
            }
            Item::Entity(entity) => trace.introduce(entity),
            Item::Record(record) => {
                reached = reached.max(record.end);
                trace.record(record)?;
            }
            &Item::Retired { entity, time, aborted } => trace.retire(entity, time, aborted),
            Item::Failure(failure) => trace.remark("failure", &failure.message, failure.time)?,
            Item::End { .. } => whole = true,
            Item::Begin { .. } | Item::Style(_) | Item::Element(_) => {}
        }
        trace.names.follow(&item);
    }
    if !whole {
        trace.remark("truncated", BREAKS_OFF, reached)?;
    }
    writeln!(out, "\n]}}")
}

impl<W: Write> Trace<'_, W> {
    /// An entity that takes the place of a crashed one goes on in its threads.
    fn introduce(&mut self, entity: &EntityInfo) {
        let Some(crashed) = self.crashed_like(entity) else { return };
        if let Some(at) = crashed.iter().position(|&(_, since)| since <= entity.start) {
            let (owner, _) = crashed.remove(at);
            self.restarts.insert(entity.id, owner);
        }
        // A whole timeline lists its entities first, with their ends. A recorder tells of an end when it comes.
        if let Some(end) = entity.end.filter(|_| entity.aborted) {
            self.note_crash(entity, end);
        }
    }

    fn retire(&mut self, id: EntityId, time: Time, aborted: bool) {
        let Some(entity) = self.names.info(Some(id)).cloned() else { return };
        let is_kept = aborted && entity.end.is_none() && self.note_crash(&entity, time);
        let owner = self.restarts.remove(&id).unwrap_or(Owner::Entity(id));
        if !is_kept {
            self.threads.remove(&owner);
        }
    }

    fn crashed_like(&mut self, entity: &EntityInfo) -> Option<&mut Vec<(Owner, Time)>> {
        let element =
            entity.element.filter(|element| self.real_elements.contains(element) && !entity.helper)?;
        Some(self.crashed.entry((element, without_number(&entity.name).to_owned())).or_default())
    }

    fn note_crash(&mut self, entity: &EntityInfo, time: Time) -> bool {
        let owner = self.restarts.get(&entity.id).copied().unwrap_or(Owner::Entity(entity.id));
        let room = self.crashed_like(entity).filter(|crashed| crashed.len() < MOST_CRASHED);
        room.map(|crashed| crashed.push((owner, time))).is_some()
    }

    /// The process and the owner of a record of `entity`, and that owner's name.
    fn place(&self, entity: Option<EntityId>, pod: u32) -> (u64, Owner, String) {
        let info = self.names.info(entity);
        let element =
            info.and_then(|info| info.element).filter(|element| self.real_elements.contains(element));
        let pod = info.map_or(pod, |info| info.pod);
        let pid = match (element, self.names.pod(pod)) {
            (Some(element), _) => MODEL + u64::from(element),
            (None, Some(_)) => FIRST_POD + u64::from(pod),
            (None, None) => MODEL,
        };
        match info.filter(|info| !info.helper) {
            Some(info) => (
                pid,
                self.restarts.get(&info.id).copied().unwrap_or(Owner::Entity(info.id)),
                info.name.to_string(),
            ),
            None => (pid, Owner::Process(pid), "model".to_owned()),
        }
    }

    fn record(&mut self, record: &Record) -> io::Result<()> {
        let (label, category) = (record.kind.label(), record.kind.category());
        let Record { id, start, end, entity, pod, .. } = *record;
        let (args, mut place) = (self.arguments(record), self.place(entity, pod));
        let (sort, name) = match &record.kind {
            Kind::Level { value, .. } if !value.is_finite() => return Ok(()),
            Kind::Level { value, .. } => {
                let (name, pid, ts) = (Quoted(&label), place.0, instant(start)?);
                write!(self.out, ",\n{{\"ph\":\"C\",\"name\":{name},\"pid\":{pid},\"ts\":{ts},")?;
                return write!(self.out, r#""args":{{"value":{value:?}}}}}"#);
            }
            &Kind::Message { receiver, lost, .. } => {
                let has_end = receiver.is_some() || lost;
                let flow = |side| {
                    if has_end {
                        format!(r#"{args},"bind_id":"{:#x}","{side}":true"#, id + 1)
                    } else {
                        args.clone()
                    }
                };
                self.slice(
                    &place,
                    "messages",
                    [start; 2],
                    &format!("send {label}"),
                    category,
                    &flow("flow_out"),
                )?;
                if !has_end {
                    return Ok(());
                }
                // A loss has no receiver, so its mark is on the sender's thread.
                let (verb, place) =
                    if lost { ("lost", place) } else { ("receive", self.place(receiver, pod)) };
                return self.slice(
                    &place,
                    "messages",
                    [end; 2],
                    &format!("{verb} {label}"),
                    category,
                    &flow("flow_in"),
                );
            }
            Kind::Step { .. } if matches!(category, "simulated" | "measured") => {
                ("", record.task.map_or(label, |task| format!("task {task}").into()))
            }
            Kind::Step { .. } | Kind::Wait { .. } => ("waits", format!("{category}: {label}").into()),
            Kind::Handler | Kind::Suspended => ("interrupts", label),
            Kind::Holding { .. } => ("resources", label),
            Kind::Fault { component } => {
                if let Some(&element) = self.hosts.get(&(pod, component.clone())) {
                    let pid = MODEL + u64::from(element);
                    place = (pid, Owner::Process(pid), component.to_string());
                }
                ("faults", format!("down: {label}").into())
            }
            Kind::Span(_) => ("spans", label),
            Kind::Event(_) => ("events", label),
            Kind::Request { .. } => ("requests", label),
        };
        self.slice(&place, sort, [start, end], &name, category, &args)
    }

    fn arguments(&self, record: &Record) -> String {
        let mut args = format!(r#""args":{{"record":{}"#, record.id);
        let mut add = |name: &str, value: &dyn std::fmt::Display| args += &format!(r#","{name}":{value}"#);
        record.source.iter().for_each(|source| add("source", &Quoted(&source.to_string())));
        record.outcome().iter().for_each(|outcome| add("outcome", &Quoted(outcome)));
        record.cause.iter().for_each(|cause| add("cause", cause));
        record.ended_by.iter().for_each(|ended_by| add("ended_by", ended_by));
        record.task.iter().for_each(|task| add("task", task));
        match &record.kind {
            Kind::Holding { units, .. } => add("units", units),
            Kind::Span(note) | Kind::Event(note) => {
                add("level", &Quoted(&note.level));
                add("fields", &object(note));
            }
            _ => {}
        }
        self.names.pod(record.pod).iter().for_each(|pod| add("pod", &Quoted(pod)));
        args + "}"
    }

    fn remark(&mut self, name: &'static str, message: &str, time: Time) -> io::Result<()> {
        let place = (MODEL, Owner::Process(MODEL), "model".to_owned());
        self.slice(
            &place,
            name,
            [time; 2],
            name,
            name,
            &format!(r#""args":{{"message":{}}}"#, Quoted(message)),
        )
    }

    fn slice(
        &mut self,
        (pid, owner, owner_name): &(u64, Owner, String),
        sort: &'static str,
        [start, end]: [Time; 2],
        name: &str,
        category: &str,
        rest: &str,
    ) -> io::Result<()> {
        let threads = self.threads.entry(*owner).or_default();
        // An instant fits anywhere.
        let fits = |thread: &Thread| thread.sort == sort && (thread.free_from <= start || start == end);
        let at = threads.iter().position(fits).unwrap_or(threads.len());
        if at == threads.len() {
            let tid = self.next_thread;
            self.next_thread += 1;
            threads.push(Thread { id: tid, sort, free_from: start });
            let name = if sort.is_empty() { owner_name.clone() } else { format!("{owner_name} ({sort})") };
            write!(self.out, ",\n{{\"ph\":\"M\",\"name\":\"thread_name\",\"pid\":{pid},\"tid\":{tid},")?;
            write!(self.out, r#""args":{{"name":{}}}}}"#, Quoted(&name))?;
        }
        let thread = &mut threads[at];
        thread.free_from = thread.free_from.max(end);
        let (tid, [ts, dur]) = (thread.id, stretch(start, end)?);
        write!(self.out, ",\n{{\"ph\":\"X\",\"name\":{},\"cat\":\"{category}\",", Quoted(name))?;
        write!(self.out, r#""pid":{pid},"tid":{tid},"ts":{ts},"dur":{dur},{rest}}}"#)
    }
}
