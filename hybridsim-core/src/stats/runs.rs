//! A mean pooled over independent runs.

use super::basis::{Backing, Join, Over, small};
use super::dimension::Shown;
use super::doubt::{Doubt, Doubts};
use super::estimate::{Estimate, FEW};
use super::moments::Moments;
use super::tail::Tail;

/// Of further runs only sums are kept, so that memory does not grow with their number.
const MOST_LISTED: usize = 1024;

/// Spelt out because JSON has no infinity.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Interval {
    #[default]
    Exact,
    Unknown,
    HalfWidth(f64),
}

/// The part of [`Runs`] that version 1 of the stored form has.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Listed {
    /// The weight and the mean of each run that has data.
    each: Vec<(f64, f64)>,
    /// The interval from within the first, which serves while it is alone.
    first: Interval,
}

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Pooling {
    pub(super) over: Over,
    /// The runs beyond those that are listed.
    rest: Option<Box<Moments>>,
    /// Runs of an unknown length in which it was zero. Each weighs as much as the others do on average.
    blank: u64,
    /// Runs without data.
    pub(super) absent: u64,
    pub(super) unfinished: u64,
    pub(super) age: f64,
    tail: Option<Box<Tail>>,
    /// Those of the first run's own interval.
    degrees: u16,
    doubts: Doubts,
    unseen: bool,
    pub(super) of_times: bool,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(super) join: Join,
    /// Version 3 of the stored form has it in a field of its own.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(super) shown: Shown,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Runs {
    pub(super) listed: Listed,
    pub(super) pooling: Pooling,
}

impl Runs {
    pub(super) fn one(estimate: Option<Estimate>) -> Runs {
        // The confidence is not kept, so every stored interval must be at 95%.
        let Some(estimate) = estimate.map(|estimate| estimate.at_confidence(0.95)) else {
            return Runs { pooling: Pooling { absent: 1, ..Pooling::default() }, ..Runs::default() };
        };
        let first = match estimate.half_width {
            None => Interval::Exact,
            Some(width) if width.is_finite() => Interval::HalfWidth(width),
            Some(_) => Interval::Unknown,
        };
        let Backing { over, weight, unfinished, age, degrees, doubts, unseen, of_times, .. } =
            estimate.backing;
        let (unfinished, age, tail) =
            (unfinished.into(), age.min(f32::MAX).into(), Tail::of(&estimate).map(Box::new));
        let rest =
            Pooling { join: estimate.backing.join, shown: estimate.backing.shown, ..Pooling::default() };
        let pooling = Pooling { over, unfinished, age, tail, degrees, doubts, unseen, of_times, ..rest };
        Runs { listed: Listed { each: vec![(weight, estimate.mean)], first }, pooling }
    }

    /// A run of so many seconds in which a level or a rate stayed zero.
    pub(super) fn idle(seconds: f64) -> Runs {
        Runs::one((seconds > 0.0).then(|| Estimate::new(0.0, 0.0).over(Over::Time, seconds)))
    }

    /// The same for so many runs of unknown lengths.
    pub(super) fn blank(runs: u64) -> Runs {
        Runs { pooling: Pooling { blank: runs, ..Pooling::default() }, ..Runs::default() }
    }

    /// So many runs in which a counter stayed zero.
    pub(super) fn zeros(runs: u64) -> Runs {
        let (mut all, zero) = (Runs::default(), Runs::one(Some(Estimate::total(0.0))));
        (0..runs).for_each(|_| all.merge(&zero));
        all
    }

    /// The runs with data and those without.
    pub(super) fn all(&self) -> u64 {
        self.count() + self.pooling.absent
    }

