//! A diagram as an SVG picture.

use super::curves::curves;
use super::graph::{Diagram, Line, Shape};
use super::layout::{Layout, layout};
use super::spot::Spot;
use crate::escape::xml_text;
use crate::file::FileError;

const MOST_NODES: usize = 2000;
const MARGIN: f64 = 16.0;

const HEAD: &str = r##"<style>
text { font: 13px sans-serif; fill: #1b1f24; text-anchor: middle }
.detail, .label { font-size: 11px }
.label { paint-order: stroke; stroke: #fff; stroke-width: 5px; stroke-linejoin: round }
.heading { font-size: 12px; font-weight: 600; text-anchor: start; fill: #4a5563 }
.frame { fill: #64748b; fill-opacity: 0.07; stroke: #94a3b8 }
.edge { fill: none; stroke: #475569; stroke-width: 1.2; marker-end: url(#arrow) }
.inhibitor { marker-end: url(#ring) }
.dashed { stroke-dasharray: 5 4 }
.node rect { stroke: #1b1f24; fill: #fff }
.timed rect { fill: #dbeafe }
.part rect { fill: #fef3c7 }
.immediate rect { fill: #1b1f24 }
.immediate text { fill: #fff }
</style>
<marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0L8 4L0 8z" fill="#475569"/></marker>
<marker id="ring" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="8" markerHeight="8" orient="auto"><circle cx="5" cy="5" r="4" fill="#fff" stroke="#475569" stroke-width="1.5"/></marker>
"##;

/// Text whose middle is at `y`. Not every viewer knows `dominant-baseline`.
fn text(class: &str, x: f64, y: f64, text: &str) -> String {
    let y = y + 4.2;
    format!("<text class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\">{}</text>", xml_text(text))
}

fn rectangle(class: &str, [left, top, right, bottom]: [f64; 4], radius: f64) -> String {
    let (width, height) = (right - left, bottom - top);
    format!(
        r#"<rect class="{class}" x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}" rx="{radius:.1}"/>"#
    )
}

fn outline(spot: &Spot) -> [f64; 4] {
    let (across, down) = (spot.width / 2.0, spot.height / 2.0);
    [spot.x - across, spot.y - down, spot.x + across, spot.y + down]
}

impl Diagram {
    /// The diagram as SVG, if it has at most 2,000 nodes and its edges are not too tangled to lay out.
    pub fn to_svg(&self) -> Result<String, FileError> {
        let small = self.nodes.len().max(self.groups.len()) <= MOST_NODES;
        let Some(Layout { spots, paths, frames }) = small.then(|| layout(self)).flatten() else {
            let (nodes, edges) = (self.nodes.len(), self.edges.len());
            return Err(FileError::new(format!(
                "{nodes} nodes and {edges} edges are too many for one picture"
            ))
            .help(format!("SVG takes up to {MOST_NODES} nodes: draw a smaller setting, or write DOT")));
        };
        let boxes = spots.iter().map(outline).chain(frames.iter().flatten().copied());
        let all = boxes.reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]);
        let [left, top, right, bottom] = all.unwrap_or_default();
        let (x, y, width, height) =
            (left - MARGIN, top - MARGIN, right - left + 2.0 * MARGIN, bottom - top + 2.0 * MARGIN);
        let area = format!(r#"width="{width:.0}" height="{height:.0}""#);
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" {area} viewBox=\"{x:.0} {y:.0} {width:.0} {height:.0}\">\n\
             <title>{}</title>\n{HEAD}<rect x=\"{x:.0}\" y=\"{y:.0}\" {area} fill=\"#fff\"/>\n",
            xml_text(&self.title)
        );
        let mut labels = String::new();
        for (group, frame) in self.groups.iter().zip(frames) {
            let Some(frame) = frame else { continue };
            svg += &(rectangle("frame", frame, 6.0) + "\n");
            labels += &(text("label heading", frame[0] + 8.0, frame[1] + 12.0, &group.label) + "\n");
        }
        for ((edge, path), curve) in self.edges.iter().zip(&paths).zip(curves(&spots, &paths)) {
            let class = match edge.line {
                Line::Arrow => "edge",
                Line::Inhibitor => "edge inhibitor",
                Line::Dashed => "edge dashed",
            };
            svg += &format!("<path class=\"{class}\" d=\"{curve}\"/>\n");
            if !edge.label.is_empty() {
                let spot = &spots[path[path.len() / 2]];
                labels += &(text("label", spot.x, spot.y, &edge.label) + "\n");
            }
        }
        // Labels come after all the edges, so that no edge is drawn over one.
        svg += &labels;
        for (node, spot) in self.nodes.iter().zip(&spots) {
            let (class, radius) = match node.shape {
                Shape::Place => ("place", spot.height / 2.0),
                Shape::Timed => ("timed", 0.0),
                Shape::Immediate => ("immediate", 0.0),
                Shape::Part => ("part", 6.0),
            };
            svg += &format!("<g class=\"node {class}\">{}", rectangle("shape", outline(spot), radius));
            for (at, line) in node.label.lines().enumerate() {
                let y = outline(spot)[1] + 13.0 + 14.0 * at as f64;
                svg += &text(if at == 0 { "name" } else { "detail" }, spot.x, y, line);
            }
            svg += "</g>\n";
        }
        Ok(svg + "</svg>\n")
    }
}
