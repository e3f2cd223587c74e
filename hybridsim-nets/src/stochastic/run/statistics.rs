//! The statistics of every place and transition, which cost only two additions for each firing.
//!
//! The integral of a place's tokens up to a time is its present tokens times that time, less each change
//! times the time at which it happened. So it is enough to sum the times of each transition's firings. In
//! whole nanoseconds that is exact, even where the sums wrap around.

use hybridsim_core::Time;
use hybridsim_core::stats::{Period, Snapshot, period};

use super::marking::{Marking, Node};
use crate::stochastic::net::Net;

/// A net with more places and transitions than this keeps fewer batches.
const LARGE: usize = 20_000;
/// Closing a batch looks at the whole net, so the first lasts for this many firings for each transition.
const FIRST_BATCH: u64 = 4;

pub(super) struct Statistics {
    period: Period,
    /// Nanoseconds at which the period began, or the net if that was later.
    start: u128,
    /// The end of the open batch, or zero while that is the first.
    next: u128,
    /// The net's count of firings at which the first batch can end.
    enough: u64,
    length: u128,
    /// At the end of each batch, the totals of the places and then those of the transitions and the rewards.
    rows: Vec<Vec<f64>>,
    /// For each place, the sum of change times time over the firings whose records have no links. It is empty
    /// until there is one.
    unlinked: Vec<u128>,
    rewards: Vec<Integral>,
}

/// A reward's present value, and its total up to `since` nanoseconds after the start.
#[derive(Clone, Copy, Default)]
struct Integral {
    value: f64,
    total: f64,
    since: u128,
}

impl Integral {
    fn up_to(self, elapsed: u128) -> f64 {
        self.total + self.value * (elapsed.saturating_sub(self.since) as f64 / 1e9)
    }
}

impl Statistics {
    pub(super) fn open(start: u128, firings: u64, marking: &Marking, rewards: usize) -> Statistics {
        marking.nodes().for_each(|node| node.set_firing_sums(0, 0));
        Statistics {
            period: period(),
            start,
            next: 0,
            enough: firings + FIRST_BATCH * marking.transitions.len() as u64,
            length: 0,
            rows: Vec::new(),
            unlinked: Vec::new(),
            rewards: vec![Integral::default(); rewards],
        }
    }

    /// Comes before the firings of an instant.
    #[inline(always)]
    pub(super) fn turn_to(&mut self, now: u128, firings: u64, marking: &Marking) {
        // A reset of the statistics does not call the net, so the net notices the new period here.
        if now >= self.next || period() != self.period {
            self.turn_slowly(now, firings, marking);
        }
    }

    /// Counts a firing.
    #[inline(always)]
    pub(super) fn enter(&self, node: Node<'_>, now: u128) {
        let (fired, moments) = node.firing_sums();
        node.set_firing_sums(fired + 1, moments.wrapping_add(now - self.start));
    }

    /// Counts the changes of a firing whose record has no links.
    pub(super) fn enter_changes(&mut self, changes: &[(usize, i32)], places: usize, now: u128) {
        self.unlinked.resize(places, 0);
        for &(place, change) in changes {
            // A negative change becomes its two's complement, and wrapping arithmetic then gives the right
            // signed sum.
            let moment = (now - self.start).wrapping_mul(i128::from(change) as u128);
            self.unlinked[place] = self.unlinked[place].wrapping_add(moment);
        }
    }

    /// Gives a reward its value from now on.
    pub(super) fn set(&mut self, reward: usize, value: f64, now: u128) {
        let (integral, since) = (&mut self.rewards[reward], now - self.start);
        if value != integral.value {
            *integral = Integral { value, total: integral.up_to(since), since };
        }
    }

    /// Adds what a firing earns to a reward.
    pub(super) fn add(&mut self, reward: usize, amount: f64) {
        self.rewards[reward].total += amount;
    }

    #[inline(never)]
    fn turn_slowly(&mut self, now: u128, firings: u64, marking: &Marking) {
        self.catch_up(now, firings, marking);
        // A net's time scale is not known beforehand, so the first batch is ended by a count of firings and
        // sets the length of the rest.
        if self.length == 0 && firings >= self.enough && now > self.start {
            (self.length, self.next) = (now - self.start, now);
            self.catch_up(now, firings, marking);
        }
    }

    /// Nothing has fired since the last call, so the tokens are still those of a reset or a batch's end.
    fn catch_up(&mut self, now: u128, firings: u64, marking: &Marking) {
        if period() != self.period {
            let rewards = self.rewards.iter().map(|it| Integral { value: it.value, ..Integral::default() });
            *self = Statistics {
                rewards: rewards.collect(),
                ..Statistics::open(period().start().as_nanos(), firings, marking, 0)
            };
        }
        let most = if marking.places.len() + marking.transitions.len() > LARGE { 16 } else { 64 };
        while self.length != 0 && self.next <= now {
            self.rows.push(self.totals(marking, self.next - self.start));
            // The rows are running totals, so dropping every other row joins the batches in pairs.
            if self.rows.len() == most {
                self.rows = std::mem::take(&mut self.rows).into_iter().skip(1).step_by(2).collect();
                self.length *= 2;
            }
            self.next += self.length;
        }
    }

    pub(super) fn snapshots(
        &mut self,
        now: Time,
        firings: u64,
        net: &Net,
        marking: &Marking,
    ) -> Vec<(String, Snapshot)> {
        self.catch_up(now.as_nanos(), firings, marking);
        let start = Time::from_nanos(self.start);
        let last = self.totals(marking, now.as_nanos().saturating_sub(self.start));
        let ends = (1..).map(|batch| Time::from_nanos(self.start + batch * self.length));
        let rows = Vec::from_iter(self.rows.iter().zip(ends).chain([(&last, now)]));
        let column = |at: usize| Vec::from_iter(rows.iter().map(|&(row, end)| (end, row[at])));
        let places = net.places().iter().enumerate();
        let transitions = net.transitions().iter().zip(net.places().len()..);
        let rewards = net.rewards().iter().zip(net.places().len() + net.transitions().len()..);
        places
            .map(|(at, place)| (format!("{}.tokens", place.name), Snapshot::of_level(start, &column(at))))
            .chain(transitions.map(|(rule, at)| {
                (format!("{}.throughput", rule.name), Snapshot::of_rate(start, &column(at)))
            }))
            .chain(rewards.map(|(reward, at)| (reward.name.clone(), Snapshot::of_level(start, &column(at)))))
            .collect()
    }

    /// Token-seconds of each place, firings of each transition and the total of each reward, over the
    /// `elapsed` nanoseconds.
    fn totals(&self, marking: &Marking, elapsed: u128) -> Vec<f64> {
        let mut areas =
            Vec::from_iter(marking.places.iter().map(|&place| u128::from(marking.tokens(place)) * elapsed));
        areas.iter_mut().zip(&self.unlinked).for_each(|(area, moments)| *area = area.wrapping_sub(*moments));
        let mut totals = vec![0.0; areas.len()];
        for node in marking.nodes() {
            let (fired, moments) = node.firing_sums();
            totals.push(fired as f64);
            for [place, change] in node.changes() {
                let area = &mut areas[marking.store(place.get()).index];
                *area = area.wrapping_sub(moments.wrapping_mul(i128::from(change.get() as i32) as u128));
            }
        }
        totals.iter_mut().zip(areas).for_each(|(total, area)| *total = area as f64 / 1e9);
        totals.extend(self.rewards.iter().map(|integral| integral.up_to(elapsed)));
        totals.shrink_to_fit();
        totals
    }
}
