//! One part of a document: its numbers, and how they are laid out as a table.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use hybridsim_core::TimeUnit;
use hybridsim_core::stats::{Estimate, Frequencies, Point, Points, Report};

/// A titled part of a [`Document`](super::Document): a table, and in a page its plots.
///
/// | Constructor | Shows | Plot |
/// |---|---|---|
/// | [`intervals`](Self::intervals) | The metrics of one report | Each on its own axis from zero |
/// | [`side_by_side`](Self::side_by_side) | Named reports, such as stages or designs | One for each metric |
/// | [`sweep`](Self::sweep) | Reports against a parameter | A curve for each metric |
/// | [`by_hour`](Self::by_hour) | A report's metrics for each hour of the day | A curve for each metric |
/// | [`histogram`](Self::histogram) | A histogram's frequencies | Bars of equal width, so logarithmic bins give a logarithmic axis |
/// | [`series`](Self::series) | A series' points | A curve |
/// | [`table`](Self::table) | Text, such as verdicts | None |
///
/// A section of one report shows beside each number what it rests on, such as its count of observations. A
/// section of several reports shows that in a second table, and marks an estimate that is in doubt with `*`.
///
/// Times and rates are shown in the simulation's unit. If the bins or the parameter of your own section are
/// seconds, say so with [`across_time`](Self::across_time).
///
/// ```
/// use hybridsim_core::stats::{Estimate, Report};
/// use hybridsim_study::report::{Document, Section};
///
/// let at = |load: f64| (load, Report::from_iter([("wait", Estimate::exact(load / (1.0 - load)))]));
/// let document = Document::unseeded("Waits").section(Section::sweep("By load", "load", [0.5, 0.8].map(at)));
/// assert!(document.to_json().contains("wait[load=0.5]"));
/// ```
#[derive(Clone, Debug)]
pub struct Section {
    pub(super) title: String,
    pub(super) notes: Vec<String>,
    pub(super) body: Body,
    /// Its numbers are differences, which a program must not take for the metrics of a design.
    pub(crate) of_differences: bool,
    /// Its bins or its parameter's values are times, which are shown in this.
    pub(super) across: Option<TimeUnit>,
    pub(super) axis: SweepAxis,
}

/// What the parameter of a sweep is, which decides how its plots are drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SweepAxis {
    /// Any number. The axis ends on round values.
    Numbers,
    /// The hour of the day. The axis runs from 0 to 24, whichever hours have data.
    Day,
    /// A quantile of some data, against which the metrics are drawn as Q-Q plots.
    Quantiles,
}

#[derive(Clone, Debug)]
pub(super) enum Body {
    Intervals(Report),
    Columns(Vec<(String, Report)>),
    Sweep(String, Vec<(f64, Report)>),
    /// Each bin's share of the weight, with underflow first and overflow last.
    Histogram(Vec<(Range<f64>, f64)>),
    /// The header, then the rows.
    Table(Vec<Vec<String>>),
}

/// The name of the parameter in Q-Q plots, which are stored as a sweep.
pub(super) const OBSERVED: &str = "observed quantile";

/// One number of a section. `case` is the column, point or bin, if there are several.
pub(super) struct Entry {
    pub metric: String,
    pub case: Option<String>,
    pub estimate: Option<Estimate>,
}

impl Section {
    pub(super) fn new(title: impl Into<String>, body: Body) -> Section {
        Section {
            title: title.into(),
            notes: Vec::new(),
            body,
            of_differences: false,
            across: None,
            axis: SweepAxis::Numbers,
        }
    }

    /// Metrics with their intervals.
    pub fn intervals(title: impl Into<String>, report: &Report) -> Section {
        Section::new(title, Body::Intervals(report.clone()))
    }

    /// The same metrics in several named columns, such as stages, designs or the parameters of a
    /// gradient. A column may lack some of the metrics.
    pub fn side_by_side(
        title: impl Into<String>,
        columns: impl IntoIterator<Item = (impl Into<String>, Report)>,
    ) -> Section {
        let columns = columns.into_iter().map(|(name, report)| (name.into(), report));
        Section::new(title, Body::Columns(columns.collect()))
    }

    /// Metrics against the values of one parameter.
    pub fn sweep(
        title: impl Into<String>,
        parameter: impl Into<String>,
        points: impl IntoIterator<Item = (f64, Report)>,
    ) -> Section {
        let mut points = Vec::from_iter(points);
        points.sort_by(|left, right| left.0.total_cmp(&right.0));
        Section::new(title, Body::Sweep(parameter.into(), points))
    }

