//! The parallel rule: segments that share the machine, each as a fluid that flows at its mean rate.
//!
//! With one class of tasks, a stage beside another advances at its share of the joint throughput, over
//! the throughput that it has alone. With several classes, the speeds are those of a [`Crowd`].

use super::crowd::{Crowd, Member};
use super::forks;
use super::presence::Presence;
use super::profile::{Profile, Spread, Stage, TIE, shortened, summed};
use crate::error::SolveError;
use crate::graph::mva::{Curve, Network, Rates};
use crate::graph::segments::Shape;

struct Fluid<'a, 'n> {
    rates: &'a mut Rates<'n>,
    /// The throughputs, if all the tasks are of one chain.
    curve: Option<Curve>,
    crowd: Crowd<'n>,
}

/// Combines the `parts` of a concurrent segment.
pub(super) fn combine(shape: &Shape, parts: Vec<Profile>, rates: &mut Rates) -> Result<Profile, SolveError> {
    let ((counts, copies), network) = (counts(shape, &parts), rates.network);
    let curve =
        if let [(chain, _)] = counts[..] { Some(Curve::new(network.chains[chain].clone())) } else { None };
    rates.caveats.crowded |= curve.is_none() || matches!(shape, Shape::Graph(_));

    let mut fluid = Fluid { rates, curve, crowd: Crowd::new(&network.centres) };
    let parts = Vec::from_iter(parts.into_iter().map(|part| part.stages));
    let stages = match shape {
        Shape::Graph(skeleton) => {
            forks::stages(skeleton, &parts, false, &mut fluid.crowd).ok_or_else(too_large)?
        }
        Shape::Copies(_) => fluid.copies(&parts[0], copies)?,
        _ => fluid.all(&parts)?,
    };
    Ok(within_capacity(stages, counts, network))
}

/// No approximation may let a station do more work than it can.
pub(super) fn within_capacity(
    mut stages: Vec<Stage>,
    counts: Vec<(usize, f64)>,
    network: &Network,
) -> Profile {
    let work = summed(network.work(&counts).collect()).into_iter();
    let times = work.filter_map(|(station, work)| Some(work / network.centres[station].servers()? as f64));
    // The busiest station's work for each server is a lower bound on the time.
    let stretch = (times.fold(0.0, f64::max) / stages.iter().map(|stage| stage.time).sum::<f64>()).max(1.0);
    for stage in &mut stages {
        stage.time *= stretch;
        stage.presences.iter_mut().for_each(|presence| presence.busy /= stretch);
    }
    Profile { stages, counts }
}

/// The customers of each chain in a concurrent segment, and the copies of each part.
pub(super) fn counts(shape: &Shape, parts: &[Profile]) -> (Vec<(usize, f64)>, u64) {
    let copies = if let Shape::Copies(count) = shape { *count } else { 1 };
    let counts =
        parts.iter().flat_map(|part| &part.counts).map(|&(chain, count)| (chain, count * copies as f64));
    (summed(counts.collect()), copies)
}

pub(super) fn too_large() -> SolveError {
    SolveError::Invalid(
        "a graph of forks and joins is too large even for an estimate; simulate it".to_owned(),
    )
}

/// How fast two stages of one chain advance side by side, against how fast each does alone.
fn speeds(a: &Spread, b: &Spread, curve: &mut Curve, rates: &mut Rates) -> Result<[f64; 2], SolveError> {
    let mut shares = [0.0; 2];
    for (&(i, p), &(j, q)) in a.0.iter().flat_map(|a| b.0.iter().map(move |b| (a, b))) {
        // The customers are all alike, so each has an equal share of the joint throughput.
        let each = p * q * rates.along(curve, i + j)? / (i + j) as f64;
        shares = [shares[0] + each * i as f64, shares[1] + each * j as f64];
    }
    let mut alone = |customers: &Spread| -> Result<f64, SolveError> {
        customers.0.iter().map(|&(count, chance)| Ok(chance * rates.along(curve, count)?)).sum()
    };
    Ok([shares[0] / alone(a)?, shares[1] / alone(b)?])
}

impl Fluid<'_, '_> {
    /// The speeds of two stages side by side, and where their customers then are.
    fn beside(&mut self, stages: [&Stage; 2]) -> Result<([f64; 2], Vec<Presence>), SolveError> {
        let Some(curve) = &mut self.curve else {
            let mut members = stages.map(|stage| self.crowd.enter(&stage.presences));
            self.crowd.settle(&mut members);
            members.iter().for_each(|member| self.crowd.leave(member));
            let presences = Presence::gather(members.iter().flat_map(Member::presences));
            return Ok((members.map(|member| member.speed), presences));
        };
        let [a, b] = stages.map(|stage| &stage.customers);
        let speeds = speeds(a, b, curve, self.rates)?;
        let busy = stages.into_iter().zip(speeds).flat_map(|(stage, speed)| {
            stage.presences.iter().map(move |presence| (presence.station, presence.busy * speed))
        });
        Ok((speeds, Presence::estimate(busy, a.mean() + b.mean(), &self.rates.network.centres)))
    }

    /// Two sequences of stages side by side, as one sequence.
    fn pair(&mut self, first: &[Stage], second: &[Stage]) -> Result<Vec<Stage>, SolveError> {
        let mut left = [first, second].map(|stages| Vec::from_iter(stages.iter().rev().map(Stage::thinned)));
        let mut stages = Vec::new();
        while let [Some(a), Some(b)] = left.each_ref().map(|stages| stages.last()) {
            let (speeds, presences) = self.beside([a, b])?;
            let ends = [a.time / speeds[0], b.time / speeds[1]];
            let time = ends[0].min(ends[1]);
            if !time.is_finite() {
                return Err(SolveError::OutOfRange);
            }
            stages.push(Stage {
                time,
                tasks: a.tasks.plus(&b.tasks),
                customers: a.customers.plus(&b.customers),
                presences,
            });
            for ((stages, end), speed) in left.iter_mut().zip(ends).zip(speeds) {
                let unfinished = stages.pop().filter(|_| end > time * (1.0 + TIE));
                stages.extend(unfinished.map(|stage| Stage { time: (end - time) * speed, ..stage }));
            }
        }
        stages.extend(left.into_iter().flat_map(|stages| stages.into_iter().rev()));
        Ok(shortened(stages))
    }

    fn all(&mut self, parts: &[Vec<Stage>]) -> Result<Vec<Stage>, SolveError> {
        if parts.len() < 2 {
            return Ok(parts.concat());
        }
        // Halving keeps the number of pairings that any stage goes through logarithmic.
        let (first, second) = parts.split_at(parts.len() / 2);
        let (first, second) = (self.all(first)?, self.all(second)?);
        self.pair(&first, &second)
    }

    fn copies(&mut self, part: &[Stage], count: u64) -> Result<Vec<Stage>, SolveError> {
        let mut stages = part.to_vec();
        // Repeated doubling takes a logarithmic number of pairings.
        for bit in (0..count.ilog2()).rev() {
            stages = self.pair(&stages, &stages)?;
            if count >> bit & 1 == 1 {
                stages = self.pair(&stages, part)?;
            }
        }
        Ok(stages)
    }
}
