//! A model that has been started, and the ways in which Rust code reaches into it.

use std::cell::Cell;
use std::fmt;
use std::future::poll_fn;
use std::panic::Location;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Poll, ready};

use hybridsim_core::wait::{Waiter, poll_enter, poll_leave};
use hybridsim_core::{Element, observe, schedule, unmeasured};
use hybridsim_resources::Workload;
use rand::Rng;
use rand::distr::Distribution;

use super::engine::Engine;
use super::failure::{Cause, RunError};
use super::replay;
use super::slots::{Caller, Reply, Slot};
use crate::composed::component::{Load, Pace};
use crate::composed::describe::code;
use crate::composed::limits::LONGEST;
use crate::composed::plan::{Form, InstancePlan, NONE, Plan};
use crate::composed::token::Token;
use crate::composed::value::Draw;
use crate::file::FileError;

/// A model in a simulation. It runs on if this handle is dropped. Clones refer to the same net.
///
/// ```
/// use hybridsim_core::Simulation;
/// use hybridsim_nets::composed::{Builder, Instance, Token};
///
/// let model = Builder::new().instance("cpu", Instance::named("processor").set("speed", 2)).build()?;
/// let mut sim = Simulation::new(1);
/// let cpu = model.start().entry("cpu")?;
/// sim.block_on(cpu.call(Token::new().with_cost(3.0)))?;
/// assert_eq!(sim.now().as_secs_f64(), 1.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Transitions as code
///
/// [`refine`](Self::refine) makes a transition an async function once the net has started. Before that,
/// [`Transition::run`](crate::composed::Transition::run) does the same, and
/// [`Transition::measure`](crate::composed::Transition::measure) makes each firing one measured step. The
/// code runs as an entity on the built-in processor behind the transition's resource, or on no element if
/// that resource is a plain delay. Tokens carry data of any type from one transition to the next, and through
/// calls.
///
/// A client, a server or a `split` cannot be code. Neither can a transition whose resource is a network or a
/// net of your own, so refine the transitions inside that net instead.
///
/// # Timelines and failures
///
/// In a timeline, each instance is an entity named `net INSTANCE`, and each firing that takes time is a span
/// in it. Each job on a built-in processor or network is a short-lived entity. Recording changes no result.
///
/// A [failure](Self::failure) ends the run by unwinding, so a program that is built with `panic = "abort"`
/// aborts.
#[derive(Clone)]
pub struct Running(Rc<Engine>);

impl Running {
    pub(in crate::composed) fn start(plan: Arc<Plan>) -> Running {
        let engine = Engine::new(plan.clone());
        for (node, this) in plan.nodes.iter().enumerate() {
            if let Some(make) = this.extra.as_ref().and_then(|extra| extra.code.as_ref()) {
                engine.state.borrow_mut().set_code(&plan, node as u32, make(plan.name(node as u32)));
            }
        }
        let net = Running(engine.clone());
        // Within the run, so that `refine` comes first and a failure is the run's.
        engine.activity.begin();
        schedule(0.0, move || engine.end_wait(|state, plan| state.put_initial_tokens(plan)));
        for instance in &plan.instances {
            instance.load.iter().for_each(|load| net.drive(instance, load));
        }
        net
    }

    fn drive(&self, instance: &InstancePlan, load: &Load) {
        let entry = Entry { engine: self.0.clone(), node: instance.nodes.start, ends: (NONE, NONE) };
        let (name, limit) = (&instance.name, load.limit.unwrap_or(u64::MAX));
        let gaps = |draw: &Draw| Gaps { draw: draw.clone(), entry: entry.clone() };
        let workload = match (&load.pace, load.population) {
            (Pace::Gaps(draw), Some(population)) => Workload::closed(name, population, gaps(draw)),
            (Pace::Gaps(draw), None) => Workload::open(name, gaps(draw)),
            (Pace::Trace(rows, column), _) => {
                let (workload, cost) = replay::workload(name, rows, column.clone(), entry.engine.clone());
                return workload.limit(limit).start(async move || {
                    entry.engine.activity.end();
                    entry.call(Token::new().with_cost(cost())).await;
                });
            }
            (Pace::Rates(rates), _) => {
                // All its requests count as one thing under way, which ends when the last of them begins.
                if !load.is_silent() {
                    entry.engine.activity.begin();
                }
                let left = Cell::new(limit);
                return Workload::arriving(name, rates).limit(limit).start(async move || {
                    if left.replace(left.get() - 1) == 1 {
                        entry.engine.activity.end();
                    }
                    entry.call(Token::new()).await;
                });
            }
        };
        workload.limit(limit).start(async move || {
            entry.engine.activity.end();
            entry.call(Token::new()).await;
        });
    }

