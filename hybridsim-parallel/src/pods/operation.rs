//! Pods as the real system: each on a thread of its own, by the wall clock.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use hybridsim_core::hooks::pod::{self, Address, Gateway, Parcel};
use hybridsim_core::hooks::{live, warn};
use hybridsim_core::observe::Observer;
use hybridsim_core::{Simulation, Time, schedule_at};

use super::conclusion::conclude;
use super::context::Pod;
use super::error::PodError;
use super::outcome::{Effort, Outcome, Part};
use super::plan::{Plan, Wiring};
use super::worker::{places, share};
use crate::live::cores::{self, Cores};
use crate::live::driver::{Driver, RunClock, Surroundings};
use crate::live::stop::Stop;
use crate::live::wall::{Wakeup, Wall};
use crate::transport::Transport;

/// A pod takes only so many messages at a time, so that a fast sender cannot keep its events from running.
const BATCH: usize = 256;

/// A message between threads. It is moved, not encoded.
struct MovedMessage {
    to: Address,
    codec: usize,
    message: Box<dyn Any + Send>,
    sent: Time,
    /// Its time of arrival, its pod, and its number among that pod's messages.
    order: (Time, u32, u64),
    id: u64,
}

/// What the threads of one run share.
pub(super) struct Exchange {
    clock: RunClock,
    cores: Arc<Cores>,
    /// There are more pods than real cores.
    is_crowded: bool,
    senders: Vec<(Sender<MovedMessage>, OnceLock<Wakeup>)>,
    receivers: Vec<Mutex<Option<Receiver<MovedMessage>>>>,
    /// Pods that have something to do or to wait for, and messages under way. At zero the run is over.
    work: AtomicUsize,
    over: Stop,
    stop: Stop,
}

impl Exchange {
    pub(super) fn new(pods: usize, wall: Wall, stop: Stop, own_cores: bool) -> Arc<Exchange> {
        let ends =
            (0..pods).map(|_| channel()).map(|(to, from)| ((to, OnceLock::new()), Mutex::new(Some(from))));
        let (senders, receivers) = ends.unzip();
        let is_crowded = wall.is_real() && pods > cores::of_machine();
        let (clock, cores) = (RunClock::new(wall), Arc::new(Cores::new(pods, own_cores)));
        let (work, over) = (AtomicUsize::new(pods), Stop::new());
        Arc::new(Exchange { clock, cores, is_crowded, senders, receivers, work, over, stop })
    }

    fn finish_one(&self) {
        if self.work.fetch_sub(1, Ordering::SeqCst) == 1 {
            self.over.stop();
        }
    }
}

struct Exit {
    pod: u32,
    wiring: Arc<Wiring>,
    exchange: Arc<Exchange>,
    sent: Rc<Cell<u64>>,
}

impl Gateway for Exit {
    fn send(&self, now: Time, parcel: Parcel) {
        let (port, codec) = self.wiring.route(self.pod, &parcel);
        // A pod whose clock is catching up after a step has not been able to send any sooner.
        let departure = now.max(self.exchange.clock.now());
        let arrival = departure.as_nanos().saturating_add(parcel.delay.as_nanos().max(port.least));
        if arrival > Time::MAX.as_nanos() {
            return;
        }
        let message = (self.wiring.codecs[codec].into_send)(parcel.to, parcel.message);
        let order = (Time::from_nanos(arrival), self.pod, self.sent.replace(self.sent.get() + 1));
        let (sender, wakeup) = &self.exchange.senders[port.to as usize];
        // The message is counted before it can be received, so the count cannot touch zero while it is on its way.
        self.exchange.work.fetch_add(1, Ordering::SeqCst);
        // It fails only once the run is over.
        let _ = sender.send(MovedMessage {
            to: parcel.to,
            codec,
            message,
            sent: parcel.sent,
            order,
            id: parcel.id,
        });
        wakeup.get().inspect(|wakeup| wakeup.wake());
    }

    fn least_delay(&self, to: Address) -> Duration {
        self.wiring.least_delay(self.pod, to)
    }
}

/// One pod's end of the exchange.
struct Entrance<'a> {
    wiring: &'a Wiring,
    exchange: &'a Exchange,
    messages: Receiver<MovedMessage>,
    /// The messages whose delays have yet to pass.
    early: BTreeMap<(Time, u32, u64), MovedMessage>,
    /// The pod has given up its share of the exchange's work.
    is_resting: bool,
}

impl Surroundings for Entrance<'_> {
    fn is_over(&self) -> bool {
        self.exchange.over.is_stopped() || self.exchange.stop.is_stopped()
    }

    fn take_in(&mut self, sim: &Simulation, now: Time, awake: Time) -> Option<Time> {
        let mut taken = 0;
        for moved in self.messages.try_iter().take(BATCH) {
            // A resting pod takes over the message's share of the work.
            if !std::mem::take(&mut self.is_resting) {
                self.exchange.finish_one();
            }
            self.early.insert(moved.order, moved);
            taken += 1;
        }
        // A thread cannot have reacted while it was asleep or in a step, so the message is not dated earlier than
        // that.
        let free = awake.max(live::busy_until(sim)).max(sim.now());
        while let Some(first) = self.early.first_entry().filter(|first| first.key().0 <= now) {
            let MovedMessage { to, codec, message, sent, order: (arrival, from, _), id } = first.remove();
            let hand_in = self.wiring.codecs[codec].hand_in;
            sim.enter(|| schedule_at(arrival.max(free), move || hand_in(to, message, sent, from, id)));
        }
        // More may be waiting whose wake-up has been used already, so a full batch asks to be called again at once.
        if taken == BATCH { Some(now) } else { self.early.keys().next().map(|order| order.0) }
    }

    fn rest(&mut self) -> bool {
        if !std::mem::replace(&mut self.is_resting, true) {
            self.exchange.finish_one();
        }
        false
    }
}

