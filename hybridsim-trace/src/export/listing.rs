//! A timeline as text: a chart with a line for each entity, and then every record.

use std::fmt::{self, Write};

use hybridsim_core::{Time, TimeStyle};
use rustc_hash::FxHashMap;

use super::fields::{BREAKS_OFF, Decimal};
use crate::printable::Printable;
use crate::record::{EntityId, Kind, Record};
use crate::timeline::Timeline;

/// What the chart shows, each covering those before it.
const MARKS: [(&str, char); 6] = [
    ("wait", '.'),
    ("suspended", 'z'),
    ("paused", '~'),
    ("queued", 'q'),
    ("simulated", '='),
    ("measured", '#'),
];
const MOST_LANES: usize = 40;
const WIDEST_NAME: usize = 28;

impl Timeline {
    /// A chart for the terminal, `columns` wide (from 1 to 1,000) beside the names, with a line for each
    /// of the first 40 entities. A column shows what the entity did at its middle.
    pub fn chart(&self, columns: usize) -> String {
        let (columns, start) = (columns.clamp(1, 1000), self.start.as_nanos());
        let span = (self.end.as_nanos() - start).max(1);
        // The number of columns whose middle is before `time`.
        let column = |time: Time| {
            let halves =
                (time.as_nanos().saturating_sub(start).min(span) * 2 * columns as u128).div_ceil(span);
            halves as usize / 2
        };
        let own = Vec::from_iter(self.entities.iter().filter(|entity| !entity.helper));
        let shown = &own[..own.len().min(MOST_LANES)];
        let mut lanes: FxHashMap<_, _> = shown.iter().map(|it| (it.id, vec![None; columns])).collect();
        for record in &self.records {
            let Some(lane) = record.entity.and_then(|entity| lanes.get_mut(&entity)) else { continue };
            let mark = MARKS.iter().position(|&(category, _)| category == record.kind.category());
            lane[column(record.start)..column(record.end)].iter_mut().for_each(|it| *it = mark.max(*it));
        }

        let (width, mut chart) = (self.name_width(), String::new());
        for entity in shown {
            let marks =
                String::from_iter(lanes[&entity.id].iter().map(|it| it.map_or(' ', |it| MARKS[it].1)));
            let _ = writeln!(chart, "{:width$.width$} |{marks}|", self.shown_name(Some(entity.id)));
        }
        if own.len() > shown.len() {
            let _ = writeln!(chart, "and {} more entities", own.len() - shown.len());
        }
        let (from, to) = (self.style.instant(self.start), self.style.instant(self.end));
        let rest = (columns + 1).saturating_sub(from.chars().count());
        let legend = MARKS.map(|(category, mark)| format!("{mark} {category}")).join("  ");
        let _ = writeln!(chart, "{:width$} {from} {to:>rest$}\n{:width$} {legend}", "", "");
        chart
    }

    fn shown_name(&self, entity: Option<EntityId>) -> String {
        entity
            .and_then(|id| self.entity(id))
            .map_or_else(|| "-".to_owned(), |entity| Printable(&entity.name).to_string())
    }

    fn name_width(&self) -> usize {
        let widths = self.entities.iter().map(|entity| Printable(&entity.name).to_string().chars().count());
        widths.max().unwrap_or(0).clamp("entity".len(), WIDEST_NAME)
    }

    fn describe(&self, record: &Record) -> String {
        let mut text = record.kind.label().into_owned();
        match &record.kind {
            Kind::Message { receiver: to @ Some(_), .. } => text += &format!(" to {}", self.shown_name(*to)),
            Kind::Holding { units, .. } => text += &format!(" x{units}"),
            Kind::Level { value, .. } => text += &format!(" = {value}"),
            Kind::Span(note) | Kind::Event(note) => {
                text.extend(note.fields.iter().map(|(name, value)| format!(" {name}={value}")));
            }
            _ => {}
        }
        text.extend(record.task.map(|task| format!(" in task {task}")));
        text.extend(self.pod_name(record.pod).map(|pod| format!(" [{pod}]")));
        text.extend(record.outcome().map(|outcome| format!(" ({outcome})")));
        text.extend(record.source.as_ref().map(|source| format!("  at {source}")));
        Printable(&text).to_string()
    }
}

/// The [chart](Timeline::chart), then a line for each record, then the failure.
impl fmt::Display for Timeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (style, is_plain) = (self.style, self.style == TimeStyle::default());
        let seconds = |nanos| Decimal(nanos, 9).to_string();
        let times = |record: &Record| match is_plain {
            true => [record.start.as_nanos(), record.duration().as_nanos()].map(seconds),
            false => [style.instant(record.start), style.length(record.duration())],
        };
        let latest = self.records.iter().map(|record| record.end).max().unwrap_or(self.end);
        let [starts, lengths] = match is_plain {
            true => [seconds(latest.as_nanos()).len(); 2],
            false => self.records.iter().map(times).fold(["length".len(); 2], |widths, texts| {
                [0, 1].map(|column| widths[column].max(texts[column].chars().count()))
            }),
        };
        let width = self.name_width();
        writeln!(f, "{}", self.chart(72))?;
        writeln!(f, "{:>starts$}  {:>lengths$}  {:width$}  {:9}  what", "start", "length", "entity", "kind")?;
        for record in &self.records {
            let ([start, length], what) = (times(record), self.describe(record));
            let (entity, kind) = (self.shown_name(record.entity), record.kind.category());
            writeln!(f, "{start:>starts$}  {length:>lengths$}  {entity:width$}  {kind:9}  {what}")?;
        }
        if let Some(failure) = &self.failure {
            writeln!(f, "\nThe run failed:")?;
            failure.message.lines().try_for_each(|line| writeln!(f, "  {}", Printable(line)))?;
        }
        if self.truncated { writeln!(f, "\n({BREAKS_OFF})") } else { Ok(()) }
    }
}
