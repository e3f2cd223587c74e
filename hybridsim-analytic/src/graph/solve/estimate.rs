//! The length of each kind of segment from the lengths of its parts, where no chain gives it.

use rand::{RngExt, SeedableRng};
use rand_distr::Gamma;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::crowd::Crowd;
use super::forks;
use super::length::{Length, Piece};
use super::parallel::{counts, too_large, within_capacity};
use super::profile::{Profile, Stage};
use super::slowest::{self, Branch};
use crate::error::SolveError;
use crate::graph::mva::{Centre, Rates};
use crate::graph::segments::{Gate, Link, Shape, Skeleton, Tangle};

/// The draws of all the segments of a program together, within these bounds for each.
const DRAWS: usize = 100_000;
const FEWEST_DRAWS: usize = 16;
const ENOUGH_DRAWS: f64 = 100.0;
const MOST_DRAWS: usize = 1000;
/// A deviation of this share of the mean is small.
const STEADY: f64 = 0.02;

/// The length of a segment whose `parts` run one at a time, and that has this `mean`.
pub(super) fn in_turn(shape: &Shape, parts: &[Length], mean: f64) -> Length {
    match shape {
        Shape::Task(_) => Length::exponential(mean),
        Shape::Choice(weights) => Length::one_of(weights.iter().copied().zip(parts)),
        Shape::Loop { again, end } => parts[0].then(&parts[1].then(&parts[0]).repeated(*again, *end)),
        // A long walk through a dense graph forgets where it began, which makes it exponential.
        Shape::Graph(skeleton) => Length::through(skeleton, parts).unwrap_or(Length::exponential(mean)),
        _ => parts.iter().fold(Length::default(), |sum, part| sum.then(part)),
    }
}

/// The profile and the length of a concurrent segment, in a program of so many `segments`.
pub(super) fn side_by_side(
    shape: &Shape,
    parts: Vec<Profile>,
    lengths: Vec<Length>,
    segments: usize,
    rates: &mut Rates,
) -> Result<(Profile, Length), SolveError> {
    let ((counts, copies), network) = (counts(shape, &parts), rates.network);
    let in_turn: f64 = parts.iter().map(|part| part.time() * copies as f64).sum();
    let branch = |(part, length): (Profile, _)| Branch { stages: part.stages, length, copies: copies as f64 };
    let branches = Vec::from_iter(parts.into_iter().zip(lengths).map(branch));
    let width = branches.len() as f64 * copies as f64;
    let Branch { mut stages, length, .. } = match shape {
        Shape::Graph(skeleton) => {
            let draws = (DRAWS / segments).clamp(FEWEST_DRAWS, MOST_DRAWS);
            drawn(skeleton, &branches, draws, &network.centres).ok_or_else(too_large)?
        }
        // Branches that go from station to station meet each other by chance, which only draws show.
        // Those must be many, so that rare long ways come up.
        _ if (width + segments as f64) * ENOUGH_DRAWS <= DRAWS as f64
            && branches.iter().any(|branch| branch.roams(&network.centres)) =>
        {
            let links = Vec::from_iter(branches.iter().flat_map(|it| vec![it.clone(); copies as usize]));
            let link = Link { from: 0, to: 1, weight: 1.0, slot: 0 };
            let fork = Skeleton {
                tangle: Tangle::Forks,
                gates: vec![Gate::Fork, Gate::Join],
                links: vec![link; links.len()],
            };
            let draws = (DRAWS / (segments + links.len())).min(MOST_DRAWS);
            drawn(&fork, &links, draws, &network.centres).ok_or_else(too_large)?
        }
        _ => slowest::of(branches, &network.centres)?,
    };
    rates.caveats.crowded |= network.work(&counts).any(|it| network.centres[it.0] != Centre::Delay);
    // Side by side they take no longer than in turn.
    let shrink = (in_turn / stages.iter().map(|stage| stage.time).sum::<f64>()).min(1.0);
    stages.iter_mut().for_each(|stage| stage.time *= shrink);
    Ok((within_capacity(stages, counts, network), length))
}

/// The stages of one run of a link. Its length is shared among them as a gamma process with the link's
/// variance would share it, which keeps their means and lets like links fall out of step.
fn draw(link: &Branch, rng: &mut Xoshiro256PlusPlus) -> Vec<Stage> {
    let (Piece { mean, variance, .. }, mut stages) = (link.length.whole(), link.stages.clone());
    let rate = (mean / variance).max(1.0 / mean);
    if stages.len() > 1 {
        for stage in &mut stages {
            stage.time =
                Gamma::new(rate * stage.time, 1.0 / rate).map_or(stage.time, |time| rng.sample(time));
        }
    }
    let factor = link.length.draw(rng) / stages.iter().map(|stage| stage.time).sum::<f64>();
    stages.iter_mut().for_each(|stage| stage.time *= factor);
    stages
}

fn length_of(runs: &[Stage]) -> Length {
    Length::new(runs.iter().map(|run| Piece { chance: 1.0, mean: run.time, ..Piece::default() }).collect())
}

/// Finds the slowest path by letting the links flow with lengths that are drawn, always from the same
/// seed. That serves where paths are not independent, as when forks and joins do not nest.
fn drawn(skeleton: &Skeleton, links: &[Branch], draws: usize, centres: &[Centre]) -> Option<Branch> {
    // The seed is fixed, so a model always has the same solution and a sweep has no fresh noise at each
    // point.
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let (mut runs, mut work) = (Vec::new(), 0.0);
    for _ in 0..draws {
        let parts = Vec::from_iter(links.iter().map(|link| draw(link, &mut rng)));
        work += parts.iter().flatten().map(|stage| stage.time).sum::<f64>();
        let stages = forks::stages(skeleton, &parts, true, &mut Crowd::rough(centres))?;
        runs.push(Stage::blend(&stages));
        // A large graph is dear to draw, and often steady enough for a few draws to do.
        if draws == FEWEST_DRAWS && runs.len() == FEWEST_DRAWS / 4 {
            let Piece { mean, variance, .. } = length_of(&runs).whole();
            if variance.sqrt() < STEADY * mean {
                break;
            }
        }
    }
    let length = length_of(&runs);
    // The mean work is known, and scaling the draws to it takes out much of their noise.
    runs.retain(|run| run.time > 0.0);
    let mut stage = Stage::blend(&runs);
    stage.time *= links.iter().map(|link| link.length.whole().mean).sum::<f64>() / work;
    Some(Branch { stages: vec![stage], length, copies: 1.0 })
}
