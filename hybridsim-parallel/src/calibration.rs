//! Measuring what messages between threads cost on this machine.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use hybridsim_core::hooks::{live, pod};
use hybridsim_core::{Clock, Element, Simulation, compute, compute_send, mailbox, sleep, spawn};
use hybridsim_resources::RunToCompletion;

use crate::live::cores;
use crate::live::operated::Operated;
use crate::live::wall::Wall;
use crate::pods::context::Pod;
use crate::pods::cost::MessageCost;
use crate::pods::error::PodError;
use crate::pods::model::Pods;

fn median(mut lengths: Vec<Duration>) -> Duration {
    lengths.sort_unstable();
    lengths[lengths.len() / 2]
}

/// The median time in a send, and from a send to the reaction, of messages that leave `gap` apart.
fn messages(count: usize, gap: Duration) -> Result<[Duration; 2], PodError> {
    let wall = &Wall::real();
    let mut pods = Pods::new(1);
    let [sender, receiver] = ["sender", "receiver"].map(|name| pods.pod(name));
    let target = pods.port(sender, receiver, 0.0).address::<Duration>(receiver);
    pods.build(sender, move |pod| {
        let (lengths, wall) = (median_of(pod), wall.clone());
        spawn(async move {
            for _ in 0..count {
                sleep(gap).await;
                let start = wall.now();
                target.send(start);
                lengths.borrow_mut().push(wall.now() - start);
            }
        });
    });
    pods.build(receiver, move |pod| {
        let (addr, inbox) = mailbox();
        pod.bind(target, addr);
        let (lengths, wall) = (median_of(pod), wall.clone());
        spawn(async move {
            loop {
                let sent = inbox.recv().await;
                lengths.borrow_mut().push(wall.now() - sent);
            }
        });
    });
    let outcome = pods.operate()?;
    Ok([sender, receiver].map(|id| outcome.output(id)))
}

fn spin(length: Duration) {
    let start = Instant::now();
    while start.elapsed() < length {}
}

/// The median length of a round in which each of two busy threads takes a short step, sends a message
/// and receives one. The messages `cross` between the threads, or stay on their own.
fn round(cross: bool) -> Result<Duration, PodError> {
    const STEP: Duration = Duration::from_micros(5);
    const IN_A_SAMPLE: u32 = 20;
    let mut pods = Pods::new(1);
    let ids = ["left", "right"].map(|name| pods.pod(name));
    let targets = [0, 1].map(|side| pods.port(ids[1 - side], ids[side], 0.0).address::<()>(ids[side]));
    for side in 0..2 {
        pods.build(ids[side], move |pod| {
            let (addr, inbox) = mailbox();
            pod.bind(targets[side], addr);
            let (lengths, target) = (median_of(pod), if cross { targets[1 - side] } else { addr });
            spawn(async move {
                loop {
                    inbox.recv().await;
                }
            });
            Element::new("cpu").spawn(async move {
                for _ in 0..100 {
                    let start = Instant::now();
                    for _ in 0..IN_A_SAMPLE {
                        compute(|| spin(STEP)).await;
                        target.send(());
                    }
                    lengths.borrow_mut().push(start.elapsed() / IN_A_SAMPLE);
                }
            });
        });
    }
    let outcome = pods.operate()?;
    Ok(ids.map(|id| outcome.output::<Duration>(id)).into_iter().sum::<Duration>() / 2)
}

/// Prepares a pod for measuring. The median of these lengths is its output.
fn median_of(pod: &Pod) -> Rc<RefCell<Vec<Duration>>> {
    live::hush();
    let lengths = Rc::new(RefCell::new(Vec::new()));
    let all = lengths.clone();
    pod.output(move || median(all.take()));
    lengths
}

/// How much longer the model that `build` makes takes for real than a prediction with `cost` says, and how many
/// events that has. It is the median of several pairs.
fn excess(cost: MessageCost, build: impl Fn()) -> Result<(Duration, u32), PodError> {
    let (mut excesses, mut events) = (Vec::new(), 0);
    let invalid = |error: &dyn std::error::Error| PodError::Invalid(error.to_string());
    // A machine's speed drifts, so each prediction is compared with a real run straight after it.
    for _ in 0..7 {
        let [mut predicted, mut real] = [(); 2].map(|()| Simulation::new(1).clock(Clock::Wall));
        [&predicted, &real].iter().for_each(|sim| sim.enter(|| (live::hush(), build()).1));
        cost.charge(&predicted);
        let first = pod::numbering(&predicted);
        predicted.run().map_err(|error| invalid(&error))?;
        events = pod::numbering(&predicted).events_since(first) as u32;
        Operated::new(&mut real).run().map_err(|error| invalid(&error))?;
        excesses.push(real.now().max(predicted.now()) - predicted.now());
    }
    Ok((median(excesses), events))
}

/// What an event adds, among short steps that each follow a message within their own thread.
fn event() -> Result<Duration, PodError> {
    let (excess, events) = excess(MessageCost::default(), || {
        let (addr, inbox) = mailbox();
        Element::new("cpu").spawn(async move {
            for _ in 0..500 {
                addr.send(());
                inbox.recv().await;
                compute(|| spin(Duration::from_micros(2))).await;
            }
        });
    })?;
    Ok(excess / events)
}

/// What the way to its thread and back adds to each step of a busy element with so many `cores`.
fn dispatch(cost: MessageCost, cores: usize) -> Result<Duration, PodError> {
    const STEPS: u32 = 100;
    let (excess, _) = excess(cost, || {
        let cpu = Element::new("cpu").scheduler(RunToCompletion::new().cores(cores));
        for core in 0..cores as u32 {
            cpu.spawn(async move {
                for step in 0..STEPS {
                    // Steps of one length would end together, which real ones do not.
                    let length = Duration::from_micros(u64::from(30 + (step + core) * 37 % 100));
                    compute_send(move || spin(length)).await;
                }
            });
        }
    })?;
    Ok(excess / STEPS)
}

impl MessageCost {
    /// Measures this machine, with small operated runs of its own. That takes about half a
    /// second, and the machine should be otherwise idle.
    pub fn measure() -> Result<MessageCost, PodError> {
        // Messages a millisecond apart find the receiver asleep, and those 20 µs apart find it still spinning. The
        // difference is the cost of waking.
        let [_, asleep] = messages(151, Duration::from_millis(1))?;
        let [send, handover] = messages(1001, Duration::from_micros(20))?;
        // The two runs do the same work, except that in one of them the messages cross between threads.
        let both_ends = round(true)?.saturating_sub(round(false)?);
        // On a busy machine the threads take turns, and the difference is noise. A send is then the best guess.
        let handling = if both_ends < send / 2 { send } else { both_ends / 2 };
        let (wake, cores) = (asleep.saturating_sub(handover), cores::of_machine());
        let cost = MessageCost { handover, wake, handling, event: event()?, cores, ..MessageCost::default() };
        // These come last, because each is what remains after a prediction with the other costs.
        Ok(MessageCost { dispatch: dispatch(cost, 1)?, crowded_dispatch: dispatch(cost, cores)?, ..cost })
    }
}
