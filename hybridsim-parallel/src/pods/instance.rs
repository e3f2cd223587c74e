//! One execution of a pod: a simulation that is fed arrivals in order.
//!
//! When the pod's offer of a state is taken, the simulation is replaced by one built from that state.
//! That happens under every protocol and whether or not the pod ever goes back, so going back to such a
//! point cannot change the result.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use hybridsim_core::hooks::live;
use hybridsim_core::hooks::pod::{self, Address, Gateway, Parcel};
use hybridsim_core::hooks::streams::{self, Place};
use hybridsim_core::measure::{CostHook, MeasuredStep};
use hybridsim_core::observe::{Event, Observer};
use hybridsim_core::{Clock, Simulation, Time, schedule_at};

use super::checkpoint::{Checkpoint, Progress};
use super::context::{DELIVERED, Pod, State, holding_back};
use super::cost::SPIN;
use super::message::{Content, Key, Message, Moment};
use super::plan::{Plan, Wiring};

pub(super) type Inputs = BTreeMap<Key, Content>;
pub(super) type SharedObserver = Rc<RefCell<Box<dyn Observer>>>;

/// The offsets of the measured steps from the `first` on.
#[derive(Default)]
pub(super) struct Costs {
    pub(super) first: u64,
    pub(super) steps: VecDeque<Vec<Duration>>,
}

/// What an execution shares with the gateway and the cost hook that its simulation owns.
struct Outlet {
    pod: u32,
    wiring: Arc<Wiring>,
    progress: Cell<Progress>,
    outbox: RefCell<Vec<Message>>,
}

struct Exit(Rc<Outlet>);

impl Gateway for Exit {
    fn send(&self, now: Time, parcel: Parcel) {
        let Outlet { pod, wiring, progress, outbox } = &*self.0;
        let (port, codec) = wiring.route(*pod, &parcel);
        let (to, name, site) = (port.to, parcel.type_name, parcel.location);
        wiring.cost.inspect(|cost| live::owe(cost.handling));
        // Real threads move a message, and do not encode it.
        let counted = wiring.cost.is_some() && live::owe_plain_code(false);
        let bytes = (wiring.codecs[codec].encode)(&*parcel.message)
            .unwrap_or_else(|error| panic!("a `{name}` sent at {site} cannot be written: {error}"));

        counted.then(|| live::owe_plain_code(true));

        let mut so_far = progress.get();
        let departure = so_far.moment(now);
        let arrival =
            port.arrival(departure, parcel.delay.as_nanos().max(port.least) + parcel.held.as_nanos());
        // It would arrive after the end of time.
        if arrival.time > Time::MAX.as_nanos() {
            return;
        }
        let index = if so_far.departures.0 == departure.time { so_far.departures.1 } else { 0 };
        so_far.departures = (departure.time, index + 1);
        so_far.sent += 1;
        progress.set(so_far);
        let id = if wiring.observed { parcel.id } else { 0 };
        let content = Content {
            address: parcel.to.to_bits(),
            codec: codec as u32,
            sent: parcel.sent.as_nanos(),
            id,
            bytes,
        };
        let key = Key { arrival, from: *pod, departure: departure.time, index };
        outbox.borrow_mut().push(Message { to, key, content: Some(content) });
    }

    fn least_delay(&self, to: Address) -> Duration {
        self.0.wiring.least_delay(self.0.pod, to)
    }
}

/// Plays back the recorded costs for as long as there are any, and then records new ones. A step that was measured
/// again would take another time, and the repeated run would differ from the first.
struct CostReplay(Rc<Outlet>, Rc<RefCell<Costs>>);

impl CostHook for CostReplay {
    fn before(&mut self, _: &MeasuredStep) -> Result<Option<Vec<Duration>>, String> {
        let costs = self.1.borrow();
        Ok(costs.steps.get((self.0.progress.get().measured - costs.first) as usize).cloned())
    }

    fn after(&mut self, _: &MeasuredStep, offsets: &[Duration]) -> Result<(), String> {
        let (mut costs, progress) = (self.1.borrow_mut(), self.0.progress.get());
        if progress.measured == costs.first + costs.steps.len() as u64 {
            costs.steps.push_back(offsets.to_vec());
        }
        self.0.progress.set(Progress { measured: progress.measured + 1, ..progress });
        Ok(())
    }
}

