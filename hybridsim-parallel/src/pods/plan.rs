//! A model of pods as every worker sees it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use hybridsim_core::TimeStyle;
use hybridsim_core::hooks::pod::{self, Address, Parcel, panic_text};
use hybridsim_core::observe::Observer;
use hybridsim_core::{Clock, Simulation, Time};
use hybridsim_resources::network::Link;

use super::context::Pod;
use super::cost::MessageCost;
use super::message::Codec;
use super::topology::{Port, Topology};

pub(super) type Builder<'a> = dyn Fn(&Pod) + Sync + 'a;
pub(super) type Observers<'a> = dyn Fn(u32) -> Box<dyn Observer> + Sync + 'a;

pub(super) struct DeclaredLink<'a> {
    pub(super) to: u32,
    pub(super) latency: Duration,
    pub(super) make: Box<dyn Fn() -> Link + Sync + 'a>,
}

impl DeclaredLink<'_> {
    fn make(&self) -> Link {
        let link = (self.make)();
        let (latency, declared) = (link.join_pods(), self.latency);
        assert!(
            latency == declared,
            "a link has a latency of {latency:?}, but had {declared:?} when it was declared"
        );
        link
    }
}

pub(super) struct Declared<'a> {
    pub(super) name: String,
    pub(super) addresses: u32,
    pub(super) build: Option<Box<Builder<'a>>>,
    /// Those that lead out of it.
    pub(super) links: Vec<DeclaredLink<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Options {
    pub(super) seed: u64,
    pub(super) optimistic: bool,
    /// How far to run ahead, in nanoseconds, if that is not to adapt.
    pub(super) window: Option<u128>,
    pub(super) cycle_limit: u32,
    pub(super) clock: Clock,
    pub(super) warm_up: Option<Time>,
    pub(super) streams_by_name: bool,
    pub(super) style: TimeStyle,
}

/// What a pod's gateway needs. It outlives the borrow of the model.
pub(super) struct Wiring {
    pub(super) names: Vec<String>,
    pub(super) topology: Topology,
    pub(super) codecs: Vec<Codec>,
    pub(super) observed: bool,
    pub(super) cost: Option<MessageCost>,
}

impl Wiring {
    /// That of the port to an address, as the model declares it.
    pub(super) fn least_delay(&self, from: u32, to: Address) -> Duration {
        let least = to.pod().and_then(|to| self.topology.port(from, to)).map_or(0, |port| port.least);
        let handover = self.cost.map_or(0, |cost| cost.handover.as_nanos());
        // The plan has added the hand-over to each port, and that is no part of the model.
        Time::from_nanos(least.saturating_sub(handover)) - Time::ZERO
    }

    /// The port that a message takes, and the number of its codec.
    ///
    /// # Panics
    /// If there is none, which fails the sender's run.
    pub(super) fn route(&self, from: u32, parcel: &Parcel) -> (&Port, usize) {
        let (to, name, site) = (parcel.to.pod().unwrap_or(u32::MAX), parcel.type_name, parcel.location);
        let Some(port) = self.topology.port(from, to) else {
            let to = self.names.get(to as usize).map_or("of another model", String::as_str);
            panic!(
                "a `{name}` was sent at {site} to the pod {to}, and no port leads there: add one with `Pods::port`"
            );
        };
        match self.codecs.iter().position(|codec| codec.id == (*parcel.message).type_id()) {
            Some(codec) => (port, codec),
            None => panic!("a `{name}` was sent at {site} to another pod: declare it with `Pods::carry`"),
        }
    }
}

pub(super) struct Plan<'a> {
    pub(super) pods: &'a [Declared<'a>],
    pub(super) wiring: std::sync::Arc<Wiring>,
    pub(super) options: Options,
    pub(super) observers: Option<&'a Observers<'a>>,
    pub(super) horizon: Option<Time>,
    pub(super) real_steps: &'a [String],
    /// Lines of text that differ between different models.
    pub(super) description: Vec<String>,
}

impl Plan<'_> {
    /// The seed of a pod's simulation, after so many states.
    pub(super) fn seed(&self, number: u32, states: u64) -> u64 {
        match self.options.streams_by_name {
            true => self.options.seed,
            // The name, and not the number, so that adding a pod leaves the others' numbers alone. The count of
            // states keeps a pod that is built anew from drawing the same numbers again.
            false => pod::seed(self.options.seed, &self.pods[number as usize].name, states),
        }
    }

    /// Calls a pod's builder. The error is its panic.
    pub(super) fn build(&self, number: u32, sim: &Simulation, pod: &Pod) -> Result<(), String> {
        // Another pod may have a step that this one lacks, so the names are checked over all of them.
        pod.refinement.get_or_init(|| sim.refine(self.real_steps)).unreached();
        let declared = &self.pods[number as usize];
        pod::name_in_warnings(sim, &declared.name);
        let build = || {
            let (_, links) =
                pod.links.get_or_init(|| (number, declared.links.iter().map(DeclaredLink::make).collect()));
            declared.build.iter().for_each(|build| build(pod));
            assert!(
                !self.options.streams_by_name || !links.iter().any(Link::loses_out_of_order),
                "a link between pods draws its losses as packets set out, and any other link as they arrive. With \
                 `reordering_jitter` those orders differ, so `streams_by_name` cannot give it the same losses"
            );
        };
        // A panic becomes this pod's failure, so that its worker still takes part in the exchanges and every worker
        // gets the same error.
        catch_unwind(AssertUnwindSafe(|| sim.enter(build)))
            .map_err(|payload| format!("its set-up panicked: {}", panic_text(&*payload)))
    }

    /// Neighbours in the order of declaration share a worker.
    ///
    /// Each worker has one unbroken range of pods. `worker::exchange` relies on that to index them.
    pub(super) fn worker_of(&self, pod: u32, workers: usize) -> usize {
        pod as usize * workers.min(self.pods.len()) / self.pods.len()
    }

    pub(super) fn pods_of(&self, worker: usize, workers: usize) -> impl Iterator<Item = u32> {
        (0..self.pods.len() as u32).filter(move |&pod| self.worker_of(pod, workers) == worker)
    }

    pub(super) fn names(&self, pods: Vec<u32>) -> Vec<String> {
        pods.into_iter().map(|pod| self.wiring.names[pod as usize].clone()).collect()
    }
}
