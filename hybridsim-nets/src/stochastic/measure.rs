//! Questions about a net's marking: as they are asked, and as simulators and solvers read them.

use super::expression::{Draft, Expression, Kind};
use super::limits::{COUNTS, LATEST};
use crate::file::{FileError, Origin};

/// The counts that a distribution lists unless told, where nothing is known to bound its place, and at most.
const USUAL_COUNTS: u32 = 10;
const MOST_UNASKED: u32 = 100;

/// A question for [`Builder::measure`](super::Builder::measure), whose answer is a metric of the net. It is
/// about the long run unless it is given a time, and sees only the markings in which time passes.
///
/// ```
/// # use hybridsim_nets::stochastic::Measure;
/// let busy = Measure::chance("#queue > 0");
/// let waiting_at_noon = Measure::mean("max(#queue - 1, 0)").at(43_200.0);
/// let fills_in_an_hour = Measure::chance("#queue == 10").by(3600.0);
/// let lengths = Measure::distribution("queue").up_to(5);
/// ```
///
/// A measure with a time gets one value from each run:
///
/// ```
/// # use hybridsim_core::Simulation;
/// # use hybridsim_nets::stochastic::{Measure, Net, Transition};
/// let net = Net::builder()
///     .place("jobs", 3)
///     .transition("work", Transition::delay(2.0).from("jobs", 1))
///     .measure("left", Measure::mean("#jobs").at(3.0))
///     .build()?;
/// let mut sim = Simulation::new(1);
/// net.start();
/// sim.run()?;
/// assert_eq!(sim.report().get("left").unwrap().mean, 2.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Measure {
    pub(super) subject: Subject,
    /// Transitions, each with what a firing adds in the marking before it.
    pub(super) firings: Vec<(String, Draft)>,
    pub(super) origin: Origin,
    times: Vec<When>,
    up_to: Option<u32>,
}

#[derive(Clone, Debug)]
pub(super) enum Subject {
    Chance(Draft),
    Mean(Draft),
    Distribution(String),
}

/// The time that a measure is about, in seconds from the net's start.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum When {
    /// The mean over time in the long run, or until the stop of a net that always stops.
    LongRun,
    /// The value at this time.
    At(f64),
    /// Whether the condition has held at any time up to this one.
    By(f64),
    /// The mean over time up to this one.
    Over(f64),
}

impl When {
    /// `None` for the long run.
    pub fn time(self) -> Option<f64> {
        match self {
            When::LongRun => None,
            When::At(time) | When::By(time) | When::Over(time) => Some(time),
        }
    }
}

/// One metric that a net's measures ask for. See [`Net::rewards`](super::Net::rewards).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reward {
    /// The name of the metric.
    pub name: String,
    /// The time that it is about.
    pub when: When,
    pub(super) level: Expression,
    pub(super) firings: Vec<(usize, Expression)>,
}

impl Reward {
    /// Whether both ask the same of a marking, at whatever times.
    pub fn has_subject_of(&self, other: &Reward) -> bool {
        self.level.is_same(&other.level)
    }

    /// The transitions whose firings it counts, as GreatSPN's `X{…}` does. One may come twice.
    pub fn transitions(&self) -> impl Iterator<Item = usize> {
        self.firings.iter().map(|firing| firing.0)
    }
}

/// What a measure needs to know of its net.
pub(super) struct Context<'a> {
    pub(super) place: &'a dyn Fn(&str) -> Result<usize, FileError>,
    pub(super) transition: &'a dyn Fn(&str) -> Result<usize, FileError>,
    /// The most tokens that a place can have, if that is known.
    pub(super) bound: &'a dyn Fn(usize) -> Option<u64>,
    /// The net's initial tokens.
    pub(super) tokens: u64,
}

impl Measure {
    pub(super) fn new(subject: Subject, origin: Origin) -> Measure {
        Measure { subject, firings: Vec::new(), origin, times: Vec::new(), up_to: None }
    }

    /// The chance that a condition holds, such as `#up >= 2 && #spares == 0`.
    pub fn chance(condition: &str) -> Measure {
        Measure::new(Subject::Chance(Expression::of_text(condition, Kind::Condition)), Origin::default())
    }

