//! A workload that has been started: it launches requests, and keeps their statistics.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use hybridsim_core::hooks::pod::clock;
use hybridsim_core::hooks::{begin_request, end_request, schedule_repeatedly, spawn_named};
use hybridsim_core::stats::{Rate, Report, Tally, publish};
use hybridsim_core::{Element, Stream, Time, now, schedule, sleep, stream};

use super::appointments::Appointments;
use super::arrivals::Arrivals;
use crate::calendar::Calendar;
use crate::detail::{Class, Detail, Details};
use crate::unfinished::Unfinished;

pub(super) type Draw<T> = Box<dyn Fn(&Stream) -> T>;

pub(super) enum Pattern {
    /// With the time between arrivals.
    Open(Draw<f64>),
    /// With the users, and the time between one's visits.
    Closed(usize, Draw<f64>),
    Poisson(Calendar),
    Booked(Appointments),
}

pub(super) struct Settings {
    pub name: Rc<str>,
    pub pattern: Pattern,
    /// The number of requests in a session, and the time between them.
    pub sessions: Option<(Draw<u64>, Draw<f64>)>,
    pub element: Option<Element>,
    pub limit: u64,
    pub detail: Option<Detail>,
}

#[derive(Default)]
struct Statistics {
    response_time: Tally,
    throughput: Rate,
    session_time: Tally,
    requests: Unfinished,
    sessions: Unfinished,
    details: Details,
}

impl Statistics {
    #[track_caller]
    fn new(settings: &Settings) -> Rc<Statistics> {
        let statistics = Rc::<Statistics>::default();
        if let Some(detail) = &settings.detail {
            statistics.details.turn_on(detail.clone(), "response_time");
        }
        let (shown, has_sessions) = (statistics.clone(), settings.sessions.is_some());
        publish(&settings.name, move || {
            let mut report = Report::new();
            report.add("response_time", shown.requests.beside(&shown.response_time, now()));
            report.add("throughput", shown.throughput.estimate());
            if has_sessions {
                report.add("session_time", shown.sessions.beside(&shown.session_time, now()));
            }
            shown.details.add_to(&mut report);
            report
        });
        statistics
    }
}

/// A request of a workload that keeps details. It has given up if it is dropped before it is done.
struct Followed<'a> {
    details: &'a Details,
    class: Class,
    start: Time,
    is_done: bool,
}

impl<'a> Followed<'a> {
    /// Boxed, so that it adds only a word to the requests of other workloads.
    #[cold]
    #[inline(never)]
    fn begin(details: &'a Details, class: Class, start: Time) -> Box<Followed<'a>> {
        details.arrived(class, start);
        details.queued(class, 1);
        Box::new(Followed { details, class, start, is_done: false })
    }
}

impl Drop for Followed<'_> {
    #[inline(never)]
    fn drop(&mut self) {
        let Followed { details, class, start, is_done } = *self;
        let Some(now) = hybridsim_core::wait::try_now() else { return };
        let end = if is_done { Details::served } else { Details::gave_up };
        details.queued(class, -1);
        end(details, class, start, now.max(start) - start);
    }
}

/// `H` chooses a visit's class, `O` signs it on, and `R` makes one request.
pub(super) struct Source<C, H, O, R> {
    settings: Settings,
    arrivals: Stream,
    requests: Stream,
    think: Stream,
    statistics: Rc<Statistics>,
    choose: H,
    name_of: fn(&C) -> Option<&str>,
    sign_on: O,
    request: R,
}

