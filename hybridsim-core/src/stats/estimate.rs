//! A mean, its interval, and what they rest on.

use std::fmt;

use super::basis::{Backing, Basis, Join, Over, small};
use super::dimension::Dimension;
use super::doubt::Doubt;
use super::student::reach;

/// A mean, with the half-width of its confidence interval. The confidence is 95% unless it has been
/// [changed](Estimate::at_confidence).
///
/// One that comes from a statistic knows the [data](Estimate::basis) behind it, by which runs are weighed when
/// they are merged, and any [doubts](Estimate::doubts). Two are equal if their means and half-widths are.
///
/// ```
/// # use hybridsim_core::stats::*;
/// let waits = Tally::new();
/// [1.0, 2.0, 6.0].into_iter().for_each(|wait| waits.record(wait));
/// let estimate = waits.estimate().unwrap();
/// assert_eq!(estimate.basis().unwrap().observations, Some(3));
/// assert_eq!(Vec::from_iter(estimate.doubts()), [Doubt::Few]);
/// ```
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean.
    pub mean: f64,
    /// `None` for an exact value, and infinite if there are too few observations to say.
    pub half_width: Option<f64>,
    pub(super) backing: Backing,
}

/// With fewer observations than this, their spread is known too poorly.
pub(super) const FEW: u32 = 10;

impl Estimate {
    /// A value with no uncertainty.
    pub fn exact(value: f64) -> Estimate {
        Estimate { mean: value, half_width: None, backing: Backing::NONE }
    }

    /// An [exact](Estimate::exact) count or sum since the statistics were reset. Those of the stretches of a run
    /// add up.
    pub fn total(value: f64) -> Estimate {
        Estimate { backing: Backing { join: Join::Sum, ..Backing::NONE }, ..Estimate::exact(value) }
    }

    /// The [exact](Estimate::exact) greatest of some values since the statistics were reset.
    pub fn greatest(value: f64) -> Estimate {
        Estimate { backing: Backing { join: Join::Greatest, ..Backing::NONE }, ..Estimate::exact(value) }
    }

    /// The interval from `mean - half_width` to `mean + half_width`.
    pub fn new(mean: f64, half_width: f64) -> Estimate {
        Estimate { half_width: Some(half_width), ..Estimate::exact(mean) }
    }

    /// Student's 95% interval for a standard error with so many degrees of freedom.
    pub fn from_standard_error(mean: f64, error: f64, degrees: u64) -> Estimate {
        let width = if degrees == 0 { f64::INFINITY } else { reach(0.95, degrees) * error };
        let mut estimate = Estimate::new(mean, width);
        estimate.backing.degrees = degrees.try_into().unwrap_or(u16::MAX);
        estimate
    }

    /// The time until the first event of some kind in one run, such as a failure.
    ///
    /// Runs that end before it would have given the longest times. So if any of the runs that are merged
    /// lacks it, they have no mean.
    pub fn time_until(seconds: f64) -> Estimate {
        Estimate::new(seconds, f64::INFINITY).over(Over::Onsets, 1.0)
    }

    /// Whether `value` lies in the interval.
    pub fn contains(&self, value: f64) -> bool {
        (value - self.mean).abs() <= self.half_width.unwrap_or(0.0)
    }

    /// The estimate of `factor` times the quantity, as for a change of unit.
    ///
    /// It is a plain number, since the factor may have a unit. A multiple that is still a time or a rate says so
    /// with [`like`](Estimate::like).
    #[must_use]
    pub fn scaled(mut self, factor: f64) -> Estimate {
        let Backing { age, peak, root_square, .. } = &mut self.backing;
        [age, peak, root_square].into_iter().for_each(|size| *size *= factor.max(0.0) as f32);
        Estimate {
            mean: self.mean * factor,
            half_width: self.half_width.map(|width| width * factor.abs()),
            ..self.of(Dimension::Number)
        }
    }

    /// The chance that its interval covers the true value.
    pub fn confidence(&self) -> f64 {
        // The confidence is stored as an `f32`, and rounding makes 0.95 come back as 0.95.
        (f64::from(self.backing.confidence) * 1e7).round() / 1e7
    }

