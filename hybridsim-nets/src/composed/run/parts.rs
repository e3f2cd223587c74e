//! Making the processors, networks and allocators of `hybridsim-resources` that stand behind library models.

use std::collections::HashMap;

use hybridsim_core::{Element, now, schedule};
use hybridsim_resources::network::{Bus, CsmaCd, Link, Route, Router};
use hybridsim_resources::{Allocator, Calendar, Lease, Resource, RunToCompletion, TimeSliced};

use crate::composed::component::{Capacity, Component, Slicing};
use crate::composed::plan::{InstancePlan, Plan};

pub(super) enum Part {
    Processor { element: Element, speed: f64 },
    Rostered { cores: Resource, speed: f64 },
    Carrier { route: Route, seconds_per_byte: f64 },
    Medium { medium: CsmaCd, stations: HashMap<u32, Route>, seconds_per_byte: f64 },
    Allocator { pool: Allocator<u32>, reference: usize, leases: HashMap<u32, Vec<Lease<u32>>> },
}

/// Each instance's component. The maps are only looked up, never iterated.
pub(super) struct Parts {
    pub parts: Vec<Option<Part>>,
    /// Where messages travel and claims wait, at no processor's cost.
    pub nowhere: Element,
}

impl Parts {
    pub fn new(plan: &Plan) -> Parts {
        let make = |instance: &InstancePlan| Some(part(instance, instance.component.as_ref()?));
        Parts { parts: plan.instances.iter().map(make).collect(), nowhere: Element::null() }
    }

    /// A processor's element and speed.
    pub fn processor(&self, instance: u32) -> Option<(Element, f64)> {
        match &self.parts[instance as usize] {
            Some(Part::Processor { element, speed }) => Some((element.clone(), *speed)),
            _ => None,
        }
    }
}

fn part(instance: &InstancePlan, component: &Component<u32>) -> Part {
    let InstancePlan { name, reported, .. } = instance;
    macro_rules! finished {
        ($carrier:expr, $loss:expr) => {{
            let carrier = $carrier.loss($loss);
            // A component collects statistics for the report only if it has a name.
            if *reported { carrier.named(name) } else { carrier }
        }};
    }
    match *component {
        Component::Processor { cores, speed, code_speed, slicing } => {
            let element = Element::new(name).speed(code_speed);
            let element = match slicing {
                Some(Slicing { quantum, active_limit }) => {
                    let limit = active_limit.unwrap_or(usize::MAX);
                    element.scheduler(TimeSliced::new(quantum).cores(cores).active_limit(limit))
                }
                // An element without a scheduler already serves one job at a time, in order of arrival.
                None if cores > 1 => element.scheduler(RunToCompletion::new().cores(cores)),
                None => element,
            };
            Part::Processor { element: if *reported { element.reported() } else { element }, speed }
        }
        Component::Rostered { ref cores, speed, rule } => {
            let cores = Resource::new(0).rostered(cores, rule);
            Part::Rostered { cores: if *reported { cores.named(name) } else { cores }, speed }
        }
        Component::Wire { shared, bandwidth, latency, loss } => {
            let route = match shared {
                true => Route::of(&finished!(Bus::new(bandwidth).latency(latency), loss)),
                false => Route::of(&finished!(Link::new(bandwidth).latency(latency), loss)),
            };
            Part::Carrier { route, seconds_per_byte: 8.0 / bandwidth }
        }
        Component::CsmaCd { bandwidth, propagation, persistent, loss } => {
            let medium = finished!(CsmaCd::new(bandwidth, propagation), loss);
            let medium = if persistent { medium } else { medium.non_persistent() };
            Part::Medium { medium, stations: HashMap::new(), seconds_per_byte: 8.0 / bandwidth }
        }
        Component::Router { per_packet, per_byte, queue_limit, loss } => {
            let router = finished!(Router::new(per_packet).per_byte(per_byte), loss);
            let router = queue_limit.into_iter().fold(router, Router::queue_limit);
            Part::Carrier { route: Route::of(&router), seconds_per_byte: per_byte }
        }
        Component::Allocator { ref servers, ref slots, policy, reference } => {
            let fixed = if let Capacity::Fixed(slots) = slots { *slots } else { 1 };
            let pool = Allocator::with_slots(name, servers.clone(), fixed).policy(policy);
            if let Capacity::Rostered(slots) = slots {
                follow(pool.clone(), slots.clone());
            }
            Part::Allocator { pool, reference: reference as usize, leases: HashMap::new() }
        }
    }
}

fn follow(pool: Allocator<u32>, slots: Calendar) {
    let time = now();
    pool.set_slots(slots.at(time) as usize);
    if let Some(next) = slots.next_change(time) {
        schedule(next - now().min(next), move || follow(pool, slots));
    }
}
