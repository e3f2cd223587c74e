//! Orders and places the spots of each row.
//!
//! Rounds of sorting by the neighbours' mean position remove crossings. Then each spot is drawn towards its
//! neighbours, as far as the order in its row and the frames allow.

use super::graph::Diagram;
use super::spot::{Spot, text_width};

const GAP: f64 = 14.0;
const PADDING: f64 = 10.0;
const HEADER: f64 = 24.0;
/// As shares of an edge's pull within one group. They keep groups narrow and long edges near the rest.
const PULL_ACROSS_FRAMES: f64 = 0.2;
const PULL_TO_MIDDLE: f64 = 0.05;

pub(super) struct Grid<'a> {
    diagram: &'a Diagram,
    pub(super) spots: Vec<Spot>,
    rows: Vec<Vec<usize>>,
    /// The first and last row of each group that holds anything.
    spans: Vec<Option<(usize, usize)>>,
}

/// The second of two positions is at least this far to the right of the first. Positions are numbered:
/// the spots, and then the left and right side of each group.
type Rule = (usize, usize, f64);

impl<'a> Grid<'a> {
    pub(super) fn new(diagram: &'a Diagram, mut spots: Vec<Spot>) -> Grid<'a> {
        let mut rows = vec![Vec::new(); spots.iter().map(|spot| spot.row + 1).max().unwrap_or(0)];
        let mut spans = vec![None::<(usize, usize)>; diagram.groups.len()];
        for (number, spot) in spots.iter_mut().enumerate() {
            spot.x = 100.0 * rows[spot.row].len() as f64;
            rows[spot.row].push(number);
            for group in diagram.around(spot.group) {
                let (first, last) = spans[group].unwrap_or((spot.row, spot.row));
                spans[group] = Some((first.min(spot.row), last.max(spot.row)));
            }
        }
        Grid { diagram, spots, rows, spans }
    }

    fn mean_of<'b>(&self, spots: impl Iterator<Item = &'b usize>) -> Option<f64> {
        let (sum, count) = spots.fold((0.0, 0.0), |(sum, count), &it| (sum + self.spots[it].x, count + 1.0));
        (count > 0.0).then(|| sum / count)
    }

    /// Orders each row by position, keeping each group together and on the same side of its siblings.
    fn rules(&self) -> Vec<Rule> {
        let (groups, count) = (&self.diagram.groups, self.spots.len());
        // A group has one position for all rows, so two groups cannot change sides from one row to the next.
        let mut middles = vec![(0.0, 0.0); groups.len()];
        for spot in &self.spots {
            for group in self.diagram.around(spot.group) {
                middles[group] = (middles[group].0 + spot.x, middles[group].1 + 1.0);
            }
        }
        let mut rules = Vec::new();
        for (row, spots) in self.rows.iter().enumerate() {
            // Each member of the row: what holds it, its position, its two sides, and its half width.
            let spots = spots
                .iter()
                .map(|&at| (self.spots[at].group, self.spots[at].x, at, at, self.spots[at].width / 2.0));
            let present =
                (0..groups.len()).filter(|&it| self.spans[it].is_some_and(|(a, b)| (a..=b).contains(&row)));
            let frames = present.map(|it| {
                (groups[it].parent, middles[it].0 / middles[it].1, count + 2 * it, count + 2 * it + 1, 0.0)
            });
            let mut members = Vec::from_iter(spots.chain(frames));
            members.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            for siblings in members.chunk_by(|a, b| a.0 == b.0) {
                rules.extend(
                    siblings.windows(2).map(|pair| (pair[0].3, pair[1].2, pair[0].4 + GAP + pair[1].4)),
                );
                if let (first @ (Some(group), ..), last) = (siblings[0], siblings[siblings.len() - 1]) {
                    rules.push((count + 2 * group, first.2, first.4 + PADDING));
                    rules.push((last.3, count + 2 * group + 1, last.4 + PADDING));
                }
            }
        }
        let wide = |(at, group): (usize, &super::graph::Group)| {
            (count + 2 * at, count + 2 * at + 1, text_width(&group.label, 12.0) + 2.0 * PADDING)
        };
        rules.extend(groups.iter().enumerate().map(wide));
        in_order(rules, count + 2 * groups.len())
    }

