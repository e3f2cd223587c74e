//! Fires the transitions of one instant.

use hybridsim_core::stats::Snapshot;
use hybridsim_core::{now, observe};

use super::agenda::{Agenda, Turn};
use super::dependents::Dependents;
use super::failure::{Cause, Fault};
use super::gauges::Gauges;
use super::hubs::Hubs;
use super::layout::lay_out;
use super::marking::{EXPONENTIAL, Marking};
use super::statistics::Statistics;
use super::tracer::Tracer;
use crate::stochastic::limits::{FIRINGS_AT_ONCE, FIRINGS_PER_TOKEN, MOST_FIRINGS_AT_ONCE};
use crate::stochastic::net::{Net, Rule, Timing};

/// The firings past the limit that are watched for the names of a loop, and the most names.
const WATCHED: u64 = 1000;
const MOST_NAMES: usize = 10;

pub(super) struct Engine {
    pub(super) net: Net,
    pub(super) marking: Marking,
    pub(super) firings: u64,
    agenda: Agenda,
    hubs: Option<Hubs>,
    statistics: Statistics,
    tracer: Option<Tracer>,
    /// Only a net with expressions of the marking has these.
    expressions: Option<Box<(Dependents, Gauges)>>,
    /// What fires when the entity wakes.
    due: Option<Turn>,
    /// The firings that this instant may have, and those that came after them.
    allowed: u64,
    suspects: Vec<u32>,
}

impl Engine {
    pub(super) fn new(net: &Net) -> Engine {
        let mut priorities = Vec::from_iter(net.transitions().iter().filter_map(|rule| match rule.timing {
            Timing::Immediate { priority, .. } => Some(priority),
            _ => None,
        }));
        // Priorities can be any numbers, so their positions in this list serve as dense levels.
        priorities.sort_unstable();
        priorities.dedup();
        let marking = lay_out(net, &priorities);
        let has_expressions =
            !net.rewards().is_empty() || net.transitions().iter().any(Rule::depends_on_marking);
        Engine {
            net: net.clone(),
            firings: 0,
            agenda: Agenda::new(net, &marking, priorities.len()),
            hubs: Hubs::new(&marking),
            statistics: Statistics::open(now().as_nanos(), 0, &marking, net.rewards().len()),
            expressions: has_expressions
                .then(|| Box::new((Dependents::new(net), Gauges::new(net, now().as_nanos())))),
            marking,
            tracer: None,
            due: None,
            allowed: 0,
            suspects: Vec::new(),
        }
    }

    /// Finds what the initial tokens enable.
    pub(super) fn begin(&mut self) -> Result<(), Fault> {
        let now = now().as_nanos();
        for node in self.marking.nodes() {
            self.agenda.refresh(&self.net, &self.marking, node.id, now)?;
            self.hubs.iter_mut().for_each(|hubs| hubs.enlist(&self.marking, node.id));
        }
        match &mut self.expressions {
            Some(both) => both.0.refresh(&mut self.agenda, &self.net, &self.marking, now),
            None => Ok(()),
        }
    }

    /// Fires all that is due. Gives the nanoseconds until the next firing, or `None` if the net has stopped.
    #[inline(always)]
    pub(super) fn advance(&mut self) -> Result<Option<u128>, Fault> {
        if self.expressions.is_some() { self.advance_with_expressions() } else { self.fire_all::<false>() }
    }

    #[inline(never)]
    fn advance_with_expressions(&mut self) -> Result<Option<u128>, Fault> {
        self.fire_all::<true>()
    }

    /// It is compiled twice, so that a net without expressions has no code for them in its loop.
    #[inline(always)]
    fn fire_all<const EXPRESSIONS: bool>(&mut self) -> Result<Option<u128>, Fault> {
        let (now, before) = (now().as_nanos(), self.firings);
        self.statistics.turn_to(now, before, &self.marking);
        if observe::is_on() && self.tracer.is_none() {
            self.tracer = Some(Tracer::new(&self.net, &self.marking));
        }
        loop {
            // The turn was chosen before the entity slept. Nothing else can change the marking, so it is
            // still the right one.
            if let Some(turn) = self.due {
                self.fire::<EXPRESSIONS>(turn, now)?;
                if self.firings - before >= FIRINGS_AT_ONCE {
                    self.watch(turn.transition, self.firings - before)?;
                }
            }
            let next = self.agenda.next(&self.marking, now);
            if EXPRESSIONS {
                self.observe(next, now)?;
            }
            let Some((turn, wait)) = next else {
                return Ok(None);
            };
            self.due = Some(turn);
            // Firings at the same instant stay in this loop, without a trip through the kernel.
            if wait != 0 {
                return Ok(Some(wait));
            }
        }
    }

