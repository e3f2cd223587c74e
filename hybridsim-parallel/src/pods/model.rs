//! Declaring pods and their ports.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::time::Duration;

use hybridsim_core::AsName;
use hybridsim_core::hooks::pod::Address;
use hybridsim_core::observe::Observer;
use hybridsim_core::{Addr, Clock, Delay, IntoTime, Time};
use hybridsim_core::{TimeStyle, TimeUnit};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::context::{Checkpoints, Pod};
use super::cost::MessageCost;
use super::message::Codec;
use super::outcome::PodId;
use super::plan::{Declared, Observers, Options};
use crate::live::stop::Stop;
use crate::live::wall::Wall;

/// A model that is divided into pods: groups of entities and elements, each with its own event list.
///
/// The result depends on the model and its seed, and never on the protocol or on the number of threads
/// or ranks.
///
/// At one instant a pod's own events run first. Then come the messages from other pods, ordered by the sending pod
/// and then as they were sent. A message that has gone round a cycle with no delay comes after the messages that
/// caused it.
///
/// ```
/// use hybridsim_core::{stats::tally, *};
/// use hybridsim_parallel::Pods;
///
/// let mut pods = Pods::new(1);
/// let (shop, depot) = (pods.pod("shop"), pods.pod("depot"));
/// pods.port(shop, depot, 2.0);
/// let orders = pods.address::<u32>(depot);
///
/// pods.build(shop, move |_| orders.send(12));
/// pods.build(depot, move |pod| {
///     let (addr, inbox) = mailbox();
///     pod.bind(orders, addr);
///     spawn(async move { tally("items").record(f64::from(inbox.recv().await)) });
/// });
///
/// let outcome = pods.run()?;
/// assert_eq!(outcome.end().as_secs_f64(), 2.0);
/// assert_eq!(outcome.report().get("items").unwrap().mean, 12.0);
/// # Ok::<(), hybridsim_parallel::PodError>(())
/// ```
pub struct Pods<'a> {
    pub(super) pods: Vec<Declared<'a>>,
    pub(super) ports: BTreeMap<(u32, u32), u128>,
    pub(super) codecs: Vec<fn() -> Codec>,
    pub(super) options: Options,
    pub(super) threads: Option<usize>,
    pub(super) horizon: Option<Time>,
    pub(super) observers: Option<Box<Observers<'a>>>,
    #[cfg(feature = "trace")]
    pub(super) timeline: Option<super::recording::Wanted<'a>>,
    pub(super) parameters: Vec<String>,
    pub(super) real_steps: Vec<String>,
    pub(super) cost: Option<MessageCost>,
    pub(super) wall: Wall,
    pub(super) stop: Stop,
    pub(super) own_cores: bool,
    /// The first mistake in the declarations. A run returns it.
    pub(super) mistake: Option<String>,
}

