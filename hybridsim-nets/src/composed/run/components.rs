//! Taking tokens through the components behind library models.

use std::borrow::Cow;

use hybridsim_core::{IntoEntity, hold};
use hybridsim_resources::Lease;
use hybridsim_resources::network::{Carrier, Packet};

use super::engine::{State, Task};
use super::failure::Cause;
use super::parts::{Part, Parts};
use super::slots::Slot;
use crate::composed::limits::LONGEST;
use crate::composed::plan::{NONE, Plan};

impl State {
    /// Starts an entity that takes the token through the component of its instance.
    pub fn use_component(&mut self, plan: &Plan, node: u32, id: u32) {
        let (engine, instance) = (self.engine(), plan.labels[node as usize].instance as usize);
        let Slot { ref token, ends, sender, .. } = self.slots[id];
        let cost = token.cost;
        let checked = |seconds: f64| {
            if cost < 0.0 || !(0.0..=LONGEST).contains(&seconds) {
                engine.fail(plan.name(node), Cause::InvalidCost(cost));
            }
            seconds
        };
        // These entities draw nothing from their own streams, so their names change no result.
        let name: Cow<'static, str> = match self.tracer.on.then(|| self.slots.parent(id)) {
            Some(Some(parent)) => {
                format!("{} on {}", plan.name(parent.node), plan.instances[instance].name).into()
            }
            Some(None) => plan.name(node).to_owned().into(),
            None => "firing".into(),
        };
        let Parts { parts, nowhere } = &mut self.parts;
        let (route, seconds_per_byte) = match parts[instance].as_mut().expect("its instance has a component")
        {
            Part::Processor { element, speed } => {
                // The element's own speed is `code_speed`, which scales only measured code. So the cost is
                // divided here.
                let seconds = checked(cost / *speed);
                engine.activity.begin();
                let job = async move {
                    hold(seconds).await;
                    engine.end_wait(|state, plan| state.finish(plan, id));
                };
                // It would inherit the priority of an entity that happened to move the token.
                _ = element.spawn(job.named(name)).with_priority(0);
                return;
            }
            Part::Rostered { cores, speed } => {
                let work = cores.acquire().hold(checked(cost / *speed));
                engine.activity.begin();
                let job = async move {
                    work.await;
                    engine.end_wait(|state, plan| state.finish(plan, id));
                };
                _ = nowhere.spawn(job.named(name)).with_priority(0);
                return;
            }
            Part::Allocator { pool, .. } => {
                // A claim does not count as under way, since only a release can end its wait. A net in which
                // nothing else is left has stopped.
                let pool = pool.clone();
                let claim = async move {
                    let lease = pool.allocate().await;
                    engine.act(|state, _| state.grant(instance, id, lease));
                };
                _ = nowhere.spawn(claim.named(name)).with_priority(0);
                return;
            }
            Part::Carrier { route, seconds_per_byte } => (route.clone(), *seconds_per_byte),
            Part::Medium { medium, stations, seconds_per_byte } => {
                let platform = plan.objects.get(ends.0 as usize).map_or(NONE, |source| source.platform);
                // Packets from one station queue there, while those from different stations can collide. So
                // each sender keeps one station.
                let station = match if sender == NONE { platform } else { sender } {
                    NONE => medium.station(),
                    sender => stations.entry(sender).or_insert_with(|| medium.station()).clone(),
                };
                (station, *seconds_per_byte)
            }
        };
        checked(cost * seconds_per_byte);
        engine.activity.begin();
        let journey = async move {
            let lost = route.carry(Packet::new(cost.round() as usize)).await.is_err();
            engine.end_wait(|state, plan| {
                state.slots[id].lost = lost;
                state.finish(plan, id);
            });
        };
        _ = nowhere.spawn(journey.named(name)).with_priority(0);
    }

    fn grant(&mut self, instance: usize, id: u32, lease: Lease<u32>) {
        if let Some(Part::Allocator { reference, leases, .. }) = &mut self.parts.parts[instance] {
            self.slots[id].token.references[*reference] = *lease;
            // Dropping a lease frees its slot. Tokens are copied and dropped freely, so the leases are kept
            // here until a release.
            leases.entry(*lease).or_default().push(lease);
        }
        self.agenda.push_back(Task::Finish(id));
    }

    pub fn release(&mut self, plan: &Plan, node: u32, id: u32) {
        let instance = plan.labels[node as usize].instance as usize;
        if let Some(Part::Allocator { reference, leases, .. }) = &mut self.parts.parts[instance] {
            let server = std::mem::replace(&mut self.slots[id].token.references[*reference], NONE);
            if leases.get_mut(&server).and_then(Vec::pop).is_none() {
                self.fail(plan.name(node), Cause::NotClaimed);
            }
        }
        self.finish(plan, id);
    }
}
