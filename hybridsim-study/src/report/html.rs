//! A document as one page that needs no script and no network.

use super::document::{Document, FORMAT};
use super::plot::{self, escape};
use super::section::{Body, Section, SweepAxis, metrics};

impl Document {
    /// The document as one page with plots. The page needs no script and no network, and is light or dark as
    /// the reader's system is.
    pub fn to_html(&self) -> String {
        let (title, style) = (escape(&self.title), include_str!("page.css"));
        // Names come from users' files. They are escaped, and the policy forbids scripts and requests in any
        // case.
        let mut page = format!(
            r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title><style>{style}</style></head>
<body><main><h1>{title}</h1><dl>"#
        );
        for (name, value) in self.facts() {
            page += &format!("<div><dt>{}</dt><dd>{}</dd></div>", escape(&name), escape(&value));
        }
        page += "</dl>\n";
        page.extend(self.notes.iter().map(|note| format!("<p><b>Note:</b> {}</p>\n", escape(note))));
        for warning in &self.warnings {
            page += &format!("<p class=\"warning\"><b>Warning:</b> {}</p>\n", escape(warning));
        }
        for section in &self.sections {
            page += &format!("<section><h2>{}</h2>", escape(&section.title));
            page.extend(section.notes.iter().map(|note| format!("<p>{}</p>", escape(note))));
            let grounds = section.grounds().map(|rows| table(&rows, &[])).unwrap_or_default();
            page += &format!("{}{grounds}</section>\n", body(section));
        }
        let mut reports = self.sections.iter().flat_map(Section::reports);
        let level = reports
            .find(|it| it.iter().any(|row| row.1.is_some()))
            .map_or("95%".into(), |it| it.confidence_text());
        let times = if self.has_units() { "A time that shows no unit is" } else { "Times are" };
        page + &format!(
            "<footer>Whiskers and ± are {level} intervals. A hollow dot has too few observations for one. \
             {times} in seconds. {FORMAT} version {}</footer></main></body></html>\n",
            self.version()
        )
    }
}

/// `plots` has one for each row below the header, or none.
fn table(rows: &[Vec<String>], plots: &[String]) -> String {
    let mut html = String::from("<div class=\"scroll\"><table>");
    for (index, row) in rows.iter().enumerate() {
        let tag = if index == 0 { "th" } else { "td" };
        html += "<tr>";
        html.extend(row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))));
        if !plots.is_empty() {
            html +=
                &format!("<td class=\"plot\">{}</td>", index.checked_sub(1).map_or("", |row| &plots[row]));
        }
        html += "</tr>\n";
    }
    html + "</table></div>"
}

fn figures(names: Vec<&str>, plot: impl Fn(&str) -> String) -> String {
    let figure = |name| format!("<figure><figcaption>{}</figcaption>{}</figure>\n", escape(name), plot(name));
    format!("<div class=\"figures\">{}</div>", String::from_iter(names.into_iter().map(figure)))
}

fn body(section: &Section) -> String {
    let rows = section.rows();
    let folded = || format!("<details><summary>Numbers</summary>{}</details>", table(&rows, &[]));
    match &section.body {
        Body::Intervals(report) => {
            let plots = report.iter().map(|(name, estimate)| {
                estimate.map(|estimate| plot::intervals(name, &[(name, estimate)], false)).unwrap_or_default()
            });
            table(&rows, &Vec::from_iter(plots))
        }
        Body::Columns(columns) => {
            let plots = figures(metrics(columns.iter().map(|column| &column.1)), |name| {
                let found =
                    columns.iter().filter_map(|(label, report)| Some((label.as_str(), report.get(name)?)));
                plot::intervals(name, &Vec::from_iter(found), true)
            });
            table(&rows, &[]) + &plots
        }
        Body::Sweep(parameter, points) => {
            let plots = figures(metrics(points.iter().map(|point| &point.1)), |name| {
                let found = points
                    .iter()
                    .filter_map(|(value, report)| Some((section.along(*value), report.get(name)?)));
                let (parameter, found) = (section.axis_name(parameter), Vec::from_iter(found));
                match section.axis {
                    SweepAxis::Quantiles => plot::quantiles(name, &parameter, &found),
                    axis => plot::curve(name, &parameter, axis, &found),
                }
            });
            plots + &folded()
        }
        Body::Histogram(bins) => {
            let bins =
                bins.iter().map(|(bin, share)| (section.along(bin.start)..section.along(bin.end), *share));
            let bins = Vec::from_iter(bins);
            let caption =
                format!("Share in each {}; hollow bars lie beyond the ends", section.axis_name("bin"));
            figures(vec![&caption], |_| plot::bars(&section.title, &bins)) + &folded()
        }
        Body::Table(_) => table(&rows, &[]),
    }
}
