//! The state of a running net, and its loop.
//!
//! Nothing here recurses. What can happen at this instant waits in `agenda`, and `settle` works it off.

use std::cell::{OnceCell, RefCell};
use std::collections::{HashMap, VecDeque};
use std::rc::{Rc, Weak};
use std::sync::Arc;

use hybridsim_core::{Stream, Time, now, stream};

use super::failure::{Cause, RunError};
use super::gauges::{Activity, Gauge};
use super::marking::Marking;
use super::parts::Parts;
use super::slots::{Slot, Slots};
use super::tracer::Tracer;
use crate::composed::describe::Code;
use crate::composed::limits;
use crate::composed::plan::Plan;
use crate::composed::value::Draw;

/// Firings between two looks at the clock.
const PERIOD: u64 = 4096;
/// Firings whose names are noted once a zero-time loop is certain.
const WATCHED: u64 = 256;

pub(super) struct Engine {
    pub plan: Arc<Plan>,
    pub state: RefCell<State>,
    pub activity: Rc<Activity>,
    pub failure: OnceCell<RunError>,
}

pub(super) struct State {
    pub engine: Weak<Engine>,
    pub slots: Slots,
    pub marking: Marking,
    pub agenda: VecDeque<Task>,
    /// For each transition, then for each place. A large model has fewer, which stay in the cache.
    streams: Vec<Option<Stream>>,
    /// By a join and a firing of its fork: the inputs that have come, and their tokens.
    pub joins: HashMap<(u32, u64), Vec<(u32, u32)>>,
    pub gauges: Vec<Rc<Gauge>>,
    pub parts: Parts,
    /// For each transition, or empty if none is code.
    pub code: Vec<Option<Code>>,
    pub tracer: Tracer,
    pub firings: u64,
    /// The firings of forks so far.
    pub families: u64,
    next_look: u64,
    /// The instant of the last look, and the firings before it began.
    instant: (Time, u64),
    looping: Vec<String>,
}

#[derive(Clone, Copy)]
pub(super) enum Task {
    Start {
        node: u32,
        id: u32,
    },
    /// Its resource has done its work.
    Served(u32),
    Finish(u32),
}

impl Engine {
    pub fn new(plan: Arc<Plan>) -> Rc<Engine> {
        Rc::new_cyclic(|engine| {
            let (activity, parts) = (Rc::new(Activity::default()), plan.nodes.len() + plan.places.len());
            let state = State {
                engine: engine.clone(),
                slots: Slots::default(),
                marking: Marking::new(&plan),
                agenda: VecDeque::new(),
                streams: vec![None; if parts > limits::OWN_STREAMS { limits::SHARED_STREAMS } else { parts }],
                joins: HashMap::new(),
                gauges: plan
                    .monitors
                    .iter()
                    .map(|(name, gauges)| Gauge::start(name, gauges, &activity))
                    .collect(),
                parts: Parts::new(&plan),
                code: Vec::new(),
                tracer: Tracer::default(),
                firings: 0,
                families: 0,
                next_look: PERIOD,
                instant: (Time::ZERO, 0),
                looping: Vec::new(),
            };
            Engine { plan, state: RefCell::new(state), activity, failure: OnceCell::new() }
        })
    }

    /// Makes a change, and then fires all that can fire at this instant.
    #[inline]
    pub fn act(&self, change: impl FnOnce(&mut State, &Plan)) {
        let mut state = self.state.borrow_mut();
        state.tracer.on = hybridsim_core::observe::is_on();
        change(&mut state, &self.plan);
        state.settle(&self.plan);
    }

    /// Ends what [`State::begin_wait`] began, and acts.
    #[inline]
    pub fn end_wait(&self, change: impl FnOnce(&mut State, &Plan)) {
        self.act(change);
        // This follows the action, which may begin new waits. The count then reaches zero only if the net has
        // really stopped.
        self.activity.end();
    }

