//! Faults at random times, and planned ones.

use std::fmt;

use hybridsim_core::AsName;
use hybridsim_core::{now, sleep, sleep_until, stream};
use rand::distr::Distribution;

use super::health::Health;
use super::target::Faulty;
use super::wear::{Busy, Wear};
use crate::calendar::{Calendar, unit_exponential};
use crate::resource::Resource;

type Times = Box<dyn Fn() -> f64>;

enum Timing {
    /// It fails when a life that was drawn has been used up.
    Lives(Times),
    /// It is down while the value is not zero.
    Planned(Calendar),
}

enum Kind {
    Permanent,
    Transient,
    Repaired(Times),
}

/// Makes a target fail at random times. Unless it is told otherwise, there is one permanent fault.
///
/// Times to failure come from the stream `NAME.faults` and repair times from `NAME.repairs`, so two
/// designs with the same seed and names draw the same times. Any distribution will do, including a biased one for
/// importance sampling. An injector acts only in the simulation in which it was injected.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::faults::*;
/// # use rand::distr::Uniform;
/// let mut sim = Simulation::new(1);
/// let cpu = Element::new("cpu");
/// let (life, repair) = (Uniform::new(80.0, 100.0).unwrap(), Uniform::new(5.0, 15.0).unwrap());
/// Injector::new("cpu", life).repaired(repair).inject(&cpu);
/// sim.run_until(1e5)?;
/// assert!((sim.report().get("cpu.faults.availability").unwrap().mean - 0.9).abs() < 0.005);
/// # Ok::<(), Error>(())
/// ```
#[must_use = "an injector does nothing until `inject` is called"]
pub struct Injector {
    name: String,
    timing: Timing,
    wear: Wear,
    kind: Kind,
    crew: Option<(Resource, Option<i32>)>,
}

fn times(name: &str, distribution: impl Distribution<f64> + 'static) -> Times {
    // The stream begins now, and is looked up for each draw in the simulation where the faults are injected.
    stream(name);
    let name = name.to_owned();
    Box::new(move || stream(&name).draw(&distribution))
}

impl Injector {
    /// An injector whose times to failure, in seconds, follow `time_to_failure`. Each is counted from
    /// the start or from the end of the fault before, whether or not the target is busy, unless
    /// [`while_busy`](Injector::while_busy) says otherwise.
    ///
    /// # Panics
    /// If there is no simulation yet.
    pub fn new(name: impl AsName, time_to_failure: impl Distribution<f64> + 'static) -> Injector {
        let name = name.as_name();
        Injector::timed(name, Timing::Lives(times(&format!("{name}.faults"), time_to_failure)))
    }

    fn timed(name: &str, timing: Timing) -> Injector {
        Injector { name: name.to_owned(), timing, wear: Wear::default(), kind: Kind::Permanent, crew: None }
    }

    /// An injector whose faults come at the `rates` of a calendar, in faults a second, while the last is not
    /// being repaired. With [`while_busy`](Injector::while_busy) they are faults in a second of busy time.
    ///
    /// # Panics
    /// If a rate is negative, or there is no simulation yet.
    #[track_caller]
    pub fn at_rates(name: impl AsName, rates: &Calendar) -> Injector {
        let name = name.as_name();
        rates
            .require_values(&format!("injector `{name}`"), "rates that are not negative", |rate| rate >= 0.0);
        let (faults, ever) = (format!("{name}.faults"), rates.mean() > 0.0);
        stream(&faults);
        // This life is not in seconds. `Wear` uses it up at the calendar's rate, which gives a Poisson process of
        // faults.
        let life = move || if ever { unit_exponential(&mut stream(&faults)) } else { f64::INFINITY };
        let wear = Wear { busy: None, rates: ever.then(|| rates.clone()) };
        Injector { wear, ..Injector::timed(name, Timing::Lives(Box::new(life))) }
    }

    /// Planned downtime: the target is down whenever the value of `down` is 1, and up when it is 0.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::{Calendar, faults::*};
    /// let mut sim = Simulation::new(1);
    /// let cleaning = Calendar::daily([("22:00", 1.0), ("04:00", 0.0)]).unwrap();
    /// Injector::planned("cleaning", &cleaning).inject(&Element::new("oven"));
    /// sim.run_until(days(7.0))?;
    /// assert_eq!(sim.report().get("cleaning.faults.availability").unwrap().mean, 0.75);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Panics
    /// If it has another value.
    #[track_caller]
    pub fn planned(name: impl AsName, down: &Calendar) -> Injector {
        let name = name.as_name();
        down.require_values(&format!("injector `{name}`"), "1 for down and 0 for up", |it| {
            it == 0.0 || it == 1.0
        });
        Injector::timed(name, Timing::Planned(down.clone()))
    }