    /// Moves the spots little, so that `rules` hold, and gives the sides of the groups.
    fn obey(&mut self, rules: &[Rule]) -> Vec<f64> {
        let count = self.spots.len();
        let mut wanted = Vec::from_iter(self.spots.iter().map(|spot| spot.x));
        wanted.extend(
            self.spans.iter().flat_map(|span| if span.is_some() { [f64::MAX, f64::MIN] } else { [0.0; 2] }),
        );
        for spot in &self.spots {
            for (depth, group) in self.diagram.around(spot.group).enumerate() {
                let (left, reach) = (count + 2 * group, spot.width / 2.0 + PADDING * (depth + 1) as f64);
                wanted[left] = wanted[left].min(spot.x - reach);
                wanted[left + 1] = wanted[left + 1].max(spot.x + reach);
            }
        }
        // Pushing only right and pushing only left each satisfy the rules, and so their mean does.
        let (mut right, mut left) = (wanted.clone(), wanted);
        rules.iter().for_each(|&(a, b, gap)| right[b] = right[b].max(right[a] + gap));
        rules.iter().rev().for_each(|&(a, b, gap)| left[a] = left[a].min(left[b] - gap));
        let mut means = right.iter().zip(&left).map(|(right, left)| right.midpoint(*left));
        self.spots.iter_mut().zip(&mut means).for_each(|(spot, x)| spot.x = x);
        means.collect()
    }

    fn crossings(&self) -> usize {
        let in_row = |row: &Vec<usize>| {
            let ends = |&upper: &usize| {
                self.spots[upper].linked[1]
                    .iter()
                    .map(move |&lower| (self.spots[upper].x, self.spots[lower].x))
            };
            let mut ends = Vec::from_iter(row.iter().flat_map(ends));
            ends.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
            // In the order of their upper ends, an edge crosses each earlier one whose lower end lies further
            // right.
            let mut passed = Vec::new();
            let crossed = ends.iter().map(|&(_, lower)| {
                let at = passed.partition_point(|&it| it <= lower);
                passed.insert(at, lower);
                passed.len() - 1 - at
            });
            crossed.sum::<usize>()
        };
        self.rows.iter().map(in_row).sum()
    }

    pub(super) fn untangle(&mut self, paths: &[Vec<usize>]) {
        let (mut best, framed) = ((usize::MAX, Vec::new()), !self.spans.is_empty());
        for round in 0..24 {
            // Rounds go down and up in turn. One can make things worse, so the best is kept.
            let side = round % 2;
            for at in 0..self.rows.len() {
                let row = if side == 0 { at } else { self.rows.len() - 1 - at };
                for &spot in &self.rows[row] {
                    // A little of the old position keeps the order of spots with the same neighbours.
                    let old = self.spots[spot].x;
                    self.spots[spot].x =
                        0.99 * self.mean_of(self.spots[spot].linked[side].iter()).unwrap_or(old) + 0.01 * old;
                }
                self.spread(row);
            }
            // An edge that passes frames keeps to one side of each.
            for bends in paths.iter().filter(|_| framed).map(|it| &it[1..it.len() - 1]) {
                let mean = self.mean_of(bends.iter()).unwrap_or(0.0);
                bends.iter().for_each(|&bend| self.spots[bend].x = mean);
            }
            self.obey(&self.rules());
            if self.crossings() < best.0 {
                best = (self.crossings(), Vec::from_iter(self.spots.iter().map(|spot| spot.x)));
            }
        }
        self.spots.iter_mut().zip(best.1).for_each(|(spot, x)| spot.x = x);
    }

    /// Parts the spots of a row that have come too close, so that the next row can tell them apart.
    fn spread(&mut self, row: usize) {
        let mut order = self.rows[row].clone();
        order.sort_by(|&a, &b| self.spots[a].x.total_cmp(&self.spots[b].x));
        let before = self.mean_of(order.iter()).unwrap_or(0.0);
        for pair in order.windows(2) {
            let least =
                self.spots[pair[0]].x + GAP + self.spots[pair[0]].width.midpoint(self.spots[pair[1]].width);
            self.spots[pair[1]].x = self.spots[pair[1]].x.max(least);
        }
        // The spots were pushed only to the right, so the row is moved back to keep its middle.
        let shift = before - self.mean_of(order.iter()).unwrap_or(0.0);
        order.iter().for_each(|&spot| self.spots[spot].x += shift);
    }

