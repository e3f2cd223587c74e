//! Turns the paths of a layout into curves, each with its own place on its nodes.

use std::collections::BTreeMap;

use super::spot::Spot;

const ARROW: f64 = 7.0;
const PORT_GAP: f64 = 14.0;

/// The spots that a path must pass. Every other bend lies between rows of nodes, and counts only if it has
/// the label or makes a loop.
fn held<'s>(spots: &'s [Spot], path: &[usize]) -> Vec<&'s Spot> {
    let is_loop = path[0] == path[path.len() - 1];
    let all = path.iter().map(|&spot| &spots[spot]).enumerate();
    all.filter(|(at, spot)| at % 2 == 0 || spot.width > 0.0 || is_loop).map(|(_, spot)| spot).collect()
}

/// Where each path leaves its first node and meets its last. Those on one side of a node lie in the order
/// in which they go away.
fn ports(spots: &[Spot], paths: &[Vec<usize>]) -> Vec<[f64; 2]> {
    let mut sides = BTreeMap::<_, Vec<_>>::new();
    for (edge, path) in paths.iter().enumerate() {
        let held = held(spots, path);
        for (end, node, next) in [(0, path[0], held[1]), (1, path[path.len() - 1], held[held.len() - 2])] {
            sides.entry((node, next.y > spots[node].y)).or_default().push((next.x, edge, end));
        }
    }
    let mut ports = vec![[0.0; 2]; paths.len()];
    for ((node, _), mut ends) in sides {
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        let Spot { x, width, height, .. } = spots[node];
        let (room, gaps) = ((width - 0.6 * height).max(2.0), (ends.len() - 1) as f64);
        let gap = PORT_GAP.min(room / gaps);
        let (wanted, slack) = (ends.iter().map(|end| end.0).sum::<f64>() / (gaps + 1.0), room - gap * gaps);
        // The ends lean towards where their edges go, as far as the node has room.
        let first = x + (wanted - x).max(-slack / 2.0).min(slack / 2.0) - gap * gaps / 2.0;
        for (at, (_, edge, end)) in ends.into_iter().enumerate() {
            ports[edge][end] = first + gap * at as f64;
        }
    }
    ports
}

/// The data of an SVG path for each edge. It runs straight through each row of nodes, and so cannot touch
/// one, and turns between them.
pub(super) fn curves(spots: &[Spot], paths: &[Vec<usize>]) -> Vec<String> {
    let curve = |(path, [from, to]): (&Vec<usize>, [f64; 2])| {
        let held = held(spots, path);
        let (first, last) = (held[0], held[held.len() - 1]);
        let down = (held[1].y - first.y).signum();
        let top = first.y + down * first.height / 2.0;
        if path[0] == path[path.len() - 1] {
            let (left, right, y) = (from - 12.0, to + 12.0, held[1].y + 6.0);
            return format!("M{from:.1} {top:.1}C{left:.1} {y:.1} {right:.1} {y:.1} {to:.1} {top:.1}");
        }
        let row = |spot: &Spot| [-down, down].map(|side| spot.y + side * spot.row_height / 2.0);
        // The last stretch is straight, for the arrowhead.
        let arrival = (to, [row(last)[0] - down * ARROW, last.y - down * last.height / 2.0]);
        let bends = held[1..held.len() - 1].iter().map(|bend| (bend.x, row(bend)));
        let (mut x, mut y) = (from, row(first)[1]);
        let mut curve = format!("M{x:.1} {top:.1}V{y:.1}");
        for (next, [enters, leaves]) in bends.chain([arrival]) {
            let middle = y.midpoint(enters);
            curve += &format!("C{x:.1} {middle:.1} {next:.1} {middle:.1} {next:.1} {enters:.1}V{leaves:.1}");
            (x, y) = (next, leaves);
        }
        curve
    };
    paths.iter().zip(ports(spots, paths)).map(curve).collect()
}