    /// Counts only the busy time of `worker` towards a failure, so that what stands idle does not wear. It is
    /// usually the target itself. Busy time is summed over an element's cores or a resource's units, so two
    /// that work together use up a life twice as fast.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::faults::*;
    /// let mut sim = Simulation::new(1);
    /// let (drill, life) = (Element::new("drill"), rand::distr::Uniform::new(9.0, 10.0).unwrap());
    /// let health = Injector::new("drill", life).while_busy(&drill).inject(&drill);
    /// drill.spawn(hold(8.0));
    /// sim.run_until(1000.0)?;
    /// assert!(health.is_up());
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// Like a [`wait_until`](hybridsim_core::wait_until), each such injector adds to the cost of every event. A
    /// machine that fails with use and also stops for the night needs a second, [planned](Injector::planned) injector.
    pub fn while_busy(self, worker: &(impl Busy + Clone)) -> Injector {
        Injector { wear: Wear { busy: Some(Box::new(worker.clone())), ..self.wear }, ..self }
    }

    /// Its faults recur and take no time: each is an [`upset`](Faulty::upset).
    pub fn transient(self) -> Injector {
        Injector { kind: Kind::Transient, ..self }
    }

    /// Its faults recur, and each is repaired in a time that follows `time_to_repair`.
    pub fn repaired(self, time_to_repair: impl Distribution<f64> + 'static) -> Injector {
        Injector { kind: Kind::Repaired(times(&format!("{}.repairs", self.name), time_to_repair)), ..self }
    }

    /// A repair waits for a unit of `crew`, and keeps it while it lasts.
    pub fn crew(self, crew: &Resource) -> Injector {
        Injector { crew: Some((crew.clone(), None)), ..self }
    }

    /// Like [`crew`](Injector::crew), but a repair has `priority` and preempts less urgent work.
    pub fn crew_preempting(self, crew: &Resource, priority: i32) -> Injector {
        Injector { crew: Some((crew.clone(), Some(priority))), ..self }
    }

    /// Starts it. The result follows these faults alone, and is reported as `NAME.faults`.
    ///
    /// Faults that recur never run out, so end the run with `run_until` or `block_on`.
    ///
    /// # Panics
    /// If another injector has the name, or it has a crew and its faults are not repaired, or it is planned
    /// and has been given anything else.
    #[track_caller]
    pub fn inject(self, target: &(impl Faulty + Clone)) -> Health {
        let is_bare = matches!(self.kind, Kind::Permanent) && self.crew.is_none() && self.wear.busy.is_none();
        assert!(
            is_bare || matches!(self.timing, Timing::Lives(_)),
            "injector `{}` is planned, so its calendar alone says when it is down: give other faults an injector \
             of their own",
            self.name
        );
        assert!(
            self.crew.is_none() || matches!(self.kind, Kind::Repaired(_)),
            "injector `{}` has a crew and nothing to repair: give it a time with `repaired`",
            self.name
        );
        let name = format!("{}.faults", self.name);
        let health = Health::new().named(&name);
        health.set_quiet(target.tells_observers());
        // On an element of its own, it survives the faults of its creator's.
        hybridsim_core::hooks::spawn_helper(&name, self.run((target.clone(), health.clone())));
        health
    }

    async fn run(self, target: impl Faulty) {
        let life = match &self.timing {
            Timing::Lives(life) => life,
            Timing::Planned(down) => return follow_plan(down, target).await,
        };
        loop {
            self.wear.use_up(life()).await;
            match &self.kind {
                Kind::Permanent => return target.fail(),
                Kind::Transient => target.upset(),
                Kind::Repaired(time) => {
                    target.fail();
                    match &self.crew {
                        None => sleep(time()).await,
                        // The time is drawn before the wait for the crew, and the target stays down during both.
                        Some((crew, None)) => crew.acquire().hold(time()).await,
                        Some((crew, Some(priority))) => {
                            crew.acquire().priority(*priority).preempt().hold(time()).await;
                        }
                    }
                    target.repair();
                }
            }
        }
    }
}

async fn follow_plan(down: &Calendar, target: impl Faulty) {
    let (mut time, mut is_down) = (now(), false);
    // A calendar that never changes needs no events, and must not keep the run going.
    let varies = down.entries().any(|(_, value)| value != down.at(time));
    loop {
        if is_down != (down.at(time) != 0.0) {
            is_down = !is_down;
            if is_down { target.fail() } else { target.repair() }
        }
        let Some(next) = down.next_change(time).filter(|_| varies) else { return };
        sleep_until(next).await;
        // The calendar is read at the planned time and not by the clock, so a late wake skips no entry.
        time = next;
    }
}

impl fmt::Debug for Injector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Injector").field("name", &self.name).finish_non_exhaustive()
    }
}
