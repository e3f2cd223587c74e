//! Gives every mark and plot a row, such that nothing in a row overlaps, and says which rows fold away.

use std::collections::BTreeMap;
use std::ops::Range;

use super::lanes::{Lane, Shelves};
use super::look::LOOKS;
use super::plots::Subject;
use super::sections::{CAPACITY, Component, Content, IN_USE, PARTS, QUEUE, sections};
use super::{Mark, Scene};
use crate::record::{Awaited, ElementId, Kind};

/// About what one screen shows.
const FIRST_SCREEN: usize = 14;
/// More rows of holders than this say less than the plot of their number.
const FEW_HOLDERS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Grouping {
    Overview,
    /// An element's entities share a lane, which shows their work and not their waits.
    ByElement,
}

/// Rows are counted from 0, except where 0 stands for none.
#[derive(Default)]
pub(crate) struct Layout {
    pub rows: Vec<Row>,
    /// Each mark's row, from 1. Messages, bands and what is not shown have 0.
    pub row_of: Vec<usize>,
    /// The row at which each entity's arrows start and end, from 1.
    pub home: Vec<usize>,
    /// An outer fold comes before those within it.
    pub folds: Vec<Fold>,
    pub bands: Vec<Band>,
}

#[derive(Clone, Default)]
pub(crate) struct Row {
    pub label: String,
    /// A second, fainter line of the label.
    pub note: String,
    /// How far it is indented. A section starts at each row that is not.
    pub depth: usize,
    pub plot: Option<usize>,
    /// A second plot that is drawn as a line over the first: a resource's capacity.
    pub limit: Option<usize>,
    /// Whether marks of different entities are in it, which then carry their names.
    pub is_shared: bool,
}

/// Rows that a click on their `heading` hides or shows.
pub(crate) struct Fold {
    pub heading: usize,
    pub rows: Range<usize>,
    pub is_open: bool,
}

/// The faults of a host or a component, which are drawn across all its rows.
pub(crate) struct Band {
    pub rows: Range<usize>,
    pub marks: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Track {
    Steps,
    Handlers,
    Suspensions,
    Spans,
    Events,
}

struct Builder<'s, 'a> {
    scene: &'s Scene<'a>,
    layout: Layout,
    /// The marks of the entity at each place.
    marks: Vec<Vec<usize>>,
    /// The places of the helpers that work on each element.
    helpers: BTreeMap<ElementId, Vec<usize>>,
}

impl Layout {
    pub fn new(scene: &Scene<'_>, grouping: Grouping) -> Layout {
        let (timeline, places) = (scene.timeline, scene.entities.len());
        let layout =
            Layout { row_of: vec![0; scene.marks.len()], home: vec![0; places], ..Layout::default() };
        let mut builder =
            Builder { scene, layout, marks: vec![Vec::new(); places], helpers: BTreeMap::new() };
        for (index, mark) in scene.marks.iter().enumerate().filter(|(_, mark)| track_of(mark).is_some()) {
            builder.marks[mark.entity].push(index);
        }
        let mut outside = vec![0];
        for (place, entity) in (1..).zip(timeline.entities()).filter(|(_, entity)| entity.helper) {
            match timeline.host_of(entity) {
                Some(host) => builder.helpers.entry(host.id).or_default().push(place),
                None => outside.push(place),
            }
        }

        for section in sections(scene) {
            let (top, name) = (builder.layout.rows.len(), timeline.in_pod(section.pod, section.name));
            let faults = match section.content {
                Content::Host(host, groups, faults) => {
                    (builder.host(&name, host, &groups, grouping), faults).1
                }
                Content::Component(component) => builder.component(&name, component),
                Content::Group(group) => (builder.group(group, 0), Vec::new()).1,
                Content::Level(plot) => (builder.plot(&name, "", 0, plot), Vec::new()).1,
            };
            let rows = top..builder.layout.rows.len();
            builder.layout.bands.extend((!faults.is_empty()).then_some(Band { rows, marks: faults }));
        }
        // Scheduled closures log and send too, and so do the ends of real links.
        let is_outside = |mark: &Mark<'_>| match mark.record.kind {
            Kind::Message { receiver, .. } => {
                receiver.is_some()
                    && outside.binary_search(&mark.peer).is_ok()
                        != outside.binary_search(&mark.entity).is_ok()
            }
            _ => track_of(mark).is_some() && mark.entity == 0,
        };
        if scene.marks.iter().any(is_outside) {
            builder.lane("outside the entities", &outside, 0, false, true);
        }
        builder.layout.open_what_fits();
        builder.layout
    }

