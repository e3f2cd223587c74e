//! The choice of metrics by `--metric`.

use hybridsim_core::stats::Report;
use hybridsim_nets::file::FileError;
use wildmatch::WildMatch;

#[derive(Clone, Default, clap::Args)]
pub struct Patterns {
    /// Show only these metrics, and ask the precision of them alone; `*` matches any text. All are still
    /// checked
    #[arg(long = "metric", short = 'm', value_name = "PATTERN", value_parser = pattern, help_heading = "Output")]
    patterns: Vec<WildMatch>,
    /// The metrics that a decision rests on, which are kept whatever the patterns.
    #[arg(skip)]
    required: Vec<String>,
}

/// Whether `metric` is `statistic` itself, one of its quantiles, or the last value of a series.
fn is_of(metric: &str, statistic: &str) -> bool {
    let is_quantile = |end: &str| end.strip_prefix(".p").is_some_and(|it| it.parse::<f64>().is_ok());
    metric.strip_prefix(statistic).is_some_and(|end| end.is_empty() || end == ".last" || is_quantile(end))
}

fn pattern(text: &str) -> Result<WildMatch, String> {
    Ok(WildMatch::new(text))
}

impl Patterns {
    pub fn is_empty(&self) -> bool {
        self.patterns.is_empty()
    }

    pub fn requiring<'m>(&self, metrics: impl IntoIterator<Item = &'m str>) -> Patterns {
        Patterns { required: metrics.into_iter().map(str::to_owned).collect(), ..self.clone() }
    }

    pub fn is_required(&self, statistic: &str) -> bool {
        self.required.iter().any(|metric| is_of(metric, statistic))
    }

    pub fn accept(&self, name: &str) -> bool {
        self.is_empty() || self.is_required(name) || self.patterns.iter().any(|pattern| pattern.matches(name))
    }

    pub fn select(&self, report: &Report) -> Report {
        report.iter().filter(|(name, _)| self.accept(name)).collect()
    }

    /// Refuses a pattern or a required metric that matches none of `names`.
    pub fn check<'n>(&self, names: impl Iterator<Item = &'n str>) -> Result<(), FileError> {
        let names = std::collections::BTreeSet::from_iter(
            names.filter(|_| !self.is_empty() || !self.required.is_empty()),
        );
        // Without this, a misspelt name would show only after the whole study, as an empty table or an
        // undecided verdict.
        if let Some(metric) = self.required.iter().find(|it| !names.iter().any(|name| is_of(it, name))) {
            return Err(FileError::new(format!("the model has no metric `{metric}`")).suggest(metric, names));
        }
        match self.patterns.iter().find(|pattern| !names.iter().any(|name| pattern.matches(name))) {
            Some(pattern) => {
                Err(FileError::new(format!("no metric matches `{pattern}`"))
                    .suggest(&pattern.to_string(), names))
            }
            None => Ok(()),
        }
    }
}
