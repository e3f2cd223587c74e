//! Why a run ended early.

use std::fmt;
use std::panic::Location;

use crate::time::Time;
use crate::units::style::TimeStyle;

/// A place in the user's source.
pub(crate) type Site = &'static Location<'static>;

/// Why a run ended early.
///
/// After [`Stuck`](Error::Stuck), [`Aborted`](Error::Aborted), [`EndOfTime`](Error::EndOfTime),
/// [`UnknownStep`](Error::UnknownStep) and a bad argument to `run_until` the simulation can go on.
/// After any other error its state cannot be trusted, and every later run returns the same error.
///
/// `Debug` prints the same text as `Display`, so `?` in `main` and `unwrap` are readable.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// let (_addr, inbox) = mailbox::<u32>();
/// let error = sim.block_on(inbox.recv()).unwrap_err();
/// assert!(matches!(error, Error::Stuck { .. }));
/// assert!(error.to_string().contains("waits for a message of type `u32`"));
/// ```
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An entity, its destructor or a scheduled closure panicked.
    #[non_exhaustive]
    Panic {
        /// Who panicked.
        entity: String,
        /// When.
        time: Time,
        /// The panic's message.
        message: String,
        /// How its simulation shows times.
        style: TimeStyle,
    },
    /// No event is left, and either `block_on`'s future has not ended or entities wait in a cycle. The error
    /// lists who waits for what, and where.
    #[non_exhaustive]
    Stuck {
        /// The time of the last event.
        time: Time,
        /// Entities that each wait for the next, and the last for the first. Empty without a cycle.
        cycle: Vec<String>,
        /// Who waits for what: the cycle first, then `block_on`, and at most 1,000 waits.
        waiting: Vec<Waiting>,
        /// The number of entities that have not ended.
        entities: usize,
        /// How its simulation shows times.
        style: TimeStyle,
    },
    /// Entities wait in a cycle, and [`fail_on_deadlock`](crate::Simulation::fail_on_deadlock) was asked for.
    #[non_exhaustive]
    Deadlock {
        /// When the cycle closed.
        time: Time,
        /// Entities that each wait for the next, and the last for the first.
        cycle: Vec<String>,
        /// What the entities of the deadlock wait for, the cycle first.
        waiting: Vec<Waiting>,
        /// The number of entities in the deadlock.
        entities: usize,
        /// How its simulation shows times.
        style: TimeStyle,
    },
    /// Events keep coming without time advancing. See [`stall_limit`](crate::Simulation::stall_limit).
    #[non_exhaustive]
    Stalled {
        /// The instant that never ends.
        time: Time,
        /// Who was still running.
        entities: Vec<String>,
        /// How its simulation shows times.
        style: TimeStyle,
    },
    /// A delay was negative or NaN.
    #[non_exhaustive]
    InvalidDelay {
        /// Who asked for it.
        entity: String,
        /// When.
        time: Time,
        /// The delay, in seconds.
        seconds: f64,
        /// Where.
        location: &'static Location<'static>,
        /// How its simulation shows times.
        style: TimeStyle,
    },
    /// `schedule_at` or `run_until` was given an instant that has passed.
    #[non_exhaustive]
    Past {
        /// Who asked for it.
        entity: String,
        /// When.
        time: Time,
        /// The instant asked for.
        requested: Time,
        /// Where.
        location: &'static Location<'static>,
        /// How its simulation shows times.
        style: TimeStyle,
    },
    /// The next event is after [`Time::MAX`].
    #[non_exhaustive]
    EndOfTime {
        /// The time of the last event.
        time: Time,
        /// How its simulation shows times.
        style: TimeStyle,
    },
    /// A [`CostHook`](crate::measure::CostHook) has failed, as when a recording does not fit the model.
    #[non_exhaustive]
    Costs {
        /// When.
        time: Time,
        /// Why.
        message: String,
        /// How its simulation shows times.
        style: TimeStyle,
    },
    /// No [`step`](crate::step) has had a name that was [chosen](crate::Simulation::refine).
    #[non_exhaustive]
    UnknownStep {
        /// The chosen name.
        name: String,
        /// The most similar name that a step has had.
        nearest: Option<String>,
    },
    /// A later simulation has used one of this one's elements, resources or other components.
    #[non_exhaustive]
    Reused {
        /// Which one.
        component: String,
        /// The time that this simulation had reached.
        time: Time,
        /// How its simulation shows times.
        style: TimeStyle,
    },
    /// An entity has used something of another library that cannot work in virtual time, such as tokio's `spawn`.
    #[non_exhaustive]
    Foreign {
        /// Who, if that is known.
        entity: String,
        /// When that was noticed.
        time: Time,
        /// What it was, and what to use instead.
        message: String,
        /// How its simulation shows times.
        style: TimeStyle,
    },
    /// An entity aborted the future given to `block_on`.
    #[non_exhaustive]
    Aborted {
        /// When.
        time: Time,
        /// How its simulation shows times.
        style: TimeStyle,
    },
}

