//! Plots as inline SVG. They take their colours from the page, and no meaning rests on colour.

use std::ops::Range;

use hybridsim_core::stats::Estimate;
use hybridsim_files::hooks::xml_attribute;

use super::section::{SweepAxis, bin_name, number};

/// Text for a page, on one line.
pub(super) fn escape(text: &str) -> String {
    xml_attribute(&text.replace(char::is_control, " "))
}

/// A linear scale that ends on round values.
struct Axis {
    low: f64,
    step: f64,
    steps: u32,
    pixels: Range<f64>,
}

impl Axis {
    fn new(values: impl IntoIterator<Item = f64>, pixels: Range<f64>) -> Axis {
        let finite = values.into_iter().filter(|value| value.is_finite());
        let ends = finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, mut high) = ends.unwrap_or_default();
        // Values that are all alike would give a step of zero.
        if high - low <= 1e-9 * low.abs() + 1e-300 {
            high = low + if low.abs() < 1e-300 { 1.0 } else { low.abs() };
        }
        // Dividing first keeps the difference of two huge values finite.
        let rough = high / 4.0 - low / 4.0;
        let unit = 10_f64.powf(rough.log10().floor());
        let step = unit * [1.0, 2.0, 5.0].into_iter().find(|size| size * unit >= rough).unwrap_or(10.0);
        // The margins keep a rounding error from adding an empty step at either end.
        let (first, last) = ((low / step + 1e-9).floor(), (high / step - 1e-9).ceil());
        Axis { low: first, step, steps: ((last - first) as u32).clamp(1, 8), pixels }
    }

    fn at(&self, value: f64) -> f64 {
        let share = ((value / self.step - self.low) / f64::from(self.steps)).clamp(0.0, 1.0);
        (10.0 * (self.pixels.start + share * (self.pixels.end - self.pixels.start))).round() / 10.0
    }

    fn ticks(&self, draw: impl Fn(f64, &str, String) -> String) -> String {
        let values = (0..=self.steps).map(|tick| (self.low + f64::from(tick)) * self.step);
        values
            .map(|value| draw(self.at(value), if value == 0.0 { "zero" } else { "grid" }, number(value)))
            .collect()
    }

    fn across(&self, top: f64, bottom: f64, unit: &str) -> String {
        self.ticks(|x, class, label| {
            format!(r#"<path class="{class}" d="M{x} {top}V{bottom}"/>"#)
                + &text(x, bottom + 14.0, "middle", &(label + unit))
        })
    }

    fn up(&self, unit: &str) -> String {
        self.ticks(|y, class, label| {
            format!(r#"<path class="{class}" d="M{LEFT} {y}H{RIGHT}"/>"#)
                + &text(LEFT - 8.0, y + 4.0, "end", &(label + unit))
        })
    }
}

const LEFT: f64 = 62.0;
const RIGHT: f64 = 412.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 170.0;

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!(r#"<text x="{x}" y="{y}" text-anchor="{anchor}">{}</text>"#, escape(words))
}

fn svg(label: &str, height: f64, shapes: &str) -> String {
    format!(r#"<svg role="img" aria-label="{}" viewBox="0 0 440 {height}">{shapes}</svg>"#, escape(label))
}

/// The mean as it is shown.
fn middle(estimate: &Estimate) -> f64 {
    estimate.shown().0.mean
}

/// Estimates that share an axis, all shown as the first is, and what follows a number on that axis.
fn alike<L: Copy>(all: &[(L, Estimate)]) -> (Vec<(L, Estimate)>, String) {
    let Some(&(_, first)) = all.first() else { return Default::default() };
    let is_alike = |it: &Estimate| (it.is_time(), it.is_rate()) == (first.is_time(), first.is_rate());
    let unit = first.time_unit().filter(|_| all.iter().all(|one| is_alike(&one.1)));
    (all.iter().map(|&(label, it)| (label, it.in_unit(unit))).collect(), first.in_unit(unit).shown().1)
}

/// The ends of the interval as they are shown.
fn ends(estimate: &Estimate) -> [f64; 2] {
    let (estimate, _) = estimate.shown();
    let width = estimate.half_width.filter(|width| width.is_finite()).unwrap_or(0.0);
    [estimate.mean - width, estimate.mean + width]
}

/// A mean, hollow if its interval is unknown.
fn dot(x: f64, y: f64, label: &str, estimate: &Estimate) -> String {
    let class = if estimate.half_width.is_some_and(|width| !width.is_finite()) { "open" } else { "dot" };
    format!(
        r#"<circle class="{class}" cx="{x}" cy="{y}" r="3.5"><title>{}: {estimate}</title></circle>"#,
        escape(label)
    )
}

/// Intervals one above another, on an axis that includes zero. One alone needs no label.
pub(super) fn intervals(name: &str, rows: &[(&str, Estimate)], labelled: bool) -> String {
    const LONGEST: usize = 22;
    let (rows, unit) = alike(rows);
    let letters = rows.iter().map(|row| row.0.chars().count().min(LONGEST)).max().unwrap_or(0);
    let left = if labelled { 24.0 + 7.0 * letters as f64 } else { 28.0 };
    let axis = Axis::new(rows.iter().flat_map(|row| ends(&row.1)).chain([0.0]), left..RIGHT);
    let pitch = if labelled { 26.0 } else { 18.0 };
    let bottom = pitch * rows.len() as f64;
    let mut shapes = axis.across(0.0, bottom, &unit);
    for (index, (label, estimate)) in rows.iter().enumerate().filter(|row| row.1.1.mean.is_finite()) {
        let (y, x, zero) = (pitch * (index as f64 + 0.5), axis.at(middle(estimate)), axis.at(0.0));
        let [low, high] = ends(estimate).map(|end| axis.at(end));
        shapes += &format!(
            r#"<path class="stem" d="M{zero} {y}H{x}"/><path class="whisker" d="M{low} {y}m0 -5v10m0 -5H{high}m0 -5v10"/>"#
        );
        shapes += &dot(x, y, label, estimate);
        if labelled {
            let cut = label.chars().count() > LONGEST;
            let short =
                String::from_iter(label.chars().take(LONGEST - usize::from(cut)).chain(cut.then_some('…')));
            shapes += &text(left - 10.0, y + 4.0, "end", &short);
        }
    }
    svg(name, bottom + 18.0, &shapes)
}

/// A metric against a parameter, in order of the parameter.
pub(super) fn curve(name: &str, parameter: &str, axis: SweepAxis, points: &[(f64, Estimate)]) -> String {
    let (points, unit) = alike(points);
    let values = points.iter().map(|point| point.0);
    let across = if axis == SweepAxis::Day {
        Axis { low: 0.0, step: 6.0, steps: 4, pixels: LEFT..RIGHT }
    } else {
        Axis::new(values, LEFT..RIGHT)
    };
    let up = Axis::new(points.iter().flat_map(|point| ends(&point.1)), BOTTOM..TOP);
    let mut shapes = across.across(TOP, BOTTOM, "") + &up.up(&unit);
    let points = points.iter().filter(|point| point.0.is_finite() && point.1.mean.is_finite());
    let line =
        String::from_iter(points.clone().map(|(x, y)| format!("{},{} ", across.at(*x), up.at(middle(y)))));
    shapes += &format!(r#"<polyline class="line" points="{line}"/>"#);
    for (value, estimate) in points {
        let (x, [low, high]) = (across.at(*value), ends(estimate).map(|end| up.at(end)));
        shapes += &format!(r#"<path class="whisker" d="M{x} {low}m-4 0h8m-4 0V{high}m-4 0h8"/>"#);
        shapes += &dot(x, up.at(middle(estimate)), &format!("{parameter} {}", number(*value)), estimate);
    }
    shapes += &text((LEFT + RIGHT) / 2.0, BOTTOM + 32.0, "middle", parameter);
    svg(name, BOTTOM + 38.0, &shapes)
}

/// A distribution's quantiles against the data's, on one scale, with the line on which they would be equal.
pub(super) fn quantiles(name: &str, parameter: &str, points: &[(f64, Estimate)]) -> String {
    const BOTTOM: f64 = 250.0;
    let points = points.iter().map(|(x, y)| (*x, y.mean)).filter(|(x, y)| x.is_finite() && y.is_finite());
    let values = points.clone().flat_map(|(x, y)| [x, y]);
    let (across, up) = (Axis::new(values.clone(), LEFT..RIGHT), Axis::new(values, BOTTOM..TOP));
    let mut shapes = across.across(TOP, BOTTOM, "") + &up.up("");
    shapes += &format!(r#"<path class="zero" d="M{LEFT} {BOTTOM}L{RIGHT} {TOP}"/>"#);
    for (x, y) in points {
        shapes += &dot(across.at(x), up.at(y), &format!("{parameter} {}", number(x)), &Estimate::exact(y));
    }
    shapes += &text(
        (LEFT + RIGHT) / 2.0,
        BOTTOM + 32.0,
        "middle",
        &format!("{parameter} (across) against fitted (up)"),
    );
    svg(name, BOTTOM + 38.0, &shapes)
}

/// A bar for each bin, all of one width, so that logarithmic bins give a logarithmic axis.
pub(super) fn bars(name: &str, bins: &[(Range<f64>, f64)]) -> String {
    let bins =
        Vec::from_iter(bins.iter().filter(|(bin, share)| *share > 0.0 || (bin.end - bin.start).is_finite()));
    let up = Axis::new(bins.iter().map(|bin| 100.0 * bin.1).chain([0.0]), BOTTOM..TOP);
    let (width, mut shapes) = ((RIGHT - LEFT) / bins.len() as f64, up.up("%"));
    for (index, (bin, share)) in bins.iter().enumerate().filter(|bin| bin.1.1 > 0.0) {
        let (x, y) = (LEFT + width * index as f64, up.at(100.0 * share));
        let class = if (bin.end - bin.start).is_finite() { "bar" } else { "open" };
        shapes += &format!(
            r#"<rect class="{class}" x="{x:.2}" y="{y}" width="{:.2}" height="{:.1}"><title>{}: {:.2}%</title></rect>"#,
            0.92 * width,
            BOTTOM - y,
            escape(&bin_name(bin)),
            100.0 * share
        );
    }
    let edges = bins.iter().map(|bin| bin.0.start).chain(bins.last().map(|bin| bin.0.end)).enumerate();
    for (index, edge) in edges.filter(|edge| edge.1.is_finite()).step_by(bins.len().div_ceil(6)) {
        let x = (LEFT + width * index as f64).round();
        shapes += &format!(r#"<path class="zero" d="M{x} {BOTTOM}v4"/>"#);
        shapes += &text(x, BOTTOM + 17.0, "middle", &Estimate::exact(edge).to_string());
    }
    svg(name, BOTTOM + 22.0, &shapes)
}
