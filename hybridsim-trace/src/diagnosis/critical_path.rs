//! Which steps and waits made up a span of time.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use hybridsim_core::{IntoTime, Time, TimeStyle};

use super::walk::{Stretch, walk};
use crate::names::without_number;
use crate::printable::Printable;
use crate::record::{Kind, Record};
use crate::timeline::Timeline;

/// The chain of steps, sleeps and messages that a span of time had to wait for. It prints as a table.
///
/// It is found backwards. A wait for a message, a resource, an element or another entity is replaced by
/// what the sender, the holder or that entity was doing, and counts itself only where that is unknown.
/// Time that no record explains, as in a limited recording, is `unrecorded`.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_trace::{Recorder, diagnosis::CriticalPath};
/// let mut sim = Simulation::new(1);
/// let recording = Recorder::in_memory().attach(&sim)?;
/// sim.block_on(async {
///     let report = spawn(async { hold(3.0).named("query").await });
///     hold(1.0).named("log in").await;
///     report.await.unwrap();
/// })?;
/// let path = CriticalPath::of_run(&recording.timeline()?);
/// assert_eq!((&*path.shares()[0].name, path.shares()[0].fraction), ("query", 1.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct CriticalPath {
    from: Time,
    to: Time,
    stretches: Vec<Stretch>,
    shares: Vec<Share>,
    style: TimeStyle,
}

/// The time on a critical path of all that has one name and one source line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Share {
    /// The entities' name, without the number of an unnamed one. Empty if it is nobody's.
    pub entity: String,
    /// The [category](Kind::category) of its records, or `unrecorded`.
    pub category: &'static str,
    /// Their [label](Kind::label).
    pub name: String,
    /// Their `file:line`.
    pub source: Option<String>,
    /// Their time. The shares' times add up to the span exactly.
    pub time: Duration,
    /// Their part of the span, from 0 to 1.
    pub fraction: f64,
}

/// A critical path was asked for that the timeline cannot give.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PathError(String);

impl fmt::Display for PathError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Printable(&self.0).fmt(f)
    }
}

impl std::error::Error for PathError {}

impl CriticalPath {
    /// The path through the whole recording, to the step or wait that ended last.
    pub fn of_run(timeline: &Timeline) -> CriticalPath {
        CriticalPath::new(timeline, timeline.start(), timeline.end(), |_| true)
    }

    /// The path from `from` to what the entity called `name` was doing at `to`. If several have that
    /// name, as `customer#1` and `customer#2` have `customer`, it leads to the one that was active last.
    ///
    /// # Errors
    /// If no entity has the name, or the span is backwards or not within the recording.
    pub fn of_entity(
        timeline: &Timeline,
        name: &str,
        from: impl IntoTime,
        to: impl IntoTime,
    ) -> Result<CriticalPath, PathError> {
        let (start, end) = (timeline.start(), timeline.end());
        let span = [from.to_offset(), to.to_offset()].map(|offset| {
            offset.ok().filter(|&offset| offset <= end - Time::ZERO).map(|offset| Time::ZERO + offset)
        });
        let Some((from, to)) = span[0].zip(span[1]).filter(|&(from, to)| start <= from && from <= to) else {
            let [start, end] = [start, end].map(|time| timeline.time_style().instant(time));
            return Err(PathError(format!(
                "a span must run forwards within the recording, from {start} to {end}"
            )));
        };
        let is_named = |known: &str| known == name || without_number(known) == name;
        if !timeline.entities().iter().any(|entity| is_named(&entity.name)) {
            return Err(PathError(format!("the timeline has no entity called `{name}`")));
        }
        let owner = |record: &Record| timeline.entity(record.entity?);
        Ok(CriticalPath::new(timeline, from, to, |record| {
            owner(record).is_some_and(|entity| is_named(&entity.name))
        }))
    }

    fn new(timeline: &Timeline, from: Time, to: Time, wanted: impl Fn(&Record) -> bool) -> CriticalPath {
        let is_step = |record: &Record| matches!(record.kind, Kind::Step { .. });
        let candidates = timeline.records().iter().filter(|record| {
            (is_step(record) || matches!(record.kind, Kind::Wait { .. }))
                && record.start < to
                && wanted(record)
        });
        // An idle server's wait also lasts until the end, but explains nothing.
        let last = candidates.max_by_key(|record| {
            let ended = record.end <= to && !record.unfinished;
            (record.end.min(to), ended, is_step(record), record.ended_by.is_some())
        });
        let stretches = walk(timeline, last, from, to);

        let mut groups = BTreeMap::<_, Duration>::new();
        for stretch in &stretches {
            let key = stretch.record.map_or(("", "unrecorded", "".into(), None), |id| {
                let record = &timeline.records()[id];
                let entity = record
                    .entity
                    .and_then(|id| timeline.entity(id))
                    .map_or("", |entity| without_number(&entity.name));
                (
                    entity,
                    record.kind.category(),
                    record.kind.label(),
                    record.source.as_ref().map(ToString::to_string),
                )
            });
            *groups.entry(key).or_default() += stretch.end - stretch.start;
        }
        let mut shares =
            Vec::from_iter(groups.into_iter().map(|((entity, category, name, source), time)| Share {
                entity: entity.to_owned(),
                category,
                name: name.into_owned(),
                source,
                time,
                fraction: time.div_duration_f64(to - from),
            }));
        shares.sort_by_key(|share| std::cmp::Reverse(share.time));
        CriticalPath { from, to, stretches, shares, style: timeline.time_style() }
    }

    /// The path in the order of time. Each stretch begins where the one before it ends.
    pub fn stretches(&self) -> &[Stretch] {
        &self.stretches
    }

    /// The path's time by name, the largest first.
    pub fn shares(&self) -> &[Share] {
        &self.shares
    }
}

impl fmt::Display for CriticalPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "critical path from {} to {}", self.style.instant(self.from), self.style.instant(self.to))?;
        self.shares.iter().try_for_each(|share| {
            write!(
                f,
                "\n{:6.1}% {:>14}  {:10}",
                100.0 * share.fraction,
                self.style.length(share.time),
                share.category
            )?;
            if !share.entity.is_empty() {
                write!(f, " {}:", Printable(&share.entity))?;
            }
            write!(f, " {}", Printable(&share.name))?;
            share.source.iter().try_for_each(|source| write!(f, " ({})", Printable(source)))
        })
    }
}