/// What an execution is wired to, besides the model.
#[derive(Clone, Default)]
pub(super) struct Attachments {
    pub(super) costs: Option<Rc<RefCell<Costs>>>,
    pub(super) observer: Option<SharedObserver>,
}

pub(super) struct Instance<'a> {
    plan: &'a Plan<'a>,
    outlet: Rc<Outlet>,
    attachments: Attachments,
    pub(super) pod: Pod,
    pub(super) sim: Simulation,
    /// Where its simulation began.
    pub(super) origin: Checkpoint,
    /// The checkpoints that it has passed since they were last collected.
    pub(super) passed: Vec<Checkpoint>,
    pub(super) failure: Option<(u128, String)>,
    /// A measure of the work done by its earlier simulations.
    earlier_work: u64,
    /// How many more events it may run, while it runs ahead.
    pub(super) allowance: Option<u32>,
}

impl<'a> Instance<'a> {
    pub(super) fn new(
        plan: &'a Plan<'a>,
        pod: u32,
        origin: Checkpoint,
        attachments: Attachments,
    ) -> Instance<'a> {
        let (wiring, progress) = (plan.wiring.clone(), Cell::new(origin.progress));
        let outlet = Rc::new(Outlet { pod, wiring, progress, outbox: RefCell::default() });
        let sim = simulation(plan, &outlet, &origin);
        let (pod, passed) = (Pod::default(), Vec::new());
        let mut instance = Instance {
            plan,
            outlet,
            attachments,
            pod,
            sim,
            origin,
            passed,
            failure: None,
            earlier_work: 0,
            allowance: None,
        };
        instance.build();
        instance
    }

    fn build(&mut self) {
        self.origin.prepare(&mut self.sim);
        // A warning from work that may be undone must not be printed yet. The runner prints those that remain at the
        // end.
        self.plan.options.optimistic.then(|| pod::hush(&self.sim));
        DELIVERED.set(self.progress().delivered);
        let declared = &self.plan.pods[self.outlet.pod as usize];
        self.pod = Pod { name: declared.name.clone(), state: self.origin.state.clone(), ..Pod::default() };
        self.origin.place.iter().for_each(|place| _ = self.pod.place.set(place.clone()));
        if let Some(costs) = self.attachments.costs.clone() {
            self.sim.set_cost_hook(CostReplay(self.outlet.clone(), costs));
        }
        if let Some(observer) = self.attachments.observer.clone() {
            let offer = self.pod.offer.clone();
            self.sim.observe(move |time: Time, actor, event: &Event<'_>| {
                // A simulation that makes way for the next is not the end of the pod.
                if !matches!(event, Event::Closed) || offer.taken.borrow().is_none() {
                    observer.borrow_mut().observe(time, actor, event);
                }
            });
        }
        self.plan.build(self.outlet.pod, &self.sim, &self.pod).unwrap_or_else(|message| self.fail(message));
        self.origin.complete(&self.sim);
        if self.plan.options.streams_by_name {
            self.pod.offer.entities_of_builder.set(Some(self.sim.enter(streams::spawned)));
        }
    }

    /// Learns where it comes among the pods, which is known only once all have been built for the first time.
    pub(super) fn take_place(&mut self, place: &Rc<Place>) {
        self.origin.place = Some(place.clone());
        self.pod.take_place(&self.sim, place);
    }

    pub(super) fn fail(&mut self, message: String) {
        self.failure.get_or_insert((self.sim.now().as_nanos(), message));
    }

    pub(super) fn progress(&self) -> Progress {
        self.outlet.progress.get()
    }

    /// The latest moment at which it has done anything. An arrival up to this one is late.
    pub(super) fn moment(&self) -> Moment {
        self.progress().moment(self.sim.now())
    }

    pub(super) fn work(&self) -> u64 {
        self.earlier_work + pod::numbering(&self.sim).events_since(self.origin.numbering)
    }

    pub(super) fn take_sent(&self) -> Vec<Message> {
        self.outlet.outbox.take()
    }

    /// As `take_sent`, but the outbox keeps its room for the next round.
    pub(super) fn move_sent_to(&self, out: &mut Vec<Message>) {
        out.append(&mut self.outlet.outbox.borrow_mut());
    }

    fn next_arrivals(&self, inputs: &Inputs) -> Option<Moment> {
        inputs.range(Key::first_at(self.progress().delivered.next())..).next().map(|(key, _)| key.arrival)
    }

    /// The earliest moment at which it has something to do.
    pub(super) fn next(&self, inputs: &Inputs) -> Moment {
        // An event at the instant of the latest arrivals was caused by them, and so belongs to their phase.
        let event = self.sim.next_event().map(|time| self.progress().moment(time));
        let next = event.into_iter().chain(self.next_arrivals(inputs)).min();
        next.filter(|_| self.failure.is_none()).unwrap_or(Moment::NEVER)
    }

    /// Does all that comes before `end`, but stops at arrivals that `admits` refuses.
    pub(super) fn run(&mut self, inputs: &Inputs, end: Moment, admits: impl Fn(Moment) -> bool) {
        self.run_among(inputs.range(Key::first_at(self.progress().delivered.next())..), end, admits);
    }

    /// [`run`](Instance::run), given the arrivals to come in their order.
    pub(super) fn run_among<'m>(
        &mut self,
        waiting: impl Iterator<Item = (&'m Key, &'m Content)>,
        end: Moment,
        admits: impl Fn(Moment) -> bool,
    ) {
        // The kernel runs whole instants, up to and including its limit. The pod's own events are phase 0, so those
        // at `end.time` come before `end` only if it has a later phase.
        let Some(last) = (if end.phase == 0 { end.time.checked_sub(1) } else { Some(end.time) }) else {
            return;
        };
        let mut waiting = waiting.peekable();
        while self.failure.is_none() {
            let arrivals = waiting.peek().map(|(key, _)| key.arrival).filter(|&moment| moment < end);
            // The pod's own events at an instant run before the arrivals at that instant.
            self.run_events(arrivals.map_or(last.min(Time::MAX.as_nanos()), |moment| moment.time));
            let goes_on = self.failure.is_none() && self.allowance != Some(0);
            let Some(moment) = arrivals.filter(|&moment| goes_on && admits(moment)) else { break };
            self.warm_up_before(moment.time);
            pod::skip(&mut self.sim, Time::from_nanos(moment.time));
            let (now, noticed) = (self.sim.now(), self.noticed());
            self.outlet.progress.set(Progress { delivered: moment, noticed, ..self.progress() });
            let codecs = &self.outlet.wiring.codecs;
            let delivered = self.sim.enter(|| {
                // All the arrivals of a moment are delivered before any entity runs, so the result cannot depend on
                // how they were divided among rounds.
                std::iter::from_fn(|| waiting.next_if(|(key, _)| key.arrival == moment)).try_for_each(
                    |(key, content)| {
                        let codec = &codecs[content.codec as usize];
                        self.outlet.wiring.cost.inspect(|cost| live::owe(cost.handling));
                        if noticed > now {
                            let (deliver, key, content) = (codec.deliver, *key, content.clone());
                            schedule_at(noticed, move || {
                                deliver(&key, &content).expect("a message cannot be read back")
                            });
                            return Ok(());
                        }
                        (codec.deliver)(key, content)
                            .map_err(|error| format!("a `{}` cannot be read back: {error}", codec.name))
                    },
                )
            });
            delivered.unwrap_or_else(|message| self.fail(message));
        }
    }

    /// When a real thread would notice a message that arrives now: after its step, or once it is awake.
    fn noticed(&self) -> Time {
        let (now, Some(cost)) = (self.sim.now(), self.outlet.wiring.cost) else { return self.sim.now() };
        let active = live::busy_until(&self.sim).max(self.progress().noticed);
        // A real thread spins for `SPIN` before it sleeps, and pays for waking only after that.
        if active + SPIN < now { now + cost.wake } else { active.max(now) }
    }

    /// The end of the warm-up, if that is yet to come and lies before `time`.
    fn warm_up(&self, time: u128) -> Option<Time> {
        self.plan.options.warm_up.filter(|end| end.as_nanos() < time && !self.progress().is_warm)
    }

    /// Ends the warm-up if it lies before `time`, to which the pod is about to go. It must not end sooner, or an
    /// arrival at its last instant would come after it without being late.
    pub(super) fn warm_up_before(&mut self, time: u128) {
        if let Some(end) = self.warm_up(time) {
            pod::end_warm_up(&self.sim, end);
            self.outlet.progress.set(Progress { is_warm: true, ..self.progress() });
        }
    }

    fn run_events(&mut self, limit: u128) {
        if let Some(end) = self.warm_up(limit) {
            self.run_simulations(end.as_nanos());
            let is_due = |next: Time| next > end && next.as_nanos() <= limit;
            if self.failure.is_some()
                || self.allowance == Some(0)
                || !self.sim.next_event().is_some_and(is_due)
            {
                return;
            }
            self.warm_up_before(limit);
            // The next event makes the pod pass the warm-up's end, whatever is left of its allowance.
            self.allowance = self.allowance.map(|left| left.max(16));
        }
        self.run_simulations(limit);
    }

    /// Runs the events up to `limit`, in as many simulations as states are taken.
    fn run_simulations(&mut self, limit: u128) {
        DELIVERED.set(self.progress().delivered);
        while self.failure.is_none() && limit >= self.sim.now().as_nanos() {
            let counts = self.outlet.wiring.cost.is_some()
                && self.plan.options.clock != Clock::Injected
                && self.sim.next_event().is_some_and(|next| next.as_nanos() <= limit);
            counts.then(|| self.sim.enter(|| live::owe_plain_code(true)));
            // Counting events changes the ids that observers see, so an observed pod always counts.
            pod::allow_events(&self.sim, self.allowance.or(self.outlet.wiring.observed.then_some(u32::MAX)));
            let outcome = pod::run_events(&mut self.sim, Time::from_nanos(limit));
            let left = pod::allow_events(&self.sim, None);
            self.allowance = self.allowance.and(left);
            counts.then(|| self.sim.enter(|| live::owe_plain_code(false)));
            if let Err(error) = outcome {
                return self.fail(error.to_string());
            }
            let state = self.pod.offer.taken.borrow().clone();
            match state {
                Some(state) => self.renew(state),
                // The count ran out although the pod is not running ahead. It was kept only for the observers, so
                // the run goes on.
                None if left == Some(0) && self.allowance.is_none() => {}
                None => return,
            }
        }
    }

    fn renew(&mut self, state: State) {
        self.earlier_work = self.work();
        // The outbox and the progress are saved here and put back below, which drops whatever the old entities send
        // as they are destroyed.
        let (sent, next) = (self.take_sent(), self.origin.next(&self.sim, &self.pod, state, self.progress()));
        // What the old entities' destructors do is not part of the run.
        pod::hush(&self.sim);
        holding_back(|| pod::abort_all(&self.sim));
        self.origin = next;
        self.origin.numbering = pod::numbering(&self.sim);
        // Only an optimistic execution has recorded costs, and only it needs to remember its checkpoints.
        self.passed.extend(self.attachments.costs.is_some().then(|| self.origin.clone()));
        // Looking silences the old simulation's warning of lost messages, which the checkpoint has counted.
        self.sim.undelivered();
        self.sim = simulation(self.plan, &self.outlet, &self.origin);
        self.outlet.outbox.replace(sent);
        self.outlet.progress.set(self.origin.progress);
        self.build();
    }
}

impl Drop for Instance<'_> {
    fn drop(&mut self) {
        // Looking silences the warning, which an execution that is undone must not give.
        self.sim.undelivered();
    }
}

fn simulation(plan: &Plan<'_>, outlet: &Rc<Outlet>, origin: &Checkpoint) -> Simulation {
    let declared = &plan.pods[outlet.pod as usize];
    let seed = plan.seed(outlet.pod, origin.number);
    let sim =
        pod::simulation(seed, outlet.pod, declared.addresses, Exit(outlet.clone())).clock(plan.options.clock);
    sim.set_time_style(plan.options.style);
    plan.wiring.cost.inspect(|cost| cost.charge(&sim));
    sim
}
