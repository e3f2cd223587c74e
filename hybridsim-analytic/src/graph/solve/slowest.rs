//! The time until the slowest of independent branches ends, from the distributions of their lengths.
//!
//! Each branch has a clock of its own, which tells how far it would have come alone, and so the chance
//! that it still runs. The segment lasts while any does. Where nobody waits, all the clocks keep real
//! time, and the integral of that chance is the exact mean. Otherwise the branches form a [`Crowd`], each
//! weighted by its chance of running given that some branch does, and their clocks fall behind.

use std::collections::BTreeMap;

use super::crowd::{Crowd, Member};
use super::length::{Length, Piece};
use super::presence::Presence;
use super::profile::{Spread, Stage, shortened};
use crate::error::SolveError;
use crate::graph::mva::Centre;

/// In one step the chance that any branch runs may fall by this, and the work left by this share.
const FALL: f64 = 0.15;
const SHARE: f64 = 0.4;
/// The share of the time that may be left out at the end.
const NEGLIGIBLE: f64 = 1e-6;
const NEARLY_ALL: f64 = 0.8;
const MOST_STEPS: usize = 10_000;

/// So many branches that are alike.
#[derive(Clone)]
pub(super) struct Branch {
    pub stages: Vec<Stage>,
    pub length: Length,
    pub copies: f64,
}

impl Branch {
    /// Its stages with their shares of the stretch over which its mean time left falls `from` one value
    /// `to` another. Measuring by the mean time left makes each stage do just its own work in all.
    fn between(&self, from: f64, to: f64) -> Vec<(&Stage, f64)> {
        let (mut start, mut shares) = (0.0, Vec::new());
        for stage in self.stages.iter().rev() {
            let overlap = from.min(start + stage.time) - to.max(start);
            shares.extend((overlap > 0.0).then(|| (stage, overlap / (from - to))));
            start += stage.time;
        }
        shares
    }

    /// Whether its stages queue at different stations.
    pub fn roams(&self, centres: &[Centre]) -> bool {
        let queues = |stage| Vec::from_iter(loads(stage, centres).map(|load| load.0));
        self.stages.windows(2).any(|pair| queues(&pair[0]) != queues(&pair[1]))
    }

    /// The station that bears nearly all of its load on servers, if one does.
    fn bottleneck(&self, centres: &[Centre]) -> Option<usize> {
        let whole = Stage::blend(&self.stages);
        let all: f64 = loads(&whole, centres).map(|load| load.1).sum();
        loads(&whole, centres).find(|load| load.1 > NEARLY_ALL * all).map(|load| load.0)
    }
}

/// The stations at which a stage can have to wait, and the share of each that it keeps busy.
fn loads<'a>(stage: &'a Stage, centres: &'a [Centre]) -> impl Iterator<Item = (usize, f64)> + 'a {
    stage
        .presences
        .iter()
        .filter_map(|it| Some((it.station, it.busy / centres[it.station].servers()? as f64)))
}

/// All the `branches` side by side, as one.
pub(super) fn of(mut branches: Vec<Branch>, centres: &[Centre]) -> Result<Branch, SolveError> {
    branches.retain(|branch| !branch.stages.is_empty());
    // Branches that go from station to station soon spread over them all, as in a pipeline. In step,
    // they would crowd one at a time.
    for branch in branches.iter_mut().filter(|branch| branch.roams(centres)) {
        branch.stages = vec![Stage::blend(&branch.stages)];
    }
    // Sorting brings equal branches together, and each run of them is then worked out only once.
    branches.sort_by_cached_key(|it| (it.length.whole().mean.to_bits(), it.bottleneck(centres)));
    branches.dedup_by(|next, sum| {
        let alike = next.length == sum.length && next.stages == sum.stages;
        sum.copies += if alike { next.copies } else { 0.0 };
        alike
    });
    // Branches that queue at one station end late or early together, which the clocks do not show.
    // So each such group becomes one branch first, and then the slowest group is found.
    let mut groups = BTreeMap::<_, Vec<Branch>>::new();
    branches.into_iter().for_each(|it| groups.entry(it.bottleneck(centres)).or_default().push(it));
    let mut branches = groups.remove(&None).unwrap_or_default();
    for group in groups.into_values() {
        branches.push(race(group, centres)?);
    }
    race(branches, centres)
}

/// Where a branch has come to.
#[derive(Clone, Copy)]
struct Clock {
    time: f64,
    speed: f64,
    /// The chance that it still runs, and its mean time left.
    runs: f64,
    left: f64,
}

/// The clocks after a `step`, the chance that any branch runs then, and the time that all have left.
fn advanced(branches: &[Branch], clocks: &[Clock], step: f64) -> (Vec<Clock>, f64, f64) {
    let (mut log_none, mut all_left) = (0.0, 0.0);
    let clocks = Vec::from_iter(branches.iter().zip(clocks).map(|(branch, clock)| {
        let time = clock.time + step * clock.speed;
        let (runs, left) = branch.length.beyond(time);
        // Logarithms keep a tiny chance of running from being lost beside one, however many branches there
        // are.
        log_none += branch.copies * (-runs).ln_1p();
        all_left += branch.copies * left;
        Clock { time, runs, left, speed: clock.speed }
    }));
    (clocks, -f64::exp_m1(log_none), all_left)
}