    /// Runs as version 1 stored them, of a statistic whose mean is `over` this.
    #[cfg(feature = "serde")]
    pub(super) fn of_version_1(listed: Listed, over: Over) -> Runs {
        // An exact value had no weight to lose.
        let over =
            if over == Over::Unknown && matches!(listed.first, Interval::Exact) { Over::Runs } else { over };
        let absent = listed.each.is_empty().into();
        Runs { listed, pooling: Pooling { over, absent, degrees: u16::MAX, ..Pooling::default() } }
    }

    pub(super) fn merge(&mut self, other: &Runs) {
        let (ours, theirs) = (&mut self.pooling, &other.pooling);
        let mut equal = false;
        if self.listed.each.is_empty() {
            self.listed.first = other.listed.first;
            (ours.over, ours.degrees, ours.doubts, ours.unseen) =
                (theirs.over, theirs.degrees, theirs.doubts, theirs.unseen);
        } else if !other.listed.each.is_empty() && ours.over != theirs.over {
            // Weights of two kinds do not compare.
            equal = true;
            ours.over =
                if [ours.over, theirs.over].contains(&Over::Unknown) { Over::Unknown } else { Over::Runs };
        }
        let (listed, rest) = other
            .listed
            .each
            .split_at(other.listed.each.len().min(MOST_LISTED.saturating_sub(self.listed.each.len())));
        self.listed.each.extend(listed);
        let equal = equal || matches!(ours.over, Over::Runs | Over::Unknown);
        if equal {
            self.listed.each.iter_mut().for_each(|run| run.0 = 1.0);
        }
        let rest = Moments::of(rest.iter().map(|&(weight, mean)| (if equal { 1.0 } else { weight }, mean)));
        for more in [Some(&rest), theirs.rest.as_deref()].into_iter().flatten().filter(|more| more.count != 0)
        {
            ours.rest.get_or_insert_default().merge(more);
        }
        ours.of_times |= theirs.of_times;
        ours.shown.merge(theirs.shown);
        if ours.join == Join::Unknown {
            ours.join = theirs.join;
        }
        ours.blank += theirs.blank;
        ours.absent += theirs.absent;
        ours.unfinished += theirs.unfinished;
        ours.age += theirs.age;
        match (&mut ours.tail, &theirs.tail) {
            (Some(ours), Some(theirs)) => ours.merge(theirs),
            (ours @ None, theirs) => ours.clone_from(theirs),
            (Some(_), None) => {}
        }
    }

    /// For the bare values of successive stretches of one run.
    pub(super) fn join_values(&mut self) {
        let (values, shown) = (self.listed.each.iter().map(|run| run.1), self.pooling.shown);
        *self = Runs::one(match self.pooling.join {
            Join::Unknown => None,
            Join::Sum => values.reduce(|sum, value| sum + value).map(Estimate::total),
            Join::Greatest => values.reduce(f64::max).map(Estimate::greatest),
        });
        self.pooling.shown = shown;
    }

    /// For the times to an event in two stretches of one run. If only the second has one, it began `offset`
    /// seconds later.
    pub(super) fn keep_first(&mut self, offset: f64) {
        *self = Runs::one(self.listed.each.first().map(|run| Estimate::time_until(run.1 + offset)));
    }

    pub(super) fn keep_last(&mut self) {
        self.listed.each.drain(..self.listed.each.len().saturating_sub(1));
        self.listed.first = Interval::Exact;
    }

    /// For successive stretches of one run: keeps them few, and so long enough to be nearly independent.
    pub(super) fn join_neighbours(&mut self) {
        const MOST: usize = 16;
        let each = &mut self.listed.each;
        while each.len() > MOST {
            let weight = |at: &usize| each[*at].0 + each[at + 1].0;
            // Joining the lightest pair keeps the stretches about equally long.
            let at = (0..each.len() - 1).min_by(|a, b| weight(a).total_cmp(&weight(b))).unwrap_or(0);
            each[at] = (weight(&at), pooled(&each[at..at + 2]).mean);
            each.remove(at + 1);
        }
        (self.pooling.absent, self.pooling.blank) = (each.is_empty().into(), 0);
    }