/// Ends the run for all if a thread panics.
struct Leaving<'a>(&'a Exchange);

impl Drop for Leaving<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.over.stop();
        }
    }
}

/// The worker's number is its pod's.
pub(super) fn run(
    plan: &Plan<'_>,
    exchange: &Arc<Exchange>,
    observers: Option<&dyn Fn(u32) -> Box<dyn Observer>>,
    transport: &mut dyn Transport,
) -> Result<Outcome, PodError> {
    let (number, _leaving) = (transport.worker(), Leaving(exchange));
    let (declared, sent) = (&plan.pods[number], Rc::<Cell<u64>>::default());
    let exit = Exit {
        pod: number as u32,
        wiring: plan.wiring.clone(),
        exchange: exchange.clone(),
        sent: sent.clone(),
    };
    let seed = plan.seed(exit.pod, 0);
    let mut sim = pod::simulation(seed, exit.pod, declared.addresses, exit).clock(plan.options.clock);
    sim.set_time_style(plan.options.style);
    if let Some(observer) = observers.map(|make| RefCell::new(make(number as u32))) {
        sim.observe(move |time: Time, actor, event: &hybridsim_core::observe::Event<'_>| {
            observer.borrow_mut().observe(time, actor, event);
        });
    }
    let pod = Pod { name: declared.name.clone(), ..Pod::default() };
    pod.offer.refused.set(true);
    let built = plan.build(number as u32, &sim, &pod);
    places(plan, transport, [&sim].into_iter())?.iter().for_each(|place| pod.take_place(&sim, place));
    if exchange.is_crowded && number == 0 {
        let (pods, cores) = (plan.pods.len(), cores::of_machine());
        sim.enter(|| {
            warn("", || format!("{pods} pods share this machine's {cores} cores, so their code takes turns"))
        });
    }

    let driver = Driver::begin(&sim, &exchange.clock, &exchange.cores, number);
    let _subscription = [&exchange.over, &exchange.stop].map(|stop| stop.subscribe(driver.wakeup()));
    exchange.senders[number].1.get_or_init(|| driver.wakeup());
    let messages = exchange.receivers[number].lock().unwrap_or_else(PoisonError::into_inner).take();
    let messages = messages.expect("each pod has one thread");
    let mut entrance =
        Entrance { wiring: &plan.wiring, exchange, messages, early: BTreeMap::new(), is_resting: false };
    // This is a barrier. The clock starts only when every pod has been built and can be woken, so set-up is no part
    // of the run.
    share(transport, &())?;
    exchange.clock.start(Time::ZERO);
    // When the warm-up really ended, which real code can make later than planned.
    let mut warmed_up = None;
    let mut run = || {
        if let Some(end) = plan.options.warm_up {
            driver.run(&mut sim, Some(end), &mut entrance)?;
            if exchange.clock.now() > end && sim.next_event().is_none_or(|next| next > end) {
                pod::end_warm_up(&sim, end);
                warmed_up = Some(sim.now());
            }
        }
        driver.run(&mut sim, plan.horizon, &mut entrance)
    };
    let failure = built.and_then(|()| run().map_err(|error| error.to_string()));
    let failure = failure.err().map(|message| (sim.now().as_nanos(), message));
    if failure.is_some() {
        exchange.over.stop();
    }
    let exhausted = exchange.work.load(Ordering::SeqCst) == 0;
    let reached =
        if exhausted { sim.now() } else { exchange.clock.now().min(plan.horizon.unwrap_or(Time::MAX)) };
    driver.finish(&sim);

    // The pods have stopped at slightly different times, and their statistics must all cover the same time.
    let all = share(transport, &(sim.now().max(reached), exhausted, failure.is_some()))?;
    let latest = all.iter().map(|it| it.0).max().unwrap_or_default();
    let exhausted = all.iter().any(|it| it.1) && !all.iter().any(|it| it.2);
    let end = if exhausted { latest.max(plan.horizon.unwrap_or(latest)) } else { latest };
    if let Some(warm_up) = plan.options.warm_up.filter(|&warm_up| warmed_up.is_none() && warm_up <= end) {
        pod::end_warm_up(&sim, warm_up);
        warmed_up = Some(sim.now());
    }
    live::stop_following(&sim, end);
    let deadlock = exhausted.then(|| pod::check_for_deadlock(&mut sim).err()).flatten();
    let failure = failure.or(deadlock.map(|error| (latest.as_nanos(), error.to_string())));
    let (undelivered, effort) = (sim.undelivered().iter().map(|loss| loss.count).sum(), Effort::default());
    let mut part = Part {
        failure,
        undelivered,
        effort: Effort { messages: sent.get(), ..effort },
        ..Part::of(&sim, &pod, sim.snapshots(), exhausted)
    };
    // Each pod's warm-up really ends at a slightly different time. Reporting the planned time keeps that from being
    // taken for a mistaken `reset_statistics`.
    if let Some(planned) = plan.options.warm_up.filter(|_| warmed_up == Some(pod::last_reset(&sim))) {
        part.last_reset = planned.as_nanos();
    }
    if exchange.stop.is_stopped() {
        // The steps may have been yet to come.
        part.unreached.clear();
    }
    drop(sim);
    conclude(plan, share(transport, &part)?, latest, end, 0)
}
