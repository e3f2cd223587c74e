//! A route with its stations numbered, to be averaged or walked.

use hybridsim_core::draw;
use hybridsim_files::file::FileError;
use rand::distr::StandardUniform;

use super::route::{Leg, Route};
use super::station::Station;
use crate::graph::written::{Length, Named};

const MOST_PASSES: f64 = 1e6;

#[derive(Debug)]
pub(crate) struct Visit {
    pub station: usize,
    pub time: Option<Length>,
}

#[derive(Debug)]
pub(crate) enum Path {
    Visit(Visit),
    Sequence(Vec<Path>),
    Repeat(f64, Box<Path>),
    /// The probabilities add up to one.
    OneOf(Vec<(f64, Path)>),
}

/// Turns weights into probabilities.
pub(super) fn chances(weights: impl Iterator<Item = f64> + Clone) -> Result<Vec<f64>, FileError> {
    let total: f64 = weights.clone().sum();
    if !total.is_normal() || weights.clone().any(|weight| weight < 0.0) {
        return Err(FileError::new("weights must be finite and not negative, and one must be above zero"));
    }
    Ok(weights.map(|weight| weight / total).collect())
}

/// Draws one of `items` by its probability.
pub(crate) fn pick<T>(items: impl Iterator<Item = (f64, T)>) -> Option<T> {
    // Rounding can leave the probabilities just short of one. The last possible item then takes the
    // remainder.
    let (mut left, mut last) = (draw::<f64>(StandardUniform), None);
    for (chance, item) in items.filter(|item| item.0 > 0.0) {
        left -= chance;
        last = Some(item);
        if left < 0.0 {
            break;
        }
    }
    last
}

impl Path {
    pub fn new(route: &Route, stations: &Named<Station>) -> Result<Path, FileError> {
        let leg = |leg: &Leg| match leg {
            Leg::Visit(name, time) => {
                time.iter().try_for_each(|time| time.check(|| format!("a visit to `{}`", name.text)))?;
                Ok(Path::Visit(Visit { station: stations.find(name)?, time: time.clone() }))
            }
            Leg::Repeat(count, route) if (0.0..=MOST_PASSES).contains(count) => {
                Ok(Path::Repeat(*count, Box::new(Path::new(route, stations)?)))
            }
            Leg::Repeat(count, route) => {
                Err(route.origin.error(format!("a route repeats 0 to {MOST_PASSES} times, not {count}")))
            }
            Leg::OneOf(routes) => {
                let chances = chances(routes.iter().map(|route| route.0))?.into_iter().zip(routes);
                let paths = chances.map(|(chance, (_, route))| Ok((chance, Path::new(route, stations)?)));
                paths.collect::<Result<_, _>>().map(Path::OneOf)
            }
        };
        let legs = route.legs.iter().map(leg).collect::<Result<_, FileError>>();
        let path = Path::Sequence(legs.map_err(|error| error.at(route.origin.clone()))?);
        if path.passes() > MOST_PASSES {
            return Err(route.origin.error(format!("a route has at most {MOST_PASSES} visits")));
        }
        Ok(path)
    }

    /// The most visits of one walk, where a pass that makes none counts as one.
    fn passes(&self) -> f64 {
        let passes = match self {
            Path::Visit(_) => 1.0,
            Path::Sequence(paths) => paths.iter().map(Path::passes).sum(),
            Path::Repeat(count, path) => count.ceil() * path.passes(),
            Path::OneOf(paths) => paths.iter().map(|(_, path)| path.passes()).fold(0.0, f64::max),
        };
        // An empty pass still costs a turn of the loop in `walk`, so nested repeats of nothing must be
        // limited too.
        passes.max(1.0)
    }

    /// Adds each visit to `found`, with its mean number in `walks` walks.
    pub fn visits<'a>(&'a self, walks: f64, found: &mut Vec<(&'a Visit, f64)>) {
        match self {
            Path::Visit(visit) => found.push((visit, walks)),
            Path::Sequence(paths) => paths.iter().for_each(|path| path.visits(walks, found)),
            Path::Repeat(count, path) => path.visits(walks * count, found),
            Path::OneOf(paths) => paths.iter().for_each(|(chance, path)| path.visits(walks * chance, found)),
        }
    }

    /// The visits of one walk, drawn from the running entity's stream as they are asked for.
    pub fn walk(&self) -> impl Iterator<Item = &Visit> {
        // Paths that are still to be taken, in order, and how many times.
        let mut pending = vec![(std::slice::from_ref(self), 1)];
        std::iter::from_fn(move || {
            loop {
                let (paths, times) = pending.pop()?;
                let Some((first, rest)) = paths.split_first().filter(|_| times > 0) else { continue };
                pending.push(if times > 1 { (paths, times - 1) } else { (rest, 1) });
                match first {
                    Path::Visit(visit) => return Some(visit),
                    Path::Sequence(paths) => pending.push((paths, 1)),
                    Path::Repeat(count, path) => {
                        // Truncating after a uniform draw rounds up with the chance of the fraction, so the
                        // mean is `count`.
                        let times = (count + draw::<f64>(StandardUniform)) as u32;
                        pending.push((std::slice::from_ref(path), times));
                    }
                    Path::OneOf(paths) => {
                        let path = pick(paths.iter().map(|(chance, path)| (*chance, path)))?;
                        pending.push((std::slice::from_ref(path), 1));
                    }
                }
            }
        })
    }
}
