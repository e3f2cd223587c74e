//! A timeline made ready for drawing, which the page and the SVG share.
//!
//! `lanes` sorts the entities into lanes and groups, `plots` works out what is plotted, `sections` puts those under
//! their hosts and resources in the order in which a reader wants them, and `rows` gives everything its row.

pub(crate) mod lanes;
pub(crate) mod look;
pub(crate) mod plots;
pub(crate) mod rows;
mod sections;

use std::borrow::Cow;

use self::lanes::Group;
use self::plots::{Plot, Subject};
use crate::record::{Awaited, Kind, Record};
use crate::timeline::Timeline;

pub(crate) struct Scene<'a> {
    pub timeline: &'a Timeline,
    /// In the order of their starts.
    pub marks: Vec<Mark<'a>>,
    /// The entities' names, each unlike the others. Place 0 stands for no entity.
    pub entities: Vec<String>,
    pub groups: Vec<Group>,
    pub plots: Vec<Plot<'a>>,
    /// Whether its pods are runs that are compared, so that sections of one name belong together.
    pub is_interleaved: bool,
}

/// A record that is drawn as a shape.
pub(crate) struct Mark<'a> {
    pub record: &'a Record,
    pub look: usize,
    /// A place in `Scene::entities`. For a message, that of the receiver, or of the entity that it was bound for.
    pub entity: usize,
    /// The place of a message's sender.
    pub peer: usize,
}

impl<'a> Scene<'a> {
    pub fn new(timeline: &'a Timeline) -> Scene<'a> {
        let mark = |record: &'a Record| {
            let (entity, peer) = match record.kind {
                Kind::Message { receiver, bound_for, lost, .. } => {
                    (receiver.or(bound_for.filter(|_| lost)), record.entity)
                }
                _ => (record.entity, None),
            };
            let look = look::look_of(&record.kind)?;
            Some(Mark { record, look, entity: timeline.place_of(entity), peer: timeline.place_of(peer) })
        };
        let (marks, entities) =
            (timeline.records().iter().filter_map(mark).collect(), timeline.distinct_names());
        let groups = lanes::groups(timeline, &entities);
        Scene {
            timeline,
            marks,
            entities,
            plots: plots::plots(timeline, &groups),
            groups,
            is_interleaved: false,
        }
    }

    /// That of two runs [side by side](Timeline::side_by_side).
    pub fn interleaved(timeline: &'a Timeline) -> Scene<'a> {
        Scene { is_interleaved: true, ..Scene::new(timeline) }
    }

    /// Nanoseconds from the start of the recording, which a record can precede.
    pub fn offset(&self, time: hybridsim_core::Time) -> i128 {
        time.as_nanos() as i128 - self.timeline.start().as_nanos() as i128
    }

    pub fn plot_of(&self, subject: Subject<'_>) -> Option<usize> {
        self.plots.binary_search_by(|plot| plot.subject.cmp(&subject)).ok()
    }

    /// What is written on a mark.
    pub fn label(&self, mark: &Mark<'a>) -> Cow<'a, str> {
        match (&mark.record.kind, mark.record.task) {
            (&Kind::Wait { what: Awaited::Join(other) }, _) => match self.timeline.place_of(Some(other)) {
                0 => mark.record.kind.label(),
                other => format!("awaits the end of {}", self.entities[other]).into(),
            },
            (Kind::Wait { what: Awaited::Message(_) }, _) => {
                format!("awaits {}", mark.record.kind.label()).into()
            }
            (Kind::Step { .. }, Some(task)) => format!("task {task}").into(),
            _ => mark.record.kind.label(),
        }
    }

    /// What a reader must know before trusting the picture.
    pub fn notice(&self) -> &'static str {
        if self.timeline.is_truncated() { "The recording breaks off: its end is missing." } else { "" }
    }
}