    /// Why the net ended the run, if it did. The run itself returns
    /// [`Error::Panic`](hybridsim_core::Error::Panic), with this error's text as its message.
    pub fn failure(&self) -> Option<RunError> {
        self.0.failure.get().cloned()
    }

    /// The firings that have begun, since the start of the simulation.
    pub fn firings(&self) -> u64 {
        self.0.state.borrow().firings
    }

    /// Whether nothing is under way and no workload has a request to come, so that only a call from an
    /// entity could make it fire again. Ask between runs.
    pub fn has_stopped(&self) -> bool {
        self.0.activity.has_stopped()
    }

    /// Whether a call of an entry or a server has begun and not ended. In a net that
    /// [has stopped](Self::has_stopped), that is a deadlock or a token that went astray.
    pub fn has_open_calls(&self) -> bool {
        self.0.state.borrow().slots.has_open_calls()
    }

    /// An entry or a server transition, for entities to call. `name` is `instance.transition`, or an
    /// instance that has only one of them. This looks at every transition, so keep the result.
    ///
    /// # Errors
    /// If there is no such entry.
    pub fn entry(&self, name: &str) -> Result<Entry, FileError> {
        let plan = &*self.0.plan;
        let open = |node: &u32| {
            plan.labels[*node as usize].inlet.is_some() || plan.nodes[*node as usize].form == Form::Server
        };
        let all = || plan.instances.iter().flat_map(|instance| instance.nodes.clone()).filter(open);
        let named =
            |&node: &u32| plan.name(node) == name || plan.instance_of(node).is_some_and(|it| it.name == name);
        match Vec::from_iter(all().filter(named))[..] {
            [node] => Ok(Entry { engine: self.0.clone(), node, ends: (NONE, NONE) }),
            [] => Err(FileError::new(format!("the net has no entry or server transition `{name}`"))
                .suggest(name, all().map(|node| plan.name(node)))),
            [first, ..] => Err(FileError::new(format!("instance `{name}` has several entries"))
                .help(format!("name one, such as `{}`", plan.name(first)))),
        }
    }

    /// The element of a `processor` or a `time_sliced_processor`. Entities on it compete with the net.
    ///
    /// # Errors
    /// If there is no such instance.
    pub fn element(&self, instance: &str) -> Result<Element, FileError> {
        let state = self.0.state.borrow();
        let all = || {
            (0..self.0.plan.instances.len() as u32).filter_map(|index| Some(state.parts.processor(index)?.0))
        };
        all().find(|element| element.name() == instance).ok_or_else(|| {
            let names = Vec::from_iter(all().map(|element| element.name().to_owned()));
            FileError::new(format!("the net has no processor `{instance}`"))
                .suggest(instance, names.iter().map(String::as_str))
        })
    }

