//! The rounds that a thread or a rank goes through with its share of the pods.

use std::rc::Rc;

use hybridsim_core::hooks::streams::Place;
use hybridsim_core::observe::Observer;
use hybridsim_core::{Simulation, Time};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::conclusion::{conclude, failed};
use super::error::PodError;
use super::message::{Message, Moment};
use super::outcome::{Outcome, Part};
use super::plan::Plan;
use super::runner::Runner;
use super::streams::{self, BuilderSummary};
use crate::transport::{Transport, TransportError, read, write};

/// One worker's part in a run, given what makes its pods' observers.
pub(super) type Run<'a> = dyn Fn(Option<&dyn Fn(u32) -> Box<dyn Observer>>, &mut dyn Transport) -> Result<Outcome, PodError>
    + Sync
    + 'a;

/// What every worker tells every other after a round.
#[derive(Default, Serialize, Deserialize)]
struct Status {
    /// Moments at which pods have something to do, counting the messages that are on their way.
    next: Vec<(u32, Moment)>,
    flooded: Vec<u32>,
    /// The time, the pod and the text of the earliest failure. It may yet be undone.
    failure: Option<(u128, u32, String)>,
    latest: u128,
}

/// The statuses of all workers together.
struct Overview {
    next: Vec<Moment>,
    flooded: Vec<bool>,
    failure: Option<(u128, u32, String)>,
    latest: u128,
}

pub(super) fn share<T: Serialize + DeserializeOwned>(
    transport: &mut dyn Transport,
    value: &T,
) -> Result<Vec<T>, TransportError> {
    let incoming = transport.exchange(vec![write(value, Vec::new()); transport.workers()])?;
    incoming.iter().enumerate().map(|(worker, bytes)| read(worker, bytes).map(|it| it.0)).collect()
}

pub(super) fn run(
    plan: &Plan<'_>,
    observers: Option<&dyn Fn(u32) -> Box<dyn Observer>>,
    transport: &mut dyn Transport,
) -> Result<Outcome, PodError> {
    check_agreement(plan, transport)?;
    let own = plan.pods_of(transport.worker(), transport.workers());
    let mut runners: Vec<Runner<'_>> =
        own.map(|pod| Runner::new(plan, pod, observers.map(|make| make(pod)))).collect();
    let places = places(plan, transport, runners.iter().map(Runner::simulation))?;
    runners.iter_mut().zip(&places).for_each(|(runner, place)| runner.take_place(place));
    let mut out = Vec::new();
    // A builder may have sent messages already.
    runners.iter_mut().for_each(|runner| runner.send(Moment::default(), &mut out));

    let horizon = plan.horizon.unwrap_or(Time::MAX).as_nanos();
    let mut rounds = 0;
    // Every decision in this loop follows from the overview, which is the same on all workers. So they all leave in
    // the same round, with no further exchange to agree on it.
    let (overview, end) = loop {
        rounds += 1;
        let overview = exchange(plan, transport, &mut runners, &mut out)?;
        // The others go on up to a failure, since one of them may fail earlier, or undo it.
        let end = Moment::start_of(overview.failure.as_ref().map_or(horizon, |failure| failure.0) + 1);
        let earliest = overview.next.iter().min().map_or(u128::MAX, |next| next.time);
        if earliest >= end.time {
            break (overview, end);
        }
        let topology = &plan.wiring.topology;
        let safe = topology.earliest_arrivals(&overview.next);
        for (pod, (next, safe)) in (0..).zip(overview.next.iter().zip(&safe)) {
            // Only a moment that is safe counts. A chain that a late message may yet undo is no error.
            if next.phase > plan.options.cycle_limit && next < safe && next.time < end.time {
                let cycle = plan.names(topology.cycle_through(pod).unwrap_or_default());
                return Err(PodError::NoConvergence {
                    cycle,
                    time: Time::from_nanos(next.time),
                    style: plan.options.style,
                });
            }
        }
        for runner in &mut runners {
            let next = overview.next[runner.number as usize];
            let floods =
                || topology.ports(runner.number).iter().any(|port| overview.flooded[port.to as usize]);
            // A pod whose receiver is flooded sits this round out, which bounds memory. The earliest pod never does,
            // so the run always advances.
            let end = if next.time > earliest && floods() { next.min(end) } else { end };
            runner.run(next, safe[runner.number as usize], end, &mut out);
        }
    };

    for runner in &mut runners {
        runner.commit(end);
        runner.print_warnings(end);
    }
    if let Some((time, pod, message)) = overview.failure {
        return Err(failed(plan, pod as usize, (time, message)));
    }
    let exhausted = overview.next.iter().all(|&next| next == Moment::NEVER);
    let end = plan.horizon.unwrap_or(Time::from_nanos(overview.latest));
    let own: Vec<Part> = runners.into_iter().map(|runner| runner.finish(end, exhausted)).collect();
    // Workers have ranges of pods in order, so this puts the parts in the order of the pods.
    let parts = share(transport, &own)?.into_iter().flatten().collect();
    conclude(plan, parts, Time::from_nanos(overview.latest), end, rounds)
}