    pub(super) fn straighten(&mut self) -> Vec<f64> {
        let rules = self.rules();
        // The order is in the rules now. Pulls are slow to close wide gaps, so all starts close together.
        self.spots.iter_mut().for_each(|spot| spot.x = 0.0);
        self.obey(&rules);
        for _ in 0..300 {
            let mut middles = vec![(0.0, 0.0); self.spans.len() + 1];
            let own = |spot: &Spot| spot.group.map_or(0, |group| group + 1);
            for spot in &self.spots {
                middles[own(spot)] = (middles[own(spot)].0 + spot.x, middles[own(spot)].1 + 1.0);
            }
            for at in 0..self.spots.len() {
                let spot = &self.spots[at];
                let pulls =
                    spot.linked.iter().flatten().map(|&other| &self.spots[other]).map(|other| {
                        (other.x, if other.group == spot.group { 1.0 } else { PULL_ACROSS_FRAMES })
                    });
                let middle = middles[own(spot)].0 / middles[own(spot)].1;
                let (sum, weight) = pulls
                    .fold((PULL_TO_MIDDLE * middle, PULL_TO_MIDDLE), |all, (x, weight)| {
                        (all.0 + weight * x, all.1 + weight)
                    });
                self.spots[at].x = sum / weight;
            }
            self.obey(&rules);
        }
        self.obey(&rules)
    }

    /// Gives the rows their heights, with room for the frames that begin and end at each.
    pub(super) fn stack(&mut self, sides: &[f64]) -> Vec<Option<[f64; 4]>> {
        // How many frames, its own included, begin at a group's first row and end at its last.
        let mut nested = vec![[1.0f64; 2]; self.spans.len()];
        let mut room = vec![[0.0f64; 2]; self.rows.len()];
        for (group, span) in self.spans.iter().enumerate().rev() {
            let Some((first, last)) = *span else { continue };
            room[first][0] = room[first][0].max(nested[group][0] * HEADER);
            room[last][1] = room[last][1].max(nested[group][1] * PADDING);
            if let Some(parent) = self.diagram.groups[group].parent {
                for end in (0..2).filter(|&end| {
                    self.spans[parent].is_some_and(|it| [it.0, it.1][end] == [first, last][end])
                }) {
                    nested[parent][end] = nested[parent][end].max(nested[group][end] + 1.0);
                }
            }
        }
        let (mut y, mut extents) = (0.0, Vec::new());
        for (row, [over, under]) in self.rows.iter().zip(room) {
            let height = row.iter().map(|&spot| self.spots[spot].height).fold(0.0, f64::max);
            y += over;
            for &spot in row {
                (self.spots[spot].y, self.spots[spot].row_height) = (y + height / 2.0, height);
            }
            extents.push((y, y + height));
            // Edges that go far sideways need more height to be told apart.
            let slants =
                row.iter().flat_map(|&it| self.spots[it].linked[1].iter().map(move |&lower| (it, lower)));
            let slant = slants
                .map(|(upper, lower)| (self.spots[upper].x - self.spots[lower].x).abs())
                .fold(0.0, f64::max);
            y += height + under + (slant / 6.0).clamp(16.0, 48.0);
        }
        let frame = |(group, span): (usize, &Option<(usize, usize)>)| {
            let [over, under] = nested[group];
            span.map(|(first, last)| {
                [
                    sides[2 * group],
                    extents[first].0 - over * HEADER,
                    sides[2 * group + 1],
                    extents[last].1 + under * PADDING,
                ]
            })
        };
        self.spans.iter().enumerate().map(frame).collect()
    }
}

/// The rules, each after all that bear on its first position.
fn in_order(rules: Vec<Rule>, positions: usize) -> Vec<Rule> {
    let (mut from, mut waiting) = (vec![Vec::new(); positions], vec![0usize; positions]);
    for rule in rules {
        waiting[rule.1] += 1;
        from[rule.0].push(rule);
    }
    let mut ready = Vec::from_iter((0..positions).filter(|&it| waiting[it] == 0));
    let mut ordered = Vec::new();
    while let Some(position) = ready.pop() {
        for &rule in &from[position] {
            ordered.push(rule);
            waiting[rule.1] -= 1;
            ready.extend((waiting[rule.1] == 0).then_some(rule.1));
        }
    }
    ordered
}
