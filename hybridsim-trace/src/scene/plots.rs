//! The values that are plotted over time: levels, and what can be counted from the records.

use std::collections::BTreeMap;

use hybridsim_core::Time;
use hybridsim_core::observe::StepState;

use super::lanes::Group;
use crate::lengths::figure;
use crate::record::{ElementId, Kind};
use crate::timeline::Timeline;

pub(crate) struct Plot<'a> {
    pub subject: Subject<'a>,
    /// Each value holds until the next. No two share an instant.
    pub samples: Vec<(Time, f64)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject<'a> {
    /// The steps at work on an element.
    Load(ElementId),
    /// The steps that wait for an element, and the messages that wait for its entities.
    Queue(ElementId),
    /// The messages that wait for the entity at this place, which is on no element.
    Mailbox(usize),
    /// The living entities of the group with this index.
    Population(usize),
    /// A level of this pod.
    Level(u32, &'a str),
}

/// In the order of their subjects.
pub(super) fn plots<'a>(timeline: &'a Timeline, groups: &[Group]) -> Vec<Plot<'a>> {
    let (mut levels, mut counts) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::new());
    let mut count = |subject, from: Time, until: Option<Time>| {
        let changes = counts.entry(subject).or_insert_with(|| vec![(timeline.start(), 0.0)]);
        changes.push((from, 1.0));
        changes.extend(until.map(|until| (until, -1.0)));
    };
    let host = |entity: Option<_>| Some(timeline.host_of(timeline.entity(entity?)?)?.id);
    for record in timeline.records() {
        let (subject, since) = match &record.kind {
            Kind::Level { name, value } => {
                levels.entry(Subject::Level(record.pod, name)).or_default().push((record.start, *value));
                continue;
            }
            Kind::Step { state: StepState::Queued, .. } => {
                (host(record.entity).map(Subject::Queue), record.start)
            }
            Kind::Step { state: StepState::Running, .. } => {
                (host(record.entity).map(Subject::Load), record.start)
            }
            // A store has a level of its own for its items.
            &Kind::Message { arrival, receiver, bound_for, lost: false, .. } if !record.is_item() => {
                let receiver = receiver.or(bound_for);
                let mailbox = receiver.map(|_| Subject::Mailbox(timeline.place_of(receiver)));
                (host(receiver).map(Subject::Queue).or(mailbox), arrival)
            }
            _ => continue,
        };
        if let Some(subject) = subject.filter(|_| since < record.end) {
            count(subject, since, (!record.unfinished).then_some(record.end));
        }
    }
    for (index, group) in groups.iter().enumerate().filter(|(_, group)| group.is_many) {
        for entity in
            group.lanes.iter().flat_map(|lane| &lane.entities).map(|&place| &timeline.entities()[place - 1])
        {
            count(Subject::Population(index), entity.start, entity.end);
        }
    }

    for changes in counts.values_mut() {
        changes.sort_by_key(|change| change.0);
        let mut sum = 0.0;
        changes.iter_mut().for_each(|change| (sum, change.1) = (sum + change.1, sum + change.1));
    }
    let plot = |(subject, samples): (_, Vec<(Time, f64)>)| {
        // A value that lasts no time, as that of a queue through which a request passes at once, would only be a spike.
        let samples = samples.chunk_by(|a, b| a.0 == b.0).map(|instant| instant[instant.len() - 1]).collect();
        Plot { subject, samples }
    };
    counts.into_iter().chain(levels).map(plot).collect()
}

impl Plot<'_> {
    /// The bottom and the top of its scale, which includes zero.
    pub fn range(&self) -> (f64, f64) {
        let values = self.samples.iter().map(|sample| sample.1).filter(|value| value.is_finite());
        values.fold((0.0, 0.0), |(least, most), value| (value.min(least), value.max(most)))
    }

    /// Its average over a time. A component's level is zero until it is first set.
    pub fn mean(&self, from: Time, to: Time) -> f64 {
        let first = self.samples.partition_point(|sample| sample.0 <= from).saturating_sub(1);
        let ends = self.samples.iter().skip(first + 1).map(|sample| sample.0).chain([to]);
        let stretches = self.samples[first..].iter().zip(ends).take_while(|(sample, _)| sample.0 < to);
        let area = |(&(start, value), end): (&(Time, f64), Time)| {
            if value.is_finite() { value * end.min(to).secs_since(start.max(from)).max(0.0) } else { 0.0 }
        };
        if from < to { stretches.map(area).sum::<f64>() / to.secs_since(from) } else { 0.0 }
    }

    /// The value furthest from zero that it has during a time.
    pub fn extreme(&self, from: Time, to: Time) -> f64 {
        let first = self.samples.partition_point(|sample| sample.0 <= from).saturating_sub(1);
        let values = self.samples[first..].iter().take_while(|sample| sample.0 < to).map(|sample| sample.1);
        values.filter(|value| value.is_finite()).max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
    }

    /// Its mean and its scale, in words.
    pub fn summary(&self, timeline: &Timeline) -> String {
        let ((least, most), mean) = (self.range(), self.mean(timeline.start(), timeline.end()));
        match self.subject {
            Subject::Load(_) if most <= 1.0 => format!("busy {}%", figure(100.0 * mean)),
            _ if least < 0.0 => format!("mean {}, from {} to {}", figure(mean), figure(least), figure(most)),
            _ => format!("mean {}, most {}", figure(mean), figure(most)),
        }
    }
}
