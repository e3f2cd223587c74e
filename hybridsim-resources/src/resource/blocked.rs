//! What a resource tells reports and the search for deadlocks: who waits, and who could end that.

use std::panic::Location;

use hybridsim_core::Entity;
use hybridsim_core::hooks::Component;
use hybridsim_core::wait::{Backlog, Blocked, Blocker};

use super::claim::Stage;
use super::pool::{Pool, State};

/// Once so many claims have ended and no permit has travelled, the holders are taken to keep theirs.
const TRUSTED_AFTER: u64 = 8;

/// The entities ahead of the first request that could be served, or could preempt, if it were first in line.
fn in_the_way(state: &State) -> impl Iterator<Item = Entity> {
    let queue = &state.queue;
    let free = state.free_of(state.most());
    let could_go = |key: usize| queue[key].preempts || state.units(key) <= free;
    let ahead = queue.keys().skip(1).position(could_go).map_or(0, |place| place + 1);
    queue.keys().take(ahead).map(|key| queue.node(key).entity)
}

impl Blocker for Pool {
    fn blocked(&self) -> Option<Blocked> {
        let state = self.state.borrow();
        self.check_after_run(&state);
        let (queue, units, name) = (&state.queue, state.units(state.queue.head()?), self.describe());
        let what = if state.faults != 0 {
            format!("{name}, which has failed")
        } else if units > state.most() {
            format!("{name}, whose capacity of {} is less than the {units} asked for", state.most())
        } else {
            name
        };
        // A suspended victim has no future that waits here, but it is blocked by this resource all the same.
        let suspended = queue.keys().filter(|&key| queue[key].stage == Stage::Suspended);
        let suspended = Vec::from_iter(suspended.map(|key| queue.node(key).entity));
        let waiters = queue.waiters().chain(suspended.iter().map(|&entity| (entity, Location::caller())));
        let holders = queue.granted().filter(|(_, claim)| claim.has_units).map(|(key, _)| queue.node(key));
        let holders = Vec::from_iter(holders.map(|node| (node.entity, node.since())));
        let blocked = Blocked::new(what, waiters)?
            .held_by(holders.iter().map(|holder| holder.0))
            .behind(in_the_way(&state))
            // In either case the line may be served although no known holder lets go, so a cycle proves no deadlock.
            .passed_on(self.permits_travel.get() || self.may_be_served_by_roster(&state))
            .taken_from(suspended);
        Some(if state.ended() < TRUSTED_AFTER { blocked.held_since(holders) } else { blocked })
    }

    fn backlog(&self) -> Backlog {
        let queue = &self.state.borrow().queue;
        queue.keys().take_while(|_| self.home().is_current()).map(|key| queue.node(key).since()).collect()
    }

    fn interruptible(&self) -> Vec<Entity> {
        let queue = &self.state.borrow().queue;
        let watched = queue.granted().filter(|(_, claim)| claim.stage == Stage::Watched);
        watched.map(|(key, _)| queue.node(key).entity).collect()
    }
}
