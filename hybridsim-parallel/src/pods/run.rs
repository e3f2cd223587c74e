//! Checking what was declared, and running it.

use std::sync::Arc;

use super::error::PodError;
use super::message::Codec;
use super::model::Pods;
use super::operation::{self, Exchange};
use super::outcome::Outcome;
use super::plan::{Plan, Wiring};
use super::topology::Topology;
use super::worker::{self, Run};
use crate::transport::{Transport, on_threads};

impl Pods<'_> {
    fn work(
        &self,
        plan: &Plan<'_>,
        run: &Run<'_>,
        transport: &mut dyn Transport,
    ) -> Result<Outcome, PodError> {
        #[cfg(feature = "trace")]
        if let Some(wanted) = &self.timeline {
            return super::recording::run(plan, wanted, run, transport);
        }
        run(plan.observers.map(|make| make as _), transport)
    }

    fn work_on_threads(&self, threads: usize, plan: &Plan<'_>, run: &Run<'_>) -> Result<Outcome, PodError> {
        // A subscriber that was set for the calling thread alone would not hear the pods on the other threads.
        let logs = tracing::dispatcher::get_default(Clone::clone);
        on_threads(threads, |transport| {
            tracing::dispatcher::with_default(&logs, || self.work(plan, run, transport))
        })?
    }

    /// Runs the model in virtual time, on threads.
    ///
    /// If pods fail, the error is that of the earliest failure, and names its pod. Other pods may have got further
    /// by then, and their logs, timelines and side effects show that.
    pub fn run(&self) -> Result<Outcome, PodError> {
        let plan = self.plan(false)?;
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        // A thread with no pod would only add to the cost of each exchange.
        let threads = self.threads.unwrap_or_else(cores).min(self.pods.len());
        self.work_on_threads(threads, &plan, &|observers, transport| worker::run(&plan, observers, transport))
    }

    /// Runs this worker's share of the model. Every worker of `transport` must call it.
    pub fn run_on(&self, transport: &mut dyn Transport) -> Result<Outcome, PodError> {
        let plan = self.plan(false)?;
        self.work(&plan, &|observers, transport| worker::run(&plan, observers, transport), transport)
    }

    /// Runs the model for real: each pod on a thread of its own, by the wall clock.
    ///
    /// Real code just runs, and holds, sleeps and the delays of ports take real time. It ends at the
    /// horizon, when it is [stopped](Pods::stop_on), or when no pod has anything left to wait for.
    ///
    /// - A message to another pod leaves at once, even from the middle of real code, and is moved rather than
    ///   copied. The receiving pod notices it after the step in progress.
    /// - The least delay of a port is still waited for, since it is a part of the model that has not been made real.
    /// - Mailboxes between threads are unbounded, as in the model. Bound them by a protocol, as the `bounded_buffer`
    ///   example does.
    /// - Offers of state have no effect.
    ///
    /// [`Operated`](crate::Operated) says how each pod runs its steps.
    pub fn operate(&self) -> Result<Outcome, PodError> {
        let plan = self.plan(true)?;
        let exchange = Exchange::new(self.pods.len(), self.wall.clone(), self.stop.clone(), self.own_cores);
        let run: &Run<'_> = &|observers, transport| operation::run(&plan, &exchange, observers, transport);
        self.work_on_threads(self.pods.len(), &plan, run)
    }

    fn plan(&self, for_real: bool) -> Result<Plan<'_>, PodError> {
        let names: Vec<String> = self.pods.iter().map(|pod| pod.name.clone()).collect();
        let mut sorted = Vec::from_iter(&names);
        sorted.sort();
        let twice = sorted
            .windows(2)
            .find(|pair| pair[0] == pair[1])
            .map(|pair| format!("two pods are named `{}`", pair[0]));
        let unbuilt = self
            .pods
            .iter()
            .find(|pod| pod.build.is_none())
            .map(|pod| format!("pod `{}` has no builder", pod.name));
        let none = names.is_empty().then(|| "the model has no pods".to_owned());
        let too_long = self.options.warm_up.zip(self.horizon).filter(|(warm_up, horizon)| warm_up >= horizon);
        let too_long = too_long.map(|(warm_up, horizon)| {
            format!("the warm-up of {warm_up} must end before the horizon of {horizon}")
        });
        if let Some(mistake) = self.mistake.clone().or(none).or(twice).or(unbuilt).or(too_long) {
            return Err(PodError::Invalid(mistake));
        }
        let least_delays = self.least_delays().map_err(PodError::Invalid)?;

        let codecs: Vec<Codec> = self.codecs.iter().map(|codec| codec()).collect();
        // Every worker compares these lines with the first worker's before the run. Messages name their types by the
        // order of the codecs, so that order must agree too.
        let mut description = vec![format!("{:?}", self.options), format!("horizon {:?}", self.horizon)];
        description.extend(self.parameters.iter().cloned());
        description.extend(codecs.iter().map(|codec| format!("message {}", codec.name)));
        // An operated run pays the real overheads, and must not be charged their prediction as well.
        let cost = self.cost.filter(|_| !for_real);
        description.push(format!("real steps {:?}, {cost:?}", self.real_steps));
        let handover = cost.map_or(0, |cost| cost.handover.as_nanos());
        // Every message takes the hand-over, so it counts towards the least delay and lets the pods run further in
        // each round.
        let ports = least_delays.iter().map(|(&ends, least)| (ends, least + handover)).collect();
        let topology = Topology::new(names.len(), &ports);
        for (pod, declared) in (0..).zip(&self.pods) {
            // A digest keeps the description linear in the number of pods.
            let ports = least_delays.range((pod, 0)..=(pod, u32::MAX));
            let ports = ports.fold(0, |digest, (ends, least)| {
                hybridsim_core::hooks::pod::seed(digest, &least.to_string(), ends.1.into())
            });
            description
                .push(format!("pod {}, {} addresses, ports {ports:016x}", declared.name, declared.addresses));
        }
        let observed = self.observers.is_some();
        #[cfg(feature = "trace")]
        let observed = observed || self.timeline.is_some();
        let wiring = Arc::new(Wiring { names, topology, codecs, observed, cost });
        let observers = self.observers.as_deref();
        let plan = Plan {
            pods: &self.pods,
            wiring,
            options: self.options,
            observers,
            horizon: self.horizon,
            real_steps: &self.real_steps,
            description,
        };

        let mut cycles =
            (0..self.pods.len() as u32).filter_map(|pod| plan.wiring.topology.cycle_through(pod));
        // Only a conservative run refuses such a cycle. An optimistic run guesses its way round it, and in an
        // operated run real time passes anyway.
        match cycles.next().filter(|_| !self.options.optimistic && !for_real) {
            Some(cycle) => Err(PodError::ZeroDelayCycle { cycle: plan.names(cycle) }),
            None => Ok(plan),
        }
    }
}