    /// Checks the marking from which `next` fires, and measures it if time passes in it.
    fn observe(&mut self, next: Option<(Turn, u128)>, now: u128) -> Result<(), Fault> {
        let Some((dependents, gauges)) = self.expressions.as_deref_mut() else { return Ok(()) };
        let next = next.map(|(turn, wait)| (self.marking.node(turn.transition), wait));
        dependents.check(&self.net, next.map(|(node, _)| node.index))?;
        // An exponential wait is never nothing, though it may be less than a nanosecond.
        if next.is_none_or(|(node, wait)| wait != 0 || node.line == EXPONENTIAL) {
            gauges.read(&self.net, &dependents.tokens, &mut self.statistics, now)?;
        }
        gauges.stop = next.is_none().then_some(now);
        Ok(())
    }

    #[inline(always)]
    fn fire<const EXPRESSIONS: bool>(&mut self, turn: Turn, now: u128) -> Result<(), Fault> {
        let Engine { net, marking, agenda, hubs, .. } = self;
        let node = marking.node(turn.transition);
        self.statistics.enter(node, now);
        self.firings += 1;
        let mut is_freed = agenda.take(turn, node);
        let mut changes = node.changes();
        if EXPRESSIONS && let Some((dependents, gauges)) = self.expressions.as_deref_mut() {
            // Varying arcs and rewards are worked out from the marking before the firing.
            dependents.prepare(net, marking, node.index);
            gauges.firing(
                net,
                node.index as usize,
                &dependents.tokens,
                &dependents.changes,
                &mut self.statistics,
            )?;
            if net.transitions()[node.index as usize].depends_on_marking() {
                self.statistics.enter_changes(&dependents.changes, marking.places.len(), now);
                if std::mem::take(&mut is_freed) {
                    dependents.touch(node.index);
                }
                changes = &dependents.links;
            }
        }
        // All the tokens move before any transition is looked at. A marking that is half changed could
        // otherwise disable a transition and make it forget its delay.
        if let Err(full) = marking.apply(changes) {
            return Err(Box::new((node.index, Cause::TooManyTokens(net.places()[full.index].name.clone()))));
        }
        for [place, change] in changes {
            let store = marking.store(place.get());
            if !store.matters(change.get()) {
                continue;
            }
            if let Some(hubs) = hubs.as_mut().filter(|_| store.is_hub()) {
                refresh_all(agenda, net, marking, hubs.concerned(marking, store.index), now)?;
                continue;
            }
            for reader in store.readers {
                agenda.refresh(net, marking, reader.get(), now)?;
                if let Some(hubs) = hubs {
                    hubs.enlist(marking, reader.get());
                }
            }
        }
        // The server that has just finished may start again, even if none of its places has changed.
        if is_freed {
            refresh_all(agenda, net, marking, std::iter::once(node.id), now)?;
        }
        if EXPRESSIONS && let Some((dependents, _)) = self.expressions.as_deref_mut() {
            dependents.refresh(agenda, net, marking, now)?;
        }
        if let Some(tracer) = &self.tracer {
            tracer.fired(net, marking, node.index, self.expressions.as_ref().map(|both| &both.0.changes[..]));
        }
        Ok(())
    }

    /// Tells a loop from a long chain of firings, such as one that moves a million tokens.
    #[cold]
    fn watch(&mut self, transition: u32, at_once: u64) -> Result<(), Fault> {
        // Counting the tokens looks at the whole net, so it waits until an instant is already suspiciously
        // long.
        if at_once == FIRINGS_AT_ONCE {
            let tokens: u64 =
                self.marking.places.iter().map(|&place| u64::from(self.marking.tokens(place))).sum();
            let extra = FIRINGS_PER_TOKEN * (tokens + self.marking.transitions.len() as u64);
            self.allowed = (FIRINGS_AT_ONCE + extra).min(MOST_FIRINGS_AT_ONCE);
            self.suspects.clear();
        }
        if at_once > self.allowed {
            self.suspects.push(self.marking.node(transition).index);
        }
        if at_once < self.allowed + WATCHED {
            return Ok(());
        }
        self.suspects.sort_unstable();
        self.suspects.dedup();
        let names = self.suspects.iter().map(|&at| self.net.transitions()[at as usize].name.clone());
        Err(Box::new((self.suspects[0], Cause::ZeroTimeLoop(names.take(MOST_NAMES).collect()))))
    }

    pub(super) fn snapshots(&mut self) -> Vec<(String, Snapshot)> {
        let mut all = self.statistics.snapshots(now(), self.firings, &self.net, &self.marking);
        if let Some((_, gauges)) = self.expressions.as_deref() {
            let first = all.len() - self.net.rewards().len();
            for (index, reward) in self.net.rewards().iter().enumerate() {
                if let Some(transient) = gauges.snapshot(index, reward.when, now().as_nanos()) {
                    all[first + index].1 = transient;
                }
            }
        }
        all
    }
}

/// Out of line, which keeps the common path short.
#[inline(never)]
fn refresh_all(
    agenda: &mut Agenda,
    net: &Net,
    marking: &Marking,
    mut ids: impl Iterator<Item = u32>,
    now: u128,
) -> Result<(), Fault> {
    ids.try_for_each(|id| agenda.refresh(net, marking, id, now))
}
