//! The fits of a column as a document: warnings, the ranking, what to paste, and Q-Q plots.

use std::fmt;

use hybridsim_core::stats::{Estimate, Report};

use super::fits::{Candidate, Fits};
use super::law::Family;
use super::paste::{empirical, listing, literal};
use crate::report::{Document, Section};

impl Fits {
    /// The reasons to doubt the fits, such as that none passes or that the rows depend on each other.
    pub fn warnings(&self) -> Vec<String> {
        let (sample, mut warnings) = (&self.sample, Vec::new());
        let (count, mean) = (sample.count, sample.mean_of(|value| value));
        if self.best().is_none() {
            warnings.push(
                "no distribution fits. Draw from the values themselves, with `variates::Interpolated::from_samples` or \
                 `Discrete::from_samples`, or split the rows if they are of several kinds".to_owned(),
            );
            if sample.zeros() > 0.01 * count && !sample.reading.has_negatives {
                warnings.push(format!(
                    "{:.1}% of the values are zero. If those are cases of their own, such as not having to wait, fit the \
                     others and choose between the two in the model",
                    100.0 * sample.zeros() / count
                ));
            }
        }
        if count < 30.0 {
            warnings.push(format!(
                "{count} values are too few to tell distributions apart, so passing the test means little"
            ));
        }
        // Independent values have a correlation whose standard error is about one over the root of their count.
        // It takes three of those to warn, and enough to matter.
        if self.is_sorted {
            warnings.push("the values are sorted, so their independence cannot be checked. If they are arrival times, fit rates to them".to_owned());
        } else if self.correlation.abs() > (3.0 / count.sqrt()).max(0.05) {
            warnings.push(format!(
                "each value is correlated with the next ({:.2}). The tests and intervals assume independence, and \
                 independent draws will give other queues than the data does. Replay the rows, or fit each period by itself",
                self.correlation
            ));
        }
        let Some(Candidate { law, .. }) = self.best() else { return warnings };
        if !sample.reading.has_negatives && law.cdf(-f64::MIN_POSITIVE) > 1e-9 {
            warnings.push(format!(
                "one draw in {:.0} from this {} is negative, which a delay cannot be. Use `.max(0.0)`, or another that fits",
                1.0 / law.cdf(0.0),
                law.family()
            ));
        }
        if !sample.reading.has_negatives && (law.mean() - mean).abs() > 0.05 * mean {
            let [fitted, mean] = [law.mean(), mean].map(Estimate::exact);
            warnings.push(format!(
                "the fit's mean is {fitted} and the data's is {mean}, so the load on a queue will differ too"
            ));
        }
        warnings
    }

    /// The ranking and what to paste into a model, for a terminal.
    pub fn summary(&self) -> Document {
        let (mean, deviation) = self.sample.mean_and_deviation(|value| value);
        let facts = [
            ("mean", mean),
            ("deviation", deviation),
            ("least", self.sample.least()),
            ("most", self.sample.most()),
        ];
        let unit = if self.in_seconds { " s" } else { "" };
        let document =
            Document::new("Fitted distributions", self.seed).parameter("values", self.sample.count);
        let document = facts.into_iter().fold(document, |document, (name, value)| {
            document.parameter(name, format!("{}{unit}", Estimate::exact(value)))
        });
        let chosen = self.best().map(|best| {
            let title = format!("Parameters of the {}", best.law.family());
            Section::intervals(title, &Report::from_iter(best.parameters.iter().copied()))
        });
        let sections = [self.ranking()].into_iter().chain(chosen).chain(self.listings());
        sections.fold(document.warnings(self.warnings()), Document::section)
    }

    /// The [summary](Self::summary), with Q-Q plots and every fit's scores, to save as a page or as JSON.
    pub fn document(&self) -> Document {
        let scores = self.candidates.iter().map(|it| {
            let scores = [("aic_above_least", it.aic - self.candidates[0].aic), ("p_value", it.p_value)];
            (
                it.law.family().name(),
                Report::from_iter(scores.map(|(name, value)| (name, Estimate::exact(value)))),
            )
        });
        self.summary().section(self.quantile_plots()).section(Section::side_by_side("Scores", scores))
    }

