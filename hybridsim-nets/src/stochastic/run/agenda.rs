//! The enabled transitions, and which of them fires next.

use std::collections::BinaryHeap;
use std::mem::replace;

use hybridsim_core::{Delay, draw, rng};
use rand::Rng;
use rand_distr::Exp1;

use super::clocks::Clocks;
use super::failure::{Cause, Fault};
use super::lottery::{Lottery, ticket};
use super::marking::{EXPONENTIAL, FIXED, Marking, Node, RANDOM, UNDRAWN};
use super::prefetch::Prefetch;
use crate::stochastic::limits::{CLOCKS, RATES};
use crate::stochastic::net::{Net, Timing};

/// Nanoseconds that reach past the end of virtual time.
const FAR: f64 = 1e25;

pub(super) struct Agenda {
    exponential: Lottery,
    /// The immediate transitions of each priority, and whether that level is in `urgent`.
    immediate: Vec<(Lottery, bool)>,
    /// The levels that may have an enabled transition.
    urgent: BinaryHeap<u32>,
    clocks: Clocks,
    prefetch: Prefetch,
    /// The part of a nanosecond by which the net is ahead of the kernel. It keeps high rates unbiased.
    ahead: f64,
}

/// A firing that has been decided.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    /// Its id in the marking.
    pub(super) transition: u32,
    /// The clock that rings, unless the transition has none.
    clock: Option<u32>,
}

impl Agenda {
    /// An agenda with room for the transitions of the net, none of which is on it yet.
    pub(super) fn new(net: &Net, marking: &Marking, levels: usize) -> Agenda {
        // A lottery has a slot for each binary exponent that a weight can have, so it needs the range
        // beforehand.
        let mut ranges = vec![(f64::MAX, 0.0_f64); levels + 1];
        let is_drawn = |node: &Node<'_>| node.weight() > 0.0 && !matches!(node.line, FIXED | RANDOM);
        for (node, rule) in marking.nodes().zip(net.transitions()).filter(|(node, _)| is_drawn(node)) {
            let (least, most) = &mut ranges[levels.min(node.line as usize)];
            let varies = rule.dependence.as_ref().is_some_and(|dependence| dependence.pace.is_some());
            let (low, high) = if varies { RATES.into_inner() } else { (node.weight(), node.weight()) };
            (*least, *most) = (least.min(low), most.max(high * f64::from(rule.servers)));
        }
        let lottery = |&(least, most): &(f64, f64)| Lottery::new(least, most);
        Agenda {
            exponential: lottery(&ranges[levels]),
            immediate: ranges[..levels].iter().map(|range| (lottery(range), false)).collect(),
            urgent: BinaryHeap::new(),
            clocks: Clocks::default(),
            prefetch: Prefetch::new(marking),
            ahead: 0.0,
        }
    }

    /// Brings a transition's entry up to date with the tokens.
    #[inline(always)]
    pub(super) fn refresh(&mut self, net: &Net, marking: &Marking, id: u32, now: u128) -> Result<(), Fault> {
        let node = marking.node(id);
        self.set(net, marking, id, marking.degree(node), None, now)
    }

    /// Gives a transition so many busy servers, and a new rate or weight if it has a `pace`.
    #[inline(always)]
    pub(super) fn set(
        &mut self,
        net: &Net,
        marking: &Marking,
        id: u32,
        degree: u32,
        pace: Option<f64>,
        now: u128,
    ) -> Result<(), Fault> {
        let node = marking.node(id);
        let before = node.degree.get();
        // A change of tokens often leaves the busy servers as they were. Running delays must then go on
        // undisturbed.
        if degree == before && pace.is_none_or(|pace| pace == node.weight()) {
            return Ok(());
        }
        let lottery = match node.line {
            EXPONENTIAL => &mut self.exponential,
            FIXED | RANDOM => return self.set_clocks(net, marking, id, degree, now),
            level => self.level(level),
        };
        if before != 0 {
            // The lottery fills the gap with its last member, whose record must learn its new seat.
            let moved = lottery.remove(node.seat.get(), node.weight() * f64::from(before));
            marking.node(moved).seat.set(node.seat.get());
        }
        node.degree.set(degree);
        if let Some(pace) = pace {
            node.set_weight(pace);
        }
        if degree != 0 {
            node.seat.set(lottery.insert(id, node.weight() * f64::from(degree)));
        }
        Ok(())
    }

