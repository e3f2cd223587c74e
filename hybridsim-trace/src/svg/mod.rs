//! Draws a timeline as an SVG picture of bounded size, for documents.

mod axis;
mod shapes;

use std::io::{self, Write};

use hybridsim_core::Time;

use crate::scene::look::LOOKS;
use crate::scene::plots::Plot;
use crate::scene::rows::{Band, Grouping, Layout, Row};
use crate::scene::{Mark, Scene};
use shapes::{LETTER, arrow, is_bar, shape, text};

const WIDTH: f64 = 900.0;
const MARGIN: f64 = 14.0;
const RIGHT: f64 = WIDTH - MARGIN;
const ROW: f64 = 40.0;
const AXIS: f64 = 32.0;
/// Marks that fit in this width together are drawn as one column.
const COLUMN: f64 = 3.0;
const MOST_ROWS: usize = 40;
const MOST_ARROWS: usize = 400;
const INK: &str = "#1b1f24";
const FAINT: &str = "#59636e";
const RULE: &str = "#e1e4e8";

struct Picture<'a> {
    scene: Scene<'a>,
    layout: Layout,
    /// The rows of the layout that are drawn.
    shown: Vec<usize>,
    /// How many more would be, if there were room.
    left_out: usize,
    gutter: f64,
}