    fn ranking(&self) -> Section {
        let rows = self.candidates.iter().map(|it| {
            let verdict = match it.fits() {
                true if self.best() == Some(it) => "best",
                true => "fits",
                false => "rejected",
            };
            let above = it.aic - self.candidates[0].aic;
            [
                it.law.to_string(),
                format!("{above:.1}"),
                format!("{:.3}", it.statistic),
                format!("{:.3}", it.p_value),
                verdict.to_owned(),
            ]
        });
        let header = ["distribution", "AIC above least", "Anderson-Darling", "p", "verdict"];
        let mut section = Section::table("Ranking", header, rows).note(format!(
            "Each p-value is from {} resamples, fitted afresh. One of 0.05 or less rejects.",
            self.resamples
        ));
        if (self.tested as f64) < self.sample.count {
            section = section.note(format!("The tests use {} of the values, chosen at random.", self.tested));
        }
        if let Some(step) = self.rounding().filter(|_| self.sample.reading.coarse) {
            let (step, unit) = (literal(step, 6), if self.in_seconds { " s" } else { "" });
            let are_mixed = self.get(Family::Poisson).is_some()
                && self.candidates.iter().any(|it| !it.law.family().counts());
            if are_mixed {
                section = section.note(
                    "The values may be counts, or rounded. For whole draws, try only the families of counts.",
                );
            } else if self.get(Family::Poisson).is_none() {
                section =
                    section.note(format!("The values are taken as rounded to the nearest {step}{unit}."));
            }
        }
        for alike in self.left_out.chunk_by(|a, b| a.1 == b.1) {
            let names = Vec::from_iter(alike.iter().map(|it| it.0.name())).join(", ");
            section = section.note(format!(
                "Left out, as {} {}: {names}.",
                if alike.len() > 1 { "each" } else { "it" },
                alike[0].1
            ));
        }
        section
    }

    fn listings(&self) -> Vec<Section> {
        let unit =
            if self.in_seconds { "in seconds" } else { "in the unit of the data (a delay needs seconds)" };
        let Some(best) = self.best() else {
            let comment = format!("// The distribution of the values themselves, {unit}");
            return vec![listing("In Rust", &comment, empirical(&self.sample))];
        };
        let rust = format!("let fitted = {};", best.law.to_rust());
        let rust = listing("In Rust", &format!("// For `draw(fitted)`, {unit}"), [rust]);
        let mut passing = self.candidates.iter().filter(|it| it.fits());
        let file =
            passing.find_map(|it| Some((it, it.law.to_model_file(if self.in_seconds { "s" } else { "" })?)));
        let lacking = format!("# Model files cannot hold this {}", best.law.family());
        let (comment, line) = match file {
            Some((it, text)) if it == best => (format!("# Under [parameters], {unit}"), Some(text)),
            Some((_, text)) => (format!("{lacking}, so this is the next that fits, {unit}"), Some(text)),
            None => (format!("{lacking}, and nothing that they can hold fits"), None),
        };
        vec![rust, listing("In a model file", &comment, line.map(|text| format!("fitted = \"{text}\"")))]
    }

    fn quantile_plots(&self) -> Section {
        // Equal steps in the log of the odds show the tails, where fits part.
        let reach = (2.0 * self.sample.count).min(2000.0).ln();
        let shares = (-30..=30).map(|step| 1.0 / (1.0 + (-reach * f64::from(step) / 30.0).exp()));
        let mut points = Vec::from_iter(shares.map(|share| self.sample.quantile(share)));
        points.dedup();
        let shown =
            Vec::from_iter(self.candidates.iter().enumerate().filter(|(rank, it)| *rank < 4 || it.fits()));
        let fitted = |share: f64| {
            Report::from_iter(
                shown.iter().map(|(_, it)| (it.law.family().name(), Estimate::exact(it.law.quantile(share)))),
            )
        };
        Section::quantile_plots("Q-Q plots", points.into_iter().map(|(value, share)| (value, fitted(share))))
            .note("A good fit lies along the line. Points below it at the right mean that the data has the longer tail.")
    }
}

impl fmt::Display for Fits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.summary(), f)
    }
}

impl fmt::Debug for Fits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fits")
            .field("ranked", &self.candidates)
            .field("left_out", &self.left_out)
            .finish_non_exhaustive()
    }
}