    fn level(&mut self, level: u32) -> &mut Lottery {
        let (lottery, listed) = &mut self.immediate[level as usize];
        if !replace(listed, true) {
            self.urgent.push(level);
        }
        lottery
    }

    /// Starts clocks, or stops the newest, until `degree` are running.
    #[inline(never)]
    fn set_clocks(
        &mut self,
        net: &Net,
        marking: &Marking,
        id: u32,
        degree: u32,
        now: u128,
    ) -> Result<(), Fault> {
        let node = marking.node(id);
        let (before, fault) = (node.degree.replace(degree), |cause| Box::new((node.index, cause)));
        if self.clocks.running() + degree.saturating_sub(before) as usize > CLOCKS {
            return Err(fault(Cause::TooManyDelays(CLOCKS)));
        }
        for _ in degree..before {
            self.clocks.stop(node.seat.get(), node.seat);
        }
        for _ in before..degree {
            let mut seconds = node.weight();
            if seconds == UNDRAWN
                && let Timing::General(delay) = &net.transitions()[node.index as usize].timing
            {
                seconds = draw(delay);
            }
            if node.line == RANDOM {
                node.set_weight(UNDRAWN);
                self.prefetch.replenish(net, marking, id);
            }
            let length = seconds.to_duration().ok_or_else(|| fault(Cause::InvalidDelay(seconds)))?;
            // The random number orders delays that end together, so no transition is favoured by its position
            // in the file.
            self.clocks.start(id, node.seat, now + length.as_nanos(), rng().next_u64());
        }
        Ok(())
    }

    /// Frees the server of a turn that has come, and says whether the transition needs a refresh for that.
    #[inline(always)]
    pub(super) fn take(&mut self, turn: Turn, node: Node<'_>) -> bool {
        let Some(clock) = turn.clock else { return false };
        self.clocks.stop(clock, node.seat);
        node.degree.set(node.degree.get() - 1);
        true
    }

    /// The next firing and the nanoseconds until it, or `None` if nothing is enabled.
    #[inline(always)]
    pub(super) fn next(&mut self, marking: &Marking, now: u128) -> Option<(Turn, u128)> {
        // Immediate transitions come before everything timed, even a delay that ends at this instant.
        if !self.urgent.is_empty()
            && let Some(transition) = self.next_immediate()
        {
            return Some((Turn { transition, clock: None }, 0));
        }
        let ringing = self.clocks.first(|coming| self.prefetch.expect(marking, coming));
        let ringing = ringing.map(|(due, clock, transition)| {
            (Turn { transition, clock: Some(clock) }, due.saturating_sub(now))
        });
        if self.exponential.len() == 0 {
            return ringing;
        }
        // Tickets come as a Poisson stream, and the first that wins is the firing.
        let (mass, mut gaps) = (self.exponential.mass(), 0.0);
        let transition = loop {
            gaps += draw::<f64>(Exp1);
            let ticket = self.prefetch.ticket(&self.exponential, marking);
            if let Some(winner) = self.exponential.draw(mass, ticket) {
                break winner;
            }
        };
        // Losing tickets add their gaps too. That thins the stream from the lottery's mass down to the true
        // total rate.
        let wait = gaps * (1e9 / mass);
        // The exponential draw can be thrown away, since a fresh one after the clock has the same
        // distribution.
        if ringing.is_some_and(|(_, left)| is_before(left, wait)) {
            return ringing;
        }
        let wait = wait + self.ahead;
        let whole = if wait < 1e18 {
            self.ahead = wait - wait as i64 as f64;
            u128::from(wait as i64 as u64)
        } else {
            far(wait)
        };
        Some((Turn { transition, clock: None }, whole))
    }

    fn next_immediate(&mut self) -> Option<u32> {
        loop {
            let (lottery, listed) = &mut self.immediate[*self.urgent.peek()? as usize];
            if lottery.len() == 0 {
                // Empty levels leave the heap only here, so disabling a transition never has to search it.
                *listed = false;
                self.urgent.pop();
            } else if let Some(winner) = lottery.draw(lottery.mass(), ticket()) {
                return Some(winner);
            }
        }
    }
}

/// Out of line, as are all conversions of 128 bits: the compiler would make them whether needed or not.
#[inline(never)]
fn is_before(nanos: u128, wait: f64) -> bool {
    nanos as f64 <= wait
}

#[cold]
#[inline(never)]
fn far(wait: f64) -> u128 {
    wait.min(FAR) as u128
}
