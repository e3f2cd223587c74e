//! Gives a diagram's nodes, bends and frames their positions.
//!
//! Nodes take the even rows. An edge has a bend in every row that it crosses, and one of them carries
//! its label.

use super::graph::{Diagram, Shape};
use super::grid::Grid;
use super::layers::layers;
use super::spot::{Spot, text_width};

const MOST_SPOTS: usize = 100_000;

pub(super) struct Layout {
    /// The nodes come first.
    pub(super) spots: Vec<Spot>,
    /// The spots of each edge, from end to end. The middle one has the label.
    pub(super) paths: Vec<Vec<usize>>,
    /// Left, top, right and bottom of each group that holds a node.
    pub(super) frames: Vec<Option<[f64; 4]>>,
}

/// `None` if there would be too many bends.
pub(super) fn layout(diagram: &Diagram) -> Option<Layout> {
    let layers = layers(diagram);
    let mut spots = Vec::from_iter(diagram.nodes.iter().zip(layers).map(|(node, layer)| {
        let widths =
            node.label.lines().enumerate().map(|(at, it)| text_width(it, if at == 0 { 13.0 } else { 11.0 }));
        let (width, height) = (widths.fold(10.0, f64::max), 14.0 * node.label.lines().count().max(1) as f64);
        let margin = if node.shape == Shape::Place { 26.0 } else { 14.0 };
        Spot {
            width: width + margin,
            height: height + 12.0,
            row: 2 * layer,
            group: node.group,
            ..Spot::default()
        }
    }));
    let mut paths = Vec::new();
    for edge in &diagram.edges {
        let (start, end) = (spots[edge.from].row, spots[edge.to].row);
        let inside = |group: &usize| diagram.around(spots[edge.to].group).any(|it| it == *group);
        // The bends belong to the innermost group that holds both ends, so they stay out of other frames.
        let group = diagram.around(spots[edge.from].group).find(inside);
        // An edge from a node to itself gets one bend, in the row below.
        let mut rows = Vec::from_iter(start.min(end) + 1..start.max(end).max(start.min(end) + 2));
        if end < start {
            rows.reverse();
        }
        let mut path = vec![edge.from];
        for (at, &row) in rows.iter().enumerate() {
            let labelled = at == rows.len() / 2 && !edge.label.is_empty();
            let (width, height) = if labelled { (text_width(&edge.label, 11.0), 14.0) } else { (0.0, 0.0) };
            path.push(spots.len());
            spots.push(Spot { width, height, row, group, ..Spot::default() });
        }
        path.push(edge.to);
        for pair in path.windows(2) {
            let down = usize::from(spots[pair[0]].row < spots[pair[1]].row);
            spots[pair[0]].linked[down].push(pair[1]);
            spots[pair[1]].linked[1 - down].push(pair[0]);
        }
        paths.push(path);
        if spots.len() > MOST_SPOTS {
            return None;
        }
    }
    let mut grid = Grid::new(diagram, spots);
    grid.untangle(&paths);
    let sides = grid.straighten();
    let frames = grid.stack(&sides);
    Some(Layout { spots: grid.spots, paths, frames })
}
