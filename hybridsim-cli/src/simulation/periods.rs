//! Fitting runs to the period of a model's calendars.
//!
//! Such a model never settles within a period. So a mean must cover whole periods, and so must each stretch
//! of a run that is compared with another to find a drift.

use std::ops::Range;

use hybridsim_study::length::HorizonSearch;

/// A study looks for a drift in so many equal parts of what it measures.
const PARTS: f64 = 8.0;
/// Beyond so many periods, part of one changes neither a mean nor the search for a drift.
const MANY: f64 = 2000.0;

/// The seconds in which all of a model's calendars repeat.
#[derive(Clone, Copy)]
pub struct Period(pub f64);

impl Period {
    /// The shortest pilot whose warm-up is a period.
    pub fn shortest_pilot(self) -> f64 {
        self.0 / HorizonSearch::WARM_UP
    }

    /// The nearest end of a period after time zero.
    pub fn nearest_end(self, time: f64) -> f64 {
        (time / self.0).round().max(1.0) * self.0
    }

    /// A run about as long as `run` that can be searched for a drift. It keeps a `warm_up` that was given.
    pub fn fit(self, run: &Range<f64>, warm_up: Option<f64>) -> Range<f64> {
        let start = warm_up.unwrap_or(self.nearest_end(run.start));
        start..start + Period(PARTS * self.0).nearest_end(run.end - run.start)
    }

    /// A run of at most so many `periods` with its warm-up, if that leaves one to measure.
    pub fn within(self, periods: f64, warm_up: Option<f64>) -> Option<Range<f64>> {
        let start = warm_up.unwrap_or(self.0);
        let measured = (periods - start / self.0).floor().min(PARTS);
        (measured >= 1.0).then_some(start..start + measured * self.0)
    }

    /// The warm-up that leaves whole periods before `horizon`, if there is room for one and for them.
    pub fn warm_up_before(self, horizon: f64) -> Option<f64> {
        // The slack keeps a horizon of whole periods from losing one to rounding.
        let periods = (horizon / self.0 + 1e-9).floor();
        let spare = periods - (HorizonSearch::WARM_UP * periods).floor().max(1.0);
        let measured = if spare >= PARTS { spare - spare % PARTS } else { spare };
        // The user fixed the horizon, so the warm-up takes whatever does not fit.
        (measured >= 1.0).then_some(horizon - measured * self.0)
    }

    fn fills(self, run: &Range<f64>, parts: f64) -> bool {
        let periods = (run.end - run.start) / self.0;
        periods >= MANY || (periods >= 0.5 && (periods - (periods / parts).round() * parts).abs() < 1e-6)
    }

    /// Whether a rise from part to part of `run` is a drift, and not just the time of day.
    pub fn can_show_drift(self, run: &Range<f64>) -> bool {
        self.fills(run, PARTS)
    }

    /// What keeps `run` from standing for the long run.
    pub fn caveat(self, run: &Range<f64>) -> Option<String> {
        let (Period(period), periods) = (self, (run.end - run.start) / self.0);
        let fault = match (self.fills(run, 1.0), self.can_show_drift(run)) {
            (_, true) => return None,
            (false, _) => "so its means favour some hours over others",
            (true, false) => "so it was not checked for a drift or an overload",
        };
        Some(format!(
            "the model's calendars repeat every {period} s, and a run measures {periods:.2} such periods, {fault}. \
             Measure a multiple of {PARTS}, by `--horizon` and `--warm-up` or a larger `--budget`. If only this \
             stretch matters, give `--terminating`"
        ))
    }
}