    /// The runs that have data.
    pub(super) fn count(&self) -> u64 {
        self.weighed() + self.pooling.blank
    }

    fn weighed(&self) -> u64 {
        self.listed.each.len() as u64 + self.pooling.rest.as_ref().map_or(0, |rest| rest.count)
    }

    pub(super) fn weight(&self) -> f64 {
        let rest = self.pooling.rest.as_ref().map_or(0.0, |rest| rest.weight());
        let known = self.listed.each.iter().fold(0.0, |total, run| total + run.0) + rest;
        known + known / self.weighed().max(1) as f64 * self.pooling.blank as f64
    }

    pub(super) fn estimate(&self) -> Option<Estimate> {
        let (Pooling { over, absent, unfinished, age, degrees, doubts, unseen, .. }, runs) =
            (&self.pooling, self.count());
        // Runs that never saw the event would have had the longest times, so a mean of the others would be too low.
        let &(_, mean) = self.listed.each.first().filter(|_| *over != Over::Onsets || *absent == 0)?;
        let mut estimate = match self.listed.first {
            _ if runs > 1 => self.across_runs(),
            Interval::Exact => Estimate::exact(mean),
            Interval::Unknown => Estimate::new(mean, f64::INFINITY),
            Interval::HalfWidth(width) => Estimate::new(mean, width),
        };
        let (weight, backing) = (self.weight(), &mut estimate.backing);
        (backing.over, backing.weight, backing.runs, backing.of_runs) =
            (*over, weight, small(runs), small(runs + absent));
        if runs == 1 {
            (backing.degrees, backing.doubts, backing.unseen) = (*degrees, *doubts, *unseen);
        }
        let once_a_run = matches!(over, Over::Runs) || (*over == Over::Observations && weight == runs as f64);
        backing.doubts.add_if(*absent != 0 && once_a_run, Doubt::Missing);
        backing.doubts.add_if(*absent != 0 && runs < FEW.into(), Doubt::Few);
        backing.doubts.add_if(runs > 1 && *over == Over::Ranks, Doubt::Averaged);
        backing.doubts.add_if(runs > 1 && *over == Over::Unknown, Doubt::Unweighted);
        // Without the number of observations, an age says nothing of their mean.
        estimate =
            estimate.judged().with_unfinished(*unfinished, if *over == Over::Unknown { 0.0 } else { *age });
        (estimate.backing.of_times, estimate.backing.shown) = (self.pooling.of_times, self.pooling.shown);
        Some(estimate)
    }

    fn across_runs(&self) -> Estimate {
        let Pooling { rest, blank, tail, .. } = &self.pooling;
        let blanks = std::iter::repeat_n((self.weight() / self.count() as f64, 0.0), *blank as usize);
        let mut all = Moments::of(self.listed.each.iter().copied().chain(blanks));
        rest.iter().for_each(|rest| all.merge(rest));
        let estimate = if rest.is_none() && *blank == 0 { pooled(&self.listed.each) } else { all.estimate() };
        all.examine(estimate, tail.as_ref().and_then(|tail| tail.heaviness()))
    }
}

/// The weighted mean of independent (weight, mean) pairs, with a ratio estimator's interval. With equal
/// weights that is Student's.
pub(super) fn pooled(parts: &[(f64, f64)]) -> Estimate {
    let (count, origin) = (parts.len() as f64, parts[0].1);
    let total: f64 = parts.iter().map(|part| part.0).sum();
    // Summing about the first value gives exactly that value, and no spread, if all the runs agree.
    let mean = origin + parts.iter().map(|part| part.0 * (part.1 - origin)).sum::<f64>() / total;
    let squares: f64 = parts.iter().map(|part| part.0 / total * (part.1 - mean)).map(|gap| gap * gap).sum();
    Estimate::from_standard_error(mean, (squares * count / (count - 1.0)).sqrt(), parts.len() as u64 - 1)
}