    /// The same estimate, with an interval of another confidence, such as 0.99.
    ///
    /// # Panics
    /// If `level` is not from 0.5 to 0.999999.
    #[must_use]
    #[track_caller]
    pub fn at_confidence(self, level: f64) -> Estimate {
        assert!((0.5..=0.999_999).contains(&level), "a confidence is from 0.5 to 0.999999, not {level}");
        let mut changed = self;
        changed.backing.confidence = level as f32;
        if self.half_width.is_some_and(f64::is_normal) && changed.confidence() != self.confidence() {
            // The standard error is not kept, so the half-width is scaled by the ratio of the two percentiles.
            let [from, to] = [self, changed].map(|it| match it.backing.unseen {
                true => it.backing.bound_on_unseen(),
                false => reach(it.confidence(), it.backing.degrees.max(1).into()),
            });
            changed.half_width = self.half_width.map(|width| width * to / from);
        }
        changed
    }

    /// The data behind it, if it comes from a statistic.
    pub fn basis(&self) -> Option<Basis> {
        self.backing.basis(self.mean)
    }

    /// What it counts for when runs are pooled, unless each counts equally.
    pub fn weight(&self) -> Option<f64> {
        matches!(self.backing.over, Over::Observations | Over::Time | Over::Flow | Over::Whole)
            .then_some(self.backing.weight)
    }

    /// Says what it rests on, as for a figure that was computed from several statistics.
    #[must_use]
    pub fn with_basis(self, basis: Basis) -> Estimate {
        let (over, weight) = match (basis.observations, basis.seconds) {
            (Some(_), Some(seconds)) => (Over::Flow, seconds),
            (None, Some(seconds)) => (Over::Time, seconds),
            (Some(count), None) => (Over::Observations, count as f64),
            (None, None) => (Over::Runs, 1.0),
        };
        let [runs, of_runs, unfinished] = [basis.runs, basis.of_runs, basis.unfinished].map(small);
        Estimate { backing: Backing { over, weight, runs, of_runs, unfinished, ..self.backing }, ..self }
    }

    /// Counts work that has begun and not ended, and so is missing from this mean of times. `age` is the
    /// time that all of it has taken so far. If that would raise the mean by much, there is a doubt.
    #[must_use]
    pub fn with_unfinished(mut self, count: u64, age: f64) -> Estimate {
        self.backing.of_times = true;
        self.backing.shown.dimension = self.backing.shown.dimension.max(Dimension::Time);
        (self.backing.unfinished, self.backing.age) = (small(count), age as f32);
        let width = self.half_width.filter(|width| width.is_finite()).unwrap_or(0.0);
        // The left side is how much the mean would rise if the time so far were added to the observations.
        let matters = age / self.backing.weight > (0.1 * self.mean.abs()).max(0.5 * width);
        self.backing.doubts.add_if(matters, Doubt::Unfinished);
        self
    }

    /// The reasons not to trust its interval.
    pub fn doubts(&self) -> impl Iterator<Item = Doubt> + Clone + use<> {
        self.backing.doubts.iter()
    }

    /// Adds a doubt.
    #[must_use]
    pub fn with_doubt(mut self, doubt: Doubt) -> Estimate {
        self.backing.doubts.add_if(true, doubt);
        self
    }

    /// If every value was 0, or every one 1: the greatest chance of another that the data allow. For a rate
    /// that counted nothing, it is the greatest rate.
    pub fn unseen_chance(&self) -> Option<f64> {
        let Backing { over, runs, unseen, .. } = self.backing;
        let constant = self.half_width == Some(0.0) && runs != 0 && over != Over::Ranks;
        let may_be_a_share =
            self.mean == 0.0 || (self.mean == 1.0 && over != Over::Flow && !self.backing.of_times);
        (unseen || (constant && may_be_a_share)).then(|| self.backing.bound_on_unseen())
    }

    /// Says that it comes from one run's statistic.
    pub(super) fn over(self, over: Over, weight: f64) -> Estimate {
        let dimension = match over {
            Over::Flow => Dimension::Rate,
            Over::Onsets => Dimension::Time,
            _ => Dimension::Unknown,
        };
        Estimate { backing: Backing { over, weight, runs: 1, of_runs: 1, ..self.backing }, ..self }
            .of(dimension)
    }

    pub(super) fn of(mut self, dimension: Dimension) -> Estimate {
        self.backing.shown.dimension = dimension;
        self
    }

