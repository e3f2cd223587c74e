//! A transition as it is written, with places by name.

use super::expression::{Draft, Expression, Kind};
use super::limits::RATES;
use super::net::Timing;
use crate::file::{Amount, FileError, Origin, Unit};

/// A transition for [`Builder::transition`](super::Builder::transition). It has one server unless told
/// otherwise.
///
/// ```
/// # use hybridsim_nets::stochastic::Transition;
/// let arrive = Transition::rate(0.9).to("queue", 1).inhibitor("queue", 10);
/// let serve = Transition::rate(0.5).servers(2).from("queue", 1).to("done", 1);
/// let pack = Transition::immediate().priority(2).from("done", 6).to("boxes", 1);
/// ```
///
/// Expressions of the marking are written as in model files, with `#place` for a place's tokens. Their
/// mistakes are reported when the net is built.
///
/// ```
/// # use hybridsim_nets::stochastic::Transition;
/// let join = Transition::varying_rate("4 / (1 + #queue)").guard("#open == 1").to("queue", 1);
/// let flush = Transition::rate(0.1).from_varying("queue", "#queue").to_varying("lost", "#queue");
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Transition {
    pace: Pace,
    weight: Option<f64>,
    priority: Option<u32>,
    servers: Option<u32>,
    pub(super) links: Vec<Link>,
    pub(super) varying: Option<Box<Varying>>,
    pub(super) origin: Origin,
}

/// What depends on the marking.
#[derive(Clone, Debug, Default)]
pub(super) struct Varying {
    pub(super) guard: Option<Draft>,
    /// It stands in for the rate or the weight.
    pub(super) pace: Option<Draft>,
    /// Arcs, whose counts these stand in for.
    pub(super) links: Vec<(Link, Draft)>,
}

#[derive(Clone, Debug)]
enum Pace {
    Immediate,
    Rate(f64),
    Delay(Amount),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Way {
    Input,
    Output,
    Inhibitor,
}

/// An arc.
#[derive(Clone, Debug)]
pub(super) struct Link {
    pub(super) way: Way,
    pub(super) place: String,
    pub(super) count: u32,
    pub(super) origin: Origin,
}

impl Transition {
    fn new(pace: Pace) -> Transition {
        let (links, origin) = (Vec::new(), Origin::default());
        Transition { pace, weight: None, priority: None, servers: None, links, varying: None, origin }
    }

    /// Fires after an exponential time, at `rate` a second for each busy server. At zero it never fires.
    pub fn rate(rate: f64) -> Transition {
        Transition::new(Pace::Rate(rate))
    }

    /// Fires once it has been enabled for `delay` without a break: seconds, or any distribution of them.
    /// A constant zero makes it immediate, at priority 0.
    pub fn delay(delay: impl Into<Amount>) -> Transition {
        Transition::new(Pace::Delay(delay.into()))
    }

    /// Fires at once, before any timed transition. Its weight and its priority start at 1.
    pub fn immediate() -> Transition {
        Transition::new(Pace::Immediate)
    }

    /// An immediate transition's chance, relative to the others of its priority. At zero it never fires.
    pub fn weight(mut self, weight: f64) -> Transition {
        // The later call wins, so a constant weight replaces an expression that was given before.
        self.varying.iter_mut().for_each(|varying| varying.pace = None);
        Transition { weight: Some(weight), ..self }
    }

    /// An immediate transition fires only if none of a higher priority is enabled.
    pub fn priority(self, priority: u32) -> Transition {
        Transition { priority: Some(priority), ..self }
    }

    /// Lets a timed transition work on so many enablings at once.
    pub fn servers(self, servers: u32) -> Transition {
        Transition { servers: Some(servers), ..self }
    }

    /// Lets a timed transition work on all its enablings at once. With no inputs it has one.
    pub fn infinite_servers(self) -> Transition {
        self.servers(u32::MAX)
    }

    /// Needs `count` tokens in `place`, and takes them when it fires.
    pub fn from(self, place: impl Into<String>, count: u32) -> Transition {
        self.link(Way::Input, place.into(), count, Origin::default())
    }

    /// Puts `count` tokens in `place` when it fires.
    pub fn to(self, place: impl Into<String>, count: u32) -> Transition {
        self.link(Way::Output, place.into(), count, Origin::default())
    }

    /// Is disabled while `place` has `count` tokens or more.
    pub fn inhibitor(self, place: impl Into<String>, count: u32) -> Transition {
        self.link(Way::Inhibitor, place.into(), count, Origin::default())
    }

    /// As [`rate`](Self::rate), with an expression of the marking. It too is for each busy server.
    pub fn varying_rate(rate: &str) -> Transition {
        Transition::rate(1.0).paced(Expression::of_text(rate, Kind::Rate))
    }

