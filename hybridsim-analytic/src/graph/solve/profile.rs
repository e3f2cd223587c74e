//! The compact description of a segment: its tasks, its time and its distribution of parallelism.

use super::presence::Presence;

/// A distribution over counts, in their order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Spread(pub Vec<(u64, f64)>);

/// Two distributions are thinned to about this many points before they are added.
const MOST_POINTS: usize = 48;
const MOST_STAGES: usize = 32;
/// Stages that end within this share of each other end together.
pub(super) const TIE: f64 = 1e-12;

/// Sorts by key, and adds up the values of each.
pub(super) fn summed<K: Ord + Copy>(mut pairs: Vec<(K, f64)>) -> Vec<(K, f64)> {
    pairs.retain(|pair| pair.1 > 0.0);
    pairs.sort_by_key(|pair| pair.0);
    pairs.dedup_by(|next, sum| {
        sum.1 += if next.0 == sum.0 { next.1 } else { 0.0 };
        next.0 == sum.0
    });
    pairs
}

impl Spread {
    pub fn at(count: u64) -> Spread {
        Spread(vec![(count, 1.0)])
    }

    /// The two counts on either side of `mean`.
    pub fn around(mean: f64) -> Spread {
        Spread::new(vec![(mean as u64, 1.0 - mean.fract()), (mean as u64 + 1, mean.fract())])
    }

    /// From weights in any order and of any sum.
    pub fn new(weights: Vec<(u64, f64)>) -> Spread {
        let mut points = summed(weights);
        let total: f64 = points.iter().map(|point| point.1).sum();
        points.iter_mut().for_each(|point| point.1 /= total);
        Spread(points)
    }

    pub fn mean(&self) -> f64 {
        self.0.iter().map(|&(count, chance)| count as f64 * chance).sum()
    }

    /// With few points and the same mean.
    pub fn thinned(&self) -> Spread {
        let kept = Vec::from_iter(self.0.iter().copied().filter(|point| point.1 > 1e-12));
        if kept.len() <= MOST_POINTS {
            return Spread(kept);
        }
        let groups = kept.chunks(kept.len().div_ceil(MOST_POINTS / 2)).flat_map(|group| {
            let chance: f64 = group.iter().map(|point| point.1).sum();
            let beyond =
                group.iter().map(|&(count, own)| (count - group[0].0) as f64 * own).sum::<f64>() / chance;
            let below = group[0].0 + beyond as u64;
            // Counts are whole, so a group's mean is kept by sharing its chance between the counts on either
            // side.
            [(below, chance * (1.0 - beyond.fract())), (below + 1, chance * beyond.fract())]
        });
        Spread::new(groups.collect())
    }

    /// The distribution of the sum, if the two are independent.
    pub fn plus(&self, other: &Spread) -> Spread {
        let sums = self.0.iter().flat_map(|&(i, p)| other.0.iter().map(move |&(j, q)| (i + j, p * q)));
        let (Some(((a, b), c)), Some(d)) =
            (self.0.first().zip(other.0.first()).zip(self.0.last()), other.0.last())
        else {
            return Spread(Vec::new());
        };
        let (least, span) = (a.0 + b.0, c.0 + d.0 - a.0 - b.0);
        // A table over the span avoids sorting, but pays only where the counts lie close together.
        if span > (self.0.len() * other.0.len()) as u64 {
            return Spread::new(sums.collect()).thinned();
        }
        let mut dense = vec![0.0; span as usize + 1];
        sums.for_each(|(count, chance)| dense[(count - least) as usize] += chance);
        Spread::new((least..).zip(dense).collect()).thinned()
    }
}

/// A stretch of a segment over which its parallelism is taken to be steady.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stage {
    pub time: f64,
    /// The tasks present.
    pub tasks: Spread,
    /// The tasks and the operand packets present.
    pub customers: Spread,
    pub presences: Vec<Presence>,
}

impl Stage {
    /// The stages as one.
    pub fn blend(stages: &[Stage]) -> Stage {
        let spread = |of: fn(&Stage) -> &Spread| {
            let weights =
                stages.iter().flat_map(|stage| of(stage).0.iter().map(|&(count, p)| (count, p * stage.time)));
            Spread::new(weights.collect())
        };
        let time: f64 = stages.iter().map(|stage| stage.time).sum();
        let presences =
            stages.iter().flat_map(|stage| stage.presences.iter().map(|it| it.scaled(stage.time / time)));
        let presences = Presence::gather(presences);
        Stage {
            time,
            tasks: spread(|stage| &stage.tasks),
            customers: spread(|stage| &stage.customers),
            presences,
        }
    }

    pub fn thinned(&self) -> Stage {
        Stage {
            time: self.time,
            tasks: self.tasks.thinned(),
            customers: self.customers.thinned(),
            presences: self.presences.clone(),
        }
    }
}

/// The stages in their order, with neighbours joined where they are alike or there are too many.
pub(super) fn shortened(mut stages: Vec<Stage>) -> Vec<Stage> {
    stages.retain(|stage| stage.time != 0.0);
    stages.dedup_by(|next, sum| {
        let alike =
            next.customers == sum.customers && next.tasks == sum.tasks && next.presences == sum.presences;
        sum.time += if alike { next.time } else { 0.0 };
        alike
    });
    if stages.len() > MOST_STAGES {
        // Stages are grouped by where their middles fall in equal slices of time, which keeps their order.
        let slice = stages.iter().map(|stage| stage.time).sum::<f64>() / MOST_STAGES as f64;
        let mut end = 0.0;
        let slices = Vec::from_iter(stages.iter().map(|stage| {
            end += stage.time;
            ((end - stage.time / 2.0) / slice) as usize
        }));
        let mut rest = &stages[..];
        let groups = slices.chunk_by(|a, b| a == b).filter_map(|group| rest.split_off(..group.len()));
        return groups.map(Stage::blend).collect();
    }
    stages
}

/// A segment as it runs with the machine to itself.
#[derive(Clone, Debug, Default)]
pub(crate) struct Profile {
    pub stages: Vec<Stage>,
    /// Chains, and the mean number of customers of each.
    pub counts: Vec<(usize, f64)>,
}

impl Profile {
    pub fn time(&self) -> f64 {
        self.stages.iter().map(|stage| stage.time).sum()
    }

    /// The most customers at once.
    pub fn widest(&self) -> f64 {
        let most = self.stages.iter().filter_map(|stage| stage.customers.0.last()).map(|point| point.0).max();
        most.unwrap_or(0) as f64
    }

    /// Parts that run one after another.
    pub fn sequence(parts: Vec<Profile>) -> Profile {
        let counts = summed(parts.iter().flat_map(|part| part.counts.iter().copied()).collect());
        Profile { stages: shortened(parts.into_iter().flat_map(|part| part.stages).collect()), counts }
    }

    /// Parts that run one at a time, each a mean number of times: an exclusive-OR, or a loop.
    pub fn mixture(parts: Vec<Profile>, visits: &[f64]) -> Profile {
        let (mut stages, mut counts) = (Vec::new(), Vec::new());
        for (part, &visits) in parts.into_iter().zip(visits).filter(|(_, visits)| **visits > 0.0) {
            stages.extend(part.stages.into_iter().map(|stage| Stage { time: stage.time * visits, ..stage }));
            counts.extend(part.counts.into_iter().map(|(chain, count)| (chain, count * visits)));
        }
        // Choices and loops have no fixed order of stages, so they become one.
        Profile { stages: shortened(vec![Stage::blend(&stages)]), counts: summed(counts) }
    }
}
