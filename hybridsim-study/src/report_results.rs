//! A study's results as a document.

use hybridsim_core::stats::Estimate;

use crate::experiment::{DesignPoint, Results, Warning};
use crate::report::{Document, Section, without_hours};

fn length(point: &DesignPoint, seconds: f64) -> String {
    if point.ran() == 0 { "none".to_owned() } else { seconds.to_string() }
}

impl Results {
    /// The estimates, histograms, series, metrics by hour, warnings and failures, to print or [save](Document::save).
    ///
    /// Design points that differ in one parameter make a sweep, and any others stand side by side.
    ///
    /// Failures whose messages differ only in times and numbers are taken to have one cause. The document tells
    /// of each cause once, with how often it struck at each design point and the first case in full.
    pub fn document(&self) -> Document {
        let points = self.points();
        let varied = self.varied();
        let fixed = |name: &str| !varied.contains(name);
        let varying = |point: &DesignPoint| {
            Vec::from_iter(
                point
                    .parameters()
                    .iter()
                    .filter(|one| !fixed(one.0))
                    .map(|(name, value)| (name.to_owned(), value)),
            )
        };
        let label = |point: &DesignPoint| point.label(&varied);
        let at =
            |point, text: String| if points.len() == 1 { text } else { format!("{}: {text}", label(point)) };
        let each = |of: fn(&DesignPoint) -> String| {
            let all = Vec::from_iter(points.iter().map(of));
            if all.iter().all(|one| *one == all[0]) { all[0].clone() } else { all.join(", ") }
        };

        let mut document =
            Document::new(if self.name().is_empty() { "Study" } else { self.name() }, self.seed())
                .parameter("replications", each(|point| point.ran().to_string()));
        let unit = points.iter().find_map(|point| point.snapshots().time_unit());
        if let Some(start) = &points[0].start {
            document = document.parameter("start", start);
        }
        if points[0].confidence() != 0.95 {
            document = document.parameter("confidence", points[0].confidence());
        }
        if points.iter().any(|point| point.horizon().is_some() || point.warm_up() > 0.0) {
            document = document.length("warm-up", each(|point| length(point, point.warm_up())), unit);
        }
        if points[0].horizon().is_some() {
            document =
                document.length("horizon", each(|point| length(point, point.horizon().unwrap_or(0.0))), unit);
        }
        for (name, value) in points[0].parameters().iter().filter(|one| fixed(one.0)) {
            document = document.parameter(name, value);
        }

        let first = varying(&points[0]);
        let swept = |point: &DesignPoint| match (&first[..], &varying(point)[..]) {
            ([(name, _)], [(own, value)]) if own == name => Some((*value, without_hours(point.report()))),
            _ => None,
        };
        document = document.section(match (points, points.iter().map(swept).collect::<Option<Vec<_>>>()) {
            ([point], _) => Section::intervals("Metrics", &without_hours(point.report())),
            (_, Some(sweep)) => Section::sweep("Metrics", &first[0].0, sweep),
            _ => Section::side_by_side(
                "Metrics",
                points.iter().map(|point| (label(point), without_hours(point.report()))),
            ),
        });
        // A design that has no estimates leaves nothing out of them, and its cause of failure says all.
        let estimated = || points.iter().filter(|point| point.ran() != 0 || point.failures().is_empty());
        let failed: usize = estimated().map(|point| point.failures().len()).sum();
        let of = failed + estimated().map(|point| point.ran() as usize).sum::<usize>();
        document = document
            .warnings((failed > 0).then_some(Warning::LeftOut { failed, of }))
            .warnings(self.causes_of_failure());
        for point in estimated() {
            let others = point.warnings().iter().filter(|it| !matches!(it, Warning::LeftOut { .. }));
            document = document.warnings(others.map(|warning| at(point, warning.to_string())));
            if let Some(hours) = Section::by_hour(at(point, "By hour of the day".to_owned()), point.report())
            {
                document = document.section(hours);
            }
            for (name, snapshot) in point.snapshots().iter() {
                let like = snapshot.estimate().unwrap_or(Estimate::exact(0.0));
                if let Some(frequencies) = snapshot.frequencies() {
                    document = document.section(
                        Section::histogram(at(point, name.to_owned()), frequencies)
                            .across_time(unit.filter(|_| like.is_time())),
                    );
                }
                if let Some(points) = snapshot.points().filter(|points| !points.is_empty()) {
                    document =
                        document.section(Section::series_like(at(point, name.to_owned()), points, like));
                }
            }
        }
        document
    }

    /// Each design point's metrics less another's, [paired](DesignPoint::minus) by seed. The other is the point
    /// before in a sweep of one parameter, and otherwise the first.
    pub fn differences(&self) -> Section {
        let (varied, points) =
            (self.varied(), Vec::from_iter(self.points().iter().filter(|point| point.ran() != 0)));
        let columns = points.iter().zip(points.iter().skip(1)).map(|(before, point)| {
            let baseline = if varied.len() == 1 { before } else { &points[0] };
            (format!("{} less {}", point.label(&varied), baseline.label(&varied)), point.less(baseline))
        });
        let mut section = Section::side_by_side("Paired differences", columns);
        section.of_differences = true;
        section
    }
}