/// If streams go by name, the places of this worker's pods, which have just been built.
pub(super) fn places<'a>(
    plan: &Plan<'_>,
    transport: &mut dyn Transport,
    own: impl Iterator<Item = &'a Simulation>,
) -> Result<Vec<Rc<Place>>, PodError> {
    if !plan.options.streams_by_name {
        return Ok(Vec::new());
    }
    let all =
        Vec::from_iter(share(transport, &Vec::from_iter(own.map(BuilderSummary::of)))?.into_iter().flatten());
    let (worker, workers) = (transport.worker(), transport.workers());
    streams::places(plan, &all, |pod| plan.worker_of(pod, workers) == worker)
}

fn check_agreement(plan: &Plan<'_>, transport: &mut dyn Transport) -> Result<(), PodError> {
    let descriptions = share(transport, &plan.description)?;
    for (worker, other) in descriptions.iter().enumerate() {
        let line = |lines: &[String], index| lines.get(index).map_or("nothing".to_owned(), String::clone);
        let mut lines = (0..other.len().max(descriptions[0].len()))
            .map(|at| (line(&descriptions[0], at), line(other, at)));
        if let Some(lines) = lines.find(|lines| lines.0 != lines.1) {
            return Err(PodError::DifferentModels { worker, lines });
        }
    }
    Ok(())
}

fn exchange(
    plan: &Plan<'_>,
    transport: &mut dyn Transport,
    runners: &mut [Runner<'_>],
    out: &mut Vec<Message>,
) -> Result<Overview, TransportError> {
    let (pods, workers, this) = (plan.pods.len(), transport.workers(), transport.worker());
    let mut next = vec![Moment::NEVER; pods];
    let mut by_worker = vec![Vec::new(); workers];
    runners.iter().for_each(|runner| next[runner.number as usize] = runner.next());
    // The sender speaks for the messages that it is about to send, since their receivers cannot know of them yet.
    // That is what lets one exchange carry both the messages and the statuses.
    for message in out.iter() {
        next[message.to as usize] = next[message.to as usize].min(message.key.arrival);
    }
    let status = Status {
        next: (0..).zip(next).filter(|pod| pod.1 != Moment::NEVER).collect(),
        flooded: runners.iter().filter(|runner| runner.is_flooded()).map(|runner| runner.number).collect(),
        failure: runners
            .iter()
            .filter_map(|it| it.failure().map(|(time, text)| (*time, it.number, text.clone())))
            .min(),
        latest: runners.iter().map(Runner::now).max().unwrap_or(0),
    };

    let first = runners.first().map_or(0, |runner| runner.number);
    let mut receive = |message: Message| runners[(message.to - first) as usize].receive(message);
    for message in out.drain(..) {
        match plan.worker_of(message.to, workers) {
            // Messages between this worker's own pods need not go through the transport.
            worker if worker == this => receive(message),
            worker => by_worker[worker].push(message),
        }
    }
    let header = write(&status, Vec::new());
    let incoming =
        transport.exchange(by_worker.iter().map(|messages| write(messages, header.clone())).collect())?;

    let mut overview =
        Overview { next: vec![Moment::NEVER; pods], flooded: vec![false; pods], failure: None, latest: 0 };
    for (worker, bytes) in incoming.iter().enumerate() {
        let (status, rest): (Status, _) = read(worker, bytes)?;
        let (messages, _): (Vec<Message>, _) = read(worker, rest)?;
        messages.into_iter().for_each(&mut receive);
        for (pod, moment) in status.next {
            overview.next[pod as usize] = overview.next[pod as usize].min(moment);
        }
        status.flooded.into_iter().for_each(|pod| overview.flooded[pod as usize] = true);
        overview.failure = overview.failure.into_iter().chain(status.failure).min();
        overview.latest = overview.latest.max(status.latest);
    }
    Ok(overview)
}
