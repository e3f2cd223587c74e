//! A report as a table for people, and as JSON.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use super::doubt::Doubt;
use super::estimate::Estimate;
use super::report::Report;

/// The first ten of `names` in backticks, and how many more there are.
#[doc(hidden)]
pub fn listed(names: &[impl AsRef<str>]) -> String {
    let (named, more) = names.split_at(names.len().min(10));
    let more = if more.is_empty() { String::new() } else { format!(" and {} more", more.len()) };
    format!("`{}`{more}", Vec::from_iter(named.iter().map(AsRef::as_ref)).join("`, `"))
}

impl Report {
    /// The report on one line, as in `{"metrics": {"<name>": {"mean": 1.0, "half_width": 0.1}}}`. Times are in
    /// seconds.
    ///
    /// An exact value has no `half_width`, and an estimate with too few observations has `null` there. A statistic
    /// with no data is `{"mean": null, "empty": true}`. An estimate from a statistic also has the fields of its
    /// [`basis`](Estimate::basis): `observations` or `seconds` or both, `runs`, `of_runs` and `unfinished`. Its
    /// `doubts`, a `confidence` other than 0.95, and the `warnings` beside `metrics` appear only where they apply.
    pub fn to_json(&self) -> String {
        let metrics = self.iter().map(|(name, estimate)| {
            let fields = estimate.map_or(r#""mean": null, "empty": true"#.to_owned(), json_fields);
            format!("{}: {{{fields}}}", json_string(name))
        });
        let warnings = Vec::from_iter(self.warnings().iter().map(|warning| json_string(warning))).join(", ");
        let warnings = if warnings.is_empty() { warnings } else { format!(r#", "warnings": [{warnings}]"#) };
        format!(r#"{{"metrics": {{{}}}{warnings}}}"#, Vec::from_iter(metrics).join(", "))
    }

    /// The reasons to doubt its estimates, as sentences.
    pub fn warnings(&self) -> Vec<String> {
        let mut metrics = BTreeMap::<Doubt, Vec<&str>>::new();
        for (name, estimate) in self.iter() {
            let doubts = estimate.iter().flat_map(Estimate::doubts);
            doubts.for_each(|doubt| metrics.entry(doubt).or_default().push(name));
        }
        metrics.retain(|doubt, _| self.general.iter().all(|general| general.0 != *doubt));
        let particular = metrics.iter().map(|(doubt, names)| format!("{}: {doubt}", listed(names)));
        self.general
            .iter()
            .map(|general| general.1.clone())
            .chain(self.notes.clone())
            .chain(particular)
            .collect()
    }

    /// The confidence of its intervals, as in `95%`.
    #[doc(hidden)]
    pub fn confidence_text(&self) -> String {
        let level = self.iter().find_map(|row| row.1).map_or(0.95, |estimate| estimate.confidence());
        format!("{}%", Estimate::exact(100.0 * level))
    }

    /// The table without its warnings.
    #[doc(hidden)]
    pub fn table(&self, decimals: Option<usize>) -> String {
        let mut rows = Vec::new();
        for (name, estimate) in self.iter() {
            let (mean, width) =
                estimate.map_or(("empty".to_owned(), None), |estimate| estimate.texts(decimals));
            let width = width.map(|width| format!(" ± {width}")).unwrap_or_default();
            let grounds = estimate.map(|estimate| estimate.grounds()).unwrap_or_default();
            rows.push([name.replace(char::is_control, " "), mean, width, grounds]);
        }
        let from = if rows.iter().all(|row| row[3].is_empty()) { "" } else { "from" };
        rows.insert(
            0,
            ["metric", "mean", &format!(" ± {}", self.confidence_text()), from].map(str::to_owned),
        );
        let [names, means, widths] =
            [0, 1, 2].map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
        let lines = rows.iter().map(|[name, mean, width, grounds]| {
            format!("{name:names$}  {mean:>means$}{width:widths$}  {grounds}").trim_end().to_owned()
        });
        Vec::from_iter(lines).join("\n")
    }
}

fn json_fields(estimate: Estimate) -> String {
    // JSON has no infinity or NaN. `{:?}` gives the shortest text that reads back as the same number.
    let number = |value: f64| if value.is_finite() { format!("{value:?}") } else { "null".to_owned() };
    let mut fields =
        vec![("mean", Some(number(estimate.mean))), ("half_width", estimate.half_width.map(number))];
    if let Some(basis) = estimate.basis() {
        fields.extend([
            ("observations", basis.observations.map(|count| count.to_string())),
            ("seconds", basis.seconds.map(number)),
            ("runs", Some(basis.runs.to_string())),
            ("of_runs", Some(basis.of_runs.to_string())),
            ("unfinished", Some(basis.unfinished.to_string())),
        ]);
    }
    let doubts = Vec::from_iter(estimate.doubts().map(|doubt| json_string(doubt.name())));
    fields.push(("doubts", (!doubts.is_empty()).then(|| format!("[{}]", doubts.join(", ")))));
    fields.push(("confidence", Some(estimate.confidence()).filter(|&level| level != 0.95).map(number)));
    Vec::from_iter(fields.into_iter().filter_map(|(name, value)| Some(format!(r#""{name}": {}"#, value?))))
        .join(", ")
}

fn json_string(text: &str) -> String {
    let mut quoted = String::from('"');
    for letter in text.chars() {
        let _ = match letter {
            '"' | '\\' => write!(quoted, "\\{letter}"),
            '\0'..' ' => write!(quoted, "\\u{:04x}", u32::from(letter)),
            _ => quoted.write_char(letter),
        };
    }
    quoted + "\""
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.table(f.precision()))?;
        self.warnings()
            .iter()
            .try_for_each(|text| write!(f, "\nwarning: {}", text.replace(char::is_control, " ")))
    }
}