    /// Q-Q plots: each point has a quantile of the data, and as its metrics the same quantile of some distributions.
    pub fn quantile_plots(
        title: impl Into<String>,
        points: impl IntoIterator<Item = (f64, Report)>,
    ) -> Section {
        Section { axis: SweepAxis::Quantiles, ..Section::sweep(title, OBSERVED, points) }
    }

    /// The share of the weight in each bin, and beyond each end.
    pub fn histogram(title: impl Into<String>, frequencies: &Frequencies) -> Section {
        let mut bins = Vec::from_iter(frequencies.iter());
        let (low, high) = (bins[0].0.start, bins[bins.len() - 1].0.end);
        bins.insert(0, (f64::NEG_INFINITY..low, frequencies.underflow()));
        bins.push((high..f64::INFINITY, frequencies.overflow()));
        let total = frequencies.total();
        bins.iter_mut().for_each(|bin| bin.1 /= total);
        Section::new(title, Body::Histogram(bins))
    }

    /// A series against time, as its means in up to 50 equal spans.
    pub fn series(title: impl Into<String>, points: &Points) -> Section {
        Section::series_like(title, points, Estimate::exact(0.0))
    }

    /// The same for values that are the kind of quantity that `like` is.
    pub(crate) fn series_like(title: impl Into<String>, points: &Points, like: Estimate) -> Section {
        const SPANS: f64 = 50.0;
        let middle = |point: &Point| point.start().as_secs_f64().midpoint(point.end().as_secs_f64());
        let (first, last) = (points.first().map_or(0.0, middle), points.last().map_or(0.0, middle));
        let span = |point: &Point| (SPANS * (middle(point) - first) / (last - first)).min(SPANS - 1.0) as u32;
        let spans = points.chunk_by(|a, b| span(a) == span(b)).map(|points| {
            let mean = |of: &dyn Fn(&Point) -> f64| {
                let count: u64 = points.iter().map(Point::count).sum();
                points.iter().map(|point| of(point) * point.count() as f64).sum::<f64>() / count as f64
            };
            (mean(&middle), Report::from_iter([("mean", Estimate::exact(mean(&Point::mean)).like(like))]))
        });
        Section::sweep(title, "time", spans).across_time(like.time_unit())
    }

    /// Text under a header, such as verdicts. Short rows are filled with empty cells.
    pub fn table(
        title: impl Into<String>,
        header: impl IntoIterator<Item = impl Into<String>>,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<String>>>,
    ) -> Section {
        let mut all = vec![Vec::from_iter(header.into_iter().map(Into::into))];
        all.extend(rows.into_iter().map(|row| row.into_iter().map(Into::into).collect()));
        let width = all.iter().map(Vec::len).max().unwrap_or(0);
        all.iter_mut().for_each(|row| row.resize(width, String::new()));
        Section::new(title, Body::Table(all))
    }

    /// Adds a sentence under the title.
    #[must_use]
    pub fn note(mut self, text: impl Into<String>) -> Section {
        self.notes.push(text.into());
        self
    }

    /// Says that the bins of a histogram, or the parameter's values in a sweep or a series, are seconds. People
    /// are shown them in `unit`.
    #[must_use]
    pub fn across_time(self, unit: impl Into<Option<TimeUnit>>) -> Section {
        Section { across: unit.into(), ..self }
    }

    /// A bin's edge or a parameter's value as it is shown.
    pub(super) fn along(&self, value: f64) -> f64 {
        value / self.across.map_or(1.0, TimeUnit::seconds)
    }

    /// `name`, with the unit of what it stands for.
    pub(super) fn axis_name(&self, name: &str) -> String {
        self.across.map_or(name.to_owned(), |unit| format!("{name} ({unit})"))
    }

    pub(super) fn entries(&self) -> Vec<Entry> {
        let of = |case: Option<String>, report: &Report| {
            let entry =
                |(metric, estimate): (&str, _)| Entry { metric: metric.into(), case: case.clone(), estimate };
            Vec::from_iter(report.iter().map(entry))
        };
        match &self.body {
            Body::Intervals(report) => of(None, report),
            Body::Columns(all) => {
                all.iter().flat_map(|(name, report)| of(Some(name.clone()), report)).collect()
            }
            Body::Sweep(name, all) => {
                all.iter().flat_map(|(x, report)| of(Some(format!("{name}={x}")), report)).collect()
            }
            Body::Histogram(bins) => Vec::from_iter(bins.iter().map(|(bin, share)| Entry {
                metric: "share".into(),
                case: Some(format!("[{}, {})", bin.start, bin.end)),
                estimate: share.is_finite().then(|| Estimate::exact(*share)),
            })),
            Body::Table(_) => Vec::new(),
        }
    }