    /// As [`weight`](Self::weight), with an expression of the marking.
    pub fn varying_weight(self, weight: &str) -> Transition {
        self.weight(1.0).paced(Expression::of_text(weight, Kind::Number))
    }

    /// Is enabled only while a condition on the marking holds. It replaces any earlier guard.
    pub fn guard(self, condition: &str) -> Transition {
        self.guarded(Expression::of_text(condition, Kind::Condition))
    }

    /// As [`from`](Self::from), with an expression of the marking before the firing.
    pub fn from_varying(self, place: impl Into<String>, count: &str) -> Transition {
        self.varying_link(
            Way::Input,
            place.into(),
            Expression::of_text(count, Kind::Number),
            Origin::default(),
        )
    }

    /// As [`to`](Self::to), with an expression of the marking before the firing.
    pub fn to_varying(self, place: impl Into<String>, count: &str) -> Transition {
        self.varying_link(
            Way::Output,
            place.into(),
            Expression::of_text(count, Kind::Number),
            Origin::default(),
        )
    }

    /// As [`inhibitor`](Self::inhibitor), with an expression of the marking.
    pub fn inhibitor_varying(self, place: impl Into<String>, count: &str) -> Transition {
        let count = Expression::of_text(count, Kind::Number);
        self.varying_link(Way::Inhibitor, place.into(), count, Origin::default())
    }

    pub(super) fn paced(mut self, pace: Draft) -> Transition {
        self.varying.get_or_insert_default().pace = Some(pace);
        self
    }

    pub(super) fn guarded(mut self, guard: Draft) -> Transition {
        self.varying.get_or_insert_default().guard = Some(guard);
        self
    }

    pub(super) fn varying_link(
        mut self,
        way: Way,
        place: String,
        count: Draft,
        origin: Origin,
    ) -> Transition {
        self.varying.get_or_insert_default().links.push((Link { way, place, count: 1, origin }, count));
        self
    }

    /// Its arcs, constant or not.
    pub(super) fn arcs(&self) -> impl Iterator<Item = &Link> {
        self.links.iter().chain(self.varying.iter().flat_map(|varying| &varying.links).map(|it| &it.0))
    }

    pub(super) fn link(mut self, way: Way, place: String, count: u32, origin: Origin) -> Transition {
        self.links.push(Link { way, place, count, origin });
        self
    }

    pub(super) fn at(self, origin: Origin) -> Transition {
        Transition { origin, ..self }
    }

    /// Its timing and its servers, as [`Rule`](super::Rule) has them.
    pub(super) fn timing(&self, name: &str) -> Result<(Timing, u32), FileError> {
        let refuse = |why: &str| self.origin.error(format!("transition `{name}` {why}"));
        let checked = |what: &str, value: f64| match value == 0.0 || RATES.contains(&value) {
            true => Ok(value),
            false => Err(refuse(&format!("has a {what} of {value:?}")).help(format!(
                "a {what} is 0, or from {:e} to {:e}",
                RATES.start(),
                RATES.end()
            ))),
        };
        let timing = match &self.pace {
            Pace::Immediate if self.servers.is_some() => {
                return Err(refuse("is immediate, so it has no servers").help("give it a rate or a delay"));
            }
            Pace::Immediate => {
                let weight = checked("weight", self.weight.unwrap_or(1.0))?;
                let priority = self.priority.unwrap_or(1);
                return Ok((Timing::Immediate { weight, priority }, u32::from(weight > 0.0)));
            }
            _ if self.weight.is_some() || self.priority.is_some() => {
                return Err(refuse("is timed, so it has no weight or priority")
                    .help("timed transitions race; choose with immediate ones that follow a timed one"));
            }
            Pace::Rate(rate) if checked("rate", *rate)? == 0.0 => return Ok((Timing::Exponential(0.0), 0)),
            Pace::Rate(rate) => Timing::Exponential(*rate),
            Pace::Delay(delay) => {
                let is_time = delay.unit().is_none() || *delay.unit() == Unit::seconds();
                if !is_time || !(0.0..f64::INFINITY).contains(&delay.mean()) {
                    return Err(refuse(&format!("has a delay of {delay}, which is no length of time")));
                } else if delay.constant() == Some(0.0) {
                    let servers = self.servers.unwrap_or(1).min(1);
                    return Ok((Timing::Immediate { weight: 1.0, priority: 0 }, servers));
                } else if delay.is_exponential() {
                    // As a rate, it needs no clock in a simulation, and the net can be solved.
                    Timing::Exponential(checked("rate", delay.mean().recip())?)
                } else {
                    Timing::General(delay.clone())
                }
            }
        };
        // With no input to limit them, infinite servers would fire infinitely fast, so they count as one.
        let has_input = self.arcs().any(|link| link.way == Way::Input && link.count > 0);
        Ok((timing, self.servers.filter(|&servers| servers != u32::MAX || has_input).unwrap_or(1)))
    }
}
