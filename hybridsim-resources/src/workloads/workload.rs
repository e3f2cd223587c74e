//! Open and closed workloads, of single requests or of sessions.

use std::fmt;
use std::rc::Rc;

use hybridsim_core::AsName;
use hybridsim_core::Element;
use rand::distr::Distribution;

use super::appointments::Appointments;
use super::source::{Draw, Pattern, Settings, Source};
use crate::calendar::Calendar;
use crate::detail::Detail;

fn boxed<T>(distribution: impl Distribution<T> + 'static) -> Draw<T> {
    Box::new(move |stream| stream.draw(&distribution))
}

/// A source of requests, which collects their response time and throughput under its name.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let (cpu, gaps) = (Element::new("cpu"), rand::distr::Uniform::new(2.0, 4.0).unwrap());
/// Workload::open("web", gaps).on(&cpu).start(async || hold(1.5).await);
/// sim.run_until(100.0)?;
/// assert_eq!(sim.report().get("web.response_time").unwrap().mean, 1.5);
/// # Ok::<(), Error>(())
/// ```
///
/// | Metric | Meaning |
/// |---|---|
/// | `response_time` | from a request's start to its end |
/// | `throughput` | requests completed in a second |
/// | `session_time` | from a session's start to its end, if it has sessions |
///
/// A request that is aborted is not counted, and a request in progress counts as unfinished.
///
/// It draws on the streams `NAME.arrivals`, `NAME.requests` and `NAME.think`, so an open workload has
/// the same arrivals in every design. Appointments draw on `NAME.lateness` and `NAME.no_shows`.
#[must_use = "a workload does nothing unless it is started"]
pub struct Workload(Settings);

impl Workload {
    fn new(name: &str, pattern: Pattern) -> Workload {
        let name = Rc::from(name);
        Workload(Settings { name, pattern, sessions: None, element: None, limit: u64::MAX, detail: None })
    }

    /// Requests arrive `gaps` seconds apart, however many are in progress. Each is an entity.
    pub fn open(name: impl AsName, gaps: impl Distribution<f64> + 'static) -> Workload {
        let name = name.as_name();
        Workload::new(name, Pattern::Open(boxed(gaps)))
    }

    /// Requests arrive as a Poisson process whose `rates`, in arrivals a second, follow a calendar. That is exact
    /// across changes of rate and closed hours. If every rate is zero, none arrives.
    ///
    /// # Panics
    /// If a rate is negative.
    #[track_caller]
    pub fn arriving(name: impl AsName, rates: &Calendar) -> Workload {
        let name = name.as_name();
        rates
            .require_values(&format!("workload `{name}`"), "rates that are not negative", |rate| rate >= 0.0);
        Workload::new(name, Pattern::Poisson(rates.clone()))
    }

    /// Requests arrive by appointment. A response time counts from when a request came, however late or early.
    pub fn appointments(name: impl AsName, appointments: Appointments) -> Workload {
        let name = name.as_name();
        Workload::new(name, Pattern::Booked(appointments))
    }

    /// Each of `population` users thinks for `think` seconds, makes a request, waits for its end, and
    /// thinks again. Each user is an entity.
    pub fn closed(name: impl AsName, population: usize, think: impl Distribution<f64> + 'static) -> Workload {
        let name = name.as_name();
        Workload::new(name, Pattern::Closed(population, boxed(think)))
    }

    /// Reports more than the mean of its response times. Its queue is the requests in progress, and one whose
    /// entity is aborted has given up. For classes, see [`start_by_class`](Workload::start_by_class).
    pub fn detailed(self, detail: Detail) -> Workload {
        Workload(Settings { detail: Some(detail), ..self.0 })
    }

    /// Makes each arrival, or each visit of a user, a session: a number of `requests`, with `think`
    /// seconds between the end of one and the start of the next.
    pub fn sessions(
        self,
        requests: impl Distribution<u64> + 'static,
        think: impl Distribution<f64> + 'static,
    ) -> Workload {
        Workload(Settings { sessions: Some((boxed(requests), boxed(think))), ..self.0 })
    }

    /// Runs the requests on `element`. Otherwise they have none, wherever the workload is started.
    pub fn on(self, element: &Element) -> Workload {
        Workload(Settings { element: Some(element.clone()), ..self.0 })
    }

    /// Stops after `limit` arrivals, or after `limit` visits of each user.
    pub fn limit(self, limit: u64) -> Workload {
        Workload(Settings { limit, ..self.0 })
    }

    /// Starts it. A request is a call of `request`.
    ///
    /// # Panics
    /// If another component has its name, or there is no simulation yet.
    #[track_caller]
    pub fn start(self, request: impl AsyncFn() + 'static) {
        self.start_with(async || (), async move |()| request().await);
    }

    /// Starts it, with a value that lasts for each session, such as a [`Lease`](crate::Lease). The time
    /// that `sign_on` takes counts towards the response time of the session's first request.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::{*, variates::Constant};
    /// let mut sim = Simulation::new(1);
    /// let pool = Allocator::new("pool", [Element::new("east"), Element::new("west")]);
    /// Workload::open("shop", Constant(10.0)).sessions(Constant(3), Constant(2.0)).start_with(
    ///     async move || pool.allocate().await,
    ///     async |server| server.spawn(hold(0.5)).await.unwrap(),
    /// );
    /// sim.run_until(100.0)?;
    /// assert_eq!(sim.report().get("shop.session_time").unwrap().mean, 3.0 * 0.5 + 2.0 * 2.0);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Panics
    /// If another component has its name, or there is no simulation yet.
    #[track_caller]
    pub fn start_with<S: 'static>(
        self,
        sign_on: impl AsyncFn() -> S + 'static,
        request: impl AsyncFn(&mut S) + 'static,
    ) {
        Source::start(self.0, || (), |()| None, async move |()| sign_on().await, request);
    }

    /// Starts it with requests of several classes, which [`Detail::by_class`] tells apart. `choose` gives the class
    /// of each arrival, or of each session, and `request` is told it. A class is a `&str`, or anything with a name.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::*;
    /// # use rand::RngExt;
    /// let mut sim = Simulation::new(1);
    /// Workload::open("web", rand::distr::Uniform::new(2.0, 4.0).unwrap())
    ///     .detailed(Detail::new().by_class())
    ///     .start_by_class(
    ///         || if stream("kinds").random_bool(0.2) { "search" } else { "page" },
    ///         async |&class| hold(if class == "search" { 5.0 } else { 1.0 }).await,
    ///     );
    /// sim.run_until(1000.0)?;
    /// assert_eq!(sim.report().get("web.response_time[class=search]").unwrap().mean, 5.0);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Panics
    /// If another component has its name, or there is no simulation yet.
    #[track_caller]
    pub fn start_by_class<C: AsRef<str> + 'static>(
        self,
        choose: impl Fn() -> C + 'static,
        request: impl AsyncFn(&C) + 'static,
    ) {
        let request = async move |class: &mut C| request(class).await;
        Source::start(self.0, choose, |class| Some(class.as_ref()), async |class| class, request);
    }
}

impl fmt::Debug for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workload").field("name", &self.0.name).finish_non_exhaustive()
    }
}
