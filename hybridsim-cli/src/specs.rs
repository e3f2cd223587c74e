//! Specifications from `--spec`, and the verdicts that set the exit status.

use std::process::ExitCode;

use hybridsim_core::stats::Report;
use hybridsim_study::refine::{Spec, Verdict, check};
use hybridsim_study::report::{Document, Section};

use crate::values::amount;

#[derive(clap::Args)]
pub struct Specs {
    /// A limit on a metric, such as 'jobs.response_time < 20ms' or 'cpu.utilization <= 80%'. The exit status
    /// is 0 if all are met, 3 if one is violated and 4 if one is undecided
    #[arg(long = "spec", value_name = "LIMIT", value_parser = limit, help_heading = "Decision")]
    limits: Vec<Limit>,
}

#[derive(Clone)]
struct Limit {
    metric: String,
    spec: Spec,
}

fn limit(text: &str) -> Result<Limit, String> {
    type Make = fn(&str, f64) -> Spec;
    // `<=` comes before `<`, which would otherwise match its first character.
    let signs: [(&str, Make); 6] = [
        ("<=", Spec::at_most),
        ("≤", Spec::at_most),
        (">=", Spec::at_least),
        ("≥", Spec::at_least),
        ("<", Spec::under),
        (">", Spec::over),
    ];
    // The split is at the last sign, since the name of a metric from GreatSPN can contain a comparison.
    let found = signs.into_iter().find_map(|(sign, make)| Some((text.rsplit_once(sign)?, sign, make)));
    let Some(((metric, value), sign, make)) = found.filter(|it| !it.0.0.trim().is_empty()) else {
        return Err("write a metric, one of < <= > >=, and a value, all in quotes: 'wait < 20ms'".to_owned());
    };
    let (metric, value) = (metric.trim(), value.trim());
    let spec = make(metric, amount(value)?).named(format!("{metric} {sign} {value}"));
    Ok(Limit { metric: metric.to_owned(), spec })
}

impl Specs {
    pub fn all(&self) -> Vec<Spec> {
        self.limits.iter().map(|limit| limit.spec.clone()).collect()
    }

    pub fn metrics(&self) -> impl Iterator<Item = &str> {
        self.limits.iter().map(|limit| limit.metric.as_str())
    }

    /// Adds the verdicts on the `designs`, each of which has a label, and gives the status for the worst.
    pub fn judge(
        &self,
        document: Document,
        designs: impl IntoIterator<Item = (String, Report)>,
    ) -> (Document, ExitCode) {
        if self.limits.is_empty() {
            return (document, ExitCode::SUCCESS);
        }
        let (specs, mut worst, mut rows) = (self.all(), Verdict::Met, Vec::new());
        for (label, report) in designs {
            let verdicts = check(&specs, &report);
            worst = worst.max(verdicts.overall());
            for ((spec, verdict), evidence) in verdicts.iter().zip(verdicts.evidence()) {
                let evidence = if report.iter().next().is_some() { evidence } else { "it has no results" };
                rows.push([label.clone(), spec.to_string(), verdict.to_string(), evidence.to_owned()]);
            }
        }
        let skipped = usize::from(rows.iter().all(|row| row[0].is_empty()));
        let header = ["design", "specification", "verdict", "evidence"].into_iter().skip(skipped);
        let table =
            Section::table("Specifications", header, rows.into_iter().map(|it| it.into_iter().skip(skipped)));
        (document.parameter("verdict", worst).section(table), worst.into())
    }
}