    /// Ends the run. Unwinding is how a component stops the kernel, and this way prints nothing.
    #[cold]
    pub fn fail(&self, at: &str, cause: Cause) -> ! {
        let error = self.failure.get_or_init(|| RunError { time: now(), at: at.to_owned(), cause });
        std::panic::resume_unwind(Box::new(error.to_string()))
    }
}

impl State {
    pub fn engine(&self) -> Rc<Engine> {
        self.engine.upgrade().expect("the state is only reached through its engine")
    }

    /// Notes that something is under way which is sure to act on the net later.
    #[inline]
    pub fn begin_wait(&self) -> Rc<Engine> {
        let engine = self.engine();
        engine.activity.begin();
        engine
    }

    #[cold]
    pub fn fail(&self, at: &str, cause: Cause) -> ! {
        self.engine().fail(at, cause)
    }

    fn settle(&mut self, plan: &Plan) {
        loop {
            while let Some(task) = self.agenda.pop_front() {
                match task {
                    Task::Start { node, id } => self.start(plan, node, id),
                    Task::Served(id) => self.served(plan, id),
                    Task::Finish(id) => self.finish(plan, id),
                }
            }
            // The agenda is emptied first, so every token that is on its way has arrived before transitions
            // compete.
            let Some(node) = self.marking.next(plan) else { return };
            self.take_inputs(plan, node);
        }
    }

    #[inline]
    pub fn new_token(&mut self, plan: &Plan, at: impl FnOnce(&Plan) -> &str, slot: Slot) -> u32 {
        if self.slots.live() >= plan.token_limit {
            self.fail(at(plan), Cause::TooManyTokens(plan.token_limit));
        }
        self.slots.insert(slot)
    }

    /// The stream of a transition, or of the place `index - plan.nodes.len()`.
    #[inline]
    pub fn stream(&mut self, plan: &Plan, index: usize) -> &Stream {
        let shared = self.streams.len() < plan.nodes.len() + plan.places.len();
        let index = if shared { index % limits::SHARED_STREAMS } else { index };
        // A stream is named after its part, so adding a part leaves the others' draws alone. It is made on
        // first use, since many parts never draw.
        self.streams[index].get_or_insert_with(|| match index.checked_sub(plan.nodes.len()) {
            _ if shared => stream(format!("net.{index}")),
            Some(place) => stream(&plan.places[place].name),
            None => stream(&plan.labels[index].name),
        })
    }

    #[inline]
    pub fn draw(&mut self, plan: &Plan, node: u32, draw: &Draw) -> f64 {
        match draw {
            Draw::Constant(value) => *value,
            _ => self.stream(plan, node as usize).draw(draw),
        }
    }

    #[inline]
    pub fn count_firing(&mut self, plan: &Plan, node: u32) {
        self.firings += 1;
        // A loop that takes no time never returns to the kernel, so the net must find it itself. Looking only
        // now and then keeps that cheap.
        if self.firings >= self.next_look {
            self.look_at_clock(plan, node);
        }
    }

    #[cold]
    fn look_at_clock(&mut self, plan: &Plan, node: u32) {
        if self.instant.0 != now() {
            self.instant = (now(), self.firings);
            self.looping.clear();
        }
        // Many tokens can rightly move at one instant, so the allowance grows with them.
        let allowed = limits::FIRINGS_AT_ONCE + limits::FIRINGS_PER_TOKEN * self.slots.peak() as u64;
        let excess = (self.firings - self.instant.1).saturating_sub(allowed);
        // Past the allowance, every firing is looked at, to collect the names of the transitions in the loop.
        self.next_look = self.firings + if excess == 0 { PERIOD } else { 1 };
        if excess > 0 && self.looping.len() < 10 && !self.looping.iter().any(|name| name == plan.name(node)) {
            self.looping.push(plan.name(node).to_owned());
        }
        if excess > PERIOD + WATCHED {
            self.looping.sort();
            self.fail(&self.looping[0], Cause::ZeroTimeLoop(self.looping.clone()));
        }
    }
}