impl<C: 'static, S: 'static, H, O, R> Source<C, H, O, R>
where
    H: Fn() -> C + 'static,
    O: AsyncFn(C) -> S + 'static,
    R: AsyncFn(&mut S) + 'static,
{
    #[track_caller]
    pub fn start(settings: Settings, choose: H, name_of: fn(&C) -> Option<&str>, sign_on: O, request: R) {
        // Each kind of draw has its own stream, so that a change to one kind leaves the others as they were.
        let named = |part| stream(format!("{}.{part}", settings.name));
        let (arrivals, requests, think) = (named("arrivals"), named("requests"), named("think"));
        let timetable = match &settings.pattern {
            Pattern::Poisson(rates) => Some(Arrivals::poisson(&settings.name, rates)),
            Pattern::Booked(booked) => Some(Arrivals::appointments(&settings.name, booked.clone())),
            Pattern::Open(_) | Pattern::Closed(..) => None,
        };
        let statistics = Statistics::new(&settings);
        let source =
            Source { settings, arrivals, requests, think, statistics, choose, name_of, sign_on, request };
        let source = Rc::new(source);
        // Scheduled closures are on no element, so arrivals never wait for a processor.
        schedule(0.0, move || match (timetable, &source.settings.pattern) {
            (Some(timetable), _) => {
                let timetable = RefCell::new(timetable);
                source.admit(move |_, last| {
                    Some(timetable.borrow_mut().draw()?.time.secs_since(last).max(0.0))
                });
            }
            (None, &Pattern::Closed(users, _)) => {
                (0..users).for_each(|_| source.launch(source.clone().user(now())))
            }
            (None, _) => source.admit(|source, _| Some(source.delay(source.gaps()?, &source.arrivals))),
        });
    }

    fn launch(&self, entity: impl Future<Output = ()> + 'static) {
        spawn_named(self.settings.element.as_ref(), &self.settings.name, entity);
    }

    fn gaps(&self) -> Option<&Draw<f64>> {
        match &self.settings.pattern {
            Pattern::Open(gaps) | Pattern::Closed(_, gaps) => Some(gaps),
            Pattern::Poisson(_) | Pattern::Booked(_) => None,
        }
    }

    fn delay(&self, times: &Draw<f64>, stream: &Stream) -> f64 {
        let (delay, name) = (times(stream), &self.settings.name);
        assert!(delay >= 0.0, "workload `{name}` drew a time of {delay}: its times must not be negative");
        delay
    }

    /// `gap` gives the time to the next arrival from when the last was due, if there is one to come.
    fn admit(self: Rc<Self>, gap: impl Fn(&Self, Time) -> Option<f64> + 'static) {
        let left = Cell::new(self.settings.limit);
        let gap = move |source: &Self, last| {
            left.set(left.get().checked_sub(1)?);
            gap(source, last)
        };
        let Some(first) = gap(&self, clock()) else { return };
        schedule_repeatedly(first, move |start| {
            let source = self.clone();
            // The request is timed from when it was due. So any wait before its entity first runs is part of its
            // response time.
            self.launch(async move { source.visit(start).await });
            gap(&self, start)
        });
    }

    /// Returns when the pause was over. On an element that measures everything, the code after it
    /// can run later than that, and the difference is part of the response time.
    async fn pause(&self, since: Time, times: &Draw<f64>, stream: &Stream) -> Time {
        let delay = self.delay(times, stream);
        sleep((delay - now().secs_since(since)).max(0.0)).await;
        (since + delay).min(now())
    }

    async fn user(self: Rc<Self>, mut idle_since: Time) {
        let Some(think) = self.gaps() else { return };
        for _ in 0..self.settings.limit {
            self.visit(self.pause(idle_since, think, &self.arrivals).await).await;
            idle_since = now();
        }
    }

    #[inline(always)]
    fn follow(&self, class: Class, start: Time) -> Option<Box<Followed<'_>>> {
        let details = &self.statistics.details;
        details.is_on().then(|| Followed::begin(details, class, start))
    }

    async fn visit(&self, arrival: Time) {
        let sessions = self.settings.sessions.as_ref();
        let requests = sessions.map_or(1, |(requests, _)| requests(&self.requests));
        let _session = sessions.map(|_| self.statistics.sessions.begin(arrival));
        let chosen = (self.choose)();
        let class = match self.statistics.details.is_on() {
            true => (self.name_of)(&chosen)
                .map_or_else(Class::default, |name| self.statistics.details.class(name)),
            false => Class::default(),
        };
        // The first request has been waiting while its session signed on.
        let mut request = self.statistics.requests.begin(arrival);
        let mut followed = if requests > 0 { self.follow(class, arrival) } else { None };
        let mut told = if requests > 0 { begin_request(&self.settings.name, None) } else { None };
        let mut session = (self.sign_on)(chosen).await;
        for made in 0..requests {
            if let Some((_, think)) = sessions.filter(|_| made > 0) {
                // Thinking is not unfinished work.
                drop(request);
                let start = self.pause(now(), think, &self.think).await;
                request = self.statistics.requests.begin(start);
                followed = self.follow(class, start);
                told = begin_request(&self.settings.name, None);
            }
            (self.request)(&mut session).await;
            self.statistics.response_time.record(now() - request.start);
            self.statistics.throughput.count();
            told.inspect(|&id| end_request(id, true));
            if let Some(mut followed) = followed.take() {
                // It is dropped at the end of this block, which records it as served.
                followed.is_done = true;
            }
        }
        if sessions.is_some() {
            self.statistics.session_time.record(now() - arrival);
        }
    }
}