    /// A small model is shown whole. Of a larger one only the headings are, so that its hosts look alike.
    fn open_what_fits(&mut self) {
        self.folds.sort_by_key(|fold| fold.heading);
        if self.shown().len() > FIRST_SCREEN {
            self.folds.iter_mut().for_each(|fold| fold.is_open = false);
        }
    }

    /// The rows that no closed fold hides.
    pub fn shown(&self) -> Vec<usize> {
        let mut is_shown = vec![true; self.rows.len()];
        self.folds
            .iter()
            .filter(|fold| !fold.is_open)
            .for_each(|fold| is_shown[fold.rows.clone()].fill(false));
        (0..self.rows.len()).filter(|&row| is_shown[row]).collect()
    }
}

fn track_of(mark: &Mark<'_>) -> Option<Track> {
    Some(match mark.record.kind {
        _ if LOOKS[mark.look].is_idle() && mark.record.start == mark.record.end => return None,
        Kind::Step { .. } | Kind::Wait { .. } => Track::Steps,
        Kind::Handler => Track::Handlers,
        Kind::Suspended => Track::Suspensions,
        Kind::Span(_) => Track::Spans,
        Kind::Event(_) => Track::Events,
        _ => return None,
    })
}

impl Builder<'_, '_> {
    fn plot(&mut self, label: &str, what: &str, depth: usize, plot: usize) {
        let note = format!(
            "{what}{}{}",
            if what.is_empty() { "" } else { ": " },
            self.scene.plots[plot].summary(self.scene.timeline)
        );
        self.layout.rows.push(Row {
            label: label.to_owned(),
            note,
            depth,
            plot: Some(plot),
            ..Row::default()
        });
    }

    /// Adds a row for `marks`, and as many more as their overlaps need.
    fn pack(&mut self, first: Row, marks: &[usize]) {
        let (top, mut shelves) = (self.layout.rows.len(), Shelves::default());
        for &mark in marks {
            let record = self.scene.marks[mark].record;
            self.layout.row_of[mark] = top + 1 + shelves.take(record.start, record.end);
        }
        let further = Row { depth: first.depth + 1, is_shared: first.is_shared, ..Row::default() };
        self.layout.rows.push(first);
        self.layout.rows.resize(top + shelves.count.max(1), further);
    }

    fn fold(&mut self, heading: usize, first: usize, may_open: bool) {
        let rows = first..self.layout.rows.len();
        self.layout.folds.extend((!rows.is_empty()).then_some(Fold { heading, rows, is_open: may_open }));
    }

    fn lane(&mut self, name: &str, entities: &[usize], depth: usize, is_shared: bool, with_waits: bool) {
        let (all, mut tracks) = (&self.scene.marks, BTreeMap::from([(Track::Steps, Vec::new())]));
        for own in entities.iter().map(|&place| &self.marks[place]) {
            for (at, &mark) in own.iter().enumerate() {
                // A sleep that lasts exactly as long as the wait beside it is that wait's timeout.
                let (record, span) =
                    (all[mark].record, |it: &usize| (all[*it].record.start, all[*it].record.end));
                let is_sleep =
                    |it: &usize| matches!(all[*it].record.kind, Kind::Wait { what: Awaited::Sleep });
                let mut beside = own[at.saturating_sub(2)..own.len().min(at + 3)].iter();
                let is_timeout = is_sleep(&mark)
                    && beside.any(|it| !is_sleep(it) && span(it) == (record.start, record.end));
                if !is_timeout && (with_waits || !LOOKS[all[mark].look].is_idle()) {
                    tracks.entry(track_of(&all[mark]).unwrap_or(Track::Steps)).or_default().push(mark);
                }
            }
        }
        entities.iter().for_each(|&place| self.layout.home[place] = self.layout.rows.len() + 1);
        for (track, mut marks) in tracks {
            marks.sort_unstable();
            let label = ["", "handlers", "suspended", "spans", "events"][track as usize];
            let (label, depth) = if track == Track::Steps { (name, depth) } else { (label, depth + 1) };
            self.pack(Row { label: label.to_owned(), depth, is_shared, ..Row::default() }, &marks);
        }
    }