    /// Judges it by the amount of its data: a zero that nothing disturbed gets a bound, and a handful of
    /// observations a doubt.
    pub(super) fn judged(mut self) -> Estimate {
        let Backing { over, weight, runs, .. } = self.backing;
        let few = over == Over::Observations && weight < FEW.into();
        self.backing.doubts.add_if(few && self.half_width.is_some_and(f64::is_normal), Doubt::Few);
        // One run of a level is one trial, whose bound would say nothing.
        let has_trials = runs > 1 || matches!(over, Over::Observations | Over::Flow);
        if let Some(bound) = self.unseen_chance().filter(|_| self.mean == 0.0 && has_trials) {
            (self.half_width, self.backing.unseen) = (Some(bound), true);
        }
        self
    }

    /// Its basis and its doubts, for a table.
    #[doc(hidden)]
    pub fn grounds(&self) -> String {
        let unseen = self.backing.unseen.then(|| "all zero".to_owned());
        let doubts = Vec::from_iter(self.doubts().map(Doubt::name)).join(", ");
        let doubts = (!doubts.is_empty()).then(|| format!("in doubt: {doubts}"));
        let basis = self.basis().map(|basis| basis.to_string());
        Vec::from_iter([basis, unseen, doubts].into_iter().flatten()).join("; ")
    }

    /// The mean and the half-width as text in its unit, with the digits that the interval justifies.
    pub(super) fn texts(&self, decimals: Option<usize>) -> (String, Option<String>) {
        let (mean, width) = self.scaled(self.backing.shown.factor()).digits(decimals);
        let with_unit = |text: String| if text == "?" { text } else { text + &self.backing.shown.symbol() };
        (with_unit(mean), width.map(with_unit))
    }

    fn digits(&self, decimals: Option<usize>) -> (String, Option<String>) {
        let magnitude = |value: f64| value.abs().log10().floor() as i32;
        // A width this far below the mean is rounding noise, and must not decide the digits.
        let width = self.half_width.filter(|width| width.is_normal() && *width > 1e-9 * self.mean.abs());
        // The half-width gets two significant digits, and a mean without one gets six.
        let last_digit = match width {
            Some(width) => magnitude(width) - 1,
            None if self.mean.is_normal() => magnitude(self.mean) - 5,
            None => 0,
        };
        let size = width.filter(|_| self.mean == 0.0).unwrap_or(self.mean);
        let text = |value: f64| match decimals {
            _ if value.is_infinite() => "?".to_owned(),
            Some(decimals) => format!("{value:.decimals$}"),
            None if value.is_normal() && !(-4..12).contains(&magnitude(size)) => {
                format!("{value:.*e}", (magnitude(value) - last_digit).max(0) as usize)
            }
            None => {
                let text = format!("{value:.*}", (-last_digit).max(0) as usize);
                if width.is_none() && text.contains('.') {
                    text.trim_end_matches('0').trim_end_matches('.').to_owned()
                } else {
                    text
                }
            }
        };
        (text(self.mean), self.half_width.map(text))
    }
}

impl From<f64> for Estimate {
    fn from(value: f64) -> Estimate {
        Estimate::exact(value)
    }
}

/// Prints `4.98 ± 0.12`, or with a [unit](Estimate::in_unit) `4.98 d ± 0.12 d`. A precision sets the number of decimals.
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self.texts(f.precision()) {
            (mean, Some(width)) => format!("{mean} ± {width}"),
            (mean, None) => mean,
        };
        let width = f.width().unwrap_or(0);
        if f.align() == Some(fmt::Alignment::Left) {
            write!(f, "{text:<width$}")
        } else {
            write!(f, "{text:>width$}")
        }
    }
}

impl PartialEq for Estimate {
    fn eq(&self, other: &Estimate) -> bool {
        (self.mean, self.half_width) == (other.mean, other.half_width)
    }
}

impl fmt::Debug for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Estimate").field("mean", &self.mean).field("half_width", &self.half_width).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_follow_the_interval() {
        assert_eq!(Estimate::new(4.98123, 0.1234).to_string(), "4.98 ± 0.12");
        assert_eq!(Estimate::new(44313.2, 612.0).to_string(), "44313 ± 612");
        assert_eq!(Estimate::new(9.3132e-10, 4.1e-11).to_string(), "9.31e-10 ± 4.1e-11");
        assert_eq!(Estimate::new(2.0, f64::INFINITY).to_string(), "2 ± ?");
        assert_eq!(Estimate::new(0.5, 0.0).to_string(), "0.5 ± 0");
        assert_eq!(Estimate::exact(1.0 / 3.0).to_string(), "0.333333");
        assert_eq!(format!("{:14.1}", Estimate::new(4.98, 0.12)), "     5.0 ± 0.1");
    }
}
