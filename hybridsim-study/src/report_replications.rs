//! A study's replications as a table, for data frames.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use hybridsim_core::stats::Report;
use hybridsim_files::hooks::csv_inert;

use crate::experiment::{DesignPoint, Results};
use crate::report::{SaveError, save_text};

/// The names in the order in which they first appear.
fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = BTreeSet::new();
    names.filter(|name| seen.insert(*name)).collect()
}

impl Results {
    /// CSV with a header and a row for each replication that is [kept](crate::Study::keep), failed ones too.
    ///
    /// The columns are `point`, `replication`, `seed` and `error`, then the parameters, then the metrics. A mean
    /// of observations or over time is followed by `NAME [weight]`, by which its runs are pooled. So the
    /// weighted mean of a column is the estimate in the study's table.
    pub fn replications_csv(&self) -> String {
        let points = self.points();
        let parameters = distinct(points.iter().flat_map(|point| point.parameters().iter()).map(|it| it.0));
        let metrics = distinct(points.iter().flat_map(|point| point.report().iter()).map(|it| it.0));
        let pooled = points.iter().flat_map(|point| point.snapshots().iter());
        let weighted = BTreeSet::from_iter(
            pooled.filter(|it| it.1.estimate().and_then(|it| it.weight()).is_some()).map(|it| it.0),
        );

        let mut header = Vec::from(["point", "replication", "seed", "error"].map(str::to_owned));
        header.extend(parameters.iter().map(|name| csv_inert(name)));
        for name in &metrics {
            header.push(csv_inert(name));
            header.extend(weighted.contains(name).then(|| csv_inert(&format!("{name} [weight]"))));
        }
        // A parameter or a metric may be called `seed` too, and a data frame needs distinct names.
        let mut taken = BTreeSet::new();
        for name in &mut header {
            while !taken.insert(name.clone()) {
                *name += "_";
            }
        }

        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(header).expect("memory takes any row");
        let (none, digits) =
            (Report::new(), |value: Option<f64>| value.map(|it| format!("{it:?}")).unwrap_or_default());
        for (place, point) in points.iter().enumerate() {
            let values = BTreeMap::from_iter(point.parameters().iter());
            for (number, (seed, error, report)) in rows(point, &none) {
                let mut row = vec![place.to_string(), number.to_string(), seed.to_string(), csv_inert(error)];
                row.extend(
                    parameters.iter().map(|name| values.get(name).map(f64::to_string).unwrap_or_default()),
                );
                let own = BTreeMap::from_iter(report.iter());
                for name in &metrics {
                    let estimate = own.get(name).copied().flatten();
                    row.push(digits(estimate.map(|it| it.mean)));
                    row.extend(weighted.contains(name).then(|| digits(estimate.and_then(|it| it.weight()))));
                }
                writer.write_record(row).expect("memory takes any row");
            }
        }
        String::from_utf8(writer.into_inner().expect("memory takes any row")).expect("the cells were text")
    }

    /// Writes [`replications_csv`](Self::replications_csv). An earlier file is replaced only by a complete one.
    pub fn save_replications(&self, path: impl AsRef<Path>) -> Result<(), SaveError> {
        save_text(path.as_ref(), &self.replications_csv())
    }
}

/// Each replication's seed, error and metrics, by its number.
fn rows<'a>(point: &'a DesignPoint, none: &'a Report) -> BTreeMap<u64, (u64, &'a str, &'a Report)> {
    let ran = point.replications().iter().map(|it| (it.number, (it.seed, "", &it.metrics)));
    ran.chain(point.failures().iter().map(|it| (it.number, (it.seed, &*it.message, none)))).collect()
}
