//! Fitted rates as a document: warnings, the slots, what to paste, and a plot.

use std::fmt;

use hybridsim_core::stats::{Estimate, Report};
use hybridsim_files::hooks::Origin;

use super::arrivals::{ArrivalRates, Cycle, Slot};
use super::paste::{listing, literal, wrapped};
use super::poisson::LEVEL;
use crate::report::{Document, Section};

const HOUR: f64 = 3600.0;

impl ArrivalRates {
    /// The reasons to doubt the rates, or a Poisson process that follows them.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        match (self.origin, self.cycle) {
            (_, Cycle::Other(_)) => {}
            (Some(Origin::Utc), _) => {
                warnings.push("the times are in UTC, and so are the calendar's hours".to_owned())
            }
            (Some(Origin::Zero | Origin::Midnight), Cycle::Weekly) => {
                warnings.push("the times have no dates, so their zero is taken as Monday 00:00".to_owned());
            }
            (Some(Origin::Zero), _) => {
                warnings.push("the times are plain numbers, so their zero is taken as midnight".to_owned())
            }
            _ => {}
        }
        let unseen = Vec::from_iter(self.slots.iter().filter(|slot| slot.exposure.is_zero()));
        if let Some(first) = unseen.first() {
            warnings.push(format!(
                "the data does not reach {} of the slots, such as {}. Their rates are unknown, and the calendar has zero",
                unseen.len(),
                self.calendar.label(first.start)
            ));
        }
        // With this many a day, chance leaves hardly one day in 20,000 empty.
        if self.cycle == Cycle::Daily && self.empty_days > 0 && 24.0 * HOUR * self.calendar.mean() > 10.0 {
            warnings.push(format!(
                "{} of the days have no arrivals, which lowers every rate. If those are weekends, fit a week",
                self.empty_days
            ));
        }
        let fails = |p_value: Option<f64>| p_value.is_some_and(|it| it <= LEVEL);
        match self.check.dispersion.filter(|_| fails(self.check.counts_p_value)) {
            Some(ratio) if ratio > 1.0 => warnings.push(format!(
                "a slot's count has {ratio:.2} times the variance of Poisson arrivals, so a model with these rates will \
                 understate queues. Look for a longer cycle, a trend or missing data. The intervals are widened to match"
            )),
            Some(ratio) => warnings.push(format!(
                "a slot's count has only {ratio:.2} times the variance of Poisson arrivals, as with appointments, so a \
                 model with these rates will overstate queues"
            )),
            None => {}
        }
        if fails(self.check.gaps_p_value) {
            warnings.push(
                "the gaps within slots are not those of Poisson arrivals. They may come in batches or by appointment, or \
                 the rate may change within a slot, which a shorter slot would follow".to_owned(),
            );
        }
        warnings
    }

    /// The rates, the check and what to paste into a model, for a terminal.
    pub fn summary(&self) -> Document {
        self.with(None)
    }

    /// The [summary](Self::summary) with a plot of the rates, to save as a page or as JSON.
    pub fn document(&self) -> Document {
        let points = self.slots.iter().filter(|slot| !slot.exposure.is_zero()).map(|slot| {
            let rate = Estimate::new(HOUR * slot.rate(), HOUR * (slot.interval.end - slot.rate()));
            (slot.start.as_secs_f64() / HOUR, Report::from_iter([("arrivals_per_hour", rate)]))
        });
        let plot = match self.cycle {
            Cycle::Daily => Section::over_a_day("Rates", points),
            _ => Section::sweep("Rates", "hour", points),
        };
        self.with(Some(plot.note("Each whisker is as long as the longer side of its interval.")))
    }

    fn with(&self, plot: Option<Section>) -> Document {
        let days = self.slots.iter().map(|slot| slot.exposure.as_secs_f64()).sum::<f64>() / (24.0 * HOUR);
        let document = Document::unseeded("Fitted arrival rates")
            .parameter("arrivals", self.rows)
            .parameter("days", Estimate::exact(days));
        let sections = plot.into_iter().chain([self.table(), self.checks()]).chain(self.listings());
        sections.fold(document.warnings(self.warnings()), Document::section)
    }

    fn table(&self) -> Section {
        let shown = |value: f64, digits| literal(value, digits).trim_end_matches(".0").to_owned();
        let rows = self.slots.iter().filter(|slot| !slot.exposure.is_zero()).map(|slot| {
            [
                self.calendar.label(slot.start),
                slot.arrivals.to_string(),
                shown(slot.exposure.as_secs_f64() / HOUR, 4),
                shown(HOUR * slot.rate(), 4),
                format!("{} to {}", shown(HOUR * slot.interval.start, 3), shown(HOUR * slot.interval.end, 3)),
            ]
        });
        let table =
            Section::table("Slots", ["from", "arrivals", "hours observed", "per hour", "95% interval"], rows);
        if self.slots.iter().map(|slot| slot.arrivals).sum::<u64>() < self.rows as u64 {
            return table
                .note("The first and the last arrival mark the ends of the data, and are not counted.");
        }
        table
    }

    fn checks(&self) -> Section {
        let check = self.check;
        let values = [
            ("dispersion", check.dispersion),
            ("counts_p_value", check.counts_p_value),
            ("gaps_p_value", check.gaps_p_value),
        ];
        let made = values.into_iter().filter_map(|(name, value)| Some((name, Estimate::exact(value?))));
        Section::intervals("Poisson check", &Report::from_iter(made)).note(match check.looks_poisson() {
            Some(true) if check.dispersion.is_none() => {
                "The gaps look Poisson. There are too few periods to compare their counts."
            }
            Some(true) => "The arrivals look Poisson.",
            Some(false) => "The arrivals do not look Poisson: see the warnings.",
            None => "There are too few arrivals to say whether they are Poisson.",
        })
    }

    /// The slots at which the rate changes, each with its arrivals an hour.
    fn changes(&self) -> impl Iterator<Item = (&Slot, String)> {
        self.slots
            .chunk_by(|a, b| a.rate() == b.rate())
            .map(|alike| (&alike[0], literal(HOUR * alike[0].rate(), 5)))
    }

    /// A Rust expression that makes the [calendar](Self::calendar), to five digits. It uses `?`.
    pub fn to_rust(&self) -> String {
        let entries = Vec::from_iter(self.changes().map(|(slot, rate)| match self.cycle {
            Cycle::Other(_) => format!("({:?}, {rate})", slot.start.as_secs_f64()),
            _ => format!("({:?}, {rate})", self.calendar.label(slot.start)),
        }));
        let call = match self.cycle {
            Cycle::Daily => "daily(".to_owned(),
            Cycle::Weekly => "weekly(".to_owned(),
            Cycle::Other(period) => format!("repeating({:?}, ", period.as_secs_f64()),
        };
        let entries = Vec::from_iter(wrapped(&entries, 4)).join("\n");
        format!("hybridsim::Calendar::{call}[\n{entries}\n])?.scaled(1.0 / 3600.0)")
    }

    /// The calendar under the name `rates`, as tables for a model file of version 2.
    pub fn to_model_file(&self) -> String {
        let (period, table) = match self.cycle {
            Cycle::Daily => (String::new(), "daily"),
            Cycle::Weekly => (String::new(), "weekly"),
            Cycle::Other(period) => (format!("period = \"{} s\"\n", period.as_secs_f64()), "at"),
        };
        let entries = String::from_iter(self.changes().map(|(slot, rate)| match self.cycle {
            Cycle::Other(_) => format!("\n\"{} s\" = {rate}", slot.start.as_secs_f64()),
            _ => format!("\n{:?} = {rate}", self.calendar.label(slot.start)),
        }));
        format!("[calendars.rates]\nscale = \"1 /h\"\n{period}[calendars.rates.{table}]{entries}")
    }

    fn listings(&self) -> [Section; 2] {
        let lines = |text: String| Vec::from_iter(text.lines().map(str::to_owned));
        let (rust, file) = (lines(format!("let rates = {};", self.to_rust())), lines(self.to_model_file()));
        [
            listing("In Rust", "// For `Workload::arriving(\"arrivals\", &rates)`", rust),
            listing(
                "In a model file",
                "# With `version = 2`, for an open workload's `rate = \"rates\"`",
                file,
            ),
        ]
    }
}

impl fmt::Display for ArrivalRates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.summary(), f)
    }
}
