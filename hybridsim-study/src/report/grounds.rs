//! What the numbers of a section with several columns rest on, as one table.

use std::collections::{BTreeMap, BTreeSet};

use hybridsim_core::stats::{Basis, Doubt, Estimate};

use super::section::{Body, Section, metrics, number};

/// The least and the greatest, or the one value, or nothing.
fn range(values: impl Iterator<Item = f64>) -> String {
    match values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) {
        Some((least, most)) if least == most => number(least),
        Some((least, most)) => format!("{} to {}", number(least), number(most)),
        None => String::new(),
    }
}

impl Section {
    /// A header, then a row for each metric with its range over the columns. A single column has this beside
    /// its numbers, and then there is nothing.
    pub(super) fn grounds(&self) -> Option<Vec<Vec<String>>> {
        let reports = if matches!(self.body, Body::Intervals(_)) { Vec::new() } else { self.reports() };
        let mut estimates = BTreeMap::<&str, Vec<Estimate>>::new();
        for (name, estimate) in reports.iter().flat_map(|report| report.iter()) {
            estimates.entry(name).or_default().extend(estimate);
        }
        let header = ["from", "observations", "runs with data", "unfinished", "in doubt (*)"];
        let mut rows = vec![Vec::from(header.map(str::to_owned))];
        for name in metrics(reports.iter().copied()) {
            let column = |of: fn(Basis) -> Option<u64>| {
                range(estimates[name].iter().filter_map(|it| Some(of(it.basis()?)? as f64)))
            };
            let doubts = BTreeSet::from_iter(estimates[name].iter().flat_map(Estimate::doubts));
            let doubts = Vec::from_iter(doubts.into_iter().map(Doubt::name)).join(", ");
            let cells = [
                column(|it| it.observations),
                column(|it| Some(it.runs)),
                column(|it| Some(it.unfinished)),
                doubts,
            ];
            if cells.iter().any(|cell| !cell.is_empty()) {
                rows.push([name.to_owned()].into_iter().chain(cells).collect());
            }
        }
        // A column that is empty or zero for every metric is left out.
        let used = [0, 1, 2, 3, 4].map(|at| rows[1..].iter().any(|row| !matches!(&*row[at], "" | "0")));
        for row in &mut rows {
            let mut used = used.iter();
            row.retain(|_| used.next() == Some(&true));
        }
        (rows.len() > 1).then_some(rows)
    }
}