/// One thing that an entity of a stuck run waits for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Waiting {
    /// Who waits.
    pub entity: String,
    /// For what.
    pub what: String,
    /// When the latest of its waits began, if that is known.
    pub since: Option<Time>,
    /// Where, if it is known.
    pub location: Option<&'static Location<'static>>,
    pub(crate) style: TimeStyle,
}

impl fmt::Display for Waiting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} waits for {}", self.entity, self.what)?;
        self.since.map_or(Ok(()), |since| write!(f, ", since {}", self.style.instant(since)))?;
        self.location.map_or(Ok(()), |site| write!(f, ", at {}:{}", site.file(), site.line()))
    }
}

const WAITS_SHOWN: usize = 20;

pub(crate) fn write_cycle(f: &mut fmt::Formatter<'_>, time: &str, cycle: &[String]) -> fmt::Result {
    write!(f, "deadlock at {time}, in the cycle ")?;
    cycle.iter().try_for_each(|name| write!(f, "{name} -> "))?;
    cycle.first().map_or(Ok(()), |first| f.write_str(first))
}

pub(crate) fn write_waits(f: &mut fmt::Formatter<'_>, waiting: &[Waiting], entities: usize) -> fmt::Result {
    waiting.iter().take(WAITS_SHOWN).try_for_each(|wait| write!(f, "\n  {wait}"))?;
    if waiting.len() > WAITS_SHOWN {
        write!(f, "\n  and more: {entities} entities wait in all")?;
    }
    Ok(())
}

impl Error {
    fn when(&self) -> Option<(Time, TimeStyle)> {
        match self {
            Error::Panic { time, style, .. }
            | Error::Stuck { time, style, .. }
            | Error::Deadlock { time, style, .. }
            | Error::Stalled { time, style, .. }
            | Error::InvalidDelay { time, style, .. }
            | Error::Past { time, style, .. }
            | Error::EndOfTime { time, style, .. }
            | Error::Costs { time, style, .. }
            | Error::Reused { time, style, .. }
            | Error::Foreign { time, style, .. }
            | Error::Aborted { time, style, .. } => Some((*time, *style)),
            Error::UnknownStep { .. } => None,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (instant, style) = self.when().unwrap_or_default();
        let time = style.instant(instant);
        match self {
            Error::Panic { entity, message, .. } => write!(f, "{entity} panicked at {time}: {message}"),
            Error::Stuck { cycle, waiting, entities, .. }
            | Error::Deadlock { cycle, waiting, entities, .. } => {
                if cycle.is_empty() {
                    write!(f, "the run is stuck at {time}: no event is left to end `block_on`")?;
                } else {
                    write_cycle(f, &time, cycle)?;
                }
                write_waits(f, waiting, *entities)
            }
            Error::Stalled { entities, .. } => write!(
                f,
                "time does not advance past {time}: {} kept running, with waits that take no time. \
                 Put a delay in the loop, or raise `Simulation::stall_limit` if this much work at one \
                 instant is meant",
                entities.join(", ")
            ),
            Error::InvalidDelay { entity, seconds, location, .. } => write!(
                f,
                "{entity} asked at {time} for a delay of {seconds:?} s, at {location}: a delay cannot be \
                 negative or NaN"
            ),
            Error::Past { entity, requested, location, .. } => {
                // Rounding may have made the two alike.
                let are_alike = style.instant(*requested) == time;
                let style = if are_alike { TimeStyle::default() } else { style };
                let [time, requested] = [instant, *requested].map(|it| style.instant(it));
                write!(
                    f,
                    "{entity} asked at {time} for the instant {requested}, which has passed, at {location}"
                )
            }
            Error::EndOfTime { .. } => write!(
                f,
                "the next event after {time} is beyond the 38.3 million years that the clock can show. \
                 Use `run_until`, or `f64::INFINITY` for a wait without end"
            ),
            Error::Costs { message, .. } => write!(f, "at {time}, {message}"),
            Error::UnknownStep { name, nearest } => {
                write!(f, "`{name}` was chosen to be real, but the run reached no `step` of that name")?;
                nearest.iter().try_for_each(|nearest| write!(f, ". The nearest is `{nearest}`"))
            }
            Error::Reused { component, .. } => write!(
                f,
                "this simulation cannot go on from {time}, because {component} has since been used in \
                 another. Give each simulation components of its own"
            ),
            Error::Foreign { entity, message, .. } => {
                write!(f, "{entity} cannot go on at {time}: {message}")
            }
            Error::Aborted { .. } => write!(f, "the future given to `block_on` was aborted at {time}"),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

pub(crate) fn panic_text(payload: &(dyn std::any::Any + Send)) -> &str {
    // `panic!` gives a `&str` for a literal, and a `String` if it formats anything.
    let text = payload.downcast_ref::<&str>().copied();
    text.or(payload.downcast_ref::<String>().map(String::as_str)).unwrap_or("(not a text)")
}