    /// The mean of an expression, such as `#first + #second`.
    pub fn mean(expression: &str) -> Measure {
        Measure::new(Subject::Mean(Expression::of_text(expression, Kind::Amount)), Origin::default())
    }

    /// The chance of each number of tokens in a place: `<name>.is_0`, `<name>.is_1` and so on, and
    /// `<name>.over_<last>` if there may be more.
    pub fn distribution(place: impl Into<String>) -> Measure {
        Measure::new(Subject::Distribution(place.into()), Origin::default())
    }

    /// The last count that a distribution lists, at most 1,000. Without it that is the place's capacity, or
    /// the tokens of a net that never gains any, or else the net's initial tokens and at least 10; and at
    /// most 100.
    pub fn up_to(self, count: u32) -> Measure {
        Measure { up_to: Some(count), ..self }
    }

    /// Asks about the marking so many seconds after the net's start.
    pub fn at(self, seconds: f64) -> Measure {
        self.when(When::At(seconds))
    }

    /// Asks for the chance that the condition has held at any time in the first so many seconds.
    pub fn by(self, seconds: f64) -> Measure {
        self.when(When::By(seconds))
    }

    /// Asks for the mean over the first so many seconds.
    pub fn over(self, seconds: f64) -> Measure {
        self.when(When::Over(seconds))
    }

    fn when(mut self, when: When) -> Measure {
        self.times.push(when);
        self
    }

    pub(super) fn rewards(&self, name: &str, net: &Context<'_>) -> Result<Vec<Reward>, FileError> {
        let refuse = |why: &str| self.origin.error(format!("measure `{name}` {why}"));
        let when = match (&self.times[..], &self.subject) {
            ([], _) => When::LongRun,
            ([When::By(_)], Subject::Mean(_) | Subject::Distribution(_)) => {
                return Err(refuse("has `by`, which is for the chance of a condition")
                    .help("`at` gives the value at a time, and `over` the mean up to it"));
            }
            ([When::Over(time)], _) if *time < 1e-9 => return Err(refuse("is a mean over no time")),
            ([when], _) => *when,
            _ => return Err(refuse("has more than one of `at`, `by` and `over`").help("keep one")),
        };
        if let Some(time) = when.time().filter(|time| !(0.0..=LATEST).contains(time)) {
            return Err(refuse(&format!("has a time of {time:?} s"))
                .help(format!("a time is from 0 to {LATEST:e} s")));
        }
        let placed = |error: FileError| error.at(self.origin.clone());
        let place = match (&self.subject, self.up_to) {
            (Subject::Distribution(place), ..) => (net.place)(place).map_err(placed)?,
            (_, Some(_)) => return Err(refuse("has `up_to`, which is for a distribution")),
            (Subject::Chance(level) | Subject::Mean(level), None) => {
                let firings = self.firings.iter().map(|(transition, each)| {
                    Ok(((net.transition)(transition).map_err(placed)?, Expression::bound(each, net.place)?))
                });
                let firings = firings.collect::<Result<_, FileError>>()?;
                let level = Expression::bound(level, net.place)?;
                return Ok(vec![Reward { name: name.to_owned(), when, level, firings }]);
            }
        };
        let bound = (net.bound)(place);
        let usual = bound.unwrap_or(net.tokens.max(USUAL_COUNTS.into())).min(MOST_UNASKED.into());
        let last = self.up_to.unwrap_or(usual as u32);
        if last > COUNTS {
            return Err(refuse(&format!("lists more than the limit of {COUNTS} counts")));
        }
        // Unless the place is known to stay within the list, a last metric takes the rest, so the chances sum
        // to one.
        let rest = bound.is_none_or(|bound| bound > last.into()).then_some((last, true));
        let rewards = (0..=last).map(|count| (count, false)).chain(rest).map(|(count, more)| Reward {
            name: format!("{name}.{}_{count}", if more { "over" } else { "is" }),
            when,
            level: Expression::of_count(place, count, more),
            firings: Vec::new(),
        });
        Ok(rewards.collect())
    }
}
