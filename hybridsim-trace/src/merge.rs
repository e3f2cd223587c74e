//! Joining the timelines of a model's pods.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::TimelineError;
use crate::record::{Awaited, Kind};
use crate::timeline::Timeline;

/// The highest numbers of entities, elements and tasks in the parts so far, and a number above their steps.
#[derive(Clone, Copy, Default)]
struct Bounds {
    entities: u32,
    elements: u32,
    tasks: u32,
    steps: u64,
}

impl Timeline {
    /// One timeline of all the pods of a model, each recorded with its [number](crate::Recorder::pod).
    ///
    /// Entities, elements, tasks and steps are numbered on from one part to the next. A message that went from
    /// one pod to another becomes one record. The earliest failure is kept.
    ///
    /// # Errors
    /// If two parts have the same pod number.
    pub fn merge(parts: impl IntoIterator<Item = Timeline>) -> Result<Timeline, TimelineError> {
        let mut all = Timeline { truncated: false, ..Timeline::empty() };
        let (mut pods, mut sent, mut bounds) =
            (FxHashSet::default(), FxHashMap::default(), Bounds::default());
        for mut part in parts {
            all.start = if pods.is_empty() { part.start } else { all.start.min(part.start) };
            if !pods.insert(part.pod) {
                return Err(TimelineError::Invalid(format!(
                    "two of the timelines to merge are of pod {}: give each its own with `Recorder::pod`",
                    part.pod
                )));
            }
            bounds = part.number_after(all.records.len(), bounds);
            if part.pods.is_empty() {
                part.pods.push((part.pod, format!("pod {}", part.pod).as_str().into()));
            }
            for record in &part.records {
                if let Kind::Message { number, .. } = record.kind {
                    sent.insert((part.pod, number), record.id);
                }
            }
            all.append(part);
        }

        // The receiving half stays, since waits point to it, and takes over what the sender knew.
        let mut replaced = FxHashSet::default();
        // In the order of time, since a network may pass a message on through several pods.
        let mut order = Vec::from_iter(0..all.records.len());
        order.sort_by_key(|&id| all.records[id].start);
        for id in order {
            let Kind::Message { origin: Some(origin), .. } = all.records[id].kind else { continue };
            let Some(first) = sent.get(&origin).map(|&first| all.records[first].clone()) else { continue };
            let record = &mut all.records[id];
            if let (
                Kind::Message { name, origin, follows, .. },
                Kind::Message { name: known, follows: earlier, .. },
            ) = (&mut record.kind, first.kind)
            {
                (*name, *origin, *follows) = (known, None, earlier);
            }
            (record.start, record.entity) = (first.start.min(record.start), first.entity);
            (record.source, record.cause) = (first.source, first.cause);
            (record.task, record.pod) = (first.task, first.pod);
            replaced.insert(first.id);
        }
        all.records.retain(|record| !replaced.contains(&record.id));
        all.put_in_order();
        Ok(all)
    }

    /// Two runs as one timeline, in which each is shown as a pod with its name.
    pub(crate) fn side_by_side(runs: [(&Timeline, &str); 2]) -> Timeline {
        let mut all =
            Timeline { start: runs[0].0.start.min(runs[1].0.start), truncated: false, ..Timeline::empty() };
        let (mut bounds, mut first_pod) = (Bounds::default(), 0);
        for (run, name) in runs {
            let mut run = run.clone();
            bounds = run.number_after(all.records.len(), bounds);
            let pods = run.entities.iter_mut().map(|it| &mut it.pod);
            let pods = pods.chain(run.elements.iter_mut().map(|it| &mut it.pod));
            pods.chain(run.records.iter_mut().map(|it| &mut it.pod))
                .for_each(|pod| *pod = pod.saturating_add(first_pod));
            let named =
                |(pod, own): &(u32, _)| (pod.saturating_add(first_pod), (*format!("{name}, {own}")).into());
            run.pods = match &run.pods[..] {
                [] => vec![(run.pod.saturating_add(first_pod), name.into())],
                pods => pods.iter().map(named).collect(),
            };
            first_pod = run.pods.last().map_or(0, |last| last.0.saturating_add(1));
            all.append(run);
        }
        all.put_in_order();
        all
    }

    fn append(&mut self, mut part: Timeline) {
        self.end = self.end.max(part.end);
        self.style = self.style.or(part.style);
        self.truncated |= part.truncated;
        self.failure = self.failure.take().into_iter().chain(part.failure).min_by_key(|failure| failure.time);
        self.pods.append(&mut part.pods);
        self.entities.append(&mut part.entities);
        self.elements.append(&mut part.elements);
        self.records.append(&mut part.records);
    }

    /// Moves all numbers past those of the earlier parts, which have so many `records`. Returns the new bounds.
    fn number_after(&mut self, records: usize, earlier: Bounds) -> Bounds {
        let mut bounds = earlier;
        // An entity that a limit has left out can still be named, and must not become one of the next part.
        let mut entity = |id: &mut u32| {
            *id += earlier.entities;
            bounds.entities = bounds.entities.max(*id);
        };
        let mut task = |id: &mut u32| {
            *id += earlier.tasks;
            bounds.tasks = bounds.tasks.max(*id);
        };
        for element in &mut self.elements {
            element.id += earlier.elements;
            bounds.elements = element.id;
        }
        for info in &mut self.entities {
            [&mut info.id].into_iter().chain(&mut info.parent).for_each(&mut entity);
            info.element = info.element.map(|element| element + earlier.elements);
        }
        for record in &mut self.records {
            let links = [Some(&mut record.id), record.cause.as_mut(), record.ended_by.as_mut()];
            links.into_iter().flatten().for_each(|id| *id += records);
            record.entity.iter_mut().for_each(&mut entity);
            record.task.iter_mut().for_each(&mut task);
            match &mut record.kind {
                Kind::Message { receiver, bound_for, receiver_task, .. } => {
                    receiver.iter_mut().chain(bound_for).for_each(&mut entity);
                    receiver_task.iter_mut().for_each(&mut task);
                }
                Kind::Wait { what: Awaited::Join(other) } => entity(other),
                Kind::Step { step, .. } => {
                    *step += earlier.steps;
                    bounds.steps = bounds.steps.max(*step + 1);
                }
                _ => {}
            }
        }
        bounds
    }
}
