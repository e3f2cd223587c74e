//! A document as JSON or CSV, for other programs.

use hybridsim_core::stats::{Estimate, Report};
use hybridsim_files::hooks::csv_inert;
use serde_json::{Map, Value, json};

use super::document::{Document, FORMAT};
use super::section::Body;

fn fields(estimate: Option<Estimate>) -> Value {
    let mut all: Value =
        // Going through a report keeps these fields the same as those of `Report::to_json`.
        serde_json::from_str(&Report::from_iter([("", estimate)]).to_json()).expect("it is JSON");
    all["metrics"][""].take()
}

impl Document {
    /// The document as JSON, with every time in seconds. [`open`](Self::open) reads it back.
    ///
    /// | Field | Holds |
    /// |---|---|
    /// | `format`, `version` | `"hybridsim-report"`, and the least version that can hold the document |
    /// | `title`, `warnings` | Text |
    /// | `seed` | A number, or `null` for results that owe nothing to chance |
    /// | `parameters` | Each parameter's value as a string |
    /// | `metrics` | Every number except paired differences, in the shape of [`Report::to_json`] |
    /// | `sections` | Each section's `kind`, `title` and `notes`, and its `table` or its `values` |
    /// | `notes` | What was assumed about the inputs, if anything was |
    ///
    /// In `metrics`, the metric of a column has a name such as `wait[sketch]`, and that of a sweep one such as
    /// `wait[load=0.5]`. A name that an earlier section took gets its section's title in front, as in `By load:
    /// wait`. A section's `values` have the same numbers, with `metric` and `case` apart. Paired differences
    /// stand only in their section, which has `"differences": true`.
    ///
    /// Version 2 adds differences, other levels of confidence, and what each estimate rests on. Version 3 adds
    /// the units in which people are shown times: `is` and `shown_in` for a value, `cases_shown_in` for a
    /// section, and `parameters_shown_in`. Version 4 adds the document's `notes`.
    pub fn to_json(&self) -> String {
        let (mut metrics, mut sections) = (Map::new(), Vec::new());
        for section in &self.sections {
            let mut values = Vec::new();
            for entry in section.entries() {
                let mut value = fields(entry.estimate);
                let case = entry.case.as_ref().map(|case| format!("[{case}]")).unwrap_or_default();
                let mut key = format!("{}{case}", entry.metric);
                while metrics.contains_key(&key) {
                    key = format!("{}: {key}", section.title);
                }
                if !section.of_differences {
                    metrics.insert(key, value.clone());
                }
                value["metric"] = json!(entry.metric);
                value["case"] = json!(entry.case);
                if let Some((estimate, unit)) = entry.estimate.and_then(|it| Some((it, it.time_unit()?))) {
                    let kinds = [(estimate.is_time(), "time"), (estimate.is_rate(), "rate")];
                    value["is"] = json!(kinds.iter().find(|kind| kind.0).map_or("number", |kind| kind.1));
                    value["shown_in"] = json!(unit);
                }
                values.push(value);
            }
            let kind = match &section.body {
                Body::Intervals(_) => "intervals",
                Body::Columns(_) => "side_by_side",
                Body::Sweep(..) => "sweep",
                Body::Histogram(_) => "histogram",
                Body::Table(_) => "table",
            };
            let mut fields = json!({"kind": kind, "title": section.title, "notes": section.notes});
            match &section.body {
                Body::Table(rows) => fields["table"] = json!(rows),
                _ => fields["values"] = json!(values),
            }
            if section.of_differences {
                fields["differences"] = json!(true);
            }
            if let Some(unit) = section.across {
                fields["cases_shown_in"] = json!(unit);
            }
            sections.push(fields);
        }
        let parameters =
            Map::from_iter(self.parameters.iter().map(|(name, value)| (name.clone(), json!(value))));
        let mut all = json!({
            "format": FORMAT, "version": self.version(), "title": self.title, "seed": self.seed, "parameters": parameters,
            "warnings": self.warnings, "metrics": metrics, "sections": sections,
        });
        if !self.lengths.is_empty() {
            all["parameters_shown_in"] = json!(self.lengths);
        }
        if !self.notes.is_empty() {
            all["notes"] = json!(self.notes);
        }
        all.to_string()
    }

    /// The document as one CSV table, with the columns `kind,section,name,case,mean,half_width,text`.
    ///
    /// `kind` is `about`, `parameter`, `warning`, `note`, `metric`, `difference` or `cell`. Keep the `metric`
    /// rows to plot them. Times are in seconds. An exact value has an empty `half_width`, and a value with too
    /// few observations has `inf`. The `text` of a metric says what it rests on. Text that a spreadsheet would
    /// run as a formula gets a leading `'`.
    pub fn to_csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let mut row =
            |cells: [&str; 7]| writer.write_record(cells.map(csv_inert)).expect("memory takes any row");
        row(["kind", "section", "name", "case", "mean", "half_width", "text"]);
        let (version, seed) =
            (self.version().to_string(), self.seed.map(|seed| seed.to_string()).unwrap_or_default());
        for (name, text) in
            [("format", FORMAT), ("version", &version), ("title", &self.title), ("seed", &seed)]
        {
            row(["about", "", name, "", "", "", text]);
        }
        self.parameters.iter().for_each(|(name, value)| row(["parameter", "", name, "", "", "", value]));
        self.notes.iter().for_each(|note| row(["note", "", "", "", "", "", note]));
        self.warnings.iter().for_each(|warning| row(["warning", "", "", "", "", "", warning]));
        // `Debug` writes enough digits to read the same float back, and an exponent where that is shorter.
        let digits = |value: Option<f64>| value.map(|value| format!("{value:?}")).unwrap_or_default();
        for section in &self.sections {
            let title = &section.title;
            section.notes.iter().for_each(|note| row(["note", title, "", "", "", "", note]));
            for entry in section.entries() {
                let mean = digits(entry.estimate.map(|estimate| estimate.mean));
                let width = digits(entry.estimate.and_then(|estimate| estimate.half_width));
                let kind = if section.of_differences { "difference" } else { "metric" };
                let grounds =
                    entry.estimate.map(|estimate| estimate.in_unit(None).grounds()).unwrap_or_default();
                row([kind, title, &entry.metric, &entry.case.unwrap_or_default(), &mean, &width, &grounds]);
            }
            if let Body::Table(rows) = &section.body {
                for cells in &rows[1..] {
                    // A table of one column has only the names of its rows.
                    for column in usize::from(cells.len() > 1)..cells.len() {
                        row(["cell", title, &cells[0], &rows[0][column], "", "", &cells[column]]);
                    }
                }
            }
        }
        String::from_utf8(writer.into_inner().expect("memory takes any row")).expect("the cells were text")
    }
}