impl<'a> Pods<'a> {
    /// A model with no pods yet. Each pod's random streams follow from `seed` and the pod's name,
    /// unless they [go by name](Pods::streams_by_name).
    pub fn new(seed: u64) -> Pods<'a> {
        Pods {
            pods: Vec::new(),
            ports: BTreeMap::new(),
            codecs: Vec::new(),
            options: Options {
                seed,
                optimistic: false,
                window: None,
                cycle_limit: 10_000,
                clock: Clock::default(),
                warm_up: None,
                style: TimeStyle::default(),
                streams_by_name: false,
            },
            threads: None,
            horizon: None,
            observers: None,
            #[cfg(feature = "trace")]
            timeline: None,
            parameters: Vec::new(),
            real_steps: Vec::new(),
            cost: None,
            wall: Wall::real(),
            stop: Stop::new(),
            own_cores: true,
            mistake: None,
        }
    }

    /// Notes a mistake for the run to return. The declaring methods chain, so they cannot return it themselves.
    pub(super) fn require(&mut self, holds: bool, mistake: impl FnOnce(&Self) -> String) {
        if !holds && self.mistake.is_none() {
            self.mistake = Some(mistake(self));
        }
    }

    pub(super) fn name(&self, pod: PodId) -> &str {
        &self.pods[pod.0 as usize].name
    }

    fn nanos(&mut self, what: &str, delay: impl Delay) -> u128 {
        let nanos = delay.to_duration().map(|it| it.as_nanos()).filter(|&it| it <= Time::MAX.as_nanos());
        self.require(nanos.is_some(), |_| format!("{what} must be finite and not negative, not {delay:?}"));
        nanos.unwrap_or(0)
    }

    /// Adds a pod. Those added one after another tend to share a thread.
    pub fn pod(&mut self, name: impl AsName) -> PodId {
        let name = name.as_name();
        self.pods.push(Declared { name: name.to_owned(), addresses: 0, build: None, links: Vec::new() });
        PodId(self.pods.len() as u32 - 1)
    }

    /// Lets `from` send to `to`. A message takes `least_delay`, or its own delay if that is longer.
    pub fn port(&mut self, from: PodId, to: PodId, least_delay: impl Delay) -> &mut Self {
        let least = self.nanos("the least delay of a port", least_delay);
        let known = *self.ports.entry((from.0, to.0)).or_insert(least);
        self.require(from != to, |pods| format!("pod `{}` needs no port to itself", pods.name(to)));
        self.require(known == least, |pods| {
            format!(
                "there are two ports from pod `{}` to `{}`, with different delays",
                pods.name(from),
                pods.name(to)
            )
        });
        self
    }

    /// A [`port`](Pods::port) in each direction.
    pub fn both_ways(&mut self, one: PodId, other: PodId, least_delay: impl Delay) -> &mut Self {
        self.port(one, other, least_delay).port(other, one, least_delay)
    }

    /// An address in `pod`, for other pods to send to. That pod's builder [binds](Pod::bind) it.
    pub fn address<M: Serialize + DeserializeOwned + Send + 'static>(&mut self, pod: PodId) -> Addr<M> {
        let addresses = &mut self.carry::<M>().pods[pod.0 as usize].addresses;
        *addresses += 1;
        Addr::from_address(Address::reserved(pod.0, *addresses - 1))
    }

    /// Lets messages of type `M` cross between pods. It is needed only for a type that has no
    /// [`address`](Pods::address), such as a reply to an `Addr` that came in a message.
    pub fn carry<M: Serialize + DeserializeOwned + Send + 'static>(&mut self) -> &mut Self {
        if !self.codecs.iter().any(|known| known().id == std::any::TypeId::of::<M>()) {
            self.codecs.push(Codec::of::<M>);
        }
        self
    }

    /// Says how to make a pod's entities and elements. `build` is called on the thread that runs the
    /// pod, and again whenever the pod goes back.
    ///
    /// The builder must depend only on the pod's seed. Every thread has at least as much stack as the thread that
    /// starts the run.
    pub fn build(&mut self, pod: PodId, build: impl Fn(&Pod) + Sync + 'a) -> &mut Self {
        let earlier = self.pods[pod.0 as usize].build.replace(Box::new(build));
        self.require(earlier.is_none(), |pods| format!("pod `{}` has two builders", pods.name(pod)));
        self
    }

    /// Like [`build`](Pods::build), for a pod that can go on from a state of its own. Going back then
    /// starts at its latest state and not at time zero.
    ///
    /// `build` gets `first`, or a state that an entity has [offered](Checkpoints::offer). The state
    /// must hold all that the pod's future depends on, apart from the clock and the random streams.
    ///
    /// Without states, going back gets slower as the run goes on, so the pod runs ahead less and less, and its log
    /// of messages grows. With states, the time of a run is linear in its horizon and its memory is flat.
    ///
    /// About one offer in 64 is taken, provided that the pod has no event to come, no unread message and no work in
    /// progress in a named component, such as a held permit or the up time of a `Health`. The run warns if such work
    /// keeps every offer from being taken. The pod is then built from that state **in a conservative run too**, so
    /// that going back cannot change the result.
    ///
    /// - The state must include the values of the pod's levels. Whatever the builder starts, it starts again, apart
    ///   from a reset of the statistics.
    /// - The addresses of mailboxes that the builder makes stay valid. A message for a mailbox that was made later
    ///   is lost, with a warning if that mailbox was still open.
    /// - Random streams go on from a new seed, unless they [go by name](Pods::streams_by_name). Then they continue,
    ///   and a state is taken only while the pod has no entities but those of its builder.
    /// - Named statistics and the metrics of named components go on. Make a `level_histogram` in the builder, or it
    ///   misses the time in which it is not used. A bare value that you `publish` must be an `Estimate::total` or an
    ///   `Estimate::greatest`, or it is empty.
    ///
    /// ```
    /// use hybridsim_core::{stats::tally, *};
    /// use hybridsim_parallel::Pods;
    ///
    /// let mut pods = Pods::new(1);
    /// let clock = pods.pod("clock");
    /// pods.build_with_state(clock, 0_u32, |_, mut ticks, checkpoints| {
    ///     spawn(async move {
    ///         while ticks < 999 {
    ///             hold(1.0).await;
    ///             ticks += 1;
    ///             tally("tick").record(f64::from(ticks));
    ///             checkpoints.offer(&ticks).await;
    ///         }
    ///     });
    /// });
    /// let outcome = pods.optimistic(true).run()?;
    /// assert!((outcome.report().get("tick").unwrap().mean - 500.0).abs() < 1e-9);
    /// # Ok::<(), hybridsim_parallel::PodError>(())
    /// ```
    pub fn build_with_state<S: Clone + Sync + 'static>(
        &mut self,
        pod: PodId,
        first: S,
        build: impl Fn(&Pod, S, Checkpoints<S>) + Sync + 'a,
    ) -> &mut Self {
        self.build(pod, move |pod| {
            let state = pod.state.as_ref().and_then(|state| state.downcast_ref()).unwrap_or(&first);
            build(pod, state.clone(), Checkpoints { offer: pod.offer.clone(), state: PhantomData });
        })
    }

    /// Lets pods run ahead of their messages, and go back when one comes late.
    ///
    /// A pod goes back by being built anew and repeating its run, with its logged messages and the recorded costs of
    /// its measured steps, whose code runs again. It then sends only the messages that have changed. It is an error
    /// if the repeated part sends other messages than it did the first time.
    ///
    /// Cycles of ports with no delay are allowed, up to the [`cycle_limit`](Pods::cycle_limit). A loop that a late
    /// message would have prevented is stopped where it awaits, but a loop that never awaits hangs the run. To give
    /// logs and timelines only committed events, the run repeats what is committed, which costs one more run of the
    /// code. Other side effects belong in [`on_commit`](crate::on_commit).
    pub fn optimistic(&mut self, optimistic: bool) -> &mut Self {
        self.options.optimistic = optimistic;
        self
    }

    /// Makes an optimistic pod always run this far beyond what is safe. By default each pod adapts.
    pub fn window(&mut self, window: impl Delay) -> &mut Self {
        self.options.window = Some(self.nanos("the window", window));
        self
    }

    /// Sets how many ports a chain of messages may cross at one instant. The default is 10,000.
    pub fn cycle_limit(&mut self, limit: u32) -> &mut Self {
        // The limit is compared with a message's phase, and the phases of arrivals begin at 1.
        self.options.cycle_limit = limit.saturating_add(1);
        self
    }

    /// Sets the number of threads. The default is one for each core, and there are never more than pods.
    pub fn threads(&mut self, threads: usize) -> &mut Self {
        self.require(threads > 0, |_| "a run needs at least one thread".to_owned());
        self.threads = Some(threads);
        self
    }

    /// Times real code with `clock`, except where an element or a step names another.
    pub fn clock(&mut self, clock: Clock) -> &mut Self {
        self.options.clock = clock;
        self
    }

    /// Shows times in `unit`, as [`Simulation::time_unit`](hybridsim_core::Simulation::time_unit) does.
    pub fn time_unit(&mut self, unit: TimeUnit) -> &mut Self {
        self.options.style = self.options.style.with_unit(unit);
        self
    }

    /// Puts every pod's time zero on a date, as [`Simulation::starting`](hybridsim_core::Simulation::starting) does.
    pub fn starting(&mut self, date: impl AsRef<str>) -> &mut Self {
        match self.options.style.with_start(date) {
            Ok(style) => self.options.style = style,
            Err(error) => self.require(false, |_| error.to_string()),
        }
        self
    }

    /// Ends a run after the events at `time`, and not when no event is left.
    pub fn horizon(&mut self, time: impl IntoTime) -> &mut Self {
        let nanos = match time.to_offset() {
            Ok(Duration::MAX) => self.nanos("the horizon", f64::INFINITY),
            Ok(offset) => self.nanos("the horizon", offset),
            Err(seconds) => self.nanos("the horizon", seconds),
        };
        self.horizon = Some(Time::from_nanos(nanos));
        self
    }

    /// Resets the statistics of every pod once, after the events up to `length`.
    ///
    /// That is what `run_until` and then `reset_statistics` do in one simulation. It must end before the horizon.
    pub fn warm_up(&mut self, length: impl Delay) -> &mut Self {
        let nanos = self.nanos("the warm-up", length);
        self.options.warm_up = (nanos != 0).then(|| Time::from_nanos(nanos));
        self
    }

    /// Makes random streams follow from the seed and from names alone, and not from the pods.
    ///
    /// Every entity and [`stream`](hybridsim_core::stream) then draws what it would in one `Simulation` with this
    /// seed, in which the builders were called in the order of their pods. Streams also go on across a pod's
    /// states. So a model without exact ties gives the same observations however it is cut into pods, or not cut.
    ///
    /// Two pods cannot share a stream. It is an error if both draw from one of the same name, or outside any
    /// entity, or if scheduled closures in both spawn entities of the same name.
    pub fn streams_by_name(&mut self, by_name: bool) -> &mut Self {
        self.options.streams_by_name = by_name;
        self
    }

    /// Names something that the builders depend on, so that ranks which differ in it refuse to start.
    pub fn parameter(&mut self, name: &str, value: impl std::fmt::Debug) -> &mut Self {
        self.parameters.push(format!("{name} = {value:?}"));
        self
    }

    /// Gives each pod an observer, made on the pod's thread. It is told only what is committed.
    pub fn observe<O: Observer>(&mut self, make: impl Fn(PodId) -> O + Sync + 'a) -> &mut Self {
        self.observers = Some(Box::new(move |pod| Box::new(make(PodId(pod)))));
        self
    }

    /// Records one timeline of all the pods, also of a run that fails. `limits` can limit each pod's
    /// recorder: `|all| all` does not. Ranks need a file system in common.
    #[cfg(feature = "trace")]
    pub fn timeline(
        &mut self,
        path: impl Into<std::path::PathBuf>,
        limits: impl Fn(hybridsim_trace::Recorder) -> hybridsim_trace::Recorder + Sync + 'a,
    ) -> &mut Self {
        self.timeline = Some(super::recording::Wanted { path: path.into(), limits: Box::new(limits) });
        self
    }

    /// Runs the real code of every [`step`](hybridsim_core::step) with one of these names, in whichever
    /// pod. A name that no pod comes to is an error.
    pub fn refine(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> &mut Self {
        self.real_steps.extend(names.into_iter().map(|name| name.as_ref().to_owned()));
        self
    }

    /// Makes a virtual run treat each pod as a thread with these costs, to predict an
    /// [operated](Pods::operate) one.
    ///
    /// A message between pods takes the hand-over on top of its port's least delay. It is noticed only
    /// after the measured step in progress, and later still by a pod that has been idle for long.
    /// Its handling at both ends is added to their next measured steps. So is the real time of a
    /// pod's plain code, unless the clock is [injected](Clock::Injected). Real code that is not `Send` has only
    /// the pod's one thread: see [`MessageCost::charge`].
    pub fn charge(&mut self, cost: MessageCost) -> &mut Self {
        self.cost = Some(cost);
        self
    }

    /// Makes an operated run go by `wall`, such as a [fake](Wall::fake) one.
    pub fn wall(&mut self, wall: Wall) -> &mut Self {
        self.wall = wall;
        self
    }

    /// Says whether the threads of an operated run get a core each, if there are enough cores. By default they do.
    /// On Linux each thread then wakes on its own core, and it spins for 200 µs before it sleeps. Threads that the
    /// model starts may use every core.
    pub fn own_cores(&mut self, own_cores: bool) -> &mut Self {
        self.own_cores = own_cores;
        self
    }

    /// Ends an operated run when `stop` is triggered.
    pub fn stop_on(&mut self, stop: Stop) -> &mut Self {
        self.stop = stop;
        self
    }
}