pub(crate) fn write(scene: Scene<'_>, out: &mut dyn Write) -> io::Result<()> {
    let layout = Layout::new(&scene, Grouping::Overview);
    let mut shown = layout.shown();
    let left_out = shown.drain(shown.len().min(MOST_ROWS)..).len();
    let letters = |row: usize| {
        let row = &layout.rows[row];
        row.label.chars().count().max(row.note.chars().count() * 5 / 6) + 2 * row.depth
    };
    let letters = shown.iter().map(|&row| letters(row)).max().unwrap_or(0);
    let gutter = 2.0 * MARGIN + LETTER * letters.clamp(12, 30) as f64;
    let (parts, height) = Picture { scene, layout, shown, left_out, gutter }.draw();

    let size = format!(r#"width="{WIDTH}" height="{height}""#);
    let font = r#"font-family="Helvetica, Arial, sans-serif" font-size="12""#;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {WIDTH} {height}" {font}>"#
    )?;
    writeln!(out, "<title>Timeline</title>")?;
    let tip = r#"markerWidth="7" markerHeight="6" refX="7" refY="3" orient="auto""#;
    writeln!(out, r#"<marker id="tip" {tip}><path d="M0 0l7 3-7 3z" fill="{INK}"/></marker>"#)?;
    // Its own paper keeps it legible on any background.
    writeln!(out, r##"<rect {size} rx="6" fill="#fff" stroke="{RULE}"/>"##)?;
    for part in parts.iter().filter(|part| !part.is_empty()) {
        writeln!(out, "{part}")?;
    }
    writeln!(out, "</svg>")
}

/// The middle of a row, counted from 0.
fn middle(row: usize) -> f64 {
    AXIS + (row as f64 + 0.5) * ROW
}

impl<'a> Picture<'a> {
    /// Returns the elements and the height.
    fn draw(&self) -> (Vec<String>, f64) {
        let Picture { scene, layout, .. } = self;
        let (mut parts, mut notes) = (Vec::new(), Vec::new());
        if let Some(failure) = scene.timeline.failure() {
            notes.push(format!("The run failed: {}", failure.message.lines().next().unwrap_or_default()));
        }
        if scene.marks.is_empty() && scene.plots.is_empty() {
            notes.push("This timeline is empty: nothing was recorded.".into());
        } else {
            self.axis(&mut parts);
        }
        let mut rows = vec![Vec::new(); self.shown.len()];
        for (mark, &row) in scene.marks.iter().zip(&layout.row_of) {
            if let Some(Ok(at)) = row.checked_sub(1).map(|row| self.shown.binary_search(&row)) {
                rows[at].push(mark);
            }
        }
        layout.bands.iter().for_each(|band| self.band(band, &mut parts));
        for (index, marks) in rows.iter().enumerate() {
            let (row, y) = (&layout.rows[self.shown[index]], middle(index));
            self.label(row, y, &mut parts);
            parts.extend(
                row.plot.map(|plot| self.plot(&scene.plots[plot], row.limit.map(|it| &scene.plots[it]), y)),
            );
            self.row(marks, y, &mut parts);
        }
        let arrows = |shape: &str| {
            let wanted = scene.marks.iter().filter(|mark| LOOKS[mark.look].shape == shape);
            let arrows = Vec::from_iter(wanted.filter_map(|mark| self.message(mark)).take(MOST_ARROWS + 1));
            (arrows.len() <= MOST_ARROWS).then_some(arrows)
        };
        let (delivered, lost) = (arrows("arrow"), arrows("lost"));
        if delivered.is_none() || lost.is_none() {
            notes.push("The messages are too many to draw. Record a shorter time to see them.".into());
        }
        // The more there are, the fainter, so that the lanes behind them can still be read.
        let delivered = delivered.unwrap_or_default();
        let opacity = (80.0 / delivered.len() as f64).clamp(0.25, 1.0);
        parts.push(format!("<g opacity=\"{opacity:.2}\">\n{}\n</g>", delivered.join("\n")));
        parts.extend(lost.unwrap_or_default());
        if self.left_out > 0 {
            notes.push(format!("{} more rows are not shown.", self.left_out));
        }
        notes.push(scene.notice().into());

        let mut y = self.legend(middle(self.shown.len()) + 4.0, &mut parts);
        for note in notes.iter().filter(|note| !note.is_empty()) {
            y += 22.0;
            parts.push(text(note, MARGIN, y, RIGHT - MARGIN, INK));
        }
        (parts, y + 22.0)
    }

    fn x(&self, time: Time) -> f64 {
        let length = self.scene.offset(self.scene.timeline.end()).max(1);
        self.gutter + (RIGHT - self.gutter) * self.scene.offset(time).clamp(0, length) as f64 / length as f64
    }

    fn axis(&self, parts: &mut Vec<String>) {
        let (from, to) = (self.scene.timeline.start().as_nanos(), self.scene.timeline.end().as_nanos());
        let (title, ticks) = axis::ticks(from, to.max(from), self.scene.timeline.time_style());
        parts.push(text(&title, MARGIN, AXIS / 2.0 + 2.0, WIDTH, FAINT));
        for (time, label) in ticks {
            let (x, bottom) = (self.x(Time::from_nanos(time)), AXIS + self.shown.len() as f64 * ROW);
            parts.push(format!(r#"<path d="M{x:.1} 10V{bottom}" stroke="{RULE}"/>"#));
            if x + LETTER * label.chars().count() as f64 <= RIGHT {
                parts.push(text(&label, x + 4.0, AXIS / 2.0 + 2.0, WIDTH, FAINT));
            }
        }
    }

    fn row(&self, mut marks: &[&Mark<'a>], y: f64, parts: &mut Vec<String>) {
        let width = |mark: &Mark<'_>| self.x(mark.record.end) - self.x(mark.record.start);
        while let Some(&first) = marks.first() {
            let x = self.x(first.record.start);
            let count = marks.partition_point(|mark| self.x(mark.record.end) <= x + COLUMN).max(1);
            let column;
            (column, marks) = marks.split_at(count);
            let look = &LOOKS[first.look];
            if count == 1 || look.shape == "diamond" {
                parts.push(shape(look, x, width(first), y));
                let holder =
                    (look.shape == "round").then(|| self.scene.entities[first.entity].as_str().into());
                let (label, room) = (holder.unwrap_or_else(|| self.scene.label(first)), width(first) - 6.0);
                if is_bar(look) {
                    parts.push(text(
                        &label,
                        x + 4.0,
                        y,
                        room,
                        if look.shape == "solid" { "#fff" } else { INK },
                    ));
                } else if look.shape == "line" && room > 50.0 {
                    parts.push(text(&label, x + 4.0, y - 8.0, room, FAINT));
                }
                continue;
            }
            // As high as the share of the time that is work, in the colour of the longest work.
            let work = column.iter().filter(|mark| !LOOKS[mark.look].is_idle());
            let longest = work.clone().max_by_key(|mark| mark.record.duration());
            let stretch = (self.x(column[count - 1].record.end) - x).max(f64::MIN_POSITIVE);
            let share = work.map(|mark| width(mark)).sum::<f64>() / stretch;
            let half = (9.0 * share).max(if longest.is_some() { 2.0 } else { 0.5 });
            let look = &LOOKS[longest.unwrap_or(&first).look];
            let (colour, top, height, width) = (look.light, y - half, 2.0 * half, stretch.max(1.0));
            // Only measured work is solid.
            let opacity = if look.shape == "dashed" { 0.45 } else { 1.0 };
            parts.push(format!(
                r#"<path d="M{x:.1} {top:.1}h{width:.1}v{height:.1}h-{width:.1}z" fill="{colour}" opacity="{opacity}"/>"#
            ));
        }
    }

    fn label(&self, row: &Row, y: f64, parts: &mut Vec<String>) {
        if row.depth == 0 {
            parts.push(format!(r#"<path d="M{MARGIN} {}H{RIGHT}" stroke="{RULE}"/>"#, y - ROW / 2.0));
        }
        let (x, lift) = (MARGIN + 12.0 * row.depth as f64, if row.note.is_empty() { 0.0 } else { 7.0 });
        parts.push(text(&row.label, x, y - lift, self.gutter - x - 8.0, INK));
        if !row.note.is_empty() {
            let note = text(&row.note, x, y + lift, (self.gutter - x - 8.0) * 1.25, FAINT);
            parts.push(format!(r#"<g font-size="10">{note}</g>"#));
        }
    }

    fn band(&self, band: &Band, parts: &mut Vec<String>) {
        let [top, bottom] =
            [band.rows.start, band.rows.end].map(|row| self.shown.partition_point(|&it| it < row));
        let (y, height, mut d) = (middle(top) - ROW / 2.0, (bottom - top) as f64 * ROW, String::new());
        let mut drawn_to = 0.0;
        for mark in band.marks.iter().map(|&mark| &self.scene.marks[mark]).filter(|_| top < bottom) {
            let (left, right) = (self.x(mark.record.start).max(drawn_to), self.x(mark.record.end));
            // Faults that share a unit of width are drawn once, which bounds the picture's size.
            if right > drawn_to {
                drawn_to = right.max(left + 1.0);
                d += &format!("M{left:.1} {y}H{drawn_to:.1}v{height}H{left:.1}z");
                parts.push(
                    text("down", left + 4.0, y + height - 8.0, right - left + 14.0, LOOKS[mark.look].light)
                        .repeat(usize::from(right - left > 40.0)),
                );
            }
        }
        let colour = band.marks.first().map_or(INK, |&mark| LOOKS[self.scene.marks[mark].look].light);
        parts.push(format!(
            r#"<path d="{d}" fill="{colour}" fill-opacity=".16" stroke="{colour}" stroke-opacity=".5"/>"#
        ));
    }

    /// The mean in each unit of width, over a paler shape that reaches its extreme there. `limit` is a line above it.
    fn plot(&self, plot: &Plot<'_>, limit: Option<&Plot<'_>>, y: f64) -> String {
        let ((least, most), timeline) = (plot.range(), self.scene.timeline);
        let most = limit.map_or(most, |limit| most.max(limit.range().1));
        let height = |value: f64| y + 16.0 - 32.0 * (value - least) / (most - least).max(f64::MIN_POSITIVE);
        let (columns, from, to) =
            ((RIGHT - self.gutter) as u128, timeline.start().as_nanos(), timeline.end().as_nanos());
        let edge = |column: u128| Time::from_nanos(from + to.saturating_sub(from) * column / columns);
        let outline = |value: &dyn Fn(Time, Time) -> f64| {
            let (mut d, mut last) = (format!("M{} {:.1}", self.gutter, height(0.0)), String::new());
            for column in 0..columns {
                let level =
                    format!("V{:.1}", height(value(edge(column), edge(column + 1).max(edge(column) + 1e-9))));
                if level != last {
                    d += &format!("H{}{level}", self.gutter + column as f64);
                    last = level;
                }
            }
            format!("{d}H{RIGHT}")
        };
        let (zero, colour) = (height(0.0), LOOKS[0].light);
        let area =
            |d: String, opacity| format!(r#"<path d="{d}V{zero:.1}z" fill="{colour}" opacity="{opacity}"/>"#);
        let line = limit.map(|limit| outline(&|from, to| limit.mean(from, to)));
        area(outline(&|from, to| plot.extreme(from, to)), ".12")
            + &area(outline(&|from, to| plot.mean(from, to)), ".33")
            + &line.map(|d| format!(r#"<path d="{d}" fill="none" stroke="{INK}"/>"#)).unwrap_or_default()
    }

    /// The middle of the entity's row, or of the heading under which that is folded.
    fn home(&self, entity: usize) -> Option<f64> {
        let row = self.layout.home[entity].checked_sub(1)?;
        let fold = self.layout.folds.iter().find(|fold| !fold.is_open && fold.rows.contains(&row));
        self.shown.binary_search(&fold.map_or(row, |fold| fold.heading)).ok().map(middle)
    }

    fn message(&self, mark: &Mark<'_>) -> Option<String> {
        let look = Some(&LOOKS[mark.look]).filter(|look| look.is_arrow())?;
        let (from, is_lost) = (self.home(mark.peer)?, look.shape == "lost");
        let (x0, x1) = (self.x(mark.record.start), self.x(mark.record.end));
        match self.home(mark.entity).filter(|_| mark.entity != 0) {
            Some(to) if to != from => {
                let inset = 9f64.copysign(to - from);
                Some(arrow(look, (x0, from + inset), (x1, to - if is_lost { 1.5 * inset } else { inset })))
            }
            _ if is_lost => Some(arrow(look, (x0, from + 9.0), (x1, from + 17.0))),
            to => to.filter(|_| x1 - x0 >= 4.0).map(|to| arrow(look, (x0, from + 12.0), (x1, to + 12.0))),
        }
    }

    /// Returns the middle of its last line.
    fn legend(&self, mut y: f64, parts: &mut Vec<String>) -> f64 {
        let mut x = MARGIN;
        for (index, look) in LOOKS.iter().enumerate() {
            // What is folded away needs no key.
            let is_drawn = |(mark, &row): (&Mark<'_>, &usize)| {
                let has_no_row = look.is_arrow() || look.category == "fault";
                mark.look == index && (has_no_row || self.shown.binary_search(&row.wrapping_sub(1)).is_ok())
            };
            if !self.scene.marks.iter().zip(&self.layout.row_of).any(is_drawn) {
                continue;
            }
            let width = 46.0 + LETTER * look.name.len() as f64;
            if x + width > RIGHT {
                (x, y) = (MARGIN, y + 26.0);
            }
            parts.push(shape(look, if look.shape == "diamond" { x + 13.0 } else { x }, 26.0, y));
            parts.push(text(look.name, x + 31.0, y, WIDTH, INK));
            x += width;
        }
        y
    }
}