    /// Makes a transition an async function, as [`Transition::run`](crate::composed::Transition::run)
    /// does. This one need not be `Send`, so it can use the simulation's addresses and resources.
    ///
    /// `name` is `instance.transition`, or else `type.transition` for all instances of a type.
    ///
    /// # Errors
    /// If there is no such transition, or code cannot run on its resource.
    pub fn refine(&self, name: &str, body: impl AsyncFn(&mut Token) + 'static) -> Result<(), FileError> {
        let plan = &*self.0.plan;
        let all = || {
            plan.instances
                .iter()
                .flat_map(|instance| instance.nodes.clone().map(move |node| (instance, node)))
        };
        let in_type = |instance: &InstancePlan, node| {
            format!("{}{}", instance.type_name, &plan.name(node)[instance.name.len()..])
        };
        let mut nodes = Vec::from_iter(all().filter(|&(_, node)| plan.name(node) == name));
        // An instance and a type can have the same name. The instance wins, so that it can be refined alone.
        if nodes.is_empty() {
            nodes.extend(all().filter(|&(instance, node)| in_type(instance, node) == name));
        }
        if nodes.is_empty() {
            let error = FileError::new(format!("the net has no transition `{name}`"));
            return Err(error.suggest(name, all().map(|(_, node)| plan.name(node))));
        }
        // All are checked before any is changed, so an error leaves the net as it was.
        nodes.iter().try_for_each(|&(_, node)| plan.check_code(node)).map_err(FileError::new)?;
        let body = code(Rc::new(body));
        nodes.iter().for_each(|&(_, node)| self.0.state.borrow_mut().set_code(plan, node, body.clone()));
        Ok(())
    }
}

impl fmt::Debug for Running {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Running").field("failure", &self.0.failure.get()).finish_non_exhaustive()
    }
}

/// A workload's times. Each counts as a request under way, and an invalid time ends the run.
struct Gaps {
    draw: Draw,
    entry: Entry,
}

impl Distribution<f64> for Gaps {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        let (gap, Entry { engine, node, .. }) = (self.draw.sample(rng), &self.entry);
        if !(0.0..=LONGEST).contains(&gap) {
            engine.fail(engine.plan.name(*node), Cause::InvalidCost(gap));
        }
        engine.activity.begin();
        gap
    }
}

/// A way into a net for entities. See [`Running::entry`].
#[derive(Clone)]
pub struct Entry {
    engine: Rc<Engine>,
    node: u32,
    ends: (u32, u32),
}

impl Entry {
    /// The same entry, for messages from one object to another. Routes and middleware need that.
    ///
    /// # Errors
    /// If one of them is no object or instance.
    pub fn between(&self, source: &str, destination: &str) -> Result<Entry, FileError> {
        let names = || self.engine.plan.objects.iter().map(|object| object.name.as_str());
        let find = |name: &str| {
            let missing = || FileError::new(format!("the net has no object `{name}`")).suggest(name, names());
            names().position(|other| other == name).map(|index| index as u32).ok_or_else(missing)
        };
        Ok(Entry { ends: (find(source)?, find(destination)?), ..self.clone() })
    }

    /// Puts `token` into the net, and gives it back when it reaches an exit or its server has replied.
    /// If the wait is dropped, the token goes on without it.
    #[track_caller]
    pub fn call(&self, token: Token) -> impl Future<Output = Token> + use<> {
        let (Entry { engine, node, ends }, site) = (self.clone(), Location::caller());
        async move {
            poll_fn(poll_enter).await;
            let reply = Rc::new(Reply::default());
            // The caller may be inside a measured step, and the net's own work must not be charged to that
            // step.
            unmeasured(|| {
                engine.act(|state, plan| {
                    let handle = state.slots.open(Caller::Entity(reply.clone()));
                    let Some(inlet) = plan.labels[node as usize].inlet else {
                        return state.accept(plan, node, token, handle, ends, 0);
                    };
                    let slot = Slot { handle, ends, ..Slot::new(token) };
                    let id = state.new_token(plan, |plan| plan.name(node), slot);
                    state.deposit(plan, inlet, id);
                });
            });
            poll_fn(|cx| {
                if reply.token.borrow().is_some() {
                    ready!(poll_leave(cx));
                    return Poll::Ready(reply.token.take().unwrap_or_default());
                }
                reply.waiter.set(Some(Waiter::new(cx, site)));
                observe::waits(engine.plan.name(node), site);
                Poll::Pending
            })
            .await
        }
    }
}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Entry").field(&self.engine.plan.name(self.node)).finish()
    }
}