    pub(super) fn reports(&self) -> Vec<&Report> {
        match &self.body {
            Body::Intervals(report) => vec![report],
            Body::Columns(all) => all.iter().map(|column| &column.1).collect(),
            Body::Sweep(_, all) => all.iter().map(|point| &point.1).collect(),
            Body::Histogram(_) | Body::Table(_) => Vec::new(),
        }
    }

    /// The table for people: a header, then rows of its length.
    pub(super) fn rows(&self) -> Vec<Vec<String>> {
        let cell = |estimate: Option<Estimate>| match estimate {
            Some(it) if it.doubts().next().is_some() && !matches!(self.body, Body::Intervals(_)) => {
                format!("{it} *")
            }
            Some(it) => it.to_string(),
            None => "empty".into(),
        };
        let across = |corner: &str, columns: Vec<(String, &Report)>| {
            let mut rows = vec![vec![corner.to_owned()]];
            rows.extend(
                metrics(columns.iter().map(|column| column.1)).iter().map(|name| vec![(*name).to_owned()]),
            );
            for (name, report) in columns {
                rows[0].push(name);
                let by_name = BTreeMap::from_iter(report.iter());
                for row in &mut rows[1..] {
                    row.push(by_name.get(row[0].as_str()).map_or("-".into(), |&estimate| cell(estimate)));
                }
            }
            rows
        };
        // A row for each case reads best, until the metrics are too many to stand side by side.
        let turned = |rows: Vec<Vec<String>>| match rows[0].len() - 1 {
            cases if rows.len() > cases.max(6) + 1 => rows,
            cases => (0..=cases).map(|case| rows.iter().map(|row| row[case].clone()).collect()).collect(),
        };
        match &self.body {
            Body::Intervals(report) => {
                let exact = report.iter().filter_map(|row| row.1).all(|it| it.half_width.is_none());
                let title =
                    if exact { "value".into() } else { format!("mean ± {}", report.confidence_text()) };
                let mut rows = across("metric", vec![(title, report)]);
                let grounds =
                    Vec::from_iter(report.iter().map(|row| row.1.map(|it| it.grounds()).unwrap_or_default()));
                if grounds.iter().any(|text| !text.is_empty()) {
                    rows.iter_mut()
                        .zip(["from".to_owned()].into_iter().chain(grounds))
                        .for_each(|(row, text)| row.push(text));
                }
                rows
            }
            Body::Columns(all) => {
                let columns = all.iter().map(|(name, report)| (name.clone(), report)).collect();
                if self.of_differences { turned(across("", columns)) } else { across("metric", columns) }
            }
            Body::Sweep(name, all) => turned(across(
                &self.axis_name(name),
                all.iter().map(|(x, report)| (number(self.along(*x)), report)).collect(),
            )),
            Body::Histogram(bins) => {
                let share = |share: f64| {
                    if share.is_finite() { format!("{:.2}%", 100.0 * share) } else { "empty".into() }
                };
                let rows = bins.iter().map(|(bin, weight)| {
                    vec![bin_name(&(self.along(bin.start)..self.along(bin.end))), share(*weight)]
                });
                [vec![self.axis_name("bin"), "share".into()]].into_iter().chain(rows).collect()
            }
            Body::Table(rows) => rows.clone(),
        }
    }
}

/// The names in any of the reports, in the order in which they first appear.
pub(super) fn metrics<'a>(reports: impl Iterator<Item = &'a Report>) -> Vec<&'a str> {
    let mut seen = BTreeSet::new();
    reports.flat_map(Report::iter).map(|metric| metric.0).filter(|name| seen.insert(*name)).collect()
}

/// The value without the noise of binary fractions.
pub(super) fn number(value: f64) -> String {
    // Adding zero turns -0 into 0.
    let value = format!("{value:.9e}").parse().unwrap_or(value) + 0.0;
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

pub(super) fn bin_name(bin: &Range<f64>) -> String {
    let (start, end) = (Estimate::exact(bin.start), Estimate::exact(bin.end));
    match (bin.start.is_finite(), bin.end.is_finite()) {
        (false, _) => format!("< {end}"),
        (_, false) => format!("≥ {start}"),
        _ => format!("[{start}, {end})"),
    }
}