    fn group(&mut self, index: usize, depth: usize) {
        let (scene, heading) = (self.scene, self.layout.rows.len());
        let group = &scene.groups[index];
        let named =
            |name: &str| if depth == 0 { scene.timeline.in_pod(group.pod, name) } else { name.to_owned() };
        let population = scene.plot_of(Subject::Population(index));
        if let Some(plot) = population {
            self.plot(&named(&format!("{} ({})", group.name, group.count)), "present", depth, plot);
        }
        for Lane { name, entities, is_shared } in &group.lanes {
            let (name, depth) =
                if population.is_some() { (name.clone(), depth + 1) } else { (named(name), depth) };
            self.lane(&name, entities, depth, *is_shared, true);
            if let ([place], false) = (&entities[..], is_shared) {
                scene
                    .plot_of(Subject::Mailbox(*place))
                    .inspect(|&plot| self.plot("mailbox", "", depth + 1, plot));
            }
        }
        if population.is_some() {
            self.fold(heading, heading + 1, false);
        }
    }

    fn host(&mut self, name: &str, host: ElementId, groups: &[usize], grouping: Grouping) {
        let (scene, top) = (self.scene, self.layout.rows.len());
        let [load, queue] = [Subject::Load(host), Subject::Queue(host)].map(|subject| scene.plot_of(subject));
        let lanes = || groups.iter().flat_map(|&group| &scene.groups[group].lanes);
        let helpers = self.helpers.remove(&host).unwrap_or_default();
        let note = load.map_or("busy 0%".to_owned(), |load| scene.plots[load].summary(scene.timeline));

        // With one lane, that shows the load as well as a plot would.
        let only = lanes().next().filter(|_| lanes().count() == 1 && helpers.is_empty());
        if grouping == Grouping::ByElement || only.is_some() {
            let entities = Vec::from_iter(lanes().flat_map(|lane| &lane.entities).chain(&helpers).copied());
            let own = scene.timeline.element(host).map_or("", |element| &element.name);
            let label = only
                .filter(|lane| lane.name != own)
                .map_or(name.to_owned(), |lane| format!("{name}: {}", lane.name));
            self.lane(&label, &entities, 0, only.is_none_or(|lane| lane.is_shared), only.is_some());
            self.layout.rows[top].note = note;
            if only.is_some() {
                self.fold(top, top + 1, true);
            }
            queue.inspect(|&queue| self.plot("queue", "", 1, queue));
            return;
        }
        let at_work = if note.starts_with("mean") { format!("at work: {note}") } else { note };
        self.layout.rows.push(Row { label: name.to_owned(), note: at_work, plot: load, ..Row::default() });
        queue.inspect(|&queue| self.plot("queue", "", 1, queue));
        let first = self.layout.rows.len();
        groups.iter().for_each(|&group| self.group(group, 1));
        // A helper's work, such as marshalling, is in the load. It has no lane, and no arrow ends at it.
        helpers.iter().for_each(|&place| self.layout.home[place] = top + 1);
        self.fold(top, first, true);
    }

    /// Returns the faults that are left to be drawn as a band.
    fn component(&mut self, name: &str, Component { plots, holdings, faults }: Component) -> Vec<usize> {
        let (scene, top) = (self.scene, self.layout.rows.len());
        let mut shelves = Shelves::default();
        holdings
            .iter()
            .map(|&mark| scene.marks[mark].record)
            .for_each(|it| _ = shelves.take(it.start, it.end));
        let is_single = shelves.count == 1 && plots[CAPACITY].is_none();
        if is_single || (!holdings.is_empty() && plots[IN_USE].is_none()) {
            let note =
                plots[IN_USE].map(|plot| format!("in use: {}", scene.plots[plot].summary(scene.timeline)));
            self.pack(
                Row { label: name.to_owned(), note: note.unwrap_or_default(), ..Row::default() },
                &holdings,
            );
        }
        let has_holders = self.layout.rows.len() > top;
        for (part, plot) in plots.into_iter().enumerate().filter_map(|(part, plot)| Some((part, plot?))) {
            let is_shown_already =
                (part == IN_USE && has_holders) || (part == CAPACITY && plots[IN_USE].is_some());
            if self.layout.rows.len() == top {
                self.plot(name, PARTS[part].1, 0, plot);
                self.layout.rows[top].limit = plots[CAPACITY].filter(|_| part == IN_USE);
            } else if !is_shown_already
                && (scene.plots[plot].range() != (0.0, 0.0) || (part == QUEUE && !is_single))
            {
                self.plot(PARTS[part].1, "", 1, plot);
            }
        }
        if !has_holders && !holdings.is_empty() {
            let first = self.layout.rows.len();
            self.pack(Row { label: "holders".to_owned(), depth: 1, ..Row::default() }, &holdings);
            self.fold(top, first, shelves.count <= FEW_HOLDERS);
        }
        if self.layout.rows.len() > top {
            return faults;
        }
        self.pack(Row { label: name.to_owned(), note: "faults".to_owned(), ..Row::default() }, &faults);
        Vec::new()
    }
}