/// The stage in which the clocks go from `before` to `after`. It would take `time` at their old speeds,
/// and it sets their new ones.
fn stage(branches: &[Branch], before: &[Clock], after: &mut [Clock], time: f64, crowd: &mut Crowd) -> Stage {
    let (mut members, mut places, mut tasks, mut customers) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (place, (branch, (old, new))) in branches.iter().zip(before.iter().zip(&*after)).enumerate() {
        let stages = branch.between(old.left, new.left);
        // The fall in its mean time left is the time for which it ran. Over the stage's length, that gives
        // the mean number running.
        let running = branch.copies * (old.left - new.left) / (old.speed * time);
        let presences =
            stages.iter().flat_map(|(stage, share)| stage.presences.iter().map(|it| it.scaled(*share)));
        let presences = Presence::gather(presences);
        if running > 0.0 && !presences.is_empty() {
            members.push(crowd.enter_many(&presences, running));
            places.push(place);
            tasks.push(running * stages.iter().map(|(it, share)| share * it.tasks.mean()).sum::<f64>());
            customers
                .push(running * stages.iter().map(|(it, share)| share * it.customers.mean()).sum::<f64>());
        }
    }
    crowd.settle(&mut members);
    let mut slowed = 0.0;
    for ((member, place), customers) in members.iter().zip(places).zip(&customers) {
        slowed += customers * std::mem::replace(&mut after[place].speed, member.speed) / member.speed;
        crowd.leave(member);
    }
    let customers: f64 = customers.iter().sum();
    Stage {
        time: if customers > 0.0 { time * slowed / customers } else { 0.0 },
        tasks: Spread::around(tasks.iter().sum()),
        customers: Spread::around(customers.max(1.0)),
        presences: Presence::gather(members.iter().flat_map(Member::presences)),
    }
}

fn race(mut branches: Vec<Branch>, centres: &[Centre]) -> Result<Branch, SolveError> {
    if branches.iter().map(|branch| branch.copies).sum::<f64>() <= 1.0 {
        return Ok(branches.pop().unwrap_or(Branch {
            stages: Vec::new(),
            length: Length::default(),
            copies: 1.0,
        }));
    }
    let start = vec![Clock { time: 0.0, speed: 1.0, runs: 1.0, left: 0.0 }; branches.len()];
    let (mut clocks, mut any, mut left) = advanced(&branches, &start, 0.0);
    let (work, mut crowd) = (left, Crowd::rough(centres));
    let mut step = left / branches.iter().map(|branch| branch.copies).sum::<f64>() / 8.0;
    let first = step;
    // `ends` and `now` are by the clocks of the running branches, and `mean` is in real time.
    let (mut stages, mut ends, mut mean, mut now) = (Vec::new(), Vec::new(), 0.0, 0.0);
    ends.push(Piece { chance: 1.0 - any, ..Piece::default() });
    for _ in 0..MOST_STEPS {
        if left <= NEGLIGIBLE * mean || any == 0.0 {
            let length = with_waiting(Length::new(ends), &branches, work, mean);
            return Ok(Branch { stages: shortened(stages), length, copies: 1.0 });
        }
        let (mut next, next_any, next_left) = advanced(&branches, &clocks, step);
        // The far tail matters less, so its steps are longer.
        let share = if left < 0.01 * mean { 2.0 * SHARE } else { SHARE };
        let strain = ((any - next_any) / FALL).max((1.0 - next_left / left) / share);
        if strain > 1.0 && step > NEGLIGIBLE * mean.max(first) {
            step /= 2.0;
            continue;
        }
        // Simpson's rule.
        let lasting = (any + 4.0 * advanced(&branches, &clocks, step / 2.0).1 + next_any) / 6.0;
        let stage = stage(&branches, &clocks, &mut next, lasting * step, &mut crowd);
        let weighted = |of: fn(&Clock) -> f64| -> f64 {
            branches.iter().zip(&clocks).map(|(branch, clock)| branch.copies * clock.runs * of(clock)).sum()
        };
        let span = step * weighted(|clock| clock.speed) / weighted(|_| 1.0);
        ends.push(Piece {
            chance: any - next_any,
            mean: now + span / 2.0,
            // The end is taken to be uniform within the step.
            variance: span * span / 12.0,
            third: 0.0,
        });
        // The next step aims at 80% of the change that is allowed, so that few steps have to be taken again.
        step = (stage.time / lasting).max(span) * (0.8 / strain.abs()).clamp(0.5, 4.0);
        (mean, now) = (mean + stage.time, now + span);
        stages.push(stage);
        (clocks, any, left) = (next, next_any, next_left);
    }
    Err(SolveError::OutOfRange)
}

/// Adds the waiting that brings `length` up to `mean`. On one server the time is the sum of the lengths, and
/// with no waiting it is the greatest, which `length` has already. The share of the time that is due to
/// waiting places it between the two.
fn with_waiting(length: Length, branches: &[Branch], work: f64, mean: f64) -> Length {
    let unslowed = length.whole().mean;
    let sum: f64 = branches.iter().map(|branch| branch.copies * branch.length.whole().variance).sum();
    let variance = sum * (mean * mean - unslowed * unslowed) / (work * work);
    let waiting = mean - unslowed;
    if waiting <= 1e-3 * mean {
        return length.with_mean(mean);
    }
    let waits = Piece { chance: 1.0, mean: waiting, variance, third: 2.0 * variance * variance / mean };
    length.then(&Length::new(vec![waits]))
}
